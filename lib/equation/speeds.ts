// How fast waves travel, from the Jacobian of their fluxes.
import { abs, add, apply, type Expr, max, min, multiply, square, subtract, sum, ZERO } from "./expression.js";

/** An interval that holds all the speeds. */
export interface Speeds {
  readonly low: Expr;
  readonly high: Expr;
  /** The largest in size. */
  readonly top: Expr;
  /** For each set of fields that drive each other: the square of half its interval. Complex speeds make it negative. */
  readonly spreads: readonly Expr[];
}

/** The sets of items in which each leads to every other, directly or not. */
export function circles<T>(items: readonly T[], leads: (from: T, to: T) => boolean): T[][] {
  const reach = items.map((from) => items.map((to) => from === to || leads(from, to)));
  for (const via of items.keys())
    for (const row of reach) if (row[via]) reach[via].forEach((goesOn, to) => (row[to] ||= goesOn));
  const firsts = reach.map((row, from) => row.findIndex((gets, to) => gets && reach[to][from]));
  return [...new Set(firsts)].map((first) => items.filter((_, k) => firsts[k] === first));
}

/**
 * Bounds on the real eigenvalues of a matrix. No one of n numbers lies more than sqrt(n - 1) standard deviations from
 * their mean, and traces give both. That is exact for blocks of one or two rows.
 */
export function speedBounds(matrix: readonly (readonly Expr[])[]): Speeds {
  const blocks = circles([...matrix.keys()], (i, j) => matrix[i][j] !== ZERO).map((rows) => {
    const share = 1 / rows.length;
    const middle = multiply(share, sum(rows.map((i) => matrix[i][i])));
    if (rows.length === 1) return { middle, radius: ZERO, spread: [] };
    const own = rows.map((i) => square(subtract(matrix[i][i], middle)));
    const mixed = rows.flatMap((i, k) => rows.slice(0, k).map((j) => multiply(matrix[i][j], matrix[j][i])));
    const spread = multiply(1 - share, add(sum(own), multiply(2, sum(mixed))));
    return { middle, radius: apply("sqrt", abs(spread)), spread: [spread] };
  });
  return {
    low: blocks.map(({ middle, radius }) => subtract(middle, radius)).reduce(min),
    high: blocks.map(({ middle, radius }) => add(middle, radius)).reduce(max),
    top: blocks.map(({ middle, radius }) => add(abs(middle), radius)).reduce(max),
    spreads: blocks.flatMap(({ spread }) => spread),
  };
}
