import { load, scalarAt, type Store } from "../compile/ir.js";
import { Machine } from "../compile/machine.js";
import { type Expr, Trait } from "../equation/expression.js";
import type { Heap } from "../runtime/heap.js";
import { launchAlone } from "../runtime/team.js";
import type { Storage } from "./discretization.js";
import type { Entry, Operation, Update, Vector } from "./system.js";

/** Vectors that hold each field's values in one run, and compiled loops over them. */
export class FlatVectors implements Storage {
  readonly machine: Machine;

  /** @param count The values of one field. */
  constructor(
    readonly heap: Heap,
    readonly count: number,
  ) {
    this.machine = new Machine(heap, launchAlone, count);
  }

  /** A field's values in a vector. */
  valuesOf(vector: Vector, field = 0): Float64Array {
    return this.heap.view(vector + 8 * field * this.count, this.count);
  }

  readField(vector: Vector, field: number): Float64Array {
    return this.valuesOf(vector, field).slice();
  }

  writeField(vector: Vector, field: number, values: ArrayLike<number>): void {
    this.valuesOf(vector, field).set(values);
  }

  /** The load of a field's values from a vector that stays where it is. */
  fixed(vector: Vector, field = 0): Expr {
    return load({ address: vector + 8 * field * this.count, strides: [1], traits: Trait.state });
  }

  /** A field's unknown at the current point. */
  entryOf(field: number): Entry {
    return {
      field,
      vector: (slot) => load({ slot, address: 8 * field * this.count, strides: [1], traits: Trait.state }),
      scalar: (index) => this.machine.scalar(index),
    };
  }

  /** Compiles one update per field into a single loop. */
  operation(updates: readonly Update[]): Operation {
    const { heap, machine } = this;
    const count = updates.reduce((total, { reduce = [] }) => total + reduce.length, 0);
    const results = heap.view(heap.allocate(count), count);
    let next = 0;
    const stores = updates.flatMap(({ assign = [], reduce = [] }, field): Store[] => [
      ...assign.map(([slot, value]) => ({ target: this.entryOf(field).vector(slot), value })),
      ...reduce.map(([kind, value]) => ({
        target: scalarAt(results.byteOffset + 8 * next++, Trait.state),
        value,
        reduce: kind,
      })),
    ]);
    const routine = machine.compile([[{ box: [[0, this.count]], stores }]]);
    return (vectors, scalars) => {
      machine.vectors.set(vectors);
      machine.scalars.set(scalars);
      routine();
      return results;
    };
  }
}

/** The values that some updates compute. */
export function valuesOfUpdates(updates: readonly Update[]): Expr[] {
  return updates.flatMap(({ assign = [], reduce = [] }) => [...assign, ...reduce].map(([, value]) => value));
}
