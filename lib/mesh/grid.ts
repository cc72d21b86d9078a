import { DISPLAY, Displayable, type MimeBundle } from "../common/display.js";
import { formatNumber, InputError, listOf, quote } from "../common/errors.js";
import {
  asList,
  checkOptions,
  entriesOf,
  flag,
  interval,
  oneOf,
  refuse,
  wholeNumber,
} from "../common/options.js";
import { isName } from "../equation/tokens.js";
import type { SpatialData } from "../equation/model.js";
import { sharingRanks } from "../runtime/ranks.js";
import { BLOCK, type MaskData, MOST_CELLS } from "./mask.js";
import { MASK_WALL, readMask, voxelsAcross } from "./mask-source.js";
import { sketchGrid } from "./sketch.js";

/** Finding which cells a mask keeps takes five bytes for every eight of all cells. */
const MOST_MASKED_CELLS = 2 ** 31;
const DEFAULT_CELLS = [200, 64, 32];
const WALL_NAMES = [["left", "right"], ["bottom", "top"], ["front", "back"]] as const; // prettier-ignore

/** One axis of a grid. */
export interface Axis {
  readonly name: string;
  readonly from: number;
  readonly to: number;
  readonly cells: number;
  /** The width of a cell. */
  readonly spacing: number;
  readonly periodic: boolean;
  /** For a radius, the power of it in an area: 1 for polar symmetry, 2 for spherical. Otherwise 0. */
  readonly curvature: number;
}

/** What {@link grid} takes besides the axes. */
export interface GridOptions {
  /** Cells along each axis: one number for all, a list, or an object by axis name. Default: 200 in 1D, 64 in 2D, 32 in 3D; under an image as a mask, one for each voxel. */
  cells?: number | readonly number[] | Readonly<Record<string, number>>;
  /** `true` joins the ends of every axis; names join only those axes. Default: `false`. */
  periodic?: boolean | string | readonly string[];
  /**
   * Makes the first axis a radius: of a disk, or with a second axis of a cylinder (`"polar"`), or of a ball
   * (`"spherical"`). `div`, `laplace` and integrals follow it, and the centre needs no condition.
   */
  symmetry?: "polar" | "spherical";
  /**
   * Keeps only the cells at whose centres this is positive: text in the coordinates, a function of them, an image or a field.
   * The others take no memory and no time, and the edge of the mask is the boundary `wall`.
   * @example grid({ x: [-1, 1], y: [-1, 1] }, { cells: 128, mask: "1 - hypot(x, y)" })
   */
  mask?: string | ((...coordinates: number[]) => number | boolean) | Exclude<SpatialData, ArrayLike<number>>;
  /** Keeps only the largest piece of the mask, and drops closed pores and islands. Default: `false`. */
  connected?: boolean;
}

/** The names of the low and high wall of the axis at a position. */
export function wallNames(position: number): readonly [string, string] {
  return WALL_NAMES[position];
}

/** The names of an axis's walls. A periodic axis has none, and the centre of a disk or ball is no wall. */
export function wallsOf({ periodic, curvature, from }: Axis, position: number): readonly string[] {
  return periodic ? [] : WALL_NAMES[position].slice(Number(curvature > 0 && from === 0));
}

/** How a masked grid draws itself. The plotting layer sits above this one, so it puts its function here. */
export const gridDrawing: { draw?: (grid: Grid) => Displayable } = {};

/** A uniform rectangular grid. It shows itself with the names of its walls, or as the cells that its mask keeps. */
export class Grid extends Displayable {
  /** @internal */
  constructor(
    /** The axes, in the order of coordinates. */
    readonly axes: readonly Axis[],
    /** @internal */
    readonly mask?: MaskData,
    /** @internal */
    readonly masking?: Pick<GridOptions, "mask" | "connected">,
  ) {
    super();
  }

  /** The names that boundary conditions can use. A periodic axis has no walls. */
  get boundaries(): string[] {
    return [...this.axes.flatMap(wallsOf), ...(this.mask ? [MASK_WALL] : [])];
  }

  /** The parts of all cells that the mask keeps and that are stored, and about how many bytes one field takes. */
  get occupancy(): { kept: number; stored: number; bytesPerField: number } {
    const all = this.axes.reduce((count, { cells }) => count * cells, 1);
    const stored = this.mask ? BLOCK * (this.mask.places.length - 1) : all;
    return { kept: (this.mask?.count ?? all) / all, stored: stored / all, bytesPerField: 8 * stored };
  }

  /** The size and extent in one line. */
  override toString(): string {
    const extents = this.axes.map(
      ({ name, from, to, periodic }) =>
        `${name} in [${formatNumber(from)}, ${formatNumber(to)}]${periodic ? " (periodic)" : ""}`,
    );
    const { kept, stored, bytesPerField } = this.occupancy;
    const masked = this.mask
      ? `; the mask keeps ${formatNumber(100 * kept, 3)}%, and ${formatNumber(100 * stored, 3)}% are stored: ${formatNumber(bytesPerField / 1e6, 3)} MB a field`
      : "";
    return `${["", "polar ", "spherical "][this.axes[0].curvature]}grid of ${this.axes.map((axis) => axis.cells).join(" × ")} cells, ${extents.join(", ")}${masked}`;
  }

