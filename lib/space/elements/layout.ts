// Which nodes each cell has, and where they are.
import { range } from "../../algebra/weights.js";
import { cornerWeights, REFERENCE_CELLS } from "../../mesh/cells.js";
import { determinant } from "../../mesh/geometry.js";
import { cellCount, type MeshData } from "../../mesh/mesh-data.js";
import { edgesOf } from "../../mesh/topology.js";
import { Basis } from "./basis.js";

/** Nodes of discontinuous elements lie this far inside their cells, so that data with jumps are read on the right side. */
export const INSET = 1e-11;
/** A curved cell that is squeezed somewhere to less than this part of its widest is all but folded, and stays straight. */
const LEAST_STRETCH = 0.05;

/** The nodes of a basis all over a mesh. */
export interface Layout {
  readonly basis: Basis;
  /** The nodes of each cell in turn. */
  readonly cellNodes: Int32Array;
  /** By axis, then by node. */
  readonly coordinates: readonly Float64Array[];
}

function vertexLayout({ shape, cells, vertices, axes }: MeshData): Layout {
  const coordinates = axes.map((_, axis) => {
    const values = new Float64Array(vertices.length / axes.length);
    for (let vertex = 0; vertex < values.length; vertex++)
      values[vertex] = vertices[axes.length * vertex + axis];
    return values;
  });
  return { basis: new Basis(shape, 1), cellNodes: cells, coordinates };
}

/** Places the nodes of a basis by the map of each cell. */
function placed(geometry: Layout, basis: Basis, cellNodes: Int32Array, count: number, inset = 0): Layout {
  const centre = basis.nodes[0].map(
    (_, axis) => basis.nodes.reduce((sum, node) => sum + node[axis], 0) / basis.size,
  );
  const tables = basis.nodes.map((node) =>
    geometry.basis.at(node.map((x, axis) => x + inset * (centre[axis] - x))),
  );
  const { size } = geometry.basis;
  const coordinates = geometry.coordinates.map((from) => {
    const values = new Float64Array(count);
    for (let start = 0, at = 0; at < cellNodes.length; start += size) {
      for (const table of tables) {
        let x = 0;
        for (let k = 0; k < size; k++) x += table[k] * from[geometry.cellNodes[start + k]];
        values[cellNodes[at++]] = x;
      }
    }
    return values;
  });
  return { basis, cellNodes, coordinates };
}

/** The vertices, then the middles of the edges, then those of any quadrilaterals. */
function quadraticLayout(mesh: MeshData): Layout {
  const basis = new Basis(mesh.shape, 2);
  const { corners, edges: localEdges } = REFERENCE_CELLS[mesh.shape];
  const edges = edgesOf(mesh);
  const vertexCount = mesh.vertices.length / mesh.axes.length;
  const cells = cellCount(mesh);
  const cellNodes = new Int32Array(cells * basis.size);
  basis.nodes.forEach((node, i) => {
    const weights = cornerWeights(mesh.shape, node);
    const edge = localEdges.findIndex((ends) => ends.every((corner) => weights[corner] === 0.5));
    for (let cell = 0; cell < cells; cell++) {
      cellNodes[cell * basis.size + i] =
        i < corners.length
          ? mesh.cells[cell * corners.length + i]
          : vertexCount + (edge < 0 ? edges.count + cell : edges.numbers[cell * edges.perCell + edge]);
    }
  });
  const count = vertexCount + edges.count + (mesh.shape === "quadrilateral" ? cells : 0);
  return placed(vertexLayout(mesh), basis, cellNodes, count);
}

/** What a unit of the unit cell measures at each node of a cell, with its sign. */
function stretches({ basis, cellNodes, coordinates }: Layout, cell: number): number[] {
  const nodes = cellNodes.subarray(cell * basis.size, (cell + 1) * basis.size);
  return basis.nodes.map((place) => {
    const columns = place.map((_, axis) => {
      const slopes = basis.at(place, [axis]);
      return coordinates.map((values) =>
        slopes.reduce((total, slope, k) => total + slope * values[nodes[k]], 0),
      );
    });
    const corners = Float64Array.from([place.map(() => 0), ...columns].flat());
    return determinant(corners, place.length, 0, 1, 2, 3);
  });
}

