import {
  add,
  dependsOnState,
  divide,
  type Expr,
  isOperation,
  isUniform,
  multiply,
  ONE,
  select,
  subtract,
  sum,
  ZERO,
} from "../equation/expression.js";
import { kernelNode } from "./ir.js";

/** weight * coefficient * part, where the weight is a whole number and the coefficient is uniform. */
interface Term {
  readonly weight: number;
  readonly coefficient: Expr;
  readonly part: Expr;
}

function flatten(expr: Expr, coefficient: Expr, weight: number): Term[] {
  if (isUniform(expr))
    return expr === ZERO ? [] : [{ weight, coefficient: multiply(coefficient, expr), part: ONE }];
  const [a, b] = expr.args;
  if (expr.kind === "operation" && dependsOnState(expr)) {
    if (expr.name === "add" || expr.name === "subtract") {
      return [
        ...flatten(a, coefficient, weight),
        ...flatten(b, coefficient, expr.name === "add" ? weight : -weight),
      ];
    }
    if (expr.name === "negate") return flatten(a, coefficient, -weight);
    if (expr.name === "divide" && isUniform(b)) return flatten(a, divide(coefficient, b), weight);
    const [factor, rest] = expr.name === "multiply" && isUniform(b) ? [b, a] : [a, b];
    if (expr.name === "multiply" && isUniform(factor)) {
      const isStencilWeight =
        factor.kind === "constant" && Number.isInteger(factor.value) && coefficient !== ONE;
      return isStencilWeight
        ? flatten(rest, coefficient, weight * factor.value)
        : flatten(rest, multiply(coefficient, factor), weight);
    }
  }
  return [{ weight, coefficient, part: expr }];
}

function groupBy<T, K>(items: readonly T[], keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return groups;
}

/** The weighted sum of terms. Opposite weights are subtracted first, so that equal fluxes cancel exactly. */
function combine(terms: readonly Term[]): Expr {
  const withSign = (group: readonly Term[], sign: number): Expr =>
    sum(group.filter(({ weight }) => weight * sign > 0).map(({ part }) => part));
  return [...groupBy(terms, ({ weight }) => Math.abs(weight))].reduce(
    (total, [size, group]) => add(total, multiply(size, subtract(withSign(group, 1), withSign(group, -1)))),
    ZERO,
  );
}

/**
 * base + factor * rate, with the uniform factor moved into the rate's own coefficients so that each term costs one
 * multiply-add. Where a value has a linear reaction, the base and the centre of its stencil join that term.
 * Otherwise stencils stay whole, since rounding a merged coefficient would leak half an ulp of mass at every step.
 */
export function accumulate(base: Expr, factor: Expr, rate: Expr): Expr {
  if (isOperation(rate, "select") && kernelNode(rate.args[0])?.type === "at") {
    return select(
      rate.args[0],
      accumulate(base, factor, rate.args[1]),
      accumulate(base, factor, rate.args[2]),
    );
  }
  const terms = flatten(rate, ONE, 1);
  const standsAlone = (term: Term): boolean =>
    terms.every(
      (other) => other.coefficient !== term.coefficient || other.part === term.part || other.part === ONE,
    );
  const merged: Term[] = [];
  const kept: Term[] = [];
  for (const [part, group] of groupBy(terms, (term) => term.part)) {
    if (part !== ONE && !group.some(standsAlone)) kept.push(...group);
    else
      merged.push({
        weight: 1,
        coefficient: sum(group.map(({ weight, coefficient }) => multiply(weight, coefficient))),
        part,
      });
  }
  const products = [
    ...merged.map((term) => [term.coefficient, term.part]),
    ...[...groupBy(kept, (term) => term.coefficient)].map(([coefficient, group]) => [
      coefficient,
      combine(group),
    ]),
  ];
  const absorbsBase =
    merged.some(({ part }) => part === base) && terms.filter(({ part }) => part === base).length > 1;
  const scaled = products.map(([coefficient, part]) =>
    multiply(add(absorbsBase && part === base ? 1 : 0, multiply(factor, coefficient)), part),
  );
  return [...scaled.filter(isUniform), ...scaled.filter((term) => !isUniform(term))].reduce(
    add,
    absorbsBase ? ZERO : base,
  );
}
