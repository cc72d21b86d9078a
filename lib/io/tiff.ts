import { decode, type TiffIfd } from "tiff";
import { InputError } from "../common/errors.js";
import { type Voxels, zerosLike } from "../image/voxels.js";
import { brightness, checkAlike, greyOf, type Raster, truncated } from "./raster.js";
import { samplesOf, unsupported } from "./tiff-blocks.js";

const [WHITE_IS_ZERO, BLACK_IS_ZERO, COLOUR, PALETTE] = [0, 1, 2, 3];
const KINDS = ["", "unsigned integers", "integers", "floats"];

/** Follows the list of pages, since the package never returns from one that runs in a circle. */
function checkChain(bytes: Buffer): void {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const isLittle = bytes.toString("latin1", 0, 2) === "II";
  if (view.getUint16(2, isLittle) === 43) unsupported("64-bit offsets (BigTIFF)");
  const seen = new Set<number>();
  for (let link = 4; ;) {
    const at = link + 4 <= bytes.length ? view.getUint32(link, isLittle) : truncated();
    if (at === 0) return;
    if (seen.has(at) || at + 2 > bytes.length) truncated();
    seen.add(at);
    link = at + 2 + 12 * view.getUint16(at, isLittle);
  }
}

/** Refuses pages that, by the description that ImageJ, OME or tifffile left, are not simply the slices of one volume. */
function checkDescription(description: string, pages: number): void {
  const count = (pattern: RegExp): number => Number(pattern.exec(description)?.[1] ?? 1);
  const [images, channels] = [count(/^images=(\d+)/m), count(/(?:^channels=|SizeC=")(\d+)/m)];
  const [slices, frames] = [count(/(?:^slices=|SizeZ=")(\d+)/m), count(/(?:^frames=|SizeT=")(\d+)/m)];
  const lengths = /"shape": \[([^\]]*)\]/.exec(description)?.[1].split(",").map(Number) ?? [];
  const outermost = lengths.find((length) => length > 1) ?? pages;
  if (images > pages && pages > 1) truncated();
  if (images > pages) unsupported(`${images} images behind one page`);
  if (
    pages > 1 &&
    ((channels > 1 && pages > slices * frames) || (slices > 1 && frames > 1) || outermost < pages)
  )
    unsupported("several channels or times among its pages");
}

function openPage(bytes: Buffer, page: TiffIfd): Raster {
  const {
    width,
    height,
    type = BLACK_IS_ZERO,
    bitsPerSample: bits = 1,
    samplesPerPixel: count,
    sampleFormat,
  } = page;
  const colours = type === COLOUR ? 3 : 1;
  if (!Number.isInteger(width) || !Number.isInteger(height)) truncated();
  if (type > PALETTE) unsupported(`the colour model ${type}, which is not grey, RGB or a palette,`);
  if (count !== colours + Number(page.alpha) && !(type === COLOUR && count === 4))
    unsupported(`${count} channels`);
  if ((page.orientation ?? 1) !== 1) unsupported(`a turned or mirrored orientation (${page.orientation})`);
  if (page.fillOrder !== 1) unsupported("its bits in reverse order");
  if (type === WHITE_IS_ZERO && (sampleFormat !== 1 || count > 1))
    unsupported("inverted signs, floats or alpha");
  const white = sampleFormat === 3 ? 1 : 2 ** (sampleFormat === 2 ? bits - 1 : bits) - 1;
  return {
    shape: [width, height],
    kind: type === PALETTE ? "8-bit unsigned integers" : `${bits}-bit ${KINDS[sampleFormat]}`,
    decode() {
      const samples = samplesOf(bytes, page);
      if (type === WHITE_IS_ZERO) return samples.map((value) => white - value);
      const alpha = page.associatedAlpha ? "multiplied" : page.alpha ? "straight" : undefined;
      if (type !== PALETTE) return greyOf(samples, { count, isColour: type === COLOUR, alpha, white });
      if (alpha) unsupported("both a palette and alpha");
      // Writers stretch 8 bits to 16 by 256 or by 257, and either leaves them in the high byte.
      const greys = (page.palette ?? truncated()).map(([r, g, b]) =>
        Math.round(brightness(r >> 8, g >> 8, b >> 8)),
      );
      return new Uint8Array(samples.length).map((_, i) => greys[samples[i]]);
    },
  };
}

/** A TIFF file. Several pages are the slices of a stack, apart from thumbnails. */
export function open(bytes: Buffer): Raster {
  checkChain(bytes);
  const pages = decode(bytes, { ignoreImageData: true }).filter(
    ({ newSubfileType }) => !(newSubfileType & 1),
  );
  if (pages.length === 0) throw new InputError("It holds no picture.");
  checkDescription(String(pages[0].imageDescription), pages.length);
  const slices = pages.map((page) => openPage(bytes, page));
  slices.forEach((slice, k) => checkAlike(`page ${k + 1}`, slice, "page 1", slices[0]));
  if (slices.length === 1) return slices[0];
  return {
    shape: [...slices[0].shape, slices.length],
    kind: slices[0].kind,
    decode() {
      let stack: Voxels | undefined;
      for (const [k, slice] of slices.entries()) {
        const values = slice.decode();
        (stack ??= zerosLike(values, values.length * slices.length)).set(values, k * values.length);
      }
      return stack as Voxels;
    },
  };
}
