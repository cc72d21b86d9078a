// Monaghan's M'4 kernel, which takes values from a displaced lattice back to its nodes.
import { type Sparse, SparseBuilder } from "../../algebra/sparse.js";
import type { CloudData } from "../../mesh/cloud-data.js";

/** With displacements below one spacing, only so many nodes to each side can reach a node. */
const REACH = 2;

function kernel(distance: number): number {
  const s = Math.abs(distance);
  return s < 1 ? 1 - s * s * (2.5 - 1.5 * s) : s < 2 ? 0.5 * (2 - s) ** 2 * (1 - s) : 0;
}

/** The nodes along each axis, if a cloud is all the nodes of its box with the first axis fastest. */
export function latticeOf({ axes, coordinates }: CloudData): number[] | undefined {
  const shape = axes.map(
    ({ from, to, spacing, periodic }) => Math.round((to - from) / spacing) + Number(!periodic),
  );
  let stride = 1;
  for (const [k, { from, spacing }] of axes.entries()) {
    const nodeOf = (point: number): number => Math.floor(point / stride) % shape[k];
    if (coordinates[k].some((x, point) => Math.abs((x - from) / spacing - nodeOf(point)) > 1e-9))
      return undefined;
    stride *= shape[k];
  }
  return stride === coordinates[0].length ? shape : undefined;
}

/**
 * The weights of the displaced points at each node. Beyond a wall lie mirror points, whose values are twice the wall's
 * less their own. Dividing by the sum of the kernels keeps the order where the flow compresses.
 */
export function remeshing(
  { axes }: CloudData,
  shape: readonly number[],
  moves: readonly Float64Array[],
): Sparse {
  const size = moves[0].length;
  const strides = shape.map((_, k) => shape.slice(0, k).reduce((a, b) => a * b, 1));
  const builder = new SparseBuilder(size);
  /** For the node in hand and the point that is tried: by axis, its steps from the node, and its true node and wall. */
  const [node, steps, own, wall] = [0, 1, 2, 3].map(() => axes.map(() => 0));
  const add = (axis: number, point: number, weight: number): void => {
    if (axis === axes.length) return builder.add(point, weight);
    if (wall[axis] >= 0) add(axis + 1, point + wall[axis] * strides[axis], 2 * weight);
    add(axis + 1, point + own[axis] * strides[axis], wall[axis] < 0 ? weight : -weight);
  };
  const visit = (axis: number, point: number): void => {
    if (axis === axes.length) {
      let weight = 1;
      for (let k = 0; k < axes.length && weight !== 0; k++)
        weight *= kernel(steps[k] + ((wall[k] < 0 ? 1 : -1) * moves[k][point]) / axes[k].spacing);
      return weight === 0 ? undefined : add(0, 0, weight);
    }
    const last = shape[axis] - 1;
    for (steps[axis] = -REACH; steps[axis] <= REACH; steps[axis]++) {
      const at = node[axis] + steps[axis];
      wall[axis] = axes[axis].periodic || (at >= 0 && at <= last) ? -1 : at < 0 ? 0 : last;
      own[axis] = wall[axis] < 0 ? (at + REACH * shape[axis]) % shape[axis] : 2 * wall[axis] - at;
      visit(axis + 1, point + own[axis] * strides[axis]);
    }
  };
  for (let point = 0; point < size; point++) {
    shape.forEach((count, k) => (node[k] = Math.floor(point / strides[k]) % count));
    if (axes.some(({ periodic }, k) => !periodic && node[k] % (shape[k] - 1) === 0)) builder.add(point, 1);
    else visit(0, 0);
    builder.endRow();
  }
  const matrix = builder.finish();
  for (let point = 0; point < size; point++) {
    const weights = matrix.values.subarray(matrix.starts[point], matrix.starts[point + 1]);
    const total = weights.reduce((a, b) => a + b);
    weights.forEach((weight, k) => (weights[k] = weight / total));
  }
  return matrix;
}
