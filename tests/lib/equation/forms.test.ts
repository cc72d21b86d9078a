import {
  bdf,
  convergence,
  crankNicolson,
  finiteDifference,
  finiteVolume,
  grid,
  imex,
  pde,
  rk4,
  simulate,
  solve,
  splitting,
} from "pdebook";
import { describe, expect, test } from "vitest";
import { expectOrder, gap, heat } from "../../support/numerics.js";

const FORMS = [
  [
    "a wave",
    { equations: "u_tt = u_xx", initial: { u: "sin(pi*x)", u_t: 0 }, boundary: { all: "u = 0" } },
    "u",
    "cos(pi*t)*sin(pi*x)",
  ],
  [
    "a constraint",
    { equations: ["dt(u) = -c", "0 = c_xx - c + (1 + pi^2)*u"], initial: { u: "cos(pi*x)" } },
    "c",
    "exp(-t)*cos(pi*x)",
  ],
  [
    "a time derivative under a space derivative",
    { equations: "u_t - u_xxt = u_xx", initial: { u: "sin(pi*x)" }, boundary: { all: "u = 0" } },
    "u",
    "exp(-pi^2*t/(1 + pi^2))*sin(pi*x)",
  ],
  [
    "fourth order",
    { equations: "u_t = -0.01*u_xxxx", initial: { u: "cos(pi*x)" } },
    "u",
    "exp(-0.01*pi^4*t)*cos(pi*x)",
  ],
  [
    "fourth order as a pair",
    { equations: ["u_t = 0.01*w_xx", "w = -u_xx"], initial: { u: "cos(pi*x)" } },
    "u",
    "exp(-0.01*pi^4*t)*cos(pi*x)",
  ],
  [
    "a complex field",
    {
      equations: "i*dt(psi) = -0.1*psi_xx",
      fields: { psi: "complex" },
      initial: { psi: "i*sin(pi*x)" },
      boundary: { all: "psi = 0" },
    },
    "re(psi)",
    "sin(0.1*pi^2*t)*sin(pi*x)",
  ],
  [
    "a tank behind a wall",
    {
      equations: ["u_t = u_xx", "m_t = at(u_x, 1)/tan(1)"],
      fields: { m: "uniform" },
      initial: { u: "cos(x)", m: "cos(1)" },
      boundary: { right: "u = m" },
    },
    "u",
    "exp(-t)*cos(x)",
  ],
];

describe.each([
  ["finiteVolume", finiteVolume()],
  ["finiteDifference", finiteDifference()],
])("%s", (_, space) => {
  test.each(FORMS)(
    "converges for %s, by the default scheme and implicitly",
    async (_, text, field, exact) => {
      for (const options of [{ tolerance: 1e-8 }, { time: crankNicolson({ dt: 1e-3 }) }]) {
        const errorAt = async (cells) => {
          const sim = simulate(grid({ x: [0, 1] }, { cells }), pde(text), { space, ...options });
          await sim.run({ until: 0.3 });
          return sim.field(field).error(exact, "max");
        };
        await expectOrder(2, errorAt, 16);
      }
    },
  );
});

test("time schemes agree on parabolic-elliptic chemotaxis, and conserve its mass", async () => {
  const model = pde({
    equations: ["dt(n) = laplace(n) - div(n*grad(c))", "0 = laplace(c) - c + n"],
    initial: { n: "1 + 20*exp(-10*(x^2 + y^2))" },
  });
  const results = [];
  for (const time of [rk4({ dt: 2e-4 }), undefined, imex({ dt: 1e-4 }), bdf({ tolerance: 1e-8 })]) {
    const sim = simulate(grid({ x: [0, 1], y: [0, 1] }, { cells: 12 }), model, { time });
    const mass = sim.value("integral(n)");
    expect(sim.value("integral(c)")).toBeCloseTo(mass, 10);
    await sim.run({ until: 0.02 });
    expect(sim.value("integral(n)")).toBeCloseTo(mass, 10);
    results.push(sim.field("n").values);
  }
  for (const values of results) expect(gap(values, results[0])).toBeLessThan(2e-4);
});

