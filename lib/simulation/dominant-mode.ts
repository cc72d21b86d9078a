import { abs, add, multiply, subtract } from "../equation/expression.js";
import type { Operation, SemiDiscreteSystem, Vector } from "../space/system.js";

/** The relative size of the perturbation by which the Jacobian is applied. It must stand well above round-off. */
const NUDGES = { double: 1e-7, single: 1e-3 };
// Vector arguments, then scalar arguments; each field's weight follows the scalars.
const [STATE, BASE_RATE, CURRENT, OTHER] = [0, 1, 2, 3];
const [FACTOR, FIRST_WEIGHT] = [1, 2];
const SUMS = 7;

/** An eigenvalue of the Jacobian. */
export interface Mode {
  readonly re: number;
  readonly im: number;
  /** The rate at which the terms that were left out take it away. */
  readonly damping?: number;
}

/** Finds the largest eigenvalue of the Jacobian by power iteration from the current rate. It needs only F. */
export class DominantMode {
  private readonly start: Operation;
  private readonly nudge: Operation;
  private readonly apply: Operation;
  private readonly vectors: Vector[];
  /** For the whole system and for its part: the products of a mode with the rate, and with itself. */
  private readonly projections: Operation[];

  /** @param whole The system that this one is a part of, if it is one. */
  constructor(
    private readonly system: SemiDiscreteSystem,
    whole?: SemiDiscreteSystem,
  ) {
    this.projections = (whole ? [whole, system] : []).map((one) =>
      one.withRate((rate, { vector, scalar, field }) => {
        const [change, mode] = [rate, vector(CURRENT)].map((value) =>
          multiply(value, scalar(FIRST_WEIGHT + field)),
        );
        return { reduce: [["sum", multiply(mode, change)], ["sum", multiply(mode, mode)]] }; // prettier-ignore
      }),
    );
    this.vectors = [0, 1, 2, 3].map(() => system.createVector());
    this.start = system.withRate((rate, { scalar, field }) => ({
      assign: [[BASE_RATE, rate], [CURRENT, rate], [OTHER, rate]], // prettier-ignore
      reduce: [["max", abs(multiply(rate, scalar(FIRST_WEIGHT + field)))]],
    }));
    this.nudge = system.pointwise(({ vector, scalar }) => ({
      assign: [[STATE, add(vector(OTHER), multiply(scalar(FACTOR), vector(CURRENT)))]],
    }));
    this.apply = system.withRate((rate, { vector, scalar, field }) => {
      const next = multiply(subtract(rate, vector(BASE_RATE)), scalar(FACTOR));
      const [a, b, c] = [vector(OTHER), vector(CURRENT), next].map((value) =>
        multiply(value, scalar(FIRST_WEIGHT + field)),
      );
      const products = [[a, a], [a, b], [b, b], [a, c], [b, c], [c, c]].map(([x, y]) => ["sum", multiply(x, y)] as const); // prettier-ignore
      return { assign: [[OTHER, next]], reduce: [...products, ["max", abs(c)]] };
    });
  }

  /** @param sizes The largest value of each field, which puts the fields on one scale. */
  find(state: Vector, t: number, sizes: readonly number[], rounds: number): Mode {
    const weights = sizes.map((size) => (size > 1e-290 ? 1 / size : 1));
    const nudge = this.system.isSingle ? NUDGES.single : NUDGES.double;
    const [nudged, baseRate] = this.vectors;
    let [, , current, other] = this.vectors;
    let length = Math.max(...this.start([state, baseRate, current, other], [t, 0, ...weights]));
    let mode: Mode = { re: 0, im: 0 };
    // Each vector is J times the one before it, times `scale`, which keeps its size near the eigenvalue's.
    for (let round = 0, scale = 0; round < rounds && length > 0 && length < Infinity; round++) {
      this.nudge([nudged, baseRate, current, state], [t, nudge / length]);
      const found = this.apply([nudged, baseRate, current, other], [t, 1 / nudge, ...weights]);
      const column = (k: number): number[] => this.system.fields.map((_, field) => found[field * SUMS + k]);
      const [aa, ab, bb, ac, bc] = [0, 1, 2, 3, 4].map((k) => column(k).reduce((x, y) => x + y));
      const stretch = Math.max(...column(SUMS - 1));
      mode = fitEigenvalue(
        aa,
        ab / scale,
        bb / scale ** 2,
        (ac * length) / scale,
        (bc * length) / scale ** 2,
        (bc * length) / bb,
      );
      [current, other, scale, length] = [other, current, 1 / length, stretch];
    }
    if (this.projections.length === 0 || !(length > 0 && length < Infinity)) return mode;
    this.nudge([nudged, baseRate, current, state], [t, nudge / length]);
    const [whole, part] = this.projections.map((project) => {
      const [after, before] = [nudged, state].map((vector) =>
        project([vector, baseRate, current], [t, 0, ...weights]).slice(),
      );
      const total = (sums: Float64Array, k: number): number =>
        sums.reduce((all, value, at) => (at % 2 === k ? all + value : all), 0);
      return ((total(after, 0) - total(before, 0)) * length) / nudge / total(after, 1);
    });
    return { ...mode, damping: Math.max(0, part - whole) || 0 };
  }
}

/** The larger root of the quadratic that three successive iterates a, b, c best satisfy, from their inner products. */
function fitEigenvalue(aa: number, ab: number, bb: number, ac: number, bc: number, rayleigh: number): Mode {
  const determinant = aa * bb - ab * ab;
  if (!(determinant > 1e-6 * aa * bb && determinant < Infinity)) return { re: rayleigh, im: 0 };
  const half = (aa * bc - ab * ac) / (2 * determinant);
  const discriminant = half * half + (bb * ac - ab * bc) / determinant;
  if (discriminant < 0) return { re: half, im: Math.sqrt(-discriminant) };
  return { re: half + (half < 0 ? -1 : 1) * Math.sqrt(discriminant), im: 0 };
}
