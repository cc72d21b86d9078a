import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { BEYOND, Signals } from "./barrier.js";
import { type Code, instantiate } from "./instance.js";

/** The most threads that one simulation can use. */
export const MOST_THREADS = 256;

/** What the leader sends to followers. They read it between jobs, never by their event loop. */
export type Mail = { id: number; code: Code } | { forget: number[]; bytes: number };

/** Turns compiled code into a function that runs all of it. */
export type Launcher = (code: Code, pause?: (phase: number) => void) => () => void;

/** Runs code on the calling thread alone. */
export const launchAlone: Launcher = (code, pause) => {
  const entry = instantiate(code, () => {}, pause);
  return () => entry(-BEYOND, BEYOND);
};

/**
 * Starts a worker without the parent's command-line flags, some of which (such as --input-type) would stop it.
 * @internal The published types must not need Node's.
 */
export function startWorker(entry: URL, workerData?: unknown): Worker {
  return new Worker(entry, { workerData, execArgv: [], resourceLimits: { stackSizeMb: 16 } });
}

/**
 * The calling thread and its followers. The leader runs ordinary sequential code, and every compiled routine
 * that it calls is shared out by rows, with no message.
 */
export class Team {
  private readonly signals = Signals.create(MOST_THREADS);
  private readonly followers: Worker[] = [];
  private lastId = 0;

  /** Makes sure that the team has `size` members. */
  async grow(size: number): Promise<void> {
    const starting: Promise<unknown>[] = [];
    while (this.followers.length + 1 < size) {
      const data = { member: this.followers.length + 1, buffer: this.signals.buffer };
      const follower = startWorker(new URL("./follower.js", import.meta.url), data);
      this.followers.push(follower);
      starting.push(once(follower, "message"));
    }
    await Promise.all(starting);
  }

  /** A launcher for `size` members, and a way to make them forget all that it launched. */
  crew(size: number): { launch: Launcher; disband(bytes: number): void } {
    if (size === 1) return { launch: launchAlone, disband: () => {} };
    const { signals } = this;
    const ids: number[] = [];
    const workspaces = new Set<WebAssembly.Memory>();
    const send = (mail: Mail): void =>
      this.followers.slice(0, size - 1).forEach((follower) => follower.postMessage(mail));
    return {
      launch: (code, pause) => {
        const id = ++this.lastId;
        ids.push(id);
        if (code.isBlockwise) workspaces.add(code.memory);
        send({ id, code });
        const entry = instantiate(code, signals.meet, pause);
        return () => {
          signals.start(id, size);
          entry(-BEYOND, signals.firstRow(1, code.rows));
          signals.meet();
        };
      },
      disband: (bytes) => {
        for (const { buffer } of workspaces) bytes += buffer.byteLength;
        send({ forget: ids, bytes });
        signals.start(0, size);
        signals.meet();
      },
    };
  }
}
