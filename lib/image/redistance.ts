// Signed distances, by the iteration of Sussman, Smereka and Osher. Lengths here are in shortest sides of a voxel.
import { formatNumber, InputError } from "../common/errors.js";
import { checkOptions, oneOf, positiveNumber, refuse, wholeNumber } from "../common/options.js";
import { Kernels } from "../compile/kernel-language.js";
import type { Axis } from "../mesh/grid.js";
import { Arena, Workspace } from "../runtime/workspace.js";
import { rangeOf, shapeOf, type Voxels } from "./voxels.js";

/** Two arrays of this many reals leave room to spare in the 4 GiB of WebAssembly. */
const MOST_VOXELS = 2 ** 27;
/** The squared distance of a voxel that has not yet seen the other phase. */
const FAR = 1e30;
/** Keeps the sign of a value that single precision would round to zero. */
const TINY = 1e-37;

/** What `redistance` takes. */
export interface RedistanceOptions {
  /**
   * What the iteration starts from. `"distance"` (default) is the exact distance to the faces between the phases, which
   * needs only a few steps to smooth its staircase. `"values"` is the image as it is, and gives a distance only as far
   * from the wall as the steps reach: `steps * dt` voxels.
   */
  start?: "distance" | "values";
  /** The steps in pseudo-time. Default: 10, or from `"values"` enough to cross the image. */
  steps?: number;
  /** The step in pseudo-time, in shortest sides of a voxel. Default and at most: 0.5. */
  dt?: number;
}

const KERNELS = new Kernels({
  // One axis of a distance transform on signed squares, by the lower envelope of parabolas that stand on the faces.
  line: `(squares: real[], stride, length, side: real, sign: real, places: real[], heights: real[], starts: real[]) {
    let count = 0, weight = side * side;
    for (face in 1..length) {
      let behind = sign * squares[(face - 1) * stride], ahead = sign * squares[face * stride];
      let height = max(min(behind, ahead), 0.0) / weight, place = face - 0.5, start = -1.0;
      if (min(behind, ahead) >= ${FAR} || max(behind, ahead) < 0) continue;
      while (count > 0) {
        let last = places[count - 1];
        start = 0.5 * ((height - heights[count - 1]) / (place - last) + place + last);
        if (start > starts[count - 1]) break;
        count--;
      }
      places[count] = place;
      heights[count] = height;
      starts[count] = count > 0 ? start : -1.0;
      count++;
    }
    if (count == 0) return;
    let k = 0;
    for (i in 0..length) {
      while (k + 1 < count && starts[k + 1] < i) k++;
      let square = weight * (heights[k] + (i - places[k]) * (i - places[k]));
      if (square < sign * squares[i * stride]) squares[i * stride] = sign * square;
    }
  }`,
  transform: `(squares: real[], count, stride, length, side: real, places: real[], heights: real[], starts: real[]) {
    for (slab in 0..count by stride * length) for (first in slab..slab + stride) {
      line(squares + first, stride, length, side, 1, places, heights, starts);
      line(squares + first, stride, length, side, -1, places, heights, starts);
    }
  }`,
  // Godunov's upwind differences. A step of at most one voxel cannot change a sign, so the present one is the first.
  step: `(next: real[], phi: real[], nx, ny, nz, perX: real, perY: real, perZ: real, dt: real) {
    for (k in 0..nz) for (j in 0..ny) {
      let first = (k * ny + j) * nx;
      let row = phi + first, result = next + first;
      let south = row - (j > 0) * nx, north = row + (j < ny - 1) * nx;
      let front = row - (k > 0) * nx * ny, back = row + (k < nz - 1) * nx * ny;
      for (i in 0..nx) {
        let own = row[i], west = row[i - (i > 0)], east = row[i + (i < nx - 1)], x = 0.0, y = 0.0, z = 0.0;
        if (own > 0) {
          x = own - min(west, east);
          y = own - min(south[i], north[i]);
          z = own - min(front[i], back[i]);
        } else {
          x = max(west, east) - own;
          y = max(south[i], north[i]) - own;
          z = max(front[i], back[i]) - own;
        }
        x = 0.5 * perX * (x + abs(x));
        y = 0.5 * perY * (y + abs(y));
        z = 0.5 * perZ * (z + abs(z));
        let square = x * x + y * y + z * z;
        result[i] = own + dt * own * (1 - sqrt(square)) / sqrt(own * own + square + 1e-300);
      }
    }
  }`,
});

/** The signed distance to the wall between the positive voxels and the others. */
export function signedDistance(
  axes: readonly Axis[],
  values: Readonly<Voxels>,
  options: RedistanceOptions,
): Float32Array {
  checkOptions("redistance()", options, ["start", "steps", "dt"]);
  const isFromValues = oneOf("start", options.start ?? "distance", ["distance", "values"]) === "values";
  const dt = positiveNumber("dt", options.dt ?? 0.5);
  if (dt > 0.5) refuse("dt", "at most 0.5 voxels, for the steps to be stable", dt);
  const unit = Math.min(...axes.map(({ spacing }) => spacing));
  const crossing = Math.ceil(Math.hypot(...axes.map(({ from, to }) => to - from)) / unit / dt);
  const steps = wholeNumber("steps", options.steps ?? (isFromValues ? crossing : 10), 0);
  const [count, shape] = [values.length, shapeOf(axes)];
  if (count > MOST_VOXELS)
    throw new InputError(`redistance() takes at most 512³ voxels, not ${shape.join(" × ")}. Crop the image.`);
  const [least, most] = rangeOf(values);
  if (most <= 0 || least > 0 || (isFromValues && least === 0)) {
    throw new InputError(
      `The image runs from ${formatNumber(least)} to ${formatNumber(most)}, so it has no wall where its sign changes. Call threshold() first.`,
    );
  }

  const arena = new Arena(new Workspace());
  const kernels = arena.space.link(KERNELS);
  const sides = shape.map((_, k) => (axes[k]?.spacing ?? unit) / unit);
  let [phi, next] = [arena.reals(count), arena.reals(count)];
  for (let i = 0; i < count; i++) phi[i] = isFromValues ? values[i] / unit : values[i] > 0 ? FAR : -FAR;
  if (!isFromValues) {
    const scratch = [0, 1, 2].map(() => arena.reals(Math.max(...shape)));
    const strides = [1, shape[0], shape[0] * shape[1]];
    axes.forEach(({ cells }, k) => kernels.transform(phi, count, strides[k], cells, sides[k], ...scratch));
    for (let i = 0; i < count; i++) phi[i] = phi[i] > 0 ? Math.sqrt(phi[i]) : -Math.sqrt(-phi[i]);
  }
  for (let step = 0; step < steps; step++) {
    kernels.step(next, phi, ...shape, ...sides.map((side) => 1 / side), dt);
    [phi, next] = [next, phi];
  }
  const distances = new Float32Array(count);
  for (let i = 0; i < count; i++)
    distances[i] = values[i] > 0 ? Math.max(unit * phi[i], TINY) : Math.min(unit * phi[i], -TINY);
  return distances;
}
