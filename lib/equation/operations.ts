import { besselj, erf, erfc, erfcx, gamma } from "./special.js";

/** The pointwise functions that text can call, each with its reference implementation. */
export const FUNCTIONS = {
  sqrt: Math.sqrt,
  cbrt: Math.cbrt,
  abs: Math.abs,
  sign: Math.sign,
  floor: Math.floor,
  ceil: Math.ceil,
  exp: Math.exp,
  expm1: Math.expm1,
  log: Math.log,
  log1p: Math.log1p,
  sin: Math.sin,
  cos: Math.cos,
  tan: Math.tan,
  asin: Math.asin,
  acos: Math.acos,
  atan: Math.atan,
  atan2: Math.atan2,
  sinh: Math.sinh,
  cosh: Math.cosh,
  tanh: Math.tanh,
  asinh: Math.asinh,
  acosh: Math.acosh,
  atanh: Math.atanh,
  erf,
  erfc,
  erfcx,
  gamma,
  besselj,
  pow: Math.pow,
  mod: (a: number, b: number): number => a - b * Math.floor(a / b),
};

/** Every pointwise operation of the expression tree. Truth is 1 and falsehood 0. */
export const OPERATIONS = {
  ...FUNCTIONS,
  add: (a: number, b: number): number => a + b,
  subtract: (a: number, b: number): number => a - b,
  multiply: (a: number, b: number): number => a * b,
  divide: (a: number, b: number): number => a / b,
  negate: (a: number): number => -a,
  // As in the vector instructions, a NaN in the first operand comes through.
  min: (a: number, b: number): number => (b < a ? b : a),
  max: (a: number, b: number): number => (a < b ? b : a),
  less: (a: number, b: number): number => Number(a < b),
  lessOrEqual: (a: number, b: number): number => Number(a <= b),
  equal: (a: number, b: number): number => Number(a === b),
  and: (a: number, b: number): number => Number(a !== 0 && b !== 0),
  or: (a: number, b: number): number => Number(a !== 0 || b !== 0),
  not: (a: number): number => Number(a === 0),
  select: (condition: number, a: number, b: number): number => (condition !== 0 ? a : b),
};

export type OperationName = keyof typeof OPERATIONS;

/** Operations whose value is a truth. */
export const LOGICAL: ReadonlySet<string> = new Set(["less", "lessOrEqual", "equal", "and", "or", "not"]);

/** Operations whose value can jump, so that a symbolic derivative misses a delta function. */
export const JUMPING: ReadonlySet<string> = new Set([...LOGICAL, "select", "sign", "floor", "ceil", "mod"]);
