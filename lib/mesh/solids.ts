// Solids and implicit shapes, as plain descriptions.
import { InputError } from "../common/errors.js";
import { checkOptions, interval, positiveNumber, refuse } from "../common/options.js";
import { formulaOf } from "./formula.js";
import { wallNames } from "./grid.js";
import { DEFAULT_WALL } from "./names.js";
import { type Shape, type Side, sidesOf } from "./shapes.js";
import type { Vector } from "./vectors.js";

/** The lowest and highest value of each coordinate. */
export type Ranges = readonly (readonly [number, number])[];

/** A shape that is more than an outline of lines and arcs. */
export type Solid = { readonly sides: readonly Side[] } & (
  | { readonly kind: "box"; readonly ranges: Ranges }
  | { readonly kind: "ball"; readonly centre: Vector; readonly radius: number }
  | { readonly kind: "cylinder"; readonly from: Vector; readonly to: Vector; readonly radius: number }
  | {
      readonly kind: "torus";
      readonly centre: Vector;
      readonly axis: Vector;
      readonly radius: number;
      readonly tube: number;
    }
  | { readonly kind: "implicitShape"; readonly text: string; readonly ranges: Ranges }
);

/** What solids take. */
export interface SolidOptions {
  /** The name that boundary conditions use: one for all faces, or a list with one for each. */
  name?: string | readonly string[];
}

/** What {@link torus} takes. */
export interface TorusOptions extends SolidOptions {
  /** The direction through the hole. Default: `[0, 0, 1]`. */
  axis?: readonly number[];
}

/** The coordinates of shapes. */
export const AXIS_NAMES = ["x", "y", "z"];

function vectorOf(what: string, value: unknown): Vector {
  const isVector = Array.isArray(value) && value.length === 3 && [...value].every(Number.isFinite);
  return isVector ? [...value] : refuse(what, "three numbers [x, y, z]", value);
}

function facesOf(
  owner: string,
  options: SolidOptions,
  names: readonly string[],
  ...others: string[]
): Side[] {
  checkOptions(owner, options, ["name", ...others]);
  return sidesOf(owner, { name: options.name }, names);
}

/**
 * A box, whose walls are `left`, `right`, `bottom`, `top`, `front` and `back` unless they are named.
 * @example box([0, 2], [0, 1], [0, 1])
 */
export function box(
  x: readonly number[],
  y: readonly number[],
  z: readonly number[],
  options: SolidOptions = {},
): Shape {
  const ranges = [x, y, z].map((range, k) => interval(`The ${AXIS_NAMES[k]} of box()`, range));
  return { kind: "box", ranges, sides: facesOf("box()", options, [0, 1, 2].flatMap(wallNames)) };
}

/**
 * A ball, whose sphere is called `wall` unless it is named.
 * @example ball([0, 0, 0], 1)
 */
export function ball(centre: readonly number[], radius: number, options: SolidOptions = {}): Shape {
  return {
    kind: "ball",
    centre: vectorOf("The centre of ball()", centre),
    radius: positiveNumber("The radius of ball()", radius),
    sides: facesOf("ball()", options, [DEFAULT_WALL]),
  };
}

/**
 * A cylinder between the centres of its ends. Its faces are `wall`, `start` and `end` unless they are named.
 * @example cylinder([0, 0, 0], [0, 0, 2], 0.5, { name: ["pipe", "inlet", "outlet"] })
 */
export function cylinder(
  from: readonly number[],
  to: readonly number[],
  radius: number,
  options: SolidOptions = {},
): Shape {
  const ends = { from: vectorOf("The start of cylinder()", from), to: vectorOf("The end of cylinder()", to) };
  if (String(from) === String(to))
    throw new InputError("The ends of cylinder() are one point. Move them apart.");
  return {
    kind: "cylinder",
    ...ends,
    radius: positiveNumber("The radius of cylinder()", radius),
    sides: facesOf("cylinder()", options, [DEFAULT_WALL, "start", "end"]),
  };
}

/**
 * A ring, whose surface is called `wall` unless it is named.
 * @param radius The distance from the centre to the middle of the tube.
 * @param tube The radius of the tube.
 * @example torus([0, 0, 0], 1, 0.3)
 */
export function torus(
  centre: readonly number[],
  radius: number,
  tube: number,
  options: TorusOptions = {},
): Shape {
  const sides = facesOf("torus()", options, [DEFAULT_WALL], "axis");
  const axis = vectorOf("The axis of torus()", options.axis ?? [0, 0, 1]);
  if (!axis.some(Boolean)) refuse("The axis of torus()", "a direction such as [0, 0, 1]", axis);
  if (positiveNumber("The radius of torus()", radius) <= positiveNumber("The tube of torus()", tube))
    refuse("The tube of torus()", `less than its radius ${radius}`, tube);
  return { kind: "torus", centre: vectorOf("The centre of torus()", centre), axis, radius, tube, sides };
}

/**
 * The part of a box in 2D or 3D where some text is positive. Its surface is called `wall` unless it is named,
 * and where the box cuts it, the walls are named as a grid's.
 * @param text A formula in x, y and z that passes smoothly through zero.
 * @param bounds The range of each coordinate.
 * @example implicitShape("1 - x^4 - y^4", [[-1.5, 1.5], [-1.5, 1.5]])
 */
export function implicitShape(
  text: string,
  bounds: readonly (readonly number[])[],
  options: SolidOptions = {},
): Shape {
  if (typeof text !== "string")
    refuse("The text of implicitShape()", 'a formula such as "1 - x^2 - y^2"', text);
  if (!Array.isArray(bounds) || bounds.length < 2 || bounds.length > 3)
    refuse("The box of implicitShape()", "two or three ranges, such as [[-1, 1], [-1, 1]]", bounds);
  const ranges = Array.from(bounds, (range, k) => interval(`The ${AXIS_NAMES[k]} of implicitShape()`, range));
  formulaOf("implicitShape()", text, AXIS_NAMES.slice(0, ranges.length));
  const cuts = ranges.flatMap((_, k) => wallNames(k)).map((defaultName) => ({ defaultName }));
  return {
    kind: "implicitShape",
    text,
    ranges,
    sides: [...facesOf("implicitShape()", options, [DEFAULT_WALL]), ...cuts],
  };
}
