// What integrals and other reductions add to a collocation Jacobian: a dense row and column each.
import { invertDense } from "../../algebra/dense.js";
import { addScaled, type Solve, SolverFailure } from "../../algebra/sparse.js";

/** Solves (A + columns × measure) x = b with a solver for A, by Woodbury's formula. `measure` is linear. */
export function withUpdate(
  solve: Solve,
  columns: readonly Float64Array[],
  measure: (x: Float64Array) => number[],
): Solve {
  const count = columns.length;
  if (count === 0) return solve;
  const responses = columns.map((column) => column.slice());
  for (const response of responses) solve(response);
  // Row j is about column j, so this is the transpose of the usual matrix.
  const inverse = Float64Array.from(
    responses.flatMap((response, j) => measure(response).map((value, i) => value + Number(i === j))),
  );
  if (!invertDense(inverse, count)) throw new SolverFailure("the matrix is singular");
  return (vector) => {
    solve(vector);
    const found = measure(vector);
    responses.forEach((response, j) =>
      addScaled(
        vector,
        -found.reduce((total, value, i) => total + inverse[i * count + j] * value, 0),
        response,
      ),
    );
  };
}
