import { formatNumber, InputError } from "../common/errors.js";
import { type Curve, curveLayers, type Frame } from "./curves.js";
import {
  arrowLayers,
  type Colormaps,
  coloringOf,
  contourLayer,
  heatmapLayers,
  streamlineLayers,
} from "./maps.js";
import { cellsLayer, outlineLayer, textLayers } from "./mesh-layers.js";
import type { PlotOptions } from "./options.js";
import { type Layer, type Panel, type Range, rangeOf, THINNEST } from "./panel.js";
import { regionLayers } from "./region.js";
import { patternLayer } from "./pattern.js";
import { opened, rounder, scaleOf, type Spec, ticksOf } from "./scales.js";
import { sheetSpec } from "./sheet-spec.js";
import { spaceSpec } from "./space-spec.js";

const CONFIG = {
  font: "DejaVu Sans, Helvetica, Arial, sans-serif",
  background: "white",
  view: { stroke: "#555" },
  title: { fontSize: 15, fontWeight: "normal", offset: 8, subtitleFontSize: 11, subtitleColor: "#666" },
  axis: {
    labelFontSize: 12,
    titleFontSize: 14,
    titleFontWeight: "normal",
    gridColor: "#e8e8e8",
    domainColor: "#555",
    tickColor: "#555",
    labelFlush: false,
  },
  legend: { labelFontSize: 12, titleFontSize: 13, titleFontWeight: "normal", offset: 12 },
};

const isCurve = (layer: Layer): layer is Curve => layer.type === "curve";
const drawable =
  (isLog?: boolean) =>
  (value: number): boolean =>
    Number.isFinite(value) && (!isLog || value > 0);

/** The range of an axis: as asked, or that of the data with a little room. */
function axisRange(
  given: readonly number[] | undefined,
  lists: ArrayLike<number>[],
  isLog: boolean | undefined,
  room: number,
): Range {
  if (given) return [given[0], given[1]];
  const [low, high] = opened(rangeOf(lists, drawable(isLog)), isLog);
  return isLog
    ? [low / (high / low) ** room, high * (high / low) ** room]
    : [low - room * (high - low), high + room * (high - low)];
}

/** Refuses a panel with nothing to show, and returns remarks on what it leaves out or rescales. */
function remarksOn({ layers, options }: Panel): string[] {
  return layers.flatMap((layer) => {
    if (layer.type === "space" || (layer.type === "arrows" && layer.isHeadless)) return [];
    if (layer.type === "arrows") return [`longest arrow: ${formatNumber(layer.longest, 3)}`];
    if (layer.type === "streamlines")
      return layer.lines.length > 0 ? [] : [`${layer.label} has no streamlines`];
    if (layer.type === "pattern")
      return layer.side > 1 ? [`a square stands for ${layer.side} × ${layer.side} entries`] : [];
    if (layer.type === "cells" || layer.type === "outline" || layer.type === "text") return [];
    if (layer.type === "region") return [];
    const values = Float64Array.from(layer.type === "curve" ? layer.y : layer.raster.values);
    const isLog = isCurve(layer) ? options.logY : options.logColor;
    const isEmpty = !values.some(
      (value, k) => drawable(isLog)(value) && (!isCurve(layer) || drawable(options.logX)(layer.x[k])),
    );
    if (isEmpty && layers.filter(({ label }) => label).length === 1) {
      throw new InputError(
        `${layer.label} has no ${isLog || options.logX ? "positive" : "finite"} value to draw${isLog || options.logX ? " on a logarithmic scale" : ""}.`,
      );
    }
    if (isCurve(layer) && isLog && values.some((value) => value <= 0))
      return ["values of zero or less are left out"];
    return layer.type === "curve" || layer.raster.isMasked || values.every(Number.isFinite)
      ? []
      : ["values that are not finite are left blank"];
  });
}

const shrinkFor = (count: number): number => (count === 1 ? 1 : count === 2 || count === 4 ? 0.72 : 0.58);

function sizeOf(
  { options, isMap }: Panel,
  frame: Frame,
  shrink: number,
): { width: number; height: number; isStretched: boolean } {
  const aspect = (frame.yRange[1] - frame.yRange[0]) / (frame.xRange[1] - frame.xRange[0]);
  const drawn = isMap ? Math.min(Math.max(aspect, THINNEST), 1 / THINNEST) : 0.65;
  const natural = shrink * (isMap ? Math.min(380 / Math.sqrt(drawn), 640, 460 / drawn) : 480);
  const width = options.width ?? (options.height ? options.height / drawn : natural);
  const height = options.height ?? width * drawn;
  return {
    width: Math.round(width),
    height: Math.round(height),
    isStretched: Boolean(isMap) && Math.abs(height / width / aspect - 1) > 0.01,
  };
}

