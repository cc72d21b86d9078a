import { listOf } from "../common/errors.js";
import { cofactor, isSpaceDerivative } from "./balance.js";
import { partial } from "./differentiate.js";
import { abs, dependsOnState, divide, type Expr, isUniform, negate, variable, ZERO } from "./expression.js";
import { isDirac } from "./places.js";
import type { Scope } from "./scope.js";
import type { Span } from "./syntax.js";
import { localNodesOf, substitute } from "./traverse.js";

/** A term that acts at one place. */
export interface PointSource {
  /** What multiplies the delta function there. */
  readonly strength: Expr;
  /** By axis. It may change with time. */
  readonly place: readonly Expr[];
}

/** Whether an expression holds a delta function. */
export function holdsDirac(expr: Expr): boolean {
  return localNodesOf(expr).some(isDirac);
}

/** Reads a product that holds one delta function for each axis. */
export function readPointSource(term: Expr, scope: Scope, span: Span): PointSource {
  const deltas = localNodesOf(term).filter(isDirac);
  const example = `dirac(${scope.axes.map((axis) => `${axis} - 0.5`).join(", ")})`;
  const refuse = (): never => {
    const message = `A point source is a term of its own, with a factor such as ${example} that fixes ${listOf(scope.axes)}.`;
    throw scope.errorAt(deltas[0], span, message);
  };
  if (
    deltas.length !== scope.axes.length ||
    localNodesOf(term).some((node) => isSpaceDerivative(node) && holdsDirac(node))
  )
    refuse();
  let strength = term;
  const place = scope.axes.map((name) => {
    const axis = variable("axis", name);
    const delta = deltas.find(({ args }) => partial(args[0], axis) !== ZERO) ?? refuse();
    const [slope, offset] = [partial(delta.args[0], axis), substitute(delta.args[0], [[axis, ZERO]])];
    if (![slope, offset].every((part) => isUniform(part) && !dependsOnState(part))) refuse();
    strength = divide(cofactor(strength, delta) ?? refuse(), abs(slope));
    return negate(divide(offset, slope));
  });
  return { strength, place };
}
