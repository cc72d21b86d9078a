import { type Sparse, SparseBuilder } from "../../algebra/sparse.js";
import { range } from "../../algebra/weights.js";
import type { Derivative, Row } from "./basis.js";
import type { Collocation, Leaf } from "./collocation.js";
import { columnsOf, differentiateTransposed } from "./transposed.js";

/** One term of a Jacobian: in the equation of field `row`, a coefficient at each point times a derivative. */
export interface Coupling extends Leaf {
  readonly row: number;
  readonly values: Float64Array;
  readonly isUniform: boolean;
}

/** M - gamma J. Unknowns are numbered point by point, the fields within each. */
export interface Pencil {
  readonly couplings: readonly Coupling[];
  readonly masses: Float64Array;
  readonly gamma: number;
}

/** Sets y to the matrix times x, through transforms. */
export function applyPencil(
  collocation: Collocation,
  { couplings, masses, gamma }: Pencil,
  x: Float64Array,
  y: Float64Array,
): void {
  const stride = collocation.parities.length;
  const work = new Float64Array(collocation.points.count);
  y.fill(0);
  for (const coupling of couplings) {
    const { row, field, values } = coupling;
    for (let point = 0; point < work.length; point++) work[point] = x[point * stride + field];
    collocation.differentiate(work, coupling);
    for (let point = 0; point < work.length; point++)
      y[point * stride + row] -= gamma * values[point] * work[point];
  }
  truncateRows(collocation, masses, y);
  for (let k = 0; k < x.length; k++) y[k] += masses[k] * x[k];
}

/** Sets y to the transposed matrix times x. */
export function applyTransposed(
  collocation: Collocation,
  { couplings, masses, gamma }: Pencil,
  x: Float64Array,
  y: Float64Array,
): void {
  const stride = collocation.parities.length;
  const [work, kept] = [new Float64Array(collocation.points.count), x.slice()];
  truncateRows(collocation, masses, kept);
  for (let k = 0; k < x.length; k++) y[k] = masses[k] * x[k];
  for (const coupling of couplings) {
    const { row, field, values } = coupling;
    for (let point = 0; point < work.length; point++)
      work[point] = values[point] * kept[point * stride + row];
    differentiateTransposed(collocation, work, coupling);
    for (let point = 0; point < work.length; point++) y[point * stride + field] -= gamma * work[point];
  }
}

/** If the scheme dealiases, removes the short waves from the rows of the fields that have a mass. */
export function truncateRows(collocation: Collocation, masses: Float64Array, y: Float64Array): void {
  const stride = collocation.parities.length;
  for (let row = 0; collocation.method.dealiases && row < stride; row++) {
    if (masses[row] === 0) continue;
    const work = new Float64Array(collocation.points.count).map((_, point) => y[point * stride + row]);
    collocation.truncate(work, row);
    work.forEach((value, point) => (y[point * stride + row] = value));
  }
}

function exactRows(collocation: Collocation, axis: number, derivative: Derivative): Row[] {
  const size = collocation.points.shape[axis];
  const indices = range(0, size - 1);
  if (derivative.order === 0) return indices.map((i) => [[i, 1]]);
  const columns = columnsOf(collocation, axis, derivative);
  return indices.map((i) => indices.map((j) => [j, columns[j * size + i]]));
}

/** The matrix itself, or its finite-difference sketch. `extra` adds to the diagonal. */
export function assemblePencil(
  collocation: Collocation,
  { couplings, masses, gamma }: Pencil,
  isExact: boolean,
  extra: (unknown: number) => number,
): Sparse {
  const { points, parities } = collocation;
  const stride = parities.length;
  const factors = couplings.map((coupling) =>
    points.bases.map((basis, axis) => {
      const derivative = {
        order: coupling.orders[axis],
        parity: coupling.parities[axis],
        variant: coupling.variant,
      };
      return isExact || derivative.order === 0
        ? exactRows(collocation, axis, derivative)
        : range(0, points.shape[axis] - 1).map((i) => basis.sketch(i, derivative));
    }),
  );
  const builder = new SparseBuilder(masses.length);
  masses.forEach((mass, unknown) => {
    const point = Math.floor(unknown / stride);
    builder.add(unknown, mass + extra(unknown));
    couplings.forEach(({ row, field, values, wall }, k) => {
      const spread = (axis: number, column: number, weight: number): void => {
        if (axis < 0) return builder.add(column * stride + field, weight);
        const i = wall?.axis === axis ? wall.side * (points.shape[axis] - 1) : points.indexAlong(point, axis);
        for (const [j, entry] of factors[k][axis][i])
          spread(axis - 1, column * points.shape[axis] + j, weight * entry);
      };
      if (row === unknown % stride && values[point] !== 0)
        spread(points.shape.length - 1, 0, -gamma * values[point]);
    });
    builder.endRow();
  });
  return builder.finish();
}
