// A collision term of size 1/eps² cancels in the sum that gives the mass, but its round-off does not: at eps = 1e-6 that
// would be a source of 1e-4.
import { addScaled, dot } from "../../algebra/sparse.js";
import { partial } from "../../equation/differentiate.js";
import { interpreter } from "../../equation/evaluate.js";
import {
  abs,
  type Expr,
  hasRole,
  max,
  min,
  multiply,
  negate,
  subtract,
  sum,
  weightedSum,
  ZERO,
} from "../../equation/expression.js";
import { frozen, leavesOf } from "../linked/links.js";
import type { Lower } from "./lowering.js";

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

/** One source for each of some fields, in the cells, less the round-off in the sums that they conserve. */
function cleaned(fields: readonly Expr[], sources: readonly Expr[], lower: Lower): Expr[] {
  const lowered = sources.map(lower);
  const acting = sources.flatMap((source, k) => (source === ZERO ? [] : k));
  const units = acting.length > 1 ? vanishingSums(acting.map((k) => sources[k])) : [];
  // Terms that conserve most sums are no collisions.
  for (const unit of units.length > acting.length / 2 ? [] : units) {
    const weights = Array.from(unit, (weight) => (Math.abs(weight) < ROUND_OFF ? 0 : weight));
    const sizeOf = (k: number): Expr => abs(lower(multiply(partial(sources[k], fields[k]), fields[k])));
    const bound = multiply(
      ROUND_OFF,
      weightedSum(weights.map(Math.abs), (j) => sizeOf(acting[j])),
    );
    const excess = frozen(
      min(
        max(
          weightedSum(weights, (j) => lower(sources[acting[j]])),
          negate(bound),
        ),
        bound,
      ),
    );
    acting.forEach((k, j) => (lowered[k] = subtract(lowered[k], multiply(weights[j], excess))));
  }
  return lowered;
}

/**
 * The sources of some fields in the cells, from their terms. Terms that hold the same parameters are cleaned together,
 * which parts collisions from slow growth.
 */
export function withoutRoundOff(
  fields: readonly Expr[],
  terms: readonly (readonly Expr[])[],
  lower: Lower,
): Expr[] {
  const groups = new Map<string, Expr[][]>();
  terms.forEach((list, k) => {
    for (const term of list) {
      const key = leavesOf(term)
        .flatMap((leaf) => (hasRole(leaf, "parameter") ? leaf.name : []))
        .sort()
        .join();
      const group = groups.get(key) ?? fields.map((): Expr[] => []);
      groups.set(key, group);
      group[k].push(term);
    }
  });
  const parts = [...groups.values()].map((group) => cleaned(fields, group.map(sum), lower));
  return fields.map((_, k) => sum(parts.map((part) => part[k])));
}
