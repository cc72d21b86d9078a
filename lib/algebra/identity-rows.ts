import { type Solve, type Sparse, SparseBuilder } from "./sparse.js";

/** Solves with a matrix in which many rows are those of the identity, and has only the others factorised. */
export function withoutIdentityRows(matrix: Sparse, factor: (rest: Sparse) => Solve): Solve {
  const { rows, starts, columns, values } = matrix;
  const isPlain = (row: number): boolean =>
    starts[row + 1] - starts[row] === 1 && columns[starts[row]] === row && values[starts[row]] === 1;
  const kept = new Int32Array(rows).map((_, row) => row).filter((row) => !isPlain(row));
  if (kept.length === rows) return factor(matrix);
  if (kept.length === 0) return () => {};
  const places = new Int32Array(rows).fill(-1);
  kept.forEach((row, place) => (places[row] = place));
  const builder = new SparseBuilder(kept.length);
  for (const row of kept) {
    for (let k = starts[row]; k < starts[row + 1]; k++)
      if (places[columns[k]] >= 0) builder.add(places[columns[k]], values[k]);
    builder.endRow();
  }
  const [solve, rest] = [factor(builder.finish()), new Float64Array(kept.length)];
  return (vector) => {
    for (let place = 0; place < kept.length; place++) {
      const row = kept[place];
      rest[place] = vector[row];
      for (let k = starts[row]; k < starts[row + 1]; k++)
        if (places[columns[k]] < 0) rest[place] -= values[k] * vector[columns[k]];
    }
    solve(rest);
    for (let place = 0; place < kept.length; place++) vector[kept[place]] = rest[place];
  };
}
