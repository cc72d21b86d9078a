import { dot } from "../../algebra/sparse.js";
import { formatNumber, InputError } from "../../common/errors.js";
import type { Axis } from "../../mesh/grid.js";
import { locatorOf } from "../../mesh/locate.js";
import { cellCount, type MeshData } from "../../mesh/mesh-data.js";
import { regionsOf } from "../../mesh/regions.js";
import { facetsOf } from "../../mesh/topology.js";
import type { Points } from "../discretization.js";
import type { Basis } from "./basis.js";
import { type Batch, faceBatch, halvesOf, seamsOf, type Side } from "./batches.js";
import { Cursor } from "./cursor.js";
import { diagonalGraph, type Graph, graphOf } from "./graph.js";
import { geometryOf, type Layout, unknownLayout } from "./layout.js";
import { cellRule, type Rule } from "./quadrature.js";

/** By the degree of the cells' sides: a point on a curved wall lies outside them by up to about this part of a cell. */
const WALL_SLACK = [0, 0.25, 0.02];
const ROUND_OFF = 1e-9;

/** How far a node's equation reaches: to itself, over its cells, or into their neighbours too. */
export const Reach = { node: 0, cells: 1, neighbours: 2 } as const;

/** The kind of elements. */
export interface ElementKind {
  readonly degree: number;
  readonly isContinuous: boolean;
  readonly isLumped: boolean;
  /** The degree up to which integrals in the equations are exact. */
  readonly quadrature: number;
  /** Takes the place of Lagrange's polynomials, on discontinuous cells with straight sides. */
  readonly basis?: Basis;
}

/** Piecewise polynomials on a mesh, held as their values at nodes. */
export class ElementSpace implements Points {
  readonly isScattered = true;
  readonly axes: readonly Axis[];
  readonly count: number;
  readonly cellCount: number;
  readonly geometry: Layout;
  readonly layout: Layout;
  readonly everywhere: Side;
  /** The rule of integrals that users ask for. With lumped masses of the second degree, it is the one that they conserve. */
  readonly integralRule: Rule;
  private readonly graphs: Graph[] = [];
  private readonly indicators = new Map<string, Uint8Array>();
  private knownWeights?: Float64Array;
  private knownVolume?: number;

  constructor(
    readonly mesh: MeshData,
    readonly kind: ElementKind,
  ) {
    this.axes = mesh.axes;
    this.cellCount = cellCount(mesh);
    this.geometry = geometryOf(mesh, kind.basis ? 1 : kind.degree);
    this.layout = unknownLayout(mesh, this.geometry, kind.degree, kind.isContinuous, kind.basis);
    this.count = this.coordinates[0].length;
    this.everywhere = { nodes: this.layout.cellNodes, geometryNodes: this.geometry.cellNodes };
    this.integralRule =
      kind.isLumped && kind.degree > 1 ? this.layout.basis.nodalRule : cellRule(mesh.shape, kind.quadrature);
  }

  get coordinates(): readonly Float64Array[] {
    return this.layout.coordinates;
  }

  /** The integral of each node's polynomial. */
  get weights(): Float64Array {
    if (this.knownWeights) return this.knownWeights;
    const [weights, cursor] = [new Float64Array(this.count), new Cursor(this)];
    this.integralRule.points.forEach((point, q) => {
      const station = cursor.stationAt(point);
      for (let cell = 0; cell < this.cellCount; cell++) {
        cursor.moveTo(cell, station);
        const weight = this.integralRule.weights[q] * cursor.measure();
        for (let local = 0; local < cursor.size; local++)
          weights[cursor.node(local)] += weight * cursor.weight(local);
      }
    });
    return (this.knownWeights = weights);
  }

  get volume(): number {
    return (this.knownVolume ??= this.weights.reduce((a, b) => a + b));
  }

  weightAt(node: number): number {
    return this.weights[node];
  }

  integrate(values: ArrayLike<number>): number {
    return dot(this.weights, this.fromNodes(values as Float64Array));
  }

  /** The values at the nodes of what has some coefficients. */
  toNodes(coefficients: Float64Array): Float64Array {
    return this.layout.basis.toNodes(coefficients, this.layout.cellNodes);
  }

  /** The coefficients of what has some values at the nodes. */
  fromNodes(values: Float64Array): Float64Array {
    return this.layout.basis.fromNodes(values, this.layout.cellNodes);
  }

  forEach(visit: (point: readonly number[], index: number) => void): void {
    const point = this.axes.map(() => 0);
    for (let node = 0; node < this.count; node++) {
      for (let axis = 0; axis < point.length; axis++) point[axis] = this.coordinates[axis][node];
      visit(point, node);
    }
  }

