// Derivatives of a prediction that is only as smooth as the run behind it.
import { lengthOf } from "../../algebra/singular.js";
import { formatNumber, RunError } from "../../common/errors.js";

/** A step over which the slope changes by more than about this part is too long. */
const MOST_BEND = 0.02;
const MOST_TRIES = 6;

/** A parameter to find. */
export interface Sought {
  readonly name: string;
  readonly guess: number;
  readonly min: number;
  readonly max: number;
}

/** Numbers to be matched by a function of some parameters. */
export interface Problem {
  readonly sought: readonly Sought[];
  readonly target: readonly number[];
  /** The part of its size by which a prediction may jitter. */
  readonly noise: number;
  /** Nothing, where the model fails. */
  predict(values: readonly number[]): Promise<number[] | undefined>;
}

/** The derivative by one parameter. */
export interface Slope {
  readonly column: number[];
  /** Its error, as a part of itself. */
  readonly doubt: number;
}

/** The step of a difference, as a part of the parameter. It balances the jitter against the curvature. */
function relativeStep(noise: number): number {
  return Math.max(1e-3, Math.cbrt(noise));
}

/** A difference of second order: central, or one-sided beside a bound or a failure. */
async function difference(
  { sought, predict }: Problem,
  values: readonly number[],
  here: readonly number[],
  j: number,
  step: number,
): Promise<{ column: number[]; change: number; bend: number } | undefined> {
  const found: { offset: number; slope: number[] }[] = [];
  for (const offset of [step, -step, 2 * step, -2 * step]) {
    const value = values[j] + offset;
    if (value < sought[j].min || value > sought[j].max) continue;
    const there = await predict(values.with(j, value));
    if (there) found.push({ offset, slope: there.map((number, i) => (number - here[i]) / offset) });
    if (found.length < 2) continue;
    const [a, b] = found;
    const column = a.slope.map(
      (slope, i) => (b.offset * slope - a.offset * b.slope[i]) / (b.offset - a.offset),
    );
    const bend = lengthOf(a.slope.map((slope, i) => slope - b.slope[i])) / lengthOf(column);
    return { column, change: step * lengthOf(column), bend };
  }
  return undefined;
}

/** The derivative by parameter `j`, over a step that is long enough to rise above the jitter and short enough to be straight. */
export async function slopeOf(
  problem: Problem,
  values: readonly number[],
  here: readonly number[],
  j: number,
): Promise<Slope> {
  const { name, guess, min, max } = problem.sought[j];
  const [share, jitter] = [relativeStep(problem.noise), problem.noise * lengthOf(here)];
  const longest = Math.min(0.11 * Math.max(Math.abs(values[j]), Math.abs(guess) || 1), (max - min) / 4);
  let step = Math.min(share * Math.abs(values[j] || guess || 1), longest);
  let best = await difference(problem, values, here, j, step);
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const isFaint = best !== undefined && best.change <= 1e3 * jitter;
    const isBent = !best || (best.bend > MOST_BEND && best.change > 1e4 * jitter);
    if (isFaint ? step >= longest : !isBent) break;
    step = isFaint ? Math.min(longest, step * (best && best.change > 10 * jitter ? 10 : 1e3)) : step / 10;
    const next = await difference(problem, values, here, j, step);
    if (best && (!next || (isFaint ? next.bend > 0.5 && best.bend < next.bend : !(next.bend < best.bend))))
      break;
    best = next;
  }
  if (!best)
    throw new RunError(
      `The model fails on both sides of ${name} = ${formatNumber(values[j], 8)}, so fit() can find no slope there. Try another guess, or give bounds.`,
    );
  if (best.change <= jitter) return { column: best.column.map(() => 0), doubt: 1 };
  return { column: best.column, doubt: 10 * share ** 2 + jitter / best.change };
}
