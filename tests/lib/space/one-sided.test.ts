import { backwardEuler, finiteDifference, forwardEuler, grid, pde, simulate, solve } from "pdebook";
import { describe, expect, test } from "vitest";
import { expectOrder, heat } from "../../support/numerics.js";

const space = finiteDifference({ walls: "oneSided" });
const line = (cells) => grid({ x: [0, 1] }, { cells });

describe("one-sided walls", () => {
  test.each([
    ["dn(u) = 2", (wall, next) => (wall - next) * 10 - 2],
    ["dn(u) + 3*u = 1", (wall, next) => (wall - next) * 10 + 3 * wall - 1],
    ["dn(u) = -u^4", (wall, next) => (wall - next) * 10 + wall ** 4],
    ["flux(u) = 0", (wall, next) => (wall - next) * 10 - wall],
  ])("hold %s between the last two nodes", async (right, residual) => {
    const model = pde({ equations: "u_t = dx(u_x - u)", initial: { u: 1 }, boundary: { right } });
    for (const time of [forwardEuler({ dt: 0.001 }), backwardEuler({ dt: 0.01 })]) {
      const sim = simulate(line(10), model, { space, time });
      await sim.step(5);
      const { values } = sim.field("u");
      expect(Math.abs(residual(values[10], values[9]))).toBeLessThan(1e-9);
    }
  });

  test("damp a mode of the inner nodes by its exact factor, in 2D", async () => {
    // Equal end nodes put the mirror half-way between them.
    const mode = "cos(pi*(x - 0.05)/0.9)*cos(pi*(y - 0.05)/0.9)";
    const mesh = grid({ x: [0, 1], y: [0, 1] }, { cells: 10 });
    const sim = heat({ initial: { u: mode } }, { space, time: backwardEuler({ dt: 0.01 }) }, mesh);
    await sim.step(3);
    const factor = (1 + 8 * Math.sin(Math.PI / 18) ** 2) ** -3;
    expect(sim.field("u").error(`${factor}*${mode}`, "max")).toBeLessThan(1e-8);
  });

  test("are of first order", async () => {
    const model = pde({ equations: "u_xx = u", boundary: { left: "u = 1", right: "dn(u) = e" } });
    const errorAt = async (cells) => (await solve(line(cells), model, { space })).field("u").error("exp(x)");
    await expectOrder(1, errorAt, 40, { exactly: true });
  });

  test("are refused at higher orders", () => {
    expect(() => finiteDifference({ order: 4, walls: "oneSided" })).toThrow(/first order/);
  });
});
