import { withBorders } from "#lib/algebra/bordered";
import { invertDense } from "#lib/algebra/dense";
import { SparseSolver } from "#lib/algebra/solvers";
import { dot, multiplyVector, SolverFailure } from "#lib/algebra/sparse";
import { Team } from "#lib/runtime/team";
import { expect, test } from "vitest";
import { anisotropic, byRows, diffusion, saddle, shuffled, stencilMatrix } from "../../support/matrices.js";
import { gap, seeded } from "../../support/numerics.js";

const random = seeded(11);
const noise = (size) => new Float64Array(size).map(() => random() - 0.5);
const SIZES = [1, 2, 3, 5, 9, 31, 32, 33, 65, 130];

function solverOf(
  solver,
  { rows },
  { preconditioner = "ilu", weights = new Float64Array(rows).fill(1), launch } = {},
) {
  return new SparseSolver(
    { solver, preconditioner, tolerance: 1e-12 },
    new Int32Array(rows),
    weights,
    launch,
  );
}

/** The error with which a solver finds a random solution. */
function errorOf(solve, matrix) {
  const [exact, vector] = [noise(matrix.rows), new Float64Array(matrix.rows)];
  multiplyVector(matrix, exact, vector);
  solve(vector);
  return gap(vector, exact);
}

function denseSolution({ rows, starts, columns, values }, right) {
  const inverse = new Float64Array(rows * rows);
  for (let row = 0; row < rows; row++)
    for (let k = starts[row]; k < starts[row + 1]; k++) inverse[row * rows + columns[k]] = values[k];
  invertDense(inverse, rows);
  return right.map((_, row) => dot(right, inverse.subarray(row * rows)));
}

/** A matrix with a dominant diagonal and `count` random entries for each row. */
function randomMatrix(size, count, isSymmetric) {
  const entries = Array.from({ length: size }, () => []);
  for (let k = 0; k < size * count; k++) {
    const [i, j, value] = [k % size, Math.floor(random() * size), random() - 0.7];
    entries[i].push([j, value], [i, Math.abs(value)]);
    if (isSymmetric) entries[j].push([i, value], [j, Math.abs(value)]);
  }
  return byRows(size, (row, add) => [[row, 0.5], ...entries[row]].forEach((entry) => add(...entry)));
}

test.each([
  ...["auto", "banded", "lu", "multigrid", "cholesky"].map((solver) => [solver, "ilu"]),
  ...["cg", "gmres", "bicgstab"].flatMap((solver) =>
    ["ilu", "multigrid", "jacobi", "none"].map((by) => [solver, by]),
  ),
])("%s (%s) agrees with the dense inverse of random matrices", (solver, preconditioner) => {
  for (const size of SIZES) {
    for (const count of [1, 12]) {
      const matrix = randomMatrix(size, count, ["cg", "cholesky"].includes(solver) || random() < 0.3);
      const vector = noise(size);
      const expected = denseSolution(matrix, vector);
      solverOf(solver, matrix, { preconditioner }).factor(matrix)(vector);
      expect(gap(vector, expected)).toBeLessThan(1e-10);
    }
  }
});

test.each(["lu", "banded"])("%s pivots its way through matrices whose diagonal is zero", (solver) => {
  for (const size of [2, 9, 40, 150, 700]) {
    const matrix = byRows(size, (row, add) => {
      add((row + 1) % size, 2);
      for (let k = 0; k < 3; k++) add((row + 1 + Math.floor(random() * (size - 1))) % size, random() - 0.5);
    });
    expect(errorOf(solverOf(solver, matrix).factor(matrix), matrix)).toBeLessThan(1e-11);
  }
});

test.each([
  ["diffusion", stencilMatrix(130, diffusion()), "multigrid"],
  ["diffusion in a random order", shuffled(stencilMatrix(130, diffusion()), random), "multigrid"],
  [
    "negative diffusion",
    stencilMatrix(
      70,
      diffusion().map(([x, y, weight]) => [x, y, -weight]),
    ),
    "multigrid",
  ],
  ["a short time step", stencilMatrix(70, diffusion(2)), "cg"],
  ["a short time step with drift", stencilMatrix(70, diffusion(2, 1)), "bicgstab"],
  ["a strong diagonal anisotropy", stencilMatrix(130, anisotropic(1000, 0.5)), /multigrid|cholesky/],
  ["a dominant drift", stencilMatrix(70, diffusion(0, 200)), "lu"],
  ["an indefinite operator", stencilMatrix(70, diffusion(-0.7)), "lu"],
  ["a saddle point", saddle(stencilMatrix(70, diffusion())), /multigrid|lu/],
  ["a small square", stencilMatrix(50, diffusion()), "cholesky"],
  ["a narrow band", stencilMatrix(12, diffusion()), "banded"],
])("the automatic choice copes with %s", (_, matrix, method) => {
  const solver = solverOf("auto", matrix);
  expect(errorOf(solver.factor(matrix), matrix)).toBeLessThan(1e-8);
  expect(solver.method).toMatch(method);
});

