import {
  asList,
  checkOptions,
  entriesOf,
  finiteNumber,
  flag,
  interval,
  oneOf,
  optional,
  positiveNumber,
  refuse,
  wholeNumber,
} from "../common/options.js";
import { Field } from "../simulation/field.js";

const KINDS = [
  "line",
  "points",
  "both",
  "heatmap",
  "contour",
  "arrows",
  "directors",
  "streamlines",
  "lattice",
  "spacetime",
  "slices",
  "isosurface",
  "surface",
] as const;
const COLORMAPS = [
  "viridis",
  "magma",
  "inferno",
  "plasma",
  "cividis",
  "turbo",
  "greys",
  "blues",
  "reds",
  "greens",
  "blueorange",
  "redblue",
] as const;

/** What {@link plot} takes. Every option may be left out. */
export interface PlotOptions {
  /** The heading. Default: the field's name and time. */
  title?: string;
  /**
   * How to draw. Curves are a `"line"` (default), `"points"` or `"both"`; a 2D field a `"heatmap"` (default) or
   * `"contour"` lines; a vector `"arrows"` (default), headless `"directors"` or `"streamlines"`, or as a map of the
   * plane the `"lattice"` that it deforms; a 1D recording can be one
   * `"spacetime"` picture. A 3D field can stand in a box as `"slices"`, an `"isosurface"`, or the `"surface"` of its domain.
   */
  kind?:
    | "line"
    | "points"
    | "both"
    | "heatmap"
    | "contour"
    | "arrows"
    | "directors"
    | "streamlines"
    | "lattice"
    | "spacetime"
    | "slices"
    | "isosurface"
    | "surface";
  /** Which fields of a recording, or which expressions of a simulation, to draw. Default: all its fields. */
  field?: string | readonly string[];
  /** Which recorded times to draw. Default: up to six, evenly spread. */
  times?: readonly number[];
  /** The column of a table along the horizontal axis. Default: the first. */
  x?: string;
  /** The columns of a table to draw. Default: all other numeric ones. */
  y?: string | readonly string[];
  /** The names of the curves in the legend, in order. */
  label?: string | readonly string[];
  /** The caption of the horizontal axis. */
  xLabel?: string;
  /** The caption of the vertical axis. */
  yLabel?: string;
  /** The caption of the third axis of a 3D box. */
  zLabel?: string;
  /** The extent of the horizontal axis. Default: that of the data. */
  xRange?: readonly number[];
  /** The extent of the vertical axis. Default: that of the data. */
  yRange?: readonly number[];
  /** The extent of the third axis of a 3D box. There, all three ranges cut away what is outside them. */
  zRange?: readonly number[];
  /** Where a 3D box is seen from, in degrees: round from the x axis towards y, and above their plane. Default: `[-60, 25]`. */
  view?: readonly number[];
  /** A scalar that colours a surface, arrows or directors; in a plane, it is a map under them. For a simulation or a recording it can be text. */
  colorBy?: Field | string;
  /** Which side of a single isosurface is filled: where the field is `"above"` the level (default), or `"below"`. */
  solid?: "above" | "below";
  /** How much a surface in a 3D box hides, above 0 and up to 1. Default: 1, or 0.2 for the outermost of several. */
  opacity?: number;
  /** The values at the two ends of the colour bar. Default: those of the data. */
  colorRange?: readonly number[];
  /** Makes the horizontal axis logarithmic. */
  logX?: boolean;
  /** Makes the vertical axis logarithmic. */
  logY?: boolean;
  /** Makes the colour bar logarithmic. By default it then spans at most six decades. */
  logColor?: boolean;
  /** The colours. Default: `"viridis"`, or `"blueorange"` about zero for a field with both signs. */
  colormap?:
    | "viridis"
    | "magma"
    | "inferno"
    | "plasma"
    | "cividis"
    | "turbo"
    | "greys"
    | "blues"
    | "reds"
    | "greens"
    | "blueorange"
    | "redblue";
  /** The number of contour lines or isosurfaces, or a list of their values. Default: 10 lines, or one surface halfway up the range. */
  levels?: number | readonly number[];
  /** The distance between arrows, directors, streamlines or the lines of a lattice, in the units of the horizontal axis. Default: about a twentieth of a map, or a ninth of a box. */
  spacing?: number;
  /** Fixes coordinates, such as `{ z: 0.5 }`, for a plane of a 3D field or a cut of a 2D one. All three give the three planes through a point, by default the middle. With `kind: "slices"`, each is one plane. */
  slice?: Readonly<Record<string, number>>;
  /** Draws the cells of the mesh over a 2D field from elements. */
  cells?: boolean;
  /** Draws curves dashed. */
  dashed?: boolean;
  /** For a list: `true` draws everything on one pair of axes, `false` in panels. By default only 1D fields share axes. */
  overlay?: boolean;
  /** Panels in a row. Default: up to three. */
  columns?: number;
  /** The width of each panel in pixels, without its axes. */
  width?: number;
  /** The height of each panel in pixels. Giving both sizes overrides a map's true aspect. */
  height?: number;
}

