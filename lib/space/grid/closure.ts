import { polynomialWeights, range } from "../../algebra/weights.js";
import {
  add,
  type Expr,
  max,
  min,
  multiply,
  select,
  subtract,
  weightedSum,
  ZERO,
} from "../../equation/expression.js";
import type { GridPoints } from "./points.js";

/**
 * What a boundary condition makes of one field on one wall. Its expressions are read at the point next to the
 * wall, and use no ghost.
 */
export interface Closure {
  /** The field on the wall. */
  readonly value: Expr;
  /** Its outward normal derivative. */
  readonly slope: Expr;
  /** Its continuation, `layer` points beyond the last. */
  ghost(layer: number): Expr;
  /** Whether the condition gave the value outright. */
  readonly isValue?: boolean;
  /** Whether the ghosts come from inside alone and so know nothing of the condition. */
  readonly isExtrapolated?: boolean;
  /** Whether it comes from the two conditions of a fourth-order equation. */
  readonly isHighOrder?: boolean;
  /** The outward flow, if the condition gives it. */
  readonly flux?: Expr;
  /** The value that a node on the wall must take. */
  readonly imposed?: Expr;
  /** Where it must, if not everywhere. */
  readonly imposedWhere?: Expr;
}

/** Builds the closures of one field on one wall. */
export class Closer {
  private readonly count: number;
  private readonly spacing: number;

  /** @param inside The field some points in from the wall. */
  constructor(
    private readonly points: GridPoints,
    axis: number,
    readonly inside: (steps: number) => Expr,
  ) {
    this.count = points.shape[axis];
    this.spacing = points.axes[axis].spacing;
  }

  private mirrored(layer: number): Expr {
    return this.inside(Math.min(layer, this.count) - 1);
  }

  /** From a value on the wall of a cell-centred grid. */
  fromValue(value: Expr): Closure {
    const slope = multiply(subtract(value, this.inside(0)), 2 / this.spacing);
    return {
      value,
      slope,
      isValue: true,
      ghost: (layer) => subtract(multiply(2, value), this.mirrored(layer)),
    };
  }

  /** From an outward derivative. On nodes the ghosts lie on the polynomial that has this slope at the wall. */
  fromSlope(slope: Expr, degree = this.points.order): Closure {
    const rise = multiply(slope, this.spacing);
    if (this.points.centring === "cells") {
      return {
        value: add(this.inside(0), multiply(0.5, rise)),
        slope,
        ghost: (layer) => add(this.mirrored(layer), multiply(2 * layer - 1, rise)),
      };
    }
    const nodes = range(0, degree - 1);
    const slopeWeights = polynomialWeights(nodes, 0, 1);
    const ghost = (layer: number): Expr => {
      const bump = nodes.reduce((product, node) => (product * (-layer - node)) / (node === 0 ? 1 : -node), 1);
      const weights = polynomialWeights(nodes, -layer).map((weight, k) => weight - bump * slopeWeights[k]);
      return subtract(weightedSum(weights, this.inside), multiply(bump, rise));
    };
    return { value: this.inside(0), slope, ghost };
  }

  /**
   * From inside alone.
   * @param keepSign Whether a cell-centred field that is nowhere negative nearby must stay, on the wall, between zero and twice its last cell.
   */
  extrapolated(keepSign = false, degree = this.points.order): Closure {
    const nodes = range(0, Math.min(degree, this.count - 1));
    const ghost = (layer: number): Expr => weightedSum(polynomialWeights(nodes, -layer), this.inside);
    if (this.points.centring === "nodes") {
      const slope = multiply(weightedSum(polynomialWeights(nodes, 0, 1), this.inside), -1 / this.spacing);
      return { value: this.inside(0), slope, ghost, isExtrapolated: true };
    }
    const deepest = nodes.map(this.inside).reduce(min, ZERO);
    const leeway = subtract(multiply(2, this.inside(0)), multiply(4, deepest));
    const first = keepSign
      ? min(max(ghost(1), subtract(this.inside(0), leeway)), add(this.inside(0), leeway))
      : ghost(1);
    const slope = multiply(subtract(first, this.inside(0)), 1 / this.spacing);
    return {
      value: multiply(0.5, add(first, this.inside(0))),
      slope,
      isExtrapolated: true,
      ghost: (layer) => (layer === 1 ? first : ghost(layer)),
    };
  }

  /** One closure where a condition holds, another elsewhere. */
  static either(condition: Expr, yes: Closure, no: Closure): Closure {
    return {
      value: select(condition, yes.value, no.value),
      slope: select(condition, yes.slope, no.slope),
      ghost: (layer) => select(condition, yes.ghost(layer), no.ghost(layer)),
    };
  }
}
