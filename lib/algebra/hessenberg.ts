// Eigenvalues and eigenvectors of the small real matrices that Arnoldi's method makes.
import type { ComplexNumber } from "./pencil.js";
import { SolverFailure } from "./sparse.js";

const MOST_SWEEPS = 60;

type Matrix = readonly ArrayLike<number>[];

/** The root of [[a, b], [c, d]] that is nearer to d. */
function wilkinsonShift([a, b, c, d]: readonly ComplexNumber[]): ComplexNumber {
  const half = [(a[0] - d[0]) / 2, (a[1] - d[1]) / 2];
  const square = [
    half[0] ** 2 - half[1] ** 2 + b[0] * c[0] - b[1] * c[1],
    2 * half[0] * half[1] + b[0] * c[1] + b[1] * c[0],
  ];
  const [size, angle] = [Math.sqrt(Math.hypot(...square)), Math.atan2(square[1], square[0]) / 2];
  const root = [size * Math.cos(angle), size * Math.sin(angle)];
  const sign = root[0] * half[0] + root[1] * half[1] > 0 ? -1 : 1;
  return [d[0] + half[0] + sign * root[0], d[1] + half[1] + sign * root[1]];
}

/** The eigenvalues of an upper Hessenberg matrix, by shifted QR sweeps in complex arithmetic. */
export function hessenbergEigenvalues(matrix: Matrix): ComplexNumber[] {
  const re = matrix.map((row) => Float64Array.from(row));
  const im = matrix.map(() => new Float64Array(matrix.length));
  const size = (i: number, j: number): number => Math.abs(re[i][j]) + Math.abs(im[i][j]);
  const entry = (i: number, j: number): ComplexNumber => [re[i][j], im[i][j]];
  /** Turns two entries by the rotation [[conj c, conj s], [-s, c]], or with a sign of -1 by its conjugate. */
  const turn = (
    rotation: readonly number[],
    sign: number,
    i: number,
    j: number,
    k: number,
    l: number,
  ): void => {
    const [cr, ci, sr, si] = [rotation[0], sign * rotation[1], rotation[2], sign * rotation[3]];
    const [ar, ai, br, bi] = [re[i][j], im[i][j], re[k][l], im[k][l]];
    re[i][j] = cr * ar + ci * ai + sr * br + si * bi;
    im[i][j] = cr * ai - ci * ar + sr * bi - si * br;
    re[k][l] = cr * br - ci * bi - sr * ar + si * ai;
    im[k][l] = cr * bi + ci * br - sr * ai - si * ar;
  };
  const sweep = (first: number, last: number, [a, b]: ComplexNumber): void => {
    const shift = (sign: number): void => {
      for (let i = first; i <= last; i++) [re[i][i], im[i][i]] = [re[i][i] + sign * a, im[i][i] + sign * b];
    };
    shift(-1);
    const rotations: number[][] = [];
    for (let i = first; i < last; i++) {
      const column = [...entry(i, i), ...entry(i + 1, i)];
      const length = Math.hypot(...column);
      rotations[i] = length > 0 ? column.map((part) => part / length) : [1, 0, 0, 0];
      for (let j = i; j <= last; j++) turn(rotations[i], 1, i, j, i + 1, j);
    }
    for (let j = first; j < last; j++)
      for (let i = first; i <= j + 1; i++) turn(rotations[j], -1, i, j, i, j + 1);
    shift(1);
  };
  const found: ComplexNumber[] = [];
  for (let last = matrix.length - 1, sweeps = 0; last >= 0;) {
    let first = last;
    while (
      first > 0 &&
      size(first, first - 1) > Number.EPSILON * (size(first, first) + size(first - 1, first - 1))
    )
      first--;
    if (first === last) {
      found.push(entry(last, last));
      [last, sweeps] = [last - 1, 0];
    } else if (++sweeps > MOST_SWEEPS) throw new SolverFailure("the eigenvalues do not converge");
    // An odd shift now and then breaks the symmetry on which cyclic matrices stall.
    else if (sweeps % 10 === 0)
      sweep(first, last, [re[last][last] + 0.7 * size(last, last - 1), 0.4 * size(last, last - 1)]);
    else {
      const corner = [last - 1, last].flatMap((i) => [entry(i, last - 1), entry(i, last)]);
      sweep(first, last, wilkinsonShift(corner));
    }
  }
  return found;
}

/**
 * The eigenvector of length one for a known eigenvalue, by inverse iteration, as real and imaginary parts.
 * For a repeated eigenvalue, different starts give different vectors.
 */
export function eigenvectorOf(
  matrix: Matrix,
  [a, b]: ComplexNumber,
  start: ArrayLike<number>,
): Float64Array[] {
  const count = matrix.length;
  // The shift misses by more than the copies of a repeated eigenvalue differ.
  const miss = 1e-9 * Math.hypot(a, b) + 1e-100;
  let [x, y] = [Float64Array.from(start), new Float64Array(count)];
  for (let round = 0; round < 2; round++) {
    const re = matrix.map((row, i) => Float64Array.of(...Array.from(row), x[i]));
    const im = matrix.map((_, i) => new Float64Array(count + 1).fill(y[i], count));
    for (let i = 0; i < count; i++) [re[i][i], im[i][i]] = [re[i][i] - a - miss, -b];
    const ratio = (p: number, q: number, k: number): ComplexNumber => {
      const square = re[k][k] ** 2 + im[k][k] ** 2;
      return [(p * re[k][k] + q * im[k][k]) / square, (q * re[k][k] - p * im[k][k]) / square];
    };
    for (let k = 0; k < count; k++) {
      const size = (i: number): number => Math.abs(re[i][k]) + Math.abs(im[i][k]);
      for (let i = k + 1; i < count; i++) {
        if (size(i) === 0) continue;
        if (size(i) > size(k)) [re[i], re[k], im[i], im[k]] = [re[k], re[i], im[k], im[i]];
        const [p, q] = ratio(re[i][k], im[i][k], k);
        for (let j = k; j <= count; j++) {
          re[i][j] -= p * re[k][j] - q * im[k][j];
          im[i][j] -= p * im[k][j] + q * re[k][j];
        }
      }
      if (size(k) === 0) re[k][k] = miss;
    }
    for (let i = count - 1; i >= 0; i--) {
      let [p, q] = [re[i][count], im[i][count]];
      for (let j = i + 1; j < count; j++) {
        p -= re[i][j] * x[j] - im[i][j] * y[j];
        q -= re[i][j] * y[j] + im[i][j] * x[j];
      }
      [x[i], y[i]] = ratio(p, q, i);
    }
    const length = Math.hypot(...x, ...y);
    [x, y] = [x.map((part) => part / length), y.map((part) => part / length)];
  }
  return [x, y];
}
