import { Displayable, escapeHtml, type MimeBundle } from "../../common/display.js";
import { formatNumber } from "../../common/errors.js";
import type { Model } from "../../equation/model.js";
import type { Layer, Panel } from "../../plot/panel.js";
import { Plot } from "../../plot/plot.js";
import type { Recording } from "../../simulation/recording.js";
import { Table } from "../../simulation/table.js";
import { besideFigure } from "../study-table.js";
import type { Schedule } from "./schedule.js";
import type { Outcome } from "./search.js";

/** Steps are too long if halving them changes the objective by more than this part. */
const COARSE = 0.01;

function describeEnding({ ending, history, obstacle }: Outcome): string {
  const count = `${history.length - 1} iteration${history.length === 2 ? "" : "s"}`;
  if (ending === "iterations" && history.length === 1) return "These are the controls of the first guess.";
  if (ending === "iterations") return `Did not converge: stopped at the limit of ${count}.`;
  if (ending === "stalled")
    return `Did not converge: after ${count}, no step lowers the objective. ${obstacle ? `Trials fail: ${obstacle}` : "A kink, as of abs() or a limiter, or round-off may be the cause."}`;
  return history.length > 1
    ? `Converged in ${count}.`
    : "The first guess is stationary. A symmetry can make it so without a minimum, so try another too.";
}

function panelsOf(schedule: Schedule, { values, history }: Outcome): Panel[] {
  const curve = (label: string, x: readonly number[], y: readonly number[]): Layer => ({
    type: "curve",
    label,
    x,
    y,
    style: { kind: "line" },
    isOrdered: true,
  });
  const corners = schedule.times.flatMap((t) => [t, t]).slice(1, -1);
  const stairs = schedule.controls.map(({ name }, k) =>
    curve(
      name,
      corners,
      [...schedule.of(values, k)].flatMap((value) => [value, value]),
    ),
  );
  const yLabel = stairs.length > 1 ? "controls" : schedule.controls[0].name;
  const fall = {
    layers: [curve("objective", [...history.keys()], history)],
    options: { title: "", xLabel: "iteration", yLabel: "objective" },
  };
  return [
    { layers: stairs, options: { title: "", xLabel: "t", yLabel } },
    ...(history.length > 1 ? [fall] : []),
  ];
}

/** The best controls that were found. It shows itself as a report, beside the controls and the fall of the objective. */
export class OptimalControl extends Displayable {
  /** A row for each interval: its middle `t`, its ends `from` and `to`, and the value of each control. */
  readonly controls: Table;
  /** The same rows, with the slope of the objective in each value, divided by the length of the interval. */
  readonly gradient: Table;
  /** The objective under these controls. */
  readonly objective: number;
  /** The `objective` after each `iteration`, from the first guess on. */
  readonly history: Table;
  /** Why the search ended: at a stationary point, at the limit of iterations, or because no step helped. */
  readonly ending: "converged" | "iterations" | "stalled";
  /** Whether it reached a stationary point, as a rule a local minimum. */
  readonly converged: boolean;
  /** How many trials were taken back because their run failed or met `rejectWhen`. */
  readonly rejected: number;
  /** The model with these controls as formulas in t, to `simulate` on any mesh and under any scheme. */
  readonly model: Model;
  /** The controls and the history as a figure. */
  readonly plot: Plot;
  /**
   * What a caller who looks only at the numbers must still be told.
   * @internal
   */
  readonly doubts: readonly string[];
  private readonly notes: string[];

  /** @internal */
  constructor(
    model: Model,
    schedule: Schedule,
    outcome: Outcome,
    /** The run under these controls, at the end of each interval. */
    readonly recording: Recording,
    /** The objective with time steps of half the length, which shows their error. It is NaN if that run fails. */
    readonly refinedObjective: number,
  ) {
    super();
    const { times, middles, lengths, controls } = schedule;
    const { values, gradient, history, ending, rejected } = outcome;
    const names = controls.map(({ name }) => name);
    const tableOf = (all: Float64Array): Table =>
      new Table(
        new Map([
          ["t", middles],
          ["from", times.slice(0, -1)],
          ["to", times.slice(1)],
          ...names.map((name, k) => [name, [...schedule.of(all, k)]] as const),
        ]),
        {},
        { x: "t", y: names },
      );
    this.controls = tableOf(values);
    this.gradient = tableOf(gradient.map((slope, k) => slope / lengths[k % lengths.length]));
    this.objective = history[history.length - 1];
    this.history = new Table(
      new Map([
        ["iteration", [...history.keys()]],
        ["objective", history],
      ]),
      { digits: 8 },
    );
    [this.ending, this.converged, this.rejected] = [ending, ending === "converged", rejected];
    this.model = model.withFormulas(
      Object.fromEntries(names.map((name, k) => [name, schedule.formula(schedule.of(values, k))])),
    );
    this.plot = new Plot(panelsOf(schedule, outcome), {});
    const scale = Math.max(Math.abs(this.objective), COARSE * Math.abs(history[0]));
    const isCoarse = !(Math.abs(refinedObjective - this.objective) <= COARSE * scale);
    const refined = Number.isNaN(refinedObjective)
      ? "the run fails"
      : `it is ${formatNumber(refinedObjective, 6)}`;
    const accuracy = `With time steps of half the length, ${refined}${isCoarse ? ", so take more steps" : ""}.`;
    const value = `The objective is ${formatNumber(this.objective, 6)}${history.length > 1 ? `, down from ${formatNumber(history[0], 6)}` : ""}.`;
    const isEvaluation = ending === "iterations" && history.length === 1;
    this.doubts = [
      ...(isEvaluation || (this.converged && history.length > 1) ? [] : [describeEnding(outcome)]),
      ...(isCoarse ? [`${value} ${accuracy}`] : []),
    ];
    this.notes = [
      describeEnding(outcome),
      value,
      accuracy,
      ...(rejected > 0 ? [`Trials that failed and were taken back: ${rejected}.`] : []),
    ];
  }

  /** How the search ended, and the objective. */
  override toString(): string {
    return this.notes.join("\n");
  }

  protected override richForms(): Promise<MimeBundle> {
    return besideFigure(
      `<div>${this.notes.map((note) => `<p>${escapeHtml(note)}</p>`).join("")}</div>`,
      this.plot,
    );
  }
}
