import type { SolverChoice } from "../algebra/solvers.js";
import { InputError } from "../common/errors.js";
import { checkOptions, positiveNumber } from "../common/options.js";
import { madeBy } from "../common/recipe.js";
import { type DifferenceText, readDifferenceText } from "../equation/difference-text.js";
import { readSolver, type SolverOptions } from "./newton.js";
import type { TimeScheme } from "./stepper.js";

/** What {@link differenceScheme} takes besides the formulas. */
export interface DifferenceOptions extends Omit<SolverOptions, "iteration"> {
  /** The size of every step. */
  dt: number;
  /** Named formulas and functions, such as `{ c: "a*dt/dx", "f(s)": "s^2/2" }`. */
  definitions?: Readonly<Record<string, string | number>>;
  /**
   * For a scheme of three levels: the two-level formula of its first step, which may read the initial rate as
   * `u_t[n, j]`. Default: one Crank-Nicolson step of the model's own equations, which keeps second order.
   */
  start?: string | readonly string[];
}

/**
 * The settings of a scheme that is given by its formulas.
 * @internal
 */
export interface DifferenceScheme extends TimeScheme {
  readonly method: "difference";
  readonly control: { readonly kind: "fixed"; readonly dt: number };
  readonly text: DifferenceText;
  readonly start?: DifferenceText;
  readonly solver: SolverChoice;
}

/**
 * A scheme of your own, written as its difference formula: explicit or implicit, with one formula for each field.
 * `n` counts steps, and the other indices count the nodes of a grid along its axes. The formula takes the place of the
 * model's equations; the model gives the initial values, parameters and boundary conditions. `dt`, `dx`, `dy`, `x`
 * and `t` can be used. An unstable formula runs on until it overflows, so that it can be watched.
 * @example
 * const upwind = differenceScheme("u[n+1, j] = u[n, j] - c*(u[n, j] - u[n, j-1])", {
 *   dt: 0.005,
 *   definitions: { c: "a*dt/dx" },
 * });
 * const sim = simulate(mesh, model, { time: upwind });
 */
export function differenceScheme(
  formulas: string | readonly string[],
  options: DifferenceOptions,
): TimeScheme {
  checkOptions("differenceScheme()", options ?? {}, [
    "dt",
    "definitions",
    "start",
    "solver",
    "preconditioner",
  ]);
  const text = readDifferenceText("formula", formulas, options?.definitions);
  if (options?.dt === undefined)
    throw new InputError("differenceScheme() needs its step, as in differenceScheme(formula, { dt: 0.01 }).");
  const scheme: DifferenceScheme = {
    kind: "time",
    method: "difference",
    description: `the difference scheme ${text.formulas.map(({ span }) => span.text.trim()).join("; ")}`,
    control: { kind: "fixed", dt: positiveNumber("dt", options.dt) },
    text,
    start:
      options.start === undefined ? undefined : readDifferenceText("start", options.start, undefined, text),
    solver: readSolver(options),
  };
  return madeBy("differenceScheme", [formulas, options], scheme);
}
