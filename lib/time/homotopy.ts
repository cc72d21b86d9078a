import type { SolverChoice } from "../algebra/solvers.js";
import type { SemiDiscreteSystem, Vector } from "../space/system.js";
import { Newton, StepFailure } from "./newton.js";
import { copier } from "./vectors.js";

const SHORTEST_STRIDE = 1 / 512;
const MOST_STRIDES = 60;

/**
 * Moves a poor guess at a steady state to a good one, by taking its residual away a little at a time. From rest, that
 * is to turn the sources and wall values up slowly. Says whether it got there; if not, the guess is as it was.
 */
export function approach(
  system: SemiDiscreteSystem,
  choice: SolverChoice,
  guess: Vector,
  t: number,
): boolean {
  const newton = new Newton(system, system.implicitForm(true), choice, {
    tolerance: 1e-4,
    isPatient: false,
    advice: "",
  });
  const [residual, reached, trial] = [0, 1, 2].map(() => system.createVector());
  const copy = copier(system);
  const stage = { base: guess, gamma: 1, t };
  newton.evaluate(guess, residual, stage);
  copy([guess, reached], []);
  let [left, stride] = [1, 0.25];
  for (let strides = 0; left > 0; strides++) {
    if (stride < SHORTEST_STRIDE || strides > MOST_STRIDES) return false;
    const share = Math.max(0, left - stride);
    copy([reached, trial], []);
    try {
      newton.solve(trial, { ...stage, excused: { residual, share } });
      copy([trial, reached], []);
      [left, stride] = [share, 1.5 * stride];
    } catch (error) {
      if (!(error instanceof StepFailure)) throw error;
      stride /= 3;
    }
  }
  copy([reached, guess], []);
  return true;
}
