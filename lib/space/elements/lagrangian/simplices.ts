import type { Axis } from "../../../mesh/grid.js";
import type { MeshData } from "../../../mesh/mesh-data.js";
import { edgesOf } from "../../../mesh/topology.js";
import { ElementSpace } from "../space.js";
import { type BoxTree, treeAround } from "./box-tree.js";

const LINEAR = { degree: 1, isContinuous: true, isLumped: false, quadrature: 2 };

/** The length of an axis if its ends are joined, and else zero. */
export const periodOf = (axis?: Axis): number => (axis?.periodic ? axis.to - axis.from : 0);

/** A coordinate brought back between the ends of a periodic axis. */
export function wrapped(x: number, axis?: Axis): number {
  return axis?.periodic ? x - periodOf(axis) * Math.floor((x - axis.from) / periodOf(axis)) : x;
}

/** Intervals or triangles, with what linear functions on them need. A line lies at y = 0. Values go by vertex. */
export class Simplices {
  readonly space: ElementSpace;
  readonly cells: Int32Array;
  readonly count: number;
  /** The corners of a cell. */
  readonly corners: number;
  readonly xs: Float64Array;
  readonly ys: Float64Array;
  /** By cell: its length or area. */
  readonly sizes: Float64Array;
  /** By corner of each cell in turn: the gradient of its hat function. */
  readonly slopesX: Float64Array;
  readonly slopesY: Float64Array;
  /** By vertex: its unknown, and one of its cells. */
  readonly nodes: Int32Array;
  readonly homes: Int32Array;
  /** The weights of the corners at the point that `locate` last found. */
  readonly weights = new Float64Array(3);
  private knownTree?: BoxTree;

  constructor(readonly mesh: MeshData) {
    const space = (this.space = new ElementSpace(mesh, LINEAR));
    const cells = (this.cells = mesh.cells);
    const count = (this.count = space.cellCount);
    const n = (this.corners = mesh.axes.length + 1);
    const [xs, ys = new Float64Array(xs.length)] = space.geometry.coordinates;
    [this.xs, this.ys] = [xs, ys];
    const sizes = (this.sizes = new Float64Array(count));
    const gx = (this.slopesX = new Float64Array(cells.length));
    const gy = (this.slopesY = new Float64Array(cells.length));
    const nodes = (this.nodes = new Int32Array(xs.length));
    const homes = (this.homes = new Int32Array(xs.length));
    const { cellNodes } = space.layout;
    for (let cell = 0, at = 0; cell < count; cell++, at += n) {
      for (let k = at; k < at + n; k++) {
        nodes[cells[k]] = cellNodes[k];
        homes[cells[k]] = cell;
      }
      const a = cells[at], b = cells[at + 1], c = cells[at + n - 1]; // prettier-ignore
      const ax = xs[b] - xs[a], ay = ys[b] - ys[a], bx = xs[c] - xs[a], by = ys[c] - ys[a]; // prettier-ignore
      if (n === 2) {
        sizes[cell] = Math.abs(ax);
        gx[at] = -(gx[at + 1] = 1 / ax);
        continue;
      }
      const determinant = ax * by - ay * bx;
      sizes[cell] = Math.abs(determinant) / 2;
      gx[at] = -((gx[at + 1] = by / determinant) + (gx[at + 2] = -ay / determinant));
      gy[at] = -((gy[at + 1] = -bx / determinant) + (gy[at + 2] = ax / determinant));
    }
  }

  /** The boxes of the cells. */
  get tree(): BoxTree {
    return (this.knownTree ??= treeAround(this.cells, this.corners, this.xs, this.ys));
  }

  /** The length of an interval, or the short side of a right isosceles triangle of the same area. */
  width(cell: number): number {
    return this.corners === 2 ? this.sizes[cell] : Math.sqrt(2 * this.sizes[cell]);
  }

  /** The two vertices of each edge in turn. */
  edgeEnds(): Int32Array {
    const { cells, corners } = this;
    const { count, first, perCell } = edgesOf(this.mesh);
    const ends = new Int32Array(2 * count);
    for (let edge = 0; edge < count; edge++) {
      const start = corners * Math.floor(first[edge] / perCell), k = first[edge] % perCell; // prettier-ignore
      ends[2 * edge] = cells[start + k];
      ends[2 * edge + 1] = cells[start + ((k + 1) % corners)];
    }
    return ends;
  }

