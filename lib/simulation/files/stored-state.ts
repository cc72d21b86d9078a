import { listOf } from "../../common/errors.js";
import type { Discretization } from "../../space/discretization.js";
import type { Vector } from "../../space/system.js";
import type { Progress } from "../../time/stepper.js";

/** By field: the scheme's own unknowns, in the order of its points. */
export type StoredVector = ReadonlyMap<string, Float64Array>;

/** Where a simulation stands, as a file holds it. */
export interface StoredState extends Omit<Progress, "vector"> {
  readonly parameters: ReadonlyMap<string, number | Float64Array>;
  readonly fields: StoredVector;
  /** Counts the changes from outside, on which the draws of random() in set() depend. */
  readonly changes: number;
  readonly bounds?: { readonly iterations: number; readonly multipliers: readonly Float64Array[] };
}

/** A copy of a vector that does not depend on how it lies in memory. */
export function storeVector({ system, storage }: Discretization, vector: Vector): StoredVector {
  return new Map(system.fields.map((name, field) => [name, storage.readField(vector, field)]));
}

/** Overwrites a vector with one that was stored. */
export function restoreVector(
  { system, storage }: Discretization,
  vector: Vector,
  stored: StoredVector,
): Vector {
  system.fields.forEach((name, field) => {
    const values = stored.get(name);
    if (values?.length !== storage.count)
      throw new RangeError(`the values of ${listOf(stored.keys())} do not fit the model and the mesh.`);
    storage.writeField(vector, field, values);
  });
  return vector;
}

/** A copy of a state. Where the mesh adapts, the values are in the progress. */
export function storeState(
  discretization: Discretization,
  { vector, ...progress }: Progress,
  parameters: StoredState["parameters"],
): Omit<StoredState, "changes"> {
  const { bounded } = discretization.system;
  return {
    ...progress,
    memory: { ...progress.memory },
    parameters,
    fields: progress.adapted ? new Map() : storeVector(discretization, vector),
    bounds: bounded && {
      iterations: bounded.iterations,
      multipliers: bounded.fields.map((field) => bounded.multipliersOf(field).slice()),
    },
  };
}

/** Writes all of a stored state but its parameters, and returns its progress. */
export function restoreState(discretization: Discretization, vector: Vector, stored: StoredState): Progress {
  const { t, steps, rejected, evaluations, dt, memory, adapted, fields, bounds } = stored;
  if (![t, steps, rejected, evaluations, dt].every(Number.isFinite))
    throw new RangeError("the time or the count of steps is not a number.");
  if (!adapted) restoreVector(discretization, vector, fields);
  const { bounded } = discretization.system;
  if (bounded && bounds) {
    bounded.iterations = bounds.iterations;
    bounded.fields.forEach((field, k) => bounded.multipliersOf(field).set(bounds.multipliers[k]));
  }
  return { vector, t, steps, rejected, evaluations, dt, memory: { ...memory }, adapted };
}
