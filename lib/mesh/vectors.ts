// Arithmetic on points with any number of coordinates.

export type Vector = readonly number[];

export function dot(a: Vector, b: Vector): number {
  let sum = 0;
  for (let k = 0; k < a.length; k++) sum += a[k] * b[k];
  return sum;
}

export const norm = (a: Vector): number => Math.sqrt(dot(a, a));
export const minus = (a: Vector, b: Vector): number[] => a.map((x, k) => x - b[k]);
export const moved = (a: Vector, by: number, along: Vector): number[] => a.map((x, k) => x + by * along[k]);
export const between = (a: Vector, b: Vector, part: number): number[] =>
  a.map((x, k) => x + part * (b[k] - x));
export const cross = (a: Vector, b: Vector): number[] => [
  a[1] * b[2] - a[2] * b[1],
  a[2] * b[0] - a[0] * b[2],
  a[0] * b[1] - a[1] * b[0],
];
export const meanOf = (points: readonly Vector[]): number[] =>
  points[0].map((_, k) => points.reduce((sum, point) => sum + point[k], 0) / points.length);

export function unit(a: Vector): number[] {
  const length = norm(a) || 1;
  return a.map((x) => x / length);
}

/** Visits each list of whole numbers below some counts, the first running fastest. */
export function eachIndex(counts: Vector, visit: (index: Vector) => void): void {
  const index = counts.map(() => 0);
  for (let left = counts.reduce((a, b) => a * b, 1); left > 0; left--) {
    visit(index);
    for (let k = 0; k < counts.length && ++index[k] === counts[k]; k++) index[k] = 0;
  }
}

/** The last point of a line at which a test still holds, given that it holds at the start and fails at the end. */
export function lastHolding(
  from: Vector,
  to: Vector,
  holds: (point: Vector) => boolean,
  halvings = 24,
): Vector {
  let part = 0;
  for (let k = 0, step = 0.5; k < halvings; k++, step /= 2)
    if (holds(between(from, to, part + step))) part += step;
  return between(from, to, part);
}
