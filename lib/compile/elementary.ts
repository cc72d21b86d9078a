// WebAssembly has no exp, log, sin or pow. These versions use plain arithmetic, so they vectorise, and are
// good to a few units in the last place.
import {
  abs,
  add,
  apply,
  divide,
  type Expr,
  extension,
  less,
  lift,
  max,
  min,
  multiply,
  negate,
  ONE,
  type Operand,
  select,
  square,
  subtract,
} from "../equation/expression.js";
import type { OperationName } from "../equation/operations.js";
import { rewriter } from "../equation/traverse.js";
import { type KernelNode, primitive } from "./ir.js";

const fallback = (name: string, when: Expr, fast: Expr, ...args: Expr[]): Expr =>
  extension(`fallback ${name}`, { type: "fallback", name } satisfies KernelNode, 0, [when, fast, ...args]);
const floor = (x: Expr): Expr => apply("floor", x);
const equal = (a: Operand, b: Operand): Expr => apply("equal", a, b);
const notBelow = (x: Expr, limit: number): Expr => apply("not", less(abs(x), limit));
const withSignOf = (x: Expr, size: Expr): Expr => select(less(x, 0), negate(size), size);
const isOdd = (whole: Expr): Expr => less(floor(multiply(whole, 0.5)), multiply(whole, 0.5));

// Each constant is split into short heads, whose products with small whole numbers are exact, and a tail.
const truncated = (value: number, bits: number): number => Math.floor(value * 2 ** bits) / 2 ** bits;
const LN2_HEAD = truncated(Math.LN2, 32);
const LN2_TAIL = Math.LN2 - LN2_HEAD + 2.3190468138462996e-17;
const HALF_PI_ROUNDING = 6.123233995736766e-17;
const HALF_PI_PARTS = [
  truncated(Math.PI / 2, 32),
  Math.PI / 2 - truncated(Math.PI / 2, 32) + truncated(HALF_PI_ROUNDING, 65),
  HALF_PI_ROUNDING - truncated(HALF_PI_ROUNDING, 65) - 1.4973849048591698e-33,
];

const factorial = (n: number): number => (n < 2 ? 1 : n * factorial(n - 1));
const series = (count: number, term: (k: number) => number): number[] =>
  Array.from({ length: count }, (_, k) => term(k));

/** Estrin's scheme: its short dependency chains suit a processor better than Horner's. */
function polynomial(coefficients: readonly Operand[], x: Expr): Expr {
  if (coefficients.length === 1) return lift(coefficients[0]);
  const pairs: Operand[] = [];
  for (let k = 0; k < coefficients.length; k += 2)
    pairs.push(add(coefficients[k], multiply(coefficients[k + 1] ?? 0, x)));
  return polynomial(pairs, square(x));
}

/** exp(head + tail) as 2^power (1 + fraction). */
function reduceExp(head: Expr, tail: Operand = 0): { power: Expr; fraction: Expr } {
  const x = min(max(head, -750), 715);
  const power = primitive("nearest", multiply(x, Math.LOG2E));
  const r = add(subtract(x, multiply(power, LN2_HEAD)), subtract(tail, multiply(power, LN2_TAIL)));
  return {
    power,
    fraction: add(
      r,
      multiply(
        square(r),
        polynomial(
          series(12, (k) => 1 / factorial(k + 2)),
          r,
        ),
      ),
    ),
  };
}

function exp(head: Expr, tail?: Expr): Expr {
  const { power, fraction } = reduceExp(head, tail);
  // Two factors reach the overflow and the gradual underflow that one cannot.
  const half = floor(multiply(power, 0.5));
  return multiply(
    multiply(add(1, fraction), primitive("twoToThe", half)),
    primitive("twoToThe", subtract(power, half)),
  );
}

/** exp(x) - 1 for x up to 700. */
function moderateExpm1(x: Expr): Expr {
  const { power, fraction } = reduceExp(max(x, -50));
  const scale = primitive("twoToThe", power);
  return add(multiply(scale, fraction), subtract(scale, 1));
}

/** x as 2^power m with m near 1, and log m = 2 s + s rest. */
function reduceLog(x: Expr): { power: Expr; m: Expr; s: Expr; rest: Expr } {
  const subnormal = less(x, 2 ** -1022);
  const scaled = select(subnormal, multiply(x, 2 ** 54), x);
  const mantissa = primitive("mantissaOf", scaled);
  const high = less(Math.SQRT2, mantissa);
  const m = select(high, multiply(mantissa, 0.5), mantissa);
  const power = subtract(add(primitive("exponentOf", scaled), high), select(subnormal, 54, 0));
  const s = divide(subtract(m, 1), add(m, 1));
  return {
    power,
    m,
    s,
    rest: multiply(
      square(s),
      polynomial(
        series(11, (k) => 2 / (2 * k + 3)),
        square(s),
      ),
    ),
  };
}

function log(x: Expr): Expr {
  const { power, m, s, rest } = reduceLog(x);
  const f = subtract(m, 1);
  const value = add(
    multiply(power, LN2_HEAD),
    subtract(f, subtract(multiply(s, subtract(f, rest)), multiply(power, LN2_TAIL))),
  );
  return select(less(0, x), select(less(x, Infinity), value, x), select(equal(x, 0), -Infinity, NaN));
}

