import type { SolverChoice } from "../algebra/solvers.js";
import { InputError } from "../common/errors.js";
import type { SemiDiscreteSystem } from "../space/system.js";
import { additiveMethod } from "./additive.js";
import { controlled, type ImplicitOptions, readImplicit } from "./control.js";
import type { Stepper, TimeScheme } from "./stepper.js";
import { PEACEMAN_RACHFORD } from "./tableaux.js";

/** Builds the Peaceman-Rachford stepper. Terms that belong to no axis are shared equally between the two. */
export function adiStepper(
  { solver, control }: TimeScheme & { solver: SolverChoice },
  system: SemiDiscreteSystem,
): Stepper {
  if (system.dimensions !== 2)
    throw new InputError(
      "adi() alternates between the two axes of a 2D grid. On this mesh, use crankNicolson().",
    );
  const parts = PEACEMAN_RACHFORD.map((tableau, axis) => ({
    tableau,
    system: system.part((term) => (term.slot === "source" ? 0.5 : Number(term.axis === axis))),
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
export function adi(options: ImplicitOptions = {}): TimeScheme {
  return { ...readImplicit("adi()", options), method: "adi", description: "Peaceman-Rachford ADI" };
}
