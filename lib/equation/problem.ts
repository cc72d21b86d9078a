// From equations as written to a first-order system: one balance law for each stored field.
import { listOf } from "../common/errors.js";
import {
  type BalanceLaw,
  balanceLaw,
  isTimeDerivative,
  isWallQuantity,
  type Term,
  writtenSign,
} from "./balance.js";
import { expandDerivatives, partial } from "./differentiate.js";
import {
  add,
  derivative,
  divide,
  type Expr,
  hasRole,
  isUniform,
  negate,
  nonlocal,
  subtract,
  variable,
  ZERO,
} from "./expression.js";
import { dividedParts, ratesIn, tangledRate, withoutOtherRates, withRates } from "./rates.js";
import { isRandom, type Scope } from "./scope.js";
import { isAffine } from "./solve.js";
import { errorAt, type Span } from "./syntax.js";
import { contains, memoized, nodesOf, substitute } from "./traverse.js";

/** A real equation, as residual = 0. */
interface Statement {
  readonly residual: Expr;
  readonly written: Expr;
  readonly span: Span;
}

const fieldOf = (name: string): Expr => variable("field", name);
const rateOf = (name: string): Expr => derivative(fieldOf(name), "t");

function statementsOf(scope: Scope): Statement[] {
  return scope.model.equations.flatMap((equation) =>
    scope.residuals(equation).map((written, part, parts) => {
      const { span } = equation;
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
      return { residual: dividedParts(parts.map((each) => scope.withRateFields(each)))[part], written, span };
    }),
  );
}

/** Makes time derivatives unknowns of their own, until all are of fields, in the open and linear. */
function reduceOrder(scope: Scope, given: Statement[]): Statement[] {
  let statements = given;
  const definitions: Statement[] = [];
  for (;;) {
    const tangled = statements.find(({ residual }) => tangledRate(residual));
    if (!tangled) return [...statements, ...definitions];
    const { span, written } = tangled;
    const rate = tangledRate(tangled.residual) as Expr;
    const refuse = (message: string): Error =>
      scope.errorAt(nodesOf([written]).findLast(isTimeDerivative) as Expr, span, message);
    if (!hasRole(rate.args[0], "field")) throw refuse("No scheme handles the time derivative of an extreme.");
    if (ratesIn(tangled.residual).length === 1 && !isAffine([tangled.residual], [rate]))
      throw refuse("This equation is not linear in its time derivative. Solve it for that derivative.");
    const rateField = scope.addRateField(rate.args[0].name);
    definitions.push({ residual: subtract(rate, rateField), written: rate, span });
    statements = statements.map((statement) => ({
      ...statement,
      residual: scope.withRateFields(statement.residual),
    }));
  }
}

/** The order of the highest space derivative of a field in an expression; -1 if the field is absent. */
export function orderIn(expr: Expr, field: Expr, axis?: string): number {
  return memoized<number>((node, recur) => {
    const inner = node === field ? 0 : Math.max(-1, ...node.args.map(recur));
    return (
      inner +
      Number(
        inner >= 0 && node.kind === "derivative" && node.along !== "t" && node.along === (axis ?? node.along),
      )
    );
  })(expr);
}

/** Gives statements a field each: the candidate that it differentiates most, as far as that leaves one for the others. */
function match(
  statements: readonly Statement[],
  candidates: (statement: Statement) => string[],
): { owners: Map<string, Statement>; unplaced: Statement[] } {
  const owners = new Map<string, Statement>();
  const place = (statement: Statement, tried: Set<string>): boolean => {
    const order = (name: string): number => orderIn(statement.residual, fieldOf(name));
    const chosen = candidates(statement)
      .sort((a, b) => order(b) - order(a) || Number(owners.has(a)) - Number(owners.has(b)))
      .find(
        (name) =>
          !tried.has(name) &&
          tried.add(name) &&
          (!owners.has(name) || place(owners.get(name) as Statement, tried)),
      );
    return chosen !== undefined && Boolean(owners.set(chosen, statement));
  };
  return { owners, unplaced: statements.filter((statement) => !place(statement, new Set())) };
}

