import { jumpsWith, partial } from "./differentiate.js";
import { abs, add, apply, divide, type Expr, multiply, select, subtract, sum, ZERO } from "./expression.js";
import { contains, substitute } from "./traverse.js";

const NEWTON_STEPS = 16;
const RESTRAINED_STEPS = 8;

/** Gaussian elimination on expressions. Returns nothing if the matrix is singular by its pattern. */
function eliminate(matrix: readonly Expr[][], right: readonly Expr[]): Expr[] | undefined {
  const rows = matrix.map((row, i) => [...row, right[i]]);
  for (let k = 0; k < rows.length; k++) {
    const pivot = rows.findIndex((row, i) => i >= k && row[k] !== ZERO);
    if (pivot < 0) return undefined;
    [rows[k], rows[pivot]] = [rows[pivot], rows[k]];
    rows.forEach((row, i) => {
      const factor = divide(row[k], rows[k][k]);
      if (i !== k)
        rows[i] = row.map((entry, j) => (j === k ? ZERO : subtract(entry, multiply(factor, rows[k][j]))));
    });
  }
  return rows.map((row, i) => divide(row[rows.length], row[i]));
}

/** Whether expressions are linear in some leaves, apart from terms without them. */
export function isAffine(exprs: readonly Expr[], leaves: readonly Expr[]): boolean {
  const mentions = (expr: Expr): boolean => leaves.some((leaf) => contains(expr, leaf));
  return exprs.every(
    (expr) => leaves.every((leaf) => !mentions(partial(expr, leaf))) && !jumpsWith(expr, mentions),
  );
}

/**
 * Formulas for the unknowns that make a few residuals vanish: exact if they are linear, else a fixed number of
 * Newton steps from `guesses`, which give NaN if they have not settled. Returns nothing if the residuals do not
 * determine the unknowns.
 * @param scales A typical size of each unknown, against which the last Newton step is judged.
 * @param restrain Can shorten the early Newton steps.
 */
export function solveFor(
  residuals: readonly Expr[],
  unknowns: readonly Expr[],
  guesses: readonly Expr[],
  scales: readonly Expr[],
  restrain?: (index: number, before: Expr, after: Expr) => Expr,
): Expr[] | undefined {
  const jacobian = residuals.map((residual) => unknowns.map((unknown) => partial(residual, unknown)));
  const linear = isAffine(residuals, unknowns);
  let values = linear ? unknowns.map(() => ZERO) : [...guesses];
  let steps: Expr[] | undefined;
  for (let round = 0; round < (linear ? 1 : NEWTON_STEPS); round++) {
    const bindings = unknowns.map((unknown, k) => [unknown, values[k]] as const);
    const here = (expr: Expr): Expr => substitute(expr, bindings);
    const found = (steps = eliminate(
      jacobian.map((row) => row.map(here)),
      residuals.map(here),
    ));
    if (!found) return undefined;
    const isRestrained = restrain && !linear && round < RESTRAINED_STEPS;
    values = values.map((value, k) =>
      isRestrained ? restrain(k, value, subtract(value, found[k])) : subtract(value, found[k]),
    );
  }
  if (linear) return values;
  const excess = sum(
    (steps as Expr[]).map((step, k) =>
      apply("not", apply("lessOrEqual", abs(step), multiply(1e-7, add(abs(values[k]), abs(scales[k]))))),
    ),
  );
  return values.map((value) => select(excess, NaN, value));
}
