// At a re-entrant corner, and where a value meets a slope at a wide angle, second derivatives are not square-integrable.
// Plain least squares then converges, but to the wrong function. Weighing rows by their distance from there cures that.
import type { Stations } from "./stations.js";

/** The power of the distance on a row. It must exceed 3/4 for the worst corner, and stay below 1 for walls with slopes. */
const POWER = 0.85;
const FLAT = 1e-6;

/** Some facets of the walls, and a text that is the same where the kinds of their conditions are. */
export interface WallPiece {
  readonly at: Stations;
  readonly kinds: string;
}

/** The places where a solution may be singular: vertices, and in 3D points along edges. */
function singularPlaces(pieces: readonly WallPiece[]): number[][] {
  const ridges = new Map<string, { normal: number[]; kinds: string }>();
  const places: number[][] = [];
  for (const { at, kinds } of pieces) {
    const { dimension } = at.basis;
    const axes = at.space.axes.map((_, axis) => axis);
    for (let member = 0; dimension > 1 && member < at.members; member++) {
      const normal = axes.map((axis) => at.normal(member, axis));
      const pointOf = (corner: number): number[] => axes.map((axis) => at.corner(member, corner, axis));
      for (const off of axes) {
        const corners = axes.filter((corner) => corner !== off);
        const key = corners
          .map((corner) => at.side.geometryNodes[member * (dimension + 1) + corner])
          .sort()
          .join();
        const other = ridges.get(key);
        ridges.set(key, { normal, kinds });
        if (!other) continue;
        const [from, to = from] = corners.map(pointOf);
        const away = pointOf(off).map((x, axis) => x - from[axis]);
        const rise = away.reduce((sum, x, axis) => sum + x * other.normal[axis], 0) / Math.hypot(...away);
        const cosine = normal.reduce((sum, x, axis) => sum + x * other.normal[axis], 0);
        if (rise > FLAT || cosine < FLAT - 1 || (kinds !== other.kinds && cosine > FLAT))
          places.push(from, ...(dimension === 3 ? [to, from.map((x, axis) => (x + to[axis]) / 2)] : []));
      }
    }
  }
  return places;
}

/** By cell: the weight of the squares of its rows, which is 1 if there is no such corner. */
export function cornerWeightsOf(cells: Stations, pieces: readonly WallPiece[]): Float64Array {
  const [places, { axes }] = [singularPlaces(pieces), cells.space];
  const squares = new Float64Array(cells.members).map((_, cell) => {
    const centre = axes.map(
      (_, axis) =>
        axes.reduce((sum, _, k) => sum + cells.corner(cell, k + 1, axis), cells.corner(cell, 0, axis)) /
        (axes.length + 1),
    );
    let least = places.length > 0 ? Infinity : 1;
    for (const place of places) {
      let square = 0;
      for (let axis = 0; axis < place.length; axis++) square += (place[axis] - centre[axis]) ** 2;
      least = Math.min(least, square);
    }
    return least;
  });
  const most = squares.reduce((a, b) => Math.max(a, b));
  return squares.map((square) => (square / most) ** POWER);
}
