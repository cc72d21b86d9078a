// Heat maps, contours, arrows and streamlines.
import { contours } from "d3-contour";
import { type Frame, joined, packed } from "./curves.js";
import type { PlotOptions } from "./options.js";
import { pngOf } from "./palette.js";
import { type ColorBar, type Layer, type Point, type Range, rangeOf, type Raster } from "./panel.js";
import { coverOf, shrunk } from "./raster.js";
import { opened, scaleOf, type Spec, ticksOf } from "./scales.js";

const DEFAULT_DECADES = 6;
const MOST_CONTOUR_POINTS = 128;
const SHADES = 255;
/** In pixels: the length of an arrow head on a streamline, and the distance between two. */
const HEAD = { length: 6, every: 220 };

/** Gives the colour, as "rgb(r, g, b)", at a part of the way through a named colour map. */
export type Colormaps = (name: string) => (part: number) => string;

/** A mapping from values to colours. */
export interface Coloring {
  readonly range: Range;
  readonly isLog: boolean;
  readonly colormap: string;
}

/** The colours for a raster. */
export function coloringOf(
  raster: Omit<ColorBar, "label">,
  { colorRange, logColor = false, colormap }: PlotOptions,
): Coloring {
  const [low, high] = raster.range;
  const hasBothSigns = !logColor && !colorRange && !colormap && low < -0.2 * high && high > -0.2 * low;
  const size = Math.max(-low, high);
  const lowestPositive = Math.max(
    rangeOf(logColor ? [raster.values] : [], (value) => value > 0)[0],
    high * 10 ** -DEFAULT_DECADES,
  );
  const natural: Range = hasBothSigns ? [-size, size] : logColor ? [lowestPositive, high] : [low, high];
  return {
    range: colorRange ? [colorRange[0], colorRange[1]] : opened(natural, logColor),
    isLog: logColor,
    colormap: colormap ?? (hasBothSigns ? "blueorange" : "viridis"),
  };
}

function colorEncoding({ range, isLog, colormap }: Coloring, label: string, height: number): Spec {
  return {
    field: "value",
    type: "quantitative",
    scale: { ...scaleOf(range, isLog), scheme: colormap, clamp: true },
    legend: {
      title: label.length <= 8 ? label : null,
      type: "gradient",
      gradientLength: Math.max(60, height - 22),
      gradientThickness: 12,
      ...ticksOf(range, isLog, height < 200 ? 4 : 6),
    },
  };
}

/** An unseen layer that carries a colour bar. */
export function colorBar(coloring: Coloring, label: string, height: number): Spec {
  return {
    data: { values: coloring.range.map((value) => ({ value })) },
    mark: { type: "circle", size: 0, opacity: 1, aria: false },
    encoding: { color: colorEncoding(coloring, label, height) },
  };
}

/** The colours from one end of the bar to the other, as red, green and blue. */
export function shadesOf({ colormap }: Coloring, colormaps: Colormaps): number[][] {
  return Array.from({ length: SHADES }, (_, shade) =>
    (colormaps(colormap)(shade / (SHADES - 1)).match(/\d+/g) ?? []).map(Number),
  );
}

/** What gives a value's position among the shades, or -1 if it is not finite. */
export function shadeOf({ range, isLog }: Coloring): (value: number) => number {
  const warp = isLog
    ? (value: number): number => Math.log(Math.max(value, range[0]))
    : (value: number): number => value;
  const [low, high] = range.map(warp);
  return (value) =>
    Number.isFinite(value)
      ? Math.round((SHADES - 1) * Math.min(Math.max((warp(value) - low) / (high - low), 0), 1))
      : -1;
}

/** The raster as an indexed PNG, in which values that are not finite are transparent. */
function pictureOf({ values, columns, rows }: Raster, coloring: Coloring, colormaps: Colormaps): string {
  const shade = shadeOf(coloring);
  const data = new Uint8Array(values.length).map(
    (_, pixel) => shade(values[(rows - 1 - Math.floor(pixel / columns)) * columns + (pixel % columns)]) + 1,
  );
  const shades = shadesOf(coloring, colormaps).map((color) => [...color, 255]);
  return pngOf(data, columns, shades);
}

/** A picture that fills a rectangle of the plane. */
export function imageLayer(url: string, [x, x2]: Range, [y, y2]: Range, frame: Frame): Spec {
  return {
    data: { values: [{ x, x2, y, y2, url }] },
    mark: { type: "image", aspect: false, aria: false, clip: true },
    encoding: {
      x: frame.x,
      x2: { field: "x2" },
      y: frame.y,
      y2: { field: "y2" },
      url: { field: "url", type: "nominal" },
    },
  };
}

/** One image mark, since a mark per cell would grow with the grid, and an unseen layer that carries the colour bar. */
export function heatmapLayers(
  { raster, label }: Layer & { type: "heatmap" },
  coloring: Coloring,
  frame: Frame,
  height: number,
  colormaps: Colormaps,
): Spec[] {
  const across = coverOf(raster.x, raster.columns, frame.xRange);
  const up = coverOf(raster.y, raster.rows, frame.yRange);
  return [
    imageLayer(pictureOf(raster, coloring, colormaps), across, up, frame),
    colorBar(coloring, label, height),
  ];
}