/** Moves the middle nodes of edges that stand for curves onto them, unless that would fold a cell. */
function bend(mesh: MeshData, { edges: ends, midpoints }: NonNullable<MeshData["arcs"]>): Layout {
  const straight = quadraticLayout(mesh);
  const { cellNodes, basis } = straight;
  const dimension = mesh.axes.length;
  const nodeOf = (arc: number): number =>
    mesh.vertices.length / dimension + edgesOf(mesh).find(ends.subarray(2 * arc, 2 * arc + 2));
  const arcs = new Map(range(0, ends.length / 2 - 1).map((arc) => [nodeOf(arc), arc]));
  const cells = new Set<number>();
  cellNodes.forEach((node, at) => arcs.has(node) && cells.add(Math.floor(at / basis.size)));
  const nodesOf = (cell: number): Int32Array =>
    cellNodes.subarray(cell * basis.size, (cell + 1) * basis.size);
  const centre = basis.nodes.findIndex(
    (node) => mesh.shape === "quadrilateral" && node.every((x) => x === 0.5),
  );
  for (;;) {
    const coordinates = straight.coordinates.map((before, axis) => {
      const values = before.slice();
      for (const [node, arc] of arcs) values[node] = midpoints[dimension * arc + axis];
      for (const nodes of centre < 0 ? [] : [...cells].map(nodesOf))
        values[nodes[centre]] += nodes.reduce((shift, node) => shift + (values[node] - before[node]) / 2, 0);
      return values;
    });
    const bent = { ...straight, coordinates };
    const folded = [...cells].filter((cell) => {
      const found = stretches(bent, cell);
      return (
        nodesOf(cell).some((node) => arcs.has(node)) &&
        Math.min(...found) < LEAST_STRETCH * Math.max(...found)
      );
    });
    if (folded.length === 0) return bent;
    for (const cell of folded) for (const node of nodesOf(cell)) arcs.delete(node);
  }
}

/** The nodes that map the unit cell to each cell. Above the first degree, edges follow their curves. */
export function geometryOf(mesh: MeshData, degree: number): Layout {
  return degree > 1 && mesh.arcs?.edges.length ? bend(mesh, mesh.arcs) : vertexLayout(mesh);
}

/** Keeps the nodes in `kept`, in that order. `twins` gives each dropped node the one that stands for it. */
function renumbered(
  { basis, cellNodes, coordinates }: Layout,
  kept: Int32Array,
  twins?: Map<number, number>,
): Layout {
  const numbers = new Int32Array(coordinates[0].length);
  kept.forEach((old, node) => (numbers[old] = node));
  for (const [dropped, twin] of twins ?? []) numbers[dropped] = numbers[twin];
  return {
    basis,
    cellNodes: cellNodes.map((old) => numbers[old]),
    coordinates: coordinates.map((values) => Float64Array.from(kept, (old) => values[old])),
  };
}

/** A text that is the same for points that periodic axes join, or nothing for a point on no periodic end. */
export function seamKey(axes: MeshData["axes"], point: readonly number[]): string | undefined {
  const whole = 2 ** 30;
  const places = axes.map(({ from, to }, axis) => Math.round(((point[axis] - from) / (to - from)) * whole));
  const isOnSeam = axes.some(({ periodic }, axis) => periodic && places[axis] % whole === 0);
  return isOnSeam
    ? places.map((place, axis) => (axes[axis].periodic ? place % whole : place)).join()
    : undefined;
}

function joined(layout: Layout, axes: MeshData["axes"]): Layout {
  if (!axes.some(({ periodic }) => periodic)) return layout;
  const seams = new Map<string, number[]>();
  const pointOf = (node: number): number[] => layout.coordinates.map((values) => values[node]);
  const all = Int32Array.from(layout.coordinates[0].keys());
  for (const node of all) {
    const key = seamKey(axes, pointOf(node));
    if (key) seams.set(key, [...(seams.get(key) ?? []), node]);
  }
  const height = (node: number): number => pointOf(node).reduce((a, b) => a + b);
  const twins = new Map(
    [...seams.values()].flatMap((nodes) => {
      const [lowest, ...others] = nodes.sort((a, b) => height(a) - height(b));
      return others.map((node) => [node, lowest] as const);
    }),
  );
  return renumbered(
    layout,
    all.filter((node) => !twins.has(node)),
    twins,
  );
}

/** The nodes of the unknowns. On a line they run from left to right; those of a discontinuous cell are consecutive. */
export function unknownLayout(
  mesh: MeshData,
  geometry: Layout,
  degree: number,
  isContinuous: boolean,
  ownBasis?: Basis,
): Layout {
  let layout: Layout;
  if (isContinuous)
    layout = joined(degree === geometry.basis.degree ? geometry : quadraticLayout(mesh), mesh.axes);
  else {
    const basis = ownBasis ?? new Basis(mesh.shape, degree);
    const count = cellCount(mesh) * basis.size;
    layout = placed(
      geometry,
      basis,
      new Int32Array(count).map((_, node) => node),
      count,
      INSET,
    );
  }
  if (mesh.axes.length > 1) return layout;
  const [xs] = layout.coordinates;
  const order = Int32Array.from(xs.keys());
  // Nodes on either side of a vertex may round to one place, so discontinuous cells are told apart by their middles.
  const middleOf = (node: number): number => {
    const first = node - (node % (degree + 1));
    return isContinuous ? 0 : xs[first] + xs[first + 1];
  };
  return renumbered(
    layout,
    order.sort((a, b) => middleOf(a) - middleOf(b) || xs[a] - xs[b]),
  );
}
