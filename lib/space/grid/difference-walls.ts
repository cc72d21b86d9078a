// What the walls of a grid mean to a difference formula, which sees them only through the values beyond them.
import { along, atIndex, kernelNode, load } from "../../compile/ir.js";
import { type BalanceLaw, isSpaceDerivative, totalFlux } from "../../equation/balance.js";
import { type DifferenceFormula, loadsIn } from "../../equation/difference-formula.js";
import { expandDerivatives, partial } from "../../equation/differentiate.js";
import {
  add,
  derivative,
  divide,
  type Expr,
  hasRole,
  less,
  multiply,
  select,
  subtract,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { errorAt } from "../../equation/syntax.js";
import { contains, nodesOf, rewriter, substitute } from "../../equation/traverse.js";
import { Closer, type Closure } from "./closure.js";
import { Ghosts } from "./ghosts.js";
import type { GridSetting } from "./right-side.js";
import type { Wall } from "./wall.js";

/** The vector argument that holds a time level. Newton's method has those between level 0 and the older ones. */
export const slotOf = (level: number): number => (level >= 0 ? 1 - level : 3 - level);

/** An expression in the state, as it reads at the newest old level. */
const atLevelZero = (expr: Expr): Expr =>
  rewriter((node) => {
    const meaning = kernelNode(node);
    return meaning?.type === "load" && meaning.array.slot === 0
      ? load({ ...meaning.array, slot: slotOf(0) }, meaning.offset)
      : undefined;
  })(expr);

/** How many points a formula reads towards a wall, of its own field. */
function reachOf({ residual, field }: DifferenceFormula, { axis, sign }: Wall, level?: number): number {
  const loads = loadsIn(residual).filter((one) => one.field === field && one.level === (level ?? one.level));
  return Math.max(0, ...loads.map(({ offsets }) => sign * offsets[axis]));
}

/** Where a field leaves through a wall, if it is only carried, and by a speed of its own. */
function whereLeaving({ field, fluxes, velocity }: BalanceLaw, wall: Wall): Expr | undefined {
  const [{ diffusive }, drift] = [fluxes[wall.axis], expandDerivatives(fluxes[wall.axis].drift)];
  const own = variable("field", field);
  const speed = add(velocity[wall.axis], partial(drift, own));
  const isMixed = nodesOf([drift]).some((node) => hasRole(node, "field") && node !== own);
  if (diffusive !== ZERO || speed === ZERO || isMixed || nodesOf([speed]).some(isSpaceDerivative))
    return undefined;
  return less(0, multiply(wall.sign, wall.stencils.sample(speed)));
}

/** Whether a condition gives a flux that only a scheme with faces can take, and that leaves no mark on the ghosts. */
const bypassesGhosts = ({ isExtrapolated, imposed, flux }: Closure): boolean =>
  Boolean(isExtrapolated) && !imposed && flux !== undefined;

function closuresFor(wall: Wall, laws: readonly BalanceLaw[]): Map<string, Closure> {
  const { scope, layout } = wall.stencils;
  const closures = new Map(wall.closures);
  const closerOf = (name: string): Closer => wall.closerFor(variable("field", name));
  const slopeOf = (name: string): Expr => derivative(variable("field", name), scope.axes[wall.axis]);
  for (const law of laws) {
    const closure = wall.closureOf(law.field);
    // No flux of u_t, as at the free end of a string, means no slope of u.
    const flux = expandDerivatives(totalFlux(law.fluxes[wall.axis]));
    const [sloped, ...others] = scope.fields.filter((name) => contains(flux, slopeOf(name)));
    if (bypassesGhosts(closure) && closure.flux === ZERO && sloped && others.length === 0) {
      const { isExtrapolated, imposed } = wall.closureOf(sloped);
      if (isExtrapolated && !imposed && substitute(flux, [[slopeOf(sloped), ZERO]]) === ZERO) {
        closures.set(law.field, { ...closure, flux: undefined });
        closures.set(sloped, closerOf(sloped).fromSlope(ZERO));
      }
    }
    const leaves = whereLeaving(law, wall);
    if (!leaves || layout.points.centring === "cells" || layout.points.order > 2) continue;
    // On a straight line the node next to a wall is upwinded, which keeps second order and is stable for longest.
    const straight = closerOf(law.field).extrapolated(false, 1);
    if (closure.imposed) closures.set(law.field, { ...closure, ghost: straight.ghost });
    else if (!closure.isExtrapolated) closures.set(law.field, Closer.either(leaves, straight, closure));
  }
  return closures;
}

/** The same grid, with the ghosts that suit a difference formula. */
export function withFormulaWalls(setting: GridSetting, laws: readonly BalanceLaw[]): GridSetting {
  const walls = setting.walls.map((wall) =>
    Object.assign(Object.create(wall) as Wall, { closures: closuresFor(wall, laws) }),
  );
  return { ...setting, walls, ghosts: new Ghosts(setting.stencils, walls) };
}

/** Refuses a formula that would pass over a boundary condition. */
export function checkWalls({ stencils, walls }: GridSetting, formula: DifferenceFormula): void {
  for (const wall of walls) {
    const isPinned = wall.closureOf(formula.field).imposed !== undefined;
    const lost = stencils.scope.fields.find((field) => bypassesGhosts(wall.closureOf(field)));
    const name = lost?.replace(/_t+$/, "");
    if (lost && !(isPinned && name === formula.field))
      throw errorAt(
        formula.span,
        `On ${wall.name} the model sets the flux of ${name}, by default to zero, and a difference formula cannot hold that flux. Give the model a value or a slope there. With boundary: { ${wall.name}: "dn(${name}) = 0" }, a carried field flows out.`,
      );
    const opposite = walls.find(({ axis, sign }) => axis === wall.axis && sign !== wall.sign) as Wall;
    const isSolvedBackwards =
      isPinned &&
      !opposite.closureOf(formula.field).imposed &&
      reachOf(formula, wall) === 0 &&
      reachOf(formula, opposite, 1) > 0;
    if (isSolvedBackwards)
      throw errorAt(
        formula.span,
        `This formula would never read the value of ${formula.field} on ${wall.name}, since that takes its place at the wall node. Write it for the point and its neighbour on that side, as with j and ${wall.sign < 0 ? "j-1" : "j+1"}.`,
      );
  }
}

/**
 * The new value of an explicit three-level formula, mended where a carried field leaves the grid. Continuing one level
 * past the wall would make leapfrog unstable; continuing slantwise through the older levels is stable and as accurate.
 */
export function withSlantedOutflow(
  { stencils: { layout, scope }, walls }: GridSetting,
  law: BalanceLaw,
  formula: DifferenceFormula,
  inside: Expr,
): Expr {
  const field = scope.fields.indexOf(formula.field);
  const leaps = loadsIn(formula.residual).some((one) => one.field === formula.field && one.level < 0);
  return walls.reduce((otherwise, wall) => {
    const leaves = leaps && reachOf(formula, wall) > 0 && whereLeaving(law, wall);
    if (!leaves || layout.points.shape[wall.axis] < 3) return otherwise;
    const behind = (steps: number): Expr =>
      load(layout.field(slotOf(1 - steps), field), along(wall.axis, -wall.sign * steps));
    const slanted = subtract(multiply(2, behind(1)), behind(2));
    return select(atIndex(wall.axis, wall.index), select(atLevelZero(leaves), slanted, otherwise), otherwise);
  }, inside);
}

/** How the first ghost of a field changes with its rate at the wall, which it does if the wall absorbs waves. */
export function absorptionAt(wall: Wall, field: string): Expr {
  const rate = wall.stencils.scope.rateFieldOf(field);
  return rate ? partial(wall.closureOf(field).ghost(1), wall.stencils.sample(variable("field", rate))) : ZERO;
}

/**
 * The new value of an explicit three-level formula, where walls read the rate as the central difference in time. That
 * holds the new value, but the rate that is stored lags, and would make long steps unstable.
 */
export function withCentredWallRates(
  { stencils: { layout, scope }, walls }: GridSetting,
  name: string,
  dt: Expr,
  inside: Expr,
): Expr {
  const field = scope.fields.indexOf(name);
  const response = sum(
    walls.map((wall) => {
      const beyond = load(layout.field(slotOf(0), field), along(wall.axis, wall.sign));
      const change = multiply(partial(inside, beyond), atLevelZero(absorptionAt(wall, name)));
      return select(atIndex(wall.axis, wall.index), change, 0);
    }),
  );
  if (response === ZERO) return inside;
  const stored = load(layout.field(slotOf(0), scope.fields.indexOf(scope.rateFieldOf(name) as string)));
  const share = divide(response, multiply(2, dt));
  const known = add(multiply(response, stored), multiply(share, load(layout.field(slotOf(-1), field))));
  return divide(subtract(inside, known), subtract(1, share));
}
