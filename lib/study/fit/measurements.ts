import { InputError } from "../../common/errors.js";
import { entriesOf, isPlainObject, oneOf, positiveNumber, refuse } from "../../common/options.js";
import { isDataFrame } from "../../simulation/data-frame.js";
import { type Cell, Table, tabulate } from "../../simulation/table.js";

/** A table, a DataFrame, an object of columns or a list of rows. */
export type Data = Table | Parameters<typeof tabulate>[0];

/** A standard deviation: one for every value, or the name of the column that has them. */
export type Uncertainty = number | string;

/** One measured number. */
export interface Measurement {
  readonly column: string;
  readonly row: number;
  readonly value: number;
  readonly deviation: number;
}

/** Data in any of its forms, as a table. */
export function tableOf(what: string, data: unknown): Table {
  if (data instanceof Table) return data;
  if (Array.isArray(data) || isPlainObject(data) || isDataFrame(data)) return tabulate(data as never);
  return refuse(what, "a table, columns such as { t: [...], u: [...] }, or a list of rows", data);
}

/** Names a cell of the data for a message. */
export function cellName(column: string, row: number): string {
  return `Row ${row + 1} of the column "${column}"`;
}

/** The columns that hold uncertainties. */
export function uncertaintyColumns(uncertainty: unknown): unknown[] {
  return isPlainObject(uncertainty) ? Object.values(uncertainty) : [uncertainty];
}

/** The numbers in some columns, without those that are missing. */
export function readMeasurements(
  table: Table,
  columns: readonly string[],
  uncertainty: Uncertainty | Readonly<Record<string, Uncertainty>> = 1,
): Measurement[] {
  if (columns.length === 0) throw new InputError('data has no measured column, such as "mean(u)" or "u".');
  const given = new Map(
    typeof uncertainty === "object"
      ? entriesOf("uncertainty", uncertainty)
      : columns.map((name) => [name, uncertainty]),
  );
  for (const name of given.keys()) oneOf("Each name in uncertainty", name, columns);
  return columns.flatMap((column) => {
    const own = given.get(column);
    const deviations = typeof own === "string" ? table.column(own) : undefined;
    const found = table.column<Cell>(column).flatMap((value, row) => {
      if (value === null || value === undefined || value === "" || Number.isNaN(value)) return [];
      if (typeof value !== "number" || !Number.isFinite(value))
        refuse(cellName(column, row), "a finite number, or null if it is missing", value);
      const deviation = deviations
        ? positiveNumber(cellName(own as string, row), deviations[row])
        : positiveNumber(`The uncertainty of "${column}"`, own);
      return [{ column, row, value, deviation }];
    });
    if (found.length > 0) return found;
    throw new InputError(`The column "${column}" of data has no numbers. Leave it out.`);
  });
}
