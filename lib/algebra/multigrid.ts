import { factorLu } from "./lu.js";
import { dissectionOrder } from "./ordering.js";
import { incompleteLu } from "./preconditioners.js";
import {
  addScaled,
  diagonalPositions,
  multiplyVector,
  product,
  type Solve,
  type Sparse,
  SparseBuilder,
  transposed,
} from "./sparse.js";

const COARSEST = 400;
/** A coupling counts if it is at least this part of the row's strongest. */
const STRONG = 0.3;

/** The matrix with only its strong couplings within a field; the weak ones join the diagonal, which comes last. */
function strongPart(matrix: Sparse, fields: Int32Array): Sparse {
  const { rows, starts, columns, values } = matrix;
  const builder = new SparseBuilder(rows);
  const diagonal = diagonalPositions(matrix);
  for (let row = 0; row < rows; row++) {
    const pull = (k: number): number =>
      columns[k] === row || fields[columns[k]] !== fields[row] ? 0 : -values[k] / values[diagonal[row]];
    let strongest = 1e-3;
    for (let k = starts[row]; k < starts[row + 1]; k++) strongest = Math.max(strongest, pull(k));
    for (let k = starts[row]; k < starts[row + 1]; k++) {
      if (fields[columns[k]] === fields[row])
        builder.add(pull(k) >= STRONG * strongest ? columns[k] : row, values[k]);
    }
    builder.endRow();
  }
  return builder.finish();
}

/** Groups each unknown with its strong neighbours. One that has none is left to the smoother. */
function aggregate({ rows, starts, columns }: Sparse): { groups: Int32Array; roots: number[] } {
  const groups = new Int32Array(rows).fill(-1);
  const roots: number[] = [];
  for (let row = 0; row < rows; row++) {
    let isFree = starts[row + 1] - starts[row] > 1;
    for (let k = starts[row]; isFree && k < starts[row + 1]; k++) isFree = groups[columns[k]] < 0;
    if (!isFree) continue;
    for (let k = starts[row]; k < starts[row + 1]; k++) groups[columns[k]] = roots.length;
    roots.push(row);
  }
  const seeded = groups.slice();
  for (let row = 0; row < rows; row++)
    for (let k = starts[row]; groups[row] < 0 && k < starts[row + 1]; k++) groups[row] = seeded[columns[k]];
  return { groups, roots };
}

/**
 * One V-cycle of smoothed-aggregation multigrid, for use as a preconditioner. It needs no grid, only the matrix.
 * @param fields The field of each unknown. Different fields are never merged.
 */
export function multigrid(matrix: Sparse, fields: Int32Array): Solve {
  if (matrix.rows <= COARSEST) return factorLu(matrix, dissectionOrder(matrix));
  const smooth = incompleteLu(matrix);
  const strong = strongPart(matrix, fields);
  const { groups, roots } = aggregate(strong);
  if (roots.length === 0 || roots.length > 0.8 * matrix.rows) return smooth;

  // One damped Jacobi step turns the groups' flat shapes into smooth ones.
  const builder = new SparseBuilder(roots.length);
  const diagonal = diagonalPositions(strong);
  for (let row = 0; row < matrix.rows; row++) {
    for (let k = strong.starts[row]; k < strong.starts[row + 1]; k++) {
      const column = strong.columns[k];
      if (groups[column] >= 0)
        builder.add(
          groups[column],
          Number(column === row) - (2 / 3) * (strong.values[k] / strong.values[diagonal[row]] || 0),
        );
    }
    builder.endRow();
  }
  const prolong = builder.finish();
  const restrict = transposed(prolong, roots.length);
  const solveCoarse = multigrid(
    product(restrict, product(matrix, prolong, roots.length), roots.length),
    Int32Array.from(roots, (row) => fields[row]),
  );

  const [right, work] = [new Float64Array(matrix.rows), new Float64Array(matrix.rows)];
  const coarse = new Float64Array(roots.length);
  const residualOf = (x: Float64Array): Float64Array => {
    multiplyVector(matrix, x, work);
    for (let i = 0; i < work.length; i++) work[i] = right[i] - work[i];
    return work;
  };
  return (x) => {
    right.set(x);
    smooth(x);
    multiplyVector(restrict, residualOf(x), coarse);
    solveCoarse(coarse);
    multiplyVector(prolong, coarse, work);
    addScaled(x, 1, work);
    smooth(residualOf(x));
    addScaled(x, 1, work);
  };
}
