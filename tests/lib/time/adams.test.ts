import { adamsBashforthMoulton, grid, pde, rk4, simulate } from "pdebook";
import { expect, it } from "vitest";
import { expectOrder, heat } from "../../support/numerics";

const RING = grid({ x: [0, 2 * Math.PI] }, { cells: 4, periodic: true });

it.each([2, 3, 4, 5])("keeps order %i through uneven landings, a change and a constraint", (order) => {
  const model = pde({ equations: ["u_t = -c", "0 = c - k*u"], parameters: { k: 1 }, initial: { u: 1 } });
  const errorAt = async (steps) => {
    const sim = simulate(RING, model, { time: adamsBashforthMoulton({ order, dt: 1 / steps }) });
    await sim.run({ until: 1, every: (7 + 1e-5) / steps, record: [] });
    sim.set({ k: 2, u: "u + 1" });
    await sim.run({ until: 2, every: 5.4 / steps, record: [] });
    return sim.field("c").error(2 * (Math.exp(-1) + 1) * Math.exp(-2), "max");
  };
  return expectOrder(order, errorAt, 64, { exactly: true });
});

it("takes two evaluations in a step", async () => {
  const sim = heat({}, { time: adamsBashforthMoulton({ order: 4, dt: 1e-4 }) });
  await sim.step(10);
  const before = sim.stats.evaluations;
  await sim.step(100);
  expect(sim.stats.evaluations - before).toBe(200);
});

it("keeps its order in an incompressible flow", async () => {
  const box = grid({ x: [0, 2 * Math.PI], y: [0, 2 * Math.PI] }, { cells: 8, periodic: true });
  const model = pde({
    equations: ["v_t + dot(v, grad(v)) + grad(p) = 0.1*laplace(v)", "div(v) = 0"],
    fields: { v: "vector" },
    initial: { v: ["sin(y)", "cos(2*x)"] },
  });
  const after = async (time) => {
    const sim = simulate(box, model, { time });
    await sim.run({ until: 1 });
    return sim.field("v.x");
  };
  const exact = await after(rk4({ dt: 0.004 }));
  const errorAt = async (steps) =>
    (await after(adamsBashforthMoulton({ dt: 1 / steps }))).error(exact, "max");
  await expectOrder(2, errorAt, 64);
});

it.each([
  [2, 2],
  [3, 1.729],
  [4, 1.285],
  [5, 0.947],
])("knows the stability limit of order %i", async (order, limit) => {
  const start = (options) =>
    heat({ equations: "u_t = -u" }, { time: adamsBashforthMoulton({ order, ...options }) });
  const stable = start({ dt: 0.98 * limit });
  await stable.step(2000);
  expect(stable.value("max(abs(u))")).toBeLessThan(1e-3);
  await expect(start({ dt: 1.1 * limit }).step(2000)).rejects.toThrow(
    `estimated at ${Number(limit.toPrecision(3))}`,
  );
});
