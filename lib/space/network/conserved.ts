// A collision term of size 1/eps² cancels in the sum that gives the mass, but its round-off does not: at eps = 1e-6 that
// would be a source of 1e-4.
import { addScaled, dot } from "../../algebra/sparse.js";
import { interpreter } from "../../equation/evaluate.js";
import {
  abs,
  type Expr,
  max,
  min,
  multiply,
  negate,
  subtract,
  sum,
  weightedSum,
} from "../../equation/expression.js";
import { frozen } from "./links.js";

/** No more than this part of the collision terms' size is ever taken away, so a true source cannot be lost. */
const ROUND_OFF = 1e-14;
const NEGLIGIBLE = 1e-9;

/** Extends an orthonormal basis by what some vectors add to it, the largest first, and returns the new members. */
function extend(basis: Float64Array[], vectors: readonly Float64Array[]): Float64Array[] {
  const known = basis.length;
  const rest = vectors.map((vector) => vector.map((entry) => entry / (Math.hypot(...vector) || 1)));
  const remove = (unit: Float64Array, from: Float64Array): void => addScaled(from, -dot(unit, from), unit);
  for (const unit of basis) for (const vector of rest) remove(unit, vector);
  for (;;) {
    const largest = rest.reduce((a, b) => (dot(b, b) > dot(a, a) ? b : a));
    if (!(Math.hypot(...largest) > NEGLIGIBLE)) return basis.slice(known);
    for (const unit of basis) remove(unit, largest);
    const size = Math.hypot(...largest);
    basis.push(largest.map((entry) => entry / size));
    for (const vector of rest) remove(basis[basis.length - 1], vector);
  }
}

/** Orthonormal weights under which some expressions add up to zero, as far as a spread of arguments shows. */
function vanishingSums(exprs: readonly Expr[]): Float64Array[] {
  const cells = new Map<Expr, { value: number }>();
  const evaluators = exprs.map((expr) =>
    interpreter(expr, (leaf) => {
      const cell = cells.get(leaf) ?? { value: 0 };
      cells.set(leaf, cell);
      return () => cell.value;
    }),
  );
  let seed = 1;
  const samples = Array.from({ length: 2 * exprs.length + 4 }, () => {
    for (const cell of cells.values()) cell.value = 0.5 + (seed = (48271 * seed) % 2147483647) / 2147483647;
    return Float64Array.from(evaluators, (evaluate) => evaluate());
  }).filter((sample) => sample.every(Number.isFinite));
  if (samples.length < exprs.length) return [];
  const basis: Float64Array[] = [];
  extend(basis, samples);
  return extend(
    basis,
    exprs.map((_, k) => new Float64Array(exprs.length).fill(1, k, k + 1)),
  );
}

/**
 * Some sources in the cells, less the round-off in the sums that they conserve.
 * @param sizes How large the terms are that cancel in each.
 */
export function withoutRoundOff(
  sources: readonly Expr[],
  sizes: readonly Expr[],
  lower: (expr: Expr) => Expr,
): Expr[] {
  const lowered = sources.map(lower);
  const excesses = (sources.length > 1 ? vanishingSums(sources) : []).map((unit) => {
    const weights = Array.from(unit, (weight) => (Math.abs(weight) < ROUND_OFF ? 0 : weight));
    const bound = multiply(
      ROUND_OFF,
      weightedSum(weights.map(Math.abs), (k) => abs(lower(sizes[k]))),
    );
    return {
      weights,
      excess: frozen(
        min(
          max(
            weightedSum(weights, (k) => lowered[k]),
            negate(bound),
          ),
          bound,
        ),
      ),
    };
  });
  return lowered.map((source, k) =>
    subtract(source, sum(excesses.map(({ weights, excess }) => multiply(weights[k], excess)))),
  );
}
