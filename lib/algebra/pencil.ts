// Eigenvalues of small dense complex problems. mathjs has no pencils, and its QR fails on a cycle of three species.
import { SolverFailure } from "./sparse.js";

/** A complex number. */
export type ComplexNumber = readonly [re: number, im: number];
/** A matrix by rows. */
export type ComplexMatrix = ComplexNumber[][];

/** A difference this much smaller than its terms is round-off, and must count as zero for ranks to come out right. */
const CANCELLED = 1e-13;
const MOST_SWEEPS = 300;
const NOUGHT: ComplexNumber = [0, 0];

const size = ([re, im]: ComplexNumber): number => Math.hypot(re, im);
const scaled = ([re, im]: ComplexNumber, by: number): ComplexNumber => [re * by, im * by];
const conjugate = ([re, im]: ComplexNumber): ComplexNumber => [re, -im];
const plus = (a: ComplexNumber, b: ComplexNumber): ComplexNumber => [a[0] + b[0], a[1] + b[1]];
const minus = (a: ComplexNumber, b: ComplexNumber): ComplexNumber => [a[0] - b[0], a[1] - b[1]];
const times = ([a, b]: ComplexNumber, [c, d]: ComplexNumber): ComplexNumber => [a * c - b * d, a * d + b * c];
const over = (a: ComplexNumber, b: ComplexNumber): ComplexNumber =>
  scaled(times(a, scaled(conjugate(b), 1 / size(b))), 1 / size(b));

function root(z: ComplexNumber): ComplexNumber {
  const angle = Math.atan2(z[1], z[0]) / 2;
  return scaled([Math.cos(angle), Math.sin(angle)], Math.sqrt(size(z)));
}

/** A row minus the multiple of another that clears one column. */
function eliminated(
  row: readonly ComplexNumber[],
  pivot: readonly ComplexNumber[],
  column: number,
): ComplexNumber[] {
  const factor = over(row[column], pivot[column]);
  return row.map((entry, j) => {
    const rest = minus(entry, times(factor, pivot[j]));
    return size(rest) <= CANCELLED * size(entry) ? NOUGHT : rest;
  });
}

/** The place of the largest entry, or -1 if all are zero. */
function largest(row: readonly ComplexNumber[]): number {
  return row.reduce((best, entry, j) => (size(entry) > size(row[best] ?? NOUGHT) ? j : best), -1);
}

/** Scales rows against columns, so that entries in very different units do not drown each other. */
function balance(a: ComplexMatrix): void {
  for (let sweep = 0; sweep < 2 * a.length; sweep++) {
    for (const [i, row] of a.entries()) {
      const [across, down] = [row, a.map((other) => other[i])].map((line) =>
        line.reduce((total, entry, j) => (j === i ? total : total + size(entry)), 0),
      );
      const factor = across > 0 && down > 0 ? 2 ** Math.round(Math.log2(across / down) / 2) : 1;
      for (const [j, other] of a.entries())
        [row[j], other[i]] =
          j === i ? [row[j], other[i]] : [scaled(row[j], 1 / factor), scaled(other[i], factor)];
    }
  }
}

/** Replaces QR = A - shift by RQ + shift, with Givens rotations. */
function sweepQr(a: ComplexMatrix, shift: ComplexNumber): void {
  const rotations: [i: number, j: number, c: ComplexNumber, s: ComplexNumber][] = [];
  a.forEach((row, i) => (row[i] = minus(row[i], shift)));
  for (let i = 0; i < a.length; i++) {
    for (let j = i + 1; j < a.length; j++) {
      const [top, bottom] = [a[i], a[j]];
      if (size(bottom[i]) === 0) continue;
      const [c, s] = [top[i], bottom[i]].map((entry) =>
        scaled(entry, 1 / Math.hypot(size(top[i]), size(bottom[i]))),
      );
      a[i] = top.map((entry, k) => plus(times(conjugate(c), entry), times(conjugate(s), bottom[k])));
      a[j] = top.map((entry, k) => (k === i ? NOUGHT : minus(times(c, bottom[k]), times(s, entry))));
      rotations.push([i, j, c, s]);
    }
  }
  for (const [i, j, c, s] of rotations) {
    for (const row of a)
      [row[i], row[j]] = [
        plus(times(row[i], c), times(row[j], s)),
        minus(times(row[j], conjugate(c)), times(row[i], conjugate(s))),
      ];
  }
  a.forEach((row, i) => (row[i] = plus(row[i], shift)));
}

/** The eigenvalue of the last 2 × 2 block that is nearer to its last entry. */
function wilkinsonShift(a: ComplexMatrix): ComplexNumber {
  const [[p, q], [r, s]] = a.slice(-2).map((row) => row.slice(-2));
  const half = scaled(minus(p, s), 0.5);
  const radical = root(plus(times(half, half), times(q, r)));
  const [, far] = [plus(half, radical), minus(half, radical)].sort((x, y) => size(x) - size(y));
  return size(far) === 0 ? s : minus(s, over(times(q, r), far));
}

function eigenvalues(matrix: ComplexMatrix): ComplexNumber[] {
  balance(matrix);
  const found: ComplexNumber[] = [];
  // Slow rates go last and so are found first, before a large shift can round them away.
  const order = [...matrix.keys()].sort((i, j) => size(matrix[j][j]) - size(matrix[i][i]));
  for (let a = order.map((i) => order.map((j) => matrix[i][j])), sweeps = 0; a.length > 0;) {
    const last = a.length - 1;
    const rest = Math.hypot(...a[last].slice(0, last).map(size));
    // A small eigenvalue gets the chance to settle on its own scale, before that of the matrix is accepted.
    const scale = sweeps < 8 ? size(a[last][last]) : Math.hypot(...a.flat().map(size));
    if (rest <= Number.EPSILON * scale) {
      found.push(a[last][last]);
      [a, sweeps] = [a.slice(0, last).map((row) => row.slice(0, last)), 0];
    } else if (++sweeps > MOST_SWEEPS) throw new SolverFailure("the eigenvalues do not converge");
    // An odd shift now and then breaks the symmetry on which cyclic matrices stall.
    else sweepQr(a, sweeps % 10 === 0 ? plus(a[last][last], [0.7 * rest, 0.4 * rest]) : wilkinsonShift(a));
  }
  return found;
}

/**
 * The finite λ for which λ B x = A x has a solution x ≠ 0. B may be singular: each constraint that this implies, however
 * hidden, removes one unknown. If the equations leave x undetermined for every λ, there are none.
 */
export function pencilEigenvalues(a: ComplexMatrix, b: ComplexMatrix): ComplexNumber[] {
  const count = a.length;
  let rows = b.map((row, i) => [...row, ...a[i]]);
  const ordered: ComplexMatrix = [];
  const pivots: number[] = [];
  for (let i = 0; i < count; i++) {
    const [pivot, column] = [rows[i], largest(rows[i].slice(0, count))];
    if (column < 0) {
      const constraint = pivot.slice(count);
      const removed = largest(constraint);
      if (removed < 0) return [];
      const reduced = (from: number): ComplexMatrix =>
        rows
          .toSpliced(i, 1)
          .map((row) => eliminated(row.slice(from, from + count), constraint, removed).toSpliced(removed, 1));
      return pencilEigenvalues(reduced(count), reduced(0));
    }
    rows = rows.map((row, j) => (j === i ? row : eliminated(row, pivot, column)));
    pivots.push(column);
  }
  for (const [i, column] of pivots.entries())
    ordered[column] = rows[i].slice(count).map((entry) => over(entry, rows[i][column]));
  return eigenvalues(ordered);
}
