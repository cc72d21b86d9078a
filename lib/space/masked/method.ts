// Finite volumes on a masked grid: the fluxes of the whole grid through open faces, and those of the walls through closed ones.
import { along, shift } from "../../compile/ir.js";
import { type BalanceLaw, differentiates } from "../../equation/balance.js";
import { jumpsWith, partial } from "../../equation/differentiate.js";
import {
  add,
  dependsOnState,
  derivative,
  type Expr,
  isOperation,
  isUniform,
  less,
  lift,
  multiply,
  ONE,
  select,
  subtract,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { errorAt } from "../../equation/syntax.js";
import { contains, substitute } from "../../equation/traverse.js";
import type { FiniteVolumeScheme } from "../finite-volume/scheme.js";
import { limitedSlope, positiveSlope } from "../finite-volume/slopes.js";
import { CARRIED, carrying, diffusionThroughFace, driftOf, upwindFlux } from "../grid/faces.js";
import type { GridMethod } from "../grid/method.js";
import type { MaskedStencils } from "./stencils.js";
import type { FaceClosure, FaceWall } from "./walls.js";

const SIGNS = [-1, 1];

/** A product as its factors that are the same everywhere, and the others. */
function factored(expr: Expr): [uniform: Expr, rest: Expr] {
  if (isUniform(expr)) return [expr, ONE];
  const isNegated = isOperation(expr, "negate");
  if (!isNegated && !isOperation(expr, "multiply")) return [ONE, expr];
  const [[a, first], [b, second]] = [expr.args[0], isNegated ? lift(-1) : expr.args[1]].map(factored);
  return [multiply(a, b), multiply(first, second)];
}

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

  /** A law's flux through the low face, if that is open. */
  private through(law: BalanceLaw, axis: number): Expr {
    const { stencils } = this;
    const { drift } = law.fluxes[axis];
    const face = along(axis, -1);
    const carried =
      drift === ZERO || this.scheme.drift === "central"
        ? stencils.sample(drift, face)
        : upwindFlux(
            stencils.sample(driftOf(law, axis), face),
            shift(this.faceValue(law, axis, 1), axis, -1),
            this.faceValue(law, axis, -1),
          );
    return add(diffusionThroughFace(law, axis, { stencils }), carried);
  }

  /** The net outflow per volume through open faces. Axes share one product with a factor that is the same everywhere. */
  private throughOpen(law: BalanceLaw, axes: readonly number[]): Expr {
    const { stencils } = this;
    const own = stencils.sample(variable("field", law.field));
    const fluxes = axes.map((axis) => {
      const [uniform, rest] = factored(this.through(law, axis));
      return { axis, rest, factor: multiply(uniform, 1 / stencils.spacing(axis)) };
    });
    const isPlain = fluxes.every(
      ({ axis, rest, factor }) => factor === fluxes[0].factor && rest === subtract(own, shift(own, axis, -1)),
    );
    if (isPlain && axes.length === law.fluxes.length) {
      const around = axes.map((axis) =>
        sum(SIGNS.map((sign) => select(stencils.isOpen(axis, sign), shift(own, axis, sign), 0))),
      );
      return multiply(fluxes[0].factor, subtract(sum(around), multiply(stencils.layout.openCount, own)));
    }
    const byFactor = new Map<Expr, Expr>();
    for (const { axis, rest, factor } of fluxes) {
      const [low, high] = SIGNS.map((sign) =>
        select(stencils.isOpen(axis, sign), shift(rest, axis, Number(sign > 0)), 0),
      );
      byFactor.set(factor, add(byFactor.get(factor) ?? ZERO, subtract(high, low)));
    }
    return sum([...byFactor].map(([factor, rest]) => multiply(factor, rest)));
  }

  /** The same through closed faces. What is linear in a field is gathered, so that one table serves all the faces. */
  private throughClosed(law: BalanceLaw, axes: readonly number[]): Expr {
    const { stencils } = this;
    const perVolume = (wall: FaceWall): Expr =>
      multiply(this.outflow(law, wall), 1 / stencils.spacing(wall.axis));
    let rest = sum(axes.flatMap((axis) => SIGNS.map((sign) => stencils.onFace(axis, sign, ZERO, perVolume))));
    const linear = stencils.scope.fields.map((name) => {
      const own = stencils.sample(variable("field", name));
      const slope = partial(rest, own);
      if (slope === ZERO || dependsOnState(slope) || jumpsWith(rest, (part) => contains(part, own)))
        return ZERO;
      rest = substitute(rest, [[own, ZERO]]);
      return multiply(slope, own);
    });
    return sum([...linear, rest]);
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
    const axes = law.fluxes.flatMap(({ diffusive, drift }, axis) =>
      diffusive === ZERO && drift === ZERO ? [] : axis,
    );
    const moved = [
      this.throughOpen(law, axes),
      this.throughClosed(law, axes),
      ...law.fluxes.map((_, axis) => this.advection(law, axis)),
    ];
    return subtract(stencils.sample(stencils.prepare(law.source)), sum(moved));
  }
}
