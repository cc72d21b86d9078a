// The types and operators of the kernel language; see kernel-language.ts.
import { hasMultiplyAdd } from "./multiply-add.js";
import { F64, type FunctionWriter, I32, NO_RESULT, Op, Simd, V128 } from "./wasm.js";

/** From narrow to wide. A narrower number widens where it meets a wider one. */
const NUMBERS = ["int", "real", "pair"] as const;
type NumberType = (typeof NUMBERS)[number];
export type Type = NumberType | `${NumberType}[]` | "nothing";

type Emit = (code: FunctionWriter) => unknown;

/** An expression, whose code leaves it on the stack. */
export interface Value {
  readonly type: Type;
  readonly emit: Emit;
  /** If it can be assigned to. */
  readonly assign?: (code: FunctionWriter, value: Value) => unknown;
  readonly constant?: number;
  /** If it is a sum or a product. */
  readonly parts?: readonly [left: Value, operator: string, right: Value];
}

const SHIFTS = { int: 2, real: 3, pair: 4 };
/** By operator: its instruction for ints, reals and pairs. */
const INSTRUCTIONS: Record<string, readonly number[]> = {
  "+": [Op.i32Add, Op.f64Add, Simd.add], "-": [Op.i32Subtract, Op.f64Subtract, Simd.subtract],
  "*": [Op.i32Multiply, Op.f64Multiply, Simd.multiply], "/": [Op.i32Divide, Op.f64Divide, Simd.divide],
  "%": [Op.i32Remainder], "&": [Op.i32And], "<<": [Op.i32ShiftLeft], ">>": [Op.i32ShiftRight],
  "==": [Op.i32Equal, Op.f64Equal], "!=": [Op.i32NotEqual, Op.f64NotEqual], "<": [Op.i32Less, Op.f64Less],
  ">": [Op.i32Greater, Op.f64Greater], "<=": [Op.i32AtMost, Op.f64AtMost], ">=": [Op.i32AtLeast, Op.f64AtLeast],
}; // prettier-ignore
const COMPARISONS = ["==", "!=", "<", ">", "<=", ">="];

const rankOf = (type: Type): number => NUMBERS.indexOf(type as NumberType);
const widest = (a: Value, b: Value): Type => (rankOf(a.type) > rankOf(b.type) ? a.type : b.type);
const shiftOf = (array: Value): number => SHIFTS[array.type.slice(0, -2) as NumberType];

/** The WebAssembly type that holds a type. */
export const storageOf = (type: Type): number => (type === "real" ? F64 : type === "pair" ? V128 : I32);

/** A value that is computed from operands, in their order. */
export function computed(type: Type, operands: readonly Value[], last: Emit): Value {
  return { type, emit: (code) => (operands.forEach(({ emit }) => emit(code)), last(code)) };
}

/** A number. */
export function literal(constant: number, type: "int" | "real" = "int"): Value {
  return { type, constant, emit: (code) => code[type](constant) };
}

/** A parameter or local variable. */
export function variable(type: Type, local: number): Value {
  return {
    type,
    emit: (code) => code.get(local),
    assign: (code, value) => (converted(value, type).emit(code), code.set(local)),
  };
}

/** A value as a type that is its own or wider. */
export function converted(value: Value, type: Type): Value {
  if (value.type === type) return value;
  if (type === "pair") return computed(type, [converted(value, "real")], (code) => code.simd(Simd.splat));
  if (type !== "real" || value.type !== "int") throw new TypeError(`${value.type} is not ${type}`);
  if (value.constant !== undefined) return literal(value.constant, type);
  return computed(type, [value], (code) => code.op(Op.f64FromI32));
}

/** `condition ? yes : no`, which evaluates only one of the two. */
export function choice(condition: Value, yes: Value, no: Value): Value {
  const type = widest(yes, no);
  return computed(type, [converted(condition, "int")], (code) => {
    converted(yes, type).emit(code.op(Op.if).op(type === "nothing" ? NO_RESULT : storageOf(type)));
    converted(no, type).emit(code.op(Op.else));
    code.op(Op.end);
  });
}

