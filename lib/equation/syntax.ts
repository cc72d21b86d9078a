import { InputError } from "../common/errors.js";

/** A stretch of the user's text, kept so that an error can point at it. */
export interface Span {
  /** Where the text was given, such as "equation 2" or "initial.u". */
  readonly label: string;
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

/** The operators that stand between two operands. */
export type Infix = "+" | "-" | "*" | "/" | "^" | "<" | "<=" | ">" | ">=" | "==" | "!=" | "and" | "or";

/** Text as written, before names are resolved or tensors expanded. Plain data, so it can cross to a worker. */
export type Syntax = { readonly span: Span; readonly args: readonly Syntax[] } & (
  | { readonly kind: "number"; readonly value: number }
  | { readonly kind: "name"; readonly name: string }
  | { readonly kind: "call"; readonly name: string }
  | { readonly kind: "infix"; readonly operator: Infix }
  | { readonly kind: "prefix"; readonly operator: "-" | "not" }
  | { readonly kind: "conditional" }
  | { readonly kind: "list" }
  | { readonly kind: "component"; readonly axis: string }
);

/** Two sides of an equals sign. */
export interface Equation {
  readonly left: Syntax;
  readonly right: Syntax;
  readonly span: Span;
}

/** A node and everything under it, in reading order. */
export function* walk(node: Syntax): Generator<Syntax> {
  yield node;
  for (const argument of node.args) yield* walk(argument);
}

/** The text that a span covers. */
export function textOf(span: Span): string {
  return span.text.slice(span.start, span.end);
}

const CONTEXT = 60;

/** An error that shows the text with a caret under the offending part. */
export function errorAt(span: Span, message: string): InputError {
  const from = Math.max(0, span.start - CONTEXT);
  const to = Math.min(span.text.length, span.start + 2 * CONTEXT);
  const before = (from > 0 ? "..." : "") + span.text.slice(from, span.start);
  const line = before + span.text.slice(span.start, to) + (to < span.text.length ? "..." : "");
  const caret = " ".repeat([...before].length) + "^".repeat(Math.max(1, Math.min(span.end, to) - span.start));
  return new InputError(`${message}\nIn ${span.label}:\n    ${line.replace(/\s/g, " ")}\n    ${caret}`);
}
