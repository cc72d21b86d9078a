import { didYouMean, formatNumber, InputError, listOf, RunError } from "../common/errors.js";
import {
  checkOptions,
  finiteNumber,
  flag,
  oneOf,
  optional,
  positiveNumber,
  refuse,
  wholeNumber,
} from "../common/options.js";
import { checkModel, type Model } from "../equation/model.js";
import type { Grid } from "../mesh/grid.js";
import type { Mesh } from "../mesh/mesh.js";
import type { PointCloud } from "../mesh/point-cloud.js";
import type { Field } from "../simulation/field.js";
import { type Expressions, parseAll } from "../simulation/run-plan.js";
import type { SimulateOptions } from "../simulation/settings.js";
import { Simulation } from "../simulation/simulation.js";
import type { Cell } from "../simulation/table.js";
import { readSolver } from "../time/newton.js";
import { steadyScheme } from "../time/steady.js";
import { StudyTable } from "./study-table.js";

/** A run is asked whether it has settled after each such part of its duration. */
const WINDOWS = 20;
/** Past a fold, Newton's method is tried again after each of these counts of time steps. */
const RELAXATIONS = [32, 64, 128, 256, 512, 1024];
const FOR_RUNS = ["time", "tolerance", "settled", "stopWhen"] as const;

/** What {@link continuation} takes besides the mesh and the model. */
export interface ContinuationOptions extends Pick<
  SimulateOptions,
  "space" | "time" | "tolerance" | "threads" | "seed"
> {
  /** The name of the parameter to change. */
  parameter: string;
  /** Its values in turn, rising or falling. */
  values: readonly number[];
  /** Whether to return through the same values. Default: `true`. */
  back?: boolean;
  /** The numbers to take at each value, such as `{ height: "max(u)" }`. Default: the mean of each unknown. */
  measure?: Expressions;
  /** How long to run at each value, at most. Without it, each value is a steady solve. */
  duration?: number;
  /** Ends a run early once no measure changes by more than this in a unit of time, judged over twentieths of `duration`. */
  settled?: number;
  /** A condition that ends a run early, such as `"max(u) < 1e-6"`. */
  stopWhen?: string;
  /** Changes to make at each new value, as in `sim.set`. `{ u: "u + 1e-3*random()" }` lets an unstable state be left. */
  perturb?: Readonly<Record<string, string>>;
}

/**
 * One row for each visit to a value: the parameter, the `direction` ("forth" or "back"), the measures, and for runs the
 * `time` that each took. `plot` draws the two directions with arrowheads, so that hysteresis shows as a loop.
 */
export class Continuation extends StudyTable {
  /** @internal */
  constructor(
    rows: readonly Record<string, Cell>[],
    measures: readonly string[],
    private readonly states: readonly (ReadonlyMap<string, Field> | undefined)[],
  ) {
    const names = Object.keys(rows[0]);
    const columns = names.map((name) => [name, rows.map((row) => row[name])] as const);
    super(new Map(columns), {}, { x: names[0], y: measures, isDirected: true });
  }

  /**
   * An unknown as it was in a row, counted from 0; by default the last row.
   * @example plot(branch.field("u", 3))
   */
  field(name: string, row: number = this.length - 1): Field {
    const fields = this.states[wholeNumber("The row", row, 0, this.length - 1)];
    if (!fields) throw new InputError(`No steady solution was found in row ${row}.`);
    return fields.get(oneOf("The field", name, [...fields.keys()])) as Field;
  }
}

function readValues({ parameter, values }: ContinuationOptions, model: Model): number[] {
  const names = [...model.text.parameters].flatMap(([name, kind]) => (kind === "number" ? [name] : []));
  if (!names.includes(parameter))
    throw new InputError(
      `continuation() needs parameter: the name of one that is a number.${didYouMean(String(parameter), names)} The model has ${listOf(names) || "none"}.`,
    );
  const list = Array.isArray(values) ? values.map((value) => finiteNumber("Each of values", value)) : [];
  const isMonotone = list.slice(1).every((value, k) => (value - list[k]) * (list[1] - list[0]) > 0);
  return list.length > 1 && isMonotone
    ? list
    : refuse("values", "a list of two or more numbers that rise or fall", values);
}

