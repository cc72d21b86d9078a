import { existsSync } from "node:fs";
import { cp, lstat, mkdir, readdir, rename, rm, writeFile } from "node:fs/promises";
import { posix } from "node:path";
import { writeAtomically } from "../../lib/common/files.js";
import { createNotebook, formatNotebook } from "../notebook/notebook.js";
import type { Json } from "../protocol/message.js";
import { checkpointOf, moveCheckpoint } from "./checkpoints.js";
import { type Folder, tidyPath } from "./folder.js";
import { created, HttpError, MOST_FILE_BYTES, NO_CONTENT, type Reply, type Route, tooLarge } from "./http.js";
import { contentsModel } from "./models.js";
import { sealNotebook } from "./trust.js";

const MOST_OPEN_UPLOADS = 8;

/** Creates, saves, renames and deletes files. */
class Contents {
  /** The chunks of uploads in progress. A file is written only when it is whole. */
  private readonly uploads = new Map<string, Buffer[]>();

  constructor(private readonly folder: Folder) {}

  private async made(path: string): Promise<Reply> {
    return created(`/api/contents/${tidyPath(path)}`, await contentsModel(this.folder, path));
  }

  /** Makes the first of `nameOf(0)`, `nameOf(1)` and so on that is free. `make` must fail if its place is taken. */
  private async makeFirstFree(
    parent: string,
    nameOf: (count: number) => string,
    make: (place: string) => Promise<unknown>,
  ): Promise<Reply> {
    await contentsModel(this.folder, parent, { type: "directory" });
    const taken = new Set(await readdir(await this.folder.locate(parent)));
    let count = 0;
    while (taken.has(nameOf(count))) count++;
    await make(await this.folder.locate(`${parent}/${nameOf(count)}`));
    return this.made(`${parent}/${nameOf(count)}`);
  }

  async create(parent: string, { copy_from, type, ext = "" }: Json): Promise<Reply> {
    if (copy_from !== undefined) {
      const source = await this.folder.locate(copy_from);
      const { name, ext: ending, base } = posix.parse(tidyPath(copy_from));
      const nameOf = (count: number): string =>
        count === 0 ? base : `${name.replace(/-Copy\d+$/, "")}-Copy${count}${ending}`;
      return this.makeFirstFree(parent, nameOf, (place) =>
        cp(source, place, { recursive: true, force: false, errorOnExist: true, verbatimSymlinks: true }),
      );
    }
    if (type === "directory")
      return this.makeFirstFree(parent, (count) => `Untitled Folder${count ? ` ${count}` : ""}`, mkdir);
    if (typeof ext !== "string" || ext.includes("/"))
      throw new HttpError(400, "The file's ending must be text without a slash.");
    const isNotebook = type === "notebook" || (!type && ext === ".ipynb");
    const nameOf = (count: number): string =>
      isNotebook
        ? `Untitled${count || ""}.ipynb`
        : `untitled${count || ""}${ext && !ext.startsWith(".") ? "." : ""}${ext}`;
    return this.makeFirstFree(parent, nameOf, (place) =>
      writeFile(place, isNotebook ? formatNotebook(createNotebook([])) : "", { flag: "wx" }),
    );
  }

  /** The bytes of a file, once its last chunk has come. */
  private gather(path: string, { content, format, chunk }: Json): Buffer | undefined {
    if (typeof content !== "string" || (format !== "text" && format !== "base64"))
      throw new HttpError(400, 'A file needs its content, in the format "text" or "base64".');
    if (format === "base64" && /[^\w+/=\s-]/.test(content))
      throw new HttpError(400, "The content is not base64.");
    const earlier = chunk === undefined || chunk === 1 ? [] : this.uploads.get(path);
    this.uploads.delete(path);
    if (!earlier || (Number(chunk) > 1 && chunk !== earlier.length + 1))
      throw new HttpError(400, "A chunk of the upload is missing. Upload the file again.");
    const chunks = [...earlier, Buffer.from(content, format === "text" ? "utf8" : "base64")];
    if (chunks.reduce((size, part) => size + part.length, 0) > MOST_FILE_BYTES) throw tooLarge();
    if (chunk === undefined || chunk === -1) return Buffer.concat(chunks);
    if (this.uploads.size >= MOST_OPEN_UPLOADS) this.uploads.delete([...this.uploads.keys()][0]);
    this.uploads.set(path, chunks);
    return undefined;
  }

  async save(path: string, model: Json): Promise<Reply> {
    const place = await this.folder.locate(path);
    const existed = existsSync(place);
    if (model.type === "directory") await mkdir(place, { recursive: true });
    else {
      if (model.type !== "notebook" && model.type !== "file")
        throw new HttpError(400, 'The type must be "notebook", "file" or "directory".');
      if (existed && !(await contentsModel(this.folder, path, { type: "file" })).writable)
        throw new HttpError(403, `${path} is read-only. Save it under another name.`);
      const data =
        model.type === "notebook" ? await sealNotebook(model.content, path) : this.gather(path, model);
      if (data === undefined)
        return {
          json: { ...(await contentsModel(this.folder, "")), name: posix.basename(path), path, type: "file" },
        };
      await writeAtomically(place, data);
    }
    return existed ? { json: await contentsModel(this.folder, path) } : this.made(path);
  }

  async move(path: string, { path: newPath }: Json): Promise<Reply> {
    const [from, to] = [await this.folder.locate(path), await this.folder.locate(newPath)];
    if (from === this.folder.root) throw new HttpError(400, "The served folder itself cannot be renamed.");
    const [source, occupant] = [await lstat(from), await lstat(to).catch(() => undefined)];
    // Where names ignore case, a change of case finds the file itself in the way.
    const isItself = occupant?.ino === source.ino && from.toLowerCase() === to.toLowerCase();
    if (occupant && !isItself) throw new HttpError(409, `${String(newPath)} exists already.`);
    await rename(from, to);
    await moveCheckpoint(this.folder, from, to);
    return { ...(await this.made(newPath as string)), status: 200 };
  }

  /** There is no bin to get things back from, so a folder must be emptied first. */
  async remove(path: string): Promise<Reply> {
    const place = await this.folder.locate(path);
    if (place === this.folder.root) throw new HttpError(400, "The served folder itself cannot be deleted.");
    const entries = (await lstat(place)).isDirectory() ? await readdir(place) : [];
    if (entries.some((name) => name !== ".ipynb_checkpoints"))
      throw new HttpError(400, `${path} is not empty. Delete what is in it first.`);
    await rm(place, { recursive: true });
    await rm(await checkpointOf(this.folder, place), { force: true });
    return NO_CONTENT;
  }
}

/** The routes of Jupyter's contents API. */
export function contentsRoutes(folder: Folder): Route[] {
  const contents = new Contents(folder);
  const pattern = /^\/api\/contents(?:\/(.*))?$/;
  return [
    [
      "GET",
      pattern,
      async ({ parts: [path], query }) => ({
        json: await contentsModel(folder, path, {
          content: query.get("content") !== "0",
          hash: query.get("hash") === "1",
          type: query.get("type"),
          format: query.get("format"),
        }),
      }),
    ],
    ["POST", pattern, async ({ parts: [path], json }) => contents.create(path, await json())],
    ["PUT", pattern, async ({ parts: [path], json }) => contents.save(path, await json())],
    ["PATCH", pattern, async ({ parts: [path], json }) => contents.move(path, await json())],
    ["DELETE", pattern, ({ parts: [path] }) => contents.remove(path)],
  ];
}
