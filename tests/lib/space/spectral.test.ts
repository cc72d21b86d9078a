import {
  bdf,
  crankNicolson,
  exponential,
  finiteDifference,
  finiteVolume,
  grid,
  imex,
  pde,
  rk4,
  simulate,
  solve,
  spectral,
} from "pdebook";
import { describe, expect, test } from "vitest";
import { expectOrder, gap } from "../../support/numerics.js";

const space = spectral();
const line = (cells, options = {}) => grid({ x: [0, 1] }, { cells, ...options });
const square = (cells, options = {}) => grid({ x: [0, 1], y: [0, 1] }, { cells, ...options });
const ring = (cells) => line(cells, { periodic: true });

test.each([
  [
    "Fourier",
    ring(27),
    { equations: "u - u_xx = (1 - 4*pi^2*(cos(2*pi*x)^2 - sin(2*pi*x)))*exp(sin(2*pi*x))" },
    "exp(sin(2*pi*x))",
  ],
  [
    "Chebyshev, Robin",
    line(24),
    { equations: "u_xx = 2*u^3", boundary: { left: "u = 1", right: "dn(u) = -4*u^4" } },
    "1/(1 + x)",
  ],
  [
    "Chebyshev, pure Neumann",
    square(16),
    { equations: "-laplace(u) = 2*pi^2*cos(pi*x)*cos(pi*y)" },
    "cos(pi*x)*cos(pi*y)",
  ],
  [
    "Chebyshev, iterative",
    square(30),
    { equations: "div((1 + x)*grad(u)) = exp(x)*sin(y)", boundary: { all: "u = exp(x)*sin(y)" } },
    "exp(x)*sin(y)",
  ],
  [
    "Fourier and Chebyshev",
    square([32, 24], { periodic: ["x"] }),
    { equations: "laplace(u) = 0", boundary: { all: "u = exp(-2*pi*y)*sin(2*pi*x)" } },
    "exp(-2*pi*y)*sin(2*pi*x)",
  ],
  [
    "Fourier, iterative",
    square(16, { periodic: true }),
    { equations: "div((2 + sin(2*pi*y))*grad(u)) = -4*pi^2*(2 + sin(2*pi*y))*cos(2*pi*x)" },
    "cos(2*pi*x)",
  ],
])("solves to round-off, at and between the points: %s", async (_, mesh, text, exact) => {
  const solution = await solve(mesh, pde(text), { space });
  const error = solution.field(`u - ${exact}`);
  expect(error.error(0, "max")).toBeLessThan(1e-10);
  expect(Math.abs(error.at(...mesh.axes.map(() => 0.123)))).toBeLessThan(1e-10);
});

describe.each([
  ["default", { tolerance: 1e-9 }],
  ["rk4", { time: rk4({ dt: 5e-5 }) }],
  ["imex", { time: imex({ dt: 1e-4, pair: "ars443" }) }],
  ["exponential", { time: exponential({ dt: 2.5e-3 }) }],
])("stepped by %s", (_, options) => {
  test.each([
    [
      "Burgers, Fourier",
      ring(32),
      { equations: "u_t + u*u_x = 0.5*u_xx" },
      "2*pi*exp(-2*pi^2*t)*sin(2*pi*x)/(4 + exp(-2*pi^2*t)*cos(2*pi*x))",
    ],
    [
      "cosines with a constraint",
      line(8),
      { equations: ["u_t = -c", "c_xx - c = -(1 + pi^2)*u"] },
      "exp(-t)*cos(pi*x)",
    ],
    [
      "sines of fourth order",
      line(8),
      { equations: "u_t = -0.01*u_xxxx", boundary: { all: ["u = 0", "u_xx = 0"] } },
      "exp(-0.01*pi^4*t)*sin(pi*x)",
    ],
    [
      "cosines by sines",
      square(6),
      { equations: "u_t = laplace(u)", boundary: { left: "u = 0", right: "u = 0" } },
      "exp(-2*pi^2*t)*sin(pi*x)*cos(pi*y)",
    ],
    [
      "Chebyshev with moving walls",
      line(12),
      { equations: "u_t = u_xx", boundary: { left: "u = exp(t)", right: "flux(u) = -exp(1 + t)" } },
      "exp(x + t)",
    ],
  ])("%s", async (_, mesh, text, exact) => {
    const sim = simulate(mesh, pde({ ...text, initial: { u: exact } }), { space, ...options });
    await sim.run({ until: 0.05 });
    expect(sim.field("u").error(exact, "max")).toBeLessThan(1e-6);
  });
});

