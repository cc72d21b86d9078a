import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Worker } from "node:worker_threads";
import { startWorker } from "../../lib/runtime/team.js";
import type { Session } from "../cell/session.js";
import { TypeService } from "../cell/type-service.js";
import { LANGUAGE_INFO, VERSION } from "../package-info.js";
import {
  type Connection,
  createMessage,
  type Envelope,
  type Header,
  type Json,
  PROTOCOL_VERSION,
} from "../protocol/message.js";
import { Comms } from "./comms.js";
import { createFlags, Flag } from "./flags.js";
import { bundleOf, Outputs } from "./outputs.js";
import type { Incoming, Outgoing } from "./sockets.js";

/** Requests that a front end sent along with a failing cell arrive within this time. */
const STRAGGLER_MS = 30;
const CLOSING_MS = 1000;
const MOST_HISTORY = 1000;

/** The protocol counts positions in code points, and JavaScript in UTF-16 units. */
const toUnits = (code: string, points: unknown): number =>
  [...code].slice(0, Number(points ?? Infinity)).join("").length;
const toPoints = (code: string, units: number): number => [...code.slice(0, units)].length;

/** Answers the requests of the Jupyter protocol, one at a time. */
class Kernel {
  private readonly id = randomUUID();
  private readonly flags = createFlags();
  private readonly sockets: Worker;
  private readonly types = new TypeService();
  private readonly outputs: Outputs;
  private readonly session: Promise<Session>;
  private readonly queue: Envelope[] = [];
  private readonly aborted = new WeakSet<Envelope>();
  private readonly history: [number, number, string][] = [];
  private readonly comms = new Comms((type, content, metadata) =>
    this.publish(type, content, this.queue[0]?.message.header ?? {}, metadata),
  );
  private executionCount = 0;

  constructor(connection: Connection) {
    this.sockets = startWorker(new URL("./sockets.js", import.meta.url), {
      connection,
      session: this.id,
      flags: this.flags,
    });
    this.outputs = new Outputs({
      publish: (type, content, parent) => this.publish(type, content, parent),
      write: (stream, text, parent) => this.post({ stream, text, parent }),
    });
    // The compiler loads while the other threads start.
    this.session = import("../cell/session.js").then(
      ({ Session }) => new Session(this.types, this.flags, this.outputs, this.comms),
    );
    const complain = process.stderr.write.bind(process.stderr);
    const fail = (error: Error): never => {
      complain(`pdebook: the kernel cannot go on: ${error.message}\n`);
      process.exit(1);
    };
    this.session.catch(fail);
    this.sockets.on("error", fail).on("message", (incoming: Incoming) => this.receive(incoming));
    process.on("SIGINT", () => this.receive("interrupt"));
    // zeromq aborts the process if its thread is ended with sockets open.
    process.on("exit", () => {
      this.post("close");
      Atomics.wait(this.flags, Flag.closed, 0, CLOSING_MS);
    });
    this.outputs.captureStandardStreams();
    this.publish("status", { execution_state: "starting" }, {});
  }

  private post(outgoing: Outgoing): void {
    this.sockets.postMessage(outgoing);
  }

  private publish(type: string, content: Json, parent: Partial<Header>, metadata?: Json): void {
    this.post({
      channel: "iopub",
      identities: [new TextEncoder().encode(type)],
      message: createMessage(this.id, type, content, parent, metadata),
    });
  }

  private receive(incoming: Incoming): void {
    if (incoming === "interrupt") void this.session.then((session) => session.interrupt());
    else if (incoming.channel === "control") void this.answer(incoming);
    else if (this.queue.push(incoming) === 1) void this.drain();
  }

  private async drain(): Promise<void> {
    for (; this.queue.length > 0; this.queue.shift()) await this.answer(this.queue[0]);
  }

