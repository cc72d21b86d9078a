import { didYouMean, InputError, listOf } from "../../common/errors.js";
import type { Axis } from "../../mesh/grid.js";
import type { Points, PointSet, Samples } from "../discretization.js";
import { GridPoints, GridSamples } from "../grid/points.js";
import type { Layout } from "./layout.js";

/** The centres of a network's cells, edge after edge. */
export class NetworkPoints implements Points {
  readonly isScattered = true;
  readonly axes: readonly Axis[];
  readonly count: number;
  readonly volume: number;
  readonly coordinates: readonly Float64Array[];

  constructor(readonly layout: Layout) {
    this.axes = [layout.axis];
    this.count = layout.cells.list.length;
    this.volume = layout.edges.reduce((total, { length }) => total + length, 0);
    this.coordinates = [Float64Array.from(layout.cells.list, ({ x }) => x)];
  }

  forEach(visit: (point: readonly number[], index: number) => void): void {
    this.coordinates[0].forEach((x, index) => visit([x], index));
  }

  isIn(region: string): (index: number) => number {
    return (index) => Number(this.layout.cells.list[index].edge === region);
  }

  weightAt(index: number): number {
    return this.layout.cells.list[index].width;
  }

  neighbours(index: number): number[] {
    const { cells, ends, nodes } = this.layout;
    const along = [index - 1, index + 1].filter(
      (other) => cells.list[other]?.edge === cells.list[index].edge,
    );
    const end = along.length < 2 ? ends.list.find(({ cell }) => cell === index) : undefined;
    const across = end ? (nodes.get(end.node) as number[]).map((other) => ends.list[other].cell) : [];
    return [...along, ...across.filter((cell) => cell !== index)];
  }

  integrate(values: ArrayLike<number>): number {
    return this.layout.cells.list.reduce((total, { width }, cell) => total + width * values[cell], 0);
  }
}

/** Values in the cells of one axis, and at its two ends if it has any. */
export function alongAxis(points: GridPoints, values: Float64Array, ends: Float64Array): GridSamples {
  const walls = Array.from(
    ends,
    (value, k) => [GridSamples.wallKey([2 * k - 1]), Float64Array.of(value)] as const,
  );
  return new GridSamples(points, values, new Map(walls));
}

/** Values in the cells of a network, and at the two ends of each edge. */
export class NetworkSamples implements Samples {
  private readonly parts = new Map<string, GridSamples>();

  constructor(
    readonly points: NetworkPoints,
    readonly values: Float64Array,
    private readonly atEnds: Float64Array,
  ) {}

  at(): number {
    const [{ name, from }] = this.points.layout.edges;
    throw new InputError(
      `On a network, name the place: at("${name}", 0.5) on an edge, or at("${from}") at a node.`,
    );
  }

  /** The values on one edge. */
  within(edge: string): GridSamples {
    const { edges, ends, axis } = this.points.layout;
    const known = this.parts.get(edge);
    if (known) return known;
    const k = edges.findIndex(({ name }) => name === edge);
    if (k < 0) {
      const names = edges.map(({ name }) => name);
      throw new InputError(
        `The network has no edge "${edge}".${didYouMean(edge, names)} It has ${listOf(names)}.`,
      );
    }
    const [{ length, cells }, first] = [edges[k], ends.list[2 * k].cell];
    const points = new GridPoints([{ ...axis, to: length, cells, spacing: length / cells }], "cells", 2);
    const part = alongAxis(
      points,
      this.values.slice(first, first + cells),
      this.atEnds.subarray(2 * k, 2 * k + 2),
    );
    this.parts.set(edge, part);
    return part;
  }

  /** The sum over the ends that meet at a node, and their number. */
  atNode(node: string): { integral: number; size: number } {
    const ends = this.points.layout.nodes.get(node) as number[];
    return { integral: ends.reduce((total, end) => total + this.atEnds[end], 0), size: ends.length };
  }

  /** The values at the points of a network that has the same edges. */
  onto(label: string, points: PointSet): Float64Array {
    const fits = ({ name, length }: Layout["edges"][number]): boolean =>
      this.points.layout.edges.some((own) => own.name === name && Math.abs(own.length / length - 1) < 1e-9);
    if (points instanceof NetworkPoints && points.layout.edges.every(fits))
      return Float64Array.from(points.layout.cells.list, ({ edge, x }) => this.within(edge).at([x]));
    throw new InputError(
      `${label} is a field on a network whose edges are not those of this mesh. Take one edge with within().`,
    );
  }
}
