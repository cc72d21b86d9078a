// Dense elimination of the leading columns of a front, a panel at a time. A front is stored by columns, `stride`
// apart, with three more rows and columns of zeros, so that tiles of four by four need no special edges.
import { Kernels, unrolled } from "../compile/kernel-language.js";
import { NEGLIGIBLE_PIVOT } from "./sparse.js";

/** The most columns in a panel. */
export const PANEL = 32;
/** A column whose best pivot is less than this part of its largest entry is left to the parent front. */
const PIVOT_THRESHOLD = 0.02;

/** The record type by which kernels take a front. */
export const FRONT = { front: "size, stride, entries: real[], labelsAt, rows: int[], columns: int[]" };

/** The kernels of dense elimination. They leave the reciprocal of each pivot on the diagonal. */
export const ELIMINATION = new Kernels(
  {
    // Subtracts from y the product of `count` columns with `weights`.
    subtractColumns: `(y: real[], length, columns: real[], stride, weights: real[], count) {
      for (j in 0..count - 3 by 4) {
        ${unrolled(4, (c) => `let column${c} = columns + (j + ${c}) * stride, weight${c} = pair(weights[j + ${c}]);`)}
        for (i in 0..length by 2) y[[i]] = y[[i]] ${unrolled(4, (c) => `- column${c}[[i]] * weight${c}`)};
      }
      for (j in count - count % 4..count) {
        let column = columns + j * stride, weight = pair(weights[j]);
        for (i in 0..length by 2) y[[i]] -= column[[i]] * weight;
      }
    }`,
    // Copies what lies below a panel into strips of four rows.
    pack: `(f: front, first, end, strips: real[]) {
      for (row in end..f.size by 4) {
        for (j in first..end) {
          let source = f.entries + j * f.stride + row;
          strips[[0]] = source[[0]];
          strips[[2]] = source[[2]];
          strips += 4;
        }
      }
    }`,
    // Returns where the panel ends, or -1 if the matrix is not definite.
    choleskyPanel: `(f: front, first, summed, strips: real[], work: real[], diagonal: real[], order: int[]): int {
      let end = min(summed, first + ${PANEL}), panel = f.entries + first * f.stride;
      for (k in first..end) {
        let column = f.entries + k * f.stride;
        for (j in 0..k - first) work[j] = panel[j * f.stride + k];
        subtractColumns(column + k, f.size - k, panel + k, f.stride, work, k - first);
        if (!(column[k] > ${NEGLIGIBLE_PIVOT} * diagonal[order[f.rows[f.labelsAt + k]]])) return -1;
        let inverse = 1 / sqrt(column[k]);
        for (i in k..f.size by 2) column[[i]] *= inverse;
        column[k] = inverse;
      }
      pack(f, first, end, strips);
      return end;
    }`,
    swap: `(a: real[], b: real[], count, stride, labels: int[], first, second) {
      for (i in 0..count * stride by stride) {
        let kept = a[i];
        a[i] = b[i];
        b[i] = kept;
      }
      let label = labels[first];
      labels[first] = labels[second];
      labels[second] = label;
    }`,
    // Only the first `summed` rows and columns are complete, and can give pivots. Each column is tried on a copy,
    // so that one without a good pivot can change places with a later one. Returns -1 if the matrix is singular.
    luPanel: `(f: front, first, summed, strips: real[], work: real[]): int {
      let k = first, untried = summed, panel = f.entries + first * f.stride;
      while (k < untried && k < first + ${PANEL}) {
        let column = f.entries + k * f.stride;
        for (i in first..f.size + 1 by 2) work[[i]] = column[[i]];
        for (j in first..k) {
          let earlier = f.entries + j * f.stride, weight = work[j];
          for (i in j + 1..k) work[i] -= earlier[i] * weight;
        }
        subtractColumns(work + k, f.size - k, panel + k, f.stride, work + first, k - first);
        let best = k, bar = 2 * abs(work[k]);
        for (i in k + 1..summed) if (abs(work[i]) > bar) { best = i; bar = abs(work[i]); }
        let pivot = work[best], largest = abs(pivot);
        for (i in summed..f.size) if (abs(work[i]) > largest) largest = abs(work[i]);
        if (!(largest > ${NEGLIGIBLE_PIVOT})) return -1;
        if (abs(pivot) < ${PIVOT_THRESHOLD} * largest) {
          untried--;
          swap(column, f.entries + untried * f.stride, f.size, 1, f.columns + f.labelsAt, k, untried);
          continue;
        }
        if (best != k) {
          swap(f.entries + k, f.entries + best, f.size, f.stride, f.rows + f.labelsAt, k, best);
          work[best] = work[k];
        }
        let inverse = 1 / pivot;
        for (i in first..k) column[i] = work[i];
        for (i in k..f.size by 2) column[[i]] = work[[i]] * inverse;
        column[k] = inverse;
        k++;
      }
      pack(f, first, k, strips);
      return k;
    }`,
    // Subtracts from four columns the product of `count` strips of rows with one strip of columns.
    updateStrip: `(target: real[], stride, left: real[], count, right: real[], width) {
      for (strip in 0..count) {
        ${unrolled(4, (c) => `let upper${c} = target[[${c} * stride]], lower${c} = target[[${c} * stride + 2]];`)}
        let weights = right;
        for (j in 0..width) {
          let upper = left[[0]], lower = left[[2]];
          ${unrolled(4, (c) => `let weight = pair(weights[${c}]); upper${c} -= upper * weight; lower${c} -= weight * lower;`)}
          left += 4;
          weights += 4;
        }
        ${unrolled(4, (c) => `target[[${c} * stride]] = upper${c}; target[[${c} * stride + 2]] = lower${c};`)}
        target += 4;
      }
    }`,
    // These two apply a panel to some of the strips of four columns that follow it.
    choleskyUpdate: `(from, to, f: front, first, end, strips: real[]) {
      let width = end - first, count = (f.size - end + 3) >> 2;
      for (strip in from..to) {
        let own = strips + 4 * strip * width;
        updateStrip(f.entries + (end + 4 * strip) * (f.stride + 1), f.stride, own, count - strip, own, width);
      }
    }`,
    luUpdate: `(from, to, f: front, first, end, strips: real[], upperStrips: real[]) {
      let width = end - first, panel = f.entries + first * (f.stride + 1);
      for (strip in from..to) {
        let own = upperStrips + 4 * strip * width;
        ${unrolled(4, (c) => `let column${c} = f.entries + (end + 4 * strip + ${c}) * f.stride + first;`)}
        for (i in 0..width) {
          let left = pair(column0[i], column1[i]), right = pair(column2[i], column3[i]);
          for (j in 0..i) {
            let factor = pair(panel[j * f.stride + i]);
            left -= own[[4 * j]] * factor;
            right -= own[[4 * j + 2]] * factor;
          }
          own[[4 * i]] = left;
          own[[4 * i + 2]] = right;
          ${unrolled(4, (c) => `column${c}[i] = own[4 * i + ${c}];`)}
        }
        updateStrip(column0 + width, f.stride, strips, (f.size - end + 3) >> 2, own, width);
      }
    }`,
  },
  FRONT,
);
