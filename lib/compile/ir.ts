import { type Expr, extension, Trait } from "../equation/expression.js";
import { rewriter } from "../equation/traverse.js";

/** Numbers in shared memory, indexed like the loops of a pass. */
export interface ArrayRef {
  /** Which vector argument of the routine holds the array. Without one, `address` is absolute. */
  readonly slot?: number;
  /** The byte address of the element whose indices are all zero. */
  readonly address: number;
  /** Elements per step along each axis. The first is 1 or 0; missing ones are 0. */
  readonly strides: readonly number[];
  /** How the contents change, as bits of `Trait`. */
  readonly traits: number;
  /** What each element is, if not a 64-bit number: a 32-bit one, or 16 bits that number a pattern for `fromPattern`. */
  readonly element?: "single" | "pattern";
  /** The address of a table of 32-bit integers: the element at which each row starts. The outer strides then index that. */
  readonly rows?: number;
  /** Of a slab: the index along the last axis of the elements at `address`. */
  readonly firstRow?: number;
}

/** The bytes of one element. */
export const bytesOf = ({ element }: ArrayRef): number => (element === "pattern" ? 2 : element ? 4 : 8);

/** The bytes of one pattern: eight entries, each with a lane for a point and one for the next. */
export const PATTERN_BYTES = 128;

/** The kinds of node that kernels add to the expression tree. */
export type KernelNode =
  | { readonly type: "load"; readonly array: ArrayRef; readonly offset: readonly number[] }
  | { readonly type: "index"; readonly axis: number; readonly offset: number }
  /** True where the loop index equals `value`. Passes are split so that their bulk never tests it. */
  | { readonly type: "at"; readonly axis: number; readonly value: number }
  /** The truth or number at an address in the first pattern, taken instead from the pattern that args[0] loads. */
  | { readonly type: "flag" | "entry"; readonly address: number }
  | { readonly type: "primitive"; readonly name: PrimitiveName }
  /** args[1], unless args[0] holds: then the scalar function `name` of the remaining arguments. */
  | { readonly type: "fallback"; readonly name: string };

/** Bit-level steps from which the elementary functions are built, and c + a b and c - a b with one rounding. */
export type PrimitiveName =
  "nearest" | "twoToThe" | "exponentOf" | "mantissaOf" | "multiplyAdd" | "multiplySubtract";

/** The indices of a pass: from and up to, along each axis. The first axis is the innermost loop. */
export type Box = readonly (readonly [from: number, to: number])[];

export type ReductionKind = "sum" | "max" | "min";

/** Writes `value` to the place that the load `target` reads. With `reduce`, it is folded in instead. */
export interface Store {
  readonly target: Expr;
  readonly value: Expr;
  readonly reduce?: ReductionKind;
  /** Makes the ordinary code that fills the whole array of `target` instead, linearly from that of the load `value`. */
  readonly by?: (source: ArrayRef, target: ArrayRef) => () => void;
}

/** One loop nest. At each point every value is computed before any is stored. */
export interface Pass {
  readonly box: Box;
  readonly stores: readonly Store[];
}

/** Passes that do not depend on each other across rows. The team meets between phases. */
export type Phase = readonly Pass[];

/** The kernel's meaning of a node, if it has one. */
export function kernelNode(node: Expr): KernelNode | undefined {
  return node.kind === "extension" ? (node.payload as KernelNode) : undefined;
}

/** A machine operation that text cannot name. */
export function primitive(name: PrimitiveName, ...args: Expr[]): Expr {
  return extension(name, { type: "primitive", name } satisfies KernelNode, 0, args);
}

/** The element of an array at an offset from the current point. */
export function load(array: ArrayRef, offset: readonly number[] = []): Expr {
  const used = array.strides.map((stride, axis) => (stride === 0 ? 0 : (offset[axis] ?? 0)));
  const traits = array.traits | (array.strides.some((stride) => stride !== 0) ? Trait.space : 0);
  const payload: KernelNode = { type: "load", array, offset: used };
  return extension(
    `load ${array.slot} ${array.address} ${array.strides} ${array.rows} ${array.firstRow} ${array.element} ${used}`,
    payload,
    traits,
  );
}

/** A truth or a number of a loaded pattern. Reading it ready-made leaves the vector units to the arithmetic. */
export function fromPattern(type: "flag" | "entry", loaded: Expr, address: number): Expr {
  return extension(`${type} ${address}`, { type, address } satisfies KernelNode, 0, [loaded]);
}

/** The array that a load reads. */
export function arrayIn(node: Expr): ArrayRef {
  return (kernelNode(node) as KernelNode & { type: "load" }).array;
}

/** One number in memory. */
export function scalarAt(address: number, traits: number): Expr {
  return load({ address, strides: [], traits });
}

/** The loop index along an axis, plus an offset. */
export function index(axis: number, offset = 0): Expr {
  return extension(
    `index ${axis} ${offset}`,
    { type: "index", axis, offset } satisfies KernelNode,
    Trait.space,
  );
}

/** Whether the loop index along an axis has a value. */
export function atIndex(axis: number, value: number): Expr {
  return extension(`at ${axis} ${value}`, { type: "at", axis, value } satisfies KernelNode, Trait.space);
}

/** An offset of `steps` along one axis. */
export function along(axis: number, steps: number, from: readonly number[] = []): number[] {
  return Array.from(
    { length: Math.max(axis + 1, from.length) },
    (_, k) => (from[k] ?? 0) + (k === axis ? steps : 0),
  );
}

/** The expression as it reads `steps` points further along an axis. */
export function shift(expr: Expr, axis: number, steps: number): Expr {
  if (steps === 0) return expr;
  return rewriter((node) => {
    const meaning = kernelNode(node);
    if (meaning?.type === "load") return load(meaning.array, along(axis, steps, meaning.offset));
    if (meaning?.type === "index" && meaning.axis === axis) return index(axis, meaning.offset + steps);
    return meaning?.type === "at" && meaning.axis === axis ? atIndex(axis, meaning.value - steps) : undefined;
  })(expr);
}

const axisMasks = new WeakMap<Expr, number>();

/** The axes along which an expression varies, as bits. */
export function axesOf(node: Expr): number {
  let mask = axisMasks.get(node);
  if (mask === undefined) {
    const meaning = kernelNode(node);
    if (meaning?.type === "load")
      mask = meaning.array.strides.reduce((bits, stride, axis) => bits | (stride ? 1 << axis : 0), 0);
    else if (meaning?.type === "index" || meaning?.type === "at") mask = 1 << meaning.axis;
    else mask = node.args.reduce((bits, argument) => bits | axesOf(argument), 0);
    axisMasks.set(node, mask);
  }
  return mask;
}

/** A box with another range along one axis. */
export function withRange(box: Box, axis: number, from: number, to: number): Box {
  return box.map((range, k) => (k === axis ? [from, to] : range));
}

/** The number of points in a box. */
export function sizeOf(box: Box): number {
  return box.reduce((count, [from, to]) => count * Math.max(0, to - from), 1);
}

/** A pass with every stored value rewritten. */
export function mapValues(pass: Pass, change: (value: Expr) => Expr): Pass {
  return { box: pass.box, stores: pass.stores.map((store) => ({ ...store, value: change(store.value) })) };
}

/** The values that passes compute. */
export function valuesOf(passes: readonly Pass[]): Expr[] {
  return passes.flatMap((pass) => pass.stores.map((store) => store.value));
}
