import { SparseBuilder } from "#lib/algebra/sparse";

/** A matrix from a function that adds the entries of each row. */
export function byRows(size, fill) {
  const builder = new SparseBuilder(size);
  for (let row = 0; row < size; row++) {
    fill(row, (column, value) => builder.add(column, value));
    builder.endRow();
  }
  return builder.finish();
}

/** A stencil of [dx, dy, weight] on a square of nodes. Those on the walls have rows of the identity. */
export function stencilMatrix(side, stencil) {
  return byRows(side * side, (row, add) => {
    const isWall = [row % side, Math.floor(row / side)].some((i) => i === 0 || i === side - 1);
    for (const [dx, dy, weight] of isWall ? [[0, 0, 1]] : stencil) add(row + dx + side * dy, weight);
  });
}

/** The stencil of mass u - laplace(u) + drift u_x, with a spacing of one. */
export const diffusion = (mass = 0, drift = 0) => [
  [0, 0, 4 + mass], [-1, 0, -1 - drift / 2], [1, 0, -1 + drift / 2], [0, -1, -1], [0, 1, -1],
]; // prettier-ignore

/** Bilinear elements for a diffusion that is `ratio` times stronger along a direction than across it. */
export function anisotropic(ratio, angle) {
  const [c, s] = [Math.cos(angle), Math.sin(angle)];
  const [xx, yy, xy] = [ratio * c * c + s * s, ratio * s * s + c * c, (ratio - 1) * c * s];
  const [stiff, mass] = [(d) => (d ? -1 : 2), (d) => (d ? 1 / 6 : 2 / 3)];
  return [-1, 0, 1].flatMap((dx) =>
    [-1, 0, 1].map((dy) => [
      dx,
      dy,
      xx * stiff(dx) * mass(dy) + yy * mass(dx) * stiff(dy) - (xy * dx * dy) / 2,
    ]),
  );
}

/** A saddle point: a matrix, and one constraint with no diagonal on every third pair of neighbouring unknowns. */
export function saddle({ rows, starts, columns, values }) {
  const constraints = Math.floor(rows / 3);
  return byRows(rows + constraints, (row, add) => {
    if (row >= rows) return [1, -1].forEach((sign, k) => add(3 * (row - rows) + k, sign));
    for (let k = starts[row]; k < starts[row + 1]; k++) add(columns[k], values[k]);
    if (row % 3 < 2 && row < 3 * constraints) add(rows + Math.floor(row / 3), row % 3 ? -1 : 1);
  });
}

/** The same system with its unknowns numbered at random. */
export function shuffled({ rows, starts, columns, values }, random) {
  const keys = Array.from({ length: rows }, random);
  const order = [...keys.keys()].sort((a, b) => keys[a] - keys[b]);
  const positions = new Int32Array(rows);
  order.forEach((old, position) => (positions[old] = position));
  return byRows(rows, (row, add) => {
    for (let k = starts[order[row]]; k < starts[order[row] + 1]; k++) add(positions[columns[k]], values[k]);
  });
}
