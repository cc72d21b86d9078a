import { formatNumber, InputError } from "../common/errors.js";
import { madeBy } from "../common/recipe.js";
import { add, multiply, subtract, sum } from "../equation/expression.js";
import type { SemiDiscreteSystem } from "../space/system.js";
import { isConstrained } from "./constraints.js";
import { controlled, readControl, refuseGerschgorin, type StepOptions } from "./control.js";
import { StepFailure } from "./newton.js";
import { reportOf } from "./stages.js";
import type { EstimatingMethod, OneStepMethod, Stepper, TimeScheme } from "./stepper.js";

const DAMPING = 2 / 13;
/** Round-off grows with the square of the number of stages. */
const MOST_STAGES = 2000;

/** For each stage: the weights of the last two stages, the start, the last rate and the first rate, and that rate's time. */
function recurrence(stages: number): { weights: number[]; time: number }[] {
  const w0 = 1 + DAMPING / stages ** 2;
  const [value, slope, bend] = [[1, w0], [0, 1], [0, 0]]; // prettier-ignore
  for (let j = 2; j <= stages; j++) {
    value[j] = 2 * w0 * value[j - 1] - value[j - 2];
    slope[j] = 2 * w0 * slope[j - 1] - slope[j - 2] + 2 * value[j - 1];
    bend[j] = 2 * w0 * bend[j - 1] - bend[j - 2] + 4 * slope[j - 1];
  }
  const w1 = slope[stages] / bend[stages];
  const b = (j: number): number => bend[Math.max(j, 2)] / slope[Math.max(j, 2)] ** 2;
  return Array.from({ length: stages }, (_, last) => {
    const j = last + 1;
    if (j === 1) return { weights: [0, 0, 1, b(1) * w1, 0], time: 0 };
    const [mu, nu, gain] = [(2 * w0 * b(j)) / b(last), -b(j) / b(j - 2), (2 * w1 * b(j)) / b(last)];
    return {
      weights: [mu, nu, 1 - mu - nu, gain, (b(last) * value[last] - 1) * gain],
      time: w1 * b(last) * slope[last],
    };
  });
}

function chebyshevMethod(system: SemiDiscreteSystem): OneStepMethod & EstimatingMethod {
  const [firstRate, ...spares] = [0, 1, 2].map(() => system.createVector());
  const evaluate = system.withRate((rate) => ({ assign: [[1, rate]] }));
  const stage = system.withRate((rate, { vector, scalar }) => ({
    assign: [
      [
        4,
        sum(
          [vector(0), vector(1), vector(2), rate, vector(3)].map((value, k) =>
            multiply(scalar(k + 1), value),
          ),
        ),
      ],
    ],
  }));
  const estimate = system.withRate((rate, { vector, scalar }) => ({
    reduce: reportOf(
      add(multiply(0.8, subtract(vector(1), vector(0))), multiply(scalar(1), add(rate, vector(2)))),
      vector(1),
      vector(0),
    ),
  }));
  const advance: OneStepMethod["advance"] = (from, to, t, dt) => {
    const reach =
      -1.05 *
      dt *
      Math.min(
        system.spectrum(from, t).lowest,
        system.dependsOnTime ? system.spectrum(from, t + dt).lowest : 0,
      );
    const stages = Math.max(2, Math.ceil(Math.sqrt(1 + 1.54 * reach)));
    if (!(stages <= MOST_STAGES))
      throw new StepFailure(
        `A step of ${formatNumber(dt)} needs over ${MOST_STAGES} stages. Use a smaller dt, or bdf().`,
      );
    evaluate([from, firstRate], [t]);
    const ring = [to, ...spares];
    let [last, beforeLast] = [from, from];
    recurrence(stages).forEach(({ weights, time }, k) => {
      const next = ring[(stages - 1 - k) % 3];
      stage(
        [last, beforeLast, from, firstRate, next],
        [t + time * dt, ...weights.map((weight, j) => (j < 3 ? weight : weight * dt))],
      );
      [last, beforeLast] = [next, last];
    });
    system.constrain(to, t + dt);
    return stages + 1;
  };
  return {
    order: 2,
    errorPower: 3,
    signKeepingSpan: 0,
    // The stages are chosen to cover the real axis; along the imaginary one it acts like any two-stage method.
    amplification: (re, im) => (Math.abs(im) < -re ? 1 : Math.hypot(1 - (im * im) / 2, im)),
    reset: () => {},
    advance,
    attempt: (from, to, t, dt) => ({
      evaluations: advance(from, to, t, dt) + 1,
      report: estimate([to, from, firstRate], [t + dt, 0.4 * dt]),
    }),
  };
}

/** Builds the Runge-Kutta-Chebyshev stepper. */
export function rkcStepper({ control }: TimeScheme, system: SemiDiscreteSystem): Stepper {
  if (isConstrained(system))
    throw new InputError(
      "rkc() cannot bound the stiffness of a model with constraints or Chebyshev walls. Use imex() or bdf().",
    );
  return controlled(
    system,
    control,
    () => chebyshevMethod(system),
    () => chebyshevMethod(system),
  );
}

/**
 * The Runge-Kutta-Chebyshev method: explicit and second order, with as many stages as the step needs. With s
 * stages it is stable for dt λ in [-0.65 s², 0], which suits diffusion but not waves or strong drift.
 * @example rkc({ dt: 0.01 })
 */
export function rkc(options: StepOptions = {}): TimeScheme {
  return madeBy("rkc", [options], {
    kind: "time",
    method: "rkc",
    description: "Runge-Kutta-Chebyshev",
    control: refuseGerschgorin("rkc()", readControl("rkc()", options)),
  });
}
