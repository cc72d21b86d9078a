// Difference formulas as they are written, such as u[n+1, j] = u[n, j] - c*(u[n, j] - u[n, j-1]).
import { InputError, listOf } from "../common/errors.js";
import { asList, entriesOf } from "../common/options.js";
import { readDefinition } from "./model.js";
import type { Definition } from "./model-text.js";
import { parseEquation, parseExpression } from "./parse.js";
import { type Equation, errorAt, type Syntax, textOf, walk } from "./syntax.js";
import type { Token } from "./tokens.js";

/** The index that counts steps. */
export const TIME_INDEX = "n";
const NOTATION = "Put all indices in one pair of square brackets, as in u[n+1, j].";

/** A name with indices. In `Syntax` it is a call of the name followed by `[]`. */
export interface Indexed {
  readonly name: string;
  /** What is added to each index that it has, by letter and in the order written. */
  readonly shifts: ReadonlyMap<string, number>;
}

/** A scheme's text, before a model gives its names a meaning. Plain data, so it can cross to a worker. */
export interface DifferenceText {
  /** The formulas for fields, and those for values on the way, such as a flux or a predictor. */
  readonly formulas: readonly Equation[];
  readonly definitions: ReadonlyMap<string, Definition>;
  /** The letters of the indices in space, in the order of the axes. */
  readonly indices: readonly string[];
}

/** Turns `u[a, b]` and `u[a][b]` into the call `u[](a, b)`. */
function withIndexCalls(tokens: Token[]): Token[] {
  const result: Token[] = [];
  let opener: Token | undefined;
  for (let at = 0; at < tokens.length; at++) {
    const [before, token, next] = [tokens[at - 1], tokens[at], tokens[at + 1]];
    if (token.text === "[" && !opener && before?.kind === "name") {
      result.splice(-1, 1, { ...before, text: `${before.text}[]` }, { ...token, text: "(" });
      opener = token;
    } else if (token.text === "[")
      throw opener
        ? errorAt(opener.span, 'This "[" is never closed.')
        : errorAt(token.span, "Square brackets hold indices and follow a name. Group with round brackets.");
    else if (token.text === "]" && opener) {
      const goesOn = next?.text === "[";
      result.push({ ...token, text: goesOn ? "," : ")" });
      if (goesOn) at++;
      else opener = undefined;
    } else result.push(token);
  }
  if (opener) throw errorAt(opener.span, 'This "[" is never closed.');
  return result;
}

/** Indices as they are printed in books: u_{j}, u[j]^(n+1), u_j^(n+1), u^{n+1} and u^n[j]. */
const PRINTED_INDICES = [
  /\p{L}\w*_\{[^}]*\}/u,
  /\p{L}\w*(?:\[[^\]n]*\]|_[ijkm]|_\([^)]*\))\s*\^\s*(?:[({[]\s*n\b[^)}\]]*.|n\b)/u,
  /\p{L}\w*\^(?:\{\s*n\b[^}]*\}|(?:\(\s*n\b[^)]*\)|n)(?=[_[]))/u,
];

function refuseOtherNotations(text: string, label: string): void {
  for (const pattern of typeof text === "string" ? PRINTED_INDICES : []) {
    const slip = pattern.exec(text);
    if (slip) throw errorAt({ label, text, start: slip.index, end: slip.index + slip[0].length }, NOTATION);
  }
}

/** An index as a letter and what is added to it. */
function readIndex(index: Syntax): [letter: string, shift: number] {
  const letters = [...walk(index)].flatMap((node) => (node.kind === "name" ? node.name : []));
  if (letters.length === 0)
    throw errorAt(
      index.span,
      "An index is a letter, as in j or j-1, since the formula holds at every point. Values on a wall go in the model's boundary, and those at the start in its initial.",
    );
  const valueAt = (node: Syntax, letter: number): number => {
    const [a, b] = node.args.map((argument) => valueAt(argument, letter));
    if (node.kind === "number" || node.kind === "name") return node.kind === "name" ? letter : node.value;
    if (node.kind === "prefix") return node.operator === "-" ? -a : NaN;
    if (node.kind !== "infix") return NaN;
    return node.operator === "+"
      ? a + b
      : node.operator === "-"
        ? a - b
        : node.operator === "/"
          ? a / b
          : NaN;
  };
  const shift = valueAt(index, 0);
  if (letters.length === 1 && valueAt(index, 1) === shift + 1 && Number.isInteger(2 * shift))
    return [letters[0], shift + 0];
  throw errorAt(
    index.span,
    "An index is one letter plus or minus a whole or a half number, as in n+1 or j-1/2.",
  );
}

