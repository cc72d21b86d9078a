import { Kernels } from "../compile/kernel-language.js";
import type { Arena, LinkedSet } from "../runtime/workspace.js";

const GRAIN = 16384;

// The loops may take in the zero past the end of an odd length, which finite factors leave as it is.
const KERNELS = new Kernels({
  dot: `(from, to, x: real[], y: real[]): real {
    let total = pair(0);
    for (i in from..to by 2) total += x[[i]] * y[[i]];
    return low(total) + high(total);
  }`,
  scaledDot: `(from, to, scales: real[], x: real[], y: real[]): real {
    let total = pair(0);
    for (i in from..to by 2) total += (scales[[i]] * x[[i]]) * (scales[[i]] * y[[i]]);
    return low(total) + high(total);
  }`,
  magnitude: `(from, to, scales: real[], x: real[]): real {
    let total = 0.0;
    for (i in from..to) total += abs(scales[i] * x[i]);
    return total;
  }`,
  combine: `(from, to, result: real[], a: real, x: real[], b: real, y: real[]) {
    for (i in from..to by 2) result[[i]] = a * x[[i]] + b * y[[i]];
  }`,
  divide: `(from, to, result: real[], x: real[], divisor: real) {
    for (i in from..to by 2) result[[i]] = x[[i]] / divisor;
  }`,
  multiply: `(from, to, result: real[], x: real[], y: real[]) {
    for (i in from..to by 2) result[[i]] = x[[i]] * y[[i]];
  }`,
  assign: `(from, to, result: real[], x: real[]) {
    copy(result + from, x + from, to - from);
  }`,
  zero: `(from, to, result: real[]) {
    clear(result + from, to - from);
  }`,
  advance: `(from, to, scales: real[], length: real, x: real[], step: real[], residual: real[], image: real[]): real {
    let total = pair(0);
    for (i in from..to by 2) {
      x[[i]] += length * step[[i]];
      residual[[i]] -= length * image[[i]];
      let scaled = scales[[i]] * residual[[i]];
      total += scaled * scaled;
    }
    return low(total) + high(total);
  }`,
});

/** Operations on vectors of one length in a workspace. Results may overwrite arguments. */
export class Vectors {
  private readonly kernels: LinkedSet<typeof KERNELS>;

  /** @param given What brings each entry of a residual to a common unit. Default: ones. */
  constructor(
    private readonly arena: Arena,
    private readonly size: number,
    private given?: Float64Array,
  ) {
    this.kernels = arena.space.link(KERNELS);
  }

  private get scales(): Float64Array {
    return (this.given ??= this.arena.reals(this.size).fill(1));
  }

  /** New vectors of zeros. */
  create(count: number): Float64Array[] {
    return Array.from({ length: count }, () => this.arena.reals(this.size));
  }

  dot(x: Float64Array, y: Float64Array): number {
    return this.kernels.dot.split(this.size, GRAIN, x, y);
  }

  /** The inner product of residuals. */
  scaledDot(x: Float64Array, y: Float64Array): number {
    return this.kernels.scaledDot.split(this.size, GRAIN, this.scales, x, y);
  }

  /** The length of a residual. */
  norm(x: Float64Array): number {
    return Math.sqrt(this.scaledDot(x, x));
  }

  /** A size of a residual that takes no squares, which could underflow. */
  magnitude(x: Float64Array): number {
    return this.kernels.magnitude.split(this.size, GRAIN, this.scales, x);
  }

  /** Sets `result` to a x + b y. */
  combine(result: Float64Array, a: number, x: Float64Array, b = 0, y = x): void {
    this.kernels.combine.split(this.size, GRAIN, result, a, x, b, y);
  }

  divide(result: Float64Array, x: Float64Array, divisor: number): void {
    this.kernels.divide.split(this.size, GRAIN, result, x, divisor);
  }

  /** Multiplies entry by entry. */
  multiply(result: Float64Array, x: Float64Array, y: Float64Array): void {
    this.kernels.multiply.split(this.size, GRAIN, result, x, y);
  }

  copy(result: Float64Array, x: Float64Array): void {
    this.kernels.assign.split(this.size, GRAIN, result, x);
  }

  zero(result: Float64Array): void {
    this.kernels.zero.split(this.size, GRAIN, result);
  }

  /** Moves x along a step, and the residual against the step's image. Returns the residual's length. */
  advance(
    length: number,
    x: Float64Array,
    step: Float64Array,
    residual: Float64Array,
    image: Float64Array,
  ): number {
    return Math.sqrt(
      this.kernels.advance.split(this.size, GRAIN, this.scales, length, x, step, residual, image),
    );
  }
}
