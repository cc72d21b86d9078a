// Shapes are plain descriptions, with an inside test and a list of their outlines.
import { InputError } from "../common/errors.js";
import {
  checkOptions,
  interval,
  isPlainObject,
  positiveNumber,
  refuse,
  wholeNumber,
} from "../common/options.js";
import { wallNames } from "./grid.js";
import { DEFAULT_WALL, partName } from "./names.js";
import type { Solid } from "./solids.js";

/** A point of the plane. */
export type Point = readonly [number, number];

/** One side of a polygon, or the circle of a disk. */
export interface Side {
  /** The name that the user gave. */
  readonly name?: string;
  /** Its name otherwise, unless it belongs to a hole. */
  readonly defaultName: string;
  readonly segments?: number;
}

/** A part of the plane or of space, made by `rectangle`, `disk`, `box`, `ball`, `difference` and their kin. */
export type Shape =
  | Solid
  | { readonly kind: "polygon"; readonly points: readonly Point[]; readonly sides: readonly Side[] }
  | {
      readonly kind: "disk";
      readonly centre: Point;
      readonly radius: number;
      readonly sides: readonly Side[];
    }
  | { readonly kind: "difference" | "union"; readonly parts: readonly Shape[] };

/** A shape that is not made of others. */
export type Primitive = Extract<Shape, { sides: unknown }>;

/** A shape with one closed outline. */
export type SimpleShape = Exclude<Primitive, Solid>;

/** What {@link rectangle} and {@link polygon} take. A rectangle's sides are in the order bottom, right, top, left. */
export interface SideOptions {
  /** The name that boundary conditions use: one for all sides, or a list with one for each. */
  name?: string | readonly string[];
  /** The exact number of equal mesh edges on each side: one number, or a list. Default: as the mesh's `size` asks. */
  segments?: number | readonly number[];
}

/** What {@link disk} takes. */
export interface DiskOptions {
  /** The name that boundary conditions use for the circle. Default: `wall`, or `hole` when it is cut out. */
  name?: string;
  /** The exact number of equal mesh edges on the circle. Default: as the mesh's `size` asks, and at least 16. */
  segments?: number;
}

const MOST_SEGMENTS = 1e6;
const KINDS = ["polygon", "disk", "box", "ball", "cylinder", "torus", "implicitShape", "difference", "union"];

/** Whether a value was made by one of the shape functions. */
export function isShape(value: unknown): value is Shape {
  return isPlainObject(value) && KINDS.includes(value.kind as string);
}

function pointOf(what: string, value: unknown): Point {
  const isPoint = Array.isArray(value) && value.length === 2 && value.every(Number.isFinite);
  return isPoint ? [value[0], value[1]] : refuse(what, "two numbers [x, y]", value);
}

/** The sides of a shape, with the names and segments that its options give them. */
export function sidesOf(
  owner: string,
  options: SideOptions,
  defaultNames: readonly string[],
  fewest = 1,
): Side[] {
  checkOptions(owner, options, ["name", "segments"]);
  const pick = (option: "name" | "segments", side: number): unknown => {
    const value = options[option];
    if (!Array.isArray(value)) return value;
    return value.length === defaultNames.length
      ? value[side]
      : refuse(`The ${option} of ${owner}`, `one value, or a list of ${defaultNames.length}`, value);
  };
  return defaultNames.map((defaultName, side) => {
    const [name, segments] = [pick("name", side), pick("segments", side)];
    return {
      defaultName,
      name: name === undefined ? name : partName("a boundary", name),
      segments: segments === undefined ? segments : wholeNumber("segments", segments, fewest, MOST_SEGMENTS),
    };
  });
}

/**
 * A rectangle, whose walls are `left`, `right`, `bottom` and `top` unless they are named.
 * @example rectangle([0, 2], [0, 1])
 */
export function rectangle(x: readonly number[], y: readonly number[], options: SideOptions = {}): Shape {
  const [[x0, x1], [y0, y1]] = [interval("The x of rectangle()", x), interval("The y of rectangle()", y)];
  const [[left, right], [bottom, top]] = [wallNames(0), wallNames(1)];
  const points: Point[] = [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]; // prettier-ignore
  return { kind: "polygon", points, sides: sidesOf("rectangle()", options, [bottom, right, top, left]) };
}

/**
 * A disk. A mesh remembers its circle, and follows it when refined.
 * @example disk([0.5, 0.5], 0.2, { name: "cell", segments: 20 })
 */
export function disk(centre: readonly number[], radius: number, options: DiskOptions = {}): Shape {
  return {
    kind: "disk",
    centre: pointOf("The centre of disk()", centre),
    radius: positiveNumber("The radius of disk()", radius),
    sides: sidesOf("disk()", options, [DEFAULT_WALL], 3),
  };
}

/**
 * A polygon through some corners, in either direction. Side k runs from corner k to the next. Sides are called `wall` unless they are named.
 * @example polygon([[0, 0], [2, 0], [0, 1]], { name: ["floor", "slope", "inlet"] })
 */
