/** The kinds of cell. A mesh has only one. */
export type CellShape = "interval" | "triangle" | "quadrilateral" | "tetrahedron";

/** The unit cell of a shape, whose corners are in the order of every cell's. */
export interface ReferenceCell {
  readonly dimension: number;
  readonly corners: readonly (readonly number[])[];
  /** The corners of each side: a point, an edge or a triangle. */
  readonly facets: readonly (readonly number[])[];
  readonly edges: readonly (readonly number[])[];
}

// prettier-ignore
export const REFERENCE_CELLS: Readonly<Record<CellShape, ReferenceCell>> = {
  interval: { dimension: 1, corners: [[0], [1]], facets: [[0], [1]], edges: [[0, 1]] },
  triangle: {
    dimension: 2,
    corners: [[0, 0], [1, 0], [0, 1]],
    facets: [[0, 1], [1, 2], [2, 0]],
    edges: [[0, 1], [1, 2], [2, 0]],
  },
  quadrilateral: {
    dimension: 2,
    corners: [[0, 0], [1, 0], [1, 1], [0, 1]],
    facets: [[0, 1], [1, 2], [2, 3], [3, 0]],
    edges: [[0, 1], [1, 2], [2, 3], [3, 0]],
  },
  tetrahedron: {
    dimension: 3,
    corners: [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]],
    facets: [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]],
    edges: [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]],
  },
};

/** The weight of each corner at a point of the unit cell. They are all positive inside it. */
export function cornerWeights(shape: CellShape, [a, b = 0, c = 0]: readonly number[]): number[] {
  if (shape === "quadrilateral") return [(1 - a) * (1 - b), a * (1 - b), a * b, (1 - a) * b];
  return [1 - a - b - c, a, b, c].slice(0, REFERENCE_CELLS[shape].corners.length);
}
