import { formatNumber, InputError, RunError } from "../common/errors.js";
import {
  asList,
  checkOptions,
  entriesOf,
  oneOf,
  positiveNumber,
  refuse,
  wholeNumber,
} from "../common/options.js";
import { isTimeDerivative } from "../equation/balance.js";
import { checkModel, type Model, readFieldSource, type SpatialData } from "../equation/model.js";
import type { Scope } from "../equation/scope.js";
import { nodesOf } from "../equation/traverse.js";
import { checkMesh, domainOf, scopeOn } from "../mesh/domain.js";
import type { Grid } from "../mesh/grid.js";
import type { Mesh } from "../mesh/mesh.js";
import type { PointCloud } from "../mesh/point-cloud.js";
import type { Field } from "../simulation/field.js";
import { type Norm, NORMS } from "../simulation/norms.js";
import type { SimulateOptions } from "../simulation/settings.js";
import { simulate } from "../simulation/simulation.js";
import { solve } from "../simulation/solution.js";
import { GridPoints, GridSamples } from "../space/grid/points.js";
import type { TimeScheme } from "../time/stepper.js";
import { Convergence } from "./convergence-table.js";
import { manufacture } from "./manufacture.js";
import { type Level, readLevels, type RefinementOptions } from "./refinement.js";

/** Far below the usual tolerance, so that the error in time does not hide the one in space. */
const DEFAULT_TOLERANCE = 1e-10;
const DEFAULT_FINER = 4;
const OPTIONS = [
  "cells",
  "refinements",
  "dt",
  "until",
  "every",
  "exact",
  "manufactured",
  "finer",
  "field",
  "norm",
  "space",
  "time",
  "threads",
  "seed",
];

/** A solution for one unknown. */
export type Exact = string | number | SpatialData;

/** What {@link convergence} takes besides the mesh and the model. */
export interface ConvergenceOptions
  extends RefinementOptions, Pick<SimulateOptions, "space" | "threads" | "seed"> {
  /** The time of the errors, or `"steady"` to use `solve`. It may be left out if the model has no time derivative. */
  until?: number | "steady";
  /** Takes the largest error over more times: the time between them, or a list. The start never counts. */
  every?: number | readonly number[];
  /** The solution of the model as it stands, by unknown. */
  exact?: Readonly<Record<string, Exact>>;
  /** Any smooth formula for each unknown. The forcing, start and boundary data that make it the solution are derived. */
  manufactured?: Readonly<Record<string, string | number>>;
  /** With neither solution, errors are taken against a run this many times finer than the last level. Default: 4. */
  finer?: number;
  /** The unknowns to measure. Default: all whose solution is known. */
  field?: string | readonly string[];
  /** One or more of `"L2"` (default), `"L1"`, `"max"` and, for elements, `"H1"`. */
  norm?: Norm | readonly Norm[];
  /**
   * The time scheme; with `dt`, a function such as `(dt) => rk4({ dt })`. Default: that of `simulate`, at a tolerance
   * of 1e-10.
   */
  time?: TimeScheme | ((dt: number) => TimeScheme);
}

function readIsSteady(scope: Scope, options: ConvergenceOptions): boolean {
  const { until, dt, time } = options;
  const residuals = scope.model.equations.flatMap((equation) => scope.residuals(equation));
  if (until === undefined && nodesOf(residuals).some(isTimeDerivative))
    throw new InputError('convergence() needs until: the time at which to take the errors, or "steady".');
  if (until === undefined || until === "steady") {
    const idle = (["dt", "time", "every"] as const).find((name) => options[name] !== undefined);
    if (idle)
      throw new InputError(`A steady problem has no use for ${idle}. Remove it, or give until a time.`);
    return true;
  }
  positiveNumber("until", until);
  if (dt !== undefined && typeof time !== "function")
    throw new InputError("With dt, time must make a scheme from each step, as in time: (dt) => rk4({ dt }).");
  if (dt === undefined && typeof time === "function")
    throw new InputError(
      "time is a function, so it needs dt: a list of steps, or a rule such as (h) => h*h.",
    );
  return false;
}

/** The stored fields to measure, each with its solution if that is stated. A complex unknown has two. */
export function readTargets(scope: Scope, options: ConvergenceOptions): Map<string, Exact | undefined> {
  const [kind, other] = (["exact", "manufactured", "finer"] as const).filter(
    (name) => options[name] !== undefined,
  );
  if (other)
    throw new InputError(`${kind} and ${other} each say what to compare with. Give only one of them.`);
  const stated = new Map(kind && kind !== "finer" ? entriesOf<Exact>(kind, options[kind]) : []);
  for (const [name, value] of stated)
    readFieldSource(`${kind}.${oneOf(`Each name in ${kind}`, name, scope.unknowns)}`, value);
  const known = kind === "exact" ? [...stated.keys()] : scope.unknowns;
  const names = asList(options.field ?? known).map((name) => oneOf("field", name, known));
  if (names.length === 0)
    throw new InputError("There is nothing to measure. Name an unknown in exact or field.");
  return new Map(
    names.flatMap((name): [string, Exact | undefined][] => {
      const [parts, value] = [scope.partsOf(name), stated.get(name)];
      if (scope.hasComponents(name) && typeof value === "string")
        return parts.map((part) => [part, `(${value})${part.slice(name.length)}`]);
      if (parts.length === 1 || value === undefined) return parts.map((part) => [part, value]);
      if (typeof value !== "string" && typeof value !== "number")
        refuse(`${kind}.${name}`, "text, as it has several parts", value);
      return parts.map((part, k) => [part, `${["re", "im"][k]}(${value})`]);
    }),
  );
}

