import type { BalanceLaw } from "../../equation/balance.js";
import type { Scope } from "../../equation/scope.js";
import type { Axis } from "../../mesh/grid.js";
import type { Basis, Parity } from "./basis.js";
import type { Ends } from "./walls.js";

/** What sets one collocation scheme apart from another. */
export interface CollocationMethod {
  /** The call that makes it, for messages. */
  readonly name: string;
  /** Whether the fields that change in time are kept free of short waves. */
  readonly dealiases: boolean;
  /** For bases whose derivatives feel mostly near points, and have variants: how drift is taken. */
  readonly localDrift?: "central" | "upwind";
  /** The fields' parities, if mirror images are to stand in for the conditions on the walls of an axis. */
  mirrors?(laws: readonly BalanceLaw[], scope: Scope, axis: number, ends: Ends): Parity[] | undefined;
  /** @param wallRows At how many points by each wall conditions can replace equations; 0 with mirrors or no walls. */
  basis(axis: Axis, wallRows: number): Basis;
}
