import { didYouMean, InputError, listOf, quote } from "../common/errors.js";
import { asList, checkOptions, entriesOf, refuse } from "../common/options.js";
import { type Cell, Table } from "../simulation/table.js";
import { about } from "./bytes.js";
import { CSV_OPTIONS, type CsvOptions } from "./csv/options.js";
import { Sheet } from "./csv/sheet.js";
import { readDataFile } from "./data-file.js";

/** What {@link readTable} takes besides the path. */
export interface ReadTableOptions extends CsvOptions {
  /**
   * The columns to read, under new names: `{ t: "Time (s)", u: "Signal" }`. A list picks columns by their own names, or
   * names all those of a file that has no header. Default: all.
   */
  columns?: readonly string[] | Readonly<Record<string, string>>;
  /** Columns that are text even where they look like numbers, such as `"007"`. */
  text?: string | readonly string[];
}

/** By name in the table, the position of each column in the file. */
function choose(
  names: readonly string[] | undefined,
  used: readonly number[],
  columns: ReadTableOptions["columns"],
  refusal: string,
): Map<string, number> {
  const list = Array.isArray(columns) ? (columns as readonly string[]) : undefined;
  if (list && new Set(list).size < list.length) refuse("columns", "names that differ", list);
  if (!names) {
    if (list?.length === used.length) return new Map(list.map((name, k) => [name, used[k]]));
    throw new InputError(
      list ? `It has ${used.length} columns, but the option columns names ${list.length}.` : refusal,
    );
  }
  const known = used.map((k) => names[k]);
  const wanted = columns && !list ? entriesOf("columns", columns as Record<string, string>) : undefined;
  return new Map(
    (wanted ?? (list ?? known).map((name) => [name, name])).map(([name, own]) => {
      const found = used.filter((k) => names[k] === String(own).normalize());
      if (found.length === 1) return [name, found[0]];
      throw new InputError(
        found.length > 1
          ? `Columns ${listOf(found.map((k) => String(k + 1)))} have the same name, "${own}". Rename all but one.`
          : `It has no column ${quote(own)}.${didYouMean(String(own), known)} It has ${listOf(known.map(quote))}. To rename one, write { columns: { ${/^\w+$/.test(name) ? name : quote(name)}: ${quote(known[0])} } }.`,
      );
    }),
  );
}

function ofSheet(sheet: Sheet, { columns, text = [] }: ReadTableOptions): Map<string, Cell[]> {
  const { names, used, above, body } = sheet;
  const mismatch = above
    ? `Line ${above.line}, ${quote(above.cells.join(", "))}, does not name all ${used.length} columns of line ${body[0].line}.`
    : `It has no header: line ${body[0]?.line} is data already.`;
  const commas =
    above && above.cells.length < used.length
      ? " If the commas are decimal marks, part the cells with semicolons."
      : "";
  const refusal = `${mismatch} Name the columns, as in the option { columns: ["t", "u"] }, or give the line of the header, as in { header: ${above?.line ?? 1} }.${commas}`;
  const chosen = [...choose(names, used, columns, refusal)];
  const positions = chosen.map(([, position]) => position);
  const texts = asList(text).map((name) => {
    const found = chosen.find(([own, position]) => own === name || names?.[position] === name);
    return found?.[1] ?? refuse("Each name in text", listOf(chosen.map(([own]) => quote(own)), "or"), name); // prettier-ignore
  });
  const cells = sheet.read(
    positions,
    (position) => (texts.includes(position) ? "text" : undefined),
    (position) =>
      `Correct it, empty the cell, or read the column as text with the option { text: ${quote(chosen[positions.indexOf(position)][0])} }.`,
  );
  return new Map(chosen.map(([name], k) => [name, cells[k]]));
}

async function ofNpy(
  bytes: Buffer,
  path: string,
  { columns }: ReadTableOptions,
): Promise<Map<string, Cell[]>> {
  const [{ readHeader, readNumbers }, { readRecords }] = [
    await import("./npy.js"),
    await import("./npy-records.js"),
  ];
  return about(path, () => {
    const header = readHeader(bytes);
    const records = readRecords(bytes, header);
    const [count, width = 1] = header.shape;
    if (![1, 2].includes(header.shape.length))
      throw new InputError(
        `Its shape is (${header.shape.join(", ")}), and a table has rows and columns. Use readArray().`,
      );
    const numbers = records ? [] : readNumbers(bytes, header);
    const all = records
      ? [...records.values()]
      : Array.from({ length: width }, (_, k) =>
          Array.from({ length: count }, (_, row) => numbers[row * width + k]),
        );
    const refusal = `Its ${width} columns have no names. Give them, as in the option { columns: ["t", "u"] }.`;
    const chosen = choose(records && [...records.keys()], [...all.keys()], columns, refusal);
    return new Map([...chosen].map(([name, position]) => [name, all[position]]));
  });
}

/**
 * Reads a table from CSV or other delimited text, or from NPY. It finds the separator, the decimal mark and the header,
 * passes over titles, units and empty rows, and asks for an option where a file could mean two things. Gaps become `null`.
 * @example const data = await readTable("decay.csv", { columns: { t: "Time (s)", "mean(u)": "Signal" } })
 */
export async function readTable(path: string, options: ReadTableOptions = {}): Promise<Table> {
  checkOptions("readTable()", options, ["columns", "text", ...CSV_OPTIONS]);
  const content = await readDataFile("readTable()", path, options);
  return new Table(
    typeof content === "string"
      ? about(path, () => ofSheet(new Sheet(content, options), options))
      : await ofNpy(content, path, options),
  );
}
