// Delimited text as rows of cells.
import { InputError } from "../../common/errors.js";

/** The cells of a row, without their quotes and the spaces around them. */
export interface Row {
  /** Where it starts in the file, counted from 1. */
  readonly line: number;
  readonly cells: readonly string[];
  /** Whether it has a quote that is not around a whole cell, as when the separator is the wrong one. */
  readonly hasStrayQuote: boolean;
}

const LINE_END = /\r\n?|\n/g;

/** The position after the quote that closes the one at `from`, or -1. */
function closingQuote(text: string, from: number): number {
  let at = text.indexOf('"', from + 1);
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at < 0 ? at : at + 1;
}

/**
 * The rows that hold anything. A space as the separator stands for any run of spaces and tabs.
 * @param most How many rows to read.
 */
export function splitRows(text: string, separator: string, most = Infinity): Row[] {
  const lead = new RegExp(separator === "\t" ? " *" : "[ \\t]*", "y");
  const plain = new RegExp(`[^${separator === " " ? " \\t" : separator}\\r\\n]*`, "y");
  let [at, line, hasStrayQuote] = [0, 1, false];
  const take = (pattern: RegExp): string => {
    pattern.lastIndex = at;
    pattern.test(text);
    return text.slice(at, (at = pattern.lastIndex));
  };
  const quoted = (): string => {
    const end = closingQuote(text, at);
    const inside = text.slice(at + 1, end - 1);
    const breaks = inside.match(LINE_END)?.length ?? 0;
    at = Math.max(end, at);
    const rest = take(plain).trim();
    if (end < 0 || (rest && breaks > 0))
      throw new InputError(`Line ${line} opens a quote (") that is not closed. Close it or remove it.`);
    line += breaks;
    hasStrayQuote ||= rest !== "";
    return rest ? `"${inside}"${rest}` : inside.replaceAll('""', '"');
  };
  const rows: Row[] = [];
  for (; at < text.length && rows.length < most; line++) {
    const [first, cells] = [line, [] as string[]];
    let hasQuotes = (hasStrayQuote = false);
    for (let isLast = false; !isLast; at += text.startsWith("\r\n", at) ? 2 : 1) {
      take(lead);
      const isQuoted = text[at] === '"';
      hasQuotes ||= isQuoted;
      const cell = isQuoted ? quoted() : take(plain);
      hasStrayQuote ||= !isQuoted && cell.includes('"');
      // A guard keeps the spaces of its text.
      if (cell || isQuoted || separator !== " ") cells.push(isQuoted && cell[0] === "'" ? cell : cell.trim());
      isLast = at >= text.length || text[at] === "\n" || text[at] === "\r";
    }
    if (hasQuotes || cells.some(Boolean)) rows.push({ line: first, cells, hasStrayQuote });
  }
  return rows;
}
