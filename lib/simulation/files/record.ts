// The unit of every pdebook file: a versioned, checksummed tree of data. docs/files.md has its layout.
import { createHash } from "node:crypto";
import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { InputError } from "../../common/errors.js";
import { fileError } from "../../common/files.js";
import { decodeTree, encodeTree, paddingAfter } from "./tree.js";

/** The version of the format that is written, and the newest that can be read. */
const VERSION = 1;
/** The first byte is no text, and the last is lost if line ends are converted. */
const MAGIC = Buffer.from("\x89PDEBK\r\n", "latin1");
const PREFIX_BYTES = 24;
const CHECKSUM_BYTES = 32;
const MOST_BYTES = 2 ** 32 - 1;
/** Reads and hashes take less than 2 GiB at a time. */
const SLICE = 2 ** 30;

/** What every record says of itself. */
export interface Tagged {
  readonly kind: string;
}

/** Where a record lies in its file, and what tells it from another in the same place. */
export interface Place {
  readonly start: number;
  readonly end: number;
  readonly checksum: string;
}

/** A file that ends inside a record. */
export class TruncatedError extends InputError {}

function* slices(bytes: Uint8Array): Generator<Uint8Array> {
  for (let at = 0; at < bytes.length; at += SLICE) yield bytes.subarray(at, at + SLICE);
}

function checksumOf(pieces: readonly Uint8Array[]): Buffer {
  const hash = createHash("sha256");
  for (const piece of pieces) for (const slice of slices(piece)) hash.update(slice);
  return hash.digest();
}

const lengthOf = (pieces: readonly Uint8Array[]): number =>
  pieces.reduce((total, { length }) => total + length, 0);

/** The bytes of a record, in pieces. */
export function encodeRecord(content: Tagged): Uint8Array[] {
  const { json, pieces: arrays } = encodeTree(content);
  const text = Buffer.from(json);
  const header = [text, paddingAfter(text.length).fill(32)];
  const prefix = Buffer.alloc(PREFIX_BYTES);
  MAGIC.copy(prefix);
  prefix.writeUInt32LE(VERSION, 8);
  prefix.writeUInt32LE(lengthOf(header), 12);
  prefix.writeBigUInt64LE(BigInt(lengthOf(arrays)), 16);
  const body = [prefix, ...header, ...arrays];
  if (lengthOf(body) > MOST_BYTES)
    throw new InputError(
      "A mesh or a recorded state takes over 4 GiB to save, which is the limit. Use fewer cells.",
    );
  return [...body, checksumOf(body)].flatMap((piece) => [...slices(piece)]);
}

/** An open file of records. */
export class RecordReader {
  readonly size: number;

  private constructor(
    readonly path: string,
    private readonly descriptor: number,
  ) {
    this.size = fstatSync(descriptor).size;
  }

  /** Does some work with a file open. */
  static using<T>(path: string, work: (reader: RecordReader) => T): T {
    let descriptor: number | undefined;
    try {
      descriptor = openSync(path, "r");
      return work(new RecordReader(path, descriptor));
    } catch (error) {
      throw (error as NodeJS.ErrnoException).syscall ? fileError("read", path, error) : error;
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  }

  private bytes(start: number, length: number): Buffer {
    const bytes = Buffer.alloc(length);
    let filled = 0;
    for (let got = 1; got > 0 && filled < length; filled += got)
      got = readSync(this.descriptor, bytes, filled, Math.min(SLICE, length - filled), start + filled);
    return bytes.subarray(0, filled);
  }

  /** The error for a file whose bytes have changed. */
  damaged(cause: string): InputError {
    return new InputError(`${this.path} is damaged: ${cause}. Use another copy of it.`);
  }

  private truncated(needed?: number): TruncatedError {
    const state = this.size === 0 ? "empty" : `truncated: it ends after ${this.size} bytes`;
    return new TruncatedError(
      `${this.path} is ${state}${needed ? ` of ${needed}` : ""}. If it was copied, copy it again.`,
    );
  }

  /** The place of the record that starts at a byte. Its contents are not read. */
  locate(start: number): Place {
    const prefix = this.bytes(start, PREFIX_BYTES);
    if (!prefix.subarray(0, MAGIC.length).equals(MAGIC.subarray(0, prefix.length))) {
      if (start > 0 || prefix.includes("PDEBK")) throw this.damaged(`no record starts at byte ${start}`);
      throw new InputError(
        `${this.path} is not a pdebook file. Those are written by sim.save(), sim.run() and sweep().`,
      );
    }
    if (prefix.length < PREFIX_BYTES) throw this.truncated();
    const version = prefix.readUInt32LE(8);
    if (version > VERSION)
      throw new InputError(
        `${this.path} has format version ${version}, which is newer than this pdebook's ${VERSION}. Update pdebook to open it.`,
      );
    const length = prefix.readUInt32LE(12) + Number(prefix.readBigUInt64LE(16));
    const end = start + PREFIX_BYTES + length + CHECKSUM_BYTES;
    if (PREFIX_BYTES + length > MOST_BYTES) throw this.damaged("it claims a record of over 4 GiB");
    if (end > this.size) throw this.truncated(end);
    return { start, end, checksum: this.checksumBefore(end) };
  }

  private checksumBefore(end: number): string {
    return this.bytes(end - CHECKSUM_BYTES, CHECKSUM_BYTES).toString("hex");
  }

  /** Whether another record starts after a byte. If one does, a record there that seems to be cut off is damaged. */
  hasRecordAfter(start: number): boolean {
    const stride = 2 ** 24;
    for (let at = start + 1; at < this.size; at += stride)
      if (this.bytes(at, Math.min(stride + MAGIC.length, this.size - at)).includes(MAGIC)) return true;
    return false;
  }

  /** Whether a record is still where it was. */
  holds({ end, checksum }: Place): boolean {
    return this.checksumBefore(end) === checksum;
  }

  /** The record that starts at a byte. */
  read(start = 0): { content: Tagged; place: Place } {
    const place = this.locate(start);
    const bytes = this.bytes(start, place.end - start - CHECKSUM_BYTES);
    if (checksumOf([bytes]).toString("hex") !== place.checksum)
      throw this.damaged("its checksum does not match its contents");
    const block = PREFIX_BYTES + bytes.readUInt32LE(12);
    const content = this.interpreting(
      () => decodeTree(bytes.toString("utf8", PREFIX_BYTES, block), bytes.subarray(block)) as Tagged,
    );
    if (typeof content?.kind !== "string") throw this.damaged("it does not say what it holds");
    return { content, place };
  }

  /** Builds something from a record. Another program may have written it, with a good checksum over bad data. */
  interpreting<T>(build: () => T): T {
    try {
      return build();
    } catch (error) {
      throw new InputError(`${this.path} holds data that pdebook cannot use: ${(error as Error).message}`, {
        cause: error,
      });
    }
  }
}
