import { IMAGINARY, splitComplex } from "./complex.js";
import {
  abs,
  add,
  apply,
  derivative,
  divide,
  type Expr,
  hasRole,
  less,
  max,
  min,
  multiply,
  negate,
  nonlocal,
  select,
  square,
  subtract,
  sum,
  variable,
} from "./expression.js";
import { FUNCTIONS, type OperationName } from "./operations.js";
import { convolution } from "./partial-nonlocal.js";
import { dirac, others } from "./places.js";
import {
  asScalar,
  asSquare,
  asVector,
  componentsOf,
  crossPattern,
  determinant,
  dot,
  isScalar,
  mapTensor,
  outer,
  ShapeError,
  type Tensor,
  transpose,
  zipTensors,
} from "./tensor.js";

/** A function or operator that text can call. */
export interface Builtin {
  /** The least and the most arguments. */
  readonly arity: readonly [number, number];
  expand(args: readonly Tensor[], axes: readonly string[], curvature: number): Tensor;
}

/** The names that stand for numbers unless the user gives them another meaning. */
export const CONSTANTS: ReadonlyMap<string, number> = new Map([["pi", Math.PI], ["π", Math.PI], ["e", Math.E]]); // prettier-ignore

/** A derivative as written: of a bare field it is a slope, of anything else the divergence of a flux. */
export function writtenDerivative(operand: Tensor, along: string, isCompound = false): Tensor {
  return mapTensor(operand, (part) =>
    derivative(part, along, along !== "t" && (isCompound || part.kind !== "variable")),
  );
}

function flat(curvature: number, result: Tensor): Tensor {
  if (curvature === 0) return result;
  throw new ShapeError(
    "With polar or spherical symmetry, only grad, div and laplace of scalars and their gradients are known.",
  );
}

function gradient(operand: Tensor, axes: readonly string[]): Tensor {
  return mapTensor(operand, (part) => axes.map((axis) => derivative(part, axis)));
}

function divergence(operand: Tensor, axes: readonly string[], curvature: number): Tensor {
  if (!isScalar(operand) && !isScalar(operand[0]))
    return flat(
      curvature,
      operand.map((row) => divergence(row, axes, 0)),
    );
  return sum(
    asVector(operand, axes.length).map((part, i) => derivative(part, axes[i], true, i === 0 ? curvature : 0)),
  );
}

function curl(operand: Tensor, axes: readonly string[]): Tensor {
  if (isScalar(operand) && axes.length === 2)
    return [derivative(operand, axes[1]), negate(derivative(operand, axes[0]))];
  const vector = asVector(operand, axes.length);
  return crossPattern(axes.length, (i, j) => derivative(vector[j], axes[i]));
}

function norm(operand: Tensor): Expr {
  const parts = componentsOf(operand);
  return parts.length === 1 ? abs(parts[0]) : apply("sqrt", sum(parts.map(square)));
}

function fluxOf(operand: Tensor): Tensor {
  if (!isScalar(operand)) return operand.map(fluxOf);
  const [re, im] = splitComplex(operand);
  if (hasRole(re, "field") && hasRole(im, "field"))
    return add(asScalar(fluxOf(re)), multiply(IMAGINARY, asScalar(fluxOf(im))));
  if (hasRole(operand, "field")) return variable("flux", operand.name);
  throw new ShapeError("flux() takes the name of a field, not an expression.");
}

/** The name of the given field that holds the multipliers of a field's bounds. */
export const multiplierName = (field: string): string => `multiplier(${field})`;

const unary = (expand: (operand: Tensor, axes: readonly string[], curvature: number) => Tensor): Builtin => ({
  arity: [1, 1],
  expand: ([operand], axes, curvature) => expand(operand, axes, curvature),
});
const binary = (expand: (a: Tensor, b: Tensor) => Tensor): Builtin => ({
  arity: [2, 2],
  expand: ([a, b]) => expand(a, b),
});
const pointwise = (count: number, expand: (...args: Expr[]) => Expr): Builtin => ({
  arity: [count, count],
  expand: (args) => expand(...args.map(asScalar)),
});
const extreme = (name: "min" | "max"): Builtin => ({
  arity: [1, Infinity],
  expand: (args) =>
    args.length === 1
      ? nonlocal(name, asScalar(args[0]))
      : args.map(asScalar).reduce((a, b) => apply(name, a, b)),
});
const log = (a: Expr): Expr => apply("log", a);

