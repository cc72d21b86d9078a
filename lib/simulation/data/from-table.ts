// A table with a row for each place, as data over space.
import { InputError, listOf, quote } from "../../common/errors.js";
import { asList, finiteNumber, isPlainObject, refuse } from "../../common/options.js";
import type { PointSet } from "../../space/discretization.js";
import { NetworkPoints } from "../../space/network/samples.js";
import { isDataFrame } from "../data-frame.js";
import { type Cell, Table, tabulate } from "../table.js";
import { onLattice, onTriangles } from "./interpolants.js";
import { type Interpolant, readOutside, SampledData, type SampleOptions } from "./sampled-data.js";

/** What {@link fromTable} takes besides the table and the column. */
export interface FromTableOptions extends SampleOptions {
  /** The columns that hold the coordinates, named as the mesh's axes are. Along an axis that is left out, nothing varies. Default: those among x, y, z and r. */
  axes?: string | readonly string[];
}

/** The rows that have a value. */
interface Rows {
  /** Their numbers in the table. */
  readonly numbers: readonly number[];
  readonly coordinates: readonly Float64Array[];
  readonly values: Float64Array;
  readonly edges?: readonly string[];
}

/** In parts of the data's extent: coordinates that differ by less are the same. */
const SAME_PLACE = 1e-9;

/** The distinct positions along an axis, and which of them each row has. */
function distinct(xs: Float64Array): { line: number[]; indices: Int32Array } {
  const order = Int32Array.from(xs.keys()).sort((a, b) => xs[a] - xs[b]);
  const slack = SAME_PLACE * (xs[order[order.length - 1]] - xs[order[0]]);
  const [line, indices] = [[] as number[], new Int32Array(xs.length)];
  for (const row of order) {
    if (!(xs[row] - line[line.length - 1] <= slack)) line.push(xs[row]);
    indices[row] = line.length - 1;
  }
  return { line, indices };
}

/** Some of the rows. */
function subset({ numbers, coordinates, values }: Rows, kept: readonly number[]): Rows {
  const pick = (all: Float64Array): Float64Array => Float64Array.from(kept, (k) => all[k]);
  return { numbers: kept.map((k) => numbers[k]), coordinates: coordinates.map(pick), values: pick(values) };
}

function interpolantOf(label: string, rows: Rows, names: readonly string[]): Interpolant {
  const { numbers, coordinates, values } = rows;
  const axes = coordinates.map(distinct);
  const firsts = new Map<number, number>();
  values.forEach((value, row) => {
    const place = axes.reduce((at, { line, indices }) => at * line.length + indices[row], 0);
    const first = firsts.get(place) ?? row;
    firsts.set(place, first);
    if (Math.abs(value - values[first]) > SAME_PLACE * Math.abs(value))
      throw new InputError(
        `${label} has two values at ${names.map((name, k) => `${name} = ${coordinates[k][row]}`).join(", ")}, in rows ${numbers[first] + 1} and ${numbers[row] + 1} of its table. Keep one row for each place, such as those of one time, or name every coordinate in the option axes.`,
      );
  });
  const lines = axes.map(({ line }) => line);
  const flat = names.find((_, k) => lines[k].length < 2);
  if (flat)
    throw new InputError(
      `${label} has data at only one ${flat}. Add more, or leave ${flat} out with the option axes.`,
    );
  if (firsts.size === lines.reduce((count, { length }) => count * length, 1)) {
    const ordered = new Float64Array(firsts.size);
    for (const [place, row] of firsts) ordered[place] = values[row];
    return onLattice(lines, ordered);
  }
  const once = subset(rows, [...firsts.values()]);
  const found = names.length === 2 ? onTriangles(once.coordinates, once.values) : undefined;
  if (found) return found;
  throw new InputError(
    names.length === 2
      ? `The places of ${label} lie on one line, so they say nothing of the plane. Give them over one axis.`
      : `The places of ${label} are neither this scheme's points nor every combination of some ${listOf(names)}. Scattered data are interpolated only in 1D and 2D.`,
  );
}

class TableData extends SampledData {
  private known?: Interpolant;

