import { Displayable } from "../../common/display.js";
import { formatNumber, InputError, listOf } from "../../common/errors.js";
import { checkOptions, finiteNumber, refuse } from "../../common/options.js";
import type { PointSet } from "../../space/discretization.js";

/** What `fromArray` and `fromTable` take besides the data. */
export interface SampleOptions {
  /**
   * The value where the data do not reach: a number, or `"nearest"` for that at their edge. Default: a place that is more
   * than half a spacing beyond them is refused.
   */
  outside?: number | "nearest";
}

/** The value at a place, and whether that is too far from the data to trust it. */
export type Interpolant = (place: readonly number[]) => { value: number; isOutside: boolean };

/** Checks the options. */
export function readOutside(
  caller: string,
  options: SampleOptions,
  others: readonly string[] = [],
): SampleOptions["outside"] {
  checkOptions(caller, options, [...others, "outside"]);
  const { outside } = options;
  if (outside === undefined || outside === "nearest" || Number.isFinite(outside)) return outside;
  return refuse("outside", 'a number or "nearest"', outside);
}

/** Numbers at places along named axes. They serve as an initial value, a parameter or an exact solution, on any mesh with those axes. */
export abstract class SampledData extends Displayable {
  /** The names of the axes, in the order that `at` takes: x, y and z in that order, and others as they were given. */
  readonly axes: readonly string[];

  /** @internal */
  constructor(
    /** @internal In the order of the data. */
    protected readonly names: readonly string[],
    private readonly outside: SampleOptions["outside"],
  ) {
    super();
    this.axes = names.every((name) => /^[xyz]$/.test(name)) ? names.toSorted() : names;
  }

  /** @internal */
  protected abstract interpolant(label: string): Interpolant;

  /** @internal The values at some points, if the data are given at exactly those. */
  protected abstract own(label: string, points: PointSet, order: readonly number[]): Float64Array | undefined;

  /** @internal */
  protected valueAt(label: string, interpolant: Interpolant, place: readonly number[]): number {
    const { value, isOutside } = interpolant(place);
    if (!isOutside || this.outside === "nearest") return value;
    if (this.outside !== undefined) return this.outside;
    const where = this.axes.map((name) => `${name} = ${formatNumber(place[this.names.indexOf(name)])}`);
    throw new InputError(
      `${label} has no data near ${where.join(", ")}. Check the units of the positions, or say what holds beyond them, with the option { outside: 0 } or { outside: "nearest" }.`,
    );
  }

  /** The value at a place. It is linear between the data. */
  at(...point: number[]): number {
    const { axes, names } = this;
    if (point.length !== axes.length)
      throw new InputError(`at() needs one number for each of ${listOf(axes)}; it got ${point.length}.`);
    const place = names.map((name) => finiteNumber(name, point[axes.indexOf(name)]));
    return this.valueAt("The sample", this.interpolant("The sample"), place);
  }

  /** @internal The values at the points of a scheme. Axes are matched by name alone, and along any others nothing varies. */
  onto(label: string, points: PointSet): Float64Array {
    const known = points.axes.map(({ name }) => name);
    const order = this.names.map((name) => known.indexOf(name));
    if (order.includes(-1))
      throw new InputError(
        `${label} is given over ${listOf(this.axes)}, but this mesh has ${listOf(known)}. Name the axes of the data as the mesh does.`,
      );
    const own = this.own(label, points, order);
    if (own) return own;
    const [values, interpolant] = [new Float64Array(points.count), this.interpolant(label)];
    points.forEach((point, index) => {
      values[index] = this.valueAt(
        label,
        interpolant,
        order.map((axis) => point[axis]),
      );
    });
    return values;
  }
}
