import type { SemiDiscreteSystem } from "../space/system.js";
import { rungeKuttaStepper } from "./runge-kutta.js";
import type { Stepper, TimeScheme } from "./stepper.js";

const STEPPERS: Record<string, (scheme: never, system: SemiDiscreteSystem) => Stepper> = {
  rungeKutta: rungeKuttaStepper,
};

/** Applies a time scheme to a system. */
export function createStepper(scheme: TimeScheme, system: SemiDiscreteSystem): Stepper {
  return STEPPERS[scheme.method](scheme as never, system);
}
