import { errorAt, type Span, textOf } from "./syntax.js";
import type { Token } from "./tokens.js";

const MOST_NESTING = 100;
const CLOSERS = new Map([["(", ")"], ["[", "]"]]); // prettier-ignore

const isSymbol = (token: Token | undefined, ...texts: string[]): boolean =>
  token?.kind === "symbol" && texts.includes(token.text);
const endsOperand = (token: Token | undefined): boolean =>
  token !== undefined && (token.kind !== "symbol" || isSymbol(token, ")", "]"));
const startsOperand = (token: Token): boolean => token.kind !== "symbol" || isSymbol(token, "(", "[");
const between = (first: Token, last: Token): Span => ({ ...first.span, end: last.span.end });

/** One level of brackets. */
interface Level {
  readonly opener?: Token;
  readonly takesCommas: boolean;
  /** The last operator, and the last one other than a power: they decide if an implied product is clear. */
  lastOperator?: string;
  lastWeakOperator?: string;
}

/** Refuses an implied product that readers could take in two ways. */
function checkImpliedProduct(before: Token, token: Token, level: Level): void {
  const span = between(before, token);
  const touching = before.span.end === token.span.start;
  if (token.kind === "number") {
    throw errorAt(span, `An operator is missing before ${token.text}. For a product, write *.`);
  }
  if (isSymbol(token, "[") && before.kind !== "number") {
    throw errorAt(
      span,
      "Square brackets make a vector and do not index. Write v.x for a component, or * for a product.",
    );
  }
  if (level.lastWeakOperator === "/") {
    throw errorAt(span, "A product implied after / could be misread. Write a/(2*u) or (a/2)*u.");
  }
  const afterSuperscript = !/\d/.test(textOf(before.span)) && before.kind === "number";
  if (level.lastOperator === "^" && touching && !afterSuperscript) {
    throw errorAt(span, "A product implied after ^ could be misread. Write a^(2*u) or a^2*u.");
  }
  if (before.kind === "number" && touching && /^[eE]$/.test(token.text)) {
    throw errorAt(
      span,
      `"${textOf(span)}" looks like an unfinished number. Write ${before.text}*${token.text} for a product.`,
    );
  }
}

/**
 * Checks brackets, operators and commas, where the fix can be named more exactly than a general parser
 * would, and spells out implied products.
 */
export function withExplicitProducts(tokens: readonly Token[]): Token[] {
  const result: Token[] = [];
  const levels: Level[] = [{ takesCommas: false }];
  tokens.forEach((token, index) => {
    const before: Token | undefined = tokens[index - 1];
    const level = levels[levels.length - 1];
    const isCall = before?.kind === "name" && isSymbol(token, "(");
    if (startsOperand(token)) {
      if (endsOperand(before) && !isCall) {
        checkImpliedProduct(before, token, level);
        result.push({ kind: "symbol", text: "*", span: token.span });
        level.lastOperator = "*";
      }
      if (CLOSERS.has(token.text)) levels.push({ opener: token, takesCommas: isCall || token.text === "[" });
      if (levels.length > MOST_NESTING) {
        throw errorAt(
          token.span,
          `Brackets nest more than ${MOST_NESTING} deep. Name the inner parts in definitions.`,
        );
      }
    } else if (isSymbol(token, ")", "]")) {
      if (CLOSERS.get(level.opener?.text ?? "") !== token.text) {
        throw errorAt(token.span, `This "${token.text}" closes no bracket of its kind.`);
      }
      const emptyCall = before === level.opener && level.takesCommas && token.text === ")";
      if (!endsOperand(before) && !emptyCall)
        throw errorAt(token.span, `A value is missing before "${token.text}".`);
      levels.pop();
    } else if (isSymbol(token, ",") && !level.takesCommas) {
      const decimal = before?.kind === "number" && tokens[index + 1]?.kind === "number";
      throw errorAt(
        token.span,
        decimal ? "Write a decimal point, not a decimal comma." : "A comma cannot stand here.",
      );
    } else if (endsOperand(before)) {
      if (isSymbol(token, "not"))
        throw errorAt(token.span, `"${textOf(token.span)}" means "not" and stands before a value.`);
      if (isSymbol(token, ".") && tokens[index + 1]?.kind !== "name") {
        throw errorAt(token.span, "A dot picks a component, as in v.x.");
      }
      if (token.text !== ".") level.lastOperator = token.text;
      if (!isSymbol(token, "^", ".")) level.lastWeakOperator = token.text;
    } else if (!isSymbol(token, "-", "+", "not")) {
      throw errorAt(token.span, `A value is missing before "${textOf(token.span)}".`);
    }
    result.push(token);
  });
  const last = tokens[tokens.length - 1];
  if (!endsOperand(last)) throw errorAt(last.span, `A value is missing after "${textOf(last.span)}".`);
  const unclosed = levels[levels.length - 1].opener;
  if (unclosed) throw errorAt(unclosed.span, `This "${unclosed.text}" is never closed.`);
  return result;
}
