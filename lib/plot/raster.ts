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
