// Choosing some of a model's terms, for schemes that treat them differently.
import { asList, oneOf } from "../common/options.js";
import { type BalanceLaw, isSpaceDerivative, type Term, termsOf } from "./balance.js";
import {
  apply,
  divide,
  type Expr,
  isOperation,
  less,
  multiply,
  ONE,
  select,
  sum,
  variable,
  ZERO,
} from "./expression.js";
import { parseExpression } from "./parse.js";
import type { Scope } from "./scope.js";
import { errorAt, type Syntax } from "./syntax.js";
import { contains, localNodesOf, rewriter } from "./traverse.js";

const KINDS = ["all", "diffusion", "drift", "reaction"];

/** Kinds of term by name, terms by a piece of their text, and those that act along an axis. Plain data. */
export type Selection = readonly (string | Syntax | { readonly kind: "axis"; readonly name: string })[];

/** Checks and parses what the user gives as a choice of terms. */
export function readSelection(label: string, given: string | readonly string[]): Selection {
  return asList(given).map((text) => (KINDS.includes(text) ? text : parseExpression(text, label)));
}

/** The test for the terms that a selection names. Text that matches no term is refused. */
export function selector(
  selection: Selection,
  scope: Scope,
  terms: readonly Term[],
  whose = "of the model",
): (term: Term) => boolean {
  const tests = selection.map((item): ((term: Term) => boolean) => {
    if (typeof item === "string") return ({ kind }) => item === "all" || item === kind;
    if (item.kind === "axis") {
      const chosen = scope.axes.indexOf(oneOf("A part's axis", item.name, scope.axes));
      return ({ axis }) => axis === chosen;
    }
    if (
      item.kind === "name" &&
      !scope.fields.includes(item.name) &&
      !scope.model.definitions.has(item.name) &&
      !scope.model.parameters.has(item.name) &&
      !item.name.includes("_")
    ) {
      throw errorAt(
        item.span,
        'Choose terms by kind ("diffusion", "drift", "reaction" or "all"), or by a piece of their text.',
      );
    }
    const pieces = termsOf(scope.scalar(item), isSpaceDerivative).map((piece) =>
      isOperation(piece, "negate") ? piece.args[0] : piece,
    );
    const test = ({ written }: Term): boolean => pieces.some((piece) => contains(written, piece));
    if (!terms.some(test))
      throw errorAt(item.span, `No term ${whose} holds this. Write it as it stands in the equation.`);
    return test;
  });
  return (term) => tests.some((test) => test(term));
}

/**
 * A reaction that is linear in the new values (Patankar's rule): gains are taken at the old values, and losses as
 * their old rate times the new value, so that no step can make a field negative.
 */
export function lagged({ field }: BalanceLaw, reaction: Expr): Expr {
  if (localNodesOf(reaction).some(isSpaceDerivative)) return reaction;
  const own = variable("field", field);
  const old = rewriter((node) =>
    node.kind === "variable" && node.role === "field"
      ? variable("previous", node.name)
      : node.kind === "nonlocal"
        ? node
        : undefined,
  );
  const rateOf = (term: Expr): Expr => {
    const [a, b] = term.args;
    if (term === own) return ONE;
    if (isOperation(term, "negate")) return multiply(-1, rateOf(a));
    if (isOperation(term, "divide")) return divide(rateOf(a), b);
    if (isOperation(term, "pow") && a === own && b.kind === "constant" && b.value >= 1)
      return apply("pow", own, b.value - 1);
    if (isOperation(term, "multiply"))
      return rateOf(a) === ZERO ? multiply(a, rateOf(b)) : multiply(rateOf(a), b);
    return ZERO;
  };
  return sum(
    termsOf(reaction, (node) => node === own).map((term) =>
      select(less(old(rateOf(term)), 0), multiply(old(rateOf(term)), own), old(term)),
    ),
  );
}

/** A law's terms times their weights, without those that vanish. */
export function weighedTerms(
  law: BalanceLaw,
  weigh: (term: Term) => number,
  lag: (reaction: Term, law: BalanceLaw) => Expr,
): Term[] {
  const weighed = (term: Term): Expr =>
    multiply(weigh(term), term.kind === "reaction" ? lag(term, law) : term.expr);
  return law.terms
    .map((term) => ({ ...term, expr: weighed(term), weight: (term.weight ?? 1) * weigh(term) }))
    .filter(({ expr }) => expr !== ZERO);
}
