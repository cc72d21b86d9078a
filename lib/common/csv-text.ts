// Text in a CSV file that a spreadsheet would take for something else. An apostrophe before it keeps it text.

/** The ways in which people and programs write that a value is missing. */
export const MISSING = /^(|n\/?a|#n\/?[av]|null|none|missing|[-–—?.]|--+)$/i;

const FORMULA = /^[\s'=+\-@#%＝＋－＠−]/;
const WORD = /^(true|false|nan|inf|infinity|∞)$/i;
const MONTHS_AND_EXPONENTS =
  /(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*|[ap]m|(?<=[\d.,])[edt]/gi;
/** A formula where a spreadsheet that expects another separator would start a cell. */
const INNER_FORMULA = /([,;\t\r\n])(?='*[=+\-@])/g;
const INNER_GUARD = /([,;\t\r\n])'(?='*[=+\-@])/g;

/** Whether text could be read as a formula, a number, a date, a truth value or a gap, or would lose its spaces. */
export function needsGuard(text: string): boolean {
  if (FORMULA.test(text) || WORD.test(text) || /\s$/.test(text)) return true;
  if (MISSING.test(text)) return text !== "";
  return /\p{Nd}/u.test(text) && !/\p{L}/u.test(text.replace(MONTHS_AND_EXPONENTS, ""));
}

/** Text as a cell of a CSV file. `isAmongNumbers` guards it whatever it says. */
export function textCell(text: string, separator: string, isAmongNumbers = false): string {
  const guard = text !== "" && (isAmongNumbers || needsGuard(text)) ? "'" : "";
  const cell = guard + text.replace(INNER_FORMULA, (mark) => (mark === separator ? mark : `${mark}'`));
  return /[\s",;|]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}

/** The text that `textCell` was given, from a cell without its quotes. */
export function unguarded(cell: string, separator: string, isAmongNumbers = false): string {
  const isGuarded = cell[0] === "'" && (isAmongNumbers || needsGuard(cell.slice(1)));
  return cell
    .slice(Number(isGuarded))
    .replace(INNER_GUARD, (found, mark) => (mark === separator && mark !== "\t" ? found : mark));
}
