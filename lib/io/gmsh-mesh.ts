// From the elements of a Gmsh file to a mesh.
import { InputError } from "../common/errors.js";
import { buildMesh } from "../mesh/build.js";
import { type CellShape, REFERENCE_CELLS } from "../mesh/cells.js";
import { centreOf, determinant, squaredDistance } from "../mesh/geometry.js";
import { withInterfaces } from "../mesh/labels.js";
import { checkCellCount, type MeshData } from "../mesh/mesh-data.js";
import { freeName, isPartName, mapLists, NamedLists } from "../mesh/names.js";
import { tetrahedraOf, trianglesOf } from "./gmsh-elements.js";
import type { Element, GmshFile } from "./gmsh-file.js";

/** A mesh is flat, or an edge straight, if it strays less than this in units of its length. */
const STRAIGHT = 1e-7;

/** A name for each physical group of some elements, which equation text can use. Groups of one name are one. */
function groupNames(
  elements: readonly Element[],
  given: ReadonlyMap<number, string>,
  kind: string,
): Map<number, string> {
  const tags = [...new Set(elements.flatMap(({ groups }) => groups))].sort((a, b) => a - b);
  const isUsable = (name: string): boolean =>
    isPartName(name) && !(kind === "region" && /^[xyzt]$/.test(name));
  const names = new Map([...given.values()].filter(isUsable).map((name) => [name, name]));
  return new Map(
    tags.map((tag) => {
      const written = given.get(tag) ?? "";
      const word = written.replace(/[^\p{L}\p{M}\d]+/gu, "_").replace(/^_|_$/g, "") || String(tag);
      const usable = isUsable(word) ? word : /^\d/.test(word) ? kind + word : `${kind}_${word}`;
      const key = written || `"${tag}`;
      if (!names.has(key))
        names.set(
          key,
          freeName(usable, (name) => [...names.values()].includes(name)),
        );
      return [tag, names.get(key) as string];
    }),
  );
}

/** Version 2.2 lists an element once for each of its groups. */
function withoutRepeats(elements: readonly Element[]): Element[] {
  const distinct: Element[] = [];
  const byLowest = new Map<number, number[]>();
  for (const element of elements) {
    const { nodes, kind, groups } = element;
    const lowest = Math.min(...nodes);
    const near = byLowest.get(lowest) ?? [];
    const holdsAll = (some: readonly number[], others: readonly number[]): boolean =>
      others.every((node) => some.includes(node));
    const twin = near.find(
      (k) =>
        distinct[k].kind === kind && holdsAll(nodes, distinct[k].nodes) && holdsAll(distinct[k].nodes, nodes),
    );
    if (twin !== undefined)
      distinct[twin] = { ...distinct[twin], groups: [...distinct[twin].groups, ...groups] };
    else near.push(distinct.push(element) - 1);
    byLowest.set(lowest, near);
  }
  return distinct;
}

/** Drops the coordinates that cells of this dimension do not need, which must be constant. */
function flattened(
  coordinates: readonly number[],
  cells: readonly Element[],
  dimension: number,
): Float64Array {
  const spans = [0, 1, 2].map((axis) => {
    let [least, most] = [Infinity, -Infinity];
    for (const { nodes } of cells)
      for (const node of nodes) {
        least = Math.min(least, coordinates[3 * node + axis]);
        most = Math.max(most, coordinates[3 * node + axis]);
      }
    return most - least;
  });
  if (spans.slice(dimension).some((span) => span > STRAIGHT * Math.max(...spans))) {
    const [found, missing] =
      dimension === 1
        ? ["lines, which are not along x", "Surface"]
        : ["surfaces, on which z is not constant", "Volume"];
    throw new InputError(
      `It holds only ${found}. Mesh it with gmsh -${dimension + 1}, and if it has physical groups, add a Physical ${missing}: Gmsh saves no other elements.`,
    );
  }
  return Float64Array.from(coordinates.filter((_, at) => at % 3 < dimension));
}

