import type { SemiDiscreteSystem } from "../space/system.js";
import type { Stepper } from "./stepper.js";

/** A cautious run with time-dependent data takes at least this many steps, for pulses that move and so mark no event. */
const LEAST_FORCED_STEPS = 200;

/** Keeps an error-controlled stepper from leaping over a pulse: it lands wherever the data may switch or peak. */
export function landingOnEvents(system: SemiDiscreteSystem, stepper: Stepper, isCautious = true): Stepper {
  if (!system.dependsOnTime) return stepper;
  return {
    reset: (keepsParameters) => stepper.reset(keepsParameters),
    step(progress, { until, span }) {
      const { t, memory } = progress;
      const longest = isCautious ? span / LEAST_FORCED_STEPS : span;
      if (memory.proposal > longest) memory.proposal = longest;
      const reach = Math.min(until, t + 2 * (memory.proposal ?? Math.min(longest, 1)));
      const event = system.nextEvent(t, reach);
      if (event === undefined) return stepper.step(progress, { until, span });
      // The step ends just short of the event, so that all of it sees one side of a switch. Between two events
      // it ends half-way, since the data may vanish at both.
      const nearEnd = until < Infinity && until - event < 1e-9 * (until - t);
      const eve = nearEnd ? until : event - 4 * Number.EPSILON * Math.abs(event);
      const isBetween = memory.lastEvent === t && eve - t > 1e-11 * Math.abs(t);
      stepper.step(progress, { until: isBetween ? (t + eve) / 2 : eve, span });
      if (progress.t === eve) memory.lastEvent = eve;
    },
  };
}
