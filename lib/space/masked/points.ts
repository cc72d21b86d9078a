import { formatNumber, InputError } from "../../common/errors.js";
import type { Axis } from "../../mesh/grid.js";
import { wallNames } from "../../mesh/grid.js";
import { BLOCK, KEPT, type MaskData, type MaskWall, openBit, Packing } from "../../mesh/mask.js";
import { MASK_WALL } from "../../mesh/mask-source.js";
import type { Slab } from "../../mesh/slab.js";
import type { Points, Samples } from "../discretization.js";
import { GridPoints } from "../grid/points.js";

/** The centres of the cells that a mask keeps, in the order of the grid. */
export class MaskedPoints implements Points {
  readonly isScattered = true;
  /** All the centres of the grid. */
  readonly lattice: GridPoints;
  readonly packing: Packing;
  readonly count: number;
  /** The kept cells of the whole grid, of which a slab has only `count`. */
  readonly total: number;
  readonly volume: number;
  private knownWhole?: MaskedPoints;
  private listed?: Float64Array[];
  private knownFirsts?: Int32Array;
  private knownSlots?: Int32Array;

  constructor(
    readonly axes: readonly Axis[],
    readonly mask: MaskData,
    readonly slab?: Slab,
  ) {
    this.lattice = new GridPoints(axes, "cells", 2);
    this.packing = new Packing(axes, mask.blocks, mask.places);
    this.count = mask.count;
    this.total = slab?.points.at(-1) ?? mask.count;
    this.volume = axes.reduce((product, { spacing }) => product * spacing, this.total);
  }

  /** The points of the whole grid. Those of a slab have them only on the main thread. */
  get whole(): MaskedPoints {
    return (this.knownWhole ??= this.mask.whole ? new MaskedPoints(this.axes, this.mask.whole) : this);
  }

  get coordinates(): readonly Float64Array[] {
    if (this.listed) return this.listed;
    const lists = this.axes.map(() => new Float64Array(this.count));
    this.forEach((point, index) => point.forEach((x, axis) => (lists[axis][index] = x)));
    return (this.listed = lists);
  }

  /** The faces of the mask's own wall. */
  get wall(): MaskWall {
    return (this.mask.findWall as () => MaskWall)();
  }

  private isKept(slot: number): number {
    return (this.mask.flags[slot] >> KEPT) & 1;
  }

  forEach(visit: (point: readonly number[], index: number) => void): void {
    const point = this.axes.map(() => 0);
    const { packing } = this;
    const { coordinates } = this.lattice;
    for (let first = BLOCK, index = 0; index < this.count; first += BLOCK) {
      for (let axis = 1; axis < point.length; axis++)
        point[axis] = coordinates[axis][packing.indexOf(first, axis)];
      for (let slot = first, i = packing.indexOf(first, 0); slot < first + BLOCK; slot++, i++) {
        if (!this.isKept(slot)) continue;
        point[0] = coordinates[0][i];
        visit(point, index++);
      }
    }
  }

  /** Where each point is among all the centres of the grid. */
  latticeIndices(): Int32Array {
    const indices = new Int32Array(this.count);
    const [nx, ny = 1] = this.lattice.shape;
    for (let slot = BLOCK, index = 0; index < this.count; slot++) {
      if (!this.isKept(slot)) continue;
      const along = (axis: number): number => this.packing.indexOf(slot, axis);
      indices[index++] = along(0) + nx * (along(1) + ny * along(2));
    }
    return indices;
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
    return this.volume / this.total;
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

  /** Where a point lies along an axis, in cells from the first centre, and kept between the outermost ones. */
  private placeOf(point: readonly number[], axis: number): number {
    if (axis >= point.length) return 0;
    const { from, spacing, cells, periodic } = this.axes[axis];
    const place = (point[axis] - from) / spacing - 0.5;
    // The lattice refuses a point that is off the grid.
    if (!(place >= -0.5 && place <= cells - 0.5)) this.lattice.interpolation(axis, point[axis]);
    const nearest = Math.round(place);
    const snapped = Math.abs(place - nearest) < 1e-14 * cells ? nearest : place;
    return periodic ? snapped : Math.min(Math.max(snapped, 0), cells - 1);
  }

  /** Whether a point lies in a kept cell. */
  covers(point: readonly number[]): boolean {
    const cell = (axis: number): number => Math.round(this.placeOf(point, axis));
    return this.isKept(this.packing.slotOf(cell(0), cell(1), cell(2))) === 1;
  }

  /** The kept cells around a point, with weights that add up to one. A point with none is refused. */
  around(point: readonly number[]): { slot: number; weight: number }[] {
    const [x, y, z] = [this.placeOf(point, 0), this.placeOf(point, 1), this.placeOf(point, 2)];
    const found = [];
    let total = 0;
    for (let k = Math.floor(z); k < z + 1; k++)
      for (let j = Math.floor(y); j < y + 1; j++)
        for (let i = Math.floor(x); i < x + 1; i++) {
          const slot = this.packing.slotOf(i, j, k);
          if (!this.isKept(slot)) continue;
          const weight = (1 - Math.abs(x - i)) * (1 - Math.abs(y - j)) * (1 - Math.abs(z - k));
          found.push({ slot, weight });
          total += weight;
        }
    if (!(total > 1e-9))
      throw new InputError(
        `The point (${point.map((part) => formatNumber(part)).join(", ")}) is outside the mask.`,
      );
    for (const cell of found) cell.weight /= total;
    return found;
  }

  /** Calls `visit` with the slot of the cell behind each face of a boundary, and the area that the face stands for. */
  forEachFace(name: string, visit: (slot: number, area: number) => void): void {
    const { mask, axes, packing } = this;
    const areas = axes.map(({ spacing }) => this.weightAt() / spacing);
    if (name === MASK_WALL) {
      const { faces, slants } = this.wall;
      faces.forEach((face, k) => visit(Math.floor(face / 6), areas[(face % 6) >> 1] * slants[k]));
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

  at(point: readonly number[]): number {
    const { points, values } = this;
    return points
      .around(point)
      .reduce((total, { slot, weight }) => total + weight * values[points.indexAt(slot)], 0);
  }

  probe(point: readonly number[]): number {
    return this.points.covers(point) ? this.at(point) : NaN;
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
