import { smoothLength } from "../../algebra/fft.js";
import type { Transforms } from "../../algebra/transforms.js";
import { formatNumber, InputError } from "../../common/errors.js";
import { type ArrayMap, type Formula, placesIn, stridesOf } from "./arrays.js";
import type { GridPoints } from "./points.js";

/** A kernel at every offset of a ring of some shape. Round a periodic axis, offsets are the shortest ones. */
function sampleKernel(kernel: Formula, { axes, shape }: GridPoints, ring: readonly number[]): Float64Array {
  const values = new Float64Array(ring.reduce((a, b) => a * b));
  const strides = stridesOf(ring);
  const offset = axes.map(() => 0);
  const visit = (axis: number, place: number, share: number): void => {
    if (axis < 0) {
      const value = kernel.at(offset);
      values[place] += share * value;
      if (Number.isFinite(value)) return;
      const where = axes.map(({ name }, k) => `${name} = ${formatNumber(offset[k])}`).join(", ");
      kernel.forget();
      throw new InputError(
        `A kernel is ${value} at the offset ${where}. Give it a value there, such as its mean over a cell: x == 0 ? ... : log(abs(x)).`,
      );
    }
    const { from, to, cells, periodic } = axes[axis];
    const reach = ring[axis] === 1 ? 0 : periodic ? cells >> 1 : shape[axis] - 1;
    for (let steps = -reach; steps <= reach; steps++) {
      offset[axis] = ((to - from) * steps) / cells;
      // Half a period is as far either way. Taking the mean of both keeps an odd kernel odd.
      const part = 2 * Math.abs(steps) === ring[axis] ? 0.5 : 1;
      visit(axis - 1, place + ((steps + ring[axis]) % ring[axis]) * strides[axis], share * part);
    }
  };
  visit(axes.length - 1, 0, 1 / values.length);
  return values;
}

/** The sum of kernel(x - y) u(y) over the points y along some axes, by Fourier transforms. Past a wall, u is zero. */
export function convolver(
  transforms: Transforms,
  points: GridPoints,
  shape: readonly number[],
  along: readonly number[],
  kernel: Formula,
): ArrayMap {
  const padded = shape.map((count, axis) =>
    along.includes(axis) && !points.axes[axis].periodic ? smoothLength(2 * count - 1) : count,
  );
  const ring = padded.map((count, axis) => (along.includes(axis) ? count : 1));
  const prepare = (): ArrayMap => {
    const [transform, transformKernel] = [padded, ring].map((lengths) => transforms.fourier(lengths, along));
    const places = placesIn(shape, stridesOf(padded));
    const modes = placesIn(
      padded,
      stridesOf(ring).map((stride, axis) => (along.includes(axis) ? stride : 0)),
    );
    const [re, im, result] = [modes, modes, places].map(({ length }) => new Float64Array(length));
    let [kernelRe, kernelIm]: Float64Array[] = [];
    return (values) => {
      if (kernel.hasChanged()) {
        kernelRe = sampleKernel(kernel, points, ring);
        transformKernel(kernelRe, (kernelIm = new Float64Array(kernelRe.length)));
      }
      re.fill(0);
      im.fill(0);
      for (let k = 0; k < places.length; k++) re[places[k]] = values[k];
      transform(re, im);
      for (let k = 0; k < modes.length; k++) {
        const [a, b] = [kernelRe[modes[k]], kernelIm[modes[k]]];
        const product = re[k] * a - im[k] * b;
        im[k] = re[k] * b + im[k] * a;
        re[k] = product;
      }
      transform(im, re);
      for (let k = 0; k < places.length; k++) result[k] = re[places[k]];
      return result;
    };
  };
  let map: ArrayMap | undefined;
  return (values) => (map ??= prepare())(values);
}
