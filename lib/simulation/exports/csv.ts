// Tables and snapshots as CSV, a few rows at a time.
import { textCell } from "../../common/csv-text.js";
import { NetworkPoints } from "../../space/network/samples.js";
import type { Field } from "../field.js";
import type { Cell } from "../table.js";
import type { ExportOptions } from "./options.js";
import { quantitiesOf } from "./quantities.js";

const ROWS_PER_PIECE = 8192;

/** Columns by name. */
export type Columns = readonly (readonly [name: string, cells: ArrayLike<Cell>])[];

function numberCell(value: number, decimal: string): string {
  const text = Object.is(value, -0) ? "-0" : String(value);
  // With a fourth decimal, 1,125 cannot be taken for a number above a thousand.
  return decimal === "." ? text : text.replace(/^-?[1-9]\d{0,2}\.\d{3}$/, "$&0").replace(".", decimal);
}

const isBeyondAscii = (cell: Cell): boolean => typeof cell === "string" && /[\u0080-\uffff]/.test(cell);

/** The text of a file whose rows come in batches, which all have the same columns. */
export function* csvPieces(batches: Iterable<Columns>, { decimal = "." }: ExportOptions): Generator<string> {
  let isFirst = true;
  for (const columns of batches) {
    // A lone column shows no separator, so a reader may take any mark for one.
    const separator = columns.length === 1 ? "" : decimal === "." ? "," : ";";
    const names = columns.map(([name]) => name);
    const lists = columns.map(([, cells]) => (Array.isArray(cells) ? (cells as Cell[]) : []));
    // Without the mark, Excel reads UTF-8 as the local code page. With it, numpy misnames the first column.
    const mark = isFirst && [names, ...lists].some((cells) => cells.some(isBeyondAscii)) ? "\ufeff" : "";
    if (isFirst) yield `${mark}${names.map((name) => textCell(name, separator)).join(separator)}\n`;
    isFirst = false;
    const hasNumbers = lists.map((cells) => cells.some((cell) => typeof cell === "number"));
    const count = columns[0]?.[1].length ?? 0;
    for (let first = 0; first < count; first += ROWS_PER_PIECE) {
      let piece = "";
      for (let row = first; row < Math.min(count, first + ROWS_PER_PIECE); row++) {
        const cells = columns.map(([, { [row]: cell }], k) => {
          if (typeof cell === "number")
            return separator ? numberCell(cell, decimal) : numberCell(cell, decimal).replace(/.*,.*/, '"$&"');
          if (typeof cell === "boolean" && !hasNumbers[k]) return String(cell);
          return textCell(String(cell ?? ""), separator, hasNumbers[k]);
        });
        // Readers skip a row that holds nothing at all.
        piece += `${(cells.some(Boolean) ? cells : cells.with(0, '""')).join(separator)}\n`;
      }
      yield piece;
    }
  }
}

/** A row for each point of some snapshots: where it is, and their values. */
export function columnsOf(fields: readonly Field[], t?: number): Columns {
  const quantities = quantitiesOf(fields);
  const [{ points }] = fields[0].components;
  const coordinates = points.axes.map(() => new Float64Array(points.count));
  points.forEach((point, index) => point.forEach((x, axis) => (coordinates[axis][index] = x)));
  const places: [string, ArrayLike<Cell>][] = points.axes.map(({ name }, axis) => [name, coordinates[axis]]);
  if (points instanceof NetworkPoints)
    places.unshift(["edge", points.layout.cells.list.map(({ edge }) => edge)]);
  if (t !== undefined) places.unshift(["t", new Float64Array(points.count).fill(t)]);
  const values = quantities.flatMap(({ name, parts }) =>
    [...parts].map(([index, { values }]) => {
      const own = index ? `${name}.${index}` : name;
      return [places.some(([place]) => place === own) ? `${own} (field)` : own, values] as const;
    }),
  );
  return [...places, ...values];
}
