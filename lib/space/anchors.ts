import { type BalanceLaw, totalFlux } from "../equation/balance.js";
import { expandDerivatives, partial } from "../equation/differentiate.js";
import { derivative, type Expr, multiply, sum, variable, ZERO } from "../equation/expression.js";
import { nodesOf } from "../equation/traverse.js";

/** Whether adding a constant to a field changes a law, directly or through a reduction. */
function feelsLevelOf(law: BalanceLaw, field: string, axes: readonly string[]): boolean {
  const moving = axes.flatMap((axis, k): Expr[] => [
    derivative(totalFlux(law.fluxes[k]), axis),
    multiply(law.velocity[k], derivative(variable("field", law.field), axis)),
  ]);
  const whole = expandDerivatives(sum([law.source, ...moving]));
  const reduced = nodesOf([whole]).flatMap((node) => (node.kind === "nonlocal" ? [node.args[0]] : []));
  return [whole, ...reduced].some((expr) => partial(expr, variable("field", field)) !== ZERO);
}

/**
 * Whether the constraints fix the level of a field, though its own may hold only derivatives of it: the level feeds
 * back on that equation, as in laplace(u) = m with mean(u) = 1, or in laplace(u) = n with n = exp(u).
 */
export function isAnchored(own: BalanceLaw, laws: readonly BalanceLaw[], axes: readonly string[]): boolean {
  const constraints = laws.filter(({ mass }) => mass === ZERO);
  const feeling = ({ field }: BalanceLaw): BalanceLaw[] =>
    constraints.filter((law) => feelsLevelOf(law, field, axes));
  const reached = new Set(feeling(own));
  for (const law of reached) for (const next of feeling(law)) reached.add(next);
  return reached.has(own);
}
