// Uniform refinement: every edge is halved.
import { Bulges, checkNewCells } from "./arcs.js";
import { REFERENCE_CELLS } from "./cells.js";
import { fittedAxes, scaledAxes, squaredDistance } from "./geometry.js";
import { cellCount, type MeshData } from "./mesh-data.js";
import { mapLists } from "./names.js";
import { onSurfaces } from "./surfaces.js";
import { edgesOf } from "./topology.js";

/** The children of a cell, by its corners, then the middles of its edges, then its centre. */
// prettier-ignore
const CHILDREN = {
  interval: [0, 2,  2, 1],
  triangle: [0, 3, 5,  3, 1, 4,  5, 4, 2,  4, 5, 3],
  quadrilateral: [0, 4, 8, 7,  4, 1, 5, 8,  8, 5, 2, 6,  7, 8, 6, 3],
  tetrahedron: [0, 4, 5, 6,  4, 1, 7, 8,  5, 7, 2, 9,  6, 8, 9, 3],
};

/** The octahedron left in a tetrahedron, cut along each of its diagonals. The shortest keeps the quality (Zhang 1995). */
// prettier-ignore
const CORES = [
  [4, 9, 5, 6,  4, 9, 6, 8,  4, 9, 8, 7,  4, 9, 7, 5],
  [5, 8, 6, 4,  5, 8, 9, 6,  5, 8, 7, 9,  5, 8, 4, 7],
  [6, 7, 4, 5,  6, 7, 5, 9,  6, 7, 9, 8,  6, 7, 8, 4],
];

/** Makes the new edges between the middles of a tetrahedron's edges follow its quadratic map. */
function bendInnerEdges(bulges: Bulges, nodes: Int32Array, [from, to]: readonly number[]): void {
  const { edges } = REFERENCE_CELLS.tetrahedron;
  if (!edges.some(([a, b]) => bulges.has(nodes[a], nodes[b]))) return;
  for (let i = 0; i < 6; i++) {
    for (let j = i + 1; j < 6; j++) {
      // Of the three pairs of opposite edges, only the core's is joined.
      if (i + j === 5 && (4 + i !== from || 4 + j !== to)) continue;
      const step = (corner: number): number =>
        (Number(edges[j].includes(corner)) - Number(edges[i].includes(corner))) / 2;
      bulges.blend(
        nodes[4 + i],
        nodes[4 + j],
        edges.map(([a, b]) => [-step(a) * step(b), nodes[a], nodes[b]]),
      );
    }
  }
}

/** Cuts each cell into 2, 4 or 8. Old vertices keep their numbers, and the children of a cell follow each other. */
export function subdivide(mesh: MeshData): MeshData {
  const { shape } = mesh;
  const { dimension, corners, edges: ends } = REFERENCE_CELLS[shape];
  const edges = edgesOf(mesh);
  const [size, count, children] = [corners.length, cellCount(mesh), 2 ** dimension];
  const old = mesh.vertices.length / dimension;
  const vertices = new Float64Array(
    dimension * (old + edges.count + (shape === "quadrilateral" ? count : 0)),
  );
  vertices.set(mesh.vertices);
  const bulges = new Bulges(mesh, vertices);
  edges.first.forEach((slot, edge) => {
    const [start, [a, b]] = [size * Math.floor(slot / ends.length), ends[slot % ends.length]];
    bulges.halve(mesh.cells[start + a], mesh.cells[start + b], old + edge);
  });

  const cells = new Int32Array(children * mesh.cells.length);
  const nodes = new Int32Array(size + ends.length + 1);
  const diagonal = (core: number[]): number => squaredDistance(vertices, 3, nodes[core[0]], nodes[core[1]]);
  for (let cell = 0, at = 0; cell < count; cell++) {
    for (let k = 0; k < size; k++) nodes[k] = mesh.cells[size * cell + k];
    for (let k = 0; k < ends.length; k++) nodes[size + k] = old + edges.numbers[ends.length * cell + k];
    if (shape === "quadrilateral") {
      nodes[8] = old + edges.count + cell;
      // The transfinite centre moves with a curved side.
      for (let k = 0; k < 8; k++)
        for (let axis = 0; axis < 2; axis++)
          vertices[2 * nodes[8] + axis] += (k < 4 ? -0.25 : 0.5) * vertices[2 * nodes[k] + axis];
    }
    for (const node of CHILDREN[shape]) cells[at++] = nodes[node];
    if (shape !== "tetrahedron") continue;
    const core = CORES.reduce((best, other) => (diagonal(other) < diagonal(best) ? other : best));
    for (const node of core) cells[at++] = nodes[node];
    if (mesh.arcs) bendInnerEdges(bulges, nodes, core);
  }

  const middleOf = (a: number, b: number): number => old + edges.find([a, b]);
  const halveFacets = (list: Int32Array): Int32Array => {
    if (dimension === 1) return list;
    const halves: number[] = [];
    for (let at = 0; at < list.length; at += dimension) {
      const [a, b, c] = list.subarray(at, at + dimension);
      const ab = middleOf(a, b);
      if (dimension === 2) {
        halves.push(a, ab, ab, b);
        continue;
      }
      const [bc, ca] = [middleOf(b, c), middleOf(c, a)];
      halves.push(a, ab, ca, ab, b, bc, ca, bc, c, bc, ca, ab);
    }
    return Int32Array.from(halves);
  };
  const refined: MeshData = {
    shape,
    axes: fittedAxes(scaledAxes(mesh.axes, 2), vertices),
    vertices,
    cells,
    walls: mapLists(mesh.walls, halveFacets),
    interfaces: mapLists(mesh.interfaces, halveFacets),
    regions: mapLists(mesh.regions, (list) =>
      new Int32Array(children * list.length).map(
        (_, k) => children * list[Math.floor(k / children)] + (k % children),
      ),
    ),
    arcs: bulges.finish(),
  };
  checkNewCells(refined, old);
  return onSurfaces(refined);
}
