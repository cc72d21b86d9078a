import { rm } from "node:fs/promises";
import { Interrupted, RunError } from "../../common/errors.js";
import { currentHost } from "../../common/host.js";
import type { Model } from "../../equation/model.js";
import type { AnyMesh } from "../../mesh/domain.js";
import { alone, freeCores, type World, world } from "../../runtime/ranks.js";
import { storeModel } from "../../simulation/files/stored-model.js";
import { ProgressMeter } from "../../simulation/progress.js";
import { withLanes } from "../../simulation/workers.js";
import { describeCase } from "./cases.js";
import { dealOut } from "./dealing.js";
import { identityOf } from "./identity.js";
import { Journal } from "./journal.js";
import { type Plan, readPlan, type SweepOptions } from "./plan.js";
import { Pool } from "./pool.js";
import { Sweep } from "./result.js";
import { type Result, Runner } from "./runner.js";
import { Tally } from "./tally.js";

const PROGRESS_MS = 250;

/** Runs the cases that a tally lacks. */
async function complete(runner: Runner, tally: Tally, job?: World, signal?: AbortSignal): Promise<void> {
  const { cases, progress, threads = freeCores() } = runner.plan;
  const [{ results }, count] = [tally, cases.list.length];
  const pending = [...cases.list.keys()].filter((index) => !results.has(index));
  const lanes = Math.min(threads, Math.ceil(pending.length / (job?.size ?? 1)));
  const threadsEach = Math.min(Math.floor(threads / lanes), runner.usefulThreads);
  const parts = new Map<number, () => number>();
  const finished: Result[] = [];
  const pool = new Pool(lanes, async (index, lane) => {
    if (signal?.aborted) throw new Interrupted();
    const result = await runner.run(index, lane, threadsEach, (part) => parts.set(lane, part));
    parts.delete(lane);
    if (job) finished.push(result);
    else tally.add(result);
  });
  const meter = new ProgressMeter(results.size / count);
  const report = (): void => {
    const done = [...parts.values()].reduce((sum, part) => sum + part(), results.size);
    if (progress && !job?.rank && !signal?.aborted)
      meter.update(`${results.size} of ${count} cases`, done / count);
  };
  const timer = setInterval(report, PROGRESS_MS);
  try {
    await withLanes(() => (job ? dealOut(job, pending, pool, finished, tally) : pool.work(pending)));
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
    throw new Interrupted(`${results.size} of ${count} cases are done. Run the same sweep again to go on.`);
  } finally {
    clearInterval(timer);
    meter.close();
  }
}

function warnOfIdleSeeds({ plan: { cases, model, settings, run }, measures }: Runner): void {
  const texts = [storeModel(model), [...measures.values()], run, settings.rejectWhen];
  if (cases.sweepsSeed && settings.time?.method !== "difference" && !/random\b/.test(JSON.stringify(texts)))
    console.warn("sweep(): the model has no random(), so every seed gives the same result.");
}

/** Warns of the cases that have a reason. If none could be run, the cause is common to all. */
async function reportFailures(
  { cases, checkpoint }: Plan,
  results: readonly Result[],
  isFirstRank: boolean,
): Promise<void> {
  const lost = results.filter(({ reason, doubt }) => reason ?? doubt);
  if (lost.length === 0) return;
  const first = `At ${describeCase(cases, lost[0].index)}: ${lost[0].reason ?? lost[0].doubt}`;
  if (results.every(({ ending }) => ending === "failed")) {
    // It holds nothing of worth, and would be refused once the mistake is mended.
    if (checkpoint && isFirstRank) await rm(checkpoint, { force: true });
    throw new RunError(`Every case of the sweep failed. ${first}`);
  }
  if (isFirstRank)
    console.warn(
      `sweep(): ${lost.length} of ${results.length} cases ${lost.some(({ doubt }) => doubt) ? "are in doubt or failed" : "ended early"}; see the column "reason". ${first}`,
    );
}

/** Does some work. If it fails on any rank, it fails on all. */
async function together<T>(job: World | undefined, work: () => Promise<T>): Promise<T> {
  const result = work();
  await job?.togetherLater("sweep()", async () => void (await result));
  return result;
}

/** Of the ranks, only the first has the file and speaks to the user. */
async function conduct(mesh: AnyMesh, model: Model, options: SweepOptions, job?: World): Promise<Sweep> {
  const [signal, isFirstRank] = [currentHost()?.signal, !job?.rank];
  const runner = await together(job, async () => Runner.tryOut(readPlan(mesh, model, options)));
  const [{ plan }, identity] = [runner, identityOf(runner)];
  job?.meet("sweep()", identity);
  if (isFirstRank) warnOfIdleSeeds(runner);
  const journal = await together(job, async () =>
    plan.checkpoint && isFirstRank
      ? Journal.open(plan.checkpoint, identity, plan.cases.list.length)
      : undefined,
  );
  const tally = new Tally(identity, journal);
  try {
    for (const result of job?.share("sweep()", [...tally.results.values()]).flat() ?? []) tally.add(result);
    await complete(runner, tally, job, signal);
  } finally {
    journal?.close();
  }
  const results = tally.finish();
  await reportFailures(plan, results, isFirstRank);
  return new Sweep(runner, results);
}

/** Under mpirun, sweeps that are started together take turns, or the ranks would meet for different ones. */
let turn: Promise<unknown> = Promise.resolve();

/**
 * Runs or solves a model for many values of its parameters, several cases at a time, and under `mpirun` on all ranks. It returns a table with a row for
 * each case, which `plot` draws as small multiples. A case that fails is a row with its reason, and a sweep that is
 * interrupted goes on when it is called again.
 * @example
 * const runs = await sweep(mesh, model, { parameters: { D: [0.1, 1], k: [1, 2, 4] }, until: 5, measure: "max(u)" });
 * plot(runs, { field: "u" });
 * @example await sweep(mesh, model, { seed: [1, 2, 3], until: 100, checkpoint: "seeds.sweep" })
 */
export function sweep(mesh: AnyMesh, model: Model, options: SweepOptions): Promise<Sweep> {
  const job = world();
  const start = (): Promise<Sweep> => alone(() => conduct(mesh, model, options ?? {}, job));
  return job ? (turn = turn.then(start, start)) : start();
}
