// Saddle points whose leading block is diagonal, as in a projection. Eliminating it leaves a Poisson problem.
import type { SparseSolver } from "./solvers.js";
import { type Solve, type Sparse, SparseBuilder } from "./sparse.js";

/** One entry of a matrix. */
export function entryOf({ starts, columns, values }: Sparse, row: number, column: number): number {
  const at = columns.subarray(starts[row], starts[row + 1]).indexOf(column);
  return at < 0 ? 0 : values[starts[row] + at];
}

/** A row's diagonal entry, or if that is zero, about what eliminating its neighbours would put there. */
export function pivotOf(matrix: Sparse, row: number): number {
  const { starts, columns, values } = matrix;
  let filled = 0;
  for (let k = starts[row]; k < starts[row + 1]; k++)
    filled -=
      (values[k] * entryOf(matrix, columns[k], row)) / (entryOf(matrix, columns[k], columns[k]) || Infinity);
  return entryOf(matrix, row, row) || filled || 1;
}

/** Eliminates those of some unknowns that read no other of them, and solves for the rest. */
export class CondensingSolver {
  private inner?: { kept: Int32Array; solver: SparseSolver };

  /** @param solverFor Makes the solver of the unknowns that are kept. */
  constructor(
    private readonly mayGo: (unknown: number) => boolean,
    private readonly solverFor: (kept: Int32Array) => SparseSolver,
  ) {}

  get method(): string {
    return this.inner?.solver.method ?? "";
  }

  /** A solver for a matrix, which lasts until the next call. */
  factor(matrix: Sparse): Solve {
    const { rows, starts, columns, values } = matrix;
    const inverses = new Float64Array(rows).map((_, row) => {
      for (let k = starts[row]; k < starts[row + 1]; k++)
        if (columns[k] !== row && values[k] !== 0 && this.mayGo(columns[k])) return 0;
      return this.mayGo(row) ? 1 / (entryOf(matrix, row, row) || Infinity) : 0;
    });
    const all = new Int32Array(rows).map((_, row) => row);
    const [kept, gone] = [true, false].map((stays) => all.filter((row) => (inverses[row] === 0) === stays));
    const ranks = new Int32Array(rows).fill(-1);
    kept.forEach((row, rank) => (ranks[row] = rank));

    const builder = new SparseBuilder(kept.length);
    for (const row of kept) {
      for (let k = starts[row]; k < starts[row + 1]; k++) {
        const via = columns[k];
        if (ranks[via] >= 0) builder.add(ranks[via], values[k]);
        else
          for (let j = starts[via]; j < starts[via + 1]; j++)
            if (ranks[columns[j]] >= 0)
              builder.add(ranks[columns[j]], -values[k] * inverses[via] * values[j]);
      }
      builder.endRow();
    }
    if (!(this.inner?.kept.length === kept.length)) this.inner = { kept, solver: this.solverFor(kept) };
    const solveKept = this.inner.solver.factor(builder.finish());
    const reduced = new Float64Array(kept.length);
    const solve: Solve = (vector) => {
      for (let rank = 0; rank < kept.length; rank++) {
        const row = kept[rank];
        let total = vector[row];
        for (let k = starts[row]; k < starts[row + 1]; k++)
          total -= values[k] * inverses[columns[k]] * vector[columns[k]];
        reduced[rank] = total;
      }
      solveKept(reduced);
      for (let rank = 0; rank < kept.length; rank++) vector[kept[rank]] = reduced[rank];
      for (let i = 0; i < gone.length; i++) {
        const row = gone[i];
        let total = vector[row];
        for (let k = starts[row]; k < starts[row + 1]; k++)
          if (columns[k] !== row) total -= values[k] * vector[columns[k]];
        vector[row] = total * inverses[row];
      }
      solve.edition = solveKept.edition;
    };
    solve.edition = solveKept.edition;
    return solve;
  }
}
