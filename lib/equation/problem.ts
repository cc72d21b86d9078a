// From equations as written to a first-order system: one balance law for each stored field.
import { listOf } from "../common/errors.js";
import { type BalanceLaw, balanceLaw, isTimeDerivative, isWallQuantity, writtenSign } from "./balance.js";
import { expandDerivatives, partial } from "./differentiate.js";
import {
  add,
  derivative,
  type Expr,
  hasRole,
  isUniform,
  negate,
  nonlocal,
  subtract,
  variable,
  ZERO,
} from "./expression.js";
import { isRandom, type Scope } from "./scope.js";
import { errorAt, type Span } from "./syntax.js";
import { contains, memoized, nodesOf, substitute } from "./traverse.js";

/** A real equation, as residual = 0. */
interface Statement {
  readonly residual: Expr;
  readonly written: Expr;
  readonly span: Span;
}

const fieldOf = (name: string): Expr => variable("field", name);

function statementsOf(scope: Scope): Statement[] {
  return scope.model.equations.flatMap((equation) =>
    scope.residuals(equation).map((written) => {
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
      return { residual: scope.withRateFields(written), written, span };
    }),
  );
}

/** The rate of a bare field that a residual can be solved for: it stands alone, linearly, under no other operator. */
function soleRate(residual: Expr): Expr | undefined {
  const nodes = nodesOf([residual]);
  const [rate, ...others] = nodes.filter(isTimeDerivative);
  if (!rate || others.length > 0 || !hasRole(rate.args[0], "field")) return undefined;
  const isBuried = nodes.some(
    (node) => node.kind !== "operation" && node.args.some((argument) => contains(argument, rate)),
  );
  return isBuried || contains(partial(residual, rate), rate) ? undefined : rate;
}

/** Makes time derivatives unknowns of their own, until each equation has at most one, of a field and in the open. */
function reduceOrder(scope: Scope, given: Statement[]): Statement[] {
  let statements = given;
  const definitions: Statement[] = [];
  for (;;) {
    const ratesIn = ({ residual }: Statement): Expr[] => nodesOf([residual]).filter(isTimeDerivative);
    const tangled = statements.find(
      (statement) => ratesIn(statement).length > 0 && !soleRate(statement.residual),
    );
    if (!tangled) return [...statements, ...definitions];
    const { span, written } = tangled;
    const rate = ratesIn(tangled).find(({ args }) => hasRole(args[0], "field"));
    const refuse = (message: string): Error =>
      scope.errorAt(nodesOf([written]).findLast(isTimeDerivative) as Expr, span, message);
    if (!rate) throw refuse("No scheme handles the time derivative of an extreme.");
    if (ratesIn(tangled).length === 1 && contains(partial(tangled.residual, rate), rate))
      throw refuse("This equation is not linear in its time derivative. Solve it for that derivative.");
    const rateField = scope.addRateField((rate.args[0] as Expr & { kind: "variable" }).name);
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

/** Gives each constraint a field: the free one that it differentiates most, as far as that leaves one for the others. */
function assignConstraints(
  scope: Scope,
  constraints: readonly Statement[],
  free: readonly string[],
): Map<string, Statement> {
  const owners = new Map<string, Statement>();
  const place = (statement: Statement, tried: Set<string>): boolean => {
    const order = (name: string): number => orderIn(statement.residual, fieldOf(name));
    const choices = free
      .filter((name) => order(name) >= 0 && scope.isUniformField(name) === isUniform(statement.residual))
      .sort((a, b) => order(b) - order(a) || Number(owners.has(a)) - Number(owners.has(b)));
    const chosen = choices.find(
      (name) =>
        !tried.has(name) &&
        tried.add(name) &&
        (!owners.has(name) || place(owners.get(name) as Statement, tried)),
    );
    return chosen !== undefined && Boolean(owners.set(chosen, statement));
  };
  // One that names no free field fixes a multiplier that stands in the other equations.
  for (const statement of constraints.filter((constraint) => !place(constraint, new Set()))) {
    owners.set(free.find((name) => !owners.has(name)) as string, statement);
  }
  return owners;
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
  for (const statement of statements) {
    const rate = soleRate(statement.residual);
    if (!rate) continue;
    const { name } = rate.args[0] as Expr & { kind: "variable" };
    if (sides.has(name))
      throw errorAt(
        statement.span,
        `This is a second equation for dt(${name}). Each field needs exactly one.`,
      );
    const [mass, rest] = [partial(statement.residual, rate), substitute(statement.residual, [[rate, ZERO]])];
    sides.set(
      name,
      writtenSign(mass) < 0
        ? { statement, mass: negate(mass), right: rest }
        : { statement, mass, right: negate(rest) },
    );
  }
  const constraints = statements.filter(({ residual }) => !soleRate(residual));
  for (const [name, statement] of assignConstraints(
    scope,
    constraints,
    scope.fields.filter((field) => !sides.has(field)),
  )) {
    sides.set(name, { statement, mass: ZERO, right: oriented(statement.residual, fieldOf(name)) });
  }
  return scope.fields.map((field) => {
    const { statement, mass, right } = sides.get(field) as { statement: Statement; mass: Expr; right: Expr };
    const { written, span } = statement;
    const isAlgebraic = isSteady || mass === ZERO;
    if (!scope.isUniformField(field))
      return balanceLaw(scope, { field, mass: isAlgebraic ? ZERO : mass, written, span }, right);
    if (!isUniform(add(right, mass)))
      throw errorAt(
        span,
        `${field} is uniform, but its equation varies over the mesh. Reduce it with integral(), mean() or at().`,
      );
    // A uniform unknown is stored at every point. Its one equation must then also tie the copies to the first.
    const tie = isAlgebraic ? subtract(nonlocal("first", fieldOf(field)), fieldOf(field)) : ZERO;
    return balanceLaw(scope, { field, mass: isAlgebraic ? ZERO : mass, written, span }, add(right, tie));
  });
}

/** The time derivative of a boundary residual, in the rate fields. */
export function rateOfCondition(scope: Scope, residual: Expr): Expr {
  return scope.withRateFields(derivative(residual, "t"));
}
