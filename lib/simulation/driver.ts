import type { Carried } from "../common/carryover.js";
import { formatNumber, fromErrorData, InputError, Interrupted } from "../common/errors.js";
import { currentHost } from "../common/host.js";
import type { Checkpointer } from "./files/checkpoint.js";
import type { LivePicture } from "./live.js";
import { ProgressMeter } from "./progress.js";
import type { Outcome, Stretch, Task, Watch } from "./protocol.js";
import type { Recorder } from "./recorder.js";
import type { State } from "./state.js";

type Goal = Pick<Stretch, "until" | "span" | "lastStep"> & Watch;

/** What looks on between the stretches of a run. */
interface Watchers {
  readonly signal?: AbortSignal;
  readonly recorder?: Recorder;
  readonly live?: LivePicture;
  readonly checkpointer?: Checkpointer;
  report(): void;
}

/** What the ranks of a split simulation must have been asked alike. */
function orderOf(task: Task): unknown[] {
  const { t, steps } = task.progress;
  if (task.type === "handover") return [t, steps];
  const watched = [...task.monitors, task.stopWhen].map((syntax) => syntax?.span.text);
  return [t, steps, task.until, task.lastStep, task.pauseAfter, task.steadiness, watched];
}

/** Hands a state to the workers stretch by stretch, and keeps the main thread off it meanwhile. */
export class Driver {
  /** For each step of a scheme that has indicators: its time, then those. */
  readonly indicatorRows: number[] = [];
  /** The failure of a worker, after which the state means nothing. */
  loss?: Error;
  private readonly interrupt = new Int32Array(new SharedArrayBuffer(4));
  private isRunning = false;

  constructor(
    private readonly state: State,
    private readonly send: (task: Task) => Promise<Outcome>,
    private readonly allowUnstable: boolean,
  ) {}

  /** Refuses to let the state be touched while the workers have it. */
  checkIdle(): void {
    if (this.loss) throw this.loss;
    if (this.isRunning)
      throw new InputError("The simulation is still running. Put await before sim.run() and sim.step().");
  }

  /** Lets something look at the state between two stretches. */
  paused<T>(look: () => T): T {
    this.isRunning = false;
    try {
      return look();
    } finally {
      this.isRunning = true;
    }
  }

  /** Runs work that steps, with the interrupt connected and a meter for `fraction`, if there is one. */
  async exclusively<T>(
    fraction: (() => number | undefined) | undefined,
    work: (watchers: Watchers) => Promise<T>,
  ): Promise<T> {
    const meter = new ProgressMeter();
    const report = (): void => fraction && meter.update(this.state.progress.t, fraction());
    const signal = currentHost()?.signal;
    const interrupt = (): void => void Atomics.store(this.interrupt, 0, 1);
    Atomics.store(this.interrupt, 0, 0);
    signal?.addEventListener("abort", interrupt);
    this.isRunning = true;
    try {
      return await work({ signal, report });
    } finally {
      this.isRunning = false;
      meter.close();
      signal?.removeEventListener("abort", interrupt);
    }
  }

  private ask(task: Task): Promise<Outcome> {
    const send = (): Promise<Outcome> =>
      this.send(task).catch((error: Error) => {
        throw (this.loss = error);
      });
    return this.state.ranks?.lend("run()", orderOf(task), send) ?? send();
  }

  /** What the steppers and solvers remember, after they have taken up `carried`. */
  async handOver(carried?: ReadonlyMap<string, Carried>): Promise<ReadonlyMap<string, Carried>> {
    const { progress, heap } = this.state;
    const outcome = await this.ask({ type: "handover", progress, names: heap.handle.names, carried });
    if (outcome.error) throw fromErrorData(outcome.error);
    return outcome.carried as ReadonlyMap<string, Carried>;
  }

  /** Steps to a goal, unless something ends the run before it. */
  async advance(
    goal: Goal,
    { signal, report, recorder, live, checkpointer }: Watchers,
  ): Promise<Outcome["ending"]> {
    const { state, allowUnstable, interrupt } = this;
    while (state.progress.t < goal.until && state.progress.steps < goal.lastStep) {
      if (signal?.aborted)
        throw new Interrupted(
          `The simulation stays at t = ${formatNumber(state.progress.t)} and can go on from there.`,
        );
      report();
      live?.offer();
      await checkpointer?.offer();
      const outcome = await this.ask({
        ...goal,
        type: "advance",
        pauseAfter: checkpointer?.dueAt ?? Infinity,
        progress: state.progress,
        allowUnstable,
        interrupt,
        names: state.heap.handle.names,
      });
      state.progress = outcome.progress;
      recorder?.addRows(outcome.rows);
      for (const value of outcome.indicators ?? []) this.indicatorRows.push(value);
      if (outcome.error) throw fromErrorData(outcome.error);
      if (outcome.ending !== "paused") return outcome.ending;
    }
    return "reached";
  }
}
