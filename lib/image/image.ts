import { DISPLAY, Displayable, type MimeBundle } from "../common/display.js";
import { formatNumber, InputError, listOf } from "../common/errors.js";
import { checkOptions, finiteNumber, interval, optional, wholeNumber } from "../common/options.js";
import type { Axis } from "../mesh/grid.js";
import { flipThin, indicator, otsuLevel } from "./phases.js";
import { type RedistanceOptions, signedDistance } from "./redistance.js";
import { rangeOf, shapeOf, type Voxels, zerosLike } from "./voxels.js";

/** In voxels: a point this near to a centre is on it, or round-off would make a zero beside a wall positive. */
const SLACK = 1e-7;

/** How an image draws itself. The plotting layer sits above this one, so it puts its function here. */
export const imageDrawing: { draw?: (image: Image) => Displayable } = {};

/** What `removeThin` takes. */
export interface ThinOptions {
  /** The thickest feature to remove, in voxels. Default: 1. */
  width?: number;
  /** How often to look, since removing one feature can bare another. Default: 3. */
  passes?: number;
}

/** Where a coordinate lies, counted in voxels from the first centre and kept between the outermost ones. */
function placeOn({ name, from, to, cells, spacing }: Axis, x: number): number {
  const place = (x - from) / spacing - 0.5;
  if (!(place >= -0.5 - SLACK && place <= cells - 0.5 + SLACK) || typeof x !== "number") {
    throw new InputError(
      `${name} = ${finiteNumber(name, x)} is outside the image, which runs from ${formatNumber(from)} to ${formatNumber(to)}.`,
    );
  }
  const nearest = Math.round(place);
  return Math.min(Math.max(Math.abs(place - nearest) < SLACK ? nearest : place, 0), cells - 1);
}

/**
 * Voxels in a box, in 2D or 3D. Where they are positive is inside. It serves as a parameter, an initial value or a
 * mask, and shows itself as a plot. Its methods give new images.
 */
export class Image extends Displayable {
  /** The axes of the grid whose cells are the voxels. */
  readonly axes: readonly Axis[];
  private readonly width: number;
  private readonly height: number;

  /** @internal */
  constructor(
    axes: readonly Axis[],
    /** One value per voxel, for reading only. The first axis varies fastest, and the second runs upwards. */
    readonly values: Readonly<Voxels>,
    /** @internal */
    readonly name = "image",
  ) {
    super();
    this.axes = Object.freeze(axes.map((axis) => Object.freeze({ ...axis, periodic: false })));
    [this.width, this.height] = this.cells;
    Object.freeze(this);
  }

  /** The range of each axis, as `grid` takes it. */
  get box(): Record<string, [number, number]> {
    return Object.fromEntries(this.axes.map(({ name, from, to }) => [name, [from, to]]));
  }

  /** The number of voxels along each axis, as `grid` takes it. */
  get cells(): number[] {
    return this.axes.map(({ cells }) => cells);
  }

  /** The part of the voxels that is inside: the porosity, if the pores are. */
  get fraction(): number {
    const { values } = this;
    let inside = 0;
    for (let i = 0; i < values.length; i++) if (values[i] > 0) inside++;
    return inside / values.length;
  }

  /** The value anywhere in the box. It is linear between the centres of voxels, and level beyond the outermost. */
  at(...point: number[]): number {
    if (point.length === this.axes.length) return this.interpolate(point[0], point[1], point[2]);
    const names = this.axes.map(({ name }) => name);
    throw new InputError(`The image needs one number for each of ${listOf(names)}; it got ${point.length}.`);
  }

  /** @internal */
  interpolate(x: number, y: number, z: number): number {
    const { axes } = this;
    const across = placeOn(axes[0], x);
    const up = placeOn(axes[1], y);
    return this.inStack(across, up, axes.length > 2 ? placeOn(axes[2], z) : 0);
  }

  /**
   * The values at every combination of some positions along each axis, the first fastest.
   * @internal
   */
  onLattice(coordinates: readonly Float64Array[]): Float64Array {
    const [xs, ys, zs = Float64Array.of(0)] = this.axes.map((axis, k) =>
      coordinates[k].map((x) => placeOn(axis, x)),
    );
    const values = new Float64Array(xs.length * ys.length * zs.length);
    for (let k = 0, at = 0; k < zs.length; k++)
      for (let j = 0; j < ys.length; j++)
        for (let i = 0; i < xs.length; i++) values[at++] = this.inStack(xs[i], ys[j], zs[k]);
    return values;
  }