  neighbours(node: number): number[] {
    const { starts, columns } = this.graph(this.kind.isContinuous ? Reach.cells : Reach.neighbours);
    return [...columns.subarray(starts[node], starts[node + 1])].filter((other) => other !== node);
  }

  /** The facets between two cells that pass a test, and those that periodic axes join. */
  faces(isWanted: (facet: number) => boolean = () => true): Batch {
    const pairs = seamsOf(this);
    facetsOf(this.mesh).second.forEach(
      (slot, facet) => slot >= 0 && isWanted(facet) && pairs.push(halvesOf(this, facet)),
    );
    return faceBatch(this, pairs, this.kind.quadrature);
  }

  /** Which nodes are within a `Reach` of each other. */
  graph(reach: number): Graph {
    const { cellNodes, basis } = this.layout;
    const build = (): Graph => {
      const [inner, outer] = reach === Reach.neighbours ? this.faces().sides.map(({ nodes }) => nodes) : [];
      const across = inner
        ? [
            { rows: inner, columns: outer },
            { rows: outer, columns: inner },
          ]
        : [];
      return graphOf(this.count, basis.size, [{ rows: cellNodes, columns: cellNodes }, ...across]);
    };
    return (this.graphs[reach] ??= reach === Reach.node ? diagonalGraph(this.count) : build());
  }

  /** By cell: 1 in a region, and else 0. */
  indicator(region: string): Uint8Array {
    let indicator = this.indicators.get(region);
    if (!indicator) {
      this.indicators.set(region, (indicator = new Uint8Array(this.cellCount)));
      for (const cell of regionsOf(this.mesh).get(region) ?? []) indicator[cell] = 1;
    }
    return indicator;
  }

  /** A node that regions share counts in one of them only, so that exact solutions by region can be compared with. */
  isIn(region: string): (node: number) => number {
    const { cellNodes, basis } = this.layout;
    const [marks, indicator] = [new Uint8Array(this.count), this.indicator(region)];
    cellNodes.forEach((node, at) => (marks[node] = indicator[Math.floor(at / basis.size)]));
    return (node) => marks[node];
  }

  private fillsBox(): boolean {
    const { curvature } = this.axes[0];
    const box = this.axes.reduce((product, { from, to }) => product * (to - from), 1);
    return curvature > 0 || Math.abs(this.volume / box - 1) < ROUND_OFF;
  }

  /** Takes a cursor to a point, and returns how far outside its cell that is, in units of the cell. */
  private seek(cursor: Cursor, given: readonly number[]): number {
    const point = this.axes.map(({ from, to, periodic }, axis) =>
      periodic ? given[axis] - (to - from) * Math.floor((given[axis] - from) / (to - from)) : given[axis],
    );
    const found = locatorOf(this.mesh).find(point);
    if (!found) return Infinity;
    const { cell, reference } = found;
    cursor.moveTo(cell, cursor.stationAt(reference));
    if (this.geometry.basis.degree === 1 || found.outside > 2 * WALL_SLACK[1]) return found.outside;
    // Newton's method on the curved map.
    for (let round = 0; round < 6; round++) {
      const steps = reference.map((_, a) =>
        point.reduce((step, x, k) => step + cursor.inverse[a * point.length + k] * (x - cursor.point[k]), 0),
      );
      if (!(Math.hypot(...steps) > 1e-14)) break;
      steps.forEach((step, a) => (reference[a] += step));
      cursor.moveTo(cell, cursor.stationAt(reference));
    }
    const far =
      this.mesh.shape === "quadrilateral" ? Math.max(...reference) : reference.reduce((a, b) => a + b);
    return Math.min(found.outside > 0 ? Infinity : 0, Math.max(far - 1, -Math.min(...reference)));
  }

  /** Takes a cursor to a point, and says whether that is in the mesh. With `isLenient`, also just beyond its cells. */
  enter(cursor: Cursor, point: readonly number[], isLenient: boolean): boolean {
    const outside = this.seek(cursor, point);
    return (
      outside <= ROUND_OFF ||
      (isLenient && outside <= WALL_SLACK[this.geometry.basis.degree] && !this.fillsBox())
    );
  }

  /** Takes a cursor to a point in the mesh, or between a curved wall and the cells that stand for it. */
  goTo(cursor: Cursor, point: readonly number[]): void {
    if (this.enter(cursor, point, true)) return;
    const place = this.axes.map(({ name }, axis) => `${name} = ${point[axis]}`).join(", ");
    const extents = this.axes
      .map(({ from, to }) => `[${formatNumber(from)}, ${formatNumber(to)}]`)
      .join(" × ");
    throw new InputError(`${place} is outside the mesh, which lies within ${extents}.`);
  }
}
