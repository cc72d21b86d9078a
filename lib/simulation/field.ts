import { DISPLAY, Displayable, type MimeBundle } from "../common/display.js";
import { formatNumber, InputError, listOf } from "../common/errors.js";
import { finiteNumber, oneOf, refuse } from "../common/options.js";
import { readFieldSource, type SpatialData } from "../equation/model.js";
import { isDeclared } from "../equation/names.js";
import { Scope } from "../equation/scope.js";
import type { AnyMesh } from "../mesh/domain.js";
import { Grid, grid } from "../mesh/grid.js";
import { Mesh } from "../mesh/mesh.js";
import { Network } from "../mesh/network.js";
import { regionsOf } from "../mesh/regions.js";
import type { Samples } from "../space/discretization.js";
import { ElementSamples } from "../space/elements/samples.js";
import { GridPoints, GridSamples } from "../space/grid/points.js";
import { NetworkSamples } from "../space/network/samples.js";
import type { ExportOptions } from "./exports/options.js";
import { errorOf, integralOf, type Norm, NORMS } from "./norms.js";
import { findPeaks, type PeakOptions } from "./peaks.js";
import { findRegions, type RegionOptions } from "./regions.js";
import type { Moment } from "./spatial-data.js";
import type { Table } from "./table.js";

/** Cells differ in size and fields can jump between them, so a cut through elements is sampled finely. */
const CUT_POINTS_PER_CELL = 8;
const LEAST_CUT_POINTS = 1000;

/** How a field draws itself. The plotting layer sits above this one, so it puts its function here. */
export const fieldDrawing: { draw?: (fields: Field | Field[]) => Displayable } = {};

/** A snapshot of a field or an expression over the mesh. Later steps do not change it. It shows itself as a plot. */
export class Field extends Displayable {
  /** @internal */
  constructor(
    /** The text that it is a snapshot of. */
    readonly name: string,
    /** The mesh that it lives on. */
    readonly mesh: AnyMesh,
    /** @internal */
    readonly components: readonly Samples[],
    /** @internal */
    protected readonly moment: Moment,
  ) {
    super();
  }

  /** @internal A snapshot that is fetched whenever its values are needed. */
  static deferred(name: string, t: number, fetch: () => Field): Field {
    return Object.create(Field.prototype, {
      name: { value: name },
      t: { value: t },
      mesh: { get: () => fetch().mesh },
      components: { get: () => fetch().components },
      moment: { get: () => fetch().moment },
    }) as Field;
  }

  /** @internal The components as this process has them. */
  protected get held(): readonly Samples[] {
    return this.components;
  }

  /** @internal */
  get samples(): Samples {
    return this.only(this.components);
  }

  /** @internal */
  protected only<T>(components: readonly T[]): T {
    if (components.length === 1) return components[0];
    throw new InputError(
      `${this.name} is a vector. Take one component with .component("${this.mesh.axes[0].name}"), or ask for norm(${this.name}).`,
    );
  }

  /** @internal */
  get scope(): Scope {
    return this.moment.scope;
  }

  /** The time of the snapshot. */
  get t(): number {
    return this.moment.t;
  }

  /** One value per point. On a grid the first axis varies fastest; for elements, see `coordinates`. */
  get values(): Float64Array {
    return this.samples.values;
  }

  /** The positions of the points along each axis: cell centres or nodes, as the scheme has them. For elements, those of every node. */
  get coordinates(): Record<string, Float64Array> {
    return Object.fromEntries(
      this.mesh.axes.map((axis, k) => [axis.name, this.components[0].points.coordinates[k].slice()]),
    );
  }

  /** @internal The names of a vector's components. */
  get directions(): string[] {
    return this.held.length === this.mesh.axes.length
      ? this.mesh.axes.map(({ name }) => name)
      : ["x", "y", "z"].slice(0, this.held.length);
  }

  /** One component of a vector, by the name of its axis. */
  component(axis: string): Field {
    const names = this.directions;
    const position = names.indexOf(oneOf("The component", axis, names));
    return this.partNamed(`${this.name}.${axis}`, position);
  }

  /** @internal */
  protected partNamed(name: string, position: number): Field {
    return new Field(name, this.mesh, [this.components[position]], this.moment);
  }

