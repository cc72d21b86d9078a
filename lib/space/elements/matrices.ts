import { invertDense } from "../../algebra/dense.js";
import { multiplyVector, type Solve, SolverFailure, type Sparse } from "../../algebra/sparse.js";
import { range } from "../../algebra/weights.js";
import type { MatrixForm } from "./forms.js";
import { blockGraph, type Graph, positionIn } from "./graph.js";
import { type ElementSpace, Reach } from "./space.js";

/** The pattern that holds some forms over `fields` fields, and the whole diagonal. */
export function patternOf(forms: readonly MatrixForm[], fields: number, space: ElementSpace): Graph {
  const all = range(0, fields - 1);
  const reaches = all.map((row) => all.map((column): number => (row === column ? Reach.node : -1)));
  for (const { row, column, reach } of forms.flatMap(({ couplings }) => couplings))
    reaches[row][column] = Math.max(reaches[row][column], reach);
  return blockGraph(
    reaches.map((row) => row.map((reach) => (reach < 0 ? undefined : space.graph(reach)))),
    space.count,
  );
}

/** A form as a matrix, with some rows left empty. */
export function assembled(form: MatrixForm, pattern: Graph, emptyRows: Int32Array): Sparse {
  const values = new Float64Array(pattern.columns.length);
  form.addTo(pattern, values);
  for (const row of emptyRows) values.fill(0, pattern.starts[row], pattern.starts[row + 1]);
  return { ...pattern, rows: pattern.starts.length - 1, values };
}

/** Solves with a matrix that is made of dense blocks of consecutive unknowns, by inverting them. */
export function blockSolver(matrix: Sparse): Solve {
  const { rows, starts } = matrix;
  const values = matrix.values.slice();
  for (let row = 0; row < rows; row += starts[row + 1] - starts[row]) {
    if (!invertDense(values.subarray(starts[row]), starts[row + 1] - starts[row]))
      throw new SolverFailure("the matrix is singular");
  }
  const [inverse, right] = [{ ...matrix, values }, new Float64Array(rows)];
  return (vector) => {
    right.set(vector);
    multiplyVector(inverse, right, vector);
  };
}

/** Adds a number to the diagonal in some rows. */
export function addToDiagonal(matrix: Sparse, rows: Iterable<number>, amount: number): void {
  for (const row of rows) matrix.values[positionIn(matrix, row, row)] += amount;
}
