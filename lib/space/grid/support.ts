import { InputError, listOf } from "../../common/errors.js";
import type { BalanceLaw } from "../../equation/balance.js";
import type { Condition } from "../../equation/conditions.js";
import { canJump, isSmoothFormula } from "../../equation/differentiate.js";
import { dependsOnState, derivative, type Expr, variable, ZERO } from "../../equation/expression.js";
import type { Scope } from "../../equation/scope.js";
import { errorAt, type Span } from "../../equation/syntax.js";
import { contains, memoized, nodesOf } from "../../equation/traverse.js";
import type { GridPoints } from "./points.js";

/** The order of the highest space derivative in an expression, apart from those of smooth formulas. */
export const derivativeOrder = (expr: Expr): number =>
  memoized<number>((node, recur) => {
    const inner = Math.max(0, ...node.args.map(recur));
    return inner + Number(node.kind === "derivative" && node.along !== "t" && !isSmoothFormula(node));
  })(expr);

/** Refuses derivatives that central stencils on these points would get wrong. */
export function checkDerivatives(scope: Scope, points: GridPoints, expr: Expr, span: Span): void {
  const walled = points.axes.filter((axis) => !axis.periodic).map((axis) => axis.name);
  const crossesWall = (node: Expr): boolean => nodesOf([node]).some((part) => part.kind === "derivative" && walled.includes(part.along));
  scope.refuseAny(
    expr,
    span,
    (node) => node.kind === "derivative" && derivativeOrder(node) > 2 && crossesWall(node),
    "No scheme handles a derivative above the second order across walls. Make the axis periodic.",
  );
  if (points.order === 2) return;
  scope.refuseAny(
    expr,
    span,
    (node) => node.kind === "derivative" && node.along !== "t" && canJump(node),
    `finiteDifference({ order: ${points.order} }) cannot differentiate something that jumps. finiteVolume() and finiteDifference({ order: 2 }) can.`,
  );
}

/** Refuses a grid too coarse for the stencils that close its walls. */
export function checkResolution({ axes, order }: GridPoints): void {
  const coarse = axes.find((axis) => order > 2 && !axis.periodic && axis.cells < order + 2);
  if (coarse) throw new InputError(`A scheme of order ${order} needs at least ${order + 2} cells along ${coarse.name}, not ${coarse.cells}.`);
}

/** Refuses a wall at which a wave, passed between two fields by first derivatives, has no condition. */
export function checkWaveWall(laws: readonly BalanceLaw[], axisName: string, axis: number, wall: string, stated: ReadonlyMap<string, Condition>): void {
  const open = laws.filter(({ field, fluxes }) => !stated.has(field) && fluxes[axis].diffusive === ZERO && fluxes[axis].drift === ZERO);
  const drives = (from: BalanceLaw, to: BalanceLaw): boolean =>
    dependsOnState(to.source) && contains(to.source, derivative(variable("field", from.field), axisName));
  for (const law of open) {
    const partner = open.find((other) => other !== law && drives(law, other) && drives(other, law));
    if (!partner) continue;
    const names = listOf([law.field, partner.field]);
    throw errorAt(law.span, `${names} carry a wave, which needs a condition on ${wall}, such as "${partner.field} = 0", or a periodic axis.`);
  }
}
