// Writers of small image files, straight from the specifications of the formats.
import { deflateSync } from "node:zlib";

const chunksOf = (list, size) =>
  Array.from({ length: Math.ceil(list.length / size) }, (_, k) => list.slice(k * size, (k + 1) * size));

/** Numbers as bytes. `type` is NumPy's, such as "u2"; or a count of bits below 8. */
export function bytesOf(values, type, isBig = false) {
  if (typeof type === "number") {
    const bits = values.map((value) => value.toString(2).padStart(type, "0")).join("");
    return Buffer.from(chunksOf(bits, 8).map((byte) => parseInt(byte.padEnd(8, "0"), 2)));
  }
  const [letter, size] = [type[0], Number(type[1])];
  const isWide = size === 8 && letter !== "f";
  const name = `set${isWide ? "Big" : ""}${{ u: "Uint", b: "Uint", i: "Int", f: "Float" }[letter]}${8 * size}`;
  const view = new DataView(new ArrayBuffer(values.length * size));
  values.forEach((value, k) => view[name](k * size, isWide ? BigInt(value) : value, !isBig));
  return Buffer.from(view.buffer);
}

export function npy(descr, shape, data, isFortran = false) {
  const header = `{'descr': '${descr}', 'fortran_order': ${isFortran ? "True" : "False"}, 'shape': (${shape}), }`;
  return Buffer.concat([Buffer.from(`\x93NUMPY\x01\0\x76\0${header.padEnd(117)}\n`, "latin1"), data]);
}

function pngChunk(name, data) {
  const body = Buffer.concat([Buffer.from(name), Buffer.from(data)]);
  let crc = -1;
  for (const byte of body) {
    crc ^= byte;
    for (let k = 0; k < 8; k++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return Buffer.concat([bytesOf([data.length], "u4", true), body, bytesOf([~crc], "i4", true)]);
}

/** `rows` hold the samples. For an interlaced file they are the rows of its passes. */
export function png(width, height, rows, { depth = 8, type = 0, interlace = 0, chunks = {} } = {}) {
  const lines = rows.flatMap((row) => [
    Buffer.of(0),
    bytesOf(row, depth < 8 ? depth : `u${depth / 8}`, true),
  ]);
  return Buffer.concat([
    Buffer.from("\x89PNG\r\n\x1a\n", "latin1"),
    pngChunk("IHDR", [...bytesOf([width, height], "u4", true), depth, type, 0, 0, interlace]),
    ...Object.entries(chunks).map(([name, data]) => pngChunk(name, data)),
    pngChunk("IDAT", deflateSync(Buffer.concat(lines))),
    pngChunk("IEND", []),
  ]);
}

/** By TIFF's number for each. This LZW has only literals, and serves for up to 250 bytes. */
export const COMPRESSORS = {
  1: (bytes) => bytes,
  5: (bytes) => bytesOf([256, ...bytes, 257], 9),
  8: deflateSync,
  32773: (bytes) =>
    Buffer.from(
      chunksOf([...bytes], 2).flatMap((run) =>
        run[0] === run[1] ? [255, run[0]] : [run.length - 1, ...run],
      ),
    ),
};

/** Each page has `tags` by number, and the bytes of its `blocks`: tiles if it has tag 322, and else strips. */
export function tiff(pages, isBig = false) {
  let file = Buffer.from(isBig ? "MM\0*\0\0\0\0" : "II*\0\0\0\0\0");
  const append = (bytes) => (file = Buffer.concat([file, bytes])).length - bytes.length;
  let link = 4;
  for (const { tags, blocks } of pages) {
    const [offsets, lengths] = tags[322] ? [324, 325] : [273, 279];
    const all = {
      262: 1,
      ...tags,
      [offsets]: blocks.map(append),
      [lengths]: blocks.map(({ length }) => length),
    };
    const entries = Object.entries(all).flatMap(([tag, value]) => {
      const isText = typeof value === "string";
      const data = isText ? Buffer.from(`${value}\0`) : bytesOf([value].flat(), "u4", isBig);
      const head = [
        bytesOf([tag, isText ? 2 : 4], "u2", isBig),
        bytesOf([data.length / (isText ? 1 : 4)], "u4", isBig),
      ];
      return [...head, data.length > 4 ? bytesOf([append(data)], "u4", isBig) : data];
    });
    const at = append(
      Buffer.concat([bytesOf([entries.length / 3], "u2", isBig), ...entries, Buffer.alloc(4)]),
    );
    file.set(bytesOf([at], "u4", isBig), link);
    link = file.length - 4;
  }
  return file;
}
