// Cuts the outlines of a shape and its regions where they meet, and keeps the pieces that part two zones.
import { formatNumber, InputError } from "../common/errors.js";
import {
  boxOf,
  type Curve,
  distance,
  fractionAt,
  lengthOf,
  meetingPoints,
  pointAlong,
  TURN,
} from "./curves.js";
import { formatPoint } from "./geometry.js";
import { checkDistinct } from "./names.js";
import { isInside, outlinesOf, type Point, type Shape, type Side, type SimpleShape } from "./shapes.js";

/** The zone of what is not to be meshed. */
export const OUTSIDE = -1;
/** Points this near, in units of the whole shape, are one. */
const SLACK = 1e-10;

/** A curve that meets others only at its ends, where they share the same `Point` object. */
export interface Piece extends Curve {
  /** The side that it was cut from. */
  readonly side: Side;
  readonly name?: string;
  readonly left: number;
  readonly right: number;
}

/** What is to be meshed. */
export interface Outline {
  readonly pieces: readonly Piece[];
  /** For each zone, the positions of the regions that hold it. */
  readonly zones: readonly (readonly number[])[];
  /** A box around it all, and the length of its longer side. */
  readonly low: Point;
  readonly high: Point;
  readonly extent: number;
}

type WholeSide = Curve & { readonly side: Side; readonly owner: SimpleShape; readonly isOfRegion: boolean };

/** Whether a piece has the outside on one side. */
export function isWall({ left, right }: Pick<Piece, "left" | "right">): boolean {
  return left === OUTSIDE || right === OUTSIDE;
}

function sidesOf(shape: Shape, isOfRegion: boolean): WholeSide[] {
  return outlinesOf(shape).flatMap((owner) =>
    owner.sides.map((original, k): WholeSide => {
      const shared = { side: { ...original }, owner, isOfRegion };
      if (owner.kind === "polygon")
        return { ...shared, from: owner.points[k], to: owner.points[(k + 1) % owner.points.length] };
      const { centre, radius } = owner;
      const from: Point = [centre[0] + radius, centre[1]];
      return { ...shared, from, to: from, arc: { centre, radius, start: 0, sweep: TURN } };
    }),
  );
}

function boxAround(curves: readonly Curve[]): [Point, Point] {
  return curves.map(boxOf).reduce(([low, high], [from, to]) => [
    [Math.min(low[0], from[0]), Math.min(low[1], from[1])],
    [Math.max(high[0], to[0]), Math.max(high[1], to[1])],
  ]);
}

/** Returns the first point it was given that is within `slack` of this one. */
function pointPool(slack: number): (point: Point) => Point {
  const bins = new Map<string, Point[]>();
  return (point) => {
    const [i, j] = point.map((x) => Math.floor(x / (2 * slack)));
    for (let k = 0; k < 9; k++) {
      const bin = bins.get(`${i + (k % 3) - 1} ${j + Math.floor(k / 3) - 1}`);
      const known = bin?.find((other) => distance(point, other) <= 2 * slack);
      if (known) return known;
    }
    bins.set(`${i} ${j}`, [...(bins.get(`${i} ${j}`) ?? []), point]);
    return point;
  };
}

