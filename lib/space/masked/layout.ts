import { type ArrayRef, type Box, fromPattern, load, PATTERN_BYTES, sizeOf } from "../../compile/ir.js";
import { type Expr, Trait } from "../../equation/expression.js";
import { BLOCK, KEPT } from "../../mesh/mask.js";
import type { Heap } from "../../runtime/heap.js";
import { Layout } from "../grid/layout.js";
import type { GridPoints } from "../grid/points.js";
import type { MaskedPoints } from "./points.js";

/** The entry of a pattern that follows those of the flags. */
const OPEN_COUNT = 7;
const MOST_ROWS = 256;
const LEAST_BLOCKS_PER_ROW = 32;

/** The pairs of flags that a slot and the next have anywhere, as two bytes, and by slot the number of its pair. */
function patternsOf(flags: Uint8Array): { pairs: number[]; numbers: Uint16Array } {
  const [pairs, numbers, known] = [[0], new Uint16Array(flags.length), new Uint16Array(2 ** 15)];
  for (let slot = 0; slot < flags.length; slot++) {
    const pair = flags[slot] | (slot + 1 < flags.length ? flags[slot + 1] << 8 : 0);
    if (pair) numbers[slot] = known[pair] ||= pairs.push(pair) - 1;
  }
  return { pairs, numbers };
}

/** The grid's points, counted and weighed as only the kept ones. */
function keptOnly({ lattice, total: count, volume }: MaskedPoints): GridPoints {
  return Object.assign(Object.create(lattice) as GridPoints, {
    count,
    volume,
    weightAt: () => volume / count,
  });
}

/** Where the values of a masked grid lie in memory. Passes still speak of the whole grid, until a `MaskedMachine` packs them. */
export class MaskedLayout extends Layout {
  override readonly isPacked = true;
  declare readonly blockSize: number;
  declare readonly origin: number;
  /** The blocks are dealt out in order into the rows that threads share. Empty ones fill the last row up. */
  readonly rowCount: number;
  readonly perRow: number;
  private readonly patterns: ArrayRef;
  private readonly masks: number;

  /** @param isSingle Whether vectors hold 32-bit numbers. */
  constructor(
    heap: Heap,
    readonly kept: MaskedPoints,
    override readonly isSingle: boolean,
  ) {
    super(heap, keptOnly(kept), 2);
    const { flags, places } = kept.mask;
    this.rowCount = Math.min(MOST_ROWS, Math.ceil(places.length / LEAST_BLOCKS_PER_ROW));
    this.perRow = Math.ceil(places.length / this.rowCount);
    // Loads may reach a block past either end.
    this.origin = 2 * BLOCK;
    this.blockSize = BLOCK * (this.rowCount * this.perRow + 6);
    const { numbers, pairs } = patternsOf(flags);
    this.patterns = this.constant("patterns", "pattern", Uint16Array, (values) => values.set(numbers));
    this.masks = heap.named("mask lanes", (pairs.length * PATTERN_BYTES) / 8, (address) => {
      const numbers = heap.view(address, (pairs.length * PATTERN_BYTES) / 8);
      const words = new Int32Array(numbers.buffer, address, 2 * numbers.length);
      for (let k = 0; k < numbers.length; k++) {
        const [bits, entry] = [pairs[k >> 4] >> (8 * (k & 1)), (k >> 1) & 7];
        if (entry === OPEN_COUNT)
          for (let bit = KEPT + 1; bit < OPEN_COUNT; bit++) numbers[k] += (bits >> bit) & 1;
        else words.fill(-((bits >> entry) & 1), 2 * k, 2 * k + 2);
      }
    });
  }

  /** Whether a bit of the current cell's flags is set. */
  has(bit: number): Expr {
    return fromPattern("flag", load(this.patterns), this.masks + 16 * bit);
  }

  /** How many neighbours of the current cell are kept. */
  get openCount(): Expr {
    return fromPattern("entry", load(this.patterns), this.masks + 16 * OPEN_COUNT);
  }

