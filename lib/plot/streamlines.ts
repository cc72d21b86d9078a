// Evenly spaced streamlines, after Jobard and Lefer (1997): each new line starts one gap beside an old one, and ends
// where it comes within half a gap of any.
import type { Point, Range } from "./panel.js";

/** The vector at a place; NaN where there is none. */
type Flow = (x: number, y: number) => Point;

const STEPS_PER_GAP = 4;
/** Below this part of the top speed, a direction may be round-off. */
const SLOWEST = 1e-6;

const distance = (a: Point, b: Point): number => Math.hypot(a[0] - b[0], a[1] - b[1]);
const moved = ([x, y]: Point, [u, v]: Point, by: number): Point => [x + by * u, y + by * v];

/** Places, filed by squares so that the near ones are quickly found. Each has a number along its line. */
class Marks {
  private readonly squares = new Map<string, { at: Point; step: number }[]>();

  constructor(private readonly size: number) {}

  private keyOf([x, y]: Point, across = 0, up = 0): string {
    return `${Math.floor(x / this.size) + across} ${Math.floor(y / this.size) + up}`;
  }

  add(at: Point, step = 0): void {
    this.squares.set(this.keyOf(at), [...(this.squares.get(this.keyOf(at)) ?? []), { at, step }]);
  }

  /** The numbers of those within a distance, which is at most a square. */
  near(place: Point, reach: number): number[] {
    return [-1, 0, 1]
      .flatMap((up) => [-1, 0, 1].flatMap((across) => this.squares.get(this.keyOf(place, across, up)) ?? []))
      .filter(({ at }) => distance(at, place) < reach)
      .map(({ step }) => step);
  }
}

/** The lines of a flow in a rectangle, about `gap` apart. Each runs with the flow; a closed one ends on its start. */
export function streamlines(flow: Flow, [left, right]: Range, [bottom, top]: Range, gap: number): Point[][] {
  const length = gap / STEPS_PER_GAP;
  const spread = (from: number, to: number): number[] => {
    const count = Math.ceil((2 * (to - from)) / gap);
    return Array.from({ length: count }, (_, k) => from + ((k + 0.5) * (to - from)) / count);
  };
  const lattice = spread(bottom, top)
    .flatMap((y) =>
      spread(left, right).map((x) => ({ at: [x, y] as Point, speed: Math.hypot(...flow(x, y)) })),
    )
    .filter(({ speed }) => speed > 0 && speed < Infinity)
    .sort((a, b) => b.speed - a.speed);
  const inside = ([x, y]: Point): Point => [
    Math.min(Math.max(x, left), right),
    Math.min(Math.max(y, bottom), top),
  ];
  const directionAt = (place: Point): Point | undefined => {
    const [u, v] = flow(...inside(place));
    const speed = Math.hypot(u, v);
    return speed > SLOWEST * lattice[0].speed && speed < Infinity ? [u / speed, v / speed] : undefined;
  };
  /** A step of the classical Runge-Kutta method. There is none where the flow ends or turns back. */
  const stepFrom = (place: Point, by: number): Point | undefined => {
    const slopes: Point[] = [];
    for (const part of [0, 0.5, 0.5, 1]) {
      const slope = directionAt(moved(place, slopes.at(-1) ?? [0, 0], part * by));
      if (!slope || (slopes.length > 0 && slope[0] * slopes[0][0] + slope[1] * slopes[0][1] < 0))
        return undefined;
      slopes.push(slope);
    }
    return slopes.reduce((sum, slope, k) => moved(sum, slope, (by * [1, 2, 2, 1][k]) / 6), place);
  };

  const drawn = new Marks(gap);
  const lineThrough = (seed: Point): Point[] => {
    const own = new Marks(gap);
    const halves: Point[][] = [[], []];
    own.add(seed);
    for (const [half, sign] of [1, -1].entries()) {
      for (let place = seed, step = sign; ; step += sign) {
        const next = stepFrom(place, sign * length);
        if (!next || drawn.near(next, gap / 2).length > 0) break;
        const overshoot = distance(next, inside(next));
        halves[half].push(overshoot > 0 ? cutAtEdge(place, next, inside(next)) : next);
        if (overshoot > 0) break;
        if (step > STEPS_PER_GAP && distance(next, seed) < 0.6 * length)
          return [seed, ...halves[0].slice(0, -1), seed];
        // A line that heads for its own start is about to close. Anywhere else, it is winding itself up.
        const isClosing = sign > 0 && distance(next, seed) < distance(place, seed);
        const met = own.near(next, gap / 2).filter((other) => Math.abs(other - step) > STEPS_PER_GAP);
        if (met.some((other) => !isClosing || other > STEPS_PER_GAP)) break;
        own.add((place = next), step);
      }
    }
    return [...halves[1].reverse(), seed, ...halves[0]];
  };

  const lines: Point[][] = [];
  for (const { at } of lattice) {
    const seeds = [at];
    for (const seed of seeds) {
      if (distance(seed, inside(seed)) > 0 || drawn.near(seed, 0.95 * gap).length > 0) continue;
      const line = lineThrough(seed);
      if (line.length <= 2 * STEPS_PER_GAP) continue;
      lines.push(line);
      for (const place of line) {
        drawn.add(place);
        const [u, v] = directionAt(place) ?? [0, 0];
        seeds.push(moved(place, [-v, u], gap), moved(place, [v, -u], gap));
      }
    }
  }
  return lines;
}

/** Where a step leaves the rectangle, given the point in it that is nearest to the step's end. */
function cutAtEdge(from: Point, to: Point, nearest: Point): Point {
  const parts = [0, 1].map((k) => (to[k] === nearest[k] ? 1 : (nearest[k] - from[k]) / (to[k] - from[k])));
  return moved(from, [to[0] - from[0], to[1] - from[1]], Math.min(...parts));
}
