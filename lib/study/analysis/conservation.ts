import { InputError } from "../../common/errors.js";
import { checkOptions, entriesOf, oneOf, positiveNumber, refuse } from "../../common/options.js";
import type { Model } from "../../equation/model.js";
import { parseExpression } from "../../equation/parse.js";
import { textOf } from "../../equation/syntax.js";
import type { AnyMesh } from "../../mesh/domain.js";
import { type Layer, type Panel, rangeOf } from "../../plot/panel.js";
import type { Ending } from "../../simulation/recording.js";
import type { SimulateOptions } from "../../simulation/settings.js";
import { Simulation } from "../../simulation/simulation.js";
import { type Cell, Table } from "../../simulation/table.js";
import { AnalysisTable } from "../study-table.js";

/** A change below this part of a quantity's size is put down to round-off and to the solvers' tolerance. */
const KEPT = 1e-10;
/** So is a dip below zero by this part of a field's largest value. */
const DIP = 1e-13;
const SIMULATE_OPTIONS = ["space", "time", "tolerance", "threads", "seed", "allowUnstable", "rejectWhen"];

/** What {@link conservation} takes besides the mesh and the model: the options of `simulate`, and these. */
export interface ConservationOptions extends SimulateOptions {
  /** The time to run to. */
  until: number;
  /** More numbers to follow, by name, such as `{ energy: "integral(u^2)" }`. */
  quantities?: Readonly<Record<string, string>>;
}

/** A field's integral, or another number, at the start and after every step. */
interface Course {
  readonly name: string;
  readonly values: readonly number[];
  /** What its changes are measured against. */
  readonly size: number;
  /** For a field: its least and greatest values. */
  readonly lows?: readonly number[];
  readonly highs?: readonly number[];
}

const changesOf = ({ values, size }: Course): number[] =>
  values.map((value) => (value - values[0]) / (size || 1));

/** For an integral or a mean, that of the integrand's size: a total of zero is no measure of its own round-off. */
function sizeText(name: string, text: string): string {
  const root = parseExpression(text, `quantities.${name}`);
  return root.kind === "call" && ["integral", "mean"].includes(root.name) && root.args.length === 1
    ? `${root.name}(abs(${textOf(root.args[0].span)}))`
    : text;
}

function rowOf(course: Course, times: readonly number[]): Record<string, Cell> {
  const { name, values, lows, highs } = course;
  const drift = changesOf(course).reduce((most, change) => Math.max(most, Math.abs(change)), 0);
  const dip = lows?.findIndex((low, k) => low < -DIP * Math.abs(highs?.[k] ?? 0));
  return {
    quantity: name,
    start: values[0],
    end: values[values.length - 1],
    drift,
    conserved: drift <= KEPT,
    lowest: lows && rangeOf([lows])[0],
    highest: highs && rangeOf([highs])[1],
    positive: lows && dip === -1,
    negativeAt: times[dip ?? -1],
  };
}

/**
 * What a run kept. A row for each field has its integral at the `start` and the `end`, the `drift`, whether it was
 * `conserved`, the `lowest` and `highest` values, whether it stayed `positive`, and if not, the time `negativeAt`.
 */
export class Conservation extends AnalysisTable {
  /** The start and every step: `t`, each field's `integral(u)`, `min(u)` and `max(u)`, and the other quantities. */
  readonly history: Table;

