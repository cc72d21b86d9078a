import type { SolverChoice } from "../algebra/solvers.js";
import { InputError } from "../common/errors.js";
import { oneOf } from "../common/options.js";
import type { SemiDiscreteSystem } from "../space/system.js";
import { additiveMethod } from "./additive.js";
import { controlled, type ImplicitOptions, readImplicit } from "./control.js";
import type { Stepper, TimeScheme } from "./stepper.js";
import { PEACEMAN_RACHFORD } from "./tableaux.js";

const FIRST_SHARES = { both: 0.5, first: 1, second: 0 };

/** What {@link adi} takes. */
export interface AdiOptions extends ImplicitOptions {
  /** The axis whose half step takes implicitly the terms that belong to no axis, such as reactions. Default: `"both"`, half each. */
  sources?: "both" | "first" | "second";
}

interface AdiScheme extends TimeScheme {
  readonly solver: SolverChoice;
  readonly firstShare: number;
}

/** Builds the Peaceman-Rachford stepper. */
export function adiStepper({ solver, control, firstShare }: AdiScheme, system: SemiDiscreteSystem): Stepper {
  if (system.dimensions !== 2)
    throw new InputError(
      "adi() alternates between the two axes of a 2D grid. On this mesh, use crankNicolson().",
    );
  const parts = PEACEMAN_RACHFORD.map((tableau, axis) => ({
    tableau,
    system: system.part((term) =>
      term.slot === "source" ? Math.abs(axis - firstShare) : Number(term.axis === axis),
    ),
  }));
  return controlled(system, control, () =>
    additiveMethod(system, {
      parts,
      order: 2,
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
  const common = readImplicit("adi()", options, ["sources"]);
  const firstShare = FIRST_SHARES[oneOf("sources", options.sources ?? "both", ["both", "first", "second"])];
  const scheme: AdiScheme = { ...common, method: "adi", description: "Peaceman-Rachford ADI", firstShare };
  return scheme;
}
