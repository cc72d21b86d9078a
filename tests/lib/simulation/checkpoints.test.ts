import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { adaptiveRk, bdf, grid, loadSimulation, pde, rk4, simulate } from "pdebook";
import { describe, expect, it, vi } from "vitest";
import { gap, heat, seeded } from "../../support/numerics";
import { runProgram, scratchFolder } from "../../support/process";
import { SAVED_CASES, standing, started } from "../../support/saved-cases.js";

const folder = scratchFolder();
const at = (name) => join(folder, name);
const IMPORT = `import * as lib from "${pathToFileURL("dist/lib/index.js")}";`;

describe("resuming", () => {
  it.each(SAVED_CASES.filter(({ isFixture }) => isFixture || process.env.PDEBOOK_FULL))(
    "is exact to the bit: $name",
    async (saved) => {
      const [sim, undisturbed] = [await started(saved), await started(saved)];
      await sim.save(at("case.pdebook"));
      const loaded = await loadSimulation(at("case.pdebook"));
      expect(standing(loaded)).toEqual(standing(sim));
      const before = standing(sim);
      for (const one of [sim, undisturbed, loaded]) await one.step(14);
      expect(standing(sim).values).not.toEqual(before.values);
      expect(standing(sim)).toEqual(standing(undisturbed));
      expect(standing(loaded)).toEqual(standing(undisturbed));
    },
  );

  it.each([
    ["the default", undefined],
    ["adaptiveRk", adaptiveRk()],
    ["bdf", bdf()],
  ])("keeps the tolerance under %s", async (_, time) => {
    const sim = heat({ equations: "dt(u) = laplace(u) + sin(20*t)" }, { time, tolerance: 1e-8 });
    await sim.run({ until: 0.1 });
    await sim.save(at("adaptive.pdebook"));
    const loaded = await loadSimulation(at("adaptive.pdebook"));
    for (const one of [sim, loaded]) await one.run({ until: 0.3 });
    expect(gap(sim.field("u").values, loaded.field("u").values)).toBeLessThan(1e-7);
  });

  it("keeps what set() changed, and draws the same noise afterwards", async () => {
    const sim = heat(
      { equations: "dt(u) = k*laplace(u)", parameters: { k: 1 } },
      { time: rk4({ dt: 1e-4 }) },
    );
    sim.set({ k: 0.5, u: "u + random()" });
    await sim.save(at("set.pdebook"));
    const loaded = await loadSimulation(at("set.pdebook"));
    for (const one of [sim, loaded]) {
      one.set({ u: "u + random()" });
      await one.step(3);
    }
    expect(loaded.value("k")).toBe(0.5);
    expect(standing(loaded)).toEqual(standing(sim));
  });

  it("takes a field of several parts, and another number of threads", async () => {
    const sim = heat({ initial: { u: "random()" } }, { time: rk4({ dt: 1e-8 }), threads: 1 }, grid({ x: [0, 1], y: [0, 1] }, { cells: 1030 })); // prettier-ignore
    await sim.save(at("large.pdebook"));
    const loaded = await loadSimulation(at("large.pdebook"), { threads: 2 });
    for (const one of [sim, loaded]) await one.step();
    expect(gap(loaded.field("u").values, sim.field("u").values)).toBe(0);
  });
});

describe("files of version 1", () => {
  const fixtures = "tests/fixtures/version-1";
  const expected = JSON.parse(readFileSync(join(fixtures, "expected.json"), "utf8"));

  it.each(Object.keys(expected))("opens %s and goes on", async (name) => {
    const sim = await loadSimulation(join(fixtures, name));
    const sums = () => [sim.t, ...standing(sim).values.map((all) => all.reduce((sum, u, k) => sum + u * Math.cos(k), 0))]; // prettier-ignore
    expect(gap(sums(), expected[name].saved)).toBeLessThan(1e-10);
    await sim.step(14);
    expect(gap(sums(), expected[name].later)).toBeLessThan(1e-7);
  });
});

