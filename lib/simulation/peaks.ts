import { checkOptions, finiteNumber, optional } from "../common/options.js";
import type { Samples } from "../space/discretization.js";
import { Table } from "./table.js";

/** Which local maxima count as peaks. */
export interface PeakOptions {
  /** The value that a peak must exceed. */
  above?: number;
  /** How far one must at least descend from a peak to reach a higher one. Default: enough to ignore round-off. */
  prominence?: number;
}

/** Finds peaks by lowering a level: a hill appears at its summit, and ends where it joins a higher one. */
export function findPeaks({ points, values }: Samples, options: PeakOptions): Table {
  checkOptions("peaks()", options, ["above", "prominence"]);
  const order = Array.from(values.keys())
    .filter((index) => Number.isFinite(values[index]))
    .sort((a, b) => values[b] - values[a]);
  const [highest, lowest] = [values[order[0]], values[order[order.length - 1]]];
  const above = optional(finiteNumber, "above", options.above) ?? -Infinity;
  const least =
    optional(finiteNumber, "prominence", options.prominence) ??
    1e-10 * Math.max(Math.abs(highest), Math.abs(lowest));

  const summits = new Int32Array(values.length).fill(-1);
  const summitOf = (index: number): number => {
    while (summits[index] !== index) index = summits[index] = summits[summits[index]];
    return index;
  };
  const prominences = new Map<number, number>();
  for (const index of order) {
    const hills = new Set(
      points
        .neighbours(index)
        .filter((other) => summits[other] >= 0)
        .map(summitOf),
    );
    const [tallest = index, ...lower] = [...hills].sort((a, b) => values[b] - values[a] || a - b);
    if (tallest === index) prominences.set(index, values[index] - lowest);
    for (const summit of lower) prominences.set(summit, values[summit] - values[index]);
    for (const joined of [index, ...lower]) summits[joined] = tallest;
  }

  const peaks = [...prominences].filter(
    ([index, prominence]) => values[index] > above && prominence > 0 && prominence >= least,
  );
  const places = new Map<number, number[]>(peaks.map(([index]) => [index, []]));
  points.forEach((point, index) => places.get(index)?.push(...point));
  return new Table(
    new Map([
      ...points.axes.map(({ name }, axis): [string, number[]] => [
        name,
        [...places.values()].map((place) => place[axis]),
      ]),
      ["value", peaks.map(([index]) => values[index])],
      ["prominence", peaks.map(([, prominence]) => prominence)],
    ]),
  );
}
