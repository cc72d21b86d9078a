// What the main thread and the leader of the worker team say to each other.
import type { Carried } from "../common/carryover.js";
import type { ErrorData } from "../common/errors.js";
import type { ModelText } from "../equation/model-text.js";
import type { Syntax } from "../equation/syntax.js";
import type { Domain } from "../mesh/domain.js";
import type { HeapHandle } from "../runtime/heap.js";
import type { SpaceScheme } from "../space/discretization.js";
import type { Horizon, Progress, TimeScheme } from "../time/stepper.js";
import type { Steadiness } from "./steadiness.js";

/** All that the leader needs to build its own copy of a simulation's machinery. */
export interface Blueprint {
  readonly domain: Domain;
  readonly model: ModelText;
  readonly space: SpaceScheme;
  readonly time: TimeScheme;
  readonly rejectWhen?: Syntax;
  readonly threads: number;
  readonly heap: HeapHandle;
}

/** What is evaluated after every step. */
export interface Watch {
  readonly monitors: readonly Syntax[];
  readonly stopWhen?: Syntax;
  readonly steadiness?: Steadiness;
}

/** What comes with every request. */
export interface Visit {
  readonly progress: Progress;
  /** The heap's named allocations, which may have grown. */
  readonly names: ReadonlyMap<string, number>;
}

/** One stretch of stepping. The leader answers after a fraction of a second, so long runs take many. */
export interface Stretch extends Horizon, Watch, Visit {
  readonly type: "advance";
  /** A time after which to answer at once. Steps do not land on it. */
  readonly pauseAfter: number;
  /** The step count at which to end. */
  readonly lastStep: number;
  readonly allowUnstable: boolean;
  /** Set to 1 by the main thread to end the stretch after the current step. */
  readonly interrupt: Int32Array;
}

/** Asks for what steppers and solvers remember, after handing them `carried`. */
export interface Handover extends Visit {
  readonly type: "handover";
  readonly carried?: ReadonlyMap<string, Carried>;
}

/** What the leader can be asked to do with a simulation. */
export type Task = Stretch | Handover;

/** How a stretch ended. */
export interface Outcome {
  readonly progress: Progress;
  /** `paused` means that there is more to do. */
  readonly ending: "reached" | "paused" | "stopWhen" | "steady" | "blowUp" | "diverged";
  /** For each step: its time, then its monitors. */
  readonly rows: Float64Array;
  /** For each step of a scheme that has `INDICATORS`: its time, then those. */
  readonly indicators?: readonly number[];
  readonly carried?: ReadonlyMap<string, Carried>;
  readonly error?: ErrorData;
}

export type Request =
  | {
      readonly type: "task";
      readonly simulation: number;
      readonly blueprint?: Blueprint;
      readonly task: Task;
    }
  | { readonly type: "release"; readonly simulation: number };
