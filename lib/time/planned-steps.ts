// Step controls that settle on a size before the step, and never take it back.
import { formatNumber, RunError } from "../common/errors.js";
import type { SemiDiscreteSystem } from "../space/system.js";
import {
  type Horizon,
  LEAP,
  type OneStepMethod,
  type Progress,
  stableInterval,
  type Stepper,
} from "./stepper.js";

/** A step that would end this near to a target, as a part of itself, ends on it. */
export const LANDING = 1e-7;

/** @param plan Gives the size of the next step and the time at which it would end. */
function plannedStepper(
  system: SemiDiscreteSystem,
  method: OneStepMethod,
  plan: (progress: Progress, horizon: Horizon) => number,
): Required<Omit<Stepper, "leap">> {
  const exposure = {
    amplification: method.amplification,
    explicitPart: method.explicitPart,
    previous: system.createVector(),
    dt: 1,
  };
  return {
    exposure,
    reset: (keepsParameters) => method.reset(keepsParameters),
    step(progress, horizon) {
      const { vector, t } = progress;
      const end = plan(progress, horizon);
      const { dt } = progress;
      if (!(end > t))
        throw new RunError(
          `The step dt = ${formatNumber(dt)} is too small to move on from t = ${formatNumber(t)}.`,
        );
      const overshoot = end - horizon.until;
      exposure.dt = overshoot > LANDING * dt ? horizon.until - t : dt;
      progress.evaluations += method.advance(
        vector,
        exposure.previous,
        t,
        exposure.dt,
        horizon.allowUnstable,
      );
      progress.t = overshoot > -LANDING * dt ? horizon.until : end;
      progress.vector = exposure.previous;
      progress.steps++;
      exposure.previous = vector;
    },
  };
}

/** The time after some steps of one size. It is counted from an anchor rather than summed, so it gathers no rounding. */
export function scheduledTime(progress: Progress, dt: number, count: number): number {
  const { memory, steps, t } = progress;
  const onSchedule = Math.abs(memory.anchorTime + (steps - memory.anchorStep) * dt - t) <= LANDING * dt;
  if (!onSchedule) Object.assign(memory, { anchorTime: t, anchorStep: steps });
  progress.dt = dt;
  return memory.anchorTime + (steps + count - memory.anchorStep) * dt;
}

/** Steps of one size. */
export function fixedStepper(system: SemiDiscreteSystem, method: OneStepMethod, dt: number): Stepper {
  const stepper = plannedStepper(system, method, (progress) => scheduledTime(progress, dt, 1));
  const { leap } = method;
  if (!leap) return stepper;
  return {
    ...stepper,
    leap(progress, { until }) {
      const end = scheduledTime(progress, dt, LEAP);
      if (end > until - LANDING * dt) return false;
      stepper.exposure.dt = dt;
      progress.evaluations += leap(progress.vector, stepper.exposure.previous, progress.t, dt);
      Object.assign(progress, { t: end, steps: progress.steps + LEAP });
      return true;
    },
  };
}

/**
 * Steps from Gerschgorin's range [-a_max, -a_min] of the decaying modes: dt = L / (a_max + a_min), where L is the
 * method's real stability interval. For a two-stage method this damps the worst mode in the range the most.
 */
export function gerschgorinStepper(
  system: SemiDiscreteSystem,
  method: OneStepMethod,
  safety: number,
  maxDt: number,
): Stepper {
  const interval = stableInterval(method);
  return plannedStepper(system, method, (progress) => {
    const { vector, t } = progress;
    // The last step's size is the best guess of where the middle of this one lies.
    const { lowest, highest } = system.spectrum(vector, t + progress.dt / 2);
    // A growing mode sets a time scale too, and a step that ignored it would be stable but wrong.
    const rate = Math.max(-lowest - Math.min(highest, 0), highest);
    const dt = Math.min((safety * interval) / rate, maxDt);
    if (!(dt > 0 && dt < Infinity)) {
      const cause =
        rate === 0
          ? "nothing in the model sets a time scale. Give maxDt, or use a tolerance."
          : "the bound is not finite. Use a tolerance instead.";
      throw new RunError(`Gerschgorin's bound gives no step at t = ${formatNumber(t)}: ${cause}`);
    }
    progress.dt = dt;
    return t + dt;
  });
}
