import { parse } from "npyjs";
import { InputError } from "../common/errors.js";
import { type Voxels, zerosLike } from "../image/voxels.js";
import { OWN_ENDING } from "../simulation/exports/npy.js";
import { type Raster, swapBytes, truncated } from "./raster.js";

const KINDS: Record<string, string> = {
  b: "unsigned integers",
  u: "unsigned integers",
  i: "integers",
  f: "floats",
};

/** What an NPY file says of its array. */
export interface NpyHeader {
  readonly text: string;
  /** Where the data begin. */
  readonly start: number;
  /** As NumPy has it. */
  readonly shape: readonly number[];
}

/** Reads the header of an NPY file. */
export function readHeader(bytes: Buffer): NpyHeader {
  if (bytes.length < 12) truncated();
  const start = bytes[6] > 1 ? 12 + bytes.readUInt32LE(8) : 10 + bytes.readUInt16LE(8);
  if (start > bytes.length) truncated();
  const text = bytes.toString("latin1", 0, start);
  const [, lengths] = [...text.matchAll(/'shape'\s*:\s*\(([^)]*)\)/g)].at(-1) ?? truncated();
  return { text, start, shape: lengths.match(/\d+/g)?.map(Number) ?? [] };
}

/** Values whose first index varies fastest, with the last doing so instead. */
function transposed(values: Voxels, shape: readonly number[]): Voxels {
  const result = zerosLike(values, values.length);
  let at = 0;
  const copy = (axis: number, from: number, stride: number): void => {
    if (axis < shape.length - 1)
      for (let i = 0; i < shape[axis]; i++) copy(axis + 1, from + i * stride, stride * shape[axis]);
    else for (let i = 0; i < shape[axis]; i++) result[at++] = values[from + i * stride];
  };
  copy(0, 0, 1);
  return result;
}

function typeOf({ text }: NpyHeader): RegExpExecArray {
  const type = /'descr'\s*:\s*'([<>|])(b(?=1)|[ui]|f(?!1))([1248])'/.exec(text);
  if (type) return type;
  const given = /'descr'\s*:\s*('[^']*')/.exec(text)?.[1];
  const hint = !given
    ? " Read named columns with readTable()."
    : /^'.c/.test(given)
      ? " Save the real and the imaginary part apart."
      : "";
  throw new InputError(
    `Its dtype is ${given ?? "a record"}, and must be booleans, integers or floats of up to 64 bits.${hint}`,
  );
}

/** The numbers of an NPY file, the last index fastest. */
export function readNumbers(bytes: Buffer, header: NpyHeader): Voxels {
  const [{ start, shape }, type] = [header, typeOf(header)];
  const [whole, order, letter, size] = type;
  // npyjs takes whatever follows the header for the array, and knows only one byte order.
  const end = start + shape.reduce((a, b) => a * b, Number(size));
  if (end > bytes.length) truncated();
  const copy = new Uint8Array(bytes.subarray(0, end));
  if (order === ">") swapBytes(copy.subarray(start), Number(size));
  // It would also make a plain list of booleans, many times as large as the bytes.
  copy.set(Buffer.from(letter === "b" ? "<u" : `<${letter}`), type.index + whole.length - 4);
  const { data, fortranOrder } = parse(copy.buffer);
  const isWide = data instanceof BigInt64Array || data instanceof BigUint64Array;
  const values = isWide ? Float64Array.from(data as Iterable<bigint>, Number) : (data as Voxels);
  return fortranOrder && shape.length > 1 ? transposed(values, shape) : values;
}

/** An NPY file, indexed as pictures are: by row and column, or by slice, row and column. */
export function open(bytes: Buffer): Raster {
  const header = readHeader(bytes);
  const [, , letter, size] = typeOf(header);
  const [shape, lengths] = [header.shape.toReversed(), header.shape.join(", ")];
  if (header.text.includes(OWN_ENDING))
    throw new InputError(
      `It was written by save(), with x as its first index, so as a picture it would be turned. Use fromArray(await readArray(path), ["x", "y"]).`,
    );
  if (shape.length < 2 || shape.length > 3)
    throw new InputError(`Its shape is (${lengths}). An image needs two or three axes.`);
  if (shape.length === 3 && letter + size === "u1" && [3, 4].includes(shape[0]) && shape[1] > 4) {
    throw new InputError(
      `Its shape (${lengths}) could be colours or a thin stack. Save one channel, or a stack with another dtype.`,
    );
  }
  return {
    shape,
    kind: `${8 * Number(size)}-bit ${KINDS[letter]}`,
    decode: () => readNumbers(bytes, header),
  };
}
