// Follows the flow back in time by the implicit midpoint rule, which keeps areas in a flow that does.
import type { Problem } from "./problem.js";
import { Meeting, type Rim } from "./rim.js";
import { largest, picked } from "./simplices.js";

/** Paths start this far towards the centre of a cell, so that none starts exactly on a wall or a corner. */
const NUDGE = 1e-8;
const MOST_ITERATIONS = 12;
const MOST_SLIDES = 64;
const MOST_SUBSTEPS = 2 ** 12;
const PROBES = 256;

/** Where some points were at the start of a step. Lists of lists run by axis. */
export interface Paths {
  /** The point in the domain where each was, or came in. */
  readonly origin: readonly Float64Array[];
  /** The same, but with the way that a path would have gone beyond the wall that it ended on. */
  readonly foot: readonly Float64Array[];
  /** How long it has been in the domain. */
  readonly age: Float64Array;
  /** The facet of the rim that it came in by, or -1. */
  readonly entry: Int32Array;
  /** Whether it came in or slid along a wall. */
  readonly metWall: Uint8Array;
}

/** How a step is cut up for following paths. */
export interface Pace {
  readonly substeps: number;
  /** The error that a foot may have. */
  readonly slack: number;
}

/** Thrown when the velocity is not finite, or the substeps are too long for it. */
export class LostPath extends Error {}

/** Follows paths on one mesh back from the end of one step. */
export class Tracer {
  readonly meetings: Uint8Array;
  private readonly roundOff: number;
  /** The part of a segment before the wall that `crossing` last found. */
  private share = 0;

  constructor(
    private readonly problem: Problem,
    private readonly rim: Rim,
    private readonly end: number,
    private readonly dt: number,
  ) {
    this.meetings = rim.meetings(end);
    this.roundOff = 1e-14 * Math.max(...rim.on.mesh.axes.flatMap(({ from, to }) => [-from, to]));
  }

  /** The first facet through which a segment leaves the mesh, or -1. */
  private crossing(x: number, y: number, toX: number, toY: number): number {
    const { roundOff, rim } = this;
    const { tree, ends, normal } = rim;
    const { xs, ys } = rim.on;
    // prettier-ignore
    const count = tree.search(Math.min(x, toX) - roundOff, Math.max(x, toX) + roundOff, Math.min(y, toY) - roundOff, Math.max(y, toY) + roundOff);
    let first = -1;
    for (let k = 0; k < count; k++) {
      const facet = tree.found[k], a = ends[2 * facet], b = ends[2 * facet + 1]; // prettier-ignore
      const nx = normal[0][facet], ny = normal[1][facet]; // prettier-ignore
      const before = (x - xs[a]) * nx + (y - ys[a]) * ny, after = (toX - xs[a]) * nx + (toY - ys[a]) * ny; // prettier-ignore
      if (before > roundOff || after <= roundOff) continue;
      const share = Math.max(0, before / (before - after));
      if (first >= 0 && share >= this.share) continue;
      const hitX = x + share * (toX - x), hitY = y + share * (toY - y); // prettier-ignore
      const pastA = (hitX - xs[a]) * ny - (hitY - ys[a]) * nx, pastB = (hitX - xs[b]) * ny - (hitY - ys[b]) * nx; // prettier-ignore
      if (Math.min(pastA, pastB) > roundOff || Math.max(pastA, pastB) < -roundOff) continue;
      first = facet;
      this.share = share;
    }
    return first;
  }

  /** Improves a guess at the velocities in the middle of a substep, for the points that have not come in. */
  private settle(paths: Paths, speeds: Float64Array[], t: number, dt: number, slack: number): void {
    const { origin, entry } = paths;
    const [middle, next] = [0, 1].map(() => origin.map(({ length }) => new Float64Array(length)));
    for (let iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
      for (let axis = 0; axis < 2; axis++) {
        const place = middle[axis], from = origin[axis], speed = speeds[axis]; // prettier-ignore
        for (let k = 0; k < place.length; k++) place[k] = from[k] - (dt / 2) * speed[k];
      }
      this.problem.velocity.at({ on: this.rim.on, place: middle, t }, next);
      let change = 0;
      for (let axis = 0; axis < 2; axis++) {
        const speed = speeds[axis], better = next[axis]; // prettier-ignore
        for (let k = 0; k < speed.length; k++) {
          const gap = Math.abs(better[k] - speed[k]);
          // Beyond a wall the formula need not have a value.
          if (entry[k] >= 0 || !(gap < Infinity)) continue;
          if (gap > change) change = gap;
          speed[k] = better[k];
        }
      }
      if (change * this.dt <= slack / 16) return;
    }
    throw new LostPath("the velocity changes too abruptly to be followed");
  }

