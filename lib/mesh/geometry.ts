// Sizes and angles of cells, which count as straight-sided.
import { formatNumber } from "../common/errors.js";
import { REFERENCE_CELLS } from "./cells.js";
import type { Axis } from "./grid.js";
import { cellCount, type MeshData } from "./mesh-data.js";

type Cells = Pick<MeshData, "shape" | "cells" | "vertices">;

/** A point as messages quote it. */
export function formatPoint(point: readonly number[]): string {
  return `(${point.map((x) => formatNumber(x)).join(", ")})`;
}

/** The determinant of the edges from vertex `o` to as many others as there are dimensions. */
export function determinant(v: Float64Array, dimension: number, o: number, a: number, b = 0, c = 0): number {
  if (dimension === 1) return v[a] - v[o];
  const x = v[dimension * o], y = v[dimension * o + 1]; // prettier-ignore
  const ax = v[dimension * a] - x, ay = v[dimension * a + 1] - y; // prettier-ignore
  const bx = v[dimension * b] - x, by = v[dimension * b + 1] - y; // prettier-ignore
  if (dimension === 2) return ax * by - ay * bx;
  const z = v[3 * o + 2], cx = v[3 * c] - x, cy = v[3 * c + 1] - y; // prettier-ignore
  return (
    (v[3 * a + 2] - z) * (bx * cy - by * cx) +
    (v[3 * b + 2] - z) * (cx * ay - cy * ax) +
    (v[3 * c + 2] - z) * (ax * by - ay * bx)
  );
}

/** The length, area or volume of a cell, negative if it is turned inside out. */
export function measureOf({ shape, vertices, cells }: Cells, cell: number): number {
  const { dimension, corners } = REFERENCE_CELLS[shape];
  const at = cell * corners.length;
  if (dimension === 1) return determinant(vertices, 1, cells[at], cells[at + 1]);
  if (dimension === 3)
    return determinant(vertices, 3, cells[at], cells[at + 1], cells[at + 2], cells[at + 3]) / 6;
  const half = determinant(vertices, 2, cells[at], cells[at + 1], cells[at + 2]) / 2;
  return shape === "triangle"
    ? half
    : half + determinant(vertices, 2, cells[at], cells[at + 2], cells[at + 3]) / 2;
}

/** The square of the distance between two vertices. */
export function squaredDistance(vertices: Float64Array, dimension: number, a: number, b: number): number {
  let sum = 0;
  for (let axis = 0; axis < dimension; axis++)
    sum += (vertices[dimension * a + axis] - vertices[dimension * b + axis]) ** 2;
  return sum;
}

/** The mean of some vertices. A coordinate that they share is kept to the last bit. */
export function centreOf(vertices: Float64Array, dimension: number, corners: ArrayLike<number>): number[] {
  const centre: number[] = [];
  for (let axis = 0; axis < dimension; axis++) {
    const first = vertices[dimension * corners[0] + axis];
    let sum = 0;
    for (let k = 1; k < corners.length; k++) sum += vertices[dimension * corners[k] + axis] - first;
    centre.push(first + sum / corners.length);
  }
  return centre;
}

/** The cells whose centres pass a test. */
export function cellsWhere(mesh: Cells, holds: (point: readonly number[]) => unknown): Int32Array {
  const { dimension, corners } = REFERENCE_CELLS[mesh.shape];
  const size = corners.length;
  return new Int32Array(cellCount(mesh))
    .map((_, cell) => cell)
    .filter((cell) =>
      holds(centreOf(mesh.vertices, dimension, mesh.cells.subarray(cell * size, (cell + 1) * size))),
    );
}

/** The axes with `factor` times as many cells along each. */
export function scaledAxes(axes: readonly Axis[], factor: number): Axis[] {
  return axes.map((axis) => {
    const spacing = axis.spacing / factor;
    return { ...axis, spacing, cells: Math.max(1, Math.round((axis.to - axis.from) / spacing)) };
  });
}

/** The axes stretched or shrunk to the box around some vertices. */
export function fittedAxes(axes: readonly Axis[], vertices: Float64Array): Axis[] {
  return axes.map((axis, k) => {
    let [from, to] = [Infinity, -Infinity];
    for (let at = k; at < vertices.length; at += axes.length) {
      from = Math.min(from, vertices[at]);
      to = Math.max(to, vertices[at]);
    }
    return { ...axis, from, to, cells: Math.max(1, Math.round((to - from) / axis.spacing)) };
  });
}

/** The angle between two vectors. */
function angleBetween(a: readonly number[], b: readonly number[]): number {
  const [ax, ay, az = 0] = a;
  const [bx, by, bz = 0] = b;
  return Math.atan2(
    Math.hypot(ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx),
    ax * bx + ay * by + az * bz,
  );
}

/** The least angle in degrees between two sides of a cell: edges in 2D and faces in 3D. Intervals have 180. */
export function leastAngleOf({ shape, vertices, cells }: Cells): number {
  const { dimension, corners, edges } = REFERENCE_CELLS[shape];
  const axes = [0, 1, 2].slice(0, dimension);
  const size = corners.length;
  let least = Math.PI;
  for (let at = 0; at < cells.length && dimension > 1; at += size) {
    const edge = (from: number, to: number): number[] =>
      axes.map(
        (axis) => vertices[dimension * cells[at + to] + axis] - vertices[dimension * cells[at + from] + axis],
      );
    for (const [from, to] of edges) {
      const along = edge(from, to);
      const normal = (side: number[]): number[] =>
        axes.map((k) => along[(k + 1) % 3] * side[(k + 2) % 3] - along[(k + 2) % 3] * side[(k + 1) % 3]);
      const [a, b] =
        dimension === 2
          ? [along, edge(from, (from + size - 1) % size)]
          : [0, 1, 2, 3].filter((k) => k !== from && k !== to).map((k) => normal(edge(from, k)));
      least = Math.min(least, angleBetween(a, b));
    }
  }
  return (least * 180) / Math.PI;
}
