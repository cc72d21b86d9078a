// Times solve() from PDE text to the field, with the workers warm, and then the sparse solvers alone.
import { SparseSolver } from "#lib/algebra/solvers";
import { SparseBuilder } from "#lib/algebra/sparse";
import { grid, pde, solve } from "pdebook";
import { median, seconds } from "./timing.js";

const CASES = [
  ["values on all walls", { equations: "-laplace(u) = 1", boundary: { all: "u = 0" } }],
  ["a value on one wall", { equations: "-laplace(u) = x*y", boundary: { left: "u = 0" } }],
  ["a varying coefficient", { equations: "-div((1 + x*y)*grad(u)) = 1", boundary: { all: "u = 0" } }],
];

const secondsFor = (text, cells) =>
  seconds(() => solve(grid({ x: [0, 1], y: [0, 1] }, { cells }), pde(text)));

for (const [name, text] of CASES) {
  await secondsFor(text, 128);
  for (const cells of [256, 512, 1024])
    console.log(`Poisson, ${name}, ${cells}²: ${(await secondsFor(text, cells)).toFixed(2)} s`);
}

/** The stiffness of bilinear elements on a square of nodes, with rows of the identity on its walls. */
function bilinear(side) {
  const builder = new SparseBuilder(side * side);
  for (let row = 0; row < side * side; row++) {
    const isWall = [row % side, Math.floor(row / side)].some((i) => i === 0 || i === side - 1);
    builder.add(row, isWall ? 1 : 3);
    for (const dy of isWall ? [] : [-side, 0, side])
      for (const dx of [-1, 0, 1]) builder.add(row + dx + dy, -1 / 3);
    builder.endRow();
  }
  return builder.finish();
}

for (const [name, side] of [
  ["cholesky", 200],
  ["lu", 200],
  ["multigrid", 513],
]) {
  const matrix = bilinear(side);
  const solver = new SparseSolver({ solver: name, tolerance: 1e-10 }, new Int32Array(), new Float64Array());
  const [factors, solves] = [[], []];
  for (let round = 0; round < 7; round++) {
    const right = new Float64Array(matrix.rows).fill(1);
    let solveWith;
    factors.push(await seconds(() => (solveWith = solver.factor(matrix))));
    solves.push(await seconds(() => solveWith(right)));
  }
  const [first, again, each] = [factors[0], median(factors), median(solves)].map((time) =>
    (1000 * time).toFixed(0),
  );
  console.log(
    `${name}, ${matrix.rows} unknowns: ${first} ms to set up, ${again} ms with new values, ${each} ms a solve`,
  );
}
