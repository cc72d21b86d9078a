import { lengthOf } from "../../algebra/singular.js";
import { Displayable, escapeHtml, type MimeBundle } from "../../common/display.js";
import { formatNumber, listOf } from "../../common/errors.js";
import type { Layer, Panel } from "../../plot/panel.js";
import { Plot } from "../../plot/plot.js";
import type { DataFrame } from "../../simulation/data-frame.js";
import { type Cell, Table, tabulate } from "../../simulation/table.js";
import { besideFigure } from "../study-table.js";
import type { Optimum } from "./least-squares.js";
import type { Measurement } from "./measurements.js";

/** With more curves than this in a column, its picture is of the fit against the data. */
const MOST_CURVES = 4;

/** One measured column as points, and its fit as lines, along the place or time that has the most values. */
function panelOf(curves: Table, column: string, along: readonly string[]): Panel {
  const rows = curves.rows.filter((row) => row[column] !== undefined);
  const countOf = (name: string): number => new Set(rows.map((row) => row[name])).size;
  const varying = along.filter((name) => countOf(name) > 1).sort((a, b) => countOf(b) - countOf(a));
  const labelOf = (row: Record<string, Cell>): string =>
    varying
      .slice(1)
      .map((name) => `, ${name} = ${typeof row[name] === "number" ? formatNumber(row[name]) : row[name]}`)
      .join("");
  const labels = [...new Set(rows.map(labelOf))];
  const curve = (
    label: string,
    chosen: typeof rows,
    x: string,
    y: string,
    kind: "line" | "points",
  ): Layer => {
    const sorted = chosen.toSorted((a, b) => Number(a[x]) - Number(b[x]));
    const [xs, ys] = [x, y].map((name) => sorted.map((row) => Number(row[name])));
    return { type: "curve", label, x: xs, y: ys, style: { kind } };
  };
  const fitted = `${column} fitted`;
  if (varying.length === 0 || labels.length > MOST_CURVES)
    return {
      layers: [curve("fit", rows, column, fitted, "points"), curve("equal", rows, column, column, "line")],
      options: { title: "", xLabel: `${column} measured`, yLabel: fitted },
    };
  const layers = labels.flatMap((label) => {
    const own = rows.filter((row) => labelOf(row) === label);
    return [
      curve(`data${label}`, own, varying[0], column, "points"),
      curve(`fit${label}`, own, varying[0], fitted, "line"),
    ];
  });
  return { layers, options: { title: "", xLabel: varying[0], yLabel: column } };
}

/** Parameters that were fitted to data. It shows itself as a table of them, beside the data and the fitted curves. */
export class Fit extends Displayable {
  /** The best values, ready for `model.with({ parameters })`. */
  readonly parameters: Record<string, number>;
  /** Their standard errors: infinite for one that the data leave open, and NaN for one that a bound holds. */
  readonly errors: Record<string, number>;
  /** The root mean square of the misses, each divided by its uncertainty if those were given. */
  readonly residual: number;
  /** Whether the search reached a minimum, which may be a local one. */
  readonly converged: boolean;
  /** The parameters that have no effect on the data, or whose effects cannot be told apart. */
  readonly undetermined: string[];
  /** The times and places, each measured column, and its fit in a column such as `"u fitted"`. */
  readonly curves: Table;
  /** The data and the fitted curves as a figure. */
  readonly plot: Plot;
  private readonly notes: string[];

  /** @internal */
  constructor(
    names: readonly string[],
    { values, predicted, errors, rank, converged, iterations }: Optimum,
    data: Table,
    along: readonly string[],
    measurements: readonly Measurement[],
    hasUncertainty: boolean,
  ) {
    super();
    const miss = lengthOf(measurements.map(({ value, deviation }, i) => value / deviation - predicted[i]));
    const freedom = measurements.length - rank;
    const scatter = freedom > 0 ? miss / Math.sqrt(freedom) : NaN;
    const scaled = errors.map((error) => (hasUncertainty || error === Infinity ? error : error * scatter));
    this.parameters = Object.fromEntries(names.map((name, j) => [name, values[j]]));
    this.errors = Object.fromEntries(names.map((name, j) => [name, scaled[j]]));
    this.residual = miss / Math.sqrt(measurements.length);
    this.converged = converged;
    this.undetermined = names.filter((_, j) => errors[j] === Infinity);

    const columns = new Map(along.map((name) => [name, data.column<Cell>(name)]));
    for (const [i, { column, row, value, deviation }] of measurements.entries()) {
      for (const [name, cell] of [
        [column, value],
        [`${column} fitted`, predicted[i] * deviation],
      ] as const) {
        const cells = columns.get(name) ?? Array.from<Cell>({ length: data.length });
        cells[row] = cell;
        columns.set(name, cells);
      }
    }
    this.curves = new Table(columns);
    const measured = [...new Set(measurements.map(({ column }) => column))];
    this.plot = new Plot(
      measured.map((column) => panelOf(this.curves, column, along)),
      {},
    );

    const held = names.filter((_, j) => Number.isNaN(errors[j]));
    const open = listOf(this.undetermined);
    this.notes = [
      `${converged ? "Converged" : "Did not converge"} in ${iterations} iteration${iterations === 1 ? "" : "s"}, with a residual of ${formatNumber(this.residual, 3)} over ${measurements.length} values.`,
      converged ? "" : "Try other guesses, bounds, or more iterations.",
      this.undetermined.length === 1
        ? `The data do not determine ${open}: here it has no effect of its own.`
        : "",
      this.undetermined.length > 1
        ? `The data cannot tell ${open} apart. Fix one of them, or measure more.`
        : "",
      held.length > 0 ? `A bound holds ${listOf(held)}.` : "",
      hasUncertainty && scatter > 1 + 3 / Math.sqrt(freedom)
        ? "The misses exceed the uncertainties, so the standard errors are too small."
        : "",
    ].filter(Boolean);
  }

  private get summary(): Table {
    return tabulate(
      Object.entries(this.parameters).map(([parameter, value]) => ({
        parameter,
        value,
        "standard error": formatNumber(this.errors[parameter], 2),
      })),
      { digits: 6 },
    );
  }

  /** A danfo DataFrame with a row for each `parameter`: its `value` and its `standard error`. */
  toDataFrame(): DataFrame {
    const parameter = Object.keys(this.parameters);
    const [value, errors] = [this.parameters, this.errors].map((named) => Object.values(named));
    return tabulate({ parameter, value, "standard error": errors }).toDataFrame();
  }

  /** The parameters, and how the search ended. */
  override toString(): string {
    return [this.summary, ...this.notes].join("\n");
  }

  protected override richForms(): Promise<MimeBundle> {
    const notes = this.notes.map((note) => `<p>${escapeHtml(note)}</p>`).join("");
    return besideFigure(`<div style="max-width:24em">${this.summary.toHtml()}${notes}</div>`, this.plot);
  }
}
