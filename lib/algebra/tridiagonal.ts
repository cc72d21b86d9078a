import { Kernels } from "../compile/kernel-language.js";
import type { Arena, LinkedSet } from "../runtime/workspace.js";
import { blocksOf, LINE_START, LINES, type Lines } from "./lines.js";

// Lines are swept two at a time, one in each lane, so the factors of the two lie side by side.
const KERNELS = new Kernels(
  {
    lineStart: LINE_START,
    // Solves for the lines a and b, into `both`.
    sweep: `(length, f: factors, at, a: real[], b: real[], stride, both: real[]) {
      let lower = f.lower + at, inverses = f.inverses + at, upper = f.upper + at, value = pair(0);
      for (j in 0..length) {
        value = pair(a[j * stride], b[j * stride]) * inverses[[2 * j]] - lower[[2 * j]] * value;
        both[[2 * j]] = value;
      }
      for (i in reversed 0..2 * length - 2 by 2) {
        value = both[[i]] - upper[[i]] * value;
        both[[i]] = value;
      }
    }`,
    // A ring is a line whose ends are changed by a matrix of rank one, which Sherman and Morrison's formula takes back.
    factorLine: `(l: lines, f: factors, line, at, lower: real[], diagonal: real[], upper: real[]): int {
      let previous = 0.0;
      for (j in 0..l.length) {
        let isFirst = j == 0, isLast = j == l.length - 1, own = diagonal[j * l.stride];
        let before = isFirst && !f.isRing ? 0 : lower[j * l.stride], after = isLast && !f.isRing ? 0 : upper[j * l.stride];
        if (!(own > (1 - 1e-12) * (abs(before) + abs(after)))) return 1;
        if (f.isRing) {
          // The response dies out along a line. A floor far below round-off keeps it clear of slow subnormal numbers.
          f.response[at] = isFirst ? -own : isLast ? after : 1e-100 * own;
          if (isFirst) { f.weights[line] = -before / own; own *= 2; }
          if (isLast) own -= after * f.weights[line];
        }
        let pivot = own - before * previous, inverse = 1 / pivot;
        if (!(pivot > 1e-13 * own)) return 1;
        previous = after * inverse;
        f.lower[at] = before * inverse;
        f.inverses[at] = inverse;
        f.upper[at] = previous;
        at += 2;
      }
      return 0;
    }`,
    // Returns 1 if it declines.
    factor: `(from, to, l: lines, f: factors, lower: real[], diagonal: real[], upper: real[]): int {
      for (line in from..to by 2) {
        let at = line * l.length, response = f.response + at;
        for (lane in 0..2) {
          let start = lineStart(l, line + lane);
          if (factorLine(l, f, line + lane, at + lane, lower + start, diagonal + start, upper + start)) return 1;
        }
        if (!f.isRing) continue;
        sweep(l.length, f, at, response, response + 1, 2, response);
        let scales = 1 / (1 + response[[0]] + f.weights[[line]] * response[[2 * l.length - 2]]);
        if (!(abs(low(scales)) < 1e12 && abs(high(scales)) < 1e12)) return 1;
        f.scales[[line]] = scales;
      }
      return 0;
    }`,
    solve: `(from, to, l: lines, f: factors, x: real[], both: real[]) {
      both += from / l.grain * 2 * l.length;
      for (line in from..to by 2) {
        let a = x + lineStart(l, line), b = x + lineStart(l, line + 1), response = f.response + line * l.length;
        sweep(l.length, f, line * l.length, a, b, l.stride, both);
        if (f.isRing) {
          let share = (both[[0]] + f.weights[[line]] * both[[2 * l.length - 2]]) * f.scales[[line]];
          for (i in 0..2 * l.length by 2) both[[i]] -= share * response[[i]];
        }
        for (j in 0..l.length) {
          a[j * l.stride] = both[2 * j];
          b[j * l.stride] = both[2 * j + 1];
        }
      }
    }`,
  },
  {
    ...LINES,
    factors:
      "isRing, lower: real[], inverses: real[], upper: real[], response: real[], weights: real[], scales: real[]",
  },
);

/** Many tridiagonal systems in a workspace, one on each line of an array. */
export class Tridiagonals {
  /** Fill these three, then call `factor`. On a ring, a line's first `lower` and last `upper` reach round it. */
  readonly lower: Float64Array;
  readonly diagonal: Float64Array;
  readonly upper: Float64Array;
  private readonly kernels: LinkedSet<typeof KERNELS>;
  private readonly factors: object;
  private readonly scratch: Float64Array;

  constructor(
    arena: Arena,
    private readonly lines: Lines,
    isRing: boolean,
  ) {
    const { count, length } = lines;
    const even = count + (count & 1);
    this.kernels = arena.space.link(KERNELS);
    [this.lower, this.diagonal, this.upper] = [0, 1, 2].map(() => arena.reals(count * length));
    const [lower, inverses, upper] = [0, 1, 2].map(() => arena.reals(even * length));
    const [response, weights, scales] = [length, 1, 1].map((each) => arena.reals(isRing ? even * each : 0));
    this.factors = { isRing, lower, inverses, upper, response, weights, scales };
    this.scratch = arena.reals(blocksOf(lines) * 2 * length);
  }

  /** Factorises. It does not pivot, so it declines a matrix whose diagonal does not dominate. */
  factor(): boolean {
    const { lines, factors, lower, diagonal, upper } = this;
    return this.kernels.factor.split(lines.count, lines.grain, lines, factors, lower, diagonal, upper) === 0;
  }

  /** Solves in place, for an array in the workspace. */
  solve(x: Float64Array): void {
    const { lines } = this;
    this.kernels.solve.split(lines.count, lines.grain, lines, this.factors, x, this.scratch);
  }
}
