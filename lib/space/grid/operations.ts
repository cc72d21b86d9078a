import { load, type Pass, scalarAt, type Store } from "../../compile/ir.js";
import type { Routine } from "../../compile/machine.js";
import { Trait } from "../../equation/expression.js";
import type { Entry, Operation, Update } from "../system.js";
import type { Stencils } from "./stencils.js";

/** A field's unknown at the current point. */
export function entryOf({ layout, machine }: Stencils, field: number): Entry {
  return {
    field,
    vector: (slot) => load(layout.field(slot, field)),
    scalar: (index) => machine.scalar(index),
  };
}

/** An operation that sets the arguments and runs one or two routines. */
export function calling(
  { machine }: Stencils,
  results: Float64Array,
  routine: Routine,
  first?: Routine,
): Operation {
  return (vectors, scalars) => {
    for (let k = 0; k < vectors.length; k++) machine.vectors[k] = vectors[k];
    for (let k = 0; k < scalars.length; k++) machine.scalars[k] = scalars[k];
    first?.();
    routine();
    return results;
  };
}

/** Compiles one update per field into a single loop. `prepare` is given that loop and returns what precedes it. */
export function compileUpdates(
  stencils: Stencils,
  updates: readonly Update[],
  prepare?: (pass: Pass) => Routine,
): Operation {
  const { layout, machine } = stencils;
  const count = updates.reduce((total, update) => total + (update.reduce?.length ?? 0), 0);
  const results = layout.heap.view(layout.heap.allocate(count), count);
  let next = 0;
  const stores = updates.flatMap(({ assign = [], reduce = [] }, field): Store[] => [
    ...assign.map(([slot, value]) => ({ target: load(layout.field(slot, field)), value })),
    ...reduce.map(([kind, value]) => ({
      target: scalarAt(results.byteOffset + 8 * next++, Trait.state),
      value,
      reduce: kind,
    })),
  ]);
  const pass = { box: layout.box, stores };
  return calling(stencils, results, machine.compile([[pass]]), prepare?.(pass));
}
