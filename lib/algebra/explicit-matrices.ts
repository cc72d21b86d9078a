// Operators written out entry by entry, for those who want to look at them.
import { InputError } from "../common/errors.js";
import type { Border } from "./bordered.js";
import { invertDense } from "./dense.js";
import { type Sparse, SparseBuilder } from "./sparse.js";

/** The most rows of a matrix that is full. */
const MOST_FULL_ROWS = 2500;
/** What is left of a zero after fast transforms, as a part of its column's largest entry. */
const ROUND_OFF = 1e-14;

function checkFull(rows: number): void {
  if (rows > MOST_FULL_ROWS)
    throw new InputError(
      `This matrix is full, because of integrals or a global scheme, and with ${rows} rows too large to write out. Use at most ${MOST_FULL_ROWS} unknowns.`,
    );
}

/** A square matrix whose rows `fill` adds up. */
export function matrixByRows(
  rows: number,
  fill: (row: number, add: (column: number, value: number) => void) => void,
): Sparse {
  const builder = new SparseBuilder(rows);
  const add = builder.add.bind(builder);
  for (let row = 0; row < rows; row++) {
    fill(row, add);
    builder.endRow();
  }
  return builder.finish();
}

/** Calls `visit` with the entries of a row that are not zero. */
export function forEachInRow(
  { starts, columns, values }: Sparse,
  row: number,
  visit: (column: number, value: number) => void,
): void {
  for (let at = starts[row]; at < starts[row + 1]; at++) if (values[at] !== 0) visit(columns[at], values[at]);
}

/** The matrix with some values on its diagonal. */
export function diagonalMatrix(values: ArrayLike<number>): Sparse {
  return matrixByRows(values.length, (row, add) => add(row, values[row]));
}

/** A matrix with the unknowns of its borders eliminated. */
export function withoutBorders(matrix: Sparse, borders: readonly Border[]): Sparse {
  const count = borders.length;
  if (count === 0) return matrix;
  checkFull(matrix.rows);
  const inverse = Float64Array.from(borders.flatMap(({ corner }) => [...corner]));
  invertDense(inverse, count);
  return matrixByRows(matrix.rows, (row, add) => {
    forEachInRow(matrix, row, add);
    borders.forEach((border, k) => {
      const share = borders.reduce((total, { column }, j) => total - column[row] * inverse[j * count + k], 0);
      if (share !== 0) border.row.forEach((value, column) => add(column, share * value));
    });
  });
}

/** The matrix of a linear map, from its image of each unit vector. */
export function matrixOfMap(rows: number, apply: (x: Float64Array, y: Float64Array) => void): Sparse {
  checkFull(rows);
  const columns = Array.from({ length: rows }, (_, column) => {
    const [x, y] = [new Float64Array(rows).fill(1, column, column + 1), new Float64Array(rows)];
    apply(x, y);
    const least = ROUND_OFF * y.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    return y.map((value) => (Math.abs(value) < least ? 0 : value));
  });
  return matrixByRows(rows, (row, add) =>
    columns.forEach((y, column) => y[row] === 0 || add(column, y[row])),
  );
}
