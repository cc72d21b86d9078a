import { randomBytes } from "node:crypto";
import { open, realpath, rename, rm, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { InputError } from "./errors.js";

const CAUSES = new Map(
  Object.entries({
    ENOENT: "there is no such file or folder",
    EISDIR: "it is a folder",
    ENOTDIR: "a part of the path is not a folder",
    EACCES: "permission is denied",
    EROFS: "the disk is read-only",
    ENOSPC: "the disk is full",
  }),
);

/** A failed file operation as an error that names the file and the cause. */
export function fileError(action: string, path: string, error: unknown): Error {
  const { code = "", message } = error as NodeJS.ErrnoException;
  return new InputError(`Cannot ${action} ${path}: ${CAUSES.get(code) ?? message}.`, { cause: error });
}

/** Writes a file whole or not at all: whatever goes wrong, an earlier file of that name stays as it was. */
export async function writeAtomically(path: string, data: string | Uint8Array): Promise<void> {
  const target = await realpath(path).catch(() => path);
  const draft = join(
    dirname(target),
    `.${basename(target).slice(0, 100)}.${randomBytes(6).toString("hex")}.tmp`,
  );
  try {
    const mode = await stat(target).then(
      (found) => found.mode,
      () => undefined,
    );
    const file = await open(draft, "wx", mode);
    try {
      await file.writeFile(data);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(draft, target);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    throw fileError("write", path, error);
  }
}
