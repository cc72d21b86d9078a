// Reading the factors of a term at different time levels of a step.
import { InputError } from "../common/errors.js";
import { entriesOf, oneOf } from "../common/options.js";
import type { BalanceLaw, Term } from "./balance.js";
import { type Expr, hasRole, TIME, variable } from "./expression.js";
import { parseExpression } from "./parse.js";
import type { Scope } from "./scope.js";
import { errorAt, type Syntax } from "./syntax.js";
import { lagged, readSelection, type Selection, selector } from "./terms.js";
import { contains, nodesOf, rewriter } from "./traverse.js";

const LEVELS = ["old", "half", "new"] as const;
type Level = (typeof LEVELS)[number];

/** For some terms, the level of each named factor. Plain data. */
export type Levels = readonly {
  readonly terms: Selection;
  readonly factors: readonly (readonly [Syntax, Level])[];
}[];

/** What reactions read at the start of a step: nothing, what Patankar's rule picks, or chosen factors. */
export type Lags = boolean | Levels;

/** Stands for a field, or the time `t`, at a level other than the new one. */
export const atLevel = (name: string, level: Exclude<Level, "new">): Expr =>
  variable("unknown", `${level} ${name}`);

/** Checks and parses what the user gives as levels. */
export function readLevels(
  given: Readonly<Record<string, Readonly<Record<string, string>>>>,
  allowed: readonly Level[] = LEVELS,
): Levels {
  return entriesOf("levels", given).map(([terms, factors]) => ({
    terms: readSelection("levels", terms),
    factors: entriesOf(`The levels of ${terms}`, factors).map(
      ([factor, level]) =>
        [
          parseExpression(factor, "levels"),
          oneOf(`The level of ${factor}`, level as Level, allowed),
        ] as const,
    ),
  }));
}

function moved(expr: Expr, level: Level): Expr {
  if (level === "new") return expr;
  return rewriter((node) =>
    hasRole(node, "field") ? atLevel(node.name, level) : node === TIME ? atLevel("t", level) : undefined,
  )(expr);
}

/** What rewrites each of some terms by the first entry that names it. A definition wins over the fields inside it. */
export function leveller(
  levels: Levels,
  scope: Scope,
  terms: readonly Term[],
  whose = "of a field that does not move",
): (term: Term) => Expr {
  const entries = levels.map((entry) => {
    const selects = selector(entry.terms, scope, terms, whose);
    const factors = entry.factors.map(([syntax, level]) => {
      const factor = scope.scalar(syntax);
      if (terms.some((term) => selects(term) && contains(term.expr, factor)))
        return [factor, moved(factor, level)] as const;
      throw errorAt(syntax.span, "The chosen terms do not hold this. Name a field or a definition in them.");
    });
    return { selects, factors: new Map(factors) };
  });
  return (term) => {
    const factors = entries.find(({ selects }) => selects(term))?.factors;
    return rewriter((node) => factors?.get(node))(term.expr);
  };
}

/** What rewrites each reaction among some terms, so that its lagged factors read the previous state. */
export function lagger(
  lags: Lags,
  scope: Scope,
  terms: readonly Term[],
): (reaction: Term, law: BalanceLaw) => Expr {
  if (typeof lags === "boolean") return ({ expr }, law) => (lags ? lagged(law, expr) : expr);
  const reactions = terms.filter(({ kind }) => kind === "reaction");
  const levelled = leveller(lags, scope, reactions, "among the reactions");
  const previous = new Map(scope.fields.map((name) => [atLevel(name, "old"), variable("previous", name)]));
  const isOutOfReach = (node: Expr): boolean =>
    node === atLevel("t", "old") ||
    (node.kind !== "operation" &&
      node.args.length > 0 &&
      nodesOf(node.args).some((inner) => previous.has(inner)));
  return (reaction) => {
    const expr = levelled(reaction);
    if (nodesOf([expr]).some(isOutOfReach))
      throw new InputError(
        "levels can read a field's old value only at the same point: not t, a uniform unknown, or a field inside a reduction. To take the whole term at the old time, give it the weight 0 in thetaMethod({ weights }).",
      );
    return rewriter((node) => previous.get(node))(expr);
  };
}