/** The leading 26 bits of x (Veltkamp's split), so that products of two such heads are exact. It holds no sum that could fuse. */
function headOf(x: Expr): Expr {
  const stretched = multiply(x, 2 ** 27 + 1);
  return subtract(stretched, subtract(stretched, x));
}

/** exp(y log x) with the logarithm carried in two parts, since the exponential magnifies its error. */
function generalPower(x: Expr, y: Expr): Expr {
  const { power, m, s, rest } = reduceLog(abs(x));
  const [sHead, divisorHead] = [headOf(s), headOf(add(m, 1))];
  const divisorTail = subtract(m, subtract(divisorHead, 1));
  const sTail = divide(
    subtract(subtract(subtract(m, 1), multiply(sHead, divisorHead)), multiply(sHead, divisorTail)),
    add(m, 1),
  );
  const [whole, leading] = [multiply(power, LN2_HEAD), multiply(2, sHead)];
  const trailing = add(add(multiply(2, sTail), multiply(s, rest)), multiply(power, LN2_TAIL));
  const logHead = headOf(add(add(whole, leading), trailing));
  const logTail = add(add(subtract(whole, logHead), leading), trailing);
  const yHead = headOf(y);
  const size = exp(
    multiply(yHead, logHead),
    add(multiply(subtract(y, yHead), logHead), multiply(y, logTail)),
  );
  const negativeFactor = select(equal(floor(y), y), select(isOdd(y), -1, 1), NaN);
  const atZero = select(less(0, y), 0, select(equal(y, 0), 1, Infinity));
  const value = select(equal(x, 0), atZero, multiply(size, select(less(x, 0), negativeFactor, 1)));
  return fallback("pow", apply("or", notBelow(y, 128), notBelow(x, Infinity)), value, x, y);
}

function wholePower(x: Expr, n: number): Expr {
  if (n < 2) return n === 1 ? x : ONE;
  return multiply(square(wholePower(x, Math.floor(n / 2))), n % 2 === 1 ? x : 1);
}

function pow(x: Expr, y: Expr): Expr {
  if (y.kind !== "constant" || !Number.isInteger(2 * y.value) || Math.abs(y.value) > 16)
    return generalPower(x, y);
  const size = Math.abs(y.value);
  const value = multiply(wholePower(x, Math.floor(size)), Number.isInteger(size) ? 1 : apply("sqrt", x));
  return y.value < 0 ? divide(1, value) : value;
}

/** sin(x + turns π/2) for moderate x. */
function sine(x: Expr, turns: number): Expr {
  const k = primitive("nearest", multiply(x, 2 / Math.PI));
  const r = HALF_PI_PARTS.reduce((rest: Expr, part) => subtract(rest, multiply(k, part)), x);
  const z = square(r);
  const sin = subtract(
    r,
    multiply(
      multiply(r, z),
      polynomial(
        series(8, (j) => (-1) ** j / factorial(2 * j + 3)),
        z,
      ),
    ),
  );
  const cos = subtract(
    1,
    multiply(
      z,
      polynomial(
        series(8, (j) => (-1) ** j / factorial(2 * j + 2)),
        z,
      ),
    ),
  );
  const quadrant = add(k, turns);
  const size = select(isOdd(quadrant), cos, sin);
  return select(isOdd(floor(multiply(quadrant, 0.5))), negate(size), size);
}

function sinh(x: Expr): Expr {
  const grown = moderateExpm1(abs(x));
  return withSignOf(x, multiply(0.5, add(grown, divide(grown, add(grown, 1)))));
}

function tanh(x: Expr): Expr {
  const shrunk = moderateExpm1(multiply(-2, abs(x)));
  return withSignOf(x, divide(negate(shrunk), add(shrunk, 2)));
}

const LOWERINGS: Partial<Record<OperationName, (x: Expr, y: Expr) => Expr>> = {
  exp,
  log,
  pow,
  tanh,
  sin: (x) => fallback("sin", notBelow(x, 1e6), sine(x, 0), x),
  cos: (x) => fallback("cos", notBelow(x, 1e6), sine(x, 1), x),
  tan: (x) => fallback("tan", notBelow(x, 1e6), divide(sine(x, 0), sine(x, 1)), x),
  expm1: (x) => fallback("expm1", less(700, x), moderateExpm1(x), x),
  sinh: (x) => fallback("sinh", notBelow(x, 700), sinh(x), x),
  cosh: (x) => fallback("cosh", notBelow(x, 700), multiply(0.5, add(exp(x), divide(1, exp(x)))), x),
  sign: (x) => select(less(0, x), 1, select(less(x, 0), -1, x)),
  mod: (x, y) => subtract(x, multiply(y, floor(divide(x, y)))),
};

/** A rewriter that replaces the elementary functions by arithmetic. The rarer ones stay, as scalar calls. */
export function elementaryLowering(): (expr: Expr) => Expr {
  return rewriter((node, recur) => {
    const lower = node.kind === "operation" ? LOWERINGS[node.name] : undefined;
    const [x, y] = lower ? node.args.map(recur) : [];
    return lower?.(x, y);
  });
}
