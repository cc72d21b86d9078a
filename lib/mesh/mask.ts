// Which cells of a grid are kept. They are stored in blocks along the first axis, and blocks with none are left out.
import { InputError } from "../common/errors.js";
import type { Axis } from "./grid.js";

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
  /** For the faces of the mask's own wall: 6 × slot + direction, and the size of the true normal's part across the face. */
  readonly faces: Int32Array;
  readonly slants: Float32Array;
}

/** Goes between a cell's indices and its slot. */
export class Packing {
  /** The cells along three axes, of which the last may be missing from the grid. */
  readonly shape: readonly number[];
  readonly margin: number;
  /** The places in a row. */
  readonly width: number;

  constructor(
    readonly axes: readonly Axis[],
    public blocks: Int32Array = new Int32Array(),
    public places: Int32Array = new Int32Array(),
  ) {
    this.shape = [0, 1, 2].map((axis) => axes[axis]?.cells ?? 1);
    this.margin = axes[0].periodic ? WRAP : 0;
    this.width = Math.ceil((this.shape[0] + 2 * this.margin) / BLOCK);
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

/** Finds the blocks that hold a kept cell, and which of their cells those are, as bits. */
function occupancy(packing: Packing, isKept: (i: number, j: number, k: number) => boolean): Uint8Array {
  const { shape, width, margin } = packing;
  const bits = new Uint8Array(width * shape[1] * shape[2]);
  for (let k = 0, start = 0; k < shape[2]; k++)
    for (let j = 0; j < shape[1]; j++, start += width)
      for (let position = 0; position < shape[0] + 2 * margin; position++)
        if (isKept(packing.wrapped(0, position - margin), j, k))
          bits[start + (position >> 3)] |= 1 << (position & 7);
  return bits;
}

/**
 * Packs the cells that pass a test.
 * @param slantOf The size of the wall's normal along an axis, at the face of a cell in a direction.
 */
export function packCells(
  axes: readonly Axis[],
  isKept: (i: number, j: number, k: number) => boolean,
  slantOf: (
    cell: readonly number[],
    axis: number,
    sign: number,
    has: (i: number, j: number, k: number) => boolean,
  ) => number,
): MaskData {
  const packing = new Packing(axes);
  const { shape, width, margin } = packing;
  const bits = occupancy(packing, isKept);
  const blocks = (packing.blocks = new Int32Array(bits.length));
  const found = [0];
  // A gap of one block is stored too, so that whatever lies beside a missing block is on one side of it only.
  for (let place = 0; place < bits.length; place++) {
    const isGap = place % width > 0 && (place + 1) % width > 0 && bits[place - 1] && bits[place + 1];
    if (bits[place] || isGap) blocks[place] = found.push(place) - 1;
  }
  const places = (packing.places = Int32Array.from(found));
  const flags = new Uint8Array(BLOCK * places.length);
  const isSet = (slot: number): boolean =>
    slot >= BLOCK && ((bits[places[slot >> 3]] >> (slot & 7)) & 1) === 1;
  const has = (i: number, j: number, k: number): boolean => isSet(packing.slotOf(i, j, k));
  const [faces, slants, cell]: number[][] = [[], [], [0, 0, 0]];
  let count = 0;
  for (let slot = BLOCK; slot < flags.length; slot++) {
    if (!isSet(slot)) continue;
    for (let axis = 0; axis < 3; axis++) cell[axis] = packing.indexOf(slot, axis);
    const isCopy = margin > 0 && (cell[0] < 0 || cell[0] >= shape[0]);
    flags[slot] = isCopy ? 0 : 1 << KEPT;
    count += Number(!isCopy);
    cell[0] = packing.wrapped(0, cell[0]);
    for (let direction = 0; direction < 2 * axes.length; direction++) {
      const axis = direction >> 1;
      const sign = 2 * (direction & 1) - 1;
      cell[axis] += sign;
      const isOpen = has(cell[0], cell[1], cell[2]);
      const isInBox = packing.wrapped(axis, cell[axis]) >= 0;
      cell[axis] -= sign;
      if (isOpen) flags[slot] |= 1 << openBit(axis, sign);
      else if (isInBox) {
        faces.push(6 * slot + direction);
        slants.push(slantOf(cell, axis, sign, has));
      }
    }
  }
  if (count === 0)
    throw new InputError(
      "The mask keeps no cell. It must be positive, or true, at the centres of the cells to keep.",
    );
  return { count, blocks, places, flags, faces: Int32Array.from(faces), slants: Float32Array.from(slants) };
}
