import { inspect } from "node:util";

/** Input that pdebook refuses. The message names the cause and the fix. */
export class InputError extends Error {
  override name = "InputError";
}

/** A run that cannot go on. The simulation stays at its last good state. */
export class RunError extends Error {
  override name = "RunError";
}

/** Thrown out of a run when the user interrupts it. */
export class Interrupted extends Error {
  override name = "Interrupted";
}

/** An error reduced to what survives a message between threads. */
export interface ErrorData {
  name: string;
  message: string;
  stack?: string;
}

/** Reduces anything thrown to plain data. */
export function toErrorData(thrown: unknown): ErrorData {
  const error = thrown instanceof Error ? thrown : new Error(String(thrown));
  return { name: error.name, message: error.message, stack: error.stack };
}

/** Rebuilds an error that crossed from another thread. Only unexpected ones keep their stack. */
export function fromErrorData(data: ErrorData): Error {
  if (data.name === "InputError") return new InputError(data.message);
  if (data.name === "RunError") return new RunError(data.message);
  return Object.assign(new Error(data.message), { name: data.name, stack: data.stack });
}

/** A short rendering of an offending value, for quoting in a message. */
export function quote(value: unknown): string {
  if (typeof value === "string")
    return JSON.stringify(value.length > 80 ? `${value.slice(0, 77)}...` : value);
  return inspect(value, { depth: 1, maxArrayLength: 6, breakLength: Infinity }).slice(0, 120);
}

/** Joins words as prose: "a, b and c". */
export function listOf(words: Iterable<string>, conjunction = "and"): string {
  const all = [...words];
  return all.length < 2 ? all.join("") : `${all.slice(0, -1).join(", ")} ${conjunction} ${all.at(-1)}`;
}

/** A number with few digits, for messages and labels. */
export function formatNumber(value: number, digits = 4): string {
  if (value === 0 || !Number.isFinite(value)) return String(value);
  const size = Math.abs(value);
  if (Number.isInteger(value) && size < 1e7) return String(value);
  const rounded = Number(value.toPrecision(digits));
  return size >= 1e-3 && size < 1e6 ? String(rounded) : rounded.toExponential().replace("e+", "e");
}

/** Edits between two words, counting a swap of neighbours as one. */
function editDistance(a: string, b: string): number {
  const rows = Array.from({ length: a.length + 1 }, (_, i) => [i]);
  for (let j = 1; j <= b.length; j++) rows[0][j] = j;
  for (let i = 1; i <= a.length; i++) {
    for (let j = 1; j <= b.length; j++) {
      const substitution = rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const swap = swapped ? rows[i - 2][j - 2] + 1 : Infinity;
      rows[i][j] = Math.min(rows[i - 1][j] + 1, rows[i][j - 1] + 1, substitution, swap);
    }
  }
  return rows[a.length][b.length];
}

/** ` Did you mean "x"?` for the candidate nearest to a word, or "" when none is near. */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  const typed = word.slice(0, 60).toLowerCase();
  let best = "";
  let bestDistance = Math.max(1, Math.floor(typed.length / 3)) + 1;
  for (const candidate of candidates) {
    const known = candidate.toLowerCase();
    const shorter = Math.min(typed.length, known.length);
    const abbreviates = shorter >= 3 && (known.startsWith(typed) || typed.startsWith(known));
    const distance = Math.min(editDistance(typed, known), abbreviates ? 1.5 : Infinity);
    const sharesSomething = distance < Math.max(typed.length, known.length);
    if (candidate !== word && distance < bestDistance && sharesSomething)
      [best, bestDistance] = [candidate, distance];
  }
  return best ? ` Did you mean "${best}"?` : "";
}
