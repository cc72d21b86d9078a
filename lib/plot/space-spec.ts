// A 3D panel in Vega-Lite: one picture, between the far and the near edges of its box.
import { formatNumber, InputError } from "../common/errors.js";
import { type Body, type Cone, cones, planes, surfaces } from "./bodies.js";
import { boxAxes } from "./box-axes.js";
import { Camera, moved } from "./camera.js";
import { type Frame, joined, packed } from "./curves.js";
import { colorBar, type Colormaps, coloringOf, imageLayer, shadeOf, shadesOf } from "./maps.js";
import type { PlotOptions } from "./options.js";
import { indexedPng } from "./palette.js";
import { type Panel, type Point, type Range, rangeOf, type SpaceLayer } from "./panel.js";
import { scaleOf, type Spec } from "./scales.js";
import { type Painted, traced } from "./tracer.js";
import { volumeOf } from "./volume.js";

const DEFAULT_VIEW = [-60, 25];
/** The most that the box takes of a lone panel, in pixels. */
const SIZE = { width: 480, height: 400 };
/** Pixels of the picture to one of the figure. */
const DENSITY = 1.5;
const MARGIN = 6;
const PLAIN = { surface: [112, 164, 214], cut: [196, 219, 240], blank: [110, 110, 110] };

function levelsOf({ levels, span: [low, high] }: SpaceLayer & { shape: "surfaces" }): number[] {
  return typeof levels === "number"
    ? Array.from({ length: levels }, (_, k) => low + ((k + 1) * (high - low)) / (levels + 1))
    : levels.toSorted((a, b) => a - b);
}

/** Arrows or rods centred on their places, the longest nearly as long as the gap between them. */
function conesOf({ glyphs, gap, longest, isHeadless }: SpaceLayer & { shape: "glyphs" }): Cone[] {
  return glyphs.flatMap(({ place, vector, value }): Cone[] => {
    const size = Math.hypot(...vector);
    if (!(size > 1e-3 * longest)) return [];
    const axis = moved([0, 0, 0], vector, 1 / size);
    const length = ((isHeadless ? 0.8 : 1) * gap * size) / longest;
    const base = moved(place, axis, -length / 2);
    const radius = (isHeadless ? 0.085 : 0.06) * Math.sqrt(gap * length);
    if (isHeadless) return [{ base, axis, length, radii: [radius, radius], value }];
    return [
      { base, axis, length: 0.6 * length, radii: [radius, radius], value },
      { base: moved(base, axis, 0.6 * length), axis, length: 0.4 * length, radii: [2.5 * radius, 0], value },
    ];
  });
}

function bodyOf(layer: SpaceLayer, camera: Camera): Body {
  if (layer.shape === "glyphs") return cones(camera, conesOf(layer));
  if (layer.shape === "planes") return planes(camera, volumeOf(layer.samples), layer.cuts);
  const levels = levelsOf(layer);
  const solid = levels.length > 1 ? undefined : layer.isBelow ? 0 : levels.length;
  const volume = volumeOf(layer.samples, levels.length === 0 && layer.color !== layer.samples);
  const color = layer.color && (layer.color === layer.samples ? volume : volumeOf(layer.color));
  return surfaces(camera, volume, levels, solid, color?.lattice);
}

function remarksOn(layer: SpaceLayer): string[] {
  if (layer.shape === "glyphs")
    return layer.isHeadless ? [] : [`longest arrow: ${formatNumber(layer.longest, 3)}`];
  if (layer.shape === "planes") return [];
  const levels = levelsOf(layer);
  if (levels.length === 0) return [];
  const [low, high] = layer.span.map((end) => formatNumber(end, 3));
  const relation = levels.length > 1 ? "=" : layer.isBelow ? "<" : "≥";
  const isMissed = levels.some((level) => level < layer.span[0] || level > layer.span[1]);
  const values =
    levels.length > 6 ? `${levels.length} levels` : levels.map((level) => formatNumber(level, 3)).join(", ");
  return [`${layer.label} ${relation} ${values}${isMissed ? `, but it runs from ${low} to ${high}` : ""}`];
}