/** Lines of equal value: coloured with a bar if there is a `coloring`, else in one ink for lying over a heat map. */
export function contourLayer(
  layer: Layer & { type: "contour" },
  coloring: Coloring,
  isOverlay: boolean,
  frame: Frame,
  height: number,
): Spec {
  const { values, columns, rows, x, y } = shrunk(layer.raster, MOST_CONTOUR_POINTS);
  const { levels = 10 } = layer;
  const [low, high] = coloring.range;
  const at = (part: number): number =>
    coloring.isLog ? low * (high / low) ** part : low + part * (high - low);
  const thresholds =
    typeof levels === "number"
      ? Array.from({ length: levels }, (_, k) => at((k + 0.5) / levels))
      : [...levels];
  const isBesideBlank = (i: number, j: number): boolean =>
    [-0.51, 0.51].some((up) =>
      [-0.51, 0.51].some((across) =>
        Number.isNaN(
          values[Math.floor(j + up) * columns + Math.min(columns - 1, Math.max(0, Math.floor(i + across)))],
        ),
      ),
    );
  const lines = contours()
    .size([columns, rows])
    .thresholds(thresholds)([...values])
    .flatMap(({ value, coordinates }) =>
      coordinates.flat().flatMap((ring) => {
        // d3 closes each region along the edge of the raster and of any blank; those stretches are no contour.
        const pieces: number[][][] = [[]];
        for (const [i, j] of ring) {
          if (i >= 0.5 && i <= columns - 0.5 && j >= 0.5 && j <= rows - 0.5 && !isBesideBlank(i, j))
            pieces[pieces.length - 1].push([i - 0.5, j - 0.5]);
          else pieces.push([]);
        }
        return pieces
          .filter((piece) => piece.length > 1)
          .map((piece) => ({
            value,
            x: piece.map(([i]) => frame.roundX(x[0] + (i * (x[1] - x[0])) / (columns - 1))),
            y: piece.map(([, j]) => frame.roundY(y[0] + (j * (y[1] - y[0])) / (rows - 1))),
          }));
      }),
    );
  const mark = {
    type: "line",
    clip: true,
    strokeJoin: "round",
    ...(isOverlay ? { color: "white", strokeWidth: 1 } : { strokeWidth: 1.6 }),
  };
  return {
    ...packed(lines),
    mark,
    encoding: {
      ...joined(frame),
      ...(!isOverlay && { color: colorEncoding(coloring, layer.label, height) }),
    },
  };
}

/** Arrows or rods centred on their points, the longest as long as the gap between them. */
export function arrowLayers(layer: Layer & { type: "arrows" }, isOverlay: boolean, frame: Frame): Spec[] {
  const scale = (0.95 * layer.gap) / (layer.longest || 1);
  const outline = layer.isHeadless ? [[-0.4, 0], [0.4, 0]] : [[-0.5, 0], [0.5, 0], [0.18, 0.16], [0.5, 0], [0.18, -0.16]]; // prettier-ignore
  const lines = layer.arrows.map(([x, y, u, v]) => ({
    x: outline.map(([ahead, aside]) => frame.roundX(x + scale * (ahead * u - aside * v))),
    y: outline.map(([ahead, aside]) => frame.roundY(y + scale * (ahead * v + aside * u))),
  }));
  const mark = {
    type: "line",
    clip: true,
    strokeJoin: "round",
    strokeWidth: layer.isHeadless ? 2 : 1.3,
    color: isOverlay ? "white" : "#23405c",
  };
  // A dark rim keeps white rods in sight on the pale end of a colour map.
  const rims =
    isOverlay && layer.isHeadless ? [{ ...mark, color: "#222", strokeWidth: 3.2, strokeCap: "round" }] : [];
  const marks = [...rims, mark].map((mark) => ({ mark, encoding: joined(frame) }));
  return [{ ...packed(lines), ...(marks.length > 1 ? { layer: marks } : marks[0]) }];
}

/** Streamlines, with arrow heads of one size in pixels. */
export function streamlineLayers(
  { lines }: Layer & { type: "streamlines" },
  isOverlay: boolean,
  frame: Frame,
  width: number,
  height: number,
): Spec[] {
  const [perX, perY] = [
    width / (frame.xRange[1] - frame.xRange[0]),
    height / (frame.yRange[1] - frame.yRange[0]),
  ];
  const heads = lines.flatMap((line) => {
    const stepAt = (k: number): Point => [
      (perX * (line[k + 1][0] - line[k - 1][0])) / 2,
      (perY * (line[k + 1][1] - line[k - 1][1])) / 2,
    ];
    const count = Math.min(
      Math.ceil((line.length * Math.hypot(...stepAt(2))) / HEAD.every),
      Math.floor(line.length / 4),
    );
    return Array.from({ length: count }, (_, head) => {
      const k = Math.floor(((head + 0.5) * line.length) / count);
      const [u, v] = stepAt(k).map((part) => (HEAD.length * part) / Math.hypot(...stepAt(k)));
      const outline = [[-0.6, 0.4], [0.4, 0], [-0.6, -0.4]]; // prettier-ignore
      return outline.map(([ahead, aside]): Point => [
        line[k][0] + (ahead * u - aside * v) / perX,
        line[k][1] + (ahead * v + aside * u) / perY,
      ]);
    });
  });
  const paths = [...lines, ...heads].map((line) => ({
    x: line.map(([x]) => frame.roundX(x)),
    y: line.map(([, y]) => frame.roundY(y)),
  }));
  const ink = isOverlay
    ? { color: "white", strokeWidth: 0.9, opacity: 0.8 }
    : { color: "#23405c", strokeWidth: 1.1 };
  return [
    {
      ...packed(paths),
      mark: { type: "line", clip: true, strokeJoin: "round", ...ink },
      encoding: joined(frame),
    },
  ];
}
