import { formatNumber, RunError } from "../common/errors.js";
import type { SemiDiscreteSystem, Vector } from "../space/system.js";
import { hasCollapsed } from "./adaptive-steps.js";
import type { Stepper } from "./stepper.js";
import { copier } from "./vectors.js";

/** A step is given up once its pieces would be shorter than this part of it. */
const LEAST_SHARE = 2 ** -20;

/** A condition that no step may end in. */
export interface Veto {
  readonly text: string;
  holds(vector: Vector, t: number): boolean;
}

/**
 * Takes back every step that ends in a condition, and covers its interval in shorter pieces. It shortens a step by
 * drawing the horizon in, which every stepper must respect, so it needs to know nothing of the scheme.
 */
export function rejectingStepper(system: SemiDiscreteSystem, stepper: Stepper, veto: Veto): Stepper {
  const backup = system.createVector();
  const copy = copier(system);
  return {
    exposure: stepper.exposure,
    reset: (keepsParameters) => stepper.reset(keepsParameters),
    step(progress, { until, span }) {
      const { t, steps, dt, memory } = progress;
      const remembered = { ...memory };
      // The end and length of the rejected step that is being covered, and the next piece of it to try.
      let { redoEnd, redoLength, redoPiece } = memory;
      let isRedoing = t < redoEnd;
      copy([progress.vector, backup], []);
      for (;;) {
        const goal = isRedoing ? Math.min(until, redoEnd) : until;
        // A piece that would leave only a sliver takes that too.
        stepper.step(progress, {
          until: isRedoing && t + 1.001 * redoPiece < goal ? t + redoPiece : goal,
          span,
        });
        const end = progress.t;
        if (!veto.holds(progress.vector, end)) {
          if (isRedoing) Object.assign(progress.memory, { redoEnd, redoLength, redoPiece: 2 * (end - t) });
          return;
        }
        copy([backup, progress.vector], []);
        Object.assign(progress, { t, steps, dt, memory: { ...remembered }, rejected: progress.rejected + 1 });
        stepper.reset(true);
        if (!isRedoing) [isRedoing, redoEnd, redoLength] = [true, end, end - t];
        redoPiece = (end - t) / 2;
        if (redoPiece >= LEAST_SHARE * redoLength && !hasCollapsed(redoPiece, t, redoLength)) continue;
        const cause = veto.holds(progress.vector, t)
          ? "It holds before the step already. Change the condition or the values."
          : "If the solution itself does this, end the run there with stopWhen instead; if not, use a smaller dt.";
        throw new RunError(
          `Every step from t = ${formatNumber(t, 8)}, down to dt = ${formatNumber(end - t, 3)}, ends with rejectWhen: "${veto.text}" true. ${cause} The simulation keeps its state from before the step.`,
        );
      }
    },
  };
}
