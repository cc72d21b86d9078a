import { polynomialWeights, range } from "../../algebra/weights.js";
import { formatNumber, InputError } from "../../common/errors.js";
import type { Axis } from "../../mesh/grid.js";
import type { Samples } from "../discretization.js";
import { TensorPoints } from "../tensor-points.js";

/** Whether values sit at the centres of cells or at their corners. */
export type Centring = "cells" | "nodes";

/** Gregory's corrections to the trapezoid weights at each end, by order. */
const END_WEIGHTS: Record<number, number[]> = {
  2: [1 / 2],
  4: [3 / 8, 7 / 6, 23 / 24],
  6: [95 / 288, 317 / 240, 23 / 30, 793 / 720, 157 / 160],
};

/** The cell centres or nodes of a grid, with a quadrature and an interpolation of a given order. */
export class GridPoints extends TensorPoints {
  constructor(
    axes: readonly Axis[],
    readonly centring: Centring,
    readonly order: number,
  ) {
    const onWalls = (axis: Axis): boolean => centring === "nodes" && !axis.periodic;
    const shape = axes.map((axis) => axis.cells + Number(onWalls(axis)));
    const coordinates = axes.map(({ from, to, cells }, k) =>
      new Float64Array(shape[k]).map((_, i) =>
        i === cells ? to : from + ((to - from) * (i + (centring === "cells" ? 0.5 : 0))) / cells,
      ),
    );
    const quadratures = axes.map((axis, k) => {
      const weights = new Float64Array(shape[k]).fill(1);
      for (const [i, weight] of onWalls(axis) ? END_WEIGHTS[order].entries() : []) {
        weights[i] += weight - 1;
        weights[axis.cells - i] += weight - 1;
      }
      if (axis.curvature === 0) return weights.map((weight) => weight * axis.spacing);
      const [power, turn] = [axis.curvature + 1, 2 * Math.PI * axis.curvature];
      const within = (r: number): number =>
        (turn * Math.min(Math.max(r, axis.from), axis.to) ** power) / power;
      // At second order the weights are the exact volumes of the shells, which is what the fluxes conserve.
      return coordinates[k].map((r, i) =>
        order === 2
          ? within(r + axis.spacing / 2) - within(r - axis.spacing / 2)
          : weights[i] * axis.spacing * turn * r ** axis.curvature,
      );
    });
    super(axes, coordinates, quadratures);
  }

  /** How far the first point is from the low wall, in cells. */
  get inset(): number {
    return this.centring === "cells" ? 0.5 : 0;
  }

  /** Whether an axis has walls that lie beyond its outermost points. */
  hasMargin(axis: number): boolean {
    return this.centring === "cells" && !this.axes[axis].periodic;
  }

  /**
   * The indices and weights that interpolate along an axis. Index -1 and the one past the end stand for the
   * walls of a cell-centred axis.
   */
  interpolation(axis: number, x: number): [index: number, weight: number][] {
    const { name, from, to, cells, periodic } = this.axes[axis];
    const count = this.shape[axis];
    let place = ((x - from) / (to - from)) * cells;
    const slack = 1e-9 * cells;
    if (!Number.isFinite(place) || (!periodic && (place < -slack || place > cells + slack))) {
      throw new InputError(
        `${name} = ${x} is outside the mesh, which runs from ${formatNumber(from)} to ${formatNumber(to)}.`,
      );
    }
    place = (periodic ? place : Math.min(Math.max(place, 0), cells)) - this.inset;
    if (Math.abs(place - Math.round(place)) < 1e-14 * cells) place = Math.round(place);
    const margin = Number(this.hasMargin(axis));
    const centred = Math.floor(place) - this.order / 2 + 1;
    const first = periodic ? centred : Math.max(-margin, Math.min(centred, count + margin - this.order));
    const indices = range(first, first + this.order - 1);
    const places = margin ? indices.map((i) => Math.min(Math.max(i, -0.5), count - 0.5)) : indices;
    return polynomialWeights(places, place).flatMap((weight, k) =>
      weight === 0 ? [] : [[periodic ? ((indices[k] % count) + count) % count : indices[k], weight]],
    );
  }
}

/** Values at the points of a grid, with the values on the walls where those are not points themselves. */
export class GridSamples implements Samples {
  /** @param wallValues By `wallKey`. A missing or non-finite one is extrapolated from inside. */
  constructor(
    readonly points: GridPoints,
    readonly values: Float64Array,
    private readonly wallValues: ReadonlyMap<string, Float64Array>,
  ) {}

  /** Names a wall, edge or corner by its side along each axis: -1, 1, or 0 where it runs along the axis. */
  static wallKey(sides: readonly number[]): string {
    return sides.join();
  }

  private valueAt(indices: readonly number[]): number {
    const { shape } = this.points;
    const sides = indices.map((i, axis) => (i < 0 ? -1 : i >= shape[axis] ? 1 : 0));
    const flat = indices.reduceRight((total, i, axis) => (sides[axis] ? total : total * shape[axis] + i), 0);
    const axis = sides.findIndex((side) => side !== 0);
    if (axis < 0) return this.values[flat];
    const known = this.wallValues.get(GridSamples.wallKey(sides))?.[flat];
    if (known !== undefined && Number.isFinite(known)) return known;
    const inward = (steps: number): number =>
      this.valueAt(indices.with(axis, indices[axis] - sides[axis] * Math.min(steps, shape[axis])));
    return 1.5 * inward(1) - 0.5 * inward(2);
  }

  at(point: readonly number[]): number {
    const stencils = point.map((x, axis) => this.points.interpolation(axis, x));
    const indices = point.map(() => 0);
    const along = (axis: number): number =>
      stencils[axis].reduce((total, [i, weight]) => {
        indices[axis] = i;
        return total + weight * (axis === 0 ? this.valueAt(indices) : along(axis - 1));
      }, 0);
    return along(point.length - 1);
  }
}
