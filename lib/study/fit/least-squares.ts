// The method of Levenberg and Marquardt, within bounds.
import { inner, lengthOf, type SingularDirection, singularDirections } from "../../algebra/singular.js";
import { type Problem, type Slope, slopeOf } from "./slopes.js";

/** The search ends once the slopes can explain no more than this part of the residual. */
const SETTLED = 1e-5;
/** One step changes a parameter by at most this many times its size, since a wild trial can run for very long. */
const MOST_CHANGE = 5;
const MOST_REJECTIONS = 10;

/** Where a search ended. */
export interface Optimum {
  readonly values: readonly number[];
  readonly predicted: readonly number[];
  readonly converged: boolean;
  readonly iterations: number;
  /** By parameter, for targets of unit variance: infinite if the targets leave it open, and NaN if a bound holds it. */
  readonly errors: readonly number[];
  /** The number of independent combinations of parameters that the targets fix. */
  readonly rank: number;
}

/** The directions in which parameters can move, each parameter measured in its own scale. */
function directionsOf(slopes: readonly Slope[], scales: readonly number[]): SingularDirection[] {
  return singularDirections(slopes.map(({ column }, j) => column.map((entry) => entry / scales[j])));
}

/** The damped Gauss-Newton step. */
function stepAlong(
  directions: readonly SingularDirection[],
  scales: readonly number[],
  residual: readonly number[],
  damping: number,
): number[] {
  const shares = directions.map(({ image, size }) => inner(image, residual) / (size ** 2 + damping));
  return scales.map(
    (scale, j) =>
      inner(
        shares,
        directions.map(({ direction }) => direction[j]),
      ) / scale,
  );
}

/** What the slopes at a point say. A parameter that presses on its bound gets an infinite scale, so that it stays. */
function survey(
  { sought }: Problem,
  values: readonly number[],
  slopes: readonly Slope[],
  residual: readonly number[],
): { scales: number[]; errors: number[]; rank: number; explained: number; step: number[] } {
  const scales = slopes.map(({ column }, j) => {
    const pull = inner(column, residual);
    const isHeld = (values[j] <= sought[j].min && pull < 0) || (values[j] >= sought[j].max && pull > 0);
    return isHeld ? Infinity : lengthOf(column) || 1;
  });
  const all = directionsOf(slopes, scales);
  const fixed = all.filter(
    ({ direction, size }) => size > lengthOf(direction.map((part, j) => part * slopes[j].doubt)),
  );
  const open = all.filter((direction) => !fixed.includes(direction));
  const errors = scales.map((scale, j) => {
    if (scale === Infinity) return NaN;
    if (open.some(({ direction }) => Math.abs(direction[j]) > 0.01)) return Infinity;
    return lengthOf(fixed.map(({ direction, size }) => direction[j] / size)) / scale;
  });
  const explained = lengthOf(fixed.map(({ image, size }) => inner(image, residual) / size));
  return { scales, errors, rank: fixed.length, explained, step: stepAlong(fixed, scales, residual, 0) };
}

/**
 * Whether a parameter that crosses zero to `value` moves the prediction the way that its slope says. One that divides
 * does not, and could never come back over its pole.
 */
async function keepsTrend(
  { predict }: Problem,
  values: readonly number[],
  before: readonly number[],
  { column }: Slope,
  value: number,
): Promise<boolean> {
  const after = await predict(values);
  return after !== undefined && value * (inner(column, after) - inner(column, before)) > 0;
}

/** Minimises the sum of squares from the guesses, at which the prediction is `first`. */
export async function leastSquares(
  problem: Problem,
  first: number[],
  mostIterations: number,
): Promise<Optimum> {
  const { sought, target, noise } = problem;
  const residualOf = (prediction: readonly number[]): number[] =>
    target.map((value, i) => value - prediction[i]);
  let [values, predicted, damping] = [sought.map(({ guess }) => guess), first, 1e-3];
  // Damping by the steepest slopes so far keeps a parameter from running off to where it has no effect.
  let steepest = sought.map(() => 0);
  for (let iterations = 0; ; iterations++) {
    const residual = residualOf(predicted);
    const [miss, jitter] = [lengthOf(residual), noise * lengthOf(predicted)];
    const slopes: Slope[] = [];
    for (const j of sought.keys()) slopes.push(await slopeOf(problem, values, predicted, j));
    const { scales, errors, rank, explained, step } = survey(problem, values, slopes, residual);
    const end = (converged: boolean): Optimum => ({ values, predicted, converged, iterations, errors, rank });
    // Where nothing has any effect, the search is on a plateau and not at a minimum.
    if (explained <= SETTLED * miss + jitter) return end(rank > 0 || scales.includes(Infinity));
    if (iterations === mostIterations) return end(false);

    steepest = steepest.map((most, j) => Math.max(most, lengthOf(slopes[j].column)));
    const damped = scales.map((scale, j) => (scale === Infinity ? scale : steepest[j] || 1));
    const directions = directionsOf(slopes, damped);
    const isWild = (change: number, j: number): boolean =>
      sought[j].guess !== 0 &&
      Math.abs(change) > MOST_CHANGE * Math.max(Math.abs(values[j]), Math.abs(sought[j].guess));
    const isInTheNoise =
      explained ** 2 <= 10 * jitter * miss ||
      explained <= (0.01 * miss) / Math.sqrt(target.length) ||
      step.every((change, j) => Math.abs(change) <= 1e-6 * Math.abs(values[j]));
    for (let rejections = 0; ; rejections++) {
      while (stepAlong(directions, damped, residual, damping).some(isWild)) damping *= 2;
      const trial = stepAlong(directions, damped, residual, damping).map((change, j) =>
        Math.min(sought[j].max, Math.max(sought[j].min, values[j] + change)),
      );
      for (const j of sought.keys())
        if (
          trial[j] * values[j] < 0 &&
          !(await keepsTrend(problem, values.with(j, trial[j]), predicted, slopes[j], trial[j]))
        )
          trial[j] = values[j] / MOST_CHANGE;
      const prediction = await problem.predict(trial);
      if (prediction && lengthOf(residualOf(prediction)) < miss) {
        [values, predicted, damping] = [trial, prediction, Math.max(damping / 10, 1e-30)];
        break;
      }
      if (isInTheNoise || rejections === MOST_REJECTIONS) return end(isInTheNoise);
      damping = Math.max(damping * 2 ** (rejections + 2), 1e-12);
    }
  }
}
