import { setImmediate } from "node:timers/promises";

/** Runs the cases that it is given on some lanes, each lane taking the next as it comes free. */
export class Pool {
  /** The first error. No case starts after it. */
  failure?: unknown;
  /** How long the latest case took. */
  lastMs = Infinity;
  private readonly waiting: number[] = [];
  private next = 0;
  private readonly busy = new Map<number, Promise<void>>();

  constructor(
    readonly lanes: number,
    private readonly run: (index: number, lane: number) => Promise<void>,
  ) {}

  /** The cases that wait or run. */
  get load(): number {
    return this.waiting.length - this.next + this.busy.size;
  }

  add(indices: readonly number[]): void {
    for (const index of indices) this.waiting.push(index);
    for (let lane = 0; lane < this.lanes; lane++)
      if (!this.busy.has(lane) && this.next < this.waiting.length) this.busy.set(lane, this.work(lane));
  }

  private async work(lane: number): Promise<void> {
    while (this.next < this.waiting.length && !this.failure) {
      const startedAt = performance.now();
      await this.run(this.waiting[this.next++], lane).catch((error: unknown) => (this.failure ??= error));
      this.lastMs = performance.now() - startedAt;
      // Cases that fail at once would otherwise keep an interrupt out.
      await setImmediate();
    }
    this.busy.delete(lane);
  }

  /** Settles once no case runs. */
  async idle(): Promise<void> {
    while (this.busy.size > 0) await Promise.all(this.busy.values());
    if (this.failure) throw this.failure;
  }
}
