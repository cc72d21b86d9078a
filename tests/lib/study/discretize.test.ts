import {
  discontinuousGalerkin,
  discretize,
  disk,
  finiteDifference,
  finiteElement,
  finiteVolume,
  grid,
  meshfree,
  pde,
  plot,
  spectral,
  triangulate,
} from "pdebook";
import { expect, it } from "vitest";
import { expectOrder, gap } from "../../support/numerics";

const line = (cells) => grid({ x: [0, 1] }, { cells });
const plus = (u, factor, v) => u.map((value, k) => value + factor * v[k]);
const dot = (u, v) => u.reduce((total, value, k) => total + value * v[k], 0);
const size = (u) => Math.max(...u.map(Math.abs));

const coupled = (nonlocal, boundary) =>
  pde({
    equations: [
      `u_t = div((1 + u^2)*grad(u)) - u*v*w + ${nonlocal}`,
      "v_t = laplace(v) + u - v^2",
      "w_t = 0",
    ],
    initial: { u: "1 + 0.3*sin(6*x)", v: "2 + cos(6*x)", w: "x" },
    boundary,
  });
const WALLED = coupled("x*integral(u^2)", { left: "u = 1 + t", right: "dn(u) = -u^2" });

it.each([
  ["volumes", line(12), WALLED, finiteVolume()],
  ["differences", line(12), WALLED, finiteDifference({ order: 4 })],
  ["a series", line(12), WALLED, spectral()],
  ["broken elements", line(6), WALLED, discontinuousGalerkin()],
  ["points", line(12), WALLED, meshfree()],
  ["triangles", triangulate(disk([0, 0], 1), { size: 0.6 }), coupled("1", { all: "u = 1" })],
  ["a mask", grid({ x: [0, 1], y: [0, 1] }, { cells: 6, mask: "1 - x - y" }), coupled("1")],
  ["a convolution", line(12), coupled("convolve(exp(-x^2), u^2)")],
])("has a Jacobian, a mass and a rate that fit its right side on %s", (_, mesh, model, space) => {
  const system = discretize(mesh, model, space);
  const u = system.initial.map((value, k) => value + 0.01 * Math.sin(k * k));
  const [direction, t] = [u.map((_, k) => Math.cos(k * k)), 0.3];
  const [ahead, behind] = [1e-6, -1e-6].map((step) => system.rightSide(plus(u, step, direction), t));
  const product = system.jacobian(u, t).times(direction);
  expect(
    gap(
      product,
      plus(ahead, -1, behind).map((change) => change / 2e-6),
    ),
  ).toBeLessThan(1e-8 * size(product));
  const state = system.constrain(u, t);
  const right = system.rightSide(state, t);
  expect(gap(system.mass(state, t).times(system.rate(state, t)), right)).toBeLessThan(1e-12 * size(right));
});

it("gives the textbook matrices", () => {
  const model = pde({ equations: "u_t = u_xx", initial: { u: 0 }, boundary: { all: "u = x" } });
  expect(discretize(line(4), model, finiteDifference()).jacobian().toArray()).toEqual([
    [-1, 0, 0, 0, 0],
    [0, -32, 16, 0, 0],
    [0, 16, -32, 16, 0],
    [0, 0, 16, -32, 0],
    [0, 0, 0, 0, -1],
  ]);
  const mass = discretize(line(4), model, finiteElement()).mass();
  expect([...mass.row(2).columns]).toEqual([1, 2, 3]);
  expect(gap(mass.row(2).values, [1 / 24, 4 / 24, 1 / 24])).toBeLessThan(1e-15);
  expect(mass.diagonal()[0]).toBe(0);
});

