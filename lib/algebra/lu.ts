import { NEGLIGIBLE_PIVOT } from "./banded.js";
import { type Solve, SolverFailure, type Sparse } from "./sparse.js";

/** The diagonal is kept as the pivot while it is at least this part of the largest candidate, which keeps the fill low. */
const PIVOT_THRESHOLD = 0.01;

/** A triangular factor that grows by rows. */
class Factor {
  readonly starts: Int32Array;
  indices: Int32Array = new Int32Array(4096);
  values: Float64Array = new Float64Array(4096);
  count = 0;

  constructor(rows: number) {
    this.starts = new Int32Array(rows + 1);
  }

  push(index: number, value: number): void {
    if (this.count === this.indices.length) {
      const [indices, values] = [new Int32Array(2 * this.count), new Float64Array(2 * this.count)];
      indices.set(this.indices);
      values.set(this.values);
      [this.indices, this.values] = [indices, values];
    }
    this.indices[this.count] = index;
    this.values[this.count++] = value;
  }
}

/** Sparse LU with threshold pivoting (Gilbert and Peierls), taking the rows in a given order and pivoting on columns. */
export function factorLu({ rows, starts, columns, values }: Sparse, order: Int32Array): Solve {
  const [lower, upper] = [new Factor(rows), new Factor(rows)];
  const stepOf = new Int32Array(rows).fill(-1);
  const [pivotColumn, seenAt, stack, cursor, reached] = [0, 1, 2, 3, 4].map(() => new Int32Array(rows));
  const [work, diagonal] = [new Float64Array(rows), new Float64Array(rows)];

  for (let step = 0; step < rows; step++) {
    const row = order[step];
    const { indices, values: entries, starts: upperStarts } = upper;
    // A depth-first search finds the columns that this row fills, in an order in which they can be eliminated.
    let first = rows;
    for (let k = starts[row]; k < starts[row + 1]; k++) {
      work[columns[k]] = values[k];
      if (seenAt[columns[k]] === step + 1) continue;
      stack[0] = columns[k];
      for (let depth = 0; depth >= 0;) {
        const column = stack[depth];
        const earlier = stepOf[column];
        if (seenAt[column] !== step + 1) cursor[depth] = earlier < 0 ? 0 : upperStarts[earlier];
        seenAt[column] = step + 1;
        const end = earlier < 0 ? 0 : upperStarts[earlier + 1];
        let at = cursor[depth];
        while (at < end && seenAt[indices[at]] === step + 1) at++;
        cursor[depth] = at;
        if (at < end) stack[++depth] = indices[at];
        else reached[--first] = stack[depth--];
      }
    }
    let best = -1;
    for (let at = first; at < rows; at++) {
      const column = reached[at];
      const earlier = stepOf[column];
      if (earlier < 0) {
        if (best < 0 || Math.abs(work[column]) > Math.abs(work[best])) best = column;
        continue;
      }
      const factor = work[column];
      lower.push(earlier, factor);
      for (let k = upperStarts[earlier], end = upperStarts[earlier + 1]; k < end; k++)
        work[indices[k]] -= factor * entries[k];
    }
    if (!(Math.abs(work[best]) > NEGLIGIBLE_PIVOT)) throw new SolverFailure("the matrix is singular");
    if (stepOf[row] < 0 && Math.abs(work[row]) >= PIVOT_THRESHOLD * Math.abs(work[best])) best = row;
    diagonal[step] = work[best];
    stepOf[(pivotColumn[step] = best)] = step;
    for (let at = first; at < rows; at++) {
      if (stepOf[reached[at]] < 0) upper.push(reached[at], work[reached[at]] / diagonal[step]);
      work[reached[at]] = 0;
    }
    [lower.starts[step + 1], upper.starts[step + 1]] = [lower.count, upper.count];
  }

  const sumOf = (
    { starts: ends, indices, values: entries }: Factor,
    step: number,
    x: Float64Array,
  ): number => {
    let total = 0;
    for (let k = ends[step]; k < ends[step + 1]; k++) total += entries[k] * x[indices[k]];
    return total;
  };
  return (vector) => {
    for (let step = 0; step < rows; step++)
      work[step] = (vector[order[step]] - sumOf(lower, step, work)) / diagonal[step];
    for (let step = rows - 1; step >= 0; step--)
      vector[pivotColumn[step]] = work[step] - sumOf(upper, step, vector);
  };
}
