import { multiply } from "../../equation/expression.js";
import type { Evaluator, Placed } from "../linked/evaluator.js";
import type { Load } from "./equations.js";
import { pullTogether } from "./smoothness.js";

/** Compiled loads, at the evaluator's state. */
export interface Loads {
  /** Evaluates what they need, and returns the numbers that were asked for besides. */
  prepare(): readonly Float64Array[];
  /** Adds one of them to a vector. Its joins read the coefficients of its field. */
  add(load: number, coefficients: Float64Array, into: Float64Array): void;
}

/** Compiles some loads into one program, so that they share the derivatives that they read. */
export function compileLoads(
  evaluator: Evaluator,
  loads: readonly Load[],
  besides: readonly Placed[] = [],
): Loads {
  const wanted = [...besides];
  const plans = loads.map(({ rows }) =>
    rows.map(({ at, tests, weight, residual }) => ({
      at,
      tests: tests.map(
        ([along, factor]) =>
          [along, wanted.push([multiply(factor, multiply(weight, residual)), at.size]) - 1] as const,
      ),
    })),
  );
  const { run, results } = evaluator.program(wanted);
  return {
    prepare: () => (run(), results),
    add(load, coefficients, into) {
      for (const { at, tests } of plans[load])
        at.gather(
          tests.map(([along, result]) => [along, results[result]]),
          into,
        );
      pullTogether(loads[load].joins, coefficients, into);
    },
  };
}