export function polygon(corners: readonly (readonly number[])[], options: SideOptions = {}): Shape {
  const what = "The corners of polygon()";
  if (!Array.isArray(corners)) refuse(what, "a list of points [x, y]", corners);
  const points = Array.from(corners, (corner, k) => pointOf(`Corner ${k} of polygon()`, corner));
  if (points.length > 1 && String(points[0]) === String(points.at(-1))) points.pop();
  if (points.length < 3) refuse(what, "three or more points", corners);
  const repeated = points.findIndex((point, k) => String(point) === String(points[k - 1]));
  if (repeated >= 0)
    throw new InputError(`Corner ${repeated} of polygon() repeats the one before it. Remove it.`);
  const defaultNames = points.map(() => DEFAULT_WALL);
  return { kind: "polygon", points, sides: sidesOf("polygon()", options, defaultNames) };
}

function combined(kind: "difference" | "union", parts: readonly unknown[]): Shape {
  const shapeOf = (part: unknown): Shape =>
    isShape(part) ? part : refuse(`Each argument of ${kind}()`, "a shape such as disk([0, 0], 1)", part);
  const shapes = parts.map(shapeOf);
  if (new Set(shapes.map(dimensionOf)).size > 1)
    throw new InputError(`${kind}() cannot mix 2D and 3D shapes. In 3D, use box, ball and cylinder.`);
  return { kind, parts: shapes };
}

/** 2 for a shape in the plane, 3 for one in space. */
export function dimensionOf(shape: Shape): number {
  if ("parts" in shape) return dimensionOf(shape.parts[0]);
  if ("ranges" in shape) return shape.ranges.length;
  return shape.kind === "polygon" || shape.kind === "disk" ? 2 : 3;
}

function refuseSolid({ kind }: Solid): never {
  throw new InputError(
    `triangulate() cannot use a shape made with ${kind}(). Fill it with pointCloud(), or read a mesh with readMesh().`,
  );
}

/**
 * A shape with others cut out of it, which may cross its outline and each other. Their walls are called
 * `hole`, or `hole1`, `hole2` and so on, unless they are named.
 * @example difference(rectangle([0, 1], [0, 1]), disk([0.5, 0.5], 0.2))
 */
export function difference(shape: Shape, ...holes: Shape[]): Shape {
  return combined("difference", [shape, ...holes]);
}

/**
 * All that lies in any of some shapes.
 * @example union(disk([0, 0], 1), rectangle([0, 3], [-0.2, 0.2]))
 */
export function union(shape: Shape, ...others: Shape[]): Shape {
  return combined("union", [shape, ...others]);
}

/** The distance from a point to the straight line between two others. */
export function distanceToSegment(x: number, y: number, from: Point, to: Point): number {
  const dx = to[0] - from[0], dy = to[1] - from[1], px = x - from[0], py = y - from[1]; // prettier-ignore
  const along = Math.max(0, Math.min(1, (px * dx + py * dy) / (dx * dx + dy * dy)));
  return Math.sqrt((px - along * dx) ** 2 + (py - along * dy) ** 2);
}

/** Whether a point is in a shape. One on the outline may count as either. */
export function isInside(shape: Shape, x: number, y: number): boolean {
  if (shape.kind === "disk")
    return (x - shape.centre[0]) ** 2 + (y - shape.centre[1]) ** 2 < shape.radius ** 2;
  if (shape.kind === "polygon") {
    const { points } = shape;
    let inside = false;
    for (let k = 0, a = points[points.length - 1]; k < points.length; a = points[k++]) {
      const b = points[k];
      if (a[1] > y !== b[1] > y && x < a[0] + ((y - a[1]) / (b[1] - a[1])) * (b[0] - a[0])) inside = !inside;
    }
    return inside;
  }
  if ("sides" in shape) return refuseSolid(shape);
  if (shape.kind === "union") return shape.parts.some((part) => isInside(part, x, y));
  return shape.parts.every((part, k) => isInside(part, x, y) === (k === 0));
}

/** The disks and polygons of a shape, which must have no other parts. */
export function outlinesOf(whole: Shape): SimpleShape[] {
  return primitivesOf(whole).map((part) =>
    part.kind === "polygon" || part.kind === "disk" ? part : refuseSolid(part),
  );
}

/** The parts of a shape as they are written, with the default names that their place in it gives their sides. */
export function primitivesOf(whole: Shape): Primitive[] {
  const flatten = (shape: Shape, isHole: boolean): [Primitive, boolean][] =>
    "sides" in shape
      ? [[shape, isHole]]
      : shape.parts.flatMap((part, k) => flatten(part, isHole || (shape.kind === "difference" && k > 0)));
  const outlines = flatten(whole, false);
  const holes = outlines.filter(([{ sides }, isHole]) => isHole && sides.some(({ name }) => !name));
  return outlines.map((outline) => {
    const [shape, place] = [outline[0], holes.indexOf(outline)];
    const defaultName = holes.length > 1 ? `hole${place + 1}` : "hole";
    return place < 0 ? shape : { ...shape, sides: shape.sides.map((side) => ({ ...side, defaultName })) };
  });
}
