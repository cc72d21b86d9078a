import { along, atIndex, shift } from "../../compile/ir.js";
import type { BalanceLaw } from "../../equation/balance.js";
import { partial } from "../../equation/differentiate.js";
import {
  add,
  derivative,
  type Expr,
  multiply,
  select,
  subtract,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { contains } from "../../equation/traverse.js";
import { upwindAdvection } from "../grid/advection.js";
import { overFaces } from "../grid/face-advection.js";
import { CARRIED, carrying, type Drift, driftOf, fluxForm, upwindFlux } from "../grid/faces.js";
import type { GridMethod, RateContext } from "../grid/method.js";
import type { FiniteVolumeScheme } from "./scheme.js";
import { limitedSlope, positiveSlope, type Slope, spreadingSlope } from "./slopes.js";
import { waveSystems } from "./systems.js";
import { WaveVolumes } from "./waves.js";

function centralRightSide(law: BalanceLaw, context: RateContext): Expr {
  const { stencils } = context;
  const driftIn = ({ fluxes }: BalanceLaw): Drift => ({
    throughFace: (axis) => stencils.sample(fluxes[axis].drift, along(axis, -1)),
    throughWall: (wall) => wall.sample(fluxes[wall.axis].drift),
  });
  const [carried, rest] = overFaces(law, context, driftIn);
  const advection = rest.velocity.map((speed, axis) =>
    multiply(speed, derivative(variable("field", law.field), stencils.scope.axes[axis])),
  );
  return subtract(fluxForm(law, driftIn(law), context), add(carried, stencils.sample(sum(advection))));
}

function upwindRightSide(
  whole: BalanceLaw,
  context: RateContext,
  slope: Slope,
  waves?: [BalanceLaw, Drift],
): Expr {
  const { stencils, walls } = context;
  const [law, riemann] = waves ?? [whole];
  const field = variable("field", law.field);
  const guardedSlope = slope === positiveSlope ? limitedSlope("mc") : slope;
  /** The current cell's value on its face in a direction. */
  const faceValue = (axis: number, sign: number): Expr => {
    const [upwind, centre, downwind] = [-sign, 0, sign].map((steps) =>
      stencils.sample(field, along(axis, 2 * steps)),
    );
    const spreads =
      slope === positiveSlope && contains(law.fluxes[axis].drift, variable("potential", law.field));
    const [own, safe] = [spreads ? spreadingSlope : slope, guardedSlope].map((rule) =>
      rule(upwind, centre, downwind),
    );
    // Overshoots would give a nonlinear flux the wrong shocks, and pile up before a wall that holds a value.
    const isNonlinear = contains(add(partial(law.fluxes[axis].drift, field), law.velocity[axis]), field);
    const held = walls.filter((wall) => wall.axis === axis && wall.closureOf(law.field).isValue);
    const change = held.reduce(
      (inner, wall) => select(atIndex(axis, wall.index), safe, inner),
      isNonlinear ? safe : own,
    );
    return add(centre, multiply(0.5, change));
  };
  const driftIn = (carrier: BalanceLaw): Drift => ({
    throughFace: (axis) =>
      upwindFlux(
        stencils.sample(driftOf(carrier, axis), along(axis, -1)),
        shift(faceValue(axis, 1), axis, -1),
        faceValue(axis, -1),
      ),
    throughWall: (wall) => {
      const flux = wall.sample(driftOf(carrier, wall.axis), (node) => (node === CARRIED ? node : undefined));
      const { value, isValue } = wall.closureOf(law.field);
      const inside = faceValue(wall.axis, wall.sign);
      // A condition on the slope has the solution itself on the wall, so there is no second state to choose.
      if (!isValue && law.fluxes[wall.axis].diffusive !== ZERO) return carrying(flux, value);
      return wall.sign < 0 ? upwindFlux(flux, value, inside) : upwindFlux(flux, inside, value);
    },
  });
  const [carried, rest] = overFaces(law, context, driftIn);
  const own = driftIn(law);
  const drift: Drift = {
    throughFace: (axis) => add(own.throughFace(axis), riemann?.throughFace(axis) ?? 0),
    throughWall: (wall) => add(own.throughWall(wall), riemann?.throughWall(wall) ?? 0),
  };
  return subtract(fluxForm(whole, drift, context), add(carried, upwindAdvection(rest, context, faceValue)));
}

/** Cell-centred finite volumes with two-point diffusive fluxes. */
export function finiteVolumeMethod(scheme: FiniteVolumeScheme): GridMethod {
  const { drift, limiter } = scheme;
  const slope = limiter ? limitedSlope(limiter) : drift === "positive" ? positiveSlope : () => ZERO;
  return {
    centring: "cells",
    order: 2,
    isLimited: drift === "positive",
    rightSide: (law, context) =>
      drift === "central" ? centralRightSide(law, context) : upwindRightSide(law, context, slope),
    fitted(laws, scope, axes) {
      const systems = waveSystems(laws, scope, scheme);
      if (systems.length === 0) return undefined;
      return new WaveVolumes(scheme, systems, laws, axes, (law, context, waves) =>
        upwindRightSide(law, context, slope, waves),
      );
    },
  };
}
