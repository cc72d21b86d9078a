// The entry of the thread that owns the kernel's sockets, so that output, heartbeats and interrupts flow while a
// cell keeps the main thread busy.
import { setTimeout as sleep } from "node:timers/promises";
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { Publisher, Reply, Router } from "zeromq";
import {
  type Channel,
  type Connection,
  createMessage,
  endpoint,
  type Envelope,
  type Header,
  type Json,
} from "../protocol/message.js";
import { Wire } from "../protocol/wire.js";
import { Flag } from "./flags.js";

/** Writes are gathered for this long, so that a chatty loop makes few messages. */
const STREAM_DELAY_MS = 40;
/** How long a cell has to notice an interrupt before a signal breaks into it. */
const PATIENCE_MS = 300;
const SHUTDOWN_PATIENCE_MS = 2000;

/** What the main thread sends to this one. */
export type Outgoing = Envelope | { stream: string; text: string; parent: Partial<Header> } | "close";
/** What this thread sends back. */
export type Incoming = Envelope | "interrupt";

const { connection, session, flags } = workerData as {
  connection: Connection;
  session: string;
  flags: Int32Array;
};
const port = parentPort as MessagePort;
// With no high-water mark, a burst of output is queued rather than dropped.
const options = { linger: 500, sendHighWaterMark: 0 };
const wires: Record<Channel, Wire> = {
  shell: new Wire(new Router(options), "shell", connection),
  control: new Wire(new Router(options), "control", connection),
  stdin: new Wire(new Router(options), "stdin", connection),
  iopub: new Wire(new Publisher(options), "iopub", connection),
};
const heartbeat = new Reply({ linger: 0 });
let pending: { stream: string; text: string; parent: Partial<Header> } | undefined;

function publish(type: string, content: Json, parent: Partial<Header>): void {
  void wires.iopub.send({
    channel: "iopub",
    identities: [Buffer.from(type)],
    message: createMessage(session, type, content, parent),
  });
}

function flush(): void {
  if (pending) publish("stream", { name: pending.stream, text: pending.text }, pending.parent);
  pending = undefined;
}

function interrupt(): void {
  Atomics.store(flags, Flag.interrupted, 1);
  port.postMessage("interrupt" satisfies Incoming);
  setTimeout(() => {
    const isStuck = Atomics.load(flags, Flag.interrupted) === 1 && Atomics.load(flags, Flag.breakable) === 1;
    if (isStuck && process.platform !== "win32") process.kill(process.pid, "SIGINT");
  }, PATIENCE_MS);
}

function receive(envelope: Envelope): void {
  const { header } = envelope.message;
  if (header.msg_type === "interrupt_request") {
    interrupt();
    publish("status", { execution_state: "busy" }, header);
    void wires[envelope.channel].send({
      ...envelope,
      message: createMessage(session, "interrupt_reply", { status: "ok" }, header),
    });
    return publish("status", { execution_state: "idle" }, header);
  }
  if (header.msg_type === "shutdown_request") {
    interrupt();
    setTimeout(() => process.kill(process.pid, "SIGKILL"), SHUTDOWN_PATIENCE_MS);
  }
  port.postMessage(envelope satisfies Incoming);
}

async function echoHeartbeats(): Promise<void> {
  for await (const frames of heartbeat) await heartbeat.send(frames);
}

async function close(): Promise<void> {
  heartbeat.close();
  await Promise.all(Object.values(wires).map((wire) => wire.close()));
  // Sockets finish closing on a later turn of the event loop.
  await sleep(20);
  Atomics.store(flags, Flag.closed, 1);
  Atomics.notify(flags, Flag.closed);
}

await heartbeat.bind(endpoint(connection, "hb"));
void echoHeartbeats();
for (const channel of ["iopub", "stdin", "control", "shell"] as const)
  await wires[channel].socket.bind(endpoint(connection, channel));
void wires.control.listen(receive);
void wires.shell.listen(receive);

// A kernel whose launcher has died would otherwise live on for ever.
const launcher = Number(process.env.JPY_PARENT_PID);
if (launcher > 0 && process.platform !== "win32") {
  const parent = process.ppid;
  setInterval(() => {
    try {
      process.kill(launcher, 0);
      if (parent === launcher && process.ppid !== parent) throw new Error("orphaned");
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EPERM") process.kill(process.pid, "SIGKILL");
    }
  }, 1000);
}

port.on("message", (outgoing: Outgoing) => {
  if (outgoing === "close" || "channel" in outgoing) {
    flush();
    return void (outgoing === "close" ? close() : wires[outgoing.channel].send(outgoing));
  }
  if (pending?.stream === outgoing.stream && pending.parent.msg_id === outgoing.parent.msg_id)
    return void (pending.text += outgoing.text);
  flush();
  pending = outgoing;
  setTimeout(flush, STREAM_DELAY_MS);
});
