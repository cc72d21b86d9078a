import type { Border } from "./bordered.js";
import type { SolverChoice } from "./solvers.js";
import type { Sparse } from "./sparse.js";

/** The transpose of a square matrix. */
export function transposeOf({ rows, starts, columns, values }: Sparse): Sparse {
  const count = starts[rows];
  const own = new Int32Array(rows + 1);
  for (let k = 0; k < count; k++) own[columns[k] + 1]++;
  for (let row = 0; row < rows; row++) own[row + 1] += own[row];
  const result = { rows, starts: own, columns: new Int32Array(count), values: new Float64Array(count) };
  const next = own.slice();
  for (let row = 0; row < rows; row++) {
    for (let k = starts[row]; k < starts[row + 1]; k++) {
      const at = next[columns[k]]++;
      result.columns[at] = row;
      result.values[at] = values[k];
    }
  }
  return result;
}

/** A matrix and its borders, transposed if the choice asks for that. */
export function oriented(
  { isTransposed }: SolverChoice,
  matrix: Sparse,
  borders: readonly Border[],
): [Sparse, readonly Border[]] {
  if (!isTransposed) return [matrix, borders];
  return [
    transposeOf(matrix),
    borders.map(({ row, column }, k) => ({
      row: column,
      column: row,
      corner: borders.map(({ corner }) => corner[k] ?? 0),
    })),
  ];
}
