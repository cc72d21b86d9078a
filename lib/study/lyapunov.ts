import { inner, lengthOf } from "../algebra/singular.js";
import { formatNumber, InputError, listOf, RunError } from "../common/errors.js";
import {
  asList,
  checkOptions,
  finiteNumber,
  oneOf,
  optional,
  positiveNumber,
  refuse,
  wholeNumber,
} from "../common/options.js";
import { uniformDraws } from "../common/random.js";
import { variable } from "../equation/expression.js";
import type { Model } from "../equation/model.js";
import { ProgressMeter } from "../simulation/progress.js";
import type { SimulateOptions } from "../simulation/settings.js";
import { Simulation } from "../simulation/simulation.js";
import type { State } from "../simulation/state.js";
import { storageNoise } from "../space/finite-volume/scheme.js";
import { DEFAULT_TOLERANCE } from "../time/control.js";
import { Lyapunov, STRETCHES } from "./lyapunov-table.js";

const OPTIONS = ["until", "transient", "interval", "separation", "fields", "count"];
const RUN_OPTIONS = ["space", "time", "tolerance", "threads", "seed"];
/** Twins that part by more than this share of the state no longer show its linear growth. */
const WIDEST = 0.1;

/** What {@link lyapunov} takes besides the mesh and the model. */
export interface LyapunovOptions extends Omit<SimulateOptions, "allowUnstable" | "rejectWhen"> {
  /** The time to run to. */
  until: number;
  /** The time before which growth does not count, while the run settles and the twins line up. Default: a fifth of `until`. */
  transient?: number;
  /** The time after which the twins are drawn back. Default: a 500th of `until`. */
  interval?: number;
  /** The root mean square distance that they are drawn back to. Default: 1e-6 of the state's size; under a tolerance, its square root. */
  separation?: number;
  /** The unknowns that are disturbed at the start, and in which distance is measured. Default: all that have a time derivative. */
  fields?: string | readonly string[];
  /** How many exponents to find, largest first. Each costs one more run. Default: 1. */
  count?: number;
}

/** Values of the stored fields that evolve. */
type Values = Float64Array[];

const plus = (a: Values, factor: number, b: Values): Values =>
  a.map((values, field) => values.map((value, k) => value + factor * b[field][k]));

/** The evolving part of a model's states, with a distance. */
class PhaseSpace {
  private readonly names: string[];
  private readonly isChosen: boolean[];

  constructor(
    private readonly reference: State,
    fields: LyapunovOptions["fields"],
  ) {
    const { scope, progress, discretization } = reference;
    if (progress.adapted || discretization.system.remesh)
      throw new InputError(
        "lyapunov() compares runs point by point, so it needs points that neither adapt nor move.",
      );
    this.names = scope.fields.filter((_, field) => !discretization.system.constraints.includes(field));
    const unknowns = scope.unknowns.filter((name) => this.names.includes(scope.partsOf(name)[0]));
    if (unknowns.length === 0) throw new InputError("lyapunov() needs a model with a time derivative.");
    const chosen =
      fields === undefined
        ? this.names
        : asList(fields).flatMap((name) => scope.partsOf(oneOf("Each of fields", name, unknowns)));
    if (chosen.length === 0) refuse("fields", `one or more of ${listOf(unknowns)}`, fields);
    this.isChosen = this.names.map((name) => chosen.includes(name));
  }

  read({ discretization, progress: { vector, t } }: State): Values {
    return this.names.map((name) => {
      const field = variable("field", name);
      return (
        discretization.represent?.(name, field, vector, t) ?? discretization.sample(field, vector, t).values
      ).slice();
    });
  }

  /** Stores values, and solves the constraints for them. */
  write(state: State, values: Values): void {
    this.names.forEach((name, field) =>
      state.discretization.writeField(state.progress.vector, name, values[field]),
    );
    state.set([]);
  }

  inner(a: Values, b: Values): number {
    return a.reduce(
      (total, values, field) => total + (this.isChosen[field] ? inner(values, b[field]) / values.length : 0),
      0,
    );
  }

  noise(key: string): Values {
    return this.read(this.reference).map((values, field) => {
      const draws = uniformDraws(`${key} ${field}`, values.length);
      const isUniform = this.reference.scope.isUniformField(this.names[field]);
      return values.map((_, k) => (this.isChosen[field] ? draws[isUniform ? 0 : k] - 0.5 : 0));
    });
  }

  /** Gram-Schmidt: each offset without its parts along those before it, and the length of that. */
  orthogonalize(offsets: readonly Values[]): { offset: Values; length: number }[] {
    const done: { offset: Values; length: number }[] = [];
    for (let offset of offsets) {
      for (const other of done)
        offset = plus(offset, -this.inner(offset, other.offset) / other.length ** 2, other.offset);
      done.push({ offset, length: Math.sqrt(this.inner(offset, offset)) });
    }
    return done;
  }
}

