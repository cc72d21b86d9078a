import { formatNumber, InputError, listOf } from "../common/errors.js";
import { asList, oneOf, optional, positiveNumber, refuse } from "../common/options.js";
import { madeBy } from "../common/recipe.js";
import type { SpaceScheme } from "../space/discretization.js";
import type { ElementScheme } from "../space/elements/scheme.js";
import { type AdaptOptions, readAdapt } from "./adapt-options.js";
import { type ImplicitOptions, readImplicit } from "./control.js";
import { LAGRANGE_TOLERANCE, type LagrangeScheme } from "./step-search.js";
import { type TimeScheme } from "./stepper.js";
import { crankNicolson } from "./theta.js";
import type { CharacteristicsScheme } from "./traced-steps.js";

/** What {@link characteristics} takes. `solver` is for the carried fields. */
export interface CharacteristicsOptions extends ImplicitOptions {
  /** The fields to carry along the flow. Default: all that drift. */
  fields?: string | readonly string[];
  /**
   * The scheme for the other fields. Without a `dt` or `tolerance` it takes this scheme's, though `bdf()` always
   * controls its error. Default: `crankNicolson()`.
   */
  others?: TimeScheme;
  /**
   * On elements: what the steps of a `tolerance` follow. `"characteristic"` (default) is the change of the field along
   * the flow. `"standard"` is its change at fixed points, which takes far more steps and is there for comparison.
   */
  indicator?: "characteristic" | "standard";
  /** On elements: the first step to try under a `tolerance`. Default: a thousandth of the run. */
  firstDt?: number;
  /**
   * On elements: refines and coarsens the mesh at the start and in every step.
   * @example characteristics({ tolerance: 1e-3, adapt: { tolerance: 1e-3, smallest: 1e-4 } })
   */
  adapt?: boolean | AdaptOptions;
}

/** A time scheme as it runs under a space scheme: on elements, `characteristics` is another method. */
export function schemeUnder(
  time: TimeScheme,
  space: SpaceScheme,
): TimeScheme & Pick<LagrangeScheme, "adapt"> {
  if (time.method !== "characteristics" || space.method !== "elements") return time;
  const { onlyFor, control, indicator, adapt } = time as CharacteristicsScheme;
  const { degree, isContinuous, isLumped, isStabilised } = space as ElementScheme;
  if (degree > 1 || !isContinuous || isLumped || isStabilised || "bounds" in space)
    throw new InputError(
      `characteristics() needs a plain finiteElement() of degree 1, not ${space.description}. bdf() and crankNicolson() can step those.`,
    );
  if (onlyFor.cells.length > 0)
    throw new InputError(
      `On elements, characteristics() steps one field. Leave out ${listOf(onlyFor.cells)}.`,
    );
  return {
    ...time,
    method: "lagrangeGalerkin",
    description: `backward Euler along characteristics${indicator === "standard" ? ", standard indicator" : ""}${adapt ? `, adaptive mesh of tolerance ${formatNumber(adapt.tolerance)}` : ""}`,
    control:
      control.kind === "error" ? { ...control, tolerance: control.tolerance ?? LAGRANGE_TOLERANCE } : control,
  };
}

/**
 * Steps along the flow, in 1D or 2D. It does not keep a field positive.
 *
 * Under `finiteElement()` it is the Lagrange-Galerkin method for one field that drifts, diffuses and reacts: of first
 * order in time, and stable however many cells the flow crosses in a step. There `tolerance` (default: 1e-3) is for the
 * root mean square error of a whole run, relative to the field's largest value, and `adapt` lets the mesh follow.
 *
 * On the cells of `finiteVolume()` it is a conservative method of second order for u_t + div(u*w) = kappa*laplace(u) +
 * source, between closed or periodic walls. It averages the balances over cells traced backward and forward along w, in
 * place of the space scheme's `drift`, and can go unstable once the flow crosses more than 0.6 cells in a step.
 * @example simulate(mesh, model, { space: finiteElement(), time: characteristics({ tolerance: 1e-3, adapt: true }) })
 * @example characteristics({ dt: 0.01, others: adi() })
 */
export function characteristics(options: CharacteristicsOptions = {}): TimeScheme {
  const [forCells, forElements] = [
    ["fields", "others"],
    ["indicator", "firstDt", "adapt"],
  ] as const;
  const common = readImplicit("characteristics()", options, [...forCells, ...forElements]);
  const isGiven = (name: keyof CharacteristicsOptions): boolean => (options[name] ?? false) !== false;
  if (options.dt !== undefined && options.firstDt !== undefined)
    throw new InputError("characteristics() cannot use firstDt with a fixed dt.");
  const { others = crankNicolson() } = options;
  if (others?.kind !== "time") refuse("others", "a time scheme such as crankNicolson()", others);
  if (others.method === "bdf" && others.control.kind === "fixed")
    throw new InputError(
      "The other fields start afresh in every step, which would cut bdf({ dt }) to first order. Give it a tolerance, or use crankNicolson().",
    );
  const fields = options.fields === undefined ? undefined : asList(options.fields);
  if (fields && (fields.length === 0 || fields.some((field) => typeof field !== "string")))
    refuse("fields", "the name of a field, or a list of names", options.fields);
  if (["transform", "cholesky", "cg"].includes(common.solver.solver))
    throw new InputError(
      `The matrices of characteristics() are not symmetric, so solver: "${common.solver.solver}" cannot solve them. Use "auto", "lu" or "bicgstab".`,
    );
  // Comparing a whole step with two halves cannot see an error that the other fields make alike in both.
  if (common.control.kind === "error" && others.control.kind !== "error")
    throw new InputError(
      "With a tolerance, characteristics() needs others without a dt. Give dt to both or to neither.",
    );
  const scheme: CharacteristicsScheme = {
    ...common,
    method: "characteristics",
    description: `conservative characteristics, with ${others.description} for other fields`,
    fields,
    others,
    indicator: oneOf("indicator", options.indicator ?? "characteristic", [
      "characteristic",
      "standard",
    ] as const),
    firstDt: optional(positiveNumber, "firstDt", options.firstDt),
    adapt: readAdapt(options.adapt),
    onlyFor: { cells: forCells.filter(isGiven), elements: forElements.filter(isGiven) },
  };
  return madeBy("characteristics", [options], scheme);
}
