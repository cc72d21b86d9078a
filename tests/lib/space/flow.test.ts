// Incompressible flow in primitive variables, on the staggered grid and with Taylor-Hood elements.
import {
  bdf,
  convergence,
  crankNicolson,
  difference,
  discontinuousGalerkin,
  disk,
  finiteElement,
  finiteVolume,
  grid,
  imex,
  pde,
  rectangle,
  rk4,
  simulate,
  solve,
  spectral,
  triangulate,
} from "pdebook";
import { describe, expect, test } from "vitest";

const UNIT = [0, 1];
const fields = { v: "vector" };
const navierStokes = pde({
  equations: ["dt(v) + dot(v, grad(v)) = -grad(p) + nu*laplace(v) + [0, -g]", "div(v) = 0"],
  fields,
  parameters: { nu: 1, g: 0 },
  initial: { v: 0 },
});
const vortices = navierStokes.with({
  parameters: { nu: 0.1 },
  definitions: {
    decay: "exp(-2*nu*t)",
    V: "decay*[sin(x)*cos(y), -cos(x)*sin(y)]",
    P: "decay^2*(cos(2*x) + cos(2*y))/4",
  },
  initial: { v: "V" },
});
const square = (cells) => grid({ x: UNIT, y: UNIT }, { cells });

async function after(mesh, model, options, until) {
  const sim = simulate(mesh, model, { threads: 1, ...options });
  await sim.run({ until, progress: false });
  return sim;
}

