// Times diffusion on masked grids beside the whole grid, by CPU time, alternating between them.
import { finiteVolume, forwardEuler, grid, pde, simulate, tabulate } from "pdebook";
import { median } from "./timing.js";

const CELLS = 256;
const STEPS = 64;
const ROUNDS = 5;
const GYROID = "sin(4*pi*x)*cos(4*pi*y) + sin(4*pi*y)*cos(4*pi*z) + sin(4*pi*z)*cos(4*pi*x) - 1.01";
const CASES = [
  { name: "whole grid" },
  { name: "ball", mask: "0.356 - hypot(x - 0.5, y - 0.5, z - 0.5)" },
  { name: "gyroid", mask: GYROID },
  { name: "gyroid, single precision", mask: GYROID, precision: "single" },
  { name: "gyroid, reactive wall", mask: GYROID, boundary: { wall: "flux(u) = 2*u" } },
];

async function cpuSeconds(work) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

const runs = [];
for (const { name, mask, precision, boundary } of CASES) {
  const run = { name, times: [] };
  run.setUp = await cpuSeconds(() => {
    const mesh = grid({ x: [0, 1], y: [0, 1], z: [0, 1] }, { cells: CELLS, mask });
    const model = pde({ equations: "dt(u) = laplace(u)", initial: { u: "x*y + z" }, boundary });
    const time = forwardEuler({ dt: 1 / (8 * CELLS ** 2) });
    run.sim = simulate(mesh, model, { space: finiteVolume({ precision }), time, threads: 1 });
    return run.sim.step(8);
  });
  runs.push(run);
}
for (let round = 0; round < ROUNDS; round++)
  for (const { sim, times } of runs) times.push(await cpuSeconds(() => sim.step(STEPS)));

const [whole] = runs;
const rows = runs.map(({ name, sim, setUp, times }) => ({
  case: name,
  stored: sim.mesh.occupancy.stored,
  "set-up, s": setUp,
  "step, ms": (1000 * median(times)) / STEPS,
  "time / whole": median(times.map((time, round) => time / whole.times[round])),
  MB: sim.memory / 1e6,
  "memory / whole": sim.memory / whole.sim.memory,
}));
console.log(tabulate(rows, { title: `Diffusion on ${CELLS}³ cells, median of ${ROUNDS}`, digits: 3 }));
