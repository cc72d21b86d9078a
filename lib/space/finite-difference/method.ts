import { range } from "../../algebra/weights.js";
import { along } from "../../compile/ir.js";
import type { BalanceLaw } from "../../equation/balance.js";
import { expandDerivatives, partial } from "../../equation/differentiate.js";
import {
  add,
  derivative,
  type Expr,
  less,
  multiply,
  select,
  subtract,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { substitute } from "../../equation/traverse.js";
import { hamiltonianSpeed, upwindAdvection } from "../grid/advection.js";
import { isStreamed, onFaceOfNode, overFaces } from "../grid/face-advection.js";
import { type Drift, driftOf, fluxForm, upwindFlux } from "../grid/faces.js";
import type { GridMethod, RateContext } from "../grid/method.js";
import type { Stencils } from "../grid/stencils.js";
import type { FiniteDifferenceScheme } from "./scheme.js";

/** velocity · grad(field), by central or upwind-biased differences. */
function advection(
  law: BalanceLaw,
  velocity: readonly Expr[],
  stencils: Stencils,
  { order, drift }: FiniteDifferenceScheme,
): Expr {
  const field = variable("field", law.field);
  return sum(
    velocity.map((component, axis) => {
      const speed = stencils.sample(stencils.prepare(component));
      const slope = (from: number, to: number): Expr =>
        stencils.difference(axis, 1, range(from, to), (offset) =>
          stencils.sample(field, along(axis, 2 * offset)),
        );
      const reach = order / 2;
      if (drift !== "upwind") return multiply(speed, slope(-reach, reach));
      const [behind, ahead] = [slope(-reach, reach - 1), slope(1 - reach, reach)];
      const damping = multiply(multiply(0.5, hamiltonianSpeed(law, axis, stencils)), subtract(ahead, behind));
      return subtract(multiply(speed, select(less(0, speed), behind, ahead)), damping);
    }),
  );
}

function conservativeRightSide(law: BalanceLaw, context: RateContext, scheme: FiniteDifferenceScheme): Expr {
  const { stencils } = context;
  const own = variable("field", law.field);
  const driftIn = (carrier: BalanceLaw): Drift => ({
    throughWall: (wall) => onFaceOfNode(carrier.fluxes[wall.axis].drift, wall, context),
    throughFace: (axis) => {
      const flux = carrier.fluxes[axis].drift;
      const behind = along(axis, -2);
      if (scheme.drift === "central") return onFaceOfNode(flux, axis, context);
      if (scheme.drift === "wide")
        return multiply(0.5, add(stencils.sample(flux, behind), stencils.sample(flux)));
      return upwindFlux(
        onFaceOfNode(driftOf(carrier, axis), axis, context),
        stencils.sample(own, behind),
        stencils.sample(own),
      );
    },
  });
  // Only faces keep a stream function's flow free of divergence. Any other velocity is taken at the node.
  const [streamed, rest] = isStreamed(law, stencils.scope.axes)
    ? overFaces(law, context, driftIn)
    : [ZERO, law];
  const carried =
    scheme.drift === "upwind"
      ? upwindAdvection(rest, context, () => stencils.sample(own))
      : advection(law, rest.velocity, stencils, scheme);
  return subtract(fluxForm(law, driftIn(law), context), add(streamed, carried));
}

/** The product rule turns each divergence into derivatives of bare fields, which take the standard stencils. */
function expandedRightSide(law: BalanceLaw, { stencils }: RateContext, scheme: FiniteDifferenceScheme): Expr {
  const own = variable("field", law.field);
  const velocity = [...law.velocity];
  const outflows = law.fluxes.map(({ diffusive, drift }, axis) => {
    const name = stencils.scope.axes[axis];
    const divergence = (flux: Expr): Expr =>
      derivative(flux, name, true, stencils.layout.points.axes[axis].curvature);
    const [carried, slope] = [expandDerivatives(divergence(drift)), derivative(own, name)];
    velocity[axis] = add(velocity[axis], partial(carried, slope));
    return add(divergence(diffusive), substitute(carried, [[slope, ZERO]]));
  });
  return subtract(
    stencils.sampleSum(expandDerivatives(subtract(law.source, sum(outflows)))),
    advection(law, velocity, stencils, scheme),
  );
}

/** Finite differences on nodes. */
export function finiteDifferenceMethod(scheme: FiniteDifferenceScheme): GridMethod {
  const rightSide = scheme.order === 2 ? conservativeRightSide : expandedRightSide;
  return {
    centring: "nodes",
    order: scheme.order,
    isLimited: false,
    hasOneSidedWalls: scheme.walls === "oneSided",
    rightSide: (law, context) => rightSide(law, context, scheme),
  };
}