describe.each([
  { name: "a staggered grid", space: finiteVolume(), cells: 16, fine: 48, order: 2 },
  { name: "Taylor-Hood elements", space: finiteElement({ degree: 2 }), cells: 6, fine: 14, order: 3 },
])("flow on $name", ({ space, cells, fine, order }) => {
  test("Taylor-Green vortices decay between moving walls, at the scheme's order", async () => {
    const errors = [];
    for (const n of [cells, 2 * cells]) {
      const mesh = grid({ x: [0.3, 0.3 + Math.PI], y: [0, Math.PI] }, { cells: n });
      const sim = await after(
        mesh,
        vortices.with({ boundary: { all: "v = V" } }),
        { space, time: rk4({ dt: 0.01 }) },
        0.2,
      );
      errors.push([sim.field("v.x").error("V.x"), sim.field("p").error("P")]);
    }
    expect(Math.log2(errors[0][0] / errors[1][0])).toBeGreaterThan(order - 0.15);
    expect(Math.log2(errors[0][1] / errors[1][1])).toBeGreaterThan(1.85);
  });

  test("projected and coupled time schemes agree on periodic vortices", async () => {
    const mesh = grid({ x: [0, 2 * Math.PI], y: [0, 2 * Math.PI] }, { cells: cells + 2, periodic: true });
    const states = [];
    for (const time of [undefined, imex({ dt: 0.02 }), bdf()]) {
      const sim = await after(mesh, vortices, { space, time }, 0.2);
      states.push([sim.value("mean(dot(v, v))"), sim.field("p").at(1, 2)]);
    }
    expect(states[0][0] / (0.5 * Math.exp(-0.08))).toBeCloseTo(1, 1);
    for (const state of states.slice(1))
      state.forEach((value, k) => expect(value).toBeCloseTo(states[0][k], 4));
  });

  test("the cavity at Re = 100 has the extremes of Botella and Peyret's spectral solution", async () => {
    const cavity = navierStokes.with({ parameters: { nu: 0.01 }, boundary: { top: "v = [1, 0]" } });
    const steady = await solve(square(fine), cavity, { space, threads: 1 });
    const across = steady.field("v.y").cut([0, 0.5], [1, 0.5]);
    const found = [steady.field("v.x").cut([0.5, 0], [0.5, 1]).min(), across.max(), across.min()];
    [-0.214042, 0.179573, -0.253803].forEach((known, k) =>
      expect(Math.abs(found[k] / known - 1)).toBeLessThan(0.015),
    );
    expect(steady.value("mean(p)")).toBeCloseTo(0, 12);
  });

  test("a drop in pressure drives Poiseuille's flow, whose drag on the walls balances it", async () => {
    const channel = navierStokes.with({ boundary: { left: "p = 8", right: "p = 0" } });
    const steady = await solve(square(cells), channel, { space, threads: 1 });
    expect(steady.field("v.x").error("4*y*(1 - y)", "max")).toBeLessThan(
      order === 3 ? 1e-12 : 1.01 / cells ** 2,
    );
    expect(steady.field("p").error("8 - 8*x")).toBeLessThan(1e-11);
    expect(steady.value("integral(flux(v.x), top) + integral(flux(v.x), bottom)")).toBeCloseTo(8, 9);
  });

  test("a fluid at rest under gravity stays so, in few steps", async () => {
    for (const time of [undefined, bdf(), crankNicolson({ dt: 1 })]) {
      const sim = await after(
        square(cells),
        navierStokes.with({ parameters: { g: 9.8 } }),
        { space, time },
        2,
      );
      await sim.run({ until: 5, progress: false });
      expect(sim.value("max(norm(v))")).toBeLessThan(1e-13);
      expect(sim.field("p").error("4.9 - 9.8*y")).toBeLessThan(1e-11);
      expect(sim.stats.steps).toBeLessThan(100);
    }
  });

  test("a heated cavity at Ra = 10⁴ has de Vahl Davis's Nusselt number", async () => {
    const heated = pde({
      equations: [
        "dot(v, grad(v)) = -grad(p) + 0.71*laplace(v) + [0, 0.71e4*T]",
        "div(v) = 0",
        "dot(v, grad(T)) = laplace(T)",
      ],
      fields,
      boundary: { left: "T = 1", right: "T = 0" },
    });
    const steady = await solve(square(2 * cells), heated, { space, threads: 1 });
    expect(Math.abs(steady.value("integral(flux(T), right)") / 2.243 - 1)).toBeLessThan(0.015);
  });

  test("a stress with a varying viscosity converges to a manufactured flow", async () => {
    const stokes = pde({
      equations: ["div(stress) = 0", "div(v) = 0"],
      fields,
      definitions: { stress: "(1 + x*y)*(grad(v) + transpose(grad(v))) - p*identity" },
    });
    const study = await convergence(square(cells), stokes, {
      space,
      manufactured: { v: "[sin(2*x)*cos(y), -2*cos(2*x)*sin(y)]", p: "cos(pi*x)*y" },
      cells: [cells, 2 * cells],
    });
    expect(study.orders("v.x").at(-1)).toBeGreaterThan(order - 0.2);
  });

  test("walls that let in more than out are refused", async () => {
    const leaky = navierStokes.with({ boundary: { left: "v = [1, 0]", right: "v = 0" } });
    await expect(solve(square(cells), leaky, { space, threads: 1 })).rejects.toThrow(
      /different amounts of fluid.*p = 0/,
    );
    const both = navierStokes.with({ boundary: { left: ["v = [1, 0]", "p = 1"] } });
    expect(() => simulate(square(cells), both, { space })).toThrow(/pressure there cannot be/);
  });
});

test("a sinking blob keeps its mass and sign, in a flow with no divergence", async () => {
  const blob = pde({
    equations: [
      "0 = -grad(p) + laplace(v) - [0, 300*n]",
      "div(v) = 0",
      "dt(n) + div(n*v) = 0.001*laplace(n)",
    ],
    fields,
    initial: { n: "exp(-40*((x - 0.4)^2 + (y - 0.7)^2))" },
  });
  const sim = simulate(square(16), blob, { threads: 1 });
  const mass = sim.value("integral(n)");
  await sim.run({ until: 0.3, progress: false });
  expect(sim.value("integral(n)") / mass).toBeCloseTo(1, 12);
  expect(sim.value("min(n)")).toBeGreaterThanOrEqual(0);
  expect(sim.value("integral(n*y)") / mass).toBeLessThan(0.6);
  expect(sim.value("max(abs(div(v)))")).toBeLessThan(1e-12);
});

