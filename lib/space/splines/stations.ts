import { cornerWeights } from "../../mesh/cells.js";
import type { Expr } from "../../equation/expression.js";
import type { Arena } from "../../runtime/workspace.js";
import type { Batch, Side } from "../elements/batches.js";
import { Cursor } from "../elements/cursor.js";
import type { Rule } from "../elements/quadrature.js";
import type { ElementSpace } from "../elements/space.js";
import { Link, matrixOf, numbers } from "../linked/links.js";
import { bernstein, type BernsteinBasis, finderOf, type Index, indicesOf, raised } from "./bernstein.js";
import { SPLINE_KERNELS } from "./kernels.js";

/** Points between two cells are this far inside their own, so that a coefficient with a jump is read on the right side. */
const INSET = 1e-13;
const NO_ROWS = matrixOf([]);

/** The polynomials of one derivative's degree at the points. Each of its `ways` to lower an index has its targets. */
type Table = Record<"rows" | "points" | "stride" | "ways", number> & {
  entries: Float64Array;
  targets: Int32Array;
};

/** A derivative, by its axes, times a number at each point. */
export type Weighted = readonly [along: readonly number[], values: Float64Array];

/** The link from a spline's coefficients to one of its derivatives at some stations. */
export class Derivative extends Link {
  constructor(
    readonly at: Stations,
    readonly along: readonly number[],
  ) {
    super(at.space.count, { count: at.size, current: () => NO_ROWS });
  }

  override apply(from: Float64Array, to: Float64Array): void {
    this.at.evaluate(this.along, from, to);
  }
}

/** The same points in each of some cells, or on some facets as one of their cells sees them. */
export class Stations {
  readonly members: number;
  /** The number of points in all. */
  readonly size: number;
  readonly rule: Rule;
  readonly basis: BernsteinBasis;
  /** A member's polynomials, in layers that rise from its facet, and their coefficients' places, member after member. */
  readonly indices: readonly Index[];
  readonly nodes: Int32Array;
  /** By member: the size of the cell or facet, over that of the rule. */
  readonly measures: Float64Array;
  private readonly isFacet: boolean;
  private readonly gradients: Float64Array;
  private readonly known = new Map<string, unknown>();

  constructor(
    readonly space: ElementSpace,
    readonly arena: Arena,
    readonly batch: Batch,
    readonly side: Side = batch.sides[0],
  ) {
    const { size, dimension, find } = (this.basis = space.layout.basis as BernsteinBasis);
    [this.members, this.rule] = [batch.count, batch.rule];
    this.size = this.members * this.rule.points.length;
    this.isFacet = batch.kind !== "cells";
    this.indices = indicesOf(dimension + 1, this.basis.degree);
    const order = this.indices.map(find);
    this.nodes = side.nodes.map((_, at) => side.nodes[at - (at % size) + order[at % size]]);
    this.gradients = new Float64Array(this.members * (dimension + 1) * dimension);
    const cursor = new Cursor(space);
    const station = cursor.stationAt(this.rule.points[0]);
    this.measures = new Float64Array(this.members).map((_, member) => {
      cursor.moveTo(member, station, side);
      const start = member * (dimension + 1) * dimension;
      this.gradients.set(cursor.inverse, start + dimension);
      cursor.inverse.forEach((slope, at) => (this.gradients[start + (at % dimension)] -= slope));
      return cursor.measure(this.isFacet);
    });
  }

  protected once<T>(key: string, make: () => T): T {
    if (!this.known.has(key)) this.known.set(key, make());
    return this.known.get(key) as T;
  }

  /** The barycentric coordinates of a member's points, if each has its own. */
  protected placesIn?(member: number): number[][];

  private get isMoved(): boolean {
    return this.placesIn !== undefined;
  }

  /** The vertices of a facet. */
  verticesOf(member: number): number[] {
    const { dimension } = this.basis;
    return [...this.side.geometryNodes.subarray(member * (dimension + 1)).subarray(0, dimension)];
  }

