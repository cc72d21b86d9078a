// Least squares always has an answer, even if the equation has none or the mesh is far too coarse for it.
import { dot } from "../../algebra/sparse.js";
import { partial } from "../../equation/differentiate.js";
import {
  abs,
  add,
  derivative,
  divide,
  type Expr,
  multiply,
  subtract,
  sum,
  variable,
} from "../../equation/expression.js";
import { jet, jetsIn } from "../elements/jets.js";
import type { ElementSamples } from "../elements/samples.js";
import type { Evaluator } from "../linked/evaluator.js";
import type { Vector } from "../system.js";
import { singularPlaces } from "./corners.js";
import type { SplineEquations } from "./equations.js";
import { Reduction } from "./lowering.js";

/** Beyond this part of its terms, what is left of an equation earns a warning. */
const MOST_MISFIT = 0.05;
/** Where all terms vanish, as for a plane, this part of the field over the domain's width stands in for its derivatives. */
const FLOOR = 1e-3;

/** On polygons, kinks of this part of the curvature came with errors of about 2%, and larger ones with more. */
const MOST_KINKS = 0.0025;

/** The integrals of the size of a residual, and of the sizes of its terms. */
function sizesOf({ space, lowering }: SplineEquations, field: string, residual: Expr): Expr[] {
  const { cells, mesh } = space;
  const widths = mesh.axes.map(({ from, to }) => to - from);
  const jets = jetsIn(residual, "field").filter(({ name }) => name === field);
  const terms = jets.map(({ leaf }) => multiply(partial(residual, leaf), leaf));
  const floors = jets.map(({ leaf, along }) =>
    along.reduce(
      (floor, axis) => divide(floor, widths[axis]),
      multiply(FLOOR, multiply(partial(residual, leaf), jet("field", field))),
    ),
  );
  return [abs(residual), add(sum([...terms, ...floors].map(abs)), abs(subtract(residual, sum(terms))))].map(
    (size) => new Reduction(cells).of(multiply(cells.weights, lowering.at(cells, size))),
  );
}

/** A warning for each field of a steady solution that is far from meeting its equation. */
export function misfits(
  equations: SplineEquations,
  evaluator: Evaluator,
  vector: Vector,
  t: number,
): string[] {
  return equations.laws.flatMap(({ field }, k) => {
    if (equations.convex[k] || !equations.isDifferentiated(field, [equations.residuals[k]])) return [];
    const program = evaluator.program(
      sizesOf(equations, field, equations.residuals[k]).map((size) => [size, 1]),
    );
    evaluator.bind(vector, t);
    program.run();
    const [[miss], [size]] = program.results;
    return miss > MOST_MISFIT * size
      ? `The splines miss the equation of ${field} by ${Math.round((100 * miss) / size)}% of its terms, so ${field} may be far off. Refine the mesh at layers and corners, or raise the degree. If the miss stays, there is no smooth solution.`
      : [];
  });
}

/** A warning for each field that meets its equation beside a wide corner only by kinks, which act as false sources. */
export function kinks(equations: SplineEquations, sample: (expr: Expr) => ElementSamples): string[] {
  const { laws, walls, space } = equations;
  if (singularPlaces(walls, true).length === 0) return [];
  const total = ({ values, weights }: Record<"values" | "weights", Float64Array>): number =>
    dot(values, weights);
  return laws.flatMap(({ field }, k) => {
    if (equations.convex[k] || !equations.isDifferentiated(field, [equations.residuals[k]])) return [];
    const own = variable("field", field);
    let [kinked, curved] = [0, 0];
    for (const { name, from, to } of space.mesh.axes) {
      const slope = derivative(own, name);
      const size = add(abs(derivative(slope, name)), multiply(FLOOR / (to - from) ** 2, abs(own)));
      kinked += total(sample(slope).jumps());
      curved += total(sample(size).quadrature(false));
    }
    return kinked > MOST_KINKS * curved
      ? `The splines of ${field} have kinks, and the mesh has corners wider than a right angle. Beside those, splines converge slowly, so ${field} may be off by several percent. Grade the mesh towards them, or use finiteElement().`
      : [];
  });
}
