import type { CellRow } from "../space/system.js";

/**
 * A Courant number at which no wave grows in a uniform flow. Past about 0.71 on a line, and a little over 0.6 in a plane, short
 * waves have negative mass in the traced cells, so diffusion feeds them.
 */
export const STABLE_COURANT = 0.6;
/** Ripples count once they have grown this much, and are this part of the field. */
const GROWTH = 4;
const NOTICEABLE = 1e-8;

/**
 * Watches steps that trace cells too far. They are harmless while that happens only in a few cells or for a short
 * time, so what counts is whether the change in a step comes to be a growing ripple from cell to cell.
 */
export class RippleWatch {
  private least = Infinity;

  constructor(private readonly axes: readonly CellRow[]) {}

  /** Forgets the earlier steps. */
  reset(): void {
    this.least = Infinity;
  }

  /** Whether a step shows an instability. */
  isUnstable(before: Float64Array, after: Float64Array, courant: number): boolean {
    if (!(courant > STABLE_COURANT)) {
      this.reset();
      return false;
    }
    const width = this.axes[0].cells;
    let [size, change, alongX, alongY] = [0, 0, 0, 0];
    for (let i = 0; i < after.length; i++) {
      const step = after[i] - before[i];
      size += Math.abs(before[i]);
      change += Math.abs(step);
      if (i % width > 0) alongX += Math.abs(step - after[i - 1] + before[i - 1]);
      if (i >= width) alongY += Math.abs(step - after[i - width] + before[i - width]);
    }
    const ripple = Math.max(alongX, alongY);
    this.least = Math.min(this.least, ripple);
    const hasGrown = ripple > GROWTH * this.least || change > GROWTH * size;
    return hasGrown && ripple > change && ripple > NOTICEABLE * size;
  }
}
