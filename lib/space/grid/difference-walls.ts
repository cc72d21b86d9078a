// What the walls of a grid mean to a difference formula.
import { along, atIndex, kernelNode, load } from "../../compile/ir.js";
import { type BalanceLaw, isSpaceDerivative } from "../../equation/balance.js";
import { type DifferenceFormula, loadsIn } from "../../equation/difference-formula.js";
import { expandDerivatives, partial } from "../../equation/differentiate.js";
import { add, type Expr, less, multiply, select, subtract, variable, ZERO } from "../../equation/expression.js";
import { errorAt } from "../../equation/syntax.js";
import { nodesOf, rewriter } from "../../equation/traverse.js";
import type { GridSetting } from "./right-side.js";
import type { Wall } from "./wall.js";

/** The vector argument that holds a time level. Newton's method has those between level 0 and the older ones. */
export const slotOf = (level: number): number => (level >= 0 ? 1 - level : 3 - level);

/** How many points a formula reads towards a wall, of one field. */
function reachOf({ residual }: DifferenceFormula, { axis, sign }: Wall, field: string, level?: number): number {
  const loads = loadsIn(residual).filter((one) => one.field === field && one.level === (level ?? one.level));
  return Math.max(0, ...loads.map(({ offsets }) => sign * offsets[axis]));
}

/** Refuses a formula that would pass over a boundary condition. */
export function checkWalls({ stencils, walls }: GridSetting, formula: DifferenceFormula): void {
  const { scope } = stencils;
  for (const wall of walls) {
    const isPinned = wall.closureOf(formula.field).imposed !== undefined;
    for (const field of scope.fields) {
      const { isExtrapolated, imposed, flux } = wall.closureOf(field);
      // Such a flux is handed to the schemes that have faces, and leaves no mark on the values beyond the wall.
      const isLost = isExtrapolated && !imposed && flux !== undefined;
      const counts = field === formula.field || reachOf(formula, wall, field) > 0;
      if (isLost && counts && !isPinned)
        throw errorAt(
          formula.span,
          `On ${wall.name} the model sets the flux of ${field}, by default to zero, which a difference formula cannot hold where a field is carried. Give the model a value or a slope there, such as boundary: { ${wall.name}: "dn(${field}) = 0" }, which also lets it flow out.`,
        );
    }
    const opposite = walls.find(({ axis, sign }) => axis === wall.axis && sign !== wall.sign) as Wall;
    const isSolvedBackwards =
      isPinned &&
      !opposite.closureOf(formula.field).imposed &&
      reachOf(formula, wall, formula.field) === 0 &&
      reachOf(formula, opposite, formula.field, 1) > 0;
    if (isSolvedBackwards)
      throw errorAt(
        formula.span,
        `This formula would never read the value of ${formula.field} on ${wall.name}, since that takes its place at the wall node. Write it for the point and its neighbour on that side, as with j and ${wall.sign < 0 ? "j-1" : "j+1"}.`,
      );
  }
}

/**
 * The new value of an explicit formula, mended where a carried field leaves the grid. Continuing one level past the
 * wall would make leapfrog unstable there; continuing slantwise through the older levels is stable and as accurate.
 */
export function withSlantedOutflow(
  { stencils, walls }: GridSetting,
  law: BalanceLaw,
  formula: DifferenceFormula,
  inside: Expr,
): Expr {
  const { layout, scope } = stencils;
  const { field } = formula;
  const leaps = loadsIn(formula.residual).some((one) => one.field === field && one.level < 0);
  const fromLevelZero = rewriter((node) => {
    const meaning = kernelNode(node);
    return meaning?.type === "load" && meaning.array.slot === 0
      ? load({ ...meaning.array, slot: slotOf(0) }, meaning.offset)
      : undefined;
  });
  return walls.reduce((otherwise, wall) => {
    const { diffusive, drift } = law.fluxes[wall.axis];
    const speed = add(law.velocity[wall.axis], partial(expandDerivatives(drift), variable("field", field)));
    const isCarried = diffusive === ZERO && speed !== ZERO && !nodesOf([speed]).some(isSpaceDerivative);
    if (!leaps || !isCarried || reachOf(formula, wall, field) === 0 || layout.points.shape[wall.axis] < 3)
      return otherwise;
    const behind = (steps: number): Expr =>
      load(layout.field(slotOf(1 - steps), scope.fields.indexOf(field)), along(wall.axis, -wall.sign * steps));
    const leaves = less(0, multiply(wall.sign, fromLevelZero(stencils.sample(speed))));
    const slanted = subtract(multiply(2, behind(1)), behind(2));
    return select(atIndex(wall.axis, wall.index), select(leaves, slanted, otherwise), otherwise);
  }, inside);
}
