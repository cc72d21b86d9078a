import { exponentialsLessIdentity } from "#lib/algebra/dense";
import { fftOf } from "#lib/algebra/fft";
import { lineTransform } from "#lib/algebra/transforms";
import { expect, test } from "vitest";
import { gap, seeded } from "../../support/numerics.js";

const random = seeded(7);
const noise = (size) => new Float64Array(size).map(() => random() - 0.5);
const SIZES = [1, 2, 3, 4, 7, 12, 16, 31, 50];

test.each(SIZES)("the FFT of length %d is the defining sum", (size) => {
  const [re, im] = [noise(size), noise(size)];
  const angle = (j, k) => (-2 * Math.PI * j * k) / size;
  const real = re.map((_, k) =>
    re.reduce((sum, x, j) => sum + x * Math.cos(angle(j, k)) - im[j] * Math.sin(angle(j, k)), 0),
  );
  const imaginary = re.map((_, k) =>
    re.reduce((sum, x, j) => sum + x * Math.sin(angle(j, k)) + im[j] * Math.cos(angle(j, k)), 0),
  );
  fftOf(size)(re, im);
  expect(Math.max(gap(re, real), gap(im, imaginary))).toBeLessThan(1e-12);
});

test.each(["periodic", "even", "odd", "even-odd", "odd-even"])(
  "the %s transform is undone by its inverse",
  (extension) => {
    for (const size of SIZES) {
      const lines = [noise(size), noise(size)];
      const copies = lines.map((line) => line.slice());
      const { forward, inverse } = lineTransform(size, extension, false);
      forward(...copies);
      inverse(...copies);
      expect(Math.max(gap(copies[0], lines[0]), gap(copies[1], lines[1]))).toBeLessThan(1e-13);
    }
  },
);

test("the matrix exponential keeps a slow mode beside a very fast one", () => {
  const [half, whole] = exponentialsLessIdentity(Float64Array.of(-1, 1, 0, -1e12), 2);
  expect(half[0]).toBeCloseTo(Math.expm1(-0.5), 13);
  expect(whole[1] * (1e12 - 1)).toBeCloseTo(Math.exp(-1), 12);
});
