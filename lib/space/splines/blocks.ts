// A sparse matrix that is a sum of small dense blocks.
import type { Sparse } from "../../algebra/sparse.js";
import type { Graph } from "../../algebra/ordering.js";

/** The rows or columns of some blocks of one size: the first `size` of every `step` numbers in a list, plus an offset. */
export interface Places {
  readonly list: Int32Array;
  readonly step: number;
  readonly size: number;
  readonly offset: number;
}

/** Blocks of one shape. */
export interface Blocks {
  readonly rows: Places;
  readonly columns: Places;
}

/** The pattern that has room for some blocks, and for the diagonal. */
export function patternOf(size: number, families: readonly Blocks[]): Graph {
  const firsts = new Int32Array(size + 1);
  const forEach = (visit: (row: number, family: number, member: number) => void): void =>
    families.forEach(({ rows: { list, step, size: height, offset } }, family) => {
      for (let member = 0; member * step < list.length; member++)
        for (let k = 0; k < height; k++) visit(offset + list[member * step + k], family, member);
    });
  forEach((row) => firsts[row + 1]++);
  for (let row = 0; row < size; row++) firsts[row + 1] += firsts[row];
  const [next, holders] = [firsts.slice(), new Int32Array(2 * firsts[size])];
  forEach((row, family, member) => {
    holders[2 * next[row]] = family;
    holders[2 * next[row]++ + 1] = member;
  });
  const [starts, seenIn] = [new Int32Array(size + 1), new Int32Array(size).fill(-1)];
  let [columns, count] = [new Int32Array(2 * size), 0];
  for (let row = 0; row < size; row++) {
    if (count + size > columns.length) {
      const longer = new Int32Array(2 * columns.length);
      longer.set(columns);
      columns = longer;
    }
    seenIn[(columns[count++] = row)] = row;
    for (let at = firsts[row]; at < firsts[row + 1]; at++) {
      const { list, step, size: width, offset } = families[holders[2 * at]].columns;
      for (let k = holders[2 * at + 1] * step, end = k + width; k < end; k++)
        if (seenIn[offset + list[k]] !== row) seenIn[(columns[count++] = offset + list[k])] = row;
    }
    columns.subarray(starts[row], (starts[row + 1] = count)).sort();
  }
  return { rows: size, starts, columns: columns.slice(0, count) };
}

/** Adds blocks to the values of a matrix. */
export class BlockAdder {
  private readonly positions: Int32Array;

  constructor(private readonly matrix: Sparse) {
    this.positions = new Int32Array(matrix.rows);
  }

  /** Adds a multiple of one block, whose rows lie `stride` apart. */
  add(
    { rows, columns: { list, step, size, offset } }: Blocks,
    member: number,
    block: Float64Array,
    stride: number,
    factor: number,
  ): void {
    const [{ starts, columns, values }, { positions }] = [this.matrix, this];
    for (let i = 0; i < rows.size; i++) {
      const row = rows.offset + rows.list[member * rows.step + i];
      const [start, end] = [starts[row], starts[row + 1]];
      const isWide = 8 * size > end - start;
      for (let at = start; isWide && at < end; at++) positions[columns[at]] = at;
      for (let j = 0; j < size; j++) {
        const column = offset + list[member * step + j];
        let at = isWide ? positions[column] : start;
        for (let span = isWide ? 1 : end - start; span > 1; span -= span >> 1)
          if (columns[at + (span >> 1)] <= column) at += span >> 1;
        values[at] += factor * block[i * stride + j];
      }
    }
  }
}
