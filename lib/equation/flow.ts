// Incompressible flow: a constraint on the divergence of a velocity, and the pressure that holds it.
import type { InputError } from "../common/errors.js";
import { type BalanceLaw, balanceLaw, isSpaceDerivative, withTerms } from "./balance.js";
import type { Condition } from "./conditions.js";
import { expandDerivatives, partial } from "./differentiate.js";
import {
  dependsOnState,
  derivative,
  type Expr,
  hasRole,
  multiply,
  sum,
  variable,
  ZERO,
} from "./expression.js";
import type { Scope } from "./scope.js";
import { isAffine, solveFor } from "./solve.js";
import { fieldOf, orderIn, type Statement } from "./statements.js";
import { errorAt } from "./syntax.js";
import { localNodesOf, nodesOf, rewriter } from "./traverse.js";

/** The fields of a flow. */
export interface Flow {
  readonly pressure: string;
  /** By axis. */
  readonly velocities: readonly string[];
}

/** What a wall means for a flow. */
export interface FlowWall {
  /** The wall's conditions, with the defaults of the velocities filled in and none for the pressure. */
  readonly conditions: ReadonlyMap<string, Condition>;
  /** The pressure beyond it, which acts wherever the flow across it is free. */
  readonly pressure: Expr;
  /** The condition that gives that, if there is one. */
  readonly stated?: Condition;
}

/** By axis: the one field whose slope along it an expression holds, if it holds no other slope of a field. */
function divergenceOf(expr: Expr, axes: readonly string[]): string[] | undefined {
  const slopes = localNodesOf(expandDerivatives(expr)).filter(
    (node) => isSpaceDerivative(node) && dependsOnState(node),
  );
  const velocities = axes.flatMap((axis) =>
    slopes.flatMap((node) =>
      node.kind === "derivative" && node.along === axis && hasRole(node.args[0], "field")
        ? node.args[0].name
        : [],
    ),
  );
  const isOnePerAxis = axes.every((axis, k) =>
    slopes.includes(derivative(fieldOf(velocities[k] ?? ""), axis)),
  );
  return axes.length > 1 &&
    isOnePerAxis &&
    slopes.length === axes.length &&
    new Set(velocities).size === axes.length
    ? velocities
    : undefined;
}

/** Finds a constraint that is a divergence, and the free field that is absent from it and only pushes in the others. */
export function findFlow(
  scope: Scope,
  statements: readonly Statement[],
  constraints: readonly Statement[],
  free: readonly string[],
): (Flow & { continuity: Statement }) | undefined {
  for (const continuity of constraints) {
    const velocities = divergenceOf(continuity.residual, scope.axes);
    const orderOf = (name: string): number =>
      Math.max(...statements.map(({ residual }) => orderIn(residual, fieldOf(name))));
    const isPressure = (name: string): boolean =>
      !scope.isUniformField(name) && orderIn(continuity.residual, fieldOf(name)) < 0 && orderOf(name) === 1;
    const pressure = velocities && free.find(isPressure);
    if (velocities && pressure) return { pressure, velocities, continuity };
  }
  return undefined;
}

/** Parts the right side of a velocity's equation into what multiplies the pressure's slope, and the rest. */
export function withoutPressure(
  scope: Scope,
  { pressure }: Flow,
  axis: number,
  right: Expr,
  { span }: Statement,
): { push: Expr; rest: Expr } {
  const own = fieldOf(pressure);
  const rest = rewriter((node, recur) =>
    node === own || (node.kind === "derivative" && recur(node.args[0]) === ZERO) ? ZERO : undefined,
  )(right);
  const [expanded, slope] = [expandDerivatives(right), derivative(own, scope.axes[axis])];
  const push = partial(expanded, slope);
  const others = nodesOf([expanded], (node) => node !== slope).includes(own);
  if (push !== ZERO && !others && isAffine([expanded], [slope])) return { push, rest };
  throw errorAt(
    span,
    `The pressure must act as a factor times grad(${pressure}), or through a stress that holds -${pressure} on its diagonal.`,
  );
}

/** The flow of some laws, if they have one. */
export function flowOf(laws: readonly BalanceLaw[]): Flow | undefined {
  return laws.find(({ flow }) => flow)?.flow;
}

/** A law with the pressure's term among its others. Explicit steps leave it out, and project instead. */
export function withPressure(law: BalanceLaw, scope: Scope): BalanceLaw {
  if (!law.push) return law;
  const { factor, pressure, axis } = law.push;
  const { terms } = balanceLaw(scope, law, multiply(factor, derivative(fieldOf(pressure), scope.axes[axis])));
  return withTerms(law, [...law.terms, ...terms], scope.axes.length);
}

/** Reads a wall's conditions for a flow. With none the fluid sticks to it; with a pressure it passes freely. */
export function flowWall(
  scope: Scope,
  { pressure, velocities }: Flow,
  given: ReadonlyMap<string, Condition>,
): FlowWall {
  const conditions = new Map(given);
  const isOwn = (field: string): boolean =>
    given.has(field) && given.get(field)?.span.label !== "boundary.all";
  // A wall's own word on either the pressure or the velocity overrules what `all` says of the other.
  if (isOwn(pressure))
    for (const field of velocities.filter((name) => !isOwn(name))) conditions.delete(field);
  const stated = isOwn(pressure) || !velocities.some(isOwn) ? given.get(pressure) : undefined;
  conditions.delete(pressure);
  const span = stated?.span ?? scope.model.equations[0].span;
  for (const field of velocities.filter((name) => !conditions.has(name))) {
    const slope = scope.axes.map((axis) =>
      multiply(derivative(fieldOf(field), axis), variable("normal", axis)),
    );
    conditions.set(
      field,
      stated
        ? { field, kind: "slope", residual: sum(slope), span }
        : { field, kind: "value", residual: fieldOf(field), span },
    );
  }
  if (!stated) return { conditions, pressure: ZERO };
  const [value] =
    (stated.kind === "value" && solveFor([stated.residual], [fieldOf(pressure)], [ZERO], [ZERO])) || [];
  if (value && !localNodesOf(value).some((node) => hasRole(node, "field")))
    return { conditions, pressure: value, stated };
  throw errorAt(
    stated.span,
    `The pressure takes only a given value, where the fluid is free to pass, as in "${pressure} = 0". On a wall it needs no condition.`,
  );
}

/** The refusal of a pressure on a wall that the fluid cannot pass freely. */
export function refusePressure({ span }: Condition, wall: string): InputError {
  return errorAt(
    span,
    `The flow across ${wall} is prescribed, so the pressure there cannot be. Remove one of the two.`,
  );
}

/** Refuses a flow, for a scheme that has no way to hold it. */
export function refuseFlow(laws: readonly BalanceLaw[], scheme: string): void {
  const law = laws.find(({ flow }) => flow);
  if (law)
    throw errorAt(
      law.span,
      `${scheme} has no pressure to keep a flow incompressible. finiteVolume(), finiteDifference(), meshfree() and finiteElement({ degree: 2 }) have; or use vorticity and stream function.`,
    );
}
