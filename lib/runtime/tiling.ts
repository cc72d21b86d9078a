import type { Entry } from "./instance.js";

/** How several steps are taken in one sweep. */
export interface Tiling {
  /** An even number, so that the result lands where the start was. */
  readonly steps: number;
  /** How many rows away a step reads. */
  readonly reach: number;
  /** Rows advanced at a time. */
  readonly band: number;
}

/**
 * Takes several steps per sweep, so that rows are still in cache when the next step needs them. Each step trails
 * the one before by its reach, and stays that much further from the ends of the share, which are filled in
 * afterwards, step by step and together with the neighbours.
 * @param phases The phases of an even step, then those of an odd one. All but the last of each only fill ghosts.
 */
export function tiled(
  phases: readonly Entry[],
  { steps, reach, band }: Tiling,
  rows: number,
  meetBefore: (phase: number) => void,
): Entry {
  const count = phases.length / 2;
  return (from, to) => {
    const [low, high] = [Math.max(from, 0), Math.min(to, rows)];
    for (let front = low; front < high + steps * reach; front += band) {
      for (let step = 0; step < steps; step++) {
        const start = Math.max(front - step * reach, low + (step + 1) * reach);
        const end = Math.min(front + band - step * reach, high - (step + 1) * reach);
        for (let phase = 0; phase < count && start < end; phase++) {
          const margin = phase < count - 1 ? reach : 0;
          phases[(step % 2) * count + phase](start - margin, end + margin);
        }
      }
    }
    for (let step = 0; step < steps; step++) {
      for (let phase = 0; phase < count; phase++) {
        const depth = (step + (phase < count - 1 ? 2 : 1)) * reach;
        meetBefore((step % 2) * count + phase);
        phases[(step % 2) * count + phase](from, Math.min(low + depth, to));
        phases[(step % 2) * count + phase](Math.max(high - depth, from), to);
      }
    }
  };
}
