// The smooth faces of the simplest shapes.
import type { Ranges } from "./solids.js";
import { between, cross, dot, eachIndex, minus, moved, norm, unit, type Vector } from "./vectors.js";

/** A short line or a small triangle with its corners on a face. */
export type Patch = readonly Vector[];

/** A smooth piece of the surface of a body. */
export interface Face {
  /** The signed distance to the surface continued beyond its edges, positive on the body's side. */
  level(point: Vector): number;
  /** The direction in which `level` falls. */
  normal(point: Vector): Vector;
  /** Covers the face with patches about half a spacing wide. */
  patches(spacing: number): Patch[];
  /** Evenly spread points, edges included, if the face has a pattern for them. */
  seeds(spacing: number): Vector[];
  /** For a plane, a point in it. */
  readonly anchor?: Vector;
}

const TURN = 2 * Math.PI;

/** How many steps of about a spacing make up a length. */
export const stepsIn = (length: number, spacing: number, fewest = 1): number =>
  Math.max(fewest, Math.round(length / spacing));

const fractions = (steps: number, count = steps + 1): number[] =>
  Array.from({ length: count }, (_, k) => k / steps);

/** Patches on the image of the unit interval or square. */
function sheet(at: (u: number, v: number) => Vector, across: number, up = 0): Patch[] {
  const rows = fractions(up || 1).map((v) => fractions(across).map((u) => at(u, v)));
  if (!up) return rows[0].slice(1).map((point, k) => [rows[0][k], point]);
  const patches: Patch[] = [];
  eachIndex([across, up], ([i, j]) => {
    const [a, b, c, d] = [rows[j][i], rows[j][i + 1], rows[j + 1][i + 1], rows[j + 1][i]];
    // Alternate diagonals give every seed the same share.
    patches.push(...((i + j) % 2 ? [[a, b, d], [b, c, d]] : [[a, b, c], [a, c, d]])); // prettier-ignore
  });
  return patches;
}

function plane(anchor: Vector, outward: Vector): Pick<Face, "level" | "normal" | "anchor"> {
  const offset = dot(anchor, outward);
  return { anchor, level: (point) => offset - dot(point, outward), normal: () => outward };
}

/** A straight side in 2D, or a parallelogram with a third corner in 3D. */
export function flatFace(outward: Vector, corner: Vector, second: Vector, third?: Vector): Face {
  const [first, other] = [minus(second, corner), minus(third ?? corner, corner)];
  const at = (u: number, v: number): Vector => moved(moved(corner, u, first), v, other);
  const steps = (h: number): number[] => [stepsIn(norm(first), h), third ? stepsIn(norm(other), h) : 0];
  return {
    ...plane(corner, outward),
    patches: (h) => sheet(at, 2 * steps(h)[0], 2 * steps(h)[1]),
    seeds: (h) =>
      (third ? fractions(steps(h)[1]) : [0]).flatMap((v) => fractions(steps(h)[0]).map((u) => at(u, v))),
  };
}

/** The low and high face of each axis. */
export function boxFaces(ranges: Ranges): Face[] {
  return ranges.flatMap((range, axis) =>
    range.map((place, side) => {
      const corner = ranges.map(([from], k) => (k === axis ? place : from));
      const [second, third] = ranges.flatMap(([, to], k) => (k === axis ? [] : [corner.with(k, to)]));
      return flatFace(
        ranges.map((_, k) => (k === axis ? 2 * side - 1 : 0)),
        corner,
        second,
        third,
      );
    }),
  );
}

/** The surface at a distance from a point, a line or a circle. */
function around(radius: number, offset: (point: Vector) => Vector): Pick<Face, "level" | "normal"> {
  return { level: (point) => radius - norm(offset(point)), normal: (point) => unit(offset(point)) };
}

