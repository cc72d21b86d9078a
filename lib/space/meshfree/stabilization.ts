// Values at points can ripple in ways that central derivatives do not see. Terms in the roughness damp those,
// and vanish to the scheme's order on smooth data.
import type { BalanceLaw } from "../../equation/balance.js";
import { expandDerivatives, partial } from "../../equation/differentiate.js";
import { abs, add, derivative, divide, type Expr, multiply, sum, ZERO } from "../../equation/expression.js";
import type { Flow } from "../../equation/flow.js";
import { orderIn } from "../../equation/problem.js";
import type { Scope } from "../../equation/scope.js";
import { fieldOf } from "../../equation/statements.js";
import { errorAt } from "../../equation/syntax.js";
import type { Axis } from "../../mesh/grid.js";
import { expandedRate } from "../collocation/walls.js";

/** The weights of the roughness: of a carried field, and of a pressure. */
const DRIFT_DAMPING = 0.5;
const PRESSURE_DAMPING = 1;

/** The rate at which a law's terms carry its field across a spacing. */
function crossingRate(rate: Expr, field: string, axes: readonly Axis[]): Expr {
  return sum(
    axes.map(({ name, spacing }) => divide(abs(partial(rate, derivative(fieldOf(field), name))), spacing)),
  );
}

/** The rate at which the roughness of a field is damped: as by upwinding if it does not diffuse, and else not. */
export function driftDamping(whole: BalanceLaw, part: BalanceLaw, scope: Scope, axes: readonly Axis[]): Expr {
  if (orderIn(expandedRate(whole, scope), fieldOf(whole.field)) !== 1) return ZERO;
  return multiply(DRIFT_DAMPING, crossingRate(expandedRate(part, scope), whole.field, axes));
}

/**
 * The factor of the pressure's roughness in the constraint on the divergence. It is what a ripple of the pressure would
 * do to the divergence, if the gradient saw it.
 * @param isImpulse Whether the pressure stands for the impulse of a projection.
 */
export function pressureDamping(
  laws: readonly BalanceLaw[],
  flow: Flow,
  scope: Scope,
  axes: readonly Axis[],
  isImpulse: boolean,
): Expr {
  const lawOf = (name: string): BalanceLaw => laws.find(({ field }) => field === name) as BalanceLaw;
  const continuity = expandedRate(lawOf(flow.pressure), scope);
  const responses = flow.velocities.map((field, k) => {
    const [law, { name, spacing }] = [lawOf(field), axes[k]];
    const force = expandedRate({ ...law, mass: ZERO }, scope);
    const stiffness = sum(
      axes.map((axis) =>
        divide(
          abs(partial(force, derivative(derivative(fieldOf(field), axis.name), axis.name))),
          axis.spacing ** 2,
        ),
      ),
    );
    if (stiffness === ZERO)
      throw errorAt(law.span, "On points a flow needs a viscous term. Add one, or use finiteVolume().");
    const resistance = isImpulse
      ? law.mass
      : add(divide(stiffness, axes.length), crossingRate(force, field, axes));
    const coupling = multiply(
      partial(continuity, derivative(fieldOf(field), name)),
      expandDerivatives(law.push?.factor ?? ZERO),
    );
    return divide(coupling, multiply(resistance, spacing ** 2));
  });
  return multiply(-PRESSURE_DAMPING / axes.length, sum(responses));
}
