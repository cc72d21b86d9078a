// Any 3D field as a lattice, with the walls of its domain.
import type { Points, Samples } from "../space/discretization.js";
import type { Vector } from "./camera.js";
import { Lattice } from "./lattice.js";
import { type Range, rangeOf } from "./panel.js";

/** Along the longest side: a coarser field is resampled to `least` points, and a scattered one to at most `most`. */
const SIDE = { least: 56, most: 128 };
/** In cells: as far as a wall is blurred. */
const MARGIN = 4;
/** A masked grid with more cells than this is averaged down. */
const MOST_CELLS = 160 ** 3;

/** A scalar in a box. */
export interface Volume {
  /** It goes on a little way past the walls, so that it can be read on them. */
  readonly lattice: Lattice;
  /** Where there are blanks: `inside` is above one half in the domain, and `smooth` gives the normals of its walls. */
  readonly walls?: { readonly inside: Lattice; readonly smooth: Lattice };
}

/** The value at a point; NaN outside the domain. */
export function valueAt(samples: Samples, point: readonly number[]): number {
  return samples.probe ? samples.probe(point) : samples.at(point);
}

/** The centres of equal parts of an interval. */
export function centresOf([from, to]: Range, count: number): Float64Array {
  return new Float64Array(count).map((_, k) => from + ((k + 0.5) * (to - from)) / count);
}

/** How many even cells to read scattered points in, along each axis: if possible, a whole number to each point. */
export function countsFor({ axes, volume, count }: Points, least: number, most: number): number[] {
  const gap = (volume / count) ** (1 / axes.length);
  const own = axes.map(({ from, to }) => Math.max(1, Math.round((to - from) / gap)));
  const longest = Math.max(...own);
  const factor = Math.min(Math.ceil(least / longest), most / longest);
  return own.map((cells) => Math.max(4, Math.round(cells * factor)));
}

function filled(
  { axes }: { axes: readonly { from: number; to: number }[] },
  shape: readonly number[],
  read: (point: Vector) => number,
): Lattice {
  const [xs, ys, zs] = axes.map(({ from, to }, axis) => centresOf([from, to], shape[axis]));
  const values = new Float64Array(xs.length * ys.length * zs.length);
  let next = 0;
  for (const z of zs) for (const y of ys) for (const x of xs) values[next++] = read([x, y, z]);
  const step = axes.map(({ from, to }, axis) => (to - from) / shape[axis]);
  return new Lattice(values, shape, [xs[0], ys[0], zs[0]], step);
}

/** The box with some more cells at each face that the domain hardly touches, or a ball would be flat there. */
function padded(
  points: Points,
  shape: readonly number[],
): { axes: { from: number; to: number }[]; shape: number[] } {
  const margins = points.axes.map(({ from, to }, axis) =>
    [from, to].map((end) => {
      const face = filled(points, [16, 16, 16].with(axis, 1), (point) =>
        Number(points.holds?.(point.with(axis, end))),
      );
      return face.values.reduce((a, b) => a + b) < 0.03 * face.values.length ? MARGIN : 0;
    }),
  );
  return {
    axes: points.axes.map(({ from, to }, axis) => {
      const [before, after] = margins[axis].map((cells) => (cells * (to - from)) / shape[axis]);
      return { from: from - before, to: to + after };
    }),
    shape: shape.map((cells, axis) => cells + margins[axis][0] + margins[axis][1]),
  };
}

function probed(samples: Samples, isOutline: boolean): Lattice {
  const { points } = samples;
  const shape = countsFor(points, SIDE.least, SIDE.most);
  const probe = (point: Vector): number => valueAt(samples, point);
  if (!points.holds) return filled(points, shape, probe);
  // Values are dear, so only beside the walls are they read more finely than the field's own points.
  const coarse = isOutline ? undefined : filled(points, countsFor(points, SIDE.least / 2, SIDE.most), probe);
  const box = padded(points, shape);
  return filled(box, box.shape, (point) => {
    if (!points.holds?.(point)) return NaN;
    const value = coarse?.at(...point) ?? 0;
    return Number.isNaN(value) ? probe(point) : value;
  });
}

