import { jumpsWith, partial } from "./differentiate.js";
import {
  abs,
  add,
  apply,
  divide,
  type Expr,
  less,
  max,
  multiply,
  negate,
  select,
  subtract,
  sum,
  weightedSum,
  ZERO,
} from "./expression.js";
import { contains, substitute } from "./traverse.js";

const NEWTON_STEPS = 16;
const RESTRAINED_STEPS = 8;
const CURVED_STEPS = 5;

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
 * By how much a Newton step must be stretched to reach the root of a residual that is an exponential plus a constant,
 * where plain steps would creep down, or overshoot by far.
 * @param bend The residual's second derivative along the step, as a part of the residual.
 */
function stretch(bend: Expr): Expr {
  const exact = divide(negate(apply("log", max(abs(subtract(1, bend)), 1e-15))), bend);
  const isCurved = apply("and", less(1e-3, abs(bend)), less(abs(bend), 1e300));
  return select(isCurved, select(less(1, bend), max(exact, 1), exact), 1);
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
    const [slopes, misses] = [jacobian.map((row) => row.map(here)), residuals.map(here)];
    const plain = eliminate(slopes, misses);
    if (!plain) return undefined;
    const along = (change: (k: number) => Expr): Expr => weightedSum(plain, change);
    const stretched = (miss: Expr, i: number): Expr => {
      const curvature = along((j) => along((k) => here(partial(jacobian[i][j], unknowns[k]))));
      return multiply(miss, stretch(divide(curvature, miss)));
    };
    const isCurved = !linear && round < CURVED_STEPS;
    const found = (steps = isCurved ? (eliminate(slopes, misses.map(stretched)) as Expr[]) : plain);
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
