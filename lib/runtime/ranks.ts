// The processes that mpirun has started on one script, as the main thread of one of them sees them.
import { AsyncLocalStorage } from "node:async_hooks";
import { createHash } from "node:crypto";
import { writeSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { deserialize, serialize } from "node:v8";
import { isMainThread } from "node:worker_threads";
import { type ErrorData, fromErrorData, InputError, RunError, toErrorData } from "../common/errors.js";
import { type Mpi, NOBODY, openMpi } from "./mpi.js";

// A process that a rank starts inherits its variables, but is no rank.
const isRank =
  "OMPI_COMM_WORLD_SIZE" in process.env &&
  (process.env.PDEBOOK_RANK_PID ??= `${process.pid}`) === `${process.pid}`;
const [RANK, SIZE, NEIGHBOURS] = ["RANK", "SIZE", "LOCAL_SIZE"].map(
  (name) => (isRank && Number(process.env[`OMPI_COMM_WORLD_${name}`])) || Number(name !== "RANK"),
);
const END = "the end of the script";

/** What a rank has come to a meeting for. */
interface Errand {
  readonly what: string;
  readonly key: number;
  readonly error?: ErrorData;
}

/**
 * Calls that every rank makes, in the same order. Each begins with a meeting, at which a rank that has failed or has
 * gone another way makes all of them throw, so none waits for ever.
 */
export class World {
  readonly rank = RANK;
  readonly size = SIZE;
  private readonly mpi = openMpi();
  /** The errors that every rank has thrown already. */
  private readonly told = new WeakSet<object>();
  private isLent = false;

  constructor() {
    this.mpi.start();
  }

  /** Ends this rank's part in the job. */
  leave(code: number): void {
    try {
      if (code !== 0) throw new RunError(`It ends with code ${code}.`);
      this.meet(END);
      this.mpi.finish();
    } catch (error) {
      writeSync(
        2,
        `pdebook: rank ${RANK} of ${SIZE} has failed, which ends the job. ${(error as Error).message}\n`,
      );
      process.exitCode = code || 1;
    }
  }

  private numberFromAll(own: number): Float64Array {
    return this.mpi.overlay(new Float64Array(SIZE).fill(own, RANK, RANK + 1));
  }

  private fromAll<T>(value: T): T[] {
    const own = serialize(value);
    return Array.from(this.numberFromAll(own.length), (length, rank) => {
      const bytes = rank === RANK ? own : Buffer.alloc(length);
      this.mpi.broadcast(bytes, rank);
      return rank === RANK ? value : (deserialize(bytes) as T);
    });
  }

  private errorOf(errands: readonly Errand[]): Error {
    const failed = errands.find(({ error }) => error)?.error;
    if (failed) return fromErrorData(failed);
    const other = errands.findIndex(({ key }) => key !== errands[0].key);
    const [first, second] = [errands[0].what, errands[other].what];
    return new RunError(
      first === second
        ? `Ranks 0 and ${other} came to ${first} with different arguments. Every rank must give the same; for noise use random() in the text, not Math.random().`
        : `Rank 0 came to ${first}, but rank ${other} to ${second}. Every rank must make the same calls on a split simulation and its fields, so keep those out of "if (rank === 0)".`,
    );
  }

  private attend(what: string, details: unknown, error?: ErrorData): void {
    if (this.isLent)
      throw new InputError(
        `The ranks cannot meet for ${what} while a split simulation runs. Put await before sim.run() and sim.step().`,
      );
    const key = createHash("md5").update(JSON.stringify([what, details])).digest().readUIntLE(0, 6); // prettier-ignore
    const [most, negatedLeast, hasFailed] = this.mpi.largest(key, -key, Number(error !== undefined));
    if (most === -negatedLeast && !hasFailed) return;
    const thrown = this.errorOf(this.fromAll({ what, key, error }));
    this.told.add(thrown);
    throw thrown;
  }

  /**
   * Returns when every rank has come to the same place.
   * @param details Plain data that must be the same on all.
   */
  meet(what: string, details?: unknown): void {
    this.attend(what, details);
  }

  /** Plain data from every rank, by rank. */
  share<T>(what: string, value: T, details?: unknown): T[] {
    this.meet(what, details);
    return this.fromAll(value);
  }

  /** Every rank's numbers, one after the other. */
  concatenate(what: string, own: Float64Array): Float64Array {
    this.meet(what);
    const lengths = this.numberFromAll(own.length);
    const all = new Float64Array(lengths.reduce((a, b) => a + b));
    lengths.reduce((at, length, rank) => {
      if (rank === RANK) all.set(own, at);
      this.mpi.broadcast(new Uint8Array(all.buffer, 8 * at, 8 * length), rank);
      return at + length;
    }, 0);
    return all;
  }

  /** Throws on every rank an error that this one may be alone in having. */
  private fail(what: string, error: unknown): never {
    if (!this.told.has(error as object)) this.attend(what, undefined, toErrorData(error));
    throw error;
  }

  /** Does some work. If it fails on any rank, it fails on all. */
  together<T>(what: string, work: () => T): T {
    let result: T;
    try {
      result = work();
    } catch (error) {
      this.fail(what, error);
    }
    this.meet(what);
    return result;
  }

  /** The same, for work that takes its time. */
  async togetherLater(what: string, work: () => Promise<void>): Promise<void> {
    await work().catch((error: unknown) => this.fail(what, error));
    this.meet(what);
  }

  /** Has rank 0 alone use some items, all of which the ranks must make together. */
  inFirst<T>(what: string, items: Iterable<T>, use: (items: Iterable<T>) => Promise<void>): Promise<void> {
    return this.togetherLater(what, async () => {
      if (RANK === 0) await use(items);
      else for (const item of items) void item;
    });
  }

  /** Takes some bytes from one rank to rank 0, where they overwrite those given. */
  deliver(what: string, bytes: Uint8Array, from: number): void {
    this.meet(what);
    if (from === 0) return;
    const nothing = new Uint8Array();
    if (RANK === from) this.mpi.pass(bytes, 0, nothing, NOBODY);
    if (RANK === 0) this.mpi.pass(nothing, NOBODY, bytes, from);
  }

  /** Leaves MPI to the workers while they do some work. If they die, the other ranks cannot be told, so the job ends. */
  async lend<T>(what: string, details: unknown, work: () => Promise<T>): Promise<T> {
    this.meet(what, details);
    this.isLent = true;
    try {
      return await work();
    } catch (error) {
      writeSync(2, `${(error as Error).message}\n`);
      process.exit(1);
    } finally {
      this.isLent = false;
    }
  }
}

const solitude = new AsyncLocalStorage<true>();
let joined: World | undefined;

// A rank that left without ever joining would keep the others waiting for it.
if (SIZE > 1 && isMainThread)
  process.on("exit", (code) => {
    if (joined || (code === 0 && canJoin())) joinedWorld().leave(code);
  });

/** Not if MPI is missing, in which case no rank has joined, nor if the script has started it by other means. */
function canJoin(): boolean {
  try {
    return !openMpi().hasStarted();
  } catch {
    return false;
  }
}

/** How many ranks would share work that began here. It does not load MPI. */
export function sharingRanks(): number {
  return solitude.getStore() ? 1 : SIZE;
}

/** The job, joined if need be. There is none outside mpirun, nor within `alone`. */
export function world(): World | undefined {
  return sharingRanks() > 1 ? joinedWorld() : undefined;
}

/** The job, for what has been split over it. */
export function joinedWorld(): World {
  return (joined ??= new World());
}

/** MPI for one exchange. On the main thread the ranks meet first; the workers' work began with a meeting. */
export function mpiFor(what: string): Mpi {
  joined?.meet(what);
  return openMpi();
}

/** Does something, and all that follows from it, on this rank alone. */
export function alone<T>(action: () => T): T {
  return SIZE > 1 ? solitude.run(true, action) : action();
}

/** The cores that this process can use without taking those of other ranks on its machine. */
export function freeCores(): number {
  const fair = NEIGHBOURS > 1 ? Math.floor(cpus().length / NEIGHBOURS) : Infinity;
  return Math.max(1, Math.min(availableParallelism(), fair));
}

/**
 * Under `mpirun`: the number of this process, from 0, and how many there are. Otherwise rank 0 of 1.
 * @example if (mpi().rank === 0) console.log(mass)
 */
export function mpi(): { readonly rank: number; readonly size: number } {
  return { rank: RANK, size: SIZE };
}
