import { Displayable } from "../common/display.js";
import { formatNumber, InputError, Interrupted, listOf, RunError } from "../common/errors.js";
import { currentHost } from "../common/host.js";
import { entriesOf, isPlainObject, wholeNumber } from "../common/options.js";
import { type Components, Model, type SpatialData } from "../equation/model.js";
import { LOGICAL } from "../equation/operations.js";
import { errorAt, type Syntax } from "../equation/syntax.js";
import type { AnyMesh } from "../mesh/domain.js";
import { noteDisposableHeap } from "../runtime/collect.js";
import { freeCores, joinedWorld } from "../runtime/ranks.js";
import { MOST_THREADS } from "../runtime/team.js";
import type { SpaceScheme } from "../space/discretization.js";
import { describeControl } from "../time/control.js";
import type { DifferenceScheme } from "../time/difference-scheme.js";
import { differencesOn } from "../time/difference-steps.js";
import { INDICATORS } from "../time/lagrange-galerkin.js";
import type { TimeScheme } from "../time/stepper.js";
import { Archivist } from "./files/archivist.js";
import type { StoredState } from "./files/stored-state.js";
import { readSettings, type SimulateOptions } from "./settings.js";
import { checkPath } from "../common/files.js";
import { mixedBranches } from "./branches.js";
import { Driver } from "./driver.js";
import { describeEarlyEnd } from "./early-end.js";
import { checkCheckpointName } from "./exports/options.js";
import { type Field, fieldDrawing } from "./field.js";
import { LivePicture } from "./live.js";
import type { ProgressMeter } from "./progress.js";
import type { Outcome } from "./protocol.js";
import { MemoryRecorder } from "./recorder.js";
import type { Ending, Recording } from "./recording.js";
import { planRun, type RunOptions } from "./run-plan.js";
import { domainFor, slabFor } from "./split.js";
import { State } from "./state.js";
import { Table } from "./table.js";
import { connectToWorkers, wakeWorkers } from "./workers.js";

/** With fewer unknowns than this for each, more threads cost more in meeting than they save. */
const UNKNOWNS_PER_THREAD = 6000;

/** The work that a simulation has done. */
export interface Stats {
  /** Accepted steps. */
  readonly steps: number;
  /** Steps that error control or `rejectWhen` took back. */
  readonly rejected: number;
  /** Evaluations of the right-hand side for those steps. */
  readonly evaluations: number;
  /** The linear systems solved to keep `bounds`, if the space scheme has any. It stays 0 while none is reached. */
  readonly boundIterations?: number;
  /** The size of the last step. */
  readonly dt: number;
  /** The threads that it steps with. */
  readonly threads: number;
}

function readRejection(text: string | undefined, state: State): Syntax | undefined {
  if (text === undefined) return undefined;
  if (state.progress.adapted)
    throw new InputError(
      "rejectWhen cannot take back a step on a mesh that adapts. Use stopWhen, or leave adapt out.",
    );
  const syntax = state.parseNumber(text, "rejectWhen");
  const condition = state.scope.scalar(syntax);
  if (condition.kind === "operation" && LOGICAL.has(condition.name)) return syntax;
  throw errorAt(syntax.span, 'rejectWhen needs a comparison that depends on the run, such as "min(u) < 0".');
}

/** A model being stepped on a mesh. It shows itself as a summary of its schemes and progress. */
export class Simulation extends Displayable {
  /** The space scheme in use. */
  readonly space: SpaceScheme;
  /** The time scheme in use. */
  readonly time: TimeScheme;
  private readonly state: State;
  private readonly threads: number;
  private readonly driver: Driver;
  /** @internal */
  readonly archivist: Archivist;
  /** @internal Whether it warns of a run that ends early. A sweep says that in its table. */
  warns = true;
  private lastRecording?: Recording;

  /** @internal */
  constructor(
    mesh: AnyMesh,
    /** The model that it solves. */
    readonly model: Model,
    options: SimulateOptions,
    caller = "simulate()",
    source?: State | StoredState,
  ) {
    super();
    const { space, time, seed, allowUnstable, threads: asked } = readSettings(mesh, model, options, caller);
    [this.space, this.time] = [space, time];
    const domain = domainFor(mesh, model, options.split ? slabFor(mesh, space, time) : undefined);
    wakeWorkers();
    const build = (): State => new State(mesh, model, space, seed, time, source, domain);
    this.state = domain.slab ? joinedWorld().together("simulate()", build) : build();
    const { heap, scope, discretization } = this.state;
    noteDisposableHeap(heap.size);
    if (time.method === "difference") differencesOn(time as DifferenceScheme, discretization.system);
    const { count } = discretization.points;
    const paying = Math.min(
      freeCores(),
      Math.floor((count * scope.fields.length) / UNKNOWNS_PER_THREAD),
      MOST_THREADS,
    );
    const mostThreads = this.time.method === "lagrangeGalerkin" ? 1 : discretization.mostThreads;
    this.threads = Math.max(1, Math.min(asked ?? paying, mostThreads));
    const leader = connectToWorkers({
      domain,
      model: model.text,
      space: this.space,
      time: this.time,
      rejectWhen: readRejection(options.rejectWhen, this.state),
      threads: this.threads,
      heap: heap.handle,
    });
    this.driver = new Driver(this.state, leader, allowUnstable);
    this.archivist = new Archivist({ mesh, model, options: { ...options, space } }, this.state, this.driver);
  }

