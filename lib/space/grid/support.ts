import { InputError } from "../../common/errors.js";
import { type BalanceLaw, totalFlux } from "../../equation/balance.js";
import type { Condition } from "../../equation/conditions.js";
import { canJump, expandDerivatives, isSmoothFormula } from "../../equation/differentiate.js";
import { add, derivative, type Expr, variable, ZERO } from "../../equation/expression.js";
import type { Scope } from "../../equation/scope.js";
import { errorAt, type Span } from "../../equation/syntax.js";
import { contains, memoized, nodesOf } from "../../equation/traverse.js";
import type { Axis } from "../../mesh/grid.js";
import type { GridPoints } from "./points.js";

/** The order of the highest space derivative in an expression, or along one axis, apart from those of smooth formulas. */
export const derivativeOrder = (expr: Expr, axis?: string): number =>
  memoized<number>((node, recur) => {
    const inner = Math.max(0, ...node.args.map(recur));
    return (
      inner +
      Number(
        node.kind === "derivative" &&
          node.along !== "t" &&
          node.along === (axis ?? node.along) &&
          !isSmoothFormula(node),
      )
    );
  })(expr);

/** Refuses derivatives that central stencils on these points would get wrong. */
export function checkDerivatives(
  scope: Scope,
  points: GridPoints,
  expr: Expr,
  span: Span,
  mayBeFourth = false,
): void {
  const walled = points.axes.filter((axis) => !axis.periodic).map((axis) => axis.name);
  const crossesWall = (node: Expr): boolean =>
    nodesOf([node]).some((part) => part.kind === "derivative" && walled.includes(part.along));
  scope.refuseAny(
    expr,
    span,
    (node) =>
      node.kind === "derivative" &&
      derivativeOrder(node) > (mayBeFourth && points.order === 2 ? 4 : 2) &&
      crossesWall(node),
    mayBeFourth && points.order > 2
      ? "This scheme has no walls for a fourth-order equation. finiteVolume() and finiteDifference({ order: 2 }) have."
      : "Across walls, an equation can be of the first, second, or the fourth order. Make the axis periodic, or name laplace(u) as a field of its own. A flow under finiteDifference() or meshfree() can have third derivatives in its stress.",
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
  if (coarse)
    throw new InputError(
      `A scheme of order ${order} needs at least ${order + 2} cells along ${coarse.name}, not ${coarse.cells}.`,
    );
}

/** Refuses more values on the ends of a line than its steady first-order equations can meet. */
export function checkConditionCount(
  laws: readonly BalanceLaw[],
  axes: readonly Axis[],
  conditions: Iterable<ReadonlyMap<string, Condition>>,
): void {
  if (axes.length > 1 || laws.some(({ mass, written }) => mass !== ZERO || derivativeOrder(written) !== 1))
    return;
  const values = [...conditions].flatMap((byField) =>
    [...byField.values()].filter(({ kind }) => kind === "value"),
  );
  if (values.length > laws.length)
    throw errorAt(
      values[laws.length].span,
      "This is one condition too many: a steady equation of the first order takes a value at one end only. Keep the one where the flow enters.",
    );
}

/** Refuses a wall that a wave, passed between two fields by first derivatives, cannot be reflected from. */
export function checkWaveWall(
  laws: readonly BalanceLaw[],
  points: GridPoints,
  axis: number,
  wall: string,
  stated: ReadonlyMap<string, Condition>,
): void {
  const undamped = laws.filter(({ fluxes }) => fluxes[axis].diffusive === ZERO);
  const drives = ({ field }: BalanceLaw, { source, fluxes }: BalanceLaw): boolean =>
    contains(
      expandDerivatives(add(source, derivative(fluxes[axis].drift, points.axes[axis].name))),
      derivative(variable("field", field), points.axes[axis].name),
    );
  const isOpen = ({ field, fluxes }: BalanceLaw): boolean =>
    !stated.has(field) && fluxes[axis].drift === ZERO;
  for (const law of undamped) {
    for (const partner of undamped.filter(
      (other) => other !== law && drives(law, other) && drives(other, law),
    )) {
      const wave = `${law.field} and ${partner.field} carry a wave`;
      if (isOpen(law) && isOpen(partner))
        throw errorAt(
          law.span,
          `${wave}, which needs a condition on ${wall}, such as "${law.field} = 0", or a periodic axis.`,
        );
      if (points.order > 2) {
        throw errorAt(
          law.span,
          `${wave}, which finiteDifference({ order: ${points.order} }) cannot reflect stably from a wall. finiteVolume() and finiteDifference({ order: 2 }) can.`,
        );
      }
    }
  }
}

/**
 * In v_t = u_xx the flux of v is a slope of u, so a condition on u has settled it, and the default of no flux
 * would overrule the user.
 */
export function isClosedByOthers(
  law: BalanceLaw,
  laws: readonly BalanceLaw[],
  conditions: ReadonlyMap<string, Condition>,
  { axis, name }: { axis: number; name: string },
): boolean {
  const holds = ({ field }: BalanceLaw): boolean =>
    contains(totalFlux(law.fluxes[axis]), variable("field", field));
  const others = laws.filter((other) => other !== law && holds(other) && conditions.has(other.field));
  if (!holds(law)) return others.length > 0 && others.every((other) => other.fluxes[axis].diffusive === ZERO);
  const pinned = others.find(
    (other) =>
      conditions.get(other.field)?.kind === "value" &&
      totalFlux(other.fluxes[axis]) === ZERO &&
      contains(other.source, variable("field", law.field)),
  );
  if (!pinned) return false;
  throw errorAt(
    law.span,
    `${pinned.field} has a value on ${name} and changes with ${law.field}, so ${law.field} needs a condition there too, such as "${law.field} = 0".`,
  );
}
