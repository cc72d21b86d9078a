// Straight lines and arcs of circles, and where they meet.
import { distanceToSegment, type Point } from "./shapes.js";

/** A line, or an anticlockwise arc. A whole circle ends where it starts. */
export interface Curve {
  readonly from: Point;
  readonly to: Point;
  readonly arc?: {
    readonly centre: Point;
    readonly radius: number;
    readonly start: number;
    readonly sweep: number;
  };
}

export const TURN = 2 * Math.PI;

export const distance = (a: Point, b: Point): number => Math.hypot(a[0] - b[0], a[1] - b[1]);

export function lengthOf({ from, to, arc }: Curve): number {
  return arc ? arc.radius * arc.sweep : distance(from, to);
}

/** The point a fraction of the way along a curve, or some way to the left of that. */
export function pointAlong({ from, to, arc }: Curve, fraction: number, left = 0): Point {
  if (arc) {
    const [angle, radius] = [arc.start + fraction * arc.sweep, arc.radius - left];
    return [arc.centre[0] + radius * Math.cos(angle), arc.centre[1] + radius * Math.sin(angle)];
  }
  const [dx, dy, aside] = [to[0] - from[0], to[1] - from[1], left && left / distance(from, to)];
  return [from[0] + fraction * dx - aside * dy, from[1] + fraction * dy + aside * dx];
}

/** How far along a curve the point nearest to another is. It is outside [0, 1] beyond the ends. */
export function fractionAt({ from, to, arc }: Curve, [x, y]: Point): number {
  if (!arc) {
    const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
    return ((x - from[0]) * dx + (y - from[1]) * dy) / (dx * dx + dy * dy);
  }
  const angle = Math.atan2(y - arc.centre[1], x - arc.centre[0]) - arc.start;
  return (angle - TURN * Math.floor(angle / TURN)) / arc.sweep;
}

export function distanceTo(curve: Curve, point: Point): number {
  const { from, to, arc } = curve;
  if (!arc) return distanceToSegment(point[0], point[1], from, to);
  if (fractionAt(curve, point) <= 1) return Math.abs(distance(point, arc.centre) - arc.radius);
  return Math.min(distance(point, from), distance(point, to));
}

/** The lowest and highest corner of a box that holds a curve. */
export function boxOf({ from, to, arc }: Curve): [Point, Point] {
  const [a, b] = arc ? [-arc.radius, arc.radius].map((r) => arc.centre.map((x) => x + r)) : [from, to];
  return [
    [Math.min(a[0], b[0]), Math.min(a[1], b[1])],
    [Math.max(a[0], b[0]), Math.max(a[1], b[1])],
  ];
}

/** The points either side of `foot` along a direction, where a circle cuts a line at `offset` from its centre. */
function chordEnds(foot: Point, [dx, dy]: Point, radius: number, offset: number, slack: number): Point[] {
  if (offset > radius - slack) return [foot];
  const half = Math.sqrt((radius - offset) * (radius + offset)) / Math.hypot(dx, dy);
  return [-half, half].map((step) => [foot[0] + step * dx, foot[1] + step * dy]);
}

/** Where the whole lines or circles of two curves cross or come nearest. */
function crossings(a: Curve, b: Curve, slack: number): Point[] {
  if (a.arc && b.arc) {
    const [{ centre, radius }, other] = [a.arc, b.arc];
    const apart = distance(centre, other.centre);
    if (apart <= slack) return [];
    const [ux, uy] = [(other.centre[0] - centre[0]) / apart, (other.centre[1] - centre[1]) / apart];
    const offset = (apart ** 2 + radius ** 2 - other.radius ** 2) / (2 * apart);
    const foot: Point = [centre[0] + offset * ux, centre[1] + offset * uy];
    return chordEnds(foot, [-uy, ux], radius, Math.abs(offset), slack);
  }
  if (a.arc) return crossings(b, a, slack);
  const [dx, dy] = [a.to[0] - a.from[0], a.to[1] - a.from[1]];
  if (b.arc) {
    const foot = pointAlong(a, fractionAt(a, b.arc.centre));
    return chordEnds(foot, [dx, dy], b.arc.radius, distance(foot, b.arc.centre), slack);
  }
  const [ex, ey] = [b.to[0] - b.from[0], b.to[1] - b.from[1]];
  const cross = dx * ey - dy * ex;
  if (Math.abs(cross) <= slack * Math.max(lengthOf(a), lengthOf(b))) return [];
  const [x, y] = pointAlong(a, ((b.from[0] - a.from[0]) * ey - (b.from[1] - a.from[1]) * ex) / cross);
  // A side along an axis keeps its coordinate to the last bit.
  return [[ex === 0 ? b.from[0] : x, ey === 0 ? b.from[1] : y]];
}

/** The points that two curves share, to within `slack`. Of an overlap, only the ends count. */
export function meetingPoints(a: Curve, b: Curve, slack: number): Point[] {
  const ends = [a, b].flatMap(({ from, to, arc }) => (arc ? [] : [from, to]));
  return [...ends, ...crossings(a, b, slack)].filter(
    (point) => distanceTo(a, point) <= slack && distanceTo(b, point) <= slack,
  );
}