test("set() solves the constraints anew, or changes nothing", () => {
  const sim = heat({ equations: ["dt(u) = c", "c_xx = u - k"], parameters: { k: 0 } });
  sim.set({ u: "2*u" });
  expect(sim.field("c").at(0)).toBeCloseTo(-2 / Math.PI ** 2, 2);
  const before = sim.field("u + c").values;
  expect(() => sim.set({ k: 1, u: 0 })).toThrow(/allow no solution/);
  expect([sim.value("k"), sim.field("u + c").values]).toEqual([0, before]);
});

test("a sphere conserves what diffuses in it", async () => {
  const sim = heat({ initial: { u: "r^2" } }, {}, grid({ r: [0, 1] }, { cells: 50, symmetry: "spherical" }));
  const mass = sim.value("integral(u)");
  expect(mass).toBeCloseTo((4 * Math.PI) / 5, 2);
  await sim.run({ until: 2 });
  expect(sim.field("u").error(`${mass}*3/(4*pi)`, "max")).toBeLessThan(1e-6);
});

test("a second-order equation needs its initial rate", () => {
  expect(() => heat({ equations: "u_tt = u_xx" })).toThrow(/u_t has no initial value/);
});

const line = (cells = 32) => grid({ x: [0, 1] }, { cells });
const CLAMPED = ["u = 0", "dn(u) = 0"];

describe.each([
  ["finiteVolume", finiteVolume()],
  ["finiteDifference", finiteDifference()],
])("%s", (_, space) => {
  const expectSecondOrder = async (text, manufactured) => {
    const time = crankNicolson({ dt: 1e-3 });
    const study = await convergence(line(), pde(text), {
      cells: [12, 24],
      until: 0.2,
      manufactured,
      space,
      time,
    });
    for (const field of Object.keys(manufactured)) expect(study.orders(field).at(-1)).toBeGreaterThan(1.85);
  };

  test.each([
    ["hinged", "u_tt + 0.1*u_xxxx = 0", ["u = 0", "u_xx = 0"]],
    ["loaded at its tip", "u_tt + 0.1*u_xxxx = 0", ["u_xx = 0", "flux(u) = 0"]],
    ["sliding", "u_tt + 0.1*u_xxxx = 0", []],
    ["free and viscous", "u_tt + u_xxxx + 0.01*u_xxxxt = 0", ["u_xx = 0", "u_xxx = 0"]],
  ])("bends a beam that is clamped and %s", (_, equations, right) =>
    expectSecondOrder({ equations, boundary: { left: CLAMPED, right } }, { u: "sin(2*x + t)" }),
  );

  test("gives a viscous string's velocity the slope that its wall moves with", () =>
    expectSecondOrder(
      { equations: "u_tt = u_xx + u_xxt", boundary: { all: "dn(u) = 0" } },
      { u: "sin(2*x + t)" },
    ));

  test("pins a velocity that the user has named where the deflection is pinned", async () => {
    const boundary = { all: ["u = sin(t)", "dn(u) = 0"] };
    const sim = heat(
      { equations: ["u_t = v", "v_t = -0.1*u_xxxx"], initial: { u: 0, v: 1 }, boundary },
      { space },
    );
    await sim.run({ until: 0.5 });
    expect(sim.field("v").at(0)).toBeCloseTo(Math.cos(0.5), 12);
  });

  test.each([
    [["u_t + 0.5*v_t = u_xx", "0.3*u_t + v_t = 2*v_xx"], { left: "v = 0", right: "flux(v) = 1" }],
    [["dt(u + v^2) = div(u*grad(u))", "v_t = u - v"], {}],
    [["u_t + v_t = u_xx", "v = u/(1 + u)"], {}],
  ])("separates the time derivatives of %j", (equations, boundary) =>
    expectSecondOrder({ equations, boundary }, { u: "2 + sin(2*x + t)", v: "cos(x - t)" }),
  );

  test.each([
    [["laplace(u) = m - 4*pi^2*cos(2*pi*x)", "mean(u) = 2"], { m: "uniform" }],
    [["laplace(u) = v", "v = u - 2 - (1 + 4*pi^2)*cos(2*pi*x)"], {}],
  ])("lets another equation fix the level of a pure Neumann field: %j", async (equations, fields) => {
    const solution = await solve(line(), pde({ equations, fields }), { space });
    expect(solution.field("u").error("2 + cos(2*pi*x)", "max")).toBeLessThan(4e-3);
  });
});