function cutWhereTheyMeet(sides: readonly WholeSide[], slack: number): WholeSide[] {
  const pooled = pointPool(slack);
  const stops = sides.map(({ from, to, arc }) => new Set(arc ? [] : [pooled(from), pooled(to)]));
  const boxes = sides.map(boxOf);
  const order = sides.map((_, k) => k).sort((a, b) => boxes[a][0][0] - boxes[b][0][0]);
  order.forEach((a, place) => {
    const [low, high] = boxes[a];
    for (let later = place + 1; later < order.length; later++) {
      const b = order[later];
      if (boxes[b][0][0] > high[0] + slack) break;
      if (boxes[b][0][1] > high[1] + slack || boxes[b][1][1] < low[1] - slack) continue;
      for (const point of meetingPoints(sides[a], sides[b], slack).map(pooled)) {
        const isCorner = [a, b].some((k) => pooled(sides[k].from) === point || pooled(sides[k].to) === point);
        if (sides[a].owner === sides[b].owner && !isCorner)
          throw new InputError(
            `A polygon crosses itself at ${formatPoint(point)}. List its corners in order around it.`,
          );
        stops[a].add(point);
        stops[b].add(point);
      }
    }
  });
  return sides.flatMap((whole, k) => {
    const points = [...stops[k]].sort((a, b) => fractionAt(whole, a) - fractionAt(whole, b));
    const { arc } = whole;
    if (!arc) return points.slice(1).map((to, place) => ({ ...whole, from: points[place], to }));
    if (points.length === 0) return [{ ...whole, from: pooled(whole.from), to: pooled(whole.from) }];
    const angles = points.map((point) => TURN * fractionAt(whole, point));
    return points.map((from, place) => {
      const sweep = (angles[place + 1] ?? angles[0] + TURN) - angles[place];
      return {
        ...whole,
        from,
        to: points[place + 1] ?? points[0],
        arc: { ...arc, start: angles[place], sweep },
      };
    });
  });
}

/** The walls of a shape, and the lines inside it where the regions that hold a point change. */
export function outlineOf(shape: Shape, regions: readonly Shape[]): Outline {
  const own = sidesOf(shape, false);
  const [low, high] = boxAround(own);
  const extent = Math.max(high[0] - low[0], high[1] - low[1]);
  const farthest = Math.max(...[...low, ...high].map(Math.abs));
  if (!(extent > 1e-9 * farthest && extent > 1e-60 && extent < 1e60))
    throw new InputError(
      `A shape of width ${formatNumber(extent)} at ${formatPoint(low)} is lost in rounding. Move it to the origin, or change the unit.`,
    );
  const slack = Math.max(SLACK * extent, 1e-15 * farthest);
  const zones = new Map<string, number>();
  const zoneAt = ([x, y]: Point): number => {
    if (!isInside(shape, x, y)) return OUTSIDE;
    const key = JSON.stringify(regions.flatMap((region, k) => (isInside(region, x, y) ? [k] : [])));
    if (!zones.has(key)) zones.set(key, zones.size);
    return zones.get(key) as number;
  };
  const byMiddle = new Map<string, WholeSide[]>();
  const pooled = pointPool(slack);
  for (const cut of cutWhereTheyMeet([...own, ...regions.flatMap((part) => sidesOf(part, true))], slack)) {
    const key = `${pooled(pointAlong(cut, 0.5))} ${Boolean(cut.arc)}`;
    byMiddle.set(key, [...(byMiddle.get(key) ?? []), cut]);
  }
  const pieces = [...byMiddle.values()].flatMap((copies): Piece[] => {
    const [{ from, to, arc }] = copies;
    const aside = Math.min(4 * slack, lengthOf(copies[0]) / 4);
    const [left, right] = [aside, -aside].map((offset) => zoneAt(pointAlong(copies[0], 0.5, offset)));
    if (left === right) return [];
    const isOuter = isWall({ left, right });
    const namers = copies.filter(({ isOfRegion }) => isOfRegion !== isOuter).map(({ side }) => side);
    const name = namers.find((side) => side.name)?.name ?? (isOuter ? namers[0]?.defaultName : undefined);
    const side = namers.find(({ segments }) => segments) ?? namers[0] ?? copies[0].side;
    return [{ from, to, arc, side, name, left, right }];
  });
  if (pieces.length === 0)
    throw new InputError("The shape has no area. Check its corners, and that the holes leave something.");
  const namesOf = (outer: boolean): (string | undefined)[] =>
    pieces.filter((piece) => isWall(piece) === outer).map(({ name }) => name);
  checkDistinct(namesOf(true), namesOf(false));
  return { pieces, zones: [...zones.keys()].map((key) => JSON.parse(key)), low, high, extent };
}
