import { inverseOf } from "./ordering.js";
import { type Solve, SolverFailure, type Sparse } from "./sparse.js";

/** A pivot this small, in a matrix whose rows are of size one, is round-off. */
export const NEGLIGIBLE_PIVOT = 1e-14;

/** How far entries lie from the diagonal in an order. */
export function bandwidthOf({ rows, starts, columns }: Sparse, order: Int32Array): number {
  const positions = inverseOf(order);
  let widest = 0;
  for (let row = 0; row < rows; row++) {
    for (let k = starts[row]; k < starts[row + 1]; k++)
      widest = Math.max(widest, Math.abs(positions[columns[k]] - positions[row]));
  }
  return widest;
}

/** Banded LU with partial pivoting. In a band order it serves tridiagonal, cyclic, block and batched systems alike. */
export function factorBanded(matrix: Sparse, order: Int32Array, reach: number): Solve {
  const { rows, starts, columns, values } = matrix;
  const positions = inverseOf(order);
  // Entry (i, j) is at i * stride + j + reach. Pivoting can double the reach above the diagonal.
  const stride = 3 * reach;
  const band = new Float64Array(rows * (stride + 1));
  for (let row = 0; row < rows; row++) {
    for (let k = starts[row]; k < starts[row + 1]; k++)
      band[positions[row] * stride + positions[columns[k]] + reach] = values[k];
  }
  const pivots = new Int32Array(rows);
  let upper = reach;
  for (let k = 0; k < rows; k++) {
    const last = Math.min(rows - 1, k + reach);
    const top = k * stride + reach;
    let best = k;
    for (let i = k + 1; i <= last; i++)
      if (Math.abs(band[i * stride + reach + k]) > 4 * Math.abs(band[best * stride + reach + k])) best = i;
    pivots[k] = best;
    upper = Math.max(upper, reach + best - k);
    const end = Math.min(rows - 1, k + upper);
    for (let j = k; best !== k && j <= end; j++) {
      const kept = band[top + j];
      band[top + j] = band[best * stride + reach + j];
      band[best * stride + reach + j] = kept;
    }
    if (!(Math.abs(band[top + k]) > Math.max(NEGLIGIBLE_PIVOT, 4 * rows * Number.EPSILON)))
      throw new SolverFailure("the matrix is singular");
    const inverse = (band[top + k] = 1 / band[top + k]);
    for (let i = k + 1; i <= last; i++) {
      const row = i * stride + reach;
      const factor = (band[row + k] *= inverse);
      if (factor !== 0) for (let j = k + 1; j <= end; j++) band[row + j] -= factor * band[top + j];
    }
  }
  const x = new Float64Array(rows);
  return (vector) => {
    for (let i = 0; i < rows; i++) x[i] = vector[order[i]];
    for (let k = 0; k < rows; k++) {
      const value = x[pivots[k]];
      x[pivots[k]] = x[k];
      x[k] = value;
      for (let i = Math.min(rows - 1, k + reach); i > k; i--) x[i] -= band[i * stride + reach + k] * value;
    }
    for (let k = rows - 1; k >= 0; k--) {
      let value = x[k];
      for (let j = Math.min(rows - 1, k + upper); j > k; j--) value -= band[k * stride + reach + j] * x[j];
      vector[order[k]] = x[k] = value * band[k * stride + reach + k];
    }
  };
}
