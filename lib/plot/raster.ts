import type { Axis } from "../mesh/grid.js";
import { type Range, rangeOf, type Raster } from "./panel.js";

/** Beyond this many points a side, a picture is averaged down, so its size does not grow with the grid. */
const MOST_PIXELS = 360;

/** Averages down along the fast index, by area, and transposes. */
function shrinkAndTurn(values: Float64Array, length: number, wanted: number): Float64Array {
  const lines = values.length / length;
  const result = new Float64Array(wanted * lines);
  const width = length / wanted;
  for (let line = 0; line < lines; line++) {
    for (let k = 0; k < wanted; k++) {
      const from = k * width;
      const to = Math.min(from + width, length);
      let total = 0;
      for (let i = Math.floor(from); i < to; i++)
        total += values[line * length + i] * (Math.min(i + 1, to) - Math.max(i, from));
      result[k * lines + line] = total / width;
    }
  }
  return result;
}

/** The rectangle that a raster's pixels cover along one direction. */
export function coverOf([first, last]: Range, count: number, fallback: Range): Range {
  const half = (last - first) / (count - 1) / 2;
  return count === 1 ? fallback : [first - half, last + half];
}

/** A raster with at most `most` points a side. */
export function shrunk(raster: Raster, most = MOST_PIXELS): Raster {
  if (raster.isSparse || Math.max(raster.columns, raster.rows) <= most) return raster;
  const [columns, rows] = [Math.min(raster.columns, most), Math.min(raster.rows, most)];
  const centres = (range: Range, before: number, after: number): Range => {
    const [from, to] = coverOf(range, before, range);
    return [from + (to - from) / after / 2, to - (to - from) / after / 2];
  };
  const values = shrinkAndTurn(shrinkAndTurn(raster.values, raster.columns, columns), raster.rows, rows);
  return {
    ...raster,
    values,
    columns,
    rows,
    x: centres(raster.x, raster.columns, columns),
    y: centres(raster.y, raster.rows, rows),
  };
}

/** A raster of values at evenly spaced coordinates. */
export function rasterOf(values: Float64Array, xs: ArrayLike<number>, ys: ArrayLike<number>): Raster {
  return shrunk({
    values,
    columns: xs.length,
    rows: ys.length,
    x: [xs[0], xs[xs.length - 1]],
    y: [ys[0], ys[ys.length - 1]],
    range: rangeOf([values]),
  });
}

/** The same over two axes. Nodes on the low end of a periodic axis stand for its high end too, which they would leave bare. */
export function rasterRound(
  values: Float64Array,
  lines: readonly Float64Array[],
  axes: readonly Axis[],
): Raster {
  const [xs, ys] = lines.map((line, k) => {
    const { periodic, from, to } = axes[k];
    return periodic && line[0] === from && line[line.length - 1] < to ? [...line, to] : line;
  });
  if (xs.length * ys.length === values.length) return rasterOf(values, xs, ys);
  const [width, height] = lines.map(({ length }) => length);
  const round = new Float64Array(xs.length * ys.length).map(
    (_, k) => values[((k % xs.length) % width) + width * (Math.floor(k / xs.length) % height)],
  );
  return rasterOf(round, xs, ys);
}
