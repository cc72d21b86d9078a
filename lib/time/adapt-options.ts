import { checkOptions, flag, optional, positiveNumber, wholeNumber } from "../common/options.js";
import type { Fineness } from "../space/elements/lagrangian/remesh.js";
import { checkTolerance } from "./control.js";

/** How the mesh follows the solution. Tolerances are root mean squares over the domain, relative to the field's largest value. */
export interface AdaptOptions {
  /** The error in space that the indicators may add up to over a run. Default: 1e-2. */
  tolerance?: number;
  /** The same for what merging cells loses, and for the start. Default: half of `tolerance`. */
  coarsening?: number;
  /** The least width of a cell. Default: 1e-6 of the domain's in 1D, and 1e-3 of it in 2D. */
  smallest?: number;
  /** About how many cells there may be. Default: 200,000. */
  mostCells?: number;
  /**
   * Whether the residual's weight is h²/(π² diffusivity), capped at the time in which steps cross the cell. With
   * `false` it is the textbook's h²/diffusivity, which needs diffusion everywhere, and far overstates the error where there is little. Default: `true`.
   */
  capped?: boolean;
}

/** Checks the option `adapt`. */
export function readAdapt(given: boolean | AdaptOptions | undefined): Fineness | undefined {
  if (given === undefined || given === false) return undefined;
  const options = given === true ? {} : given;
  checkOptions("adapt", options, ["tolerance", "coarsening", "smallest", "mostCells", "capped"]);
  const tolerance = checkTolerance("adapt.tolerance", options.tolerance ?? 1e-2);
  return {
    tolerance,
    coarsening: optional(checkTolerance, "adapt.coarsening", options.coarsening) ?? tolerance / 2,
    smallest: optional(positiveNumber, "adapt.smallest", options.smallest),
    mostCells: wholeNumber("adapt.mostCells", options.mostCells ?? 200_000, 1),
    isCapped: flag("adapt.capped", options.capped ?? true),
  };
}
