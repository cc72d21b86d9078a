import { DISPLAY, Displayable, type MimeBundle } from "../common/display.js";
import { formatNumber, InputError, RunError } from "../common/errors.js";
import { finiteNumber, refuse, wholeNumber } from "../common/options.js";
import { forEachInRow, matrixByRows } from "./explicit-matrices.js";
import { SparseSolver } from "./solvers.js";
import { multiplyVector, type Solve, SolverFailure, type Sparse } from "./sparse.js";

const MOST_LISTED_ROWS = 2500;
const MOST_PRINTED_ROWS = 12;
/** A second solve that changes a solution by more than this part shows that round-off hid a zero pivot. */
const MOST_CORRECTION = 1e-4;

/** How a matrix draws its pattern. The plotting layer sits above this one, so it puts its function here. */
export const matrixDrawing: { draw?: (matrix: Matrix) => Displayable } = {};

const largest = (values: Float64Array): number =>
  values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

/**
 * A list of numbers of a given length, as an array that may be the same one.
 * @internal
 */
export function readVector(what: string, given: ArrayLike<number>, size: number): Float64Array {
  if (!Array.isArray(given) && !ArrayBuffer.isView(given)) refuse(what, `a list of ${size} numbers`, given);
  if (given.length !== size)
    throw new InputError(`${what} must have ${size} numbers, one for each unknown, not ${given.length}.`);
  return given instanceof Float64Array ? given : Float64Array.from(given);
}

/** A square sparse matrix. No method changes it. It shows itself as the pattern of its entries. */
export class Matrix extends Displayable {
  /** @internal */
  readonly sparse: Sparse;
  private factors?: Solve;

  /** @internal */
  constructor(given: Sparse) {
    super();
    this.sparse = matrixByRows(given.rows, (row, add) => forEachInRow(given, row, add));
  }

  /** The number of rows, and of columns. */
  get size(): number {
    return this.sparse.rows;
  }

  /** The number of entries that are not zero. */
  get nonzeros(): number {
    return this.sparse.values.length;
  }

  /** The entry in a row and a column, both counted from 0. */
  get(row: number, column: number): number {
    const { columns, values } = this.row(row);
    return values[columns.indexOf(wholeNumber("The column", column, 0, this.size - 1))] ?? 0;
  }

  /**
   * The entries of a row that are not zero, from left to right.
   * @example const { columns, values } = A.row(3);
   */
  row(row: number): { columns: Int32Array; values: Float64Array } {
    const { starts, columns, values } = this.sparse;
    const [from, to] = [starts[wholeNumber("The row", row, 0, this.size - 1)], starts[row + 1]];
    return { columns: columns.slice(from, to), values: values.slice(from, to) };
  }

  /** The entries on the diagonal. */
  diagonal(): Float64Array {
    const diagonal = new Float64Array(this.size);
    for (let row = 0; row < this.size; row++)
      forEachInRow(this.sparse, row, (column, value) => column === row && (diagonal[row] = value));
    return diagonal;
  }

  /** Its product with a vector. */
  times(vector: ArrayLike<number>): Float64Array {
    const product = new Float64Array(this.size);
    multiplyVector(this.sparse, readVector("The vector in times()", vector, this.size), product);
    return product;
  }

  /** The matrix times a number. */
  scaled(factor: number): Matrix {
    finiteNumber("The factor", factor);
    return new Matrix({ ...this.sparse, values: this.sparse.values.map((value) => factor * value) });
  }

  /**
   * The sum of this matrix and `factor` times another.
   * @example M.plus(J, -dt).solve(b)
   */
  plus(other: Matrix, factor = 1): Matrix {
    if (!(other instanceof Matrix) || other.size !== this.size)
      refuse("What plus() adds", `a matrix of ${this.size} rows`, other);
    const { sparse } = other.scaled(factor);
    return new Matrix(
      matrixByRows(this.size, (row, add) =>
        [this.sparse, sparse].forEach((part) => forEachInRow(part, row, add)),
      ),
    );
  }

  /** The x for which this matrix times x is a vector, by elimination. The factors are kept, so later solves are cheap. */
  solve(vector: ArrayLike<number>): Float64Array {
    const right = readVector("The vector in solve()", vector, this.size);
    if (!right.every(Number.isFinite)) throw new RunError("The vector in solve() is infinite or NaN.");
    try {
      const solve = (this.factors ??= this.factor());
      const solution = right.slice();
      solve(solution);
      return solution;
    } catch (error) {
      if (!(error instanceof SolverFailure)) throw error;
      throw new RunError(
        `The system could not be solved: ${error.message}. A steady problem needs a value on some wall, and a mass matrix has empty rows there.`,
      );
    }
  }

  private factor(): Solve {
    const { size, sparse } = this;
    const choice = { solver: "lu", preconditioner: "ilu", iteration: "newton", tolerance: 1e-12 } as const;
    const solve = new SparseSolver(choice, new Int32Array(size), new Float64Array(size).fill(1)).factor(
      matrixByRows(size, (row, add) => (add(row, 0), forEachInRow(sparse, row, add))),
    );
    const right = new Float64Array(size).map((_, k) => 2 + Math.sin(k * k));
    const trial = right.slice();
    solve(trial);
    const correction = this.times(trial).map((value, k) => right[k] - value);
    solve(correction);
    if (!(largest(correction) <= MOST_CORRECTION * largest(trial)))
      throw new SolverFailure("the matrix is singular");
    return solve;
  }

  /** All its entries, as a list of rows. */
  toArray(): number[][] {
    if (this.size > MOST_LISTED_ROWS)
      throw new InputError(`toArray() lists at most ${MOST_LISTED_ROWS} rows, not ${this.size}. Use row().`);
    return Array.from({ length: this.size }, (_, row) => {
      const entries = Array<number>(this.size).fill(0);
      forEachInRow(this.sparse, row, (column, value) => (entries[column] = value));
      return entries;
    });
  }

  /** Its size, and its entries if it is small. */
  override toString(): string {
    const head = `${this.size} × ${this.size} matrix with ${this.nonzeros} nonzeros`;
    const rows =
      this.size > MOST_PRINTED_ROWS
        ? []
        : this.toArray().map((row) => row.map((value) => formatNumber(value)));
    const width = Math.max(...rows.flat().map((entry) => entry.length));
    return [head, ...rows.map((row) => row.map((entry) => entry.padStart(width)).join("  "))].join("\n");
  }

  protected override async richForms(isDraft: boolean): Promise<MimeBundle> {
    return { ...(await matrixDrawing.draw?.(this)[DISPLAY]({ isDraft })), "text/plain": this.toString() };
  }
}
