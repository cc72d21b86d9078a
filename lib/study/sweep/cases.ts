// Which parameters and seeds a sweep goes through.
import { didYouMean, formatNumber, InputError, listOf } from "../../common/errors.js";
import { finiteNumber, isPlainObject, refuse } from "../../common/options.js";
import type { Model } from "../../equation/model.js";
import { type DataFrameLike, isDataFrame } from "../../simulation/data-frame.js";
import { Table, tabulate } from "../../simulation/table.js";

const MOST_CASES = 1e6;
const EXAMPLE = "a grid such as { a: [1, 2], b: [3, 4] }, a list such as [{ a: 1, b: 3 }], or a table";

/** Values to combine in every way, or the cases one by one. */
export type SweptParameters =
  | Readonly<Record<string, number | ArrayLike<number>>>
  | readonly Readonly<Record<string, number>>[]
  | Table
  | DataFrameLike;

/** One run. */
export interface Case {
  readonly parameters: Readonly<Record<string, number>>;
  readonly seed: number;
}

/** All the runs, in the order of the table. */
export interface Cases {
  readonly list: readonly Case[];
  /** The columns that say which case a row is: the parameters, and `seed` if that is swept. */
  readonly columns: ReadonlyMap<string, readonly number[]>;
  readonly sweepsSeed: boolean;
}

type Columns = Map<string, number[]>;

const isList = (value: unknown): value is ArrayLike<unknown> =>
  Array.isArray(value) || ArrayBuffer.isView(value);

function readValues(what: string, given: unknown): number[] {
  const values = typeof given === "number" ? [given] : given;
  if (!isList(values) || !(values.length > 0)) refuse(what, "a list of one or more numbers", given);
  return Array.from(values, (value) => finiteNumber(`Each value of ${what}`, value));
}

const countOf = (columns: Columns): number => [...columns.values()][0]?.length ?? 1;

/** Each case so far with each of some values, which vary fastest. */
function combined(columns: Columns, [name, values]: readonly [string, number[]]): Columns {
  const length = countOf(columns) * values.length;
  if (length > MOST_CASES)
    throw new InputError(`This sweep has at least ${length} cases, and the limit is a million. Split it.`);
  const repeated = (column: number[]): number[] =>
    Array.from({ length }, (_, k) => column[Math.floor(k / values.length)]);
  return new Map([...columns].map(([other, column]) => [other, repeated(column)])).set(
    name,
    Array.from({ length }, (_, k) => values[k % values.length]),
  );
}

function checkName(name: string, { text }: Model): void {
  const known = [...text.parameters].flatMap(([other, kind]) => (kind === "number" ? [other] : []));
  if (known.includes(name)) return;
  const hint =
    name === "seed"
      ? " Seeds go beside parameters, as in seed: [1, 2, 3]."
      : text.definitions.has(name)
        ? " It is a definition; make it a parameter to sweep it."
        : text.parameters.has(name)
          ? " It is a field; multiply it by a parameter that is a number, and sweep that."
          : didYouMean(name, known);
  throw new InputError(
    `The model has no number "${name}" among its parameters.${hint} sweep() can change ${listOf(known) || "none: name one in pde(), as in parameters: { D: 1 }"}.`,
  );
}

/** A case that leaves a parameter out has the model's own value. */
function readListed(given: SweptParameters, model: Model): Columns {
  if (Array.isArray(given) && !given.every(isPlainObject)) refuse("parameters", EXAMPLE, given);
  const table = given instanceof Table ? given : tabulate(given as DataFrameLike);
  if (table.length === 0) throw new InputError(`parameters has no case. Give ${EXAMPLE}.`);
  const columnOf = (name: string): number[] => {
    if (name !== "seed" || model.text.parameters.has(name)) checkName(name, model);
    const own = model.parameterValues.get(name);
    return table
      .column(name)
      .map((cell, row) => finiteNumber(`${name} in case ${row + 1}`, cell === undefined ? own : cell));
  };
  return new Map(table.columns.map((name) => [name, columnOf(name)]));
}

function readColumns(given: SweptParameters, model: Model): Columns {
  if (Array.isArray(given) || given instanceof Table || isDataFrame(given)) return readListed(given, model);
  if (!isPlainObject(given)) refuse("parameters", EXAMPLE, given);
  for (const name of Object.keys(given)) checkName(name, model);
  return Object.entries(given)
    .map(([name, values]) => [name, readValues(`parameters.${name}`, values)] as const)
    .reduce(combined, new Map());
}

/** Checks the options that say what is swept, and lists the cases. */
export function readCases(model: Model, parameters: SweptParameters = {}, seed?: unknown): Cases {
  let columns = readColumns(parameters, model);
  const listsSeed = columns.has("seed") && !model.text.parameters.has("seed");
  if (columns.has("seed") && (listsSeed ? seed !== undefined : isList(seed)))
    throw new InputError('Both parameters and seed would give a column "seed". Leave one of them out.');
  if (isList(seed)) columns = combined(columns, ["seed", readValues("seed", seed)]);
  const sweepsSeed = listsSeed || isList(seed);
  const common = isList(seed) ? 0 : finiteNumber("seed", seed ?? 0);
  if (columns.size === 0)
    throw new InputError(
      "sweep() needs something to go through, such as parameters: { D: [1, 2, 4] } or seed: [1, 2, 3].",
    );
  const swept = [...columns].filter(([name]) => !(sweepsSeed && name === "seed"));
  const seeds = sweepsSeed ? columns.get("seed") : undefined;
  const list = Array.from({ length: countOf(columns) }, (_, row) => ({
    parameters: Object.fromEntries(swept.map(([name, values]) => [name, values[row]])),
    seed: seeds?.[row] ?? common,
  }));
  return { list, columns, sweepsSeed };
}

/** For each of some values, the shortest text that tells it from the others. */
export function distinctTexts(values: readonly number[]): string[] {
  const count = new Set(values).size;
  for (let digits = 4; ; digits++) {
    const texts = values.map((value) => formatNumber(value, digits));
    if (new Set(texts).size === count || digits === 17) return texts;
  }
}

/** A case in words, such as "a = 1, b = 2". */
export function describeCase({ columns }: Cases, index: number): string {
  return [...columns].map(([name, values]) => `${name} = ${formatNumber(values[index], 6)}`).join(", ");
}
