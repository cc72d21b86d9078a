// What fields become when x is reversed.
import { didYouMean, InputError, listOf } from "../common/errors.js";
import { entriesOf, refuse } from "../common/options.js";
import { derivative, type Expr, hasRole, multiply, negate, variable } from "./expression.js";
import { isName } from "./tokens.js";
import { rewriter } from "./traverse.js";

/** By field: the field that it turns into, and with which sign. A field that is left out stays as it is. */
export type Mirror = ReadonlyMap<string, { readonly field: string; readonly sign: number }>;

/** Checks the `mirror` of a model, and adds the way back for each pair. */
export function readMirror(given: Readonly<Record<string, string>> | undefined): Mirror {
  const mirror = new Map<string, { field: string; sign: number }>();
  for (const [name, text] of entriesOf("mirror", given)) {
    const [, minus, image = ""] = (typeof text === "string" && /^\s*([-−]?)\s*(\S+)\s*$/.exec(text)) || [];
    if (!isName(image)) refuse(`mirror.${name}`, `a field with or without a minus, such as "-${name}"`, text);
    const sign = minus ? -1 : 1;
    for (const [from, field] of [
      [name, image],
      [image, name],
    ]) {
      // prettier-ignore
      const known = mirror.get(from);
      if (known && (known.field !== field || known.sign !== sign))
        throw new InputError(`mirror gives ${from} two images. Name each pair of fields once.`);
      mirror.set(from, { field, sign });
    }
  }
  return mirror;
}

/** Refuses a mirror that names something other than the fields. */
export function checkMirror(mirror: Mirror, fields: readonly string[]): void {
  const stray = [...mirror.keys()].find((name) => !fields.includes(name));
  if (stray)
    throw new InputError(
      `mirror names "${stray}", which is no unknown.${didYouMean(stray, fields)} The unknowns are ${listOf(fields)}.`,
    );
}

/** An expression as it reads on an edge that runs the other way. */
export function mirrored(expr: Expr, mirror: Mirror): Expr {
  return rewriter((node, recur) => {
    if (node.kind === "nonlocal") return node;
    if (node.kind === "derivative") return negate(derivative(recur(node.args[0]), node.along));
    if (hasRole(node, "normal")) return negate(node);
    const image = (hasRole(node, "field") || hasRole(node, "flux")) && mirror.get(node.name);
    return image && node.kind === "variable"
      ? multiply(image.sign, variable(node.role, image.field))
      : undefined;
  })(expr);
}
