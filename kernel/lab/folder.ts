import { lstat, realpath } from "node:fs/promises";
import { basename, dirname, isAbsolute, join, relative, sep } from "node:path";
import { HttpError } from "./http.js";

/** A path of the API in its plain form: names between single slashes. */
export function tidyPath(path: unknown): string {
  if (typeof path !== "string") throw new HttpError(400, "A path must be text.");
  const names = path.split("/").filter(Boolean);
  // Hidden names cover "..", and files such as .git and .ssh. On Windows a colon names a drive or a stream.
  const forbidden = process.platform === "win32" ? /^\.|[\0\\:]/ : /^\.|[\0\\]/;
  if (names.some((name) => forbidden.test(name)))
    throw new HttpError(404, "Hidden files, and paths that leave the folder, are not served.");
  return names.join("/");
}

/** A folder that requests cannot leave. */
export class Folder {
  /** @param root A real path, with no link in it. */
  constructor(readonly root: string) {}

  /** Returns a path on disk if it is inside the folder after following every link. It need not exist yet. */
  async confine(path: string): Promise<string> {
    const follow = async (place: string): Promise<string> =>
      (await lstat(place).catch(() => undefined))
        ? realpath(place)
        : join(await follow(dirname(place)), basename(place));
    const fromRoot = relative(this.root, await follow(path));
    if (fromRoot.split(sep)[0] === ".." || isAbsolute(fromRoot))
      throw new HttpError(404, "The path leads out of the folder, so it is not served.");
    return path;
  }

  /** The place on disk of a path of the API. */
  locate(path: unknown): Promise<string> {
    return this.confine(join(this.root, tidyPath(path)));
  }
}
