// Undoes bisections of intervals and triangles (Chen and Zhang 2010).
import { type Adaptation, inherited, type Marks, periodicImages, unchanged } from "./adaptation.js";
import { cellCount, type MeshData } from "./mesh-data.js";
import { mapLists } from "./names.js";

/** The vertex that cut one cell into this one and the next, or -1 if they are not such a pair. */
function cutAfter({ shape, cells }: MeshData, parents: Int32Array, cell: number): number {
  const isInterval = shape === "interval";
  const at = (isInterval ? 2 : 3) * cell;
  const vertex = cells[isInterval ? at + 1 : at];
  const isShared = isInterval
    ? cells[at + 2] === vertex
    : cells[at + 3] === vertex && cells[at + 5] === cells[at + 1];
  if (!isShared) return -1;
  const a = cells[isInterval ? at : at + 2], b = cells[isInterval ? at + 3 : at + 4]; // prettier-ignore
  const p = parents[2 * vertex], q = parents[2 * vertex + 1]; // prettier-ignore
  return (a === p && b === q) || (a === q && b === p) ? vertex : -1;
}

/**
 * By vertex, 1 if `merge` would remove it: a bisection made it, and the cells around it are all marked and have
 * not been cut again. The mesh's `parents` give the edge that would take its place.
 */
export function removableVertices(mesh: MeshData, marks?: Marks): Uint8Array {
  const { cells, parents } = mesh;
  const isRemovable = new Uint8Array(mesh.vertices.length / mesh.axes.length);
  if (!parents) return isRemovable;
  const unpaired = new Int32Array(isRemovable.length);
  for (let at = 0; at < cells.length; at++) unpaired[cells[at]]++;
  for (let cell = 0, count = cellCount(mesh); cell + 1 < count; cell++) {
    const vertex = !marks || (marks[cell] && marks[cell + 1]) ? cutAfter(mesh, parents, cell) : -1;
    if (vertex >= 0 && (unpaired[vertex] -= 2) === 0) isRemovable[vertex] = 1;
  }
  for (const images of periodicImages(mesh))
    for (const [vertex, image] of images) isRemovable[vertex] &= isRemovable[image];
  return isRemovable;
}

/** Merges pairs of marked cells into those that they were cut from, by one generation, keeping the mesh conforming. */
export function merge(mesh: MeshData, marks: Marks): Adaptation {
  const isRemoved = removableVertices(mesh, marks);
  if (!mesh.parents || !isRemoved.includes(1)) return unchanged(mesh);
  const { parents: oldParents, cells: oldCells } = mesh;
  const dimension = mesh.axes.length;
  const numbers = new Int32Array(isRemoved.length);
  let kept = 0;
  for (let vertex = 0; vertex < numbers.length; vertex++) numbers[vertex] = isRemoved[vertex] ? -1 : kept++;
  const vertices = new Float64Array(dimension * kept);
  const [vertexSources, parents] = [new Int32Array(2 * kept), new Int32Array(2 * kept)];
  for (let vertex = 0; vertex < numbers.length; vertex++) {
    const number = numbers[vertex];
    if (number < 0) continue;
    for (let k = 0; k < dimension; k++)
      vertices[dimension * number + k] = mesh.vertices[dimension * vertex + k];
    for (let k = 0; k < 2; k++) {
      vertexSources[2 * number + k] = vertex;
      parents[2 * number + k] = oldParents[2 * vertex] < 0 ? -1 : numbers[oldParents[2 * vertex + k]];
    }
  }

  const size = dimension + 1;
  // Where the corners of a merged cell are among those of its two halves.
  const picks = dimension === 1 ? [0, 3] : [1, 2, 4];
  const [cells, sources] = [new Int32Array(oldCells.length), new Int32Array(cellCount(mesh))];
  let count = 0;
  for (let cell = 0; cell < sources.length; cell++) {
    const isMerged = isRemoved[oldCells[size * cell + 2 - dimension]];
    for (let k = 0; k < size; k++)
      cells[size * count + k] = numbers[oldCells[size * cell + (isMerged ? picks[k] : k)]];
    sources[count++] = cell;
    cell += isMerged;
  }

  /** Lists the edges that remain, and tells of each its old place and any vertex that was in its middle. */
  const mergeEdges = (list: Int32Array, onKept?: (at: number, middle: number) => void): Int32Array => {
    if (dimension === 1) return list.map((vertex) => numbers[vertex]);
    const merged: number[] = [];
    for (let at = 0; at < list.length; at += 2) {
      const a = list[at], b = list[at + 1], middle = isRemoved[a] ? a : isRemoved[b] ? b : -1; // prettier-ignore
      // Of two halves, the one at the first parent stands for both.
      if (middle >= 0 && oldParents[2 * middle] !== a + b - middle) continue;
      for (const end of [a, b]) merged.push(numbers[end === middle ? oldParents[2 * middle + 1] : end]);
      onKept?.(at, middle);
    }
    return Int32Array.from(merged);
  };
  const mergeArcs = (arcs: NonNullable<MeshData["arcs"]>): MeshData["arcs"] => {
    const midpoints: number[] = [];
    const edges = mergeEdges(arcs.edges, (at, middle) =>
      midpoints.push(
        ...(middle < 0
          ? arcs.midpoints.subarray(at, at + 2)
          : mesh.vertices.subarray(2 * middle, 2 * middle + 2)),
      ),
    );
    return { ...arcs, edges, midpoints: Float64Array.from(midpoints) };
  };
  const cellSources = sources.slice(0, count);
  const coarse: MeshData = {
    shape: mesh.shape,
    vertices,
    cells: cells.slice(0, size * count),
    ...inherited(mesh, vertices, cellSources),
    walls: mapLists(mesh.walls, mergeEdges),
    interfaces: mapLists(mesh.interfaces, mergeEdges),
    arcs: mesh.arcs && mergeArcs(mesh.arcs),
    parents,
  };
  return { mesh: coarse, vertexSources, cellSources };
}
