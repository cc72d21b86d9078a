// At a re-entrant corner, and where a value meets a slope at a wide angle, second derivatives are not square-integrable.
// Plain least squares then converges, but to the wrong function. Weighing rows by their distance from there cures that.
import type { CurvedFacet } from "../../mesh/curved-facets.js";
import { dot, minus, norm, type Vector } from "../../mesh/vectors.js";
import type { Stations } from "./stations.js";

/** The power of the distance on a row. It must exceed 3/4 for the worst corner, and stay below 1 for walls with slopes. */
const POWER = 0.85;
const FLAT = 1e-6;
/** Parabolas that stand for one smooth curve meet with a slight kink. This is the cosine of the largest. */
const SMOOTH = 0.999;

/** Some facets of the walls, and a text that is the same where the kinds of their conditions are. */
export interface WallPiece {
  readonly at: Stations;
  /** By facet. */
  readonly curves: readonly (CurvedFacet | undefined)[];
  readonly kinds: string;
}

/**
 * The places where a solution may be singular: vertices, and in 3D points along edges.
 * @param withObtuse Whether to count obtuse corners too, where second derivatives are infinite but square-integrable.
 */
export function singularPlaces(pieces: readonly WallPiece[], withObtuse = false): number[][] {
  const ridges = new Map<string, { normal: Vector; bent?: Vector; kinds: string }>();
  const places: number[][] = [];
  for (const { at, curves, kinds } of pieces) {
    const { dimension } = at.basis;
    const axes = at.space.axes.map((_, axis) => axis);
    for (let member = 0; dimension > 1 && member < at.members; member++) {
      const normal = axes.map((axis) => at.normal(member, axis));
      const pointOf = (corner: number): number[] => axes.map((axis) => at.corner(member, corner, axis));
      for (const off of axes) {
        const corners = axes.filter((corner) => corner !== off);
        const key = at.verticesOf(member).toSpliced(off, 1).sort().join();
        const bent = curves[member]?.(axes.map((corner) => Number(corner !== off) / corners.length)).normal;
        const other = ridges.get(key);
        ridges.set(key, { normal, bent, kinds });
        if (!other) continue;
        const [from, to = from] = corners.map(pointOf);
        const away = minus(pointOf(off), from);
        const isSmooth =
          (bent || other.bent) && Math.abs(dot(bent ?? normal, other.bent ?? other.normal)) > SMOOTH;
        const [rise, cosine] = [
          isSmooth ? 0 : dot(away, other.normal) / norm(away),
          dot(normal, other.normal),
        ];
        const isObtuse = withObtuse && rise < -FLAT && cosine > FLAT;
        if (isObtuse || rise > FLAT || cosine < FLAT - 1 || (kinds !== other.kinds && cosine > FLAT))
          places.push(from, ...(dimension === 3 ? [to, from.map((x, axis) => (x + to[axis]) / 2)] : []));
      }
    }
  }
  return places;
}

/** By cell: the weight of the squares of its rows, which is 1 if there is no such corner. */
export function cornerWeightsOf(cells: Stations, pieces: readonly WallPiece[]): Float64Array {
  const [places, { axes }] = [singularPlaces(pieces), cells.space];
  if (places.length === 0) return new Float64Array(cells.members).fill(1);
  const weights = new Float64Array(cells.members).map((_, cell) => {
    const centre = axes.map(
      (_, axis) =>
        axes.reduce((sum, _, k) => sum + cells.corner(cell, k + 1, axis), cells.corner(cell, 0, axis)) /
        (axes.length + 1),
    );
    let least = Infinity;
    for (const place of places) {
      let square = 0;
      for (let axis = 0; axis < place.length; axis++) square += (place[axis] - centre[axis]) ** 2;
      least = Math.min(least, square);
    }
    // Rows are in the units of the field. On a graded mesh, that alone would weaken those near the corner too far.
    return least ** POWER * cells.measures[cell] ** (1 - 4 / axes.length);
  });
  const most = weights.reduce((a, b) => Math.max(a, b));
  return weights.map((weight) => weight / most);
}
