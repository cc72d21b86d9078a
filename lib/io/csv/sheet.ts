// A file of delimited text, as columns of numbers and text.
import { MISSING, unguarded } from "../../common/csv-text.js";
import { InputError, quote } from "../../common/errors.js";
import type { Cell } from "../../simulation/table.js";
import { filledWidth, findLayout, findSeparator, isComment, isText } from "./layout.js";
import { evidenceOf, isNumber, type Mark, markOf, numberOf } from "./numbers.js";
import type { CsvOptions } from "./options.js";
import { type Row, splitRows } from "./rows.js";

/** The rows of a file, all of one width. */
export class Sheet {
  /** The names of the columns, if it has a header. */
  readonly names?: readonly string[];
  /** The columns that have a name or a value. */
  readonly used: readonly number[];
  readonly body: readonly Row[];
  /** Without a header: what stands above the data. */
  readonly above?: Row;
  private readonly separator: string;

  constructor(
    whole: string,
    private readonly options: CsvOptions,
  ) {
    // Excel's hint and the fence of a pasted block give way to empty lines, which keeps the numbers of the others.
    const hint = /^"?sep=([,;\t|])"?(?=[\r\n])/i.exec(whole);
    const text = whole.slice(hint?.[0].length).replace(/^\s?```\w*(?=[\r\n])|(?<=[\r\n])```\s*$|\cZ$/g, "");
    this.separator =
      options.separator ?? hint?.[1] ?? findSeparator(text, options.header, options.decimal === ",");
    const rows = splitRows(text, this.separator);
    if (rows.length === 0) throw new InputError("The file is empty.");
    const { header, body, above } = findLayout(rows, options.header);
    const model = header ?? body[0];
    this.above = above;
    this.body = body.filter((row) => !isComment(row, model.cells.length));
    const isPairs =
      this.separator === "," &&
      body.every(({ cells }) => /^[-−]?\d+,\d+(e[+-]?\d+)?$|^-?\d+$/i.test(`${cells}`));
    if (
      isPairs &&
      above?.cells.length === 1 &&
      body.some(({ cells }) => cells.length > 1) &&
      !(options.separator ?? options.decimal)
    )
      throw new InputError(
        `Below line ${above.line}, ${quote(above.cells[0])}, there could be one column with decimal commas or two of whole numbers. Say which, with the option { decimal: "," } or { separator: "," }.`,
      );
    const least = filledWidth(model);
    for (const row of this.body) {
      const most = options.header ? least : model.cells.length;
      if (row.cells.length < least || filledWidth(row) > most) this.refuseWidth(row, model);
    }
    this.used = [...model.cells.keys()].filter(
      (k) => header?.cells[k] || this.body.some(({ cells }) => cells[k]),
    );
    this.names = header?.cells.map(
      (name, k) => unguarded(name, this.separator).normalize() || `column ${k + 1}`,
    );
  }

  private refuseWidth(row: Row, model: Row): never {
    const isWider = row.cells.length > model.cells.length;
    const advice = !isWider
      ? "Fill it or remove it; the file may be cut short."
      : this.separator === ","
        ? "A number or text with a comma in it needs quotes, or semicolons between the cells."
        : "Text with a separator in it needs quotes.";
    throw new InputError(
      `Line ${row.line}, ${quote(row.cells.join(this.separator))}, has ${row.cells.length} cell${row.cells.length > 1 ? "s" : ""}, but line ${model.line} has ${filledWidth(model)}. ${advice}`,
    );
  }

  /** Names a cell for a message. */
  describe(row: number, column: number): string {
    const { line, cells } = this.body[row];
    const name = this.names ? `the column "${this.names[column]}"` : `column ${column + 1}`;
    return `Line ${line} has ${cells[column] ? quote(cells[column]) : "nothing"} in ${name}`;
  }

  /**
   * Some columns. One in which half or more of the cells are numbers must hold only numbers and gaps.
   * @param kindOf Overrules that.
   * @param advice For text among numbers.
   */
  read(
    positions: readonly number[],
    kindOf: (position: number) => "text" | "number" | undefined,
    advice: (position: number) => string,
  ): Cell[][] {
    const { body, separator } = this;
    const columns = positions.map((position) => {
      const cells = body.map((row) => row.cells[position] ?? "");
      const others = cells.filter((cell) => !isNumber(cell));
      const [numbers, texts] = [
        cells.length - others.length,
        others.filter((cell) => isText(cell) && cell[0] !== "'"),
      ];
      const kind = kindOf(position) ?? (numbers >= texts.length ? "number" : "text");
      return { position, cells, kind, hasNumbers: numbers > 0 };
    });
    const lineOf = (row: number): number => body[row].line;
    const numeric = columns.filter(({ kind }) => kind === "number");
    const mark: Mark = this.options.decimal ?? markOf(numeric.map(({ cells }) => evidenceOf(cells, lineOf)), separator); // prettier-ignore
    return columns.map(({ position, cells, kind, hasNumbers }) => {
      const text = (cell: string): Cell => (cell ? unguarded(cell, separator, hasNumbers).normalize() : null);
      if (!kindOf(position) && cells.every((cell) => /^(true|false|)$/i.test(cell)))
        return cells.map((cell) => (cell ? /true/i.test(cell) : null));
      if (kind === "text") return cells.map(text);
      return cells.map((cell, row) => {
        const value =
          numberOf(cell, mark) ?? (MISSING.test(cell) ? null : cell[0] === "'" ? text(cell) : undefined);
        if (value !== undefined) return value;
        const cause = isNumber(cell) ? `no number if the decimal mark is "${mark}"` : "not a number";
        throw new InputError(`${this.describe(row, position)}, which is ${cause}. ${advice(position)}`);
      });
    });
  }
}
