// Reading the factors of a term at different time levels of a step.
import { entriesOf, oneOf } from "../common/options.js";
import type { Term } from "./balance.js";
import { type Expr, hasRole, TIME, variable } from "./expression.js";
import { parseExpression } from "./parse.js";
import type { Scope } from "./scope.js";
import { errorAt, type Syntax } from "./syntax.js";
import { readSelection, type Selection, selector } from "./terms.js";
import { contains, rewriter } from "./traverse.js";

const LEVELS = ["old", "half", "new"] as const;
type Level = (typeof LEVELS)[number];

/** For some terms, the level of each named factor. Plain data. */
export type Levels = readonly {
  readonly terms: Selection;
  readonly factors: readonly (readonly [Syntax, Level])[];
}[];

/** Stands for a field, or the time `t`, at a level other than the new one. */
export const atLevel = (name: string, level: Exclude<Level, "new">): Expr =>
  variable("unknown", `${level} ${name}`);

/** Checks and parses what the user gives as levels. */
export function readLevels(given: Readonly<Record<string, Readonly<Record<string, string>>>>): Levels {
  return entriesOf("levels", given).map(([terms, factors]) => ({
    terms: readSelection("levels", terms),
    factors: entriesOf(`The levels of ${terms}`, factors).map(
      ([factor, level]) =>
        [parseExpression(factor, "levels"), oneOf(`The level of ${factor}`, level as Level, LEVELS)] as const,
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
export function leveller(levels: Levels, scope: Scope, terms: readonly Term[]): (term: Term) => Expr {
  const entries = levels.map((entry) => {
    const selects = selector(entry.terms, scope, terms, "of a field that does not move");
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
