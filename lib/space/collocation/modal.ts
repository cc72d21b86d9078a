import { invertDense } from "../../algebra/dense.js";
import { type Solve, SolverFailure } from "../../algebra/sparse.js";
import { range } from "../../algebra/weights.js";
import { isKept, type Waves } from "./basis.js";
import type { Collocation } from "./collocation.js";
import type { Pencil } from "./jacobian.js";

/**
 * Solves mode by mode on axes that have waves, with each coefficient replaced by its mean. That is exact where they are
 * uniform, and else a preconditioner. `stiffnesses` are added, by field, to the constant mode.
 */
export function modalSolver(
  { points, parities, transforms, method }: Collocation,
  { couplings, masses, gamma }: Pencil,
  stiffnesses: readonly number[],
  isTransposed = false,
): Solve {
  const waves = points.bases.map((basis) => basis.waves as Waves);
  const shape = waves.map(({ period }) => period);
  const [modes, fields] = [shape.reduce((a, b) => a * b), parities.length];
  const indexOf = (mode: number, axis: number): number =>
    Math.floor(mode / shape.slice(0, axis).reduce((a, b) => a * b, 1)) % shape[axis];
  // A coefficient that is odd at a wall has mean zero over the whole period.
  const means = couplings
    .filter(({ row, orders, parities: own }) =>
      points.axes.every(
        ({ periodic }, axis) => periodic || own[axis] * (-1) ** orders[axis] === parities[row][axis],
      ),
    )
    .map((coupling) => ({ ...coupling, mean: points.integrate(coupling.values) / points.volume }));
  // Each mode's complex matrix is stored as the real one of twice the size.
  const size = 2 * fields;
  const inverses = new Float64Array(modes * size * size);
  const sources = new Int32Array(modes);
  const signs = parities.map(() => new Int8Array(modes).fill(1));
  for (let mode = 0; mode < modes; mode++) {
    const indices = shape.map((_, axis) => indexOf(mode, axis));
    const matrix = inverses.subarray(mode * size * size, (mode + 1) * size * size);
    const addEntry = (row: number, column: number, re: number, im: number): void => {
      const at = 2 * row * size + 2 * column;
      [matrix[at], matrix[at + 1], matrix[at + size], matrix[at + size + 1]] = [
        matrix[at] + re,
        matrix[at + 1] - im,
        matrix[at + size] + im,
        matrix[at + size + 1] + re,
      ];
    };
    for (let field = 0; field < fields; field++)
      addEntry(field, field, masses[field] + (mode === 0 ? stiffnesses[field] : 0), 0);
    const isCut = method.dealiases && indices.some((j, axis) => !isKept(j, shape[axis]));
    for (const { row, field, orders, parities: own, variant, mean } of means) {
      if (isCut && masses[row] !== 0) continue;
      const symbols = orders.map((order, axis) =>
        waves[axis].symbol(indices[axis], { order, parity: own[axis], variant }),
      );
      const [re, im] = symbols.reduce(([a, b], [c, d]) => [a * c - b * d, a * d + b * c], [-gamma * mean, 0]);
      if (isTransposed) addEntry(field, row, re, -im);
      else addEntry(row, field, re, im);
    }
    const isAbsent = parities.every((own) => own.some((parity, axis) => parity < 0 && indices[axis] === 0));
    if (isAbsent) matrix.fill(0);
    else if (!invertDense(matrix, size)) throw new SolverFailure("the matrix is singular");
    sources[mode] = indices.reduceRight(
      (point, j, axis) => point * points.shape[axis] + (j < points.shape[axis] ? j : shape[axis] - 1 - j),
      0,
    );
    parities.forEach((own, field) =>
      indices.forEach((j, axis) => (signs[field][mode] *= j < points.shape[axis] ? 1 : own[axis])),
    );
  }
  const transform = transforms.fourier(shape);
  const parts = range(0, size - 1).map(() => new Float64Array(modes));
  const given = new Float64Array(size);
  return (vector) => {
    for (let field = 0; field < fields; field++) {
      for (let mode = 0; mode < modes; mode++)
        parts[2 * field][mode] = (signs[field][mode] * vector[sources[mode] * fields + field]) / modes;
      transform(parts[2 * field], parts[2 * field + 1].fill(0));
    }
    for (let mode = 0, at = 0; mode < modes; mode++) {
      for (let k = 0; k < size; k++) given[k] = parts[k][mode];
      for (let row = 0; row < size; row++) {
        let total = 0;
        for (let k = 0; k < size; k++) total += inverses[at++] * given[k];
        parts[row][mode] = total;
      }
    }
    for (let field = 0; field < fields; field++) {
      transform(parts[2 * field + 1], parts[2 * field]);
      for (let mode = 0; mode < modes; mode++)
        vector[sources[mode] * fields + field] = signs[field][mode] * parts[2 * field][mode];
    }
  };
}
