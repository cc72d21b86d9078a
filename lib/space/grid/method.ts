import type { Box } from "../../compile/ir.js";
import type { BalanceLaw } from "../../equation/balance.js";
import type { Condition } from "../../equation/conditions.js";
import type { Expr } from "../../equation/expression.js";
import type { Scope } from "../../equation/scope.js";
import type { Axis } from "../../mesh/grid.js";
import type { Centring } from "./points.js";
import type { Stencils } from "./stencils.js";
import type { Wall } from "./wall.js";

/** What a method works with while it writes the right-hand side of one equation. */
export interface RateContext {
  readonly stencils: Stencils;
  readonly walls: readonly Wall[];
  /** All the equations, with the terms that this right-hand side has. */
  readonly laws: readonly BalanceLaw[];
  /** Whether only the size of the Jacobian matters, so that a simpler formula will do. */
  readonly isSketch?: boolean;
  /** Offers a value that neighbouring points share; what comes back may be a load from an array of it. */
  share(value: Expr, box: Box): Expr;
}

/** What sets one stencil scheme apart from another. Memory, walls and sampling are common to all. */
export interface GridMethod {
  readonly centring: Centring;
  readonly order: number;
  /** Whether stencils switch with the data. */
  readonly isLimited: boolean;
  /** Whether a condition on a slope sets the wall node from its neighbour, in place of the equation. */
  readonly hasOneSidedWalls?: boolean;
  /** How many points beyond a wall it reads, if that is more than its order needs. */
  readonly reach?: number;
  /** Roughly how many explicit steps one implicit step costs, if that is not as usual. */
  readonly implicitCost?: number;
  /** The model's laws, if it has sorted their terms anew. */
  readonly laws?: BalanceLaw[];
  /** Another method, if some of a model's laws must be taken together. */
  fitted?(laws: readonly BalanceLaw[], scope: Scope, axes: readonly Axis[]): GridMethod | undefined;
  /** Closes a wall by calling `close` with conditions of its own choice. */
  closeWall?(
    wall: Wall,
    stated: ReadonlyMap<string, Condition>,
    close: (conditions: ReadonlyMap<string, Condition>) => void,
  ): void;
  /** mass * dt(field) at the current point. */
  rightSide(law: BalanceLaw, context: RateContext): Expr;
}