/** The times at which the twins are drawn back, and how many of them fall in the transient. */
function readSchedule(options: LyapunovOptions): { times: number[]; skipped: number } {
  const until = positiveNumber("until", options.until);
  const transient = finiteNumber("transient", options.transient ?? until / 5);
  if (transient < 0 || transient >= until) refuse("transient", "a time from 0 up to until", transient);
  const interval = positiveNumber("interval", options.interval ?? until / 500);
  const [count, skipped] = [Math.floor(until / interval + 1e-9), Math.ceil(transient / interval - 1e-9)];
  if (count - skipped < STRETCHES || count > 1e7)
    refuse("interval", `such that ${STRETCHES} to ten million fit between transient and until`, interval);
  return { times: Array.from({ length: count }, (_, k) => (k + 1) * interval), skipped };
}

/**
 * The largest Lyapunov exponent, by Benettin's method: the mean rate at which a disturbed twin parts from a run, when
 * it is drawn back at intervals. It is positive for chaos, zero on a cycle, and negative at a stable state.
 * @example
 * const found = await lyapunov(mesh, model, { until: 400, interval: 0.5, time: rk4({ dt: 0.01 }) });
 * found.exponent > 2 * found.error;
 */
export async function lyapunov(
  mesh: Simulation["mesh"],
  model: Model,
  options: LyapunovOptions,
): Promise<Lyapunov> {
  checkOptions("lyapunov()", options ?? {}, [...OPTIONS, ...RUN_OPTIONS]);
  const { times, skipped } = readSchedule(options ?? {});
  const { space, time, threads, seed = 0, tolerance = time ? undefined : 1e-8, until } = options;
  const separation = optional(positiveNumber, "separation", options.separation);
  const count = wholeNumber("count", options.count ?? 1, 1, 64);
  const start = (): Simulation =>
    new Simulation(mesh, model, { space, time, tolerance, threads, seed }, "lyapunov()");
  const run = start();
  const phases = new PhaseSpace(run.idleState(), options.fields);
  const twins = Array.from({ length: count }, start);
  const { control } = run.time;
  const jitter =
    control.kind === "error"
      ? (control.tolerance ?? DEFAULT_TOLERANCE)
      : Math.max(1e-15, storageNoise(space));
  const sizeOf = (values: Values): number => Math.sqrt(phases.inner(values, values));
  const offsetsFrom = (values: Values): ReturnType<PhaseSpace["orthogonalize"]> =>
    phases.orthogonalize(twins.map((twin) => plus(phases.read(twin.idleState()), -1, values)));

  let here = phases.read(run.idleState());
  let offsets = phases.orthogonalize(twins.map((_, k) => phases.noise(`lyapunov ${seed} ${k}`)));
  if (!offsets.every(({ length }) => length > 1e-10))
    refuse("count", "at most the number of values in the fields", count);
  const firstSize = sizeOf(here) || 1;
  const rates: number[][] = [];
  const doubts = new Set<string>();
  const meter = new ProgressMeter();
  try {
    for (const [k, t] of times.entries()) {
      const distance = separation ?? Math.max(1e-6, Math.sqrt(jitter)) * Math.max(firstSize, sizeOf(here));
      // All runs restart alike, with one step size, so that the errors of their steps cancel.
      run.set({});
      for (const [j, twin] of twins.entries()) {
        phases.write(twin.idleState(), plus(here, distance / offsets[j].length, offsets[j].offset));
        twin.idleState().progress.memory = { ...run.idleState().progress.memory };
      }
      const [before, elapsed] = [offsetsFrom(here), t - run.t];
      meter.update(run.t, run.t / until);
      for (const sim of [run, ...twins]) await sim.reach(t, until);
      here = phases.read(run.idleState());
      offsets = offsetsFrom(here);
      const lengths = offsets.map(({ length }) => length);
      if (![...before, ...offsets].every(({ length }) => length > 0))
        throw new RunError(
          `A twin cannot be told from the run at t = ${formatNumber(t)}. Use a shorter interval, a larger separation or a smaller count.`,
        );
      if (k < skipped) continue;
      rates.push(lengths.map((length, j) => Math.log(length / before[j].length) / elapsed));
      if (Math.min(...lengths) < 10 * jitter * sizeOf(here))
        doubts.add(
          "The twins came as close as the error of a step. Use a shorter interval, a larger separation or a tighter tolerance.",
        );
      if (lengthOf(lengths) > WIDEST * Math.max(firstSize, sizeOf(here)))
        doubts.add(
          "The twins parted too far for their growth to be linear. Use a shorter interval or a smaller separation.",
        );
    }
  } finally {
    meter.close();
  }
  for (const doubt of doubts) console.warn(`lyapunov(): ${doubt}`);
  return new Lyapunov(times.slice(skipped), rates, [...doubts]);
}
