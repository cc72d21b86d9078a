// Which cells of a grid are kept. They are stored in blocks along the first axis, and blocks with none are left out.
import { InputError } from "../common/errors.js";
import { sharingRanks } from "../runtime/ranks.js";
import type { Axis } from "./grid.js";
import type { MaskHalos } from "./slab.js";

/** More cells than this cannot be stepped in the 4 GiB that WebAssembly can address. */
export const MOST_CELLS = 2 ** 27;
/** However many ranks share a mask, the faces of its wall are numbered in 32 bits. */
const MOST_SHARED_CELLS = 2 ** 28;
/** The cells of a block. */
export const BLOCK = 8;
/** On a periodic first axis, each row has this many copies of cells from its other end, at both ends. */
export const WRAP = 2;
/** The bit of a cell's flags that says it is kept. */
export const KEPT = 0;

/** The bit of a cell's flags that says its neighbour in a direction is kept. */
export const openBit = (axis: number, sign: number): number => 1 + 2 * axis + Number(sign > 0);

/** The kept cells of a grid, as plain data. Block 0 is empty, and stands for all that are left out. */
export interface MaskData {
  /** The cells that are kept. */
  readonly count: number;
  /** By place: the block there. Places run along a row, then through the rows. */
  readonly blocks: Int32Array;
  /** By block. */
  readonly places: Int32Array;
  /** By slot, of which each block has eight. */
  readonly flags: Uint8Array;
  /** Finds the wall when it is first needed. It does not cross to a worker. */
  readonly findWall?: () => MaskWall;
  readonly halos?: MaskHalos;
  /** Of a slab: the mask that it is cut from. That does not cross to a worker either. */
  readonly whole?: MaskData;
}

/** The faces between kept cells and the others. */
export interface MaskWall {
  /** 6 × slot + direction. */
  readonly faces: Int32Array;
  /** The size of the true normal's part across each face. */
  readonly slants: Float32Array;
}

/** Gives a mask its `findWall`. A property that is not enumerable stays behind when the mask is sent to a worker. */
export function withWall(mask: MaskData, find: () => MaskWall): MaskData {
  let wall: MaskWall | undefined;
  return Object.defineProperty(mask, "findWall", { value: () => (wall ??= find()) });
}

/** Goes between a cell's indices and its slot. */
export class Packing {
  /** The cells along three axes, of which the last may be missing from the grid. */
  readonly shape: readonly number[];
  readonly margin: number;
  /** The places in a row. Its last cell is never kept. */
  readonly width: number;

  constructor(
    readonly axes: readonly Axis[],
    public blocks: Int32Array = new Int32Array(),
    public places: Int32Array = new Int32Array(),
  ) {
    this.shape = [0, 1, 2].map((axis) => axes[axis]?.cells ?? 1);
    this.margin = axes[0].periodic ? WRAP : 0;
    this.width = Math.ceil((this.shape[0] + 2 * this.margin + 1) / BLOCK);
  }

  /** An index brought round a periodic axis, or -1 beyond a wall. */
  wrapped(axis: number, i: number): number {
    const count = this.shape[axis];
    if (i >= 0 && i < count) return i;
    return this.axes[axis]?.periodic ? ((i % count) + count) % count : -1;
  }

  /** The number of a row, or -1 beyond a wall. */
  rowOf(j: number, k: number): number {
    const [y, z] = [this.wrapped(1, j), this.wrapped(2, k)];
    return y < 0 || z < 0 ? -1 : y + this.shape[1] * z;
  }

  /** The slot at a position in a row, where the copies at its ends have slots of their own. */
  slotIn(row: number, i: number): number {
    const position = i + this.margin;
    return BLOCK * this.blocks[row * this.width + (position >> 3)] + (position & 7);
  }

  /** The slot of a cell. It is in block 0 if there is none. */
  slotOf(i: number, j = 0, k = 0): number {
    const [x, row] = [this.wrapped(0, i), this.rowOf(j, k)];
    return x < 0 || row < 0 ? 0 : this.slotIn(row, x);
  }