  cellOf(member: number): number {
    return this.side.cells?.[member] ?? member;
  }

  /** The slope of a barycentric coordinate along an axis. */
  gradient(member: number, corner: number, axis: number): number {
    const { dimension } = this.basis;
    return this.gradients[(member * (dimension + 1) + corner) * dimension + axis];
  }

  /** A coordinate of a corner. On a facet, the last corner is the one off it. */
  corner(member: number, corner: number, axis: number): number {
    return this.space.geometry.coordinates[axis][
      this.side.geometryNodes[member * (this.basis.dimension + 1) + corner]
    ];
  }

  /** One over the cell's height above its facet. */
  steepness(member: number): number {
    return Math.hypot(...this.space.axes.map((_, axis) => this.gradient(member, this.basis.dimension, axis)));
  }

  /** A component of the facet's outward normal. */
  normal(member: number, axis: number): number {
    return -this.gradient(member, this.basis.dimension, axis) / this.steepness(member);
  }

  /** The leaf for a component of the normal. */
  normals(axis: number): Expr {
    return this.listed(`normal ${axis}`, (member) => this.normal(member, axis));
  }

  /** The leaf for a number of each member, times one of each point of the rule. It is made once for each name. */
  listed(name: string, ofMember: (member: number) => number, ofPoint?: readonly number[]): Expr {
    return this.once(name, () => {
      const [values, { length }] = [new Float64Array(this.size), this.rule.points];
      for (let member = 0; member < this.members; member++) {
        const value = ofMember(member);
        for (let q = 0; q < length; q++) values[member * length + q] = value * (ofPoint?.[q] ?? 1);
      }
      return numbers(values);
    });
  }

  /** The points' weights in an integral. */
  get weights(): Expr {
    return this.listed("weights", (member) => this.measures[member], this.rule.weights);
  }

  coordinate(axis: number): Expr {
    return this.once(`axis ${axis}`, () => {
      const inset = this.batch.kind === "faces" ? INSET : 0;
      const places = this.rule.points.map((point) =>
        point.map((x) => x + inset * (1 / (point.length + 1) - x)),
      );
      const values = new Float64Array(this.size);
      for (let member = 0, at = 0; member < this.members; member++) {
        const origin = this.corner(member, 0, axis);
        const edges = places[0].map((_, k) => this.corner(member, k + 1, axis) - origin);
        for (const place of places)
          values[at++] = place.reduce((x, share, k) => x + share * edges[k], origin);
      }
      return numbers(values);
    });
  }

  derivative(along: readonly number[]): Derivative {
    return this.once(`link ${along}`, () => new Derivative(this, along));
  }

  /** How many of a member's polynomials have derivatives up to an order here. They come first. */
  reach(order: number): number {
    return this.once(
      `reach ${order}`,
      () =>
        this.indices.filter((index) => !this.isFacet || this.isMoved || index[index.length - 1] <= order)
          .length,
    );
  }

  private table(order: number, member = 0): Table {
    return this.once(`table ${order} ${this.isMoved && member}`, () => {
      const { dimension, degree, shape } = this.basis;
      const lower = (order > degree ? [] : indicesOf(dimension + 1, degree - order)).filter(
        (index) => !this.isFacet || this.isMoved || index[dimension] === 0,
      );
      const ways = indicesOf(dimension + 1, order);
      const places = this.placesIn?.(member) ?? this.rule.points.map((point) => cornerWeights(shape, point));
      const stride = places.length + (places.length & 1);
      const entries = this.arena.reals((lower.length + 4) * stride);
      lower.forEach((index, row) =>
        entries.set(
          places.map((place) => bernstein(index, place)),
          row * stride,
        ),
      );
      const targets = this.once(`targets ${order}`, () => {
        const find = finderOf(this.indices);
        return this.arena.ints(ways.flatMap((way) => lower.map((index) => find(raised(index, way)))));
      });
      return { rows: lower.length, points: places.length, stride, ways: ways.length, entries, targets };
    });
  }

