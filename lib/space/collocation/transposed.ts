// The transposes of collocation derivatives, which adjoints need.
import { addScaled } from "../../algebra/sparse.js";
import type { AxisMap } from "../../algebra/transforms.js";
import type { Derivative, Parity } from "./basis.js";
import type { Collocation, Leaf } from "./collocation.js";

/** The most points on an axis whose derivatives are kept as dense matrices. */
const MOST_DENSE = 1025;

const denseMaps = new WeakMap<AxisMap, AxisMap>();

/** The matrix of a derivative along an axis, column after column. */
export function columnsOf(collocation: Collocation, axis: number, derivative: Derivative): Float64Array {
  const size = collocation.points.shape[axis];
  const columns = new Float64Array(size * size);
  for (let i = 0; i < size; i++) columns[i * size + i] = 1;
  collocation.differentiator(axis, derivative)(columns, [size, size], 0);
  return columns;
}

function denseTranspose(columns: Float64Array, size: number): AxisMap {
  const line = new Float64Array(size);
  return (values, shape, axis) => {
    const stride = shape.slice(0, axis).reduce((a, b) => a * b, 1);
    for (let block = 0; block < values.length; block += size * stride) {
      for (let start = block; start < block + stride; start++) {
        for (let i = 0; i < size; i++) line[i] = values[start + i * stride];
        for (let j = 0, at = 0; j < size; j++) {
          let total = 0;
          for (let i = 0; i < size; i++) total += columns[at++] * line[i];
          values[start + j * stride] = total;
        }
      }
    }
  };
}

/** Whether no axis is too long for `differentiateTransposed`. */
export function hasTransposes({ points, method }: Collocation): boolean {
  return points.bases.every(
    ({ waves }, axis) => (waves && !method.localDrift) || points.shape[axis] <= MOST_DENSE,
  );
}

/** Applies the transpose of `Collocation.differentiate`, in place. */
export function differentiateTransposed(
  collocation: Collocation,
  values: Float64Array,
  { orders, parities, variant, wall }: Leaf,
): void {
  const { points } = collocation;
  if (wall) {
    const next = wall.side ? points.shape[wall.axis] - 2 : 1;
    const outward = points.shape.slice(0, wall.axis).reduce((a, b) => a * b, wall.side ? 1 : -1);
    for (let point = 0; point < points.count; point++) {
      if (points.indexAlong(point, wall.axis) !== next) continue;
      values[point + outward] += values[point];
      values[point] = 0;
    }
  }
  orders.forEach((order, axis) => {
    if (order === 0) return;
    if (points.bases[axis].waves && !variant) {
      // Waves can be summed by parts.
      const sign = (-1) ** order;
      const parity = (points.axes[axis].periodic ? 1 : sign * parities[axis]) as Parity;
      collocation.differentiator(axis, { order, parity })(values, points.shape, axis);
      if (sign < 0) addScaled(values, -2, values);
      return;
    }
    const derivative = { order, parity: parities[axis], variant };
    const own = collocation.differentiator(axis, derivative);
    const change =
      denseMaps.get(own) ?? denseTranspose(columnsOf(collocation, axis, derivative), points.shape[axis]);
    denseMaps.set(own, change);
    change(values, points.shape, axis);
  });
}
