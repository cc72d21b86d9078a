// Numbers as they are written in different countries.
import { InputError, quote } from "../../common/errors.js";

/** A decimal mark. */
export type Mark = "." | ",";

/** Where a column has a number that can be read only one way, and one that differs with the mark. */
export type Evidence = Partial<Record<Mark | "either", { readonly cell: string; readonly line: number }>>;

const SPECIAL = /^[+-]?(nan|inf|infinity|∞)$/i;

function patternOf(mark: string, group: string): RegExp {
  const whole = `(?:\\d+|[1-9]\\d{0,2}([${group} '’\\u00a0\\u202f\\u2009])\\d{3}(?:\\1\\d{3})*)`;
  return new RegExp(`^[+-]?(?:${whole}(?:[${mark}]\\d*)?|[${mark}]\\d+)(?:[ed][+-]?\\d+)?$`, "i");
}

const PATTERNS = { ".": patternOf(".", ","), ",": patternOf(",", ".") };

/** The value of a cell under a decimal mark, or nothing if it is no number. */
export function numberOf(cell: string, mark: Mark): number | undefined {
  if (mark === "." && /^-?\d+(\.\d+)?(e[+-]?\d+)?$/.test(cell)) return Number(cell);
  const text = cell.replace(/[−–]/g, "-").replace(/[＋-９]/g, (wide) => wide.normalize("NFKC"));
  if (SPECIAL.test(text)) return /nan/i.test(text) ? NaN : text[0] === "-" ? -Infinity : Infinity;
  if (!PATTERNS[mark].test(text)) return undefined;
  const digits = text.replace(mark === "." ? /[^\d.ed+-]/gi : /[^\d,ed+-]/gi, "");
  return Number(digits.replace(",", ".").replace(/d/i, "e"));
}

/** Whether a cell is a number under either mark. */
export function isNumber(cell: string): boolean {
  return (numberOf(cell, ".") ?? numberOf(cell, ",")) !== undefined;
}

/** What the cells of a column show of their decimal mark. */
export function evidenceOf(cells: readonly string[], lineOf: (row: number) => number): Evidence {
  const found: Evidence = {};
  cells.forEach((cell, row) => {
    if (!cell.includes(",") && (found["."] || !cell.includes("."))) return;
    const [point, comma] = [numberOf(cell, "."), numberOf(cell, ",")];
    if (point !== comma)
      found[comma === undefined ? "." : point === undefined ? "," : "either"] ??= { cell, line: lineOf(row) };
  });
  return found;
}

/**
 * The decimal mark of a file. The mark in 1.234 or 1,234 is taken for that of thousands only if another number in the
 * same column shows so. With no evidence at all, a point is decimal unless semicolons part the cells.
 */
export function markOf(columns: readonly Evidence[], separator: string): Mark {
  const [point, comma] = ([".", ","] as const).map((mark) => columns.find((column) => column[mark])?.[mark]);
  if (point && comma)
    throw new InputError(
      `Line ${point.line} has a decimal point, in ${quote(point.cell)}, but line ${comma.line} has a decimal comma, in ${quote(comma.cell)}. Use one of them throughout.`,
    );
  const mark = comma ? "," : ".";
  for (const { [mark]: own, either } of columns) {
    if (!either || own || (either.cell.includes(mark) && (point || comma || separator !== ";"))) continue;
    throw new InputError(
      `Line ${either.line} has ${quote(either.cell)}, which could be ${numberOf(either.cell, ".")} or ${numberOf(either.cell, ",")}. Name the decimal mark, with the option { decimal: "." } or { decimal: "," }.`,
    );
  }
  return mark;
}
