import { range } from "../../algebra/weights.js";
import { along, atIndex, shift, withRange } from "../../compile/ir.js";
import { type BalanceLaw, cofactor, isPlainDiffusion } from "../../equation/balance.js";
import { jumpsWith, normalizeDerivatives, partial } from "../../equation/differentiate.js";
import {
  abs,
  add,
  apply,
  ONE,
  type Operand,
  dependsOnState,
  derivative,
  divide,
  type Expr,
  hasRole,
  less,
  max,
  multiply,
  negate,
  select,
  subtract,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { contains, localNodesOf, substitute } from "../../equation/traverse.js";
import type { Axis } from "../../mesh/grid.js";
import type { Closure } from "./closure.js";
import type { RateContext } from "./method.js";
import type { Wall } from "./wall.js";

/** Stands for the transported field in a drift flux, until a scheme says which side's value to use. */
export const CARRIED = variable("unknown", "carried");

/** A law's drift flux along an axis, as a function of `CARRIED`. */
export function driftOf(law: BalanceLaw, axis: number): Expr {
  return substitute(law.fluxes[axis].drift, [[variable("field", law.field), CARRIED]]);
}

/** A flux in `CARRIED` at a given value. */
export function carrying(flux: Expr, value: Expr): Expr {
  return substitute(flux, [[CARRIED, value]]);
}

/** The monotone flux between two face values: the upwind one if the flux is linear, else Rusanov's. */
export function upwindFlux(flux: Expr, left: Expr, right: Expr): Expr {
  if (!contains(flux, CARRIED)) return flux;
  const speed = cofactor(flux, CARRIED);
  if (speed) return multiply(speed, select(less(0, speed), left, right));
  const slope = partial(flux, CARRIED);
  // The middle value catches the fast waves of a flux with an inflection between the two sides.
  const fastest = [left, right, multiply(0.5, add(left, right))]
    .map((value) => abs(carrying(slope, value)))
    .reduce(max);
  return multiply(
    0.5,
    subtract(add(carrying(flux, left), carrying(flux, right)), multiply(fastest, subtract(right, left))),
  );
}

/** How a second-order scheme carries a field through faces. */
export interface Drift {
  /** The drift flux through the low face of the current point. */
  throughFace(axis: number): Expr;
  /** The drift flux along the axis through a wall whose condition does not give it. */
  throughWall(wall: Wall): Expr;
}

/** The points between two centres at which a diffusivity that jumps is looked at. */
const RESISTANCE_SAMPLES = 16;

/** The diffusive flux through the low face. Resistances add, so a diffusivity that can jump takes its harmonic mean. */
export function diffusionThroughFace(
  law: BalanceLaw,
  axis: number,
  { stencils }: Pick<RateContext, "stencils">,
): Expr {
  const { diffusive } = law.fluxes[axis];
  const [face, name] = [along(axis, -1), stencils.scope.axes[axis]];
  const [position, slope] = [variable("axis", name), derivative(variable("field", law.field), name)];
  const conductance = cofactor(diffusive, slope) ?? ZERO;
  const isGiven =
    !dependsOnState(conductance) && localNodesOf(conductance).some((node) => hasRole(node, "data"));
  if (!isGiven && !jumpsWith(conductance, (part) => contains(part, position)))
    return stencils.sample(diffusive, face);
  const displaced = (k: number): Expr =>
    substitute(conductance, [
      [position, add(position, ((k + 0.5) / RESISTANCE_SAMPLES - 0.5) * stencils.spacing(axis))],
    ]);
  const samples = isGiven
    ? [-2, 0].map((halves) => stencils.sample(conductance, along(axis, halves)))
    : range(0, RESISTANCE_SAMPLES - 1).map((k) => stencils.sample(displaced(k), face));
  return multiply(
    divide(samples.length, sum(samples.map((sample) => divide(1, sample)))),
    stencils.sample(slope, face),
  );
}

/** The diffusive flux along the axis through a wall whose condition does not give it. */
function diffusionThroughWall(law: BalanceLaw, wall: Wall, { stencils }: RateContext): Expr {
  const { diffusive } = law.fluxes[wall.axis];
  const { isValue, isHighOrder, value } = wall.closureOf(law.field);
  if (isHighOrder) {
    const faces =
      stencils.layout.points.centring === "cells"
        ? [wall.place]
        : [-1, 1].map((side) => along(wall.axis, side));
    return multiply(1 / faces.length, sum(faces.map((face) => stencils.sample(diffusive, face))));
  }
  if (!isValue || stencils.layout.points.centring === "nodes") return wall.sample(diffusive);
  // Differencing over the half cell keeps a diffusivity that vanishes with the wall value from sealing the wall.
  const own = variable("field", law.field);
  return wall.sample(diffusive, (node) => {
    if (node === own) return multiply(0.5, add(value, stencils.sample(own)));
    if (node.kind !== "derivative" || node.along !== stencils.scope.axes[wall.axis] || !contains(node, own))
      return undefined;
    return multiply(
      subtract(wall.sample(node.args[0]), stencils.sample(node.args[0])),
      (2 * wall.sign) / stencils.spacing(wall.axis),
    );
  });
}

/** The area of a face at a coordinate along an axis, where that varies. */
export function areaAt({ curvature }: Axis, radius: Operand): Expr {
  return curvature ? multiply(2 * Math.PI * curvature, apply("pow", radius, curvature)) : ONE;
}

/** The net outflow per volume along one axis, as a difference of face fluxes. */
function divergence(law: BalanceLaw, axis: number, drift: Drift, context: RateContext): Expr {
  const { stencils, share } = context;
  const { box, points } = stencils.layout;
  const count = points.shape[axis];
  const { curvature, from, to } = points.axes[axis];
  const inner = multiply(
    areaAt(points.axes[axis], stencils.sample(variable("axis", stencils.scope.axes[axis]), along(axis, -1))),
    add(diffusionThroughFace(law, axis, context), drift.throughFace(axis)),
  );
  const perWidth = curvature ? divide(1, stencils.weight(axis)) : 1 / stencils.spacing(axis);
  const [low, high] = context.walls
    .filter((wall) => wall.axis === axis)
    .map((wall) => {
      const { flux } = wall.closureOf(law.field);
      const share = wall.sign * (law.wallShares?.[axis] ?? 1);
      return multiply(
        areaAt(points.axes[axis], wall.sign < 0 ? from : to),
        flux ? multiply(share, flux) : add(diffusionThroughWall(law, wall, context), drift.throughWall(wall)),
      );
    });
  if (!low || points.centring === "cells") {
    const everywhere = low
      ? select(atIndex(axis, 0), low, select(atIndex(axis, count), shift(high, axis, -1), inner))
      : inner;
    const face = share(everywhere, withRange(box, axis, 0, count + 1));
    return multiply(subtract(shift(face, axis, 1), face), perWidth);
  }
  // A node on a wall has half a cell.
  const face = share(inner, withRange(box, axis, 1, count));
  const next = shift(face, axis, 1);
  const atEnds = select(atIndex(axis, 0), subtract(next, low), subtract(high, face));
  const isEnd = select(atIndex(axis, 0), 1, atIndex(axis, count - 1));
  return select(
    isEnd,
    multiply(atEnds, multiply(curvature ? 1 : 2, perWidth)),
    multiply(subtract(next, face), perWidth),
  );
}

/** The source minus the divergence of the fluxes, conservative to round-off. */
export function fluxForm(law: BalanceLaw, drift: Drift, context: RateContext): Expr {
  const { stencils, walls } = context;
  const compact = [law.source];
  const outflows = law.fluxes.flatMap(({ diffusive, drift: carried }, axis) => {
    if (diffusive === ZERO && carried === ZERO) return [];
    const name = stencils.scope.axes[axis];
    // Where the ghosts hold the condition, plain diffusion is the usual stencil and needs no faces.
    const closures = walls.filter((wall) => wall.axis === axis).map((wall) => wall.closureOf(law.field));
    // In a part of an equation they do so only if no flux is given, or it is that of a plain mirror.
    const isShared = ({ flux, slope }: Closure): boolean =>
      law.wallShares !== undefined && flux !== undefined && (flux !== ZERO || slope !== ZERO);
    const ghostsHold =
      closures.every((closure) => (!closure.isExtrapolated || closure.imposed) && !isShared(closure)) &&
      !stencils.layout.points.axes[axis].curvature;
    if (carried !== ZERO || !ghostsHold || !isPlainDiffusion(diffusive, name))
      return [divergence(law, axis, drift, context)];
    compact.push(negate(normalizeDerivatives(derivative(diffusive, name))));
    return [];
  });
  return subtract(stencils.sampleSum(sum(compact)), sum(outflows));
}
