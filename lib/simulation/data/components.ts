// Data for a vector or a tensor.
import { InputError } from "../../common/errors.js";
import { finiteNumber } from "../../common/options.js";
import { rankOf } from "../../equation/kinds.js";
import { isSpatialData, type SpatialData } from "../../equation/model.js";
import type { Scope } from "../../equation/scope.js";
import type { PointSet } from "../../space/discretization.js";
import { indicesOf } from "../exports/quantities.js";
import { Field } from "../field.js";
import { valuesAt } from "../spatial-data.js";

/** The values of each stored part of an unknown, from a field or a list of components. A symmetric tensor takes the symmetric part. */
export function componentsAt(
  name: string,
  label: string,
  data: SpatialData,
  scope: Scope,
  pointsOf: (part: string) => PointSet,
): Float64Array[] {
  const [{ directions }, kind] = [scope, scope.kindOf(name)];
  const indices = indicesOf(directions, rankOf(kind));
  const entriesOf = (list: unknown): unknown[] => {
    if (Array.isArray(list) && list.length === directions.length) return list;
    throw new InputError(
      `${name} is a ${kind}, so ${label} must be 0, a list of its components, or such a field.`,
    );
  };
  const given =
    data instanceof Field && data.components.length === indices.length
      ? indices.map((index) => data.component(index))
      : entriesOf(data).flatMap((row) => (rankOf(kind) === 2 ? entriesOf(row) : [row]));
  return scope.partsOf(name).map((part) => {
    const [index, points] = [part.replace(/^.*\.|_t+$/g, ""), pointsOf(part)];
    const read = (own: string): Float64Array => {
      const [entry, ownLabel] = [given[indices.indexOf(own)], `${label}.${own}`];
      if (typeof entry === "string")
        throw new InputError(`${ownLabel} is text, beside components that are data. Write it as a function.`);
      return isSpatialData(entry)
        ? valuesAt(ownLabel, entry, points)
        : new Float64Array(points.count).fill(finiteNumber(ownLabel, entry));
    };
    if (kind !== "symmetric tensor") return read(index);
    const [row, column] = [
      Math.floor(indices.indexOf(index) / directions.length),
      indices.indexOf(index) % directions.length,
    ];
    const mirrored = read(directions[column] + directions[row]);
    return read(index).map((value, k) => (value + mirrored[k]) / 2);
  });
}
