// Sparse matrices that lie in a workspace, and their products.
import { Kernels } from "../compile/kernel-language.js";
import type { Arena } from "../runtime/workspace.js";
import type { Sparse } from "./sparse.js";

/** The record type by which kernels take a `Sparse`. */
export const SPARSE = { sparse: "starts: int[], columns: int[], values: real[]" };

/** Fewer entries than this are not worth handing to another thread. */
const ENTRIES_PER_BLOCK = 40000;
/** Each block of a product of matrices needs marks for a whole row, so there are few. */
const MOST_PRODUCT_BLOCKS = 8;

/** How many rows of a matrix make a block for the team. */
export function grainOf({ rows, columns }: Sparse): number {
  return Math.ceil((ENTRIES_PER_BLOCK * (rows + 1)) / (columns.length + rows + 1));
}

/** Kernel text that declares `total`, the product of a row of `a` with `x`. */
export const ROW_PRODUCT = `
  let total = 0.0;
  for (k in a.starts[row]..a.starts[row + 1]) total += a.values[k] * x[a.columns[k]];`;

/** The kernels of products. */
export const PRODUCTS = new Kernels(
  {
    multiply: `(from, to, a: sparse, x: real[], y: real[]) {
      for (row in from..to) {
        ${ROW_PRODUCT}
        y[row] = total;
      }
    }`,
    // Sets y to b + sign A x.
    multiplyAdd: `(from, to, a: sparse, sign: real, x: real[], b: real[], y: real[]) {
      for (row in from..to) {
        ${ROW_PRODUCT}
        y[row] = b[row] + sign * total;
      }
    }`,
    accumulate: `(rows, starts: int[]) {
      for (row in 0..rows) starts[row + 1] += starts[row];
    }`,
    countColumns: `(entries, columns: int[], starts: int[]) {
      for (k in 0..entries) starts[columns[k] + 1]++;
    }`,
    transpose: `(from, to, a: sparse, result: sparse, next: int[]) {
      for (row in from..to) {
        for (k in a.starts[row]..a.starts[row + 1]) {
          let at = next[a.columns[k]];
          next[a.columns[k]] = at + 1;
          result.columns[at] = row;
          result.values[at] = a.values[k];
        }
      }
    }`,
    countRow: `(row, a: sparse, b: sparse, seenIn: int[]): int {
      let count = 0;
      for (k in a.starts[row]..a.starts[row + 1]) {
        if (a.values[k] == 0) continue;
        for (m in b.starts[a.columns[k]]..b.starts[a.columns[k] + 1]) {
          count += seenIn[b.columns[m]] != row + 1;
          seenIn[b.columns[m]] = row + 1;
        }
      }
      return count;
    }`,
    countProduct: `(from, to, a: sparse, b: sparse, starts: int[], marks: int[], grain, width) {
      marks += from / grain * width;
      for (row in from..to) starts[row + 1] = countRow(row, a, b, marks);
      clear(marks, width);
    }`,
    fillRow: `(row, a: sparse, b: sparse, result: sparse, ends: int[]) {
      let start = result.starts[row], end = start;
      for (k in a.starts[row]..a.starts[row + 1]) {
        let factor = a.values[k];
        if (factor == 0) continue;
        for (m in b.starts[a.columns[k]]..b.starts[a.columns[k] + 1]) {
          let column = b.columns[m], after = ends[column];
          if (after > start) result.values[after - 1] += factor * b.values[m];
          else {
            result.columns[end] = column;
            result.values[end] = factor * b.values[m];
            end++;
            ends[column] = end;
          }
        }
      }
    }`,
    fillProduct: `(from, to, a: sparse, b: sparse, result: sparse, marks: int[], grain, width) {
      marks += from / grain * width;
      for (row in from..to) fillRow(row, a, b, result, marks);
    }`,
    sortRows: `(from, to, a: sparse) {
      for (row in from..to) {
        let start = a.starts[row];
        for (k in start + 1..a.starts[row + 1]) {
          let column = a.columns[k], value = a.values[k], at = k;
          while (at > start && a.columns[at - 1] > column) {
            a.columns[at] = a.columns[at - 1];
            a.values[at] = a.values[at - 1];
            at--;
          }
          a.columns[at] = column;
          a.values[at] = value;
        }
      }
    }`,
  },
  SPARSE,
);

/** An empty matrix, given the length of each row in the place after it. Those become its `starts`. */
export function withRowLengths(arena: Arena, starts: Int32Array): Sparse {
  const rows = starts.length - 1;
  arena.space.link(PRODUCTS).accumulate(rows, starts);
  return { rows, starts, columns: arena.ints(starts[rows]), values: arena.reals(starts[rows]) };
}

/** The transpose of a matrix that has `width` columns. */
export function transposed(arena: Arena, matrix: Sparse, width: number): Sparse {
  const { countColumns, transpose } = arena.space.link(PRODUCTS);
  const starts = arena.ints(width + 1);
  countColumns(matrix.columns.length, matrix.columns, starts);
  const result = withRowLengths(arena, starts);
  arena.briefly((scratch) => transpose(0, matrix.rows, matrix, result, scratch.ints(starts)));
  return result;
}

/** The product A B, where B has `width` columns. Its rows are not sorted. */
export function product(arena: Arena, a: Sparse, b: Sparse, width: number): Sparse {
  const { countProduct, fillProduct } = arena.space.link(PRODUCTS);
  const grain = Math.max(grainOf(a), Math.ceil(a.rows / MOST_PRODUCT_BLOCKS));
  return arena.briefly((scratch) => {
    const starts = arena.ints(a.rows + 1);
    const marks = scratch.ints(Math.ceil(a.rows / grain) * width);
    countProduct.split(a.rows, grain, a, b, starts, marks, grain, width);
    const result = withRowLengths(arena, starts);
    fillProduct.split(a.rows, grain, a, b, result, marks, grain, width);
    return result;
  });
}
