// Two polynomials join smoothly if the layers of the one next to their facet are those of the other, carried across.
import { bernstein, finderOf, indicesOf, raised } from "./bernstein.js";
import type { SplineSpace } from "./space.js";
import type { Stations } from "./stations.js";

/** Linear conditions on a spline's coefficients, all of one width. The sum of their squares is to be small. */
export interface Joins {
  readonly width: number;
  readonly columns: Int32Array;
  readonly values: Float64Array;
}

function joinsOf(near: Stations, far: Stations, order: number, weightOf: (cell: number) => number): Joins {
  const { dimension, degree, size } = near.basis;
  const [ways, find] = [indicesOf(dimension + 1, order), finderOf(near.indices)];
  const locals = indicesOf(dimension, degree - order).map((index) => [
    find([...index, order]),
    ...ways.map((way) => find(raised([...index, 0], way))),
  ]);
  const width = ways.length + 1;
  const length = near.members * locals.length * width;
  const [columns, values] = [new Int32Array(length), new Float64Array(length)];
  for (let member = 0, at = 0; member < near.members; member++) {
    // Measuring from each side's own corner bridges a periodic seam.
    const offset = near.space.axes.map(
      (_, axis) => far.corner(member, dimension, axis) - far.corner(member, 0, axis),
    );
    const tip = ways[0].map((_, corner) =>
      offset.reduce((sum, x, axis) => sum + x * near.gradient(member, corner, axis), Number(corner === 0)),
    );
    const row = [-1, ...ways.map((way) => bernstein(way, tip))];
    const scale =
      Math.sqrt(Math.min(weightOf(near.cellOf(member)), weightOf(far.cellOf(member)))) / Math.hypot(...row);
    for (const own of locals) {
      for (let k = 0; k < width; k++, at++) {
        columns[at] = (k === 0 ? far : near).nodes[member * size + own[k]];
        values[at] = scale * row[k];
      }
    }
  }
  return { width, columns, values };
}

/** The conditions of every order up to the scheme's smoothness. Each is taken from both sides, so that neither is favoured. */
export function smoothnessRows(
  { faces: [one, other], scheme }: SplineSpace,
  weightOf: (cell: number, order: number) => number,
): Joins[] {
  return Array.from({ length: scheme.smoothness + 1 }, (_, order) => [
    joinsOf(one, other, order, (cell) => weightOf(cell, order)),
    joinsOf(other, one, order, (cell) => weightOf(cell, order)),
  ]).flat();
}

/** Subtracts the gradient of half the sum of the squares. Taking each row's own miss first keeps round-off small. */
export function pullTogether(all: readonly Joins[], coefficients: Float64Array, into: Float64Array): void {
  for (const { width, columns, values } of all) {
    for (let start = 0; start < columns.length; start += width) {
      const level = coefficients[columns[start]];
      let miss = 0;
      for (let at = start + 1; at < start + width; at++)
        miss += values[at] * (coefficients[columns[at]] - level);
      for (let at = start; at < start + width; at++) into[columns[at]] -= values[at] * miss;
    }
  }
}
