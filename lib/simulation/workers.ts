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
}

let leader: Leader | undefined;
let lastSimulation = 0;
const forgotten = new FinalizationRegistry<number>((simulation) => leader?.release(simulation));

/** The leader, started if need be. Calling this early lets it load while the main thread does other work. */
export function wakeWorkers(): Leader {
  if (!leader?.isAlive) leader = new Leader();
  return leader;
}

/** Returns the function by which a simulation is stepped. The workers let go of it when that is garbage. */
export function connectToWorkers(blueprint: Blueprint): (task: Task) => Promise<Outcome> {
  const simulation = ++lastSimulation;
  const perform = (task: Task): Promise<Outcome> => wakeWorkers().perform(simulation, blueprint, task);
  forgotten.register(perform, simulation);
  return perform;
}
