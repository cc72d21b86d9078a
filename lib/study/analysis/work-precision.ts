import { InputError, RunError } from "../../common/errors.js";
import { checkOptions, entriesOf, oneOf, positiveNumber, refuse } from "../../common/options.js";
import { checkModel, type Model, type SpatialData } from "../../equation/model.js";
import { checkMesh, domainOf, scopeOn } from "../../mesh/domain.js";
import type { Grid } from "../../mesh/grid.js";
import type { Mesh } from "../../mesh/mesh.js";
import type { PointCloud } from "../../mesh/point-cloud.js";
import type { Layer, Panel } from "../../plot/panel.js";
import { type Norm, NORMS } from "../../simulation/norms.js";
import type { SimulateOptions } from "../../simulation/settings.js";
import { simulate, type Simulation } from "../../simulation/simulation.js";
import type { Cell } from "../../simulation/table.js";
import type { SpaceScheme } from "../../space/discretization.js";
import { checkTolerance } from "../../time/control.js";
import type { TimeScheme } from "../../time/stepper.js";
import { type ConvergenceOptions, type Exact, readTargets } from "../convergence.js";
import { manufacture } from "../manufacture.js";
import { type Level, readLevels, type RefinementOptions } from "../refinement.js";
import { AnalysisTable } from "../study-table.js";

const REFERENCE_TOLERANCE = 1e-12;
/** A run is repeated, for its best time, until it has had this many turns or this many seconds. */
const [MOST_TURNS, ENOUGH_SECONDS] = [4, 1];
const SETTINGS = ["space", "time", "dt", "tolerance", "cells", "refinements"] as const;

/** One competitor: its schemes, and what is refined from run to run. */
export interface Contender extends RefinementOptions {
  /** The space scheme. Default: as in `simulate`. */
  space?: SpaceScheme;
  /** The time scheme; with `dt`, a function such as `(dt) => rk4({ dt })`. Default: that of `simulate`. */
  time?: TimeScheme | ((dt: number) => TimeScheme);
  /** In place of `dt`: the tolerance of each run, for a scheme that has none of its own, such as `bdf()`. */
  tolerance?: readonly number[];
}

/** What {@link workPrecision} takes besides the mesh and the model. What a scheme leaves out, it takes from here. */
export interface WorkPrecisionOptions
  extends Contender, Pick<ConvergenceOptions, "exact" | "manufactured" | "field" | "threads" | "seed"> {
  /** The competitors by name. A function such as `(dt) => rk4({ dt })` is short for `{ time }`. */
  schemes: Readonly<Record<string, Contender | ((dt: number) => TimeScheme)>>;
  /** The time of the errors. */
  until: number;
  /** `"L2"` (default), `"L1"`, `"max"` or, for elements, `"H1"`. Of several fields, the largest error counts. */
  norm?: Norm;
}

/** One run. */
interface Trial extends Level {
  readonly scheme: string;
  readonly options: SimulateOptions;
}

/**
 * A row for each run: its `scheme`, its `cells`, `dt` or `tolerance`, and the `error`, `seconds`, `evaluations` and
 * `steps`. A run that failed has NaN, and the reason in `failure`.
 */
export class WorkPrecision extends AnalysisTable {
  /** @internal */
  constructor(runs: readonly Record<string, Cell>[]) {
    const names = [...new Set(runs.flatMap(Object.keys))].filter((name) =>
      runs.some((run) => run[name] !== undefined),
    );
    super(new Map(names.map((name) => [name, runs.map((run) => run[name])])), { digits: 3 });
  }

  private get schemes(): string[] {
    return [...new Set(this.column<string>("scheme"))];
  }

  private of(scheme: string, column: string): number[] {
    oneOf("The scheme", scheme, this.schemes);
    return this.rows.filter((row) => row.scheme === scheme).map((row) => row[column] as number);
  }

  /** The error of each of a scheme's runs. */
  errors(scheme: string): number[] {
    return this.of(scheme, "error");
  }

  /** How often each of a scheme's runs evaluated the right-hand side. */
  evaluations(scheme: string): number[] {
    return this.of(scheme, "evaluations");
  }

  /** How long each of a scheme's runs took to step. */
  seconds(scheme: string): number[] {
    return this.of(scheme, "seconds");
  }

  /** @internal */
  panels(): Panel[] {
    return ["seconds", "evaluations"].map((work) => ({
      layers: this.schemes.map((label): Layer => ({
        type: "curve",
        label,
        x: this.of(label, work),
        y: this.errors(label),
        style: { kind: "both" },
      })),
      options: {
        title: `Error against ${work === "seconds" ? "time" : work}`,
        xLabel: work,
        yLabel: "error",
        logX: true,
        logY: true,
      },
    }));
  }
}

