import { exponentialsLessIdentity, invertDense } from "../algebra/dense.js";
import type { Experience } from "../algebra/experience.js";
import { range } from "../algebra/weights.js";
import { carryOver } from "../common/carryover.js";
import { add, multiply } from "../equation/expression.js";
import type { ImplicitForm, Linearization, Operation, SemiDiscreteSystem, Vector } from "../space/system.js";
import { StepFailure } from "./newton.js";

const MOST_DIMENSIONS = 60;
const TOLERANCE = 1e-11;
/** The pole, as a part of the step. About this one, convergence does not depend on how stiff L is. */
const SHIFT = 0.1;
const HIGHEST = 3;

/** Adds to a vector Σ weight × φ(τ L) v. The weights are of φ1, φ2 and φ3; τ is the step or its half. */
export interface PhiUse {
  readonly target: Vector;
  readonly isHalf: boolean;
  readonly weights: readonly number[];
}

/** Applies the φ functions of a constant linear operator by Arnoldi's method on its shifted inverse. */
export class PhiFunctions {
  private readonly basis: Vector[] = [];
  private readonly overlap: Operation;
  private readonly combine: Operation;
  private readonly weigh: Operation;
  private factored?: { dt: number; solve: (vector: Vector) => void };
  private firstCheck = 2;
  private readonly spare: Vector;

  constructor(
    private readonly system: SemiDiscreteSystem,
    form: ImplicitForm,
    private readonly linearization: Linearization,
    experience: Experience,
  ) {
    carryOver("exponential", {
      keep: () => ({
        data: { dt: this.factored?.dt, firstCheck: this.firstCheck, lessons: experience.lessons },
      }),
      resume: ({ dt, firstCheck, lessons }) => {
        this.firstCheck = firstCheck;
        if (dt === undefined) experience.inherit(lessons, false);
        else experience.repeat(lessons, () => this.factor(this.spare, 0, dt));
      },
    });
    this.spare = system.createVector();
    this.overlap = system.pointwise(({ vector }) => ({ reduce: [["sum", multiply(vector(0), vector(1))]] }));
    this.combine = system.pointwise(({ vector, scalar }) => ({
      assign: [[0, add(multiply(scalar(1), vector(0)), multiply(scalar(2), vector(1)))]],
    }));
    this.weigh = form.withRate((_, mass, { vector, scalar }) => ({
      assign: [[2, multiply(multiply(scalar(1), mass), vector(0))]],
    }));
  }

  /** Forgets the factorisation, because parameters have changed. */
  reset(): void {
    this.factored = undefined;
  }

  private dot(a: Vector, b: Vector): number {
    return this.overlap([a, b], []).reduce((total, part) => total + part);
  }

  /** The φ functions of the projected operator on the first basis vector: for half and whole steps, then by index. */
  private projected(columns: readonly number[][], dt: number, gamma: number): number[][][] {
    const count = columns.length;
    const inverse = new Float64Array(count * count).map(
      (_, at) => columns[at % count][Math.floor(at / count)] ?? 0,
    );
    if (!invertDense(inverse, count)) inverse.fill(NaN);
    // The last columns of this bordered matrix's exponential are the φ functions.
    const size = count + HIGHEST;
    const matrix = new Float64Array(size * size).map((_, at) => {
      const [i, j] = [Math.floor(at / size), at % size];
      return j >= count
        ? Number(j === count ? i === 0 : i === j - 1)
        : i < count
          ? (dt / gamma) * (Number(i === j) - inverse[i * count + j])
          : 0;
    });
    return exponentialsLessIdentity(matrix, size).map((result, whole) =>
      range(1, HIGHEST).map((index) =>
        range(0, count - 1).map((i) => result[i * size + count + index - 1] * (whole ? 1 : 2 ** index)),
      ),
    );
  }

  private factor(vector: Vector, t: number, dt: number): NonNullable<PhiFunctions["factored"]> {
    if (!this.factored) this.linearization.update([vector, vector], t);
    // The old factors are lost even if the new ones fail.
    this.factored = undefined;
    return (this.factored = { dt, solve: this.linearization.factor(SHIFT * dt) });
  }

  /** Carries out some uses of one vector. */
  apply(vector: Vector, t: number, dt: number, uses: readonly PhiUse[]): void {
    const { basis } = this;
    if (!this.factored || Math.abs(Math.log2(dt / this.factored.dt)) > 1.5)
      this.factored = this.factor(vector, t, dt);
    const length = Math.sqrt(this.dot(vector, vector));
    if (length === 0) return;
    if (!Number.isFinite(length))
      return uses.forEach(({ target }) => this.combine([target, vector], [0, 1, NaN]));
    this.weigh([vector, vector, (basis[0] ??= this.system.createVector())], [t, 1 / length]);
    const columns: number[][] = [];
    let previous: number[][][] | undefined;
    for (let count = 1; count <= MOST_DIMENSIONS; count++) {
      const next = (basis[count] ??= this.system.createVector());
      this.weigh([basis[count - 1], vector, next], [t, 1]);
      this.linearization.applyMass?.(next);
      this.factored.solve(next);
      this.weigh([next, vector, this.spare], [t, 1]);
      this.combine([next, this.spare], [0, 0, 1]);
      const column = basis.slice(0, count).map(() => 0);
      // One pass of Gram-Schmidt loses orthogonality just when the space has nearly converged.
      for (const k of [...column.keys(), ...column.keys()]) {
        const share = this.dot(next, basis[k]);
        this.combine([next, basis[k]], [0, 1, -share]);
        column[k] += share;
      }
      const rest = Math.sqrt(this.dot(next, next));
      columns.push([...column, rest]);
      const isExhausted = rest < 1e-13 * Math.hypot(...column);
      if (!isExhausted) this.combine([next, vector], [0, 1 / rest, 0]);
      if (!isExhausted && (count < this.firstCheck || (count - this.firstCheck) % 2 === 1)) continue;
      const values = this.projected(columns, dt, SHIFT * this.factored.dt);
      const [last, size] = [previous, Math.hypot(...values[1][0])];
      const hasSettled =
        last &&
        values.every(
          ([first], whole) =>
            Math.hypot(...first.map((value, k) => value - (last[whole][0][k] ?? 0))) < TOLERANCE * size,
        );
      previous = values;
      if (!isExhausted && !hasSettled) continue;
      this.firstCheck = Math.max(2, count - 3);
      for (const { target, isHalf, weights } of uses) {
        const shareOf = (k: number): number =>
          weights.reduce((total, weight, index) => total + weight * values[Number(!isHalf)][index][k], 0);
        column.forEach((_, k) => this.combine([target, basis[k]], [0, 1, length * shareOf(k)]));
      }
      return;
    }
    throw new StepFailure(
      "The exponential of the linear terms did not converge, as happens when a step spans many oscillations. Use a smaller dt.",
    );
  }
}
