import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { afterEach, describe, expect, it, vi } from "vitest";
import { setHost } from "#lib/common/host";
import * as lib from "#lib/index";
import { Runner } from "#lib/study/sweep/runner";
import { hasMpi, runOnRanks } from "../../../support/mpi";
import { runProgram, scratchFolder } from "../../../support/process";
import { casesIn, catchWarnings, fading, recordsOf, rod } from "./support";

const { disk, finiteDifference, forwardEuler, grid, pde, rk4, simulate, sweep, triangulate } = lib;
const isFull = Boolean(process.env.PDEBOOK_FULL);
const scratch = scratchFolder();
catchWarnings();
afterEach(() => setHost(undefined));

/** The sweep of the fixture, which holds its cases 2 and 0. */
const FIXTURE = "tests/lib/study/sweep/version-1.sweep";
const usual = { parameters: { k: [1, 2, 3] }, until: 0.5, time: rk4({ dt: 0.05 }), threads: 1 };

let files = 0;
function copyOfFixture(change = (bytes) => bytes) {
  const path = join(scratch, `${++files}.sweep`);
  writeFileSync(path, change(readFileSync(FIXTURE)));
  return path;
}

/** Does a sweep, and says which cases it ran. */
async function watched(...given) {
  const run = vi.spyOn(Runner.prototype, "run");
  const runs = await sweep(...given);
  const ran = run.mock.calls.map(([index]) => index);
  run.mockRestore();
  return { runs, ran };
}

describe("a file", () => {
  it("of version 1 opens, and only the missing case runs", async () => {
    const checkpoint = copyOfFixture();
    const { runs, ran } = await watched(rod, fading, { ...usual, checkpoint, threads: 2 });
    expect([ran, casesIn(checkpoint)]).toEqual([[1], [2, 0, 1]]);
    for (const [row, { k, "mean(u)": mean }] of runs.rows.entries()) {
      expect(mean).toBeCloseTo(Math.exp(-k / 2), 4);
      expect(runs.field("u", row).mean()).toBeCloseTo(mean, 14);
    }
    const again = await watched(rod, fading.with({ parameters: { k: 7 } }), { ...usual, checkpoint });
    expect([again.ran, again.runs.rows]).toEqual([[], runs.rows]);
  });

  it("loses only its last case if that is torn anywhere", async () => {
    const { start, end } = recordsOf(FIXTURE)[2].place;
    for (const length of [start + 3, start + 20, start + 100, end - 1]) {
      const checkpoint = copyOfFixture((bytes) => bytes.subarray(0, length));
      const { ran } = await watched(rod, fading, { ...usual, checkpoint });
      expect([ran, casesIn(checkpoint)]).toEqual([
        [0, 1],
        [2, 0, 1],
      ]);
    }
  });

  async function expectRefusal(checkpoint, message, [mesh, model, options] = [rod, fading, {}]) {
    const before = readFileSync(checkpoint);
    const error = await sweep(mesh, model, { ...usual, ...options, checkpoint }).catch((thrown) => thrown);
    expect([error.name, error.message.startsWith(checkpoint)]).toEqual(["InputError", true]);
    expect(error.message).toMatch(message);
    expect(readFileSync(checkpoint)).toEqual(before);
  }

  it.each([
    ["mesh", grid({ x: [0, 3] }, { cells: 8 }), fading, {}],
    ["model", rod, fading.with({ boundary: { left: "u = 0" } }), {}],
    ["fixed parameters", rod, fading.with({ parameters: { D: 1.1 } }), {}],
    ["cases", rod, fading, { parameters: { k: [1, 3, 2] } }],
    ["cases", rod, fading, { seed: 1 }],
    ["schemes", rod, fading, { time: rk4({ dt: 0.025 }) }],
    ["schemes", rod, fading, { space: finiteDifference() }],
    ["end and measure", rod, fading, { until: 1, measure: "max(u)" }],
    ["keepFields", rod, fading, { keepFields: false }],
  ])("is refused if the sweep differs in its %s", (part, ...given) =>
    expectRefusal(copyOfFixture(), `belongs to a different sweep, which differs in its ${part}.`, given),
  );

  it("is refused if a function gives other values", async () => {
    const checkpoint = join(scratch, "functions.sweep");
    const modelOf = (a, b) => fading.with({ initial: { u: (x) => a * x }, parameters: { D: () => b } });
    await sweep(rod, modelOf(1, 1), { ...usual, checkpoint });
    expect((await watched(rod, modelOf(1, 1), { ...usual, checkpoint })).ran).toEqual([]);
    await expectRefusal(checkpoint, "its initial data.", [rod, modelOf(2, 1), {}]);
    await expectRefusal(checkpoint, "its fixed parameters.", [rod, modelOf(1, 0.5), {}]);
  });

  it("is refused if it is damaged, newer or something else", async () => {
    const [head, first, last] = recordsOf(FIXTURE).map(({ place }) => place);
    const flipped = (at) => copyOfFixture((bytes) => bytes.fill(bytes[at] ^ 2, at, at + 1));
    for (const at of [50, first.start, first.start + 14, first.end - 40, last.end - 40, last.end - 1])
      await expectRefusal(flipped(at), "is damaged");
    await expectRefusal(flipped(8), "version 3, which is newer");
    await expectRefusal(
      copyOfFixture((bytes) => bytes.subarray(0, head.end - 1)),
      "is truncated",
    );
    await expectRefusal(
      copyOfFixture(() => "my notes"),
      "not a pdebook file",
    );
    await simulate(rod, fading).save(join(scratch, "one.pdebook"));
    await expectRefusal(join(scratch, "one.pdebook"), "not a sweep");
  });

  it("keeps failed cases, but is not left behind if all have failed", async () => {
    const options = { ...usual, until: 20, checkpoint: join(scratch, "failures.sweep") };
    await expect(sweep(rod, fading, { ...options, parameters: { D: [50, 60] } })).rejects.toThrow(
      "Every case",
    );
    const mixed = { ...options, parameters: { D: [50, 1] } };
    const { rows } = await sweep(rod, fading, mixed);
    expect(await watched(rod, fading, mixed)).toMatchObject({ ran: [], runs: { rows } });
  });

  const spot = pde({
    equations: "u_t + u_x = D*laplace(u)",
    parameters: { D: 1 },
    initial: { u: "exp(-9*x^2)" },
  });
  const adaptive = lib.characteristics({ tolerance: 0.1, adapt: { tolerance: 0.05 } });
  it.runIf(isFull).each([
    ["a masked grid", () => grid({ x: [-1, 1], y: [-1, 1] }, { cells: 12, mask: "1 - x^2 - y^2" }), {}],
    [
      "triangles",
      () => triangulate(disk([0, 0], 1), { size: 0.4 }),
      { space: lib.finiteElement({ degree: 2 }) },
    ],
    ["a mesh that adapts", () => triangulate(disk([0, 0], 1), { size: 0.5 }), { time: adaptive }],
    ["a point cloud", () => lib.pointCloud(disk([0, 0], 1), { spacing: 0.2 }), {}],
    ["a network", () => lib.network({ edges: [["a", "b"], ["b", "c"]] }, { cells: 8 }), {}], // prettier-ignore
    ["a spectral grid", () => grid({ x: [-2, 2] }, { cells: 16, periodic: true }), { space: lib.spectral() }],
  ])("gives back the fields of single runs on %s", async (name, meshOf, schemes) => {
    const options = {
      ...schemes,
      parameters: { D: [0.1, 0.2] },
      until: 0.1,
      checkpoint: join(scratch, name),
    };
    const mesh = meshOf();
    await lib.plot(await sweep(mesh, spot, { ...options, threads: 1 })).toVegaLite();
    const sim = simulate(mesh, spot.with({ parameters: { D: 0.2 } }), schemes);
    await sim.run({ until: 0.1 });
    for (const again of [mesh, meshOf()]) {
      const { runs, ran } = await watched(again, spot, options);
      expect([ran, runs.field("u*D", 1).values]).toEqual([[], sim.field("u*D").values]);
    }
  });
});

