import { Displayable } from "../common/display.js";
import { didYouMean, formatNumber, InputError, listOf } from "../common/errors.js";
import { finiteNumber } from "../common/options.js";
import type { RecordingExportOptions } from "./exports/options.js";
import type { Field } from "./field.js";
import type { Table } from "./table.js";

/** Why a run ended: at `until`, because `stopWhen` came true, at a steady state, just before a field becomes infinite, with `allowUnstable` just before overflow, or by an error or interrupt. */
export type Ending = "until" | "stopWhen" | "steady" | "blowUp" | "diverged" | "aborted";

/** What a run kept: snapshots of fields, and tables of numbers against time. */
export class Recording extends Displayable {
  /** @internal */
  constructor(
    private readonly snapshots: ReadonlyMap<string, readonly Field[]>,
    /** The recorded numbers, such as `integral(u)`: a column `t`, and one row per recorded time. */
    readonly history: Table,
    /** The monitors: a column `t`, and one row for the start and for every step. */
    readonly monitors: Table,
    /** Why the run ended. */
    readonly ending: Ending,
    /** Under `stopWhenSteady`: the fastest change of any unknown at the end, per unit of time. */
    readonly rate?: number,
  ) {
    super();
  }

  /** The times of the snapshots, from the start of the run to its end. */
  get times(): number[] {
    return this.history.column("t");
  }

  /** The names of the recorded fields. */
  get names(): string[] {
    return [...this.snapshots.keys()];
  }

  /** Every snapshot of one recorded field, in order of time. */
  frames(name: string): Field[] {
    const frames = this.snapshots.get(name);
    if (frames) return [...frames];
    const isNumber = this.history.columns.includes(name);
    const hint = isNumber
      ? ` It is a number: read it with history.column("${name}").`
      : didYouMean(String(name), this.names);
    throw new InputError(
      `No field "${name}" was recorded.${hint} The run recorded ${listOf(this.names) || "no field"}; choose with its record option.`,
    );
  }

  /** The snapshot of a field at a recorded time, by default the last. */
  field(name: string, t?: number): Field {
    const frames = this.frames(name);
    if (t === undefined) return frames[frames.length - 1];
    finiteNumber("The time", t);
    const nearest = frames.reduce((best, frame) =>
      Math.abs(frame.t - t) < Math.abs(best.t - t) ? frame : best,
    );
    if (Math.abs(nearest.t - t) <= 1e-9 * Math.abs(frames[frames.length - 1].t)) return nearest;
    throw new InputError(
      `Nothing was recorded at t = ${t}; the nearest time is ${formatNumber(nearest.t, 12)}. Choose times with the run's every option.`,
    );
  }

  /**
   * Writes the fields for other programs: `.pvd`, a time series for ParaView; `.npy`, with time as the first index; or
   * `.csv`, with a row for each time and point. With the option `t`, it writes one time as a field's `save` does.
   * @example await recording.save("run.pvd")
   */
  async save(path: string, options: RecordingExportOptions = {}): Promise<void> {
    await (await import("./exports/save.js")).saveRecording(this, path, options);
  }

  /** What was recorded, in one line. */
  override toString(): string {
    const { times } = this;
    const rate = this.rate !== undefined && `a rate of change of ${formatNumber(this.rate, 3)}`;
    const kept = [...this.names, ...this.history.columns.slice(1)];
    const monitored = this.monitors.columns.slice(1);
    return [
      `ran from t = ${formatNumber(times[0])} to ${formatNumber(times[times.length - 1], 8)}`,
      {
        until: rate && `not yet steady, at ${rate}`,
        steady: `steady, at ${rate}`,
        stopWhen: "stopped by stopWhen",
        blowUp: "ended by a blow-up",
        diverged: "diverged",
        aborted: "aborted",
      }[this.ending],
      kept.length > 0 && `recorded ${listOf(kept)} at ${times.length} time${times.length > 1 ? "s" : ""}`,
      monitored.length > 0 && `monitored ${listOf(monitored)}`,
    ]
      .filter(Boolean)
      .join("; ");
  }
}
