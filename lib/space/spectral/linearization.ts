import { gmres } from "../../algebra/krylov.js";
import { type SolverChoice, SparseSolver } from "../../algebra/solvers.js";
import { addScaled, dot, type Solve } from "../../algebra/sparse.js";
import { InputError } from "../../common/errors.js";
import { load } from "../../compile/ir.js";
import { partial } from "../../equation/differentiate.js";
import { type Expr, isUniform, Trait, ZERO } from "../../equation/expression.js";
import { nodesOf } from "../../equation/traverse.js";
import type { Linearization, Operation, Vector } from "../system.js";
import type { Collocation } from "./collocation.js";
import { applyPencil, assemblePencil, type Coupling, type Pencil } from "./jacobian.js";
import { modalSolver } from "./modal.js";

/** Up to these many unknowns the dense matrix is factorised, with and without a Chebyshev axis. */
const MOST_DENSE = { polynomial: 700, trigonometric: 130 };
const MOST_ITERATIONS = 1000;

/** The equations to linearise, by field. */
export interface Equations {
  readonly rates: readonly Expr[];
  /** 1 where the field's own equation holds, and 0 at its walls. */
  readonly interiors: readonly Expr[];
  readonly isAlgebraic: readonly boolean[];
  readonly isOnlyWalls: boolean;
  /** Whether the field is solved for, and stands in an integral or another reduction. */
  readonly isReduced: readonly boolean[];
  readonly slack: number;
}

/** Solves with a collocation Jacobian: mode by mode, as a dense matrix, or by preconditioned GMRES. */
export class SpectralLinearization implements Linearization {
  readonly isLinear: boolean;
  readonly isConstant: boolean;
  readonly isFloating: boolean[];
  readonly imbalances: number[];
  readonly slack: number;
  readonly method: "transform" | "lu" | "gmres";
  readonly isDirect: boolean;
  private readonly couplings: Coupling[];
  private readonly evaluate: Operation;
  private readonly interiors: Float64Array[];
  private readonly isModal: boolean;
  private readonly isDense: boolean;
  private sparse?: SparseSolver;

  constructor(
    private readonly collocation: Collocation,
    private readonly choice: SolverChoice,
    private readonly equations: Equations,
  ) {
    if (choice.solver !== "auto")
      throw new InputError("spectral() chooses its own linear solver. Leave out the solver option.");
    const { leaves, points, heap, blockSize } = collocation;
    const { rates, interiors, isAlgebraic, isOnlyWalls, isReduced } = equations;
    this.slack = equations.slack;
    const found = rates.flatMap((rate, row) =>
      nodesOf([rate]).flatMap((node) => {
        const leaf = leaves.get(node);
        const slope = leaf && leaf.field >= 0 ? partial(rate, node) : ZERO;
        return leaf && slope !== ZERO ? [{ ...leaf, row, slope }] : [];
      }),
    );
    const exprs = [...found.map(({ slope }) => slope), ...interiors];
    const addresses = exprs.map(() => heap.allocate(blockSize));
    this.evaluate = collocation.compile(
      exprs.map((value, k) => ({
        target: load({ address: addresses[k], strides: [1], traits: Trait.state }),
        value,
      })),
    );
    this.couplings = found.map((coupling, k) => ({
      ...coupling,
      values: collocation.valuesOf(addresses[k]),
      isUniform: isUniform(coupling.slope),
    }));
    this.interiors = addresses.slice(found.length).map((address) => collocation.valuesOf(address));
    // Integrals are left out of the matrix, so an equation that holds one takes a few iterations.
    this.isLinear =
      !isReduced.includes(true) &&
      choice.iteration === "newton" &&
      !nodesOf(exprs).some((node) => (leaves.get(node)?.field ?? -1) >= 0);
    this.isConstant =
      this.isLinear && exprs.every(({ traits }) => (traits & (Trait.state | Trait.time)) === 0);
    this.isFloating = isAlgebraic.map((algebraic, field) => {
      const own = found.filter((coupling) => coupling.row === field && coupling.field === field);
      return (
        algebraic &&
        !isReduced[field] &&
        own.length > 0 &&
        own.every(({ orders }) => orders.some(Boolean)) &&
        !collocation.parities[field].includes(-1)
      );
    });
    this.imbalances = rates.map(() => 0);
    const isTrigonometric = points.bases.every(({ waveNumbers }) => waveNumbers);
    const isDiagonal = isTrigonometric && this.couplings.every((coupling) => coupling.isUniform);
    const size = points.count * rates.length;
    this.isDense =
      !isDiagonal &&
      (isTrigonometric
        ? size <= MOST_DENSE.trigonometric
        : size <= MOST_DENSE.polynomial || points.axes.length === 1 || isOnlyWalls);
    this.isModal = isTrigonometric && !this.isDense;
    this.isDirect = isDiagonal || (this.isDense && !this.isFloating.includes(true));
    this.method = !this.isDirect ? "gmres" : isDiagonal ? "transform" : "lu";
  }

