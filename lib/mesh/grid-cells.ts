import { type CellShape, REFERENCE_CELLS } from "./cells.js";
import { type Axis, wallNames, wallsOf } from "./grid.js";
import type { MeshData } from "./mesh-data.js";

/** How a box is cut into cells. Each lists corners of the box, whose bits say which end of each axis they are at. */
// prettier-ignore
const CUTS = {
  interval: [[0, 1]],
  quadrilateral: [[0, 1, 3, 2]],
  rising: [[1, 3, 0], [2, 0, 3]],
  falling: [[0, 1, 2], [3, 2, 1]],
  // The six paths from the lowest corner to the highest.
  tetrahedron: [[0, 1, 3, 7], [0, 3, 2, 7], [0, 2, 6, 7], [0, 6, 4, 7], [0, 4, 5, 7], [0, 5, 1, 7]],
};

/**
 * The boxes of a grid as cells, with its walls' names: intervals, quadrilaterals or tetrahedra.
 * @param diagonal Cuts the rectangles of a 2D grid into triangles, whose first corner has the right angle.
 */
export function cellsOfGrid(axes: readonly Axis[], diagonal?: "rising" | "falling"): MeshData {
  const dimension = axes.length;
  const whole = (["interval", "quadrilateral", "tetrahedron"] as const)[dimension - 1];
  const shape: CellShape = dimension === 2 && diagonal ? "triangle" : whole;
  const cut = CUTS[dimension === 2 && diagonal ? diagonal : whole];
  const strides = axes.map((_, k) => axes.slice(0, k).reduce((count, { cells }) => count * (cells + 1), 1));
  const vertexCount = strides[dimension - 1] * (axes[dimension - 1].cells + 1);
  const vertices = new Float64Array(dimension * vertexCount);
  axes.forEach(({ from, to, cells }, axis) => {
    for (let at = axis, i = 0; at < vertices.length; i = i === cells ? 0 : i + 1) {
      const x = i === cells ? to : from + ((to - from) * i) / cells;
      for (let k = strides[axis]; k > 0; k--, at += dimension) vertices[at] = x;
    }
  });
  const offsetsOf = (corners: readonly number[]): number[] =>
    corners.map((corner) =>
      strides.reduce((offset, stride, axis) => offset + ((corner >> axis) & 1) * stride, 0),
    );

  /** Repeats some corners over the boxes between two corners of the grid. */
  const repeated = (
    corners: readonly number[],
    low: readonly number[],
    high: readonly number[],
  ): Int32Array => {
    const offsets = Int32Array.from(offsetsOf(corners));
    const result = new Int32Array(
      high.reduce((count, end, axis) => count * (end - low[axis]), offsets.length),
    );
    const [[i0, j0 = 0, k0 = 0], [i1, j1 = 1, k1 = 1], [, row = 0, layer = 0]] = [low, high, strides];
    let at = 0;
    for (let k = k0; k < k1; k++)
      for (let j = j0; j < j1; j++)
        for (let i = i0; i < i1; i++)
          for (let m = 0; m < offsets.length; m++) result[at++] = i + j * row + k * layer + offsets[m];
    return result;
  };
  const [low, high] = [axes.map(() => 0), axes.map(({ cells }) => cells)];
  const sides = cut.flatMap((cell) =>
    REFERENCE_CELLS[shape].facets.map((facet) => facet.map((k) => cell[k])),
  );
  const walls = axes.flatMap((axis, k) =>
    wallsOf(axis, k).map((name): [string, Int32Array] => {
      const end = wallNames(k).indexOf(name);
      const corners = sides.filter((side) => side.every((corner) => ((corner >> k) & 1) === end)).flat();
      const layer = end * (axis.cells - 1);
      return [name, repeated(corners, low.with(k, layer), high.with(k, layer + 1))];
    }),
  );
  const cells = repeated(cut.flat(), low, high);
  return { shape, axes, vertices, cells, walls: new Map(walls), interfaces: new Map(), regions: new Map() };
}
