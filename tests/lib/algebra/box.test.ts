import { BoxSolver } from "#lib/algebra/box";
import { invertDense } from "#lib/algebra/dense";
import { multiplyVector, SolverFailure } from "#lib/algebra/sparse";
import { expect, test } from "vitest";
import { anisotropic, byRows, stencilMatrix } from "../../support/matrices.js";
import { gap, seeded } from "../../support/numerics.js";

const random = seeded(5);
const filled = (size, valueAt) => Float64Array.from({ length: size }, (_, i) => valueAt(i));
const sparseOf = (rows) => byRows(rows.length, (i, add) => rows[i].forEach((entry, j) => add(j, entry)));

function solved(
  matrix,
  right,
  lower,
  upper,
  solver = new BoxSolver(new Int32Array(matrix.rows)),
  borders = [],
) {
  const x = right.slice();
  solver.load(matrix, borders);
  solver.solve(x, { lower, upper, origin: new Float64Array(x.length) });
  return { x, solver };
}

/** A dense problem whose symmetric part is positive definite, with every kind of box. */
function randomProblem(size, skew) {
  const square = () => Array.from({ length: size }, () => filled(size, () => 2 * random() - 1));
  const [root, twist] = [square(), square()];
  const rows = root.map((a, i) =>
    root.map(
      (b, j) =>
        a.reduce((sum, entry, k) => sum + entry * b[k], 0) +
        (i === j ? 0.01 : 0) +
        skew * (twist[i][j] - twist[j][i]),
    ),
  );
  const lower = filled(size, () => (random() < 0.2 ? -Infinity : -random()));
  const upper = lower.map((low) => (random() < 0.2 ? Infinity : random() < 0.1 && low > -1 ? low : random()));
  return { rows, right: filled(size, () => 4 * random() - 2), lower, upper };
}

/** Tries every way of holding the unknowns. */
function bruteForce({ rows, right, lower, upper }) {
  const size = rows.length;
  const times = (row, x) => x.reduce((sum, value, j) => sum + row[j] * value, 0);
  for (let code = 0; code < 3 ** size; code++) {
    const sides = rows.map((_, i) => (Math.floor(code / 3 ** i) % 3) - 1);
    const goal = right.map((value, i) => [upper[i], value, lower[i]][sides[i] + 1]);
    if (!goal.every(Number.isFinite)) continue;
    const inverse = Float64Array.from(
      rows.flatMap((row, i) => (sides[i] ? row.map((_, j) => +(i === j)) : row)),
    );
    invertDense(inverse, size);
    const x = goal.map((_, i) => times(inverse.subarray(i * size), goal));
    const holds = (side, i) =>
      side ? side * (times(rows[i], x) - right[i]) >= 0 : lower[i] <= x[i] && x[i] <= upper[i];
    if (sides.every(holds)) return x;
  }
}

function expectOptimal(matrix, right, lower, upper, { x, solver: { forces } }) {
  const image = x.slice();
  multiplyVector(matrix, x, image);
  const size =
    gap(
      matrix.values,
      matrix.values.map(() => 0),
    ) *
    gap(
      x,
      x.map(() => 0),
    );
  expect(
    gap(
      image,
      right.map((value, i) => value + forces[i]),
    ),
  ).toBeLessThan(2e-13 * size);
  expect(x.every((value, i) => lower[i] <= value && value <= upper[i])).toBe(true);
  expect(forces.every((force, i) => force === 0 || x[i] === (force > 0 ? lower : upper)[i])).toBe(true);
}

test.each([0, 3])("small problems agree with brute force, from stale active sets, at skewness %d", (skew) => {
  for (const size of [1, 2, 3, 5]) {
    const solver = new BoxSolver(new Int32Array(size));
    for (let trial = 0; trial < 30; trial++) {
      const problem = randomProblem(size, skew);
      const { x } = solved(sparseOf(problem.rows), problem.right, problem.lower, problem.upper, solver);
      expect(gap(x, bruteForce(problem))).toBeLessThan(1e-11);
    }
  }
});

test("dense problems, on which active sets cycle, meet the optimality conditions", () => {
  for (const skew of [0, 0, 1, 5, 5, 50, 50]) {
    const { rows, right, lower, upper } = randomProblem(60, skew);
    expectOptimal(sparseOf(rows), right, lower, upper, solved(sparseOf(rows), right, lower, upper));
  }
});

test("a border acts as the dense term that it stands for", () => {
  for (let trial = 0; trial < 6; trial++) {
    const { rows, right, lower, upper } = randomProblem(40, 4 * (trial % 2));
    const column = right.map(() => 3 * random());
    const whole = sparseOf(rows.map((row, i) => row.map((entry, j) => entry + column[i] * column[j])));
    const found = solved(sparseOf(rows), right, lower, upper, undefined, [
      { column, row: column, corner: [-1] },
    ]);
    expectOptimal(whole, right, lower, upper, found);
  }
});

const SIDE = 41;
const slanted = stencilMatrix(SIDE, anisotropic(1000, 0.5));
const load = filled(SIDE ** 2, (i) => (i === (SIDE ** 2 - 1) / 2 ? 1000 : 0));
const everywhere = (value) => load.map(() => value);

test("far from an M-matrix, the answer and the work are the same in any units", () => {
  const [plain, ...others] = [
    [1, 1],
    [2 ** -90, 2 ** 70],
    [2 ** 80, 2 ** -100],
  ].map(([rowUnit, unit]) => {
    const matrix = { ...slanted, values: slanted.values.map((entry) => entry * rowUnit) };
    const problem = [
      matrix,
      load.map((value) => value * rowUnit * unit),
      everywhere(0),
      everywhere(0.5 * unit),
    ];
    const found = solved(...problem);
    expectOptimal(...problem, found);
    return { x: found.x.map((value) => value / unit), solver: found.solver };
  });
  expect(new Set(plain.solver.sides)).toEqual(new Set([-1, 0, 1]));
  expect(plain.solver.iterations).toBeLessThan(80);
  for (const { x, solver } of others) {
    expect(gap(x, plain.x)).toBeLessThan(1e-14);
    expect(solver.iterations).toBe(plain.solver.iterations);
  }
});

test("a box that is not reached costs no iteration, and a known active set one", () => {
  const { solver } = solved(slanted, load, everywhere(-1e300), everywhere(1e300));
  expect(solver.iterations).toBe(0);
  const problem = [slanted, load, everywhere(0), everywhere(1e300)];
  const { iterations } = solved(...problem, solver).solver;
  expectOptimal(...problem, solved(...problem, solver));
  expect(solver.iterations).toBe(iterations + 1);
});

test("a problem with no solution fails", () => {
  const one = (value) => Float64Array.of(value);
  expect(() => solved(sparseOf([[-1]]), one(1), one(0), one(Infinity))).toThrow(SolverFailure);
});
