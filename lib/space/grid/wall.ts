import { along, type Box, withRange } from "../../compile/ir.js";
import { expandDerivatives } from "../../equation/differentiate.js";
import { dependsOnState, type Expr, hasRole, lift, multiply, variable } from "../../equation/expression.js";
import { localNodesOf, rewriter, substitute } from "../../equation/traverse.js";
import { Closer, type Closure } from "./closure.js";
import type { Place, Stencils } from "./stencils.js";

/** Stands for a field on the wall, until its condition is solved. */
export const valueOf = (field: string): Expr => variable("unknown", `value ${field}`);
/** Stands for its outward derivative. */
export const slopeOf = (field: string): Expr => variable("unknown", `slope ${field}`);
/** Stands for a derivative that cannot be taken before the ghosts are known. */
export const ACROSS = variable("unknown", "a derivative that needs ghosts");

/** One wall of a grid, with each field's value, slope and ghosts there. */
export class Wall {
  /** The index of the points next to the wall. */
  readonly index: number;
  /** The wall itself, seen from those points. */
  readonly place: Place;
  readonly closures = new Map<string, Closure>();
  /** The fields whose stated value is the same all along the wall, as a stream function's is if nothing crosses. */
  readonly level = new Set<string>();

  /** @param sign The direction of the outward normal along the axis. */
  constructor(
    readonly stencils: Stencils,
    readonly name: string,
    readonly axis: number,
    readonly sign: -1 | 1,
  ) {
    const { points } = stencils.layout;
    this.index = sign < 0 ? 0 : points.shape[axis] - 1;
    this.place = along(axis, points.centring === "cells" ? sign : 0);
  }

  /** The points next to the wall. */
  get box(): Box {
    return withRange(this.stencils.layout.box, this.axis, this.index, this.index + 1);
  }

  closureOf(field: string): Closure {
    return this.closures.get(field) as Closure;
  }

  /** A builder of closures for an unknown or a given field. */
  closerFor(node: Expr): Closer {
    const inside = (steps: number): Expr =>
      this.stencils.sample(node, along(this.axis, -2 * this.sign * steps));
    return new Closer(this.stencils.layout.points, this.axis, inside);
  }

  /**
   * An expression on the wall, with derivatives along the wall taken through ghosts.
   * @param override Can take over any node.
   */
  sample(expr: Expr, override: (node: Expr) => Expr | undefined = () => undefined): Expr {
    return rewriter((node) => {
      const taken = override(node);
      if (taken || node.kind === "operation") return taken;
      return this.withKnown(this.symbolic(node, (across) => this.stencils.sample(across, this.place)));
    })(expr);
  }

  /** An expression on the wall that reads only fields whose closures are known, and no ghost; else it holds `ACROSS`. */
  sampleKnown(expr: Expr): Expr {
    const known = this.withKnown(this.symbolic(expr));
    return localNodesOf(known).some((node) => hasRole(node, "unknown")) ? ACROSS : known;
  }

  /** An expression on the wall in terms of the fields' values and slopes. `across` gets any other derivative. */
  symbolic(expr: Expr, across: (node: Expr) => Expr = () => ACROSS): Expr {
    const { scope, layout } = this.stencils;
    const normal = scope.axes[this.axis];
    const { from, to } = layout.points.axes[this.axis];
    return rewriter((node, recur) => {
      if (node.kind === "operation" || hasRole(node, "flux")) return undefined;
      if (hasRole(node, "field")) return valueOf(node.name);
      if (hasRole(node, "normal")) return lift(node.name === normal ? this.sign : 0);
      if (node === variable("axis", normal)) return lift(this.sign < 0 ? from : to);
      if (node.kind !== "derivative" || !dependsOnState(node))
        return this.stencils.sample(this.stencils.prepare(node), this.place);
      const expanded = expandDerivatives(node);
      if (expanded !== node) return recur(expanded);
      const [operand] = node.args;
      if (node.along !== normal && hasRole(operand, "field") && this.level.has(operand.name)) return lift(0);
      return node.along === normal && hasRole(operand, "field")
        ? multiply(this.sign, slopeOf(operand.name))
        : across(node);
    })(expr);
  }

  /** Replaces wall values and slopes by what some closures make of them. */
  withKnown(expr: Expr, closures: Iterable<readonly [string, Closure]> = this.closures): Expr {
    return substitute(
      expr,
      [...closures].flatMap(([field, { value, slope }]) => [
        [valueOf(field), value] as const,
        [slopeOf(field), slope] as const,
      ]),
    );
  }
}
