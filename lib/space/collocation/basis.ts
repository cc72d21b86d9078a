import type { AxisMap, Transforms } from "../../algebra/transforms.js";

/** How a function continues past a wall: 1 for an even mirror image, -1 for an odd one. */
export type Parity = 1 | -1;
/** The entries of one row of a matrix along an axis. */
export type Row = (readonly [column: number, weight: number])[];

/**
 * The other first derivatives of a local basis: upwinded for a flow `up` or `down` the axis; `cautious`, with closures
 * that any drift leaves stable; and `ends`, which is right only on the walls, where its sketch is exact.
 */
export type Variant = "up" | "down" | "cautious" | "ends";

/** One derivative along an axis. */
export interface Derivative {
  readonly order: number;
  /** That of the function which is differentiated. */
  readonly parity: Parity;
  readonly variant?: Variant;
}

/** The Fourier modes of a basis whose derivatives only scale them. */
export interface Waves {
  /** The points in a whole period, mirror images included. */
  readonly period: number;
  /** What a derivative multiplies a mode by. */
  symbol(mode: number, derivative: Derivative): [re: number, im: number];
}

/** The functions along one axis. */
export interface Basis {
  readonly coordinates: Float64Array;
  /** The weights of an integral of a function with a parity, or with none (0). */
  quadrature(parity: number): Float64Array;
  readonly waves?: Waves;
  /** What differentiates the lines along this axis in place. */
  differentiator(transforms: Transforms, derivative: Derivative): AxisMap;
  /** For a trigonometric basis: what removes from those lines the waves that `isKept` does not pass. */
  truncator?(transforms: Transforms, parity: Parity): AxisMap;
  /** The weights of the points in the value at a place. */
  interpolation(x: number, parity: Parity): Float64Array;
  /** A row of a finite-difference stand-in for a derivative, to precondition with. */
  sketch(row: number, derivative: Derivative): Row;
  /** A bound on the eigenvalues of a derivative. */
  radius(order: number): number;
}

/** Orszag's rule: no product of two waves in the lower two thirds of the spectrum is mistaken for another of them. */
export function isKept(mode: number, period: number): boolean {
  return 3 * Math.min(mode, period - mode) < period;
}
