// From expressions back to text, so that what is derived from a model can become part of another.
import { InputError } from "../common/errors.js";
import { type Expr, hasRole } from "./expression.js";
import type { OperationName } from "./operations.js";
import { isDirac, regionOfTrace } from "./places.js";
import { isRandom } from "./expander.js";
import { memoized } from "./traverse.js";

/** Longer parts get a name, which keeps shared ones from being repeated and every text within the parser's limits. */
const LONGEST_INLINE = 80;

const INFIX: Partial<Record<OperationName, string>> = {
  add: "+", subtract: "-", multiply: "*", divide: "/", pow: "^",
  less: "<", lessOrEqual: "<=", equal: "==", and: "and", or: "or",
}; // prettier-ignore

function spell(node: Expr, args: readonly string[]): string {
  const [a, b, c] = args;
  if (node.kind === "constant") return node.value < 0 ? `(${node.value})` : String(node.value);
  if (node.kind === "derivative") return `d(${a}, ${node.along})`;
  if (hasRole(node, "normal")) return `dn(${node.name})`;
  if (regionOfTrace(node)) return `(${a}).${regionOfTrace(node)}`;
  if (isDirac(node)) return `dirac(${a})`;
  if (node.kind === "extension" || isRandom(node))
    throw new InputError("Nothing can be derived from random(). Give that coefficient as a parameter.");
  if (node.kind === "variable") return node.name;
  if (node.name === "first") return a;
  if (node.name === "convolve") return `convolve(${b}, ${a})`;
  if (node.name.endsWith("Along")) return `${node.name.replace("Along", "")}(${args.join(", ")})`;
  if (node.name === "negate") return `(-${a})`;
  if (node.name === "not") return `(not ${a})`;
  if (node.name === "select") return `(${a} ? ${b} : ${c})`;
  const operator = node.kind === "operation" && INFIX[node.name];
  return operator ? `(${a} ${operator} ${b})` : `${node.name}(${args.join(", ")})`;
}

/** A function that writes expressions as text, and the definitions, named `prefix` and a number, that its texts use. */
export function printer(prefix: string): {
  print: (expr: Expr) => string;
  definitions: Record<string, string>;
} {
  const definitions: Record<string, string> = {};
  let count = 0;
  const print = memoized<string>((node, recur) => {
    const text = spell(node, node.args.map(recur));
    if (text.length <= LONGEST_INLINE) return text;
    const name = `${prefix}${++count}`;
    definitions[name] = text;
    return name;
  });
  return { print, definitions };
}
