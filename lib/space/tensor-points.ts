import type { Axis } from "../mesh/grid.js";
import { ownRange, type Slab } from "../mesh/slab.js";
import type { Points } from "./discretization.js";

/** Every combination of some positions along each axis, with a quadrature along each. */
export class TensorPoints implements Points {
  readonly shape: readonly number[];
  readonly count: number;
  readonly volume: number;

  constructor(
    readonly axes: readonly Axis[],
    readonly coordinates: readonly Float64Array[],
    readonly weights: readonly Float64Array[],
  ) {
    this.shape = coordinates.map(({ length }) => length);
    this.count = this.shape.reduce((a, b) => a * b);
    this.volume = axes.reduce(
      (product, { from, to, curvature }, axis) =>
        product * (curvature ? weights[axis].reduce((a, b) => a + b) : to - from),
      1,
    );
  }

  forEach(visit: (point: readonly number[], index: number) => void): void {
    const point = this.axes.map(() => 0);
    let index = 0;
    const loop = (axis: number): void => {
      for (const coordinate of this.coordinates[axis]) {
        point[axis] = coordinate;
        if (axis === 0) visit(point, index++);
        else loop(axis - 1);
      }
    };
    loop(this.axes.length - 1);
  }

  /** Those of the points that lie in a slab. */
  within(slab: Slab): Points {
    const own = (lists: readonly Float64Array[]): Float64Array[] =>
      lists.with(-1, lists[lists.length - 1].slice(...ownRange(slab, slab.layers)));
    const points = new TensorPoints(this.axes, own(this.coordinates), own(this.weights));
    return Object.assign(points, { slab, whole: this, volume: this.volume });
  }

  /** A point's index along an axis. */
  indexAlong(point: number, axis: number): number {
    let rest = point;
    for (let k = 0; k < axis; k++) rest = Math.floor(rest / this.shape[k]);
    return rest % this.shape[axis];
  }

  /** A point's weight in an integral. */
  weightAt(point: number): number {
    return this.weights.reduce(
      (product, weights, axis) => product * weights[this.indexAlong(point, axis)],
      1,
    );
  }

  neighbours(index: number): number[] {
    let [found, stride] = [[0], 1];
    this.shape.forEach((count, axis) => {
      const here = Math.floor(index / stride) % count;
      const places = [here - 1, here, here + 1]
        .map((i) => (this.axes[axis].periodic ? (i + count) % count : i))
        .filter((i) => i >= 0 && i < count);
      found = places.flatMap((i) => found.map((start) => start + i * stride));
      stride *= count;
    });
    return found.filter((other) => other !== index);
  }

  integrate(values: ArrayLike<number>): number {
    let index = 0;
    const along = (axis: number): number => {
      let [total, lost] = [0, 0];
      for (const weight of this.weights[axis]) {
        const term = weight * (axis === 0 ? values[index++] : along(axis - 1));
        const next = total + term;
        lost += Math.abs(total) >= Math.abs(term) ? total - next + term : term - next + total;
        total = next;
      }
      return Number.isFinite(total) ? total + lost : total;
    };
    return along(this.axes.length - 1);
  }
}
