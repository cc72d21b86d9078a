import { isUtf8 } from "node:buffer";
import { createHash } from "node:crypto";
import { access, constants, readdir, readFile, stat } from "node:fs/promises";
import { posix } from "node:path";
import { decodeText } from "../../lib/common/text.js";
import type { Json } from "../protocol/message.js";
import { type Folder, tidyPath } from "./folder.js";
import { HttpError, MOST_FILE_BYTES, tooLarge } from "./http.js";
import { mediaTypeOf } from "./media-types.js";
import { openNotebook } from "./trust.js";

/** What a client asks of a model. */
export interface Wanted {
  readonly content?: boolean;
  readonly hash?: boolean;
  readonly type?: string | null;
  readonly format?: string | null;
}

/** A file or folder as Jupyter's contents API describes it. */
export async function contentsModel(folder: Folder, given: unknown, wanted: Wanted = {}): Promise<Json> {
  const path = tidyPath(given);
  const place = await folder.locate(path);
  const found = await stat(place);
  if (!found.isDirectory() && !found.isFile())
    throw new HttpError(404, `${path} is neither a file nor a folder.`);
  if (wanted.type && (wanted.type === "directory") !== found.isDirectory())
    throw new HttpError(400, `${path} is not a ${wanted.type}.`, "bad type");
  const type = found.isDirectory()
    ? "directory"
    : (wanted.type ?? (path.endsWith(".ipynb") ? "notebook" : "file"));
  const model: Json = {
    name: posix.basename(path),
    path,
    type,
    writable: await access(place, constants.W_OK).then(
      () => true,
      () => false,
    ),
    created: found.birthtime.toISOString(),
    last_modified: found.mtime.toISOString(),
    size: found.isFile() ? found.size : null,
    mimetype: type === "file" ? (mediaTypeOf(path) ?? null) : null,
    content: null,
    format: null,
    hash: null,
    hash_algorithm: null,
  };
  if (type === "directory") {
    if (!wanted.content) return model;
    // What cannot be served, such as a link out of the folder, is not listed either.
    const children = (await readdir(place)).map((name) =>
      contentsModel(folder, `${path}/${name}`).catch(() => []),
    );
    return { ...model, format: "json", content: (await Promise.all(children)).flat() };
  }
  if (!wanted.content && !wanted.hash) return model;
  if (found.size > MOST_FILE_BYTES) throw tooLarge();
  const bytes = await readFile(place);
  if (wanted.hash)
    Object.assign(model, {
      hash: createHash("sha256").update(bytes).digest("hex"),
      hash_algorithm: "sha256",
    });
  if (!wanted.content) return model;
  if (type === "notebook")
    return { ...model, format: "json", content: openNotebook(decodeText(bytes, path), path) };
  const isText = wanted.format !== "base64" && isUtf8(bytes);
  if (!isText && wanted.format === "text")
    throw new HttpError(400, `${path} is not UTF-8 text.`, "bad format");
  const mimetype = model.mimetype ?? (isText ? "text/plain" : "application/octet-stream");
  return {
    ...model,
    mimetype,
    format: isText ? "text" : "base64",
    content: bytes.toString(isText ? "utf8" : "base64"),
  };
}