/** The name and indices of a node, if it has indices. */
export function indexedOf(node: Syntax): Indexed | undefined {
  if (node.kind !== "call" || !node.name.endsWith("[]")) return undefined;
  const shifts = new Map(node.args.map(readIndex));
  if (shifts.size === 0) throw errorAt(node.span, NOTATION);
  if (shifts.size < node.args.length) throw errorAt(node.span, "Each index needs a letter of its own.");
  return { name: node.name.slice(0, -2), shifts };
}

/** The letters of the indices in space, which must be the same, and in the same order, throughout. */
function spaceIndicesOf(formulas: readonly Equation[], others: readonly Syntax[]): string[] {
  const nodes = [...formulas.flatMap(({ left, right }) => [left, right]), ...others].flatMap((root) => [
    ...walk(root),
  ]);
  const uses = nodes.flatMap((node) => {
    const letters = [...(indexedOf(node)?.shifts.keys() ?? [])];
    return letters.length > 0 ? [{ node, letters }] : [];
  });
  const timed = uses.filter(({ letters }) => letters.includes(TIME_INDEX) && letters.length > 1);
  if (timed.length === 0) {
    const call = nodes.find((node) => node.kind === "call" && node.args.length > 1);
    throw errorAt(
      (uses[0]?.node ?? call ?? formulas[0]).span,
      uses.length > 0
        ? `A field takes the time index, which is called ${TIME_INDEX}, and one index for each axis, as in u[n+1, j] or u[n+1, i, j].`
        : `A difference formula gives a field's new value from its old ones. ${NOTATION}`,
    );
  }
  const indices = timed[0].letters.filter((letter) => letter !== TIME_INDEX);
  for (const { node, letters } of uses) {
    const own = letters.filter((letter) => letter !== TIME_INDEX);
    if (own.join() !== indices.filter((letter) => own.includes(letter)).join())
      throw errorAt(
        node.span,
        `These indices differ from those of ${textOf(timed[0].node.span)}. Keep to ${listOf([TIME_INDEX, ...indices])}, in one order.`,
      );
  }
  return indices;
}

/**
 * Parses formulas. One whose left side is a plain name, or a function of names, is a definition.
 * @param shared The text whose definitions these formulas may use too.
 */
export function readDifferenceText(
  label: string,
  texts: string | readonly string[],
  definitions?: Readonly<Record<string, string | number>>,
  shared?: DifferenceText,
): DifferenceText {
  const named = entriesOf("definitions", definitions).map(([key, value]) =>
    readDefinition(key, value, (text, where) => parseExpression(text, where, withIndexCalls)),
  );
  const formulas = asList(texts).flatMap((text, index, all) => {
    const where = all.length > 1 ? `${label} ${index + 1}` : `the ${label}`;
    refuseOtherNotations(text, where);
    const equation = parseEquation(text, where, withIndexCalls);
    const { left, right } = equation;
    if ((left.kind !== "name" && left.kind !== "call") || indexedOf(left)) return equation;
    const names = left.args.flatMap((argument) => (argument.kind === "name" ? argument.name : []));
    if (names.length < left.args.length || all.length === 1) return equation;
    named.push([left.name, { arguments: left.kind === "call" ? names : undefined, body: right }]);
    return [];
  });
  if (formulas.length === 0)
    throw new InputError(
      'A difference formula is needed, such as "u[n+1, j] = u[n, j] - c*(u[n, j] - u[n, j-1])".',
    );
  const twice = named.find(([name], at) => named.findIndex(([other]) => other === name) < at);
  if (twice) throw errorAt(twice[1].body.span, `"${twice[0]}" is defined twice. Keep one of the two.`);
  const bodies = named.map(([, { body }]) => body);
  return {
    formulas,
    definitions: new Map([...(shared?.definitions ?? []), ...named]),
    indices: spaceIndicesOf([...(shared?.formulas ?? []), ...formulas], bodies),
  };
}
