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
const ball = (cells, symmetry) => grid({ r: [0, 1] }, { cells, symmetry });
const CLAMPED = ["u = 0", "dn(u) = 0"];

test.each([
  [
    "a ball, pure Neumann",
    ball(12, "spherical"),
    { equations: "laplace(u) = 6", boundary: { right: "dn(u) = 2" } },
    "(r^2 - 0.6)",
  ],
  [
    "a clamped disk",
    ball(16, "polar"),
    { equations: "laplace(laplace(u)) = 64", boundary: { right: CLAMPED } },
    "(1 - r^2)^2",
  ],
  [
    "a clamped plate",
    square(14),
    {
      equations: "laplace(laplace(u)) = 4*sin(x + y)",
      boundary: { all: ["u = sin(x + y)", "dn(u) = dn(sin(x + y))"] },
    },
    "sin(x + y)",
  ],
  ["first order", line(16), { equations: "u_x = u", boundary: { right: "u = e" } }, "exp(x)"],
  [
    "a level that an integral fixes",
    line(12),
    { equations: ["u_xx = x + m", "mean(u) = 0"], fields: { m: "uniform" } },
    "(x^3/6 - x^2/4 + 1/24)",
  ],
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
  [{ equations: "u_t + div(2*u) = 0", boundary: { left: "u = 1" } }, /cannot hold u back/],
  [{ equations: "u_t = u_xxx", boundary: { left: "u = 1" } }, /first, second or fourth order/],
  [{ equations: ["u_t = v_x", "v_t = u_x"], boundary: { all: "u = 1" } }, /only from mirror walls/],
  [{ equations: "u_t = x*u_xx" }, /needs Chebyshev/, spectral({ dealias: true })],
])("refuses %j", (text, message, scheme = space) => {
  expect(() => simulate(line(16), pde({ ...text, initial: { u: 0 } }), { space: scheme })).toThrow(message);
});

test.each([
  ["a hinged", ["u = 0", "u_xx = 0"]],
  ["a free", "u_xx = 0"],
  ["a sliding", []],
])("a clamped beam with %s end keeps its energy", async (_, right) => {
  const initial = { u: "(x*(1 - x))^4", u_t: 0 };
  const model = pde({ equations: "u_tt + u_xxxx = 0", initial, boundary: { left: CLAMPED, right } });
  const sim = simulate(line(20), model, { space, time: crankNicolson({ dt: 1e-3 }) });
  const energy = () => sim.value("integral(u_t^2 + u_xx^2)");
  const before = energy();
  await sim.run({ until: 1 });
  expect(energy() / before).toBeCloseTo(1, 3);
});

test("a wave leaves through absorbing walls", async () => {
  const initial = { u: "exp(-100*(x - 0.5)^2)", u_t: 0 };
  const model = pde({ equations: "u_tt = u_xx", initial, boundary: { all: "u_t + dn(u) = 0" } });
  const sim = simulate(line(48), model, { space, time: crankNicolson({ dt: 2e-3 }) });
  await sim.run({ until: 2 });
  expect(sim.field("u").error(0, "max")).toBeLessThan(1e-9);
});

test("finds an eigenvalue as a uniform unknown", async () => {
  const model = pde({
    equations: ["laplace(u) + k^2*u = 0", "integral(u^2) = 1"],
    fields: { k: "uniform" },
    initial: { u: "1 - r^2", k: 2 },
    boundary: { right: "u = 0" },
  });
  expect((await solve(ball(16, "polar"), model, { space })).value("k")).toBeCloseTo(2.404825557695773, 10);
});

test.each([rk4({ dt: 2e-3 }), bdf({ tolerance: 1e-7 })])(
  "dealiasing keeps the energy of Burgers' equation past the shock (%#)",
  async (time) => {
    const model = pde({ equations: "u_t + u*u_x = 0", initial: { u: "sin(2*pi*x) + 0.3*cos(4*pi*x)" } });
    const sim = simulate(ring(32), model, { space: spectral({ dealias: true }), time });
    await sim.run({ until: 0.3 });
    expect(sim.value("integral(u^2)")).toBeCloseTo(1.09 / 2, 5);
  },
);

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
