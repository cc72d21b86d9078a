import type { SolverChoice } from "../algebra/solvers.js";
import { InputError } from "../common/errors.js";
import { entriesOf, oneOf, refuse } from "../common/options.js";
import { madeBy } from "../common/recipe.js";
import type { Term } from "../equation/balance.js";
import { type Lags, readLevels } from "../equation/levels.js";
import { readSelection, type Selection } from "../equation/terms.js";
import type { SemiDiscreteSystem } from "../space/system.js";
import { additiveMethod } from "./additive.js";
import { controlled, type ImplicitOptions, readImplicit } from "./control.js";
import type { Stepper, TimeScheme } from "./stepper.js";
import { IMEX_PAIRS } from "./tableaux.js";

/** What {@link backwardEuler} takes. */
export interface BackwardEulerOptions extends ImplicitOptions {
  /**
   * `"lagged"` makes reactions linear: gains are taken at the old values, and losses as their old rate times the
   * new value. No step can then make a field negative through them. Default: `"implicit"`.
   */
  reactions?: "implicit" | "lagged";
  /**
   * Lags factors of your choice instead. For a reaction, chosen by a piece of its text, it says which fields and
   * definitions to read at the start of the step: `{ "u*v^2": { v: "old" } }`. What is not named is `"new"`. First order.
   */
  levels?: Readonly<Record<string, Readonly<Record<string, "old" | "new">>>>;
}

/** What {@link thetaMethod} takes. */
export interface ThetaOptions extends BackwardEulerOptions {
  /** The weight of the new time: 0 is forward Euler, 0.5 (default) Crank-Nicolson, 1 backward Euler. */
  theta?: number;
  /** Other weights for some terms, by kind or by a piece of their text: `{ reaction: 0, "laplace(c)": 1 }`. The first match counts. */
  weights?: Readonly<Record<string, number>>;
}

interface ThetaScheme extends TimeScheme {
  readonly solver: SolverChoice;
  readonly theta: number;
  readonly weights: readonly (readonly [Selection, number])[];
  readonly lags: Lags;
}

function scheme(
  owner: string,
  description: string,
  theta: number,
  options: ThetaOptions,
  others: string[],
): ThetaScheme {
  const common = readImplicit(owner, options, others);
  const checkWeight = (what: string, value: unknown): number =>
    typeof value === "number" && value >= 0 && value <= 1
      ? value
      : refuse(what, "a number from 0 to 1", value);
  const weights = entriesOf("weights", options.weights).map(
    ([terms, weight]) =>
      [readSelection("weights", terms), checkWeight(`The weight of ${terms}`, weight)] as const,
  );
  const lagsAll = oneOf("reactions", options.reactions ?? "implicit", ["implicit", "lagged"]) === "lagged";
  if (lagsAll && options.levels !== undefined)
    throw new InputError('reactions: "lagged" already chooses the level of every factor. Give it or levels.');
  const lags = options.levels === undefined ? lagsAll : readLevels(options.levels, ["old", "new"]);
  if (lags && theta === 0 && weights.length === 0)
    throw new InputError("With theta: 0 nothing is implicit, so there is nothing to lag.");
  return {
    ...common,
    method: "theta",
    description: description + (lags ? " with lagged reactions" : ""),
    theta: checkWeight("theta", theta),
    weights,
    lags,
  };
}

/** Builds the stepper of a theta method: an explicit Euler step of one share of each term, an implicit one of the rest. */
export function thetaStepper(
  { theta, weights, lags, solver, control }: ThetaScheme,
  system: SemiDiscreteSystem,
): Stepper {
  const tests = weights.map(([selection]) => system.selects(selection));
  const weightOf = (term: Term): number => weights[tests.findIndex((test) => test(term))]?.[1] ?? theta;
  const least = Math.min(0.5, ...system.terms.map(weightOf));
  return controlled(system, control, () =>
    additiveMethod(system, {
      parts: [
        { system: system.part((term) => 1 - weightOf(term)), tableau: IMEX_PAIRS.euler.explicit },
        { system: system.part(weightOf, lags), tableau: IMEX_PAIRS.euler.implicit, lags: lags !== false },
      ],
      order: !lags && system.terms.every((term) => weightOf(term) === 0.5) ? 2 : 1,
      explicitPart: system.part((term) => Number(weightOf(term) < 0.5)),
      amplification: (re, im) =>
        Math.hypot(1 + (1 - least) * re, (1 - least) * im) / Math.hypot(1 - least * re, least * im),
      solver,
      control,
    }),
  );
}

/**
 * Backward Euler: first order, and it damps every decaying mode at any step size.
 * @example backwardEuler({ dt: 0.01 })
 */
export function backwardEuler(options: BackwardEulerOptions = {}): TimeScheme {
  return madeBy(
    "backwardEuler",
    [options],
    scheme("backwardEuler()", "backward Euler", 1, options, ["reactions", "levels"]),
  );
}

/**
 * Crank-Nicolson: second order and stable at any step size, but long steps leave rough data ringing.
 * @example crankNicolson({ dt: 0.01 })
 */
export function crankNicolson(options: ImplicitOptions = {}): TimeScheme {
  return madeBy("crankNicolson", [options], scheme("crankNicolson()", "Crank-Nicolson", 0.5, options, []));
}

/**
 * The theta method, which takes each term as a weighted mean of its old and new values.
 * @example thetaMethod({ dt: 0.01, theta: 0.5, weights: { reaction: 0 } })
 */
export function thetaMethod(options: ThetaOptions = {}): TimeScheme {
  const theta = options?.theta ?? 0.5;
  return madeBy(
    "thetaMethod",
    [options],
    scheme("thetaMethod()", `theta method, θ = ${theta}`, theta, options, [
      "theta",
      "weights",
      "reactions",
      "levels",
    ]),
  );
}
