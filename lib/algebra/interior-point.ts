/** A point that solves A x = b + forces, and the box that it should be in. */
export interface Estimate {
  readonly x: Float64Array;
  readonly forces: Float64Array;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** By unknown: the force that moves it by one. */
  readonly stiffness: Float64Array;
  /** By unknown: about how far it may be from the solution. Zero if its bounds are to be ignored. */
  readonly reach: Float64Array;
}

/** How much of the way to the nearest boundary a step may go. */
const MOST_SHARE = 0.995;

/**
 * Mehrotra's predictor and corrector for A x = b + forces in a box. Each finite bound has a gap and a push, both
 * positive, whose product goes to zero. Products are weighed so that all start at one, whatever the units.
 */
export class InteriorPoint {
  /** By bound: its unknown, and 1 if it is a lower bound or -1 if an upper. */
  private readonly owners: Int32Array;
  private readonly signs: Int8Array;
  private readonly weights: Float64Array;
  private readonly gaps: Float64Array;
  private readonly pushes: Float64Array;
  private readonly gapSteps: Float64Array;
  private readonly pushSteps: Float64Array;
  /** By how much the true distances exceed the gaps, and the forces the pushes. Every step shrinks both. */
  private readonly gapMisses: Float64Array;
  private readonly forceMisses: Float64Array;
  private readonly work: Float64Array;

  constructor(private readonly start: Estimate) {
    const { x, forces, lower, upper, stiffness, reach } = start;
    const ends = [lower, upper].map((values) =>
      Int32Array.from(x.keys()).filter((i) => reach[i] > 0 && Number.isFinite(values[i])),
    );
    const owners = (this.owners = new Int32Array(ends[0].length + ends[1].length));
    owners.set(ends[0]);
    owners.set(ends[1], ends[0].length);
    this.signs = new Int8Array(owners.length).fill(1).fill(-1, ends[0].length);
    [this.weights, this.gaps, this.pushes, this.gapSteps, this.pushSteps, this.gapMisses] = Array.from(
      { length: 6 },
      () => new Float64Array(owners.length),
    );
    this.forceMisses = forces.map((force, i) => (reach[i] > 0 ? force : 0));
    this.work = new Float64Array(x.length);
    owners.forEach((i, k) => {
      const sign = this.signs[k];
      const distance = sign > 0 ? x[i] - lower[i] : upper[i] - x[i];
      const [gap, push] = [Math.max(distance, 0), Math.max(sign * forces[i], 0) / stiffness[i]];
      // The smaller of the two is set to what makes their product the square of the reach.
      const larger = Math.max(gap, push) + reach[i];
      const smaller = reach[i] * (reach[i] / larger);
      this.gaps[k] = gap >= push ? larger : smaller;
      this.pushes[k] = stiffness[i] * (gap >= push ? smaller : larger);
      this.weights[k] = this.gaps[k] * this.pushes[k];
      this.gapMisses[k] = distance - this.gaps[k];
      this.forceMisses[i] -= sign * this.pushes[k];
    });
  }

  /** The mean product, after a share of the step in hand. */
  product(share = 0): number {
    const { gaps, pushes, gapSteps, pushSteps, weights } = this;
    let total = 0;
    for (let k = 0; k < gaps.length; k++)
      total += ((gaps[k] + share * gapSteps[k]) * (pushes[k] + share * pushSteps[k])) / weights[k];
    return total / gaps.length;
  }

  /** Finds Newton's step to some products, and returns the share of it at which a gap or a push would vanish. */
  private aim(solve: (vector: Float64Array) => void, goals: Float64Array): number {
    const { owners, signs, gaps, pushes, gapSteps, pushSteps, gapMisses, work } = this;
    for (let i = 0; i < work.length; i++) work[i] = -this.forceMisses[i];
    for (let k = 0; k < gaps.length; k++)
      work[owners[k]] += signs[k] * ((goals[k] - pushes[k] * gapMisses[k]) / gaps[k] - pushes[k]);
    solve(work);
    let fastest = 0;
    for (let k = 0; k < gaps.length; k++) {
      gapSteps[k] = signs[k] * work[owners[k]] + gapMisses[k];
      pushSteps[k] = (goals[k] - pushes[k] * gapSteps[k]) / gaps[k] - pushes[k];
      fastest = Math.max(fastest, -gapSteps[k] / gaps[k], -pushSteps[k] / pushes[k]);
    }
    return 1 / fastest;
  }

  /** @param factor Gives a solver for A plus a diagonal. */
  step(factor: (diagonal: Float64Array) => (vector: Float64Array) => void): void {
    const { owners, weights, gaps, pushes, gapSteps, pushSteps, gapMisses, forceMisses, work } = this;
    work.fill(0);
    for (let k = 0; k < gaps.length; k++) work[owners[k]] += pushes[k] / gaps[k];
    const solve = factor(work);
    const goals = new Float64Array(gaps.length);
    const product = this.product();
    const reached = Math.min(1, this.aim(solve, goals));
    const goal = product * Math.min(1, this.product(reached) / product) ** 3;
    for (let k = 0; k < gaps.length; k++) goals[k] = goal * weights[k] - reached * gapSteps[k] * pushSteps[k];
    const share = Math.min(1, MOST_SHARE * this.aim(solve, goals));
    for (let k = 0; k < gaps.length; k++) {
      gaps[k] += share * gapSteps[k];
      pushes[k] += share * pushSteps[k];
      gapMisses[k] *= 1 - share;
    }
    for (let i = 0; i < forceMisses.length; i++) forceMisses[i] *= 1 - share;
  }

  /** Writes, for each unknown that it moves, 1 if that seems held at its lower bound, -1 at its upper, and else 0. */
  guess(sides: Int8Array): void {
    const { owners, signs, gaps, pushes } = this;
    const strongest = this.start.stiffness.slice();
    for (const i of owners) sides[i] = 0;
    owners.forEach((i, k) => {
      if (pushes[k] / gaps[k] > strongest[i]) [strongest[i], sides[i]] = [pushes[k] / gaps[k], signs[k]];
    });
  }
}