/** Gives each constraint a free field. One that names none fixes a multiplier that stands in the other equations. */
function assignConstraints(
  scope: Scope,
  constraints: readonly Statement[],
  free: readonly string[],
): Map<string, Statement> {
  const fits = (name: string, { residual }: Statement): boolean =>
    scope.isUniformField(name) === isUniform(residual);
  const { owners, unplaced } = match(constraints, (statement) =>
    free.filter((name) => orderIn(statement.residual, fieldOf(name)) >= 0 && fits(name, statement)),
  );
  for (const statement of unplaced) {
    const left = free.filter((name) => !owners.has(name));
    owners.set(left.find((name) => fits(name, statement)) ?? left[0], statement);
  }
  return owners;
}

/** Gives each equation with time derivatives one field, and rewrites it to hold that field's alone. */
function separateRates(
  scope: Scope,
  statements: readonly Statement[],
  isSteady: boolean,
): Map<string, Statement> {
  const moversIn = ({ residual }: Statement): string[] =>
    scope.fields.filter((name) => contains(residual, rateOf(name)));
  const moving = statements.filter((statement) => moversIn(statement).length > 0);
  const movers = new Set(moving.flatMap(moversIn));
  // A constraint such as v = f(u) gives a derivative that has no equation of its own.
  const links = (isSteady || movers.size <= moving.length ? [] : statements)
    .filter((statement) => !moving.includes(statement))
    .map((statement) => ({ ...statement, residual: rateOfCondition(scope, statement.residual) }))
    .filter((link) => !tangledRate(link.residual) && moversIn(link).every((name) => movers.has(name)));
  const { owners, unplaced } = match([...moving, ...links], moversIn);
  const spare = unplaced.find((statement) => moving.includes(statement));
  if (spare)
    throw errorAt(
      spare.span,
      `This is a second equation for dt(${moversIn(spare)[0]}). Each field needs exactly one.`,
    );
  const separated = [...owners].filter(([, statement]) => moving.includes(statement));
  return new Map(
    separated.map(([name, statement]) => {
      const others = [...owners].flatMap(([other, { residual }]) =>
        other === name ? [] : [[rateOf(other), residual] as const],
      );
      const residual = isSteady
        ? withRates(statement.residual, (other) => (other === name ? undefined : ZERO))
        : withoutOtherRates(statement.residual, new Map(others));
      if (residual && ratesIn(residual).length === 1 && partial(residual, rateOf(name)) !== ZERO)
        return [name, { ...statement, residual }];
      throw errorAt(
        statement.span,
        `The equations do not give the time derivatives of ${listOf(moversIn(statement))} one by one. Name what changes as a field of its own, as in "w_t = ..." and "w = u + v".`,
      );
    }),
  );
}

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
      "A complex equation needs a field that is declared complex in fields, and such a field a complex equation.";
    throw errorAt(
      statements[0].span,
      `There are ${statements.length} real equations for ${listOf(scope.fields)}. ${advice}`,
    );
  }
  const sides = new Map<string, { statement: Statement; mass: Expr; right: Expr }>();
  for (const [name, statement] of separateRates(scope, statements, isSteady)) {
    const rate = rateOf(name);
    const [mass, rest] = [partial(statement.residual, rate), substitute(statement.residual, [[rate, ZERO]])];
    sides.set(
      name,
      writtenSign(mass) < 0
        ? { statement, mass: negate(mass), right: rest }
        : { statement, mass, right: negate(rest) },
    );
  }
  const constraints = statements.filter(({ residual }) => ratesIn(residual).length === 0);
  const free = scope.fields.filter((field) => !sides.has(field));
  for (const [name, statement] of assignConstraints(scope, constraints, free))
    sides.set(name, { statement, mass: ZERO, right: oriented(statement.residual, fieldOf(name)) });
  const formulaFor = (name: string): Expr | undefined => {
    const side = sides.get(name);
    return side && divide(side.right, side.mass);
  };
  const laws = scope.fields.map((field): BalanceLaw => {
    const { statement, mass, right } = sides.get(field) as { statement: Statement; mass: Expr; right: Expr };
    const { residual, written, span } = statement;
    const head = { field, mass: isSteady ? ZERO : mass, written, span };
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

/** The time derivative of a boundary residual, in the rate fields. */
export function rateOfCondition(scope: Scope, residual: Expr): Expr {
  return scope.withRateFields(derivative(residual, "t"));
}
