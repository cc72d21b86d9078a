import { InputError } from "../common/errors.js";
import { checkOptions, finiteNumber, optional } from "../common/options.js";
import type { Samples } from "../space/discretization.js";
import { Table } from "./table.js";

/** Which points belong to a region. Give one bound, or both. */
export interface RegionOptions {
  /** The value that a point must exceed. */
  above?: number;
  /** The value that a point must stay under. */
  below?: number;
}

/** Finds the connected parts of the set where a field lies within bounds, by flooding each in turn. */
export function findRegions({ points, values }: Samples, options: RegionOptions): Table {
  checkOptions("regions()", options, ["above", "below"]);
  const above = optional(finiteNumber, "above", options.above) ?? -Infinity;
  const below = optional(finiteNumber, "below", options.below) ?? Infinity;
  if (above === -Infinity && below === Infinity)
    throw new InputError("regions() needs a bound, such as { above: 0.5 }.");
  if (above >= below)
    throw new InputError(`No value is above ${above} and below ${below}. Swap the two bounds.`);

  const isWaiting = Uint8Array.from(values, (value) => Number(value > above && value < below));
  const regions: { size: number; integral: number }[] = [];
  for (let seed = isWaiting.indexOf(1); seed >= 0; seed = isWaiting.indexOf(1, seed)) {
    const [region, members] = [{ size: 0, integral: 0 }, [seed]];
    isWaiting[seed] = 0;
    for (const index of members) {
      const weight = points.weightAt(index);
      region.size += weight;
      region.integral += weight * values[index];
      for (const other of points.neighbours(index)) {
        if (isWaiting[other]) members.push(other);
        isWaiting[other] = 0;
      }
    }
    regions.push(region);
  }
  regions.sort((a, b) => b.size - a.size);
  return new Table(
    new Map((["size", "integral"] as const).map((name) => [name, regions.map((region) => region[name])])),
  );
}
