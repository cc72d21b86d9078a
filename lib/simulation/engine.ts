import { type Carried, type Rememberer, withRememberers } from "../common/carryover.js";
import { RunError, toErrorData } from "../common/errors.js";
import type { Expr } from "../equation/expression.js";
import type { Scope } from "../equation/scope.js";
import { scopeOn } from "../mesh/domain.js";
import { Heap } from "../runtime/heap.js";
import { openMpi } from "../runtime/mpi.js";
import type { Launcher } from "../runtime/team.js";
import type { Discretization } from "../space/discretization.js";
import { applySpaceScheme } from "../space/registry.js";
import { INDICATORS } from "../time/lagrange-galerkin.js";
import { createStepper } from "../time/registry.js";
import { rejectingStepper } from "../time/rejecting-steps.js";
import { LEAP, Overflow, type Progress, type Stepper } from "../time/stepper.js";
import { BlowUpWatch } from "./blow-up.js";
import { type Fault, Guard } from "./guard.js";
import { withPressureOnDemand } from "./pressure.js";
import type { Blueprint, Handover, Outcome, Stretch, Task, Watch } from "./protocol.js";
import { discretizeAdapted } from "./remeshing.js";
import { settlingStepper } from "./settling.js";
import { SteadyWatch } from "./steadiness.js";

/** The guard looks this often. After a fault it replays the steps since its last look, one at a time. */
const STEPS_PER_INSPECTION = 1024;
/** The leader answers about this often, so that progress can be shown and simulations can take turns. */
const STRETCH_MS = 250;
/** An inspection costs about three steps, so a stretch has at least this many. */
const LEAST_STRETCH_STEPS = 32;
const MOST_CACHED_WATCHES = 16;

type Measure = (progress: Progress) => Float64Array;

/** The run loop of one simulation, on the leader of the worker team. */
export class Engine {
  readonly heap: Heap;
  private readonly scope: Scope;
  private readonly discretization: Discretization;
  private readonly stepper: Stepper;
  private readonly rememberers: ReadonlyMap<string, Rememberer<unknown>>;
  private readonly guard?: Guard;
  private readonly blowUp: BlowUpWatch;
  private readonly watches = new Map<string, Measure>();
  private steady?: SteadyWatch;
  private version = -1;
  private stepsPerClockRead = 1;

  constructor(
    private readonly blueprint: Blueprint,
    launch: Launcher,
  ) {
    this.heap = new Heap(blueprint.heap);
    this.scope = scopeOn(blueprint.model, blueprint.domain);
    this.discretization = withPressureOnDemand(
      applySpaceScheme(
        blueprint.space,
        blueprint.domain,
        this.scope,
        this.heap,
        launch,
        blueprint.time.method === "steady",
      ),
    );
    const { system } = this.discretization;
    [this.stepper, this.rememberers] = withRememberers(() =>
      settlingStepper(createStepper(blueprint.time, system), system, this.scope),
    );
    const { rejectWhen } = blueprint;
    if (rejectWhen) {
      const measure = this.discretization.measure([this.scope.scalar(rejectWhen)]);
      this.stepper = rejectingStepper(system, this.stepper, {
        text: rejectWhen.span.text,
        holds: (vector, t) => measure(vector, t)[0] !== 0,
      });
    }
    this.blowUp = new BlowUpWatch(system);
    if (this.stepper.exposure) this.guard = new Guard(system, this.stepper.exposure, this.blowUp);
  }

  private compile(exprs: readonly Expr[]): Measure {
    const measure = this.discretization.measure(exprs);
    return ({ vector, t, adapted }) => {
      if (!adapted) return measure(vector, t);
      const site = discretizeAdapted(adapted, this.blueprint.space, this.scope, this.discretization);
      return site.discretization.measure(exprs)(site.vector, t);
    };
  }

  /** The monitors, and then the stop condition, as one routine. */
  private measureOf({ monitors, stopWhen }: Watch): Measure | undefined {
    const texts = stopWhen ? [...monitors, stopWhen] : monitors;
    if (texts.length === 0) return undefined;
    const key = JSON.stringify(texts.map(({ span }) => span.text));
    if (this.watches.size >= MOST_CACHED_WATCHES) this.watches.clear();
    const measure = this.watches.get(key) ?? this.compile(texts.map((syntax) => this.scope.scalar(syntax)));
    this.watches.set(key, measure);
    return measure;
  }

  private handOver({ carried = new Map() }: Handover): Map<string, Carried> {
    for (const [name, { data, vectors = [] }] of carried) this.rememberers.get(name)?.resume(data, vectors);
    return new Map([...this.rememberers].map(([name, rememberer]) => [name, rememberer.keep()]));
  }

