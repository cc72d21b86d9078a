import { adi, finiteDifference, grid, pde, simulate } from "pdebook";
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
