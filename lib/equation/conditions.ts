import { didYouMean, InputError, listOf } from "../common/errors.js";
import { type BalanceLaw, differentiates, isTimeDerivative, totalFlux } from "./balance.js";
import { jumpsWith } from "./differentiate.js";
import { type Expr, hasRole, TIME, variable } from "./expression.js";
import { orderIn, rateOfCondition } from "./problem.js";
import type { Scope } from "./scope.js";
import { type Equation, errorAt, type Span } from "./syntax.js";
import { contains, localNodesOf, nodesOf } from "./traverse.js";

/** A boundary equation, as residual = 0, and the field that it closes. */
export interface Condition {
  readonly field: string;
  /** Whether it speaks of the field's flux, of its derivatives, or only of its value. */
  readonly kind: "flux" | "slope" | "value";
  readonly residual: Expr;
  readonly span: Span;
  /** The other condition of a field whose equation is of the fourth order. */
  readonly second?: Condition;
}

/** Whether a law differentiates its own field four times, and so takes two conditions on a wall. */
export function isFourthOrder({ field, fluxes, source }: BalanceLaw): boolean {
  const own = variable("field", field);
  return orderIn(source, own) >= 4 || fluxes.some((flux) => orderIn(totalFlux(flux), own) >= 3);
}

/** The fields that a residual could close, the likeliest first: a flux, then a slope, then a value. */
function candidates(scope: Scope, written: Expr, span: Span): Condition[] {
  const residual = scope.withRateFields(written);
  if (nodesOf([residual]).some(isTimeDerivative)) {
    const advice =
      'For a wall with its own dynamics, declare a "uniform" unknown in fields and couple it through the condition.';
    scope.refuseAny(
      written,
      span,
      isTimeDerivative,
      `A condition can hold a time derivative only if the equation is of second order in time. ${advice}`,
    );
  }
  const nodes = localNodesOf(residual);
  const named = nodes.flatMap((node) => (hasRole(node, "field") ? [node.name] : []));
  const as =
    (kind: Condition["kind"]) =>
    (field: string): Condition => ({ field, kind, residual, span });
  const fluxes = nodes.flatMap((node) => (hasRole(node, "flux") ? [node.name] : []));
  const slopes = named.filter((field) => differentiates(residual, variable("field", field)));
  if (fluxes.length > 0) return fluxes.map(as("flux"));
  if (slopes.length > 0) return slopes.map(as("slope"));
  if (named.length > 0) return named.map(as("value"));
  throw errorAt(span, `This condition names none of the fields (${listOf(scope.fields)}).`);
}

/** Gives each equation of one boundary a field that has room for it. */
function assign(
  scope: Scope,
  laws: readonly BalanceLaw[],
  equations: readonly Equation[],
): Map<string, Condition> {
  const assigned = new Map<string, Condition>();
  const takesTwo = (field: string): boolean => laws.some((law) => law.field === field && isFourthOrder(law));
  const choices = equations.flatMap((equation) =>
    scope.residuals(equation).map((residual) => candidates(scope, residual, equation.span)),
  );
  for (const options of choices.sort((a, b) => Math.min(a.length, 2) - Math.min(b.length, 2))) {
    const free = options.find(
      ({ field }) => !assigned.has(field) || (takesTwo(field) && !assigned.get(field)?.second),
    );
    const [{ field, span }] = options;
    if (!free) {
      const room = takesTwo(field)
        ? "two conditions, as its equation is of the fourth order"
        : "one condition, as its equation is of at most the second order";
      throw errorAt(
        span,
        `${field} already has the condition "${assigned.get(field)?.span.text}" on this boundary, and takes ${room}. Remove one.`,
      );
    }
    const first = assigned.get(free.field);
    assigned.set(free.field, first ? { ...first, second: free } : free);
  }
  return assigned;
}

/** A rate that is an unknown follows the time derivative of its field's condition, if it needs one at all. */
function addRateConditions(
  scope: Scope,
  laws: readonly BalanceLaw[],
  conditions: Map<string, Condition>,
): Map<string, Condition> {
  for (const [field, { kind, residual, span }] of conditions) {
    const law = laws.find((candidate) => candidate.field === scope.rateFieldOf(field));
    if (!law || conditions.has(law.field)) continue;
    const rate = rateOfCondition(scope, residual);
    const isDerivable =
      kind !== "flux" &&
      !nodesOf([rate]).some(isTimeDerivative) &&
      !jumpsWith(residual, (part) => contains(part, TIME));
    const diffuses = law.fluxes.some(({ diffusive }) => contains(diffusive, variable("field", law.field)));
    if (isDerivable && (diffuses || kind === "value"))
      conditions.set(law.field, { field: law.field, kind, residual: rate, span });
    else if (diffuses)
      throw errorAt(
        span,
        `${law.field} needs a condition of its own here, and the time derivative of this one does not give it.`,
      );
  }
  return conditions;
}

/**
 * The stated conditions, by boundary name and field, with `all` spread over what is left.
 * @param periodicNames Names that would be boundaries if their axis were not periodic.
 */
export function boundaryConditions(
  scope: Scope,
  laws: readonly BalanceLaw[],
  names: readonly string[],
  periodicNames: readonly string[],
): Map<string, Map<string, Condition>> {
  const stated = scope.model.boundary;
  for (const name of stated.keys()) {
    if (name === "all" ? names.length > 0 : names.includes(name)) continue;
    if (name === "all" || periodicNames.includes(name)) {
      throw new InputError(
        `boundary.${name} has no wall to act on, because the mesh is periodic there. Remove the condition, or the periodic option.`,
      );
    }
    const available = [...names, "all"];
    const hint = scope.fields.includes(name)
      ? ` Conditions are listed by wall, not by field: { all: "${name} = 0" }.`
      : didYouMean(name, available);
    throw new InputError(`The mesh has no boundary "${name}".${hint} It has ${listOf(available)}.`);
  }
  const shared = assign(scope, laws, stated.get("all") ?? []);
  return new Map(
    names.map((name) => [
      name,
      addRateConditions(scope, laws, new Map([...shared, ...assign(scope, laws, stated.get(name) ?? [])])),
    ]),
  );
}
