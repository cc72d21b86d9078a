import { invertDense } from "../../algebra/dense.js";
import type { Basis } from "./basis.js";
import type { Side } from "./batches.js";
import type { ElementSpace } from "./space.js";

/** The values of a basis at a point, and then its slopes along each axis of the unit cell. */
type Table = readonly (readonly number[])[];

/** A point of the unit cell, with both bases tabulated there. */
export interface Station {
  readonly geometry: Table;
  readonly unknowns: Table;
}

function tabulate(basis: Basis, point: readonly number[]): Table {
  return [basis.at(point), ...point.map((_, axis) => basis.at(point, [axis]))];
}

/** A place in a cell, from which fields are read in plain JavaScript. Snapshots use it, as they outlive compiled code. */
export class Cursor {
  readonly point: number[];
  /** The change of the unit cell's coordinate a along axis k, at `a * dimension + k`. */
  readonly inverse: Float64Array;
  cell = 0;
  private determinant = 0;
  private side: Side;
  private member = 0;
  private station: Station = { geometry: [], unknowns: [] };

  constructor(readonly space: ElementSpace) {
    this.point = space.axes.map(() => 0);
    this.inverse = new Float64Array(space.axes.length ** 2);
    this.side = space.everywhere;
  }

  /** Tabulates a point of the unit cell. */
  stationAt(reference: readonly number[]): Station {
    const { geometry, layout } = this.space;
    return { geometry: tabulate(geometry.basis, reference), unknowns: tabulate(layout.basis, reference) };
  }

  /** Goes to a station in a cell, or in a member of a batch. */
  moveTo(member: number, station: Station, side = this.space.everywhere): void {
    const { point, inverse: m } = this;
    const { coordinates } = this.space.geometry;
    const size = station.geometry[0].length;
    this.side = side;
    this.member = member;
    this.station = station;
    this.cell = side.cells ? side.cells[member] : member;
    for (let axis = 0; axis < point.length; axis++) {
      const values = coordinates[axis];
      const origin = values[side.geometryNodes[member * size]];
      for (let a = 0; a <= point.length; a++) {
        const table = station.geometry[a];
        let total = 0;
        for (let k = 1; k < size; k++)
          total += table[k] * (values[side.geometryNodes[member * size + k]] - origin);
        if (a === 0) point[axis] = origin + total;
        else m[axis * point.length + a - 1] = total;
      }
    }
    if (point.length === 1) m[0] = 1 / (this.determinant = m[0]);
    else if (point.length === 2) {
      const first = m[0];
      const scale = 1 / (this.determinant = first * m[3] - m[1] * m[2]);
      m[0] = scale * m[3];
      m[1] *= -scale;
      m[2] *= -scale;
      m[3] = scale * first;
    } else {
      this.determinant =
        m[0] * (m[4] * m[8] - m[5] * m[7]) -
        m[1] * (m[3] * m[8] - m[5] * m[6]) +
        m[2] * (m[3] * m[7] - m[4] * m[6]);
      invertDense(m, 3);
    }
  }

  /** What a unit of the unit cell, or of its first facet, measures here. */
  measure(isFacet = false): number {
    const { curvature } = this.space.axes[0];
    const around = curvature ? 2 * Math.PI * curvature * this.point[0] ** curvature : 1;
    const across = isFacet ? Math.hypot(...this.inverse.subarray(-this.point.length)) : 1;
    return Math.abs(this.determinant) * around * across;
  }

  /** The number of nodes in a cell. */
  get size(): number {
    return this.space.layout.basis.size;
  }

  /** One of the cell's nodes. */
  node(local: number): number {
    return this.side.nodes[this.member * this.size + local];
  }

  /** A node's polynomial here, or its slope along an axis. */
  weight(local: number, axis?: number): number {
    const { unknowns } = this.station;
    if (axis === undefined) return unknowns[0][local];
    const { length } = this.point;
    let total = 0;
    for (let a = 0; a < length; a++) total += this.inverse[a * length + axis] * unknowns[a + 1][local];
    return total;
  }

  /** The value here of what has `values` at the nodes, or its slope along an axis. */
  read(values: Float64Array, axis?: number): number {
    let total = 0;
    for (let local = 0; local < this.size; local++)
      total += this.weight(local, axis) * values[this.node(local)];
    return total;
  }
}
