import type { BalanceLaw } from "../../equation/balance.js";
import type { Condition } from "../../equation/conditions.js";
import { expandDerivatives, partial } from "../../equation/differentiate.js";
import {
  derivative,
  divide,
  type Expr,
  multiply,
  subtract,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { errorAt } from "../../equation/syntax.js";
import { slopeOf, valueOf, type Wall } from "./wall.js";

/**
 * A slope condition on a field that has a value too, as a condition on the wall value of its partner. For
 * psi_nn + w = 0, w exceeds the nearest value inside by 2/h times the miss in the slope of psi. On nodes that is Thom's
 * formula. It leaves a miss of second order, and lies within the spectrum of diffusion, so it shortens no step.
 * @param miss The condition's residual, in wall values and slopes.
 */
export function lentResidual(wall: Wall, { field, span }: Condition, lender: BalanceLaw, miss: Expr): Expr {
  const { stencils, axis } = wall;
  const normal = stencils.scope.axes[axis];
  const whole = expandDerivatives(subtract(lender.source, derivative(lender.fluxes[axis].diffusive, normal)));
  const curvature = derivative(derivative(variable("field", lender.field), normal), normal);
  const stiffness = partial(whole, curvature);
  const [coupling, weight] = [partial(whole, variable("field", field)), partial(miss, slopeOf(lender.field))];
  if ([stiffness, coupling, weight].includes(ZERO))
    throw errorAt(
      span,
      `This cannot stand in for a condition on ${field}: it must hold dn(${lender.field}), and ${lender.field} must diffuse across ${wall.name}.`,
    );
  const inner = wall
    .closerFor(variable("field", field))
    .inside(Number(stencils.layout.points.centring === "nodes"));
  const gain = multiply(2 / stencils.spacing(axis), wall.symbolic(divide(stiffness, coupling)));
  return subtract(subtract(valueOf(field), inner), multiply(gain, divide(miss, weight)));
}
