import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { loadSimulation, mpi, simulate } from "pdebook";
import { beforeAll, describe, expect, it } from "vitest";
import { hasMpi, runOnRanks } from "../../support/mpi";
import { gap } from "../../support/numerics";
import { scratchFolder } from "../../support/process";
import { observe, SPLIT_CASES } from "../../support/split-cases.js";

const folder = scratchFolder();
const isFull = Boolean(process.env.PDEBOOK_FULL);
const PRELUDE = `
  import { writeFileSync } from "node:fs";
  import { observe, SPLIT_CASES } from "${pathToFileURL("tests/support/split-cases.js")}";
  const { rank } = lib.mpi();
  const found = {};
  const refusal = async (work) => { try { await work(); } catch (error) { return error.message; } };
  const [mesh, model, options] = SPLIT_CASES.walls();`;

/** What a script leaves in `found` on each rank. */
async function foundBy(ranks, code) {
  const ended = await runOnRanks(ranks, folder, `${PRELUDE} ${code}; writeFileSync(rank + ".json", JSON.stringify(found));`); // prettier-ignore
  expect(ended, ended.stderr).toMatchObject({ code: 0 });
  return Array.from({ length: ranks }, (_, rank) =>
    JSON.parse(readFileSync(join(folder, `${rank}.json`), "utf8")),
  );
}

it("loads nothing of MPI outside mpirun", async () => {
  expect(mpi()).toEqual({ rank: 0, size: 1 });
  await simulate(...SPLIT_CASES.walls()).step();
  expect(process.report.getReport().sharedObjects.filter((path) => /koffi|libmpi/.test(path))).toEqual([]);
});

