import type { Expr } from "../equation/expression.js";
import { nodesOf } from "../equation/traverse.js";
import {
  axesOf,
  bytesOf,
  kernelNode,
  type KernelNode,
  type Pass,
  PATTERN_BYTES,
  type ReductionKind,
  sizeOf,
  type Store,
  valuesOf,
} from "./ir.js";
import { type Surroundings, ValueWriter } from "./values.js";
import { FunctionWriter, I32, Op, Simd, V128 } from "./wasm.js";

/** The two parameters of every pass: the share of the outermost axis. */
const FROM = 0;
const TO = 1;

/** The value that leaves a reduction unchanged. */
export const NEUTRAL: Record<ReductionKind, number> = { sum: 0, max: -Infinity, min: Infinity };
const FOLD: Record<ReductionKind, [quick: number, strict: number]> = {
  sum: [Simd.add, Simd.add],
  max: [Simd.max, Simd.strictMax],
  min: [Simd.min, Simd.strictMin],
};
/** Rows up to this long are folded together, since finishing a fold would cost more than the row. */
const SHORT_ROW = 8;
const SWAP_LANES = [8, 9, 10, 11, 12, 13, 14, 15, 0, 1, 2, 3, 4, 5, 6, 7];

/** Where a pass finds what is outside it. */
export interface Linkage {
  /** The address of the word that holds a vector argument. */
  slotAddress(slot: number): number;
  /** The address of a constant, stored twice over. */
  constantAddress(value: number): number;
  hostFunction(name: string): number;
}

type Load = KernelNode & { type: "load" };

/** Arrays with the same argument and strides move together, so one pointer serves them all. */
interface Stream {
  readonly pointer: number;
  readonly slot?: number;
  readonly strides: readonly number[];
  readonly bytes: number;
  readonly rows?: number;
}

/** Writes one pass as nested loops, with each value computed in the outermost loop that it can be. */
class PassWriter {
  readonly code = new FunctionWriter();
  private readonly streams = new Map<string, Stream>();
  private readonly indices: number[];
  private readonly nodes: Expr[];
  private readonly readsItsTargets: boolean;
  /** The outermost axis of the loops that one fold runs through. */
  private readonly foldedAxis: number;
  /** The locals of the vector arguments. */
  private readonly bases = new Map<number, number>();
  /** The locals of what one round of the inner loop has loaded: one pair's right neighbour is the next one's left. */
  private readonly loaded = new Map<string, number>();
  /** For each reduction: its running value along a row, and a mask of the NaNs that the quick fold would lose. */
  private readonly folds = new Map<Store, { value: number; invalid: number }>();

  constructor(
    private readonly pass: Pass,
    private readonly linkage: Linkage,
  ) {
    const { code } = this;
    this.indices = pass.box.map(() => code.local(I32));
    this.nodes = nodesOf(valuesOf([pass]));
    this.readsItsTargets = pass.stores.some(({ target }) => this.nodes.includes(target));
    for (const store of pass.stores) {
      if (store.reduce) this.folds.set(store, { value: code.local(V128), invalid: code.local(V128) });
    }
    const isShort = pass.box.length === 3 && sizeOf(pass.box.slice(0, 1)) <= SHORT_ROW;
    this.foldedAxis = Number(isShort && [...this.folds.keys()].every(({ target }) => !(axesOf(target) & 2)));
    for (const node of [...this.nodes, ...pass.stores.map((store) => store.target)]) {
      const meaning = kernelNode(node);
      if (meaning?.type === "load") this.streamOf(meaning);
    }
  }

  /** A pass of one axis cannot be shared out, so the leader runs all of it. */
  write(): void {
    const { code, pass } = this;
    const loops = (): void => {
      for (const { slot } of this.streams.values())
        if (slot !== undefined && !this.bases.has(slot))
          this.bases.set(slot, code.int(this.linkage.slotAddress(slot)).loadInt().keep(I32));
      const values = new ValueWriter(code, this.surroundings(0, false));
      for (const node of this.nodes) if (axesOf(node) === 0) values.compute(node);
      this.outerLoop(pass.box.length - 1, values);
    };
    if (pass.box.length > 1) loops();
    else code.get(FROM).int(0).op(Op.i32Less).when(loops);
  }