  protected override async richForms(isDraft: boolean): Promise<MimeBundle> {
    if (this.mask)
      return { ...(await gridDrawing.draw?.(this)[DISPLAY]({ isDraft })), "text/plain": this.toString() };
    return { "image/svg+xml": sketchGrid(this.axes, WALL_NAMES, this.toString()) };
  }
}

function cellsPerAxis(cells: GridOptions["cells"], names: readonly string[]): number[] {
  if (cells === undefined || typeof cells !== "object") {
    return names.map(() => wholeNumber("cells", cells ?? DEFAULT_CELLS[names.length - 1], 1));
  }
  if (!Array.isArray(cells)) checkOptions("cells", cells, names);
  const counts: unknown[] = Array.isArray(cells)
    ? cells
    : names.map((name) => (cells as Record<string, number>)[name]);
  if (counts.length !== names.length)
    refuse("cells", `one number, or one for each of ${listOf(names)}`, cells);
  return counts.map((count, position) => wholeNumber(`cells along ${names[position]}`, count, 1));
}

/**
 * A uniform grid in one, two or three dimensions. The walls of the first axis are `left` and `right`, of
 * the second `bottom` and `top`, of the third `front` and `back`.
 * @param axes The range of each axis, by name.
 * @example grid({ x: [0, 2], y: [0, 1] }, { cells: [128, 64], periodic: "x" })
 */
export function grid(axes: Readonly<Record<string, readonly number[]>>, options: GridOptions = {}): Grid {
  const ranges = entriesOf("The axes of grid()", axes);
  checkOptions("grid()", options, ["cells", "periodic", "symmetry", "mask", "connected"]);
  if (ranges.length < 1 || ranges.length > 3)
    refuse("The axes of grid()", "one to three ranges, such as { x: [0, 1] }", axes);
  const names = ranges.map(([name]) => name);
  for (const name of names) {
    if (name === "cells" || name === "periodic")
      throw new InputError(
        `"${name}" belongs in the second argument: grid({ x: [0, 1] }, { ${name}: ... }).`,
      );
    if (!isName(name) || name === "t")
      throw new InputError(`${quote(name)} cannot name an axis. Use a name such as x, other than t.`);
  }
  const cartesian = names.filter((name) => ["x", "y", "z"].includes(name));
  if (cartesian.join() !== cartesian.toSorted().join()) {
    throw new InputError(
      `List the axes in the order ${cartesian.toSorted().join(", ")}: walls and coordinates follow that order.`,
    );
  }
  const cells = cellsPerAxis(options.cells ?? voxelsAcross(options.mask, ranges), names);
  const most = options.mask === undefined ? MOST_CELLS * sharingRanks() : MOST_MASKED_CELLS;
  if (cells.reduce((a, b) => a * b) > most) {
    throw new InputError(
      `${cells.join(" × ")} cells are more than the limit of ${most} that fit in 4 GiB for each process. Use fewer cells, or more ranks under mpirun.`,
    );
  }
  const { periodic = false } = options;
  const joined =
    periodic === true
      ? names
      : periodic === false
        ? []
        : asList(periodic).map((name) => oneOf("periodic", name, names));
  const curvature =
    options.symmetry === undefined
      ? 0
      : oneOf("symmetry", options.symmetry, ["polar", "spherical"]) === "polar"
        ? 1
        : 2;
  if (curvature > 0 && (names.length > 3 - curvature || ranges[0][1]?.[0] < 0 || joined.includes(names[0]))) {
    const second = curvature === 1 ? "and at most one more axis, along the cylinder" : "and no other axis";
    throw new InputError(
      `With ${options.symmetry} symmetry the grid needs a radius that starts at 0 or more and is not periodic, ${second}.`,
    );
  }
  const read = ranges.map(([name, range], position) => {
    const [from, to] = interval(`The axis ${name}`, range);
    return Object.freeze({
      name,
      from,
      to,
      cells: cells[position],
      spacing: (to - from) / cells[position],
      periodic: joined.includes(name),
      curvature: position === 0 ? curvature : 0,
    });
  });
  const { mask, connected = false } = options;
  if (mask === undefined && flag("connected", connected)) throw new InputError("connected needs a mask.");
  return mask === undefined
    ? new Grid(read)
    : new Grid(read, readMask(mask, read, flag("connected", connected)), { mask, connected });
}

/** @internal The same grid with other numbers of cells. */
export function withCells({ axes, masking }: Grid, cells: readonly number[]): Grid {
  return grid(Object.fromEntries(axes.map(({ name, from, to }) => [name, [from, to]])), {
    cells,
    ...masking,
    periodic: axes.filter((axis) => axis.periodic).map((axis) => axis.name),
    symmetry: ([undefined, "polar", "spherical"] as const)[axes[0].curvature],
  });
}

/** The names that would be walls if their axes were not periodic. */
export function joinedWalls(axes: readonly Axis[]): string[] {
  return axes.flatMap((axis, k) => (axis.periodic ? wallNames(k) : []));
}
