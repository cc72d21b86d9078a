// Which basis suits the walls of an axis, and what holds at them.
import { type BalanceLaw, totalFlux } from "../../equation/balance.js";
import { type Condition, isFourthOrder } from "../../equation/conditions.js";
import { expandDerivatives } from "../../equation/differentiate.js";
import {
  derivative,
  divide,
  type Expr,
  lift,
  multiply,
  negate,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { orderIn } from "../../equation/problem.js";
import { errorAt } from "../../equation/syntax.js";
import { contains, memoized, rewriter } from "../../equation/traverse.js";
import type { Parity } from "./bases.js";

/** The conditions at the low and the high end of an axis, by field. */
export type Ends = readonly ReadonlyMap<string, Condition>[];

const ODD_FUNCTIONS = ["negate", "sin", "tan", "sinh", "tanh", "asin", "atan", "asinh", "atanh", "erf"];
const EVEN_FUNCTIONS = ["cos", "cosh"];
const MOST_SEARCHED_FIELDS = 10;
const OTHER_SCHEMES = "finiteVolume() and finiteDifference() can.";

/** A law's rate, or a constraint's residual, with every derivative taken down to a bare field. */
export function expandedRate(
  { fluxes, velocity, source, field, mass }: BalanceLaw,
  axes: readonly string[],
): Expr {
  const losses = axes.flatMap((axis, k) => [
    derivative(sum([fluxes[k].diffusive, fluxes[k].drift]), axis),
    multiply(velocity[k], derivative(variable("field", field), axis)),
  ]);
  const right = sum([source, ...losses.map(negate)]);
  return expandDerivatives(mass === ZERO ? right : divide(right, mass));
}

/** A condition with the wall's normal and the fields' outflows written out. */
function atWall(
  residual: Expr,
  laws: readonly BalanceLaw[],
  axes: readonly string[],
  axis: number,
  sign: number,
): Expr {
  const outflow = (field: string): Expr =>
    multiply(sign, totalFlux((laws.find((law) => law.field === field) as BalanceLaw).fluxes[axis]));
  const written = rewriter((node) => {
    if (node.kind !== "variable") return undefined;
    return node.role === "normal"
      ? lift(node.name === axes[axis] ? sign : 0)
      : node.role === "flux"
        ? outflow(node.name)
        : undefined;
  });
  return expandDerivatives(written(residual));
}

/** The parity of expressions under a reflection of one axis; 0 where there is none, or it cannot be told. */
export function parityUnder(axis: string, parityOf: (field: string) => number): (expr: Expr) => number {
  return memoized<number>((node, recur) => {
    if (node.kind === "variable")
      return node.role === "field"
        ? parityOf(node.name)
        : Number(node.role !== "data" && node !== variable("axis", axis));
    if (node.kind === "derivative") return recur(node.args[0]) * (node.along === axis ? -1 : 1);
    if (node.kind !== "operation") return 1;
    const parities = node.args.map(recur);
    const [a, b] = parities;
    if (parities.every((parity) => parity === 1)) return 1;
    if (node.name === "multiply" || node.name === "divide") return a * b;
    if (node.name === "add" || node.name === "subtract") return a === b ? a : 0;
    const [, power] = node.args;
    if (node.name === "pow")
      return power.kind === "constant" && Number.isInteger(power.value) && a !== 0 ? a ** power.value : 0;
    return ODD_FUNCTIONS.includes(node.name) ? a : EVEN_FUNCTIONS.includes(node.name) ? a * a : 0;
  });
}

/** Whether a field takes a condition at each end: it diffuses, or drives one that does not by its curvature. */
function takesConditions(laws: readonly BalanceLaw[], axes: readonly string[], axis: number): boolean[] {
  const bends = (law: BalanceLaw, { field }: BalanceLaw): boolean =>
    orderIn(expandedRate(law, axes), variable("field", field), axes[axis]) >= 2;
  return laws.map(
    (law) => bends(law, law) || laws.some((other) => !bends(other, other) && bends(other, law)),
  );
}

/** The fields' parities, if mirror images at both walls solve the equations and meet the conditions. */
export function mirrorParities(
  laws: readonly BalanceLaw[],
  axes: readonly string[],
  axis: number,
  ends: Ends,
): Parity[] | undefined {
  const takes = takesConditions(laws, axes, axis);
  const rates = laws.map((law) => expandedRate(law, axes));
  const stated = ends.flatMap((conditions) =>
    [...conditions.values()].flatMap(({ residual, second }) => [residual, second?.residual ?? residual]),
  );
  const residuals = stated.map((residual) => atWall(residual, laws, axes, axis, 1));
  for (let choice = 0; choice < 2 ** Math.min(laws.length, MOST_SEARCHED_FIELDS); choice++) {
    const parities = laws.map((_, field): Parity => ((choice >> field) & 1 ? -1 : 1));
    const parity = parityUnder(axes[axis], (name) => parities[laws.findIndex((law) => law.field === name)]);
    const fits = laws.every((law, field) => {
      const conditions = ends.map((end) => end.get(law.field));
      const isSealed = conditions.includes(undefined) && takes[field];
      const lacksSecond =
        isFourthOrder(law) &&
        conditions.some((condition) => condition?.kind === "value" && !condition.second);
      // An odd field with no condition of its own must be driven to be so, or its start would decide.
      const isFree = conditions.includes(undefined) && parities[field] < 0 && choice === 2 ** field;
      return (
        (rates[field] === ZERO || parity(rates[field]) === parities[field]) &&
        !(isSealed && parities[field] < 0) &&
        !lacksSecond &&
        !isFree
      );
    });
    if (fits && residuals.every((residual) => residual === ZERO || parity(residual) === -1)) return parities;
  }
  return undefined;
}

/** An equation that takes the place of a field's own at the points of a wall. */
export interface WallRow {
  readonly field: number;
  readonly axis: number;
  readonly side: number;
  readonly residual: Expr;
  readonly isValue: boolean;
}

/** The equations at both ends of a Chebyshev axis. */
export function wallRows(
  laws: readonly BalanceLaw[],
  axes: readonly string[],
  axis: number,
  ends: Ends,
): WallRow[] {
  const takes = takesConditions(laws, axes, axis);
  const name = axes[axis];
  const orderOf = (law: BalanceLaw, { field }: BalanceLaw): number =>
    orderIn(expandedRate(law, axes), variable("field", field), name);
  return laws.flatMap((law, field) => {
    if (laws.some((other) => orderOf(law, other) > 2))
      throw errorAt(
        law.span,
        `Above the second order, spectral() has only mirror walls across ${name}, such as ["u = 0", "laplace(u) = 0"]. ${OTHER_SCHEMES}`,
      );
    if (orderOf(law, law) < 2 && laws.some((other, k) => !takes[k] && orderOf(law, other) > 0))
      throw errorAt(
        law.span,
        `spectral() cannot carry ${law.field} through the walls of ${name} with no diffusion. ${OTHER_SCHEMES}`,
      );
    return ends.flatMap((conditions, side): WallRow[] => {
      const stated = conditions.get(law.field);
      if (!takes[field] && stated && stated.kind !== "value")
        throw errorAt(
          stated.span,
          `${law.field} does not diffuse, so spectral() has no place for this condition. Remove it.`,
        );
      const isLoose = (other: BalanceLaw, k: number): boolean =>
        !takes[k] && !conditions.has(other.field) && laws.some((read) => orderOf(other, read) > 0);
      if (
        stated &&
        laws.some(
          (other, k) => isLoose(other, k) && contains(stated.residual, variable("field", other.field)),
        )
      )
        throw errorAt(
          stated.span,
          `spectral() cannot hold a condition on the rate of a wave stably. ${OTHER_SCHEMES}`,
        );
      if (!takes[field] && !stated) return [];
      const sealed =
        totalFlux(law.fluxes[axis]) !== ZERO && orderOf(law, law) === 2
          ? variable("flux", law.field)
          : derivative(variable("field", law.field), name);
      const residual = atWall(stated?.residual ?? sealed, laws, axes, axis, side ? 1 : -1);
      return [{ field, axis, side, residual, isValue: stated?.kind === "value" }];
    });
  });
}
