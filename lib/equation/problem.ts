// From equations as written to a first-order system: one balance law for each stored field.
import { listOf } from "../common/errors.js";
import { type BalanceLaw, balanceLaw, type Term, writtenSign } from "./balance.js";
import { expandDerivatives, partial } from "./differentiate.js";
import {
  add,
  divide,
  type Expr,
  hasRole,
  isUniform,
  negate,
  nonlocal,
  subtract,
  ZERO,
} from "./expression.js";
import { findFlow, withoutPressure } from "./flow.js";
import { ratesIn, withRates } from "./rates.js";
import type { Scope } from "./scope.js";
import {
  assignConstraints,
  fieldOf,
  orderIn,
  rateOf,
  rateOfCondition,
  reduceOrder,
  separateRates,
  type Statement,
  statementsOf,
} from "./statements.js";
import { errorAt } from "./syntax.js";
import { nodesOf, substitute } from "./traverse.js";
import { holdUnitLengths, type Side } from "./unit-length.js";

export { orderIn, rateOfCondition };

/** The time derivative of a constraint that a multiplier holds, which unlike the constraint can be solved for it. */
function heldRate(scope: Scope, { residual, span }: Statement): Expr {
  const rate = rateOfCondition(scope, residual);
  const rates = ratesIn(rate);
  if (rates.length > 0 && rates.every(({ args }) => hasRole(args[0], "field"))) return rate;
  throw errorAt(
    span,
    "A multiplier can hold an integral, a mean or a point value of fields that are of first order in time. For one of second order, constrain its rate, as in mean(u_t) = 0.",
  );
}

/** A constraint as 0 = right, with the sign under which its highest term would damp: that fixes what flux(u) means. */
function oriented(residual: Expr, field: Expr): Expr {
  const order = orderIn(residual, field);
  if (order < 2 || order % 2 === 1) return negate(residual);
  const expanded = expandDerivatives(residual);
  const highest = nodesOf([expanded]).find(
    (node) => node.kind === "derivative" && orderIn(node, field, node.along) === order,
  );
  const sign = highest ? writtenSign(partial(expanded, highest)) : -1;
  return sign > 0 === (order % 4 === 2) ? residual : negate(residual);
}

/**
 * The balance laws of a model, in the order of `scope.fields`, to which it adds any rates that become unknowns.
 * @param isSteady Takes every time derivative to be zero.
 */
export function balanceLaws(scope: Scope, isSteady: boolean): BalanceLaw[] {
  const statements = reduceOrder(scope, statementsOf(scope));
  if (statements.length !== scope.fields.length) {
    const advice =
      "A complex, vector or tensor equation needs a field that is declared so in fields, and such a field such an equation.";
    throw errorAt(
      statements[0].span,
      `There are ${statements.length} real equations for ${listOf(scope.fields)}. ${advice}`,
    );
  }
  const sides = new Map<string, Side>();
  const { evolving, constraints } = separateRates(scope, statements, isSteady);
  for (const [name, statement] of evolving) {
    const rate = rateOf(name);
    const [mass, rest] = [partial(statement.residual, rate), substitute(statement.residual, [[rate, ZERO]])];
    sides.set(
      name,
      writtenSign(mass) < 0
        ? { statement, mass: negate(mass), right: rest }
        : { statement, mass, right: negate(rest) },
    );
  }
  const free = scope.fields.filter((field) => !sides.has(field));
  const found = findFlow(scope, statements, constraints, free);
  const flow = found && { pressure: found.pressure, velocities: found.velocities };
  const assigned = assignConstraints(
    scope,
    constraints.filter((statement) => statement !== found?.continuity),
    free.filter((field) => field !== flow?.pressure),
  );
  if (found) assigned.set(found.pressure, found.continuity);
  for (const [name, statement] of assigned)
    sides.set(name, { statement, mass: ZERO, right: oriented(statement.residual, fieldOf(name)) });
  holdUnitLengths(scope, sides, isSteady);
  const formulaFor = (name: string): Expr | undefined => {
    const side = sides.get(name);
    return side && divide(side.right, side.mass);
  };
  const laws = scope.fields.map((field): BalanceLaw => {
    const { statement, mass, right } = sides.get(field) as Side;
    const { residual, written, span } = statement;
    const head = { field, mass: isSteady ? ZERO : mass, written, span };
    const axis = flow?.velocities.indexOf(field) ?? -1;
    if (flow && axis >= 0) {
      const { push, rest } = withoutPressure(scope, flow, axis, right, statement);
      return { ...balanceLaw(scope, head, rest), push: { pressure: flow.pressure, axis, factor: push } };
    }
    if (field === flow?.pressure) return { ...balanceLaw(scope, head, right), flow };
    if (flow && !isSteady && evolving.has(flow.velocities[0]))
      scope.refuseAny(
        written,
        span,
        (node) => node === fieldOf(flow.pressure),
        "The pressure of an unsteady flow can stand only in the equation of its velocity.",
      );
    if (!scope.isUniformField(field)) return balanceLaw(scope, head, right);
    if (!isUniform(add(right, mass)))
      throw errorAt(
        span,
        `${field} is uniform, but its equation varies over the mesh. Reduce it with integral(), mean() or at().`,
      );
    if (head.mass !== ZERO) return balanceLaw(scope, head, right);
    // A uniform unknown is stored at every point. Its one equation must then also tie the copies to the first.
    const tie = subtract(nonlocal("first", fieldOf(field)), fieldOf(field));
    if (isSteady || free.some((name) => orderIn(residual, fieldOf(name)) >= 0))
      return balanceLaw(scope, head, add(right, tie));
    const rate = add(heldRate(scope, statement), tie);
    return { ...balanceLaw(scope, head, withRates(rate, formulaFor)), held: { residual, rate, formulaFor } };
  });
  // A multiplier answers diffusion at once, so its terms are as stiff, and schemes must take the two together.
  const multipliers = laws.flatMap(({ held, field }) => (held ? [fieldOf(field)] : []));
  const sorted = (term: Term): Term =>
    multipliers.some((field) => orderIn(term.expr, field) >= 0) ? { ...term, kind: "diffusion" } : term;
  return laws.map((law) => ({ ...law, terms: law.terms.map(sorted) }));
}