/** An operator between two values. An array plus an int is the array from that element on. */
export function binary(left: Value, operator: string, right: Value): Value {
  if (operator === "&&") return choice(left, right, literal(0));
  if (operator === "||") return choice(left, literal(1), right);
  if (left.type.endsWith("[]") && (operator === "+" || operator === "-")) {
    const bytes = binary(right, "<<", literal(shiftOf(left)));
    return computed(left.type, [left, bytes], (code) => code.op(INSTRUCTIONS[operator][0]));
  }
  const type = widest(left, right);
  const instruction = INSTRUCTIONS[operator][rankOf(type)];
  if (instruction === undefined) throw new TypeError(`${type} has no ${operator}`);
  const widened = (...values: Value[]): Value[] => values.map((value) => converted(value, type));
  if (type === "pair" && "+-".includes(operator) && right.parts?.[1] === "*" && hasMultiplyAdd()) {
    const fused = operator === "+" ? Simd.multiplyAdd : Simd.multiplySubtract;
    return computed(type, widened(right.parts[0], right.parts[2], left), (code) => code.simd(fused));
  }
  const value = computed(COMPARISONS.includes(operator) ? "int" : type, widened(left, right), (code) =>
    type === "pair" ? code.simd(instruction) : code.op(instruction),
  );
  return { ...value, parts: [left, operator, right] };
}

/** `array[index]`, or with `isDouble` the pair of reals that starts there. */
export function element(array: Value, index: Value, isDouble: boolean): Value {
  if (isDouble ? array.type !== "real[]" : !array.type.endsWith("[]"))
    throw new TypeError(`${array.type} has no such elements`);
  const type = isDouble ? "pair" : (array.type.slice(0, -2) as NumberType);
  // A constant part of the index goes into the instruction.
  const [varying, fixed = 0] =
    index.parts?.[1] === "+" && index.parts[2].constant !== undefined
      ? [index.parts[0], index.parts[2].constant]
      : [index.constant === undefined ? index : undefined, index.constant];
  const address = varying ? binary(array, "+", varying) : array;
  const offset = fixed << shiftOf(array);
  const access =
    (instructions: readonly number[]): Emit =>
    (code) =>
      type === "pair"
        ? code.access(instructions[2], offset)
        : code.op(instructions[rankOf(type)]).withIndex(SHIFTS[type], offset);
  const store = access([Op.i32Store, Op.f64Store, Simd.store]);
  return {
    ...computed(type, [address], access([Op.i32Load, Op.f64Load, Simd.load])),
    assign: (code, value) => computed("nothing", [address, converted(value, type)], store).emit(code),
  };
}

const onReal =
  (instruction: number) =>
  (x: Value): Value =>
    computed("real", [converted(x, "real")], (code) => code.op(instruction));
const lane =
  (index: number) =>
  (x: Value): Value =>
    computed("real", [converted(x, "pair")], (code) => code.simd(Simd.extractLane, index));
const extreme =
  (operator: string) =>
  (a: Value, b: Value): Value => {
    const type = widest(a, b);
    return computed(type, [converted(a, type), converted(b, type)], (code) => {
      const [second, first] = [0, 1].map(() => variable(type, code.keep(storageOf(type))));
      computed(type, [first, second, binary(first, operator, second)], () => code.op(Op.select)).emit(code);
    });
  };
const bytesOf = (array: Value, count: Value): Value => binary(count, "<<", literal(shiftOf(array)));

/** The functions that every kernel can call. */
export const BUILT_IN: Record<string, (...args: Value[]) => Value> = {
  abs: onReal(Op.f64Abs),
  sqrt: onReal(Op.f64Sqrt),
  min: extreme("<"),
  max: extreme(">"),
  low: lane(0),
  high: lane(1),
  pair: (low, high?: Value) =>
    high
      ? computed("pair", [converted(low, "pair"), converted(high, "real")], (code) =>
          code.simd(Simd.replaceLane, 1),
        )
      : converted(low, "pair"),
  clear: (array, count) =>
    computed("nothing", [array, literal(0), bytesOf(array, count)], (code) => code.op(Op.bulk).op(11).op(0)),
  copy: (to, from, count) =>
    computed("nothing", [to, converted(from, to.type), bytesOf(to, count)], (code) =>
      code.op(Op.bulk).op(10).op(0).op(0),
    ),
};
