import { formatNumber, InputError } from "../common/errors.js";
import { oneOf, refuse } from "../common/options.js";
import { Network } from "../mesh/network.js";
import type { Field } from "../simulation/field.js";
import type { Samples } from "../space/discretization.js";
import { ElementSamples } from "../space/elements/samples.js";
import { curveOf, rasterOfCells } from "./cell-values.js";
import { meshOverlay } from "./mesh-panel.js";
import { networkFieldPanel } from "./network-panels.js";
import type { PlotOptions } from "./options.js";
import { type Layer, type Panel, type Point, type Range, rangeOf, type Raster, THINNEST } from "./panel.js";
import { rasterOf } from "./raster.js";
import { streamlines } from "./streamlines.js";

const ARROWS_PER_SIDE = 20;
const MOST_PER_SIDE = 100;
const MOST_TIME_ROWS = 360;
const RESAMPLED = { line: 601, side: 161 };

/** A field with some coordinates fixed. */
class Section {
  /** The positions of the axes that are not fixed. */
  readonly free: number[];

  constructor(
    readonly field: Field,
    private readonly slice: Readonly<Record<string, number>> = {},
  ) {
    const names = field.mesh.axes.map((axis) => axis.name);
    for (const name of Object.keys(slice)) oneOf("An axis of slice", name, names);
    this.free = names.flatMap((name, position) => (Object.hasOwn(slice, name) ? [] : [position]));
    if (this.free.length === 0)
      throw new InputError(
        "slice fixes every coordinate, so there is nothing to draw. For one value, use .at().",
      );
  }

  get axes(): Field["mesh"]["axes"] {
    return this.free.map((position) => this.field.mesh.axes[position]);
  }

  /** The field's own points along each free axis, or an even set where those are uneven. */
  get coordinates(): Float64Array[] {
    return this.free.map((position) => {
      const { points } = this.field.components[0];
      const { coordinates, isScattered, axes } = points.lattice ?? points;
      const own = isScattered
        ? Float64Array.of(axes[position].from, axes[position].to)
        : coordinates[position];
      const [first, length] = [own[0], own[own.length - 1] - own[0]];
      const even = (count: number): Float64Array =>
        new Float64Array(count).map((_, k) => first + (length * k) / (count - 1));
      const isEven = own.length < 3 || Math.abs(own[1] - even(own.length)[1]) < 1e-3 * (own[1] - first);
      return isEven && !isScattered ? own : even(this.free.length === 1 ? RESAMPLED.line : RESAMPLED.side);
    });
  }

  /** The fixed coordinates in words. */
  get where(): string {
    return Object.entries(this.slice)
      .map(([name, at]) => `, ${name} = ${formatNumber(at)}`)
      .join("");
  }

  at(samples: Samples, ...place: number[]): number {
    const point = this.field.mesh.axes.map(
      ({ name }, position) => place[this.free.indexOf(position)] ?? this.slice[name],
    );
    return samples.probe?.(point) ?? samples.at(point);
  }

  /** The field's elements, if it has some and is not sliced. */
  get cells(): ElementSamples | undefined {
    const [samples] = this.field.components;
    return samples instanceof ElementSamples && this.free.length === samples.points.axes.length
      ? samples
      : undefined;
  }

  get values(): Float64Array {
    const { samples } = this.field;
    const { coordinates } = this;
    if (
      !samples.points.isScattered &&
      samples.points.coordinates.every((own, position) => own === coordinates[position])
    )
      return samples.values;
    const [xs, ys = [0]] = coordinates;
    return new Float64Array(xs.length * ys.length).map((_, k) =>
      this.at(samples, xs[k % xs.length], ys[Math.floor(k / xs.length)]),
    );
  }
}

/** The number of axes that a field is drawn over. */
export function drawnDimensions(field: Field, options: PlotOptions): number {
  if (field.mesh instanceof Network) return 2;
  return new Section(field, options.slice).free.length;
}

