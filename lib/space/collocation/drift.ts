// Which first derivative carries a field, under a basis that has several.
import { type BalanceLaw, withTerms } from "../../equation/balance.js";
import { partial } from "../../equation/differentiate.js";
import { abs, add, type Expr, less, multiply, select, ZERO } from "../../equation/expression.js";
import { substitute } from "../../equation/traverse.js";
import type { Collocation } from "./collocation.js";
import { expandedRate } from "./walls.js";

/** Central drift keeps its accurate closures below this cell Péclet number. They turn unstable near 10. */
const MOST_PECLET = 4;

/** A law's lowered rate, in which the slopes of its own field that drift holds are those that suit the flow. */
export function rateWithDrift(collocation: Collocation, law: BalanceLaw, field: number): Expr {
  const { scope, points, method, lower } = collocation;
  const [spreading, carrying] = [true, false].map((isDiffusive) => {
    const terms = law.terms.filter(({ slot }) => (slot === "diffusive") === isDiffusive);
    return lower(expandedRate(withTerms(law, terms, scope.axes.length), scope));
  });
  const slopes = points.axes.map(({ periodic, spacing }, axis): [Expr, Expr] => {
    const slope = collocation.derivativeOf(field, axis, 1);
    const against = partial(carrying, slope);
    if (against === ZERO) return [slope, slope];
    const variant = collocation.derivativeOf.bind(collocation, field, axis, 1);
    // A steady equation of the first order on a line is integrated from its condition, however it is written.
    const hasDirection = law.mass !== ZERO || scope.axes.length > 1 || periodic || spreading !== ZERO;
    if (method.localDrift === "upwind" && hasDirection)
      return [slope, select(less(against, 0), variant("up"), variant("down"))];
    if (periodic) return [slope, slope];
    const diffusivity = partial(add(spreading, carrying), collocation.derivativeOf(field, axis, 2));
    const isGentle =
      diffusivity === ZERO ? ZERO : less(multiply(abs(against), spacing / MOST_PECLET), diffusivity);
    return [slope, select(isGentle, slope, variant("cautious"))];
  });
  return add(spreading, substitute(carrying, slopes));
}
