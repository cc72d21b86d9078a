// A parallel projection of a box, in pixels of the figure.
import { type Point, type Range, rangeOf } from "./panel.js";

/** A place or a direction in space. */
export type Vector = readonly [x: number, y: number, z: number];
/** The extent along each axis. */
export type Box = readonly Range[];

export const dot = (a: Vector, b: Vector): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
export const moved = (a: Vector, b: Vector, by: number): Vector => [
  a[0] + by * b[0],
  a[1] + by * b[1],
  a[2] + by * b[2],
];
export const UNITS: readonly Vector[] = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]; // prettier-ignore

/** The eight corners. Bit k of a corner's number tells whether it is at the high end of axis k. */
export function cornersOf([x, y, z]: Box): Vector[] {
  return Array.from({ length: 8 }, (_, k): Vector => [x[k & 1], y[(k >> 1) & 1], z[k >> 2]]);
}

/** Looks at a box so that it just fits a picture, whose origin is at the bottom left. The third axis points up. */
export class Camera {
  /** The direction of every ray. */
  readonly ahead: Vector;
  readonly right: Vector;
  readonly up: Vector;
  /** Pixels to a unit of length. */
  readonly scale: number;
  readonly width: number;
  readonly height: number;
  private readonly origin: Vector;

  /** @param view Where the eye is, in degrees: round from the first axis towards the second, and above their plane. */
  constructor(
    readonly box: Box,
    view: readonly number[],
    mostWidth: number,
    mostHeight: number,
  ) {
    const [[cos, sin], [level, rise]] = view.map((degrees) =>
      [Math.cos, Math.sin].map((part) => part((degrees * Math.PI) / 180)),
    );
    this.ahead = [-level * cos, -level * sin, -rise];
    this.right = [-sin, cos, 0];
    this.up = [-rise * cos, -rise * sin, level];
    const [across, up] = [this.right, this.up].map((way) =>
      rangeOf([cornersOf(box).map((corner) => dot(corner, way))]),
    );
    this.scale = Math.min(mostWidth / (across[1] - across[0]), mostHeight / (up[1] - up[0]));
    [this.width, this.height] = [across, up].map(([low, high]) => (high - low) * this.scale);
    this.origin = moved(moved([0, 0, 0], this.right, across[0]), this.up, up[0]);
  }

  /** Where a place is seen. */
  project(place: Vector): Point {
    const offset = moved(place, this.origin, -1);
    return [this.scale * dot(offset, this.right), this.scale * dot(offset, this.up)];
  }

  /** The place of depth zero that is seen at a point of the picture. */
  startOf(across: number, up: number): Vector {
    return moved(moved(this.origin, this.right, across / this.scale), this.up, up / this.scale);
  }

  /** The depths between which a ray is in the box, and the axis of the face that it enters by. */
  passage(start: Vector): { from: number; to: number; face: number } {
    let from = -Infinity, to = Infinity, face = 0; // prettier-ignore
    for (let axis = 0; axis < 3; axis++) {
      const a = (this.box[axis][0] - start[axis]) / this.ahead[axis];
      const b = (this.box[axis][1] - start[axis]) / this.ahead[axis];
      if (Math.min(a, b) > from) face = axis;
      from = Math.max(from, Math.min(a, b));
      to = Math.min(to, Math.max(a, b));
    }
    return { from, to, face };
  }
}
