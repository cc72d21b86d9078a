import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { loadRecording, loadSimulation, rk4 } from "pdebook";
import { expect, it } from "vitest";
import { heat } from "../../support/numerics";
import { runProgram, scratchFolder } from "../../support/process";

const folder = scratchFolder();
const at = (name) => join(folder, name);
const start = () =>
  heat({ equations: "dt(u) = k*laplace(u)", parameters: { k: 1 } }, { time: rk4({ dt: 5e-4 }) });
const asked = { every: 0.002, record: ["u", "k*u_x", "max(u)"], monitor: { energy: "integral(u^2)" } };
const contentsOf = (recording) => ({
  frames: recording.names.map((name) => recording.frames(name).map(({ t, values }) => ({ t, values }))),
  tables: [recording.history, recording.monitors].map((table) =>
    table.columns.map((name) => table.column(name)),
  ),
  ending: recording.ending,
});

it("holds what a recording in memory does", async () => {
  const expected = contentsOf(await start().run({ until: 0.01, ...asked }));
  expect(expected.frames[1]).toHaveLength(6);
  expect(contentsOf(await start().run({ until: 0.01, ...asked, stream: at("a.frames") }))).toEqual(expected);
  expect(contentsOf(await loadRecording(at("a.frames")))).toEqual(expected);
});

it("goes on in the same file after a checkpoint is loaded, and drops what came after that", async () => {
  const [sim, stream] = [start(), at("b.frames")];
  await sim.run({ until: 0.004, ...asked, stream, checkpoint: at("b.pdebook") });
  await sim.run({ until: 0.008, ...asked, stream });
  const resumed = await (await loadSimulation(at("b.pdebook"))).run({ until: 0.01, ...asked, stream });
  const whole = await start().run({ until: 0.01, ...asked });
  expect(resumed.times).toEqual(whole.times);
  expect(resumed.monitors.length).toBe(whole.monitors.length);
  expect(resumed.field("u").error(whole.field("u"), "max")).toBeLessThan(1e-14);
});

it("shows each snapshot with the parameters of its time", async () => {
  const [sim, stream] = [start(), at("c.frames")];
  await sim.run({ until: 0.002, record: "k + 0*u + x", stream });
  sim.set({ k: 0.25 });
  const recording = await sim.run({ until: 0.004, record: "k + 0*u + x", stream });
  expect(recording.frames("k + 0*u + x").map((frame) => frame.at(0))).toEqual([1, 1, 0.25]);
});

it("opens the whole part of a file that was cut off, and refuses damage", async () => {
  await start().run({ until: 0.01, ...asked, stream: at("d.frames") });
  const bytes = readFileSync(at("d.frames"));
  writeFileSync(at("d.frames"), bytes.subarray(0, -200));
  expect(await loadRecording(at("d.frames"))).toMatchObject({
    times: [0, 0.002, 0.004, 0.006, 0.008],
    ending: "aborted",
  });
  bytes[bytes.length - 200] ^= 1;
  writeFileSync(at("d.frames"), bytes);
  const damaged = await loadRecording(at("d.frames"));
  expect(() => damaged.field("u").values).toThrow(/d\.frames is damaged/);
});

it("says so when its file has been replaced, or is of the other kind", async () => {
  const recording = await start().run({ until: 0.01, stream: at("e.frames") });
  await heat().run({ until: 0.02, stream: at("e.frames"), checkpoint: at("e.pdebook") });
  expect(() => recording.field("u").values).toThrow(/written over/);
  await expect(loadSimulation(at("e.frames"))).rejects.toThrow(/loadRecording/);
  await expect(loadRecording(at("e.pdebook"))).rejects.toThrow(/loadSimulation/);
});

it("opens a file of version 1", async () => {
  copyFileSync("tests/fixtures/version-1/heat.frames", at("f.frames"));
  const recording = await loadRecording(at("f.frames"));
  expect(recording.times).toEqual([0, 0.005, 0.01]);
  expect(recording.field("u").error("exp(-pi^2*t)*cos(pi*x)", "max")).toBeLessThan(2e-4);
  expect(recording.monitors.column("energy")).toHaveLength(21);
});

it.runIf(process.env.PDEBOOK_FULL)("takes no more memory for a recording six times as long", async () => {
  const script = `import * as lib from "${pathToFileURL("dist/lib/index.js")}";
    const model = lib.pde({ equations: "dt(u) = 1", initial: { u: "x" } });
    const peaks = [];
    for (const until of [100, 600]) {
      const sim = lib.simulate(lib.grid({ x: [0, 1], y: [0, 1] }, { cells: 362 }), model, { time: lib.rk4({ dt: 1 }) });
      const recording = await sim.run({ until, every: 1, stream: "long.frames" });
      for (const frame of recording.frames("u")) if (Math.abs(frame.at(0.5, 0.5) - 0.5 - frame.t) > 1e-9) process.exit(1);
      peaks.push(process.resourceUsage().maxRSS / 1024);
    }
    console.log(peaks[1] - peaks[0]);`;
  const { code, stdout } = await runProgram(process.execPath, ["--input-type=module", "-e", script], {
    cwd: folder,
  });
  expect(code).toBe(0);
  // The 500 further frames take 500 MB.
  expect(Number(stdout)).toBeLessThan(150);
});