test("a wave keeps its phase between sine walls, and integrals of any parity are right", async () => {
  const model = pde({
    equations: "u_tt = u_xx",
    initial: { u: "sin(pi*x)", u_t: 0 },
    boundary: { all: "u = 0" },
  });
  const sim = simulate(line(32), model, { space, tolerance: 1e-10 });
  await sim.run({ until: 1 });
  expect(sim.value("integral(u)")).toBeCloseTo(-2 / Math.PI, 8);
  expect(sim.field("u^2").integral()).toBeCloseTo(0.5, 8);
  expect(sim.value("integral(x*u)")).toBeCloseTo(-1 / Math.PI, 7);
  expect(sim.field("u_x").at(0)).toBeCloseTo(-Math.PI, 7);
});

test("chemotaxis agrees with finite differences, and keeps its mass", async () => {
  const model = pde({
    equations: ["n_t = laplace(n) - 3*div(n*grad(c))", "c_t = laplace(c) - c + n"],
    initial: { n: "2 + cos(pi*x)", c: "cos(2*pi*x)/4" },
  });
  const results = [];
  for (const [cells, scheme] of [
    [32, space],
    [32, spectral({ basis: "chebyshev" })],
    [128, finiteDifference({ order: 6 })],
  ]) {
    const sim = simulate(line(cells), model, { space: scheme, time: bdf({ tolerance: 1e-10 }) });
    await sim.run({ until: 0.05 });
    expect(sim.value("integral(n)")).toBeCloseTo(2, 8);
    results.push([0, 0.3, 1].map((x) => sim.field("n").at(x)));
  }
  for (const values of results) expect(gap(values, results[0])).toBeLessThan(1e-7);
});

test.each([
  [{ equations: "u_t = div((x < 0.5 ? 1 : 2)*grad(u))" }, /jumps.*finiteVolume/],
  [{ equations: "u_tt = u_xx", boundary: { right: "u_t + u_x = 0" } }, /rate of a wave/],
  [{ equations: "u_t + u_x = 0", boundary: { left: "u = 1" } }, /no diffusion/],
  [{ equations: "u_t = -u_xxxx", boundary: { all: ["u = 0", "dn(u) = 0"] } }, /mirror walls/],
])("refuses %j", (text, message) => {
  expect(() => simulate(line(16), pde({ ...text, initial: { u: 0 } }), { space })).toThrow(message);
});

describe("exponential integrators", () => {
  test.each([1, 2, 4])("have order %d on the Kuramoto-Sivashinsky equation", async (order) => {
    const model = pde({
      equations: "u_t = -u_xx - u_xxxx - u*u_x",
      initial: { u: "cos(x/4)*(1 + sin(x/4))" },
    });
    const valuesBy = async (time) => {
      const sim = simulate(grid({ x: [0, 8 * Math.PI] }, { cells: 32, periodic: true }), model, {
        space,
        time,
      });
      await sim.run({ until: 1 });
      return sim.field("u").values;
    };
    const exact = await valuesBy(rk4({ dt: 1e-3 }));
    await expectOrder(
      order,
      async (steps) => gap(await valuesBy(exponential({ order, dt: 1 / steps })), exact),
      32,
      { exactly: true },
    );
  });

  test.each([finiteVolume(), finiteDifference()])(
    "take a linear problem in one step (%#)",
    async (stencils) => {
      const model = pde({
        equations: "u_t = laplace(u)",
        initial: { u: "x*y < 0.2" },
        boundary: { left: "u = 1" },
      });
      const [one, many] = [exponential({ dt: 0.1, order: 1 }), crankNicolson({ dt: 5e-5 })].map((time) =>
        simulate(square(10), model, { space: stencils, time }),
      );
      for (const sim of [one, many]) await sim.run({ until: 0.1 });
      expect(gap(one.field("u").values, many.field("u").values)).toBeLessThan(1e-7);
    },
  );
});
