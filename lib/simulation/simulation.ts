import { availableParallelism } from "node:os";
import { Displayable } from "../common/display.js";
import { formatNumber, InputError, listOf, RunError } from "../common/errors.js";
import { currentHost } from "../common/host.js";
import {
  checkOptions,
  entriesOf,
  finiteNumber,
  flag,
  optional,
  refuse,
  wholeNumber,
} from "../common/options.js";
import { Model, type SpatialData } from "../equation/model.js";
import { LOGICAL } from "../equation/operations.js";
import { errorAt, type Syntax } from "../equation/syntax.js";
import { type AnyMesh, checkMesh, domainOf } from "../mesh/domain.js";
import { Grid } from "../mesh/grid.js";
import { Network } from "../mesh/network.js";
import { PointCloud } from "../mesh/point-cloud.js";
import { noteDisposableHeap } from "../runtime/collect.js";
import { MOST_THREADS } from "../runtime/team.js";
import type { SpaceScheme } from "../space/discretization.js";
import { finiteElement } from "../space/elements/scheme.js";
import { finiteDifference } from "../space/finite-difference/scheme.js";
import { finiteVolume, storageNoise } from "../space/finite-volume/scheme.js";
import { meshfree } from "../space/meshfree/scheme.js";
import { defaultTimeScheme } from "../time/automatic.js";
import { schemeUnder } from "../time/characteristics.js";
import { checkTolerance, describeControl } from "../time/control.js";
import type { DifferenceScheme } from "../time/difference-scheme.js";
import { differencesOn } from "../time/difference-steps.js";
import { INDICATORS } from "../time/lagrange-galerkin.js";
import type { TimeScheme } from "../time/stepper.js";
import { Driver } from "./driver.js";
import { describeEarlyEnd } from "./early-end.js";
import { type Field, fieldDrawing } from "./field.js";
import { LivePicture } from "./live.js";
import type { ProgressMeter } from "./progress.js";
import type { Outcome } from "./protocol.js";
import { Recorder } from "./recorder.js";
import type { Ending, Recording } from "./recording.js";
import { planRun, type RunOptions } from "./run-plan.js";
import { State } from "./state.js";
import { Table } from "./table.js";
import { connectToWorkers, wakeWorkers } from "./workers.js";

/** With fewer unknowns than this for each, more threads cost more in meeting than they save. */
const UNKNOWNS_PER_THREAD = 6000;

/** What {@link simulate} takes besides the mesh and the model. */
export interface SimulateOptions {
  /** The space scheme. Default: `finiteVolume()` on a grid or a network, and `finiteElement()` on any other mesh, of degree 2 if a field is a vector. */
  space?: SpaceScheme;
  /** The time scheme. Default: an error-controlled one that copes with stiffness and keeps densities positive. */
  time?: TimeScheme;
  /** The error allowed in one step, relative to each field's largest value. Default: 1e-6. */
  tolerance?: number;
  /** How many threads step the grid; the result does not depend on it. Default: as many as pay. A 1D grid, `compactDifference` or `spectral` uses one. */
  threads?: number;
  /** The seed of `random()`. Default: 0. */
  seed?: number;
  /** Lets an unstable run go on, so that the instability can be watched. It then ends just before overflow. */
  allowUnstable?: boolean;
  /**
   * A condition that no step may end in, such as `"min(u) < 0"`. A step that does is taken back and redone at half
   * the length, as often as needed; fixed steps then return to their schedule.
   */
  rejectWhen?: string;
}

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

function checkScheme<T extends SpaceScheme | TimeScheme>(kind: T["kind"], scheme: T, example: string): T {
  if (scheme?.kind === kind) return scheme;
  if (typeof scheme === "function")
    throw new InputError(`The ${kind} scheme must be called, as in ${kind}: ${example}.`);
  return refuse(kind, `a ${kind} scheme such as ${example}`, scheme?.description ?? scheme);
}

/**
 * A given space scheme, checked, or the default for a mesh and a model.
 * @internal
 */
export function spaceSchemeFor(mesh: AnyMesh, model: Model, given?: SpaceScheme): SpaceScheme {
  return checkScheme(
    "space",
    given ??
      (mesh instanceof PointCloud
        ? meshfree()
        : mesh instanceof Grid || mesh instanceof Network
          ? finiteVolume()
          : finiteElement({ degree: [...model.text.kinds.values()].includes("vector") ? 2 : 1 })),
    "finiteVolume()",
  );
}

