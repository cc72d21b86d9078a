import { NEGLIGIBLE_PIVOT } from "./banded.js";
import { inverseOf } from "./ordering.js";
import { type Solve, SolverFailure, type Sparse } from "./sparse.js";

/** L D Lᵀ of a symmetric definite matrix of either sign, a row at a time along the elimination tree. */
export function factorCholesky({ rows, starts, columns, values }: Sparse, order: Int32Array): Solve {
  const positions = inverseOf(order);
  const parent = new Int32Array(rows).fill(-1);
  const [seenAt, filled, path, pattern] = [0, 1, 2, 3].map(() => new Int32Array(rows));
  const offsets = new Int32Array(rows + 1);
  for (let step = 0; step < rows; step++) {
    seenAt[step] = step;
    for (let k = starts[order[step]]; k < starts[order[step] + 1]; k++) {
      for (let j = positions[columns[k]]; j < step && seenAt[j] !== step; j = parent[j]) {
        if (parent[j] < 0) parent[j] = step;
        offsets[j + 1]++;
        seenAt[j] = step;
      }
    }
  }
  for (let j = 0; j < rows; j++) offsets[j + 1] += offsets[j];
  const [below, entries] = [new Int32Array(offsets[rows]), new Float64Array(offsets[rows])];
  const [diagonal, work] = [new Float64Array(rows), new Float64Array(rows)];

  for (let step = 0; step < rows; step++) {
    let first = rows;
    seenAt[step] = -1 - step;
    for (let k = starts[order[step]]; k < starts[order[step] + 1]; k++) {
      let [j, length] = [positions[columns[k]], 0];
      if (j > step) continue;
      for (work[j] = values[k]; seenAt[j] !== -1 - step; j = parent[j])
        seenAt[(path[length++] = j)] = -1 - step;
      while (length > 0) pattern[--first] = path[--length];
    }
    const original = work[step];
    for (let at = first; at < rows; at++) {
      const j = pattern[at];
      const value = work[j];
      const end = offsets[j] + filled[j]++;
      work[j] = 0;
      for (let k = offsets[j]; k < end; k++) work[below[k]] -= entries[k] * value;
      below[end] = step;
      entries[end] = value / diagonal[j];
      work[step] -= entries[end] * value;
    }
    diagonal[step] = work[step];
    work[step] = 0;
    if (!(diagonal[step] / original > NEGLIGIBLE_PIVOT))
      throw new SolverFailure("the matrix is not definite");
  }

  return (vector) => {
    for (let i = 0; i < rows; i++) work[i] = vector[order[i]];
    for (let j = 0; j < rows; j++)
      for (let k = offsets[j]; k < offsets[j + 1]; k++) work[below[k]] -= entries[k] * work[j];
    for (let j = rows - 1; j >= 0; j--) {
      let value = work[j] / diagonal[j];
      for (let k = offsets[j]; k < offsets[j + 1]; k++) value -= entries[k] * work[below[k]];
      vector[order[j]] = work[j] = value;
    }
  };
}
