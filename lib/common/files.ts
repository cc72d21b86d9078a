import { randomBytes } from "node:crypto";
import { accessSync, constants, statSync } from "node:fs";
import { open, readdir, realpath, rename, rm, stat } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { InputError } from "./errors.js";
import { refuse } from "./options.js";

/** A draft that has not been written to for this long was left by a process that was killed. */
const ABANDONED_MS = 60_000;

const CAUSES = new Map(
  Object.entries({
    ENOENT: "there is no such file or folder",
    EISDIR: "it is a folder",
    ENOTDIR: "a part of the path is not a folder",
    EACCES: "permission is denied",
    EROFS: "the disk is read-only",
    ENOSPC: "the disk is full",
    EDQUOT: "your share of the disk is full",
    EFBIG: "the file would be larger than is allowed here",
  }),
);

/** A failed file operation as an error that names the file and the cause. */
export function fileError(action: string, path: string, error: unknown): Error {
  const { code = "", message } = error as NodeJS.ErrnoException;
  return new InputError(`Cannot ${action} ${path}: ${CAUSES.get(code) ?? message}.`, { cause: error });
}

/** Returns a value if it is a path. */
export function checkPath(what: string, path: unknown): string {
  return typeof path === "string" && path !== "" && !path.includes("\0")
    ? path
    : refuse(what, 'the name of a file, such as "run.pdebook"', path);
}

/** Returns the absolute path of a file that could be written. Found early, a wrong folder costs no run. */
export function checkWritable(path: string): string {
  try {
    accessSync(dirname(resolve(path)), constants.W_OK);
    if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) throw { code: "EISDIR" };
  } catch (error) {
    throw fileError("write", path, error);
  }
  return resolve(path);
}

async function removeAbandoned(folder: string, stem: string): Promise<void> {
  for (const name of await readdir(folder)) {
    if (!name.startsWith(stem) || !/^[\da-f]{12}\.tmp$/.test(name.slice(stem.length))) continue;
    if ((await stat(join(folder, name))).mtimeMs < Date.now() - ABANDONED_MS)
      await rm(join(folder, name), { recursive: true });
  }
}

/** A fresh hidden name beside a file, under which to prepare it. Drafts that killed processes left there are removed. */
export async function draftFor(target: string): Promise<string> {
  const stem = `.${basename(target).slice(0, 100)}.`;
  await removeAbandoned(dirname(target), stem).catch(() => {});
  return join(dirname(target), `${stem}${randomBytes(6).toString("hex")}.tmp`);
}

/** What to throw when writing has failed: the fault of the disk by name, or that of the content as it is. */
export function writeError(path: string, error: unknown): unknown {
  return (error as NodeJS.ErrnoException).code ? fileError("write", path, error) : error;
}

/** Writes a file whole or not at all: whatever goes wrong, an earlier file of that name stays as it was. */
export async function writeAtomically(
  path: string,
  data: string | Uint8Array | Iterable<string | Uint8Array>,
): Promise<void> {
  const target = await realpath(path).catch(() => path);
  const draft = await draftFor(target);
  try {
    const mode = await stat(target).then(
      (found) => found.mode,
      () => undefined,
    );
    const file = await open(draft, "wx", mode);
    try {
      const pieces =
        typeof data === "string" || ArrayBuffer.isView(data) ? [data as string | Uint8Array] : data;
      for (const piece of pieces) await file.writeFile(piece);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(draft, target);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    throw writeError(path, error);
  }
}
