// The pictures of a sweep: a field of every case, or measures against a parameter.
import { formatNumber, InputError } from "../../common/errors.js";
import { asList, oneOf } from "../../common/options.js";
import { fieldListPanels, overlaid, relabelled } from "../../plot/arrange.js";
import { drawnDimensions } from "../../plot/field-panels.js";
import { tiled, withSharedScales } from "../../plot/multiples.js";
import type { PlotOptions } from "../../plot/options.js";
import type { Layer, Panel } from "../../plot/panel.js";
import { SPACE_KINDS } from "../../plot/space-panel.js";
import type { Field } from "../../simulation/field.js";
import type { Table } from "../../simulation/table.js";
import { distinctTexts } from "./cases.js";
import type { Result } from "./runner.js";

const MOST_COLUMNS = 8;
/** More curves than this cannot be told apart, so they become one cloud of points. */
const MOST_CURVES = 12;

/** The columns that say which case a row is. */
type Swept = ReadonlyMap<string, readonly number[]>;

const varies = (values: readonly number[]): boolean => values.some((value) => value !== values[0]);

/** For each row, what tells it from the others: a phrase for each column that varies. */
function labelsOf(columns: readonly (readonly [string, readonly number[]])[], count: number): string[][] {
  const texts = columns.map(([name, values]) => distinctTexts(values).map((text) => `${name} = ${text}`));
  return Array.from({ length: count }, (_, row) => texts.map((phrases) => phrases[row]));
}

/** On a grid, the last parameter runs along each row. Anything else is wrapped. */
function rowLength(varying: readonly (readonly number[])[], count: number): number {
  const last = varying.at(-1) ?? [];
  const period = new Set(last).size;
  const isGrid = varying.length > 1 && period < count && last.every((value, k) => value === last[k % period]);
  if (isGrid && period <= MOST_COLUMNS) return period;
  return count <= 5 ? count : Math.min(MOST_COLUMNS, Math.ceil(Math.sqrt(count)));
}

/** A 3D field has three planes by default, and a case only one panel. */
function withOnePlane(field: Field, options: PlotOptions): PlotOptions {
  const isInBox = SPACE_KINDS.includes(options.kind ?? "") || (field.components.length > 1 && !options.slice);
  if (drawnDimensions(field, options) < 3 || isInBox) return options;
  const { name, from, to } = field.mesh.axes[2];
  return { ...options, slice: { [name]: options.slice?.[name] ?? (from + to) / 2 } };
}

/** One field of every case, on one scale. A case with no values leaves its place empty, and says why. */
export function multiplePanels(
  results: readonly Result[],
  swept: Swept,
  name: string,
  source: (expression: string, row: number) => Field,
  given: PlotOptions,
): Panel[] {
  const varying = [...swept].filter(([, values]) => varies(values));
  const labels = labelsOf(varying.length > 0 ? varying : [...swept], results.length);
  const rows = [...results.keys()].filter((row) => results[row].reason === undefined);
  if (rows.length === 0) throw new InputError(`No case has ${name} to draw. ${results[0].reason}`);
  const first = source(name, rows[0]);
  const options = withOnePlane(first, given);
  const panels = rows.map(
    (row) => fieldListPanels([source(name, row)], options, (other) => source(other, row))[0],
  );
  const isOneTime = rows.every((row) => results[row].t === first.t);
  const subject = (panels[0].options.title ?? "").replace(first.caption, isOneTime ? first.caption : name);
  const fixed = varying.length > 0 ? [...swept].filter(([, values]) => !varies(values)) : [];
  const caption = [subject, ...labelsOf(fixed, 1)[0]].join(", ");
  if (options.overlay) {
    if (drawnDimensions(first, options) > 1)
      throw new InputError("Only fields over one axis can be overlaid. Leave overlay out, or give a slice.");
    const names = rows.map((row) => labels[row].join(", "));
    return [overlaid(relabelled(panels, names, varying.length === 1), { title: caption, ...options })];
  }
  const scaled = withSharedScales(panels);
  const tiles = results.map(({ ending, t }, row) => {
    const panel = scaled[rows.indexOf(row)];
    const hasOwnTime = panel ? !isOneTime : ending !== "failed";
    const phrases = [...labels[row], ...(hasOwnTime ? [`t = ${formatNumber(t)}`] : [])];
    return { labels: phrases, ...(panel ? { panel } : { note: ending === "blowUp" ? "blows up" : ending }) };
  });
  const columns =
    options.columns ??
    rowLength(
      varying.map(([, values]) => values),
      results.length,
    );
  return tiled(tiles, caption, columns);
}

/** A panel for each measure, with a curve for each combination of the parameters that are not along the axis. */
export function curvePanels(
  table: Table,
  swept: Swept,
  measures: readonly string[],
  options: PlotOptions,
): Panel[] {
  const variety = (name: string): number => (name === "seed" ? 1.5 : new Set(swept.get(name)).size);
  const x =
    options.x ?? [...swept.keys()].reduce((best, name) => (variety(name) > variety(best) ? name : best));
  const numbers = (name: string): number[] => {
    const column = table.column(name);
    if (typeof column[0] === "number") return column;
    throw new InputError(`The column "${name}" is text, so it cannot be drawn.`);
  };
  const xs = numbers(x);
  const others = [...swept].filter(([name, values]) => name !== x && varies(values));
  const groups = new Map<string, number[]>();
  for (const [row, phrases] of labelsOf(others, table.length).entries()) {
    const label = phrases.join(", ");
    groups.set(label, groups.get(label) ?? []);
    groups.get(label)?.push(row);
  }
  const isCloud = !swept.has(x) || groups.size > Math.min(MOST_CURVES, table.length / 2);
  const usual = isCloud || x === "seed" ? "points" : table.length / groups.size <= 24 ? "both" : "line";
  const kind = oneOf("The kind of a plot of columns", options.kind ?? usual, ["line", "points", "both"]);
  const panels = asList(options.y ?? measures).map((y, _, all): Panel => {
    const ys = numbers(y);
    const layers = (isCloud ? [["", [...xs.keys()]] as const] : [...groups]).map(([label, rows]): Layer => {
      const sorted = rows.toSorted((a, b) => xs[a] - xs[b]);
      return {
        type: "curve",
        label: [(options.overlay && all.length > 1) || !label ? y : "", label].filter(Boolean).join(", "),
        x: sorted.map((row) => xs[row]),
        y: sorted.map((row) => ys[row]),
        style: { ...options, kind },
      };
    });
    return { layers, options: { xLabel: x, yLabel: y, ...options } };
  });
  return options.overlay && panels.length > 1 ? [overlaid(panels, { yLabel: "", ...options })] : panels;
}