describe.runIf(hasMpi)("under mpirun", { timeout: 300_000 }, () => {
  describe.each(isFull ? [2, 4] : [2])("%i ranks", (ranks) => {
    let found;
    beforeAll(async () => {
      const code = `for (const [name, given] of Object.entries(SPLIT_CASES)) found[name] = await observe(lib.simulate(...given()))`;
      found = await foundBy(ranks, code);
    }, 300_000);

    it.each(Object.keys(SPLIT_CASES))("equal one process: %s", async (name) => {
      const single = await observe(simulate(...SPLIT_CASES[name]()));
      for (const { exact, close, memory } of found.map((all) => all[name])) {
        expect(gap(exact, single.exact)).toBe(0);
        expect(gap(close, single.close)).toBeLessThan(1e-13);
        // Small grids are mostly tables of a fixed size.
        if (single.memory > 1e6) expect(memory / single.memory).toBeLessThan(1 / ranks + 0.1);
      }
    });
  });

  it.runIf(isFull)("reopens a checkpoint on another number of ranks", async () => {
    const names = ["periodic nodes of order 6", "mask"];
    const onward = `
      for (const name of ${JSON.stringify(names)}) {
        const sim = await lib.loadSimulation(name);
        await sim.run({ until: sim.t + 0.005, checkpoint: { path: name, every: 0.002 } });
      }`;
    const singles = names.map((name) => simulate(...SPLIT_CASES[name]()));
    for (const [k, name] of names.entries()) await singles[k].save(join(folder, name));
    for (const ranks of [4, 3]) await foundBy(ranks, onward);
    for (const [k, name] of names.entries()) {
      for (let turn = 0; turn < 2; turn++) await singles[k].run({ until: singles[k].t + 0.005 });
      const loaded = await loadSimulation(join(folder, name));
      expect(loaded.t).toBe(0.01);
      expect(loaded.field("v").values).toEqual(singles[k].field("v").values);
    }
  });

  it.runIf(isFull)("reads arrays, sweeps a mask and writes files as one process does", async () => {
    const code = `
      const rows = Array.from({ length: 17 }, (_, j) => Array.from({ length: 9 }, (_, i) => 1 + i / (1 + j)));
      const sim = lib.simulate(mesh, model.with({ initial: { u: lib.fromArray(rows, ["y", "x"]) } }), options);
      const recording = await sim.run({ until: 0.004, every: 0.002 });
      const stem = "of-" + lib.mpi().size;
      for (const type of [".npy", ".pvd"]) await recording.save(stem + type, { fields: "u" });
      await sim.field("grad(u)").save(stem + ".csv");
      await lib.plot(sim.field("u")).save(stem + ".png");
      const [holes, porous] = SPLIT_CASES.mask();
      const swept = await lib.sweep(holes, porous, { seed: [1, 2, 3], until: 0.01, measure: "mean(u)" });
      found.means = swept.column("mean(u)")`;
    const [[single], split] = [await foundBy(1, code), await foundBy(2, code)];
    expect(split).toEqual([single, single]);
    for (const name of ["of-N.npy", "of-N.csv", "of-N.png", "of-N_frames/of-N_0002.vtu"]) {
      const [one, two] = ["1", "2"].map((size) => readFileSync(join(folder, name.replaceAll("N", size))));
      expect(one.equals(two), name).toBe(true);
    }
  });

  it("refuses alike on every rank, and goes on", async () => {
    const [first, second] = await foundBy(
      2,
      `const changed = (equations) => lib.pde({ equations, initial: { u: 1 } });
      const sim = lib.simulate(mesh, model, options);
      const before = sim.value("integral(u)");
      const attempts = {
        implicit: () => lib.simulate(mesh, model, { time: lib.imex({ dt: 0.1 }) }),
        part: () => lib.simulate(mesh, model, { time: lib.splitting([{ terms: "reaction" }, { time: lib.bdf() }], { dt: 1 }) }),
        elements: () => lib.simulate(mesh, model, { space: lib.finiteElement() }),
        constraint: () => lib.simulate(mesh, changed(["u_t = c", "laplace(c) = c - u"])),
        nonlocal: () => lib.simulate(mesh, changed("u_t = integral(u, x)")),
        stream: () => sim.run({ until: 1, stream: "frames" }),
        start: () => lib.simulate(mesh, model.with({ initial: { u: "sqrt(1.9 - y)" } })),
        set: () => sim.set({ u: "log(y - 0.1)" }),
        seed: () => lib.simulate(mesh, model, { seed: rank }),
        astray: () => sim.value(rank ? "min(u)" : "max(u)"),
        unstable: () => lib.simulate(mesh, model, { time: lib.rk4({ dt: 2 }) }).step(200),
        save: () => sim.save("no/such/folder"),
        whole: () => lib.simulate(mesh, model, { time: lib.imex({ dt: 0.01 }), split: false }).step(rank + 1),
      };
      for (const [name, attempt] of Object.entries(attempts)) found[name] = await refusal(attempt);
      found.change = sim.value("integral(u)") - before;
      await sim.step()`,
    );
    expect(second).toEqual(first);
    const { change, ...messages } = first;
    expect(change).toBe(0);
    expect(messages).toEqual(
      Object.fromEntries(
        Object.entries({
          implicit: /time scheme.*cannot be split over 2 ranks.*split: false/,
          part: /time scheme, BDF.*cannot be split/,
          elements: /space scheme.*cannot be split/,
          constraint: /"laplace\(c\) = c - u" has no time derivative/,
          nonlocal: /integral along an axis cannot be split/,
          stream: /streams cannot be split/,
          start: /initial\.u is NaN at x = .*, y = 1\.9/,
          set: /set\.u is NaN/,
          seed: /simulate\(\) with different arguments/,
          astray: /Rank 0 came to value\("max\(u\)"\), but rank 1 to value\("min\(u\)"\)/,
          unstable: /stability limit/,
          save: /Cannot write no\/such\/folder/,
        }).map(([name, pattern]) => [name, expect.stringMatching(pattern)]),
      ),
    );
  });

  it.runIf(isFull)("ends the job when a rank leaves before another has begun", async () => {
    const late = "await new Promise((resolve) => setTimeout(resolve, 2000))";
    const ended = await runOnRanks(
      2,
      folder,
      `${PRELUDE} if (rank === 0) { ${late}; lib.simulate(mesh, model); }`,
    );
    expect(ended).toMatchObject({
      timedOut: false,
      stderr: expect.stringMatching(/rank 1 to the end of the script/),
    });
  });

  it.runIf(isFull)("takes no process that a rank starts for a rank", async () => {
    const child = `import("${pathToFileURL("dist/lib/index.js")}").then(({ mpi }) => console.log(mpi().size))`;
    const code = `const { execFileSync } = await import("node:child_process");
      found.sizes = [lib.mpi().size, Number(/\\d/.exec(execFileSync(process.execPath, ["-e", '${child}'])))]`;
    expect(await foundBy(2, code)).toEqual([{ sizes: [2, 1] }, { sizes: [2, 1] }]);
  });

  it.each([
    ["throws", 'throw new Error("out of luck")', /out of luck/],
    ...(isFull
      ? [
          ["ends early", "process.exit(0)", /Rank 0 came to run\(\), but rank 1 to the end of the script/],
          [
            "throws during a run",
            'setTimeout(() => { throw new Error("late") }, 500)',
            /rank 1 of 2 has failed/,
          ],
          [
            "is killed during a run",
            'setTimeout(() => process.kill(process.pid, "SIGKILL"), 500)',
            /rank 1 .* signal 9/,
          ],
        ]
      : []),
  ])("ends the job with a message when a rank %s", async (_, failure, message) => {
    const code = `${PRELUDE} const sim = lib.simulate(mesh, model, options); if (rank === 1) ${failure}; await sim.step(1e12);`;
    const ended = await runOnRanks(2, folder, code);
    expect(ended).toMatchObject({ timedOut: false, stderr: expect.stringMatching(message) });
    expect(ended.code).not.toBe(0);
  });
});
