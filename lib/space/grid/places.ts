// Integrals over a wall, and point sources, on a grid.
import { InputError } from "../../common/errors.js";
import { along, type Box, withRange } from "../../compile/ir.js";
import { partial } from "../../equation/differentiate.js";
import {
  abs,
  add,
  apply,
  dependsOnState,
  divide,
  type Expr,
  hasRole,
  isUniform,
  lift,
  max,
  min,
  multiply,
  negate,
  subtract,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { rewriter, substitute } from "../../equation/traverse.js";
import { wallNames } from "../../mesh/grid.js";
import type { Place, Stencils } from "./stencils.js";

/** The points beside a wall, and what each adds to the integral of a prepared expression over it. */
export function overWall(stencils: Stencils, operand: Expr, name: string): [Box, Expr] {
  const { points, box } = stencils.layout;
  const axis = points.axes.findIndex((_, position) => wallNames(position).includes(name));
  const [{ from, to, curvature }, isLow] = [points.axes[axis], wallNames(axis)[0] === name];
  const [sign, index] = isLow ? [-1, 0] : [1, points.shape[axis] - 1];
  const withNormal = rewriter((node) =>
    hasRole(node, "normal")
      ? lift(node.name === points.axes[axis].name ? sign : 0)
      : node.kind === "nonlocal"
        ? node
        : undefined,
  )(operand);
  const value = rewriter((node) => {
    if (!hasRole(node, "flux")) return undefined;
    if (stencils.outflowOf) return stencils.outflowOf(name, node.name);
    throw new InputError(
      "On a grid, a condition cannot hold an integral of a flux. Give that to a uniform unknown, in an equation of its own.",
    );
  })(stencils.sample(withNormal, along(axis, points.centring === "cells" ? sign : 0)));
  const area = curvature ? 2 * Math.PI * curvature * (isLow ? from : to) ** curvature : 1;
  const weights = points.axes.map((_, k) => (k === axis ? lift(area) : stencils.weight(k)));
  return [withRange(box, axis, index, index + 1), weights.reduce(multiply, value)];
}

/** A delta function, shared between the two nearest points so that its integral and its place are kept. */
export function spreadDirac(stencils: Stencils, argument: Expr, place: Place): Expr {
  const { points } = stencils.layout;
  const axis = points.axes.findIndex(({ name }) => partial(argument, variable("axis", name)) !== ZERO);
  const coordinate = variable("axis", points.axes[axis]?.name ?? "");
  const [slope, offset] = [partial(argument, coordinate), substitute(argument, [[coordinate, ZERO]])];
  if (
    axis < 0 ||
    ![slope, offset].every((part) => isUniform(part) && !dependsOnState(part)) ||
    place.some(Boolean)
  )
    throw new InputError(
      "dirac() takes a coordinate less a position, as in dirac(x - 0.5), and stands as a factor of a source.",
    );
  const { from, to, spacing, periodic } = points.axes[axis];
  const position = negate(divide(offset, slope));
  const [first, last] = [points.coordinates[axis][0], points.coordinates[axis][points.shape[axis] - 1]];
  const half = (to - from) / 2;
  const distance = periodic
    ? subtract(apply("mod", add(subtract(coordinate, position), half), 2 * half), half)
    : subtract(coordinate, min(max(position, first), last));
  const isInside = periodic
    ? 1
    : apply("and", apply("lessOrEqual", from, position), apply("lessOrEqual", position, to));
  const share = multiply(isInside, max(subtract(1, divide(abs(distance), spacing)), 0));
  return divide(stencils.sample(divide(share, abs(slope))), stencils.weight(axis));
}