test("the Arnold-Beltrami-Childress flow decays in three dimensions", async () => {
  const abc = pde({
    equations: ["dt(v) + dot(v, grad(v)) = -grad(p) + 0.5*laplace(v)", "div(v) = 0"],
    fields,
    definitions: { V: "exp(-t/2)*[sin(z) + cos(y), sin(x) + cos(z), sin(y) + cos(x)]" },
    initial: { v: "V" },
  });
  const errors = [];
  for (const cells of [6, 12]) {
    const turn = [0, 2 * Math.PI];
    const sim = await after(
      grid({ x: turn, y: turn, z: turn }, { cells, periodic: true }),
      abc,
      { time: rk4({ dt: 0.05 }) },
      0.2,
    );
    errors.push(sim.field("v.z").error("V.z"));
  }
  expect(Math.log2(errors[0] / errors[1])).toBeGreaterThan(1.85);
});

test("a cylinder in a channel at Re = 20 has Schäfer and Turek's drag", async () => {
  const channel = triangulate(difference(rectangle([0, 2.2], [0, 0.41]), disk([0.2, 0.2], 0.05)), {
    size: "min(0.08, 0.01 + 0.3*(hypot(x - 0.2, y - 0.2) - 0.05))",
  });
  const model = navierStokes.with({
    parameters: { nu: 0.001 },
    boundary: { left: "v = [1.2*y*(0.41 - y)/0.41^2, 0]", right: "p = 0" },
  });
  const drag =
    500 * (await solve(channel, model, { threads: 1 })).value("integral(flux(v.x) + p*normal.x, hole)");
  expect(drag).toBeGreaterThan(5.57);
  expect(drag).toBeLessThan(5.59);
});

test("schemes with no pressure say which have one", () => {
  for (const space of [spectral(), finiteElement(), discontinuousGalerkin({ degree: 2 })])
    expect(() => simulate(square(8), navierStokes, { space })).toThrow(/has no pressure.*finiteVolume\(\)/);
});

test("on a grid, advection and the divergence of the momentum flux give one flow, in any units", async () => {
  const lid = (speed, nu) =>
    navierStokes.with({ parameters: { nu }, boundary: { top: `v = [${speed}, 0]` } });
  const plain = await after(square(8), lid(1, 0.01), { time: rk4({ dt: 0.02 }) }, 0.2);
  const equations = ["1000*dt(v) + 1000*div(outer(v, v)) + grad(p) = 1000*nu*laplace(v)", "div(v) = 0"];
  const tiny = await after(
    grid({ x: [0, 1e-9], y: [0, 1e-9] }, { cells: 8 }),
    lid(1e-3, 1e-14).with({ equations }),
    { time: rk4({ dt: 2e-8 }) },
    2e-7,
  );
  expect(tiny.value("max(v.y)") * 1e3).toBeCloseTo(plain.value("max(v.y)"), 10);
  expect(tiny.value("max(p)") * 1e3).toBeCloseTo(plain.value("max(p)"), 8);
});

test("a steady flow that Newton's method misses from rest is reached by degrees", async () => {
  const cavity = navierStokes.with({ parameters: { nu: 0.001 }, boundary: { top: "v = [1, 0]" } });
  const steady = await solve(square(24), cavity, { threads: 1 });
  let guess = 0;
  for (const nu of [0.01, 0.004, 0.002, 0.0014, 0.001])
    guess = (
      await solve(square(24), cavity.with({ parameters: { nu }, initial: { v: guess } }), { threads: 1 })
    ).field("v");
  expect(steady.field("v.x").error(guess.component("x"), "max")).toBeLessThan(1e-8);
});
