import type { SolverChoice } from "../algebra/solvers.js";
import { InputError } from "../common/errors.js";
import { oneOf } from "../common/options.js";
import { madeBy } from "../common/recipe.js";
import { type Levels, readLevels } from "../equation/levels.js";
import type { SemiDiscreteSystem } from "../space/system.js";
import { additiveMethod, type AdditiveSetting } from "./additive.js";
import { controlled, type ImplicitOptions, readImplicit } from "./control.js";
import type { Stepper, TimeScheme } from "./stepper.js";
import { PEACEMAN_RACHFORD } from "./tableaux.js";
import { copier } from "./vectors.js";

const FIRST_SHARES = { both: 0.5, first: 1, second: 0 };

/** What {@link adi} takes. */
export interface AdiOptions extends ImplicitOptions {
  /** The axis whose half step takes implicitly the terms that belong to no axis, such as reactions. Default: `"both"`, half each. */
  sources?: "both" | "first" | "second";
  /**
   * `"lagged"` makes reactions linear, at first order: gains are taken at the old values, and losses as their old
   * rate times the unknown. Each half step is then one linear solve. Default: `"implicit"`.
   */
  reactions?: "implicit" | "lagged";
  /**
   * Takes the fields that do not move out of the half steps, and advances them afterwards by one Euler step each, in
   * the order of their equations. For a term, chosen by a piece of its text, it says at which time level to read
   * fields and definitions: `{ "k*c*u": { c: "half", u: "old" } }`. What is not named is `"new"`. First order.
   */
  levels?: Readonly<Record<string, Readonly<Record<string, "old" | "half" | "new">>>>;
}

interface AdiScheme extends TimeScheme {
  readonly solver: SolverChoice;
  readonly firstShare: number;
  readonly lags: boolean;
  readonly levels?: Levels;
}

/** The fields that sit out the half steps, and what advances them once both are done. */
function restingFields(
  system: SemiDiscreteSystem,
  levels: Levels | undefined,
): { fields: readonly string[] } & Pick<AdditiveSetting, "afterStage"> {
  if (!levels) return { fields: [] };
  if (!system.resting)
    throw new InputError(
      "This space scheme cannot step fields at chosen time levels. finiteVolume() and finiteDifference() can.",
    );
  const { fields, step } = system.resting(levels);
  const half = system.createVector();
  const copy = copier(system);
  return {
    fields,
    afterStage: (stage, state, from, t, dt) =>
      void (stage === 1 ? copy([state, half], []) : step([state, from, half], [t + dt, dt])),
  };
}

/** Builds the Peaceman-Rachford stepper. */
export function adiStepper(
  { solver, control, firstShare, lags, levels }: AdiScheme,
  system: SemiDiscreteSystem,
): Stepper {
  if (system.isUnstructured)
    throw new InputError(
      "adi() needs grid lines, which elements and splines do not have. Use crankNicolson() or imex(), or finiteDifference() on a grid.",
    );
  if (system.dimensions !== 2)
    throw new InputError(
      "adi() alternates between the two axes of a 2D grid. On this mesh, use crankNicolson().",
    );
  const { fields: resting, afterStage } = restingFields(system, levels);
  const parts = PEACEMAN_RACHFORD.map((tableau, axis) => {
    const sourceShare = Math.abs(axis - firstShare);
    return {
      tableau,
      lags: lags && sourceShare > 0,
      system: system.part((term) => {
        if (resting.includes(term.field)) return 0;
        return term.slot === "source" ? sourceShare : Number(term.axis === axis);
      }, lags),
    };
  });
  return controlled(system, control, () =>
    additiveMethod(system, {
      parts,
      afterStage,
      order: lags || levels ? 1 : 2,
      explicitPart: system.part(() => 0),
      amplification: () => 1,
      solver,
      control,
    }),
  );
}

/**
 * The alternating-direction method of Peaceman and Rachford, for 2D grids: second order, and each half step is
 * implicit along one axis only.
 * @example adi({ dt: 0.01 })
 */
export function adi(options: AdiOptions = {}): TimeScheme {
  const common = readImplicit("adi()", options, ["sources", "reactions", "levels"]);
  const firstShare = FIRST_SHARES[oneOf("sources", options.sources ?? "both", ["both", "first", "second"])];
  const lags = oneOf("reactions", options.reactions ?? "implicit", ["implicit", "lagged"]) === "lagged";
  const levels = options.levels === undefined ? undefined : readLevels(options.levels);
  const description = `Peaceman-Rachford ADI${lags ? " with lagged reactions" : ""}`;
  const scheme: AdiScheme = { ...common, method: "adi", description, firstShare, lags, levels };
  return madeBy("adi", [options], scheme);
}