  /** Moves the points back by a substep that ends `age` before the end of the step. */
  private move(paths: Paths, [wx, wy]: Float64Array[], age: number, dt: number): void {
    const { origin: [xs, ys], foot, entry } = paths; // prettier-ignore
    const { normal } = this.rim;
    for (let k = 0; k < xs.length; k++) {
      if (entry[k] >= 0) continue;
      let x = xs[k], y = ys[k], toX = x - dt * wx[k], toY = y - dt * wy[k], left = dt; // prettier-ignore
      let outX = 0, outY = 0; // prettier-ignore
      for (let slides = 1, facet; (facet = this.crossing(x, y, toX, toY)) >= 0; slides++) {
        x += this.share * (toX - x);
        y += this.share * (toY - y);
        left *= 1 - this.share;
        paths.metWall[k] = 1;
        if (this.meetings[facet] !== Meeting.slides) {
          entry[k] = facet;
          paths.age[k] = age + dt - left;
          outX = (paths.age[k] - this.dt) * wx[k];
          outY = (paths.age[k] - this.dt) * wy[k];
        }
        if (entry[k] >= 0 || slides === MOST_SLIDES) {
          [toX, toY] = [x, y];
          break;
        }
        const beyond = (toX - x) * normal[0][facet] + (toY - y) * normal[1][facet];
        toX -= beyond * normal[0][facet];
        toY -= beyond * normal[1][facet];
        outX += beyond * normal[0][facet];
        outY += beyond * normal[1][facet];
      }
      // Until the end of the trace, the foot is counted from the origin.
      const staysOut = entry[k] < 0 && (outX !== 0 || outY !== 0);
      foot[0][k] = outX + (staysOut ? foot[0][k] : 0);
      foot[1][k] = outY + (staysOut ? foot[1][k] : 0);
      xs[k] = toX;
      ys[k] = toY;
    }
  }

  /** The paths that end at some points, which lie in `cells`. */
  trace(heads: readonly Float64Array[], cells: ArrayLike<number>, { substeps, slack }: Pace): Paths {
    const { on } = this.rim;
    const count = cells.length;
    const speeds = this.problem.velocity.at({ on, place: heads, t: this.end });
    if (!speeds.every((speed) => largest(speed) < Infinity)) throw new LostPath("the velocity is not finite");
    const nudges = [on.xs, on.ys].map((coordinates, axis) => {
      const nudge = picked(on.means(coordinates), cells);
      for (let k = 0; k < count; k++) nudge[k] = NUDGE * (nudge[k] - heads[axis][k]);
      return nudge;
    });
    const origin = heads.map((head, axis) => head.map((x, k) => x + nudges[axis][k]));
    const foot = heads.map(() => new Float64Array(count));
    const [age, entry] = [new Float64Array(count).fill(this.dt), new Int32Array(count).fill(-1)];
    const paths: Paths = { origin, foot, age, entry, metWall: new Uint8Array(count) };
    const dt = this.dt / substeps;
    for (let substep = 0; substep < substeps; substep++) {
      if (this.problem.hasCurvedPaths) this.settle(paths, speeds, this.end - (substep + 0.5) * dt, dt, slack);
      this.move(paths, speeds, substep * dt, dt);
    }
    for (let axis = 0; axis < 2; axis++) {
      for (let k = 0; k < count; k++) {
        if (!paths.metWall[k]) origin[axis][k] -= nudges[axis][k];
        foot[axis][k] += origin[axis][k];
      }
    }
    return paths;
  }

  /**
   * The pace that keeps the feet of a sample of the vertices within a slack, as judged by halving the substeps.
   * @param slackFor Gives that slack for the longest way that the flow goes in the step.
   */
  pace(slackFor: (distance: number) => number): Pace {
    if (!this.problem.hasCurvedPaths) return { substeps: 1, slack: 0 };
    const { on } = this.rim;
    const count = Math.min(PROBES, on.xs.length);
    // Strides of the golden ratio do not fall in step with the rows of a grid.
    const sample = new Int32Array(count).map((_, k) =>
      count < PROBES ? k : ((k * 0.6180339887) % 1) * on.xs.length,
    );
    const place = [on.xs, on.ys].map((coordinates) => picked(coordinates, sample));
    const speeds = [0, 0.5, 1].flatMap((back) =>
      this.problem.velocity.at({ on, place, t: this.end - back * this.dt }),
    );
    const slack =
      slackFor(this.dt * Math.max(0, ...speeds.map(largest).filter(Number.isFinite))) + this.roundOff;
    let last: Paths | undefined;
    for (let substeps = 1; substeps <= MOST_SUBSTEPS; substeps *= 2) {
      const coarse = last;
      try {
        last = this.trace(place, picked(on.homes, sample), { substeps, slack });
      } catch (error) {
        if (!(error instanceof LostPath) || substeps === MOST_SUBSTEPS) throw error;
        last = undefined;
      }
      const fine = last;
      if (!coarse || !fine) continue;
      const gaps = fine.foot.map((foot, axis) =>
        largest(foot.map((x, k) => (fine.metWall[k] || coarse.metWall[k] ? 0 : x - coarse.foot[axis][k]))),
      );
      // The rule is of second order, so the coarse error is 4/3 of the gap.
      const needed = (substeps / 2) * Math.sqrt(((4 / 3) * Math.hypot(...gaps)) / slack);
      if (needed <= 4 * substeps) return { substeps: Math.max(substeps / 2, Math.ceil(needed)), slack };
    }
    throw new LostPath("the paths are too long to be followed");
  }
}
