// Saving a simulation, once or at intervals.
import { formatNumber } from "../../common/errors.js";
import { checkPath, checkWritable, writeAtomically } from "../../common/files.js";
import { checkOptions, isPlainObject, optional, positiveNumber } from "../../common/options.js";
import type { World } from "../../runtime/ranks.js";
import { encodeCheckpoint } from "./checkpoint-parts.js";
import type { StoredSetup } from "./stored-setup.js";
import type { StoredState, StoredVector } from "./stored-state.js";

const DEFAULT_SECONDS = 60;

/** When and where a run saves itself. */
export interface CheckpointOptions {
  /** The file. Each checkpoint replaces the one before. */
  path: string;
  /** The model's time between checkpoints. Each is taken after the step that passes it, so no step is changed. */
  every?: number;
  /** The clock's seconds between checkpoints. Default: 60, unless `every` is given. */
  seconds?: number;
}

/** All that is needed to go on. */
export interface Checkpoint extends StoredSetup {
  readonly kind: "checkpoint";
  readonly state: StoredState;
  /** What steppers and solvers remember, by name. */
  readonly carried: ReadonlyMap<
    string,
    { readonly data: unknown; readonly vectors: readonly StoredVector[] }
  >;
  readonly indicators: Float64Array;
}

/** Writes a checkpoint whole or not at all. */
export function writeCheckpoint(path: string, checkpoint: Checkpoint, ranks?: World): Promise<void> {
  const pieces = encodeCheckpoint(checkpoint, ranks);
  const write = (all: Iterable<Uint8Array>): Promise<void> => writeAtomically(path, all);
  return ranks ? ranks.inFirst("save()", pieces, write) : write(pieces);
}

/** Checks the option of a run, and that its file can be written. */
export function readCheckpointOptions(given: string | CheckpointOptions): CheckpointOptions {
  const options = isPlainObject(given) ? (given as CheckpointOptions) : { path: given as string };
  checkOptions("checkpoint", options, ["path", "every", "seconds"]);
  const every = optional(positiveNumber, "checkpoint.every", options.every);
  const seconds = optional(positiveNumber, "checkpoint.seconds", options.seconds);
  const path = checkWritable(checkPath("The checkpoint's path", options.path));
  return { path, every, seconds: seconds ?? (every ? undefined : DEFAULT_SECONDS) };
}

/** Saves a run whenever that is due. */
export class Checkpointer {
  /** The model's time after which the next checkpoint is due. */
  dueAt = Infinity;
  private dueByClock = Infinity;
  private hasWarned = false;

  constructor(
    private readonly options: CheckpointOptions,
    private readonly now: () => number,
    readonly save: () => Promise<void>,
    private readonly ranks?: World,
  ) {
    this.schedule();
  }

  private schedule(): void {
    const { every, seconds = Infinity } = this.options;
    // The margin keeps a time that is a multiple but for rounding from being missed, or taken twice.
    if (every) this.dueAt = (Math.floor(this.now() / every + 1e-8) + 1 - 1e-9) * every;
    this.dueByClock = performance.now() + 1000 * seconds;
  }

  /** Saves if that is due. */
  async offer(): Promise<void> {
    const isDue = this.now() >= this.dueAt || performance.now() >= this.dueByClock;
    if (this.ranks ? this.ranks.share("run()", isDue)[0] : isDue) await this.attempt();
  }

  /** Saves, or warns that it could not. The run goes on, and may yet be saved later. */
  async attempt(): Promise<void> {
    try {
      await this.save();
      this.hasWarned = false;
    } catch (error) {
      if ((error as Error).name !== "InputError") throw error;
      if (!this.hasWarned)
        console.warn(
          `No checkpoint at t = ${formatNumber(this.now())}. ${(error as Error).message} The simulation and any earlier checkpoint are unharmed.`,
        );
      this.hasWarned = true;
    }
    this.schedule();
  }
}