describe("a file that cannot be used", () => {
  const bytesOf = async () => {
    await heat().save(at("good.pdebook"));
    return readFileSync(at("good.pdebook"));
  };
  const refusal = (bytes) => {
    writeFileSync(at("bad.pdebook"), bytes);
    return loadSimulation(at("bad.pdebook")).then(
      () => "it loaded",
      (error) => `${error.name}: ${error.message}`,
    );
  };
  /** The file with another first record, under a checksum that fits. */
  const forged = (bytes, change) => {
    const end = 24 + bytes.readUInt32LE(12);
    const json = Buffer.from(change(bytes.toString("utf8", 24, end)));
    const body = Buffer.concat([bytes.subarray(0, 24), json, Buffer.alloc(-json.length & 7, 32)]);
    body.writeUInt32LE(body.length - 24, 12);
    return Buffer.concat([body, createHash("sha256").update(body).digest(), bytes.subarray(end + 32)]);
  };

  it("is refused wherever it is cut off", async () => {
    const bytes = await bytesOf();
    for (let length = 0; length < bytes.length; length += 5)
      expect(await refusal(bytes.subarray(0, length))).toMatch(
        /^InputError: .*bad\.pdebook is (truncated|empty)/,
      );
  });

  it("is refused whichever bit has flipped", async () => {
    const [bytes, random] = [await bytesOf(), seeded(1)];
    for (let place = 0; place < bytes.length; place++) {
      const flipped = Buffer.from(bytes);
      flipped[place] ^= 1 << Math.floor(8 * random());
      expect(await refusal(flipped)).toMatch(
        /^InputError: .*bad\.pdebook (is|has) (damaged|truncated|not a|format)/,
      );
    }
  });

  it("is named as newer, too long, missing or foreign", async () => {
    const bytes = await bytesOf();
    expect(await refusal(Buffer.from(bytes).fill(2, 8, 9))).toMatch(/version 2, which is newer.*Update/);
    expect(await refusal(Buffer.concat([bytes, bytes]))).toMatch(/goes on past its end/);
    expect(await refusal("x,u\n0,1\n")).toMatch(/not a pdebook file/);
    await expect(loadSimulation(at("none.pdebook"))).rejects.toThrow(/none\.pdebook: there is no such file/);
  });

  it("runs nothing that it holds, even under a good checksum", async () => {
    const bytes = await bytesOf();
    expect(await refusal(forged(bytes, (json) => json))).toBe("it loaded");
    for (const [from, to] of [
      ['"finiteVolume"', '"constructor"'],
      ['"finiteVolume"', '"loadSimulation"'],
      ["laplace(u)", "process.exit(3)"],
      ['"cells":20', '"cells":21'],
      ['"cells":20', '"cells":2e15'],
      ['"spacing":0.05', '"spacing":null'],
      ['["u",[20]]', '["u",[1e15]]'],
      ['"t":0', '"t":"now"'],
    ]) {
      expect(bytes.includes(from), from).toBe(true);
      expect(await refusal(forged(bytes, (json) => json.replace(from, to))), to).toMatch(
        /^InputError: .*bad\.pdebook/,
      );
    }
  });
});

describe("a run that saves itself", () => {
  it("changes no step, and ends with a checkpoint", async () => {
    const [sim, plain] = [0, 1].map(() => heat({}, { time: rk4({ dt: 3e-4 }) }));
    await sim.run({ until: 0.02, checkpoint: { path: at("run.pdebook"), every: 0.001 } });
    await plain.run({ until: 0.02 });
    expect(standing(await loadSimulation(at("run.pdebook")))).toEqual(standing(plain));
  });

  it("refuses a folder that is not there before any step", async () => {
    const sim = heat();
    await expect(sim.run({ until: 1, checkpoint: at("no/run.pdebook") })).rejects.toThrow(
      /no such file or folder/,
    );
    expect(sim.t).toBe(0);
  });

  it.runIf(process.env.PDEBOOK_FULL)(
    "resumes from the last whole checkpoint, whenever it is killed",
    async () => {
      const path = at("killed.pdebook");
      const text = { equations: "dt(u) = 1e-3*laplace(u) + sin(t + u)", initial: { u: "random()" } };
      const script = `${IMPORT}
      import { existsSync } from "node:fs";
      const path = ${JSON.stringify(path)};
      const sim = existsSync(path) ? await lib.loadSimulation(path) :
        lib.simulate(lib.grid({ x: [0, 1], y: [0, 1] }), lib.pde(${JSON.stringify(text)}), { time: lib.rk4({ dt: 1e-3 }) });
      await sim.run({ until: 1e6, checkpoint: { path, every: 2e-3 } });`;
      let reached = 0;
      for (let kill = 0; kill < 3; kill++) {
        const child = spawn(process.execPath, ["--input-type=module", "-e", script], { stdio: "ignore" });
        const ended = once(child, "exit");
        try {
          const isFurther = async () =>
            existsSync(path) && (await loadSimulation(path)).stats.steps > reached + 3;
          await vi.waitUntil(isFurther, { timeout: 60000, interval: 100 });
        } finally {
          child.kill("SIGKILL");
        }
        await ended;
        reached = (await loadSimulation(path)).stats.steps;
      }
      const plain = simulate(grid({ x: [0, 1], y: [0, 1] }), pde(text), { time: rk4({ dt: 1e-3 }) });
      await plain.step(reached);
      expect(standing(await loadSimulation(path))).toEqual(standing(plain));
    },
  );

  // A limit on the size of files fails a write part of the way, as a full disk does.
  it.skipIf(process.platform === "win32")("leaves the earlier file whole when there is no room", async () => {
    await heat().save(at("full.pdebook"));
    const earlier = readFileSync(at("full.pdebook"));
    const script = `${IMPORT}
      process.on("SIGXFSZ", () => {});
      const model = lib.pde({ equations: "dt(u) = 1", initial: { u: 0 } });
      const sim = lib.simulate(lib.grid({ x: [0, 1] }, { cells: 1e5 }), model, { time: lib.rk4({ dt: 0.1 }) });
      await sim.save("full.pdebook").catch((error) => console.log(error.message));
      await sim.run({ until: 1, checkpoint: { path: "full.pdebook", every: 0.2 } }).catch(() => {});
      console.log(sim.t, sim.recording.ending);`;
    const { stdout, stderr } = await runProgram(
      "sh",
      ["-c", 'ulimit -f 100; exec "$0" --input-type=module -e "$1"', process.execPath, script],
      { cwd: folder },
    );
    expect(stdout).toMatch(/^Cannot write full\.pdebook: the file would be larger.*\n1 until\n$/);
    expect(stderr.match(/No checkpoint at t/g)).toHaveLength(1);
    expect(readFileSync(at("full.pdebook"))).toEqual(earlier);
    expect(readdirSync(folder).filter((name) => name.startsWith(".full"))).toEqual([]);
  });
});
