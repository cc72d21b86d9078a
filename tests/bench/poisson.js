// Times solve() from PDE text to the field, with the workers warm.
import { grid, pde, solve } from "pdebook";
import { seconds } from "./timing.js";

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
