import { type BalanceLaw, differentiates, isSpaceDerivative, type Term, withTerms } from "./balance.js";
import { type Expr, hasRole, variable } from "./expression.js";
import { lagged } from "./terms.js";
import { rewriter } from "./traverse.js";

/** Picard's linear form of a law: its coefficients are read from the last iterate. */
export function withFrozenCoefficients(law: BalanceLaw): BalanceLaw {
  const own = variable("field", law.field);
  const freeze = rewriter((node) =>
    hasRole(node, "field")
      ? variable("previous", node.name)
      : isSpaceDerivative(node) || node.kind === "nonlocal"
        ? node
        : undefined,
  );
  const linear = ({ kind, slot, expr }: Term): Expr =>
    kind === "reaction"
      ? lagged(law, expr)
      : slot === "velocity" || differentiates(expr, own)
        ? freeze(expr)
        : expr;
  return withTerms(
    law,
    law.terms.map((term) => ({ ...term, expr: linear(term) })),
    law.fluxes.length,
  );
}
