import type { SemiDiscreteSystem } from "../space/system.js";
import { adamsStepper } from "./adams.js";
import { adiStepper } from "./adi.js";
import { automaticStepper } from "./automatic.js";
import { bdfStepper } from "./bdf.js";
import { checkKeepsBounds } from "./bounded.js";
import { differenceStepper } from "./difference-steps.js";
import { exponentialStepper } from "./exponential.js";
import { imexStepper } from "./imex.js";
import { lagrangeStepper } from "./lagrange-galerkin.js";
import { rkcStepper } from "./rkc.js";
import { rungeKuttaStepper } from "./runge-kutta.js";
import { splittingStepper } from "./splitting.js";
import { steadyStepper } from "./steady.js";
import type { Stepper, TimeScheme } from "./stepper.js";
import { thetaStepper } from "./theta.js";
import { characteristicsStepper } from "./traced-steps.js";

const STEPPERS: Record<
  string,
  (scheme: never, system: SemiDiscreteSystem, create: typeof createStepper) => Stepper
> = {
  adams: adamsStepper,
  adi: adiStepper,
  automatic: automaticStepper,
  bdf: bdfStepper,
  characteristics: characteristicsStepper,
  difference: differenceStepper,
  exponential: exponentialStepper,
  imex: imexStepper,
  lagrangeGalerkin: lagrangeStepper,
  rkc: rkcStepper,
  rungeKutta: rungeKuttaStepper,
  splitting: splittingStepper,
  steady: steadyStepper,
  theta: thetaStepper,
};

/** Applies a time scheme to a system. */
export function createStepper(scheme: TimeScheme, system: SemiDiscreteSystem): Stepper {
  checkKeepsBounds(scheme, system);
  return STEPPERS[scheme.method](scheme as never, system, createStepper);
}
