import { formatNumber, InputError } from "../../common/errors.js";
import type { Axis } from "../../mesh/grid.js";
import { wallNames } from "../../mesh/grid.js";
import { KEPT, type MaskData, openBit, Packing } from "../../mesh/mask.js";
import { MASK_WALL } from "../../mesh/mask-source.js";
import type { Points, Samples } from "../discretization.js";
import { GridPoints } from "../grid/points.js";

/** The centres of the cells that a mask keeps, in the order of the grid. */
export class MaskedPoints implements Points {
  readonly isScattered = true;
  /** All the centres of the grid. */
  readonly lattice: GridPoints;
  readonly packing: Packing;
  readonly count: number;
  readonly volume: number;
  private listed?: Float64Array[];
  private knownFirsts?: Int32Array;
  private knownSlots?: Int32Array;

  constructor(
    readonly axes: readonly Axis[],
    readonly mask: MaskData,
  ) {
    this.lattice = new GridPoints(axes, "cells", 2);
    this.packing = new Packing(axes, mask.blocks, mask.places);
    this.count = mask.count;
    this.volume = axes.reduce((product, { spacing }) => product * spacing, mask.count);
  }

  get coordinates(): readonly Float64Array[] {
    if (this.listed) return this.listed;
    const lists = this.axes.map(() => new Float64Array(this.count));
    this.forEach((point, index) => point.forEach((x, axis) => (lists[axis][index] = x)));
    return (this.listed = lists);
  }

  private isKept(slot: number): number {
    return (this.mask.flags[slot] >> KEPT) & 1;
  }

  forEach(visit: (point: readonly number[], index: number) => void): void {
    const point = this.axes.map(() => 0);
    for (let slot = 0, index = 0; index < this.count; slot++) {
      if (!this.isKept(slot)) continue;
      for (let axis = 0; axis < point.length; axis++)
        point[axis] = this.lattice.coordinates[axis][this.packing.indexOf(slot, axis)];
      visit(point, index++);
    }
  }

  /** The index of the point in a slot, or -1. */
  indexAt(slot: number): number {
    if (!this.isKept(slot)) return -1;
    if (!this.knownFirsts) {
      const firsts = (this.knownFirsts = new Int32Array(this.mask.places.length + 1));
      for (let at = 0, index = 0; at < this.mask.flags.length; at++)
        firsts[(at >> 3) + 1] = index += this.isKept(at);
    }
    let index = this.knownFirsts[slot >> 3];
    for (let at = slot & ~7; at < slot; at++) index += this.isKept(at);
    return index;
  }

  weightAt(): number {
    return this.volume / this.count;
  }

  neighbours(index: number): number[] {
    const { packing, mask, axes } = this;
    this.knownSlots ??= new Int32Array(mask.flags.length)
      .map((_, slot) => slot)
      .filter((slot) => this.isKept(slot));
    const slot = this.knownSlots[index];
    const [xs, ys, zs] = [0, 1, 2].map((axis) =>
      (axis < axes.length ? [-1, 0, 1] : [0]).map((step) => packing.indexOf(slot, axis) + step),
    );
    const found = zs.flatMap((k) => ys.flatMap((j) => xs.map((i) => this.indexAt(packing.slotOf(i, j, k)))));
    return found.filter((other) => other >= 0 && other !== index);
  }

  integrate(values: ArrayLike<number>): number {
    const part = (from: number, to: number): number => {
      if (to - from > 64) return part(from, (from + to) >> 1) + part((from + to) >> 1, to);
      let total = 0;
      for (let k = from; k < to; k++) total += values[k];
      return total;
    };
    return part(0, this.count) * this.weightAt();
  }

  /** The kept cells around a point, with weights that add up to one. There are none if it lies outside the mask. */
  around(point: readonly number[]): { slot: number; weight: number }[] {
    let corners = [{ cell: [] as number[], weight: 1 }];
    point.forEach((x, axis) => {
      const last = this.axes[axis].cells - 1;
      const stencil = this.lattice.interpolation(axis, x);
      corners = corners.flatMap(({ cell, weight }) =>
        stencil.map(([i, share]) => ({
          cell: [...cell, Math.min(Math.max(i, 0), last)],
          weight: weight * share,
        })),
      );
    });
    const found = corners
      .map(({ cell: [i, j, k], weight }) => ({ slot: this.packing.slotOf(i, j, k), weight }))
      .filter(({ slot }) => this.isKept(slot));
    const total = found.reduce((sum, { weight }) => sum + weight, 0);
    return total > 1e-9 ? found.map(({ slot, weight }) => ({ slot, weight: weight / total })) : [];
  }

  /** Like `around`, but a point outside the mask is refused. */
  aroundInside(point: readonly number[]): { slot: number; weight: number }[] {
    const found = this.around(point);
    if (found.length > 0) return found;
    throw new InputError(`The point (${point.map((x) => formatNumber(x)).join(", ")}) is outside the mask.`);
  }

  /** Calls `visit` with the slot of the cell behind each face of a boundary, and the area that the face stands for. */
  forEachFace(name: string, visit: (slot: number, area: number) => void): void {
    const { mask, axes, packing } = this;
    const areas = axes.map(({ spacing }) => this.weightAt() / spacing);
    if (name === MASK_WALL) {
      mask.faces.forEach(
        (face, k) =>
          this.isKept(Math.floor(face / 6)) &&
          visit(Math.floor(face / 6), areas[(face % 6) >> 1] * mask.slants[k]),
      );
      return;
    }
    const axis = axes.findIndex((_, position) => wallNames(position).includes(name));
    const [sign, index] = wallNames(axis)[0] === name ? [-1, 0] : [1, axes[axis].cells - 1];
    mask.flags.forEach((bits, slot) => {
      if (this.isKept(slot) && !(bits & (1 << openBit(axis, sign))) && packing.indexOf(slot, axis) === index)
        visit(slot, areas[axis]);
    });
  }
}

/** Values in the kept cells. Within half a cell of a wall, they are those of the cells. */
export class MaskedSamples implements Samples {
  constructor(
    readonly points: MaskedPoints,
    readonly values: Float64Array,
  ) {}

  private mean(cells: readonly { slot: number; weight: number }[]): number {
    return cells.reduce(
      (total, { slot, weight }) => total + weight * this.values[this.points.indexAt(slot)],
      0,
    );
  }

  at(point: readonly number[]): number {
    return this.mean(this.points.aroundInside(point));
  }

  probe(point: readonly number[]): number {
    const { axes, packing } = this.points;
    const [i, j, k] = axes.map(({ from, spacing, cells }, axis) =>
      Math.min(Math.max(Math.floor((point[axis] - from) / spacing), 0), cells - 1),
    );
    const cells = this.points.around(point);
    return this.points.indexAt(packing.slotOf(i, j, k)) < 0 ? NaN : this.mean(cells);
  }

  /** The integral over a boundary, and the size of that. */
  over(name: string): { integral: number; size: number } {
    const found = { integral: 0, size: 0 };
    this.points.forEachFace(name, (slot, area) => {
      found.integral += area * this.values[this.points.indexAt(slot)];
      found.size += area;
    });
    return found;
  }
}
