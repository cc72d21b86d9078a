// NumPy's structured arrays, as named columns.
import { InputError } from "../common/errors.js";
import type { Cell } from "../simulation/table.js";
import type { NpyHeader } from "./npy.js";
import { truncated } from "./raster.js";

const MEMBER = /\((?:'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"),\s*'([<>|])([a-zA-Z])(\d*)[^']*'(,)?/g;
const ESCAPE = /\\(x\w{2}|u\w{4}|U\w{8}|.)/g;

type Reader = (bytes: Buffer) => Cell;

function unescaped(literal: string): string {
  return literal.replace(ESCAPE, (_, code: string) =>
    code.length > 1
      ? String.fromCodePoint(parseInt(code.slice(1), 16))
      : ({ n: "\n", t: "\t", r: "\r" }[code] ?? code),
  );
}

function readerOf(letter: string, size: number, end: "LE" | "BE"): Reader | undefined {
  const trimmed = (text: string): string => text.replace(/\0+$/, "");
  if (letter === "b") return (bytes) => bytes[0] > 0;
  if (letter === "S") return (bytes) => trimmed(bytes.toString());
  if (letter === "U")
    return (bytes) =>
      trimmed(
        Array.from({ length: size }, (_, k) => String.fromCodePoint(bytes[`readUInt32${end}`](4 * k))).join(
          "",
        ),
      );
  if (letter === "f" && (size === 4 || size === 8))
    return (bytes) => bytes[size === 4 ? (`readFloat${end}` as const) : (`readDouble${end}` as const)]();
  if (letter !== "i" && letter !== "u") return undefined;
  const sign = letter === "u" ? "U" : "";
  return (bytes) =>
    size === 8 ? Number(bytes[`readBig${sign}Int64${end}`]()) : bytes[`read${sign}Int${end}`](0, size);
}

/** The columns of a structured array, or nothing if the array is a plain one. */
export function readRecords(
  bytes: Buffer,
  { text, start, shape }: NpyHeader,
): Map<string, Cell[]> | undefined {
  const list = /'descr'\s*:\s*\[(.*)\]/s.exec(bytes[6] > 2 ? bytes.toString("utf8", 12, start) : text)?.[1];
  if (list === undefined) return undefined;
  if (shape.length !== 1 || /,\s*\[/.test(list.replace(MEMBER, "")))
    throw new InputError("Its records are nested or have several axes. Save a flat list of them.");
  let width = 0;
  const members = [...list.matchAll(MEMBER)].flatMap(([, single, double, order, letter, size, isArray]) => {
    const [name, from] = [unescaped(single ?? double), width];
    width += Number(size) * (letter === "U" ? 4 : 1);
    if (letter === "V" && name === "") return [];
    const read = isArray ? undefined : readerOf(letter, Number(size), order === ">" ? "BE" : "LE");
    if (read) return [{ name, from, to: width, read }];
    throw new InputError(`Its column "${name}" must hold one number, boolean or text in each row.`);
  });
  if (start + width * shape[0] > bytes.length) truncated();
  return new Map(
    members.map(({ name, from, to, read }) => [
      name,
      Array.from({ length: shape[0] }, (_, row) =>
        read(bytes.subarray(start + row * width + from, start + row * width + to)),
      ),
    ]),
  );
}
