// Under mpirun: deals the cases out to the ranks as they come free, and tells every rank of every result.
import { setTimeout as sleep } from "node:timers/promises";
import type { World } from "../../runtime/ranks.js";
import type { Pool } from "./pool.js";
import type { Result } from "./runner.js";
import type { Tally } from "./tally.js";

/** The ranks meet this often while their workers go on. One that has nothing to do waits there for the others. */
const MEETING_MS = 100;

/**
 * Runs some cases between all the ranks. Each rank works out the same deal, so none has to lead.
 * @param finished Where this rank's pool leaves its results.
 * @internal
 */
export async function dealOut(
  job: World,
  pending: readonly number[],
  pool: Pool,
  finished: Result[],
  tally: Tally,
): Promise<void> {
  for (let [dealt, left] = [0, pending.length]; ; ) {
    const results = finished.splice(0);
    // Quick cases are taken ahead, to last until the next meeting. Slow ones are not, or a rank would end with a queue.
    const ahead = pool.lastMs < MEETING_MS ? 2 * results.length : 0;
    const reports = job.share("sweep()", { results, room: pool.lanes + ahead - pool.load });
    for (const result of reports.flatMap((report) => report.results)) {
      tally.add(result);
      left--;
    }
    if (left === 0) return;
    for (let round = 0; dealt < pending.length && reports.some(({ room }) => room > round); round++)
      for (const [rank, { room }] of reports.entries()) {
        if (room <= round || dealt === pending.length) continue;
        if (rank === job.rank) pool.add([pending[dealt]]);
        dealt++;
      }
    await Promise.race([pool.idle(), sleep(MEETING_MS, undefined, { ref: false })]);
  }
}
