import { adaptiveRk, bdf, crankNicolson, forwardEuler, grid, pde, rk4, simulate, splitting } from "pdebook";
import { describe, expect, test } from "vitest";

const start = (equations, time, rejectWhen = "min(u) < 0") =>
  simulate(grid({ x: [0, 1] }, { cells: 4 }), pde({ equations, initial: { u: 1 } }), { time, rejectWhen });

describe("rejectWhen", () => {
  test("halves a step, and returns to the schedule", async () => {
    const sim = start("u_t = -6*u", forwardEuler({ dt: 0.25 }));
    const { monitors } = await sim.run({ until: 0.5, monitor: "min(u)" });
    expect(monitors.column("t")).toEqual([0, 0.125, 0.25, 0.375, 0.5]);
    expect(monitors.column("min(u)")).toEqual([0, 1, 2, 3, 4].map((n) => 0.25 ** n));
    expect(sim.stats).toMatchObject({ steps: 4, rejected: 2 });
  });

  test("keeps the schedule across calls", async () => {
    const sim = start("u_t = -(t < 0.1 ? 12 : 1)*u", forwardEuler({ dt: 0.25 }));
    const times = [];
    while (sim.t < 0.75) times.push(await sim.step().then(() => sim.t));
    expect(times).toEqual([0.0625, 0.125, 0.25, 0.5, 0.75]);
  });

  test.each([
    ["crankNicolson", crankNicolson({ dt: 0.5 })],
    ["bdf, fixed", bdf({ dt: 0.5 })],
    ["adaptiveRk", adaptiveRk({ pair: "bogackiShampine", tolerance: 0.1, absoluteTolerance: 1 })],
  ])("keeps the sign that %s would lose", async (_, time) => {
    const lowest = async (condition) => {
      const { monitors } = await start("u_t = -10*u", time, condition).run({ until: 5, monitor: "min(u)" });
      return Math.min(...monitors.column("min(u)"));
    };
    expect(await lowest("min(u) < -1e9")).toBeLessThan(0);
    expect(await lowest("min(u) < 0")).toBeGreaterThanOrEqual(0);
  });

  test("changes no bit while the condition never holds", async () => {
    const model = pde({ equations: "u_t = -u^2", initial: { u: 1 } });
    const plain = simulate(grid({ x: [0, 1] }, { cells: 4 }), model, { time: rk4({ dt: 0.01 }) });
    const watched = start("u_t = -u^2", rk4({ dt: 0.01 }));
    for (const sim of [plain, watched]) await sim.run({ until: 1 });
    expect(watched.field("u").values).toEqual(plain.field("u").values);
  });

  test.each([
    ["the default", undefined],
    ["rk4", rk4({ dt: 0.3 })],
    ["bdf", bdf({ tolerance: 1e-6 })],
    ["splitting", splitting([{ terms: "reaction" }, {}], { dt: 0.3 })],
  ])("with %s, stops at the last good state if no step helps", async (_, time) => {
    const sim = start("u_t = -1", time);
    await expect(sim.run({ until: 2 })).rejects.toThrow(/rejectWhen: "min\(u\) < 0" true.*stopWhen/);
    expect(sim.t).toBeCloseTo(1, 4);
    expect(sim.value("min(u)")).toBeGreaterThanOrEqual(0);
    expect(sim.value("min(u)")).toBeCloseTo(1 - sim.t, 12);
  });

  test("refuses what is no condition, and names one that holds from the start", async () => {
    expect(() => start("u_t = -u", undefined, "u < 0")).toThrow(/Reduce it/);
    expect(() => start("u_t = -u", undefined, "min(u)")).toThrow(/needs a comparison/);
    await expect(start("u_t = u", rk4({ dt: 0.1 }), "min(u) > 0").step()).rejects.toThrow(/already/);
  });
});
