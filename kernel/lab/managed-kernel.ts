import { randomUUID } from "node:crypto";
import type { WebSocket } from "ws";
import { KernelProcess } from "../client/kernel-process.js";
import { KERNELSPEC } from "../package-info.js";
import { type Channel, createMessage, type Json, type Message } from "../protocol/message.js";
import { fromSocketData, toSocketData } from "./socket-format.js";

/** A kernel that dies this often in a row, each time this soon after starting, is given up. */
const MOST_QUICK_DEATHS = 5;
const QUICK_DEATH_MS = 10000;

/** A kernel as pages see it: one id and one set of connections, through restarts and crashes. */
export class ManagedKernel {
  readonly id = randomUUID();
  private process!: Promise<KernelProcess | undefined>;
  /** Raised whenever a process is ended on purpose. */
  private generation = 0;
  private quickDeaths = 0;
  private state = "starting";
  private lastActivity = new Date();
  private readonly sockets = new Set<WebSocket>();
  /** Who sent each request that has had no reply yet. */
  private readonly askers = new Map<unknown, WebSocket>();

  constructor(private readonly folder: string) {
    this.launch(Promise.resolve());
  }

  /** The kernel in Jupyter's API. */
  get model(): Json {
    return {
      id: this.id,
      name: KERNELSPEC.name,
      last_activity: this.lastActivity.toISOString(),
      execution_state: this.state,
      connections: this.sockets.size,
    };
  }

  private launch(after: Promise<unknown>): void {
    const generation = ++this.generation;
    const startedAt = Date.now();
    const died = (reason: string): undefined => {
      if (generation !== this.generation) return;
      this.quickDeaths = Date.now() - startedAt < QUICK_DEATH_MS ? this.quickDeaths + 1 : 1;
      const givesUp = this.quickDeaths >= MOST_QUICK_DEATHS;
      console.error(
        `A kernel died: ${reason}. ${givesUp ? "It keeps dying, so it is left stopped." : "It is being restarted."}`,
      );
      this.relay(
        "iopub",
        createMessage(this.id, "status", { execution_state: givesUp ? "dead" : "restarting" }),
      );
      if (!givesUp) this.launch(Promise.resolve());
    };
    this.askers.clear();
    this.process = after
      .then(() => KernelProcess.start(this.folder))
      .then(
        (kernel) => {
          kernel.listeners.add((channel, message) => this.relay(channel, message));
          void kernel.ended.then(died);
          this.state = "idle";
          return kernel;
        },
        (error: Error) => died(error.message),
      );
  }

  private relay(channel: Channel, message: Message): void {
    const { header, parent_header: parent, content } = message;
    this.lastActivity = new Date();
    // Control requests are answered while a cell runs, so their statuses say nothing about it.
    if (header.msg_type === "status" && (!parent.msg_type || parent.msg_type === "execute_request"))
      this.state = String(content.execution_state);
    for (const socket of channel === "iopub" ? this.sockets : [this.askers.get(parent.msg_id)])
      socket?.send(toSocketData(channel, message, socket.protocol));
    if (channel === "shell" || channel === "control") this.askers.delete(parent.msg_id);
  }

  /** Joins a page's WebSocket to the kernel. */
  connect(socket: WebSocket): void {
    this.sockets.add(socket);
    socket.on("close", () => this.sockets.delete(socket));
    socket.on("message", (data: Buffer, isBinary) => {
      const { channel, message } = fromSocketData(data, isBinary, socket.protocol) ?? {};
      if (!channel || !message) return;
      if (String(message.header.msg_type).endsWith("_request"))
        this.askers.set(message.header.msg_id, socket);
      void this.process.then((kernel) => kernel?.send(channel, message));
    });
    // A page that reloads in the middle of a run would otherwise not know that the kernel is busy.
    if (this.state === "busy")
      socket.send(
        toSocketData("iopub", createMessage(this.id, "status", { execution_state: "busy" }), socket.protocol),
      );
  }

  /** Stops the running cell. */
  async interrupt(): Promise<void> {
    (await this.process)?.interrupt();
  }

  /** Replaces the process with a fresh one. */
  async restart(): Promise<void> {
    [this.state, this.quickDeaths] = ["starting", 0];
    this.launch(this.process.then((kernel) => kernel?.shutdown()));
    await this.process;
  }

  /** Ends the process for good. */
  async shutdown(): Promise<void> {
    this.generation++;
    await (await this.process)?.shutdown();
    for (const socket of this.sockets) socket.close(1000);
  }
}
