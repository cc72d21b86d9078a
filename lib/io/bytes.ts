// Reading a file, with errors that name it.
import { readFile, stat } from "node:fs/promises";
import { InputError } from "../common/errors.js";
import { fileError } from "../common/files.js";

/** The most that Node reads at once. */
const MOST_BYTES = 2 ** 31 - 1;

/** Does something with a file's content, and names the file if that fails. */
export function about<T>(path: string, work: () => T): T {
  try {
    return work();
  } catch (cause) {
    const { message } = cause as Error;
    const reason = cause instanceof InputError ? message : `The file is cut short or damaged (${message}).`;
    throw new InputError(`${path}: ${reason}`, { cause });
  }
}

/** What turns a failed read into an error that names the file. */
export const failedRead = (path: string) => (error: unknown) =>
  Promise.reject(fileError("read", path, error));

/** The whole of a file. `advice` is for one that is too large. */
export async function readBytes(path: string, advice: string): Promise<Buffer> {
  if ((await stat(path).catch(failedRead(path))).size > MOST_BYTES)
    throw new InputError(`${path} is too large: the limit is 2 GiB. ${advice}`);
  return readFile(path).catch(failedRead(path));
}
