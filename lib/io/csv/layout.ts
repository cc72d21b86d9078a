// Which rows of a file are its title, its header, its units and its data.
import { MISSING } from "../../common/csv-text.js";
import { InputError, quote } from "../../common/errors.js";
import { isNumber } from "./numbers.js";
import { type Row, splitRows } from "./rows.js";

/** In order of preference. */
export const SEPARATORS = ["\t", ";", "|", ",", " "] as const;
/** How many rows show what a file is like. */
const SAMPLE = 1000;
const COMMENT = /^[#%](\s|$)/;
const BASE_UNIT =
  "(?:[kMGdcmµμunp]?(?:m|s|g|[lL]|mol|M|N|Pa|J|W|V|A|Hz|K|S|Ω|bar|eV)|sec|min|h|hr|d|days?|yr|°[CF]?|deg ?[CF]?|C|rad|%|pp[mb]|px|a\\.u\\.|cells|counts?|1)(?:\\^?-?\\d|[²³])?";
const UNIT = new RegExp(`^(?:[-–]?|[[(].*[\\])]|${BASE_UNIT}(?:[/*·. ]${BASE_UNIT})*)$`);

/** The header of a table, if it has one, and the rows below. */
export interface Layout {
  readonly header?: Row;
  readonly body: readonly Row[];
  /** Without a header: the row above the data, if there is any. */
  readonly above?: Row;
}

/** Whether a cell holds text, rather than a number or a gap. */
export const isText = (cell: string): boolean => !MISSING.test(cell) && !isNumber(cell);

/** Whether text may be a number gone wrong, such as "about 3" or "#DIV/0!". */
export const isFlawed = (cell: string): boolean => /^#[A-Z]|(^|[\s(<>~])[-+]?\d/.test(cell);

/** The number of cells up to the last that holds anything. */
export const filledWidth = ({ cells }: Row): number => cells.findLastIndex(Boolean) + 1;

/** Whether a row is a remark, and no row of a table of some width. */
export function isComment(row: Row, width: number): boolean {
  return (
    COMMENT.test(row.cells[0]) && (row.cells.length !== width || (width === 1 && row.cells[0].length > 1))
  );
}

/** The number of cells that most of the last rows have. */
function widthOf(rows: readonly Row[]): number {
  const plain = rows.filter(({ cells }) => !COMMENT.test(cells[0]));
  const widths = plain.slice(-Math.min(9, Math.ceil(plain.length / 2))).map(({ cells }) => cells.length);
  const count = (width: number): number => widths.filter((other) => other === width).length;
  return widths.reduce((best, width) => (count(width) >= count(best) ? width : best), 0);
}

/** The columns that hold numbers in the later rows, which are past any header. */
function numberColumns(rows: readonly Row[], width: number): number[] {
  const whole = rows.filter(({ cells }) => cells.length === width);
  const [later, below] = [whole.slice(whole.length >> 1), whole.slice(1)];
  return [...Array(width).keys()].filter((k) => {
    const [numbers, texts] = [isNumber, isText].map(
      (test) => later.filter(({ cells }) => test(cells[k])).length,
    );
    return numbers > 0 && numbers >= texts && !below.some(({ cells }) => cells[k][0] === "'");
  });
}

/** A row without the # or % with which programs mark their header. */
function unmarked(row: Row, width: number): Row {
  const [first, ...rest] = row.cells;
  if (/^[#%]$/.test(first) && rest.length === width) return { ...row, cells: rest };
  return { ...row, cells: [first.replace(/^(#\s*|%\s+)(?=\S)/, ""), ...rest] };
}

/** Finds the header among rows that may start with a title, remarks and the details of an export. */
export function findLayout(rows: readonly Row[], headerLine?: number): Layout {
  const sample = rows.slice(0, SAMPLE).filter(({ line }) => line >= (headerLine ?? 0));
  const width = widthOf(sample);
  const numeric = numberColumns(sample, width);
  const count = ({ cells }: Row, test: (cell: string) => boolean): number =>
    numeric.filter((k) => test(cells[k] ?? "")).length;
  const isUnits = (row: Row, { cells } = unmarked(row, width)): boolean =>
    cells.every((cell) => UNIT.test(cell)) && cells.some((cell) => cell !== "" && !isNumber(cell));
  const below = (header: Row, skipped = 0): Layout => ({
    header: unmarked(header, width),
    body: rows.slice(rows.indexOf(header) + 1 + skipped),
  });
  if (headerLine !== undefined) {
    const at = rows.findIndex(({ line }) => line === headerLine);
    if (at < 0) throw new InputError(`Line ${headerLine} is empty or not there, so it cannot be the header.`);
    const next = rows[at + 1];
    const isLabel = (cell: string, k: number): boolean =>
      UNIT.test(cell) || (numeric.includes(k) && isText(cell) && !isFlawed(cell));
    return below(rows[at], Number(!!next && count(next, isText) > 0 && next.cells.every(isLabel)));
  }

  const isData = (row: Row): boolean =>
    count(row, isText) === 0 &&
    count(row, isNumber) > (row.cells.length === width ? 0 : numeric.length / 2) &&
    !isComment(row, width);
  const found = sample.findIndex(isData);
  const first = found < 0 ? sample.length : found;
  const used = [...Array(width).keys()].filter((k) => sample.slice(first).some(({ cells }) => cells[k]));
  // pandas leaves the column of its index without a name.
  const isHeader = (given: Row, row = unmarked(given, width)): boolean =>
    count(row, isNumber) === 0 &&
    (found < 0
      ? row.cells.some(isText) && filledWidth(row) >= width
      : count(row, isText) > 0 && used.every((k) => row.cells[k] || (k === 0 && row.cells[1])));
  const headers = sample.slice(0, first).filter((row) => isHeader(row));
  if (headers.length === 0) {
    // A first row of data with a flaw must not pass for a title.
    const start = sample.findIndex(
      (row) =>
        isData(row) || !row.cells.some(isText) || (row.cells.length === width && count(row, isNumber) > 0),
    );
    return { body: rows.slice(Math.max(start, 0)), above: rows[start - 1] };
  }
  if (found < 0) return below(headers[0]);
  const [last, upper] = headers.toReversed();
  const next = rows[rows.indexOf(last) + 1];
  const isPair = upper && rows[rows.indexOf(upper) + 1] === last;
  if (isPair && isUnits(last) && !isUnits(upper)) return below(upper, 1);
  const isRemark = (row: Row): boolean =>
    /^[#%]|:$/.test(row.cells[0]) || new Set(row.cells).size < row.cells.length;
  if (isPair && upper.line === last.line - 1 && filledWidth(upper) === filledWidth(last) && !isRemark(upper))
    throw new InputError(
      `Line ${upper.line}, ${quote(upper.cells.join(", "))}, and line ${last.line}, ${quote(last.cells.join(", "))}, could each be the header. Choose with the option { header: ${upper.line} } or { header: ${last.line} }.`,
    );
  return below(last, Number(isUnits(next) && !isData(next) && numeric.every((k) => next.cells[k])));
}

/** The separator under which the most digits are in cells that are numbers. */
export function findSeparator(text: string, headerLine?: number, hasDecimalCommas = false): string {
  let unreadable: string | undefined;
  const trials = SEPARATORS.flatMap((separator) => {
    if (separator === "," && hasDecimalCommas && !text.includes('"')) return [];
    let rows: Row[];
    try {
      rows = splitRows(text, separator, SAMPLE).filter(({ line }) => line >= (headerLine ?? 0));
    } catch {
      // If no other separator fits, reading the file says why.
      unreadable ??= separator;
      return [];
    }
    const width = widthOf(rows);
    const numbers = rows.flatMap(({ cells }) => cells.filter(isNumber));
    const digits = numbers.join("").replace(/\D/g, "").length;
    if (width < 2 || (separator === " " && digits === 0)) return [];
    const hasHeader = rows.some((row) => {
      const { cells } = unmarked(row, width);
      return cells.length >= Math.max(2, width - 1) && cells.some(isText) && !cells.some(isNumber);
    });
    const strays = rows.slice(rows.length >> 1).filter((row) => row.hasStrayQuote).length;
    return [{ separator, digits, hasHeader, strays }];
  });
  const [best, next] = trials.sort((a, b) => a.strays - b.strays || b.digits - a.digits);
  // Text has spaces too, as in "run 12,5".
  return (best?.separator === " " && next?.hasHeader ? next : best)?.separator ?? unreadable ?? "\t";
}
