import { errorAt, type Span } from "./syntax.js";

/** One word of equation text, with pasted forms already replaced by plain ones. */
export interface Token {
  readonly kind: "number" | "name" | "symbol";
  readonly text: string;
  readonly span: Span;
}

const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";
const NAME = /[\p{L}_][\p{L}\p{M}\d_₀-₉]*/uy;
const NUMBER = /(?:\d+\.?\d*|\.\d+)(?:[eE][-+−]?\d+)?/y;
const POWER = /⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+/y;
const SYMBOL = /\*\*|<=|>=|===?|!==?|&&|\|\||[-+*/^<>=()[\],?:.!−–·⋅×∗÷≤≥≠]/y;
const BLANK = /[\s\u200b\u2060]+/y;
const WORD_OPERATORS = ["and", "or", "not"];

const PLAIN_FORMS = new Map(
  Object.entries({
    "**": "^", "&&": "and", "||": "or", "!": "not", "===": "==", "!==": "!=", "−": "-", "–": "-",
    "·": "*", "⋅": "*", "×": "*", "∗": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!=",
  }),
); // prettier-ignore

const ADVICE = new Map(
  Object.entries({
    "∇": "Write grad(u), div(v) or laplace(u).",
    "∆": "Write laplace(u).",
    "∂": "Write dt(u), dx(u) or u_x.",
    "√": "Write sqrt(u).",
    "∫": "Write integral(u).",
    "'": "Write dx(u) or dt(u).",
    "|": "Write abs(u), or norm(v) for a vector.",
    "%": "Write mod(a, b).",
    "{": "Group with round brackets.",
    "\\": "Write plain text rather than LaTeX, as in dt(u) = laplace(u).",
    ";": "Give several equations as a list of texts.",
  }),
);

/** Whether text can be the name of a field, parameter, definition or axis. */
export function isName(text: string): boolean {
  NAME.lastIndex = 0;
  return NAME.exec(text)?.[0] === text && !WORD_OPERATORS.includes(text);
}

/** Splits text into tokens that remember their place. */
export function tokenize(text: string, label: string): Token[] {
  const tokens: Token[] = [];
  let span: Span = { label, text, start: 0, end: 0 };
  const take = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = span.end;
    const word = pattern.exec(text)?.[0];
    if (word) span = { label, text, start: span.end, end: span.end + word.length };
    return word;
  };
  const add = (kind: Token["kind"], word: string): void => void tokens.push({ kind, text: word, span });

  while (span.end < text.length) {
    let word: string | undefined;
    if (take(BLANK)) continue;
    if ((word = take(NUMBER))) add("number", word.replace("−", "-"));
    else if ((word = take(NAME))) add(WORD_OPERATORS.includes(word) ? "symbol" : "name", word);
    else if ((word = take(SYMBOL))) add("symbol", PLAIN_FORMS.get(word) ?? word);
    else if ((word = take(POWER))) {
      add("symbol", "^");
      add("number", [...word].map((c) => "0123456789-"[SUPERSCRIPTS.indexOf(c)]).join(""));
    } else {
      word = take(/./suy) ?? "";
      throw errorAt(span, `"${word}" has no meaning in equation text. ${ADVICE.get(word) ?? "Remove it."}`);
    }
  }
  return tokens;
}
