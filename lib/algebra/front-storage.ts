// Filling a front, keeping what its elimination leaves, and solving with that.
//
// L, and U transposed, are kept two columns at a time: from the diagonal down, two rows of the one and then the same
// two of the other. An odd front gets a row of zeros, and an odd count of pivots a column of the identity.
import { Kernels } from "../compile/kernel-language.js";
import { FRONT } from "./front-elimination.js";

/** The numbers that one factor of a front takes. */
export function factorLength(size: number, pivots: number): number {
  const pairs = (pivots + 1) >> 1;
  return 2 * pairs * (size + (size & 1) - pairs + 1);
}

/** The kernels that move numbers into and out of fronts. */
export const STORAGE = new Kernels(
  {
    // Lists a front's own unknowns, those that its children have put off, and its border, and notes their places.
    label: `(f: front, first, own, border: int[], borderLength, child, sibling: int[], t: table, places: places) {
      f.rows += f.labelsAt;
      f.columns += f.labelsAt;
      for (i in 0..own) { f.rows[i] = first + i; f.columns[i] = first + i; }
      let at = own;
      while (child >= 0) {
        for (i in t.labelsAt[child] + t.pivots[child]..t.labelsAt[child] + t.summed[child]) {
          f.rows[at] = t.rows[i];
          f.columns[at] = t.columns[i];
          at++;
        }
        child = sibling[child];
      }
      for (i in 0..borderLength) { f.rows[at + i] = border[i]; f.columns[at + i] = border[i]; }
      for (i in 0..f.size) { places.rows[f.rows[i]] = i; places.columns[f.columns[i]] = i; }
    }`,
    // Adds a child's update. Of a symmetric one only the lower triangle is there.
    addUpdate: `(f: front, child, t: table, places: places, update: real[], isSymmetric) {
      let length = t.sizes[child] - t.pivots[child], labels = t.labelsAt[child] + t.pivots[child];
      for (i in 0..length) places.local[i] = places.rows[t.rows[labels + i]];
      for (j in 0..length) {
        let column = f.entries + places.columns[t.columns[labels + j]] * f.stride, top = isSymmetric * j;
        update -= top;
        for (i in top..length) column[places.local[i]] += update[i];
        update += length;
      }
    }`,
    assemble: `(f: front, index, p: plan, t: table, places: places, values: real[], scales: real[], stack: real[], isSymmetric) {
      let first = p.firsts[index], border = p.borderStarts[index], child = p.lastChild[index];
      label(f, first, p.firsts[index + 1] - first, p.borders + border, p.borderStarts[index + 1] - border, child, p.sibling, t, places);
      clear(f.entries, f.stride * (f.size + 3));
      for (k in p.entryStarts[index]..p.entryStarts[index + 1]) {
        let row = p.entryRows[k], at = places.columns[p.entryColumns[k]] * f.stride + places.rows[row];
        f.entries[at] = isSymmetric ? values[p.sources[k]] : values[p.sources[k]] * scales[p.order[row]];
      }
      while (child >= 0) {
        addUpdate(f, child, t, places, stack + t.updateAt[child], isSymmetric);
        child = p.sibling[child];
      }
    }`,
    // The strides say whether it is L or U transposed that is kept.
    keepFactor: `(f: front, pivots, down, across, hasUnitDiagonal, kept: real[]) {
      for (j in 0..pivots by 2) {
        let one = f.entries + j * across, other = one + across, isWhole = j + 1 < pivots;
        kept[[0]] = pair(hasUnitDiagonal ? 1 : one[j * down], one[(j + 1) * down]);
        kept[[2]] = pair(0, hasUnitDiagonal || !isWhole ? 1 : other[(j + 1) * down]);
        kept += 4;
        for (i in (j + 2) * down..f.size * down by 2 * down) {
          kept[[0]] = pair(one[i], one[i + down]);
          kept[[2]] = isWhole ? pair(other[i], other[i + down]) : 0;
          kept += 4;
        }
      }
    }`,
    keep: `(f: front, pivots, factors: real[], lowerAt, upperAt, stack: real[], updateAt, isSymmetric) {
      keepFactor(f, pivots, 1, f.stride, !isSymmetric, factors + lowerAt);
      if (!isSymmetric) keepFactor(f, pivots, f.stride, 1, 0, factors + upperAt);
      let update = stack + updateAt;
      for (j in pivots..f.size) {
        let top = isSymmetric ? j : pivots, column = f.entries + j * f.stride + top;
        for (i in 0..f.size - top by 2) update[[i]] = column[[i]];
        update += f.size - top;
      }
    }`,
    forward: `(size, pivots, rows: int[], factor: real[], y: real[], work: real[]) {
      for (i in 0..size by 2) work[[i]] = pair(y[rows[i]], i + 1 < size ? y[rows[i + 1]] : 0);
      for (j in 0..pivots by 2) {
        let one = work[j] * factor[0], other = (work[j + 1] - factor[1] * one) * factor[3];
        work[[j]] = pair(one, other);
        factor += 4;
        let ones = pair(one), others = pair(other);
        for (i in j + 2..size by 2) {
          work[[i]] = work[[i]] - factor[[0]] * ones - factor[[2]] * others;
          factor += 4;
        }
      }
      for (i in 0..size) y[rows[i]] = work[i];
    }`,
    backward: `(size, pivots, rows: int[], columns: int[], factor: real[], y: real[], x: real[], work: real[]) {
      for (i in 0..pivots) work[i] = y[rows[i]];
      for (i in pivots..size) work[i] = x[columns[i]];
      work[size] = 0;
      let even = size + (size & 1);
      for (j in reversed 0..pivots + (pivots & 1) by 2) {
        let head = factor + j * (even - (j >> 1) + 1), at = head + 2 * (even - j), ones = pair(0), others = pair(0);
        for (i in reversed j + 2..even by 2) {
          at -= 4;
          ones += at[[0]] * work[[i]];
          others += at[[2]] * work[[i]];
        }
        let other = (work[j + 1] - (low(others) + high(others))) * head[3];
        work[[j]] = pair((work[j] - (low(ones) + high(ones)) - head[1] * other) * head[0], other);
      }
      for (i in 0..pivots) x[columns[i]] = work[i];
    }`,
    solve: `(rows, count, order: int[], t: table, factors: real[], scales: real[], isSymmetric, b: real[], y: real[], x: real[], work: real[]) {
      for (i in 0..rows) y[i] = isSymmetric ? b[order[i]] : b[order[i]] * scales[order[i]];
      for (k in 0..count) forward(t.sizes[k], t.pivots[k], t.rows + t.labelsAt[k], factors + t.lowerAt[k], y, work);
      for (k in reversed 0..count) {
        let at = t.labelsAt[k];
        backward(t.sizes[k], t.pivots[k], t.rows + at, t.columns + at, factors + t.upperAt[k], y, x, work);
      }
      for (i in 0..rows) b[order[i]] = x[i];
    }`,
  },
  {
    ...FRONT,
    plan: `order: int[], firsts: int[], borderStarts: int[], borders: int[], lastChild: int[], sibling: int[],
      entryStarts: int[], entryRows: int[], entryColumns: int[], sources: int[]`,
    table: `sizes: int[], summed: int[], pivots: int[], labelsAt: int[], lowerAt: int[], upperAt: int[],
      updateAt: int[], rows: int[], columns: int[]`,
    places: "rows: int[], columns: int[], local: int[]",
  },
);
