// Finite differences on the nodes of a grid as matrices, for flows, which the stencil loops do not take.
import { type Sparse, SparseBuilder } from "../../algebra/sparse.js";
import { polynomialWeights, range } from "../../algebra/weights.js";
import type { Axis } from "../../mesh/grid.js";
import { derivativesOf } from "./moments.js";

/** The nodes and weights of a derivative along an axis at one node: central, or as near to that as the walls allow. */
function stencilAt(
  { cells, periodic, spacing }: Axis,
  node: number,
  count: number,
  order: number,
): [number, number][] {
  if (count === 0) return [[node, 1]];
  const reach = order / 2;
  const isCentral = periodic || (node >= reach && node <= cells - reach);
  const width = isCentral ? order : order + count - 1;
  const first = isCentral ? node - reach : node < reach ? 0 : cells - width;
  const nodes = range(first, first + width);
  return polynomialWeights(nodes, node, count).map((weight, k) => [
    periodic ? ((nodes[k] % cells) + cells) % cells : nodes[k],
    weight / spacing ** count,
  ]);
}

/** The first or the second derivatives, by their orders along the axes, joined with commas. */
export function differences(axes: readonly Axis[], accuracy: number, order: 1 | 2): Map<string, Sparse> {
  const shape = axes.map(({ cells, periodic }) => cells + Number(!periodic));
  const size = shape.reduce((a, b) => a * b);
  return new Map(
    derivativesOf(axes.length, order).map((orders) => {
      const lines = axes.map((axis, k) =>
        range(0, shape[k] - 1).map((node) => stencilAt(axis, node, orders[k], accuracy)),
      );
      const builder = new SparseBuilder(size);
      const spread = (axis: number, rest: number, stride: number, column: number, weight: number): void => {
        if (axis === axes.length) return builder.add(column, weight);
        for (const [node, own] of lines[axis][rest % shape[axis]])
          spread(
            axis + 1,
            Math.floor(rest / shape[axis]),
            stride * shape[axis],
            column + node * stride,
            weight * own,
          );
      };
      for (let point = 0; point < size; point++) {
        spread(0, point, 1, 0, 1);
        builder.endRow();
      }
      return [orders.join(), builder.finish()];
    }),
  );
}
