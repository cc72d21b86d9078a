import { oneOf } from "../common/options.js";
import { madeBy } from "../common/recipe.js";
import type { SemiDiscreteSystem } from "../space/system.js";
import { withConstraintsSolved } from "./constraints.js";
import { controlled, readControl, type StepOptions } from "./control.js";
import { RungeKuttaStages } from "./stages.js";
import type { StepControl, Stepper, TimeScheme } from "./stepper.js";
import { completeTableau, type FullTableau, orderOf, type Tableau } from "./tableau.js";
import { CLASSICAL, EULER, HEUN, MIDPOINT, PAIRS, SSP3 } from "./tableaux.js";

interface RungeKuttaScheme extends TimeScheme {
  readonly tableau: FullTableau;
}

function scheme(description: string, tableau: Tableau, control: StepControl): RungeKuttaScheme {
  return { kind: "time", method: "rungeKutta", description, control, tableau: completeTableau(tableau) };
}

/** Builds the stepper of any explicit Runge-Kutta scheme. */
export function rungeKuttaStepper(
  { tableau, control }: RungeKuttaScheme,
  given: SemiDiscreteSystem,
): Stepper {
  const system = withConstraintsSolved(given);
  const stages = (estimates: boolean) => (): RungeKuttaStages =>
    new RungeKuttaStages(system, tableau, estimates);
  const marked = control.kind === "error" ? { ...control, isExplicit: true } : control;
  const stepper = controlled(system, marked, stages(false), tableau.embedded && stages(true));
  const resetSteps = stepper.reset.bind(stepper);
  stepper.reset = (keepsParameters) => {
    if (!keepsParameters) system.reset();
    resetSteps();
  };
  return stepper;
}

/**
 * Forward Euler: first order, stable for dt λ in [-2, 0], so for diffusion up to dt = h²/(2 D dimensions).
 * @example forwardEuler({ dt: 1e-4 })
 */
export function forwardEuler(options: StepOptions = {}): TimeScheme {
  return madeBy(
    "forwardEuler",
    [options],
    scheme("forward Euler", EULER, readControl("forwardEuler()", options)),
  );
}

/** What {@link rk2} takes. */
export interface Rk2Options extends StepOptions {
  /** `"heun"` (default) keeps signs wherever forward Euler does; `"midpoint"` takes its second stage half-way. */
  variant?: "heun" | "midpoint";
}

/**
 * A two-stage Runge-Kutta method: second order, stable for dt λ in [-2, 0].
 * @example rk2({ dt: "gerschgorin" })
 */
export function rk2(options: Rk2Options = {}): TimeScheme {
  const control = readControl("rk2()", options, ["variant"]);
  const variant = oneOf("variant", options.variant ?? "heun", ["heun", "midpoint"]);
  return madeBy(
    "rk2",
    [options],
    variant === "heun" ? scheme("Heun's RK2", HEUN, control) : scheme("midpoint RK2", MIDPOINT, control),
  );
}

/**
 * The strong-stability-preserving method of Shu and Osher: third order, stable for dt λ in [-2.51, 0], and it
 * keeps signs and bounds wherever forward Euler does.
 * @example sspRk3({ dt: 1e-3 })
 */
export function sspRk3(options: StepOptions = {}): TimeScheme {
  return madeBy("sspRk3", [options], scheme("SSP-RK3", SSP3, readControl("sspRk3()", options)));
}

/**
 * The classical Runge-Kutta method: fourth order, stable for dt λ in [-2.78, 0] and up to ±2.83i.
 * @example rk4({ dt: 1e-3 })
 */
export function rk4(options: StepOptions = {}): TimeScheme {
  return madeBy("rk4", [options], scheme("classical RK4", CLASSICAL, readControl("rk4()", options)));
}

/**
 * Any explicit Runge-Kutta method. With a tolerance it uses the tableau's `embedded` weights, or else step doubling.
 * @example rungeKutta({ a: [[], [2 / 3]], b: [1 / 4, 3 / 4] }, { dt: 0.01 })
 */
export function rungeKutta(tableau: Tableau, options: StepOptions = {}): TimeScheme {
  const full = completeTableau(tableau);
  return madeBy(
    "rungeKutta",
    [tableau, options],
    scheme(
      `${full.b.length}-stage Runge-Kutta of order ${orderOf(full, full.b)}`,
      full,
      readControl("rungeKutta()", options),
    ),
  );
}

/** What {@link adaptiveRk} takes. */
export interface AdaptiveRkOptions extends StepOptions {
  /**
   * The embedded pair: `"dormandPrince"` (orders 5 and 4; default), `"fehlberg45"`, `"bogackiShampine"` (3 and 2),
   * `"fehlberg23"`, `"ssp43"` (3 and 2, strong-stability-preserving) or `"heunEuler"` (2 and 1).
   */
  pair?: "dormandPrince" | "fehlberg45" | "bogackiShampine" | "fehlberg23" | "ssp43" | "heunEuler";
}

/**
 * An embedded Runge-Kutta pair that chooses its own steps.
 * @example adaptiveRk({ tolerance: 1e-8 })
 */
export function adaptiveRk(options: AdaptiveRkOptions = {}): TimeScheme {
  const control = readControl("adaptiveRk()", options, ["pair"]);
  const pair = oneOf("pair", options.pair ?? "dormandPrince", Object.keys(PAIRS) as (keyof typeof PAIRS)[]);
  return madeBy("adaptiveRk", [options], scheme(`embedded Runge-Kutta pair ${pair}`, PAIRS[pair], control));
}
