import { InputError } from "./errors.js";

/** Decodes a text file: UTF-8, or UTF-16 as Windows tools write it. Anything else is refused rather than guessed at. */
export function decodeText(bytes: Uint8Array, name: string, advice = ""): string {
  const [first, second] = bytes;
  const isLittle = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const isBig = (first === 0xfe && second === 0xff) || (first === 0 && second > 0);
  const encoding = isLittle ? "utf-16le" : isBig ? "utf-16be" : "utf-8";
  const text = new TextDecoder(encoding).decode(bytes);
  try {
    if (!text.includes("\0")) return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    // Refused below.
  }
  const line = text.slice(0, text.search(/[\0\ufffd]/)).split("\n").length;
  throw new InputError(
    `${name}, line ${line}: this is not UTF-8 text. Save the file with the encoding UTF-8${advice}.`,
  );
}
