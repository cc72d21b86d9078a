import { InputError } from "../common/errors.js";
import {
  abs,
  add,
  apply,
  dependsOnState,
  derivative,
  divide,
  type Expr,
  hasRole,
  isUniform,
  less,
  multiply,
  negate,
  nonlocal,
  ONE,
  select,
  square,
  subtract,
  sum,
  TIME,
  variable,
  ZERO,
} from "./expression.js";
import { JUMPING, type OperationName } from "./operations.js";
import { localNodesOf, memoized, rewriter } from "./traverse.js";

const ERF_SLOPE = 2 / Math.sqrt(Math.PI);
const sqrt = (a: Expr): Expr => apply("sqrt", a);
const gaussian = (a: Expr): Expr => multiply(ERF_SLOPE, apply("exp", negate(square(a))));

/** The derivative of each function of one argument, given that argument and the function's value. */
const SLOPES: Partial<Record<OperationName, (a: Expr, value: Expr) => Expr>> = {
  negate: () => negate(ONE),
  sqrt: (_, value) => divide(0.5, value),
  cbrt: (_, value) => divide(1 / 3, square(value)),
  abs: (a) => apply("sign", a),
  exp: (_, value) => value,
  expm1: (a) => apply("exp", a),
  log: (a) => divide(1, a),
  log1p: (a) => divide(1, add(1, a)),
  sin: (a) => apply("cos", a),
  cos: (a) => negate(apply("sin", a)),
  tan: (_, value) => add(1, square(value)),
  asin: (a) => divide(1, sqrt(subtract(1, square(a)))),
  acos: (a) => divide(-1, sqrt(subtract(1, square(a)))),
  atan: (a) => divide(1, add(1, square(a))),
  sinh: (a) => apply("cosh", a),
  cosh: (a) => apply("sinh", a),
  tanh: (_, value) => subtract(1, square(value)),
  asinh: (a) => divide(1, sqrt(add(square(a), 1))),
  acosh: (a) => divide(1, sqrt(subtract(square(a), 1))),
  atanh: (a) => divide(1, subtract(1, square(a))),
  erf: gaussian,
  erfc: (a) => negate(gaussian(a)),
  erfcx: (a, value) => subtract(multiply(multiply(2, a), value), ERF_SLOPE),
};

/** The change of an operation's value, given the changes of its arguments. */
function chainRule(node: Expr & { kind: "operation" }, [da, db, dc]: readonly Expr[]): Expr {
  const [a, b] = node.args;
  switch (node.name) {
    case "add":
      return add(da, db);
    case "subtract":
      return subtract(da, db);
    case "multiply":
      return a === b ? multiply(multiply(2, a), da) : add(multiply(da, b), multiply(a, db));
    case "divide":
      return divide(subtract(da, multiply(node, db)), b);
    case "pow": {
      const byBase = multiply(multiply(b, apply("pow", a, subtract(b, 1))), da);
      return add(byBase, multiply(select(node, multiply(node, apply("log", abs(a))), 0), db));
    }
    case "atan2":
      return divide(subtract(multiply(b, da), multiply(a, db)), add(square(a), square(b)));
    case "mod":
      return subtract(da, multiply(db, apply("floor", divide(a, b))));
    case "min":
      return select(less(b, a), db, da);
    case "max":
      return select(less(a, b), db, da);
    case "select":
      return select(a, db, dc);
    case "besselj":
      return multiply(
        multiply(0.5, subtract(apply("besselj", subtract(a, 1), b), apply("besselj", add(a, 1), b))),
        db,
      );
    case "sqrt":
      // Where the argument rests at zero, as |grad u|² does on flat data, the root rests too.
      return select(da, divide(multiply(0.5, da), node), 0);
  }
  if (JUMPING.has(node.name)) return ZERO;
  const slope = SLOPES[node.name];
  if (!slope)
    throw new InputError(`The derivative of ${node.name}() is not known; apply it only to parameters.`);
  return multiply(slope(a, node), da);
}

/** Differentiates by the chain rule; `changeOf` gives the change of every node that is not an operation. */
export function differentiator(
  changeOf: (leaf: Expr, recur: (node: Expr) => Expr) => Expr,
): (node: Expr) => Expr {
  return memoized<Expr>((node, recur) => {
    if (node.kind !== "operation") return node.kind === "constant" ? ZERO : changeOf(node, recur);
    const changes = node.args.map(recur);
    return changes.every((change) => change === ZERO) ? ZERO : chainRule(node, changes);
  });
}

/** The partial derivative with respect to one leaf. Derivatives and reductions count as leaves of their own. */
export function partial(expr: Expr, leaf: Expr): Expr {
  return differentiator((node) => (node === leaf ? ONE : ZERO))(expr);
}

