// Element fields as curves and rasters. Each cell is drawn from its own values, so jumps stay sharp.
import { range } from "../algebra/weights.js";
import { jet } from "../space/elements/jets.js";
import { ElementSamples } from "../space/elements/samples.js";
import { type Range, rangeOf, type Raster } from "./panel.js";

const PIXELS = 520;
/** A cell is cut into flat pieces about this many pixels wide, up to `MOST_CUTS` along a side. */
const PIXELS_PER_PIECE = 4;
const MOST_CUTS = 8;
/** Points on the edge of a cell are taken this far inside, so that a formula with a jump is read on the right side. */
const INSET = 1e-9;

/** The coordinates and the values at some points of every cell. */
function sampled(samples: ElementSamples, places: readonly number[][]): Float64Array[] {
  const inside = places.map((place) => place.map((x) => x + INSET * (1 / 3 - x)));
  const axes = samples.points.axes.map(
    ({ name }) => new ElementSamples(samples.points, jet("axis", name), samples.known),
  );
  return [...axes, samples].map((part) => part.inCells(inside));
}

function cutsFor({ points }: ElementSamples, pixelsPerUnit: number): number {
  return Math.max(
    1,
    Math.min(
      Math.max(MOST_CUTS, points.kind.basis ? 5 * points.kind.degree : 0),
      Math.round((points.axes[0].spacing * pixelsPerUnit) / PIXELS_PER_PIECE),
    ),
  );
}

/** A field on a line, cell after cell from left to right. With `onlyNodes`, its own points. */
export function curveOf(samples: ElementSamples, onlyNodes: boolean): { x: Float64Array; y: Float64Array } {
  const {
    axes: [{ from, to }],
    coordinates,
    cellCount,
  } = samples.points;
  if (onlyNodes) return { x: coordinates[0], y: samples.values };
  const cuts = cutsFor(samples, PIXELS / (to - from));
  const [xs, ys] = sampled(
    samples,
    range(0, cuts).map((k) => [k / cuts]),
  );
  const starts = range(0, cellCount - 1)
    .map((cell) => cell * (cuts + 1))
    .sort((a, b) => xs[a] - xs[b]);
  const order = starts.flatMap((start) => range(start, start + cuts));
  return { x: Float64Array.from(order, (k) => xs[k]), y: Float64Array.from(order, (k) => ys[k]) };
}

/** The lattice of a unit cell, and the triangles between its points. */
function piecesOf(isQuadrilateral: boolean, cuts: number): { places: number[][]; triangles: number[][] } {
  const lattice = range(0, cuts).flatMap((j) =>
    range(0, isQuadrilateral ? cuts : cuts - j).map((i) => [i, j]),
  );
  const find = (i: number, j: number): number =>
    lattice.findIndex((place) => place[0] === i && place[1] === j);
  const triangles = lattice.flatMap(([i, j]) => [
    [find(i, j), find(i + 1, j), find(i, j + 1)],
    [find(i + 1, j + 1), find(i + 1, j), find(i, j + 1)],
  ]);
  return {
    places: lattice.map((place) => place.map((k) => k / cuts)),
    triangles: triangles.filter((corners) => !corners.includes(-1)),
  };
}

/** A field on a plane mesh, within a window. It is NaN where there is no cell. */
export function rasterOfCells(samples: ElementSamples, [left, right]: Range, [bottom, top]: Range): Raster {
  const aspect = Math.min(Math.max((top - bottom) / (right - left), 1 / 8), 8);
  const [columns, rows] = [Math.min(1, 1 / aspect), Math.min(1, aspect)].map((part) =>
    Math.round(PIXELS * part),
  );
  const [width, height] = [(right - left) / columns, (top - bottom) / rows];
  const { places, triangles } = piecesOf(
    samples.points.mesh.shape === "quadrilateral",
    cutsFor(samples, 1 / Math.min(width, height)),
  );
  const [xs, ys, zs] = sampled(samples, places);
  for (let k = 0; k < xs.length; k++) {
    xs[k] = (xs[k] - left) / width - 0.5;
    ys[k] = (ys[k] - bottom) / height - 0.5;
  }
  const values = new Float64Array(columns * rows).fill(NaN);
  const paint = (a: number, b: number, c: number): void => {
    const bx = xs[b] - xs[a], by = ys[b] - ys[a], cx = xs[c] - xs[a], cy = ys[c] - ys[a]; // prettier-ignore
    const lastRow = Math.min(rows - 1, Math.max(ys[a], ys[b], ys[c]) + 1e-4);
    const lastColumn = Math.min(columns - 1, Math.max(xs[a], xs[b], xs[c]) + 1e-4);
    for (let j = Math.max(0, Math.ceil(Math.min(ys[a], ys[b], ys[c]) - 1e-4)); j <= lastRow; j++) {
      for (let i = Math.max(0, Math.ceil(Math.min(xs[a], xs[b], xs[c]) - 1e-4)); i <= lastColumn; i++) {
        const s = ((i - xs[a]) * cy - (j - ys[a]) * cx) / (bx * cy - by * cx);
        const t = (bx * (j - ys[a]) - by * (i - xs[a])) / (bx * cy - by * cx);
        if (Math.min(s, t, 1 - s - t) > -1e-6)
          values[j * columns + i] = zs[a] + s * (zs[b] - zs[a]) + t * (zs[c] - zs[a]);
      }
    }
  };
  for (let start = 0; start < xs.length; start += places.length)
    for (const corners of triangles) paint(start + corners[0], start + corners[1], start + corners[2]);
  // A peak narrower than a pixel still counts for the colour bar, if it is in the window.
  const seen = zs.filter((_, k) => xs[k] > -1 && xs[k] < columns && ys[k] > -1 && ys[k] < rows);
  const extent = rangeOf([values, seen]);
  // Reading just inside the cells must not turn a least value of zero into a tiny positive one.
  const [low, high] = extent.map((end) => (Math.abs(end) < 1e-7 * (extent[1] - extent[0]) ? 0 : end));
  return {
    values,
    columns,
    rows,
    x: [left + width / 2, right - width / 2],
    y: [bottom + height / 2, top - height / 2],
    range: [low, high],
    isMasked: true,
  };
}