it("goes on after an interrupt with no file, and shows its progress", async () => {
  const controller = new AbortController();
  const shown = [];
  const showProgress = (progress) => {
    shown.push(progress?.text);
    if (progress?.text.includes("2 of 3")) controller.abort();
  };
  setHost({ signal: controller.signal, showProgress });
  // The last case never meets its stop rule, and so lasts until the interrupt.
  const options = {
    parameters: { k: [1, 2, 0] },
    stopWhen: "mean(u) < 0.5",
    time: forwardEuler({ dt: 0.01 }),
  };
  await expect(sweep(rod, fading, { ...options, threads: 1 })).rejects.toMatchObject({
    name: "Interrupted",
    message: expect.stringContaining("2 of 3 cases are done"),
  });
  expect(shown.slice(-2)).toEqual([expect.stringMatching(/^66%, 2 of 3 cases/), undefined]);

  setHost({ signal: new AbortController().signal, showProgress() {} });
  const run = vi.spyOn(Runner.prototype, "run");
  run.mockImplementation(async (index) => ({ index, ending: "until", t: 9, values: [1] }));
  const checkpoint = join(scratch, "late.sweep");
  const runs = await sweep(rod, fading.with({}), { ...options, checkpoint });
  expect([run.mock.calls.map(([index]) => index), casesIn(checkpoint)]).toEqual([[2], [0, 1, 2]]);
  expect(runs.column("t")).toEqual([expect.closeTo(0.69, 9), expect.closeTo(0.35, 9), 9]);
});

