/** A sparse matrix by rows. The columns of a row are in rising order. */
export interface Sparse {
  readonly rows: number;
  /** Where each row starts in `columns` and `values`, and where the last one ends. */
  readonly starts: Int32Array;
  readonly columns: Int32Array;
  readonly values: Float64Array;
}

/** Overwrites a right-hand side with the solution. */
export interface Solve {
  (vector: Float64Array): void;
  /** Changes when the solver changes its method, after which its answers may be more exact than before. */
  edition?: number;
}

/** Thrown when a matrix is singular, or a solver cannot cope with it. The caller knows what the matrix means. */
export class SolverFailure extends Error {}

/** A pivot this small, in a matrix whose rows are of size one, is round-off. */
export const NEGLIGIBLE_PIVOT = 1e-14;

/** Builds a matrix row by row, adding up entries that share a column. */
export class SparseBuilder {
  private readonly starts = [0];
  private columns: Int32Array;
  private values: Float64Array;
  private count = 0;
  private readonly sums: Float64Array;
  /** The last row in which each column appeared, from 1. */
  private readonly seenIn: Int32Array;

  constructor(width: number) {
    // Memory that is never touched costs nothing, while growing does.
    this.columns = new Int32Array(8 * width + 8);
    this.values = new Float64Array(8 * width + 8);
    this.sums = new Float64Array(width);
    this.seenIn = new Int32Array(width);
  }

  /** Adds to an entry of the current row. */
  add(column: number, value: number): void {
    if (this.seenIn[column] === this.starts.length) {
      this.sums[column] += value;
      return;
    }
    if (this.count === this.columns.length) {
      const [columns, values] = [new Int32Array(2 * this.count), new Float64Array(2 * this.count)];
      columns.set(this.columns);
      values.set(this.values);
      [this.columns, this.values] = [columns, values];
    }
    this.seenIn[column] = this.starts.length;
    this.sums[column] = value;
    this.columns[this.count++] = column;
  }

  /** Goes on to the next row. */
  endRow(): void {
    const { columns, count } = this;
    const start = this.starts[this.starts.length - 1];
    if (count - start > 32) columns.subarray(start, count).sort();
    for (let k = start + 1; k < count; k++) {
      const column = columns[k];
      let at = k;
      for (; at > start && columns[at - 1] > column; at--) columns[at] = columns[at - 1];
      columns[at] = column;
    }
    for (let k = start; k < count; k++) this.values[k] = this.sums[columns[k]];
    this.starts.push(count);
  }

  finish(): Sparse {
    const { starts, count } = this;
    return {
      rows: starts.length - 1,
      starts: new Int32Array(starts),
      columns: this.columns.subarray(0, count),
      values: this.values.subarray(0, count),
    };
  }
}

/** Sets y to A x. */
export function multiplyVector(
  { rows, starts, columns, values }: Sparse,
  x: Float64Array,
  y: Float64Array,
): void {
  for (let row = 0; row < rows; row++) {
    let total = 0;
    for (let k = starts[row]; k < starts[row + 1]; k++) total += values[k] * x[columns[k]];
    y[row] = total;
  }
}

/** Where each row's diagonal entry is. Every row must have one, if only a zero. */
export function diagonalPositions({ rows, starts, columns }: Sparse): Int32Array {
  const positions = new Int32Array(rows);
  for (let row = 0; row < rows; row++) {
    let k = starts[row];
    while (k < starts[row + 1] && columns[k] < row) k++;
    positions[row] = k;
  }
  return positions;
}

/** The inner product. */
export function dot(a: Float64Array, b: Float64Array): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

/** Adds a multiple of x to y. */
export function addScaled(y: Float64Array, factor: number, x: Float64Array): void {
  for (let i = 0; i < y.length; i++) y[i] += factor * x[i];
}

/** Whether two lists hold the same numbers. */
export function areEqual(a: ArrayLike<number>, b: ArrayLike<number>): boolean {
  if (a === b || a.length !== b.length) return a === b;
  for (let k = 0; k < a.length; k++) if (a[k] !== b[k]) return false;
  return true;
}
