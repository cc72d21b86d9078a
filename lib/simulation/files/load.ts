import { resolve } from "node:path";
import { InputError } from "../../common/errors.js";
import { checkPath } from "../../common/files.js";
import { checkOptions, flag } from "../../common/options.js";
import { joinedWorld } from "../../runtime/ranks.js";
import type { Recording } from "../recording.js";
import { readThreads, type SimulateOptions } from "../settings.js";
import { Simulation } from "../simulation.js";
import { slabFor } from "../split.js";
import type { Checkpoint } from "./checkpoint.js";
import { readParts } from "./checkpoint-parts.js";
import { RecordReader } from "./record.js";
import { restoreMesh } from "./stored-mesh.js";
import { restoreModel } from "./stored-model.js";
import { restoreOptions } from "./stored-setup.js";
import { readRecording } from "./stream-reader.js";

/** What {@link loadSimulation} takes besides the path. */
export type LoadOptions = Pick<SimulateOptions, "threads" | "split">;

/**
 * Opens a checkpoint, from `sim.save` or from a run, as a simulation that goes on from there. At a fixed step its results
 * are the same to the bit as if it had never stopped.
 * @example
 * const sim = await loadSimulation("spots.pdebook");
 * await sim.run({ until: 2000 });
 */
export async function loadSimulation(path: string, options: LoadOptions = {}): Promise<Simulation> {
  checkOptions("loadSimulation()", options, ["threads", "split"]);
  const split = flag("split", options.split ?? true);
  const threads = readThreads(options.threads);
  return RecordReader.using(checkPath("The path", path), (reader) => {
    const { content, place } = reader.read();
    if (content.kind !== "checkpoint")
      throw new InputError(
        `${path} is a ${content.kind}, not a checkpoint. Open a recording with loadRecording().`,
      );
    const head = content as Checkpoint;
    const [mesh, own] = reader.interpreting(() => [restoreMesh(head.mesh), restoreOptions(head)] as const);
    const slab = split ? slabFor(mesh, own.space, own.time) : undefined;
    const read = (): Checkpoint => readParts(reader, head, place.end, slab);
    const checkpoint = slab ? joinedWorld().together("loadSimulation()", read) : read();
    return reader.interpreting(() => {
      const model = restoreModel(checkpoint.model, checkpoint.state.parameters);
      const simulation = new Simulation(
        mesh,
        model,
        { ...own, threads, split },
        "simulate()",
        checkpoint.state,
      );
      return simulation.archivist.takeUp(checkpoint).then(() => simulation);
    });
  });
}

/**
 * Opens what a run has streamed to a file, even if that run was killed or is still going. Snapshots are read as they are used.
 * @example animate(await loadRecording("spots.frames"))
 */
export async function loadRecording(path: string): Promise<Recording> {
  return readRecording(resolve(checkPath("The path", path)));
}
