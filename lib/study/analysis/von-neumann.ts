// Von Neumann's analysis: the worst wave, and the amplification and phase of each.
import type { ComplexNumber } from "../../algebra/pencil.js";
import { range } from "../../algebra/weights.js";
import { allowance } from "./limit.js";
import type { ExactWaves } from "./subject.js";
import { combinations, type Lattice, type Response } from "./waves.js";

/** By dimension: the waves along an axis that are swept before the worst is refined. */
const SWEPT = [128, 32, 8];
const MOST_ROWS = 64;
/** A wave that keeps less than this of its height has no phase to speak of. */
const VANISHED = 1e-7;

const sizeOf = ([re, im]: ComplexNumber): number => Math.hypot(re, im);
const distance = (a: ComplexNumber, b: ComplexNumber): number => Math.hypot(a[0] - b[0], a[1] - b[1]);

/** The greatest size of some factors. */
export const largestOf = (factors: readonly ComplexNumber[]): number => Math.max(...factors.map(sizeOf));

/** How far some factors pass a bound, in units of their uncertainty, which grows as two of them meet. */
function overshoot(factors: readonly ComplexNumber[], bound: number, noise: number): number {
  const each = factors.map((factor, k) => {
    const gap = Math.min(1, ...factors.map((other, j) => (j === k ? 1 : distance(factor, other))));
    return ((sizeOf(factor) - bound) * Math.max(gap, Math.sqrt(noise))) / noise;
  });
  return Math.max(...each);
}

/** One wave under one step. */
export interface Wave {
  readonly angle: number;
  readonly amplification: number;
  readonly exact: number;
  readonly phaseError: number;
}

/** The waves of a scheme on an endless grid. */
export class VonNeumann {
  /** The fastest rate at which the equations themselves let a resolved wave grow, or 0. */
  readonly growth: number;
  /** Whether their growth has no bound as waves get shorter. None of it is then allowed for. */
  readonly isIllPosed: boolean;
  /** If they grow: a very short step, which tells the waves that have a right to. */
  private readonly gentle?: Response;
  /** The worst wave of the last unstable step. */
  private suspect?: number[];

  constructor(
    readonly lattice: Lattice,
    private readonly exact: ExactWaves,
  ) {
    const directions = combinations(lattice.axes.map((_, axis) => (axis === 0 ? [0, 1] : [-1, 0, 1])));
    const growthAt = (angle: number): number =>
      Math.max(
        0,
        ...directions
          .flatMap((direction) => this.ratesAt(direction.map((part) => part * angle)))
          .map(([re, im]) => (re > 1e-7 * Math.abs(im) ? re : 0)),
      );
    const [short, shorter, shortest] = [1, 30, 1000].map((times) => growthAt(times * Math.PI));
    this.isIllPosed = short > 0 && shorter > 3 * short && shortest > 3 * shorter;
    this.growth = this.isIllPosed
      ? 0
      : Math.max(...range(0, 64).map((n) => growthAt(Math.PI * 2 ** (-n / 4))));
    if (this.growth > 0) this.gentle = lattice.stepResponse(1e-2 / lattice.probe.pace);
  }

  private ratesAt(angles: readonly number[]): ComplexNumber[] {
    return this.exact.rates(angles.map((angle, axis) => angle / this.lattice.axes[axis].spacing));
  }

  /** The wave with the highest score among the combinations of some angles. */
  private worstOf(
    score: (angles: number[][]) => number[],
    angles: number[][],
  ): { wave: number[]; score: number } {
    const scores = score(angles);
    const best = scores.reduce(
      (found, value, k) => (value > scores[found] || Number.isNaN(value) ? k : found),
      0,
    );
    return { wave: combinations(angles)[best], score: scores[best] };
  }

  /** The summit near a wave. */
  private climb(score: (angles: number[][]) => number[], start: number[]): { wave: number[]; score: number } {
    let found = { wave: start, score: -Infinity };
    for (let stride = Math.PI / SWEPT[start.length - 1]; stride > 1e-5; stride /= 2)
      found = this.worstOf(
        score,
        found.wave.map((angle) => [angle, angle - stride, angle + stride]),
      );
    return found;
  }

