import { formatNumber, InputError } from "../../common/errors.js";
import type { Axis } from "../../mesh/grid.js";
import { TensorPoints } from "../tensor-points.js";
import type { Basis, Parity } from "./basis.js";

/** The collocation points of one basis per axis. */
export class CollocationPoints extends TensorPoints {
  private readonly variants = new Map<string, CollocationPoints>();

  /** @param parities Those of the functions that it integrates; 0 for none. */
  constructor(
    axes: readonly Axis[],
    readonly bases: readonly Basis[],
    parities: readonly number[] = [],
  ) {
    super(
      axes,
      bases.map(({ coordinates }) => coordinates),
      bases.map((basis, axis) => {
        const { curvature } = axes[axis];
        const areaAt = (i: number): number =>
          curvature ? 2 * Math.PI * curvature * basis.coordinates[i] ** curvature : 1;
        return basis.quadrature(parities[axis] ?? 1).map((weight, i) => weight * areaAt(i));
      }),
    );
  }

  /** The same points, with the weights that integrate functions of some parities. */
  integrating(parities: readonly number[]): CollocationPoints {
    const variant =
      this.variants.get(String(parities)) ?? new CollocationPoints(this.axes, this.bases, parities);
    this.variants.set(String(parities), variant);
    return variant;
  }

  /** Refuses a place outside the mesh. */
  checkInside(point: readonly number[]): void {
    this.axes.forEach(({ name, from, to, periodic }, axis) => {
      const [x, slack] = [point[axis], 1e-9 * (to - from)];
      if (!Number.isFinite(x) || (!periodic && (x < from - slack || x > to + slack)))
        throw new InputError(
          `${name} = ${x} is outside the mesh, which runs from ${formatNumber(from)} to ${formatNumber(to)}.`,
        );
    });
  }

  /** The weight of each point in the value at a place. */
  weightsFor(parities: readonly number[], place: readonly number[]): Float64Array {
    const factors = this.bases.map((basis, axis) =>
      basis.interpolation(place[axis], parities[axis] < 0 ? -1 : 1),
    );
    return new Float64Array(this.count).map((_, point) =>
      factors.reduce((product, weights, axis) => product * weights[this.indexAlong(point, axis)], 1),
    );
  }

  /** The value at a place of the series through values at the points. */
  interpolate(values: Float64Array, parities: readonly Parity[], point: readonly number[]): number {
    const factors = this.bases.map((basis, axis) => basis.interpolation(point[axis], parities[axis]));
    const along = (axis: number, line: number): number => {
      const weights = factors[axis];
      let total = 0;
      for (let i = 0, at = line * weights.length; i < weights.length; i++, at++)
        if (weights[i] !== 0) total += weights[i] * (axis === 0 ? values[at] : along(axis - 1, at));
      return total;
    };
    return along(factors.length - 1, 0);
  }
}
