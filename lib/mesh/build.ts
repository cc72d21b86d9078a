// Checks and finishes a mesh from any source.
import { InputError } from "../common/errors.js";
import { REFERENCE_CELLS } from "./cells.js";
import { centreOf, determinant, fittedAxes, measureOf, squaredDistance, formatPoint } from "./geometry.js";
import { type Axis, wallNames } from "./grid.js";
import { cellCount, type MeshData } from "./mesh-data.js";
import { DEFAULT_WALL, freeName, mapLists, NamedLists } from "./names.js";
import { facetsOf, facetVertices } from "./topology.js";

/** A mesh as it comes: cells in either orientation, spare vertices, and facets that may be outer or inner. */
export interface Draft extends Pick<MeshData, "shape" | "vertices" | "cells" | "arcs"> {
  /** By name, the vertices of each facet in turn. */
  readonly facets?: ReadonlyMap<string, Int32Array>;
  readonly regions?: MeshData["regions"];
  /** How messages call a cell, at the start of a sentence. */
  readonly describeCell?: (cell: number) => string;
}

type Cells = Pick<MeshData, "shape" | "vertices" | "cells">;

/** A cell is flat if its measure is less than this, in units of its longest edge. */
const FLAT = 1e-13;
/** How many cells fill a box of their width. */
const CELLS_PER_BOX = { interval: 1, triangle: 2, quadrilateral: 1, tetrahedron: 6 };
/** For each facet, whether its corners are listed against the orientation of the cell. */
const IS_REVERSED = {
  interval: [1, 0],
  triangle: [0, 0, 0],
  quadrilateral: [0, 0, 0, 0],
  tetrahedron: [1, 0, 1, 0],
};

/** What is wrong with a cell, if anything: it must be positively oriented, not flat, and convex. */
export function flawOf(mesh: Cells, cell: number): string | undefined {
  const { shape, vertices, cells } = mesh;
  const { dimension, corners, edges } = REFERENCE_CELLS[shape];
  const at = cell * corners.length;
  let longest = 0;
  for (const edge of edges)
    longest = Math.max(
      longest,
      squaredDistance(vertices, dimension, cells[at + edge[0]], cells[at + edge[1]]),
    );
  const least = FLAT * Math.sqrt(longest) ** dimension;
  if (!(measureOf(mesh, cell) > least)) return `has no ${["length", "area", "volume"][dimension - 1]}`;
  for (let k = 0; k < 4 && shape === "quadrilateral"; k++)
    if (
      !(determinant(vertices, 2, cells[at + k], cells[at + ((k + 1) % 4)], cells[at + ((k + 3) % 4)]) > least)
    )
      return "is not convex";
  return undefined;
}

function refuseCell(draft: Draft, cell: number, flaw: string): never {
  const { dimension, corners } = REFERENCE_CELLS[draft.shape];
  const own = draft.cells.subarray(cell * corners.length, (cell + 1) * corners.length);
  const place = formatPoint(centreOf(draft.vertices, dimension, own));
  throw new InputError(
    `${draft.describeCell?.(cell) ?? `Cell ${cell}`}, at ${place}, ${flaw}. Mend the mesh there.`,
  );
}

/** Refuses cells that lie on the same side of a facet: copies, folds, or three that meet. */
function checkOverlaps(mesh: Cells, draft: Draft): void {
  const { numbers, count, perCell } = facetsOf(mesh);
  const { corners, facets } = REFERENCE_CELLS[mesh.shape];
  const sidesTaken = new Uint8Array(count);
  for (let slot = 0; slot < numbers.length; slot++) {
    const cell = Math.floor(slot / perCell);
    const facet = facets[slot % perCell];
    let side = IS_REVERSED[mesh.shape][slot % perCell];
    for (let i = 0; i < facet.length; i++)
      for (let j = 0; j < i; j++)
        if (mesh.cells[cell * corners.length + facet[j]] > mesh.cells[cell * corners.length + facet[i]])
          side ^= 1;
    if (sidesTaken[numbers[slot]] & (1 << side)) refuseCell(draft, cell, "overlaps its neighbour");
    sidesTaken[numbers[slot]] |= 1 << side;
  }
}