  /** @internal */
  constructor(
    private readonly courses: readonly Course[],
    private readonly times: readonly number[],
    /** Why the run ended. */
    readonly ending: Ending,
  ) {
    const rows = courses.map((course) => rowOf(course, times));
    const early = ending === "until" ? "" : `, until ${ending === "blowUp" ? "a blow-up" : "it diverged"}`;
    super(new Map(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])])), {
      title: `Conservation and positivity over ${times.length - 1} steps${early}`,
    });
    const columns = courses.flatMap(({ name, values, lows, highs }): [string, readonly number[]][] =>
      lows && highs
        ? [
            [`integral(${name})`, values],
            [`min(${name})`, lows],
            [`max(${name})`, highs],
          ]
        : [[name, values]],
    );
    this.history = new Table(new Map([["t", times], ...columns]));
  }

  private cell(column: string, name: string, names = this.column<string>("quantity")): number {
    return this.column(column)[names.indexOf(oneOf("The name", name, names))];
  }

  /** The largest change of a field's integral or of a quantity, as a part of its size at the start. */
  drift(name: string = this.courses[0].name): number {
    return this.cell("drift", name);
  }

  /** The least value that a field had anywhere, at the start or after any step. */
  lowest(field: string = this.courses[0].name): number {
    return this.cell(
      "lowest",
      field,
      this.courses.flatMap(({ name, lows }) => (lows ? name : [])),
    );
  }

  /** @internal */
  panels(): Panel[] {
    const curve = (label: string, y: readonly number[], dashed = false): Layer => ({
      type: "curve",
      label,
      x: this.times,
      y,
      style: { dashed },
    });
    const changes = this.courses.map((course) =>
      curve(course.lows ? `integral(${course.name})` : course.name, changesOf(course)),
    );
    // Round-off that fills the axes would look like a trend.
    const isFlat = this.rows.every(({ conserved }) => conserved);
    const extremes = this.courses.flatMap(({ name, lows, highs }) =>
      lows && highs ? [curve(`min(${name})`, lows), curve(`max(${name})`, highs, true)] : [],
    );
    return [
      {
        layers: changes,
        options: {
          title: "Change since the start",
          xLabel: "t",
          yLabel: "relative change",
          ...(isFlat && { yRange: [-KEPT, KEPT] }),
        },
      },
      { layers: extremes, options: { title: "Least and greatest values", xLabel: "t", yLabel: "" } },
    ];
  }
}

/**
 * Runs a model, and reports whether each field kept its integral and its sign at every step. What sources and walls
 * add counts as a change.
 * @example
 * const report = await conservation(mesh, model, { until: 1, quantities: { energy: "integral(u^2)" } });
 * [report.drift("u"), report.lowest("u")]
 */
export async function conservation(
  mesh: AnyMesh,
  model: Model,
  options: ConservationOptions,
): Promise<Conservation> {
  checkOptions("conservation()", options ?? {}, ["until", "quantities", ...SIMULATE_OPTIONS]);
  const { until, quantities, ...rest } = options ?? {};
  positiveNumber("until", until);
  const sim = new Simulation(mesh, model, rest, "conservation()");
  const textsOf = (name: string): string[] => [
    `integral(${name})`,
    `min(${name})`,
    `max(${name})`,
    `integral(abs(${name}))`,
  ];
  const texts = sim.fields.flatMap(textsOf);
  const others = entriesOf("quantities", quantities);
  const clash = others.find(([name]) => sim.fields.includes(name) || texts.includes(name));
  if (clash) throw new InputError(`The report has "${clash[0]}" already. Give that quantity another name.`);
  const unreadable = others.find(([, text]) => typeof text !== "string");
  if (unreadable) refuse(`quantities.${unreadable[0]}`, 'text, such as "integral(u^2)"', unreadable[1]);
  const monitor = Object.fromEntries([
    ...texts.map((text) => [text, text]),
    ...others,
    ...others.map(([name, text]) => [`size of ${name}`, sizeText(name, text as string)]),
  ]);
  const { monitors, ending } = await sim.run({ until, monitor, record: [] });
  // Against its later size, a quantity that grows without bound would seem to change little.
  const sizeOf = (values: readonly number[]): number =>
    Math.abs(values[0]) || rangeOf([values.map(Math.abs)])[1];
  const courses = sim.fields.map((name): Course => {
    const [values, lows, highs, sizes] = textsOf(name).map((text) => monitors.column(text));
    return { name, values, lows, highs, size: sizeOf(sizes) };
  });
  for (const [name] of others)
    courses.push({ name, values: monitors.column(name), size: sizeOf(monitors.column(`size of ${name}`)) });
  return new Conservation(courses, monitors.column("t"), ending);
}
