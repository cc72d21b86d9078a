import type { ReductionKind } from "../compile/ir.js";
import type { Expr } from "../equation/expression.js";

/** The address in shared memory of one value for every unknown. */
export type Vector = number;

/** One unknown, as a time scheme sees it while it describes an update. */
export interface Entry {
  /** The position of the unknown's field in `fields`. */
  readonly field: number;
  /** The unknown's value in the operation's vector number `slot`. */
  vector(slot: number): Expr;
  /** The operation's scalar number `index`. */
  scalar(index: number): Expr;
}

/** What to do at one unknown. A vector that is assigned may be read only through the same slot. */
export interface Update {
  readonly assign?: readonly (readonly [slot: number, value: Expr])[];
  /** Reductions over each field. */
  readonly reduce?: readonly (readonly [kind: ReductionKind, value: Expr])[];
}

/** A compiled update. It returns its reductions, field after field, in an array that the next call overwrites. */
export type Operation = (vectors: readonly Vector[], scalars: readonly number[]) => Float64Array;

/** Bounds on the Jacobian of the right-hand side. */
export interface SpectrumBounds {
  /** No eigenvalue has a real part below this. */
  readonly lowest: number;
  /** No eigenvalue has a real part above this. */
  readonly highest: number;
  /** The fastest rate at which any unknown drains itself, which limits a step that keeps signs. */
  readonly drain: number;
}

/**
 * The seam between space and time: u' = F(t, u). A time scheme sees nothing else. It describes its vector
 * updates as expressions, so that they are compiled into the same loop as F.
 */
export interface SemiDiscreteSystem {
  readonly fields: readonly string[];
  /** Whether F depends on t other than through u. */
  readonly dependsOnTime: boolean;
  /** Whether F switches stencils with the data, so that its linearisation says little about its stability. */
  readonly isLimited: boolean;
  /** A new vector of zeros. */
  createVector(): Vector;
  /** Compiles an update that does not need F. */
  pointwise(describe: (entry: Entry) => Update): Operation;
  /** Compiles an update that uses F, taken at vector 0 and at the time in scalar 0. It may not assign vector 0. */
  withRate(describe: (rate: Expr, entry: Entry) => Update): Operation;
  /**
   * Compiles `steps` repeats of an update from vector 0 to vector 1 and back, if the system can take them faster
   * together than one by one. The bits are the same.
   */
  repeated(describe: (rate: Expr, entry: Entry) => Expr, steps: number): Operation | undefined;
  /** Gives the unknowns that boundary conditions prescribe their values at a time. */
  constrain(vector: Vector, t: number): void;
  /** Gerschgorin's bounds at a state. */
  spectrum(vector: Vector, t: number): SpectrumBounds;
}
