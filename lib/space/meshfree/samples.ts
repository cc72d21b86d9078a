// Snapshots on a point cloud.
import { formatNumber, InputError } from "../../common/errors.js";
import { type CloudData, depthIn } from "../../mesh/cloud-data.js";
import type { Axis } from "../../mesh/grid.js";
import type { Points, Samples } from "../discretization.js";
import { GridPoints, GridSamples } from "../grid/points.js";
import type { Row } from "../linked/links.js";
import type { Stencils } from "./stencils.js";

/** In spacings: the points that count as touching, and how far beyond a wall a place still counts as on it. */
const TOUCHING = 1.8;
const ON_WALL = 0.02;

/** The points at which a scheme shows its values, and the ways to read between them. */
export interface Places {
  readonly points: Points;
  samplesOf(values: Float64Array): Samples;
  /** The weights of the points in the value at a place. */
  weightsAt(place: readonly number[]): Row;
}

/** The points of a cloud. */
export class CloudPoints implements Points, Places {
  readonly isScattered = true;
  readonly points = this;
  readonly axes: readonly Axis[];
  readonly coordinates: readonly Float64Array[];
  readonly count: number;
  readonly volume: number;
  private readonly depthAt: (place: readonly number[]) => number;

  constructor(
    readonly cloud: CloudData,
    private readonly stencils: Stencils,
  ) {
    [this.axes, this.coordinates, this.count] = [cloud.axes, cloud.coordinates, cloud.weights.length];
    this.volume = cloud.weights.reduce((a, b) => a + b);
    this.depthAt = depthIn(cloud);
  }

  forEach(visit: (point: readonly number[], index: number) => void): void {
    const point = this.axes.map(() => 0);
    for (let index = 0; index < this.count; index++) {
      for (let k = 0; k < point.length; k++) point[k] = this.coordinates[k][index];
      visit(point, index);
    }
  }

  weightAt(index: number): number {
    return this.cloud.weights[index];
  }

  neighbours(index: number): number[] {
    const place = this.coordinates.map((list) => list[index]);
    const { points, count } = this.stencils.around(place, TOUCHING);
    return [...points.subarray(0, count)].filter((other) => other !== index);
  }

  integrate(values: ArrayLike<number>): number {
    return this.cloud.weights.reduce((total, weight, index) => total + weight * values[index], 0);
  }

  /** Whether a place is in the domain or on its walls. */
  holds(place: readonly number[]): boolean {
    const wrapped = this.axes.map(({ from, to, periodic }, k) =>
      periodic ? place[k] - (to - from) * Math.floor((place[k] - from) / (to - from)) : place[k],
    );
    return this.depthAt(wrapped) >= -ON_WALL * this.cloud.spacing;
  }

  weightsAt(place: readonly number[]): Row {
    if (!this.holds(place))
      throw new InputError(
        `The point (${place.map((x) => formatNumber(x)).join(", ")}) is outside the mesh.`,
      );
    const { columns, values } = this.stencils.interpolation(place.map((x) => [x]));
    return Array.from(columns, (point, k) => [point, values[k]]);
  }

  samplesOf(values: Float64Array): Samples {
    return new CloudSamples(this, values);
  }
}

/** Values at the points of a cloud. */
export class CloudSamples implements Samples {
  constructor(
    readonly points: CloudPoints,
    readonly values: Float64Array,
  ) {}

  at(place: readonly number[]): number {
    return this.points
      .weightsAt(place)
      .reduce((total, [point, weight]) => total + weight * this.values[point], 0);
  }

  probe(place: readonly number[]): number {
    return this.points.holds(place) ? this.at(place) : NaN;
  }

  /** The values and the weights of the points on a wall. */
  onWall(name: string): { values: Float64Array; weights: Float64Array } {
    const { points, weights } = this.points.cloud.walls.get(name) as {
      points: Int32Array;
      weights: Float64Array;
    };
    return { values: Float64Array.from(points, (point) => this.values[point]), weights };
  }
}

/** The nodes of a grid, with its own quadrature and interpolation. */
export function gridPlaces(axes: readonly Axis[], order: number): Places {
  const points = new GridPoints(axes, "nodes", order + (order % 2));
  return {
    points,
    samplesOf: (values) => new GridSamples(points, values, new Map()),
    weightsAt: (place) =>
      axes.reduceRight<Row>(
        (outer, _, k) =>
          outer.flatMap(([start, share]) =>
            points
              .interpolation(k, place[k])
              .map(([node, weight]) => [start * points.shape[k] + node, share * weight] as const),
          ),
        [[0, 1]],
      ),
  };
}
