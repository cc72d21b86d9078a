// The names of walls, interfaces and regions.
import { InputError, quote } from "../common/errors.js";
import { isName } from "../equation/tokens.js";

/** The name of outer facets that were given none. */
export const DEFAULT_WALL = "wall";

/** Whether equation text and boundary conditions can refer to a part of a mesh by this word. */
export function isPartName(name: unknown): name is string {
  return typeof name === "string" && isName(name) && name !== "all" && name !== "__proto__";
}

/** Returns a name if it can be used for a part of a mesh. */
export function partName(what: string, name: unknown): string {
  if (isPartName(name)) return name;
  throw new InputError(
    `${quote(name)} cannot name ${what}. Use one word that starts with a letter, such as inlet, other than all.`,
  );
}

/** Refuses a name that a wall and an interface share, since their conditions differ in kind. */
export function checkDistinct(
  walls: Iterable<string | undefined>,
  interfaces: Iterable<string | undefined>,
): void {
  const taken = new Set(walls);
  const clash = [...interfaces].find((name) => name && taken.has(name));
  if (clash) throw new InputError(`"${clash}" names both a wall and an interface. Rename one of them.`);
}

/** The name itself, or if that is taken the first free one of name_2, name_3 and so on. */
export function freeName(name: string, isTaken: (name: string) => boolean): string {
  let free = name;
  for (let count = 2; isTaken(free); count++) free = `${name}_${count}`;
  return free;
}

/** Gathers numbers under names, in the order in which the names first come. */
export class NamedLists {
  private readonly lists = new Map<string, number[]>();

  /** Starts with some lists, or with empty ones to fix the order. */
  constructor(lists: Iterable<readonly [string, Iterable<number>]> = []) {
    for (const [name, numbers] of lists) this.add(name, numbers);
  }

  add(name: string, numbers: Iterable<number>): void {
    const list = this.lists.get(name) ?? [];
    this.lists.set(name, list);
    for (const number of numbers) list.push(number);
  }

  /** The lists that hold something. */
  finish(): Map<string, Int32Array> {
    const filled = [...this.lists].filter(([, list]) => list.length > 0);
    return new Map(filled.map(([name, list]) => [name, Int32Array.from(list)]));
  }
}

/** Changes each of some named lists. */
export function mapLists(
  lists: ReadonlyMap<string, Int32Array>,
  change: (list: Int32Array) => Int32Array,
): Map<string, Int32Array> {
  return new Map([...lists].map(([name, list]) => [name, change(list)]));
}
