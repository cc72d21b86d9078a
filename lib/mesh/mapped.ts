// Moves the vertices of a mesh by a formula.
import { InputError } from "../common/errors.js";
import { refuse } from "../common/options.js";
import { buildMesh } from "./build.js";
import { formulaOf } from "./formula.js";
import { centreOf, formatPoint, measureOf } from "./geometry.js";
import { cellCount, type MeshData, SHORTEST } from "./mesh-data.js";
import { between, minus, norm, type Vector } from "./vectors.js";

/** The new coordinates of a point: text for each, or a function that returns them all. */
export type Mapping = readonly string[] | ((...coordinates: number[]) => readonly number[]);

function imageOf(given: Mapping, names: readonly string[]): (point: Vector) => Vector {
  if (typeof given !== "function" && !(Array.isArray(given) && given.length === names.length))
    refuse("The map", `a list of text for each of ${names.join(", ")}, or a function`, given);
  const formulas = typeof given === "function" ? [] : given.map((text) => formulaOf("map()", text, names));
  return (point) => {
    const image = typeof given === "function" ? given(...point) : formulas.map((formula) => formula(point));
    const isPoint = Array.isArray(image) && image.length === names.length && image.every(Number.isFinite);
    return isPoint
      ? image
      : refuse(`The image of ${formatPoint(point)}`, `a list of ${names.length} finite numbers`, image);
  };
}

/** The curved edges, and those of the walls and interfaces that the map bends. */
function mappedArcs(
  mesh: MeshData,
  image: (point: Vector) => Vector,
  vertices: Float64Array,
): MeshData["arcs"] {
  const dimension = mesh.axes.length;
  const middles = new Map<string, Vector>();
  for (const list of dimension > 1 ? [...mesh.walls.values(), ...mesh.interfaces.values()] : [])
    list.forEach((vertex, at) => {
      const ends = [vertex, list[at - (at % dimension) + ((at + 1) % dimension)]];
      middles.set(ends.sort().join(), centreOf(mesh.vertices, dimension, ends));
    });
  const { edges: old = [], midpoints: oldMiddles = new Float64Array() } = mesh.arcs ?? {};
  for (let k = 0; 2 * k < old.length; k++)
    middles.set([old[2 * k], old[2 * k + 1]].sort().join(), centreOf(oldMiddles, dimension, [k]));
  const [edges, midpoints]: number[][] = [[], []];
  for (const [key, point] of middles) {
    const [ends, middle] = [key.split(",").map(Number), image(point)];
    const [a, b] = ends.map((end) => centreOf(vertices, dimension, [end]));
    if (norm(minus(middle, between(a, b, 0.5))) <= SHORTEST * norm(minus(a, b))) continue;
    edges.push(...ends);
    midpoints.push(...middle);
  }
  return { edges: Int32Array.from(edges), midpoints: Float64Array.from(midpoints) };
}

/** The same cells and names at new places. A mirror image is turned the right way, and a fold is refused. */
export function mapMesh(mesh: MeshData, given: Mapping): MeshData {
  const { shape, axes, cells, regions } = mesh;
  if (axes.some(({ periodic, curvature }) => periodic || curvature))
    throw new InputError("map() needs a Cartesian mesh with no periodic axis. Start from a plain one.");
  const image = imageOf(
    given,
    axes.map(({ name }) => name),
  );
  const vertices = new Float64Array(mesh.vertices.length);
  for (let k = 0; k * axes.length < vertices.length; k++)
    vertices.set(image(centreOf(mesh.vertices, axes.length, [k])), k * axes.length);
  const signs = Array.from({ length: cellCount(mesh) }, (_, cell) =>
    Math.sign(measureOf({ shape, vertices, cells }, cell)),
  );
  const usual = signs.reduce((a, b) => a + b) < 0 ? -1 : 1;
  const [folded, size] = [signs.findIndex((sign) => sign !== usual), cells.length / signs.length];
  if (folded >= 0) {
    const place = centreOf(mesh.vertices, axes.length, cells.subarray(size * folded, size * (folded + 1)));
    throw new InputError(
      `The map folds or flattens the cell at ${formatPoint(place)}. Use a one-to-one map, or a finer mesh.`,
    );
  }
  const facets = new Map([...mesh.walls, ...mesh.interfaces]);
  const built = buildMesh({
    shape,
    vertices,
    cells,
    regions,
    facets,
    arcs: mappedArcs(mesh, image, vertices),
  });
  return { ...built, axes: built.axes.map((axis, k) => ({ ...axis, name: axes[k].name })) };
}
