// Fills a solid with tetrahedra: six to each box of a lattice that follows its faces.
import { InputError } from "../common/errors.js";
import { bodiesOf, holds, type Tree, treeOf } from "./bodies.js";
import { buildMesh } from "./build.js";
import { REFERENCE_CELLS } from "./cells.js";
import { determinant } from "./geometry.js";
import type { MeshData } from "./mesh-data.js";
import { NamedLists } from "./names.js";
import { dimensionOf, primitivesOf, type Shape } from "./shapes.js";
import { isRound, type Lattice, latticeOf } from "./solid-lattice.js";
import { facetsOf, facetVertices } from "./topology.js";
import { between, eachIndex, meanOf, type Vector } from "./vectors.js";

/** The ways along the edges of a box to its far corner, each of which spans a tetrahedron, and their handedness. */
const PATHS = [[0, 1, 2, 1], [1, 2, 0, 1], [2, 0, 1, 1], [0, 2, 1, -1], [2, 1, 0, -1], [1, 0, 2, -1]]; // prettier-ignore

/** The corners of a tetrahedron of a box, in steps, and whether they are right-handed. */
function cornersOf({ mirrors }: Lattice, box: Vector, path: Vector): [corners: Vector[], hand: number] {
  const signs = box.map((step, k) => (step < mirrors[k] ? -1 : 1));
  const corners = [box.map((step, k) => step + Number(signs[k] < 0))];
  for (let k = 0; k < 3; k++) corners.push(corners[k].with(path[k], corners[k][path[k]] + signs[path[k]]));
  return [corners, path[3] * signs[0] * signs[1] * signs[2]];
}

/** The name of the face that parts two points, which lie just inside and outside a shape. */
function wallBetween(tree: Tree, inner: Vector, outer: Vector): string {
  const crossed = bodiesOf(tree).filter((body) => body.holds(inner) !== body.holds(outer));
  // Where faces coincide, the wall is the one without which the shape would go on.
  const body = crossed.find((one) => holds(tree, outer, one, one.holds(inner))) ?? crossed[0];
  const side = body.sides[body.faces.findIndex((face) => face.level(inner) > 0 !== face.level(outer) > 0)];
  return side.name ?? side.defaultName;
}

/** The tetrahedra of a solid, which follow the regions too. */
export function meshSolid(shape: Shape, regions: ReadonlyMap<string, Shape>, size?: number): MeshData {
  for (const [name, region] of regions)
    if (dimensionOf(region) !== 3)
      throw new InputError(
        `regions.${name} is a 2D shape, but the mesh is 3D. Give it as a solid or as text.`,
      );
  const lattice = latticeOf(shape, [...regions.values()], size);
  const { counts, isRing, place } = lattice;
  const tree = treeOf(shape);
  const regionTrees = [...regions].map(([name, region]) => [name, treeOf(region)] as const);
  const numbers = new Int32Array(counts.reduce((product, count) => product * (count + 1), 1)).fill(-1);
  const [coordinates, cells, sources]: number[][] = [[], [], []];
  const vertexAt = (steps: Vector): number => {
    const at =
      steps[0] + (counts[0] + 1) * (steps[1] + (counts[1] + 1) * (isRing ? steps[2] % counts[2] : steps[2]));
    if (numbers[at] < 0) numbers[at] = coordinates.push(...place(steps)) / 3 - 1;
    return numbers[at];
  };
  const inRegions = new NamedLists();
  eachIndex(counts, (box) => {
    // The true image of the centre is tested, since a straight cell may reach across a curved face.
    const centre = place(box.map((step) => step + 0.5));
    if (!holds(tree, centre)) return;
    const names = regionTrees.filter(([, region]) => holds(region, centre)).map(([name]) => name);
    PATHS.forEach((path, k) => {
      for (const name of names) inRegions.add(name, [cells.length / 4]);
      cells.push(...cornersOf(lattice, box, path)[0].map(vertexAt));
      sources.push(...box, k);
    });
  });
  if (cells.length === 0) throw new InputError("Nothing is left of the shape. Check where its holes lie.");
  const mesh = {
    shape: "tetrahedron" as const,
    vertices: Float64Array.from(coordinates),
    cells: Int32Array.from(cells),
  };
  const sourceOf = (cell: number): [Vector[], number] =>
    cornersOf(lattice, sources.slice(4 * cell, 4 * cell + 3), PATHS[sources[4 * cell + 3]]);
  const hands = new Set<number>();
  for (let at = 0; at < cells.length; at += 4)
    hands.add(
      sourceOf(at / 4)[1] *
        Math.sign(determinant(mesh.vertices, 3, cells[at], cells[at + 1], cells[at + 2], cells[at + 3])),
    );
  if (hands.size > 1)
    throw new InputError("Cells of this size fold between the curved faces. Use a smaller size.");

  const parts = primitivesOf(shape);
  const walls = new NamedLists(
    parts.flatMap(({ sides }) => sides.map((side) => [side.name ?? side.defaultName, []] as const)),
  );
  const { first, second } = facetsOf(mesh);
  first.forEach((slot, facet) => {
    if (second[facet] >= 0) return;
    const [corners] = sourceOf(Math.floor(slot / 4));
    const middle = meanOf(REFERENCE_CELLS.tetrahedron.facets[slot % 4].map((corner) => corners[corner]));
    const [inner, outer] = [0.01, -0.01].map((part) => place(between(middle, meanOf(corners), part)));
    walls.add(wallBetween(tree, inner, outer), facetVertices(mesh, slot));
  });
  const built = buildMesh({ ...mesh, facets: walls.finish(), regions: inRegions.finish() });
  const surfaces = [...parts, ...[...regions.values()].flatMap(primitivesOf)].filter(isRound);
  if (surfaces.length === 0) return built;
  return { ...built, arcs: { edges: new Int32Array(), midpoints: new Float64Array(), surfaces } };
}
