import { InputError } from "../../common/errors.js";
import { checkOptions, oneOf } from "../../common/options.js";
import { madeBy } from "../../common/recipe.js";
import type { SpaceScheme } from "../discretization.js";

/** What {@link finiteDifference} takes. */
export interface FiniteDifferenceOptions {
  /** The order of the stencils: 2 (default), 4 or 6. */
  order?: number;
  /**
   * How the first derivatives that carry a field are taken.
   * - `"central"` (default).
   * - `"upwind"`: biased against the flow, one order lower: 1, 3 or 5.
   * - `"wide"`: at order 2, central differences of fluxes formed on the nodes rather than between them.
   */
  drift?: "central" | "upwind" | "wide";
  /**
   * How a boundary condition on a slope or a flux is held.
   * - `"centred"` (default): the equation holds on the wall too, and the scheme keeps its order.
   * - `"oneSided"`: at order 2, the condition takes the equation's place at the wall node, with the difference to
   *   the next node as the slope. This is of first order, and does not conserve the trapezoid sum.
   */
  walls?: "centred" | "oneSided";
}

/** The settings of a finite-difference scheme. */
export interface FiniteDifferenceScheme extends SpaceScheme, Required<FiniteDifferenceOptions> {
  readonly method: "finiteDifference";
}

/**
 * Finite differences on the nodes of a grid, walls included. Order 2 is in flux form, so it conserves the
 * trapezoid sum to round-off; orders 4 and 6 expand products first, and conserve to their order.
 * @example finiteDifference({ order: 4 })
 */
export function finiteDifference(options: FiniteDifferenceOptions = {}): SpaceScheme {
  checkOptions("finiteDifference()", options, ["order", "drift", "walls"]);
  const order = oneOf("order", options.order ?? 2, [2, 4, 6]);
  const drift = oneOf("drift", options.drift ?? "central", ["central", "upwind", "wide"] as const);
  if (drift === "wide" && order !== 2)
    throw new InputError(
      `drift: "wide" is a stencil of order 2, not ${order}. Leave one of the two options out.`,
    );
  const walls = oneOf("walls", options.walls ?? "centred", ["centred", "oneSided"] as const);
  if (walls === "oneSided" && order !== 2)
    throw new InputError(
      `walls: "oneSided" is of first order, which would waste stencils of order ${order}. Leave one of the two options out.`,
    );
  const description = `finite differences of order ${order}, ${drift} drift${walls === "oneSided" ? ", one-sided walls" : ""}`;
  const scheme: FiniteDifferenceScheme = {
    kind: "space",
    method: "finiteDifference",
    description,
    order,
    drift,
    walls,
  };
  return madeBy("finiteDifference", [options], scheme);
}