  /** An array that depends on the mask alone. It is filled by the first thread that asks for it. */
  constant<T extends Uint16Array | Float32Array>(
    name: string,
    element: ArrayRef["element"],
    Type: { new (buffer: ArrayBufferLike, address: number, count: number): T; BYTES_PER_ELEMENT: number },
    fill: (values: T) => void,
  ): ArrayRef {
    const { heap, blockSize, origin, strides } = this;
    const start = heap.named(`mask ${name}`, Math.ceil((blockSize * Type.BYTES_PER_ELEMENT) / 8), (address) =>
      fill(new Type(heap.memory.buffer, address + origin * Type.BYTES_PER_ELEMENT, blockSize - origin)),
    );
    return { address: start + origin * Type.BYTES_PER_ELEMENT, strides, traits: 0, element };
  }

  override vectorSize(fields: number): number {
    return (fields * this.blockSize) / (this.isSingle ? 2 : 1);
  }

  override field(slot: number, field: number): ArrayRef {
    if (!this.isSingle) return super.field(slot, field);
    return {
      slot,
      address: 4 * (field * this.blockSize + this.origin),
      strides: this.strides,
      traits: Trait.state,
      element: "single",
    };
  }

  /** The slots of the block at an address. */
  private slotsAt(address: number): Float64Array {
    return this.heap.view(address + 8 * this.origin, this.blockSize - this.origin);
  }

  private gather(slots: ArrayLike<number>, into: Float64Array, first = 0, stride = 1): Float64Array {
    const { flags } = this.kept.mask;
    for (let slot = 0, at = first; slot < flags.length; slot++)
      if (flags[slot] & (1 << KEPT)) into[(at += stride) - stride] = slots[slot];
    return into;
  }

  private scatter(
    slots: Float64Array | Float32Array,
    values: ArrayLike<number>,
    first = 0,
    stride = 1,
  ): void {
    const { flags } = this.kept.mask;
    for (let slot = 0, at = first; slot < flags.length; slot++)
      if (flags[slot] & (1 << KEPT)) slots[slot] = values[(at += stride) - stride];
  }

  override read(address: number): Float64Array {
    return this.gather(this.slotsAt(address), new Float64Array(this.kept.count));
  }

  override write(address: number, values: ArrayLike<number>): void {
    this.scatter(this.slotsAt(address), values);
  }

  private slotsOf(vector: number, field: number): Float64Array | Float32Array {
    const { buffer } = this.heap.view(vector, this.vectorSize(field + 1));
    const Type = this.isSingle ? Float32Array : Float64Array;
    return new Type(
      buffer as ArrayBuffer,
      vector + this.field(0, field).address,
      this.blockSize - this.origin,
    );
  }

  override get count(): number {
    return this.kept.count;
  }

  override readField(vector: number, field: number): Float64Array {
    return this.gather(this.slotsOf(vector, field), new Float64Array(this.kept.count));
  }

  override writeField(vector: number, field: number, values: ArrayLike<number>): void {
    this.scatter(this.slotsOf(vector, field), values);
  }

  override interleave(
    vector: number,
    field: number,
    compact: Float64Array,
    first: number,
    stride: number,
    isBack: boolean,
  ): void {
    const slots = this.slotsAt(vector + 8 * field * this.blockSize);
    if (isBack) this.scatter(slots, compact, first, stride);
    else this.gather(slots, compact, first, stride);
  }

  override arrayOver(box: Box): { array: ArrayRef; values: Float64Array } {
    if (sizeOf(box) < sizeOf(this.box)) throw new Error("A masked grid has arrays only over all its cells.");
    const address = this.heap.allocate(this.blockSize);
    return { array: this.block(address, Trait.state), values: this.slotsAt(address) };
  }

  override forEachPoint(_box: Box, visit: (element: number, position: number) => void): void {
    this.kept.mask.flags.forEach((bits, slot) => bits & (1 << KEPT) && visit(slot, slot));
  }

  override neighbour(slot: number, offset: readonly number[], step: number): number {
    if (step === 0 && offset.every((steps) => steps === 0)) return slot;
    const { packing } = this.kept;
    const along = (axis: number): number => packing.indexOf(slot, axis) + (offset[axis] ?? 0);
    return packing.slotOf(along(0), along(1), along(2));
  }
}
