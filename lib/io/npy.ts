import { parse } from "npyjs";
import { InputError } from "../common/errors.js";
import { type Voxels, zerosLike } from "../image/voxels.js";
import { type Raster, swapBytes, truncated } from "./raster.js";

const KINDS: Record<string, string> = {
  b: "unsigned integers",
  u: "unsigned integers",
  i: "integers",
  f: "floats",
};

/** Values whose last axis varies fastest, with the first doing so instead. */
function transposed(values: Voxels, [nx, ny, nz = 1]: readonly number[]): Voxels {
  const result = zerosLike(values, values.length);
  for (let k = 0, at = 0; k < nz; k++)
    for (let j = 0; j < ny; j++) for (let i = 0; i < nx; i++) result[at++] = values[(i * ny + j) * nz + k];
  return result;
}

/** An NPY file, indexed as pictures are: by row and column, or by slice, row and column. */
export function open(bytes: Buffer): Raster {
  if (bytes.length < 12) truncated();
  const start = bytes[6] > 1 ? 12 + bytes.readUInt32LE(8) : 10 + bytes.readUInt16LE(8);
  if (start > bytes.length) truncated();
  const header = bytes.toString("latin1", 0, start);
  const type = /'descr'\s*:\s*'([<>|])(b(?=1)|[ui]|f(?!1))([1248])'/.exec(header);
  if (!type) {
    const given = /'descr'\s*:\s*('[^']*')/.exec(header)?.[1] ?? "a record";
    throw new InputError(
      `Its dtype is ${given}. An image needs booleans, integers or floats of up to 64 bits.`,
    );
  }
  const [whole, order, letter, size] = type;
  const lengths = /'shape'\s*:\s*\(([^)]*)\)/.exec(header)?.[1].match(/\d+/g) ?? [];
  const shape = lengths.map(Number).reverse();
  if (shape.length < 2 || shape.length > 3)
    throw new InputError(`Its shape is (${lengths.join(", ")}). An image needs two or three axes.`);
  if (shape.length === 3 && letter + size === "u1" && [3, 4].includes(shape[0]) && shape[1] > 4) {
    throw new InputError(
      `Its shape (${lengths.join(", ")}) could be colours or a thin stack. Save one channel, or a stack with another dtype.`,
    );
  }
  return {
    shape,
    kind: `${8 * Number(size)}-bit ${KINDS[letter]}`,
    decode() {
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
      return fortranOrder ? transposed(values, shape) : values;
    },
  };
}
