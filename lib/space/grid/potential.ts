// Drift down a potential, as in div(f*grad(V + convolve(W, f) + log(f))). The velocity at a face is the difference of the
// whole potential, diffusion included, so a state on which that is constant stays at rest to round-off.
import {
  type BalanceLaw,
  balanceLaw,
  isSpaceDerivative,
  type Term,
  withTerms,
} from "../../equation/balance.js";
import { isSmoothFormula, linearParts } from "../../equation/differentiate.js";
import {
  add,
  derivative,
  divide,
  type Expr,
  isOperation,
  multiply,
  subtract,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { isPartial } from "../../equation/partial-nonlocal.js";
import { contains, localNodesOf, rewriter, substitute } from "../../equation/traverse.js";
import type { Stencils } from "./stencils.js";

/** Whether a node is the slope of something that is nonlocal or holds the logarithm of a field. */
function isPotentialSlope(node: Expr, own: Expr): boolean {
  if (!isSpaceDerivative(node)) return false;
  const parts = localNodesOf(node.args[0]);
  return (
    !parts.some(isSpaceDerivative) &&
    parts.some((part) => isPartial(part) || (isOperation(part, "log") && contains(part, own)))
  );
}

/** A term with the smooth formulas in its potentials differenced like the rest, where they would be differentiated. */
function differenced(written: Expr, own: Expr, stencils: Stencils): Expr {
  return rewriter((node) => {
    if (node.kind === "nonlocal") return node;
    if (node.kind !== "derivative" || node.curvature || !isPotentialSlope(node, own)) return undefined;
    const [x, spacing] = [
      variable("axis", node.along),
      stencils.spacing(stencils.scope.axes.indexOf(node.along)),
    ];
    const slopeOf = (part: Expr): Expr => {
      if (!isSmoothFormula(part)) return derivative(part, node.along);
      const [behind, ahead] = [-0.5, 0.5].map((side) => substitute(part, [[x, add(x, side * spacing)]]));
      return divide(subtract(ahead, behind), spacing);
    };
    return sum(linearParts(node.args[0]).map(([weight, part]) => multiply(weight, slopeOf(part))));
  })(written);
}

/** A diffusive flux that vanishes with the field, as a drift whose velocity holds the field. Others stay as they are. */
function asDrift(term: Term, own: Expr): Term {
  if (term.slot !== "diffusive") return term;
  const inPotential = [[own, variable("potential", term.field)]] as const;
  const expr = rewriter((node) =>
    isSpaceDerivative(node) || node.kind === "nonlocal" ? substitute(node, inPotential) : undefined,
  )(term.expr);
  return substitute(expr, [[own, ZERO]]) === ZERO ? { ...term, slot: "drift", expr } : term;
}

/** A law in which all that a potential drives is drift, for a scheme with fluxes through faces. */
export function withPotentialDrift(law: BalanceLaw, stencils: Stencils): BalanceLaw {
  const own = variable("field", law.field);
  const isDriven = ({ slot, written }: Term): boolean =>
    (slot === "drift" || slot === "diffusive") &&
    localNodesOf(written).some((node) => isPotentialSlope(node, own));
  const driven = law.terms.filter(isDriven);
  if (driven.length === 0 || stencils.layout.points.order > 2) return law;
  const rewritten = [...new Set(driven.map(({ written }) => written))].flatMap((written) => {
    const [once, terms] = [written, differenced(written, own, stencils)].map(
      (right) => balanceLaw(stencils.scope, law, right).terms,
    );
    // A term may be written twice, and a part of an equation has weighed its pieces by their kind.
    const weightOf = ({ kind }: Term): number =>
      driven.reduce(
        (total, term) => total + (term.written === written && term.kind === kind ? (term.weight ?? 1) : 0),
        0,
      ) / (once.filter((term) => term.kind === kind).length || 1);
    return terms.map((term) => asDrift({ ...term, expr: multiply(weightOf(term), term.expr) }, own));
  });
  return withTerms(law, [...law.terms.filter((term) => !isDriven(term)), ...rewritten], law.fluxes.length);
}
