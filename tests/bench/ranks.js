// Times one process beside two ranks, each with one thread, and checks that they agree.
import { execFileSync, spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { forwardEuler, grid, mpi, pde, rk4, simulate, tabulate } from "pdebook";
import { median, seconds } from "./timing.js";

const CELLS = 2048;
const ROUNDS = 9;
const CASES = {
  "forward Euler": [forwardEuler({ dt: 1 }), 256],
  RK4: [rk4({ dt: 1 }), 32],
};

/** What each process does. */
async function timeCases() {
  const mesh = grid({ x: [0, CELLS], y: [0, CELLS] }, { cells: CELLS, periodic: true });
  const model = pde({
    equations: [
      "dt(u) = 0.16*laplace(u) - u*v^2 + 0.035*(1 - u)",
      "dt(v) = 0.08*laplace(v) + u*v^2 - 0.095*v",
    ],
    initial: { u: "1 - 0.5*random()", v: "0.25*random()" },
  });
  const found = [];
  for (const [time, steps] of Object.values(CASES)) {
    const sim = simulate(mesh, model, { time, threads: 1 });
    await sim.step(16);
    const step = (await seconds(() => sim.step(steps))) / steps;
    found.push({ step, memory: sim.memory, total: sim.value("integral(v)") });
  }
  if (mpi().rank === 0) console.log(JSON.stringify(found));
}

function compare() {
  const script = [fileURLToPath(import.meta.url), "--time"];
  const launch = (program, args) =>
    JSON.parse(execFileSync(program, args, { stdio: ["ignore", "pipe", "ignore"] }));
  const local = ["--allow-run-as-root", "--mca", "pml", "ob1", "--mca", "btl", "self,vader"];
  const rounds = Array.from({ length: ROUNDS }, () => [
    launch(process.execPath, script),
    launch("mpirun", [...local, "-n", "2", process.execPath, ...script]),
  ]);
  const rows = Object.keys(CASES).map((scheme, k) => {
    const pairs = rounds.map(([one, two]) => [one[k], two[k]]);
    if (pairs.some(([one, two]) => one.total !== two.total))
      throw new Error(`The results of ${scheme} differ.`);
    return {
      scheme,
      "1 process, ms": 1e3 * median(pairs.map(([one]) => one.step)),
      "2 ranks, ms": 1e3 * median(pairs.map(([, two]) => two.step)),
      efficiency: median(pairs.map(([one, two]) => one.step / (2 * two.step))),
      "memory of a rank / of one process": pairs[0][1].memory / pairs[0][0].memory,
    };
  });
  console.log(tabulate(rows, { title: `A step of Gray-Scott ${CELLS}², median of ${ROUNDS}`, digits: 3 }));
}

if (process.argv.includes("--time")) await timeCases();
else if (spawnSync("mpirun", ["--version"]).status === 0) compare();
else console.log("Skipping the ranks: mpirun is not installed.");
