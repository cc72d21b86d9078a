// Only Newton's method keeps bounds, so every state that a step accepts must come straight from it.
import { InputError, listOf } from "../common/errors.js";
import type { SemiDiscreteSystem } from "../space/system.js";
import type { TimeScheme } from "./stepper.js";

/** The methods whose steps can end in a solve for all fields, and those that solve only for the constraints. */
const IMPLICIT = ["automatic", "bdf", "imex", "steady", "theta"];
const EXPLICIT = ["adams", "rungeKutta", "rkc"];

/** The refusal of a scheme that cannot keep bounds. */
export function cannotKeep(what: string, fields: readonly string[]): InputError {
  return new InputError(
    `${what} cannot keep the bounds on ${listOf(fields)}. Leave time out, or use backwardEuler(), crankNicolson() or bdf().`,
  );
}

/** Refuses a method that could end a step outside a system's bounds. */
export function checkKeepsBounds(
  { method, description }: TimeScheme,
  { bounded, fields }: SemiDiscreteSystem,
): void {
  if (!bounded || IMPLICIT.includes(method) || (bounded.evolving.length === 0 && EXPLICIT.includes(method)))
    return;
  throw cannotKeep(
    `The time scheme (${description})`,
    bounded.fields.map((field) => fields[field]),
  );
}
