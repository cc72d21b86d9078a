import { formatNumber } from "../common/errors.js";
import { currentHost } from "../common/host.js";
import { mpi } from "../runtime/ranks.js";

const QUIET_MS = 1000;
const BAR_WIDTH = 24;

function duration(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${(seconds / 3600).toFixed(1)} h` : `${formatNumber(seconds / 86400, 2)} days`;
}

/** Tells the user how far a run is, once it has lasted a second: in a cell, or on the standard error stream. */
export class ProgressMeter {
  private readonly startedAt = performance.now();
  private nextAt = this.startedAt + QUIET_MS;
  private isShown = false;
  /** The pace is taken from the recent past, since adaptive steps change it. */
  private readonly samples = [{ at: this.startedAt, fraction: 0 }];

  /** @param done The part that was done before the meter started. */
  constructor(done = 0) {
    this.samples[0].fraction = done;
  }

  /**
   * @param t The time reached, or some words in its place.
   * @param fraction How much of the run is done, if it has a known end.
   */
  update(t: number | string, fraction?: number): void {
    const now = performance.now();
    if (now < this.nextAt || mpi().rank > 0) return;
    const elapsed = now - this.startedAt;
    const reached = typeof t === "string" ? t : `t = ${formatNumber(t)}`;
    let text = `${reached}, ${duration(elapsed / 1000)} so far`;
    if (fraction !== undefined) {
      const { samples } = this;
      samples.push({ at: now, fraction });
      while (samples[1].at < now - Math.max(5000, elapsed / 4)) samples.shift();
      const left = ((1 - fraction) * (now - samples[0].at)) / (fraction - samples[0].fraction) / 1000;
      text = `${Math.floor(100 * fraction)}%, ${reached}${Number.isFinite(left) ? `, about ${duration(left)} left` : ""}`;
    }
    const host = currentHost();
    const filled = Math.round(BAR_WIDTH * (fraction ?? 0));
    if (host) host.showProgress({ fraction, text });
    else if (process.stderr.isTTY)
      process.stderr.write(`\r[${"#".repeat(filled).padEnd(BAR_WIDTH)}] ${text}\x1b[K`);
    else process.stderr.write(`pdebook: ${text}\n`);
    this.isShown = true;
    // A log cannot overwrite its lines, so it gets ever fewer of them.
    this.nextAt = now + (host || process.stderr.isTTY ? 200 : Math.min(elapsed, 6e5));
  }

  /** Takes the meter away. */
  close(): void {
    if (!this.isShown) return;
    const host = currentHost();
    if (host) host.showProgress();
    else if (process.stderr.isTTY) process.stderr.write("\r\x1b[K");
  }
}
