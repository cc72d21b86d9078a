// The entry of the worker that leads the team. It serves one request at a time, for any number of simulations.
import { on } from "node:events";
import { type MessagePort, parentPort } from "node:worker_threads";
import { InputError, toErrorData } from "../common/errors.js";
import { noteDisposableHeap } from "../runtime/collect.js";
import { Team } from "../runtime/team.js";
import { Engine } from "./engine.js";
import type { Outcome, Request } from "./protocol.js";

const port = parentPort as MessagePort;
const team = new Team();
const engines = new Map<number, { engine: Engine; disband(bytes: number): void }>();

function release(simulation: number): number {
  const known = engines.get(simulation);
  const bytes = known?.engine.heap.size ?? 0;
  known?.disband(bytes);
  engines.delete(simulation);
  return bytes;
}

async function perform({ simulation, blueprint, task }: Request & { type: "task" }): Promise<Outcome> {
  try {
    if (blueprint && !engines.has(simulation)) {
      await team.grow(blueprint.threads);
      const { launch, disband } = team.crew(blueprint.threads);
      engines.set(simulation, { engine: new Engine(blueprint, launch), disband });
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return {
      progress: task.progress,
      ending: "paused",
      rows: new Float64Array(),
      error: toErrorData(error),
    };
  }
  return (engines.get(simulation)?.engine as Engine).perform(task);
}

for await (const [request] of on(port, "message") as AsyncIterable<[Request]>) {
  if (request.type === "release") noteDisposableHeap(release(request.simulation));
  else port.postMessage(await perform(request));
}
