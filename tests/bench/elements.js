// Times linear elements from mesh to solution, beside FreeFem++ if that is installed, and checks that they agree.
import { execFileSync, spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { grid, pde, solve, tabulate, triangulate } from "pdebook";
import { median, seconds } from "./timing.js";

const CELLS = 512;
const ROUNDS = 5;
const script = fileURLToPath(new URL("poisson.edp", import.meta.url));
const hasFreeFem = !spawnSync("FreeFem++-nw", ["-h"]).error;

async function ours(cells) {
  let integral;
  const time = await seconds(async () => {
    const mesh = triangulate(grid({ x: [0, 1], y: [0, 1] }, { cells }));
    const model = pde({ equations: "-laplace(u) = exp(x*y)", boundary: { all: "u = 0" } });
    integral = (await solve(mesh, model)).value("integral(u)");
  });
  return { time, integral };
}

/** The script times itself, so that starting the program does not count. */
function theirs(solver) {
  const text = execFileSync("FreeFem++-nw", [script, "-v", "0", solver, String(CELLS)], {
    encoding: "utf8",
  });
  const [time, integral] = text.trim().split(/\s+/).map(Number);
  return { time, integral };
}

const cold = await ours(CELLS);
const runs = { pdebook: [], ...(hasFreeFem && { UMFPACK: [], CHOLMOD: [] }) };
for (let round = 0; round < ROUNDS; round++) {
  for (const [name, list] of Object.entries(runs)) {
    const { time, integral } = name === "pdebook" ? await ours(CELLS) : theirs(name);
    if (!(Math.abs(integral / cold.integral - 1) < 1e-8))
      throw new Error(`${name} gives ${integral}, not ${cold.integral}.`);
    list.push(time);
  }
}
const rows = Object.entries(runs).map(([name, times]) => ({
  program: name === "pdebook" ? name : `FreeFem++, ${name}`,
  seconds: median(times),
  "times pdebook's": median(times.map((time, round) => time / runs.pdebook[round])),
}));
console.log(
  tabulate(rows, { title: `P1 Poisson, ${(CELLS + 1) ** 2} unknowns, median of ${ROUNDS}`, digits: 3 }),
);
console.log(`The first solve of the process, with the workers cold: ${cold.time.toFixed(2)} s`);
if (!hasFreeFem) console.log("FreeFem++ is not installed, so there is nothing to compare with.");