/** Cuts a quadrilateral along its shorter diagonal, unless that lies outside it. */
function halvesOf(vertices: Float64Array, [a, b, c, d]: readonly number[]): number[] {
  const length = (p: number, q: number, left: number, right: number): number =>
    Math.sign(determinant(vertices, 2, p, q, left)) * Math.sign(determinant(vertices, 2, p, q, right)) < 0
      ? squaredDistance(vertices, 2, p, q)
      : Infinity;
  return length(a, c, b, d) <= length(b, d, a, c) ? [a, b, c, a, c, d] : [a, b, d, b, c, d];
}

/** The edges whose middle node is off the straight line. */
function arcsOf(cells: readonly Element[], vertices: Float64Array, dimension: number): MeshData["arcs"] {
  const [edges, midpoints]: number[][] = [[], []];
  const isSeen = new Uint8Array(vertices.length / dimension);
  for (const { kind, nodes } of cells) {
    kind.edges.forEach(([i, j], k) => {
      const middle = nodes[kind.corners + k];
      if (isSeen[middle]) return;
      isSeen[middle] = 1;
      const [from, to, point] = [nodes[i], nodes[j], middle].map((node) =>
        centreOf(vertices, dimension, [node]),
      );
      const square = squaredDistance(vertices, dimension, nodes[i], nodes[j]);
      const along =
        point.reduce((sum, x, axis) => sum + (x - from[axis]) * (to[axis] - from[axis]), 0) / square;
      const aside = Math.hypot(...point.map((x, axis) => x - from[axis] - along * (to[axis] - from[axis])));
      if (!(aside > STRAIGHT * Math.sqrt(square))) return;
      edges.push(nodes[i], nodes[j]);
      midpoints.push(...point);
    });
  }
  return { edges: Int32Array.from(edges), midpoints: Float64Array.from(midpoints) };
}

/** The elements of the highest dimension are the cells, and those just below name the facets. */
export function meshOfFile({ coordinates, elements, names }: GmshFile): MeshData {
  const dimension = elements.reduce((most, { kind }) => Math.max(most, kind.dimension), 0);
  if (dimension === 0) throw new InputError("It holds only points. Mesh it with gmsh -2 or gmsh -3.");
  const solids = withoutRepeats(elements.filter(({ kind }) => kind.dimension === dimension));
  const sides = elements.filter(({ kind }) => kind.dimension === dimension - 1);
  const vertices = flattened(coordinates, solids, dimension);
  const simplex = (["interval", "triangle", "tetrahedron"] as const)[dimension - 1];
  const shape: CellShape =
    dimension === 2 && solids.every(({ kind }) => kind.corners === 4) ? "quadrilateral" : simplex;
  const size = REFERENCE_CELLS[shape].corners.length;

  const [regionNames, facetNames] = [
    groupNames(solids, names[dimension], "region"),
    groupNames(sides, names[dimension - 1], "boundary"),
  ];
  const [regions, facets] = [regionNames, facetNames].map(
    (all) => new NamedLists([...all.values()].map((name) => [name, []])),
  );
  const [cells, tags]: number[][] = [[], []];
  for (const { tag, kind, nodes, groups } of solids) {
    const corners = nodes.slice(0, kind.corners);
    cells.push(
      ...(corners.length === size
        ? corners
        : dimension === 2
          ? halvesOf(vertices, corners)
          : tetrahedraOf(kind, corners)),
    );
    while (size * tags.length < cells.length) {
      for (const group of groups) regions.add(regionNames.get(group) as string, [tags.length]);
      tags.push(tag);
    }
  }
  checkCellCount(tags.length, "Use a coarser mesh.");
  for (const { kind, nodes, groups } of sides)
    for (const group of groups)
      facets.add(facetNames.get(group) as string, trianglesOf(nodes.slice(0, kind.corners)));
  return withInterfaces(
    buildMesh({
      shape,
      vertices,
      cells: Int32Array.from(cells),
      facets: facets.finish(),
      regions: mapLists(regions.finish(), (list) => list.filter((cell, k) => cell !== list[k - 1])),
      arcs: arcsOf(solids, vertices, dimension),
      describeCell: (cell) => `Element ${tags[cell]}`,
    }),
  );
}
