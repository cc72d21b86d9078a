import { InputError } from "../common/errors.js";
import { oneOf } from "../common/options.js";
import { Network } from "../mesh/network.js";
import type { Field } from "../simulation/field.js";
import type { Samples } from "../space/discretization.js";
import type { ElementSamples } from "../space/elements/samples.js";
import { curveOf, rasterOfCells } from "./cell-values.js";
import { deformedPanel } from "./deformed.js";
import { meshOverlay } from "./mesh-panel.js";
import { networkFieldPanel } from "./network-panels.js";
import type { PlotOptions } from "./options.js";
import { type Layer, type Panel, type Point, type Range, rangeOf, type Raster, THINNEST } from "./panel.js";
import { rasterOf, rasterRound } from "./raster.js";
import { Section } from "./section.js";
import { SPACE_KINDS, spacePanel } from "./space-panel.js";
import { streamlines } from "./streamlines.js";
import {
  checkVector,
  colorFieldOf,
  componentAlong,
  gapOf,
  partLabel,
  placesIn,
  vectorAt,
} from "./vectors.js";

const ARROWS_PER_SIDE = { usual: 20, most: 100 };
const MOST_TIME_ROWS = 360;

/** Whether a field is drawn over three axes: no coordinate is fixed, or planes pass through a point. */
function isWhole({ mesh: { axes } }: Field, { slice = {} }: PlotOptions): boolean {
  const fixed = Object.keys(slice).length;
  return axes.length === 3 && (fixed === 0 || (fixed === 3 && axes.every(({ name }) => name in slice)));
}

/** The number of axes that a field is drawn over. */
export function drawnDimensions(field: Field, options: PlotOptions): number {
  if (field.mesh instanceof Network) return 2;
  return isWhole(field, options) ? 3 : new Section(field, options.slice).free.length;
}

function streamlinesOf(section: Section, options: PlotOptions): Layer {
  checkVector(section.field, "Streamlines");
  const [u, v] = section.free.map(
    (position) => section.field.components[componentAlong(section.field, position)],
  );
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
  const lines = streamlines(
    flow,
    across,
    [0, aspect * width],
    gapOf(options, width * Math.sqrt(aspect), ARROWS_PER_SIDE),
  );
  return {
    type: "streamlines",
    label: section.field.name,
    lines: lines.map((line) => line.map(([x, y]): Point => [x, up[0] + y / stretch])),
  };
}

function arrowsOf(section: Section, options: PlotOptions): Layer {
  const { field, axes } = section;
  const free = section.free.map((axis) => componentAlong(field, axis));
  const isHeadless = options.kind === "directors";
  checkVector(field, isHeadless ? "Directors" : "Arrows");
  const gap = gapOf(options, Math.max(...axes.map(({ from, to }) => to - from)), ARROWS_PER_SIDE);
  const [xs, ys] = axes.map(({ from, to }) => placesIn([from, to], gap));
  const found = ys
    .flatMap((y) => xs.map((x) => ({ x, y, vector: vectorAt(field, section.pointAt(x, y), isHeadless) })))
    .filter(({ vector }) => !vector.some(Number.isNaN));
  const arrows = found.map(({ x, y, vector }) => [x, y, vector[free[0]], vector[free[1]]] as const);
  // A rod that leans out of the plane is seen shorter.
  const lengths = found.map(({ vector }) =>
    Math.hypot(...(isHeadless ? vector : free.map((axis) => vector[axis]))),
  );
  return {
    type: "arrows",
    label: field.name,
    gap,
    arrows,
    longest: Math.max(0, rangeOf([lengths])[1]),
    isHeadless,
  };
}

/** The map under a vector: `colorBy`, or else the component that points out of the plane. */
function backdropOf(section: Section, options: PlotOptions): Layer[] {
  const { field, free } = section;
  const color = colorFieldOf(field, options);
  if (color)
    return [
      {
        type: "heatmap",
        label: color.name,
        raster: rasterOfSection(new Section(color, options.slice), color.samples, options),
      },
    ];
  if (field.components.length !== 3 || options.kind === "streamlines") return [];
  const third = 3 - componentAlong(field, free[0]) - componentAlong(field, free[1]);
  const isDirector = options.kind === "directors";
  const signed = rasterOfSection(section, field.components[third], options);
  const values = signed.values.map(Math.abs);
  const raster = isDirector ? { ...signed, values, range: [0, rangeOf([values])[1]] as const } : signed;
  const label = partLabel(field, field.directions[third], isDirector);
  return [{ type: "heatmap", label, raster, isBackdrop: true }];
}

function rasterOfSection(section: Section, samples: Samples, options: PlotOptions): Raster {
  const { axes, coordinates } = section;
  if (!section.cells) {
    if (options.cells)
      throw new InputError("cells: true needs a 2D field from finiteElement() or discontinuousGalerkin().");
    return {
      ...rasterRound(section.valuesOf(samples), coordinates, axes),
      isMasked: samples.probe !== undefined,
    };
  }
  const [across, up] = [options.xRange, options.yRange].map((given, k): Range => [
    given?.[0] ?? axes[k].from,
    given?.[1] ?? axes[k].to,
  ]);
  return rasterOfCells(samples as ElementSamples, across, up);
}

/** The panels that show one field: one, or three for the planes of a 3D field. */
export function fieldPanels(field: Field, options: PlotOptions): Panel[] {
  if (field.mesh instanceof Network) return [networkFieldPanel(field, field.mesh.data, options)];
  const kind = options.kind ?? (field.components.length > 1 ? "arrows" : "heatmap");
  const hasGlyphs = kind === "arrows" || kind === "directors";
  if (options.colorBy && !hasGlyphs && !["streamlines", "lattice", "isosurface", "surface"].includes(kind))
    throw new InputError('colorBy needs a vector, or kind: "isosurface" or "surface".');
  if (SPACE_KINDS.includes(kind) || (hasGlyphs && isWhole(field, options) && !options.slice))
    return [spacePanel(field, options)];
  if (isWhole(field, options)) {
    const planes = field.mesh.axes
      .toReversed()
      .flatMap(({ name, from, to }) =>
        fieldPanels(field, { ...options, slice: { [name]: options.slice?.[name] ?? (from + to) / 2 } }),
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
  const section = new Section(field, options.slice);
  const { axes, coordinates } = section;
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
        : { x: coordinates[0], y: section.valuesOf(field.samples) }),
      style: options,
    };
    return [{ layers: [layer], options: { ...frame, yLabel: field.name, ...options } }];
  }
  oneOf("The kind of a plot over two axes", kind, [
    "heatmap",
    "contour",
    "arrows",
    "directors",
    "streamlines",
    "lattice",
  ]);
  if (kind === "lattice") return [deformedPanel(section, title, options)];
  const layers: Layer[] =
    kind === "heatmap" || kind === "contour"
      ? [
          {
            type: kind,
            label: field.name,
            raster: rasterOfSection(section, field.samples, options),
            levels: options.levels,
          },
        ]
      : [...backdropOf(section, options), (hasGlyphs ? arrowsOf : streamlinesOf)(section, options)];
  return [
    {
      layers: [...layers, ...(section.cells ? meshOverlay(section.cells.points, options) : [])],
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
  const lines = frames.map((frame) => new Section(frame, options.slice).valuesOf(frame.samples));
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
