import { linearParts, normalizeDerivatives, partial } from "./differentiate.js";
import {
  dependsOnState,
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
import type { Flow } from "./flow.js";
import type { Scope } from "./scope.js";
import type { Span } from "./syntax.js";
import { contains, localNodesOf, nodesOf, substitute } from "./traverse.js";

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

/** One piece of an equation. */
export interface Term {
  readonly field: string;
  /** What it does, as users choose it. */
  readonly kind: "diffusion" | "drift" | "reaction";
  /** Where it goes in the law. */
  readonly slot: keyof Flux | "velocity" | "source";
  /** The one axis that it acts along, if there is one. */
  readonly axis?: number;
  readonly expr: Expr;
  /** The term of the equation that it came from. */
  readonly written: Expr;
  /** The factor that a part of the equation has put on `expr`. */
  readonly weight?: number;
  /** Whether it is a drift that a scheme upwinds by the waves of a whole system. */
  readonly isWave?: boolean;
}

/** One equation, sorted by what its terms do: mass u_t + div(flux) + velocity · grad(u) = source. */
export interface BalanceLaw {
  readonly field: string;
  /** Zero for a constraint. */
  readonly mass: Expr;
  readonly terms: readonly Term[];
  /** By axis: how much of a prescribed wall flux belongs to these terms, if they are only part of an equation. */
  readonly wallShares?: readonly number[];
  /** By axis. */
  readonly fluxes: readonly Flux[];
  /** By axis. */
  readonly velocity: readonly Expr[];
  readonly source: Expr;
  /** The equation as written, left minus right, for pointing into the text. */
  readonly written: Expr;
  readonly span: Span;
  /** For a pressure, whose law is the constraint on the divergence: the flow that it holds. */
  readonly flow?: Flow;
  /** For a velocity of that flow: what multiplies the pressure's slope. That term is not among the others. */
  readonly push?: { readonly pressure: string; readonly axis: number; readonly factor: Expr };
  /** For a multiplier, whose law is the time derivative of a constraint on other fields. */
  readonly held?: {
    /** That constraint. */
    readonly residual: Expr;
    /** The law with the fields' time derivatives left in, for a scheme that can put its own rates there. */
    readonly rate: Expr;
    /** What stands for those in the law. */
    formulaFor(field: string): Expr | undefined;
  };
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
export function writtenSign(expr: Expr): number {
  if (expr.kind === "constant") return Math.sign(expr.value);
  if (isOperation(expr, "negate")) return -writtenSign(expr.args[0]);
  if (isOperation(expr, "multiply") || isOperation(expr, "divide"))
    return writtenSign(expr.args[0]) * writtenSign(expr.args[1]);
  return isOperation(expr, "add") || isOperation(expr, "subtract") ? writtenSign(expr.args[0]) : 1;
}

/** Sorts the terms of mass * dt(field) = right. */
export function balanceLaw(
  scope: Scope,
  head: Pick<BalanceLaw, "field" | "mass" | "written" | "span">,
  right: Expr,
): BalanceLaw {
  const { field } = head;
  const own = variable("field", field);
  const terms: Term[] = [];
  for (const written of termsOf(right, isSpaceDerivative)) {
    const addTerm = (slot: Term["slot"], kind: Term["kind"], expr: Expr, axis?: number): void =>
      void terms.push({ field, slot, kind, axis, expr, written });
    const outermost = nodesOf([written], (node) => node.kind === "operation");
    const divergence = outermost.findLast(
      (node) => node.kind === "derivative" && node.divergence && cofactor(written, node),
    );
    let isBalanced = false;
    if (divergence?.kind === "derivative") {
      const coefficient = normalizeDerivatives(cofactor(written, divergence) as Expr);
      const axis = scope.axes.indexOf(divergence.along);
      // Along a radius, only div and laplace are divergences.
      isBalanced = isUniform(coefficient) && divergence.curvature === (axis === 0 ? scope.curvature : 0);
      for (const part of termsOf(normalizeDerivatives(divergence.args[0]), isSpaceDerivative)) {
        const flow = negate(multiply(coefficient, part));
        const followsSlope =
          !contains(part, own) &&
          localNodesOf(part).some((node) => isSpaceDerivative(node) && dependsOnState(node));
        if (differentiates(part, own))
          addTerm(isBalanced ? "diffusive" : "unbalanced", "diffusion", flow, axis);
        else if (isBalanced) addTerm("drift", followsSlope ? "diffusion" : "drift", flow, axis);
      }
    }
    for (const part of isBalanced ? [] : termsOf(normalizeDerivatives(written), isSpaceDerivative)) {
      const speeds = scope.axes.map((axis) => cofactor(part, derivative(own, axis)));
      const axis = speeds.findIndex((speed) => speed && !differentiates(speed, own));
      const derivatives = localNodesOf(part).filter(
        (node) => isSpaceDerivative(node) && dependsOnState(node),
      );
      const axes = scope.axes.flatMap((name, k) =>
        derivatives.some((node) => node.kind === "derivative" && node.along === name) ? [k] : [],
      );
      const isHigh = derivatives.some(({ args }) => localNodesOf(args[0]).some(isSpaceDerivative));
      if (axis >= 0) addTerm("velocity", "drift", negate(speeds[axis] as Expr), axis);
      else
        addTerm(
          "source",
          isHigh ? "diffusion" : axes.length > 0 ? "drift" : "reaction",
          part,
          axes.length === 1 ? axes[0] : undefined,
        );
    }
  }
  return withTerms({ ...head, mass: normalizeDerivatives(head.mass) }, terms, scope.axes.length);
}

/** A law made of some terms. */
export function withTerms(
  head: Pick<BalanceLaw, "field" | "mass" | "written" | "span">,
  terms: readonly Term[],
  dimensions: number,
): BalanceLaw {
  const total = (slot: Term["slot"], axis?: number): Expr =>
    sum(
      terms.filter((term) => term.slot === slot && term.axis === (axis ?? term.axis)).map(({ expr }) => expr),
    );
  const axes = Array.from({ length: dimensions }, (_, axis) => axis);
  return {
    ...head,
    terms,
    fluxes: axes.map((axis) => ({
      diffusive: total("diffusive", axis),
      drift: total("drift", axis),
      unbalanced: total("unbalanced", axis),
    })),
    velocity: axes.map((axis) => total("velocity", axis)),
    source: total("source"),
  };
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
