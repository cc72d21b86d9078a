import { randomUUID } from "node:crypto";
import type { Driver } from "../driver.js";
import type { Recorder } from "../recorder.js";
import type { RunPlan } from "../run-plan.js";
import { cannotSplit } from "../split.js";
import type { State } from "../state.js";
import { type Checkpoint, Checkpointer, writeCheckpoint } from "./checkpoint.js";
import { type Setup, type StoredSetup, storeSetup } from "./stored-setup.js";
import { restoreVector, storeVector } from "./stored-state.js";
import { StreamRecorder } from "./stream-recorder.js";

/** Takes one simulation to files and back. */
export class Archivist {
  private id: string = randomUUID();
  private known?: StoredSetup;

  constructor(
    private readonly setup: Setup,
    private readonly state: State,
    private readonly driver: Driver,
  ) {}

  private get stored(): StoredSetup {
    return (this.known ??= storeSetup(this.setup, this.id));
  }

  /** Writes a checkpoint. The workers must be idle. */
  async save(path: string): Promise<void> {
    const { state, driver, stored } = this;
    const { discretization } = state.first;
    // Steps under error control start afresh, as they do after set().
    const remembers =
      state.progress.steps > 0 && (this.setup.options.time?.control.kind ?? "error") !== "error";
    const carried = [...(remembers ? await driver.handOver() : [])].map(
      ([name, { data, vectors = [] }]) =>
        [name, { data, vectors: vectors.map((vector) => storeVector(discretization, vector)) }] as const,
    );
    const checkpoint: Checkpoint = {
      kind: "checkpoint",
      ...stored,
      state: state.store(),
      carried: new Map(carried),
      indicators: Float64Array.from(driver.indicatorRows),
    };
    await writeCheckpoint(path, checkpoint, state.ranks);
  }

  /** Takes what a checkpoint holds besides the setup and the state. */
  takeUp({ id, carried, indicators }: Checkpoint): Promise<unknown> {
    const { discretization } = this.state.first;
    this.id = id;
    for (const value of indicators) this.driver.indicatorRows.push(value);
    const given = [...carried].map(([name, { data, vectors }]) => {
      const own = vectors.map((stored) =>
        restoreVector(discretization, discretization.system.createVector(), stored),
      );
      return [name, { data, vectors: own }] as const;
    });
    return given.length > 0 ? this.driver.handOver(new Map(given)) : Promise.resolve();
  }

  /** What streams a run, if it asks for that. A simulation that cannot be saved is refused here, before any step. */
  streamFor(plan: RunPlan): Recorder | undefined {
    if (plan.stream && this.state.ranks)
      throw cannotSplit("A recording that streams", "Record numbers and save checkpoints");
    const stored = (plan.stream ?? plan.checkpoint) && this.stored;
    return stored && plan.stream ? new StreamRecorder(plan.stream, plan, this.state, stored) : undefined;
  }

  /** What saves a run at intervals, if it asks for that. */
  checkpointerFor({ checkpoint }: RunPlan, recorder: Recorder): Checkpointer | undefined {
    if (!checkpoint) return undefined;
    return new Checkpointer(
      checkpoint,
      () => this.state.progress.t,
      () => {
        // A resumed run adds to the recording, which must therefore reach as far as the checkpoint.
        recorder.flush();
        return this.save(checkpoint.path);
      },
      this.state.ranks,
    );
  }
}
