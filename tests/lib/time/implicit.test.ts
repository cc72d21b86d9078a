import {
  adi,
  backwardEuler,
  bdf,
  crankNicolson,
  finiteDifference,
  finiteVolume,
  grid,
  imex,
  pde,
  rk4,
  rkc,
  simulate,
  splitting,
  thetaMethod,
} from "pdebook";
import { describe, expect, test } from "vitest";
import { expectOrder, gap, heat } from "../../support/numerics.js";

const strang = (dt) =>
  splitting([{ terms: "reaction", time: rk4({ dt }) }, { time: crankNicolson({ dt }) }], { dt });
const SCHEMES = [
  ["backwardEuler", 1, (dt) => backwardEuler({ dt })],
  ["lagged reactions", 1, (dt) => backwardEuler({ dt, reactions: "lagged" })],
  ["crankNicolson", 2, (dt) => crankNicolson({ dt })],
  ["theta by term", 1, (dt) => thetaMethod({ dt, weights: { reaction: 0 } })],
  ["bdf 2", 2, (dt) => bdf({ dt })],
  ["imex euler", 1, (dt) => imex({ dt, pair: "euler" })],
  ["imex ars222", 2, (dt) => imex({ dt })],
  ["imex ars443", 3, (dt) => imex({ dt, pair: "ars443" })],
  [
    "imex midpoint",
    2,
    (dt) =>
      imex({
        dt,
        pair: { explicit: { a: [[], [0.5]], b: [0, 1] }, implicit: { a: [[], [0, 0.5]], b: [0, 1] } },
      }),
  ],
  ["rkc", 2, (dt) => rkc({ dt })],
  ["adi", 2, (dt) => adi({ dt })],
  ["Strang", 2, strang],
  [
    "Lie",
    1,
    (dt) => splitting([{ terms: "reaction" }, { time: crankNicolson({ dt }) }], { dt, method: "lie" }),
  ],
];

const square = grid({ x: [0, 1], y: [0, 1] }, { cells: 8 });
const finalValues = async (model, time, until, space = finiteVolume({ drift: "central" })) => {
  const sim = simulate(square, model, { time, space });
  await sim.run({ until });
  return sim.field("u").values;
};

describe.each(SCHEMES)("%s", (_, order, scheme) => {
  test("has its order on a nonlinear problem with time-dependent data", async () => {
    const model = pde({
      equations: "dt(u) = 0.02*div((1 + u^2)*grad(u)) - 0.1*div(u*[1, x]) - u^2 + cos(3*t) + 1",
      initial: { u: "1 + 0.5*cos(pi*x)*cos(pi*y)" },
    });
    const exact = await finalValues(model, rk4({ dt: 1e-3 }), 0.5);
    await expectOrder(
      order,
      async (steps) => gap(await finalValues(model, scheme(0.5 / steps), 0.5), exact),
      40,
      { exactly: true },
    );
  });

  test("conserves mass beyond the explicit limit", async () => {
    const model = pde({
      equations: ["dt(u) = laplace(u) - 0.2*div(u*grad(c))", "dt(c) = laplace(c) - c + u"],
      initial: { u: "1 + exp(-5*(x^2 + y^2))", c: 0 },
    });
    const sim = simulate(square, model, { time: scheme(0.02) });
    const mass = sim.value("integral(u)");
    await sim.run({ until: 1 });
    expect(sim.value("integral(u)")).toBeCloseTo(mass, 11);
    expect(sim.value("max(u) - min(u)")).toBeLessThan(1e-3);
  });

  test("follows moving wall values at nodes", async () => {
    const model = pde({
      equations: "dt(u) = laplace(u)",
      initial: { u: "x^2 + y^2" },
      boundary: { all: "u = 4*t + x^2 + y^2" },
    });
    const sim = simulate(square, model, { time: scheme(0.01), space: finiteDifference() });
    await sim.run({ until: 0.1 });
    expect(sim.field("u").error("4*t + x^2 + y^2", "max")).toBeLessThan(1e-9);
  });
});

test.each([
  ["bdf", bdf],
  ["crankNicolson", crankNicolson],
  ["imex", imex],
  ["rkc", rkc],
])("%s meets a tolerance", async (_, scheme) => {
  const sim = heat({}, { time: scheme({ tolerance: 1e-8 }) });
  await sim.run({ until: 0.1 });
  expect(sim.field("u").error("exp(-1600*sin(pi/40)^2*t)*cos(pi*x)", "max")).toBeLessThan(2e-6);
});

test("lagged reactions keep a field positive at any step", async () => {
  const sim = heat(
    { equations: "dt(u) = laplace(u) - 1e4*u/(0.01 + u)", initial: { u: "1 + x" } },
    { time: backwardEuler({ dt: 1, reactions: "lagged" }) },
  );
  await sim.step(2);
  expect(sim.field("u").min()).toBeGreaterThan(0);
});

test("imex takes a named stiff reaction implicitly, and reports the instability without it", async () => {
  const changes = { equations: "dt(u) = laplace(u) - k*(u - 1)", parameters: { k: 1e3 } };
  const sim = heat(changes, { time: imex({ dt: 0.01, implicit: ["diffusion", "k"] }) });
  await sim.run({ until: 0.3 });
  expect(sim.field("u").error("1", "max")).toBeLessThan(1e-10);
  await expect(heat(changes, { time: imex({ dt: 0.01 }) }).run({ until: 0.3 })).rejects.toThrow(
    /stability limit/,
  );
});

