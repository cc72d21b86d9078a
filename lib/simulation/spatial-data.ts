import { formatNumber, InputError, listOf, quote } from "../common/errors.js";
import { interpreter } from "../equation/evaluate.js";
import { expandDerivatives } from "../equation/differentiate.js";
import { hasRole, TIME } from "../equation/expression.js";
import type { SpatialData } from "../equation/model.js";
import type { Scope } from "../equation/scope.js";
import type { Syntax } from "../equation/syntax.js";
import { Image } from "../image/image.js";
import { type Axis, Grid } from "../mesh/grid.js";
import { ownRange } from "../mesh/slab.js";
import type { Points, PointSet } from "../space/discretization.js";
import { type MaskedPoints, MaskedSamples } from "../space/masked/points.js";
import { NetworkSamples } from "../space/network/samples.js";
import { TensorPoints } from "../space/tensor-points.js";
import type { SplitField } from "./split-field.js";
import { bareArrayAt, isList } from "./data/from-array.js";
import { SampledData } from "./data/sampled-data.js";

/** The meaning of a model's names at one moment. */
export interface Moment {
  readonly scope: Scope;
  readonly t: number;
  readonly isSteady: boolean;
  readonly parameters: ReadonlyMap<string, number | SpatialData>;
}

/** Values at the points of one rank's slab. Any other list is for the whole grid. */
export class SlabValues extends Float64Array {}

export { isList };

/** A point in words: "x = 0.5, y = 1". */
export function describePoint(points: PointSet, index: number): string {
  let words = "";
  points.forEach((point, at) => {
    if (at === index)
      words = point.map((x, axis) => `${points.axes[axis].name} = ${formatNumber(x)}`).join(", ");
  });
  return words;
}

/** Returns values if they are all finite. */
export function checkFinite(label: string, values: Float64Array, points: PointSet): Float64Array {
  const bad = values.findIndex((value) => !Number.isFinite(value));
  if (bad < 0) return values;
  throw new InputError(
    `${label} is ${values[bad]} at ${describePoint(points, bad)}. It must be finite at every point of the mesh.`,
  );
}

/** The components of a vector, scaled to length one. */
export function normalized(label: string, parts: readonly Float64Array[], points: PointSet): Float64Array[] {
  const lengths = parts[0].map((_, index) => Math.hypot(...parts.map((part) => part[index])));
  if (!lengths.includes(0)) return parts.map((part) => part.map((value, index) => value / lengths[index]));
  throw new InputError(
    `${label} is zero at ${describePoint(points, lengths.indexOf(0))}, where a unit vector needs a direction. Give it one.`,
  );
}

/**
 * For each axis of a field's mesh, the position of the axis of another that stands for it: the one of the same name,
 * or if the names differ the one in the same place. The field must cover the other mesh.
 */
function matchAxes(label: string, own: readonly Axis[], other: readonly Axis[]): number[] {
  const [ownNames, otherNames] = [own, other].map((axes) => axes.map(({ name }) => name));
  const call = `(${otherNames.join(", ")}) => field.at(...)`;
  if (own.length !== other.length) {
    throw new InputError(
      `${label} is a field over ${listOf(ownNames)}, but this mesh has ${listOf(otherNames)}. Say how they relate with a function, such as ${call}.`,
    );
  }
  const byName = ownNames.map((name) => otherNames.indexOf(name));
  const positions = byName.includes(-1) ? own.map((_, position) => position) : byName;
  for (const [k, { name, from, to }] of own.entries()) {
    const [wanted, slack] = [other[positions[k]], 1e-9 * (to - from)];
    if (wanted.from >= from - slack && wanted.to <= to + slack) continue;
    throw new InputError(
      `${label} is a field on ${name} in [${from}, ${to}], which does not cover this mesh's [${wanted.from}, ${wanted.to}]. Use a mesh within that, or extend the field with a function, such as ${call}.`,
    );
  }
  return positions;
}

