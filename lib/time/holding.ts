import { invertDense } from "../algebra/dense.js";
import { formatNumber, listOf, RunError } from "../common/errors.js";
import { abs, add, lift, multiply, subtract } from "../equation/expression.js";
import type { Held, SemiDiscreteSystem, Vector } from "../space/system.js";
import { copier } from "./vectors.js";

const MOST_ROUNDS = 60;
/** The part of the fields' size by which they are moved to find a slope. */
const PROBE = 1e-7;
/** A correction below this part of the fields' size is round-off. */
const SETTLED = 1e-13;
/** The miss, as a part of what doubling the fields would change, that may stay where no multiplier can remove it. */
const FORGIVEN = 1e-4;

type Correction = (vector: Vector, t: number) => void;

/**
 * Returns what brings a state onto the constraints that multipliers hold, as an impulse of those multipliers would.
 * Steps keep only the constraints' time derivatives, so without this the start and the errors of steps would stay.
 * @param solve Solves the other constraints, and for the multipliers.
 */
export function holder(system: SemiDiscreteSystem, held: Held, solve: Correction): Correction {
  const { multipliers, misses } = held;
  const [rate, trial, ...directions] = [0, 0, ...multipliers].map(() => system.createVector());
  const evaluate = system.withRate((value) => ({ assign: [[1, value]] }));
  const respond = system.withRate((value, { vector, field }) => {
    const change = subtract(value, vector(1));
    const size = system.constraints.includes(field) ? lift(0) : abs(vector(0));
    return { assign: [[2, change]], reduce: [["max", abs(change)], ["max", size]] }; // prettier-ignore
  });
  const nudges = multipliers.map((own) =>
    system.pointwise(({ vector, field }) => ({
      assign: [[1, field === own ? add(vector(0), add(abs(vector(0)), 1)) : vector(0)]],
    })),
  );
  const move = system.pointwise(({ vector, scalar }) => ({
    assign: [[2, add(vector(0), multiply(scalar(1), vector(1)))]],
  }));
  const copy = copier(system);
  const slopesAlong = (
    direction: Vector,
    step: number,
    vector: Vector,
    t: number,
    miss: number[],
  ): number[] => {
    move([vector, direction, trial], [0, step]);
    return [...misses(trial, t)].map((value, i) => value - miss[i]);
  };

  /** Finds how the rates answer a multiplier, and returns the multiple of that which is as large as the fields. */
  const findDirection = (j: number, vector: Vector, t: number): number => {
    nudges[j]([vector, trial], []);
    const found = respond([trial, rate, directions[j]], [t]);
    const reaches = system.fields.map((_, field) => (found[2 * field + 1] || 1) / found[2 * field]);
    return Math.min(...reaches);
  };

  return (vector, t) => {
    let miss: number[] = [];
    for (let round = 0; round < MOST_ROUNDS; round++) {
      solve(vector, t);
      miss = [...misses(vector, t)];
      evaluate([vector, rate], [t]);
      const reaches = multipliers.map((_, j) => findDirection(j, vector, t));
      const slopes = Float64Array.from(
        directions.flatMap((direction, j) => slopesAlong(direction, PROBE * reaches[j], vector, t, miss)),
      );
      if (!invertDense(slopes, miss.length)) break;
      const shares = miss.map(
        (_, j) => -PROBE * miss.reduce((total, value, i) => total + slopes[i * miss.length + j] * value, 0),
      );
      if (shares.every((share) => Math.abs(share) < SETTLED)) return;
      directions.forEach((direction, j) => {
        move([vector, direction, trial], [0, shares[j] * reaches[j]]);
        copy([trial, vector], []);
      });
    }
    const sizes = slopesAlong(vector, 1, vector, t, miss);
    const worst = miss.findIndex((value, i) => !(Math.abs(value) <= FORGIVEN * Math.abs(sizes[i])));
    if (worst < 0) return;
    throw new RunError(
      `"${held.texts[worst]}" is missed by ${formatNumber(miss[worst], 3)} at t = ${formatNumber(t)}, and ${listOf(multipliers.map((field) => system.fields[field]))} cannot make up for that. Give values that meet it.`,
    );
  };
}
