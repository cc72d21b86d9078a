// How a scheme was asked for. A file holds that, rather than the scheme's own data, which may change between releases.
import { isPlainObject } from "./options.js";

/** A public function that makes a scheme, and its arguments. Schemes among those are recipes too. */
export interface Recipe {
  readonly scheme: string;
  readonly arguments: readonly unknown[];
}

const recipes = new WeakMap<object, Recipe>();

/** A deep copy of arguments, in which `replace` may stand in for any object. */
export function copyArguments(value: unknown, replace: (part: object) => unknown): unknown {
  if (Array.isArray(value) || ArrayBuffer.isView(value))
    return Array.from(value as unknown[], (part) => copyArguments(part, replace));
  if (!isPlainObject(value)) return value;
  return (
    replace(value) ??
    Object.fromEntries(Object.entries(value).map(([key, part]) => [key, copyArguments(part, replace)]))
  );
}

/** Notes the call that made a scheme, and returns the scheme. */
export function madeBy<T extends object>(name: string, given: readonly unknown[], scheme: T): T {
  recipes.set(scheme, { scheme: name, arguments: copyArguments(given, recipeOf) as unknown[] });
  return scheme;
}

/** The call that made a scheme. A changed copy of a scheme has none. */
export function recipeOf(scheme: object): Recipe | undefined {
  return recipes.get(scheme);
}