  /** The mesh that it runs on; if that adapts, the present one. */
  get mesh(): AnyMesh {
    return this.state.mesh;
  }

  /** @internal Reasons to distrust a steady solution. */
  get doubts(): string[] {
    const { discretization, progress } = this.state;
    return discretization.doubts?.(progress.vector, progress.t) ?? mixedBranches(discretization, progress);
  }

  /** The current time. */
  get t(): number {
    return this.state.progress.t;
  }

  /** The names of the unknowns. A complex one appears as its two parts. */
  get fields(): string[] {
    return this.state.scope.shownFields;
  }

  /** The bytes that its fields, stages and tables take so far. A linear solver has memory of its own besides. */
  get memory(): number {
    return this.state.heap.size;
  }

  /** The work done so far. */
  get stats(): Stats {
    const { steps, rejected, evaluations, dt } = this.state.progress;
    const { bounded } = this.state.first.discretization.system;
    return {
      steps,
      rejected,
      evaluations,
      dt,
      threads: this.threads,
      ...(bounded && { boundIterations: bounded.iterations }),
    };
  }

  /**
   * Under `characteristics` on elements, a row for each step so far: `t`, `dt`, the `cells` and the `time` indicator,
   * and if the mesh adapts, those of `space` and `coarsening`. The square of the L2 error is estimated by the sum of
   * dt × (time + space) + coarsening.
   * @example plot(sim.indicators, { x: "t", y: "dt", logY: true })
   */
  get indicators(): Table {
    if (this.time.method !== "lagrangeGalerkin")
      throw new InputError(
        "Only characteristics() on elements has error indicators. For the work done, see stats.",
      );
    const names = ["t", ...INDICATORS];
    const column = (k: number): number[] =>
      this.driver.indicatorRows.filter((_, at) => at % names.length === k);
    const shown = this.state.progress.adapted ? names : names.slice(0, names.indexOf("space"));
    return new Table(new Map(shown.map((name, k) => [name, column(k)])));
  }

  /** What the last run recorded, even if an error or an interrupt ended it. */
  get recording(): Recording {
    if (this.lastRecording) return this.lastRecording;
    throw new InputError("Nothing has been recorded yet. Call await sim.run({ until, every }) first.");
  }

  /** @internal Whether a worker has died under it. */
  get isLost(): boolean {
    return this.driver.loss !== undefined;
  }

  /** @internal Has the workers build their part, which they may refuse, without taking a step. */
  async prepare(): Promise<void> {
    await this.driver.handOver();
  }

  /** @internal */
  idleState(): State {
    this.driver.checkIdle();
    return this.state;
  }

  /**
   * A snapshot of a field, or of any expression in the fields.
   * @example sim.field("norm(grad(c))").max()
   */
  field(expression: string): Field {
    const state = this.idleState();
    return state.field(expression, state.parseField(expression, "field()"));
  }

  /**
   * The current value of a parameter, or of an expression that has one value for the whole mesh.
   * @example sim.value("integral(n*c)")
   */
  value(expression: string): number {
    const state = this.idleState();
    return state.number(state.parseNumber(expression, "value()"));
  }

  /**
   * Changes parameters, or overwrites fields, from now on. Nothing is recompiled.
   * @example sim.set({ chi: 0, n: "n + 0.01*random()" })
   */
  set(changes: Readonly<Record<string, number | string | SpatialData | Components>>): void {
    const state = this.idleState();
    const change = (): void => state.set(entriesOf("The argument of set()", changes ?? null));
    if (state.ranks) state.ranks.together("set()", change);
    else change();
  }

  /**
   * Writes a checkpoint: one file with the mesh, the model, the schemes and the state, from which `loadSimulation` goes
   * on. Whatever goes wrong, an earlier file of that name stays whole.
   * @example await sim.save("spots.pdebook")
   */
  async save(path: string): Promise<void> {
    this.driver.checkIdle();
    checkCheckpointName(checkPath("The path", path), this.fields[0]);
    await this.driver.exclusively(undefined, () => this.archivist.save(path));
  }

  private livePicture(live: RunOptions["live"]): LivePicture | undefined {
    const display = live && currentHost()?.createDisplay();
    if (!display) return undefined;
    const names = typeof live === "string" ? [live] : this.fields;
    const draw =
      typeof live === "function" ? live : () => fieldDrawing.draw?.(names.map((name) => this.field(name)));
    return new LivePicture(display, () => this.driver.paused(draw));
  }

