import { buildMesh } from "./build.js";
import { REFERENCE_CELLS } from "./cells.js";
import { fittedAxes } from "./geometry.js";
import { cellCount, type MeshData } from "./mesh-data.js";
import { edgesOf, facetsOf } from "./topology.js";

/** The regions that text can name: the mesh's own, and `rest` for any cells that they leave. */
export function regionsOf(mesh: MeshData): ReadonlyMap<string, Int32Array> {
  if (mesh.regions.size === 0 || mesh.regions.has("rest") || mesh.walls.has("rest")) return mesh.regions;
  const isTaken = new Uint8Array(cellCount(mesh));
  for (const cells of mesh.regions.values()) for (const cell of cells) isTaken[cell] = 1;
  const rest = Int32Array.from(isTaken.keys()).filter((cell) => !isTaken[cell]);
  return rest.length > 0 ? new Map([...mesh.regions, ["rest", rest]]) : mesh.regions;
}

/** The mesh of some cells, in their order. Interfaces that bound it become walls. */
export function submesh(mesh: MeshData, kept: Int32Array): MeshData {
  const { shape, vertices, arcs } = mesh;
  const { dimension, corners } = REFERENCE_CELLS[shape];
  const cells = Int32Array.from(
    [...kept].flatMap((cell) => [...mesh.cells.subarray(cell * corners.length, (cell + 1) * corners.length)]),
  );
  const part = { shape, vertices, cells };
  const [facets, edges] = [facetsOf(part), edgesOf(part)];
  const isIn = (list: Int32Array, size: number, at: number): boolean =>
    (size === dimension ? facets : edges).find(list.subarray(at - (at % size), at - (at % size) + size)) >= 0;
  const numbers = new Map([...kept].map((cell, k) => [cell, k]));
  const present = (
    named: Iterable<[string, Int32Array]>,
    pick: (list: Int32Array) => Int32Array,
  ): Map<string, Int32Array> =>
    new Map(
      [...named].map(([name, list]) => [name, pick(list)] as const).filter(([, list]) => list.length > 0),
    );
  const built = buildMesh({
    ...part,
    facets: present([...mesh.walls, ...mesh.interfaces], (list) =>
      list.filter((_, at) => isIn(list, dimension, at)),
    ),
    regions: present(mesh.regions, (list) =>
      Int32Array.from([...list].flatMap((cell) => numbers.get(cell) ?? [])),
    ),
    arcs: arcs && {
      ...arcs,
      edges: arcs.edges.filter((_, at) => isIn(arcs.edges, 2, at)),
      midpoints: arcs.midpoints.filter((_, at) => isIn(arcs.edges, 2, 2 * Math.floor(at / dimension))),
    },
  });
  return {
    ...built,
    axes: fittedAxes(
      mesh.axes.map((axis) => ({ ...axis, periodic: false })),
      built.vertices,
    ),
  };
}
