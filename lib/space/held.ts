import type { BalanceLaw } from "../equation/balance.js";
import type { Discretization } from "./discretization.js";
import type { Held } from "./system.js";

/** The constraints that a model's multipliers hold, if it has any. */
export function heldBy(laws: readonly BalanceLaw[], measure: Discretization["measure"]): Held | undefined {
  const holding = laws.filter(({ held }) => held);
  if (holding.length === 0) return undefined;
  return {
    multipliers: holding.map((law) => laws.indexOf(law)),
    texts: holding.map(({ span }) => span.text),
    misses: measure(holding.flatMap(({ held }) => held?.residual ?? [])),
  };
}
