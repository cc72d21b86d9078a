// Spreads points over the walls of a shape: corners first, then edges, then faces.
import { InputError } from "../common/errors.js";
import { isJoined, type Tree } from "./bodies.js";
import type { WallEntry } from "./cloud-data.js";
import { facesOf, INSET, liesOn, type OwnedFace, project, type Surface } from "./cloud-surface.js";
import { formatPoint } from "./geometry.js";
import type { Axis } from "./grid.js";
import { fillWeights, PointBins } from "./point-bins.js";
import { between, minus, moved, norm, unit, type Vector } from "./vectors.js";

interface Candidate {
  readonly point: Vector;
  /** 1 on a face, 2 where two meet, 3 where three do. */
  readonly rank: number;
  /** Whether it belongs to the even pattern of a face. The others only fill gaps. */
  readonly isSeed: boolean;
}

/** Whether a point is on a surface or on its edge. */
function touches(surface: Surface, point: Vector, spacing: number): boolean {
  if (!liesOn(surface, point, 1e-7 * spacing)) return false;
  const isToward = (k: number): boolean => {
    const centre = surface.centres.points[k];
    return surface.shows(
      norm(minus(centre, point)) < spacing
        ? between(point, centre, 100 * INSET)
        : moved(point, 1e-6 * spacing, unit(minus(centre, point))),
    );
  };
  const nearest = surface.centres.nearest(point, 0.7 * spacing);
  return nearest >= 0 && (isToward(nearest) || surface.centres.nearest(point, 0.7 * spacing, isToward) >= 0);
}

function candidatesOn(surface: Surface, faces: readonly OwnedFace[], spacing: number): Candidate[] {
  const others = faces.filter(({ face }) => face !== surface.face);
  const settle = (start: Vector, on: readonly OwnedFace[]): Omit<Candidate, "isSeed"> =>
    project(
      start,
      [surface, ...on].map(({ face }) => face),
      1e-9 * spacing,
    );
  const from = (given: Vector, isSeed: boolean): Candidate[] => {
    const start = settle(given, []).point;
    const met = others.filter((other) => liesOn(other, start, 10 * INSET * spacing));
    const own = met.length > 0 ? settle(start, met) : { point: start, rank: 1 };
    if (own.rank !== 2 || given.length === 2) return [{ ...own, isSeed }];
    // Three bodies may meet in the middle of a patch.
    const corners = others
      .filter((third) => !met.includes(third) && liesOn(third, start, spacing / 2))
      .map((third) => ({ ...settle(own.point, [...met, third]), third }))
      .filter(
        ({ point, rank, third }) =>
          rank === 3 && [...met, third].every((other) => liesOn(other, point, 1e-7 * spacing)),
      );
    return [own, ...corners].map(({ point, rank }) => ({ point, rank, isSeed }));
  };
  return [
    ...surface.face.seeds(spacing).flatMap((seed) => from(seed, true)),
    ...surface.corners.flatMap((corner) => from(corner, false)),
  ];
}

/** Adds points on the walls to `points`. */
export function placeWallPoints(
  points: PointBins,
  tree: Tree,
  surfaces: readonly Surface[],
  axes: readonly Axis[],
  spacing: number,
): void {
  const faces = [...surfaces, ...facesOf(tree).filter(({ face }) => isJoined(face, axes))];
  const candidates = surfaces.flatMap((surface) =>
    candidatesOn(surface, faces, spacing).map((found) => ({ ...found, surface })),
  );
  candidates.sort((a, b) => b.rank - a.rank || Number(b.isSeed) - Number(a.isSeed));
  for (const { point, rank, isSeed, surface } of candidates) {
    const placed = axes.map(({ periodic, from, to }, k) => {
      const isAt = (end: number): boolean => Math.abs(point[k] - end) < 1e-11 * spacing;
      return isAt(from) ? from : isAt(to) ? (periodic ? from : to) : point[k];
    });
    const isCorner = rank === axes.length;
    const room = spacing * (isCorner ? 1e-3 : isSeed ? 0.55 : 0.8);
    if (points.nearest(placed, room) >= 0 || !touches(surface, point, spacing)) continue;
    // A seed may lie on a face only where that face is hidden, and then it is no corner.
    const isFalseCorner =
      isCorner &&
      faces.filter(
        (face) =>
          liesOn(face, point, 1e-7 * spacing) &&
          (!("shows" in face) || touches(face as Surface, point, spacing)),
      ).length < rank;
    if (!isFalseCorner || points.nearest(placed, 0.55 * spacing) < 0) points.add(placed);
  }
}

/** The points on a surface, each with the area that is nearest to it. */
export function entriesOn(
  surface: Surface,
  points: readonly Vector[],
  axes: readonly Axis[],
  spacing: number,
): WallEntry[] {
  const own = points.flatMap((first, point) => {
    // A point at the lower end of a periodic axis stands for the upper end too.
    const images = axes.reduce(
      (list, { periodic, from, to }, k) =>
        periodic && first[k] === from ? [...list, ...list.map((image) => image.with(k, to))] : list,
      [first],
    );
    const image = images.find((place) => touches(surface, place, spacing));
    return image ? [{ point, normal: surface.face.normal(image).map((x) => surface.sign * x + 0) }] : [];
  });
  if (own.length === 0)
    throw new InputError(
      `The wall "${surface.name}" near ${formatPoint(surface.corners[0])} is too small or too near another to hold a point. Use a smaller spacing.`,
    );
  const bins = new PointBins(
    axes,
    own.map(({ point }) => points[point]),
  );
  const weights = new Float64Array(own.length);
  surface.centres.points.forEach((centre, k) => (weights[bins.nearestAnywhere(centre)] += surface.areas[k]));
  fillWeights(bins, weights);
  return own.map((entry, k) => ({ ...entry, name: surface.name, weight: weights[k] }));
}
