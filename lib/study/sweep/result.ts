import type { MimeBundle } from "../../common/display.js";
import { InputError, listOf, quote } from "../../common/errors.js";
import { finiteNumber, isPlainObject, oneOf, refuse, wholeNumber } from "../../common/options.js";
import { FiguredTable } from "../../plot/figured-table.js";
import type { PlotOptions } from "../../plot/options.js";
import type { Panel } from "../../plot/panel.js";
import { MOST_PANELS, plot } from "../../plot/plot.js";
import type { Field } from "../../simulation/field.js";
import type { Cell } from "../../simulation/table.js";
import { besideFigure } from "../study-table.js";
import { describeCase } from "./cases.js";
import { curvePanels, multiplePanels } from "./figures.js";
import type { Result, Runner } from "./runner.js";

function columnsOf({ plan, measures }: Runner, results: readonly Result[]): Map<string, Cell[]> {
  const columns = new Map<string, Cell[]>();
  const add = (name: string, cellOf: (result: Result) => Cell): unknown =>
    columns.set(name, results.map(cellOf));
  for (const [name, values] of plan.cases.columns) add(name, ({ index }) => values[index]);
  for (const [k, name] of [...measures.keys()].entries()) add(name, ({ values }) => values[k] ?? NaN);
  if (plan.run) add("t", ({ t }) => t);
  add("ending", ({ ending }) => ending);
  add("reason", ({ reason, doubt }) => reason ?? doubt ?? "");
  return columns;
}

/**
 * One row for each case: its parameters, its measures, the time `t` that it reached, its `ending`, and the `reason` if
 * its values are missing or in doubt. `plot` draws a field of every case on one scale, or with `x` or `y` the measures as curves.
 */
export class Sweep extends FiguredTable {
  /** @internal */
  constructor(
    private readonly runner: Runner,
    private readonly results: readonly Result[],
  ) {
    super(columnsOf(runner, results));
  }

  private rowOf(which: number | Readonly<Record<string, number>>): number {
    if (typeof which === "number") return wholeNumber("The row", which, 0, this.length - 1);
    const names = [...this.runner.plan.cases.columns.keys()];
    if (!isPlainObject(which)) refuse("The case", `a row, or values such as { ${names[0]}: ... }`, which);
    const tests = Object.entries(which).map(([name, value]) => {
      const column = this.column(oneOf("Each name of a case", name, names));
      // 3 × 0.1 is asked for as 0.3, unless both are there.
      const slack = column.includes(finiteNumber(name, value)) ? 0 : 1e-12 * Math.abs(value);
      return (row: number): boolean => Math.abs(column[row] - value) <= slack;
    });
    const rows = [...this.results.keys()].filter((row) => tests.every((test) => test(row)));
    if (rows.length === 1) return rows[0];
    throw new InputError(
      `${rows.length || "No"} case${rows.length ? "s have" : " has"} ${quote(which)}. Give a row, or its values of ${listOf(names)}.`,
    );
  }

  /**
   * A field, or any expression in the fields, at the end of one case. That is a row, counted from 0, or its values.
   * After a blow-up it is the last good state.
   * @example runs.field("u", { D: 0.1, k: 2 }).at(0.5)
   */
  field(expression: string, which: number | Readonly<Record<string, number>>): Field {
    const { cases, keepFields } = this.runner.plan;
    if (!keepFields) throw new InputError("This sweep kept no fields. Run it without keepFields: false.");
    const result = this.results[this.rowOf(which)];
    if (result.state) return this.runner.field(expression, result);
    throw new InputError(`The case ${describeCase(cases, result.index)} has no fields. ${result.reason}`);
  }

  /**
   * The cases whose rows pass a test, with their fields.
   * @example plot(runs.filter(({ k }) => k === 2))
   */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
  filter(test: (row: Record<string, any>, position: number) => unknown): Sweep {
    if (typeof test !== "function") refuse("The test", "a function such as ({ k }) => k > 1", test);
    const passes = this.rows.map((row, position) => test(row, position));
    return new Sweep(
      this.runner,
      this.results.filter((_, row) => passes[row]),
    );
  }

  /** @internal */
  panels(): Panel[] {
    return this.panelsWith({});
  }

  /** @internal */
  override panelsWith(options: PlotOptions): Panel[] {
    const { plan, fields, measures } = this.runner;
    if (this.length === 0) throw new InputError("There is nothing to draw: no case passed the filter.");
    const swept = new Map([...plan.cases.columns.keys()].map((name) => [name, this.column(name)]));
    const hasValues = this.results.some(({ reason }) => reason === undefined);
    const fitsMultiples = plan.keepFields && fields.length > 0 && this.length <= MOST_PANELS && hasValues;
    if ((options.x ?? options.y) !== undefined || (options.field === undefined && !fitsMultiples))
      return curvePanels(this, swept, hasValues && measures.size > 0 ? [...measures.keys()] : ["t"], options);
    const { field = fields[0], ...rest } = options;
    if (typeof field !== "string") refuse("field", "one expression, as all the panels share a scale", field);
    if (this.length > MOST_PANELS)
      throw new InputError(
        `${this.length} cases are too many to draw; the limit is ${MOST_PANELS}. Choose some with filter(), or draw a measure with y.`,
      );
    const source = (text: string, row: number): Field => this.field(text, row);
    return multiplePanels(this.results, swept, field, source, rest);
  }

  protected override async richForms(): Promise<MimeBundle> {
    const html = this.toHtml();
    try {
      return await besideFigure(html, plot(this));
    } catch (error) {
      // The table is worth showing even if nothing in it can be drawn.
      if (error instanceof InputError) return { "text/html": html };
      throw error;
    }
  }
}