  private streamOf({ array }: Load): Stream | undefined {
    const strides = this.pass.box.map((_, axis) => array.strides[axis] ?? 0);
    if (strides.every((stride) => stride === 0)) return undefined;
    const [{ slot, rows }, bytes] = [array, bytesOf(array)];
    const key = `${slot} ${strides} ${rows} ${bytes}`;
    const stream = this.streams.get(key) ?? { pointer: this.code.local(I32), slot, strides, rows, bytes };
    this.streams.set(key, stream);
    return stream;
  }

  /** Pushes the pointer of a load and returns its constant offset, `ahead` elements along the row. */
  private address(meaning: Load, ahead: number): number {
    const { array, offset } = meaning;
    const stream = this.streamOf(meaning);
    if (stream) this.code.get(stream.pointer);
    else if (array.slot === undefined) this.code.int(0);
    else this.code.int(this.linkage.slotAddress(array.slot)).loadInt();
    const position = (axis: number): number =>
      this.pass.box[axis][0] + offset[axis] + (axis === 0 ? ahead : 0);
    return array.strides.reduce(
      (total, stride, axis) => total + (stride && bytesOf(array) * stride * position(axis)),
      array.address - bytesOf(array) * (array.firstRow ?? 0) * (array.strides.at(-1) ?? 0),
    );
  }

  /** Pushes two neighbouring elements, or one twice. */
  private read(meaning: Load, ahead: number, paired: boolean): FunctionWriter {
    const { code } = this;
    const [{ element }, offset] = [meaning.array, this.address(meaning, ahead)];
    if (!element) return code.access(paired ? Simd.load : Simd.loadSplat, offset);
    return code.access(paired ? Simd.loadSplat : Simd.loadWordSplat, offset).simd(Simd.promote);
  }

  /** With `paired`, the lanes hold two neighbours along the row; without, the same point twice. */
  private surroundings(ahead: number, paired: boolean): Surroundings {
    const { code, linkage } = this;
    return {
      hostFunction: linkage.hostFunction,
      // V8 rebuilds a literal vector from integers at each use, which is slower than reading it.
      constant: (value) => void code.int(0).access(Simd.load, linkage.constantAddress(value)),
      load: (meaning) => {
        if (meaning.array.element === "pattern") {
          const offset = this.address(meaning, ahead);
          return void code.op(Op.i32LoadShort).withIndex(1, offset).int(PATTERN_BYTES).op(Op.i32Multiply);
        }
        if (!paired || !meaning.array.strides[0]) return void this.read(meaning, ahead, false);
        const { array, offset } = meaning;
        const key = `${array.slot} ${array.address} ${array.rows} ${offset.with(0, offset[0] + ahead)}`;
        if (!this.loaded.has(key)) this.loaded.set(key, this.read(meaning, ahead, true).keep(V128));
        code.get(this.loaded.get(key) as number);
      },
      index: (axis) => {
        code.get(this.indices[axis]).op(Op.f64FromI32).simd(Simd.splat);
        if (axis === 0 && paired) code.lanes(Float64Array.of(ahead, ahead + 1)).simd(Simd.add);
      },
    };
  }

  private outerLoop(axis: number, values: ValueWriter): void {
    const { code } = this;
    const folds = axis === this.foldedAxis ? [...this.folds] : [];
    const { constant } = this.surroundings(0, false);
    for (const [{ reduce }, { value, invalid }] of folds) {
      constant(NEUTRAL[reduce as ReductionKind]);
      code.set(value);
      constant(0);
      code.set(invalid);
    }
    if (axis === 0) this.row(values);
    else this.rowsAlong(axis, values);
    for (const [store, fold] of folds) this.finishFold(store, fold.value, fold.invalid);
  }

  private rowsAlong(axis: number, values: ValueWriter): void {
    const { code } = this;
    const [from, to] = this.pass.box[axis];
    const index = this.indices[axis];
    const clip = (bound: number, share: number, comparison: number): FunctionWriter => {
      code.int(bound);
      return axis < this.pass.box.length - 1
        ? code
        : code.get(share).int(bound).get(share).op(comparison).op(Op.select);
    };
    clip(from, FROM, Op.i32Greater).set(index);
    const end = clip(to, TO, Op.i32Less).keep(I32);
    code
      .get(index)
      .get(end)
      .op(Op.i32Less)
      .when(() =>
        code.repeat(() => {
          this.outerLoop(axis - 1, values);
          code.increase(index, 1).get(index).get(end).op(Op.i32Less);
        }),
      );
  }