function withTolerance(time: TimeScheme, tolerance: number | undefined): TimeScheme {
  if (tolerance === undefined) return time;
  if (time.control.kind === "error" && time.control.tolerance === undefined)
    return { ...time, control: { ...time.control, tolerance } };
  throw new InputError(
    `The time scheme has its own step control (${describeControl(time.control)}), so tolerance would have no effect. Give only one of them.`,
  );
}

function checkPrecision(space: SpaceScheme, { control }: TimeScheme): void {
  if (control.kind === "error" && (control.tolerance ?? 1) < storageNoise(space))
    throw new InputError(
      "Single precision cannot meet a tolerance below 1e-7. Raise that, or leave precision out.",
    );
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
  private lastRecording?: Recording;

  /** @internal */
  constructor(
    mesh: AnyMesh,
    /** The model that it solves. */
    readonly model: Model,
    options: SimulateOptions,
    caller = "simulate()",
    source?: State,
  ) {
    super();
    if (!(mesh instanceof Network)) checkMesh(`The first argument of ${caller}`, mesh);
    if (!(model instanceof Model)) refuse(`The second argument of ${caller}`, "a model made by pde()", model);
    checkOptions("simulate()", options, [
      "space",
      "time",
      "tolerance",
      "threads",
      "seed",
      "allowUnstable",
      "rejectWhen",
    ]);
    const isOnNodes = mesh instanceof Grid && !mesh.mask && options.time?.method === "difference";
    this.space = spaceSchemeFor(mesh, model, options.space ?? (isOnNodes ? finiteDifference() : undefined));
    const time = checkScheme(
      "time",
      options.time ?? defaultTimeScheme("bounds" in this.space),
      "rk4({ dt: 0.01 })",
    );
    this.time = schemeUnder(
      withTolerance(time, optional(checkTolerance, "tolerance", options.tolerance)),
      this.space,
    );
    checkPrecision(this.space, this.time);
    const allowUnstable = flag("allowUnstable", options.allowUnstable ?? false);
    const asked = optional(
      (what, value) => wholeNumber(what, value, 1, MOST_THREADS),
      "threads",
      options.threads,
    );
    const seed = finiteNumber("seed", options.seed ?? 0);

    wakeWorkers();
    const { heap, scope, discretization } = (this.state = new State(
      mesh,
      model,
      this.space,
      seed,
      this.time,
      source,
    ));
    noteDisposableHeap(heap.size);
    if (time.method === "difference") differencesOn(time as DifferenceScheme, discretization.system);
    if (time.method === "difference" && options.rejectWhen !== undefined)
      throw new InputError("rejectWhen cannot halve the steps of a difference formula. Use stopWhen in run().");
    const { count } = discretization.points;
    const paying = Math.min(
      availableParallelism(),
      Math.floor((count * scope.fields.length) / UNKNOWNS_PER_THREAD),
      MOST_THREADS,
    );
    const mostThreads = this.time.method === "lagrangeGalerkin" ? 1 : discretization.mostThreads;
    this.threads = Math.max(1, Math.min(asked ?? paying, mostThreads));
    const send = connectToWorkers({
      domain: domainOf(mesh),
      model: model.text,
      space: this.space,
      time: this.time,
      rejectWhen: readRejection(options.rejectWhen, this.state),
      threads: this.threads,
      heap: heap.handle,
    });
    this.driver = new Driver(this.state, send, allowUnstable);
  }

  /** The mesh that it runs on; if that adapts, the present one. */
  get mesh(): AnyMesh {
    return this.state.mesh;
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
  set(changes: Readonly<Record<string, number | string | SpatialData | readonly (string | number)[]>>): void {
    this.idleState().set(entriesOf("The argument of set()", changes ?? null));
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
    if (ending === "diverged") console.warn(describeEarlyEnd(ending, this.state));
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
      span: plan.until - this.t,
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
      const recorder = new Recorder(plan, state);
      let ending: Ending = "aborted";
      try {
        let reason: Outcome["ending"] = stopWhen && state.number(stopWhen) ? "stopWhen" : "reached";
        for (const until of plan.targets) {
          if (reason !== "reached") break;
          reason = await this.driver.advance({ ...goal, until }, { ...watchers, recorder, live });
          recorder.capture();
        }
        ending = reason === "reached" || reason === "paused" ? "until" : reason;
        if (ending === "blowUp" || ending === "diverged") console.warn(describeEarlyEnd(ending, state));
      } finally {
        if (!this.driver.loss) this.lastRecording = recorder.finish(ending);
        // If the picture is what failed, the first error is the one to tell.
        if (!this.driver.loss)
          await live
            ?.finish()
            .catch((error: unknown) => (ending === "aborted" ? undefined : Promise.reject(error)));
      }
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
  return new Simulation(mesh, model, options);
}
