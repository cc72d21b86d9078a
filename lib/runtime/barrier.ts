/** Words between counters, so that each has a cache line of its own. */
const LINE = 32;
/** Spinning answers in nanoseconds but wastes a core that may not be ours, so it lasts a millisecond at most. */
const MOST_SPINS = 300000;
const LEAST_SPINS = 200;
/** Shares of the rows are counted in parts of this. */
const WHOLE = 2 ** 20;
/** A wait shorter than this says nothing about who has too much to do. */
const TELLING_SPINS = 1000;

// The lines of counters, then one line per member: its ticket, its sleepers, its time spent waiting, its first row.
const [ARRIVED, GENERATION, FAILED, JOB, FIRST_MEMBER] = [0, 1, 2, 3, 4];
const [SLEEPERS, WAITED, CUT] = [1, 2, 3];

/** Beyond any row, ghosts included. */
export const BEYOND = 2 ** 29;

/** The shared counters by which a team starts a job together, shares out its rows, and meets inside it. */
export class Signals {
  private readonly words: Int32Array;
  private spins = MOST_SPINS;
  private size = 1;

  /** @param member This thread's place in the team; the leader's is 0. */
  constructor(
    readonly buffer: SharedArrayBuffer,
    private readonly member: number,
  ) {
    this.words = new Int32Array(buffer);
  }

  /** The leader's counters for a team of at most `members`. */
  static create(members: number): Signals {
    return new Signals(new SharedArrayBuffer(4 * LINE * (FIRST_MEMBER + members)), 0);
  }

  private raise(line: number): void {
    Atomics.add(this.words, line * LINE, 1);
    if (Atomics.load(this.words, line * LINE + SLEEPERS) > 0) Atomics.notify(this.words, line * LINE);
  }

  /** Returns how many spins it took. */
  private awaitChange(line: number, from: number): number {
    const { words, spins } = this;
    const at = line * LINE;
    for (let spin = 0; spin < spins; spin++) {
      if (Atomics.load(words, at) === from) continue;
      this.spins = Math.min(MOST_SPINS, spins + (spins >> 2));
      return spin;
    }
    // Having to sleep suggests more threads than free cores, where spinning only delays the others.
    this.spins = Math.max(LEAST_SPINS, spins >> 1);
    Atomics.add(words, at + SLEEPERS, 1);
    while (Atomics.load(words, at) === from) Atomics.wait(words, at, from);
    Atomics.sub(words, at + SLEEPERS, 1);
    return spins + TELLING_SPINS;
  }

  /** Cores differ in speed, and from moment to moment, so a member that had to wait takes rows from its neighbour. */
  private rebalance(size: number): void {
    const { words } = this;
    const share = WHOLE / size;
    for (let member = 1; member < size; member++) {
      const at = (FIRST_MEMBER + member) * LINE;
      const lead = words[at - LINE + WAITED] - words[at + WAITED];
      const moved = words[at + CUT] + (Math.abs(lead) < TELLING_SPINS ? 0 : (Math.sign(lead) * share) / 128);
      const even = member * share;
      words[at + CUT] =
        size === this.size ? Math.min(Math.max(moved, even - 0.45 * share), even + 0.45 * share) : even;
    }
    for (let member = 0; member < size; member++) words[(FIRST_MEMBER + member) * LINE + WAITED] = 0;
  }

  /** The first row of a member's share in the current job. The outer members also own the ghost rows beside them. */
  firstRow(member: number, rows: number): number {
    if (member === 0 || member === this.size) return member === 0 ? -BEYOND : BEYOND;
    return Math.round((this.words[(FIRST_MEMBER + member) * LINE + CUT] / WHOLE) * rows);
  }

  /** Called by the leader: sets `size` members going on a routine. Routine 0 only has them read their mail. */
  start(routine: number, size: number): void {
    this.rebalance(size);
    this.size = size;
    this.words[JOB * LINE] = routine;
    this.words[JOB * LINE + 1] = size;
    for (let member = 1; member < size; member++) this.raise(FIRST_MEMBER + member);
  }

  /** Called by a follower that has had `done` jobs: waits for the next, and returns its routine. */
  awaitJob(done: number): number {
    this.awaitChange(FIRST_MEMBER + this.member, done);
    this.size = this.words[JOB * LINE + 1];
    return this.words[JOB * LINE];
  }

  /** Returns when every member of the job has called it. */
  readonly meet = (): void => {
    const { words } = this;
    const generation = Atomics.load(words, GENERATION * LINE);
    if (Atomics.add(words, ARRIVED * LINE, 1) === this.size - 1) {
      Atomics.store(words, ARRIVED * LINE, 0);
      this.raise(GENERATION);
    } else if (words[FAILED * LINE] === 0) {
      // The leader may read this a job late, which only delays the balance.
      const waited = this.awaitChange(GENERATION, generation);
      if (waited > TELLING_SPINS) words[(FIRST_MEMBER + this.member) * LINE + WAITED] = waited;
    }
    if (words[FAILED * LINE] !== 0) throw new Error("A worker thread failed.");
  };

  /** Releases everyone who waits for a member that will never arrive. */
  fail(): void {
    Atomics.store(this.words, FAILED * LINE, 1);
    this.raise(GENERATION);
  }
}
