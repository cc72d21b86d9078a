import {
  backwardEuler,
  crankNicolson,
  finiteDifference,
  finiteElement,
  finiteVolume,
  grid,
  imex,
  pde,
  rk2,
  simulate,
  solve,
  spectral,
} from "pdebook";
import { describe, expect, test } from "vitest";
import { expectOrder, gap } from "../../support/numerics.js";

const box = (cells, options = {}) => grid({ x: [0, 1], y: [0, 1] }, { cells, ...options });
const NO_SLIP = ["psi = 0", "dn(psi) = 0"];
const flow = (changes = {}, more = []) =>
  pde({
    equations: ["dt(w) + dot(v, grad(w)) = nu*laplace(w)", "laplace(psi) = -w", ...more],
    definitions: { v: "curl(psi)" },
    parameters: { nu: 0.01 },
    initial: { w: 0 },
    boundary: { all: NO_SLIP, top: ["psi = 0", "dn(psi) = 1"] },
    ...changes,
  });

describe.each([
  ["finiteVolume", finiteVolume(), finiteVolume()],
  ["finiteDifference", finiteDifference(), finiteDifference({ drift: "upwind" })],
])("%s", (_, space, positive) => {
  test("solves the split biharmonic problem to second order, wall values included", async () => {
    const exact = "exp(x)*sin(2*y + 1)";
    const model = pde({
      equations: ["3*m = (1 + x)*laplace(u)", `laplace(m) = laplace(-(1 + x)*${exact})`],
      boundary: { all: [`u = ${exact}`, `dn(u) = dn(${exact})`] },
    });
    const solutions = new Map();
    for (const cells of [16, 32]) solutions.set(cells, await solve(box(cells), model, { space }));
    await expectOrder(2, (cells) => solutions.get(cells).field("u").error(exact, "max"), 16);
    const onWall = (cells) => solutions.get(cells).field("m").at(0.5, 0) + 1.5 * Math.exp(0.5) * Math.sin(1);
    await expectOrder(2, (cells) => Math.abs(onWall(cells)), 16);
  });

  test.each([
    ["rk2", (cells) => rk2({ dt: 1 / cells ** 2 })],
    ["imex", (cells) => imex({ dt: 0.2 / cells })],
    ["crankNicolson", (cells) => crankNicolson({ dt: 0.2 / cells })],
  ])("lets a Taylor-Green vortex decay between moving walls under %s", (_, time) => {
    const exact = "sin(2*pi*x)*sin(pi*y)*exp(-5*pi^2*nu*t)/5";
    const model = flow({
      parameters: { nu: 0.1 },
      initial: { w: `5*pi^2*${exact}` },
      boundary: { all: ["psi = 0", `dn(psi) = dn(${exact})`] },
    });
    const errorAt = async (cells) => {
      const sim = simulate(box(cells, { periodic: ["x"] }), model, { space, time: time(cells) });
      await sim.run({ until: 0.1 });
      return sim.field("w").error(`5*pi^2*${exact}`, "L2");
    };
    return expectOrder(2, errorAt, 16);
  });

  test("finds the vortex of the lid-driven cavity at Re = 100", async () => {
    const [coarse, fine] = [await solve(box(20), flow(), { space }), await solve(box(40), flow(), { space })];
    const limit = (read) => (4 * read(fine) - read(coarse)) / 3;
    // Ghia, Ghia and Shin (1982) give the centre; converged values are -0.10352 there, and u = -0.20915 in the middle.
    expect(limit((flow) => flow.field("psi").at(0.6172, 0.7344)) / -0.10352).toBeCloseTo(1, 1.7);
    expect(limit((flow) => flow.field("v.x").at(0.5, 0.5)) / -0.20915).toBeCloseTo(1, 1.7);
  });

  test("holds the wall inside an implicit step of any length", async () => {
    const model = flow({ parameters: { nu: 1 } });
    const sim = simulate(box(12), model, { space, time: backwardEuler({ dt: 100 }) });
    await sim.step(4);
    const steady = await solve(box(12), model, { space });
    expect(gap(sim.field("w").values, steady.field("w").values)).toBeLessThan(1e-8);
  });

  test("has no divergence in the corners of inlets and outlets", async () => {
    const boundary = {
      left: ["psi = y", "dn(psi) = 0", "one = 1"],
      top: ["psi = 1 - x^2/2", "dn(psi) = 0", "dn(one) = 0"],
      right: ["psi = 0.5", "dn(psi) = 0"],
      bottom: ["psi = x/2", "w = 0", "dn(one) = 0"],
    };
    const open = {
      ...boundary,
      top: ["psi = 1", "w = 0"],
      right: ["dn(psi) = 0", "dn(w) = 0", "dn(one) = 0"],
    };
    for (const walls of [boundary, open]) {
      const model = flow({ initial: { w: 0, one: 1 }, boundary: walls }, [
        "one_t + div(one*v) = nu*laplace(one)",
      ]);
      const sim = simulate(box(8), model, { space, time: rk2({ dt: 0.01 }) });
      await sim.step(5);
      expect(sim.field("one").error(1, "max")).toBeLessThan(1e-12);
    }
  });

  test("carries a dye with its mass and sign, alike in both spellings", async () => {
    const blob = "(x > 0.5)*(y > 0.7)";
    const model = flow({ initial: { w: 0, a: blob, b: blob, one: 1 } }, [
      "dt(a) + div(a*v) = 0",
      "dt(b) + dot(v, grad(b)) = 0",
      "dt(one) + div(one*v) = 0",
    ]);
    const sim = simulate(box(12), model, { space: positive, time: rk2({ dt: 0.01 }) });
    const mass = sim.field("a").integral();
    await sim.run({ until: 2 });
    expect(sim.field("a").error(blob, "max")).toBeGreaterThan(0.3);
    expect(sim.field("b").integral()).toBeCloseTo(mass, 13);
    expect(Math.min(sim.field("a").min(), sim.field("b").min())).toBeGreaterThanOrEqual(0);
    expect(gap(sim.field("a").values, sim.field("b").values)).toBeLessThan(1e-12);
    expect(sim.field("one").error(1, "max")).toBeLessThan(1e-12);
  });
});

test("a speed that is infinite on a wall keeps second order", () => {
  const model = pde({ equations: "u_xx + u_x/x = 16*x^2 + 4", boundary: { right: "u = 2" } });
  const errorAt = async (cells) =>
    (await solve(grid({ x: [0, 1] }, { cells }), model)).field("u").error("x^4 + x^2", "max");
  return expectOrder(2, errorAt, 32);
});

test.each([
  [{}, spectral(), /cannot take two conditions on psi and none on w[^]*\^/],
  [{}, finiteElement(), /finiteVolume\(\), finiteDifference/],
  [{}, finiteDifference({ order: 4 }), /cannot take two conditions/],
  [{ boundary: { all: [...NO_SLIP, "w = 0"] } }, finiteVolume(), /only if w has none/],
  [{ boundary: { all: ["psi = 0", "psi = 1"] } }, finiteVolume(), /one is a value and the other a slope/],
  [{ boundary: { all: NO_SLIP, top: "dn(psi) = 1" } }, finiteVolume(), /State on top its value too/],
  [
    { equations: ["w_t = laplace(w)", "q_t = laplace(q)", "laplace(psi) = q - w"], initial: { w: 0, q: 0 } },
    finiteVolume(),
    /one on (w or q|q or w)/,
  ],
])("refuses %j where it has no meaning", (changes, space, message) => {
  expect(() => simulate(box(8), flow(changes), { space })).toThrow(message);
});
