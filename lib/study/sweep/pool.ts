import { setImmediate } from "node:timers/promises";

/** Runs the cases that it is given on some lanes, each lane taking the next as it comes free. */
export class Pool {
  /** The next is the last. */
  private waiting: number[] = [];
  private readonly busy = new Set<number>();
  /** The first error. No case starts after it. */
  private failure?: unknown;
  private wake?: () => void;

  constructor(
    readonly lanes: number,
    private readonly run: (index: number, lane: number) => Promise<void>,
  ) {}

  get freeLanes(): number {
    return this.lanes - this.busy.size;
  }

  /** Takes back the cases that have not started. */
  withdraw(): number[] {
    return this.waiting.splice(0);
  }

  /** Starts on some cases, in place of any that wait. Settles when no case runs, or at the latest after some time. */
  async work(indices: readonly number[], mostMs?: number): Promise<void> {
    this.waiting = indices.toReversed();
    for (let lane = 0; lane < this.lanes; lane++) if (!this.busy.has(lane)) void this.serve(lane);
    let timer: ReturnType<typeof setTimeout> | undefined;
    if (this.busy.size > 0)
      await new Promise<void>((resolve) => {
        this.wake = resolve;
        if (mostMs !== undefined) timer = setTimeout(resolve, mostMs);
      });
    clearTimeout(timer);
    if (this.failure) throw this.failure;
  }

  private async serve(lane: number): Promise<void> {
    this.busy.add(lane);
    while (this.waiting.length > 0 && !this.failure) {
      await this.run(this.waiting.pop() as number, lane).catch((error: unknown) => (this.failure ??= error));
      // Cases that fail at once would otherwise keep an interrupt out.
      await setImmediate();
    }
    this.busy.delete(lane);
    if (this.busy.size === 0) this.wake?.();
  }
}
