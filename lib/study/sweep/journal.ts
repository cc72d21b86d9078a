// A sweep on disk: a head that says which sweep it is, and a record for each case as it ends. See docs/sweeps.md.
import { closeSync, fsyncSync, ftruncateSync, openSync, statSync, writeFileSync } from "node:fs";
import { InputError, listOf } from "../../common/errors.js";
import { checkWritable, fileError, writeAtomically } from "../../common/files.js";
import { encodeRecord, RecordReader, TruncatedError } from "../../simulation/files/record.js";
import { differences, type Identity } from "./identity.js";
import type { Result } from "./runner.js";

/** A killed process loses nothing that it has written. Only a power cut can, and syncing every quick case would cost more than those. */
const SYNC_MS = 1000;

interface Head {
  readonly kind: "sweep";
  readonly identity: Identity;
  readonly count: number;
}

interface Entry extends Result {
  readonly kind: "case";
}

function checkHead(path: string, { kind, identity }: Head, own: Head): void {
  if (kind !== "sweep")
    throw new InputError(`${path} is a ${kind} of a simulation, not a sweep. Give checkpoint another file.`);
  const changed = differences(own.identity, identity);
  if (changed.length > 0)
    throw new InputError(
      `${path} belongs to a different sweep, which differs in its ${listOf(changed)}. Give checkpoint another file, or delete this one to start again.`,
    );
}

/** The results in a file, and where the last whole one ends. */
function read(reader: RecordReader, head: Head): { results: Result[]; size: number } {
  const first = reader.read();
  checkHead(reader.path, first.content as Head, head);
  const results: Result[] = [];
  let size = first.place.end;
  try {
    while (size < reader.size) {
      const { content, place } = reader.read(size);
      const { kind, ...result } = content as Entry;
      const isCase = Number.isInteger(result.index) && result.index >= 0 && result.index < head.count;
      if (kind !== "case" || !isCase || !Array.isArray(result.values))
        throw reader.damaged(`byte ${size} should start a case`);
      results.push(result);
      size = place.end;
    }
  } catch (error) {
    // A process that is killed can leave half a record, but only as the last.
    if (!(error instanceof TruncatedError)) throw error;
    if (reader.hasRecordAfter(size)) throw reader.damaged(`the record at byte ${size} has a wrong length`);
  }
  return { results, size };
}

/** The file of a sweep, open for more results. */
export class Journal {
  private descriptor?: number;
  private syncedAt = performance.now();

  private constructor(
    private readonly path: string,
    /** What it held when it was opened. */
    readonly results: readonly Result[],
    size?: number,
  ) {
    try {
      this.descriptor = openSync(path, "a");
      if (size !== undefined) ftruncateSync(this.descriptor, size);
    } catch (error) {
      this.release();
      throw fileError("write", path, error);
    }
  }

  /** Opens the file of a sweep, or starts it. Any other file is refused, and left as it is. */
  static async open(path: string, identity: Identity, count: number): Promise<Journal> {
    const head: Head = { kind: "sweep", identity, count };
    if (statSync(checkWritable(path), { throwIfNoEntry: false })?.size) {
      const { results, size } = RecordReader.using(path, (reader) => read(reader, head));
      return new Journal(path, results, size);
    }
    await writeAtomically(path, encodeRecord(head));
    return new Journal(path, []);
  }

  private release(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  /** After a failure nothing more is written, so that half a record is never followed by another. */
  private attempt(work: (descriptor: number) => void): void {
    try {
      if (this.descriptor !== undefined) work(this.descriptor);
    } catch (error) {
      this.release();
      console.warn(
        `${fileError("write", this.path, error).message} The sweep goes on, and the file keeps the cases that it has.`,
      );
    }
  }

  add(result: Result): void {
    this.attempt((descriptor) => {
      const entry: Entry = { kind: "case", ...result };
      writeFileSync(descriptor, Buffer.concat(encodeRecord(entry)));
      if (performance.now() < this.syncedAt + SYNC_MS) return;
      fsyncSync(descriptor);
      this.syncedAt = performance.now();
    });
  }

  close(): void {
    this.attempt(fsyncSync);
    this.release();
  }
}
