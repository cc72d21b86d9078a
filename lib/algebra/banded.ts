import { Kernels } from "../compile/kernel-language.js";
import type { Arena } from "../runtime/workspace.js";
import { SPARSE } from "./products.js";
import { NEGLIGIBLE_PIVOT, type Solve, SolverFailure, type Sparse } from "./sparse.js";

// Entry (i, j) is at i * stride + j + reach. Pivoting can double the reach above the diagonal, and a zero follows
// each row, for a loop over pairs to end on.
const KERNELS = new Kernels(
  {
    spread: `(a: sparse, scales: real[], b: band) {
      for (row in 0..b.rows)
        for (k in a.starts[row]..a.starts[row + 1])
          b.entries[row * b.stride + a.columns[k] + b.reach] = scales[row] * a.values[k];
    }`,
    // Returns how far the rows now reach above the diagonal, or -1 if a pivot is negligible.
    eliminate: `(k, upper, b: band, negligible: real): int {
      let below = min(b.rows - 1 - k, b.reach), top = b.entries + k * b.stride + b.reach + k, best = 0;
      for (i in 1..below + 1) if (abs(top[i * b.stride]) > 4 * abs(top[best * b.stride])) best = i;
      b.pivots[k] = k + best;
      upper = max(upper, b.reach + best);
      let end = min(b.rows - k, upper + 1);
      if (best != 0) {
        for (j in 0..end) {
          let kept = top[j];
          top[j] = top[best * b.stride + j];
          top[best * b.stride + j] = kept;
        }
      }
      if (!(abs(top[0]) > negligible)) return -1;
      top[0] = 1 / top[0];
      for (i in 1..below + 1) {
        let row = top + i * b.stride, factor = row[0] * top[0];
        b.multipliers[k * b.reach + i - 1] = factor;
        if (factor != 0) for (j in 1..end by 2) row[[j]] -= factor * top[[j]];
      }
      return upper;
    }`,
    factor: `(b: band, negligible: real): int {
      let upper = b.reach;
      for (k in 0..b.rows) if (upper >= 0) upper = eliminate(k, upper, b, negligible);
      return upper;
    }`,
    solve: `(b: band, upper, scales: real[], x: real[]) {
      for (k in 0..b.rows) x[k] *= scales[k];
      for (k in 0..b.rows) {
        let value = x[b.pivots[k]], column = b.multipliers + k * b.reach, rest = x + k + 1;
        x[b.pivots[k]] = x[k];
        x[k] = value;
        for (i in 0..min(b.rows - 1 - k, b.reach)) rest[i] -= column[i] * value;
      }
      for (k in reversed 0..b.rows) {
        let top = b.entries + k * b.stride + b.reach + k, rest = x + k, total = pair(0);
        // The newest value is read alone, since a pair could not be read until it is stored.
        for (j in 2..min(b.rows - k, upper + 1) by 2) total += top[[j]] * rest[[j]];
        rest[0] = (rest[0] - (low(total) + high(total)) - top[1] * rest[1]) * top[0];
      }
    }`,
  },
  { ...SPARSE, band: "rows, reach, stride, entries: real[], multipliers: real[], pivots: int[]" },
);

/**
 * Banded LU with partial pivoting, in a workspace. In a band order it serves tridiagonal, cyclic, block and batched
 * systems alike.
 * @param scales What brings each row to size one.
 * @param reach How far entries lie from the diagonal.
 */
export function factorBanded(arena: Arena, matrix: Sparse, scales: Float64Array, reach: number): Solve {
  const { spread, factor, solve } = arena.space.link(KERNELS);
  const { rows } = matrix;
  const stride = Math.min(3 * reach, reach + rows) + 1;
  const band = {
    rows,
    reach,
    stride,
    entries: arena.reals(rows * (stride + 1)),
    multipliers: arena.reals(rows * reach),
    pivots: arena.ints(rows),
  };
  spread(matrix, scales, band);
  const upper = factor(band, Math.max(NEGLIGIBLE_PIVOT, 4 * rows * Number.EPSILON));
  if (upper < 0) throw new SolverFailure("the matrix is singular");
  return (vector) => solve(band, upper, scales, vector);
}
