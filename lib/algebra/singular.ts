/** The inner product of two lists. */
export function inner(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let total = 0;
  for (let k = 0; k < a.length; k++) total += a[k] * b[k];
  return total;
}

/** The Euclidean length of a list. */
export function lengthOf(values: ArrayLike<number>): number {
  return Math.sqrt(inner(values, values));
}

/** A right singular vector, what the matrix makes of it, and the length of that. */
export interface SingularDirection {
  readonly direction: number[];
  readonly image: number[];
  readonly size: number;
}

/** The singular value decomposition of a matrix of few columns, by rotating them until they are orthogonal. */
export function singularDirections(columns: readonly (readonly number[])[]): SingularDirection[] {
  const images = columns.map((column) => [...column]);
  const directions = columns.map((_, j) => columns.map((_, k) => Number(j === k)));
  for (let sweep = 0, hasTurned = true; hasTurned && sweep < 40; sweep++) {
    hasTurned = false;
    for (let j = 0; j < columns.length; j++) {
      for (let k = 0; k < j; k++) {
        const [a, b, c] = [
          inner(images[j], images[j]),
          inner(images[k], images[k]),
          inner(images[j], images[k]),
        ];
        if (!(Math.abs(c) > 1e-14 * Math.sqrt(a * b))) continue;
        hasTurned = true;
        const angle = Math.atan((2 * c) / (a - b)) / 2;
        const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
        for (const lists of [images, directions]) {
          const [first, second] = [lists[j], lists[k]];
          lists[j] = first.map((value, i) => cos * value + sin * second[i]);
          lists[k] = first.map((value, i) => cos * second[i] - sin * value);
        }
      }
    }
  }
  return images.map((image, j) => ({ direction: directions[j], image, size: lengthOf(image) }));
}
