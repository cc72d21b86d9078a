// Fields as other programs want them: scalars, and whole vectors and tensors.
import { InputError } from "../../common/errors.js";
import type { Axis } from "../../mesh/grid.js";
import type { Samples } from "../../space/discretization.js";
import type { Field } from "../field.js";

/** A scalar, vector or tensor over the mesh. */
export interface Quantity {
  readonly name: string;
  /** The number of indices. */
  readonly rank: number;
  /** What each index runs over. */
  readonly directions: readonly string[];
  /** By the letters of their indices: "", "x" or "xy". A tensor's go row by row. */
  readonly parts: ReadonlyMap<string, Samples>;
}

/** The letters of the components of a vector or tensor. */
export function indicesOf(directions: readonly string[], rank: number): string[] {
  return rank === 1 ? [...directions] : directions.flatMap((row) => directions.map((column) => row + column));
}

/** The vector or tensor that a field such as `v.x` is a part of, if all its parts are there. */
function wholeOf(field: Field, all: ReadonlyMap<string, Field>): Quantity | undefined {
  const [, name, own] = /^(.+)\.(\w+)$/u.exec(field.name) ?? [];
  if (!name || all.has(name)) return undefined;
  const { directions } = field.scope;
  const rank = [1, 2].find((count) => indicesOf(directions, count).includes(own));
  if (!rank) return undefined;
  const mirrored = directions.flatMap((row) => directions.map((column) => column + row));
  const isSymmetric = rank === 2 && field.scope.kindOf(name) === "symmetric tensor";
  const parts = new Map<string, Samples>();
  for (const [k, index] of indicesOf(directions, rank).entries()) {
    const part = all.get(`${name}.${index}`) ?? (isSymmetric ? all.get(`${name}.${mirrored[k]}`) : undefined);
    if (part?.components.length !== 1) return undefined;
    parts.set(index, part.samples);
  }
  return { name, rank, directions, parts };
}

/** Some snapshots of one moment, with the components of vectors and tensors put together. */
export function quantitiesOf(fields: readonly Field[]): Quantity[] {
  const all = new Map(fields.map((field) => [field.name, field]));
  const found = fields.map((field): Quantity => {
    const { name, components, directions } = field;
    if (components.length === 1)
      return wholeOf(field, all) ?? { name, rank: 0, directions: [], parts: new Map([["", components[0]]]) };
    if (components.length !== directions.length)
      throw new InputError(`${name} has ${components.length} components. Save each as a field of its own.`);
    return { name, rank: 1, directions, parts: new Map(components.map((part, k) => [directions[k], part])) };
  });
  return [...new Map(found.map((quantity) => [quantity.name, quantity])).values()];
}

/** Which of the three directions of space a name stands for. Unless all the axes are x, y or z, they go in order. */
export function slotOf(name: string, axes: readonly Axis[]): number {
  const names = axes.map((axis) => axis.name);
  const isCartesian = names.every((own) => /^[xyz]$/.test(own));
  return (isCartesian || !names.includes(name) ? ["x", "y", "z"] : names).indexOf(name);
}