  private async answer(request: Envelope): Promise<void> {
    const { header } = request.message;
    this.publish("status", { execution_state: "busy" }, header);
    const content = await this.handle(request).catch((error: Error) => ({
      status: "error",
      ename: error.name,
      evalue: error.message,
      traceback: [],
    }));
    const type = header.msg_type.replace(/_request$/, "_reply");
    if (content)
      this.post({ ...request, message: createMessage(this.id, type, { status: "ok", ...content }, header) });
    this.publish("status", { execution_state: "idle" }, header);
    if (header.msg_type === "shutdown_request") process.exit(0);
  }

  /** The content of the reply to a request, if it has one. */
  private async handle(request: Envelope): Promise<Json | undefined> {
    const { header, content } = request.message;
    const code = String(content.code ?? "");
    switch (header.msg_type) {
      case "kernel_info_request":
        return {
          protocol_version: PROTOCOL_VERSION,
          implementation: "pdebook",
          implementation_version: VERSION,
          language_info: { ...LANGUAGE_INFO, version: (await this.session).languageVersion },
          banner: `pdebook ${VERSION}: TypeScript with a PDE library in scope`,
          help_links: [],
        };
      case "execute_request":
        return this.aborted.has(request) ? { status: "aborted" } : this.execute(code, header, content);
      case "complete_request": {
        const { start, end, matches } = await this.types.ask(
          "complete",
          code,
          toUnits(code, content.cursor_pos),
        );
        return {
          matches,
          cursor_start: toPoints(code, start),
          cursor_end: toPoints(code, end),
          metadata: {},
        };
      }
      case "inspect_request": {
        const text = await this.types.ask("inspect", code, toUnits(code, content.cursor_pos));
        return {
          found: text !== undefined,
          data: text === undefined ? {} : { "text/plain": text },
          metadata: {},
        };
      }
      case "is_complete_request":
        return this.types.ask("completeness", code);
      case "history_request":
        return {
          history:
            content.hist_access_type === "tail" ? this.history.slice(-Number(content.n)) : this.history,
        };
      case "comm_info_request":
        return this.comms.describe(content.target_name);
      case "comm_open":
      case "comm_msg":
      case "comm_close":
        return void this.comms.receive(header.msg_type, content);
      case "shutdown_request":
        return { restart: Boolean(content.restart) };
      default:
        return undefined;
    }
  }

  private async execute(code: string, header: Header, options: Json): Promise<Json> {
    const session = await this.session;
    const isSilent = Boolean(options.silent);
    if (!isSilent && options.store_history !== false) {
      this.history.push([0, ++this.executionCount, code]);
      this.history.splice(0, this.history.length - MOST_HISTORY);
    }
    const count = this.executionCount;
    if (!isSilent) this.publish("execute_input", { code, execution_count: count }, header);
    this.outputs.begin(header, isSilent);
    const failure = await session.run(code, count, (value) => this.outputs.result(value, count));
    await this.outputs.flushed();
    if (!failure)
      return {
        execution_count: count,
        payload: [],
        user_expressions: await this.evaluateAll(session, options.user_expressions),
      };

    if (!isSilent) this.publish("error", { ...failure }, header);
    if (!isSilent && options.stop_on_error !== false) {
      await sleep(STRAGGLER_MS);
      for (const waiting of this.queue) this.aborted.add(waiting);
    }
    return { status: "error", execution_count: count, ...failure };
  }

  private async evaluateAll(session: Session, expressions: unknown): Promise<Json> {
    const results: Json = {};
    for (const [name, code] of Object.entries(expressions ?? {})) {
      const keep = async (value: unknown): Promise<void> =>
        void (results[name] = { status: "ok", data: await bundleOf(value), metadata: {} });
      const failure = await session.run(String(code), this.executionCount, keep);
      if (failure) results[name] = { status: "error", ...failure };
    }
    return results;
  }
}

/** Serves a connection until a front end asks the kernel to shut down, which ends the process. */
export function startKernel(connection: Connection): void {
  new Kernel(connection);
}
