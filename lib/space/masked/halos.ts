import { type ArrayRef, bytesOf, kernelNode, type Pass, type Phase } from "../../compile/ir.js";
import type { Partition, Pause } from "../../compile/partition.js";
import type { Expr } from "../../equation/expression.js";
import { nodesOf } from "../../equation/traverse.js";
import { BLOCK } from "../../mesh/mask.js";
import type { MaskHalos, Range, Slab } from "../../mesh/slab.js";
import { exchanger, keyOf, sidesOf } from "../grid/halos.js";
import type { MaskedLayout } from "./layout.js";

/** The array that a node reads in another row than the current one, if it does. */
function readElsewhere(node: Expr): ArrayRef[] {
  const meaning = kernelNode(node);
  return meaning?.type === "load" && meaning.array.rows !== undefined ? [meaning.array] : [];
}

/** The partition of a masked grid. Each rank has packed its own slab, so it runs the whole of every pass. */
export class MaskedPartition implements Partition {
  readonly firstRow = 0;

  constructor(
    private readonly layout: MaskedLayout,
    private readonly slab: Slab,
  ) {}

  own(pass: Pass): Pass {
    return pass;
  }

  rowsOf(): { count: number; origin: number } {
    const [{ rowCount }, { rank, layers }] = [this.layout, this.slab];
    return { count: rowCount * (layers.length - 1), origin: rowCount * rank };
  }

  private exchange(arrays: readonly ArrayRef[]): Pause | undefined {
    const { heap, kept } = this.layout;
    const { edges, copies } = kept.mask.halos as MaskHalos;
    const sides = sidesOf(this.slab, true, kept.axes[kept.axes.length - 1].periodic);
    const halos = [...new Map(arrays.map((array) => [keyOf(array), array])).values()].map((array) => {
      const inBytes = ([from, to]: Range): Range => [
        from * BLOCK * bytesOf(array),
        to * BLOCK * bytesOf(array),
      ];
      return { array, sides, edges: edges.map(inBytes), copies: copies.map(inBytes) };
    });
    return exchanger(heap, halos);
  }

  exchangeFor(phase: Phase): Pause | undefined {
    // The copies round the first axis also go through tables, but stay within their rows.
    const stores = phase
      .flatMap((pass) => pass.stores)
      .filter(({ target }) => readElsewhere(target).length === 0);
    const arrays = nodesOf(stores.map(({ value }) => value)).flatMap(readElsewhere);
    return this.exchange(arrays.filter(({ traits }) => traits));
  }

  /** Fills the copies in an array that passes do not change. */
  spread(array: ArrayRef): void {
    this.exchange([array])?.(() => 0);
  }
}
