import { createRequire } from "node:module";
import type * as MathJs from "mathjs";
import { refuse } from "../common/options.js";
import { withExplicitProducts } from "./grammar.js";
import { type Equation, errorAt, type Infix, type Span, type Syntax } from "./syntax.js";
import { type Token, tokenize } from "./tokens.js";

const MOST_TOKENS = 5000;
const COMPARISONS: Record<string, Infix> = {
  smaller: "<", smallerEq: "<=", larger: ">", largerEq: ">=", equal: "==", unequal: "!=",
}; // prettier-ignore

let mathjs: typeof MathJs | undefined;

/** The prebuilt bundle loads in a tenth of the time that the package's main entry takes. */
function loadParser(): typeof MathJs {
  return (mathjs ??= createRequire(import.meta.url)("mathjs/lib/browser/math.js") as typeof MathJs);
}

/**
 * Parses tokens with mathjs. Its trees keep no positions and it reserves many words, so it is shown each
 * name and number as `s<index of the token>`; brackets are then found from the neighbouring tokens.
 */
function parseTokens(given: readonly Token[]): Syntax {
  const tokens = withExplicitProducts(given);
  const words = tokens.map((token, index) => (token.kind === "symbol" ? token.text : `s${index}`));
  const indexOf = (word: string): number => Number(word.slice(1));
  type Placed = { node: Syntax; first: number; last: number };
  const spanOf = (first: number, last: number): Span => ({
    ...tokens[first].span,
    end: tokens[last].span.end,
  });
  const place = (
    fields: object,
    parts: Placed[],
    first = parts[0].first,
    last = parts[parts.length - 1].last,
  ): Placed => ({
    node: { ...fields, args: parts.map((part) => part.node), span: spanOf(first, last) } as unknown as Syntax,
    first,
    last,
  });

  function convert(node: MathJs.MathNode): Placed {
    switch (node.type) {
      case "SymbolNode": {
        const index = indexOf((node as MathJs.SymbolNode).name);
        const { kind, text, span } = tokens[index];
        if (kind === "name") return place({ kind, name: text }, [], index, index);
        if (!Number.isFinite(Number(text))) throw errorAt(span, "This number is too large for float64.");
        return place({ kind, value: Number(text) }, [], index, index);
      }
      case "ParenthesisNode": {
        const inner = convert((node as MathJs.ParenthesisNode).content);
        return { node: inner.node, first: inner.first - 1, last: inner.last + 1 };
      }
      case "OperatorNode": {
        const { op, args } = node as unknown as { op: string; args: MathJs.MathNode[] };
        const parts = args.map(convert);
        if (parts.length === 2 && tokens[parts[0].first].text === "not" && op !== "and" && op !== "or") {
          throw errorAt(
            spanOf(parts[0].first, parts[1].last),
            'What "not" applies to could be misread. Write not (a < b).',
          );
        }
        if (parts.length === 2) return place({ kind: "infix", operator: op }, parts);
        if (op === "+") return { ...parts[0], first: parts[0].first - 1 };
        return place({ kind: "prefix", operator: op }, parts, parts[0].first - 1);
      }
      case "RelationalNode": {
        const { conditionals, params } = node as MathJs.RelationalNode;
        const parts = params.map(convert);
        return conditionals
          .map((name, i) => place({ kind: "infix", operator: COMPARISONS[name] }, parts.slice(i, i + 2)))
          .reduce((left, right) => place({ kind: "infix", operator: "and" }, [left, right]));
      }
      case "ConditionalNode": {
        const { condition, trueExpr, falseExpr } = node as MathJs.ConditionalNode;
        return place({ kind: "conditional" }, [condition, trueExpr, falseExpr].map(convert));
      }
      case "ArrayNode": {
        const items = (node as MathJs.ArrayNode).items.map(convert);
        return place({ kind: "list" }, items, items[0].first - 1, items[items.length - 1].last + 1);
      }
      case "AccessorNode": {
        const { object, name } = node as MathJs.AccessorNode;
        const owner = convert(object);
        return place(
          { kind: "component", axis: tokens[indexOf(name)].text },
          [owner],
          owner.first,
          indexOf(name),
        );
      }
      case "FunctionNode": {
        const { fn, args } = node as MathJs.FunctionNode;
        const callee = convert(fn);
        if (callee.node.kind !== "name")
          throw errorAt(callee.node.span, "This is not a function. For a product, write *.");
        const parts = args.map(convert);
        const last = (parts.at(-1)?.last ?? callee.first + 1) + 1;
        return place({ kind: "call", name: callee.node.name }, parts, callee.first, last);
      }
      default: {
        const colon = tokens.find((token) => token.text === ":") ?? tokens[0];
        throw errorAt(colon.span, 'A ":" belongs to a choice, written condition ? a : b.');
      }
    }
  }

  let tree: MathJs.MathNode;
  try {
    tree = loadParser().parse(words.join(" "));
  } catch (error) {
    if (error instanceof RangeError)
      throw errorAt(tokens[0].span, "This nests too deeply. Name its parts in definitions.");
    if (!(error instanceof SyntaxError)) throw error;
    const choice = tokens.findLast((token) => token.text === "?");
    if (choice) throw errorAt(choice.span, "A choice needs all three parts: condition ? a : b.");
    const read = words.join(" ").slice(0, (error as { char?: number }).char);
    throw errorAt(
      tokens[Math.min(read.trim().split(" ").length, tokens.length) - 1].span,
      "This cannot stand here.",
    );
  }
  return convert(tree).node;
}

/** Rewrites tokens before they are parsed, for text with a notation of its own. */
type Notation = (tokens: Token[]) => Token[];

function tokensOf(text: unknown, label: string, notation: Notation = (tokens) => tokens): Token[] {
  if (typeof text !== "string") refuse(label, "text", text);
  const tokens = notation(tokenize(text, label));
  if (tokens.length === 0) refuse(label, "text that is not empty", text);
  if (tokens.length > MOST_TOKENS) {
    throw errorAt(
      tokens[MOST_TOKENS].span,
      `The text has more than ${MOST_TOKENS} words. Name its parts in definitions.`,
    );
  }
  return tokens;
}

/** Reads an expression. `label` says in error messages where the text was given. */
export function parseExpression(text: string, label: string, notation?: Notation): Syntax {
  const tokens = tokensOf(text, label, notation);
  const equals = tokens.find((token) => token.text === "=");
  if (equals)
    throw errorAt(equals.span, "An expression is expected here, not an equation. To compare, write ==.");
  return parseTokens(tokens);
}

/** Reads text with one equals sign. */
export function parseEquation(text: string, label: string, notation?: Notation): Equation {
  const tokens = tokensOf(text, label, notation);
  const span: Span = { label, text, start: 0, end: text.length };
  const [equals, second] = tokens.filter((token) => token.text === "=");
  if (!equals) throw errorAt(span, 'An equation needs one "=" between its two sides.');
  if (second)
    throw errorAt(second.span, 'An equation has only one "=". Give several equations as a list of texts.');
  const at = tokens.indexOf(equals);
  if (at === 0 || at === tokens.length - 1)
    throw errorAt(equals.span, 'One side of "=" is empty. Write 0 there.');
  return { left: parseTokens(tokens.slice(0, at)), right: parseTokens(tokens.slice(at + 1)), span };
}
