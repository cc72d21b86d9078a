// Plain data as JSON, with the typed arrays in it moved out to a block of bytes.
import { isPlainObject } from "../../common/options.js";

const ARRAY_TYPES = { float64: Float64Array, float32: Float32Array, int32: Int32Array, uint8: Uint8Array };
type TypeName = keyof typeof ARRAY_TYPES;
const TYPE_NAMES = Object.keys(ARRAY_TYPES) as TypeName[];

/** The zeros that bring some bytes to a multiple of eight. */
export function paddingAfter(bytes: number): Uint8Array {
  return new Uint8Array((8 - (bytes % 8)) % 8);
}

/** JSON for a value, and the pieces of the block that it points into. They are views, not copies. */
export function encodeTree(root: unknown): { json: string; pieces: Uint8Array[] } {
  const pieces: Uint8Array[] = [];
  let size = 0;
  const encode = (value: unknown): unknown => {
    if (typeof value === "number" && (!Number.isFinite(value) || Object.is(value, -0)))
      return { $number: value === 0 ? "-0" : String(value) };
    if (value === undefined || value === null || ["number", "string", "boolean"].includes(typeof value))
      return value;
    if (Array.isArray(value)) return value.map(encode);
    if (value instanceof Map) return { $map: [...value].map(encode) };
    const type = TYPE_NAMES.find((name) => value instanceof ARRAY_TYPES[name]);
    if (type) {
      const { buffer, byteOffset, byteLength, length } = value as Uint8Array;
      const [offset, padding] = [size, paddingAfter(byteLength)];
      pieces.push(new Uint8Array(buffer, byteOffset, byteLength), padding);
      size += byteLength + padding.length;
      return { $array: type, offset, length };
    }
    if (!isPlainObject(value)) throw new TypeError(`A file cannot hold ${String(value)}.`);
    const entries = Object.entries(value).map(([key, part]) => [key, encode(part)]);
    const isTagged = Object.keys(value).some((key) => key.startsWith("$"));
    return isTagged ? { $object: entries } : Object.fromEntries(entries);
  };
  return { json: JSON.stringify(encode(root)), pieces };
}

/** The value that `encodeTree` took. Its arrays are views of the block. */
export function decodeTree(json: string, block: Uint8Array): unknown {
  return JSON.parse(json, (_, value: unknown) => {
    if (!isPlainObject(value)) return value;
    if ("$number" in value) return Number(value.$number);
    if ("$map" in value) return new Map(value.$map as [unknown, unknown][]);
    if ("$object" in value) return Object.fromEntries(value.$object as [string, unknown][]);
    if (!("$array" in value)) return value;
    const { $array: type, offset, length } = value as { $array: TypeName; offset: number; length: number };
    const Type = TYPE_NAMES.includes(type) ? ARRAY_TYPES[type] : undefined;
    if (!Type || !(offset >= 0 && offset + length * Type.BYTES_PER_ELEMENT <= block.length))
      throw new RangeError("an array lies outside the file");
    return new Type(block.buffer as ArrayBuffer, block.byteOffset + offset, length);
  });
}