  /**
   * The value anywhere in the domain, walls included, to the order of the scheme. On a network, name an edge and a
   * place on it, or a node.
   * @example sim.field("u").at(0.5, 0.25)
   * @example sim.field("u").at("e1", 0.5)
   */
  at(...point: (number | string)[]): number {
    const [place, ...rest] = point;
    if (this.mesh instanceof Network && typeof place === "string")
      return rest.length > 0
        ? this.within(place).at(...rest)
        : this.mean(oneOf("The node", place, this.mesh.boundaries));
    const names = this.mesh.axes.map((axis) => axis.name);
    if (point.length !== names.length) {
      throw new InputError(
        `at() needs one number for each of ${listOf(names)}, as in at(${names.join(", ")}); it got ${point.length}.`,
      );
    }
    return this.only(this.held).at(point.map((x, axis) => finiteNumber(names[axis], x)));
  }

  private get regionNames(): string[] {
    if (this.mesh instanceof Network) return this.mesh.edges.map(({ name }) => name);
    return this.mesh instanceof Mesh ? [...regionsOf(this.mesh.data).keys()] : [];
  }

  /** @internal */
  protected integralOver(place: string | undefined): { integral: number; size: number } {
    if (place === undefined) return integralOf(this.samples);
    oneOf("The region or boundary", place, [...this.regionNames, ...this.mesh.boundaries]);
    return this.regionNames.includes(place)
      ? integralOf(this.within(place).samples)
      : integralOf(this.samples, place);
  }

  /**
   * The integral over the domain, or over a region or a boundary. On an interface it is the mean of both sides.
   * @example sim.field("u").integral("left")
   */
  integral(place?: string): number {
    return this.integralOver(place).integral;
  }

  /** The integral divided by the size of the domain, or of a region or a boundary. */
  mean(place?: string): number {
    const { integral, size } = this.integralOver(place);
    return integral / size;
  }

  /**
   * The field on one region alone. On the edge of that, it has the values that are seen from inside. An edge of a
   * network gives an ordinary field over x.
   * @example sim.field("u").within("west").at(0, 0.5)
   */
  within(region: string): Field {
    if (this.regionNames.length === 0)
      throw new InputError(
        'The mesh has no regions. Name some, as in triangulate(mesh, { regions: { west: "x < 0" } }).',
      );
    oneOf("The region", region, this.regionNames);
    if (this.mesh instanceof Network) {
      const lines = this.components.map((samples) => (samples as NetworkSamples).within(region));
      return new Field(this.name, new Grid(lines[0].points.axes), lines, this.moment);
    }
    const parts = this.components.map((samples) => (samples as ElementSamples).within(region));
    return new Field(this.name, new Mesh(parts[0].points.mesh), parts, this.moment);
  }

  /** @internal */
  get caption(): string {
    return this.moment.isSteady ? this.name : `${this.name} at t = ${formatNumber(this.t)}`;
  }

  /** The smallest value at any point of the scheme. */
  min(): number {
    return this.values.reduce((a, b) => Math.min(a, b));
  }

  /** The largest value at any point of the scheme. */
  max(): number {
    return this.values.reduce((a, b) => Math.max(a, b));
  }

  /**
   * The largest jump from one cell to the next, under elements or splines.
   * @example solution.field("u_x").jump()
   */
  jump(): number {
    if (this.samples instanceof ElementSamples) return this.samples.largestJump();
    throw new InputError(
      "jump() needs a field from elements or splines. Other schemes have one value at each place.",
    );
  }

  /**
   * The norm of the difference from an exact solution. Stencil schemes are compared at their points, and elements
   * between their nodes too, except for `"max"`.
   * @param exact Text in the coordinates, `t`, parameters and definitions; or a number, a function, or
   * another field, which is interpolated if it is on another mesh.
   * @param norm `"L2"` (default) is the root of the integral of the square; `"L1"` the integral of the size; `"H1"`, for
   * elements, adds the square of the gradient to that of `"L2"`.
   * @example sim.field("u").error("exp(-t)*sin(x)", "max")
   */
  error(exact: string | number | SpatialData, norm: Norm = "L2"): number {
    oneOf("The norm", norm, NORMS);
    return errorOf(this.samples, readFieldSource("the exact solution", exact), this.moment, norm);
  }

