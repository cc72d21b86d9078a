// Splitting voxels into two phases, +1 and -1, and cleaning those.
import { InputError } from "../common/errors.js";
import { rangeOf, type Voxels } from "./voxels.js";

/** Enough to give each value of a 16-bit scan its own. */
const BINS = 65536;

/** `sign` where a value is above a level, and its opposite elsewhere. */
export function indicator(values: Readonly<Voxels>, level: number, sign = 1): Int8Array {
  const signs = new Int8Array(values.length);
  for (let i = 0; i < signs.length; i++) signs[i] = values[i] > level ? sign : -sign;
  return signs;
}

/** Otsu's level, which makes the variance between the two classes greatest. It lies midway between them. */
export function otsuLevel(values: Readonly<Voxels>): number {
  const [least, most] = rangeOf(values);
  if (least === most)
    throw new InputError(`Every voxel of the image is ${least}, so it has no two phases to separate.`);
  const counts = new Float64Array(BINS);
  const scale = (BINS - 1) / (most - least);
  for (let i = 0; i < values.length; i++) counts[Math.round((values[i] - least) * scale)]++;
  const total = counts.reduce((sum, count, bin) => sum + count * bin, 0);
  let [below, sumBelow, previous, best, level] = [counts[0], 0, 0, -1, 0];
  for (let bin = 1; bin < BINS; bin++) {
    if (counts[bin] === 0) continue;
    const above = values.length - below;
    const variance = below * above * ((total - sumBelow) / above - sumBelow / below) ** 2;
    if (variance > best) [best, level] = [variance, (previous + bin) / 2];
    [below, sumBelow, previous] = [below + counts[bin], sumBelow + counts[bin] * bin, bin];
  }
  return least + level / scale;
}

/** Marks the short runs of a phase along one axis. One that ends on the box may go on beyond it, and stays. */
function markRuns(
  signs: Int8Array,
  marks: Uint8Array,
  stride: number,
  length: number,
  phase: number,
  width: number,
): void {
  for (let slab = 0; slab < signs.length; slab += stride * length) {
    const end = slab + stride * length;
    for (let first = slab + stride; first < end; first++) {
      if (signs[first] !== phase || signs[first - stride] === phase) continue;
      const limit = first + width * stride;
      let next = first + stride;
      while (next < end && next < limit && signs[next] === phase) next += stride;
      if (next < end && signs[next] !== phase) for (let at = first; at < next; at += stride) marks[at] = 1;
    }
  }
}

/** Flips, in place, what is at most `width` voxels across. The phases take turns, or stripes would only swap. */
export function flipThin(signs: Int8Array, shape: readonly number[], width: number, passes: number): void {
  const marks = new Uint8Array(signs.length);
  for (let pass = 0, hasChanged = true; pass < passes && hasChanged; pass++) {
    hasChanged = false;
    for (const phase of [1, -1]) {
      marks.fill(0);
      let stride = 1;
      for (const length of shape) {
        markRuns(signs, marks, stride, length, phase, width);
        stride *= length;
      }
      for (let at = marks.indexOf(1); at >= 0; at = marks.indexOf(1, at + 1)) {
        signs[at] = -phase;
        hasChanged = true;
      }
    }
  }
}