function frameOver(xRange: Range, yRange: Range): Frame {
  const channel = (field: string, range: Range): Spec => ({
    field,
    type: "quantitative",
    scale: scaleOf(range),
    axis: null,
  });
  const round = (pixel: number): number => Math.round(10 * pixel) / 10;
  return { xRange, yRange, x: channel("x", xRange), y: channel("y", yRange), roundX: round, roundY: round };
}

function cameraOf(
  layers: readonly SpaceLayer[],
  { view = DEFAULT_VIEW, width, height }: PlotOptions,
  shrink: number,
): Camera {
  const box = [0, 1, 2].map((axis) => rangeOf(layers.map((layer) => layer.box[axis])));
  return width || height
    ? new Camera(box, view, width ?? 4000, height ?? 4000)
    : new Camera(box, view, shrink * SIZE.width, shrink * SIZE.height);
}

/** The specification of a panel of 3D layers, at `shrink` times the size of a lone one. */
export function spaceSpec({ layers: all, options }: Panel, shrink: number, colormaps: Colormaps): Spec {
  const layers = all.filter((layer) => layer.type === "space");
  if (layers.length < all.length)
    throw new InputError(
      "A 3D picture and a flat one cannot share their axes. Leave out overlay, or give both a slice.",
    );
  const camera = cameraOf(layers, options, shrink);
  const bars: Spec[][] = [];
  const things = layers.map((layer): Painted => {
    const coloring = layer.bar && coloringOf(layer.bar, options);
    if (layer.bar && coloring) bars.push([colorBar(coloring, layer.bar.label, Math.max(camera.height, 160))]);
    const [shades, shade] = coloring ? [shadesOf(coloring, colormaps), shadeOf(coloring)] : [];
    return {
      body: bodyOf(layer, camera),
      opacity: layer.opacity,
      colorOf: ({ value, isCut }) =>
        shades && shade ? (shades[shade(value)] ?? PLAIN.blank) : isCut ? PLAIN.cut : PLAIN.surface,
    };
  });
  const [{ names, mostPixels = Infinity }] = layers;
  const { behind, before, words } = boxAxes(camera, [
    options.xLabel ?? names[0],
    options.yLabel ?? names[1],
    options.zLabel ?? names[2],
  ]);
  const [across, up] = [camera.width, camera.height].map((size): Range => [-MARGIN, size + MARGIN]);
  const frame = frameOver(
    rangeOf([across, words.flatMap(({ x, text }) => [x - 4 * text.length, x + 4 * text.length])]),
    rangeOf([up, words.flatMap(({ y }) => [y - 8, y + 8])]),
  );
  const lines = (paths: Point[][], color: string): Spec => ({
    ...packed(
      paths.map((path) => ({
        x: path.map(([x]) => frame.roundX(x)),
        y: path.map(([, y]) => frame.roundY(y)),
      })),
    ),
    mark: { type: "line", color, strokeWidth: 0.8 },
    encoding: joined(frame),
  });
  const density = Math.min(DENSITY, Math.sqrt(mostPixels / camera.width / camera.height));
  const drawing = [
    lines(behind, "#bbb"),
    imageLayer(indexedPng(traced(camera, things, MARGIN, density)), across, up, frame),
    lines(before, "#777"),
    {
      data: { values: words.map((word) => ({ ...word, x: frame.roundX(word.x), y: frame.roundY(word.y) })) },
      mark: { type: "text", fontSize: { expr: "datum.size" } },
      encoding: { x: frame.x, y: frame.y, text: { field: "text" } },
    },
  ];
  const subtitle = layers.flatMap(remarksOn);
  return {
    title: { text: options.title ?? "", ...(subtitle.length > 0 && { subtitle }) },
    width: Math.round(frame.xRange[1] - frame.xRange[0]),
    height: Math.round(frame.yRange[1] - frame.yRange[0]),
    view: { stroke: null },
    layer: [drawing, ...bars].map((layer) => ({ layer })),
    resolve: { scale: { color: "independent" } },
  };
}
