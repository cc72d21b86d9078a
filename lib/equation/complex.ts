import {
  add,
  apply,
  divide,
  type Expr,
  isOperation,
  multiply,
  negate,
  ONE,
  select,
  square,
  subtract,
  variable,
  withArgs,
  ZERO,
} from "./expression.js";
import { ShapeError } from "./tensor.js";
import { memoized } from "./traverse.js";

/** The imaginary unit. It lives only until an expression is split. */
export const IMAGINARY = variable("parameter", "imaginary unit");

/** A real and an imaginary part. */
export type Complex = readonly [re: Expr, im: Expr];

const times = ([a, b]: Complex, [c, d]: Complex): Complex => [
  subtract(multiply(a, c), multiply(b, d)),
  add(multiply(a, d), multiply(b, c)),
];
const sizeSquared = ([a, b]: Complex): Expr => add(square(a), square(b));
const exp = ([a, b]: Complex): Complex => [
  multiply(apply("exp", a), apply("cos", b)),
  multiply(apply("exp", a), apply("sin", b)),
];
const log = (z: Complex): Complex => [
  multiply(0.5, apply("log", sizeSquared(z))),
  apply("atan2", z[1], z[0]),
];

function over(z: Complex, w: Complex): Complex {
  const [[re, im], divisor] = w[1] === ZERO ? [z, w[0]] : [times(z, [w[0], negate(w[1])]), sizeSquared(w)];
  return [divide(re, divisor), divide(im, divisor)];
}

function power(z: Complex, w: Complex): Complex {
  const [n] = w;
  if (w[1] !== ZERO || n.kind !== "constant" || !Number.isInteger(n.value) || Math.abs(n.value) > 16)
    return exp(times(w, log(z)));
  const whole = Array.from({ length: Math.abs(n.value) }, () => z).reduce(times, [ONE, ZERO]);
  return n.value < 0 ? over([ONE, ZERO], whole) : whole;
}

/** The real and imaginary parts of an expression in real quantities and `IMAGINARY`. */
export function splitComplex(expr: Expr): Complex {
  return memoized<Complex>((node, recur) => {
    if (node === IMAGINARY) return [ZERO, ONE];
    const args = node.args.map(recur);
    const [z, w, v] = args;
    const partwise = (part: 0 | 1): Expr =>
      args.every((argument) => argument[part] === ZERO)
        ? ZERO
        : withArgs(
            node,
            args.map((argument) => argument[part]),
          );
    if (args.every(([, im]) => im === ZERO)) {
      // |z|² has a derivative at zero, which the root of a square would lose.
      const isSquaredSize =
        isOperation(node, "pow") && isOperation(node.args[0], "abs") && isOperation(z[0], "sqrt");
      return [
        isSquaredSize
          ? apply("pow", z[0].args[0], multiply(0.5, w[0]))
          : withArgs(
              node,
              args.map(([re]) => re),
            ),
        ZERO,
      ];
    }
    const name = node.kind === "operation" || node.kind === "nonlocal" ? node.name : node.kind;
    if (["add", "subtract", "negate", "derivative"].includes(name)) return [partwise(0), partwise(1)];
    const isLinear = node.kind === "nonlocal" && name !== "min" && name !== "max";
    if (isLinear && args.slice(1).every(([, im]) => im === ZERO)) {
      const of = (part: Expr): Expr => (part === ZERO ? ZERO : withArgs(node, node.args.with(0, part)));
      return [of(z[0]), of(z[1])];
    }
    switch (node.kind === "operation" && name) {
      case "multiply":
        return times(z, w);
      case "divide":
        return over(z, w);
      case "pow":
        return power(z, w);
      case "sqrt":
        return exp(times([multiply(0.5, ONE), ZERO], log(z)));
      case "exp":
        return exp(z);
      case "log":
        return log(z);
      case "abs":
        return [apply("sqrt", sizeSquared(z)), ZERO];
      case "select":
        if (z[1] === ZERO) return [select(z[0], w[0], v[0]), select(z[0], w[1], v[1])];
    }
    throw new ShapeError(
      `"${name}" cannot take a complex value. Apply it to re(), im() or abs() of the value.`,
    );
  })(expr);
}