/** Names outer facets as a grid would, if some lie on each side of the bounding box. */
function boxNames(mesh: Cells, axes: readonly Axis[], slots: readonly number[]): (string | undefined)[] {
  const sides = axes.flatMap(({ from, to }, axis) =>
    [from, to].map((x, end) => ({ axis, x, slack: 1e-9 * (to - from), name: wallNames(axis)[end] })),
  );
  const names = slots.map((slot) => {
    const corners = facetVertices(mesh, slot);
    return sides.find(({ axis, x, slack }) =>
      corners.every((vertex) => Math.abs(mesh.vertices[axes.length * vertex + axis] - x) <= slack),
    )?.name;
  });
  return sides.every(({ name }) => names.includes(name)) ? names : [];
}

function sortFacets(
  mesh: Cells,
  axes: readonly Axis[],
  listed: ReadonlyMap<string, Int32Array>,
  isTaken: (name: string) => boolean,
): Pick<MeshData, "walls" | "interfaces"> {
  const facets = facetsOf(mesh);
  const [walls, interfaces] = [new NamedLists(), new NamedLists()];
  const isNamed = new Uint8Array(facets.count);
  for (const [name, vertices] of listed) {
    const numbers = new Set<number>();
    for (let at = 0; at < vertices.length; at += axes.length)
      numbers.add(facets.find(vertices.subarray(at, at + axes.length)));
    if (numbers.has(-1))
      throw new InputError(
        `The boundary "${name}" has a part that is no side of any cell. Make the cells follow it.`,
      );
    const hasOuter = [...numbers].some((facet) => facets.second[facet] < 0);
    const innerName = hasOuter ? freeName(`${name}_inner`, isTaken) : name;
    for (const facet of numbers) {
      const corners = facetVertices(mesh, facets.first[facet]);
      if (facets.second[facet] < 0) walls.add(name, corners);
      else interfaces.add(innerName, corners);
      isNamed[facet] = 1;
    }
  }
  const unnamed = [...facets.first.filter((_, facet) => facets.second[facet] < 0 && !isNamed[facet])];
  const names = walls.finish().size === 0 ? boxNames(mesh, axes, unnamed) : [];
  unnamed.forEach((slot, k) =>
    walls.add(freeName(names[k] ?? DEFAULT_WALL, isTaken), facetVertices(mesh, slot)),
  );
  return { walls: walls.finish(), interfaces: interfaces.finish() };
}

/** Turns cells the right way, refuses bad ones, drops unused vertices, and gives every outer facet a name. */
export function buildMesh(draft: Draft): MeshData {
  const { shape, facets = new Map<string, Int32Array>(), regions = new Map() } = draft;
  const { dimension, corners } = REFERENCE_CELLS[shape];
  const numbers = new Int32Array(draft.vertices.length / dimension).fill(-1);
  for (const vertex of draft.cells) numbers[vertex] = 0;
  let used = 0;
  for (let vertex = 0; vertex < numbers.length; vertex++) if (numbers[vertex] === 0) numbers[vertex] = used++;
  const renumbered = (list: Int32Array): Int32Array => list.map((vertex) => numbers[vertex]);
  const vertices = draft.vertices.filter((_, at) => numbers[Math.floor(at / dimension)] >= 0);
  const mesh = { shape, vertices, cells: renumbered(draft.cells) };
  let total = 0;
  for (let cell = 0; cell < cellCount(mesh); cell++) {
    const measure = measureOf(mesh, cell);
    const [start, end] = [cell * corners.length, (cell + 1) * corners.length];
    if (measure < 0) mesh.cells.subarray(shape === "quadrilateral" ? start + 1 : end - 2, end).reverse();
    const flaw = flawOf(mesh, cell);
    if (flaw) refuseCell(draft, cell, flaw);
    total += Math.abs(measure);
  }
  checkOverlaps(mesh, draft);
  const spacing = ((total * CELLS_PER_BOX[shape]) / cellCount(mesh)) ** (1 / dimension);
  const unfitted = { from: 0, to: 0, cells: 0, spacing, periodic: false, curvature: 0 };
  const axes = fittedAxes(
    ["x", "y", "z"].slice(0, dimension).map((name) => ({ name, ...unfitted })),
    vertices,
  );
  const listed = mapLists(facets, renumbered);
  const arcs = draft.arcs?.edges.length ? { ...draft.arcs, edges: renumbered(draft.arcs.edges) } : undefined;
  return { ...mesh, axes, regions, arcs, ...sortFacets(mesh, axes, listed, (name) => facets.has(name)) };
}