describe.runIf(isFull)("another process", () => {
  const COUNT = 12;
  /** Sweeps, and prints a digest of the table and the fields. Two of its cases blow up or fail. */
  const script = (more = "") => `
    const model = lib.pde({ equations: "u_t = u_xx + a*u^2", parameters: { a: 1, b: 1 }, initial: { u: "(1 + random())/b" } });
    const parameters = Array.from({ length: ${COUNT} }, (_, k) => ({ a: k === 5 ? 9 : -k, b: k === 7 ? 0 : 1, seed: k }));
    const options = { parameters, until: 0.5, threads: 1, progress: false, ${more} };
    const runs = await lib.sweep(lib.grid({ x: [0, 1] }, { cells: 16 }), model, options);
    const text = JSON.stringify([runs.rows, [0, 1, 2, 11].map((row) => [...runs.field("u", row).values])]);
    console.log(runs.length, (await import("node:crypto")).createHash("md5").update(text).digest("hex"));`;
  const whole = (more) => `import * as lib from "${pathToFileURL("dist/lib/index.js")}";${script(more)}`;
  let reference;
  const expected = async () => (reference ??= (await runOnRanks(0, scratch, script())).stdout);
  const everyCase = Array.from({ length: COUNT }, (_, k) => k);
  const sorted = (path) => casesIn(path).sort((a, b) => a - b);

  it("that is killed leaves the cases that it has done", async () => {
    const [path, options] = [join(scratch, "killed.sweep"), 'checkpoint: "killed.sweep"'];
    // It stands still after its third case, so that the kill cannot come too late.
    const stall = `const { Journal } = await import("${pathToFileURL("dist/lib/study/sweep/journal.js")}");
      const { add } = Journal.prototype;
      Journal.prototype.add = function (result) {
        add.call(this, result);
        if (result.index === 2) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100_000);
      };`;
    const child = spawn(process.execPath, ["--input-type=module", "-e", stall + whole(options)], {
      cwd: scratch,
    });
    const ended = once(child, "exit");
    while (child.exitCode === null && !(existsSync(path) && casesIn(path).length === 3)) await sleep(50);
    child.kill("SIGKILL");
    await ended;
    expect(casesIn(path)).toEqual([0, 1, 2]);
    const { stdout } = await runOnRanks(0, scratch, script(`${options}, threads: 2`));
    expect([stdout, sorted(path)]).toEqual([await expected(), everyCase]);
    expect(stdout).toMatch(/^12 \w{32}\n$/);
  });

  it.runIf(process.platform === "linux")("goes on if the disk fills up", async () => {
    const node = [process.execPath, "--input-type=module", "-e", whole('checkpoint: "full.sweep"')];
    const limited = await runProgram("sh", ["-c", 'ulimit -f 6; exec "$@"', "sh", ...node], { cwd: scratch });
    expect([limited.stdout, limited.stderr.match(/Cannot write .*full.sweep/g).length]).toEqual([
      await expected(),
      1,
    ]);
    expect(casesIn(join(scratch, "full.sweep")).length).toBeLessThan(COUNT);
    expect((await runOnRanks(0, scratch, script('checkpoint: "full.sweep"'))).stdout).toBe(await expected());
  });

  /** Each rank says how many cases it has run. */
  const COUNTING = `const { Runner } = await import("${pathToFileURL("dist/lib/study/sweep/runner.js")}");
    const { run } = Runner.prototype;
    Runner.prototype.run = function (...given) { console.error("rank", process.pid, "runs"); return run.apply(this, given); };`;

  async function expectSpread(ranks, file, cases) {
    const { code, stdout, stderr } = await runOnRanks(
      ranks,
      scratch,
      COUNTING + script(`checkpoint: "${file}"`),
    );
    expect([code, stdout], stderr).toEqual([0, (await expected()).repeat(ranks)]);
    const runs = stderr.match(/rank \d+ runs/g);
    expect([runs.length, new Set(runs).size, stderr.match(/2 of 12 cases/g).length]).toEqual([
      cases,
      ranks,
      1,
    ]);
    expect(sorted(join(scratch, file))).toEqual(everyCase);
  }

  it.skipIf(!hasMpi)("on 2 ranks shares the cases, and gives each the whole table", () =>
    expectSpread(2, "two.sweep", COUNT),
  );

  it.skipIf(!hasMpi)("goes on with 4 ranks from a torn file of 2, and then alone", async () => {
    const [from, to] = ["two.sweep", "four.sweep"].map((name) => join(scratch, name));
    if (!existsSync(from)) await expectSpread(2, "two.sweep", COUNT);
    writeFileSync(to, readFileSync(from).subarray(0, recordsOf(from)[5].place.end + 50));
    await expectSpread(4, "four.sweep", COUNT - 5);
    const { stdout, stderr } = await runOnRanks(0, scratch, COUNTING + script('checkpoint: "four.sweep"'));
    expect([stdout, stderr.includes("runs")]).toEqual([await expected(), false]);
  });

  it.skipIf(!hasMpi)("is refused on every rank, which can then go on together", async () => {
    copyFileSync(FIXTURE, join(scratch, "other.sweep"));
    const attempt = (more) => `try { ${script(more)} } catch (error) { console.log(error.message); }`;
    const both = `await Promise.all([0, 1].map(async () => { ${script()} }));`;
    const code = attempt('checkpoint: "other.sweep"') + attempt("until: process.pid") + both;
    const { stdout, stderr, code: exit } = await runOnRanks(2, scratch, code);
    const counts = ["belongs to a different sweep", "with different arguments", await expected()].map(
      (text) => stdout.split(text).length - 1,
    );
    expect([exit, counts], stderr).toEqual([0, [2, 2, 4]]);
  });
});
