import { checkOptions, oneOf } from "../../common/options.js";
import { madeBy } from "../../common/recipe.js";
import type { SpaceScheme } from "../discretization.js";

/** What {@link compactDifference} takes. */
export interface CompactOptions {
  /**
   * How drift is taken: `"central"` (default) is of sixth order and damps nothing; `"upwind"` is of fifth order, and
   * damps the shortest waves.
   */
  drift?: "central" | "upwind";
}

/** The settings of a compact scheme. */
export interface CompactScheme extends SpaceScheme, Required<CompactOptions> {}

/**
 * Combined compact differences on the nodes of a grid. The first and second derivatives along a line are solved for
 * together, from three-point formulas of sixth order. It conserves only to its order, and keeps no signs.
 * @example compactDifference({ drift: "upwind" })
 */
export function compactDifference(options: CompactOptions = {}): SpaceScheme {
  checkOptions("compactDifference()", options, ["drift"]);
  const drift = oneOf("drift", options.drift ?? "central", ["central", "upwind"] as const);
  const scheme: CompactScheme = {
    kind: "space",
    method: "compactDifference",
    description: `combined compact differences, ${drift} drift`,
    drift,
  };
  return madeBy("compactDifference", [options], scheme);
}
