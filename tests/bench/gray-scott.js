// Times pdebook beside a plain C loop, alternating between them, and checks that they agree.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { forwardEuler, grid, pde, simulate, tabulate } from "pdebook";
import { median, seconds } from "./timing.js";

const CELLS = 512;
// The pattern magnifies differences in rounding about thirtyfold every thousand steps, so runs are kept short.
const STEPS = 2000;
const ROUNDS = 9;

const folder = mkdtempSync(join(tmpdir(), "pdebook-bench-"));
process.on("exit", () => rmSync(folder, { recursive: true }));
const program = join(folder, "gray-scott");
const source = fileURLToPath(new URL("gray-scott.c", import.meta.url));
execFileSync("gcc", ["-O3", "-march=native", "-fopenmp", source, "-o", program]);

const mesh = grid({ x: [0, CELLS], y: [0, CELLS] }, { cells: CELLS, periodic: true });
const model = pde({
  equations: ["dt(u) = Du*laplace(u) - u*v^2 + F*(1 - u)", "dt(v) = Dv*laplace(v) + u*v^2 - (F + k)*v"],
  parameters: { Du: 0.16, Dv: 0.08, F: 0.035, k: 0.06 },
  definitions: { spots: "(sin(pi*x/64)*sin(pi*y/128))^8" },
  initial: { u: "1 - 0.5*spots", v: "0.01 + 0.25*spots" },
});
const start = (threads) => simulate(mesh, model, { time: forwardEuler({ dt: 1 }), threads });
const stateOf = (sim) => Float64Array.from([...sim.field("u").values, ...sim.field("v").values]);

/** Both run the same steps from the same start; returns their speeds in million cell updates a second. */
async function race(threads) {
  const sim = start(threads);
  await sim.step(64);
  const file = join(folder, "state");
  writeFileSync(file, stateOf(sim));
  const ours = await seconds(() => sim.step(STEPS));
  const env = { ...process.env, OMP_NUM_THREADS: String(threads) };
  const theirs = Number(execFileSync(program, [CELLS, STEPS, file].map(String), { env }));
  const expected = new Float64Array(new Uint8Array(readFileSync(file)).buffer);
  const gap = stateOf(sim).reduce((most, value, k) => Math.max(most, Math.abs(value - expected[k])), 0);
  if (!(gap < 1e-9)) throw new Error(`pdebook and C differ by ${gap}.`);
  return { ours: (CELLS ** 2 * STEPS) / ours / 1e6, theirs: (CELLS ** 2 * STEPS) / theirs / 1e6, gap };
}

const cold = await seconds(() => start(2).step());
const warm = await seconds(() => start(2).step());
const races = { 1: [], 2: [] };
for (let round = 0; round < ROUNDS; round++)
  for (const threads of [1, 2]) races[threads].push(await race(threads));

const rows = [1, 2].map((threads) => ({
  threads,
  pdebook: median(races[threads].map(({ ours }) => ours)),
  C: median(races[threads].map(({ theirs }) => theirs)),
  "pdebook / C": median(races[threads].map(({ ours, theirs }) => ours / theirs)),
  "largest difference": Math.max(...races[threads].map(({ gap }) => gap)),
}));
console.log(`${cpus()[0].model}, ${cpus().length} cores, Node ${process.version}\n`);
const title = `Gray-Scott ${CELLS}², forward Euler, million cell updates a second, median of ${ROUNDS}`;
console.log(tabulate(rows, { title, digits: 3 }));
console.log(`\n2 threads over 1: ${(rows[1].pdebook / rows[0].pdebook).toFixed(2)}`);
console.log(
  `simulate() to the first step: ${cold.toFixed(3)} s cold, ${warm.toFixed(3)} s with the workers warm`,
);