/** The parts of a vector that lie in the plane that is drawn. */
function partsOf({ field, free }: Section, what: string): Samples[] {
  if (field.components.length < field.mesh.axes.length)
    throw new InputError(
      `${what} need a vector, such as sim.field("grad(${field.name})") or sim.field("curl(${field.name})").`,
    );
  return free.map((position) => field.components[position]);
}

/** The distance between arrows or streamlines, in a picture of a given size. */
function gapOf({ spacing }: PlotOptions, size: number): number {
  const least = size / MOST_PER_SIDE;
  if (spacing !== undefined && spacing < least)
    refuse("spacing", `at least ${formatNumber(least, 2)} here`, spacing);
  return spacing ?? size / ARROWS_PER_SIDE;
}

function streamlinesOf(section: Section, options: PlotOptions): Layer {
  const [u, v] = partsOf(section, "Streamlines");
  const [across, up] = [options.xRange, options.yRange].map((given, k): Range => {
    const { from, to } = section.axes[k];
    return [Math.max(given?.[0] ?? from, from), Math.min(given?.[1] ?? to, to)];
  });
  const [width, height] = [across[1] - across[0], up[1] - up[0]];
  if (!(width > 0 && height > 0)) return { type: "streamlines", label: section.field.name, lines: [] };
  // Lines are even as they are seen, so they are traced in the shape in which the map is drawn.
  const aspect =
    options.width && options.height
      ? options.height / options.width
      : Math.min(Math.max(height / width, THINNEST), 1 / THINNEST);
  const stretch = (aspect * width) / height;
  const flow = (x: number, stretched: number): Point => {
    const y = Math.min(up[0] + stretched / stretch, up[1]);
    return [section.at(u, x, y), stretch * section.at(v, x, y)];
  };
  const lines = streamlines(flow, across, [0, aspect * width], gapOf(options, width * Math.sqrt(aspect)));
  return {
    type: "streamlines",
    label: section.field.name,
    lines: lines.map((line) => line.map(([x, y]): Point => [x, up[0] + y / stretch])),
  };
}

function arrowsOf(section: Section, options: PlotOptions): Layer {
  const { field, axes } = section;
  const [u, v] = partsOf(section, "Arrows");
  const gap = gapOf(options, Math.max(...axes.map(({ from, to }) => to - from)));
  const [xs, ys] = axes.map(({ from, to }) => {
    const count = Math.max(1, Math.round((to - from) / gap));
    return Array.from({ length: count }, (_, k) => from + ((k + 0.5) * (to - from)) / count);
  });
  const arrows = ys
    .flatMap((y) => xs.map((x) => [x, y, section.at(u, x, y), section.at(v, x, y)] as const))
    .filter(([, , across, up]) => !Number.isNaN(across + up));
  const longest = Math.max(0, rangeOf([arrows.map((arrow) => Math.hypot(arrow[2], arrow[3]))])[1]);
  return { type: "arrows", label: field.name, gap, arrows, longest };
}

function rasterOfSection(section: Section, options: PlotOptions): Raster {
  const { field, axes, coordinates } = section;
  if (!section.cells) {
    if (options.cells)
      throw new InputError("cells: true needs a 2D field from finiteElement() or discontinuousGalerkin().");
    return {
      ...rasterOf(section.values, coordinates[0], coordinates[1]),
      isMasked: field.samples.points.isScattered,
    };
  }
  const [across, up] = [options.xRange, options.yRange].map((given, k): Range => [
    given?.[0] ?? axes[k].from,
    given?.[1] ?? axes[k].to,
  ]);
  return rasterOfCells(field.samples as ElementSamples, across, up);
}

