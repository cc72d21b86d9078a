import { lineStart } from "./lines.js";

/** Many tridiagonal systems in one array: each line has `length` unknowns, `stride` places apart. */
export class Tridiagonals {
  /** Fill these three, then call `factor`. On a ring, a line's first `lower` and last `upper` reach round it. */
  readonly lower: Float64Array;
  readonly diagonal: Float64Array;
  readonly upper: Float64Array;
  /** Where each line starts. */
  private readonly starts: Int32Array;
  /** On a ring: the response to the corner entries, and by line what Sherman and Morrison's formula needs. */
  private readonly ring?: { response: Float64Array; weights: Float64Array; scales: Float64Array };

  constructor(
    size: number,
    private readonly length: number,
    private readonly stride: number,
    isRing: boolean,
  ) {
    [this.lower, this.diagonal, this.upper] = [0, 1, 2].map(() => new Float64Array(size));
    const lines = size / length;
    this.starts = new Int32Array(lines).map((_, line) => lineStart(line, length, stride));
    if (isRing)
      this.ring = {
        response: new Float64Array(size),
        weights: new Float64Array(lines),
        scales: new Float64Array(lines),
      };
  }

  /** Factorises in place. It does not pivot, so it declines a matrix whose diagonal does not dominate. */
  factor(): boolean {
    const { lower, diagonal, upper, stride, starts, ring } = this;
    const span = (this.length - 1) * stride;
    for (let line = 0; !ring && line < starts.length; line++)
      lower[starts[line]] = upper[starts[line] + span] = 0;
    for (let i = 0; i < diagonal.length; i++)
      if (!(diagonal[i] > (1 - 1e-12) * (Math.abs(lower[i]) + Math.abs(upper[i])))) return false;
    // The response dies out along a line. A floor far below round-off keeps it clear of slow subnormal numbers.
    ring?.response.fill(1e-100 * diagonal[0]);
    for (let line = 0; ring && line < starts.length; line++) {
      const first = starts[line];
      const last = first + span;
      ring.response[first] = -diagonal[first];
      ring.response[last] = upper[last];
      ring.weights[line] = -lower[first] / diagonal[first];
      diagonal[first] *= 2;
      diagonal[last] -= upper[last] * ring.weights[line];
      lower[first] = upper[last] = 0;
    }
    for (let i = 0; i < diagonal.length; i++) {
      const pivot = i < stride ? diagonal[i] : diagonal[i] - lower[i] * upper[i - stride];
      if (!(pivot > 1e-13 * diagonal[i])) return false;
      diagonal[i] = 1 / pivot;
      upper[i] *= diagonal[i];
    }
    if (!ring) return true;
    this.sweep(ring.response);
    for (let line = 0; line < starts.length; line++) {
      ring.scales[line] =
        1 / (1 + ring.response[starts[line]] + ring.weights[line] * ring.response[starts[line] + span]);
      if (!(Math.abs(ring.scales[line]) < 1e12)) return false;
    }
    return true;
  }

  private sweep(x: Float64Array): void {
    const { lower, diagonal, upper, stride } = this;
    for (let i = 0; i < stride; i++) x[i] *= diagonal[i];
    for (let i = stride; i < x.length; i++) x[i] = (x[i] - lower[i] * x[i - stride]) * diagonal[i];
    for (let i = x.length - stride - 1; i >= 0; i--) x[i] -= upper[i] * x[i + stride];
  }

  /** Solves in place. */
  solve(x: Float64Array): void {
    const { ring, starts, stride } = this;
    const span = (this.length - 1) * stride;
    this.sweep(x);
    for (let line = 0; ring && line < starts.length; line++) {
      const first = starts[line];
      const share = (x[first] + ring.weights[line] * x[first + span]) * ring.scales[line];
      for (let i = first; i <= first + span; i += stride) x[i] -= share * ring.response[i];
    }
  }
}
