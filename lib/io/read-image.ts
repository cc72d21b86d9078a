import { readdir, stat } from "node:fs/promises";
import { basename, join } from "node:path";
import { InputError } from "../common/errors.js";
import { checkOptions, refuse } from "../common/options.js";
import { Image } from "../image/image.js";
import { axesFromOrigin, countVoxels, type Voxels, zerosLike } from "../image/voxels.js";
import { about, failedRead, readBytes } from "./bytes.js";
import { checkAlike, type Raster } from "./raster.js";

const SLICE_NAME = /^[^.].*\.(png|tiff?|npy)$/i;
/** Formats by their first bytes. Each is loaded when it is first met. */
const FORMATS = [
  { marks: ["\x89PNG\r\n\x1a\n"], load: () => import("./png.js") },
  { marks: ["II*\0", "MM\0*", "II+\0", "MM\0+"], load: () => import("./tiff.js") },
  { marks: ["\x93NUMPY"], load: () => import("./npy.js") },
];

/** What {@link readImage} takes besides the path. */
export interface ImageOptions {
  /** The side of a voxel, or one for each axis. A size that the file states is not used. Default: 1. */
  voxel?: number | readonly number[];
}

async function openFile(path: string): Promise<Raster> {
  const bytes = await readBytes(path, "Use a part of it, or coarser voxels.");
  const head = bytes.toString("latin1", 0, 8);
  const format = FORMATS.find(({ marks }) => marks.some((mark) => head.startsWith(mark)));
  if (!format) {
    const what = bytes.length === 0 ? "empty" : "not a PNG, TIFF or NPY file. Convert it to one of those";
    throw new InputError(`${path} is ${what}.`);
  }
  const { open } = await format.load();
  return about(path, () => open(bytes));
}

/** The values of a file, with the rows turned over: pictures start at the top, and y runs upwards. */
function uprightValues(raster: Raster): Voxels {
  const values = raster.decode();
  const [width, height] = raster.shape;
  if (values instanceof Float32Array || values instanceof Float64Array)
    for (let i = 0; i < values.length; i++) {
      if (Number.isFinite(values[i])) continue;
      const place = `row ${Math.floor(i / width) % height}, column ${i % width} of slice ${Math.floor(i / width / height)}`;
      throw new InputError(`It holds ${values[i]} in ${place}, counted from 0. Every value must be finite.`);
    }
  for (let first = 0; first < values.length; first += width * height)
    for (
      let top = first, bottom = first + width * (height - 1);
      top < bottom;
      top += width, bottom -= width
    ) {
      const row = values.slice(top, top + width);
      values.copyWithin(top, bottom, bottom + width).set(row, bottom);
    }
  return values;
}

/** The slices in a folder, with 2 before 10. Their names must differ only by a number that counts evenly. */
async function sliceNames(folder: string): Promise<string[]> {
  const names = (await readdir(folder).catch(failedRead(folder))).filter((name) => SLICE_NAME.test(name));
  if (names.length === 0) throw new InputError(`${folder} holds no .png, .tif or .npy file.`);
  names.sort(new Intl.Collator("en", { numeric: true }).compare);
  const numbers = names.map((name) => name.match(/\d+/g)?.map(Number) ?? []);
  const stem = (name: string): string =>
    name
      .toLowerCase()
      .replace(/\.\w+$/, "")
      .replace(/\d+/g, "#");
  const stray = names.find((name) => stem(name) !== stem(names[0]));
  if (stray && numbers.some((found) => found.length > 0))
    throw new InputError(
      `${folder}: ${names[0]} and ${stray} are not of one series. Keep only the slices there.`,
    );
  const varying = [...numbers[0].keys()].filter((k) => numbers.some((found) => found[k] !== numbers[0][k]));
  const stepTo = (k: number): number => numbers[k][varying[0]] - numbers[k - 1][varying[0]];
  for (let k = 2; varying.length > 0 && k < names.length; k++)
    if (stepTo(k) !== stepTo(1)) {
      throw new InputError(
        `${folder}: ${names.slice(k - 2, k + 1).join(", ")} are not evenly numbered, so a slice is missing or extra. Mend that, or number them afresh.`,
      );
    }
  return names;
}

async function readFolder(folder: string, voxel: ImageOptions["voxel"]): Promise<Image> {
  const paths = (await sliceNames(folder)).map((name) => join(folder, name));
  const first = await openFile(paths[0]);
  if (first.shape.length > 2)
    throw new InputError(`${paths[0]} is a stack itself. Read it by its own name, not by its folder's.`);
  const shape = [...first.shape, paths.length];
  const [count, axes] = [about(folder, () => countVoxels(shape)), axesFromOrigin(shape, voxel)];
  let stack: Voxels | undefined;
  for (const [k, path] of paths.entries()) {
    const slice = k === 0 ? first : await openFile(path);
    about(folder, () => checkAlike(basename(path), slice, basename(paths[0]), first));
    const values = about(path, () => uprightValues(slice));
    (stack ??= zerosLike(values, count)).set(values, k * values.length);
  }
  return new Image(axes, stack as Voxels);
}

/**
 * Reads a PNG, a TIFF picture or stack, an NPY array, or a folder of numbered slices. Columns run along x, rows down y
 * so that the picture is upright, and slices along z. Values stay as stored; a colour becomes its brightness.
 * @example const pores = (await readImage("scan.tif", { voxel: 0.045 })).threshold().complement()
 */
export async function readImage(path: string, options: ImageOptions = {}): Promise<Image> {
  if (typeof path !== "string") refuse("The path of readImage()", 'text such as "scan.tif"', path);
  checkOptions("readImage()", options, ["voxel"]);
  if ((await stat(path).catch(failedRead(path))).isDirectory()) return readFolder(path, options.voxel);
  const raster = await openFile(path);
  about(path, () => countVoxels(raster.shape));
  return new Image(
    axesFromOrigin(raster.shape, options.voxel),
    about(path, () => uprightValues(raster)),
  );
}
