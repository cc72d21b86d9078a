// Block-tridiagonal systems with two unknowns at each point, the same on every line, whose right-hand sides are
// differences of the line's values.
import { unrolled } from "../compile/kernel-language.js";
import type { Arena } from "../runtime/workspace.js";
import { invertDense, multiplyDense } from "./dense.js";

/**
 * lower x[j-1] + diagonal x[j] + upper x[j+1] = differences (f[j-1] - f[j], f[j+1] - f[j]). Each is a 2 × 2 matrix,
 * row by row.
 */
export type BlockRelation = Readonly<
  Record<"lower" | "diagonal" | "upper" | "differences", readonly number[]>
>;

/** A relation between the ends of a line. At each end, the two unknowns are given by the weights of f from there inwards. */
export interface BlockLine extends BlockRelation {
  readonly length: number;
  readonly low: readonly (readonly number[])[];
  readonly high: readonly (readonly number[])[];
}

/** The record type by which kernels take a factorised line. */
export const BLOCKS = { blocks: "reach, ends: real[], forward: real[], backward: real[], part, scale: real" };

/** Four lines go at once, as two pairs: the text for the lines a and b, and then for c and d. */
const twice = (text: (n: number, one: string, other: string) => string): string =>
  unrolled(2, (n) => text(n, "ac"[n], "bd"[n]));

/** Kernels that replace four lines by one of their unknowns. They need four pairs of scratch space for each point. */
export const BLOCK_TEXTS = {
  closeBlocks: `(reach, weights: real[], stride, a: real[], b: real[], z: pair[]) {
    z[0] = pair(0);
    z[1] = pair(0);
    for (k in 1..reach) {
      let change = pair(a[k * stride] - a[0], b[k * stride] - b[0]);
      z[0] += change * weights[k];
      z[1] += change * weights[reach + k];
    }
  }`,
  solveBlocks: `(length, stride, f: blocks, a: real[], b: real[], c: real[], d: real[], z: pair[]) {
    let last = (length - 1) * stride;
    ${twice(
      (n, a, b) => `closeBlocks(f.reach, f.ends, stride, ${a}, ${b}, z + ${2 * n});
      closeBlocks(f.reach, f.ends + 2 * f.reach, -stride, ${a} + last, ${b} + last, z + (4 * length - ${4 - 2 * n}));
      let p${n} = z[${2 * n}], q${n} = z[${2 * n + 1}];
      let here${n} = pair(${a}[stride], ${b}[stride]), behind${n} = pair(${a}[0], ${b}[0]) - here${n};`,
    )}
    for (j in 1..length - 1) {
      let at = (j + 1) * stride, w = f.forward + 8 * j, y = z + 4 * j;
      ${unrolled(8, (k) => `let w${k} = pair(w[${k}]);`)}
      ${twice(
        (n, a, b) => `let next${n} = pair(${a}[at], ${b}[at]), ahead${n} = next${n} - here${n};
        let first${n} = w0 * behind${n} + w1 * ahead${n} - w4 * p${n} - w5 * q${n};
        q${n} = w2 * behind${n} + w3 * ahead${n} - w6 * p${n} - w7 * q${n};
        p${n} = first${n};
        y[${2 * n}] = p${n};
        y[${2 * n + 1}] = q${n};
        behind${n} = here${n} - next${n};
        here${n} = next${n};`,
      )}
    }
    for (j in reversed 0..length) {
      let at = j * stride, w = f.backward + 4 * j, y = z + 4 * j;
      ${unrolled(4, (k) => `let w${k} = pair(w[${k}]);`)}
      ${twice(
        (n, a, b) => `let first${n} = y[${2 * n}] - w0 * p${n} - w1 * q${n};
        q${n} = y[${2 * n + 1}] - w2 * p${n} - w3 * q${n};
        p${n} = first${n};
        let found${n} = (f.part ? q${n} : p${n}) * f.scale;
        ${a}[at] = low(found${n});
        ${b}[at] = high(found${n});`,
      )}
    }
  }`,
};

/** Eliminates without pivoting, once for all lines. */
export function factorBlocks(
  arena: Arena,
  line: BlockLine,
): Record<"ends" | "forward" | "backward", Float64Array> & { reach: number } {
  const closures = [...line.low, ...line.high];
  const reach = Math.max(...closures.map(({ length }) => length));
  const [ends, forward, backward] = [4 * reach, 8 * line.length, 4 * line.length].map((count) =>
    arena.reals(count),
  );
  closures.forEach((weights, k) => ends.set(weights, k * reach));
  const [lower, upper, differences] = [line.lower, line.upper, line.differences].map((block) =>
    Float64Array.from(block),
  );
  for (let j = 1; j < line.length - 1; j++) {
    const inverse = multiplyDense(lower, backward.subarray(4 * j - 4), 2).map(
      (entry, k) => line.diagonal[k] - entry,
    );
    invertDense(inverse, 2);
    forward.set(multiplyDense(inverse, differences, 2), 8 * j);
    forward.set(multiplyDense(inverse, lower, 2), 8 * j + 4);
    backward.set(multiplyDense(inverse, upper, 2), 4 * j);
  }
  return { reach, ends, forward, backward };
}