test("a multiplier can act through a wall", async () => {
  const sim = heat({
    equations: ["u_t = u_xx - u", "mean(u) = 1 + t"],
    fields: { m: "uniform" },
    initial: { u: 1 },
    boundary: { left: "dn(u) = m" },
  });
  await sim.run({ until: 1 });
  expect(sim.value("m")).toBeCloseTo(3, 8);
});

test("a field can be defined by another's time derivative", async () => {
  const sim = heat({ equations: ["q = 2*u_t", "u_t = u_xx"] });
  await sim.run({ until: 0.1 });
  expect(sim.field("q").error("-2*pi^2*exp(-pi^2*t)*cos(pi*x)", "max")).toBeLessThan(1e-2);
});

test("a radiating slab is solved with no first guess", async () => {
  const model = pde({
    equations: "2*u_xx + 1e5 = 0",
    boundary: { right: "-2*dn(u) = 5.67e-8*(u^4 - 300^4)" },
  });
  const solution = await solve(grid({ x: [0, 0.1] }, { cells: 16 }), model);
  expect(solution.value("at(u, 0.1)")).toBeCloseTo((1e4 / 5.67e-8 + 300 ** 4) ** 0.25, 6);
});

test("a cantilever swings at its first frequency", async () => {
  const mode = "cosh(b*x) - cos(b*x) - (cosh(b) + cos(b))/(sinh(b) + sin(b))*(sinh(b*x) - sin(b*x))";
  const sim = heat({
    equations: "u_tt + u_xxxx = 0",
    parameters: { b: 1.8751040687 },
    initial: { u: mode, u_t: 0 },
    boundary: { left: CLAMPED, right: ["u_xx = 0", "u_xxx = 0"] },
  });
  await sim.run({ until: 1 });
  expect(sim.field("u").error(`cos(b^2*t)*(${mode})`, "max")).toBeLessThan(3e-3);
});

test("a shared time derivative leaves flux(u) as it is written", async () => {
  const sim = heat({
    equations: ["u_t + v_t = u_xx", "v_t = v_xx"],
    initial: { u: 0, v: "sin(pi*x)" },
    boundary: { all: "v = 0", left: "flux(u) = -2" },
  });
  const before = sim.value("integral(u + v)");
  await sim.run({ until: 0.1 });
  expect(sim.value("integral(u + v)") - before).toBeCloseTo(0.2, 12);
});

test.each([0, 0.3])("a complex time derivative may have the coefficient i - %d", async (g) => {
  const sim = heat({ equations: "(i - g)*u_t = -u_xx", parameters: { g }, fields: { u: "complex" } });
  await sim.run({ until: 0.1 });
  const exact = "exp(-pi^2*t*g/(1 + g^2))*cos(pi^2*t/(1 + g^2))*cos(pi*x)";
  expect(sim.field("re(u)").error(exact, "max")).toBeLessThan(2e-3);
});

test.each([
  [["u_t + v_t = u_xx", "u_t + v_t = v_xx"], /one by one/],
  [["u_t + v_t = u_xx", "v - v_xx = u"], /one by one/],
  [["u_tt = u_xx - v", "mean(u) = 0"], /constrain its rate/, { v: "uniform" }],
])("refuses %j", (equations, message, fields) => {
  expect(() => heat({ equations, fields })).toThrow(message);
});

test.each([
  ["the default", undefined],
  ["bdf", bdf()],
  ["imex", imex({ dt: 0.02 })],
  ["splitting", splitting([{ terms: "reaction" }, {}], { dt: 0.02 })],
])("a multiplier keeps a norm from the start, and finds the ground state, under %s", async (_, time) => {
  const text = { equations: ["u_t = u_xx + m*u", "integral(u^2) = 1"], fields: { m: "uniform" } };
  const sim = heat({ ...text, initial: { u: "x^2*(1 - x)" }, boundary: { all: "u = 0" } }, { time });
  expect(sim.value("integral(u^2)")).toBeCloseTo(1, 11);
  await sim.run({ until: 1 });
  expect(sim.value("integral(u^2)")).toBeCloseTo(1, 11);
  expect(sim.value("m")).toBeCloseTo((40 * Math.sin(Math.PI / 40)) ** 2, 2);
});
