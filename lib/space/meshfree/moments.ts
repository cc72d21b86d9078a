// Weights of the form polynomial times Gaussian, whose moments make them exact for polynomials up to a degree.
import { range } from "../../algebra/weights.js";
import type { Neighbours } from "./neighbours.js";

/** The radius of a neighbourhood, in widths of its Gaussian. */
const CUT_OFF = 2.4;
/** A pivot below this part of its diagonal entry means that the neighbours lie on a curve of the degree. */
const LEAST_PIVOT = 1e-9;
/** Keeps the weight of a point at the very centre finite. */
const CORE = 1e-14;

/**
 * What a fit is for. A `"derivative"` passes through the value at its centre, which is a point; a `"value"` through
 * any point that it is taken at; a `"mean"` smooths.
 */
export type Purpose = "derivative" | "value" | "mean";

/** The powers along three axes of each monomial of a degree. */
function monomials(dimensions: number, degree: number): number[][] {
  return range(0, dimensions > 2 ? degree : 0).flatMap((k) =>
    range(0, dimensions > 1 ? degree - k : 0).map((j) => [degree - j - k, j, k]),
  );
}

const factorial = (n: number): number => (n < 2 ? 1 : n * factorial(n - 1));

/** Solves the moment conditions of one neighbourhood after another. */
export class Moments {
  private readonly powers: number[][];
  /** Each monomial is an earlier one times an offset. -1 stands for 1. */
  private readonly parents: Int32Array;
  private readonly axes: Int32Array;
  private readonly factors: Float64Array;
  private readonly solution: Float64Array;
  /** For each neighbour: its kernel, and its monomials. */
  private kernels = new Float64Array(0);
  private terms = new Float64Array(0);
  private count = 0;

  constructor(
    dimensions: number,
    readonly degree: number,
    private readonly purpose: Purpose,
  ) {
    const powers = (this.powers = range(Number(purpose === "derivative"), degree).flatMap((own) =>
      monomials(dimensions, own),
    ));
    this.axes = Int32Array.from(powers, (power) => power.findIndex(Boolean));
    this.parents = Int32Array.from(powers, (power, m) =>
      this.axes[m] < 0 ? -1 : this.positionOf(power.with(this.axes[m], power[this.axes[m]] - 1)),
    );
    this.factors = new Float64Array(powers.length ** 2);
    this.solution = new Float64Array(powers.length);
  }

  private positionOf(orders: readonly number[]): number {
    return this.powers.findIndex((power) => power.every((own, k) => own === (orders[k] ?? 0)));
  }

  /** Takes the points that a search within `radius` has found. Returns whether they determine the polynomial. */
  fit({ count, offsets }: Neighbours, radius: number): boolean {
    const { factors, parents, axes } = this;
    const size = parents.length;
    if (count < size) return false;
    if (this.kernels.length < count)
      [this.kernels, this.terms] = [new Float64Array(2 * count), new Float64Array(2 * count * size)];
    const { kernels, terms } = this;
    const [sharpness, tail] = [(CUT_OFF / radius) ** 2, Math.exp(-(CUT_OFF ** 2))];
    this.count = count;
    factors.fill(0);
    for (let q = 0; q < count; q++) {
      const squared = offsets[3 * q] ** 2 + offsets[3 * q + 1] ** 2 + offsets[3 * q + 2] ** 2;
      // A kernel that falls to zero lets neighbours come and go without a jump.
      const kernel = Math.max(0, Math.exp(-sharpness * squared) - tail);
      kernels[q] = this.purpose === "value" ? kernel / (squared + CORE) : kernel;
      for (let m = 0, row = q * size; m < size; m++) {
        const term = axes[m] < 0 ? 1 : offsets[3 * q + axes[m]] * (parents[m] < 0 ? 1 : terms[row + parents[m]]);
        const weighed = kernels[q] * (terms[row + m] = term);
        for (let n = 0; n <= m; n++) factors[m * size + n] += weighed * terms[row + n];
      }
    }
    return this.factorise(size);
  }

  /** Cholesky's factorisation, in place. */
  private factorise(size: number): boolean {
    const { factors } = this;
    for (let m = 0; m < size; m++) {
      for (let n = 0; n <= m; n++) {
        let rest = factors[m * size + n];
        for (let k = 0; k < n; k++) rest -= factors[m * size + k] * factors[n * size + k];
        if (n === m && !(rest > LEAST_PIVOT * factors[m * size + m])) return false;
        factors[m * size + n] = n === m ? Math.sqrt(rest) : rest / factors[n * size + n];
      }
    }
    return true;
  }

  /**
   * What writes the neighbours' weights in a derivative of the last fit, and returns the sum of their sizes. For a
   * `"derivative"` they weigh differences from the centre.
   */
  weigher(orders: readonly number[]): (into: Float64Array, start: number) => number {
    const { factors, solution } = this;
    const [size, target] = [solution.length, this.positionOf(orders)];
    const scale = orders.reduce((product, order) => product * factorial(order), 1);
    return (into, start) => {
      const { count, kernels, terms } = this;
      for (let m = 0; m < size; m++) {
        let rest = m === target ? scale : 0;
        for (let k = 0; k < m; k++) rest -= factors[m * size + k] * solution[k];
        solution[m] = rest / factors[m * size + m];
      }
      for (let m = size - 1; m >= 0; m--) {
        for (let k = m + 1; k < size; k++) solution[m] -= factors[k * size + m] * solution[k];
        solution[m] /= factors[m * size + m];
      }
      let total = 0;
      for (let q = 0; q < count; q++) {
        let polynomial = 0;
        for (let m = 0; m < size; m++) polynomial += solution[m] * terms[q * size + m];
        total += Math.abs((into[start + q] = kernels[q] * polynomial));
      }
      return total;
    };
  }
}

/** The derivatives of an order, each as its orders along the axes. */
export function derivativesOf(dimensions: number, order: number): number[][] {
  return monomials(dimensions, order).map((power) => power.slice(0, dimensions));
}