/** Differential operators. In call position these win over a user's name, so a parameter may be called dt. */
export const DIFFERENTIAL: ReadonlyMap<string, Builtin> = new Map(
  Object.entries({
    grad: unary(gradient),
    div: unary(divergence),
    laplace: unary((operand, axes, curvature) => divergence(gradient(operand, axes), axes, curvature)),
    hessian: unary((operand, axes, curvature) => flat(curvature, gradient(gradient(operand, axes), axes))),
    curl: unary((operand, axes, curvature) => flat(curvature, curl(operand, axes))),
    dn: unary((operand, axes) =>
      dot(
        gradient(operand, axes),
        axes.map((axis) => variable("normal", axis)),
      ),
    ),
  }),
);

/** Everything that is called with values alone. */
export const BUILTINS: ReadonlyMap<string, Builtin> = new Map([
  ...DIFFERENTIAL,
  ...Object.entries(FUNCTIONS).map(([name, evaluate]): [string, Builtin] => [
    name,
    pointwise(evaluate.length, (...args) => apply(name as OperationName, ...args)),
  ]),
  ...Object.entries({
    ln: pointwise(1, log),
    log2: pointwise(1, (a) => divide(log(a), Math.LN2)),
    log10: pointwise(1, (a) => divide(log(a), Math.LN10)),
    sec: pointwise(1, (a) => divide(1, apply("cos", a))),
    csc: pointwise(1, (a) => divide(1, apply("sin", a))),
    cot: pointwise(1, (a) => divide(1, apply("tan", a))),
    sech: pointwise(1, (a) => divide(1, apply("cosh", a))),
    csch: pointwise(1, (a) => divide(1, apply("sinh", a))),
    coth: pointwise(1, (a) => divide(1, apply("tanh", a))),
    round: pointwise(1, (a) => multiply(apply("sign", a), apply("floor", add(abs(a), 0.5)))),
    heaviside: pointwise(1, (a) => select(less(a, 0), 0, select(less(0, a), 1, 0.5))),
    clamp: pointwise(3, (a, low, high) => min(max(a, low), high)),
    hypot: { arity: [2, 3], expand: (args) => norm(args.map(asScalar)) },
    min: extreme("min"),
    max: extreme("max"),
    convolve: {
      arity: [2, 2],
      expand: ([kernel, operand], axes, curvature) => {
        if (curvature) throw new ShapeError("With polar or spherical symmetry, convolve() is not known.");
        return mapTensor(kernel, (entry) => mapTensor(operand, (part) => convolution(entry, part, axes)));
      },
    },
    integral: {
      arity: [1, 4],
      expand: ([operand]) => mapTensor(operand, (part) => nonlocal("integral", part)),
    },
    mean: { arity: [1, 2], expand: ([operand]) => mapTensor(operand, (part) => nonlocal("mean", part)) },
    dirac: { arity: [1, 3], expand: (args) => args.map(asScalar).map(dirac).reduce(multiply) },
    at: {
      arity: [2, 4],
      expand: ([operand, ...point], axes) => {
        if (point.length !== axes.length || !point.every((x) => isScalar(x) && x.kind === "constant")) {
          throw new ShapeError(
            `at() takes an expression and one plain number for each of ${axes.join(", ")}.`,
          );
        }
        return mapTensor(operand, (part) => nonlocal("at", part, ...point.map(asScalar)));
      },
    },
    re: pointwise(1, (z) => splitComplex(z)[0]),
    im: pointwise(1, (z) => splitComplex(z)[1]),
    arg: pointwise(1, (z) => apply("atan2", ...splitComplex(z).toReversed())),
    conj: unary((operand) =>
      mapTensor(operand, (z) => subtract(splitComplex(z)[0], multiply(IMAGINARY, splitComplex(z)[1]))),
    ),
    flux: unary(fluxOf),
    others: unary((operand) => mapTensor(operand, others)),
    norm: unary(norm),
    dot: binary(dot),
    inner: binary((a, b) => sum(componentsOf(zipTensors(a, b, multiply)))),
    outer: binary(outer),
    cross: binary((a, b) => {
      const left = asVector(a);
      const right = asVector(b, left.length);
      return crossPattern(left.length, (i, j) => multiply(left[i], right[j]));
    }),
    transpose: unary(transpose),
    trace: unary((operand) => sum(asSquare(operand).map((row, i) => row[i]))),
    det: unary((operand) => determinant(asSquare(operand))),
  } satisfies Record<string, Builtin>),
]);

/** Derivatives along a named axis or time, which are called as dx(u). */
export const AXIS_DERIVATIVES: ReadonlyMap<string, string> = new Map(
  ["t", "x", "y", "z"].map((axis) => [`d${axis}`, axis]),
);

/** Every name that can stand before brackets. */
export const CALLABLE: ReadonlySet<string> = new Set([
  ...BUILTINS.keys(),
  ...AXIS_DERIVATIVES.keys(),
  "d",
  "multiplier",
  "random",
]);
