import type { Box } from "../../compile/ir.js";
import type { BalanceLaw } from "../../equation/balance.js";
import type { Expr } from "../../equation/expression.js";
import type { Centring } from "./points.js";
import type { Stencils } from "./stencils.js";
import type { Wall } from "./wall.js";

/** What a method works with while it writes the right-hand side of one equation. */
export interface RateContext {
  readonly stencils: Stencils;
  readonly walls: readonly Wall[];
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
  /** mass * dt(field) at the current point. */
  rightSide(law: BalanceLaw, context: RateContext): Expr;
}