/** The kept cells of a grid in their places. Where several make one, it is kept if half of them are. */
function ofMaskedGrid({ points, values }: Samples): Lattice {
  const { axes } = points;
  const factor = Math.ceil(Math.cbrt(axes.reduce((all, { cells }) => all * cells, 1) / MOST_CELLS) - 1e-9);
  const shape = axes.map(({ cells }) => Math.max(2, Math.ceil(cells / factor)));
  const step = axes.map(({ from, to }, axis) => (to - from) / shape[axis]);
  const totals = new Float64Array(shape[0] * shape[1] * shape[2]);
  const counts = new Uint16Array(totals.length);
  points.forEach((point, index) => {
    let cell = 0;
    for (let k = 2; k >= 0; k--) cell = cell * shape[k] + Math.floor((point[k] - axes[k].from) / step[k]);
    totals[cell] += values[index];
    counts[cell]++;
  });
  const least = Math.max(1, factor ** 3 / 2);
  for (let k = 0; k < totals.length; k++) totals[k] = counts[k] >= least ? totals[k] / counts[k] : NaN;
  return new Lattice(
    totals,
    shape,
    axes.map(({ from }, axis) => from + step[axis] / 2),
    step,
  );
}

function latticeOf(samples: Samples, isOutline: boolean): Lattice {
  const { lattice, isScattered, axes } = samples.points;
  const cells = axes.map((axis) => axis.cells);
  if (lattice && Math.max(...cells) >= SIDE.least && Math.min(...cells) > 1) return ofMaskedGrid(samples);
  return isScattered || samples.probe ? probed(samples, isOutline) : ofGrid(samples);
}

/** Cubic interpolation along the axis that has some stride, kept within the range of the field. */
function resampled(
  values: Float64Array,
  stride: number,
  own: Float64Array,
  wanted: Float64Array,
): Float64Array {
  const lines = values.length / own.length / stride;
  const result = new Float64Array(lines * wanted.length * stride);
  const [low, high] = rangeOf([values]);
  const size = Math.min(4, own.length);
  wanted.forEach((x, k) => {
    const before = Math.max(
      0,
      own.findLastIndex((at) => at <= x),
    );
    const nearest = own[before + 1] - x < x - own[before] ? before + 1 : before;
    const start = Math.min(Math.max(before - 1, 0), own.length - size);
    const nodes = own.subarray(start, start + size);
    const weights = nodes.map((at) =>
      nodes.reduce((all, other) => (other === at ? all : (all * (x - other)) / (at - other)), 1),
    );
    const isBetween = x >= own[0] && x <= own[own.length - 1];
    for (let line = 0; line < lines; line++) {
      for (let i = 0; i < stride; i++) {
        const base = line * own.length * stride + i;
        let total = 0;
        for (let node = 0; node < size; node++)
          total += weights[node] * values[base + (start + node) * stride];
        if (isBetween) total = Math.min(Math.max(total, low), high);
        result[(line * wanted.length + k) * stride + i] = Number.isFinite(total)
          ? total
          : values[base + nearest * stride];
      }
    }
  });
  return result;
}

/** A grid's own values, but for axes whose points are few or uneven. */
function ofGrid({ points: { axes, coordinates }, values }: Samples): Lattice {
  const longest = Math.max(...axes.map(({ from, to }) => to - from));
  let stride = 1;
  const lines = axes.map(({ from, to }, axis) => {
    const own = coordinates[axis];
    const step = (own[own.length - 1] - own[0]) / (own.length - 1);
    const least = Math.max(2, Math.round((SIDE.least * (to - from)) / longest));
    const isFit = own.length >= least && own.every((x, k) => Math.abs(x - own[0] - k * step) < 1e-3 * step);
    const line = isFit ? own : centresOf([from, to], Math.max(least, 2 * own.length));
    if (!isFit) values = resampled(values, stride, own, line);
    stride *= line.length;
    return line;
  });
  return new Lattice(
    values,
    lines.map(({ length }) => length),
    lines.map(([x]) => x),
    lines.map(([a, b]) => b - a),
  );
}

const blur = (before: number, own: number, after: number): number => (before + own + after) / 3;

function spread(before: number, own: number, after: number): number {
  if (!Number.isNaN(own)) return own;
  return Number.isNaN(before) ? after : Number.isNaN(after) ? before : (before + after) / 2;
}

/** Reads a scalar over three axes. Values that are not finite count as outside. For an outline, only the walls need be right. */
export function volumeOf(samples: Samples, isOutline = false): Volume {
  const lattice = latticeOf(samples, isOutline);
  if (lattice.values.every(Number.isFinite)) return { lattice };
  const isIn = lattice.values.map((value) => (Number.isFinite(value) ? 1 : 0));
  const blurred = lattice.with(isIn).swept(blur);
  // Blurring rounds off the steps of a wall. Every point stays on its own side, so thin parts are not lost.
  const inside = blurred.values.map((part, k) => (isIn[k] ? Math.max(part, 0.52) : Math.min(part, 0.48)));
  const known = lattice.with(lattice.values.map((value, k) => (isIn[k] ? value : NaN)));
  return {
    lattice: known.swept(spread).swept(spread),
    walls: { inside: lattice.with(inside), smooth: blurred.swept(blur).swept(blur) },
  };
}