  private summit(
    score: (angles: number[][]) => number[],
    isLocal: boolean,
  ): { wave: number[]; score: number } {
    const { lattice } = this;
    if (!isLocal) return this.worstOf(score, lattice.sweep());
    // Long waves can go unstable first, and by very little.
    const long = range(1, lattice.axes.length > 2 ? 2 : 5).map(
      (n) => (2 * Math.PI) / SWEPT[lattice.axes.length - 1] / 3 ** n,
    );
    const angles = lattice
      .sweep(SWEPT[lattice.axes.length - 1])
      .map((list, axis) => [...list, ...long, ...(axis > 0 ? long.map((angle) => -angle) : [])]);
    return this.climb(score, this.worstOf(score, angles).wave);
  }

  /** The `Excess` of a step. */
  excess(dt: number): number {
    const { lattice, gentle } = this;
    const response = lattice.stepResponse(dt);
    const isLocal = response.isLocal && (gentle?.isLocal ?? true);
    const noise = lattice.probe.noiseAt(dt) * (isLocal ? 1 : 10);
    const score = (angles: number[][]): number[] => {
      const mayGrow =
        gentle &&
        lattice.factors(gentle, angles).map((factors) => overshoot(factors, 1, lattice.probe.noise) > -1);
      return lattice
        .factors(response, angles)
        .map((factors, wave) =>
          overshoot(
            factors,
            mayGrow?.[wave] ? Math.exp(Math.min(allowance(this.growth, dt), 100)) : 1,
            noise,
          ),
        );
    };
    const again = isLocal && this.suspect ? this.climb(score, this.suspect) : undefined;
    if (again && again.score > 1e3) return again.score;
    const swept = this.summit(score, isLocal);
    const worst = again && again.score > swept.score ? again : swept;
    if (worst.score > 1) this.suspect = worst.wave;
    return worst.score;
  }

  /** The most by which a step multiplies any wave. */
  amplification(response: Response): number {
    return this.summit((angles) => this.lattice.factors(response, angles).map(largestOf), response.isLocal)
      .score;
  }

  /** The waves along a direction, from the longest to the shortest. The phase is that of the equations' fastest mode. */
  waves(response: Response, dt: number, direction: readonly number[]): Wave[] {
    const rows = response.isLocal ? MOST_ROWS : Math.min(MOST_ROWS, this.lattice.cells / 2);
    let [last, beforeLast, phase]: [ComplexNumber?, ComplexNumber?, number?] = [];
    return range(0, rows).map((row) => {
      const angle = (Math.PI * row) / rows;
      const angles = direction.map((part) => part * angle);
      const [factors] = this.lattice.factors(
        response,
        angles.map((part) => [part]),
      );
      const rates = this.ratesAt(angles);
      const wave = {
        angle,
        amplification: largestOf(factors),
        exact: Math.exp(dt * Math.max(...rates.map(([re]) => re))),
      };
      const [rate] = rates.toSorted((a, b) =>
        Math.abs(Math.abs(a[1]) - Math.abs(b[1])) > 1e-9 * sizeOf(a)
          ? Math.abs(b[1]) - Math.abs(a[1])
          : a[1] - b[1],
      );
      if (row === 0 || !rate || Math.abs(rate[1]) <= 1e-9 * sizeOf(rate)) return { ...wave, phaseError: NaN };
      // The mode is followed from the long waves, where it is near the true one.
      const expected: ComplexNumber =
        last && beforeLast
          ? [2 * last[0] - beforeLast[0], 2 * last[1] - beforeLast[1]]
          : [
              Math.exp(dt * rate[0]) * Math.cos(dt * rate[1]),
              Math.exp(dt * rate[0]) * Math.sin(dt * rate[1]),
            ];
      [beforeLast, last] = [
        last,
        factors.reduce((a, b) => (distance(b, expected) < distance(a, expected) ? b : a)),
      ];
      if (sizeOf(last) < VANISHED) return { ...wave, phaseError: NaN };
      const turn = Math.atan2(last[1], last[0]);
      phase = turn + 2 * Math.PI * Math.round(((phase ?? dt * rate[1]) - turn) / (2 * Math.PI));
      return { ...wave, phaseError: phase / (dt * rate[1]) - 1 };
    });
  }
}