/** Runs one level, and returns each field's snapshots at the times that count. */
async function snapshots(
  { mesh, dt }: Level,
  model: Model,
  names: readonly string[],
  options: ConvergenceOptions,
): Promise<Field[][]> {
  const { until, every, space, time, threads, seed } = options;
  if (typeof until !== "number") {
    const solution = await solve(mesh, model, { space, threads, seed });
    return names.map((name) => [solution.field(name)]);
  }
  const stepping = time
    ? { time: typeof time === "function" ? time(dt as number) : time }
    : { tolerance: DEFAULT_TOLERANCE };
  if (options.manufactured && stepping.time?.method === "difference")
    throw new InputError(
      "A difference formula would not see the forcing that manufactured adds to the model. Write the forcing into the formula, and give exact.",
    );
  const sim = simulate(mesh, model, { space, threads, seed, split: false, ...stepping });
  // The recording keeps a uniform unknown as a number; a factor that names a coordinate makes it a field like the others.
  const axis = mesh.axes[0].name;
  const isUniform = (name: string): boolean => model.text.kinds.get(name) === "uniform";
  const record = Object.fromEntries(
    names.map((name) => [name, isUniform(name) ? `${name}*(${axis} <= ${axis})` : name]),
  );
  const recording = await sim.run({ until, every, record });
  if (recording.ending !== "until")
    throw new RunError(
      `The solution blows up at t = ${formatNumber(sim.t)}, on a ${mesh}. Choose an earlier until.`,
    );
  return names.map((name) => recording.frames(name).slice(1));
}

/** A finer run as a solution. Interpolation of the scheme's own order would add an error like the one being measured. */
function sharpened(field: Field): SpatialData {
  const { points, values } = field.samples;
  if (!(points instanceof GridPoints)) return field;
  const { axes, centring, order } = points;
  const samples = new GridSamples(new GridPoints(axes, centring, Math.min(order + 2, 6)), values, new Map());
  return (...point: number[]): number => samples.at(point);
}

/**
 * Refines in space, in time or in both, and tabulates the errors and their observed orders. Errors are taken against
 * an `exact` solution, a `manufactured` one, or with neither a finer run.
 * @example
 * await convergence(mesh, model, { cells: [16, 32, 64], until: 1, manufactured: { u: "exp(-t)*sin(x)" } })
 * @example
 * await convergence(mesh, model, { dt: [0.1, 0.05, 0.025], time: (dt) => crankNicolson({ dt }), until: 1 })
 */
export async function convergence(
  mesh: Grid | Mesh | PointCloud,
  model: Model,
  options: ConvergenceOptions,
): Promise<Convergence> {
  checkMesh("The first argument of convergence()", mesh);
  checkModel("The second argument of convergence()", model);
  checkOptions("convergence()", options, OPTIONS);
  const { levels, beyond } = readLevels(mesh, options);
  const scope = scopeOn(model.text, domainOf(mesh));
  const isSteady = readIsSteady(scope, options);
  const targets = readTargets(scope, options);
  const names = [...targets.keys()];
  const norms = [...new Set(asList(options.norm ?? "L2"))].map((norm) => oneOf<Norm>("norm", norm, NORMS));
  if (norms.length === 0) refuse("norm", "at least one norm", options.norm);
  const solved = options.manufactured ? manufacture(mesh, model, options.manufactured, isSteady) : model;

  const isStated = options.exact ?? options.manufactured;
  const finer = isStated ? undefined : beyond(wholeNumber("finer", options.finer ?? DEFAULT_FINER, 2));
  const errors: number[][] = [];
  let reference: SpatialData[][] | undefined;
  for (const level of levels) {
    const fields = await snapshots(level, solved, names, options);
    // The costliest run waits until the cheapest has shown that the set-up works.
    reference ??=
      finer &&
      (await snapshots(finer, solved, names, options)).map((frames) =>
        frames.map((frame) => (frame.mesh === mesh ? frame.values : sharpened(frame))),
      );
    const worst = (k: number, norm: Norm): number =>
      fields[k].reduce(
        (most, field, n) =>
          Math.max(most, field.error(reference?.[k][n] ?? (targets.get(names[k]) as Exact), norm)),
        0,
      );
    errors.push(names.flatMap((_, k) => norms.map((norm) => worst(k, norm))));
  }
  return new Convergence(levels, names, norms, errors);
}
