// The search for the longest stable step.
import { setImmediate as pause } from "node:timers/promises";
import { Interrupted, RunError } from "../../common/errors.js";
import { currentHost } from "../../common/host.js";

/** The steps that are tried, in units of the fastest time scale. */
const [SHORTEST, FIRST, LONG, LONGEST] = [1e-10, 1 / 8, 64, 1e8];
/** Beyond this, a step that cannot be taken at all ends the search rather than counting as unstable. */
const FAR = 1e4;
/** Growth that is truly new jumps by more than `JUMP` within this factor; a power of dt that was always there does not. */
const [BEYOND, JUMP] = [1.25, 30];

/** By how many times its uncertainty the worst mode outgrows what is allowed. Above 1, a step is unstable. */
export type Excess = (dt: number) => number | Promise<number>;

/** The logarithm of the growth in one step that is put down to the equations, where they grow at a rate. */
export const allowance = (rate: number, dt: number): number => 2 * Math.max(rate, 0) * dt;

/** Lets an interrupt through. */
export async function breathe(): Promise<void> {
  await pause();
  if (currentHost()?.signal?.aborted) throw new Interrupted("The analysis was stopped.");
}

/** The step up to which all are stable, to some digits: 0 if none is, and Infinity if all are. */
export async function largestStep(excess: Excess, pace: number, digits = 7): Promise<number> {
  let isOutOfReach = false;
  const measure = async (dt: number): Promise<number> => {
    await breathe();
    try {
      const found = await excess(dt);
      return Number.isNaN(found) ? Infinity : found;
    } catch (error) {
      if (!(error instanceof RunError)) throw error;
      isOutOfReach = dt * pace > FAR;
      return Infinity;
    }
  };
  let [low, high] = [0, FIRST / pace];
  for (; (await measure(high)) <= 1; high *= high * pace < LONG ? 2 : 8) {
    if (high * pace > LONGEST) return Infinity;
    low = high;
  }
  if (isOutOfReach) return Infinity;
  while (low === 0) {
    if (high * pace < SHORTEST) return 0;
    if ((await measure(high / 8)) <= 1) low = high / 8;
    else high /= 8;
  }
  const narrow = async (width: number): Promise<void> => {
    while (high - low > width * low) {
      const middle = Math.sqrt(low * high);
      if ((await measure(middle)) <= 1) low = middle;
      else high = middle;
    }
  };
  await narrow(0.01);
  if (high * pace < LONG && (await measure(BEYOND * high)) < JUMP) return 0;
  await narrow(0.2 * 10 ** -digits);
  const rounded = Number(high.toPrecision(digits));
  if (rounded <= low || (await measure(rounded)) <= 1) return rounded;
  return Number((rounded - 10 ** (Math.floor(Math.log10(low)) + 1 - digits)).toPrecision(digits));
}