function trialsOf(
  mesh: Level["mesh"],
  scheme: string,
  given: WorkPrecisionOptions["schemes"][string],
  shared: WorkPrecisionOptions,
): Trial[] {
  const own =
    typeof given === "function"
      ? { time: given }
      : "kind" in Object(given)
        ? { time: given as TimeScheme }
        : given;
  checkOptions(`schemes.${scheme}`, own, SETTINGS);
  const { space, time, cells, refinements } = { ...shared, ...own } as Contender;
  const isStepped = typeof time === "function";
  const { dt } = isStepped ? { ...shared, ...own } : (own as Contender);
  const { tolerance } =
    isStepped || time?.control?.kind === "fixed" ? (own as Contender) : { ...shared, ...own };
  if (
    isStepped
      ? dt === undefined || tolerance
      : dt !== undefined || (cells ?? refinements ?? tolerance) === undefined
  )
    throw new InputError(
      `schemes.${scheme} needs something to vary: { time: (dt) => rk4({ dt }), dt: [0.1, 0.05] }, { time: bdf(), tolerance: [1e-3, 1e-6] }, or cells: [16, 32].`,
    );
  if (tolerance !== undefined && (!Array.isArray(tolerance) || tolerance.length === 0))
    refuse("tolerance", "a list, such as [1e-3, 1e-6]", tolerance);
  const levels: Level[] =
    (cells ?? refinements ?? dt) === undefined
      ? (tolerance ?? []).map(() => ({ mesh }))
      : readLevels(mesh, { cells, refinements, dt }).levels;
  if (tolerance && tolerance.length !== levels.length)
    throw new InputError(
      `schemes.${scheme} has ${levels.length} meshes but ${tolerance.length} tolerances. They must be equally many.`,
    );
  return levels.map((level, k) => ({
    ...level,
    scheme,
    options: {
      space,
      time: isStepped ? time(level.dt as number) : time,
      tolerance: tolerance && checkTolerance("Each tolerance", tolerance[k]),
      threads: shared.threads,
      seed: shared.seed,
    },
  }));
}

/** Steps to a time, and returns the seconds that it took. */
async function timed(sim: Simulation, until: number): Promise<number> {
  const start = performance.now();
  await sim.reach(until, until);
  return (performance.now() - start) / 1000;
}

/** The best time of a run. Only the first turn has to compile the scheme, so a short run is started again. */
async function bestTime(sim: Simulation, first: number, until: number): Promise<number> {
  const state = sim.idleState();
  const canRestart = !state.progress.adapted && !state.discretization.system.remesh;
  const turns = [first];
  while (canRestart && turns.length < MOST_TURNS && turns.length * Math.min(...turns) < ENOUGH_SECONDS) {
    state.restart(new Map(), sim.model.initialValues);
    turns.push(await timed(sim, until));
  }
  return Math.min(...turns);
}

/**
 * Runs several schemes at several steps, tolerances or meshes, and sets their errors against their time and their
 * evaluations. With no `exact` or `manufactured` solution, it measures the error in time, against a much tighter run.
 * @example
 * await workPrecision(mesh, model, {
 *   until: 1,
 *   schemes: {
 *     "Crank-Nicolson": { time: (dt) => crankNicolson({ dt }), dt: [0.1, 0.03, 0.01] },
 *     BDF: { time: bdf(), tolerance: [1e-3, 1e-5, 1e-7] },
 *   },
 * })
 */
export async function workPrecision(
  mesh: Grid | Mesh | PointCloud,
  model: Model,
  options: WorkPrecisionOptions,
): Promise<WorkPrecision> {
  checkMesh("The first argument of workPrecision()", mesh);
  checkModel("The second argument of workPrecision()", model);
  checkOptions("workPrecision()", options, [
    "schemes",
    "until",
    "exact",
    "manufactured",
    "field",
    "norm",
    "threads",
    "seed",
    ...SETTINGS,
  ]);
  const { exact, manufactured, field, threads, seed } = options;
  const until = positiveNumber("until", options.until);
  const norm = oneOf<Norm>("norm", options.norm ?? "L2", NORMS);
  const trials = entriesOf("schemes", options.schemes).flatMap(([name, given]) =>
    trialsOf(mesh, name, given, options),
  );
  if (trials.length === 0)
    refuse("schemes", "some schemes by name, such as { RK4: (dt) => rk4({ dt }) }", options.schemes);
  const targets: Map<string, Exact | SpatialData | undefined> = readTargets(
    scopeOn(model.text, domainOf(mesh)),
    { exact, manufactured, field },
  );
  const solved = manufactured ? manufacture(mesh, model, manufactured, false) : model;
  const isOwn = trials.some(({ options: { time } }) => time?.method === "difference");
  if (manufactured && isOwn)
    throw new InputError(
      "A difference formula does not hold the forcing of a manufactured solution. Give an exact solution.",
    );
  if (!exact && !manufactured) {
    const { space } = trials[0].options;
    if (
      isOwn ||
      trials.some(
        (trial) => trial.mesh !== mesh || JSON.stringify(trial.options.space) !== JSON.stringify(space),
      )
    )
      throw new InputError(
        'These runs differ in space too, so no one of them can stand for the truth. Give it, as in exact: { u: "exp(-t)*sin(x)" }.',
      );
    const reference = simulate(mesh, model, {
      space,
      threads,
      seed,
      split: false,
      tolerance: REFERENCE_TOLERANCE,
    });
    await reference.reach(until, until);
    for (const name of targets.keys()) targets.set(name, reference.field(name).values);
  }
  const isRefined = trials.some((trial) => trial.mesh !== mesh);
  const runs: Record<string, Cell>[] = [];
  for (const { scheme, mesh: own, dt, options: settings } of trials) {
    const sim = simulate(own, solved, { ...settings, split: false });
    const head = {
      scheme,
      cells: isRefined ? own.axes[0].cells : undefined,
      dt,
      tolerance: settings.tolerance,
    };
    try {
      const first = await timed(sim, until);
      const error = Math.max(
        ...[...targets].map(([name, target]) => sim.field(name).error(target as Exact, norm)),
      );
      const { evaluations, steps } = sim.stats;
      runs.push({ ...head, error, seconds: await bestTime(sim, first, until), evaluations, steps });
    } catch (error) {
      if (!(error instanceof RunError)) throw error;
      runs.push({
        ...head,
        error: NaN,
        seconds: NaN,
        evaluations: NaN,
        steps: NaN,
        failure: error.message.split(/\.\s/)[0],
      });
    }
  }
  return new WorkPrecision(runs);
}