  private inStack(across: number, up: number, deep: number): number {
    const k = Math.floor(deep);
    const near = this.inSlice(across, up, k);
    return deep === k ? near : near + (deep - k) * (this.inSlice(across, up, k + 1) - near);
  }

  private inSlice(across: number, up: number, k: number): number {
    const j = Math.floor(up);
    const row = k * this.height + j;
    const low = this.inRow(across, row);
    return up === j ? low : low + (up - j) * (this.inRow(across, row + 1) - low);
  }

  private inRow(across: number, row: number): number {
    const i = Math.floor(across);
    const at = row * this.width + i;
    const left = this.values[at];
    return across === i ? left : left + (across - i) * (this.values[at + 1] - left);
  }

  /**
   * +1 where the image is above a level, and -1 elsewhere.
   * @param level Default: Otsu's, which best separates dark from bright.
   * @example const pores = scan.threshold().complement()
   */
  threshold(level?: number): Image {
    const chosen = optional(finiteNumber, "The level", level) ?? otsuLevel(this.values);
    return new Image(this.axes, indicator(this.values, chosen), "phase");
  }

  /** The other phase: -1 where the image is positive, and +1 elsewhere. */
  complement(): Image {
    return new Image(this.axes, indicator(this.values, 0, -1), "phase");
  }

  /** +1 inside and -1 outside, without the specks, threads and sheets that are thin along some axis: first those inside, then those outside. */
  removeThin(options: ThinOptions = {}): Image {
    checkOptions("removeThin()", options, ["width", "passes"]);
    const width = wholeNumber("width", options.width ?? 1, 1);
    const passes = wholeNumber("passes", options.passes ?? 3, 1);
    const signs = indicator(this.values, 0);
    flipThin(signs, this.cells, width, passes);
    return new Image(this.axes, signs, "phase");
  }

  /**
   * The distance to the wall, positive inside, by Sussman's iteration. No voxel changes sides.
   * @example pde({ equations: "dt(u) = div((1 + phi)*grad(u))", parameters: { phi: pores.redistance() } })
   */
  redistance(options: RedistanceOptions = {}): Image {
    return new Image(this.axes, signedDistance(this.axes, this.values, options), "distance");
  }

  /**
   * The voxels whose centres lie within some ranges. They keep their coordinates.
   * @example scan.crop({ x: [0, 2], z: [1, 3] })
   */
  crop(ranges: Readonly<Record<string, readonly number[]>>): Image {
    checkOptions("crop()", ranges, Object.keys(this.box));
    const firsts = [0, 0, 0];
    const axes = this.axes.map((axis, k) => {
      const { name, from, to, cells, spacing } = axis;
      const [low, high] = interval(`The range of ${name}`, ranges[name] ?? [from, to]);
      const first = (firsts[k] = Math.max(0, Math.ceil((low - from) / spacing - 0.5 - SLACK)));
      const end = Math.min(cells, Math.floor((high - from) / spacing + 0.5 + SLACK));
      if (end > first)
        return { ...axis, from: from + first * spacing, to: from + end * spacing, cells: end - first };
      throw new InputError(
        `No voxel has its centre at ${name} in [${low}, ${high}]. The image runs from ${formatNumber(from)} to ${formatNumber(to)}.`,
      );
    });
    const [[nx, ny, nz], { width, height }] = [shapeOf(axes), this];
    const values = zerosLike(this.values as Voxels, nx * ny * nz);
    for (let k = 0; k < nz; k++)
      for (let j = 0; j < ny; j++) {
        const start = ((k + firsts[2]) * height + j + firsts[1]) * width + firsts[0];
        values.set(this.values.subarray(start, start + nx), (k * ny + j) * nx);
      }
    return new Image(axes, values, this.name);
  }

  /** The size, extent and range in one line. */
  override toString(): string {
    const extents = this.axes.map(
      ({ name, from, to }) => `${name} in [${formatNumber(from)}, ${formatNumber(to)}]`,
    );
    const [least, most] = rangeOf(this.values).map((value) => formatNumber(value));
    return `image of ${this.cells.join(" × ")} voxels, ${extents.join(", ")}: from ${least} to ${most}, ${formatNumber(100 * this.fraction, 3)}% positive`;
  }

  protected override async richForms(isDraft: boolean): Promise<MimeBundle> {
    return { ...(await imageDrawing.draw?.(this)[DISPLAY]({ isDraft })), "text/plain": this.toString() };
  }
}
