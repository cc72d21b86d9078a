// Finite volumes on a masked grid: the fluxes of the whole grid through open faces, and those of the walls through closed ones.
import { along, shift } from "../../compile/ir.js";
import { type BalanceLaw, differentiates } from "../../equation/balance.js";
import { partial } from "../../equation/differentiate.js";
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
import { errorAt } from "../../equation/syntax.js";
import { contains } from "../../equation/traverse.js";
import type { FiniteVolumeScheme } from "../finite-volume/scheme.js";
import { limitedSlope, positiveSlope } from "../finite-volume/slopes.js";
import { CARRIED, carrying, diffusionThroughFace, driftOf, upwindFlux } from "../grid/faces.js";
import type { GridMethod } from "../grid/method.js";
import type { MaskedStencils } from "./stencils.js";
import type { FaceClosure, FaceWall } from "./walls.js";

const SIGNS = [-1, 1];

/** The method of `finiteVolume` under a mask. */
export class MaskedVolumes implements GridMethod {
  readonly centring = "cells";
  readonly order = 2;
  readonly isLimited: boolean;

  constructor(
    private readonly stencils: MaskedStencils,
    private readonly scheme: FiniteVolumeScheme,
  ) {
    this.isLimited = scheme.drift === "positive";
  }

  /** The current cell's value on its face in a direction. */
  private faceValue(law: BalanceLaw, axis: number, sign: number): Expr {
    const { stencils, scheme } = this;
    const own = variable("field", law.field);
    const centre = stencils.sample(own);
    if (scheme.drift === "upwind") return centre;
    const [upwind, downwind] = [-sign, sign].map((side) =>
      select(stencils.isOpen(axis, side), shift(centre, axis, side), centre),
    );
    const isNonlinear = contains(partial(law.fluxes[axis].drift, own), own);
    const slope = scheme.limiter || isNonlinear ? limitedSlope(scheme.limiter ?? "mc") : positiveSlope;
    return add(centre, multiply(0.5, slope(upwind, centre, downwind)));
  }

  /** What a law carries out through a unit of a closed face. */
  outflow(law: BalanceLaw, wall: FaceWall): Expr {
    const { axis, sign } = wall;
    const { value, outflow, isValue } = wall.closures.get(law.field) as FaceClosure;
    const { diffusive, drift, unbalanced } = law.fluxes[axis];
    // A term such as D(x)*laplace(u) takes its share through the slope on the face.
    if (outflow)
      return unbalanced === ZERO || outflow === ZERO
        ? multiply(law.wallShares?.[axis] ?? 1, outflow)
        : subtract(outflow, multiply(sign, wall.sample(unbalanced)));
    const own = variable("field", law.field);
    const inside = this.stencils.sample(own);
    // The mean over the half cell keeps a diffusivity that vanishes with the wall value from sealing the wall.
    const diffusion = wall.sample(diffusive, (node) =>
      node === own && isValue ? multiply(0.5, add(value, inside)) : undefined,
    );
    const flux =
      drift === ZERO
        ? ZERO
        : wall.sample(driftOf(law, axis), (node) => (node === CARRIED ? node : undefined));
    const isUpwind = isValue && this.scheme.drift !== "central";
    const carried = !isUpwind
      ? carrying(flux, value)
      : sign < 0
        ? upwindFlux(flux, value, inside)
        : upwindFlux(flux, inside, value);
    return multiply(sign, add(diffusion, carried));
  }

  private divergence(law: BalanceLaw, axis: number): Expr {
    const { stencils } = this;
    const { diffusive, drift } = law.fluxes[axis];
    if (diffusive === ZERO && drift === ZERO) return ZERO;
    const face = along(axis, -1);
    const carried =
      drift === ZERO || this.scheme.drift === "central"
        ? stencils.sample(drift, face)
        : upwindFlux(
            stencils.sample(driftOf(law, axis), face),
            shift(this.faceValue(law, axis, 1), axis, -1),
            this.faceValue(law, axis, -1),
          );
    const through = add(diffusionThroughFace(law, axis, { stencils }), carried);
    const [low, high] = SIGNS.map((sign) =>
      stencils.onFace(axis, sign, shift(through, axis, Number(sign > 0)), (wall) =>
        multiply(sign, this.outflow(law, wall)),
      ),
    );
    return multiply(subtract(high, low), 1 / stencils.spacing(axis));
  }

  private advection(law: BalanceLaw, axis: number): Expr {
    const { stencils } = this;
    const [own, velocity] = [variable("field", law.field), law.velocity[axis]];
    const slope = derivative(own, stencils.scope.axes[axis]);
    if (this.scheme.drift === "central") return stencils.sample(multiply(velocity, slope));
    if (contains(velocity, own) || differentiates(partial(law.source, slope), own))
      throw errorAt(
        law.span,
        `A masked grid upwinds only a velocity that does not depend on ${law.field}. Write the term as div(...), or use finiteVolume({ drift: "central" }).`,
      );
    if (velocity === ZERO) return ZERO;
    const inner = SIGNS.map((sign) => this.faceValue(law, axis, sign));
    const outer = SIGNS.map((sign) =>
      stencils.onFace(
        axis,
        sign,
        shift(this.faceValue(law, axis, -sign), axis, sign),
        (wall) => (wall.closures.get(law.field) as FaceClosure).value,
      ),
    );
    const speed = stencils.sample(velocity);
    const change = select(less(0, speed), subtract(inner[1], outer[0]), subtract(outer[1], inner[0]));
    return multiply(multiply(speed, change), 1 / stencils.spacing(axis));
  }

  rightSide(law: BalanceLaw): Expr {
    const { stencils } = this;
    const moved = law.fluxes.flatMap((_, axis) => [this.divergence(law, axis), this.advection(law, axis)]);
    return subtract(stencils.sample(stencils.prepare(law.source)), sum(moved));
  }
}
