// Many small systems with one pattern, such as one for each Fourier mode. They lie side by side in the vector lanes.
import { Kernels } from "../compile/kernel-language.js";
import type { Arena } from "../runtime/workspace.js";
import type { Solve } from "./sparse.js";

/** By row and then by column, the entry of every system. Each row has its diagonal. */
export type Batch = readonly Map<number, Float64Array>[];

/** How far elimination may cancel or swell a diagonal entry. Beyond that, pivoting is needed. */
const MOST_CHANGE = 1e7;
/** Fill that dies out along a line is cut off here, well clear of slow subnormal numbers. */
const NEGLIGIBLE = 1e-150;

// With an odd count, the last pair reaches into the next row, which a factor of zero, or one, leaves as it is.
const KERNELS = new Kernels(
  {
    subtractRows: `(f: factors, first, last, x: real[], target: real[]) {
      for (k in first..last) {
        let factors = f.values + k * f.stride, source = x + f.columns[k];
        for (i in 0..f.count by 2) target[[i]] -= factors[[i]] * source[[i]];
      }
    }`,
    solve: `(f: factors, x: real[]) {
      for (row in 0..f.rows) subtractRows(f, f.starts[row], f.diagonals[row], x, x + f.columns[f.diagonals[row]]);
      for (row in reversed 0..f.rows) {
        let own = f.diagonals[row], target = x + f.columns[own], inverses = f.values + own * f.stride;
        subtractRows(f, own + 1, f.starts[row + 1], x, target);
        for (i in 0..f.count by 2) target[[i]] *= inverses[[i]];
      }
    }`,
  },
  { factors: "rows, count, stride, starts: int[], diagonals: int[], columns: int[], values: real[]" },
);

/** Overwrites a batch with its LU factors, the diagonal inverted. Says whether that was safe without pivoting. */
function eliminate(batch: Batch, count: number): boolean {
  return batch.every((entries, row) => {
    const diagonal = entries.get(row) as Float64Array;
    const sizes = diagonal.map(Math.abs);
    const before = (done: number): number =>
      Math.min(...[...entries.keys()].filter((column) => column > done));
    for (let pivot = before(-1); pivot < row; pivot = before(pivot)) {
      const [factors, inverses] = [entries.get(pivot), batch[pivot].get(pivot)] as Float64Array[];
      for (let i = 0; i < count; i++) factors[i] *= inverses[i];
      for (const [column, above] of batch[pivot]) {
        if (column <= pivot) continue;
        const target = entries.get(column) ?? new Float64Array(count);
        entries.set(column, target);
        for (let i = 0; i < count; i++) {
          target[i] -= factors[i] * above[i];
          if (Math.abs(target[i]) < NEGLIGIBLE) target[i] = 0;
        }
      }
    }
    for (let i = 0; i < count; i++) {
      const change = Math.abs(diagonal[i]) / sizes[i];
      if (!(change < MOST_CHANGE && change > 1 / MOST_CHANGE)) return false;
      diagonal[i] = 1 / diagonal[i];
    }
    return true;
  });
}

/**
 * Factorises `count` systems in the order of their rows, so unknowns that are not coupled cost nothing. It declines if
 * one needs pivoting. The solver takes an array in the workspace.
 * @param placeOf Where in that array a row's unknown of the first system lies. Those of the others follow it.
 */
export function factorBatch(
  arena: Arena,
  batch: Batch,
  count: number,
  placeOf: (row: number) => number,
): Solve | undefined {
  if (!eliminate(batch, count)) return undefined;
  const [rows, stride] = [batch.length, count + (count & 1)];
  const size = batch.reduce((total, entries) => total + entries.size, 0);
  const [starts, diagonals, columns] = [arena.ints(rows + 1), arena.ints(rows), arena.ints(size)];
  const values = arena.reals(size * stride);
  batch.forEach((entries, row) => {
    starts[row + 1] = starts[row];
    for (const [column, entry] of [...entries].sort(([a], [b]) => a - b)) {
      const k = starts[row + 1]++;
      if (column === row) values[(diagonals[row] = k) * stride + stride - 1] = 1;
      columns[k] = placeOf(column);
      values.set(entry, k * stride);
    }
  });
  const { solve } = arena.space.link(KERNELS);
  const factors = { rows, count, stride, starts, diagonals, columns, values };
  return (vector) => void solve(factors, vector);
}
