// A fourth-order problem written as two of the second order, such as flow in vorticity and stream function.
import { listOf } from "../common/errors.js";
import { type BalanceLaw, totalFlux } from "./balance.js";
import type { Condition } from "./conditions.js";
import { variable } from "./expression.js";
import { orderIn } from "./problem.js";
import { errorAt } from "./syntax.js";

/** The order of the highest derivative of a field in a law; -1 if it is absent. */
export function orderOf({ fluxes, source }: BalanceLaw, field: string): number {
  const own = variable("field", field);
  const inFlux = Math.max(...fluxes.map((flux) => orderIn(totalFlux(flux), own)));
  return Math.max(orderIn(source, own), inFlux < 0 ? -1 : inFlux + 1);
}

/** The diffusing fields that are sources of a diffusing field, and so could meet a second condition on it. */
export function partnersOf(laws: readonly BalanceLaw[], field: string): string[] {
  const diffuses = (law: BalanceLaw): boolean => orderOf(law, law.field) === 2;
  const own = laws.find((law) => law.field === field) as BalanceLaw;
  if (!diffuses(own)) return [];
  return laws.filter((law) => diffuses(law) && orderOf(own, law.field) === 0).map((law) => law.field);
}

/**
 * Hands the slope condition of each field that also has a value to its partner, whose wall value must then meet it.
 * @param shared The conditions of `all`, which settle a choice between partners.
 */
export function lendConditions(
  laws: readonly BalanceLaw[],
  stated: ReadonlyMap<string, Condition>,
  shared: ReadonlyMap<string, Condition> = new Map(),
): Map<string, Condition> {
  const result = new Map(stated);
  for (const [field, { second, ...first }] of stated) {
    const partners = partnersOf(laws, field);
    if (!second || partners.length === 0) continue;
    const [value, slope] = first.kind === "value" ? [first, second] : [second, first];
    if (value.kind !== "value" || slope.kind === "value")
      throw errorAt(
        second.span,
        `${field} already has the condition "${first.span.text}" on this boundary. It takes two only if one is a value and the other a slope. Remove one.`,
      );
    const free = partners.filter((name) => !result.has(name));
    const left =
      free.length > 1 ? free.filter((name) => !shared.has(name) || shared.get(name)?.lender) : free;
    if (free.length === 0)
      throw errorAt(
        second.span,
        `${field} already has the condition "${first.span.text}" on this boundary, and takes a second only if ${listOf(partners, "or")} has none. Remove one.`,
      );
    if (left.length !== 1)
      throw errorAt(
        second.span,
        `A second condition on ${field} takes the place of one on ${listOf(free, "or")}. State the conditions of all but one of those.`,
      );
    result.set(field, value).set(left[0], { ...slope, field: left[0], kind: "value", lender: field });
  }
  return result;
}

/** Refuses lent conditions on a wall if the scheme cannot meet them, or the lender has lost its value there. */
export function checkLent(conditions: ReadonlyMap<string, Condition>, wall: string, canLend: boolean): void {
  for (const { field, lender, span } of conditions.values()) {
    if (lender && !canLend)
      throw errorAt(
        span,
        `This scheme cannot take two conditions on ${lender} and none on ${field}. finiteVolume(), finiteDifference({ order: 2 }) and compactDifference() can, on a grid with no mask.`,
      );
    if (lender && conditions.get(lender)?.kind !== "value")
      throw errorAt(
        (conditions.get(lender) as Condition).span,
        `This replaces both conditions that "all" gives ${lender}. State on ${wall} its value too, or a condition on ${field}.`,
      );
  }
}
