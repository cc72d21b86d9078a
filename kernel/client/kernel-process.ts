import { type ChildProcess, spawn } from "node:child_process";
import { randomBytes, randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Dealer, Subscriber } from "zeromq";
import { COMMAND } from "../package-info.js";
import {
  type Channel,
  type Connection,
  createMessage,
  endpoint,
  type Json,
  type Message,
} from "../protocol/message.js";
import { Wire } from "../protocol/wire.js";

const LOOPBACK = "127.0.0.1";
const PROBE_INTERVAL_MS = 100;
const SHUTDOWN_PATIENCE_MS = 3000;

/** Hears every message from a kernel. */
export type Listener = (channel: Channel, message: Message) => void;

async function newConnection(): Promise<Connection> {
  const servers = Array.from({ length: 5 }, () => createServer().listen(0, LOOPBACK));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const [shell_port, control_port, stdin_port, iopub_port, hb_port] = servers.map(
    (server) => (server.address() as AddressInfo).port,
  );
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  const key = randomBytes(32).toString("hex");
  return {
    transport: "tcp",
    ip: LOOPBACK,
    key,
    signature_scheme: "hmac-sha256",
    shell_port,
    control_port,
    stdin_port,
    iopub_port,
    hb_port,
  };
}

/** A kernel in a child process, and a client's connection to it. */
export class KernelProcess {
  /** Settles, with the reason in words, when the process has ended. */
  readonly ended: Promise<string>;
  readonly listeners = new Set<Listener>();
  private readonly session = randomUUID();
  private readonly wires: Record<Channel, Wire>;

  private constructor(
    readonly child: ChildProcess,
    readonly connection: Connection,
  ) {
    const dealer = (): Dealer => new Dealer({ linger: 0, routingId: this.session, reconnectInterval: 20 });
    const subscriber = new Subscriber({ linger: 0, receiveHighWaterMark: 0, reconnectInterval: 20 });
    subscriber.subscribe();
    const open = (channel: Channel, socket: Dealer | Subscriber): Wire => {
      socket.connect(endpoint(connection, channel));
      const wire = new Wire(socket, channel, connection);
      void wire.listen(({ message }) => this.listeners.forEach((listener) => listener(channel, message)));
      return wire;
    };
    this.wires = {
      shell: open("shell", dealer()),
      control: open("control", dealer()),
      stdin: open("stdin", dealer()),
      iopub: open("iopub", subscriber),
    };
    this.ended = new Promise<string>((resolve) => {
      child.once("exit", (code, signal) =>
        resolve(signal ? `it was ended by ${signal}` : `it exited with code ${code}`),
      );
      child.once("error", (error) => resolve(error.message));
    }).finally(() => Object.values(this.wires).forEach((wire) => wire.socket.close()));
  }

  /** Starts a kernel in a folder, and waits until it answers. */
  static async start(folder: string): Promise<KernelProcess> {
    const connection = await newConnection();
    const secrets = await mkdtemp(join(tmpdir(), "pdebook-"));
    try {
      const file = join(secrets, "connection.json");
      await writeFile(file, JSON.stringify(connection), { mode: 0o600 });
      const env = { ...process.env, JPY_PARENT_PID: String(process.pid) };
      // In a group of its own, the kernel does not get the Ctrl-C that is meant for its parent.
      const child = spawn(process.execPath, [COMMAND, "kernel", file], {
        cwd: folder,
        env,
        stdio: ["ignore", "inherit", "inherit"],
        detached: process.platform !== "win32",
      });
      const kernel = new KernelProcess(child, connection);
      await kernel.untilReady();
      return kernel;
    } finally {
      await rm(secrets, { recursive: true, force: true });
    }
  }

  /** A subscription takes a moment to reach the kernel, and output until then is lost, so we ask until some arrives. */
  private async untilReady(): Promise<void> {
    let isReady = false;
    const listener: Listener = (channel) => void (isReady ||= channel === "iopub");
    this.listeners.add(listener);
    while (!isReady) {
      this.send("shell", createMessage(this.session, "kernel_info_request", {}));
      const reason = await Promise.race([sleep(PROBE_INTERVAL_MS), this.ended]);
      if (reason) throw new Error(`The kernel did not start: ${reason}.`);
    }
    this.listeners.delete(listener);
  }

  /** Sends a message as it is. */
  send(channel: Channel, message: Message): void {
    void this.wires[channel].send({ channel, identities: [], message });
  }

  /** Sends a request, passes each of its outputs to `onOutput`, and returns the content of its reply. */
  async request(
    type: string,
    content: Json,
    onOutput?: (message: Message) => void,
    channel: Channel = "shell",
  ): Promise<Json> {
    const request = createMessage(this.session, type, content);
    let listener: Listener = () => {};
    const answered = new Promise<Json>((resolve) => {
      let reply: Json | undefined;
      let isIdle = false;
      listener = (from, message) => {
        if (message.parent_header.msg_id !== request.header.msg_id) return;
        if (from !== "iopub") reply = message.content;
        else if (message.header.msg_type === "status") isIdle = message.content.execution_state === "idle";
        else onOutput?.(message);
        if (reply && isIdle) resolve(reply);
      };
    });
    this.listeners.add(listener);
    this.send(channel, request);
    const outcome = await Promise.race([answered, this.ended]);
    this.listeners.delete(listener);
    if (typeof outcome === "string") throw new Error(`The kernel died: ${outcome}.`);
    return outcome;
  }

  /** Stops the running cell. */
  interrupt(): void {
    this.send("control", createMessage(this.session, "interrupt_request", {}));
  }

  /** Ends the kernel, by force if it does not go by itself. */
  async shutdown(): Promise<void> {
    this.send("control", createMessage(this.session, "shutdown_request", { restart: false }));
    const timer = setTimeout(() => this.child.kill("SIGKILL"), SHUTDOWN_PATIENCE_MS);
    await this.ended;
    clearTimeout(timer);
  }
}
