import { InputError, RunError } from "../../common/errors.js";
import { checkOptions, positiveNumber, wholeNumber } from "../../common/options.js";
import type { Model } from "../../equation/model.js";
import type { AnyMesh } from "../../mesh/domain.js";
import { MemoryRecorder } from "../../simulation/recorder.js";
import { planRun, type RunOptions } from "../../simulation/run-plan.js";
import type { SimulateOptions } from "../../simulation/settings.js";
import { Simulation } from "../../simulation/simulation.js";
import { Adjoint, withObjective } from "./adjoint.js";
import { Forward } from "./forward.js";
import { OptimalControl } from "./result.js";
import { type ControlRange, Schedule } from "./schedule.js";
import { search } from "./search.js";
import { stepsOf } from "./stages.js";
import { checkDifferentiable, lackOfAdjoint } from "./support.js";
import { Sweeps } from "./sweeps.js";

const CALLER = "optimalControl()";
const OPTIONS =
  "controls objective until intervals steps iterations tolerance rejectWhen memory space seed record monitor";
const DEFAULT_STEPS = 100;
const MOST_STEPS = 1e6;

/** What {@link optimalControl} takes besides the mesh and the model. */
export interface OptimalControlOptions
  extends Pick<SimulateOptions, "space" | "seed">, Pick<RunOptions, "record" | "monitor"> {
  /** The parameters to steer, such as `{ u: { min: -1, max: 1, guess: 0 } }`. Each of the three may be left out. */
  controls: Readonly<Record<string, ControlRange>>;
  /**
   * What to minimise: the integral over time of `running`, plus `final` at the end. Each is text for one number, such as
   * `"integral((T - 1)^2) + 0.01*u^2"`, and one may be left out.
   */
  objective: { running?: string; final?: string };
  /** The end of the run, which starts at t = 0. */
  until: number;
  /** The intervals on which the controls are constant: how many, or the times between them. Default: 50. */
  intervals?: number | readonly number[];
  /** The time steps in each interval. They are implicit, and of second order. Default: enough for 100 in all. */
  steps?: number;
  /** The limit. With 0, the result has the objective and the gradient of the first guess. Default: 100. */
  iterations?: number;
  /** The search ends when the objective's last fall, and the next that is foreseen, are below this part of it. Default: 1e-8. */
  tolerance?: number;
  /** A condition that rejects a trial, such as `"max(n) > 5000"`. One whose run fails is rejected anyway. */
  rejectWhen?: string;
  /** The bytes for stored states. Beyond that, they are computed again from checkpoints. Default: 5e8. */
  memory?: number;
}

function readObjective(objective: OptimalControlOptions["objective"]): [running: string, final: string] {
  checkOptions("objective", objective, ["running", "final"]);
  if (objective.running === undefined && objective.final === undefined)
    throw new InputError('objective needs a running or a final part, such as { final: "integral(T^2)" }.');
  return [objective.running ?? "0", objective.final ?? "0"];
}

/** Hands a failed run's message to `handle`, and lets other errors pass. */
const onFailure =
  <T>(handle: (message: string) => T) =>
  (error: unknown): T => {
    if (error instanceof RunError) return handle(error.message);
    throw error;
  };

/**
 * Finds how some parameters should vary in time to minimise an objective. They may stand in equations, definitions or
 * boundary conditions. Gradients come from the adjoint of the discrete model, so each costs about one more run.
 * @example
 * const best = await optimalControl(mesh, model, {
 *   controls: { u: { min: 0, max: 5 } },
 *   objective: { running: "0.01*u^2", final: "integral((T - 1)^2)" },
 *   until: 1,
 * });
 * plot(best.recording.field("T"));
 */
export async function optimalControl(
  mesh: AnyMesh,
  model: Model,
  options: OptimalControlOptions,
): Promise<OptimalControl> {
  checkOptions(CALLER, options, OPTIONS.split(" "));
  const { seed, rejectWhen, record, monitor } = options;
  const until = positiveNumber("until", options.until);
  const iterations = wholeNumber("iterations", options.iterations ?? 100, 0);
  const tolerance = positiveNumber("tolerance", options.tolerance ?? 1e-8);
  const memory = positiveNumber("memory", options.memory ?? 5e8);
  const texts = readObjective(options.objective);
  const simulation = new Simulation(
    mesh,
    model,
    { space: options.space, seed, rejectWhen, threads: 1 },
    CALLER,
  );
  const [state, { space }] = [simulation.idleState(), simulation];
  const schedule = new Schedule(model, options.controls, until, options.intervals ?? 50);
  const count = wholeNumber(
    "steps",
    options.steps ?? Math.ceil(DEFAULT_STEPS / schedule.count),
    1,
    Math.ceil(MOST_STEPS / schedule.count),
  );
  const [running, final] = ["running", "final"].map((part, k) =>
    state.parseNumber(texts[k], `objective.${part}`),
  );
  checkDifferentiable(
    state,
    model,
    [state.scope.scalar(running), state.scope.scalar(final)],
    schedule.controls,
  );
  const plan = planRun({ until, record, monitor }, state);

  const extended = new Simulation(mesh, withObjective(model, ...texts), { space, seed, threads: 1 }, CALLER);
  const adjoint = new Adjoint(extended.idleState(), state.scope.fields, schedule);
  if (!adjoint.isPossible) throw lackOfAdjoint(space);
  const forward = new Forward(state, schedule, {
    running,
    final,
    rejectWhen: rejectWhen === undefined ? undefined : state.parseNumber(rejectWhen, "rejectWhen"),
  });
  const steps = stepsOf(schedule, count);
  const sweeps = new Sweeps(forward, adjoint, steps, memory);
  try {
    const first = await sweeps.evaluate(schedule.guess).catch(
      onFailure((message) => {
        throw new RunError(
          `The run under the first guess fails. ${message} The search needs a guess that lasts.`,
        );
      }),
    );
    const isBounded = schedule.controls.every(({ min, max }) => max - min < Infinity);
    const problem = {
      evaluate: (values: Float64Array) => sweeps.evaluate(values),
      min: schedule.map(({ min }) => min),
      max: schedule.map(({ max }) => max),
      weights: schedule.map(({ min, max }, k) => schedule.lengths[k] / (isBounded ? (max - min) ** 2 : 1)),
      iterations,
      tolerance,
    };
    const outcome = await search(problem, schedule.guess, first);
    const { values } = outcome;
    const refined = await sweeps
      .run(values, stepsOf(schedule, 2 * count), forward.start)
      .catch(onFailure(() => NaN));

    forward.resume(forward.start);
    forward.steer(values, 0);
    state.progress.t = 0;
    const recorder = new MemoryRecorder(plan, state);
    await sweeps.run(values, steps, forward.start, ({ interval, times: [, t] }) => {
      recorder.addRows(
        plan.monitors.size > 0 ? [t, ...[...plan.monitors.values()].map((text) => state.number(text))] : [],
      );
      if (t === schedule.times[interval + 1]) recorder.capture();
    });
    const result = new OptimalControl(model, schedule, outcome, recorder.finish("until"), refined);
    for (const doubt of result.doubts) console.warn(`${CALLER}: ${doubt}`);
    return result;
  } finally {
    sweeps.meter.close();
  }
}
