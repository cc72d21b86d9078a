// The WebAssembly binary format, as far as kernels need it. Going through the text format would cost about
// 20 ms per thousand operations, which is more than everything else between simulate() and the first step.

export const I32 = 0x7f;
export const F64 = 0x7c;
export const V128 = 0x7b;
export const NO_RESULT = 0x40;

/** Instructions without immediates. */
export const Op = {
  end: 0x0b, select: 0x1b, i32Less: 0x48, i32Greater: 0x4a, i32AtLeast: 0x4e, i32Add: 0x6a, i32Subtract: 0x6b,
  i32Multiply: 0x6c, f64FromI32: 0xb7, unreachable: 0x00, block: 0x02, if: 0x04, else: 0x05, branch: 0x0c,
  return: 0x0f, drop: 0x1a, i32Load: 0x28, f64Load: 0x2b, i32Store: 0x36, f64Store: 0x39, f64Constant: 0x44,
  i32IsZero: 0x45, i32Equal: 0x46, i32NotEqual: 0x47, i32AtMost: 0x4c, f64Equal: 0x61, f64NotEqual: 0x62,
  f64Less: 0x63, f64Greater: 0x64, f64AtMost: 0x65, f64AtLeast: 0x66, i32Divide: 0x6d, i32Remainder: 0x6f,
  i32And: 0x71, i32ShiftLeft: 0x74, i32ShiftRight: 0x75, f64Abs: 0x99, f64Negate: 0x9a, f64Sqrt: 0x9f, f64Add: 0xa0,
  f64Subtract: 0xa1, f64Multiply: 0xa2, f64Divide: 0xa3, bulk: 0xfc, i32LoadShort: 0x2f,
} as const; // prettier-ignore

/** Vector instructions, which follow the prefix 0xfd. */
export const Simd = {
  load: 0x00, loadSplat: 0x0a, store: 0x0b, constant: 0x0c, shuffle: 0x0d, splat: 0x14, extractLane: 0x21,
  replaceLane: 0x22, equal: 0x47, notEqual: 0x48, less: 0x49, lessOrEqual: 0x4b, not: 0x4d, and: 0x4e, andNot: 0x4f,
  or: 0x50, bitSelect: 0x52, anyTrue: 0x53, storeLane: 0x5b, ceil: 0x74, floor: 0x75, nearest: 0x94,
  shiftLeft: 0xcb, shiftRight: 0xcd, abs: 0xec, negate: 0xed, sqrt: 0xef, add: 0xf0, subtract: 0xf1,
  multiply: 0xf2, divide: 0xf3, strictMin: 0xf4, strictMax: 0xf5, min: 0xf6, max: 0xf7,
  multiplyAdd: 0x107, multiplySubtract: 0x108, loadWordSplat: 0x09,
  storeWordLane: 0x5a, demote: 0x5e, promote: 0x5f,
} as const; // prettier-ignore

function pushUnsigned(bytes: number[], value: number): void {
  for (; value >= 128; value = Math.floor(value / 128)) bytes.push((value % 128) | 128);
  bytes.push(value);
}

function unsigned(value: number): number[] {
  const bytes: number[] = [];
  pushUnsigned(bytes, value);
  return bytes;
}

const sized = (bytes: readonly number[]): number[] => unsigned(bytes.length).concat(bytes);
const vector = (items: readonly number[][]): number[] => unsigned(items.length).concat(...items);
const name = (text: string): number[] => sized([...Buffer.from(text)]);

/** The body of a function, written one instruction at a time. */
export class FunctionWriter {
  private readonly bytes: number[] = [];
  private readonly locals: number[] = [];

  constructor(
    private readonly parameters: readonly number[] = [I32, I32],
    private readonly results: readonly number[] = [],
  ) {}

  /** The function's type, encoded. */
  get signature(): number[] {
    return [0x60, ...sized(this.parameters), ...sized(this.results)];
  }

  /** A new local of a type. */
  local(type: number): number {
    return this.locals.push(type) + this.parameters.length - 1;
  }

  op(code: number): this {
    this.bytes.push(code);
    return this;
  }

