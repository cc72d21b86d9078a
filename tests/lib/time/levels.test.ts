import {
  adi,
  backwardEuler,
  discontinuousGalerkin,
  finiteDifference,
  finiteElement,
  finiteVolume,
  grid,
  pde,
  simulate,
  spectral,
  thetaMethod,
} from "pdebook";
import { describe, expect, test } from "vitest";

const square = grid({ x: [0, 1], y: [0, 1] }, { cells: 8 });
const start = (equations, initial, options) =>
  simulate(square, pde({ equations, initial, definitions: { k: "1/(1 + c)" } }), {
    space: finiteDifference(),
    time: adi({ dt: 0.5, sources: "first", reactions: "lagged", ...options }),
  });
const FEEDING = ["c_t = laplace(c) - k*c*u", "u_t = k*c*u - c*u + v", "v_t = c*u - v"];
const levels = { "k*c*u": { k: "old", c: "half", u: "old" }, v: { v: "old" } };

describe("adi", () => {
  test.each([
    ["first", (2 * 2) / 1.5 - 2],
    ["both", (2 * 0.75 ** 2) / 1.25 ** 2],
  ])("with lagged sources on %s, takes a sink as its old rate times the unknown", async (sources, exact) => {
    const sim = start("c_t = laplace(c) - c^2", { c: 2 }, { sources });
    await sim.step();
    expect(sim.field("c").error(exact, "max")).toBeLessThan(1e-14);
  });

  test("reads each factor at its level", async () => {
    const sim = start(FEEDING, { c: 1, u: 2, v: 3 }, { levels });
    await sim.step();
    const half = 1 / 1.25;
    const c = 2 * half - 1;
    const u = (2 + 0.5 * (half + 3)) / (1 + 0.5 * c);
    for (const [name, exact] of Object.entries({ c, u, v: 3 + 0.5 * (c * u - 3) }))
      expect(sim.field(name).error(exact, "max")).toBeLessThan(1e-14);
  });

  test("conserves what passes from a moving field to resting ones", async () => {
    const sim = start(FEEDING, { c: "1 + x*y^2", u: "1 + x", v: 0 }, { levels, dt: 0.05 });
    const before = sim.value("integral(c + u + v)");
    await sim.step(20);
    expect(sim.value("integral(c + u + v)")).toBeCloseTo(before, 13);
  });

  test("moves the time with a factor", async () => {
    const sim = start(
      ["c_t = laplace(c)", "u_t = t"],
      { c: 1, u: 0 },
      { levels: { reaction: { t: "half" } } },
    );
    await sim.run({ until: 2 });
    expect(sim.field("u").error(2, "max")).toBeLessThan(1e-14);
  });

  test.each([
    [FEEDING, {}, /v does not move/],
    [FEEDING, { v: { v: "half" } }, /no half-step value/],
    [FEEDING, { v: { c: "old" } }, /do not hold this/],
    [FEEDING, { "laplace(c)": { c: "old" } }, /No term of a field that does not move/],
    [["c_t = laplace(c)", "u_t = -u^2", "v_t = 0"], {}, /not linear in the new u/],
    [["c_t = laplace(c)", "u_t = u > 1", "v_t = 0"], {}, /not linear in the new u/],
    [["c_t = laplace(c)", "u_t = u_xx", "v_t = v_yy"], {}, /this model has none/],
  ])("refuses levels that it cannot follow: %j, %j", async (equations, levels, message) => {
    await expect(start(equations, { c: 1, u: 1, v: 1 }, { levels }).step()).rejects.toThrow(message);
  });
});

describe("theta methods", () => {
  const rod = grid({ x: [0, 1] }, { cells: 16 });
  const autocatalysis = pde({
    equations: ["u_t = u_xx - u*v^2", "v_t = v_xx + uptake*v"],
    definitions: { uptake: "u*v" },
    initial: { u: 2, v: 0.5 },
  });
  const levels = { "u*v^2": { v: "old" }, uptake: { uptake: "old" } };

  test.each([
    ["finiteVolume", finiteVolume(), 1, "newton"],
    ["finiteDifference", finiteDifference(), 0.5, "picard"],
    ["spectral", spectral(), 1, "newton"],
    ["finiteElement", finiteElement(), 0.5, "newton"],
    ["discontinuousGalerkin", discontinuousGalerkin(), 1, "picard"],
  ])("read the chosen factors at the start of each step under %s", async (_, space, theta, iteration) => {
    const sim = simulate(rod, autocatalysis, {
      space,
      time: thetaMethod({ dt: 0.25, theta, levels, iteration }),
    });
    await sim.step(3);
    const factor = (growth) => (1 + (1 - theta) * growth) / (1 - theta * growth);
    let [u, v] = [2, 0.5];
    for (let step = 0; step < 3; step++) [u, v] = [u * factor(-0.25 * v * v), v * factor(0.25 * u * v)];
    expect(sim.field("u").error(u, "max")).toBeLessThan(1e-9);
    expect(sim.field("v").error(v, "max")).toBeLessThan(1e-9);
  });

  test.each([
    ["u_t = u_xx - u^2", { "u^2": { u: "half" } }, /"old" or "new"/],
    ["u_t = dx(u*u_x)", { diffusion: { u: "old" } }, /do not hold this/],
    ["u_t = dx(u*u_x)", { u: { u: "old" } }, /No term among the reactions/],
    ["u_t = u_xx - u*mean(u)", { reaction: { u: "old" } }, /only at the same point/],
    ["u_t = u_xx - t*u", { reaction: { t: "old" } }, /only at the same point/],
  ])("refuse a level that they cannot read in %s", async (equations, levels, message) => {
    const step = async () =>
      simulate(rod, pde({ equations, initial: { u: 1 } }), {
        time: backwardEuler({ dt: 0.1, levels }),
      }).step();
    await expect(step()).rejects.toThrow(message);
  });

  test("refuse two rules for lagging", () => {
    expect(() => backwardEuler({ levels, reactions: "lagged" })).toThrow(/Give it or levels/);
  });
});
