import { multiply, subtract } from "../equation/expression.js";
import type { SemiDiscreteSystem } from "../space/system.js";
import { reportOf } from "./stages.js";
import type { EstimatingMethod, OneStepMethod } from "./stepper.js";

/** Estimates the error of any method by taking a step whole and in two halves. The halves are kept. */
export function withStepDoubling(system: SemiDiscreteSystem, method: OneStepMethod): EstimatingMethod {
  const [whole, middle] = [system.createVector(), system.createVector()];
  const compare = system.pointwise(({ vector }) => ({
    reduce: reportOf(
      multiply(subtract(vector(1), vector(2)), 1 / (2 ** method.order - 1)),
      vector(0),
      vector(1),
    ),
  }));
  return {
    errorPower: method.order + 1,
    signKeepingSpan: 0,
    amplification: (re, im) => method.amplification(re / 2, im / 2) ** 2,
    reset: () => method.reset(),
    attempt(from, to, t, dt) {
      // The halves come last, so that the multipliers of any bounds are theirs.
      const spent = method.advance(from, whole, t, dt) + method.advance(from, middle, t, dt / 2);
      return {
        evaluations: spent + method.advance(middle, to, t + dt / 2, dt / 2),
        report: compare([from, to, whole], []),
      };
    },
  };
}
