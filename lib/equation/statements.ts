// From equations as written to one equation of at most first order in time for each stored field.
import { listOf } from "../common/errors.js";
import { isTimeDerivative } from "./balance.js";
import { partial } from "./differentiate.js";
import { derivative, type Expr, hasRole, isUniform, subtract, variable, ZERO } from "./expression.js";
import { isComplex } from "./names.js";
import { dividedParts, ratesIn, tangledRate, withoutOtherRates, withRates } from "./rates.js";
import { isRandom } from "./expander.js";
import type { Scope } from "./scope.js";
import { isAffine } from "./solve.js";
import { errorAt, type Span } from "./syntax.js";
import { contains, memoized, nodesOf } from "./traverse.js";

/** A real equation, as residual = 0. */
export interface Statement {
  readonly residual: Expr;
  readonly written: Expr;
  readonly span: Span;
}

/** A stored field. */
export const fieldOf = (name: string): Expr => variable("field", name);
/** Its time derivative. */
export const rateOf = (name: string): Expr => derivative(fieldOf(name), "t");

/** The real equations of a model. */
export function statementsOf(scope: Scope): Statement[] {
  return scope.model.equations.flatMap((equation) =>
    scope.residuals(equation).map((written, part, parts) => {
      const { span } = equation;
      scope.refuseWallQuantities(written, span);
      if (/\brandom\s*\(/.test(span.text)) {
        const advice =
          "random() is drawn once per point, so it is no noise in time. For a fixed random coefficient, name it in definitions.";
        scope.refuseAny(written, span, isRandom, advice);
      }
      const stored = parts.map((each) => scope.withRateFields(each));
      return { residual: (isComplex(scope.model) ? dividedParts(stored) : stored)[part], written, span };
    }),
  );
}

/** Makes time derivatives unknowns of their own, until all are of fields, in the open and linear. */
export function reduceOrder(scope: Scope, given: Statement[]): Statement[] {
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

/** The time derivative of a boundary residual, in the rate fields. */
export function rateOfCondition(scope: Scope, residual: Expr): Expr {
  return scope.withRateFields(derivative(residual, "t"));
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
export function assignConstraints(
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

/**
 * Gives each field that changes one equation, rewritten to hold no other time derivative. The equations that are left
 * are constraints, and hold none.
 */
export function separateRates(
  scope: Scope,
  statements: readonly Statement[],
  isSteady: boolean,
): { evolving: Map<string, Statement>; constraints: Statement[] } {
  const moversIn = ({ residual }: Statement): string[] =>
    scope.fields.filter((name) => contains(residual, rateOf(name)));
  const depthOf = (statement: Statement): number =>
    Math.max(...moversIn(statement).map((name) => orderIn(statement.residual, fieldOf(name))));
  const moving = statements.filter((statement) => moversIn(statement).length > 0);
  const movers = new Set(moving.flatMap(moversIn));
  // A constraint such as v = f(u) gives a derivative that has no equation of its own.
  const links = (isSteady || movers.size <= moving.length ? [] : statements)
    .filter((statement) => !moving.includes(statement))
    .map((statement) => ({ ...statement, residual: rateOfCondition(scope, statement.residual) }))
    .filter((link) => !tangledRate(link.residual) && moversIn(link).every((name) => movers.has(name)));
  const { owners } = match([...moving.toSorted((a, b) => depthOf(b) - depthOf(a)), ...links], moversIn);
  const separated = (statement: Statement, own?: string): Statement => {
    const others = [...owners].flatMap(([name, { residual }]) =>
      name === own ? [] : [[rateOf(name), residual] as const],
    );
    const residual = isSteady
      ? withRates(statement.residual, (name) => (name === own ? undefined : ZERO))
      : withoutOtherRates(statement.residual, new Map(others));
    const isAlone = residual && ratesIn(residual).length === (own ? 1 : 0);
    if (isAlone && (!own || partial(residual, rateOf(own)) !== ZERO)) return { ...statement, residual };
    throw errorAt(
      statement.span,
      `The equations do not give the time derivatives of ${listOf(moversIn(statement))} one by one. Name what changes as a field of its own, as in "w_t = ..." and "w = u + v".`,
    );
  };
  const owned = [...owners].filter(([, statement]) => moving.includes(statement));
  const constraints = statements
    .filter((statement) => owned.every(([, other]) => other !== statement))
    .map((statement) => {
      if (!moving.includes(statement)) return statement;
      // Such as q = 2*u_t. If q has a start of its own, its equation is more likely mistyped.
      const defines = (name: string): boolean =>
        !movers.has(name) &&
        !scope.model.initial.has(name) &&
        orderIn(statement.residual, fieldOf(name)) >= 0;
      if (scope.fields.some(defines) && depthOf(statement) <= 0) return separated(statement);
      throw errorAt(
        statement.span,
        `This is a second equation for dt(${moversIn(statement)[0]}). Each field needs exactly one.`,
      );
    });
  return {
    evolving: new Map(owned.map(([name, statement]) => [name, separated(statement, name)])),
    constraints,
  };
}