/** The panels that show one field: one, or three for a 3D field that is not sliced. */
export function fieldPanels(field: Field, options: PlotOptions): Panel[] {
  if (field.mesh instanceof Network) return [networkFieldPanel(field, field.mesh.data, options)];
  const section = new Section(field, options.slice);
  const { axes, coordinates } = section;
  if (axes.length === 3) {
    const planes = axes
      .toReversed()
      .flatMap(({ name, from, to }) =>
        fieldPanels(field, { ...options, slice: { [name]: (from + to) / 2 } }),
      );
    // The planes cut one another, so they share their colours.
    const range = rangeOf(
      planes.flatMap(({ layers: [layer] }) => ("raster" in layer ? [layer.raster.range] : [])),
    );
    return planes.map((plane) => ({
      ...plane,
      layers: plane.layers.map((layer) =>
        "raster" in layer ? { ...layer, raster: { ...layer.raster, range } } : layer,
      ),
    }));
  }
  const title = field.caption + section.where;
  const frame = {
    title,
    xLabel: axes[0].name,
    xRange: options.logX ? undefined : [axes[0].from, axes[0].to],
  };
  if (axes.length === 1) {
    oneOf("The kind of a plot over one axis", options.kind ?? "line", ["line", "points", "both"]);
    const layer: Layer = {
      type: "curve",
      label: field.name,
      ...(section.cells
        ? curveOf(field.samples as ElementSamples, (options.kind ?? "line") !== "line")
        : { x: coordinates[0], y: section.values }),
      style: options,
    };
    return [{ layers: [layer], options: { ...frame, yLabel: field.name, ...options } }];
  }
  const kind = oneOf(
    "The kind of a plot over two axes",
    options.kind ?? (field.components.length > 1 ? "arrows" : "heatmap"),
    ["heatmap", "contour", "arrows", "streamlines"] as const,
  );
  const layer: Layer =
    kind === "arrows" || kind === "streamlines"
      ? { arrows: arrowsOf, streamlines: streamlinesOf }[kind](section, options)
      : {
          type: kind,
          label: field.name,
          raster: rasterOfSection(section, options),
          levels: options.levels,
        };
  return [
    {
      layers: [layer, ...(section.cells ? meshOverlay(section.cells.points, options) : [])],
      isMap: true,
      options: { ...frame, yLabel: axes[1].name, yRange: [axes[1].from, axes[1].to], ...options },
    },
  ];
}

/** The snapshots of a field over one axis as one picture, with time running upwards. */
export function spacetimePanel(frames: readonly Field[], options: PlotOptions): Panel {
  const [first, last] = [frames[0], frames[frames.length - 1]];
  const section = new Section(first, options.slice);
  if (section.free.length !== 1)
    throw new InputError(
      "A space-time plot needs a field over one axis. Fix the others with slice, as in { slice: { y: 0.5 } }.",
    );
  if (frames.length < 3)
    throw new InputError("A space-time plot needs many snapshots. Record them with run({ until, every }).");
  const [{ name, from, to }] = section.axes;
  const [xs] = section.coordinates;
  const lines = frames.map((frame) => new Section(frame, options.slice).values);
  // Rows are evenly spaced in time even if the snapshots are not.
  const times = Array.from(
    { length: MOST_TIME_ROWS },
    (_, row) => first.t + ((row + 0.5) * (last.t - first.t)) / MOST_TIME_ROWS,
  );
  const values = new Float64Array(xs.length * times.length);
  times.forEach((t, row) => {
    const after = frames.findIndex((frame) => frame.t >= t);
    const part = (t - frames[after - 1].t) / (frames[after].t - frames[after - 1].t);
    values.set(
      lines[after].map((value, i) => part * value + (1 - part) * lines[after - 1][i]),
      row * xs.length,
    );
  });
  return {
    layers: [{ type: "heatmap", label: first.name, raster: rasterOf(values, xs, times) }],
    options: {
      title: first.name + section.where,
      xLabel: name,
      yLabel: "t",
      xRange: [from, to],
      yRange: [first.t, last.t],
      ...options,
    },
  };
}
