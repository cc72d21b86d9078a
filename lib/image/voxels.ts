// The arrays and axes that images are made of.
import { InputError } from "../common/errors.js";
import { positiveNumber, refuse } from "../common/options.js";
import type { Axis } from "../mesh/grid.js";

/** One number for each voxel, in the narrowest type that the source allows. */
export type Voxels =
  Int8Array | Uint8Array | Int16Array | Uint16Array | Int32Array | Uint32Array | Float32Array | Float64Array;

/** Twice what a grid can hold, so that a scan can be read and then cropped. */
const MOST_VOXELS = 2 ** 28;

/** The number of voxels in a shape. It refuses one that is empty or too large. */
export function countVoxels(shape: readonly number[]): number {
  const count = shape.reduce((a, b) => a * b, 1);
  if (!(count >= 1)) throw new InputError(`An image of ${shape.join(" × ")} voxels is empty.`);
  if (count <= MOST_VOXELS) return count;
  throw new InputError(
    `An image of ${shape.join(" × ")} voxels is too large: the limit is ${MOST_VOXELS}, about 645³. Use a part of it, or coarser voxels.`,
  );
}

/** Zeros of the same type as some voxels. */
export function zerosLike(values: Voxels, count: number): Voxels {
  return new (values.constructor as new (count: number) => Voxels)(count);
}

/** The cells along three axes, with 1 for the third of a flat image. */
export function shapeOf(axes: readonly Axis[]): [number, number, number] {
  return [axes[0].cells, axes[1].cells, axes[2]?.cells ?? 1];
}

/** The axes x, y and perhaps z from the origin, for the option `voxel`. */
export function axesFromOrigin(shape: readonly number[], voxel: unknown = 1): Axis[] {
  if (Array.isArray(voxel) && voxel.length !== shape.length)
    refuse("voxel", `one size, or one for each of the image's ${shape.length} axes`, voxel);
  return shape.map((cells, k) => {
    const spacing = positiveNumber("voxel", Array.isArray(voxel) ? voxel[k] : voxel);
    return { name: "xyz"[k], from: 0, to: cells * spacing, cells, spacing, periodic: false, curvature: 0 };
  });
}

/** The smallest and the largest value. */
export function rangeOf(values: Readonly<Voxels>): [least: number, most: number] {
  let [least, most] = [Infinity, -Infinity];
  for (let i = 0; i < values.length; i++) {
    if (values[i] < least) least = values[i];
    if (values[i] > most) most = values[i];
  }
  return [least, most];
}
