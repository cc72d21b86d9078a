// The surface on which a formula is zero, found by marching through simplices.
import { InputError } from "../common/errors.js";
import { type Face, type Patch, stepsIn } from "./faces.js";
import { formatPoint } from "./geometry.js";
import type { Ranges } from "./solids.js";
import { eachIndex, lastHolding, norm, unit, type Vector } from "./vectors.js";

/** The corners of the simplices in a square and in a cube, with one bit for each axis. */
const SIMPLICES = [[[0, 1, 3], [0, 2, 3]], [[0, 1, 3, 7], [0, 1, 5, 7], [0, 2, 3, 7], [0, 2, 6, 7], [0, 4, 5, 7], [0, 4, 6, 7]]]; // prettier-ignore

export function implicitFace(formula: (point: Vector) => number, ranges: Ranges): Face {
  const step = 1e-6 * Math.min(...ranges.map(([from, to]) => to - from));
  const across = Math.hypot(...ranges.map(([from, to]) => to - from));
  const slope = (point: Vector): Vector =>
    point.map((x, k) => (formula(point.with(k, x - step)) - formula(point.with(k, x + step))) / (2 * step));
  const level = (point: Vector): number => {
    const value = formula(point);
    const distance = Math.min(across, Math.abs(value) / norm(slope(point))) || (value === 0 ? 0 : across);
    return value > 0 ? distance : -distance;
  };
  const rootBetween = (inner: Vector, outer: Vector): Vector => {
    const root = lastHolding(inner, outer, (point) => formula(point) > 0, 30);
    if (Math.abs(level(root)) < step / 10 && norm(slope(root)) > 0) return root;
    throw new InputError(
      `The text of implicitShape() does not pass smoothly through zero at ${formatPoint(root)}. Write a formula such as "1 - x^2 - y^2", not a comparison.`,
    );
  };
  const patches = (spacing: number): Patch[] => {
    // Six tetrahedra cut a cube into small patches already.
    const counts = ranges.map(([from, to]) =>
      stepsIn(to - from, spacing * (ranges.length === 2 ? 0.25 : 0.9)),
    );
    const strides = counts.map((_, k) =>
      counts.slice(0, k).reduce((product, count) => product * (count + 1), 1),
    );
    const nodeAt = (node: number): Vector =>
      ranges.map(
        ([from, to], k) =>
          from + ((to - from) * (Math.floor(node / strides[k]) % (counts[k] + 1))) / counts[k],
      );
    const isIn = new Uint8Array(counts.reduce((product, count) => product * (count + 1), 1)).map((_, node) =>
      Number(formula(nodeAt(node)) > 0),
    );
    const offsets = Array.from({ length: 2 ** counts.length }, (_, bits) =>
      strides.reduce((sum, stride, k) => sum + stride * ((bits >> k) & 1), 0),
    );
    const roots = new Map<number, Vector>();
    const root = (inner: number, outer: number): Vector => {
      const key = inner * isIn.length + outer;
      if (!roots.has(key)) roots.set(key, rootBetween(nodeAt(inner), nodeAt(outer)));
      return roots.get(key) as Vector;
    };
    const found: Patch[] = [];
    eachIndex(counts, (index) => {
      const first = index.reduce((sum, i, k) => sum + i * strides[k], 0);
      if (offsets.every((offset) => isIn[first + offset] === isIn[first])) return;
      for (const simplex of SIMPLICES[counts.length - 2]) {
        const nodes = simplex.map((bits) => first + offsets[bits]);
        const outer = nodes.filter((node) => !isIn[node]);
        const cuts = nodes.flatMap((node) => (isIn[node] ? outer.map((other) => root(node, other)) : []));
        if (cuts.length === 4) found.push(cuts.slice(0, 3), cuts.slice(1));
        else if (cuts.length > 0) found.push(cuts);
      }
    });
    return found;
  };
  return { level, normal: (point) => unit(slope(point)), patches, seeds: () => [] };
}
