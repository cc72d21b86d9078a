import { Displayable, escapeHtml, type MimeBundle } from "../common/display.js";
import { didYouMean, formatNumber, InputError, listOf } from "../common/errors.js";
import { checkOptions, entriesOf, isPlainObject, refuse, wholeNumber } from "../common/options.js";
import {
  columnsOfFrame,
  type DataFrame,
  type DataFrameLike,
  frameOfColumns,
  isDataFrame,
} from "./data-frame.js";
import type { ExportOptions } from "./exports/options.js";

/** Longer tables show only their first and last rows. */
const MOST_ROWS_SHOWN = 40;

/** What a table can hold. */
export type Cell = number | string | boolean | null | undefined;

/** What {@link tabulate} takes besides the data. */
export interface TableOptions {
  /** A caption. */
  title?: string;
  /** Significant digits to show. Default: 5. */
  digits?: number;
}

/** How a table is drawn unless the user chooses otherwise. */
export interface TableDrawing {
  readonly x: string;
  readonly y: readonly string[];
  readonly yLabel?: string;
  readonly logX?: boolean;
  readonly logY?: boolean;
  /** The power of a guide line, drawn under the first of `y`. */
  readonly slope?: number;
  readonly kind?: "points";
  /** Whether `x` goes one way and then back, so that each way is a curve of its own, with arrowheads. */
  readonly isDirected?: boolean;
}

/** Named columns of one length. It shows itself as HTML, and `plot` draws it. */
export class Table extends Displayable {
  /** @internal */
  constructor(
    private readonly data: ReadonlyMap<string, readonly Cell[]>,
    /** @internal */
    readonly options: TableOptions = {},
    /** @internal */
    readonly drawing?: TableDrawing,
  ) {
    super();
  }

  /** The names of the columns. */
  get columns(): string[] {
    return [...this.data.keys()];
  }

  /** The number of rows. */
  get length(): number {
    return [...this.data.values()][0]?.length ?? 0;
  }

  /** One object per row. */
  get rows(): Record<string, Cell>[] {
    return Array.from({ length: this.length }, (_, row) =>
      Object.fromEntries([...this.data].map(([name, cells]) => [name, cells[row]])),
    );
  }

  /** A copy of one column. */
  column<T extends Cell = number>(name: string): T[] {
    const cells = this.data.get(name);
    if (cells) return [...cells] as T[];
    throw new InputError(
      `The table has no column "${name}".${didYouMean(String(name), this.columns)} It has ${listOf(this.columns)}.`,
    );
  }

  /**
   * Writes every row, with all digits, to a `.csv` file or to a `.npy` file of named columns. `readTable` reads both.
   * @example await recording.monitors.save("monitors.csv")
   */
  async save(path: string, options: ExportOptions = {}): Promise<void> {
    await (await import("./exports/save.js")).saveTable(this, path, options);
  }

  /** The header and the rows to show, as text. */
  private shown(): string[][] {
    const format = (cell: Cell): string =>
      typeof cell === "number" ? formatNumber(cell, this.options.digits ?? 5) : String(cell ?? "");
    const row = (index: number): string[] => [...this.data.values()].map((cells) => format(cells[index]));
    const rows = (from: number, count: number): string[][] =>
      Array.from({ length: count }, (_, k) => row(from + k));
    if (this.length <= MOST_ROWS_SHOWN) return [this.columns, ...rows(0, this.length)];
    return [this.columns, ...rows(0, 8), this.columns.map(() => "…"), ...rows(this.length - 8, 8)];
  }

  private get caption(): string {
    return [this.options.title, this.length > MOST_ROWS_SHOWN && `${this.length} rows`]
      .filter(Boolean)
      .join(", ");
  }

  /** The table as aligned text. */
  override toString(): string {
    const lines = this.shown();
    const widths = this.columns.map((_, column) => Math.max(...lines.map((line) => line[column].length)));
    return [
      this.caption,
      ...lines.map((line) => line.map((text, column) => text.padStart(widths[column])).join("  ")),
    ]
      .filter(Boolean)
      .join("\n");
  }

  /**
   * A copy as a danfo DataFrame. It holds every digit, but danfo's arithmetic on whole frames rounds to single precision.
   * @example recording.monitors.toDataFrame().describe()
   */
  toDataFrame(): DataFrame {
    return frameOfColumns(this.data);
  }

  /** The table as HTML, with all text escaped. */
  toHtml(): string {
    const [header, ...body] = this.shown();
    const line = (cells: string[], tag: string): string =>
      `<tr>${cells.map((text) => `<${tag}>${escapeHtml(text)}</${tag}>`).join("")}</tr>`;
    const caption = this.caption && `<caption>${escapeHtml(this.caption)}</caption>`;
    return `<table>${caption}<thead>${line(header, "th")}</thead><tbody>${body.map((cells) => line(cells, "td")).join("")}</tbody></table>`;
  }

  protected override richForms(): MimeBundle | Promise<MimeBundle> {
    return { "text/html": this.toHtml() };
  }
}

/**
 * Makes a table from a list of rows, from named columns or from a danfo DataFrame.
 * @example tabulate([{ cells: 32, error: 1e-3 }, { cells: 64, error: 2.5e-4 }])
 * @example tabulate({ cells: [32, 64], error: [1e-3, 2.5e-4] })
 */
export function tabulate(
  data: readonly Readonly<Record<string, Cell>>[] | Readonly<Record<string, ArrayLike<Cell>>> | DataFrameLike,
  options: TableOptions = {},
): Table {
  checkOptions("tabulate()", options, ["title", "digits"]);
  wholeNumber("digits", options.digits ?? 5, 1, 17);
  if (isDataFrame(data)) return new Table(columnsOfFrame(data), options);
  if (Array.isArray(data)) {
    const rows = data.map((row) =>
      isPlainObject(row)
        ? new Map(Object.entries(row))
        : refuse("Each row of a table", "an object such as { x: 1 }", row),
    );
    const names = new Set(rows.flatMap((row) => [...row.keys()]));
    return new Table(
      new Map([...names].map((name) => [name, rows.map((row) => row.get(name) as Cell)])),
      options,
    );
  }
  const columns = entriesOf("The data of a table", data as Record<string, ArrayLike<Cell>>);
  for (const [name, cells] of columns) {
    if (!Array.isArray(cells) && !ArrayBuffer.isView(cells)) refuse(`The column "${name}"`, "a list", cells);
    const [first, { length }] = columns[0];
    if (cells.length !== length)
      throw new InputError(
        `The column "${name}" has ${cells.length} values but "${first}" has ${length}. They must be equally long.`,
      );
  }
  return new Table(new Map(columns.map(([name, cells]) => [name, Array.from(cells)])), options);
}
