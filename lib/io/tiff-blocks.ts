// The strips and tiles of a TIFF page. The tiff package reads the tags and undoes LZW, but its own assembly takes signed
// numbers for unsigned, scrambles planes and tiles that have colours or a predictor, and leaves missing strips black.
import { inflateSync } from "node:zlib";
import { decode, type TiffIfd } from "tiff";
import { InputError } from "../common/errors.js";
import { countVoxels, type Voxels } from "../image/voxels.js";
import { swapBytes, truncated, unpackBits } from "./raster.js";

type VoxelsType = new (source: ArrayBuffer | number) => Voxels;

/** By sample format and bits. */
const TYPES: Record<string, VoxelsType> = {
  "1 1": Uint8Array, "1 2": Uint8Array, "1 4": Uint8Array, "1 8": Uint8Array, "1 16": Uint16Array, "1 32": Uint32Array,
  "2 8": Int8Array, "2 16": Int16Array, "2 32": Int32Array, "3 32": Float32Array, "3 64": Float64Array,
} as Record<string, unknown> as Record<string, VoxelsType>; // prettier-ignore

/** Refuses a kind of TIFF. */
export function unsupported(what: string): never {
  throw new InputError(`A TIFF with ${what} cannot be read. Save it as a plain grey stack, or as NPY.`);
}

/** The package undoes LZW only for a whole file, so the block is dressed as one, with a single row of bytes. */
function expandLzw(block: Uint8Array, size: number): Uint8Array {
  const tags = [[256, size], [257, 1], [258, 8], [259, 5], [262, 1], [273, 98], [279, block.length]]; // prettier-ignore
  const head = Buffer.alloc(98);
  head.write("II*\0\x08\0\0\0\x07", "latin1");
  tags.forEach(([tag, value], k) =>
    [tag + (4 << 16), 1, value].forEach((word, at) => head.writeUInt32LE(word, 10 + 12 * k + 4 * at)),
  );
  return decode(Buffer.concat([head, block]))[0].data as Uint8Array;
}

function expandPackBits(block: Uint8Array, size: number): Uint8Array {
  const bytes = new Uint8Array(size);
  for (let from = 0, to = 0; to < size;) {
    const code = block[from++];
    if (code === 128) continue;
    const [read, written] = code < 128 ? [code + 1, code + 1] : [1, 257 - code];
    if (from + read > block.length) truncated();
    if (code < 128) bytes.set(block.subarray(from, from + Math.min(read, size - to)), to);
    else bytes.fill(block[from], to, to + written);
    [from, to] = [from + read, to + written];
  }
  return bytes;
}

/** A fresh copy of the first `size` bytes that a block stands for. It may hold up to `most`. */
function expand(block: Uint8Array, compression: number, size: number, most: number): Uint8Array {
  if (compression === 5) return expandLzw(block, size);
  if (compression === 32773) return expandPackBits(block, size);
  if (![1, 8, 32946].includes(compression))
    unsupported(`compression ${compression}, which is not LZW, Deflate or PackBits,`);
  const bytes = compression === 1 ? block : inflateSync(block, { maxOutputLength: Math.min(most, 2 ** 31) });
  return bytes.length < size ? truncated() : new Uint8Array(bytes.subarray(0, size));
}

/** Turns differences along each row back into values. They wrap round as the array's type does. */
function accumulate(values: Voxels, rowLength: number, step: number): void {
  for (let row = 0; row < values.length; row += rowLength)
    for (let at = row + step; at < row + rowLength; at++) values[at] += values[at - step];
}

/** Undoes the predictor for floats, which sorts a row's bytes by significance and takes their differences. */
function regroupFloats(bytes: Uint8Array, rowLength: number, step: number, size: number): void {
  accumulate(bytes, rowLength * size, step);
  for (let row = 0; row < bytes.length; row += rowLength * size) {
    const sorted = bytes.slice(row, row + rowLength * size);
    for (let i = 0; i < rowLength; i++)
      for (let k = 0; k < size; k++) bytes[row + i * size + k] = sorted[(size - 1 - k) * rowLength + i];
  }
}

/** The samples of a page, with the channels of each pixel together. */
export function samplesOf(file: Buffer, page: TiffIfd): Voxels {
  const { width, height, bitsPerSample: bits = 1, samplesPerPixel: channels, predictor, tiled } = page;
  const Type =
    TYPES[`${page.sampleFormat} ${bits}`] ??
    unsupported(`${bits}-bit samples of format ${page.sampleFormat}`);
  if (predictor > 3 || (predictor > 1 && (bits < 8 || (predictor === 3) !== (page.sampleFormat === 3))))
    unsupported(`predictor ${predictor} for these samples`);
  const [blockWidth, blockHeight] = tiled
    ? [page.tileWidth ?? 0, page.tileHeight ?? 0]
    : [width, page.rowsPerStrip];
  countVoxels([blockWidth, Math.min(blockHeight, height)]);
  const [offsets = [], lengths] = tiled
    ? [page.tileOffsets, page.tileByteCounts]
    : [page.stripOffsets, page.stripByteCounts];
  const together = page.planarConfiguration === 2 ? 1 : channels;
  const rowLength = blockWidth * together;
  const rowBytes = Math.ceil((rowLength * bits) / 8);

  const readBlock = (index: number, rows: number): Voxels => {
    const end = offsets[index] + (lengths?.[index] ?? rows * rowBytes);
    if (!(end <= file.length)) truncated();
    const bytes = expand(
      file.subarray(offsets[index], end),
      page.compression,
      rows * rowBytes,
      blockHeight * rowBytes,
    );
    if (bits < 8) return unpackBits(bytes, bits, rowLength, rows);
    if (predictor === 3) regroupFloats(bytes, rowLength, together, bits / 8);
    else if (file.toString("latin1", 0, 2) === "MM") swapBytes(bytes, bits / 8);
    const values = new Type(bytes.buffer as ArrayBuffer);
    if (predictor === 2) accumulate(values, rowLength, together);
    return values;
  };

  const samples = new Type(width * height * channels);
  for (let plane = 0, index = 0; plane < channels; plane += together)
    for (let top = 0; top < height; top += blockHeight)
      for (let left = 0; left < width; left += blockWidth) {
        const rows = Math.min(blockHeight, height - top);
        const [block, used] = [readBlock(index++, rows), Math.min(blockWidth, width - left) * together];
        for (let j = 0; j < rows; j++) {
          const first = ((top + j) * width + left) * channels + plane;
          if (together === channels) samples.set(block.subarray(j * rowLength, j * rowLength + used), first);
          else for (let i = 0; i < used; i++) samples[first + i * channels] = block[j * rowLength + i];
        }
      }
  return samples;
}
