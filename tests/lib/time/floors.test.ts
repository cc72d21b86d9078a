import { grid } from "pdebook";
import { expect, test } from "vitest";
import { expectOrder, heat } from "../../support/numerics.js";

test.each([
  ["u_t = -sqrt(u)", "max(0, 1 - x/2 - t/2)^2"],
  ["u_t = u_xx - u^p", "max(0, 1 - 0.8*t)^1.25"],
])("the default scheme follows %s to zero, and stays there", async (equations, exact) => {
  const sim = heat({ equations, parameters: { p: 0.2 }, initial: { u: exact } });
  for (const until of [1.2, 3]) {
    await sim.run({ until });
    expect(sim.field("u").error(exact, "max")).toBeLessThan(1e-4);
    expect(sim.field("u").min()).toBeGreaterThanOrEqual(0);
  }
  expect(sim.field("u").max()).toBe(0);
});

test("a root sink leaves a dead core of the right size", async () => {
  const text = { equations: "u_t = u_xx - 48*sqrt(u)", initial: { u: 1 }, boundary: { left: "u = 1" } };
  const errorAt = async (cells) => {
    const sim = heat(text, {}, grid({ x: [0, 1] }, { cells }));
    await sim.run({ until: 0.5 });
    return sim.field("u").error("max(0, 1 - 2*x)^4");
  };
  await expectOrder(2, errorAt, 24);
});

test("a field that its equation drives below zero is not held there", async () => {
  const sim = heat({ equations: "u_t = -0.1 - sqrt(u)", initial: { u: 1 } });
  await expect(sim.run({ until: 5 })).rejects.toThrow(/root of a negative value/);
});
