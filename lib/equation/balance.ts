import { expandDerivatives, linearParts, normalizeDerivatives, partial } from "./differentiate.js";
import {
  derivative,
  divide,
  type Expr,
  hasRole,
  isOperation,
  isUniform,
  multiply,
  negate,
  ONE,
  sum,
  variable,
  ZERO,
} from "./expression.js";
import { isRandom, type Scope } from "./scope.js";
import { type Equation, errorAt, type Span } from "./syntax.js";
import { contains, localNodesOf, nodesOf, rewriter, substitute } from "./traverse.js";

/** What flows along one axis. */
export interface Flux {
  /** The terms that hold a derivative of the field itself. */
  readonly diffusive: Expr;
  /** The rest: what carries the field, and what does not depend on it. */
  readonly drift: Expr;
  /**
   * The flow of terms such as `D(x)*laplace(u)`. They are no divergence, so they stand among the sources,
   * but they count in `flux(u)`.
   */
  readonly unbalanced: Expr;
}

/** One equation, sorted by what its terms do: mass u_t + div(flux) + velocity · grad(u) = source. */
export interface BalanceLaw {
  readonly field: string;
  readonly mass: Expr;
  /** By axis. */
  readonly fluxes: readonly Flux[];
  /** By axis. */
  readonly velocity: readonly Expr[];
  readonly source: Expr;
  /** The equation as written, left minus right, for pointing into the text. */
  readonly written: Expr;
  readonly span: Span;
}

/** The terms of a sum. Products are multiplied out only as far as they hold a node that passes `matters`. */
export function termsOf(expr: Expr, matters: (node: Expr) => boolean): Expr[] {
  const split = (node: Expr): Expr[] => {
    if (node.kind !== "operation") return node === ZERO ? [] : [node];
    const [a, b] = node.args;
    const open = (part: Expr): Expr[] => (localNodesOf(part).some(matters) ? split(part) : [part]);
    switch (node.name) {
      case "add":
        return [...split(a), ...split(b)];
      case "subtract":
        return [...split(a), ...split(b).map(negate)];
      case "negate":
        return split(a).map(negate);
      case "divide":
        return open(a).map((term) => divide(term, b));
      case "multiply": {
        const [left, right] = [open(a), open(b)];
        if (left.length > 1 && right.length > 1) return [node];
        return left.flatMap((first) => right.map((second) => multiply(first, second)));
      }
      default:
        return [node];
    }
  };
  return split(expr);
}

/** What is left of a product when `factor` is taken out of it, if it is a factor exactly once. */
export function cofactor(term: Expr, factor: Expr): Expr | undefined {
  const rest = partial(term, factor);
  const proportional =
    rest !== ZERO && !contains(rest, factor) && substitute(term, [[factor, ZERO]]) === ZERO;
  const piecewise = localNodesOf(term).some(
    (node) => isOperation(node, "select") && contains(node.args[0], factor),
  );
  return proportional && !piecewise ? rest : undefined;
}

/** Whether a node is a derivative along an axis. */
export const isSpaceDerivative = (node: Expr): boolean => node.kind === "derivative" && node.along !== "t";
/** Whether a node is a derivative in time. */
export const isTimeDerivative = (node: Expr): boolean => node.kind === "derivative" && node.along === "t";
/** Whether a node has a meaning only on a wall. */
export const isWallQuantity = (node: Expr): boolean => hasRole(node, "normal") || hasRole(node, "flux");

/** Whether an expression holds a space derivative of something that depends on a field. */
export function differentiates(expr: Expr, field: Expr): boolean {
  return localNodesOf(expr).some((node) => isSpaceDerivative(node) && contains(node, field));
}

/** The sign that a coefficient is written with, taking names to be positive. */
function writtenSign(expr: Expr): number {
  if (expr.kind === "constant") return Math.sign(expr.value);
  if (isOperation(expr, "negate")) return -writtenSign(expr.args[0]);
  if (isOperation(expr, "multiply") || isOperation(expr, "divide"))
    return writtenSign(expr.args[0]) * writtenSign(expr.args[1]);
  return isOperation(expr, "add") || isOperation(expr, "subtract") ? writtenSign(expr.args[0]) : 1;
}

