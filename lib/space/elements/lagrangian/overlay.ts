// Exact integrals of an old function over the image of a new cell. Quadrature would make many short steps unstable
// (Morton, Priestley and Süli 1988), and could miss a layer that a long step takes into a coarse cell.
import type { Axis } from "../../../mesh/grid.js";
import { type Linear, periodOf } from "./simplices.js";

/** The first multiple of a period that brings a low end within an axis. */
const firstShift = (low: number, axis?: Axis): number =>
  axis?.periodic ? periodOf(axis) * Math.floor((low - axis.from) / periodOf(axis)) : 0;

/** Lays cells over an old mesh. Its results are means over the cell, of D = old function less a linear one. */
export class Overlay {
  /** The corners of the image, and the linear function's values there. The caller sets them. */
  readonly xs = new Float64Array(3);
  readonly ys = new Float64Array(3);
  readonly levels = new Float64Array(3);
  /** D times each corner's hat function. */
  readonly moments = new Float64Array(3);
  /** D². */
  square = 0;
  /** The square of the old function's gradient. */
  steepness = 0;
  /** The part of the image that lies on the old mesh. D counts as zero on the rest. */
  covered = 0;
  /** At 3 j + i: the hat function of an old cell's corner j, at corner i of the image. */
  private readonly hats = new Float64Array(9);
  private readonly gaps = new Float64Array(3);
  /** Polygons in the unit cell, as the two coordinates of each corner in turn. */
  private polygon = new Float64Array(16);
  private spare = new Float64Array(16);

  constructor(private readonly old: Linear) {}

  /** Cuts off the part of the polygon where a hat function is negative, and returns the corners that are left. */
  private clip(count: number, hat: number): number {
    const { polygon, spare, hats } = this;
    const base = hats[3 * hat], alongS = hats[3 * hat + 1] - base, alongT = hats[3 * hat + 2] - base; // prettier-ignore
    let s = polygon[2 * count - 2], t = polygon[2 * count - 1], height = base + alongS * s + alongT * t, at = 0; // prettier-ignore
    for (let k = 0; k < count; k++) {
      const nextS = polygon[2 * k], nextT = polygon[2 * k + 1], next = base + alongS * nextS + alongT * nextT; // prettier-ignore
      if (height < 0 !== next < 0) {
        const share = height / (height - next);
        spare[at++] = s + share * (nextS - s);
        spare[at++] = t + share * (nextT - t);
      }
      if (next >= 0) {
        spare[at++] = nextS;
        spare[at++] = nextT;
      }
      s = nextS;
      t = nextT;
      height = next;
    }
    this.polygon = spare;
    this.spare = polygon;
    return at >> 1;
  }

  /** Adds the part of a triangle that lies in the old cell, and returns its share of the whole. */
  private addTriangle(): number {
    const { hats, gaps, moments } = this;
    this.polygon.fill(0, 0, 5);
    this.polygon[2] = this.polygon[5] = 1;
    let count = 3;
    for (let j = 0; j < 3 && count >= 3; j++)
      if (hats[3 * j] < 0 || hats[3 * j + 1] < 0 || hats[3 * j + 2] < 0) count = this.clip(count, j);
    const { polygon: p } = this;
    const alongS = gaps[1] - gaps[0], alongT = gaps[2] - gaps[0], a = gaps[0] + alongS * p[0] + alongT * p[1]; // prettier-ignore
    let whole = 0;
    for (let k = 2; k < 2 * count - 2; k += 2) {
      const share = (p[k] - p[0]) * (p[k + 3] - p[1]) - (p[k + 1] - p[1]) * (p[k + 2] - p[0]);
      const b = gaps[0] + alongS * p[k] + alongT * p[k + 1], c = gaps[0] + alongS * p[k + 2] + alongT * p[k + 3]; // prettier-ignore
      const sum = a + b + c, weight = share / 12; // prettier-ignore
      const withS = weight * ((a + sum) * p[0] + (b + sum) * p[k] + (c + sum) * p[k + 2]);
      const withT = weight * ((a + sum) * p[1] + (b + sum) * p[k + 1] + (c + sum) * p[k + 3]);
      moments[0] += (share * sum) / 3 - withS - withT;
      moments[1] += withS;
      moments[2] += withT;
      this.square += weight * (a * a + b * b + c * c + sum * sum);
      whole += share;
    }
    return whole;
  }

  /** The same for an interval. */
  private addInterval(): number {
    const { hats, gaps, moments } = this;
    let from = 0, to = 1; // prettier-ignore
    for (let at = 0; at < 6; at += 3) {
      if (hats[at] < 0) from = hats[at] / (hats[at] - hats[at + 1]);
      if (hats[at + 1] < 0) to = hats[at] / (hats[at] - hats[at + 1]);
    }
    const a = gaps[0] + from * (gaps[1] - gaps[0]), b = gaps[0] + to * (gaps[1] - gaps[0]), share = to - from; // prettier-ignore
    const withS = (share / 6) * ((2 * a + b) * from + (a + 2 * b) * to);
    moments[0] += (share * (a + b)) / 2 - withS;
    moments[1] += withS;
    this.square += (share / 3) * (a * a + a * b + b * b);
    return share;
  }

  private addCell(cell: number, shiftX: number, shiftY: number): void {
    const { hats, gaps, xs, ys } = this;
    const { on, values } = this.old;
    const { corners, cells, slopesX, slopesY } = on;
    const at = corners * cell;
    const x = on.xs[cells[at]] + shiftX, y = on.ys[cells[at]] + shiftY; // prettier-ignore
    for (let j = 0; j < corners; j++) {
      let isMet = false;
      for (let i = 0; i < corners; i++) {
        const hat = (j === 0 ? 1 : 0) + slopesX[at + j] * (xs[i] - x) + slopesY[at + j] * (ys[i] - y);
        hats[3 * j + i] = hat;
        if (hat > 0) isMet = true;
      }
      if (!isMet) return;
    }
    const gx = on.slope(values, cell, slopesX), gy = on.slope(values, cell, slopesY); // prettier-ignore
    for (let i = 0; i < corners; i++)
      gaps[i] = values[cells[at]] - this.levels[i] + gx * (xs[i] - x) + gy * (ys[i] - y);
    const share = corners === 2 ? this.addInterval() : this.addTriangle();
    this.covered += share;
    this.steepness += share * (gx * gx + gy * gy);
  }

  /** Finds the results for the image that has been set. */
  integrate(): void {
    const { xs, ys, moments } = this;
    const { tree, corners, mesh } = this.old.on;
    const last = corners - 1, alongX = mesh.axes[0], alongY = mesh.axes[1]; // prettier-ignore
    const left = Math.min(xs[0], xs[1], xs[last]), right = Math.max(xs[0], xs[1], xs[last]); // prettier-ignore
    const bottom = Math.min(ys[0], ys[1], ys[last]), top = Math.max(ys[0], ys[1], ys[last]); // prettier-ignore
    moments[0] = moments[1] = moments[2] = this.square = this.steepness = this.covered = 0;
    for (let x = firstShift(left, alongX); ; x += periodOf(alongX)) {
      for (let y = firstShift(bottom, alongY); ; y += periodOf(alongY)) {
        const count = tree.search(left - x, right - x, bottom - y, top - y);
        for (let k = 0; k < count; k++) this.addCell(tree.found[k], x, y);
        if (!(alongY?.periodic && top - y > alongY.to)) break;
      }
      if (!(alongX.periodic && right - x > alongX.to)) break;
    }
  }
}
