// What the flow brings to a mesh in one step: W(x) = u(foot of x).
import { edgesOf } from "../../../mesh/topology.js";
import { Overlay } from "./overlay.js";
import type { Pace, Paths, Tracer } from "./paths.js";
import type { Problem } from "./problem.js";
import { Meeting, type Rim } from "./rim.js";
import { between, type Linear, picked } from "./simplices.js";

/** Beside paths that graze a wall, feet are torn apart. An image that bends by this part of its cell is not used. */
const MOST_BEND = 0.1;
/** The mean square over a cell of a parabola on each edge, for a height of one at their middles. */
export const BULGE = 8 / 15;

/** One step, before a mesh is chosen for its end. */
export interface Leg {
  readonly problem: Problem;
  readonly old: Linear;
  readonly t: number;
  readonly dt: number;
}

/** W on a mesh. */
export interface Carried {
  /** Those of the vertices, and W there. */
  readonly paths: Paths;
  readonly values: Float64Array;
  /** By corner of each cell in turn: the linear function nearest to W in that cell. */
  readonly fit: Float64Array;
  /** By cell: the mean square of what that misses. */
  readonly misfit: Float64Array;
}

/** W at the heads of some paths. */
function valuesOf(leg: Leg, rim: Rim, tracer: Tracer, paths: Paths, heads: Heads): Float64Array {
  const { problem, old, t, dt } = leg;
  const { origin, entry, age } = paths;
  const values = new Float64Array(entry.length);
  const [entered, given]: number[][] = [[], []];
  for (let k = 0; k < values.length; k++) {
    if (entry[k] >= 0) entered.push(k);
    if (entry[k] >= 0 && tracer.meetings[entry[k]] === Meeting.takesValue) given.push(k);
    else values[k] = old.on.valueAt(old.values, origin[0][k], origin[1][k]);
  }
  const [walls] = rim.evaluate("value", picked(entry, given), {
    place: origin.map((part) => picked(part, given)),
    t: picked(age, given).map((since) => t + dt - since),
  });
  given.forEach((k, at) => (values[k] = walls[at]));
  if (!problem.reacts) return values;
  // The step lets reactions act for all of dt, so take back what they would do before the path came in.
  const [rates, slopes] = problem.reaction.at({
    on: rim.on,
    place: heads.place.map((part) => picked(part, entered)),
    t: t + dt,
    value: picked(values, entered),
    cells: picked(heads.cells, entered),
  });
  entered.forEach(
    (k, at) => (values[k] -= ((dt - age[k]) * rates[at]) / (1 - age[k] * Math.min(0, slopes[at]))),
  );
  return values;
}

interface Heads {
  readonly place: readonly Float64Array[];
  readonly cells: ArrayLike<number>;
}

/** By edge: the squares of how far its middle's foot, and W there, are from the means over its ends. */
function bendsOf(
  leg: Leg,
  rim: Rim,
  tracer: Tracer,
  pace: Pace,
  ends: Omit<Carried, "fit" | "misfit">,
  isEverywhere: boolean,
): Float64Array[] {
  const { on } = rim;
  const { count, numbers, perCell, first } = edgesOf(on.mesh);
  const isWanted = new Uint8Array(count);
  for (let cell = 0, at = 0; cell < on.count; cell++, at += on.corners) {
    let wants = isEverywhere;
    for (let k = at; k < at + on.corners; k++) wants ||= ends.paths.metWall[on.cells[k]] === 1;
    for (let k = 0; wants && k < perCell; k++) isWanted[numbers[perCell * cell + k]] = 1;
  }
  const wanted: number[] = [];
  for (let edge = 0; edge < count; edge++) if (isWanted[edge]) wanted.push(edge);
  const all = on.edgeEnds();
  const pairs = new Int32Array(2 * wanted.length).map((_, k) => all[2 * wanted[k >> 1] + (k & 1)]);
  const cells = wanted.map((edge) => Math.floor(first[edge] / perCell));
  const heads = { place: [between(on.xs, pairs), between(on.ys, pairs)], cells };
  const paths = tracer.trace(heads.place, cells, pace);
  const values = valuesOf(leg, rim, tracer, paths, heads);
  const [xs, ys, levels] = [...ends.paths.foot, ends.values].map((part) => between(part, pairs));
  const [inPlace, inValue] = [new Float64Array(count), new Float64Array(count)];
  wanted.forEach((edge, k) => {
    inPlace[edge] = (paths.foot[0][k] - xs[k]) ** 2 + (paths.foot[1][k] - ys[k]) ** 2;
    inValue[edge] = (values[k] - levels[k]) ** 2;
  });
  return [inPlace, inValue];
}

/**
 * Takes each cell back to the straight cell between the feet of its corners, and integrates the old function over
 * that exactly. Where the cell came in through a wall, W is interpolated between the corners.
 * @param isJudged Whether the misfit must count the bending of every cell.
 */
export function carry(leg: Leg, rim: Rim, tracer: Tracer, pace: Pace, isJudged: boolean): Carried {
  const { on } = rim;
  const { corners, cells } = on;
  const heads = { place: [on.xs, on.ys], cells: on.homes };
  const paths = tracer.trace(heads.place, heads.cells, pace);
  const values = valuesOf(leg, rim, tracer, paths, heads);
  const [inPlace, inValue] = bendsOf(
    leg,
    rim,
    tracer,
    pace,
    { paths, values },
    isJudged && leg.problem.bendsLines,
  );
  const { numbers, perCell } = edgesOf(on.mesh);
  const { origin: [originX, originY], foot: [footX, footY], entry } = paths; // prettier-ignore
  const overlay = new Overlay(leg.old);
  const { moments, levels, xs, ys } = overlay;
  const [fit, misfit] = [new Float64Array(cells.length), new Float64Array(on.count)];
  for (let cell = 0, at = 0; cell < on.count; cell++, at += corners) {
    let entered = 0, bend = 0, bulge = 0; // prettier-ignore
    for (let k = 0; k < corners; k++) {
      const vertex = cells[at + k];
      xs[k] = footX[vertex];
      ys[k] = footY[vertex];
      fit[at + k] = levels[k] = values[vertex];
      if (entry[vertex] >= 0 || xs[k] !== originX[vertex] || ys[k] !== originY[vertex]) entered++;
    }
    for (let k = perCell * cell; k < perCell * (cell + 1); k++) {
      bend += inPlace[numbers[k]] / perCell;
      bulge += inValue[numbers[k]] / perCell;
    }
    if (entered === corners || (entered > 0 && bend > (MOST_BEND * on.width(cell)) ** 2)) {
      misfit[cell] = BULGE * bulge;
      continue;
    }
    overlay.integrate();
    const mean = (moments[0] + moments[1] + moments[2]) / (corners + 1);
    let rest = overlay.square;
    for (let k = 0; k < corners; k++) {
      const part = corners * (corners + 1) * (moments[k] - mean);
      fit[at + k] += part;
      rest -= part * moments[k];
    }
    misfit[cell] =
      Math.max(0, rest) + BULGE * (bend * overlay.steepness + bulge * Math.abs(1 - overlay.covered));
  }
  return { paths, values, fit, misfit };
}
