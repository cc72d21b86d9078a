// Plain arrays over some axes of a grid, the first axis fastest. An axis that an array lacks has length one.

/** A linear operator on such arrays. The next call may overwrite its result. */
export type ArrayMap = (values: Float64Array) => Float64Array;

/** A formula in the coordinates and the parameters. */
export interface Formula {
  at(point: readonly number[]): number;
  /** Whether this is the first call, or its parameters have changed since the last. */
  hasChanged(): boolean;
  /** Makes the next call count as the first. */
  forget(): void;
}

/** The elements per step along each axis. */
export function stridesOf(shape: readonly number[]): number[] {
  return shape.map((_, axis) => shape.slice(0, axis).reduce((a, b) => a * b, 1));
}

/** For each element of an array, its place in another that has some strides. */
export function placesIn(shape: readonly number[], strides: readonly number[], origin = 0): Int32Array {
  const places = new Int32Array(shape.reduce((a, b) => a * b)).fill(origin, 0, 1);
  stridesOf(shape).forEach((before, axis) => {
    for (let k = before; k < before * shape[axis]; k++) places[k] = places[k - before] + strides[axis];
  });
  return places;
}