/** An image at the points of a scheme, with nothing allocated for each of its millions of voxels. */
function imageAt(label: string, image: Image, points: PointSet): Float64Array {
  const positions = matchAxes(label, image.axes, points.axes);
  if (points instanceof TensorPoints && positions.every((position, k) => position === k))
    return image.onLattice(points.coordinates);
  const [x, y, z = y] = positions;
  const values = new Float64Array(points.count);
  points.forEach((point, index) => void (values[index] = image.interpolate(point[x], point[y], point[z])));
  return values;
}

/** Data over space, at the points of a scheme. A field from another mesh is interpolated, to the order of its own scheme. */
export function valuesAt(label: string, data: SpatialData, points: PointSet): Float64Array {
  if (data instanceof Image) return imageAt(label, data, points);
  if ((data as Partial<SplitField>).valuesOn) return (data as SplitField).valuesOn(label, points as Points);
  const { slab, whole } = points as Points;
  if (slab && whole && isList(data) && !(data instanceof SlabValues))
    return valuesAt(label, data, whole).slice(...ownRange(slab, slab.points));
  if (data instanceof SampledData) return checkFinite(label, data.onto(label, points), points);
  const isWholeLine =
    isList(data) && points.axes.length === 1 && data.length === (points as Points).lattice?.count;
  if (isWholeLine || (isList(data) && isList(data[0])))
    return checkFinite(label, bareArrayAt(label, data, points), points);
  const { mesh, components } = data as { mesh?: unknown; components?: unknown[] };
  if (components?.[0] instanceof NetworkSamples) return components[0].onto(label, points);
  const [own] = components?.length === 1 ? components : [];
  if (own instanceof MaskedSamples && own.points.mask === (points as MaskedPoints).mask)
    return checkFinite(label, own.values.slice(), points);
  const positions = mesh instanceof Grid ? matchAxes(label, mesh.axes, points.axes) : undefined;
  if (isList(data) && data.length !== points.count) {
    const { isScattered, coordinates } = points as Points;
    const order = isScattered
      ? "in the order of a field's coordinates"
      : `${coordinates.map((axis) => axis.length).join(" × ")}, the first axis fastest`;
    throw new InputError(
      `${label} has ${data.length} values, but this scheme has ${points.count} points on this mesh (${order}).`,
    );
  }
  const values = new Float64Array(points.count);
  points.forEach((point, index) => {
    const value: unknown = isList(data)
      ? data[index]
      : typeof data === "function"
        ? data(...point)
        : (data as { at(...point: number[]): number }).at(...(positions?.map((k) => point[k]) ?? point));
    if (typeof value !== "number")
      throw new InputError(
        `${label} gives ${quote(value)} at ${describePoint(points, index)}. It must give a number.`,
      );
    values[index] = value;
  });
  return checkFinite(label, values, points);
}

/** A formula in the coordinates, the time and the parameters, at the points of a scheme. `expr` may be derived from it. */
export function formulaAt(
  syntax: Syntax,
  { scope, t, parameters }: Moment,
  points: PointSet,
  expr = scope.scalar(syntax),
): Float64Array {
  let [here, position]: [readonly number[], number] = [[], 0];
  const evaluate = interpreter(expandDerivatives(expr), (leaf) => {
    if (leaf === TIME) return () => t;
    if (hasRole(leaf, "axis")) {
      const axis = scope.axes.indexOf(leaf.name);
      return () => here[axis];
    }
    if (hasRole(leaf, "region") && points.isIn) {
      const isIn = points.isIn(leaf.name);
      return () => isIn(position);
    }
    const value = leaf.kind === "variable" ? parameters.get(leaf.name) : undefined;
    if (value === undefined)
      throw scope.errorAt(
        leaf,
        syntax.span,
        "Only coordinates, t, parameters and definitions can stand in this formula.",
      );
    if (typeof value === "number") return () => value;
    const values = valuesAt(syntax.span.label, value, points);
    return () => values[position];
  });
  const values = new Float64Array(points.count);
  points.forEach((point, index) => {
    [here, position] = [point, index];
    values[index] = evaluate();
  });
  return checkFinite(syntax.span.label, values, points);
}
