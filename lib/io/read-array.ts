import { range } from "../algebra/weights.js";
import { InputError } from "../common/errors.js";
import { checkOptions } from "../common/options.js";
import { about } from "./bytes.js";
import { isFlawed } from "./csv/layout.js";
import { CSV_OPTIONS, type CsvOptions } from "./csv/options.js";
import { Sheet } from "./csv/sheet.js";
import { readDataFile } from "./data-file.js";

/** Plain lists take more room than a file, and Node allows none much longer. */
const MOST_NUMBERS = 2 ** 26;

/** A list of numbers, or of such lists, as deep as the file says. */
export type NumberArray = (number & NumberArray)[];

function nested(values: ArrayLike<number>, [length, ...rest]: readonly number[], start = 0): unknown[] {
  const stride = rest.reduce((a, b) => a * b, 1);
  return Array.from({ length }, (_, k) =>
    rest.length ? nested(values, rest, start + k * stride) : values[start + k],
  );
}

function ofSheet(sheet: Sheet): unknown[] {
  const { body, names } = sheet;
  // An empty column between others is a gap, and is refused like one.
  const used = range(sheet.used[0], sheet.used[sheet.used.length - 1]);
  if (body.length === 0) throw new InputError("It holds no numbers.");
  if (names && used.length > 1)
    throw new InputError(
      `It is a table with named columns, such as "${names[used[1]]}". Read it with readTable(), or remove the header.`,
    );
  if (names && isFlawed(names[used[0]]))
    throw new InputError(
      `It starts with "${names[used[0]]}", which could be a name or a number. Correct or remove it.`,
    );
  const columns = sheet.read(
    used,
    () => "number",
    () => "Correct it, or if the file has labels, use readTable().",
  );
  const numberAt = (row: number, k: number): number => {
    if (typeof columns[k][row] === "number") return columns[k][row];
    throw new InputError(
      `${sheet.describe(row, used[k])}. An array needs a number, or NaN, in every cell, and no labels on its rows and columns.`,
    );
  };
  const rows = body.map((_, row) => used.map((_, k) => numberAt(row, k)));
  return rows.length === 1 || used.length === 1 ? rows.flat() : rows;
}

/**
 * Reads an NPY file, or a block of numbers in CSV, as nested lists with the file's own indices. One row or one column of
 * CSV gives a flat list. `fromArray` says which index is which axis.
 * @example const start = fromArray(await readArray("u.npy"), ["x", "y"])
 */
export async function readArray(path: string, options: CsvOptions = {}): Promise<NumberArray> {
  checkOptions("readArray()", options, CSV_OPTIONS);
  const content = await readDataFile("readArray()", path, options);
  if (typeof content === "string")
    return about(path, () => ofSheet(new Sheet(content, options))) as NumberArray;
  const { readHeader, readNumbers } = await import("./npy.js");
  return about(path, () => {
    const header = readHeader(content);
    const count = header.shape.reduce((a, b) => a * b, 1);
    if (header.shape.length === 0 || count === 0 || count > MOST_NUMBERS)
      throw new InputError(
        `Its shape is (${header.shape.join(", ")}). An array needs at least one axis, and from 1 to ${MOST_NUMBERS} numbers.`,
      );
    return nested(readNumbers(content, header), header.shape) as NumberArray;
  });
}
