import { Kernels } from "../compile/kernel-language.js";
import type { Arena, LinkedSet } from "../runtime/workspace.js";
import { blocksOf, LINE_START, LINES, type Lines } from "./lines.js";

/** So many lines are swept together, which hides the wait for each value on the one before. */
const MOST_LANES = 8;

// A batch of lines is kept as a tile, in which the values at one place along them lie side by side.
const KERNELS = new Kernels(
  {
    lineStart: LINE_START,
    sweep: `(size, lanes, lower: real[], inverses: real[], upper: real[], tile: real[]) {
      for (i in 0..lanes by 2) tile[[i]] *= inverses[[i]];
      for (i in lanes..size by 2) tile[[i]] = tile[[i]] * inverses[[i]] - lower[[i]] * tile[[i - lanes]];
      for (i in reversed 0..size - lanes by 2) tile[[i]] -= upper[[i]] * tile[[i + lanes]];
    }`,
    // A ring is a line whose ends are changed by a matrix of rank one, which Sherman and Morrison's formula takes back.
    factorLine: `(l: lines, f: factors, line, at, lower: real[], diagonal: real[], upper: real[]): int {
      let previous = 0.0;
      for (j in 0..l.length) {
        let before = lower[j * l.stride], own = diagonal[j * l.stride], after = upper[j * l.stride];
        let isFirst = j == 0, isLast = j == l.length - 1;
        let others = (isFirst && !f.isRing ? 0 : abs(before)) + (isLast && !f.isRing ? 0 : abs(after));
        if (!(own > (1 - 1e-12) * others)) return 1;
        if (f.isRing) {
          // The response dies out along a line. A floor far below round-off keeps it clear of slow subnormal numbers.
          f.response[at] = isFirst ? -own : isLast ? after : 1e-100 * own;
          if (isFirst) { f.weights[line] = -before / own; own *= 2; }
          if (isLast) own -= after * f.weights[line];
        }
        let pivot = isFirst ? own : own - before * previous, inverse = 1 / pivot;
        if (!(pivot > 1e-13 * own)) return 1;
        previous = after * inverse;
        f.lower[at] = before * inverse;
        f.inverses[at] = inverse;
        f.upper[at] = previous;
        at += f.lanes;
      }
      return 0;
    }`,
    // Returns 1 if it declines.
    factor: `(from, to, l: lines, f: factors, lower: real[], diagonal: real[], upper: real[]): int {
      let size = f.lanes * l.length;
      for (line in from..to by f.lanes) {
        let at = line * l.length, response = f.response + at;
        for (lane in 0..f.lanes) {
          let start = lineStart(l, line + lane);
          if (factorLine(l, f, line + lane, at + lane, lower + start, diagonal + start, upper + start)) return 1;
        }
        if (!f.isRing) continue;
        sweep(size, f.lanes, f.lower + at, f.inverses + at, f.upper + at, response);
        for (lane in 0..f.lanes) {
          f.scales[line + lane] = 1 / (1 + response[lane] + f.weights[line + lane] * response[size - f.lanes + lane]);
          if (!(abs(f.scales[line + lane]) < 1e12)) return 1;
        }
      }
      return 0;
    }`,
    solve: `(from, to, l: lines, f: factors, x: real[], tile: real[]) {
      let size = f.lanes * l.length;
      tile += from / l.grain * size;
      for (line in from..to by f.lanes) {
        let at = line * l.length, response = f.response + at;
        for (lane in 0..f.lanes by 2) {
          let a = x + lineStart(l, line + lane), b = x + lineStart(l, line + lane + 1);
          for (j in 0..l.length) tile[[j * f.lanes + lane]] = pair(a[j * l.stride], b[j * l.stride]);
        }
        sweep(size, f.lanes, f.lower + at, f.inverses + at, f.upper + at, tile);
        for (lane in 0..f.lanes by 2) {
          if (f.isRing) {
            let share = (tile[[lane]] + f.weights[[line + lane]] * tile[[size - f.lanes + lane]]) * f.scales[[line + lane]];
            for (i in lane..size by f.lanes) tile[[i]] -= share * response[[i]];
          }
          let a = x + lineStart(l, line + lane), b = x + lineStart(l, line + lane + 1);
          for (j in 0..l.length) {
            a[j * l.stride] = tile[j * f.lanes + lane];
            b[j * l.stride] = tile[j * f.lanes + lane + 1];
          }
        }
      }
    }`,
  },
  {
    ...LINES,
    factors:
      "lanes, isRing, lower: real[], inverses: real[], upper: real[], response: real[], weights: real[], scales: real[]",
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
  private readonly tiles: Float64Array;

  constructor(
    arena: Arena,
    private readonly lines: Lines,
    isRing: boolean,
  ) {
    const { count, length } = lines;
    const lanes = count > 2 ? MOST_LANES : 2;
    const padded = lanes * Math.ceil(count / lanes);
    this.kernels = arena.space.link(KERNELS);
    [this.lower, this.diagonal, this.upper] = [0, 1, 2].map(() => arena.reals(count * length));
    const [lower, inverses, upper] = [0, 1, 2].map(() => arena.reals(padded * length));
    const [response, weights, scales] = [length, 1, 1].map((each) => arena.reals(isRing ? padded * each : 0));
    this.factors = { lanes, isRing, lower, inverses, upper, response, weights, scales };
    this.tiles = arena.reals(blocksOf(lines) * lanes * length);
  }

  /** Factorises. It does not pivot, so it declines a matrix whose diagonal does not dominate. */
  factor(): boolean {
    const { lines, factors, lower, diagonal, upper } = this;
    return this.kernels.factor.split(lines.count, lines.grain, lines, factors, lower, diagonal, upper) === 0;
  }

  /** Solves in place, for an array in the workspace. */
  solve(x: Float64Array): void {
    const { lines } = this;
    this.kernels.solve.split(lines.count, lines.grain, lines, this.factors, x, this.tiles);
  }
}
