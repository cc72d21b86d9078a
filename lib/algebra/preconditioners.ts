import { diagonalPositions, type Solve, SolverFailure, type Sparse } from "./sparse.js";

/** Divides by the diagonal. */
export function jacobi(matrix: Sparse): Solve {
  const positions = diagonalPositions(matrix);
  return (vector) => {
    for (let row = 0; row < matrix.rows; row++) vector[row] /= matrix.values[positions[row]] || 1;
  };
}

/** LU that keeps only the entries that the matrix has. */
export function incompleteLu(matrix: Sparse): Solve {
  const { rows, starts, columns } = matrix;
  const values = matrix.values.slice();
  const diagonal = diagonalPositions(matrix);
  const where = new Int32Array(rows).fill(-1);
  for (let row = 0; row < rows; row++) {
    for (let k = starts[row]; k < starts[row + 1]; k++) where[columns[k]] = k;
    for (let k = starts[row]; k < diagonal[row]; k++) {
      const earlier = columns[k];
      const factor = (values[k] *= values[diagonal[earlier]]);
      for (let m = diagonal[earlier] + 1; m < starts[earlier + 1]; m++)
        if (where[columns[m]] >= starts[row]) values[where[columns[m]]] -= factor * values[m];
    }
    if (!Number.isFinite((values[diagonal[row]] = 1 / values[diagonal[row]])))
      throw new SolverFailure("the incomplete factorisation met a zero pivot");
  }
  return (x) => {
    for (let row = 0; row < rows; row++) {
      let value = x[row];
      for (let k = starts[row]; k < diagonal[row]; k++) value -= values[k] * x[columns[k]];
      x[row] = value;
    }
    for (let row = rows - 1; row >= 0; row--) {
      let value = x[row];
      for (let k = diagonal[row] + 1; k < starts[row + 1]; k++) value -= values[k] * x[columns[k]];
      x[row] = value * values[diagonal[row]];
    }
  };
}
