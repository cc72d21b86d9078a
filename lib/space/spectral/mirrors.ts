import type { BalanceLaw } from "../../equation/balance.js";
import { type Condition, conditionPair, fourthOrderLaw } from "../../equation/conditions.js";
import { ZERO } from "../../equation/expression.js";
import type { Scope } from "../../equation/scope.js";
import { wallNames } from "../../mesh/grid.js";
import type { Parity } from "../collocation/basis.js";
import { atWall, type Ends, expandedRate, parityUnder, takesConditions } from "../collocation/walls.js";

const MOST_SEARCHED_FIELDS = 10;

/** The fields' parities, if mirror images at both walls solve the equations and meet the conditions. */
export function mirrorParities(
  laws: readonly BalanceLaw[],
  scope: Scope,
  axis: number,
  ends: Ends,
): Parity[] | undefined {
  const { axes } = scope;
  if (axis === 0 && scope.curvature > 0) return undefined;
  const takes = takesConditions(laws, scope, axis);
  const rates = laws.map((law) => expandedRate(law, scope));
  const stated = ends.flatMap((conditions = new Map(), side) =>
    laws.flatMap(({ field }): Condition | Condition[] => {
      const driver = fourthOrderLaw(laws, field);
      if (driver) return conditionPair(field, driver, conditions, wallNames(axis)[side], axes[axis]);
      return conditions.get(field) ?? [];
    }),
  );
  const residuals = stated.map(({ residual }) => atWall(residual, laws, axes, axis, 1));
  for (let choice = 0; choice < 2 ** Math.min(laws.length, MOST_SEARCHED_FIELDS); choice++) {
    const parities = laws.map((_, field): Parity => ((choice >> field) & 1 ? -1 : 1));
    const parity = parityUnder(axes[axis], (name) => parities[laws.findIndex((law) => law.field === name)]);
    const fits = laws.every((law, field) => {
      const conditions = ends.map((end) => end?.get(law.field));
      const isSealed = conditions.includes(undefined) && takes[field];
      // An odd field with no condition of its own must be driven to be so, or its start would decide.
      const isFree = conditions.includes(undefined) && parities[field] < 0 && choice === 2 ** field;
      return (
        (rates[field] === ZERO || parity(rates[field]) === parities[field]) &&
        !(isSealed && parities[field] < 0) &&
        !isFree
      );
    });
    if (fits && residuals.every((residual) => residual === ZERO || parity(residual) === -1)) return parities;
  }
  return undefined;
}
