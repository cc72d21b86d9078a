import { factorLu } from "./lu.js";
import { addScaled, dot, type Solve, SparseBuilder } from "./sparse.js";

/** One more unknown y: `column` times y joins the left side, and row · x + corner · y = 0 is its equation. */
export interface Border {
  readonly column: Float64Array;
  readonly row: Float64Array;
  /** Its equation's entries for the extra unknowns. */
  readonly corner: readonly number[];
}

/** Solves a system with a few dense rows and columns by eliminating them, and returns the extra unknowns. */
export function withBorders(
  solve: Solve,
  borders: readonly Border[],
): (vector: Float64Array) => Float64Array {
  const responses = borders.map(({ column }) => {
    const response = column.slice();
    solve(response);
    return response;
  });
  const entries = borders.map(({ row, corner }) =>
    responses.map((response, j) => (corner[j] ?? 0) - dot(row, response)),
  );
  // The extra unknowns have units of their own, so rows and columns are brought to size one.
  const columnSizes = borders.map((_, j) => Math.max(...entries.map((row) => Math.abs(row[j]))) || 1);
  const rowSizes = entries.map(
    (row) => Math.max(...row.map((entry, j) => Math.abs(entry) / columnSizes[j])) || 1,
  );
  const builder = new SparseBuilder(borders.length);
  entries.forEach((row, i) => {
    row.forEach((entry, j) => builder.add(j, entry / columnSizes[j] / rowSizes[i]));
    builder.endRow();
  });
  const solveExtras = factorLu(builder.finish(), Int32Array.from(borders.keys()));
  const extras = new Float64Array(borders.length);
  return (vector) => {
    solve(vector);
    for (let i = 0; i < extras.length; i++) extras[i] = -dot(borders[i].row, vector) / rowSizes[i];
    solveExtras(extras);
    for (let j = 0; j < extras.length; j++) addScaled(vector, -(extras[j] /= columnSizes[j]), responses[j]);
    return extras;
  };
}