test("a changed parameter reaches a kept factorisation", async () => {
  const sim = heat(
    { equations: "dt(u) = -k*u", parameters: { k: 1 }, initial: { u: 1 } },
    { time: backwardEuler({ dt: 1 }) },
  );
  await sim.step();
  sim.set({ k: 3 });
  await sim.step();
  expect(sim.value("max(u)")).toBeCloseTo(1 / 8, 14);
});

test("a step with no solution is reported, and the state kept", async () => {
  const sim = heat({ equations: "dt(u) = u^2", initial: { u: 1 } }, { time: backwardEuler({ dt: 0.4 }) });
  await expect(sim.step()).rejects.toThrow(/could not be solved.*smaller dt/);
  expect([sim.t, sim.value("max(u)")]).toEqual([0, 1]);
});

test.each([
  [() => heat({}, { time: adi({ dt: 1 }) }).step(), /2D grid/],
  [() => heat({}, { time: imex({ implicit: "reactions" }) }).step(), /by kind/],
  [() => heat({}, { time: imex({ implicit: "u^3" }) }).step(), /No term/],
  [
    () => heat({}, { time: splitting([{ terms: "drift" }, { terms: "reaction" }], { dt: 1 }) }).step(),
    /diffusion of u/,
  ],
  [() => bdf({ dt: 1, order: 4 }), /give a tolerance/],
  [() => thetaMethod({ theta: 2 }), /0 to 1/],
  [() => crankNicolson({ solver: "qr" }), /solver/],
])("refuses a scheme that cannot work (%#)", async (attempt, message) => {
  await expect(async () => attempt()).rejects.toThrow(message);
});

describe("the default scheme", () => {
  test("solves Robertson's kinetics in few steps", async () => {
    const sim = heat({
      equations: ["dt(a) = -0.04*a + 1e4*b*c", "dt(b) = 0.04*a - 1e4*b*c - 3e7*b^2", "dt(c) = 3e7*b^2"],
      initial: { a: 1, b: 0, c: 0 },
    });
    await sim.run({ until: 40 });
    expect(sim.value("max(a)") / 0.7158270687).toBeCloseTo(1, 5);
    expect(sim.value("max(b)") / 9.185534765e-6).toBeCloseTo(1, 4);
    await sim.run({ until: 1e9 });
    expect(sim.value("max(a + b + c)")).toBeCloseTo(1, 10);
    expect(sim.stats.steps).toBeLessThan(6000);
    expect(String(sim)).toMatch(/BDF took/);
  });

  test.each([1e-12, 1, 1e9])("takes the same few steps on a fine grid in units of %d", async (unit) => {
    const model = pde({
      equations: "dt(u) = D*laplace(u)",
      parameters: { D: 1 / unit },
      initial: { u: `${unit}*sin(pi*x)` },
      boundary: { all: "u = 0" },
    });
    const sim = simulate(grid({ x: [0, 1] }, { cells: 2000 }), model);
    await sim.run({ until: 0.2 * unit });
    expect(sim.field("u").error(`${unit}*exp(-pi^2*0.2)*sin(pi*x)`, "max") / unit).toBeLessThan(1e-6);
    expect(sim.stats.steps).toBeLessThan(300);
  });

  test.each([
    ["exp(-((t - 37.3)/1e-3)^2)/(1e-3*sqrt(pi))", 1],
    ["(t > 61.7 and t < 61.701) ? 1000 : 0", 1],
    ["mod(t, 30) > 29.999 ? 1000 : 0", 3],
  ])("does not step over the pulse %s", async (pulse, total) => {
    for (const changes of [
      { equations: `dt(u) = laplace(u) + (${pulse})` },
      { boundary: { left: `dn(u) = (${pulse})` } },
    ]) {
      const sim = heat({ initial: { u: 1 }, ...changes });
      await sim.run({ until: 100 });
      expect(sim.value("integral(u)")).toBeCloseTo(1 + total, 3);
    }
  });

  test("keeps a stiff front non-negative", async () => {
    const model = pde({ equations: "dt(u) = laplace(u) + u*(1 - u)", initial: { u: "x < 5 ? 1 : 0" } });
    const sim = simulate(grid({ x: [0, 100] }, { cells: 4000 }), model);
    const recording = await sim.run({ until: 20, monitor: { lowest: "min(u)" } });
    expect(Math.min(...recording.monitors.column("lowest"))).toBeGreaterThanOrEqual(0);
    expect(sim.stats.steps).toBeLessThan(15000);
  });
});

test.each([
  ["imex", imex({ dt: 1e-3 })],
  ["bdf", bdf({ tolerance: 1e-3 })],
  ["the default", undefined],
])("%s gives identical bits on any number of threads, with a constraint", async (_, time) => {
  const model = pde({
    equations: ["dt(n) = laplace(n) - div(n*grad(c))", "-laplace(c) = n - mean(n)"],
    initial: { n: "1 + 9*exp(-10*(x^2 + y^2))" },
  });
  const results = [];
  for (const threads of [1, 3]) {
    const sim = simulate(square, model, { time, threads });
    await sim.run({ until: 0.01 });
    results.push(sim.field("n*c").values);
  }
  expect(results[1]).toEqual(results[0]);
});
