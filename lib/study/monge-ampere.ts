import { formatNumber, InputError, RunError } from "../common/errors.js";
import {
  checkOptions,
  entriesOf,
  finiteNumber,
  oneOf,
  positiveNumber,
  refuse,
  wholeNumber,
} from "../common/options.js";
import type { Model } from "../equation/model.js";
import { parseExpression } from "../equation/parse.js";
import { type AnyMesh, checkMesh } from "../mesh/domain.js";
import { Simulation } from "../simulation/simulation.js";
import { Solution } from "../simulation/solution.js";
import { Table } from "../simulation/table.js";
import type { SpaceScheme } from "../space/discretization.js";
import { HAS_ITERATE, OLD_ITERATE } from "../space/splines/convex.js";
import { ConvexGauge } from "../space/splines/convex-gauge.js";
import type { SplineDiscretization } from "../space/splines/discretization.js";
import { splineCollocation, type SplineScheme } from "../space/splines/scheme.js";
import type { Vector } from "../space/system.js";
import { readSolver } from "../time/newton.js";
import { steadyScheme } from "../time/steady.js";

/** Changes below this that have not shrunk in so many steps are round-off. */
const [NOISE, PATIENCE] = [1e-9, 8];
const COLUMNS = ["iteration", "residual", "change"];
const OTHER_WAYS =
  'solve(), another start or a smaller a may do better, and stop: "rising" shows the history.';

/** What {@link mongeAmpere} takes besides the mesh and the model. */
export interface MongeAmpereOptions {
  /** The splines. Default: `splineCollocation()`. */
  space?: SpaceScheme;
  /** The constant of the step. Default: the largest that keeps the root real, 4 in 2D and 27 in 3D; with another `power`, it must be given. */
  a?: number;
  /** The power of the Laplacian in the step. Default: the dimension. With 1 the iteration marches in time, by steps of `a`. */
  power?: number;
  /** The Laplacian of the first iterate, as a number or text. Default: d f^(1/d), which is right if the Hessian is a multiple of the identity. */
  start?: number | string;
  /** The share of the new solution in the next iterate: 1 (default), or 0.5 for the mean of old and new. */
  relaxation?: number;
  /**
   * When to stop: once the iterates have `"settled"` (default; it is an error if they do not), at the last one before the
   * residual is `"rising"`, or `"never"` before `iterations`. Those two warn if the last iterate is far from a solution.
   */
  stop?: "settled" | "rising" | "never";
  /** The most steps after the first iterate. Default: 1000. */
  iterations?: number;
  /** The change in one step, relative to the largest value, at which the iterates have settled. Default: 1e-12. */
  tolerance?: number;
  /** More columns for the history, by name: `{ error: "max(abs(u - exact))" }`. */
  monitor?: Readonly<Record<string, string>>;
  /** How many threads share the factorisation. Default: as many as pay. */
  threads?: number;
}

/** The last iterate of a fixed-point iteration. */
export class IteratedSolution extends Solution {
  /** @internal */
  constructor(
    solved: Simulation,
    /** A row for each iterate: `iteration`, the largest `residual` at the collocation points, the relative `change`, and the monitors. */
    readonly history: Table,
    /** Whether the iterates had settled on a convex solution. */
    readonly converged: boolean,
  ) {
    super(solved);
  }

  /** The mesh, the scheme and how the iteration ended. */
  override toString(): string {
    const { iteration, residual } = this.history.rows[this.history.length - 1];
    return `${super.toString()}\n${this.converged ? "converged" : "not converged"} after ${iteration} iterations, with a residual of ${formatNumber(residual as number, 3)}`;
  }
}

function sweepingScheme(
  { space = splineCollocation(), a, power, start }: MongeAmpereOptions,
  dimension: number,
): SplineScheme {
  if (space?.method !== "splineCollocation")
    refuse("space", "splineCollocation()", space?.description ?? space);
  if (a === undefined && (power ?? dimension) !== dimension)
    throw new InputError(
      "With that power, give a too. To march in time, about 1 over the Laplacian^(d - 1) suits.",
    );
  const sweep = {
    a: positiveNumber("a", a ?? dimension ** dimension),
    power: wholeNumber("power", power ?? dimension, 1, dimension),
    start:
      start === undefined
        ? start
        : parseExpression(typeof start === "string" ? start : String(finiteNumber("start", start)), "start"),
  };
  return { ...(space as SplineScheme), sweep };
}

/** Takes the steps of a simulation whose scheme sweeps, and keeps the old iterate for them. */
class Iterates {
  readonly gauge: ConvexGauge;
  readonly vector: Vector;
  private readonly current: Float64Array;
  private readonly old: Float64Array;
  private readonly hasIterate: Float64Array;

  constructor(private readonly simulation: Simulation) {
    const state = simulation.idleState();
    const discretization = state.discretization as SplineDiscretization;
    const { equations, evaluator } = discretization;
    const [equation] = equations.convex;
    if (!equation || equations.convex.length > 1)
      throw new InputError(
        'mongeAmpere() needs one equation of the form "det(hessian(u)) = f", in 2D or 3D. For others, use solve().',
      );
    this.gauge = new ConvexGauge(equation, equations, evaluator);
    this.vector = state.progress.vector;
    this.current = discretization.coefficientsOf(this.vector, equation.field);
    // The workers only share arrays that have been named before they start.
    [this.old, this.hasIterate] = [OLD_ITERATE, HAS_ITERATE].map((name) => evaluator.given("data", name));
  }

