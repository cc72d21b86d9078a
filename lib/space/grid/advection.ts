import { along, atIndex, shift } from "../../compile/ir.js";
import type { BalanceLaw } from "../../equation/balance.js";
import { partial } from "../../equation/differentiate.js";
import {
  abs,
  add,
  derivative,
  type Expr,
  less,
  max,
  multiply,
  select,
  subtract,
  sum,
  variable,
  weightedSum,
  ZERO,
} from "../../equation/expression.js";
import { contains, substitute } from "../../equation/traverse.js";
import { CARRIED, carrying } from "./faces.js";
import type { RateContext } from "./method.js";
import type { Stencils } from "./stencils.js";

/** The current point's value on its face in a direction. */
export type FaceValue = (axis: number, sign: number) => Expr;

/** How fast a source that is nonlinear in the field's slope, such as |grad u|, carries information along an axis. */
export function hamiltonianSpeed(law: BalanceLaw, axis: number, stencils: Stencils): Expr {
  const own = variable("field", law.field);
  const slope = derivative(own, stencils.scope.axes[axis]);
  const speed = stencils.sample(stencils.prepare(substitute(partial(law.source, slope), [[slope, CARRIED]])));
  const oneSided = (from: number): Expr =>
    stencils.difference(axis, 1, [from, from + 1], (offset) => stencils.sample(own, along(axis, 2 * offset)));
  return max(abs(carrying(speed, oneSided(-1))), abs(carrying(speed, oneSided(0))));
}

/**
 * velocity · grad(field), upwinded from face values, less the damping that a source such as |grad u| needs. A
 * velocity that depends on the field is averaged over each jump, so that u*u_x moves shocks as dx(u^2/2) does.
 */
export function upwindAdvection(
  law: BalanceLaw,
  { stencils, walls }: RateContext,
  faceValue: FaceValue,
): Expr {
  const own = variable("field", law.field);
  const terms = law.velocity.map((velocity, axis) => {
    const damping = hamiltonianSpeed(law, axis, stencils);
    if (velocity === ZERO && damping === ZERO) return ZERO;
    const beyond = (sign: number): Expr => {
      const wall =
        stencils.layout.points.hasMargin(axis) &&
        walls.find((candidate) => candidate.axis === axis && candidate.sign === sign);
      const neighbour = shift(faceValue(axis, -sign), axis, sign);
      return wall ? select(atIndex(axis, wall.index), wall.closureOf(law.field).value, neighbour) : neighbour;
    };
    // The values from the low neighbour's face to the high one's, and the three changes between them.
    const values = [beyond(-1), faceValue(axis, -1), faceValue(axis, 1), beyond(1)];
    const [low, inner, high] = [0, 1, 2].map((k) => subtract(values[k + 1], values[k]));
    const speed = stencils.sample(substitute(velocity, [[own, CARRIED]]));
    const speedsOver = (k: number): Expr[] =>
      [values[k], multiply(0.5, add(values[k], values[k + 1])), values[k + 1]].map((value) =>
        carrying(speed, value),
      );
    const mean = (k: number): Expr => weightedSum([1 / 6, 4 / 6, 1 / 6], (point) => speedsOver(k)[point]);
    const fastest = (k: number): Expr => speedsOver(k).map(abs).reduce(max);
    const carried = contains(speed, CARRIED)
      ? add(
          multiply(mean(1), inner),
          multiply(
            0.5,
            add(multiply(add(mean(0), fastest(0)), low), multiply(subtract(mean(2), fastest(2)), high)),
          ),
        )
      : multiply(speed, add(inner, select(less(0, speed), low, high)));
    return multiply(
      subtract(carried, multiply(multiply(0.5, damping), subtract(high, low))),
      1 / stencils.spacing(axis),
    );
  });
  return sum(terms);
}
