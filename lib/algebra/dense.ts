// Small square matrices, stored row by row.

/** Inverts in place by Gauss-Jordan elimination, and says whether the matrix was regular. */
export function invertDense(matrix: Float64Array, size: number): boolean {
  const swaps = new Int32Array(size);
  const swap = (a: number, b: number, stride: number): void => {
    for (let k = 0; a !== b && k < size; k++) {
      const kept = matrix[a + k * stride];
      matrix[a + k * stride] = matrix[b + k * stride];
      matrix[b + k * stride] = kept;
    }
  };
  for (let k = 0; k < size; k++) {
    swaps[k] = k;
    for (let i = k + 1; i < size; i++)
      if (Math.abs(matrix[i * size + k]) > Math.abs(matrix[swaps[k] * size + k])) swaps[k] = i;
    swap(k * size, swaps[k] * size, 1);
    const inverse = 1 / matrix[k * size + k];
    if (!Number.isFinite(inverse)) return false;
    matrix[k * size + k] = 1;
    for (let j = 0; j < size; j++) matrix[k * size + j] *= inverse;
    for (let i = 0; i < size; i++) {
      if (i === k) continue;
      const factor = matrix[i * size + k];
      matrix[i * size + k] = 0;
      for (let j = 0; j < size; j++) matrix[i * size + j] -= factor * matrix[k * size + j];
    }
  }
  for (let k = size - 1; k >= 0; k--) swap(k, swaps[k], size);
  return true;
}

/** The product of two matrices. */
export function multiplyDense(a: Float64Array, b: Float64Array, size: number): Float64Array {
  const product = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    for (let k = 0; k < size; k++) {
      const factor = a[i * size + k];
      for (let j = 0; factor !== 0 && j < size; j++) product[i * size + j] += factor * b[k * size + j];
    }
  }
  return product;
}

/**
 * exp(A/2) - I and exp(A) - I, by scaling and squaring. Leaving out the identity keeps the digits of slow modes when
 * fast ones call for many squarings.
 */
export function exponentialsLessIdentity(
  matrix: Float64Array,
  size: number,
): [half: Float64Array, whole: Float64Array] {
  const norm = size * matrix.reduce((most, entry) => Math.max(most, Math.abs(entry)), 0);
  const squarings = Math.min(200, Math.max(1, Math.ceil(Math.log2(norm)) + 4));
  const scaled = matrix.map((entry) => entry / 2 ** squarings);
  let whole: Float64Array = new Float64Array(size * size);
  for (let k = 8; k >= 1; k--)
    whole = multiplyDense(scaled, whole, size).map((entry, at) => (entry + scaled[at]) / k);
  let half = whole;
  for (let k = 0; k < squarings; k++) {
    const root = (half = whole);
    whole = multiplyDense(root, root, size).map((entry, at) => entry + 2 * root[at]);
  }
  return [half, whole];
}
