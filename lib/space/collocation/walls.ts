// Equations and conditions in terms of the derivatives of bare fields, and what they ask of walls.
import { type BalanceLaw, totalFlux } from "../../equation/balance.js";
import type { Condition } from "../../equation/conditions.js";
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
import type { Scope } from "../../equation/scope.js";
import { memoized, rewriter } from "../../equation/traverse.js";

/** The conditions at the low and the high end of an axis, by field. The centre of a disk or ball has none. */
export type Ends = readonly (ReadonlyMap<string, Condition> | undefined)[];

const ODD_FUNCTIONS = ["negate", "sin", "tan", "sinh", "tanh", "asin", "atan", "asinh", "atanh", "erf"];
const EVEN_FUNCTIONS = ["cos", "cosh"];

/** A law's rate, or a constraint's residual, with every derivative taken down to a bare field. */
export function expandedRate(
  { fluxes, velocity, source, field, mass }: BalanceLaw,
  { axes, curvature }: Scope,
): Expr {
  const losses = axes.flatMap((axis, k) => [
    derivative(sum([fluxes[k].diffusive, fluxes[k].drift]), axis, true, k === 0 ? curvature : 0),
    multiply(velocity[k], derivative(variable("field", field), axis)),
  ]);
  const right = sum([source, ...losses.map(negate)]);
  return expandDerivatives(mass === ZERO ? right : divide(right, mass));
}

/** A condition with the wall's normal and the fields' outflows written out. */
export function atWall(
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
export function takesConditions(laws: readonly BalanceLaw[], scope: Scope, axis: number): boolean[] {
  const bends = (law: BalanceLaw, { field }: BalanceLaw): boolean =>
    orderIn(expandedRate(law, scope), variable("field", field), scope.axes[axis]) >= 2;
  return laws.map(
    (law) => bends(law, law) || laws.some((other) => !bends(other, other) && bends(other, law)),
  );
}
