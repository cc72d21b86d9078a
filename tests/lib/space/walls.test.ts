import { finiteDifference, finiteVolume, grid, pde, solve } from "pdebook";
import { describe, expect, test } from "vitest";
import { expectOrder, heat } from "../../support/numerics.js";

const line = (cells) => grid({ x: [0, 1] }, { cells });

describe.each([
  ["finiteVolume", finiteVolume()],
  ["finiteDifference", finiteDifference()],
])("%s", (_, space) => {
  test.each(["field", "value"])("has second derivatives to second order next to walls, as a %s", (how) => {
    const text = { initial: { u: "exp(x + 2*y)" }, boundary: { all: "u = exp(x + 2*y)" } };
    const miss = "abs((laplace(u) + u_xy)/u - 7)";
    const errorAt = (cells) => {
      const sim = heat(text, { space }, grid({ x: [0, 1], y: [0, 1] }, { cells }));
      return how === "field" ? sim.field(miss).max() : sim.value(`max(${miss})`);
    };
    return expectOrder(2, errorAt, 16);
  });

  test("solves a steep wall law from far away", async () => {
    const boundary = { left: "u = 1", right: "dn(u) = -sinh(40*u)" };
    const solution = await solve(line(32), pde({ equations: "u_xx = 0", initial: { u: 1 }, boundary }), {
      space,
    });
    const end = solution.value("at(u, 1)");
    expect(Math.sinh(40 * end)).toBeCloseTo(1 - end, 9);
  });

  test("takes no value where a flow that does not diffuse leaves", async () => {
    const text = {
      equations: "u_t + u_x = 0",
      initial: { u: 1 },
      boundary: { left: "u = 1", right: "u = 0" },
    };
    const sim = heat(text, { space });
    await sim.run({ until: 0.5 });
    expect(sim.field("u").error(1, "max")).toBeLessThan(1e-12);
  });
});