/** Splits an equation into mass * dt(field) = right. */
function isolateRate(scope: Scope, written: Expr, span: Span): { field: string; mass: Expr; right: Expr } {
  const residual = rewriter((node) => (isTimeDerivative(node) ? expandDerivatives(node) : undefined))(
    written,
  );
  const rates = nodesOf([residual]).filter(isTimeDerivative);
  if (rates.length === 0) throw errorAt(span, "No scheme handles an equation without a time derivative.");
  const refuse = (message: string): Error =>
    scope.errorAt(nodesOf([written]).findLast(isTimeDerivative) as Expr, span, message);
  const [rate] = rates;
  const [operand] = rate.args;
  if (rates.length > 1 || !hasRole(operand, "field")) {
    throw refuse(
      "No scheme handles several time derivatives in one equation. Write one equation dt(u) = ... per field.",
    );
  }
  const buried = nodesOf([residual]).some(
    (node) => node.kind !== "operation" && node.args.some((argument) => contains(argument, rate)),
  );
  const mass = partial(residual, rate);
  if (buried || mass === ZERO || contains(mass, rate))
    throw refuse("No scheme handles a time derivative inside another operator or function.");
  const rest = substitute(residual, [[rate, ZERO]]);
  const field = operand.name;
  return writtenSign(mass) < 0
    ? { field, mass: negate(mass), right: rest }
    : { field, mass, right: negate(rest) };
}

function balanceLaw(scope: Scope, equation: Equation): BalanceLaw {
  const { span } = equation;
  const written = scope.residual(equation);
  scope.refuseAny(
    written,
    span,
    isWallQuantity,
    "dn() and flux() have a meaning only in boundary conditions.",
  );
  if (/\brandom\s*\(/.test(span.text)) {
    const advice =
      "random() is drawn once per point, so it is no noise in time. For a fixed random coefficient, name it in definitions.";
    scope.refuseAny(written, span, isRandom, advice);
  }
  const { field, mass, right } = isolateRate(scope, written, span);
  const own = variable("field", field);
  const parts = scope.axes.map(() => ({
    diffusive: [] as Expr[],
    drift: [] as Expr[],
    unbalanced: [] as Expr[],
    velocity: [] as Expr[],
  }));
  const sources: Expr[] = [];

  const sortUnbalanced = (term: Expr): void => {
    for (const part of termsOf(normalizeDerivatives(term), isSpaceDerivative)) {
      const speeds = scope.axes.map((axis) => cofactor(part, derivative(own, axis)));
      const axis = speeds.findIndex((speed) => speed && !differentiates(speed, own));
      if (axis < 0) sources.push(part);
      else parts[axis].velocity.push(negate(speeds[axis] as Expr));
    }
  };

  for (const term of termsOf(right, isSpaceDerivative)) {
    const outermost = nodesOf([term], (node) => node.kind === "operation");
    const divergence = outermost.findLast(
      (node) => node.kind === "derivative" && node.divergence && cofactor(term, node),
    );
    if (divergence?.kind !== "derivative") {
      sortUnbalanced(term);
      continue;
    }
    const coefficient = normalizeDerivatives(cofactor(term, divergence) as Expr);
    const sorted = parts[scope.axes.indexOf(divergence.along)];
    for (const part of termsOf(normalizeDerivatives(divergence.args[0]), isSpaceDerivative)) {
      const kind = isUniform(coefficient)
        ? differentiates(part, own)
          ? "diffusive"
          : "drift"
        : "unbalanced";
      if (kind !== "unbalanced" || differentiates(part, own))
        sorted[kind].push(negate(multiply(coefficient, part)));
    }
    if (!isUniform(coefficient)) sortUnbalanced(term);
  }

  return {
    field,
    mass: normalizeDerivatives(mass),
    fluxes: parts.map(({ diffusive, drift, unbalanced }) => ({
      diffusive: sum(diffusive),
      drift: sum(drift),
      unbalanced: sum(unbalanced),
    })),
    velocity: parts.map(({ velocity }) => sum(velocity)),
    source: sum(sources),
    written,
    span,
  };
}

/** The equations of a model as balance laws, in the order of `scope.fields`. */
export function balanceLaws(scope: Scope): BalanceLaw[] {
  const laws = scope.model.equations.map((equation) => balanceLaw(scope, equation));
  const repeat = laws.find((law, index) => laws.findIndex(({ field }) => field === law.field) < index);
  if (repeat)
    throw errorAt(
      repeat.span,
      `This is a second equation for dt(${repeat.field}). Each field needs exactly one.`,
    );
  return scope.fields.map((field) => laws.find((law) => law.field === field) as BalanceLaw);
}

/** Everything that `flux(u)` counts along an axis. */
export function totalFlux({ diffusive, drift, unbalanced }: Flux): Expr {
  return sum([diffusive, drift, unbalanced]);
}

/** Whether a flux is uniform coefficients times slopes of bare fields along its own axis. */
export function isPlainDiffusion(flux: Expr, axis: string): boolean {
  return linearParts(flux).every(
    ([, part]) =>
      part !== ONE && part.kind === "derivative" && part.along === axis && hasRole(part.args[0], "field"),
  );
}
