import {
  adamsBashforthMoulton,
  bdf,
  characteristics,
  finiteElement,
  forwardEuler,
  imex,
  rk4,
  spectral,
} from "pdebook";
import { expect, it } from "vitest";
import { heat } from "../../support/numerics";

const HELD = { initial: { u: "x + sin(pi*x)" }, boundary: { all: "u = x" } };

it.each([
  ["the default", {}],
  ["Euler", { time: forwardEuler({ dt: 1e-3 }) }],
  ["Adams", { time: adamsBashforthMoulton({ dt: 1e-3 }) }],
  ["adaptive Adams", { time: adamsBashforthMoulton() }],
  ["adaptive RK4", { time: rk4() }],
  ["IMEX on elements", { space: finiteElement(), time: imex({ dt: 0.01 }) }],
  ["spectral BDF", { space: spectral(), time: bdf() }],
  [
    "a mesh that adapts",
    { space: finiteElement(), time: characteristics({ tolerance: 1e-2, adapt: { tolerance: 1e-2 } }) },
  ],
])("stops at a steady state under %s", async (_, options) => {
  const sim = heat(HELD, options);
  const recording = await sim.run({ stopWhenSteady: 1e-5 });
  expect(recording.ending).toBe("steady");
  expect(recording.rate).toBeLessThanOrEqual(1e-5);
  expect(sim.field("u").error("x", "max")).toBeLessThan(1e-5 / 9);
  expect(String(recording)).toMatch(/steady, at a rate of change of/);
});

it("reports the rate, and stops soon after it is met", async () => {
  const sim = heat(
    { equations: "u_t = -u", initial: { u: 1 } },
    { time: adamsBashforthMoulton({ dt: 0.01 }) },
  );
  const early = await sim.run({ until: 1, stopWhenSteady: 1e-3 });
  expect(early.ending).toBe("until");
  expect(early.rate).toBeCloseTo(Math.exp(-0.995), 4);
  await sim.run({ until: 100, stopWhenSteady: 1e-3, every: 0.1 });
  expect(sim.t / Math.log(1000)).toBeGreaterThan(1);
  expect(sim.t / Math.log(1000)).toBeLessThan(1.06);
  expect((await sim.run({ until: 10 })).rate).toBeUndefined();
});

it.each([
  ["a turning point", "u_t = cos(t)", 0],
  ["a start from rest", "u_t = t", 0],
  ["the start of an instability", "u_t = u", 1e-9],
])("does not stop at %s", async (_, equations, u) => {
  const sim = heat({ equations, initial: { u } }, { time: forwardEuler({ dt: 1e-3 }) });
  expect((await sim.run({ until: 5, stopWhenSteady: 1e-2 })).ending).toBe("until");
});
