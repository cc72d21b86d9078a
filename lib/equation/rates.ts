// Equations that share time derivatives, rewritten so that each has one.
import { isTimeDerivative } from "./balance.js";
import { partial } from "./differentiate.js";
import { add, derivative, type Expr, hasRole, multiply, subtract, ZERO } from "./expression.js";
import { isAffine, solveFor } from "./solve.js";
import { contains, nodesOf, rewriter, substitute } from "./traverse.js";

/** The time derivatives in an expression, inner ones first. */
export const ratesIn = (expr: Expr): Expr[] => nodesOf([expr]).filter(isTimeDerivative);

/** A time derivative that a residual cannot be solved for: it stands under another operator, or not linearly. */
export function tangledRate(residual: Expr): Expr | undefined {
  const [nodes, rates] = [nodesOf([residual]), ratesIn(residual)];
  const isBuried = (rate: Expr): boolean =>
    !hasRole(rate.args[0], "field") ||
    nodes.some((node) => node.kind !== "operation" && node.args.some((argument) => contains(argument, rate)));
  return (
    rates.find(isBuried) ??
    rates.find((rate) => !isAffine([residual], [rate])) ??
    rates.find((rate) => rates.some((other) => contains(partial(residual, rate), other)))
  );
}

/** An expression with some time derivatives replaced, inside reductions too. */
export function withRates(expr: Expr, rateOf: (field: string) => Expr | undefined): Expr {
  return rewriter((node) =>
    isTimeDerivative(node) && hasRole(node.args[0], "field") ? rateOf(node.args[0].name) : undefined,
  )(expr);
}

/** The two parts of a complex equation, divided by the complex coefficient of its time derivative. */
export function dividedParts(parts: readonly Expr[]): readonly Expr[] {
  const rates = [...new Set(parts.flatMap(ratesIn))];
  const isMixed = parts.every((part) => ratesIn(part).length === 2 && !tangledRate(part));
  if (parts.length !== 2 || rates.length !== 2 || !isMixed) return parts;
  const [[a, b], [c, d]] = parts.map((part) => rates.map((rate) => partial(part, rate)));
  const [first, second] = parts.map((part) => withRates(part, () => ZERO));
  const cross = (p: Expr, q: Expr, r: Expr, s: Expr): Expr => subtract(multiply(p, q), multiply(r, s));
  return [cross(d, first, b, second), cross(a, second, c, first)].map((rest, k) =>
    add(multiply(cross(a, d, b, c), rates[k]), rest),
  );
}

/**
 * A residual with other time derivatives taken from the equations that give them. What it borrows is no flux of its
 * own, so `flux(u)` and the default wall keep the meaning that they have as written.
 * @returns Nothing if the equations do not determine the derivatives.
 */
export function withoutOtherRates(residual: Expr, others: ReadonlyMap<Expr, Expr>): Expr | undefined {
  const needed = new Set(ratesIn(residual).filter((rate) => others.has(rate)));
  for (const rate of needed)
    for (const next of ratesIn(others.get(rate) as Expr)) if (others.has(next)) needed.add(next);
  const borrowed = rewriter((node) =>
    node.kind === "derivative" && node.divergence
      ? derivative(node.args[0], node.along, false, node.curvature)
      : undefined,
  );
  const rates = [...needed];
  const values = solveFor(
    rates.map((rate) => borrowed(others.get(rate) as Expr)),
    rates,
    [],
    [],
  );
  return (
    values &&
    substitute(
      residual,
      rates.map((rate, k) => [rate, values[k]]),
    )
  );
}
