// Runs passes that are written for the whole grid on the stored blocks alone.
import { NEUTRAL } from "../../compile/loops.js";
import { type ArrayRef, index, kernelNode, load, type Pass, type Phase, valuesOf } from "../../compile/ir.js";
import { Machine, POINTS_PER_BAND, type Routine } from "../../compile/machine.js";
import type { Partition } from "../../compile/partition.js";
import { add, type Expr, isOperation, select, ZERO } from "../../equation/expression.js";
import { nodesOf, rewriter } from "../../equation/traverse.js";
import { BLOCK, KEPT, openBit, WRAP } from "../../mesh/mask.js";
import type { Launcher } from "../../runtime/team.js";
import type { MaskedLayout } from "./layout.js";

/** A machine for a masked grid. It sweeps the blocks in the order of memory, and finds other rows through tables. */
export class MaskedMachine extends Machine {
  constructor(
    private readonly layout: MaskedLayout,
    launch: Launcher,
    partition?: Partition,
  ) {
    super(layout.heap, launch, layout.rowCount, partition);
  }

  override compile(phases: readonly Phase[], repeated = true): Routine {
    let routine: Routine | undefined;
    return () => (routine ??= super.compile(this.packed(phases), repeated))();
  }

  /** No axis may be periodic. */
  override compileTiled(phases: readonly Phase[], steps: number): Routine {
    const band = Math.ceil(POINTS_PER_BAND / (BLOCK * this.layout.perRow));
    let routine: Routine | undefined;
    return () =>
      (routine ??= this.build(this.packed(phases), true, { steps, band, reach: this.reachOf(phases) }))();
  }

  /** How many of the shared rows away some passes can read. */
  private reachOf(phases: readonly Phase[]): number {
    const { places, width, shape } = this.layout.kept.packing;
    const distances = nodesOf(valuesOf(phases.flat())).map((node) => {
      const meaning = kernelNode(node);
      const [, up = 0, back = 0] = meaning?.type === "load" ? meaning.offset : [];
      return 1 + width * Math.abs(up + shape[1] * back);
    });
    const distance = Math.max(...distances);
    let blocks = 1;
    for (let block = 1; block + blocks < places.length; block++)
      while (places[block + blocks] - places[block] <= distance) blocks++;
    return Math.ceil(blocks / this.layout.perRow);
  }

  /** The address of one 32-bit number for each block. */
  private table(
    name: string,
    Type: Int32ArrayConstructor | Float32ArrayConstructor,
    entry: (block: number) => number,
  ): number {
    const { rowCount, perRow, kept } = this.layout;
    return this.heap.named(`mask ${name}`, Math.ceil((rowCount * perRow) / 2), (address) => {
      const entries = new Type(this.heap.memory.buffer, address, kept.mask.places.length);
      for (let block = 1; block < entries.length; block++) entries[block] = entry(block);
    });
  }

  /** The table of the first slots of the blocks that lie some rows away, for loads that may be shifted along those. */
  private rowsAway(up: number, back: number, isShifted: boolean): number {
    const { packing } = this.layout.kept;
    const { blocks, places, width } = packing;
    return this.table(`rows ${up} ${back} ${isShifted}`, Int32Array, (block) => {
      const row = packing.rowOf(
        packing.indexOf(BLOCK * block, 1) + up,
        packing.indexOf(BLOCK * block, 2) + back,
      );
      if (row < 0) return 0;
      const column = places[block] % width;
      const place = row * width + column;
      if (blocks[place] || !isShifted) return BLOCK * blocks[place];
      // A missing block is read only for the cells just beyond its ends.
      if (column + 1 < width && blocks[place + 1]) return BLOCK * (blocks[place + 1] - 1);
      return column > 0 && blocks[place - 1] ? BLOCK * (blocks[place - 1] + 1) : 0;
    });
  }

  /** Whether a node gives zero for a neighbour that is not kept. Every pass stores zero there. */
  private isZeroAnyway(node: Expr): boolean {
    if (!isOperation(node, "select") || node.args[2] !== ZERO) return false;
    const meaning = kernelNode(node.args[1]);
    if (meaning?.type !== "load") return false;
    const axis = meaning.offset.findIndex((steps) => steps !== 0);
    const isNext = meaning.offset.reduce((total, steps) => total + Math.abs(steps), 0) === 1;
    return isNext && node.args[0] === this.layout.has(openBit(axis, meaning.offset[axis]));
  }

  private packed(phases: readonly Phase[]): Phase[] {
    const { layout } = this;
    const { perRow, rowCount, kept } = layout;
    const pack = rewriter((node, recur) => {
      if (this.isZeroAnyway(node)) return recur(node.args[1]);
      const meaning = kernelNode(node);
      if (meaning?.type === "index") {
        const { axis, offset } = meaning;
        const address = this.table(`index ${axis}`, Float32Array, (block) =>
          kept.packing.indexOf(BLOCK * block, axis),
        );
        const first = load({ address, strides: [0, 1, perRow], traits: 0, element: "single" });
        return add(first, axis === 0 ? index(0, offset) : offset);
      }
      if (meaning?.type !== "load" || meaning.array.strides.length === 0) return undefined;
      const [ahead, up = 0, back = 0] = meaning.offset;
      const where =
        up || back
          ? { strides: [1, 1, perRow], rows: this.rowsAway(up, back, ahead !== 0) }
          : { strides: [1, BLOCK, BLOCK * perRow] };
      return load({ ...meaning.array, ...where }, [ahead]);
    });
    const packPass = ({ stores }: Pass): Pass => ({
      box: [[0, BLOCK], [0, perRow], [0, rowCount]], // prettier-ignore
      stores: stores.map(({ target, value, reduce }) => ({
        target: pack(target),
        value: pack(select(layout.has(KEPT), value, reduce ? NEUTRAL[reduce] : 0)),
        reduce,
      })),
    });
    return phases.map((phase) => phase.map((pass) => (pass.box === layout.box ? packPass(pass) : pass)));
  }

  /** The pass that copies the ends of some arrays' rows round a periodic first axis. */
  wrapping(arrays: readonly ArrayRef[]): Pass[] {
    const { packing, mask } = this.layout.kept;
    const [count, rows] = [packing.shape[0], packing.shape[1] * packing.shape[2]];
    const pairs: number[][] = [];
    for (let row = 0; row < rows && packing.margin > 0; row++)
      for (let step = 0; step < 2 * WRAP; step++) {
        const i = step < WRAP ? -1 - step : count + step - WRAP;
        const source = packing.slotIn(row, packing.wrapped(0, i));
        if (mask.flags[source] & (1 << KEPT)) pairs.push([packing.slotIn(row, i), source]);
      }
    if (pairs.length === 0 || arrays.length === 0) return [];
    const perRow = Math.ceil(pairs.length / this.layout.rowCount);
    const [to, from] = [0, 1].map((side) =>
      this.heap.named(`mask wrap ${side}`, Math.ceil((perRow * this.layout.rowCount) / 2), (address) =>
        new Int32Array(this.heap.memory.buffer, address, pairs.length).set(pairs.map((pair) => pair[side])),
      ),
    );
    const through = (array: ArrayRef, table: number): Expr =>
      load({ ...array, strides: [1, 1, perRow], rows: table });
    return [
      {
        box: [[0, 1], [0, perRow], [0, this.layout.rowCount]], // prettier-ignore
        stores: arrays.map((array) => ({ target: through(array, to), value: through(array, from) })),
      },
    ];
  }
}
