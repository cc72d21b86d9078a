// Under mpirun: deals the cases out to the ranks as they come free, and tells every rank of every result.
import type { World } from "../../runtime/ranks.js";
import type { Pool } from "./pool.js";
import type { Result } from "./runner.js";
import type { Tally } from "./tally.js";

/** The ranks meet this often while their workers go on. One that has nothing to do waits there for the others. */
const MEETING_MS = 100;
/** Each rank also gets this many cases to go on with. Those that it has not started by the next meeting are dealt again. */
const AHEAD = 64;

/** The rank for each of the next cases: free lanes first, and evenly. */
function seatsOf(freeLanes: readonly number[]): number[] {
  const ranks = [...freeLanes.keys()];
  const rounds = Array.from({ length: Math.max(...freeLanes) }, (_, round) =>
    ranks.filter((rank) => freeLanes[rank] > round),
  );
  return [...rounds, ...Array.from({ length: AHEAD }, () => ranks)].flat();
}

/**
 * Runs some cases between all the ranks. Each works out the same deal, so none has to lead.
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
  const total = tally.results.size + pending.length;
  for (let dealt = 0; ;) {
    const own = { results: finished.splice(0), unstarted: pool.withdraw(), freeLanes: pool.freeLanes };
    const reports = job.share("sweep()", own);
    for (const result of reports.flatMap(({ results }) => results)) tally.add(result);
    if (tally.results.size === total) return;
    const seats = seatsOf(reports.map(({ freeLanes }) => freeLanes));
    const again = reports.flatMap(({ unstarted }) => unstarted).sort((a, b) => a - b);
    const fresh = pending.slice(dealt, dealt + Math.max(0, seats.length - again.length));
    dealt += fresh.length;
    const hand = [...again, ...fresh].filter((_, k) => seats[k % seats.length] === job.rank);
    await pool.work(hand, MEETING_MS);
  }
}
