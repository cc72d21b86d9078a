import { polynomialWeights } from "../algebra/weights.js";
import { carryOver, timedVectors } from "../common/carryover.js";
import { multiply, sum } from "../equation/expression.js";
import type { Operation, SemiDiscreteSystem, Vector } from "../space/system.js";
import { copier } from "./vectors.js";

/** How many solutions are kept, and so one more than the degree of the polynomial through them. */
const KEPT = 4;
/** Larger weights in all mean times that crowd or lie far away, from which fewer solutions guess better. */
const MOST_WEIGHT = 16;

/** Guesses the fields that have no time derivative from their last solutions, which saves an iteration some digits. */
export class Forecast {
  /** Newest first, one for each time. An unused one has no time. */
  private readonly known: { t: number; vector: Vector }[];
  private readonly combine: Operation;
  private readonly copy: Operation;

  constructor(system: SemiDiscreteSystem) {
    this.known = Array.from({ length: KEPT }, () => ({ t: NaN, vector: system.createVector() }));
    this.copy = copier(system);
    carryOver("forecast", timedVectors(this.known));
    this.combine = system.pointwise(({ vector, scalar, field }) =>
      system.constraints.includes(field)
        ? { assign: [[0, sum(this.known.map((_, k) => multiply(scalar(1 + k), vector(1 + k))))]] }
        : {},
    );
  }

  /** Forgets the solutions, because the state or the parameters have been changed. */
  reset(): void {
    for (const entry of this.known) entry.t = NaN;
  }

  /** Keeps a solution, in the place of any from its time on. */
  keep(vector: Vector, t: number): void {
    const { known } = this;
    for (let k = 0; k < KEPT && known[0].t >= t - 1e-12 * Math.abs(t); k++)
      known.push({ t: NaN, vector: known.splice(0, 1)[0].vector });
    known.unshift({ t, vector: known.splice(-1)[0].vector });
    this.copy([vector, known[0].vector], []);
  }

  /** Writes the guess for a time into a state, if there is one. */
  guess(vector: Vector, t: number): void {
    const { known } = this;
    const times = known.map((entry) => entry.t).filter(Number.isFinite);
    for (; times.length > 0; times.pop()) {
      const weights = polynomialWeights(times, t, 0);
      if (!(weights.reduce((total, weight) => total + Math.abs(weight), 0) <= MOST_WEIGHT)) continue;
      const vectors = known.map((_, k) => known[k < times.length ? k : 0].vector);
      this.combine([vector, ...vectors], [t, ...known.map((_, k) => weights[k] ?? 0)]);
      return;
    }
  }
}
