// What is left of each face of a shape once its bodies have cut each other.
import { bodiesOf, type Body, holds, isJoined, type Tree } from "./bodies.js";
import type { Face, Patch } from "./faces.js";
import type { Axis } from "./grid.js";
import { PointBins } from "./point-bins.js";
import { between, cross, dot, lastHolding, meanOf, minus, moved, norm, type Vector } from "./vectors.js";

/** A face of a body. */
export interface OwnedFace {
  readonly face: Face;
  readonly body: Body;
}

/** The part of a face that is a wall. */
export interface Surface extends OwnedFace {
  readonly name: string;
  /** 1 if the face's normal points out of the shape, and -1 if into it. */
  readonly sign: number;
  /** The centres of its patches, and their lengths or areas. */
  readonly centres: PointBins;
  readonly areas: readonly number[];
  /** The corners of its patches, some of which lie on its edges. */
  readonly corners: readonly Vector[];
  /** Whether it holds a point near its face. The answer is unsure on an edge. */
  shows(point: Vector): boolean;
}

/** Patches are tested this part of the way in from their corners, which may lie on other faces. */
export const INSET = 1e-5;

/** Whether a point is within `slack` of a face, inside its edges. */
export function liesOn({ face, body }: OwnedFace, point: Vector, slack: number): boolean {
  if (body.ranges.some(([from, to], k) => point[k] < from - slack || point[k] > to + slack)) return false;
  if (!(Math.abs(face.level(point)) < slack)) return false;
  return (
    body.faces.length === 1 ||
    (Math.abs(body.depth(point, body.faces)) < slack && Math.abs(body.depth(point, [face])) < slack)
  );
}

export function facesOf(tree: Tree): OwnedFace[] {
  return bodiesOf(tree).flatMap((body) => body.faces.map((face) => ({ face, body })));
}

/** A nearby point on all of some faces, by Newton's method, and how many of them cross there at an angle. */
export function project(
  start: Vector,
  faces: readonly Face[],
  slack: number,
): { point: Vector; rank: number } {
  let [point, rank] = [start, 0];
  for (let round = 0; round < 12; round++) {
    const directions: Vector[] = [];
    let step: Vector = point.map(() => 0);
    for (const face of faces) {
      const normal = face.normal(point);
      const fresh = directions.reduce(
        (rest, other) => moved(rest, -dot(rest, other) / dot(other, other), other),
        normal,
      );
      if (!(norm(fresh) > 0.02)) continue;
      directions.push(fresh);
      step = moved(step, (face.level(point) - dot(step, normal)) / dot(fresh, fresh), fresh);
    }
    [point, rank] = [moved(point, 1, step), directions.length];
    if (norm(step) < slack) break;
  }
  return { point, rank };
}

const areaOf = ([a, b, c]: Patch): number =>
  c ? norm(cross(minus(b, a), minus(c, a))) / 2 : norm(minus(b, a));

/** The parts of a patch on which a test holds. */
function clip(patch: Patch, shows: (point: Vector) => boolean): Patch[] {
  const centre = meanOf(patch);
  const inset = patch.map((corner) => between(corner, centre, INSET));
  const shown = inset.map(shows);
  if (!shown.includes(!shown[0])) return shown[0] ? [patch] : [];
  const kept = patch.flatMap((corner, k) => {
    const next = (k + 1) % patch.length;
    const own = shown[k] ? [corner] : [];
    if (shown[k] === shown[next] || (patch.length === 2 && k === 1)) return own;
    return [
      ...own,
      shown[k] ? lastHolding(inset[k], inset[next], shows) : lastHolding(inset[next], inset[k], shows),
    ];
  });
  return kept.length === 4 ? [kept.slice(0, 3), kept.toSpliced(1, 1)] : [kept];
}

export function surfacesOf(tree: Tree, axes: readonly Axis[], spacing: number): Surface[] {
  const all = facesOf(tree);
  // Nothing but its own box can cut an implicit shape that stands alone.
  const isLone = "parts" in tree && tree.kind === "intersection";
  const aside = 1e-8 * spacing;
  return all.flatMap(({ face, body }, position): Surface[] => {
    if (isJoined(face, axes)) return [];
    const earlier = all.slice(0, position).filter((other) => other.body !== body);
    let sign = 1;
    const shows = (near: Vector): boolean => {
      if (tree === body) return true;
      if (isLone && body.ranges.every(([from, to], k) => near[k] > from + spacing && near[k] < to - spacing))
        return true;
      const { point } = project(near, [face], 1e-5 * spacing);
      const normal = face.normal(point);
      const isBehind = holds(tree, moved(point, -aside, normal), body, true);
      if (isBehind === holds(tree, moved(point, aside, normal), body, false)) return false;
      // Of faces that coincide, the first is the wall.
      if (earlier.some((other) => liesOn(other, point, aside / 10))) return false;
      sign = isBehind ? 1 : -1;
      return true;
    };
    const patches = face.patches(spacing).flatMap((whole) => {
      const area = areaOf(whole);
      if (area < 1e-7 * spacing ** (axes.length - 1)) return [];
      return clip(whole, shows).filter((patch) => areaOf(patch) > 10 * INSET * area);
    });
    if (patches.length === 0) return [];
    const { name, defaultName } = body.sides[body.faces.indexOf(face)];
    const [centres, corners] = [new PointBins(axes, patches.map(meanOf)), [...new Set(patches.flat())]];
    return [
      { face, body, name: name ?? defaultName, sign, shows, centres, areas: patches.map(areaOf), corners },
    ];
  });
}