  /**
   * The local maxima, highest first: a table with their coordinates, `value` and `prominence`.
   * @example sim.field("u").peaks({ above: 2 }).length
   */
  peaks(options: PeakOptions = {}): Table {
    return findPeaks(this.samples, options);
  }

  /**
   * The connected parts of the set where the field is within bounds, largest first: a table with their `size` (length,
   * area or volume) and the field's `integral` over them. Points join diagonally, and across periodic ends.
   * @example sim.field("v").regions({ above: 0.15 }).length
   */
  regions(options: RegionOptions): Table {
    return findRegions(this.samples, options);
  }

  /**
   * The values along the straight line between two points, as a field over the distance `s` from the first. It is NaN in a hole.
   * @example plot(sim.field("u").cut([0, 0], [1, 1]))
   */
  cut(from: readonly number[], to: readonly number[]): Field {
    const { axes } = this.mesh;
    for (const end of [from, to]) {
      if (!Array.isArray(end)) refuse("Each end of a cut", "a point such as [0, 0.5]", end);
      this.at(...end);
    }
    const length = Math.hypot(...from.map((x, axis) => to[axis] - x));
    if (length === 0) throw new InputError("The two ends of a cut must differ.");
    const { samples } = this;
    const crossed = Math.ceil(
      Math.hypot(...from.map((x, axis) => (to[axis] - x) / axes[axis].spacing)) - 1e-9,
    );
    const cells = samples.probe
      ? Math.max(LEAST_CUT_POINTS, CUT_POINTS_PER_CELL * crossed)
      : Math.max(8, crossed);
    const line = grid({ s: [0, length] }, { cells });
    const values = new Float64Array(cells + 1).map((_, k) => {
      const point = from.map((x, axis) => x + (k / cells) * (to[axis] - x));
      if (k % cells === 0) return samples.at(k === 0 ? from : to);
      return samples.probe ? samples.probe(point) : samples.at(point);
    });
    const { model } = this.moment.scope;
    const scope = isDeclared(model, "s")
      ? Scope.bare(["s"])
      : new Scope({ ...model, dimensions: undefined }, ["s"], 0, []);
    return new Field(
      this.name,
      line,
      [new GridSamples(new GridPoints(line.axes, "nodes", 2), values, new Map())],
      { ...this.moment, scope },
    );
  }

  /**
   * Where a field over one axis passes through a value, from left to right.
   * @example const [front] = sim.field("u").crossings(0.5)
   */
  crossings(level: number): number[] {
    if (this.mesh.axes.length > 1)
      throw new InputError("crossings() needs a field over one axis. Take a line first, with cut(from, to).");
    if (this.mesh instanceof Network)
      throw new InputError("crossings() needs one edge of a network. Take it first, with within(edge).");
    finiteNumber("The level", level);
    const { values } = this;
    const [xs] = this.samples.points.coordinates;
    return [...xs.subarray(1)].flatMap((x, k) =>
      values[k] < level === values[k + 1] < level || Number.isNaN(values[k] + values[k + 1])
        ? []
        : [xs[k] + ((x - xs[k]) * (level - values[k])) / (values[k + 1] - values[k])],
    );
  }

  /**
   * Writes it for other programs: `.vtu` for ParaView (or `.vti`, on a grid), `.npy` indexed `[x, y, z]` on a grid, or
   * `.csv` with a row for each point.
   * @example await sim.field("u").save("u.vtu")
   */
  async save(path: string, options: ExportOptions = {}): Promise<void> {
    await (await import("./exports/save.js")).saveField(this, path, options);
  }

  /** The name, time and range in one line. */
  override toString(): string {
    const range =
      this.held.length === 1
        ? `from ${formatNumber(this.min())} to ${formatNumber(this.max())}`
        : `${this.held.length} components`;
    return `${this.caption}: ${range}`;
  }

  protected override async richForms(isDraft: boolean): Promise<MimeBundle> {
    return { ...(await fieldDrawing.draw?.(this)[DISPLAY]({ isDraft })), "text/plain": this.toString() };
  }
}
