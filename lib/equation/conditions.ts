import { didYouMean, InputError, listOf } from "../common/errors.js";
import { type BalanceLaw, differentiates, isTimeDerivative } from "./balance.js";
import { jumpsWith } from "./differentiate.js";
import {
  derivative,
  type Expr,
  hasRole,
  isUniform,
  multiply,
  ONE,
  sum,
  TIME,
  variable,
} from "./expression.js";
import { checkLent, lendConditions, orderOf, partnersOf } from "./partners.js";
import { orderIn, rateOfCondition } from "./problem.js";
import { ratesIn, withRates } from "./rates.js";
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
  /** The other field that the residual speaks of, if that has a value too and this field has no condition. */
  readonly lender?: string;
}

/** Whether a law differentiates its own field four times, and so takes two conditions on a wall. */
export function isFourthOrder(law: BalanceLaw): boolean {
  return orderOf(law, law.field) >= 4;
}

/**
 * The law on whose account a field takes two conditions on a wall: its own, or if that does not diffuse, another
 * that differentiates it four times, as that of a beam's velocity does its deflection.
 */
export function fourthOrderLaw(laws: readonly BalanceLaw[], field: string): BalanceLaw | undefined {
  const own = laws.find((law) => law.field === field) as BalanceLaw;
  if (orderOf(own, field) >= 2) return isFourthOrder(own) ? own : undefined;
  return laws.find((law) => !isUniform(law.written) && orderOf(law, field) >= 4);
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
      `A condition can hold only lower time derivatives than the equation: u_t if that is of second order in time. ${advice}`,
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
  const takesTwo = (field: string): boolean => fourthOrderLaw(laws, field) !== undefined;
  const choices = equations.flatMap((equation) =>
    scope.residuals(equation).map((residual) => candidates(scope, residual, equation.span)),
  );
  for (const options of choices.sort((a, b) => Math.min(a.length, 2) - Math.min(b.length, 2))) {
    const hasOne = (field: string): boolean => !assigned.get(field)?.second;
    const free =
      options.find(({ field }) => !assigned.has(field) || (takesTwo(field) && hasOne(field))) ??
      options.find(({ field }) => hasOne(field) && partnersOf(laws, field).length > 0);
    const [{ field, span }] = options;
    if (!free) {
      const room = takesTwo(field)
        ? "two conditions, as its equation is of the fourth order"
        : hasOne(field)
          ? "one condition, as its equation is below the fourth order"
          : "no third";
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

/** A field's conditions on one wall, the one with the lower derivatives first. */
function byOrder(condition: Condition): Condition[] {
  const order = ({ kind, residual, field }: Condition): number =>
    kind === "flux" ? 3 : orderIn(residual, variable("field", field));
  const { second, ...first } = condition;
  return (second ? [first, second] : [first]).sort((a, b) => order(a) - order(b));
}

/**
 * The two conditions of a field that `law` differentiates four times, across `axis`. A missing one is a zero slope or
 * no flux, but a value needs its partner stated.
 */
export function conditionPair(
  field: string,
  law: BalanceLaw,
  conditions: ReadonlyMap<string, Condition>,
  wall: string,
  axis: string,
): Condition[] {
  const { span } = law;
  const level: Condition = {
    field,
    kind: "slope",
    residual: derivative(variable("field", field), axis),
    span,
  };
  const sealed: Condition = { field, kind: "flux", residual: variable("flux", law.field), span };
  const [own, borrowed] = [
    conditions.get(field),
    law.field === field ? undefined : conditions.get(law.field),
  ];
  const stated = [...(own ? byOrder(own) : []), ...(borrowed?.kind === "flux" ? [borrowed] : [])];
  const [first = level, second, third] = stated;
  if (third)
    throw errorAt(
      third.span,
      `${field} already has two conditions on ${wall}, and takes no more. Remove one.`,
    );
  if (second) return stated;
  if (first.kind !== "value") return first.kind === "flux" ? [level, first] : [first, sealed];
  const choices = `"dn(${field}) = 0" for a clamped wall or "laplace(${field}) = 0" for a hinged one`;
  throw errorAt(
    first.span,
    `${field} needs two conditions on ${wall}, as its equation is of the fourth order. Add ${choices}.`,
  );
}

/** The law of the field that is another's time derivative: a stored rate, or the v of u_t = v. */
export function rateLaw(scope: Scope, laws: readonly BalanceLaw[], field: string): BalanceLaw | undefined {
  const stored = scope.rateFieldOf(field);
  if (stored) return laws.find((law) => law.field === stored);
  const own = laws.find((law) => law.field === field);
  if (own?.terms.length !== 1 || !hasRole(own.source, "field")) return undefined;
  const { name } = own.source;
  return own.mass === ONE && name !== field ? laws.find((law) => law.field === name) : undefined;
}

/** The time derivative of a condition as one for `owner`, the rate of its field, if it has such a form. */
export function conditionOnRate(
  scope: Scope,
  { field, kind, residual, span }: Condition,
  owner: string,
): Condition | undefined {
  const rate = withRates(rateOfCondition(scope, residual), (name) =>
    name === field ? variable("field", owner) : undefined,
  );
  const isDerivable =
    kind !== "flux" && ratesIn(rate).length === 0 && !jumpsWith(residual, (part) => contains(part, TIME));
  return isDerivable ? { field: owner, kind, residual: rate, span } : undefined;
}

/** A rate that is an unknown follows the time derivatives of its field's conditions, as far as it needs any. */
function addRateConditions(
  scope: Scope,
  laws: readonly BalanceLaw[],
  conditions: Map<string, Condition>,
): Map<string, Condition> {
  for (const [field, condition] of conditions) {
    const law = rateLaw(scope, laws, field);
    if (!law || conditions.has(law.field)) continue;
    const [first, second] = byOrder(condition).map((each) => conditionOnRate(scope, each, law.field));
    const diffuses = orderOf(law, law.field) >= 2;
    // A rate that the user has named takes conditions of its own where it needs any.
    if (diffuses && !scope.rateFieldOf(field)) continue;
    const isComplete = first && (second || !condition.second || !isFourthOrder(law));
    if (isComplete && (diffuses || first.kind === "value"))
      conditions.set(law.field, isFourthOrder(law) ? { ...first, second } : first);
    else if (diffuses)
      throw errorAt(
        condition.span,
        `${law.field} needs a condition of its own here, and the time derivative of this one does not give it.`,
      );
  }
  return conditions;
}

/** In u_tt = c(x)*laplace(u) the rate has no flux that the default could stop, so a free end is a zero slope of u. */
function addFreeEnds(scope: Scope, laws: readonly BalanceLaw[], conditions: Map<string, Condition>): void {
  for (const { field } of laws) {
    const [law, own] = [rateLaw(scope, laws, field), variable("field", field)];
    if (!law || conditions.has(field) || conditions.has(law.field)) continue;
    if (orderIn(law.source, own) !== 2 || orderOf(law, field) !== 2) continue;
    const residual = sum(scope.axes.map((axis) => multiply(derivative(own, axis), variable("normal", axis))));
    // As a condition for `all`, it gives way to stated ones and stays off interfaces.
    const text = `dn(${field}) = 0`;
    const span = { label: "boundary.all", text, start: 0, end: text.length };
    conditions.set(field, { field, kind: "slope", residual, span });
  }
}

/** A velocity along a direction that the mesh lacks sticks to a wall as the rest of it does, unless that is open. */
function addSticking(scope: Scope, laws: readonly BalanceLaw[], conditions: Map<string, Condition>): void {
  const { pressure, velocities = [] } = laws.find(({ flow }) => flow)?.flow ?? {};
  if (!pressure || conditions.has(pressure)) return;
  for (const field of scope.partsOf(velocities[0].split(".")[0])) {
    const law = laws.find((other) => other.field === field);
    if (law && !velocities.includes(field) && !conditions.has(field))
      conditions.set(field, { field, kind: "value", residual: variable("field", field), span: law.span });
  }
}

/**
 * The stated conditions, by boundary name and field, with `all` spread over what is left.
 * @param periodicNames Names that would be boundaries if their axis were not periodic.
 * @param canLend Whether the scheme can meet a field's second condition by the wall value of its partner.
 */
export function boundaryConditions(
  scope: Scope,
  laws: readonly BalanceLaw[],
  names: readonly string[],
  periodicNames: readonly string[],
  canLend = false,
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
  const shared = lendConditions(laws, assign(scope, laws, stated.get("all") ?? []));
  return new Map(
    names.map((name) => {
      const own = lendConditions(laws, assign(scope, laws, stated.get(name) ?? []), shared);
      const conditions = new Map([...shared, ...own]);
      checkLent(conditions, name, canLend);
      addSticking(scope, laws, conditions);
      if (!scope.places.hasJunctions) addFreeEnds(scope, laws, conditions);
      return [name, addRateConditions(scope, laws, conditions)];
    }),
  );
}
