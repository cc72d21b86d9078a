// The way to danfo's DataFrames and back. danfo is optional, so neither this code nor its types import it.
import { createRequire } from "node:module";
import { join } from "node:path";
import { InputError } from "../common/errors.js";
import type { Cell } from "./table.js";

/** danfo makes each column a property of its frame, and stops working if one hides these. */
const RESERVED = [
  "axis",
  "column",
  "columns",
  "config",
  "ctypes",
  "dtypes",
  "index",
  "ndim",
  "shape",
  "values",
];

/** What pdebook reads of a danfo DataFrame. */
export interface DataFrameLike {
  /** The names of the columns. */
  readonly columns: string[];
  /** One list for each row. */
  readonly values: unknown[];
  /** danfo's name for the type of each column. */
  readonly dtypes: string[];
}

/** A danfo DataFrame. Its other members are not typed, so that pdebook's types work without danfo. */
export interface DataFrame extends DataFrameLike {
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
  [member: string]: any;
}

interface Danfo {
  DataFrame: new (rows: Cell[][], options: { columns: string[]; dtypes: string[] }) => DataFrame;
}

/** Looks beside pdebook, and then from the working folder, where a notebook's own packages are. */
function loadDanfo(): Danfo {
  for (const from of [import.meta.url, join(process.cwd(), "cell.js")]) {
    const require = createRequire(from);
    try {
      require.resolve("danfojs");
    } catch {
      continue;
    }
    return require("danfojs") as Danfo;
  }
  throw new InputError(
    "toDataFrame() needs the package danfojs, which is not installed. In your project, run\n" +
      "  npm pkg set overrides.xlsx=0.18.5\n  npm install danfojs\n" +
      "The first line keeps danfojs from fetching xlsx from outside npm. Without danfo, a table has rows and column(name).",
  );
}

/** danfo guesses from the spelling of the first rows, and would take 1e-9 for a whole number. */
function typeOf(cells: readonly Cell[]): string {
  const given = cells.filter((cell) => cell !== undefined && cell !== null);
  // The name is danfo's only one for reals. It stores them in double precision all the same.
  if (given.every((cell) => typeof cell === "number")) return "float32";
  return given.every((cell) => typeof cell === "boolean") ? "boolean" : "string";
}

function nameInFrame(name: string, names: readonly string[]): string {
  if (!RESERVED.includes(name)) return name;
  let free = `${name}_`;
  while (names.includes(free)) free += "_";
  console.warn(`danfo cannot have a column "${name}", so the DataFrame calls it "${free}".`);
  return free;
}

/** A DataFrame with a copy of some columns. */
export function frameOfColumns(data: ReadonlyMap<string, readonly Cell[]>): DataFrame {
  const { DataFrame } = loadDanfo();
  const [names, columns] = [[...data.keys()], [...data.values()]];
  const dtypes = columns.map(typeOf);
  const rows = Array.from(columns[0] ?? [], (_, row) =>
    columns.map((cells, k) => cells[row] ?? (dtypes[k] === "float32" ? NaN : null)),
  );
  return new DataFrame(rows, { columns: names.map((name) => nameInFrame(name, names)), dtypes });
}

/** Whether a value is a DataFrame or a Series, from any copy of danfo. */
export function isDataFrame(value: unknown): value is DataFrameLike {
  return typeof value === "object" && value !== null && "$isSeries" in value && "$dtypes" in value;
}

/** The columns of a DataFrame, or the one of a Series. Dates become text. */
export function columnsOfFrame({ columns, values }: DataFrameLike): Map<string, Cell[]> {
  const cellOf = (value: unknown): Cell =>
    value instanceof Date ? value.toJSON() : typeof value === "bigint" ? Number(value) : (value as Cell);
  return new Map(
    columns.map((name, k) => [String(name), values.map((row) => cellOf(Array.isArray(row) ? row[k] : row))]),
  );
}
