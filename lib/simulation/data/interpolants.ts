// Linear interpolation of data on a lattice, and of scattered data in the plane.
import Delaunator from "delaunator";
import { Locator } from "../../mesh/locate.js";
import type { MeshData } from "../../mesh/mesh-data.js";
import type { Interpolant } from "./sampled-data.js";

/** In spacings: a place this near to a sample is on it. */
const ROUND_OFF = 1e-9;
/** In spacings: how far data reach beyond their outermost samples, as the centres of cells do to the walls. */
const REACH = 0.5 + 1e-3;

/** Where a coordinate lies among rising or falling positions, counted in samples. */
function placeAmong(positions: ArrayLike<number>, x: number): number {
  let [low, high] = [0, positions.length - 1];
  const isRising = positions[high] > positions[0];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (x >= positions[middle] === isRising) low = middle;
    else high = middle;
  }
  const place = low + (x - positions[low]) / (positions[high] - positions[low]);
  return Math.abs(place - Math.round(place)) < ROUND_OFF ? Math.round(place) : place;
}

/** For values at every combination of two or more positions along each axis, the last axis fastest. */
export function onLattice(lines: readonly ArrayLike<number>[], values: ArrayLike<number>): Interpolant {
  return (point) => {
    let isOutside = false;
    const places = lines.map((line, axis) => {
      const place = placeAmong(line, point[axis]);
      const within = Math.min(Math.max(place, 0), line.length - 1);
      isOutside ||= Math.abs(place - within) > REACH;
      return within;
    });
    const along = (axis: number, start: number): number => {
      if (axis === lines.length) return values[start];
      const i = Math.floor(places[axis]);
      const at = start * lines[axis].length + i;
      const low = along(axis + 1, at);
      return places[axis] === i ? low : low + (places[axis] - i) * (along(axis + 1, at + 1) - low);
    };
    return { value: along(0, 0), isOutside };
  };
}

/** For values at distinct points of the plane, in Delaunay's triangles. Nothing if the points lie on one line. */
export function onTriangles(
  coordinates: readonly Float64Array[],
  values: Float64Array,
): Interpolant | undefined {
  const [lows, highs] = [Math.min, Math.max].map((pick) =>
    coordinates.map((xs) => xs.reduce((a, b) => pick(a, b))),
  );
  const size = Math.max(highs[0] - lows[0], highs[1] - lows[1]);
  // Delaunator has an absolute tolerance.
  const scaled = (x: number, axis: number): number => (x - lows[axis]) / size;
  const vertices = new Float64Array(2 * values.length).map((_, k) =>
    scaled(coordinates[k & 1][k >> 1], k & 1),
  );
  const { triangles, hull } = new Delaunator(vertices);
  if (triangles.length === 0) return undefined;
  const spacing = Math.sqrt((scaled(highs[0], 0) * scaled(highs[1], 1)) / values.length);
  const axes = highs.map((high, k) => ({
    from: 0,
    to: scaled(high, k),
    cells: Math.ceil(scaled(high, k) / spacing),
  }));
  const cells = Int32Array.from(triangles);
  const locator = new Locator({ shape: "triangle", axes, vertices, cells } as unknown as MeshData);
  return (place) => {
    const [x, y] = place.map(scaled);
    const found = locator.find([x, y]);
    if (found && found.outside <= 0) {
      const [[s, t], [a, b, c]] = [found.reference, [0, 1, 2].map((k) => values[cells[3 * found.cell + k]])];
      return { value: a + s * (b - a) + t * (c - a), isOutside: false };
    }
    let [least, value] = [Infinity, NaN];
    // Round-off can put a point on an inner edge outside both its triangles.
    const ring =
      found && found.outside < ROUND_OFF ? cells.subarray(3 * found.cell, 3 * found.cell + 3) : hull;
    ring.forEach((from: number, k: number) => {
      const to = ring[(k + 1) % ring.length];
      const [ex, ey] = [vertices[2 * to] - vertices[2 * from], vertices[2 * to + 1] - vertices[2 * from + 1]];
      const [px, py] = [x - vertices[2 * from], y - vertices[2 * from + 1]];
      const part = Math.min(Math.max((px * ex + py * ey) / (ex * ex + ey * ey), 0), 1);
      const distance = Math.hypot(px - part * ex, py - part * ey);
      if (distance < least) [least, value] = [distance, values[from] + part * (values[to] - values[from])];
    });
    return { value, isOutside: least > REACH * spacing };
  };
}
