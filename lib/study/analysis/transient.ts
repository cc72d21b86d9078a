// Eigenvalues tell only what a disturbance does in the end. Carried towards an outflow, it can first grow by any factor.
import { lengthOf } from "../../algebra/singular.js";
import { range } from "../../algebra/weights.js";
import { allowance, breathe } from "./limit.js";
import type { Probe } from "./probe.js";

/** A step counts as unstable if noise swells by this many times more than under short steps. */
const SWELL = 10;
/** The length of a trial, in steps at the limit of the eigenvalues. */
const STEPS = 150;
/** Modes that meet at that limit swell a little in any scheme, so the first trial keeps this share of it. */
const NEAR = 0.95;

/** The most by which noise grows within a time, beyond what the equations allow. The trial ends once it is `enough`. */
async function swellOf(
  probe: Probe,
  dt: number,
  span: number,
  growth: number,
  enough: number,
): Promise<number> {
  await breathe();
  let past = range(1, probe.levels).map(() => probe.random("swell"));
  const start = lengthOf(past[0]);
  let most = 1;
  for (let t = dt; t <= span && most <= enough; t += dt) {
    const next = probe.steps(dt, past)[probe.levels - 1];
    past = [...past.slice(1), next];
    most = Math.max(most, lengthOf(next) / start / Math.exp(allowance(growth, t)));
  }
  return most;
}

/** The limit that the eigenvalues set, or a lower one to two digits if noise swells under steps that they allow. */
export async function transientLimit(probe: Probe, limit: number, growth: number): Promise<number> {
  if (!(limit > 0 && limit < Infinity)) return limit;
  const swells = async (dt: number, bound: number): Promise<boolean> =>
    (await swellOf(probe, dt, STEPS * limit, growth, bound)) > bound;
  let [low, high] = [limit / 4, NEAR * limit];
  if (!(await swells(high, SWELL))) return limit;
  const bound = SWELL * (await swellOf(probe, low, STEPS * limit, growth, SWELL));
  if (!(await swells(high, bound))) return limit;
  while (high > 1.02 * low) {
    const middle = Math.sqrt(low * high);
    if (await swells(middle, bound)) high = middle;
    else low = middle;
  }
  const unit = 10 ** (Math.floor(Math.log10(low)) - 1);
  return Number((Math.floor(low / unit) * unit).toPrecision(2));
}