  /** By member, then by way: its share in a derivative. */
  private factors(along: readonly number[]): Float64Array {
    return this.once(`factors ${along}`, () => {
      const { dimension, degree } = this.basis;
      const ways = indicesOf(dimension + 1, along.length);
      const [find, factors] = [finderOf(ways), this.arena.reals(this.members * ways.length)];
      const visit = (way: Index, corners: readonly number[]): void => {
        if (corners.length < along.length)
          return way.forEach((power, corner) => visit(way.with(corner, power + 1), [...corners, corner]));
        for (let member = 0, at = find(way); member < this.members; member++, at += ways.length)
          factors[at] += corners.reduce(
            (product, corner, k) => product * (degree - k) * this.gradient(member, corner, along[k]),
            1,
          );
      };
      visit(
        ways[0].map(() => 0),
        [],
      );
      return factors;
    });
  }

  private get room(): Record<"coefficients" | "values" | "work", Float64Array> & { nodes: Int32Array } {
    const { arena } = this;
    return this.once("room", () => ({
      nodes: arena.ints(this.nodes),
      coefficients: arena.reals(this.space.count),
      values: arena.reals(this.size),
      work: arena.reals(Math.max(this.basis.size, this.rule.points.length) + 4),
    }));
  }

  private run(kernel: "evaluate" | "gather", along: readonly number[]): void {
    const { nodes, coefficients, values, work } = this.room;
    const [factors, { size }] = [this.factors(along), this.basis];
    const loop = this.arena.space.link(SPLINE_KERNELS)[kernel];
    const together = this.isMoved ? 1 : this.members;
    for (let first = 0; first < this.members; first += together) {
      const table = this.table(along.length, first);
      const [shares, own] = [factors.subarray(first * table.ways), values.subarray(first * table.points)];
      loop(together, nodes.subarray(first * size), size, table, shares, coefficients, own, work);
    }
  }

  /** Writes a derivative of a spline at every point. */
  evaluate(along: readonly number[], from: Float64Array, to: Float64Array): void {
    const { coefficients, values } = this.room;
    coefficients.set(from);
    // The number past the end takes the spill of an odd count.
    new Float64Array(values.buffer, values.byteOffset, values.length + 1).fill(0);
    this.run("evaluate", along);
    to.set(values);
  }

  /** Adds to each coefficient the sum over the points of some weighted derivatives of its polynomial. */
  gather(parts: readonly Weighted[], into: Float64Array): void {
    const { coefficients, values } = this.room;
    coefficients.set(into);
    new Float64Array(values.buffer, values.byteOffset, values.length + 1)[values.length] = 0;
    for (const [along, given] of parts) {
      values.set(given);
      this.run("gather", along);
    }
    into.set(coefficients);
  }

  /** The distance between the rows that `tabulate` writes. */
  get stride(): number {
    return this.table(0).stride;
  }

  /** Writes a sum of weighted derivatives of one member's polynomials, each as a row over its points. */
  tabulate(member: number, parts: readonly Weighted[], matrix: Float64Array): void {
    const { work } = this.room;
    const { spread } = this.arena.space.link(SPLINE_KERNELS);
    const orders = new Set(parts.map(([along]) => along.length));
    matrix.fill(0, 0, this.reach(Math.max(...orders)) * this.stride);
    for (const order of orders) {
      const table = this.table(order, member);
      const { points, ways } = table;
      const own = parts.flatMap(([along, values]) =>
        along.length === order ? [[this.factors(along), values]] : [],
      );
      for (let way = 0; way < ways; way++) {
        work.fill(0, 0, points + 1);
        let isUsed = false;
        for (const [factors, values] of own) {
          const factor = factors[member * ways + way];
          isUsed ||= factor !== 0;
          for (let q = 0; factor !== 0 && q < points; q++) work[q] += factor * values[member * points + q];
        }
        if (isUsed) spread(table, way, work, matrix);
      }
    }
  }
}
