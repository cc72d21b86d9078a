// Integrals of a snapshot, and of its difference from a solution.
import { InputError } from "../common/errors.js";
import { derivative } from "../equation/expression.js";
import type { FieldSource } from "../equation/model.js";
import { wallNames } from "../mesh/grid.js";
import type { Quadrature, Samples } from "../space/discretization.js";
import { ElementSamples } from "../space/elements/samples.js";
import { MaskedSamples } from "../space/masked/points.js";
import { CloudSamples } from "../space/meshfree/samples.js";
import { NetworkSamples } from "../space/network/samples.js";
import { TensorPoints } from "../space/tensor-points.js";
import { formulaAt, isList, type Moment, valuesAt } from "./spatial-data.js";

/** A measure of the size of an error. */
export type Norm = "L2" | "L1" | "H1" | "max";
export const NORMS: readonly Norm[] = ["L2", "L1", "H1", "max"];

const LABEL = "the exact solution";

/** A grid's own rule along a wall. */
function alongWall(samples: Samples, name: string): Quadrature {
  const { axes, coordinates, weights } = samples.points as TensorPoints;
  const axis = axes.findIndex((_, position) => wallNames(position).includes(name));
  const { from, to, curvature } = axes[axis];
  const x = wallNames(axis)[0] === name ? from : to;
  const area = curvature ? 2 * Math.PI * curvature * x ** curvature : 1;
  const points = new TensorPoints(
    axes,
    coordinates.with(axis, Float64Array.of(x)),
    weights.with(axis, Float64Array.of(area)),
  );
  const values = new Float64Array(points.count);
  points.forEach((point, index) => (values[index] = samples.at(point)));
  return { points, values, weights: values.map((_, index) => points.weightAt(index)) };
}

function total(weights: Float64Array, term: (index: number) => number): number {
  let [sum, lost] = [0, 0];
  for (let index = 0; index < weights.length; index++) {
    const next = weights[index] * term(index) - lost;
    const grown = sum + next;
    lost = Number.isFinite(grown) ? grown - sum - next : 0;
    sum = grown;
  }
  return sum;
}

/** The integral over the mesh or over a boundary, and the size of that. */
export function integralOf(samples: Samples, boundary?: string): { integral: number; size: number } {
  const { points } = samples;
  if (boundary !== undefined && samples instanceof MaskedSamples) return samples.over(boundary);
  if (boundary !== undefined && samples instanceof NetworkSamples) return samples.atNode(boundary);
  if (boundary === undefined && !(samples instanceof ElementSamples))
    return { integral: points.integrate(samples.values), size: points.volume };
  const { values, weights } =
    samples instanceof ElementSamples
      ? samples.quadrature(false, boundary)
      : samples instanceof CloudSamples
        ? samples.onWall(boundary as string)
        : alongWall(samples, boundary as string);
  return { integral: total(weights, (index) => values[index]), size: total(weights, () => 1) };
}

/** The sizes of the differences between values and a solution at the same points. */
function gaps(values: Float64Array, reference: Float64Array): { sizes: Float64Array; largest: number } {
  const sizes = values.map((value, index) => Math.abs(value - reference[index]));
  return { sizes, largest: sizes.reduce((a, b) => Math.max(a, b), 0) };
}

/** The norm of the difference between an element function, or its slope along an axis, and a solution. */
function betweenNodes(
  samples: ElementSamples,
  exact: FieldSource,
  moment: Moment,
  power: number,
  axis?: number,
): number {
  const space = samples.points;
  const through = (list: ArrayLike<number>): ElementSamples =>
    ElementSamples.through(space, valuesAt(LABEL, list, space));
  const { points, values, weights } = (axis === undefined ? samples : samples.slope(axis)).quadrature(true);
  const reference = (): Float64Array => {
    if ("syntax" in exact) {
      const parameters = new Map(
        [...moment.parameters].map(([name, value]) => {
          const given = isList(value) && through(value);
          return [name, given ? (...point: number[]) => given.at(point) : value];
        }),
      );
      const expr = moment.scope.scalar(exact.syntax);
      const wanted = axis === undefined ? expr : derivative(expr, space.axes[axis].name);
      return formulaAt(exact.syntax, { ...moment, parameters }, points, wanted);
    }
    const { data } = exact;
    const other = isList(data) ? through(data) : (data as { samples?: unknown }).samples;
    if (other instanceof ElementSamples && (other.points === space || axis !== undefined)) {
      const wanted = axis === undefined ? other : other.slope(axis);
      return other.points === space
        ? wanted.quadrature(true).values
        : valuesAt(LABEL, (...point) => wanted.at(point), points);
    }
    if (axis === undefined) return valuesAt(LABEL, data, points);
    throw new InputError(
      "The H1 error needs the slopes of the exact solution. Give it as text, or as a field from elements.",
    );
  };
  const { sizes, largest } = gaps(values, reference());
  return largest && largest * total(weights, (index) => (sizes[index] / largest) ** power) ** (1 / power);
}

/** The norm of the difference between a snapshot and a solution. */
export function errorOf(samples: Samples, exact: FieldSource, moment: Moment, norm: Norm): number {
  const { points } = samples;
  if (samples instanceof ElementSamples && norm !== "max") {
    const slopes =
      norm === "H1" ? points.axes.map((_, axis) => betweenNodes(samples, exact, moment, 2, axis)) : [];
    return Math.hypot(betweenNodes(samples, exact, moment, norm === "L1" ? 1 : 2), ...slopes);
  }
  if (norm === "H1")
    throw new InputError(
      'The H1 error needs finiteElement() or discontinuousGalerkin(). Here, take the error of a slope, as in field("u_x").error(...).',
    );
  const reference =
    "syntax" in exact ? formulaAt(exact.syntax, moment, points) : valuesAt(LABEL, exact.data, points);
  const { sizes, largest } = gaps(samples.values, reference);
  if (norm === "max" || largest === 0) return largest;
  return norm === "L1"
    ? points.integrate(sizes)
    : largest * Math.sqrt(points.integrate(sizes.map((size) => (size / largest) ** 2)));
}