function frameOf({ layers, options, isBare }: Panel): Frame {
  const curves = layers.filter(isCurve);
  const hasDots = curves.some(({ style }) => style.kind === "points" || style.kind === "both");
  const xRange = axisRange(
    options.xRange,
    curves.map((curve) => curve.x),
    options.logX,
    hasDots ? 0.04 : 0,
  );
  const inView = curves.map(({ x, y }) =>
    Array.from(y).filter((_, k) => x[k] >= xRange[0] && x[k] <= xRange[1]),
  );
  const yRange = axisRange(
    options.yRange,
    inView.some((list) => list.length > 0) ? inView : curves.map((curve) => curve.y),
    options.logY,
    0.05,
  );
  if (![...xRange, ...yRange].every(Number.isFinite))
    throw new InputError("None of the curves has a value that can be drawn on these axes.");
  const channel = (
    field: string,
    range: Range,
    title: string | undefined,
    isLog: boolean | undefined,
  ): Spec => ({
    field,
    type: "quantitative",
    scale: scaleOf(range, isLog),
    axis: isBare
      ? null
      : { title: title || null, grid: curves.length === layers.length, ...ticksOf(range, isLog) },
  });
  return {
    xRange,
    yRange,
    x: channel("x", xRange, options.xLabel, options.logX),
    y: channel("y", yRange, options.yLabel, options.logY),
    roundX: rounder(xRange, options.logX),
    roundY: rounder(yRange, options.logY),
  };
}

function panelSpec(panel: Panel, shrink: number, colormaps: Colormaps): Spec {
  const { layers, options } = panel;
  if (layers.some(({ type }) => type === "space")) return spaceSpec(panel, shrink, colormaps);
  const frame = frameOf(panel);
  const { width, height, isStretched } = sizeOf(panel, frame, shrink);
  const hasHeatmap = layers.some((layer) => layer.type === "heatmap");
  const isDark = layers.some((layer) => {
    if (layer.type !== "heatmap") return false;
    const middle = colormaps(coloringOf(layer.raster, options).colormap)(0.5);
    return (middle.match(/\d+/g) ?? []).some((channel) => Number(channel) < 180);
  });
  const groups = layers.flatMap((layer): Spec[][] => {
    if (layer.type === "heatmap")
      return [heatmapLayers(layer, coloringOf(layer.raster, options), frame, height, colormaps)];
    if (layer.type === "arrows") return [arrowLayers(layer, isDark, frame)];
    if (layer.type === "streamlines") return [streamlineLayers(layer, isDark, frame, width, height)];
    if (layer.type === "cells") return [[cellsLayer(layer, hasHeatmap, frame, width, height)]];
    if (layer.type === "pattern") return [[patternLayer(layer, frame)]];
    if (layer.type === "outline") return [[outlineLayer(layer, frame)]];
    if (layer.type === "text") return [textLayers(layer, frame)];
    if (layer.type === "region") return [regionLayers(layer, frame)];
    if (layer.type !== "contour") return [];
    return [
      [contourLayer(layer, coloringOf(layer.raster, hasHeatmap ? {} : options), hasHeatmap, frame, height)],
    ];
  });
  const curves = curveLayers(layers.filter(isCurve), frame, colormaps("viridis"));
  const subtitle = [...new Set([...remarksOn(panel), ...(isStretched ? ["not to scale"] : [])])];
  return {
    ...((options.title || subtitle.length > 0) && {
      title: { text: options.title ?? "", ...(subtitle.length > 0 && { subtitle }) },
    }),
    width,
    height,
    ...(panel.isBare && { view: { stroke: null } }),
    layer: [...groups, curves].filter((group) => group.length > 0).map((layer) => ({ layer })),
    resolve: { scale: { color: "independent" } },
  };
}

/** The Vega-Lite specification of some panels. It is version 5, which JupyterLab and VS Code both draw. */
export function figureSpec(
  panels: readonly Panel[],
  { title, columns }: PlotOptions,
  colormaps: Colormaps,
): Spec {
  const head = { $schema: "https://vega.github.io/schema/vega-lite/v5.json", config: CONFIG, padding: 10 };
  const heading = (text: string): Spec => ({ text, anchor: "middle", fontSize: 17, offset: 14 });
  const [{ sheet }] = panels;
  if (sheet && panels.length > 1 && panels.every((panel) => panel.sheet === sheet)) {
    const across = Math.min(columns ?? sheet.columns, panels.length);
    const tiles = panels.map((panel) => panelSpec(panel, Math.min(0.58, 1.8 / across), colormaps));
    const isDrawn = panels.map(({ layers }) => layers.some(({ type }) => type !== "text"));
    return { ...head, ...sheetSpec(tiles, isDrawn, across, heading(title ?? sheet.caption)) };
  }
  const specs = panels.map((panel) => panelSpec(panel, shrinkFor(panels.length), colormaps));
  if (specs.length === 1) return { ...head, ...specs[0] };
  return {
    ...head,
    ...(title && { title: heading(title) }),
    concat: specs,
    columns: columns ?? (specs.length === 4 ? 2 : 3),
    spacing: 22,
    resolve: { scale: { color: "independent" } },
  };
}
