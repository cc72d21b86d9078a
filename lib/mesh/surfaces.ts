// Keeps the walls and interfaces of a mesh of tetrahedra on the curved faces of its solids.
import { bodiesOf, treeOf } from "./bodies.js";
import type { Face } from "./faces.js";
import { centreOf } from "./geometry.js";
import { type MeshData, SHORTEST } from "./mesh-data.js";
import { edgesOf } from "./topology.js";
import { moved, type Vector } from "./vectors.js";

/** What finds the curved face on which some points all lie. */
export function faceFinder({ arcs, axes }: MeshData): (points: readonly Vector[]) => Face | undefined {
  const faces = (arcs?.surfaces ?? []).map((solid) => bodiesOf(treeOf(solid))[0].faces[0]);
  const slack = Math.max(
    ...axes.flatMap(({ from, to }) => [1e-3 * SHORTEST * (to - from), 1e-14 * Math.abs(to)]),
  );
  return (points) => faces.find(({ level }) => points.every((point) => Math.abs(level(point)) < slack));
}

/** Bends the edges of each named facet whose corners lie on a curved face, so that their middles do too. */
export function onSurfaces(mesh: MeshData): MeshData {
  const { arcs, vertices } = mesh;
  if (!arcs?.surfaces) return mesh;
  const faceUnder = faceFinder(mesh);
  const edges = edgesOf(mesh);
  const bent = new Map<number, { ends: number[]; middle: Vector }>();
  for (let k = 0; 2 * k < arcs.edges.length; k++) {
    const ends = [...arcs.edges.subarray(2 * k, 2 * k + 2)];
    bent.set(edges.find(ends), { ends, middle: [...arcs.midpoints.subarray(3 * k, 3 * k + 3)] });
  }
  for (const list of [...mesh.walls.values(), ...mesh.interfaces.values()]) {
    for (let at = 0; at < list.length; at += 3) {
      const corners = [...list.subarray(at, at + 3)];
      const points = corners.map((corner) => centreOf(vertices, 3, [corner]));
      const face = faceUnder(points);
      for (let k = 0; face && k < 3; k++) {
        const ends = [corners[k], corners[(k + 1) % 3]];
        const chord = centreOf(vertices, 3, ends);
        bent.set(edges.find(ends), { ends, middle: moved(chord, face.level(chord), face.normal(chord)) });
      }
    }
  }
  const all = [...bent.values()];
  return {
    ...mesh,
    arcs: {
      ...arcs,
      edges: Int32Array.from(all.flatMap(({ ends }) => ends)),
      midpoints: Float64Array.from(all.flatMap(({ middle }) => middle)),
    },
  };
}
