// The fast Fourier transform, X[k] = Σ x[j] exp(-2πi jk/n), of two complex sequences at once, one in each SIMD lane.
// A sequence is an array of pairs: the real parts of an entry, then its imaginary parts.
import { unrolled } from "../compile/kernel-language.js";
import type { Arena } from "../runtime/workspace.js";

/** Lengths with another prime factor go through Bluestein's convolution. */
const RADICES = [4, 2, 3, 5, 7];

/** How to transform one length. */
export interface FftPlan {
  readonly size: number;
  /** The length that is really transformed. A sequence needs room for this many entries, and as many spare ones. */
  readonly padded: number;
  /** The cosine and sine of each multiple of -2π / padded. */
  readonly turns: Float64Array;
  /** For Bluestein's convolution, likewise: the chirp, and the transform of its conjugate. */
  readonly chirp: Float64Array;
  readonly response: Float64Array;
}

/** Kernel text that turns the entries re0, im0, re1, … into their transform, a0, b0, a1, … */
function butterfly(radix: number): string {
  if (radix === 2) return "let a0 = re0 + re1, b0 = im0 + im1, a1 = re0 - re1, b1 = im0 - im1;";
  if (radix === 4) {
    return `let pr = re0 + re2, pi = im0 + im2, mr = re0 - re2, mi = im0 - im2;
      let qr = re1 + re3, qi = im1 + im3, nr = im1 - im3, ni = re3 - re1;
      let a0 = pr + qr, b0 = pi + qi, a1 = mr + nr, b1 = mi + ni, a2 = pr - qr, b2 = pi - qi, a3 = mr - nr, b3 = mi - ni;`;
  }
  // Entries j and radix - j meet the same cosines and opposite sines.
  const half = (text: (j: number) => string): string => unrolled(radix >> 1, (j) => text(j + 1));
  const series = (name: string, wave: (angle: number) => number, k: number): string =>
    half((j) => `+ ${name}${j} * ${wave((2 * Math.PI * j * k) / radix)}`);
  return `${half((j) => `let sr${j} = re${j} + re${radix - j}, si${j} = im${j} + im${radix - j};`)}
    ${half((j) => `let dr${j} = re${j} - re${radix - j}, di${j} = im${j} - im${radix - j};`)}
    let a0 = re0 ${half((j) => `+ sr${j}`)}, b0 = im0 ${half((j) => `+ si${j}`)};
    ${half(
      (k) => `let cr = re0 ${series("sr", Math.cos, k)}, ci = im0 ${series("si", Math.cos, k)};
        let nr = ${series("di", Math.sin, k).slice(1)}, ni = ${series("dr", Math.sin, k).slice(1)};
        let a${k} = cr + nr, b${k} = ci - ni, a${radix - k} = cr - nr, b${radix - k} = ci + ni;`,
    )}`;
}

/** One pass of Stockham's form, which needs no reordering. `stride` is the product of the radices before it. */
const pass = (radix: number): string => `(size, stride, turns: real[], x: pair[], y: pair[]) {
  let gap = size / ${radix};
  for (start in 0..gap by stride) {
    ${unrolled(radix - 1, (k) => `let cos${k + 1} = pair(turns[${2 * k + 2} * start]), sin${k + 1} = pair(turns[${2 * k + 2} * start + 1]);`)}
    for (i in 0..stride) {
      let source = x + 2 * (start + i), target = y + 2 * (${radix} * start + i);
      ${unrolled(radix, (j) => `let re${j} = source[0], im${j} = source[1]; source += 2 * gap;`)}
      ${butterfly(radix)}
      target[0] = a0;
      target[1] = b0;
      ${unrolled(
        radix - 1,
        (j, k = j + 1) => `target += 2 * stride;
          target[0] = a${k} * cos${k} - b${k} * sin${k};
          target[1] = b${k} * cos${k} + a${k} * sin${k};`,
      )}
    }
  }
}`;

/** The record type by which kernels take a plan. */
export const PLAN = { plan: "size, padded, turns: real[], chirp: real[], response: real[]" };

/** Kernels for others to build on. `fft` transforms in place. */
export const FFT_TEXTS = {
  ...Object.fromEntries(RADICES.map((radix) => [`pass${radix}`, pass(radix)])),
  passes: `(size, turns: real[], z: pair[]) {
    let x = z, y = z + 2 * size, stride = 1, isInPlace = 1;
    while (stride < size) {
      ${RADICES.map((radix) => `if (size / stride % ${radix} == 0) { pass${radix}(size, stride, turns, x, y); stride *= ${radix}; }`).join(" else ")}
      let kept = x;
      x = y;
      y = kept;
      isInPlace = !isInPlace;
    }
    if (!isInPlace) for (k in 0..2 * size) z[k] = x[k];
  }`,
  // With a sign of -1 it gives the conjugate of the product, whose transform is the conjugate of the inverse.
  multiply: `(count, z: pair[], factors: real[], signBefore: real, signAfter: real) {
    for (k in 0..2 * count by 2) {
      let re = z[k], im = z[k + 1] * signBefore;
      z[k] = re * factors[k] - im * factors[k + 1];
      z[k + 1] = (im * factors[k] + re * factors[k + 1]) * signAfter;
    }
  }`,
  fft: `(p: plan, z: pair[]) {
    if (p.size == p.padded) { passes(p.size, p.turns, z); return; }
    multiply(p.size, z, p.chirp, 1, 1);
    clear(z + 2 * p.size, 2 * (p.padded - p.size));
    passes(p.padded, p.turns, z);
    multiply(p.padded, z, p.response, 1, -1);
    passes(p.padded, p.turns, z);
    multiply(p.size, z, p.chirp, -1, 1);
  }`,
};

function isSmooth(size: number): boolean {
  for (const radix of RADICES) while (size % radix === 0) size /= radix;
  return size === 1;
}

/** The least length from `size` on that transforms without Bluestein's convolution. */
export function smoothLength(size: number): number {
  while (!isSmooth(size)) size++;
  return size;
}

/** The cosine and sine of some angles, in turn. */
export function waves(count: number, angle: (k: number) => number): Float64Array {
  return new Float64Array(2 * count).map((_, at) => (at & 1 ? Math.sin : Math.cos)(angle(at >> 1)));
}

/** A plan for any length. `passes` is that kernel of `FFT_TEXTS`, linked. */
export function planFft(
  arena: Arena,
  passes: (size: number, turns: Float64Array, z: Float64Array) => unknown,
  size: number,
): FftPlan {
  const padded = isSmooth(size) ? size : smoothLength(2 * size - 1);
  const turns = arena.reals(waves(padded, (k) => (-2 * Math.PI * k) / padded));
  if (padded === size) return { size, padded, turns, chirp: turns, response: turns };
  const chirp = arena.reals(waves(size, (k) => (-Math.PI * ((k * k) % (2 * size))) / size));
  const response = arena.reals(2 * padded);
  arena.briefly((scratch) => {
    const z = scratch.reals(8 * padded);
    for (let k = 1 - size; k < size; k++) {
      z[4 * ((k + padded) % padded)] = chirp[2 * Math.abs(k)] / padded;
      z[4 * ((k + padded) % padded) + 2] = -chirp[2 * Math.abs(k) + 1] / padded;
    }
    passes(padded, turns, z);
    for (let at = 0; at < response.length; at++) response[at] = z[2 * at];
  });
  return { size, padded, turns, chirp, response };
}