const text = (what: string, value: unknown): string =>
  typeof value === "string" ? value : refuse(what, "text", value);
const texts = (what: string, value: unknown): unknown => asList(value).map((item) => text(what, item));
const numbers = (what: string, value: unknown): unknown =>
  Array.isArray(value) && value.length > 0
    ? value.map((item) => finiteNumber(`Each of ${what}`, item))
    : refuse(what, "a list of numbers", value);
const pixels = (what: string, value: unknown): number => wholeNumber(what, value, 40, 4000);

const CHECKS: Record<keyof PlotOptions, (what: string, value: unknown) => unknown> = {
  title: text,
  kind: (what, value) => oneOf(what, value, KINDS),
  field: texts,
  times: numbers,
  x: text,
  y: texts,
  label: texts,
  xLabel: text,
  yLabel: text,
  xRange: interval,
  yRange: interval,
  zLabel: text,
  zRange: interval,
  view: (what, value) =>
    (Array.isArray(value) &&
      value.length === 2 &&
      value.every(Number.isFinite) &&
      Math.abs(value[1]) <= 90) ||
    refuse(what, "two angles in degrees, [round, above], the second from -90 to 90", value),
  colorBy: (what, value) =>
    value instanceof Field || typeof value === "string" || refuse(what, "a field or text", value),
  solid: (what, value) => oneOf(what, value, ["above", "below"]),
  opacity: (what, value) => positiveNumber(what, value) <= 1 || refuse(what, "at most 1", value),
  colorRange: interval,
  logX: flag,
  logY: flag,
  logColor: flag,
  colormap: (what, value) => oneOf(what, value, COLORMAPS),
  levels: (what, value) =>
    Array.isArray(value)
      ? numbers(what, value)
      : wholeNumber(`${what}, unless it is a list such as [0.5],`, value, 1, 100),
  spacing: positiveNumber,
  slice: (what, value) =>
    entriesOf(what, value as Record<string, unknown>).map(([axis, at]) =>
      finiteNumber(`${what}.${axis}`, at),
    ),
  cells: flag,
  dashed: flag,
  overlay: flag,
  columns: (what, value) => wholeNumber(what, value, 1, 20),
  width: pixels,
  height: pixels,
};

/** The names of the options. */
export const PLOT_OPTION_NAMES: readonly string[] = Object.keys(CHECKS);

/** Checks options, and returns those that are set. */
export function readPlotOptions(options: PlotOptions): PlotOptions {
  checkOptions("plot()", options, PLOT_OPTION_NAMES);
  for (const [name, check] of Object.entries(CHECKS))
    optional(check, name, options[name as keyof PlotOptions]);
  for (const [log, range] of [
    ["logX", "xRange"],
    ["logY", "yRange"],
    ["logColor", "colorRange"],
  ] as const) {
    if (options[log] && (options[range]?.[0] ?? 1) <= 0)
      refuse(`With ${log}, ${range}`, "above zero", options[range]);
  }
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}
