import { Kernels } from "../compile/kernel-language.js";
import type { Arena, LinkedSet } from "../runtime/workspace.js";
import { ROW_PRODUCT, SPARSE, withRowLengths } from "./products.js";
import { SolverFailure, type Sparse } from "./sparse.js";

const LEAST_BLOCK_ROWS = 8192;
const MOST_BLOCKS = 16;
/** A pivot that has shrunk to this part of its diagonal would make the factors unstable, so it is put back. */
const LEAST_PIVOT = 0.02;

/** How many rows are factorised together. Entries that join two blocks are left out, so threads can share them. */
export function blockRows(rows: number): number {
  return Math.ceil(
    rows / 2 ** Math.floor(Math.log2(Math.min(Math.max(rows / LEAST_BLOCK_ROWS, 1), MOST_BLOCKS))),
  );
}

/** Kernel text that ends a row of the forward sweep, which starts from `value`. */
const FORWARD = `
  value *= f.inverses[row];
  for (k in f.lower.starts[row]..f.lower.starts[row + 1]) value -= f.lower.values[k] * y[f.lower.columns[k]];
  y[row] = value;`;

const KERNELS = new Kernels(
  {
    count: `(from, to, a: sparse, lower: int[], upper: int[]) {
      for (row in from..to) {
        let before = 0, after = 0;
        for (k in a.starts[row]..a.starts[row + 1]) {
          before += (a.columns[k] >= from) & (a.columns[k] < row);
          after += (a.columns[k] > row) & (a.columns[k] < to);
        }
        lower[row + 1] = before;
        upper[row + 1] = after;
      }
    }`,
    // What lands in `work` outside the row's pattern is overwritten before it is read.
    factorRow: `(row, from, to, a: sparse, f: factors, work: real[]) {
      let before = f.lower.starts[row], after = f.upper.starts[row];
      work[row] = 0;
      for (k in a.starts[row]..a.starts[row + 1]) {
        let column = a.columns[k];
        if (column < from || column >= to) continue;
        work[column] = a.values[k];
        if (column < row) { f.lower.columns[before] = column; before++; }
        if (column > row) { f.upper.columns[after] = column; after++; }
      }
      let own = work[row];
      for (k in f.lower.starts[row]..before) {
        let earlier = f.lower.columns[k], factor = work[earlier];
        for (m in f.upper.starts[earlier]..f.upper.starts[earlier + 1])
          work[f.upper.columns[m]] -= factor * f.upper.values[m];
      }
      let inverse = 1 / (own > 0 && work[row] < ${LEAST_PIVOT} * own ? own : work[row]);
      f.inverses[row] = inverse;
      for (k in f.lower.starts[row]..before) f.lower.values[k] = inverse * work[f.lower.columns[k]];
      for (k in f.upper.starts[row]..after) f.upper.values[k] = inverse * work[f.upper.columns[k]];
    }`,
    factor: `(from, to, a: sparse, f: factors, work: real[]): real {
      let check = 0.0;
      for (row in from..to) {
        factorRow(row, from, to, a, f, work);
        check += 0 * f.inverses[row];
      }
      return check;
    }`,
    backward: `(from, to, upper: sparse, y: real[]) {
      for (row in reversed from..to) {
        let value = y[row];
        for (k in reversed upper.starts[row]..upper.starts[row + 1]) value -= upper.values[k] * y[upper.columns[k]];
        y[row] = value;
      }
    }`,
    solve: `(from, to, f: factors, b: real[], y: real[]) {
      for (row in from..to) {
        let value = b[row];
        ${FORWARD}
      }
      backward(from, to, f.upper, y);
    }`,
    improve: `(from, to, a: sparse, f: factors, b: real[], x: real[], y: real[]) {
      for (row in from..to) {
        ${ROW_PRODUCT}
        let value = b[row] - total;
        ${FORWARD}
      }
      backward(from, to, f.upper, y);
      for (row in from..to) y[row] += x[row];
    }`,
  },
  { ...SPARSE, factors: "lower: sparse, upper: sparse, inverses: real[]" },
);

/** LU that keeps only the entries that the matrix has. It is symmetric if the matrix is. */
export class IncompleteLu {
  private readonly kernels: LinkedSet<typeof KERNELS>;
  private readonly factors: { lower: Sparse; upper: Sparse; inverses: Float64Array };
  private readonly grain: number;

  constructor(
    arena: Arena,
    private readonly matrix: Sparse,
  ) {
    const { rows } = matrix;
    const { count, factor } = (this.kernels = arena.space.link(KERNELS));
    this.grain = blockRows(rows);
    const lengths = [arena.ints(rows + 1), arena.ints(rows + 1)];
    count.split(rows, this.grain, matrix, ...lengths);
    const [lower, upper] = lengths.map((starts) => withRowLengths(arena, starts));
    this.factors = { lower, upper, inverses: arena.reals(rows) };
    if (
      arena.briefly((scratch) =>
        factor.split(rows, this.grain, matrix, this.factors, scratch.reals(rows)),
      ) !== 0
    )
      throw new SolverFailure("the incomplete factorisation met a zero pivot");
  }

  /** Sets y to an approximate solution for b. */
  readonly solve = (b: Float64Array, y: Float64Array): void => {
    this.kernels.solve.split(this.matrix.rows, this.grain, this.factors, b, y);
  };

  /** Sets y to a better solution for b than x is. */
  improve(b: Float64Array, x: Float64Array, y: Float64Array): void {
    this.kernels.improve.split(this.matrix.rows, this.grain, this.matrix, this.factors, b, x, y);
  }
}
