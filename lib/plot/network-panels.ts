// Decides what shows a network, and a field on one.
import { oneOf } from "../common/options.js";
import type { NetworkData } from "../mesh/network.js";
import { type Drawing, drawingOf, type Place } from "../mesh/network-layout.js";
import type { Field } from "../simulation/field.js";
import type { PlotOptions } from "./options.js";
import { type Layer, type Panel, type Range, rangeOf, type Raster } from "./panel.js";

const PIXELS = 720;
const PIECES = 32;
/** More names than this would hide the graph. */
const MOST_NAMES = 40;

const pointsOn = (path: Drawing["paths"][number]): Place[] =>
  Array.from({ length: PIECES + 1 }, (_, k) => path(k / PIECES));

/** The rectangle around a drawing, its longer side, and the usual drawn length of an edge. */
function frameOf({ paths }: Drawing): { xRange: Range; yRange: Range; size: number; usual: number } {
  const lines = paths.map(pointsOn);
  const ranges = [0, 1].map((axis) => rangeOf([lines.flat().map((place) => place[axis])]));
  const size = Math.max(...ranges.map(([low, high]) => high - low));
  const [xRange, yRange] = ranges.map(([low, high]): Range => [low - 0.07 * size, high + 0.07 * size]);
  return { xRange, yRange, size, usual: lines.map(lengthOf).sort((a, b) => a - b)[lines.length >> 1] };
}

function lengthOf(line: readonly Place[]): number {
  return line.slice(1).reduce((total, [x, y], k) => total + Math.hypot(x - line[k][0], y - line[k][1]), 0);
}

/** A network with its names, and an arrow on each edge in the direction of x. */
export function networkPanel(network: NetworkData, options: PlotOptions): Panel {
  const drawing = drawingOf(network);
  const { xRange, yRange, size, usual } = frameOf(drawing);
  const barb = Math.min(0.025 * size, 0.12 * usual);
  const strokes = drawing.paths.flatMap((path): Place[] => {
    const [[x, y], [nextX, nextY]] = [path(0.75), path(0.76)];
    const wing = (side: number): Place => {
      const angle = Math.atan2(nextY - y, nextX - x) + 0.45 * side;
      return [x - barb * Math.cos(angle), y - barb * Math.sin(angle)];
    };
    return [...pointsOn(path), [NaN, NaN], wing(1), [x, y], wing(-1), [NaN, NaN]];
  });
  const names = (places: readonly (readonly [string, Place])[]): Layer[] =>
    places.map(([label, [x, y]]) => ({ type: "text", label, x, y }));
  const { edges } = network;
  const layers: Layer[] = [
    { type: "outline", label: "", x: strokes.map(([x]) => x), y: strokes.map(([, y]) => y) },
    ...(drawing.nodes.size <= MOST_NAMES ? names([...drawing.nodes]) : []),
    ...(drawing.nodes.size + edges.length <= MOST_NAMES
      ? names(edges.map(({ name }, k) => [name, drawing.paths[k](0.45)]))
      : []),
  ];
  const title = `${edges.length} edge${edges.length > 1 ? "s" : ""}, ${edges.reduce((total, { cells }) => total + cells, 0)} cells`;
  return { layers, isMap: true, isBare: true, options: { title, xRange, yRange, ...options } };
}

/** The edges as thick lines. Each pixel takes the value of the nearest place on one. */
function paint(field: Field, network: NetworkData, xRange: Range, yRange: Range, thickness: number): Raster {
  const pitch = Math.max(xRange[1] - xRange[0], yRange[1] - yRange[0]) / PIXELS;
  const [columns, rows] = [xRange, yRange].map(([low, high]) =>
    Math.max(2, Math.round((high - low) / pitch)),
  );
  const [values, nearest] = [NaN, Infinity].map((start) => new Float64Array(columns * rows).fill(start));
  const radius = Math.max(1, thickness / pitch / 2);
  drawingOf(network).paths.forEach((path, k) => {
    const { name, length } = network.edges[k];
    const { samples } = field.within(name);
    const steps = Math.min(4 * PIXELS, Math.ceil(lengthOf(pointsOn(path)) / pitch) + 1);
    const pixelAt = (part: number): number[] =>
      path(part).map((at, axis) => (at - [xRange, yRange][axis][0]) / pitch - 0.5);
    for (let step = 0; step < steps; step++) {
      const value = samples.at([(length * (step + 0.5)) / steps]);
      const [[x, y], [endX, endY]] = [pixelAt(step / steps), pixelAt((step + 1) / steps)];
      const [dx, dy] = [endX - x, endY - y];
      const reach = radius + Math.hypot(dx, dy);
      for (let j = Math.max(0, Math.ceil(y - reach)); j <= Math.min(rows - 1, y + reach); j++) {
        for (let i = Math.max(0, Math.ceil(x - reach)); i <= Math.min(columns - 1, x + reach); i++) {
          const along = Math.min(1, Math.max(0, ((i - x) * dx + (j - y) * dy) / (dx * dx + dy * dy) || 0));
          const distance = (i - x - along * dx) ** 2 + (j - y - along * dy) ** 2;
          if (distance > radius ** 2 || distance >= nearest[j * columns + i]) continue;
          nearest[j * columns + i] = distance;
          values[j * columns + i] = value;
        }
      }
    }
  });
  const [x, y] = [columns, rows].map((count, axis): Range => {
    const [low] = [xRange, yRange][axis];
    return [low + pitch / 2, low + pitch * (count - 0.5)];
  });
  return { values, columns, rows, x, y, range: rangeOf([field.values]), isMasked: true, isSparse: true };
}

/** A field as the graph coloured by value, or as one curve over x for each edge. */
export function networkFieldPanel(field: Field, network: NetworkData, options: PlotOptions): Panel {
  const kind = oneOf("The kind of a plot on a network", options.kind ?? "heatmap", [
    "heatmap",
    "line",
    "points",
    "both",
  ]);
  const title = field.caption;
  if (kind !== "heatmap") {
    const layers = network.edges.map(({ name }): Layer => {
      const { values, coordinates } = field.within(name);
      return { type: "curve", label: name, x: coordinates.x, y: values, style: options };
    });
    return {
      layers,
      options: { title, xLabel: "x", yLabel: field.name, xRange: [0, field.mesh.axes[0].to], ...options },
    };
  }
  const { size, usual, ...whole } = frameOf(drawingOf(network));
  const [xRange, yRange] = (["xRange", "yRange"] as const).map((name): Range => {
    const [low, high] = options[name] ?? whole[name];
    return [low, high];
  });
  const raster = paint(field, network, xRange, yRange, Math.min(0.028 * size, 0.3 * usual));
  return {
    layers: [{ type: "heatmap", label: field.name, raster }],
    isMap: true,
    isBare: true,
    options: { title, xRange, yRange, ...options },
  };
}
