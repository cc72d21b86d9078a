import type { Worker } from "node:worker_threads";
import { RunError } from "../common/errors.js";
import { startWorker } from "../runtime/team.js";
import type { Blueprint, Outcome, Request, Task } from "./protocol.js";

/** The main thread's end of the worker team. The team outlives simulations, and never keeps a process alive. */
class Leader {
  private readonly worker: Worker = startWorker(new URL("./leader.js", import.meta.url));
  private readonly waiting: { resolve(outcome: Outcome): void; reject(error: Error): void }[] = [];
  /** The simulations that the leader has built. */
  private readonly built = new Set<number>();
  isAlive = true;

  constructor() {
    this.worker.on("message", (outcome: Outcome) => {
      this.waiting.shift()?.resolve(outcome);
      if (this.waiting.length === 0) this.worker.unref();
    });
    this.worker.on("error", (error: Error) => this.die(error));
    this.worker.on("exit", () => this.die());
    this.worker.unref();
  }

  private die(cause?: Error): void {
    this.isAlive = false;
    const message = `A worker thread stopped in the middle of a step${cause ? ` (${cause.message})` : ""}. Start this simulation again; others are unharmed.`;
    for (const { reject } of this.waiting.splice(0)) reject(new RunError(message, { cause }));
  }

  async perform(simulation: number, blueprint: Blueprint, task: Task): Promise<Outcome> {
    this.worker.ref();
    this.worker.postMessage({
      type: "task",
      simulation,
      task,
      blueprint: this.built.has(simulation) ? undefined : blueprint,
    } satisfies Request);
    const outcome = await new Promise<Outcome>((resolve, reject) => this.waiting.push({ resolve, reject }));
    if (!outcome.error) this.built.add(simulation);
    return outcome;
  }

  release(simulation: number): void {
    this.built.delete(simulation);
    this.worker.postMessage({ type: "release", simulation } satisfies Request);
  }

  retire(): void {
    this.isAlive = false;
    void this.worker.terminate();
  }
}

/** Further leaders wait this long for another sweep, since starting one takes longer than many a case. */
const SPARE_MS = 30_000;

/** By lane. Simulations on one lane take turns, and all but those of a sweep are on the first. */
const leaders: (Leader | undefined)[] = [];
let currentLane = 0;
let laneUsers = 0;
let retirement: ReturnType<typeof setTimeout> | undefined;
let lastSimulation = 0;
const forgotten = new FinalizationRegistry<{ simulation: number; lane: number }>(({ simulation, lane }) =>
  leaders[lane]?.release(simulation),
);

/** The leader, started if need be. Calling this early lets it load while the main thread does other work. */
export function wakeWorkers(lane = currentLane): Leader {
  return leaders[lane]?.isAlive ? leaders[lane] : (leaders[lane] = new Leader());
}

/** Returns the function by which a simulation is stepped. The workers let go of it when that is garbage. */
export function connectToWorkers(blueprint: Blueprint): (task: Task) => Promise<Outcome> {
  const [simulation, lane] = [++lastSimulation, currentLane];
  const perform = (task: Task): Promise<Outcome> => wakeWorkers(lane).perform(simulation, blueprint, task);
  forgotten.register(perform, { simulation, lane });
  return perform;
}

/** Builds a simulation that steps at the same time as those on other lanes. It lasts until `withLanes` ends. */
export function onLane<T>(lane: number, build: () => T): T {
  currentLane = lane;
  try {
    return build();
  } finally {
    currentLane = 0;
  }
}

/** Does work that uses more lanes than the first, and then lets their workers go. */
export async function withLanes<T>(work: () => Promise<T>): Promise<T> {
  laneUsers++;
  clearTimeout(retirement);
  try {
    return await work();
  } finally {
    const retire = (): void => leaders.splice(1).forEach((leader) => leader?.retire());
    if (--laneUsers === 0) retirement = setTimeout(retire, SPARE_MS).unref();
  }
}
