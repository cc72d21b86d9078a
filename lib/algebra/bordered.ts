import { pivotOf } from "./condensed.js";
import { invertDense } from "./dense.js";
import { addScaled, dot, NEGLIGIBLE_PIVOT, type Solve, SolverFailure, type Sparse } from "./sparse.js";

/** One more unknown y: `column` times y joins the left side, and row · x + corner · y = 0 is its equation. */
export interface Border {
  readonly column: Float64Array;
  readonly row: Float64Array;
  /** Its equation's entries for the extra unknowns. */
  readonly corner: readonly number[];
}

/**
 * Makes a matrix regular although a field in it has no level: one of that field's rows is stiffened, and a border takes
 * that back.
 * @param mean If nothing else fixes the level, a border that keeps the mean, at the price of a uniform source.
 * @returns The position of that source among the borders' unknowns, or -1.
 */
export function anchorLevel(
  matrix: Sparse,
  row: number,
  borders: Border[],
  mean?: Omit<Border, "corner">,
): number {
  const stiffness = pivotOf(matrix, row);
  matrix.values[matrix.columns.indexOf(row, matrix.starts[row])] += stiffness;
  const unit = (value: number): Float64Array => new Float64Array(matrix.rows).fill(value, row, row + 1);
  borders.push({ column: unit(-stiffness), row: unit(1), corner: [...borders.map(() => 0), -1] });
  return mean ? borders.push({ ...mean, corner: [] }) - 1 : -1;
}

/** Takes a solution without the borders to one with them, and returns the extra unknowns. */
function eliminated(solve: Solve, borders: readonly Border[]): (vector: Float64Array) => Float64Array {
  const responses = borders.map(({ column }) => {
    const response = column.slice();
    solve(response);
    return response;
  });
  const entries = borders.map(({ row, corner }) =>
    responses.map((response, j) => (corner[j] ?? 0) - dot(row, response)),
  );
  // The extra unknowns have units of their own, so rows and columns are brought to size one.
  const columnSizes = borders.map((_, j) => Math.max(...entries.map((row) => Math.abs(row[j]))) || 1);
  const rowSizes = entries.map(
    (row) => Math.max(...row.map((entry, j) => Math.abs(entry) / columnSizes[j])) || 1,
  );
  const count = borders.length;
  const inverse = Float64Array.from(
    entries.flatMap((row, i) => row.map((entry, j) => entry / columnSizes[j] / rowSizes[i])),
  );
  if (!invertDense(inverse, count) || inverse.some((entry) => !(Math.abs(entry) * NEGLIGIBLE_PIVOT < 1)))
    throw new SolverFailure("the matrix is singular");
  const [right, extras] = [new Float64Array(count), new Float64Array(count)];
  return (vector) => {
    for (let i = 0; i < count; i++) right[i] = -dot(borders[i].row, vector) / rowSizes[i];
    for (let j = 0; j < count; j++) {
      extras[j] = dot(right, inverse.subarray(j * count)) / columnSizes[j];
      addScaled(vector, -extras[j], responses[j]);
    }
    return extras;
  };
}

/** Solves a system with a few dense rows and columns by eliminating them, and returns the extra unknowns. */
export function withBorders(
  solve: Solve,
  borders: readonly Border[],
): (vector: Float64Array) => Float64Array {
  let { edition } = solve;
  let correct = eliminated(solve, borders);
  return (vector) => {
    solve(vector);
    // A solver that has turned direct is taken to be exact, so what it found by iterating is found again.
    if (edition !== solve.edition) {
      edition = solve.edition;
      correct = eliminated(solve, borders);
    }
    return correct(vector);
  };
}
