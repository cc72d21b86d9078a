import { InputError } from "../../common/errors.js";
import { type ArrayRef, type Box, sizeOf } from "../../compile/ir.js";
import { Trait } from "../../equation/expression.js";
import { ownRange, type Range, type Slab } from "../../mesh/slab.js";
import type { Heap } from "../../runtime/heap.js";
import type { GridPoints } from "./points.js";

/** Where the values of a grid lie in memory: one padded block per field, the first axis contiguous. */
export class Layout {
  /** The points themselves, without ghosts. */
  readonly box: Box;
  readonly strides: readonly number[];
  /** Numbers in one block. */
  readonly blockSize: number;
  /** Numbers from the start of a block to its first point. */
  readonly origin: number;
  /** Whether only some cells are stored, so that no whole lines can be solved or swept. */
  readonly isPacked: boolean = false;
  readonly isSingle: boolean = false;

  /** The layers across the last axis that this rank stores, besides ghosts. */
  readonly layers: Range;

  /** @param ghosts Layers of padding on every side. */
  constructor(
    readonly heap: Heap,
    readonly points: GridPoints,
    readonly ghosts: number,
    private readonly slab?: Slab,
  ) {
    const roundUp = (count: number, multiple: number): number => Math.ceil(count / multiple) * multiple;
    this.box = points.shape.map((count) => [0, count]);
    const cuts = slab?.layers ?? this.box[this.box.length - 1];
    this.layers = slab ? ownRange(slab, cuts) : [0, cuts[1]];
    // With the room of the thickest slab on every rank, all run out of memory at once or none does.
    const thickest = Math.max(...cuts.slice(1).map((cut, rank) => cut - cuts[rank]));
    const strides = [1];
    // Rows start on an even element, so that no vector straddles a cache line.
    for (const count of points.shape.with(-1, thickest))
      strides.push(roundUp(strides[strides.length - 1] * (count + 2 * ghosts), 2));
    const span = strides.pop() as number;
    this.strides = strides;
    this.origin = roundUp(ghosts * strides.reduce((a, b) => a + b), 8);
    // Blocks a multiple of 4 KiB apart would compete for the same cache sets.
    const size = roundUp(span + 8, 8);
    this.blockSize = size < 512 ? size : roundUp(size, 512) + 72;
  }

  /** The room that a vector takes, in 64-bit numbers. */
  vectorSize(fields: number): number {
    return fields * this.blockSize;
  }

  /** The part of a box that this rank owns. The outer slabs also own the ghosts beside them. */
  ownPart(box: Box): Box {
    const [[from, to], [low, high]] = [box[box.length - 1], this.layers];
    const start = low === 0 ? from : Math.max(from, low);
    const end = high === this.points.shape.at(-1) ? to : Math.min(to, high);
    return box.with(-1, [start, Math.max(start, end)]);
  }

  /** A fresh array over a box, and its values by the positions that `forEachPoint` gives. */
  arrayOver(box: Box): { array: ArrayRef; values: Float64Array } {
    if (this.slab)
      throw new InputError(
        "Implicit steps cannot be split over ranks. Use an explicit formula, with an explicit start if it has three levels, or split: false.",
      );
    const strides = box.map((_, axis) => sizeOf(box.slice(0, axis)));
    const origin = strides.reduce((total, stride, axis) => total + stride * box[axis][0], 0);
    const address = this.heap.allocate(sizeOf(box));
    return {
      array: { address: address - 8 * origin, strides, traits: Trait.state },
      values: this.heap.view(address, sizeOf(box)),
    };
  }

  /** Calls `visit` with each point's element in a block, and its position within the box. */
  forEachPoint(box: Box, visit: (element: number, position: number) => void): void {
    const { strides, origin } = this;
    let position = 0;
    const loop = (axis: number, start: number): void => {
      for (let i = box[axis][0]; i < box[axis][1]; i++) {
        if (axis === 0) visit(start + i, position++);
        else loop(axis - 1, start + i * strides[axis]);
      }
    };
    loop(box.length - 1, origin);
  }

  /** The element at an offset from another, which in a padded block is `step` elements on. */
  neighbour(element: number, _offset: readonly number[], step: number): number {
    return element + step;
  }

  /** A field's block in a routine's vector argument. */
  field(slot: number, field: number): ArrayRef {
    return { ...this.block(8 * field * this.blockSize, Trait.state), slot };
  }

  /** The block at an address. */
  block(address: number, traits: number): ArrayRef {
    return {
      address: address + 8 * this.origin,
      strides: this.strides,
      traits,
      firstRow: this.slab && this.layers[0],
    };
  }

  /** Calls `visit` with each of this rank's rows of a box in the block at an address, and the count of points before it. */
  private forEachRow(address: number, whole: Box, visit: (row: Float64Array, before: number) => void): void {
    const box = this.ownPart(whole);
    const block = this.heap.view(address, this.blockSize);
    const [from, to] = box[0];
    let before = 0;
    const loop = (axis: number, start: number): void => {
      if (axis > 0)
        for (let i = box[axis][0]; i < box[axis][1]; i++) loop(axis - 1, start + i * this.strides[axis]);
      else {
        visit(block.subarray(start + from, start + to), before);
        before += to - from;
      }
    };
    loop(box.length - 1, this.origin - this.layers[0] * this.strides[box.length - 1]);
  }

  /** Copies this rank's part of a box out of the block at an address. */
  read(address: number, box = this.box): Float64Array {
    const values = new Float64Array(sizeOf(this.ownPart(box)));
    this.forEachRow(address, box, (row, before) => values.set(row, before));
    return values;
  }

  /** Copies a field of a vector to, or back from, every `stride`th place of `compact`, starting at `first`. */
  interleave(
    vector: number,
    field: number,
    compact: Float64Array,
    first: number,
    stride: number,
    isBack: boolean,
  ): void {
    this.forEachRow(vector + 8 * field * this.blockSize, this.box, (row, before) => {
      if (stride === 1 && isBack) row.set(compact.subarray(before, before + row.length));
      else if (stride === 1) compact.set(row, before);
      else if (isBack) for (let i = 0; i < row.length; i++) row[i] = compact[(before + i) * stride + first];
      else for (let i = 0; i < row.length; i++) compact[(before + i) * stride + first] = row[i];
    });
  }

  /** The values of one field. */
  get count(): number {
    return sizeOf(this.ownPart(this.box));
  }

  readField(vector: number, field: number): Float64Array {
    return this.read(vector + 8 * field * this.blockSize);
  }

  writeField(vector: number, field: number, values: ArrayLike<number>): void {
    this.write(vector + 8 * field * this.blockSize, values);
  }

  /** Copies one value per point into the block at an address. */
  write(address: number, values: ArrayLike<number>): void {
    this.forEachRow(address, this.box, (row, before) => {
      for (let i = 0; i < row.length; i++) row[i] = values[before + i];
    });
  }
}