it("lets Jacobi's iteration shrink the gravest mode by cos(πh)", () => {
  const model = pde({ equations: "u_xx = 0", initial: { u: "sin(pi*x)" }, boundary: { all: "u = 0" } });
  const system = discretize(line(8), model, finiteDifference());
  const [residual, diagonal] = [system.rightSide(system.initial), system.jacobian().diagonal()];
  const next = system.initial.map((value, k) => value - residual[k] / diagonal[k]);
  expect(system.field(next).error("cos(pi/8)*sin(pi*x)", "max")).toBeLessThan(1e-15);
});

it.each([finiteDifference(), finiteElement(), finiteVolume()])(
  "suits conjugate gradients from zero under $description",
  (space) => {
    const model = pde({ equations: "-laplace(u) = 1", boundary: { all: "u = x + y" } });
    const system = discretize(grid({ x: [0, 1], y: [0, 1] }, { cells: 6 }), model, space);
    const matrix = system.jacobian().scaled(-1);
    let u = new Float64Array(system.size);
    const right = system.rightSide(u);
    for (
      let [residual, direction, round] = [right, right, 0];
      round < 60 && size(residual) > 1e-12;
      round++
    ) {
      const [image, squared] = [matrix.times(direction), dot(residual, residual)];
      const step = squared / dot(direction, image);
      [u, residual] = [plus(u, step, direction), plus(residual, -step, image)];
      direction = plus(residual, dot(residual, residual) / squared, direction);
    }
    expect(gap(u, matrix.solve(right))).toBeLessThan(1e-10);
    expect(size(system.rightSide(u))).toBeLessThan(1e-10);
  },
);

it("keeps the order of hand-written loops with moving walls and a true mass matrix", async () => {
  const model = pde({
    equations: "u_t = 0.01*u_xx + f",
    definitions: { w: "sin(3*t)*(1 + x)", f: "w_t" },
    initial: { u: 0 },
    boundary: { all: "u = w" },
  });
  const system = discretize(line(4), model, finiteElement());
  const errorOf = (step) => (count) => {
    let u = system.initial;
    for (let n = 0; n < count; n++) u = step(u, n / count, 1 / count);
    return system.field(u, "u", 1).error("w", "max");
  };
  const midpoint = (u, t, dt) => plus(u, dt, system.rate(plus(u, dt / 2, system.rate(u, t)), t + dt / 2));
  const backward = (u, t, dt) =>
    plus(
      u,
      dt,
      system
        .mass()
        .plus(system.jacobian(), -dt)
        .solve(system.rightSide(u, t + dt)),
    );
  await expectOrder(2, errorOf(midpoint), 20, { exactly: true });
  await expectOrder(1, errorOf(backward), 20, { exactly: true });
});

it("draws a square for each entry, by sign", async () => {
  const matrix = discretize(line(3), pde({ equations: "u_t = u_xx", initial: { u: 0 } })).jacobian();
  const spec = await plot(matrix).toVegaLite();
  expect(spec.layer[0].layer[0].data.values).toEqual([
    { sign: "positive", at: [1, 3, 5, 7] },
    { sign: "negative", at: [0, 4, 8] },
  ]);
  expect(await matrix[Symbol.for("Jupyter.display")]()).toHaveProperty("image/png");
});

it("refuses what has no answer", () => {
  const system = discretize(line(10), pde({ equations: "dx((1 + x)*u_x) = 1" }));
  expect(() => system.jacobian().solve(system.initial)).toThrow(/could not be solved/);
  expect(() => system.rate(system.initial)).toThrow(/no time derivative/);
  expect(() => system.rightSide([1, 2])).toThrow(/must have 10 numbers/);
  expect(() => system.jacobian().get(0, 10)).toThrow(/from 0 to 9/);
  expect(() => discretize(line(4), pde({ equations: "u_t = max(u)", initial: { u: 1 } })).jacobian()).toThrow(
    /max\(\)/,
  );
  expect(() =>
    discretize(line(3000), pde({ equations: "u_t = mean(u)", initial: { u: 1 } })).jacobian(),
  ).toThrow(/too large/);
});
