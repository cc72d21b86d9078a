// A grid in slabs. Passes still speak of the whole grid; each rank runs its own layers, and keeps copies of those beside them.
import { InputError } from "../../common/errors.js";
import { type ArrayRef, kernelNode, type Pass, type Phase, type Store, valuesOf } from "../../compile/ir.js";
import type { Partition, Pause } from "../../compile/partition.js";
import { peelFully } from "../../compile/peel.js";
import { nodesOf } from "../../equation/traverse.js";
import { ownRange, type Range, type Slab } from "../../mesh/slab.js";
import type { Heap } from "../../runtime/heap.js";
import { NOBODY } from "../../runtime/mpi.js";
import { mpiFor } from "../../runtime/ranks.js";
import type { Layout } from "./layout.js";

/** The bytes of an array, counted from its address, that the ranks on its low and high side copy, and their own. */
export interface Halo {
  readonly array: ArrayRef;
  readonly edges: readonly Range[];
  readonly copies: readonly Range[];
  /** The ranks on those sides. */
  readonly sides: readonly number[];
}

/** The ranks beside a slab: across the cuts, round the ends of the axis, or both. */
export function sidesOf({ rank, layers }: Slab, acrossCuts: boolean, roundEnds: boolean): number[] {
  const size = layers.length - 1;
  return [rank - 1, rank + 1].map((other) =>
    (other < 0 || other === size ? roundEnds : acrossCuts) ? (other + size) % size : NOBODY,
  );
}

/** What brings the copies in some arrays up to date, if there are any. */
export function exchanger(heap: Heap, halos: readonly Halo[]): Pause | undefined {
  if (halos.length === 0) return undefined;
  return (vectorIn) => {
    const mpi = mpiFor("the edges of a slab");
    for (const { array, edges, copies, sides } of halos) {
      const start = array.address + (array.slot === undefined ? 0 : vectorIn(array.slot));
      const bytes = ([from, to]: Range): Uint8Array => heap.bytes(start + from, to - from);
      mpi.pass(bytes(edges[0]), sides[0], bytes(copies[1]), sides[1]);
      mpi.pass(bytes(edges[1]), sides[1], bytes(copies[0]), sides[0]);
    }
  };
}

/** Tells arrays apart. */
export const keyOf = ({ slot, address }: ArrayRef): string => `${slot} ${address}`;

/** The partition of a whole grid. */
export class GridPartition implements Partition {
  readonly firstRow: number;
  private readonly axis: number;

  constructor(
    private readonly layout: Layout,
    private readonly slab: Slab,
  ) {
    this.firstRow = slab.layers[slab.rank];
    this.axis = layout.box.length - 1;
  }

  /** The array and the layer of ghosts that a store copies round the last axis, if it does that. */
  private wrapOf({ target }: Store): [ArrayRef, number][] {
    const meaning = kernelNode(target);
    const isPeriodic = this.layout.points.axes[this.axis].periodic;
    return isPeriodic && meaning?.type === "load" && meaning.offset[this.axis]
      ? [[meaning.array, Math.abs(meaning.offset[this.axis])]]
      : [];
  }

  private unwrapped({ box, stores }: Pass): Pass {
    return { box, stores: stores.filter((store) => this.wrapOf(store).length === 0) };
  }

  own(pass: Pass): Pass {
    return pass.box.length === 1 ? pass : { ...this.unwrapped(pass), box: this.layout.ownPart(pass.box) };
  }

  rowsOf({ box }: Pass): { count: number; origin: number } {
    const [from, to] = box[this.axis];
    return { count: to - from, origin: -from };
  }

  /** The changing arrays that a pass reads across any cut, and how far. */
  private readsOf(pass: Pass): [ArrayRef, number][] {
    const [from, to] = pass.box[this.axis];
    return nodesOf(valuesOf([pass])).flatMap((node) => {
      const meaning = kernelNode(node);
      if (meaning?.type !== "load" || meaning.array.firstRow === undefined || !meaning.array.traits)
        return [];
      const steps = meaning.offset[this.axis];
      return this.slab.layers.slice(1, -1).map((cut): [ArrayRef, number] => {
        const up = from < cut ? Math.min(to, cut) + steps - cut : 0;
        return [meaning.array, Math.max(up, to > cut ? cut - Math.max(from, cut) - steps : 0)];
      });
    });
  }

  private halosOf(reads: readonly [ArrayRef, number][], sides: readonly number[]): Halo[] {
    const { ghosts, strides } = this.layout;
    const { layers } = this.slab;
    const deepest = new Map<string, [ArrayRef, number]>();
    for (const [array, depth] of reads)
      if (depth > (deepest.get(keyOf(array))?.[1] ?? 0)) deepest.set(keyOf(array), [array, depth]);
    const [low, high] = ownRange(this.slab, layers);
    const padding = ghosts * strides.slice(0, -1).reduce((a, b) => a + b);
    const startOf = (layer: number): number => 8 * ((layer - low) * strides[this.axis] - padding);
    return [...deepest.values()].map(([array, depth]) => {
      if (depth > ghosts || layers.some((cut, rank) => cut - layers[rank - 1] < depth))
        throw new InputError(
          `A term reads ${depth} layers into the next slab, which is too far. Use fewer ranks, or split: false.`,
        );
      const from = (layer: number): Range => [startOf(layer), startOf(layer + depth)];
      return { array, sides, edges: [low, high - depth].map(from), copies: [low - depth, high].map(from) };
    });
  }

  exchangeFor(phase: Phase): Pause | undefined {
    const passes = phase.filter(({ box }) => box.length > 1);
    const wraps = passes.flatMap(({ stores }) => stores.flatMap((store) => this.wrapOf(store)));
    const reads = passes
      .flatMap((pass) => peelFully(this.unwrapped(pass)))
      .flatMap((pass) => this.readsOf(pass));
    return exchanger(this.layout.heap, [
      ...this.halosOf(wraps, sidesOf(this.slab, false, true)),
      ...this.halosOf(reads, sidesOf(this.slab, true, false)),
    ]);
  }

  /** Fills the copies in an array that passes do not change. */
  spread(array: ArrayRef): void {
    const { heap, ghosts } = this.layout;
    exchanger(heap, this.halosOf([[array, ghosts]], sidesOf(this.slab, true, false)))?.(() => 0);
  }
}
