// What the readers of image formats have in common.
import { InputError } from "../common/errors.js";
import { type Voxels, zerosLike } from "../image/voxels.js";

/** A file whose header has been read, so that its size is known before anything is allocated for it. */
export interface Raster {
  /** The width and height, and for a stack the number of slices. */
  readonly shape: readonly number[];
  /** The kind of its numbers in words, which all the slices of a stack must share. */
  readonly kind: string;
  /** One value per pixel, with the top row of each slice first. */
  decode(): Voxels;
}

/** Refuses a file that ends early. */
export function truncated(): never {
  throw new InputError("The file is cut short or damaged. Copy or save it again.");
}

/** The brightness of a colour, by the weights of ITU-R BT.601. A grey keeps its value exactly. */
export function brightness(red: number, green: number, blue: number): number {
  return green + 0.299 * (red - green) + 0.114 * (blue - green);
}

/** How the channels of a pixel are to be read. */
export interface Channels {
  readonly count: number;
  readonly isColour: boolean;
  /** Whether the channel after the grey or the colours is an opacity, and if those were multiplied by it. */
  readonly alpha?: "straight" | "multiplied";
  /** The value of white, and of full opacity. */
  readonly white: number;
}

/** The brightness of each pixel, as it looks on white paper. */
export function greyOf(samples: Voxels, { count, isColour, alpha, white }: Channels): Voxels {
  if (count === 1) return samples;
  const grey = zerosLike(samples, samples.length / count);
  const isWhole = !(samples instanceof Float32Array || samples instanceof Float64Array);
  for (let i = 0, at = 0; i < grey.length; i++, at += count) {
    const own = isColour ? brightness(samples[at], samples[at + 1], samples[at + 2]) : samples[at];
    const opacity = alpha ? samples[at + (isColour ? 3 : 1)] / white : 1;
    const seen = (alpha === "straight" ? own * opacity : own) + white * (1 - opacity);
    grey[i] = isWhole ? Math.min(Math.round(seen), white) : seen;
  }
  return grey;
}

/** Rows of 1, 2 or 4 bits a value, each padded to whole bytes, as one byte a value. */
export function unpackBits(bytes: Uint8Array, bits: number, width: number, height: number): Uint8Array {
  const [values, rowBytes] = [new Uint8Array(width * height), Math.ceil((width * bits) / 8)];
  for (let j = 0; j < height; j++)
    for (let i = 0; i < width; i++) {
      const byte = bytes[j * rowBytes + ((i * bits) >> 3)];
      values[j * width + i] = (byte >> (8 - bits - ((i * bits) & 7))) & ((1 << bits) - 1);
    }
  return values;
}

/** Reverses the bytes of each number, in place. */
export function swapBytes(bytes: Uint8Array, size: number): void {
  if (size > 1)
    Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)[`swap${(8 * size) as 16 | 32 | 64}`]();
}

/** Refuses a slice that is unlike the first of its stack. */
export function checkAlike(name: string, slice: Raster, firstName: string, first: Raster): void {
  const [own, wanted] = [slice, first].map(({ shape, kind }) => `${shape.join(" × ")} pixels of ${kind}`);
  if (own !== wanted)
    throw new InputError(`The slices must be alike, but ${name} has ${own} and ${firstName} has ${wanted}.`);
}
