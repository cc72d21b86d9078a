/**
 * An upper bound, usually tight, on the rightmost eigenvalue of a small matrix with no negative entry off its
 * diagonal. That eigenvalue is real, and s exceeds it exactly when elimination on sI - A has positive pivots.
 */
export function perronRoot(matrix: readonly (readonly number[])[]): number {
  let low = Math.max(...matrix.map((row, i) => row[i]));
  let high = Math.max(...matrix.map((row) => row.reduce((a, b) => a + b)));
  if (!Number.isFinite(high)) return high;
  const exceeds = (s: number): boolean => {
    const rows = matrix.map((row, i) => row.map((entry, j) => (i === j ? s : 0) - entry));
    return rows.every((pivotRow, k) => {
      for (const row of rows.slice(k + 1)) {
        const factor = row[k] / pivotRow[k];
        for (let j = k; j < row.length; j++) row[j] -= factor * pivotRow[j];
      }
      return pivotRow[k] > 0;
    });
  };
  for (let round = 0; round < 200 && high - low > 1e-6 * Math.max(Math.abs(high), Math.abs(low)); round++) {
    const middle = (low + high) / 2;
    if (exceeds(middle)) high = middle;
    else low = middle;
  }
  return high;
}
