// What splines refuse.
import { InputError } from "../../common/errors.js";
import { type BalanceLaw, isSpaceDerivative } from "../../equation/balance.js";
import { canJump, expandDerivatives } from "../../equation/differentiate.js";
import { type Expr, hasRole, ZERO } from "../../equation/expression.js";
import { isDirac } from "../../equation/places.js";
import type { Scope } from "../../equation/scope.js";
import { errorAt, type Span } from "../../equation/syntax.js";
import { localNodesOf } from "../../equation/traverse.js";
import type { Domain } from "../../mesh/domain.js";
import { cellsOfGrid } from "../../mesh/grid-cells.js";
import { cellCount, type MeshData } from "../../mesh/mesh-data.js";
import { indicesOf } from "./bernstein.js";
import type { SplineScheme } from "./scheme.js";

/** With more entries than this in the cells' own blocks, the factors cannot fit in a solver's memory. */
const MOST_ENTRIES = 6e7;

/** The simplices of a domain. */
export function simplicesOf({ axes, cells }: Domain, { degree }: SplineScheme): MeshData {
  if (axes[0].curvature > 0)
    throw new InputError("Splines need straight axes. finiteElement() takes a grid with symmetry.");
  if (cells?.shape === "quadrilateral")
    throw new InputError(
      "Splines need triangles, and this mesh has quadrilaterals. Make it with triangulate().",
    );
  const count = cells
    ? cellCount(cells)
    : axes.reduce((product, axis, k) => product * axis.cells * (k + 1), 1);
  if (count * indicesOf(axes.length + 1, degree).length ** 2 > MOST_ENTRIES)
    throw new InputError(
      `${count} cells are too many for splines of degree ${degree}. They need few: take a coarser mesh, or a lower degree.`,
    );
  return cells ?? cellsOfGrid(axes, "rising");
}

/** Refuses terms that have no value at a point. */
export function checkPointwise(scope: Scope, expr: Expr, span: Span): void {
  const jumps = (node: Expr): boolean =>
    isSpaceDerivative(node) && (canJump(node) || localNodesOf(node).some((part) => hasRole(part, "region")));
  scope.refuseAny(
    expr,
    span,
    jumps,
    "Splines cannot differentiate something that jumps. finiteVolume() and elements can.",
  );
  scope.refuseAny(expr, span, isDirac, "Splines have no point sources. finiteVolume() and elements have.");
}

/** Refuses a model that splines cannot solve. */
export function checkSplineModel(scope: Scope, laws: readonly BalanceLaw[], { points }: SplineScheme): void {
  const isThird = ({ args: [inner], kind }: Expr): boolean =>
    kind === "derivative" && inner.kind === "derivative" && isSpaceDerivative(inner.args[0]);
  for (const { written, span, flow, mass } of laws) {
    checkPointwise(scope, written, span);
    if (flow)
      throw errorAt(
        span,
        "Splines cannot hold a flow free of divergence. finiteElement() and finiteVolume() can.",
      );
    if (localNodesOf(expandDerivatives(written)).some(isThird))
      throw errorAt(
        span,
        "Splines take equations of the first or second order. Name laplace(u) as a field of its own.",
      );
    if (mass !== ZERO && points === "domain")
      throw new InputError(
        'points: "domain" is for steady problems, as time steps on them can grow. Leave the option out.',
      );
  }
  for (const equation of [...scope.model.boundary.values()].flat())
    for (const residual of scope.residuals(equation)) checkPointwise(scope, residual, equation.span);
  if ([...scope.model.kinds.values()].includes("unit vector"))
    throw new InputError(
      'Splines cannot keep the length of a unit vector. Declare it as a "vector", or use finiteElement().',
    );
}
