import { inflateSync } from "node:zlib";
import { decode } from "fast-png";
import { InputError } from "../common/errors.js";
import type { Voxels } from "../image/voxels.js";
import { brightness, greyOf, type Raster, truncated, unpackBits } from "./raster.js";

const PALETTE = 3;
const CHANNELS_BY_TYPE: Record<number, number> = { 0: 1, 2: 3, 3: 1, 4: 2, 6: 4 };
/** The first column and row of each pass of an interlaced file, and its steps along them. */
const PASSES = [[0, 0, 8, 8], [4, 0, 8, 8], [0, 4, 4, 8], [2, 0, 4, 4], [0, 2, 2, 4], [1, 0, 2, 2], [0, 1, 1, 2]]; // prettier-ignore

/** The compressed pixels, from a file that must be whole. */
function pixelStream(bytes: Buffer): Buffer {
  const parts: Buffer[] = [];
  for (let at = 8; at + 12 <= bytes.length; at += 12 + bytes.readUInt32BE(at)) {
    const type = bytes.toString("latin1", at + 4, at + 8);
    if (type === "IEND") return Buffer.concat(parts);
    if (type === "acTL")
      throw new InputError("It is an animated PNG. Save its frames as a folder of slices.");
    if (type === "IDAT") parts.push(bytes.subarray(at + 8, at + 8 + bytes.readUInt32BE(at)));
  }
  return truncated();
}

function decodeGrey(bytes: Buffer, type: number): Voxels {
  const { data, width, height, depth, channels, palette, transparency } = decode(bytes, { checkCrc: true });
  const samples = (depth < 8 ? unpackBits(data as Uint8Array, depth, width, height) : data) as Voxels;
  if (type === PALETTE) {
    const greys = (palette ?? []).map(([red, green, blue, alpha = 255]) =>
      Math.round(255 + (alpha / 255) * (brightness(red, green, blue) - 255)),
    );
    return samples.map((index) => greys[index] ?? truncated());
  }
  const white = 2 ** depth - 1;
  for (let at = 0; transparency && at < samples.length; at += channels)
    if (transparency.every((key, k) => samples[at + k] === key)) samples.fill(white, at, at + channels);
  const alpha = channels % 2 === 0 ? "straight" : undefined;
  return greyOf(samples, { count: channels, isColour: channels > 2, alpha, white });
}

/** A PNG file. */
export function open(bytes: Buffer): Raster {
  if (bytes.length < 33) truncated();
  const [width, height] = [bytes.readUInt32BE(16), bytes.readUInt32BE(20)];
  const [depth, type, , , isInterlaced] = bytes.subarray(24, 29);
  // fast-png takes each pixel of such a file for a whole byte.
  if (isInterlaced && depth < 8)
    throw new InputError(
      `An interlaced PNG of ${depth} bits a pixel cannot be read. Save it without interlacing.`,
    );
  const size = (isInterlaced ? PASSES : [[0, 0, 1, 1]]).reduce((total, [i, j, across, down]) => {
    const rowBytes = Math.ceil((Math.ceil((width - i) / across) * depth * CHANNELS_BY_TYPE[type]) / 8);
    return rowBytes > 0 ? total + (rowBytes + 1) * Math.ceil((height - j) / down) : total;
  }, 0);
  return {
    shape: [width, height],
    kind: `${type === PALETTE ? 8 : depth}-bit unsigned integers`,
    decode() {
      // fast-png fills a short last row with zeros, and inflates without a limit.
      if (!size || inflateSync(pixelStream(bytes), { maxOutputLength: size }).length < size) truncated();
      return decodeGrey(bytes, type);
    },
  };
}