  private row(values: ValueWriter): void {
    const { code, pass } = this;
    for (const { pointer, slot, strides, bytes, rows } of this.streams.values()) {
      if (slot === undefined) code.int(0);
      else code.get(this.bases.get(slot) as number);
      if (rows !== undefined) code.int(0);
      for (let axis = 1; axis < strides.length; axis++) {
        if (strides[axis] === 0) continue;
        code
          .get(this.indices[axis])
          .int(pass.box[axis][0])
          .op(Op.i32Subtract)
          .int((rows === undefined ? bytes : 4) * strides[axis])
          .op(Op.i32Multiply)
          .op(Op.i32Add);
      }
      if (rows !== undefined) code.loadInt(rows).int(bytes).op(Op.i32Multiply).op(Op.i32Add);
      code.set(pointer);
    }
    for (const node of this.nodes) if (axesOf(node) !== 0 && (axesOf(node) & 1) === 0) values.compute(node);

    const [from, to] = pass.box[0];
    const varying = this.nodes.filter((node) => axesOf(node) & 1);
    // V8 moves loads up to the nearest store, so unrolling a body that stores nothing only spills registers.
    const unrolled =
      to - from === SHORT_ROW && varying.length <= 120 && this.folds.size === 0
        ? SHORT_ROW
        : this.folds.size === pass.stores.length
          ? 2
          : varying.length <= 30
            ? 16
            : varying.length <= 60
              ? 8
              : varying.length <= 120
                ? 4
                : 2;
    code.int(from).set(this.indices[0]);
    let done = from;
    for (const width of new Set([unrolled, 2, 1])) {
      const rounds = Math.floor((to - done) / width);
      if (rounds === 0) continue;
      done += rounds * width;
      const round = (): void => {
        this.loaded.clear();
        for (let ahead = 0; ahead < width; ahead += 2) this.points(values, varying, ahead, width > 1);
      };
      if (width === to - from) return round();
      code.repeat(() => {
        round();
        for (const stream of this.streams.values())
          if (stream.strides[0]) code.increase(stream.pointer, stream.bytes * width);
        code.increase(this.indices[0], width).get(this.indices[0]).int(done).op(Op.i32Less);
      });
    }
  }

  private points(outer: ValueWriter, varying: readonly Expr[], ahead: number, paired: boolean): void {
    const { code } = this;
    const around = this.surroundings(ahead, paired);
    const values = outer.nested(around);
    if (this.readsItsTargets) for (const node of varying) values.compute(node);
    for (const store of this.pass.stores) {
      // Storing each value as soon as it is known frees its registers.
      for (const node of nodesOf([store.value])) values.compute(node);
      const fold = this.folds.get(store);
      if (!fold) {
        const target = kernelNode(store.target) as Load;
        const offset = this.address(target, ahead);
        values.number(store.value);
        if (target.array.element)
          code.simd(Simd.demote).access(paired ? Simd.storeLane : Simd.storeWordLane, offset);
        else code.access(paired ? Simd.store : Simd.storeLane, offset);
        continue;
      }
      code.get(fold.value);
      values.number(store.value);
      if (!paired && store.reduce === "sum") code.lanes(BigUint64Array.of(2n ** 64n - 1n, 0n)).simd(Simd.and);
      code.simd(FOLD[store.reduce as ReductionKind][0]).set(fold.value);
      if (store.reduce === "sum") continue;
      values.number(store.value);
      values.number(store.value).simd(Simd.notEqual).get(fold.invalid).simd(Simd.or).set(fold.invalid);
    }
  }

  private finishFold(store: Store, value: number, invalid: number): void {
    const { code } = this;
    const target = kernelNode(store.target) as Load;
    const [, strict] = FOLD[store.reduce as ReductionKind];
    code.get(value).get(invalid).simd(Simd.or).set(value);
    const offset = this.address(target, 0);
    code
      .get(value)
      .get(value)
      .get(value)
      .simd(Simd.shuffle, ...SWAP_LANES)
      .simd(strict);
    this.surroundings(0, false).load(target);
    code.simd(strict).access(Simd.storeLane, offset);
  }
}

/** The function that runs one pass on a share of its rows. */
export function writePass(pass: Pass, linkage: Linkage): FunctionWriter {
  const writer = new PassWriter(pass, linkage);
  writer.write();
  return writer.code;
}
