import { oneOf, refuse, wholeNumber } from "../../common/options.js";
import { SEPARATORS } from "./layout.js";

/** How a CSV file is written. Each is found from the file, and needed only if a message asks for it. */
export interface CsvOptions {
  /** What parts the cells. `" "` is any run of spaces and tabs. */
  separator?: "," | ";" | "\t" | "|" | " ";
  /** The decimal mark. The other one may then part thousands. */
  decimal?: "." | ",";
  /** The line that names the columns, counted from 1. */
  header?: number;
  /** For a file that is neither UTF-8 nor UTF-16, such as `"windows-1252"`. */
  encoding?: string;
}

export const CSV_OPTIONS = ["separator", "decimal", "header", "encoding"];

/** Checks the options, before any file is read. */
export function checkCsvOptions({ separator, decimal, header, encoding }: CsvOptions): void {
  oneOf("separator", separator ?? ",", SEPARATORS);
  oneOf("decimal", decimal ?? ".", [".", ","]);
  wholeNumber("header", header ?? 1, 1);
  try {
    new TextDecoder(encoding);
  } catch {
    refuse("encoding", 'the name of one, such as "windows-1252"', encoding);
  }
}