  /**
   * Steps to a time for a study that lasts `span`. Nothing is recorded, and a blow-up is an error.
   * @internal
   */
  async reach(until: number, span: number, meter?: ProgressMeter): Promise<void> {
    const state = this.idleState();
    const report = (): void => meter?.update(this.t);
    const ending = await this.driver.exclusively(undefined, ({ signal }) =>
      this.driver.advance({ until, span, lastStep: Infinity, monitors: [] }, { signal, report }),
    );
    if (ending === "blowUp" || ending === "diverged") throw new RunError(describeEarlyEnd(ending, state));
  }

  /**
   * Takes some steps, by default one.
   * @example await sim.step(100)
   */
  async step(count = 1): Promise<void> {
    const lastStep = this.idleState().progress.steps + wholeNumber("The count of steps", count, 0);
    const fraction = (): number => 1 - (lastStep - this.stats.steps) / count;
    const ending = await this.driver.exclusively(fraction, (watchers) =>
      this.driver.advance({ until: Infinity, span: Infinity, lastStep, monitors: [] }, watchers),
    );
    if (ending === "blowUp") throw new RunError(describeEarlyEnd(ending, this.state));
    if (ending === "diverged" && this.warns) console.warn(describeEarlyEnd(ending, this.state));
  }

  /**
   * Steps to a time, or until a condition holds or the state is steady, and returns what it recorded. If the solution blows up first, it
   * warns, and the recording's `ending` is `"blowUp"`. After that, an error or an interrupt,
   * the simulation stays at its last whole step, and `sim.recording` has what was recorded.
   * @example const recording = await sim.run({ until: 10, every: 0.5, monitor: { mass: "integral(n)" } })
   */
  async run(options: RunOptions): Promise<Recording> {
    const state = this.idleState();
    const plan = planRun(options ?? {}, state);
    const { stopWhen } = plan;
    const goal = {
      span: plan.until - plan.origin,
      lastStep: Infinity,
      monitors: [...plan.monitors.values()],
      stopWhen,
      steadiness: plan.steadiness,
    };
    delete state.progress.memory.rateOfChange;
    const fraction = (): number | undefined =>
      plan.until < Infinity ? 1 - (plan.until - this.t) / goal.span : undefined;
    const live = this.livePicture(options.live);
    return this.driver.exclusively(options.progress === false ? undefined : fraction, async (watchers) => {
      const recorder = this.archivist.streamFor(plan) ?? new MemoryRecorder(plan, state);
      Object.assign(state.progress.memory, { runStart: plan.origin, runEnd: plan.until });
      const checkpointer = this.archivist.checkpointerFor(plan, recorder);
      let ending: Ending = "aborted";
      try {
        let reason: Outcome["ending"] = stopWhen && state.number(stopWhen) ? "stopWhen" : "reached";
        for (const until of plan.targets) {
          if (reason !== "reached") break;
          reason = await this.driver.advance(
            { ...goal, until },
            { ...watchers, recorder, live, checkpointer },
          );
          recorder.capture();
        }
        ending = reason === "reached" || reason === "paused" ? "until" : reason;
        if ((ending === "blowUp" || ending === "diverged") && this.warns)
          console.warn(describeEarlyEnd(ending, state));
        delete state.progress.memory.runStart;
        delete state.progress.memory.runEnd;
      } catch (error) {
        if (error instanceof Interrupted) await checkpointer?.attempt();
        throw error;
      } finally {
        if (this.driver.loss) recorder.abandon();
        else this.lastRecording = recorder.finish(ending);
        // If the picture is what failed, the first error is the one to tell.
        if (!this.driver.loss)
          await live
            ?.finish()
            .catch((error: unknown) => (ending === "aborted" ? undefined : Promise.reject(error)));
      }
      await checkpointer?.save();
      return this.recording;
    });
  }

  /** The mesh, the schemes and the progress. */
  override toString(): string {
    const { steps, rejected, threads } = this.stats;
    const { implicitSteps, unresolved } = this.state.progress.memory;
    return [
      `simulation of ${listOf(this.fields)} on a ${this.mesh}`,
      `space: ${this.time.method === "difference" ? "points and walls of " : ""}${this.space.description}`,
      `time: ${this.time.description}, ${describeControl(this.time.control)}${implicitSteps ? `; BDF took ${implicitSteps} steps` : ""}`,
      `t = ${formatNumber(this.t, 8)} after ${steps} steps${rejected ? ` (${rejected} rejected)` : ""}, on ${threads} thread${threads > 1 ? "s" : ""}`,
      ...(unresolved
        ? [
            `in ${unresolved} steps, adapt.smallest or adapt.mostCells kept the mesh from meeting its tolerance`,
          ]
        : []),
    ].join("\n");
  }
}

/**
 * Sets a model up on a mesh, at t = 0. Every option may be left out.
 * @example
 * const sim = simulate(mesh, model, { space: finiteVolume(), time: sspRk3({ dt: 1e-4 }) });
 * await sim.run({ until: 1 });
 * plot(sim.field("n"));
 */
export function simulate(mesh: AnyMesh, model: Model, options: SimulateOptions = {}): Simulation {
  // Studies and steady solves make simulations too, but each rank does those whole.
  const isOpen = isPlainObject(options as unknown) && options.split === undefined;
  return new Simulation(mesh, model, isOpen ? { ...options, split: true } : options);
}
