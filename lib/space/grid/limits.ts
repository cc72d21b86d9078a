// Integrals between limits along an axis, as differences of a running sum.
import { InputError } from "../../common/errors.js";
import { type ArrayMap, type Formula, placesIn, stridesOf } from "./arrays.js";
import type { GridPoints } from "./points.js";

/** Gauss's three points on [0, 1] and their weights, exact for the interpolants of every order. */
const GAUSS = [[0.5 - Math.sqrt(0.15), 5 / 18], [0.5, 4 / 9], [0.5 + Math.sqrt(0.15), 5 / 18]]; // prettier-ignore

/** A weighted sum of the values on a line. */
interface Rule {
  readonly indices: readonly number[];
  readonly weights: readonly number[];
}

/** The integral from the low end up to a limit: whole periods, whole cells, and a part of the next. */
interface Reach extends Rule {
  readonly turns: number;
  readonly cell: number;
}

/** The integral over the first `part` of a cell: of its own value, or of the interpolant between nodes. */
function ruleOver(points: GridPoints, axis: number, cell: number, part: number): Rule {
  const { from, spacing } = points.axes[axis];
  if (points.centring === "cells") return { indices: [cell], weights: [part * spacing] };
  const totals = new Map<number, number>();
  for (const [place, share] of GAUSS) {
    for (const [index, weight] of points.interpolation(axis, from + (cell + part * place) * spacing))
      totals.set(index, (totals.get(index) ?? 0) + weight * share * part * spacing);
  }
  return { indices: [...totals.keys()], weights: [...totals.values()] };
}

function reachOf(points: GridPoints, axis: number, limit: number): Reach {
  const { from, spacing, cells, periodic } = points.axes[axis];
  const place = (limit - from) / spacing;
  const turns = periodic ? Math.floor(place / cells) : 0;
  const within = Math.min(Math.max(place - turns * cells, 0), cells);
  const cell = Math.min(Math.floor(within), cells - 1);
  return { turns, cell, ...ruleOver(points, axis, cell, within - cell) };
}

/**
 * The integral along an axis between two formulas in its coordinate. Limits go round a periodic axis, and end at a wall.
 * @param shapes Those of the integrand and of the result, which lacks the axis if the limits are fixed.
 */
export function integratorBetween(
  points: GridPoints,
  [shape, resultShape]: readonly (readonly number[])[],
  axis: number,
  limits: readonly Formula[],
): ArrayMap {
  const { cells, name } = points.axes[axis];
  const [starts, resultStarts] = [shape, resultShape].map((own) =>
    placesIn(own.with(axis, 1), stridesOf(own)),
  );
  const stride = stridesOf(shape)[axis];
  const wholes = Array.from({ length: cells }, (_, cell) => ruleOver(points, axis, cell, 1));
  const [running, result] = [cells + 1, starts.length * resultShape[axis]].map(
    (size) => new Float64Array(size),
  );
  const reaches: Reach[][] = [];
  const locate = (limit: Formula): Reach[] =>
    Array.from(points.coordinates[axis].subarray(0, resultShape[axis]), (x) => {
      const value = limit.at(shape.map(() => x));
      if (Number.isFinite(value)) return reachOf(points, axis, value);
      limit.forget();
      throw new InputError(`A limit of an integral along ${name} is ${value}. It must be a finite number.`);
    });
  const applied = ({ indices, weights }: Rule, values: Float64Array, start: number): number => {
    let total = 0;
    for (let k = 0; k < indices.length; k++) total += weights[k] * values[start + indices[k] * stride];
    return total;
  };
  const upTo = (reach: Reach, values: Float64Array, start: number): number =>
    reach.turns * running[cells] + running[reach.cell] + applied(reach, values, start);
  return (values) => {
    limits.forEach((limit, k) => limit.hasChanged() && (reaches[k] = locate(limit)));
    const [low, high] = reaches;
    starts.forEach((start, line) => {
      for (let cell = 0; cell < cells; cell++)
        running[cell + 1] = running[cell] + applied(wholes[cell], values, start);
      for (let k = 0; k < low.length; k++)
        result[resultStarts[line] + k * stride] = upTo(high[k], values, start) - upTo(low[k], values, start);
    });
    return result;
  };
}
