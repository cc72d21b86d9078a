import { didYouMean, InputError, listOf, quote } from "./errors.js";

/** Whether a value is an object written with braces. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Refuses a value, saying what was expected in its place. */
export function refuse(what: string, expected: string, value: unknown): never {
  const hint = value instanceof Promise ? " Put await before the call that made it." : "";
  throw new InputError(`${what} must be ${expected}, not ${quote(value)}.${hint}`);
}

/** Refuses options that are not an object, or that hold a key outside `known`. */
export function checkOptions(owner: string, options: unknown, known: readonly string[]): void {
  if (!isPlainObject(options))
    refuse(`The options of ${owner}`, `an object such as { ${known[0]}: ... }`, options);
  for (const key of Object.keys(options)) {
    if (known.includes(key)) continue;
    const hint =
      key === "adapt" ? " Of the schemes, only characteristics() adapts a mesh." : didYouMean(key, known);
    throw new InputError(`${owner} has no option "${key}".${hint} Its options are ${listOf(known)}.`);
  }
}

/** Returns a value if it is a finite number. */
export function finiteNumber(what: string, value: unknown): number {
  return typeof value === "number" && Number.isFinite(value) ? value : refuse(what, "a finite number", value);
}

/** Returns a value if it is a finite number above zero. */
export function positiveNumber(what: string, value: unknown): number {
  const valid = typeof value === "number" && Number.isFinite(value) && value > 0;
  return valid ? value : refuse(what, "a positive number", value);
}

/** Returns a value if it is a whole number in a range. */
export function wholeNumber(what: string, value: unknown, least: number, most = Infinity): number {
  if (typeof value === "number" && Number.isSafeInteger(value) && value >= least && value <= most)
    return value;
  const range = most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`;
  return refuse(what, `a whole number ${range}`, value);
}

/** Returns a value if it is true or false. */
export function flag(what: string, value: unknown): boolean {
  return typeof value === "boolean" ? value : refuse(what, "true or false", value);
}

/** Returns a value if it is one of the choices. */
export function oneOf<T extends string | number>(what: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  const hint = typeof value === "string" ? didYouMean(value, choices.map(String)) : "";
  throw new InputError(`${what} must be ${listOf(choices.map(quote), "or")}, not ${quote(value)}.${hint}`);
}

/** Returns a pair of finite numbers in rising order. */
export function interval(what: string, value: unknown): [number, number] {
  const valid =
    Array.isArray(value) && value.length === 2 && value.every(Number.isFinite) && value[0] < value[1];
  return valid ? [value[0], value[1]] : refuse(what, "two numbers [from, to] with from < to", value);
}

/** The entries of an optional object of named things. */
export function entriesOf<T>(what: string, value: Readonly<Record<string, T>> | undefined): [string, T][] {
  if (value === undefined) return [];
  return isPlainObject(value)
    ? Object.entries(value)
    : refuse(what, "an object such as { name: value }", value);
}

/** One thing or a list of them, as a list. */
export function asList<T>(value: T | readonly T[]): readonly T[] {
  return Array.isArray(value) ? value : [value as T];
}

/** Checks an option that may be left out. */
export function optional<T>(
  check: (what: string, value: unknown) => T,
  what: string,
  value: unknown,
): T | undefined {
  return value === undefined ? undefined : check(what, value);
}
