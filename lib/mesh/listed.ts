// Meshes whose vertices the user lists.
import { InputError } from "../common/errors.js";
import { checkOptions, refuse } from "../common/options.js";
import { buildMesh } from "./build.js";
import { type CellShape, REFERENCE_CELLS } from "./cells.js";
import { type Axis, grid } from "./grid.js";
import type { MeshData } from "./mesh-data.js";

/** A mesh written out in full. */
export interface ListedCells {
  /** The coordinates of each vertex. */
  readonly vertices: readonly (readonly number[])[];
  /** The vertices of each cell, counted from 0, in either orientation. */
  readonly cells: readonly (readonly number[])[];
}

/** The positions of a grid's lines along each axis, in rising order. */
export type GridLines = Readonly<Record<string, readonly number[] | Float64Array>>;

/** Checks a list of equally long lists of numbers, and returns that length. */
function rowLength(
  what: string,
  rows: unknown,
  expected: string,
  isValid: (value: number) => boolean,
): number {
  if (!Array.isArray(rows) || !Array.isArray(rows[0])) refuse(what, `a list of lists of ${expected}`, rows);
  const { length } = rows[0];
  const bad = rows.findIndex(
    (row) => !Array.isArray(row) || row.length !== length || !Array.from(row).every(isValid),
  );
  return bad < 0 ? length : refuse(`${what}[${bad}]`, `a list of ${length} ${expected}`, rows[bad]);
}

export function listedMesh(listed: ListedCells): MeshData {
  checkOptions("a listed mesh", listed, ["vertices", "cells"]);
  const { vertices, cells } = listed;
  const dimension = rowLength("vertices", vertices, "finite numbers", Number.isFinite);
  const isVertex = (vertex: number): boolean =>
    Number.isInteger(vertex) && vertex >= 0 && vertex < vertices.length;
  const size = rowLength("cells", cells, `whole numbers from 0 to ${vertices.length - 1}`, isVertex);
  const shape = (Object.keys(REFERENCE_CELLS) as CellShape[]).find(
    (name) => REFERENCE_CELLS[name].dimension === dimension && REFERENCE_CELLS[name].corners.length === size,
  );
  if (!shape)
    throw new InputError(
      `No cell has ${size} vertices in ${dimension}D. List intervals in 1D, triangles or quadrilaterals in 2D, or tetrahedra in 3D.`,
    );
  return buildMesh({
    shape,
    vertices: Float64Array.from(vertices.flat()),
    cells: Int32Array.from(cells.flat()),
  });
}

/** The axes of the uniform grid with the same ends and as many lines. */
export function axesOfLines(lines: GridLines): readonly Axis[] {
  const entries = Object.entries(lines).map(([name, given]) => {
    const list = Array.isArray(given) || given instanceof Float64Array ? Array.from(given) : [];
    if (list.length < 2 || !list.every((x, k) => Number.isFinite(x) && (k === 0 || x > list[k - 1])))
      refuse(`The lines along ${name}`, "two or more numbers in rising order", given);
    return [name, list] as const;
  });
  const ranges = Object.fromEntries(entries.map(([name, list]) => [name, [list[0], list[list.length - 1]]]));
  return grid(ranges, { cells: entries.map(([, list]) => list.length - 1) }).axes;
}

/** Moves the vertices of that grid's cells onto the lines. */
export function onLines(mesh: MeshData, lines: GridLines): MeshData {
  const vertices = mesh.vertices.map((x, at) => {
    const { name, from, spacing } = mesh.axes[at % mesh.axes.length];
    return lines[name][Math.round((x - from) / spacing)];
  });
  return { ...mesh, vertices };
}