/** Points by their distance from an axis, their part of a turn around it, and their height along it. */
function revolved(centre: Vector, axis: Vector): (radius: number, turn: number, height: number) => Vector {
  const first = unit(cross(Math.abs(axis[1]) < 0.9 ? [0, 1, 0] : [0, 0, 1], axis));
  const second = cross(axis, first);
  return (radius, turn, height) => {
    const [a, b] = [radius * Math.cos(TURN * turn), radius * Math.sin(TURN * turn)];
    return centre.map((x, k) => x + a * first[k] + b * second[k] + height * axis[k]);
  };
}

const stepsAround = (radius: number, spacing: number): number =>
  radius > 0 ? stepsIn(TURN * radius, spacing, 6) : 1;
const turns = (radius: number, spacing: number): number[] =>
  fractions(stepsAround(radius, spacing)).slice(0, -1);

export function circleFace(centre: Vector, radius: number): Face {
  const at = (turn: number): Vector => moved(centre, radius, [Math.cos(TURN * turn), Math.sin(TURN * turn)]);
  return {
    ...around(radius, (point) => minus(point, centre)),
    patches: (h) => sheet(at, 4 * stepsAround(radius, h)),
    seeds: (h) => turns(radius, h).map(at),
  };
}

/** Its seeds lie on a Fibonacci spiral. */
export function sphereFace(centre: Vector, radius: number): Face {
  const at = revolved(centre, [0, 0, 1]);
  const atLatitude = (turn: number, angle: number): Vector =>
    at(radius * Math.sin(angle), turn, radius * Math.cos(angle));
  return {
    ...around(radius, (point) => minus(point, centre)),
    patches: (h) =>
      sheet((u, v) => atLatitude(u, Math.PI * v), 2 * stepsAround(radius, h), stepsAround(radius, h)),
    seeds(h) {
      const count = stepsIn(2 * TURN * radius ** 2, h * h, 12);
      return Array.from({ length: count }, (_, k) =>
        atLatitude((k * (3 - Math.sqrt(5))) / 2, Math.acos(1 - (2 * k + 1) / count)),
      );
    },
  };
}

/** The side, the start and the end. */
export function cylinderFaces(from: Vector, to: Vector, radius: number): Face[] {
  const [axis, length] = [unit(minus(to, from)), norm(minus(to, from))];
  const at = revolved(from, axis);
  const side: Face = {
    ...around(radius, (point) => moved(minus(point, from), -dot(minus(point, from), axis), axis)),
    patches: (h) =>
      sheet((u, v) => at(radius, u, v * length), 2 * stepsAround(radius, h), 2 * stepsIn(length, h)),
    seeds: (h) =>
      fractions(stepsIn(length, h)).flatMap((v) => turns(radius, h).map((u) => at(radius, u, v * length))),
  };
  const ends = [0, 1].map((end): Face => ({
    ...plane(
      between(from, to, end),
      axis.map((x) => (end ? x : 0 - x)),
    ),
    patches: (h) =>
      sheet((u, v) => at(v * radius, u, end * length), 2 * stepsAround(radius, h), 2 * stepsIn(radius, h)),
    seeds: (h) =>
      fractions(stepsIn(radius, h)).flatMap((v) =>
        turns(v * radius, h).map((u) => at(v * radius, u, end * length)),
      ),
  }));
  return [side, ...ends];
}

export function torusFace(centre: Vector, axis: Vector, radius: number, tube: number): Face {
  const place = revolved(centre, axis);
  const ring = (v: number): number => radius + tube * Math.cos(TURN * v);
  const at = (u: number, v: number): Vector => place(ring(v), u, tube * Math.sin(TURN * v));
  return {
    ...around(tube, (point) => {
      const offset = minus(point, centre);
      const flat = moved(offset, -dot(offset, axis), axis);
      return moved(offset, -radius, unit(norm(flat) > 0 ? flat : minus(place(1, 0, 0), centre)));
    }),
    patches: (h) => sheet(at, 2 * stepsAround(radius + tube, h), 2 * stepsAround(tube, h)),
    seeds: (h) => turns(tube, h).flatMap((v) => turns(ring(v), h).map((u) => at(u, v))),
  };
}