  constructor(
    private readonly column: string,
    private readonly rows: Rows,
    names: readonly string[],
    outside: SampleOptions["outside"],
    private readonly hasChosenAxes: boolean,
  ) {
    super(names, outside);
  }

  protected interpolant(label: string): Interpolant {
    return (this.known ??= interpolantOf(label, this.rows, this.names));
  }

  protected own(label: string, points: PointSet, order: readonly number[]): Float64Array | undefined {
    const { coordinates, values, edges } = this.rows;
    const lacking = points.axes.find((_, axis) => !order.includes(axis));
    if (lacking && !this.hasChosenAxes)
      throw new InputError(
        `${label} has no coordinate ${lacking.name}, which this mesh has. Name the columns of all coordinates in the option axes; or if nothing varies along ${lacking.name}, say { axes: ${JSON.stringify(this.names)} }.`,
      );
    if (edges && points instanceof NetworkPoints) return this.alongEdges(label, points, edges);
    let isSame = values.length === points.count;
    if (isSame)
      points.forEach(
        (point, row) => (isSame &&= order.every((axis, k) => point[axis] === coordinates[k][row])),
      );
    return isSame ? values.slice() : undefined;
  }

  private alongEdges(label: string, { layout }: NetworkPoints, edges: readonly string[]): Float64Array {
    const rows = new Map(layout.edges.map(({ name }) => [name, [] as number[]]));
    edges.forEach((edge, row) => rows.get(edge)?.push(row));
    const along = new Map(
      [...rows].map(([edge, kept]) => {
        if (kept.length === 0) throw new InputError(`${label} has no row for the edge "${edge}".`);
        return [edge, interpolantOf(`${label} on ${edge}`, subset(this.rows, kept), this.names)];
      }),
    );
    return Float64Array.from(layout.cells.list, ({ edge, x }) =>
      this.valueAt(`${label} on ${edge}`, along.get(edge) as Interpolant, [x]),
    );
  }

  override toString(): string {
    return `${this.column} at ${this.rows.values.length} places in ${listOf(this.axes)}`;
  }
}

/**
 * Makes an initial value or a parameter of one column of a table, whose other columns say where each value lies. It is
 * linear between rows, which may come in any order, and in 2D may be scattered. Rows with no value are left out. On a
 * network, a column `edge` names the edge.
 * @example fromTable(await readTable("profile.csv"), "u", { outside: "nearest" })
 */
export function fromTable(
  data: Table | Parameters<typeof tabulate>[0],
  column: string,
  options: FromTableOptions = {},
): SampledData {
  if (!(data instanceof Table) && !Array.isArray(data) && !isPlainObject(data) && !isDataFrame(data))
    refuse(
      "The first argument of fromTable()",
      "a table, a DataFrame, named columns or a list of rows",
      data,
    );
  const table = data instanceof Table ? data : tabulate(data);
  const outside = readOutside("fromTable()", options, ["axes"]);
  if (typeof column !== "string")
    refuse(
      "The second argument of fromTable()",
      `the name of a column, ${listOf(table.columns.map(quote), "or")}`,
      column,
    );
  const cells = table.column<Cell>(column);
  const names = asList(
    options.axes ?? table.columns.filter((name) => /^[xyzr]$/.test(name) && name !== column),
  );
  if (names.length < 1 || names.length > 3)
    throw new InputError(
      `fromTable() needs one to three columns of coordinates among ${listOf(table.columns.map(quote))}. Name them with the option axes; readTable() can rename them to the mesh's axes.`,
    );
  const numbers = [...cells.keys()].filter((row) => (cells[row] ?? "") !== "" && !Number.isNaN(cells[row]));
  if (numbers.length === 0) throw new InputError(`The column "${column}" has no numbers.`);
  const numbersOf = (name: string, all = table.column<Cell>(name)): Float64Array =>
    Float64Array.from(numbers, (row) => finiteNumber(`Row ${row + 1} of the column "${name}"`, all[row]));
  const edges = table.columns.includes("edge") ? table.column<Cell>("edge") : undefined;
  const rows = {
    numbers,
    coordinates: names.map((name) => numbersOf(name)),
    values: numbersOf(column),
    edges: edges && numbers.map((row) => String(edges[row])),
  };
  return new TableData(column, rows, names, outside, options.axes !== undefined);
}
