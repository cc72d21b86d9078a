// Tables and snapshots as NumPy arrays.
import { InputError, listOf } from "../../common/errors.js";
import type { Points } from "../../space/discretization.js";
import { MaskedPoints } from "../../space/masked/points.js";
import { TensorPoints } from "../../space/tensor-points.js";
import type { Field } from "../field.js";
import type { Cell } from "../table.js";
import type { Columns } from "./csv.js";
import { quantitiesOf } from "./quantities.js";

/** How our headers end: with one space more than NumPy's, by which `readImage` knows that they are no pictures. */
export const OWN_ENDING = "),  }";

/** The bytes of an array, not copied. */
export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

function headerOf(type: string, shape: readonly number[]): Uint8Array {
  const lengths = shape.join(", ") + (shape.length === 1 ? "," : "");
  const text = `{'descr': ${type}, 'fortran_order': False, 'shape': (${lengths}${OWN_ENDING}`;
  const start = text.length < 65000 ? 10 : 12;
  const header = Buffer.alloc(64 * Math.ceil((start + text.length + 1) / 64), " ");
  header.write(start === 10 ? "\x93NUMPY\x01\0" : "\x93NUMPY\x02\0", "latin1");
  header.writeUIntLE(header.length - start, 8, start - 8);
  header.write(text, start, "latin1");
  header.write("\n", header.length - 1);
  return header;
}

/** Values in every cell of the grid, with NaN where a mask has none. */
export function unmasked(points: Points, values: Float64Array): Float64Array {
  if (!(points instanceof MaskedPoints)) return values;
  const whole = new Float64Array(points.lattice.count).fill(NaN);
  points.latticeIndices().forEach((at, index) => (whole[at] = values[index]));
  return whole;
}

/** The lengths of an array with one value for each point. */
function shapeOf(points: Points): readonly number[] {
  const lattice = points.lattice ?? points;
  return lattice instanceof TensorPoints ? lattice.shape : [points.count];
}

/** Values whose first axis varies fastest, with the last doing so instead. */
function lastFastest(values: Float64Array, [nx, ny = 1, nz = 1]: readonly number[]): Float64Array {
  const result = new Float64Array(values.length);
  for (let i = 0, at = 0; i < nx; i++)
    for (let j = 0; j < ny; j++) for (let k = 0; k < nz; k++) result[at++] = values[(k * ny + j) * nx + i];
  return result;
}

const isSame = (a: Points, b: Points): boolean =>
  a === b ||
  (a.count === b.count &&
    a.coordinates.every((xs, axis) => xs.every((x, k) => x === b.coordinates[axis][k])));

/**
 * One array, indexed by time, then by component, then by the axes of a grid or the number of a point.
 * @param times How many moments there are, if the array has an index for them.
 */
export function* fieldNpyPieces(moments: Iterable<readonly Field[]>, times?: number): Generator<Uint8Array> {
  let first: Points | undefined;
  for (const fields of moments) {
    const quantities = quantitiesOf(fields);
    const [{ name, rank, directions, parts }] = quantities;
    if (quantities.length > 1)
      throw new InputError(
        `An NPY file holds one array, but there are ${listOf(quantities.map((each) => each.name))}. Choose one, as in { fields: "${name}" }.`,
      );
    const [{ points }] = fields[0].components;
    if (first && !isSame(first, points))
      throw new InputError(
        `The points have changed by t = ${fields[0].t}, so one array cannot hold the recording. Save it as .pvd or .csv, or choose one time with { t }.`,
      );
    const components = Array<number>(rank).fill(directions.length);
    if (!first) yield headerOf("'<f8'", [...(times ? [times] : []), ...components, ...shapeOf(points)]);
    first = points;
    for (const { values } of parts.values())
      yield bytesOf(lastFastest(unmasked(points, values), shapeOf(points)));
  }
}

/** Text as a Python literal in ASCII. */
function literal(text: string): string {
  const escape = (letter: string): string => `\\U${letter.codePointAt(0)?.toString(16).padStart(8, "0")}`;
  return `'${text.replace(/[^ -~]|['\\]/gu, escape)}'`;
}

/** How the cells of a column are stored. */
function storageOf(cells: readonly Cell[]): {
  type: string;
  size: number;
  write(row: Buffer, cell: Cell): void;
} {
  if (cells.length > 0 && cells.every((cell) => typeof cell === "boolean"))
    return { type: "|b1", size: 1, write: (row, cell) => row.writeUInt8(Number(cell)) };
  if (!cells.some((cell) => typeof cell === "string"))
    return { type: "<f8", size: 8, write: (row, cell) => row.writeDoubleLE(Number(cell ?? NaN)) };
  const lettersOf = (cell: Cell): string[] => [...String(cell ?? "")];
  const length = cells.reduce((most: number, cell) => Math.max(most, lettersOf(cell).length), 1);
  return {
    type: `<U${length}`,
    size: 4 * length,
    write: (row, cell) =>
      lettersOf(cell).forEach((letter, k) => row.writeUInt32LE(letter.codePointAt(0) ?? 0, 4 * k)),
  };
}

/** A structured array, with a record for each row. */
export function tableNpyPieces(columns: Columns): Uint8Array[] {
  const stored = columns.map(([, cells]) => storageOf(Array.from(cells)));
  const count = columns[0][1].length;
  const data = Buffer.alloc(stored.reduce((total, { size }) => total + count * size, 0));
  for (let row = 0, at = 0; row < count; row++)
    stored.forEach(({ size, write }, k) => write(data.subarray(at, (at += size)), columns[k][1][row]));
  const types = columns.map(([name], k) => `(${literal(name)}, '${stored[k].type}')`);
  return [headerOf(`[${types.join(", ")}]`, [count]), data];
}
