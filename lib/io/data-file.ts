// A file of numbers: NPY, or text.
import { InputError } from "../common/errors.js";
import { refuse } from "../common/options.js";
import { decodeText } from "../common/text.js";
import { readBytes } from "./bytes.js";
import { checkCsvOptions, type CsvOptions } from "./csv/options.js";

/** Every cell becomes a string, so a larger file would exhaust Node's memory. */
const MOST_BYTES = 2 ** 27;
/* eslint-disable no-control-regex -- files start with such bytes */
const OTHER_FORMATS = [
  [
    /^(PK\x03\x04|\xd0\xcf\x11\xe0)/,
    "a workbook or an archive such as .npz. Save the sheet as CSV, or the array with numpy.save",
  ],
  [/^(\x89PNG|II\*\0|MM\0\*)/, "an image. Use readImage()"],
  [/^\x1f\x8b/, "compressed. Unpack it first"],
  [/^\s*(<[?!a-z]|\[?\s*\{\s*")/i, "XML, HTML or JSON. Save the table as CSV"],
] as const;

/** The text of a file. */
function textOf(bytes: Buffer, path: string, encoding?: string): string {
  const other = OTHER_FORMATS.find(([mark]) => mark.test(bytes.toString("latin1", 0, 64)));
  if (other) throw new InputError(`${path} is ${other[1]}.`);
  if (bytes.length > MOST_BYTES)
    throw new InputError(`${path} is too large: the limit for text is 128 MiB. Save it as NPY.`);
  const advice = ', or name its own, as in the option { encoding: "windows-1252" }';
  if (encoding) return new TextDecoder(encoding).decode(bytes);
  // Exports of a fixed width pad their cells with NUL. UTF-16 has it elsewhere too.
  const unpadded = bytes.includes(0) && bytes.toString("latin1").replace(/(?<!\0)\0+(?=[,;\t\r\n"]|$)/g, "");
  return decodeText(
    unpadded && !unpadded.includes("\0") ? Buffer.from(unpadded, "latin1") : bytes,
    path,
    advice,
  );
}

/** The bytes of an NPY file, or the text of any other. */
export async function readDataFile(
  caller: string,
  path: string,
  options: CsvOptions,
): Promise<Buffer | string> {
  if (typeof path !== "string") refuse(`The path of ${caller}`, 'text such as "data.csv"', path);
  checkCsvOptions(options);
  const bytes = await readBytes(path, "Use a part of it.");
  return bytes.toString("latin1", 0, 6) === "\x93NUMPY" ? bytes : textOf(bytes, path, options.encoding);
}