test("LU puts off the pivots of a saddle point", () => {
  const matrix = shuffled(saddle(stencilMatrix(70, diffusion())), random);
  expect(errorOf(solverOf("lu", matrix).factor(matrix), matrix)).toBeLessThan(1e-11);
});

test.each(["auto", "lu", "gmres"])("%s does not mind the units of rows, nor the size of the data", (name) => {
  const plain = stencilMatrix(60, diffusion(0.1));
  const units = noise(plain.rows).map((x) => 10 ** (60 * x));
  const matrix = byRows(plain.rows, (row, add) => {
    for (let k = plain.starts[row]; k < plain.starts[row + 1]; k++)
      add(plain.columns[k], units[row] * plain.values[k]);
  });
  const solver = solverOf(name, matrix, { weights: units.map((unit) => 1 / unit) });
  const solve = solver.factor(matrix);
  for (const size of [1e-200, 1e200]) {
    const scaled = (vector) => {
      vector.forEach((_, i) => (vector[i] *= size));
      solve(vector);
      vector.forEach((_, i) => (vector[i] /= size));
    };
    expect(errorOf(scaled, matrix)).toBeLessThan(1e-9);
  }
  expect(solver.method).toBe(name === "auto" ? "cg" : name);
});

test("many solves with one matrix are worth a factorisation, which borders then share in", () => {
  const matrix = stencilMatrix(70, diffusion());
  const { rows } = matrix;
  const solver = new SparseSolver({ solver: "auto", tolerance: 1e-4 }, new Int32Array(), new Float64Array());
  const border = { column: noise(rows), row: noise(rows), corner: [1] };
  const solve = withBorders(solver.factor(matrix), [border]);
  expect(solver.method).toBe("multigrid");
  for (let k = 0; k < 100; k++) solve(noise(rows));
  expect(solver.method).toBe("cholesky");
  const [exact, vector] = [noise(rows), new Float64Array(rows)];
  multiplyVector(matrix, exact, vector);
  border.column.forEach((entry, i) => (vector[i] -= entry * dot(border.row, exact)));
  solve(vector);
  expect(gap(vector, exact)).toBeLessThan(1e-10);
});

test.each(["auto", "lu", "multigrid", "banded"])("%s takes new values in the memory that it has", (name) => {
  const matrices = [diffusion(0.01), diffusion(0, 0.3), diffusion(1)].map((stencil) =>
    stencilMatrix(57, stencil),
  );
  const solver = solverOf(name, matrices[0]);
  const sizes = Array.from({ length: 48 }, (_, k) => {
    expect(errorOf(solver.factor(matrices[k % 3]), matrices[k % 3])).toBeLessThan(1e-9);
    return solver.bytes;
  });
  // The automatic choice turns from iterating to factorising on the way, and then holds both.
  expect(sizes.at(-1)).toBeLessThanOrEqual(name === "auto" ? 3 * sizes[2] : sizes[2]);
  const stale = solver.factor(matrices[0]);
  const other = stencilMatrix(57, anisotropic(1, 0));
  expect(errorOf(solver.factor(other), other)).toBeLessThan(1e-9);
  expect(() => stale(noise(other.rows))).toThrow(/overwritten/);
});

const sealedLine = byRows(50, (row, add) =>
  [row - 1, row + 1].forEach((j) => j >= 0 && j < 50 && (add(j, -1), add(row, 1))),
);
test.each([
  ...["auto", "lu", "multigrid"].map((solver) => [solver, sealedLine, /singular/]),
  ["cholesky", sealedLine, /not definite/],
  ["cholesky", stencilMatrix(9, diffusion(-1)), /not definite/],
  ["cg", stencilMatrix(9, diffusion(0, 1e-6)), /not symmetric/],
  ["lu", stencilMatrix(5, [[0, 0, 0]]), /singular/],
  ["auto", stencilMatrix(5, diffusion(NaN)), /not finite/],
  ["bicgstab", byRows(2, (row, add) => add(1 - row, 1)), /zero pivot/],
])("%s refuses a matrix that it cannot solve with (%#)", (solver, matrix, message) => {
  const attempt = () => solverOf(solver, matrix).factor(matrix)(noise(matrix.rows));
  expect(attempt).toThrow(SolverFailure);
  expect(attempt).toThrow(message);
});

test("no bit of a solution depends on the number of threads", async () => {
  const team = new Team();
  await team.grow(3);
  const cube = byRows(17 ** 3, (row, add) => {
    add(row, 6);
    for (const step of [1, -1, 17, -17, 289, -289])
      if (row + step >= 0 && row + step < 17 ** 3) add(row + step, -1);
  });
  for (const [solver, matrix] of [
    ["multigrid", stencilMatrix(191, diffusion())],
    ["gmres", stencilMatrix(191, diffusion(1, 1))],
    ["cholesky", cube],
    ["lu", cube],
  ]) {
    const right = noise(matrix.rows);
    const [alone, together] = [1, 3].map((threads) => {
      const vector = right.slice();
      solverOf(solver, matrix, team.crew(threads)).factor(matrix)(vector);
      return vector;
    });
    expect(gap(alone, together)).toBe(0);
  }
});