  /** A function's slope in a cell, along the axis of `slopes`. */
  slope(values: Float64Array, cell: number, slopes: Float64Array): number {
    const { cells, corners } = this;
    const at = corners * cell;
    const level = values[cells[at]];
    const first = slopes[at + 1] * (values[cells[at + 1]] - level);
    return corners === 2 ? first : first + slopes[at + 2] * (values[cells[at + 2]] - level);
  }

  /** A function's value at the centre of each cell. */
  means(values: Float64Array): Float64Array {
    const { cells, corners } = this;
    const means = new Float64Array(this.count);
    for (let cell = 0, at = 0; cell < means.length; cell++)
      for (let k = 0; k < corners; k++) means[cell] += values[cells[at++]] / corners;
    return means;
  }

  /** Sets `weights` for a point and a cell, and returns the least of them. */
  private weigh(cell: number, x: number, y: number): number {
    const { corners, weights, slopesX, slopesY } = this;
    const at = corners * cell;
    const dx = x - this.xs[this.cells[at]], dy = y - this.ys[this.cells[at]]; // prettier-ignore
    weights[1] = slopesX[at + 1] * dx + slopesY[at + 1] * dy;
    weights[2] = corners === 3 ? slopesX[at + 2] * dx + slopesY[at + 2] * dy : 0;
    weights[0] = 1 - weights[1] - weights[2];
    return Math.min(weights[0], weights[1], weights[corners - 1]);
  }

  /** The cell that holds a finite point, or the nearest to one just outside the mesh. */
  locate(givenX: number, givenY: number): number {
    const { tree } = this;
    const { axes } = this.mesh;
    const x = wrapped(givenX, axes[0]), y = wrapped(givenY, axes[1]); // prettier-ignore
    let count = tree.search(x, x, y, y);
    for (let reach = 1e-12 * (axes[0].to - axes[0].from); count === 0 && reach < Infinity; reach *= 8)
      count = tree.search(x - reach, x + reach, y - reach, y + reach);
    let best = 0, most = -Infinity; // prettier-ignore
    for (let k = 0; k < count; k++) {
      const least = this.weigh(tree.found[k], x, y);
      if (least >= 0) return tree.found[k];
      if (least > most) [best, most] = [tree.found[k], least];
    }
    this.weigh(best, x, y);
    return best;
  }

  /** A function's value at a point. */
  valueAt(values: Float64Array, x: number, y: number): number {
    const at = this.corners * this.locate(x, y);
    let value = 0;
    for (let k = 0; k < this.corners; k++) value += this.weights[k] * values[this.cells[at + k]];
    return value;
  }

  /** Values by vertex, from values by unknown. */
  byVertex(values: Float64Array): Float64Array {
    const result = new Float64Array(this.nodes.length);
    for (let vertex = 0; vertex < result.length; vertex++) result[vertex] = values[this.nodes[vertex]];
    return result;
  }

  /** Values by unknown, from values by vertex. */
  byNode(values: Float64Array): Float64Array {
    const result = new Float64Array(this.space.count);
    for (let vertex = 0; vertex < values.length; vertex++) result[this.nodes[vertex]] = values[vertex];
    return result;
  }
}

/** A linear function on a mesh. */
export interface Linear {
  readonly on: Simplices;
  readonly values: Float64Array;
}

/** The means of values at pairs of places. */
export function between(values: Float64Array, pairs: Int32Array): Float64Array {
  const means = new Float64Array(pairs.length / 2);
  for (let k = 0; k < means.length; k++) means[k] = (values[pairs[2 * k]] + values[pairs[2 * k + 1]]) / 2;
  return means;
}

/** The values at some places. */
export function picked(values: ArrayLike<number>, places: ArrayLike<number>): Float64Array {
  const result = new Float64Array(places.length);
  for (let k = 0; k < result.length; k++) result[k] = values[places[k]];
  return result;
}

/** The sum of some numbers. */
export function total(values: Float64Array): number {
  let sum = 0;
  for (let k = 0; k < values.length; k++) sum += values[k];
  return sum;
}

/** The largest size of some numbers; NaN if there is one. */
export function largest(values: Float64Array): number {
  let most = 0;
  for (let k = 0; k < values.length; k++) most = Math.max(most, Math.abs(values[k]));
  return most;
}
