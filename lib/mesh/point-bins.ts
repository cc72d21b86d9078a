import type { Axis } from "./grid.js";
import type { Vector } from "./vectors.js";

/** A growing set of points, sorted into the cells of some axes. Distances wrap around periodic axes. */
export class PointBins {
  readonly points: Vector[] = [];
  private readonly bins = new Map<number, number[]>();

  constructor(
    private readonly axes: readonly Axis[],
    points: Iterable<Vector> = [],
  ) {
    for (const point of points) this.add(point);
  }

  add(point: Vector): void {
    const [key] = this.keys(point, 0);
    if (!this.bins.has(key)) this.bins.set(key, []);
    this.bins.get(key)?.push(this.points.push(point) - 1);
  }

  /** The position of the nearest point that is nearer than `reach` and is allowed, or -1. */
  nearest(point: Vector, reach: number, allows?: (position: number) => boolean): number {
    let [best, least] = [-1, reach];
    for (const key of this.keys(point, reach))
      for (const position of this.bins.get(key) ?? []) {
        const distance = this.distance(point, position);
        if (distance >= least || allows?.(position) === false) continue;
        best = position;
        least = distance;
      }
    return best;
  }

  /** As `nearest`, but looks as far as it must. */
  nearestAnywhere(point: Vector, allows?: (position: number) => boolean): number {
    for (let reach = 0.6 * this.axes[0].spacing; ; reach *= 2) {
      const found = this.nearest(point, reach, allows);
      if (found >= 0 || this.axes.every(({ from, to }) => reach > 2 * (to - from))) return found;
    }
  }

  distance(point: Vector, position: number): number {
    let sum = 0;
    for (let k = 0; k < point.length; k++) {
      const { from, to, periodic } = this.axes[k];
      const gap = point[k] - this.points[position][k];
      sum += (periodic ? gap - (to - from) * Math.round(gap / (to - from)) : gap) ** 2;
    }
    return Math.sqrt(sum);
  }

  private keys(point: Vector, reach: number): number[] {
    let keys = [0];
    for (let k = 0; k < point.length; k++) {
      const { from, spacing, cells, periodic } = this.axes[k];
      const binOf = (x: number): number => {
        const bin = Math.floor((x - from) / spacing);
        return periodic ? bin : Math.max(0, Math.min(cells - 1, bin));
      };
      const low = binOf(point[k] - reach);
      const high = Math.min(low + cells - 1, binOf(point[k] + reach));
      const longer: number[] = [];
      for (const key of keys)
        for (let bin = low; bin <= high; bin++) longer.push(key * cells + (((bin % cells) + cells) % cells));
      keys = longer;
    }
    return keys;
  }
}

/** Gives each point that has no weight a tenth of that of the nearest one that has. */
export function fillWeights(bins: PointBins, weights: Float64Array): void {
  weights.forEach((weight, k) => {
    const giver = weight > 0 ? -1 : bins.nearestAnywhere(bins.points[k], (other) => weights[other] > 0);
    if (giver < 0) return;
    weights[k] = weights[giver] / 10;
    weights[giver] -= weights[k];
  });
}
