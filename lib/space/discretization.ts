import type { Expr } from "../equation/expression.js";
import type { Span } from "../equation/syntax.js";
import type { Axis } from "../mesh/grid.js";
import type { Slab } from "../mesh/slab.js";
import type { SemiDiscreteSystem, Vector } from "./system.js";

/** Some points of a mesh. */
export interface PointSet {
  readonly axes: readonly Axis[];
  readonly count: number;
  /** Calls `visit` with every point in order. The array it gets is reused. */
  forEach(visit: (point: readonly number[], index: number) => void): void;
  /** What gives 1 for the index of a point in a region, and else 0. */
  isIn?(region: string): (index: number) => number;
}

/** Values at the points of a quadrature rule. */
export interface Quadrature {
  readonly points: PointSet;
  readonly values: Float64Array;
  readonly weights: Float64Array;
}

/** The points at which a scheme holds values. */
export interface Points extends PointSet {
  /** Whether they are a list, rather than every combination of some positions along each axis. */
  readonly isScattered?: boolean;
  /** Under MPI: the slab whose points these are. The volume is still that of the whole. */
  readonly slab?: Slab;
  /** For a slab: the points of all ranks. */
  readonly whole?: Points;
  /** For a list of some of a grid's points: all of them. */
  readonly lattice?: Points;
  /** The size of the domain. */
  readonly volume: number;
  /** The points' positions along each axis. Unless they are scattered, the first axis varies fastest in an array of values. */
  readonly coordinates: readonly Float64Array[];
  /** Whether a place is in the domain, if that is much cheaper to tell than a value there. */
  holds?(place: readonly number[]): boolean;
  /** A point's weight in an integral. */
  weightAt(index: number): number;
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
  /** The same, but NaN outside the domain. Pictures and cuts need it wherever the domain is not the whole box of its axes. */
  probe?(point: readonly number[]): number;
}

/** A scheme's own unknowns, exactly, in an order that files can rely on. Fields go by their position in the system. */
export interface Storage {
  /** The unknowns of one field. */
  readonly count: number;
  /** A copy. */
  readField(vector: Vector, field: number): Float64Array;
  writeField(vector: Vector, field: number, values: ArrayLike<number>): void;
}

/** A model on a mesh under a space scheme: the system to step, and the ways in and out of its vectors. */
export interface Discretization {
  readonly system: SemiDiscreteSystem;
  readonly points: Points;
  readonly storage: Storage;
  /** How many threads can share its work. */
  readonly mostThreads: number;
  /** The expressions of the equations and boundary conditions, for finding the given fields that they use. */
  readonly expressions: readonly Expr[];
  /** Refuses an expression that `sample` or `measure` cannot evaluate. */
  checkObservable(expr: Expr, span: Span): void;
  /** An expression over the mesh, at a state. */
  sample(expr: Expr, vector: Vector, t: number): Samples;
  /** The values to store when a field is given an expression, if they are not simply those at the points. */
  represent?(field: string, expr: Expr, vector: Vector, t: number): Float64Array | undefined;
  /** Where a field's values are kept, if not at the points. */
  pointsOf?(field: string): Points;
  /** Compiles expressions that have one value for the whole mesh. The returned array is reused. */
  measure(exprs: readonly Expr[]): (vector: Vector, t: number) => Float64Array;
  /** Reasons to distrust a steady solution. */
  doubts?(vector: Vector, t: number): string[];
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