/** A derivative of a field or of its derivatives, with the axes in one order so that u_xy is u_yx. */
function orderedDerivative(operand: Expr, along: string): Expr {
  const rank = (axis: string): string => (axis === "t" ? "" : axis);
  if (operand.kind !== "derivative" || rank(operand.along) <= rank(along)) return derivative(operand, along);
  return derivative(orderedDerivative(operand.args[0], along), operand.along);
}

/** The total derivative, along an axis or "t", of an expression whose derivatives act on bare fields. */
function totalDerivative(expr: Expr, along: string): Expr {
  return differentiator((node, recur) => {
    if (node.kind === "nonlocal") {
      if (along !== "t" && !isUniform(node)) return derivative(node, along);
      if (along !== "t" || recur(node.args[0]) === ZERO) return ZERO;
      const isLinear = node.name !== "max" && node.name !== "min";
      return isLinear
        ? nonlocal(node.name, recur(node.args[0]), ...node.args.slice(1))
        : derivative(node, along);
    }
    if (node === TIME || hasRole(node, "axis"))
      return node.kind === "variable" && node.name === along ? ONE : ZERO;
    const changes = along === "t" ? dependsOnState(node) : !isUniform(node) && !hasRole(node, "normal");
    return changes ? orderedDerivative(node, along) : ZERO;
  })(expr);
}

/** A divergence along a radius as plain derivatives. On the axis, where the flux is zero, F/r is its slope. */
function alongRadius({ args: [flux], along, curvature }: Expr & { kind: "derivative" }): Expr {
  const [radius, slope] = [variable("axis", along), derivative(flux, along)];
  return add(
    multiply(add(1, multiply(curvature, apply("equal", radius, 0))), slope),
    multiply(select(radius, divide(curvature, radius), 0), flux),
  );
}

/** Applies the chain rule until every derivative acts on a bare field. */
export function expandDerivatives(expr: Expr): Expr {
  return rewriter((node, recur) =>
    node.kind === "derivative"
      ? node.curvature
        ? recur(alongRadius(node))
        : totalDerivative(recur(node.args[0]), node.along)
      : undefined,
  )(expr);
}

/** Whether an expression can jump as the things that pass `moves` change. */
export function jumpsWith(expr: Expr, moves: (part: Expr) => boolean): boolean {
  return localNodesOf(expr).some(
    (node) =>
      node.kind === "operation" &&
      JUMPING.has(node.name) &&
      moves(node.name === "select" ? node.args[0] : node),
  );
}

/** Whether an expression can jump in space. */
export function canJump(expr: Expr): boolean {
  return jumpsWith(expr, (part) => !isUniform(part));
}

/** Whether an expression is a formula in the coordinates whose symbolic derivatives are its true ones. */
export function isSmoothFormula(expr: Expr): boolean {
  const hasKink = (node: Expr): boolean =>
    node.kind === "operation" && ["abs", "min", "max"].includes(node.name) && !isUniform(node);
  const given = localNodesOf(expr).every(
    (node) =>
      !hasRole(node, "field") &&
      !hasRole(node, "data") &&
      !hasKink(node) &&
      (node.kind !== "nonlocal" || isUniform(node)),
  );
  return given && !canJump(expr);
}

/** An expression as a sum of uniform coefficients times parts that are no longer sums. */
export function linearParts(expr: Expr, coefficient: Expr = ONE): [coefficient: Expr, part: Expr][] {
  if (expr === ZERO) return [];
  if (isUniform(expr)) return [[multiply(coefficient, expr), ONE]];
  if (expr.kind !== "operation") return [[coefficient, expr]];
  const [a, b] = expr.args;
  if (expr.name === "add") return [...linearParts(a, coefficient), ...linearParts(b, coefficient)];
  if (expr.name === "subtract")
    return [...linearParts(a, coefficient), ...linearParts(b, negate(coefficient))];
  if (expr.name === "negate") return linearParts(a, negate(coefficient));
  if (expr.name === "multiply" && isUniform(a)) return linearParts(b, multiply(coefficient, a));
  if (expr.name === "multiply" && isUniform(b)) return linearParts(a, multiply(coefficient, b));
  if (expr.name === "divide" && isUniform(b)) return linearParts(a, divide(coefficient, b));
  return [[coefficient, expr]];
}

/**
 * The one spelling of space derivatives that schemes see: they are spread over sums, freed of uniform
 * factors, and taken exactly where they act on a smooth formula. Products under a derivative stay whole.
 */
export function normalizeDerivatives(expr: Expr): Expr {
  return rewriter((node, recur) => {
    if (node.kind !== "derivative" || node.along === "t") return undefined;
    if (node.curvature) return recur(alongRadius(node));
    const differentiate = (part: Expr): Expr =>
      isSmoothFormula(part) ? totalDerivative(part, node.along) : orderedDerivative(part, node.along);
    return sum(
      linearParts(recur(node.args[0])).map(([weight, part]) => multiply(weight, differentiate(part))),
    );
  })(expr);
}
