import type { Field } from "./field.js";
import { type Ending, Recording } from "./recording.js";
import type { RunPlan } from "./run-plan.js";
import type { State } from "./state.js";
import { Table } from "./table.js";

const emptyLists = <T>(names: Iterable<string>): Map<string, T[]> =>
  new Map([...names].map((name) => [name, []]));

/** Gathers what a run records. */
export interface Recorder {
  /** Records the current state, unless its time is recorded already. */
  capture(): void;
  /** Adds rows of monitors, each its time and then its values. */
  addRows(rows: ArrayLike<number>): void;
  /** Makes what it has so far outlast a crash, if it can. */
  flush(): void;
  /** Everything up to and including the current state. */
  finish(ending: Ending): Recording;
  /** Ends without looking at the state, which is lost. */
  abandon(): void;
}

/** Keeps it all in memory. */
export class MemoryRecorder implements Recorder {
  private readonly snapshots: Map<string, Field[]>;
  private readonly history: Map<string, number[]>;
  private readonly monitors: Map<string, number[]>;

  constructor(
    private readonly plan: RunPlan,
    private readonly state: State,
  ) {
    this.snapshots = emptyLists(plan.fields.keys());
    this.history = emptyLists(["t", ...plan.numbers.keys()]);
    this.monitors = emptyLists(["t", ...plan.monitors.keys()]);
    if (plan.monitors.size > 0)
      this.addRows([state.progress.t, ...[...plan.monitors.values()].map((syntax) => state.number(syntax))]);
    this.capture();
  }

  capture(): void {
    const { plan, state, history } = this;
    if (history.get("t")?.at(-1) === state.progress.t) return;
    history.get("t")?.push(state.progress.t);
    for (const [name, syntax] of plan.numbers) history.get(name)?.push(state.number(syntax));
    for (const [name, syntax] of plan.fields) this.snapshots.get(name)?.push(state.field(name, syntax));
  }

  addRows(rows: ArrayLike<number>): void {
    const columns = [...this.monitors.values()];
    for (let k = 0; k < rows.length; k++) columns[k % columns.length].push(rows[k]);
  }

  flush(): void {}

  abandon(): void {}

  finish(ending: Ending): Recording {
    this.capture();
    return new Recording(
      this.snapshots,
      new Table(this.history),
      new Table(this.monitors),
      ending,
      this.state.progress.memory.rateOfChange,
    );
  }
}