/** Runs until the duration is over or a stop rule holds. */
async function runOn(
  sim: Simulation,
  duration: number,
  options: ContinuationOptions,
  read: () => number[],
): Promise<void> {
  const { settled, stopWhen } = options;
  const [start, windows] = [sim.t, settled === undefined ? 1 : WINDOWS];
  for (let window = 1, calm = 0; window <= windows && calm < 2; window++) {
    const before = read();
    const { ending } = await sim.run({ until: start + (duration * window) / windows, stopWhen, record: [] });
    if (ending === "stopWhen") return;
    // One calm window may only straddle a turning point.
    const isCalm = read().every(
      (value, k) => Math.abs(value - before[k]) <= ((settled ?? 0) * duration) / windows,
    );
    calm = isCalm ? calm + 1 : 0;
  }
}

/** Says whether a steady state was found. Where the branch ends, the model's own dynamics lead to another. */
async function solveOn(sim: Simulation, { threads, seed }: ContinuationOptions): Promise<boolean> {
  const succeeds = (work: Promise<void>): Promise<boolean> =>
    work.then(
      () => true,
      (error: unknown) => (error instanceof RunError ? false : Promise.reject(error)),
    );
  if (await succeeds(sim.step())) return true;
  const [state, { mesh, model, space }] = [sim.idleState(), sim];
  if (!state.hasTimeDerivative) return false;
  const last = state.evolvingCopy(model);
  const moving = new Simulation(
    mesh,
    model,
    { space, threads, seed, tolerance: 1e-4 },
    "continuation()",
    last,
  );
  for (const steps of RELAXATIONS) {
    if (!(await succeeds(moving.step(steps)))) break;
    state.takeValues(moving.idleState());
    if (await succeeds(sim.step())) return true;
  }
  state.takeValues(last);
  return false;
}

/**
 * Follows a model while a parameter goes through some values and back. Each value starts from the state at the one
 * before, and ends in a steady solve, or in a run if there is a `duration`.
 * @example
 * const loop = await continuation(mesh, model, { parameter: "r", values: [-1, -0.5, 0, 0.5, 1], measure: "mean(u)" });
 * plot(loop);
 */
export async function continuation(
  mesh: Grid | Mesh | PointCloud,
  model: Model,
  options: ContinuationOptions,
): Promise<Continuation> {
  const known = ["parameter", "values", "back", "measure", "duration", "perturb", "space", "threads", "seed"];
  checkOptions("continuation()", options ?? {}, [...known, ...FOR_RUNS]);
  checkModel("The second argument of continuation()", model);
  const values = readValues(options ?? {}, model);
  const { parameter, space, time, tolerance, threads, seed, perturb } = options;
  const duration = optional(positiveNumber, "duration", options.duration);
  optional(positiveNumber, "settled", options.settled);
  const idle = duration === undefined && FOR_RUNS.find((name) => options[name] !== undefined);
  if (idle)
    throw new InputError(`${idle} is for runs in time, so it needs a duration, such as { duration: 100 }.`);
  const path = flag("back", options.back ?? true) ? [...values, ...values.toReversed().slice(1)] : values;

  const sim = new Simulation(
    mesh,
    model.with({ parameters: { [parameter]: values[0] } }),
    { space, threads, seed, tolerance, time: duration === undefined ? steadyScheme(readSolver({})) : time },
    "continuation()",
  );
  const measures = parseAll(
    "measure",
    options.measure ?? sim.fields.map((name) => `mean(${name})`),
    (text, label) => sim.idleState().parseNumber(text, label),
  );
  const names = measures.map(([name]) => name);
  if (names.length === 0 || new Set([parameter, "direction", "time", ...names]).size < names.length + 3)
    refuse("measure", `one or more numbers, none named ${parameter}, direction or time`, options.measure);
  const read = (): number[] => measures.map(([, syntax]) => sim.idleState().number(syntax));

  const rows: Record<string, Cell>[] = [];
  const states: (Map<string, Field> | undefined)[] = [];
  for (const [k, value] of path.entries()) {
    const start = sim.t;
    if (k > 0) sim.set({ ...perturb, [parameter]: value });
    const isFound = duration !== undefined || (await solveOn(sim, options));
    if (duration !== undefined)
      await runOn(sim, duration, options, read).catch((error: unknown) => {
        if (error instanceof RunError)
          error.message = `At ${parameter} = ${formatNumber(value)}: ${error.message}`;
        throw error;
      });
    rows.push({
      [parameter]: value,
      direction: k < values.length ? "forth" : "back",
      ...Object.fromEntries(read().map((number, m) => [names[m], isFound ? number : NaN])),
      ...(duration !== undefined && { time: sim.t - start }),
    });
    states.push(isFound ? new Map(sim.fields.map((name) => [name, sim.field(name)])) : undefined);
  }
  if (states.some(Boolean)) return new Continuation(rows, names, states);
  throw new RunError(
    "No steady solution was found at any value. Give a closer first guess in initial, or run in time with a duration.",
  );
}
