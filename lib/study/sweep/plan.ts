// The options of a sweep, checked.
import { resolve } from "node:path";
import { InputError } from "../../common/errors.js";
import { checkPath } from "../../common/files.js";
import { checkOptions, flag, positiveNumber } from "../../common/options.js";
import { isTimeDerivative } from "../../equation/balance.js";
import { checkModel, type Model } from "../../equation/model.js";
import { nodesOf } from "../../equation/traverse.js";
import { type AnyMesh, domainOf, scopeOn } from "../../mesh/domain.js";
import type { Expressions, RunOptions } from "../../simulation/run-plan.js";
import { readSettings, readThreads, type SimulateOptions } from "../../simulation/settings.js";
import { readSolver, SOLVER_OPTIONS, type SolverOptions } from "../../time/newton.js";
import { steadyScheme } from "../../time/steady.js";
import { type Cases, readCases, type SweptParameters } from "./cases.js";

const FOR_RUNS = ["stopWhen", "stopWhenSteady", "time", "tolerance", "allowUnstable", "rejectWhen"] as const;
const OPTIONS = [
  ...["parameters", "seed", "until", "measure", "keepFields", "checkpoint", "progress", "threads", "space"],
  ...FOR_RUNS,
  ...SOLVER_OPTIONS,
];

/** What {@link sweep} takes besides the mesh and the model. */
export interface SweepOptions
  extends
    Omit<SimulateOptions, "seed" | "threads">,
    Pick<RunOptions, "stopWhen" | "stopWhenSteady">,
    SolverOptions {
  /**
   * A grid such as `{ a: [1, 2], b: [3, 4, 5] }`, for every combination with the last varying fastest. Or the cases one
   * by one: a list such as `[{ a: 1, b: 3 }, { a: 2, b: 5 }]`, a table or a DataFrame, which may also give each a `seed`.
   */
  parameters?: SweptParameters;
  /** The seed of `random()`, or a list of seeds, each of which runs with every case. Default: 0. */
  seed?: number | ArrayLike<number>;
  /**
   * The time to run to, or `"steady"` to use `solve`. It may be left out if there is a `stopWhen` or a `stopWhenSteady`,
   * or if the model has no time derivative.
   */
  until?: number | "steady";
  /** The numbers to take at the end of each case, such as `{ height: "max(u)" }`. Default: the mean of each unknown. */
  measure?: Expressions;
  /** Whether to keep the last state of each case, for `field` and for pictures. Default: `true`. */
  keepFields?: boolean;
  /** A file that takes each case as it ends. The same call then runs only the cases that the file lacks. */
  checkpoint?: string;
  /** How many threads share the cases, under `mpirun` on each rank; the result does not depend on it. Default: one for each core that is free. */
  threads?: number;
  /** Whether a sweep of more than a second shows how far it is. Default: `true`. */
  progress?: boolean;
}

/** All that is common to the cases. */
export interface Plan {
  readonly mesh: AnyMesh;
  readonly model: Model;
  readonly cases: Cases;
  readonly settings: Omit<SimulateOptions, "seed" | "threads">;
  /** How each case runs, unless it is steady. */
  readonly run?: Pick<RunOptions, "until" | "stopWhen" | "stopWhenSteady">;
  readonly solver: SolverOptions;
  readonly measure?: Expressions;
  readonly keepFields: boolean;
  readonly checkpoint?: string;
  readonly threads?: number;
  readonly progress: boolean;
}

function readIsSteady(mesh: AnyMesh, model: Model, options: SweepOptions): boolean {
  const { until, stopWhen, stopWhenSteady } = options;
  const isSteady = until === "steady" || (until ?? stopWhen ?? stopWhenSteady) === undefined;
  if (isSteady && until === undefined) {
    const scope = scopeOn(model.text, domainOf(mesh));
    const residuals = model.text.equations.flatMap((equation) => scope.residuals(equation));
    if (nodesOf(residuals).some(isTimeDerivative))
      throw new InputError('sweep() needs until: the time to run each case to, or "steady".');
  }
  if (!isSteady && until !== undefined && until !== Infinity)
    positiveNumber('until, unless it is "steady",', until);
  const idle = (isSteady ? FOR_RUNS : SOLVER_OPTIONS).find(
    (name) => options[name as keyof SweepOptions] !== undefined,
  );
  if (!idle) return isSteady;
  throw new InputError(
    isSteady
      ? `A steady problem has no use for ${idle}. Remove it, or give until a time.`
      : `${idle} is for steady problems. In a run it belongs to the time scheme, as in bdf({ ${idle}: ... }).`,
  );
}

/** Checks all that needs no simulation. */
export function readPlan(mesh: AnyMesh, model: Model, options: SweepOptions): Plan {
  checkModel("The second argument of sweep()", model);
  checkOptions("sweep()", options, OPTIONS);
  const { space, time, tolerance, allowUnstable, rejectWhen, solver, preconditioner, iteration } = options;
  const { until, stopWhen, stopWhenSteady, measure, checkpoint } = options;
  const given = { space, time, tolerance, allowUnstable, rejectWhen };
  const settings = { ...given, space: readSettings(mesh, model, given, "sweep()").space };
  const cases = readCases(model, options.parameters, options.seed);
  const isSteady = readIsSteady(mesh, model, options);
  return {
    mesh,
    model,
    cases,
    settings: isSteady ? { ...settings, time: steadyScheme(readSolver(options)) } : settings,
    run: isSteady ? undefined : { until: until as number | undefined, stopWhen, stopWhenSteady },
    solver: { solver, preconditioner, iteration },
    measure,
    keepFields: flag("keepFields", options.keepFields ?? true),
    checkpoint: checkpoint === undefined ? undefined : resolve(checkPath("checkpoint", checkpoint)),
    threads: readThreads(options.threads),
    progress: flag("progress", options.progress ?? true),
  };
}