  update(vectors: readonly Vector[], t: number): void {
    this.evaluate(vectors, [t]);
  }

  /** Values by unknown, from values by field and point. */
  private interleaved(value: (field: number, point: number) => number): Float64Array {
    const fields = this.imbalances.length;
    return new Float64Array(this.collocation.points.count * fields).map((_, k) =>
      value(k % fields, Math.floor(k / fields)),
    );
  }

  /** An exact or approximate solver. A floating field's rows get a multiple of its mean, or of one value. */
  private preconditioner(pencil: Pencil, stiffnesses: readonly number[]): Solve {
    const { collocation, isDense } = this;
    if (this.isModal) return modalSolver(collocation, pencil, stiffnesses);
    const { shape, count } = collocation.points;
    const middle = shape.reduceRight((point, size) => point * size + (size >> 1), 0);
    const extra = this.interleaved((field, point) => (point === middle ? count * stiffnesses[field] : 0));
    const solver = isDense && !this.equations.isOnlyWalls ? "banded" : "lu";
    this.sparse ??= new SparseSolver({ ...this.choice, solver }, new Int32Array(), new Float64Array());
    return this.sparse.factor(assemblePencil(collocation, pencil, isDense, (unknown) => extra[unknown]));
  }

  factor(gamma: number): (vector: Vector) => void {
    const { collocation, couplings, interiors, isFloating } = this;
    const { points } = collocation;
    const pencil = {
      couplings,
      gamma,
      masses: this.interleaved((field, point) =>
        this.equations.isAlgebraic[field] ? 0 : interiors[field][point],
      ),
    };
    // The mean of a floating field is made a uniform source, of about the strength of its gravest mode.
    const stiffnesses = isFloating.map((floats, field) =>
      couplings
        .filter((coupling) => floats && coupling.row === field && coupling.field === field)
        .reduce(
          (total, { values, orders }) =>
            total +
            gamma *
              Math.abs(values[values.length >> 1]) *
              orders.reduce(
                (product, order, axis) =>
                  product * (3 / (points.axes[axis].to - points.axes[axis].from)) ** order,
                1,
              ),
          0,
        ),
    );
    const means = isFloating.flatMap((floats, own) => {
      const on = (value: (point: number) => number): Float64Array =>
        this.interleaved((field, point) => (field === own ? value(point) : 0));
      return floats
        ? [
            {
              own,
              weights: on((point) => points.weightAt(point) / points.volume),
              source: on((point) => interiors[own][point]),
              ones: on(() => 1),
            },
          ]
        : [];
    });
    const precondition = this.preconditioner(pencil, stiffnesses);
    const apply = (x: Float64Array, y: Float64Array): void => {
      applyPencil(collocation, pencil, x, y);
      for (const { own, weights, source } of means) addScaled(y, stiffnesses[own] * dot(weights, x), source);
      precondition(y);
    };
    const compact = this.interleaved(() => 0);
    const iterate = gmres({
      size: compact.length,
      apply,
      precondition: () => {},
      tolerance: this.choice.tolerance,
      mostIterations: MOST_ITERATIONS,
    });
    return (vector) => {
      const fields = isFloating.map((_, field) => collocation.valuesOf(vector, field));
      fields.forEach((values, field) =>
        values.forEach((value, point) => (compact[point * fields.length + field] = value)),
      );
      precondition(compact);
      if (!this.isDirect) iterate(compact);
      for (const { own, weights, ones } of means) {
        const mean = dot(weights, compact);
        this.imbalances[own] = (stiffnesses[own] * mean) / gamma;
        addScaled(compact, -mean, ones);
      }
      fields.forEach((values, field) =>
        values.forEach((_, point) => (values[point] = compact[point * fields.length + field])),
      );
    };
  }
}