  /** An instruction with one unsigned immediate. */
  withIndex(code: number, index: number): this {
    pushUnsigned(this.op(code).bytes, index);
    return this;
  }

  get(local: number): this {
    return this.withIndex(0x20, local);
  }

  set(local: number): this {
    return this.withIndex(0x21, local);
  }

  /** Pops the top of the stack into a new local. */
  keep(type: number): number {
    const local = this.local(type);
    this.set(local);
    return local;
  }

  call(index: number): this {
    return this.withIndex(0x10, index);
  }

  int(value: number): this {
    this.op(0x41);
    for (let rest = value | 0; ;) {
      const low = rest & 127;
      rest >>= 7;
      const done = rest === (low & 64 ? -1 : 0);
      this.op(done ? low : low | 128);
      if (done) return this;
    }
  }

  real(value: number): this {
    this.op(Op.f64Constant).bytes.push(...new Uint8Array(Float64Array.of(value).buffer));
    return this;
  }

  /** Adds a constant to an i32 local. */
  increase(local: number, amount: number): this {
    return this.get(local).int(amount).op(Op.i32Add).set(local);
  }

  /** Replaces an address on the stack by the i32 stored some bytes after it. */
  loadInt(offset = 0): this {
    return this.op(Op.i32Load).withIndex(2, offset);
  }

  simd(code: number, ...immediates: number[]): this {
    this.withIndex(0xfd, code).bytes.push(...immediates);
    return this;
  }

  /** A vector load or store at a constant byte offset from the address on the stack. */
  access(code: number, offset: number): this {
    if (offset < 0) throw new RangeError("A kernel reaches below the start of its array.");
    pushUnsigned(this.simd(code, 0).bytes, offset);
    return code === Simd.storeLane || code === Simd.storeWordLane ? this.op(0) : this;
  }

  /** A vector of two numbers, or of two bit patterns. */
  lanes(values: Float64Array | BigUint64Array): this {
    return this.simd(Simd.constant, ...new Uint8Array(values.buffer));
  }

  /** Runs `body` if the i32 on the stack is not zero. */
  when(body: () => void): this {
    this.op(Op.if).op(NO_RESULT);
    body();
    return this.op(Op.end);
  }

  /** Runs `body`, and again for as long as it leaves a true i32 on the stack. */
  repeat(body: () => void): this {
    this.op(0x03).op(NO_RESULT);
    body();
    return this.withIndex(0x0d, 0).op(Op.end);
  }

  encode(): number[] {
    return sized(vector(this.locals.map((type) => [1, type])).concat(this.bytes, Op.end));
  }
}

/** A function that a module takes from its host: with one or two f64 arguments and an f64 result. */
export interface Import {
  readonly name: string;
  readonly arity: number;
}

/** A module over one imported shared memory. Its last `exported` functions are exported, as "0", "1" and so on. */
export function encodeModule(
  imports: readonly Import[],
  functions: readonly FunctionWriter[],
  exported = 1,
): Uint8Array<ArrayBuffer> {
  const section = (id: number, items: number[][]): number[] => [id].concat(sized(vector(items)));
  // The first two types are those of imports, by arity.
  const types = [[0x60, 1, F64, 1, F64], [0x60, 2, F64, F64, 1, F64], ...functions.map(({ signature }) => signature)]; // prettier-ignore
  const sharedMemory = [...name("host"), ...name("memory"), 2, 3, 1, ...unsigned(65536)];
  return new Uint8Array(
    [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0].concat(
      section(1, types),
      section(2, [
        sharedMemory,
        ...imports.map((item) => [...name("host"), ...name(item.name), 0, item.arity - 1]),
      ]),
      section(
        3,
        functions.map((_, k) => unsigned(2 + k)),
      ),
      section(
        7,
        Array.from({ length: exported }, (_, k) => [
          ...name(String(k)),
          0,
          ...unsigned(imports.length + functions.length - exported + k),
        ]),
      ),
      section(
        10,
        functions.map((writer) => writer.encode()),
      ),
    ),
  );
}
