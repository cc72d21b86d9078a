import type { SolverChoice } from "../algebra/solvers.js";
import { carryOver } from "../common/carryover.js";
import { InputError } from "../common/errors.js";
import { wholeNumber } from "../common/options.js";
import { madeBy } from "../common/recipe.js";
import type { SemiDiscreteSystem } from "../space/system.js";
import { BdfFormula, HIGHEST_ORDER } from "./bdf-formula.js";
import { BdfStepper } from "./bdf-steps.js";
import { controlled, type ImplicitOptions, readImplicit, withDefaultTolerance } from "./control.js";
import { landingOnEvents } from "./events.js";
import { FIXED_STEP_ADVICE, TIGHT } from "./newton.js";
import type { OneStepMethod, Stepper, TimeScheme } from "./stepper.js";

/** What {@link bdf} takes. */
export interface BdfOptions extends ImplicitOptions {
  /** With a tolerance, the highest order that it may choose: 1 to 5 (default). With `dt`, the order: 1 or 2 (default). */
  order?: number;
}

interface BdfScheme extends TimeScheme {
  readonly solver: SolverChoice;
  readonly order: number;
}

function fixedOrderMethod({ solver, order }: BdfScheme, system: SemiDiscreteSystem): OneStepMethod {
  const formula = new BdfFormula(
    system,
    solver,
    { tolerance: TIGHT, isPatient: true, advice: FIXED_STEP_ADVICE },
    order + 1,
  );
  let last = { t: NaN, dt: 0 };
  carryOver("BDF", {
    keep: () => ({
      data: { last, times: formula.past.map(({ t }) => t) },
      vectors: formula.past.map(({ vector }) => vector),
    }),
    resume(data, vectors) {
      ({ last } = data);
      for (let k = vectors.length - 1; k >= 0; k--) formula.remember(vectors[k], data.times[k]);
    },
  });
  return {
    order,
    amplification: () => 1,
    explicitPart: system.part(() => 0),
    reset() {
      formula.forget();
      formula.newton.reset();
    },
    advance(from, to, t, dt) {
      const spent = formula.newton.evaluations;
      // After a sliver of a step, the past says too little about the slope; so it does after a failed step.
      if (dt > 100 * last.dt || t === last.t) formula.forget();
      last = { t, dt };
      formula.remember(from, t);
      formula.solve(to, t + dt, Math.min(order, formula.known));
      return formula.newton.evaluations - spent;
    },
  };
}

/** Builds the stepper of a BDF scheme. */
export function bdfStepper(scheme: BdfScheme, system: SemiDiscreteSystem): Stepper {
  const { control, solver, order } = scheme;
  if (control.kind !== "error") return controlled(system, control, () => fixedOrderMethod(scheme, system));
  return landingOnEvents(system, new BdfStepper(system, withDefaultTolerance(control), solver, order), false);
}

/**
 * The backward differentiation formulas: implicit, for stiff problems. With a tolerance they choose both the step
 * and the order.
 * @example bdf({ tolerance: 1e-8 })
 */
export function bdf(options: BdfOptions = {}): TimeScheme {
  const common = readImplicit("bdf()", options, ["order"]);
  const isFixed = common.control.kind === "fixed";
  const order = wholeNumber("order", options.order ?? (isFixed ? 2 : HIGHEST_ORDER), 1, HIGHEST_ORDER);
  if (isFixed && order > 2)
    throw new InputError(
      "With a fixed dt, the first step limits BDF to order 2. For higher orders give a tolerance.",
    );
  const scheme: BdfScheme = {
    ...common,
    method: "bdf",
    description: `BDF of order ${isFixed ? "" : "up to "}${order}`,
    order,
  };
  return madeBy("bdf", [options], scheme);
}
