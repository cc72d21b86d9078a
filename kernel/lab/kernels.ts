import { randomUUID } from "node:crypto";
import { stat } from "node:fs/promises";
import { dirname } from "node:path";
import { kernelJson, KERNELSPEC } from "../package-info.js";
import type { Json } from "../protocol/message.js";
import type { Folder } from "./folder.js";
import { created, HttpError, NO_CONTENT, type Route } from "./http.js";
import { ManagedKernel } from "./managed-kernel.js";

/** Ties a document to a kernel, so that the document finds it again after a reload. */
interface Session {
  readonly id: string;
  path: unknown;
  name: unknown;
  type: unknown;
  kernel: ManagedKernel;
}

function find<T>(kind: string, items: ReadonlyMap<string, T>, id: unknown): T {
  const item = items.get(id as string);
  if (item) return item;
  throw new HttpError(404, `There is no ${kind} ${String(id)}.`);
}

/** The running kernels and their sessions. */
export class Kernels {
  private readonly kernels = new Map<string, ManagedKernel>();
  private readonly sessions = new Map<string, Session>();
  private isClosed = false;

  constructor(private readonly folder: Folder) {}

  /** A kernel by its id. */
  get(id: unknown): ManagedKernel {
    return find("kernel", this.kernels, id);
  }

  /** The nearest folder that exists, at or above a path. */
  private async workingFolder(path: unknown): Promise<string> {
    let place = await this.folder.locate(path ?? "");
    while (!(await stat(place).catch(() => undefined))?.isDirectory()) place = dirname(place);
    return place;
  }

  private start(name: unknown, folder: string): ManagedKernel {
    if (name && name !== KERNELSPEC.name)
      throw new HttpError(501, `There is no kernel "${String(name)}" here, only "${KERNELSPEC.name}".`);
    if (this.isClosed) throw new HttpError(503, "The server is shutting down.");
    const kernel = new ManagedKernel(folder);
    this.kernels.set(kernel.id, kernel);
    return kernel;
  }

  private async stop(kernel: ManagedKernel): Promise<void> {
    for (const session of this.sessions.values())
      if (session.kernel === kernel) this.sessions.delete(session.id);
    this.kernels.delete(kernel.id);
    await kernel.shutdown();
  }

  /** Ends every kernel, and starts no more. */
  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all([...this.kernels.values()].map((kernel) => this.stop(kernel)));
  }

  private kernelFor(wanted: unknown, folder: string): ManagedKernel {
    const { id, name } = (wanted ?? {}) as Json;
    return id ? this.get(id) : this.start(name, folder);
  }

  private async openSession({ path, name = "", type = "notebook", kernel }: Json): Promise<Session> {
    if (typeof path !== "string") throw new HttpError(400, "A session needs a path.");
    const folder = await this.workingFolder(path);
    const session = [...this.sessions.values()].find((other) => other.path === path) ?? {
      id: randomUUID(),
      path,
      name,
      type,
      kernel: this.kernelFor(kernel, folder),
    };
    this.sessions.set(session.id, session);
    return session;
  }

  private async changeSession(session: Session, changes: Json): Promise<Session> {
    for (const key of ["path", "name", "type"] as const)
      if (typeof changes[key] === "string") session[key] = changes[key];
    const former = session.kernel;
    const { id, name } = (changes.kernel ?? {}) as Json;
    if (id || name) session.kernel = this.kernelFor(changes.kernel, await this.workingFolder(session.path));
    if (![...this.sessions.values()].some((other) => other.kernel === former)) await this.stop(former);
    return session;
  }

  /** The routes of Jupyter's API for kernels and sessions. */
  get routes(): Route[] {
    const describe = ({ kernel, ...session }: Session): Json => ({ ...session, kernel: kernel.model });
    const sessionOf = (id: string): Session => find("session", this.sessions, id);
    const [kernel, session] = [/^\/api\/kernels\/([^/]+)$/, /^\/api\/sessions\/([^/]+)$/];
    const specs = {
      default: KERNELSPEC.name,
      kernelspecs: { [KERNELSPEC.name]: { name: KERNELSPEC.name, spec: kernelJson(), resources: {} } },
    };
    return [
      ["GET", /^\/api\/kernelspecs$/, () => ({ json: specs })],
      ["GET", /^\/api\/kernels$/, () => ({ json: [...this.kernels.values()].map(({ model }) => model) })],
      [
        "POST",
        /^\/api\/kernels$/,
        async ({ json }) => {
          const { name, path } = await json();
          const { id, model } = this.start(name, await this.workingFolder(path));
          return created(`/api/kernels/${id}`, model);
        },
      ],
      ["GET", kernel, ({ parts: [id] }) => ({ json: this.get(id).model })],
      ["DELETE", kernel, ({ parts: [id] }) => this.stop(this.get(id)).then(() => NO_CONTENT)],
      [
        "POST",
        /^\/api\/kernels\/([^/]+)\/interrupt$/,
        ({ parts: [id] }) =>
          this.get(id)
            .interrupt()
            .then(() => NO_CONTENT),
      ],
      [
        "POST",
        /^\/api\/kernels\/([^/]+)\/restart$/,
        ({ parts: [id] }) =>
          this.get(id)
            .restart()
            .then(() => ({ json: this.get(id).model })),
      ],
      ["GET", /^\/api\/sessions$/, () => ({ json: [...this.sessions.values()].map(describe) })],
      [
        "POST",
        /^\/api\/sessions$/,
        async ({ json }) => {
          const opened = await this.openSession(await json());
          return created(`/api/sessions/${opened.id}`, describe(opened));
        },
      ],
      ["GET", session, ({ parts: [id] }) => ({ json: describe(sessionOf(id)) })],
      [
        "PATCH",
        session,
        async ({ parts: [id], json }) => ({
          json: describe(await this.changeSession(sessionOf(id), await json())),
        }),
      ],
      ["DELETE", session, ({ parts: [id] }) => this.stop(sessionOf(id).kernel).then(() => NO_CONTENT)],
    ];
  }
}
