// Decides which panels and layers show each kind of thing.
import { formatNumber, InputError } from "../common/errors.js";
import { asList, oneOf } from "../common/options.js";
import type { Field } from "../simulation/field.js";
import type { Recording } from "../simulation/recording.js";
import type { Table } from "../simulation/table.js";
import type { Curve } from "./curves.js";
import { drawnDimensions, fieldPanels, spacetimePanel } from "./field-panels.js";
import type { PlotOptions } from "./options.js";
import { type Layer, type Panel, rangeOf } from "./panel.js";

const MOST_FRAMES = 6;

/** Several panels on one pair of axes. The first one's captions win. */
export function overlaid(panels: readonly Panel[], options: PlotOptions): Panel {
  const merged: PlotOptions = Object.assign({}, ...panels.map((panel) => panel.options).toReversed());
  for (const name of ["xRange", "yRange"] as const) {
    const ranges = panels.flatMap((panel) => (panel.options[name] ? [panel.options[name]] : []));
    if (ranges.length > 1) merged[name] = rangeOf(ranges);
  }
  const layers = panels.flatMap((panel) => panel.layers);
  const hasMap = layers.some((layer) => layer.type === "heatmap" && !layer.isBackdrop);
  return {
    layers: layers.filter((layer) => !(hasMap && layer.type === "heatmap" && layer.isBackdrop)),
    isMap: panels.some((panel) => panel.isMap),
    options: { ...merged, ...options },
  };
}

/** Gives the curves of some panels new names, in order. */
export function relabelled(
  panels: readonly Panel[],
  labels: readonly string[],
  isOrdered?: boolean,
): Panel[] {
  let next = 0;
  const rename = (layer: Layer): Layer =>
    layer.label ? { ...layer, label: labels[next++] ?? layer.label, ...(isOrdered && { isOrdered }) } : layer;
  return panels.map((panel) => ({ ...panel, layers: panel.layers.map(rename) }));
}

/** What gives the field of some text at a time. */
type FieldSource = (name: string, t: number) => Field;

/** The options, with a field for any text in `colorBy`. */
export function withColorField(options: PlotOptions, t: number, source?: FieldSource): PlotOptions {
  return source && typeof options.colorBy === "string"
    ? { ...options, colorBy: source(options.colorBy, t) }
    : options;
}

/** Fields over one axis share their axes, and are told apart by whatever differs between them. */
export function fieldListPanels(
  fields: readonly Field[],
  options: PlotOptions,
  source?: FieldSource,
): Panel[] {
  const panels = fields.flatMap((field) => fieldPanels(field, withColorField(options, field.t, source)));
  const areCurves = fields.every((field) => drawnDimensions(field, options) === 1);
  if (fields.length === 1 || !(options.overlay ?? areCurves)) return panels;
  const [{ name, t }] = fields;
  const [oneName, oneTime] = [
    fields.every((field) => field.name === name),
    fields.every((field) => field.t === t),
  ];
  const when = (field: Field): string => `t = ${formatNumber(field.t)}`;
  const labels = fields.map((field) =>
    oneTime ? field.name : oneName ? when(field) : `${field.name}, ${when(field)}`,
  );
  const captions = {
    title: oneTime && fields[0].caption !== name ? when(fields[0]) : oneName ? name : "",
    ...(areCurves && !oneName && { yLabel: "" }),
  };
  return [overlaid(relabelled(panels, labels, oneName && !oneTime), { ...captions, ...options })];
}

/** A dashed power law that ends a little under the last point of a curve. */
function guideLine(xs: readonly number[], ys: readonly number[], slope: number): Layer {
  const [x, y] = [xs[xs.length - 1], ys[ys.length - 1] / 2];
  const line = xs.map((other) => y * (other / x) ** slope);
  return { type: "curve", label: `slope ${slope}`, x: xs, y: line, style: { dashed: true } };
}

/** A curve that turns back, as one curve for each way. They share the point of the turn. */
function legsOf({ x, y, label, style }: Curve, name: string, isOneOfMany: boolean): Curve[] {
  const [xs, ys] = [Array.from(x), Array.from(y)];
  const turn = xs.findIndex((at, k) => (at - xs[k - 1]) * (xs[k + 1] - at) < 0);
  const legs = turn < 0 ? [[0, xs.length]] : [[0, turn + 1], [turn, xs.length]]; // prettier-ignore
  return legs.map(([from, to]) => {
    const heading = xs[to - 1] > xs[from] ? "right" : "left";
    return {
      type: "curve",
      label: `${isOneOfMany ? `${label}, ` : ""}${name} ${heading === "right" ? "rising" : "falling"}`,
      x: xs.slice(from, to),
      y: ys.slice(from, to),
      style: { ...style, kind: style.kind === "points" ? "points" : "both" },
      heading,
    };
  });
}

/** Columns against one of them. */
export function tablePanel(table: Table, chosen: PlotOptions): Panel {
  const { slope, yLabel, isDirected, ...usual } = table.drawing ?? {};
  const options: PlotOptions = { ...usual, ...(yLabel && chosen.y === undefined && { yLabel }), ...chosen };
  oneOf("The kind of a plot of columns", options.kind ?? "line", ["line", "points", "both"]);
  const isNumeric = (name: string): boolean => table.column(name).some((cell) => typeof cell === "number");
  const x = options.x ?? table.columns.find(isNumeric) ?? "";
  const ys = asList(options.y ?? table.columns.filter((name) => name !== x && isNumeric(name)));
  if (ys.length === 0)
    throw new InputError("There is nothing to draw: a plot of a table needs two columns of numbers.");
  const numbers = (name: string): number[] =>
    table.column(name).map((cell) => (typeof cell === "number" ? cell : NaN));
  const style: PlotOptions = { kind: table.length <= 12 && !options.dashed ? "both" : "line", ...options };
  const layers = ys.flatMap((label): Layer[] => {
    const curve: Curve = { type: "curve", label, x: numbers(x), y: numbers(label), style };
    return isDirected && x === table.drawing?.x ? legsOf(curve, x, ys.length > 1) : [curve];
  });
  const isUsual = chosen.x === undefined && chosen.y === undefined;
  if (isUsual && slope && slope > 0 && slope < Infinity)
    layers.push(guideLine(numbers(x), numbers(ys[0]), slope));
  return {
    layers,
    options: {
      title: table.options.title ?? "",
      xLabel: x,
      yLabel: ys.length === 1 ? ys[0] : "",
      ...options,
    },
  };
}

/** A recording's fields at some of its times; or, if it has no field or is asked for columns, its numbers. */
export function recordingPanels(recording: Recording, options: PlotOptions): Panel[] {
  const { history, monitors, times } = recording;
  const names = asList(options.field ?? recording.names);
  if (names.length === 0 || options.y !== undefined) {
    const wanted = asList(options.y ?? []);
    const isMonitored =
      wanted.length > 0 ? monitors.columns.includes(wanted[0]) : history.columns.length === 1;
    return [tablePanel(isMonitored ? monitors : history, options)];
  }
  if (options.kind === "spacetime")
    return names.map((name) => spacetimePanel(recording.frames(name), options));
  const count = Math.min(
    times.length,
    names.length > 1 && drawnDimensions(recording.field(names[0]), options) > 1 ? 3 : MOST_FRAMES,
  );
  const shown =
    options.times ??
    Array.from({ length: count }, (_, k) => times[Math.round((k * (times.length - 1)) / (count - 1)) || 0]);
  return names.flatMap((name) =>
    fieldListPanels(
      shown.map((t) => recording.field(name, t)),
      options,
      (other, t) => recording.field(other, t),
    ),
  );
}
