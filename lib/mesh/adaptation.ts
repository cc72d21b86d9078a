// What local refinement and coarsening share.
import { fittedAxes, scaledAxes } from "./geometry.js";
import type { Axis } from "./grid.js";
import { cellCount, type MeshData } from "./mesh-data.js";
import { mapLists } from "./names.js";

/** A mesh made from another, and where its parts came from. */
export interface Adaptation {
  /** The very same object if nothing changed. */
  readonly mesh: MeshData;
  /** For each vertex in turn, the two old ones that it lies half-way between, or its own old number twice. */
  readonly vertexSources: Int32Array;
  /** For each cell, the old one that it is, or was cut from. Of two that were merged it is the first; the other is the next. */
  readonly cellSources: Int32Array;
}

/** By cell, whether it is chosen: anything but zero. */
export type Marks = ArrayLike<number>;

/** The adaptation that changes nothing. */
export function unchanged(mesh: MeshData): Adaptation {
  return {
    mesh,
    vertexSources: new Int32Array((2 * mesh.vertices.length) / mesh.axes.length).map((_, k) => k >> 1),
    cellSources: new Int32Array(cellCount(mesh)).map((_, cell) => cell),
  };
}

/** The regions and axes of an adapted mesh. */
export function inherited(
  old: MeshData,
  vertices: Float64Array,
  cellSources: Int32Array,
): { regions: MeshData["regions"]; axes: Axis[] } {
  const regions = mapLists(old.regions, (cells) => {
    const isMember = new Uint8Array(cellCount(old));
    for (const cell of cells) isMember[cell] = 1;
    const members = new Int32Array(cellSources.length);
    let count = 0;
    for (let cell = 0; cell < cellSources.length; cell++)
      if (isMember[cellSources[cell]]) members[count++] = cell;
    return members.slice(0, count);
  });
  const axes = scaledAxes(old.axes, (cellSources.length / cellCount(old)) ** (1 / old.axes.length));
  return { regions, axes: old.arcs ? fittedAxes(axes, vertices) : axes };
}

/** For each periodic axis, the vertex at the other end from each one that is at an end. */
export function periodicImages({ axes, vertices }: MeshData): Map<number, number>[] {
  return axes.flatMap(({ periodic, from, to }, axis) => {
    if (!periodic) return [];
    const [images, waiting] = [new Map<number, number>(), new Map<string, number>()];
    for (let vertex = 0, at = 0; at < vertices.length; vertex++, at += axes.length) {
      if (vertices[at + axis] !== from && vertices[at + axis] !== to) continue;
      const key = vertices
        .subarray(at, at + axes.length)
        .with(axis, 0)
        .join();
      const image = waiting.get(key);
      if (image === undefined) waiting.set(key, vertex);
      else images.set(vertex, image).set(image, vertex);
    }
    return [images];
  });
}
