import { once } from "node:events";
import { realpath } from "node:fs/promises";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { type Duplex, pipeline } from "node:stream";
import { WebSocketServer } from "ws";
import { InputError } from "../../lib/common/errors.js";
import { checkpointRoutes } from "./checkpoints.js";
import { contentsRoutes } from "./contents.js";
import { Folder } from "./folder.js";
import { Gate } from "./gate.js";
import { errorReply, HttpError, readJson, type Reply, type Route } from "./http.js";
import { Kernels } from "./kernels.js";
import { pageRoutes } from "./pages.js";
import { preferenceRoutes } from "./preferences.js";
import { BINARY_PROTOCOL } from "./socket-format.js";

const MOST_PORTS_TRIED = 100;

/** Everything but the lab's own page is sandboxed, so that a served HTML or SVG file cannot act as the lab. */
const SAFE_HEADERS = {
  "Content-Security-Policy": "sandbox; default-src 'self' data: 'unsafe-inline'; frame-ancestors 'self'",
  "Cross-Origin-Resource-Policy": "same-origin",
  "X-Content-Type-Options": "nosniff",
  "Referrer-Policy": "same-origin",
  "Cache-Control": "no-store",
};

/** The path, still encoded and with no dots resolved, and the query. */
function splitAddress({ url = "" }: IncomingMessage): [string, URLSearchParams] {
  const [, path, search] = /^([^?]*)(.*)$/s.exec(url) as string[];
  return [path.replace(/\/+$/, ""), new URLSearchParams(search)];
}

async function dispatch(routes: readonly Route[], gate: Gate, request: IncomingMessage): Promise<Reply> {
  const [path, query] = splitAddress(request);
  const cookies = gate.admit(request, query);
  if (cookies && /^(\/(lab|doc)(?!\/api)(\/.*)?)?$/.test(path)) {
    // The token leaves the address bar, and the history, as soon as it has become a cookie.
    query.delete("token");
    if (request.headers["sec-fetch-mode"] === "navigate")
      return {
        status: 302,
        headers: { "Set-Cookie": cookies, Location: `${path || "/lab"}${query.size > 0 ? `?${query}` : ""}` },
      };
  }
  for (const [method, pattern, answer] of routes) {
    const match = method === (request.method === "HEAD" ? "GET" : request.method) && pattern.exec(path);
    if (!match) continue;
    try {
      const reply = await answer({
        parts: match.slice(1).map((part = "") => decodeURIComponent(part)),
        query,
        json: () => readJson(request),
      });
      return cookies ? { ...reply, headers: { ...reply.headers, "Set-Cookie": cookies } } : reply;
    } catch (error) {
      if ((error as HttpError).reason !== "next route") throw error;
    }
  }
  throw new HttpError(
    routes.some(([, pattern]) => pattern.test(path)) ? 405 : 404,
    `There is no ${request.method} ${path} here.`,
  );
}

function send(
  request: IncomingMessage,
  response: ServerResponse,
  { status = 200, headers, json, body }: Reply,
): void {
  const isCached = headers?.ETag !== undefined && request.headers["if-none-match"] === headers.ETag;
  response.writeHead(isCached ? 304 : status, {
    ...SAFE_HEADERS,
    ...(json !== undefined && { "Content-Type": "application/json" }),
    ...headers,
  });
  if (typeof body === "object" && !isCached) return void pipeline(body, response, () => {});
  if (typeof body === "object") body.destroy();
  response.end(typeof body === "string" ? body : JSON.stringify(json));
}

async function listen(server: Server, host: string, firstPort: number): Promise<number> {
  for (let port = firstPort; ; port++) {
    try {
      await once(server.listen(port, host), "listening");
      return (server.address() as AddressInfo).port;
    } catch (error) {
      const mayGoOn =
        (error as NodeJS.ErrnoException).code === "EADDRINUSE" &&
        port < Math.min(firstPort + MOST_PORTS_TRIED, 65535);
      if (!mayGoOn)
        throw new InputError(
          `Cannot listen on ${host}, port ${port}: ${(error as Error).message}. Choose another with --host or --port.`,
        );
    }
  }
}

/** A running lab. */
export interface Lab {
  /** Such as http://127.0.0.1:8888. */
  readonly origin: string;
  readonly gate: Gate;
  /** Settles when the page asks the server to quit. */
  readonly quitting: Promise<void>;
  /** Ends the kernels and the server. */
  close(): Promise<void>;
}

/** Serves JupyterLab on a folder, on the first free port from `port` on. */
export async function startLab(root: string, host: string, port: number): Promise<Lab> {
  const folder = new Folder(await realpath(root));
  const [gate, kernels] = [new Gate(host), new Kernels(folder)];
  let quit = (): void => {};
  const quitting = new Promise<void>((resolve) => (quit = resolve));
  const quitRoute: Route = ["POST", /^\/api\/shutdown$/, () => (setImmediate(quit), { json: {} })];
  const routes = [
    ...checkpointRoutes(folder),
    ...contentsRoutes(folder),
    ...kernels.routes,
    ...preferenceRoutes(),
    ...(await pageRoutes(folder)),
    quitRoute,
  ];
  const server = createServer((request, response) => {
    void dispatch(routes, gate, request)
      .catch(errorReply)
      .then((reply) => send(request, response, reply))
      .catch(() => response.destroy());
  });

  const sockets = new WebSocketServer({
    noServer: true,
    handleProtocols: (offered) => offered.has(BINARY_PROTOCOL) && BINARY_PROTOCOL,
  });
  server.on("upgrade", (request: IncomingMessage, stream: Duplex, head: Buffer) => {
    stream.on("error", () => stream.destroy());
    try {
      const [path, query] = splitAddress(request);
      gate.admit(request, query, true);
      const kernel =
        path === "/api/events/subscribe"
          ? undefined
          : kernels.get(/^\/api\/kernels\/([^/]+)\/channels$/.exec(path)?.[1]);
      sockets.handleUpgrade(request, stream, head, (socket) => {
        socket.on("error", () => socket.terminate());
        kernel?.connect(socket);
      });
    } catch (error) {
      stream.end(
        `HTTP/1.1 ${errorReply(error).status} Refused\r\nConnection: close\r\nContent-Length: 0\r\n\r\n`,
      );
    }
  });

  const taken = await listen(server, host, port);
  const shownHost = ["0.0.0.0", "::"].includes(host) ? "127.0.0.1" : host.includes(":") ? `[${host}]` : host;
  const close = async (): Promise<void> => {
    server.close();
    await kernels.close();
    for (const socket of sockets.clients) socket.terminate();
    server.closeAllConnections();
  };
  return { origin: `http://${shownHost}:${taken}`, gate, quitting, close };
}
