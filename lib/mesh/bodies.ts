// A shape as simple bodies with smooth faces, and the logic that joins them.
import { boxFaces, circleFace, cylinderFaces, type Face, flatFace, sphereFace, torusFace } from "./faces.js";
import { formulaOf } from "./formula.js";
import type { Axis } from "./grid.js";
import { implicitFace } from "./implicit-face.js";
import {
  distanceToSegment,
  isInside,
  type Primitive,
  primitivesOf,
  type Shape,
  type Side,
} from "./shapes.js";
import { AXIS_NAMES, type Ranges } from "./solids.js";
import { minus, unit, type Vector } from "./vectors.js";

/** A part of a shape that is not made of others. */
export interface Body {
  readonly faces: readonly Face[];
  readonly sides: readonly Side[];
  readonly ranges: Ranges;
  holds(point: Vector): boolean;
  /** About the signed distance to some of its faces, positive inside. */
  depth(point: Vector, faces: readonly Face[]): number;
}

export type Tree =
  Body | { readonly kind: "difference" | "union" | "intersection"; readonly parts: readonly Tree[] };

function convex(faces: Face[], sides: readonly Side[], ranges: Ranges): Body {
  const depth = (point: Vector, some: readonly Face[]): number =>
    some.reduce((least, face) => Math.min(least, face.level(point)), Infinity);
  return { faces, sides, ranges, depth, holds: (point) => depth(point, faces) > 0 };
}

function polygonBody(shape: Extract<Shape, { kind: "polygon" }>): Body {
  const { points, sides } = shape;
  const ends = points.map((from, k) => [from, points[(k + 1) % points.length]]);
  const turn = Math.sign(ends.reduce((sum, [a, b]) => sum + (a[0] - b[0]) * (a[1] + b[1]), 0));
  const endsOf = new Map(
    ends.map(([a, b]) => [flatFace(unit([turn * (b[1] - a[1]), turn * (a[0] - b[0])]), a, b), [a, b]]),
  );
  const holds = ([x, y]: Vector): boolean => isInside(shape, x, y);
  const depth = (point: Vector, faces: readonly Face[]): number =>
    (holds(point) ? 1 : -1) *
    faces.reduce((least, face) => {
      const [from, to] = endsOf.get(face) ?? [];
      return Math.min(least, distanceToSegment(point[0], point[1], from, to));
    }, Infinity);
  const ranges = hull(points.map((point) => point.map((x) => [x, x])));
  return { faces: [...endsOf.keys()], sides, ranges, holds, depth };
}

function hull(boxes: readonly Ranges[]): Ranges {
  return boxes.reduce((a, b) => a.map(([from, to], k) => [Math.min(from, b[k][0]), Math.max(to, b[k][1])]));
}

/** The box around a circle in space, widened by a margin. */
function circleRanges(centre: Vector, axis: Vector, radius: number, margin = 0): Ranges {
  return centre.map((x, k) => {
    const reach = radius * Math.sqrt(Math.max(0, 1 - axis[k] ** 2)) + margin;
    return [x - reach, x + reach];
  });
}

function treeOfPrimitive(shape: Primitive): Tree {
  const { sides } = shape;
  switch (shape.kind) {
    case "polygon":
      return polygonBody(shape);
    case "box":
      return convex(boxFaces(shape.ranges), sides, shape.ranges);
    case "disk":
    case "ball": {
      const { centre, radius } = shape;
      const face = (shape.kind === "disk" ? circleFace : sphereFace)(centre, radius);
      return convex(
        [face],
        sides,
        centre.map((x) => [x - radius, x + radius]),
      );
    }
    case "cylinder": {
      const { from, to, radius } = shape;
      const ranges = hull([from, to].map((end) => circleRanges(end, unit(minus(to, from)), radius)));
      return convex(cylinderFaces(from, to, radius), sides, ranges);
    }
    case "torus": {
      const [{ centre, radius, tube }, axis] = [shape, unit(shape.axis)];
      return convex([torusFace(centre, axis, radius, tube)], sides, circleRanges(centre, axis, radius, tube));
    }
    case "implicitShape": {
      const { text, ranges } = shape;
      const formula = formulaOf("implicitShape()", text, AXIS_NAMES.slice(0, ranges.length));
      const inner: Body = {
        ...convex([implicitFace(formula, ranges)], sides, ranges),
        holds: (point) => formula(point) > 0,
      };
      return { kind: "intersection", parts: [inner, convex(boxFaces(ranges), sides.slice(1), ranges)] };
    }
  }
}

export function treeOf(whole: Shape): Tree {
  const named = primitivesOf(whole);
  let next = 0;
  const build = (shape: Shape): Tree =>
    "parts" in shape ? { kind: shape.kind, parts: shape.parts.map(build) } : treeOfPrimitive(named[next++]);
  return build(whole);
}

export function bodiesOf(tree: Tree): Body[] {
  return "parts" in tree ? tree.parts.flatMap(bodiesOf) : [tree];
}

/** A box around a shape, which holes do not shrink. */
export function rangesOf(tree: Tree): Ranges {
  if (!("parts" in tree)) return tree.ranges;
  return tree.kind === "union" ? hull(tree.parts.map(rangesOf)) : rangesOf(tree.parts[0]);
}

/** Whether a point is in a shape, if `body` is taken to hold it or not as `isInBody` says. */
export function holds(tree: Tree, point: Vector, body?: Body, isInBody = false): boolean {
  if (!("parts" in tree)) return tree === body ? isInBody : tree.holds(point);
  if (tree.kind === "union") return tree.parts.some((part) => holds(part, point, body, isInBody));
  return tree.parts.every(
    (part, k) => holds(part, point, body, isInBody) === (k === 0 || tree.kind === "intersection"),
  );
}

/** Whether a face lies in an end of a periodic axis, and so is no wall. */
export function isJoined(face: Face, axes: readonly Axis[]): boolean {
  const { anchor } = face;
  if (!anchor) return false;
  return axes.some(
    ({ periodic, from, to }, k) =>
      periodic &&
      Math.abs(face.normal(anchor)[k]) > 1 - 1e-12 &&
      Math.min(anchor[k] - from, to - anchor[k]) < 1e-9 * (to - from),
  );
}

/** The point brought between the ends of the periodic axes, and just clear of them. */
export function wrapped(point: Vector, axes: readonly Axis[]): Vector {
  return axes.map(({ periodic, from, to }, k) => {
    if (!periodic) return point[k];
    const part = (point[k] - from) / (to - from);
    return from + (to - from) * Math.max(1e-12, Math.min(1 - 1e-12, part - Math.floor(part)));
  });
}

/** The signed distance that the bodies give. It is too small near a face that another body hides. */
export function roughDepth(tree: Tree, axes: readonly Axis[]): (point: Vector) => number {
  if (!("parts" in tree)) {
    const walls = tree.faces.filter((face) => !isJoined(face, axes));
    return (point) => tree.depth(point, walls);
  }
  const [first, ...others] = tree.parts.map((part) => roughDepth(part, axes));
  const [pick, sign] = [tree.kind === "union" ? Math.max : Math.min, tree.kind === "difference" ? -1 : 1];
  return (point) => others.reduce((depth, other) => pick(depth, sign * other(point)), first(point));
}
