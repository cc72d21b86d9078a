// VTK's kinds of cell, and the order of their nodes.
import { range } from "../../algebra/weights.js";
import type { CellShape } from "../../mesh/cells.js";

type Place = readonly number[];

/** VTK's numbers for cells of degree 1, 2 and any. */
const TYPES: Readonly<Record<CellShape, readonly number[]>> = {
  interval: [3, 21, 68],
  triangle: [5, 22, 69],
  quadrilateral: [9, 28, 70],
  tetrahedron: [10, 24, 71],
};

// prettier-ignore
const [EDGES, FACES] = [
  [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]],
  [[0, 1, 3], [2, 3, 1], [0, 3, 2], [0, 2, 1]],
];

/** Whole barycentric coordinates: the corners, the edges, and then the inside of each face and of the whole, as smaller simplices. */
function simplexNodes(corners: number, degree: number): Place[] {
  const all = range(0, corners - 1);
  if (degree <= 0) return degree < 0 ? [] : [all.map(() => 0)];
  const on = (some: Place, weights: Place): Place => all.map((corner) => weights[some.indexOf(corner)] ?? 0);
  const inside = (some: Place): Place[] =>
    simplexNodes(some.length, degree - some.length).map((node) =>
      on(
        some,
        node.map((weight) => weight + 1),
      ),
    );
  return [
    ...all.map((corner) => on([corner], [degree])),
    ...EDGES.slice(0, (corners * (corners - 1)) / 2).flatMap((edge) =>
      range(1, degree - 1).map((k) => on(edge, [degree - k, k])),
    ),
    ...(corners === 4 ? FACES.flatMap(inside) : []),
    ...(corners > 2 ? inside(all) : []),
  ];
}

function quadrilateralNodes(n: number): Place[] {
  const inner = range(1, n - 1);
  // prettier-ignore
  return [
    [0, 0], [n, 0], [n, n], [0, n],
    ...inner.map((i) => [i, 0]), ...inner.map((j) => [n, j]), ...inner.map((i) => [i, n]), ...inner.map((j) => [0, j]),
    ...inner.flatMap((j) => inner.map((i) => [i, j])),
  ];
}

/** The VTK cell that holds polynomials of a degree, and its nodes in the unit cell, in steps of 1/degree. */
export function vtkCell(shape: CellShape, degree: number): { type: number; nodes: Place[] } {
  const corners = { interval: 2, triangle: 3, tetrahedron: 4 };
  return {
    type: TYPES[shape][Math.min(degree, 3) - 1],
    nodes:
      shape === "quadrilateral"
        ? quadrilateralNodes(degree)
        : simplexNodes(corners[shape], degree).map((node) => node.slice(1)),
  };
}
