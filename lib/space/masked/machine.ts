// Runs passes that are written for the whole grid on the stored blocks alone.
import { NEUTRAL } from "../../compile/loops.js";
import { type ArrayRef, flag, index, kernelNode, load, type Pass, type Phase } from "../../compile/ir.js";
import { Machine, type Routine } from "../../compile/machine.js";
import { add, type Expr, ONE, select } from "../../equation/expression.js";
import { rewriter } from "../../equation/traverse.js";
import { BLOCK, KEPT, WRAP } from "../../mesh/mask.js";
import type { Launcher } from "../../runtime/team.js";
import type { MaskedLayout } from "./layout.js";

const MOST_ROWS = 256;
const LEAST_BLOCKS_PER_ROW = 32;

/** Some blocks, dealt out into the rows that threads share. */
interface List {
  readonly name: string;
  /** Whether every cell in them has all its neighbours, so that no flag need be read. */
  readonly isOpen: boolean;
  readonly perRow: number;
  /** Block 0 fills the last row up. */
  blocks(): Int32Array;
}

const rowsOf = ({ kept }: MaskedLayout): number =>
  Math.min(MOST_ROWS, Math.ceil(kept.mask.places.length / LEAST_BLOCKS_PER_ROW));

/** A machine for a masked grid. */
export class MaskedMachine extends Machine {
  readonly rowCount: number;
  private readonly lists: readonly List[];

  constructor(
    private readonly layout: MaskedLayout,
    launch: Launcher,
  ) {
    super(layout.heap, launch, rowsOf(layout));
    const rows = (this.rowCount = rowsOf(layout));
    const { mask, axes } = layout.kept;
    const full = 2 ** (1 + 2 * axes.length) - 1;
    const isFull = new Uint8Array(mask.places.length).fill(1);
    for (let slot = 0; slot < mask.flags.length; slot++) if (mask.flags[slot] !== full) isFull[slot >> 3] = 0;
    const open = rows * Math.floor(isFull.reduce((a, b) => a + b, 0) / rows);
    this.lists = [true, false].map((isOpen) => {
      const perRow = Math.ceil((isOpen ? open : isFull.length - 1 - open) / rows);
      const blocks = (): Int32Array => {
        const list = new Int32Array(rows * perRow);
        for (let block = 1, opened = 0, count = 0; block < isFull.length; block++)
          if ((isFull[block] === 1 && opened++ < open) === isOpen) list[count++] = block;
        return list;
      };
      return { name: isOpen ? "open" : "walled", isOpen, perRow, blocks };
    });
  }

  override compile(phases: readonly Phase[], repeated = true): Routine {
    const isWhole = ({ box }: Pass): boolean => box === this.layout.box;
    let routine: Routine | undefined;
    const packed = (): Phase[] =>
      phases.map((phase) =>
        phase.flatMap((pass) =>
          isWhole(pass) ? this.lists.flatMap((list) => this.packed(pass, list)) : pass,
        ),
      );
    return () => (routine ??= super.compile(packed(), repeated))();
  }

  /** The address of one 32-bit number for each block of a list. */
  private table(
    list: List,
    name: string,
    Type: Int32ArrayConstructor | Float32ArrayConstructor,
    entry: (block: number) => number,
  ): number {
    const count = this.rowCount * list.perRow;
    return this.heap.named(`mask ${list.name} ${name}`, Math.ceil(count / 2), (address) => {
      const entries = new Type(this.heap.memory.buffer, address, count);
      list.blocks().forEach((block, k) => (entries[k] = block && entry(block)));
    });
  }

  /** The table of the first slots of the blocks that lie some rows away. */
  private rowsAway(list: List, [, up = 0, back = 0]: readonly number[]): number {
    const { packing } = this.layout.kept;
    const { blocks, places, width } = packing;
    return this.table(list, `rows ${up} ${back}`, Int32Array, (block) => {
      const row = packing.rowOf(
        packing.indexOf(BLOCK * block, 1) + up,
        packing.indexOf(BLOCK * block, 2) + back,
      );
      if (row < 0) return 0;
      const column = places[block] % width;
      const at = (step: number): number =>
        column + step >= 0 && column + step < width ? blocks[row * width + column + step] : 0;
      // A missing block is read only for the cells just beyond its ends.
      return BLOCK * (at(0) || (at(1) ? at(1) - 1 : at(-1) && at(-1) + 1));
    });
  }

  private packed({ stores }: Pass, list: List): Pass[] {
    if (list.perRow === 0) return [];
    const { layout } = this;
    const pack = rewriter((node) => {
      const meaning = kernelNode(node);
      if (meaning?.type === "index") {
        const { axis, offset } = meaning;
        const address = this.table(list, `index ${axis}`, Float32Array, (block) =>
          layout.kept.packing.indexOf(BLOCK * block, axis),
        );
        return add(
          load({ address, strides: [0, 1, list.perRow], traits: 0, element: "single" }),
          axis === 0 ? index(0, offset) : offset,
        );
      }
      const isFlag = meaning?.type === "flag";
      const source = isFlag ? kernelNode(node.args[0]) : meaning;
      if (source?.type !== "load" || source.array.strides.length === 0) return undefined;
      const { array, offset } = source;
      if (isFlag && list.isOpen && offset.every((steps) => steps === 0)) return ONE;
      if (isFlag) return undefined;
      return load({ ...array, strides: [1, 1, list.perRow], rows: this.rowsAway(list, offset) }, [offset[0]]);
    });
    const isKept = flag(load(layout.flags), KEPT);
    return [
      {
        box: [[0, BLOCK], [0, list.perRow], [0, this.rowCount]], // prettier-ignore
        stores: stores.map(({ target, value, reduce }) => ({
          target: pack(target),
          value: pack(select(isKept, value, reduce ? NEUTRAL[reduce] : 0)),
          reduce,
        })),
      },
    ];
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
    const perRow = Math.ceil(pairs.length / this.rowCount);
    const [to, from] = [0, 1].map((side) =>
      this.heap.named(`mask wrap ${side}`, Math.ceil((perRow * this.rowCount) / 2), (address) =>
        new Int32Array(this.heap.memory.buffer, address, pairs.length).set(pairs.map((pair) => pair[side])),
      ),
    );
    const through = (array: ArrayRef, table: number): Expr =>
      load({ ...array, strides: [1, 1, perRow], rows: table });
    return [
      {
        box: [[0, 1], [0, perRow], [0, this.rowCount]], // prettier-ignore
        stores: arrays.map((array) => ({ target: through(array, to), value: through(array, from) })),
      },
    ];
  }
}