  /** Steps until a stretch ends, or hands over. Whatever happens, the progress that it returns is a whole, good step. */
  perform(task: Task): Outcome {
    const { progress } = task;
    const [rows, indicators]: number[][] = [[], []];
    try {
      this.heap.adopt(task.names);
      if (this.version !== this.heap.version) {
        this.stepper.reset();
        this.blowUp.reset();
        this.guard?.trust(progress);
        this.version = this.heap.version;
      }
      if (task.type === "handover")
        return { progress, ending: "paused", rows: new Float64Array(), carried: this.handOver(task) };
      const ending = this.loop(task, rows, indicators);
      return { progress, ending, rows: Float64Array.from(rows), indicators };
    } catch (error) {
      if (!(error instanceof Error) || !["InputError", "RunError"].includes(error.name)) throw error;
      return {
        progress,
        ending: "paused",
        rows: Float64Array.from(rows),
        indicators,
        error: toErrorData(error),
      };
    }
  }

  private loop(stretch: Stretch, rows: number[], indicators: number[]): Outcome["ending"] {
    const { progress, until, lastStep, interrupt, allowUnstable, steadiness } = stretch;
    const { stepper, guard } = this;
    const measure = this.measureOf(stretch);
    const monitors = stretch.monitors.length;
    const [firstStep, startedAt] = [progress.steps, performance.now()];
    const leastSteps = guard && !stepper.exposure?.explicitPart ? LEAST_STRETCH_STEPS : 1;
    const hasIndicators = this.blueprint.time.method === "lagrangeGalerkin";
    if (steadiness) this.steady ??= new SteadyWatch(this.discretization.system);
    let [goodRows, replayUntil] = [0, 0];
    const goBack = (keeper: Guard): void => {
      keeper.restore(progress);
      stepper.reset();
      rows.length = goodRows;
    };

    for (;;) {
      let ending: Outcome["ending"] | undefined;
      let fault: Fault | undefined;
      if (steadiness) this.steady?.resume(progress, steadiness);
      try {
        const mayLeap =
          !measure &&
          !steadiness &&
          progress.steps % LEAP === 0 &&
          progress.steps >= replayUntil &&
          progress.steps + LEAP <= lastStep;
        if (!(mayLeap && stepper.leap?.(progress, stretch))) stepper.step(progress, stretch);
      } catch (error) {
        if (error instanceof Overflow && allowUnstable) return "diverged";
        if (error instanceof Overflow) throw error;
        // A control that can find no step has usually met a state that is already bad.
        fault = guard?.inspect(progress, allowUnstable);
        // A state can also be so far gone that no fault shows in it, but one does in the steps that led there.
        if (
          !fault &&
          error instanceof RunError &&
          progress.steps > replayUntil &&
          guard?.isBehind(progress)
        ) {
          replayUntil = progress.steps;
          goBack(guard);
          continue;
        }
        if (!fault && error instanceof RunError && this.blowUp.explains(progress, guard && progress.dt))
          return "blowUp";
        if (!fault) throw error;
      }
      this.blowUp.note(progress);
      const { steps } = progress;
      const isDue = steps % STEPS_PER_INSPECTION === 0;
      if (isDue) guard?.flushUnderflow(progress.vector);
      if (hasIndicators) indicators.push(progress.t, ...INDICATORS.map((name) => progress.memory[name]));
      if (measure) {
        const values = measure(progress);
        if (monitors > 0) rows.push(progress.t, ...values.subarray(0, monitors));
        if (values[monitors]) ending = "stopWhen";
      }
      if (steadiness && !fault && this.steady?.isSteady(progress, steadiness)) ending ??= "steady";
      if (progress.t >= until || steps >= lastStep) ending ??= "reached";
      else if (steps > replayUntil && progress.t >= stretch.pauseAfter) ending ??= "paused";
      else if (steps > replayUntil && steps % this.stepsPerClockRead === 0) {
        const own = [performance.now() - startedAt, Atomics.load(interrupt, 0)];
        // Every rank must pause at the same step.
        const [elapsed, isInterrupted] = this.blueprint.domain.slab ? openMpi().largest(...own) : own;
        this.stepsPerClockRead = elapsed < 0.01 * (steps - firstStep) ? 64 : 1;
        if (isInterrupted || (elapsed > STRETCH_MS && steps - firstStep >= leastSteps)) ending ??= "paused";
      }

      if (guard && (fault || ending || isDue || steps <= replayUntil)) {
        fault ??= guard.inspect(progress, allowUnstable);
        if (fault) {
          const { t, dt } = progress;
          goBack(guard);
          if (steps > progress.steps + 1) {
            replayUntil = steps;
            continue;
          }
          if (allowUnstable) return "diverged";
          if (this.blowUp.explains(progress, dt)) return "blowUp";
          throw guard.explain(fault, t, dt, progress);
        }
        guard.save(progress);
        goodRows = rows.length;
      }
      if (ending) return ending;
    }
  }
}