  /** Goes a share of the way to the next Poisson solution, and returns the relative length of the whole way. */
  async advance(share: number): Promise<number> {
    const { current, old } = this;
    // The heap is not marked as changed, as the matrix is the same and its factors can stay.
    old.set(current);
    await this.simulation.step();
    this.hasIterate.fill(1);
    let [change, size] = [0, 0];
    for (let k = 0; k < current.length; k++) {
      change = Math.max(change, Math.abs(current[k] - old[k]));
      current[k] = old[k] + share * (current[k] - old[k]);
      size = Math.max(size, Math.abs(current[k]));
    }
    return change / (size || 1);
  }

  undo(): void {
    this.current.set(this.old);
  }
}

/** Whether the last change is within the tolerance, or is round-off. The first is only the size of the first iterate. */
function hasSettled(changes: readonly number[], tolerance: number): boolean {
  const [last, earlier] = [changes[changes.length - 1], changes[changes.length - 1 - PATIENCE]];
  const isNoise = last < NOISE && earlier <= Math.min(last, changes[changes.length - 2]);
  return changes.length > 1 && (last <= tolerance || isNoise);
}

/**
 * Finds the convex solution of `det(hessian(u)) = f` by a fixed-point iteration. Each step solves the Poisson problem
 * laplace(new) = (laplace(u)^power + a (f - det(hessian(u))))^(1/power) on the same factors. `solve` takes the same
 * model by Newton's method, in fewer and dearer steps.
 * @example
 * const model = pde({ equations: "det(hessian(u)) = 1", boundary: { all: "u = x^2 + y^2/4" } });
 * plot((await mongeAmpere(grid({ x: [0, 1], y: [0, 1] }, { cells: 2 }), model)).history);
 */
export async function mongeAmpere(
  mesh: AnyMesh,
  model: Model,
  options: MongeAmpereOptions = {},
): Promise<IteratedSolution> {
  checkOptions("mongeAmpere()", options, [
    "space",
    "a",
    "power",
    "start",
    "relaxation",
    "stop",
    "iterations",
    "tolerance",
    "monitor",
    "threads",
  ]);
  const space = sweepingScheme(options, checkMesh("The first argument of mongeAmpere()", mesh).axes.length);
  const relaxation = positiveNumber("relaxation", options.relaxation ?? 1);
  if (relaxation > 1) refuse("relaxation", "at most 1", relaxation);
  const stop = oneOf("stop", options.stop ?? "settled", ["settled", "rising", "never"]);
  const most = wholeNumber("iterations", options.iterations ?? 1000, 0);
  const tolerance = positiveNumber("tolerance", options.tolerance ?? 1e-12);
  const time = steadyScheme(readSolver({}));
  const simulation = new Simulation(mesh, model, { space, threads: options.threads, time }, "mongeAmpere()");
  const state = simulation.idleState();
  const iterates = new Iterates(simulation);
  const { gauge, vector } = iterates;
  const monitors = entriesOf("monitor", options.monitor).map(([name, text]) => {
    if (COLUMNS.includes(name))
      throw new InputError(`The history already has a column "${name}". Give the monitor another name.`);
    return [name, state.parseNumber(text, `monitor.${name}`)] as const;
  });
  const names = [...COLUMNS, ...monitors.map(([name]) => name)];
  const columns = names.map((): number[] => []);
  const [, residuals, changes] = columns;

  gauge.checkDensity(vector, 0);
  let isSettled = false;
  for (let iteration = 0; iteration <= most && !(isSettled && stop !== "never"); iteration++) {
    const change = await iterates.advance(iteration > 0 ? relaxation : 1).catch((error: unknown) => {
      throw iteration > 0 && error instanceof RunError && /not finite/.test(error.message)
        ? new RunError(`The iteration diverged at step ${iteration}. ${OTHER_WAYS}`)
        : error;
    });
    const residual = gauge.residual(vector, 0);
    if (stop === "rising" && residual > residuals[iteration - 1]) {
      iterates.undo();
      break;
    }
    [iteration, residual, change, ...monitors.map(([, syntax]) => state.number(syntax))].forEach((value, k) =>
      columns[k].push(value),
    );
    isSettled = hasSettled(changes, tolerance);
  }

  if (isSettled || stop === "settled") gauge.checkDensity(vector, 0, true);
  const fault = gauge.faultOf(vector, 0);
  if (stop === "settled" && !isSettled)
    throw new RunError(
      `The iteration has not settled in ${most} steps, and still changes by ${formatNumber(changes[most], 2)}. ${fault ?? "Allow more iterations, or a larger tolerance."} ${OTHER_WAYS}`,
    );
  if (fault && stop === "settled") throw new RunError(`${fault} ${OTHER_WAYS}`);
  if (fault) console.warn(`mongeAmpere(): ${isSettled ? fault : "it stopped far from a convex solution."}`);
  const history = new Map(names.map((name, k) => [name, columns[k]]));
  return new IteratedSolution(
    simulation,
    new Table(history, {}, { x: names[0], y: names.slice(1), logY: true }),
    isSettled && !fault,
  );
}
