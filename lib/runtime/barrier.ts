/** Words between counters, so that each has a cache line of its own. */
const LINE = 32;
/** Spinning answers in nanoseconds but wastes a core that is not ours, so it is brief: some tens of microseconds. */
const MOST_SPINS = 20000;
const LEAST_SPINS = 200;

const ARRIVED = 0;
const GENERATION = 1;
const FAILED = 2;
const JOB = 3;
const FIRST_TICKET = 4;

/** What the members of a team do next. */
export interface Job {
  /** The routine to run, or 0 to read the mail. */
  routine: number;
  /** How many members take part. */
  size: number;
}

/** The shared counters by which a team starts a job together and meets inside it. */
export class Signals {
  private readonly words: Int32Array;
  private spins = MOST_SPINS;
  private size = 1;

  constructor(readonly buffer: SharedArrayBuffer) {
    this.words = new Int32Array(buffer);
  }

  /** Counters for a team of at most `members`. */
  static create(members: number): Signals {
    return new Signals(new SharedArrayBuffer(4 * LINE * (FIRST_TICKET + members)));
  }

  private raise(line: number): void {
    Atomics.add(this.words, line * LINE, 1);
    if (Atomics.load(this.words, line * LINE + 1) > 0) Atomics.notify(this.words, line * LINE);
  }

  private awaitChange(line: number, from: number): void {
    const { words } = this;
    const at = line * LINE;
    for (let spin = this.spins; spin > 0; spin--) {
      if (Atomics.load(words, at) === from) continue;
      if (this.spins < MOST_SPINS) this.spins += LEAST_SPINS;
      return;
    }
    // Having to sleep suggests more threads than free cores, where spinning only delays the others.
    this.spins = Math.max(LEAST_SPINS, this.spins - 4 * LEAST_SPINS);
    Atomics.add(words, at + 1, 1);
    while (Atomics.load(words, at) === from) Atomics.wait(words, at, from);
    Atomics.sub(words, at + 1, 1);
  }

  /** Called by the leader: sets the followers going. */
  start(routine: number, size: number): void {
    this.size = size;
    this.words[JOB * LINE] = routine;
    this.words[JOB * LINE + 1] = size;
    for (let member = 1; member < size; member++) this.raise(FIRST_TICKET + member);
  }

  /** Called by a follower that has had `done` jobs: waits for the next. */
  awaitJob(member: number, done: number): Job {
    this.awaitChange(FIRST_TICKET + member, done);
    this.size = this.words[JOB * LINE + 1];
    return { routine: this.words[JOB * LINE], size: this.size };
  }

  /** Returns when every member of the job has called it. */
  readonly meet = (): void => {
    if (this.size === 1) return;
    const { words } = this;
    const generation = Atomics.load(words, GENERATION * LINE);
    if (Atomics.add(words, ARRIVED * LINE, 1) === this.size - 1) {
      Atomics.store(words, ARRIVED * LINE, 0);
      this.raise(GENERATION);
    } else if (words[FAILED * LINE] === 0) this.awaitChange(GENERATION, generation);
    if (words[FAILED * LINE] !== 0) throw new Error("A worker thread failed.");
  };

  /** Releases everyone who waits for a member that will never arrive. */
  fail(): void {
    Atomics.store(this.words, FAILED * LINE, 1);
    this.raise(GENERATION);
  }
}
