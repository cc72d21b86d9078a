// Projected limited-memory BFGS. Values that the gradient presses against a bound are held, and the rest take the
// quasi-Newton step, which is bent along the bounds and shortened until the objective falls enough.
import { addScaled, dot } from "../../algebra/sparse.js";
import { RunError } from "../../common/errors.js";

const MEMORY = 20;
const MOST_TRIALS = 20;
/** The part of the promised fall that a step must deliver. */
const ARMIJO = 1e-4;

/** An objective's value. Its gradient is found only if the trial is kept. */
export interface Trial {
  readonly objective: number;
  gradient(): Promise<Float64Array>;
}

/** A minimum to find within bounds. */
export interface Problem {
  /** A `RunError` rejects the trial. */
  evaluate(values: Float64Array): Promise<Trial>;
  readonly min: Float64Array;
  readonly max: Float64Array;
  /** The weight of each value in the square of a distance. */
  readonly weights: Float64Array;
  readonly iterations: number;
  readonly tolerance: number;
}

/** Where a search ended, and why. */
export interface Outcome {
  readonly values: Float64Array;
  readonly gradient: Float64Array;
  readonly ending: "converged" | "iterations" | "stalled";
  /** The objective at the start and after each iteration. */
  readonly history: readonly number[];
  /** How many trials failed, and the last failure of the last iteration. */
  readonly rejected: number;
  readonly obstacle?: string;
}

type Pair = readonly [step: Float64Array, change: Float64Array];

const minus = (a: Float64Array, b: Float64Array): Float64Array => a.map((value, k) => value - b[k]);
const largest = (values: Float64Array): number => values.reduce((most, a) => Math.max(most, Math.abs(a)), 0);

/** The quasi-Newton step of the free values, if any pair shows a positive curvature among them. */
function newtonStep(
  gradient: Float64Array,
  free: Float64Array,
  all: readonly Pair[],
  weights: Float64Array,
): Float64Array | undefined {
  const restrict = (values: Float64Array): Float64Array => values.map((value, k) => value * free[k]);
  const divided = (values: Float64Array): Float64Array => values.map((value, k) => value / weights[k]);
  const pairs = all
    .map((pair) => pair.map(restrict))
    .filter(([s, y]) => dot(s, y) > 1e-10 * Math.sqrt(dot(s, s) * dot(y, y)));
  if (pairs.length === 0) return undefined;
  const rest = restrict(gradient);
  const shares = pairs.map(([s, y]) => {
    const share = dot(s, rest) / dot(s, y);
    addScaled(rest, -share, y);
    return share;
  });
  const [step, change] = pairs[0];
  const scale = dot(step, change) / dot(change, divided(change));
  const direction = divided(rest).map((value) => scale * value);
  for (const [k, [s, y]] of [...pairs.entries()].reverse())
    addScaled(direction, shares[k] - dot(y, direction) / dot(s, y), s);
  return direction.map((value) => -value);
}

/** With no curvature known: down the gradient, by half of each range at most, or else by the values' own size. */
function steepestStep(
  { min, max, weights }: Problem,
  values: Float64Array,
  slopes: Float64Array,
): Float64Array {
  const direction = slopes.map((slope, k) => -slope / weights[k]);
  const size = largest(values) || 1;
  const reach = largest(
    direction.map((value, k) => value / (max[k] - min[k] < Infinity ? (max[k] - min[k]) / 2 : size)),
  );
  return direction.map((value) => value / reach);
}

/** Minimises from a first guess that has been tried. */
export async function search(problem: Problem, guess: Float64Array, first: Trial): Promise<Outcome> {
  const { min, max, weights, iterations, tolerance } = problem;
  let [values, objective, gradient] = [guess, first.objective, await first.gradient()];
  let pairs: Pair[] = [];
  let rejected = 0;
  let obstacle: string | undefined;
  const history = [objective];
  const end = (ending: Outcome["ending"]): Outcome => ({
    values,
    gradient,
    ending,
    history,
    rejected,
    obstacle,
  });

  /** A lower point along a direction. Failing that, whether the trials show that no fall worth having lies that way. */
  const along = async (
    direction: Float64Array,
    negligible: number,
  ): Promise<[Float64Array, Trial] | boolean> => {
    for (let count = 0, share = 1; count < MOST_TRIALS; count++) {
      const next = values.map((value, k) => Math.min(max[k], Math.max(min[k], value + share * direction[k])));
      const promised = -dot(gradient, minus(next, values));
      if (promised > 0 && promised <= negligible && count > 0) return false;
      const trial =
        promised > 0 &&
        (await problem.evaluate(next).catch((error: unknown) => {
          if (!(error instanceof RunError)) throw error;
          [rejected, obstacle] = [rejected + 1, error.message];
        }));
      if (trial && trial.objective < objective - ARMIJO * promised) return [next, trial];
      // The parabola through the trial has its lowest point here.
      const best = trial ? promised / (2 * (trial.objective - objective + promised)) : 0.3;
      if (trial && (best * promised) / 2 <= negligible && promised <= 1e4 * negligible) return true;
      share *= Math.min(0.5, Math.max(0.1, best));
    }
    return false;
  };

  for (;;) {
    const free = gradient.map((slope, k) => Number(slope > 0 ? values[k] > min[k] : values[k] < max[k]));
    const slopes = gradient.map((slope, k) => slope * free[k]);
    if (largest(slopes) === 0) return end("converged");
    // An objective that tends to zero has no size of its own.
    const negligible = tolerance * Math.max(Math.abs(objective), tolerance * Math.abs(history[0]));
    const newton = newtonStep(gradient, free, pairs, weights);
    const fall = history[history.length - 2] - objective;
    if (newton && fall <= negligible && -dot(slopes, newton) <= negligible && !obstacle)
      return end("converged");
    if (history.length > iterations) return end("iterations");
    obstacle = undefined;
    let found = newton ? await along(newton, negligible) : false;
    if (typeof found === "boolean") {
      if (newton && -dot(slopes, newton) <= negligible && !obstacle) return end("converged");
      pairs = [];
      found = await along(steepestStep(problem, values, slopes), negligible);
    }
    if (typeof found === "boolean") return end(found && !obstacle ? "converged" : "stalled");
    const [next, trial] = found;
    const slopesThere = await trial.gradient();
    pairs = [[minus(next, values), minus(slopesThere, gradient)] as const, ...pairs].slice(0, MEMORY);
    [values, objective, gradient] = [next, trial.objective, slopesThere];
    history.push(objective);
  }
}
