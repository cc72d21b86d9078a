import { exponentialsLessIdentity } from "#lib/algebra/dense";
import { linesAlong } from "#lib/algebra/lines";
import { seriesOf } from "#lib/algebra/series";
import { Transforms } from "#lib/algebra/transforms";
import { Tridiagonals } from "#lib/algebra/tridiagonal";
import { Team } from "#lib/runtime/team";
import { Arena, Workspace } from "#lib/runtime/workspace";
import { expect, test } from "vitest";
import { gap, seeded } from "../../support/numerics.js";

const random = seeded(7);
const noise = (size) => new Float64Array(size).map(() => random() - 0.5);
const SIZES = [1, 2, 3, 4, 5, 7, 12, 16, 22, 31, 50, 63, 210];
const transforms = new Transforms(new Workspace());

/** The array whose entries are `value(index along the axis, the value so many steps further)`. */
function along(values, shape, axis, value) {
  const { stride, length } = linesAlong(shape, axis);
  return values.map((_, at) => {
    const index = Math.floor(at / stride) % length;
    return value(index, (j) => values[at + (j - index) * stride], at);
  });
}

test.each(SIZES)("the FFT of length %d is the defining sum", (size) => {
  const [re, im] = [noise(size), noise(size)];
  const angle = (j, k) => (-2 * Math.PI * j * k) / size;
  const real = re.map((_, k) =>
    re.reduce((sum, x, j) => sum + x * Math.cos(angle(j, k)) - im[j] * Math.sin(angle(j, k)), 0),
  );
  const imaginary = re.map((_, k) =>
    re.reduce((sum, x, j) => sum + x * Math.sin(angle(j, k)) + im[j] * Math.cos(angle(j, k)), 0),
  );
  transforms.fourier([size])(re, im);
  expect(Math.max(gap(re, real), gap(im, imaginary))).toBeLessThan(1e-12);
});

test.each(
  ["periodic", "even", "odd", "even-odd", "odd-even"].flatMap((extension) => [
    [extension, false],
    [extension, true],
  ]),
)(
  "the %s series (on nodes: %s) makes the neighbours' sum diagonal, along every axis",
  (extension, onNodes) => {
    const [low, high = low] = extension.split("-").map((end) => (end === "odd" ? -1 : 1));
    for (const size of SIZES.slice(Number(onNodes))) {
      const axis = size % 3;
      const shape = [3, 2, 3].with(axis, size);
      const isPinned = (j) => onNodes && ((j === 0 && low < 0) || (j === size - 1 && high < 0));
      const values = along(noise(shape[0] * shape[1] * shape[2]), shape, axis, (j, at) =>
        isPinned(j) ? 0 : at(j),
      );
      const continued = (j, at) => {
        if (extension === "periodic" || (j >= 0 && j < size)) return at((j + size) % size);
        return j < 0 ? low * at(Number(onNodes)) : high * at(size - 1 - Number(onNodes));
      };
      const expected = along(values, shape, axis, (j, at) => continued(j - 1, at) + continued(j + 1, at));
      const series = seriesOf(size, extension, onNodes);
      const { forward, inverse } = transforms.series(series, size);
      forward(values, shape, axis);
      const found = along(values, shape, axis, (mode, at) => 2 * Math.cos(series.angle(mode)) * at(mode));
      inverse(found, shape, axis);
      expect(gap(found, expected)).toBeLessThan(1e-13);
    }
  },
);

function randomTridiagonals(space, shape, axis, isRing, seed) {
  const [arena, next] = [new Arena(space), seeded(seed)];
  const matrix = new Tridiagonals(arena, linesAlong(shape, axis), isRing);
  for (const part of ["lower", "diagonal", "upper"])
    matrix[part].forEach((_, at) => (matrix[part][at] = part === "diagonal" ? 1 + next() : next() - 0.5));
  return { matrix, x: arena.reals(matrix.diagonal.map(next)) };
}

test.each([[[3]], [[40]], [[5, 3]], [[9, 4, 3]]])(
  "tridiagonal systems are solved on the lines of %j",
  (shape) => {
    for (const isRing of [false, true]) {
      shape.forEach((size, axis) => {
        const { matrix, x } = randomTridiagonals(new Workspace(), shape, axis, isRing, 5);
        const right = x.slice();
        expect(matrix.factor()).toBe(true);
        matrix.solve(x);
        const image = along(x, shape, axis, (j, value, at) =>
          [matrix.lower, matrix.diagonal, matrix.upper].reduce((sum, entries, k) => {
            const other = j + k - 1;
            return isRing || (other >= 0 && other < size)
              ? sum + entries[at] * value((other + size) % size)
              : sum;
          }, 0),
        );
        expect(gap(image, right)).toBeLessThan(1e-14);
        matrix.diagonal[1] = 0;
        expect(matrix.factor()).toBe(false);
      });
    }
  },
);

test("no bit of a transform or a sweep depends on the number of threads", async () => {
  const team = new Team();
  await team.grow(3);
  const shape = [203, 190];
  const [alone, together] = [1, 3].map((threads) => {
    const space = new Workspace(team.crew(threads).launch);
    const { matrix, x } = randomTridiagonals(space, shape, 1, true, 3);
    matrix.factor();
    matrix.solve(x);
    shape.forEach((size, axis) =>
      new Transforms(space).series(seriesOf(size, "odd", false), size).forward(x, shape, axis),
    );
    return x;
  });
  expect(gap(alone, together)).toBe(0);
});

test("the matrix exponential keeps a slow mode beside a very fast one", () => {
  const [half, whole] = exponentialsLessIdentity(Float64Array.of(-1, 1, 0, -1e12), 2);
  expect(half[0]).toBeCloseTo(Math.expm1(-0.5), 13);
  expect(whole[1] * (1e12 - 1)).toBeCloseTo(Math.exp(-1), 12);
});
