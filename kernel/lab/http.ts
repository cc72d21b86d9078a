import type { IncomingMessage, OutgoingHttpHeaders } from "node:http";
import type { Readable } from "node:stream";
import { isJsonObject, type Json } from "../protocol/message.js";

/** The largest file that can be uploaded, saved or opened. */
export const MOST_FILE_BYTES = 256 * 2 ** 20;
/** A file travels in base64, inside JSON. */
const MOST_BODY_BYTES = Math.ceil(MOST_FILE_BYTES * 1.35);

/** A request that is answered with an error. JupyterLab shows the message. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly reason?: string,
  ) {
    super(message);
  }
}

/** The error for a file over the limit. */
export function tooLarge(): HttpError {
  return new HttpError(
    413,
    `Files of more than ${MOST_FILE_BYTES / 2 ** 20} MiB cannot go through the browser. Copy it into the folder, or read it from a cell.`,
  );
}

/** What a route is given. */
export interface Request {
  /** The groups of the route's pattern, decoded. */
  readonly parts: readonly string[];
  readonly query: URLSearchParams;
  /** The JSON object in the body; empty if there is no body. */
  json(): Promise<Json>;
}

/** What a route answers. `json` and `body` exclude each other. */
export interface Reply {
  readonly status?: number;
  readonly headers?: OutgoingHttpHeaders;
  readonly json?: unknown;
  readonly body?: string | Readable;
}

/** A method, a pattern for the path, and the answer. The first route that matches is taken. */
export type Route = readonly [
  method: string,
  pattern: RegExp,
  answer: (request: Request) => Reply | Promise<Reply>,
];

export const NO_CONTENT: Reply = { status: 204 };

/** The answer to a request that made something. */
export function created(location: string, json: unknown): Reply {
  return { status: 201, headers: { Location: location.split("/").map(encodeURIComponent).join("/") }, json };
}

/** Reads the JSON object in a request's body. */
export async function readJson(request: IncomingMessage): Promise<Json> {
  if (Number(request.headers["content-length"]) > MOST_BODY_BYTES) throw tooLarge();
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    if ((size += chunk.length) > MOST_BODY_BYTES) throw tooLarge();
    chunks.push(chunk);
  }
  try {
    const body: unknown = size === 0 ? {} : JSON.parse(Buffer.concat(chunks).toString());
    if (isJsonObject(body)) return body;
  } catch {
    // Refused below.
  }
  throw new HttpError(400, "The body of the request must be a JSON object.");
}

const FILE_ERRORS = new Map<unknown, [number, string]>([
  ["ENOENT", [404, "There is no such file or folder."]],
  ["ENOTDIR", [404, "There is no such file or folder."]],
  ["ELOOP", [404, "The link leads nowhere."]],
  ["EISDIR", [400, "That is a folder."]],
  ["EINVAL", [400, "A folder cannot be moved into itself."]],
  ["ENAMETOOLONG", [400, "The name is too long."]],
  ["EEXIST", [409, "That name is taken."]],
  ["EACCES", [403, "Permission is denied."]],
  ["EPERM", [403, "Permission is denied."]],
  ["EROFS", [403, "The disk is read-only."]],
  ["ENOSPC", [507, "The disk is full. The earlier file is unharmed."]],
]);

/** Any error as an answer. */
export function errorReply(error: unknown): Reply {
  const { code, cause, name, message } = error as NodeJS.ErrnoException;
  const known = FILE_ERRORS.get(code ?? (cause as NodeJS.ErrnoException | undefined)?.code);
  const [status, text] =
    error instanceof HttpError
      ? [error.status, message]
      : (known ?? [name === "InputError" || name === "URIError" ? 400 : 500, message]);
  if (status === 500) console.error(error);
  return { status, json: { message: text, reason: (error as HttpError).reason ?? null } };
}
