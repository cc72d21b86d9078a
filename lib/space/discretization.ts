import type { Expr } from "../equation/expression.js";
import type { Span } from "../equation/syntax.js";
import type { Axis } from "../mesh/grid.js";
import type { SemiDiscreteSystem, Vector } from "./system.js";

/** The points at which a scheme holds values. */
export interface Points {
  readonly axes: readonly Axis[];
  readonly count: number;
  /** The size of the domain. */
  readonly volume: number;
  /** The points' positions along each axis. The first axis varies fastest in an array of values. */
  readonly coordinates: readonly Float64Array[];
  /** Calls `visit` with every point in order. The array it gets is reused. */
  forEach(visit: (point: readonly number[], index: number) => void): void;
  /** The indices of the points that touch one, diagonally too. */
  neighbours(index: number): number[];
  /** The integral of values at the points, to the scheme's order. */
  integrate(values: ArrayLike<number>): number;
}

/** A copy of one scalar over the mesh. */
export interface Samples {
  readonly points: Points;
  readonly values: Float64Array;
  /** The value anywhere in the domain, to the scheme's order. */
  at(point: readonly number[]): number;
}

/** A model on a mesh under a space scheme: the system to step, and the ways in and out of its vectors. */
export interface Discretization {
  readonly system: SemiDiscreteSystem;
  readonly points: Points;
  /** The expressions of the equations and boundary conditions, for finding the given fields that they use. */
  readonly expressions: readonly Expr[];
  /** Refuses an expression that `sample` or `measure` cannot evaluate. */
  checkObservable(expr: Expr, span: Span): void;
  /** An expression over the mesh, at a state. */
  sample(expr: Expr, vector: Vector, t: number): Samples;
  /** Compiles expressions that have one value for the whole mesh. The returned array is reused. */
  measure(exprs: readonly Expr[]): (vector: Vector, t: number) => Float64Array;
  writeField(vector: Vector, field: string, values: ArrayLike<number>): void;
  /** Sets a given field. */
  writeData(name: string, values: ArrayLike<number>): void;
  writeParameter(name: string, value: number): void;
}

/** A space scheme: plain data that names a method and its settings. */
export interface SpaceScheme {
  readonly kind: "space";
  readonly method: string;
  /** The scheme in words. */
  readonly description: string;
}
