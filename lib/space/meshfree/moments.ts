// Weights of the form polynomial times kernel, whose moments make them exact for polynomials up to a degree.
import { range } from "../../algebra/weights.js";
import type { Neighbours } from "./neighbours.js";

/** The radius of a neighbourhood, in widths of its Gaussian. */
const CUT_OFF = 2.4;
const TAIL = Math.exp(-(CUT_OFF ** 2));
const MOST_KNOWN = 1000;
/** A pivot below this part of its diagonal entry means that the neighbours lie on a curve of the degree. */
const LEAST_PIVOT = 1e-9;
/** Keeps the weight of a point at the very centre finite. */
const CORE = 1e-14;

/**
 * What a fit is for. A `"derivative"` passes through the value at its centre, which is a point; a `"value"` through
 * any point that it is taken at; a `"guess"` leaves the point at its centre out.
 */
export type Purpose = "derivative" | "value" | "guess";

/** The powers along three axes of each monomial of a degree. */
function monomials(dimensions: number, degree: number): number[][] {
  return range(0, dimensions > 2 ? degree : 0).flatMap((k) =>
    range(0, dimensions > 1 ? degree - k : 0).map((j) => [degree - j - k, j, k]),
  );
}

const factorial = (n: number): number => (n < 2 ? 1 : n * factorial(n - 1));

/** A number that tells apart sets of whole offsets in any order, or NaN if some offset is not whole. */
function signatureOf({ count, offsets }: Neighbours, radius: number): number {
  let [high, low] = [Math.round(1e6 * radius), 0];
  for (let q = 0; q < count; q++) {
    let code = 0;
    for (let k = 3 * q; k < 3 * q + 3; k++) {
      const whole = Math.round(offsets[k]);
      if (whole !== offsets[k]) return NaN;
      code = 256 * code + whole + 128;
    }
    code = Math.imul(code ^ (code >>> 11), 0x85ebca6b);
    code = Math.imul(code ^ (code >>> 15), 0xc2b2ae35);
    low = (low + (code ^ (code >>> 13))) | 0;
    high = (high + Math.imul(code ^ (code >>> 17), code | 1)) | 0;
  }
  return (high >> 11) * 2 ** 32 + (low >>> 0);
}

/** Solves the moment conditions of one neighbourhood after another. */
export class Moments {
  private readonly powers: number[][];
  /** Each monomial is an earlier one times an offset. -1 stands for 1. */
  private readonly parents: Int32Array;
  private readonly axes: Int32Array;
  /** With fewer neighbours a fit can all but pass through them, and its weights make schemes unstable. */
  private readonly fewest: number;
  private readonly scratch: Float64Array;
  private factors: Float64Array;
  /** The factors of the neighbourhoods that are parts of a lattice, which recur. */
  private readonly known = new Map<number, Float64Array>();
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
    this.fewest = (dimensions > 1 ? 2 * powers.length : powers.length + 1) + Number(purpose !== "value");
    this.factors = this.scratch = new Float64Array(powers.length ** 2);
    this.solution = new Float64Array(powers.length);
  }

  private positionOf(orders: readonly number[]): number {
    return this.powers.findIndex((power) => power.every((own, k) => own === (orders[k] ?? 0)));
  }

  /** Takes the points that a search within `radius` has found. Returns whether they determine the polynomial. */
  fit(found: Neighbours, radius: number): boolean {
    if (found.count < this.fewest) return false;
    this.tabulate(found, radius);
    const signature = signatureOf(found, radius);
    this.factors = this.known.get(signature) ?? this.scratch;
    if (this.factors !== this.scratch) return true;
    const { count, factors, kernels, terms } = this;
    const size = this.parents.length;
    factors.fill(0);
    for (let q = 0; q < count; q++) {
      for (let m = 0, row = q * size; m < size; m++) {
        const weighed = kernels[q] * terms[row + m];
        for (let n = 0; n <= m; n++) factors[m * size + n] += weighed * terms[row + n];
      }
    }
    if (!this.factorise(size)) return false;
    if (!Number.isNaN(signature) && this.known.size < MOST_KNOWN) this.known.set(signature, factors.slice());
    return true;
  }

  private tabulate({ count, offsets }: Neighbours, radius: number): void {
    const { parents, axes } = this;
    const size = parents.length;
    if (this.kernels.length < count)
      [this.kernels, this.terms] = [new Float64Array(2 * count), new Float64Array(2 * count * size)];
    const { kernels, terms } = this;
    const sharpness = (CUT_OFF / radius) ** 2;
    this.count = count;
    for (let q = 0; q < count; q++) {
      const dx = offsets[3 * q], dy = offsets[3 * q + 1], dz = offsets[3 * q + 2]; // prettier-ignore
      const squared = dx * dx + dy * dy + dz * dz;
      // Falling to zero lets neighbours come and go without a jump, and the pole keeps the weight on the nearest.
      const kernel = Math.max(0, Math.exp(-sharpness * squared) - TAIL) / (squared + CORE);
      kernels[q] = squared < CORE && this.purpose !== "value" ? 0 : kernel;
      for (let m = 0, row = q * size; m < size; m++)
        terms[row + m] =
          axes[m] < 0 ? 1 : offsets[3 * q + axes[m]] * (parents[m] < 0 ? 1 : terms[row + parents[m]]);
    }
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
    const { solution } = this;
    const [size, target] = [solution.length, this.positionOf(orders)];
    const scale = orders.reduce((product, order) => product * factorial(order), 1);
    return (into, start) => {
      const { count, factors, kernels, terms } = this;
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