  /** A slot's index along an axis. */
  indexOf(slot: number, axis: number): number {
    const place = this.places[slot >> 3];
    if (axis === 0) return BLOCK * (place % this.width) + (slot & 7) - this.margin;
    const row = Math.floor(place / this.width);
    return axis === 1 ? row % this.shape[1] : Math.floor(row / this.shape[1]);
  }
}

/** By place: which of its cells are kept, as bits. */
function keptBits(
  { shape, width, margin }: Packing,
  levelsOf: (j: number, k: number) => ArrayLike<number>,
): Uint8Array {
  const bits = new Uint8Array(width * shape[1] * shape[2]);
  const [count] = shape;
  const cells = new Int32Array(count + 2 * margin).map(
    (_, position) => (position + margin * (count - 1)) % count,
  );
  for (let k = 0, start = 0; k < shape[2]; k++)
    for (let j = 0; j < shape[1]; j++, start += width) {
      const levels = levelsOf(j, k);
      for (let position = 0; position < cells.length; position++)
        if (levels[cells[position]] > 0) bits[start + (position >> 3)] |= 1 << (position & 7);
    }
  return bits;
}

/** Numbers the places that are stored. */
function numberBlocks(packing: Packing, bits: Uint8Array): void {
  const { width } = packing;
  const blocks = (packing.blocks = new Int32Array(bits.length));
  let count = 1;
  for (let place = 0, last = -1; place < bits.length; place++) {
    if (!bits[place]) continue;
    // A gap of one block is stored, so that whatever lies beside a missing block is on one side of it only.
    const isGap = place === last + 2 && last >= 0 && place % width > 1;
    // So is a block that parts two kept cells, so that those which touch in memory are always neighbours.
    if (isGap || (place > last + 1 && bits[place] & 1 && bits[last] >> 7)) blocks[last + 1] = count++;
    blocks[(last = place)] = count++;
  }
  if (count === 1)
    throw new InputError(
      "The mask keeps no cell. It must be positive, or true, at the centres of the cells to keep.",
    );
  const most = sharingRanks() > 1 ? MOST_SHARED_CELLS : MOST_CELLS;
  if (BLOCK * (count - 1) > most)
    throw new InputError(
      `The mask needs ${BLOCK * (count - 1)} cells stored, more than the limit of ${most}. Use fewer cells, or a smaller part of the image.`,
    );
  const places = (packing.places = new Int32Array(count));
  for (let place = 0; place < bits.length; place++) if (blocks[place]) places[blocks[place]] = place;
}

/** Packs the cells whose level is positive, given the levels of each row. */
export function packCells(
  axes: readonly Axis[],
  levelsOf: (j: number, k: number) => ArrayLike<number>,
): MaskData {
  const packing = new Packing(axes);
  const { shape, width } = packing;
  const bits = keptBits(packing, levelsOf);
  numberBlocks(packing, bits);
  const { blocks, places } = packing;
  const flags = new Uint8Array(BLOCK * places.length);
  const neighbours = new Uint8Array(2 * axes.length);
  let count = 0;
  for (let block = 1; block < places.length; block++) {
    const [place, first] = [places[block], BLOCK * block];
    const [own, column] = [bits[place], place % width];
    const [i, j, k] = [packing.indexOf(first, 0), packing.indexOf(first, 1), packing.indexOf(first, 2)];
    neighbours[0] = (own << 1) | (column > 0 ? bits[place - 1] >> 7 : 0);
    neighbours[1] = (own >> 1) | (column + 1 < width ? bits[place + 1] << 7 : 0);
    for (let direction = 2; direction < neighbours.length; direction++) {
      const sign = 2 * (direction & 1) - 1;
      const row = direction < 4 ? packing.rowOf(j + sign, k) : packing.rowOf(j, k + sign);
      neighbours[direction] = row < 0 ? 0 : bits[row * width + column];
    }
    for (let cell = 0; cell < BLOCK; cell++) {
      if (!((own >> cell) & 1)) continue;
      const isOriginal = i + cell >= 0 && i + cell < shape[0];
      let found = isOriginal ? 1 << KEPT : 0;
      for (let direction = 0; direction < neighbours.length; direction++)
        found |= ((neighbours[direction] >> cell) & 1) << (1 + direction);
      flags[first + cell] = found;
      count += Number(isOriginal);
    }
  }
  return { count, blocks, places, flags };
}
