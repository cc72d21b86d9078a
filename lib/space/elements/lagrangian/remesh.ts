// Chooses the cells to cut and to merge.
import { bisect } from "../../../mesh/bisect.js";
import { merge, removableVertices } from "../../../mesh/merge.js";
import { type MeshData, SHORTEST } from "../../../mesh/mesh-data.js";
import { edgesOf } from "../../../mesh/topology.js";
import { BULGE } from "./carry.js";
import { between, type Linear, picked, Simplices, total } from "./simplices.js";

/** Refinement aims this far under the budget, and reckons that a cut takes this part of a cell's indicator away. */
const AIM = 0.7;
const GAIN = 0.6;
/** No round cuts the cells that hold the last of the indicator, which the others' cuts may change. */
const MOST_MARKED = 0.95;
/** No interval is left this many times as long as its neighbour. */
const STEEPEST = 3;

/** By dimension: the least width of a cell where none is given, as a part of the domain's. */
const SMALLEST = [1e-6, 1e-3];

/** How a mesh is to follow a field; see `AdaptOptions`. */
export interface Fineness {
  readonly tolerance: number;
  readonly coarsening: number;
  readonly smallest?: number;
  readonly mostCells: number;
  readonly isCapped: boolean;
}

/** By interval: its length over that of the shortest that touches it. */
function steps({ cells, vertices }: MeshData): Float64Array {
  const lengths = new Float64Array(cells.length / 2).map((_, k) =>
    Math.abs(vertices[cells[2 * k + 1]] - vertices[cells[2 * k]]),
  );
  const least = vertices.map(() => Infinity);
  cells.forEach((vertex, at) => (least[vertex] = Math.min(least[vertex], lengths[at >> 1])));
  return lengths.map((length, k) => length / Math.min(least[cells[2 * k]], least[cells[2 * k + 1]]));
}

/** Triangles grade themselves. Intervals must be made to, or ripples bounce off the step in size and draw ever more cuts. */
function graded(mesh: MeshData): MeshData {
  if (mesh.shape !== "interval") return mesh;
  const marks = steps(mesh).map((step) => Number(step > STEEPEST));
  return marks.includes(1) ? graded(bisect(mesh, marks).mesh) : mesh;
}

/** The mesh with its worst cells cut, or nothing if those that may be cut are within the budget or there are enough. */
export function refined(
  on: Simplices,
  errors: Float64Array,
  budget: number,
  limits: Fineness,
): Simplices | undefined {
  const { axes } = on.mesh;
  const extent = Math.max(...axes.map(({ from, to }) => to - from));
  const smallest = Math.max(limits.smallest ?? SMALLEST[axes.length - 1] * extent, 4 * SHORTEST * extent);
  const least = (2 * smallest ** (on.corners - 1)) / (on.corners - 1);
  const open = errors.map((error, cell) => (on.sizes[cell] >= least ? error : 0));
  const sum = total(open);
  // A cut brings about two more with it.
  const room = Math.floor((limits.mostCells - on.count) / (on.corners === 2 ? 1 : 4));
  if (sum <= budget || room < 1) return undefined;
  const sorted = open.slice().sort();
  let rank = on.count - 1;
  for (
    let left = Math.min(MOST_MARKED * sum, (sum - AIM * budget) / GAIN);
    rank > Math.max(0, on.count - room);
    rank--
  )
    if ((left -= sorted[rank]) <= 0) break;
  let marked = 0;
  const marks = open.map((error) => Number(error >= sorted[rank] && ++marked <= room));
  const once = bisect(on.mesh, marks);
  // It takes two cuts to halve a triangle's width, and a solve costs far more than a cut.
  const isFar = on.corners === 3 && sum > 4 * budget && 4 * marked < room;
  const again = picked(
    marks.map((mark, cell) => Number(isFar && mark && on.sizes[cell] >= 2 * least)),
    once.cellSources,
  );
  const mesh = again.includes(1) ? bisect(once.mesh, again).mesh : once.mesh;
  return new Simplices(graded(mesh));
}

/** By cell: the square of the L2 error of interpolation, from a function's values at the vertices and the edges' middles. */
export function interpolationErrors(
  on: Simplices,
  values: Float64Array,
  middles: Float64Array,
): Float64Array {
  const { numbers, perCell } = edgesOf(on.mesh);
  const levels = between(values, on.edgeEnds());
  return on.sizes.map((size, cell) => {
    let sum = 0;
    for (let k = perCell * cell; k < perCell * (cell + 1); k++)
      sum += (middles[numbers[k]] - levels[numbers[k]]) ** 2;
    return (BULGE * size * sum) / perCell;
  });
}

/**
 * Merges cells, generation after generation, while ‖u - I u‖² + dt ‖u - I u‖²_K stays within a budget.
 * Returns the mesh, and a bound on that sum.
 */
export function coarsened(
  fine: Linear,
  diffusivities: Float64Array,
  dt: number,
  budget: number,
): { mesh: MeshData; loss: number } {
  const { corners } = fine.on;
  let { mesh, sizes } = fine.on;
  let [values, kappas]: Float64Array[] = [fine.values, diffusivities];
  // By cell: the square of the norm that it has lost, at most.
  let losses: Float64Array = new Float64Array(sizes.length);
  for (;;) {
    const { cells, parents } = mesh;
    if (!parents) break;
    const isRemovable = removableVertices(
      mesh,
      corners === 2 ? steps(mesh).map((step) => Number(2 * step <= STEEPEST)) : undefined,
    );
    const [costs, before] = [new Float64Array(values.length), new Float64Array(values.length)];
    const after = losses.slice();
    const newest = (cell: number): number => {
      const vertex = cells[corners * cell];
      return corners === 3 || isRemovable[vertex] ? vertex : cells[corners * cell + 1];
    };
    for (let cell = 0; cell < sizes.length; cell++) {
      const vertex = newest(cell);
      if (!isRemovable[vertex]) continue;
      const surplus = values[vertex] - (values[parents[2 * vertex]] + values[parents[2 * vertex + 1]]) / 2;
      const steepness = corners === 2 ? 1 / sizes[cell] ** 2 : 1 / sizes[cell];
      const hat = sizes[cell] * (2 / (corners * (corners + 1)) + dt * kappas[cell] * steepness);
      costs[vertex] += after[cell] = (Math.sqrt(losses[cell]) + Math.abs(surplus) * Math.sqrt(hat)) ** 2;
      before[vertex] += losses[cell];
    }
    const fair = (4 * budget) / values.length;
    let left = budget - total(losses);
    const goes = isRemovable.map((can, vertex) => {
      const extra = costs[vertex] - before[vertex];
      if (!can || costs[vertex] > fair || extra > left) return 0;
      left -= extra;
      return 1;
    });
    const merged = merge(
      mesh,
      sizes.map((_, cell) => goes[newest(cell)]),
    );
    if (merged.mesh === mesh) break;
    const { cellSources, vertexSources } = merged;
    const [coarseSizes, coarseLosses] = [picked(sizes, cellSources), picked(losses, cellSources)];
    cellSources.forEach((source, cell) => {
      if ((cellSources[cell + 1] ?? sizes.length) === source + 1) return;
      coarseSizes[cell] += sizes[source + 1];
      coarseLosses[cell] = after[source] + after[source + 1];
    });
    [mesh, sizes, losses] = [merged.mesh, coarseSizes, coarseLosses];
    [values, kappas] = [between(values, vertexSources), picked(kappas, cellSources)];
  }
  return { mesh, loss: total(losses) };
}
