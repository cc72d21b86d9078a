import {
  adi,
  backwardEuler,
  bdf,
  characteristics,
  finiteDifference,
  forwardEuler,
  grid,
  pde,
  rk4,
  simulate,
} from "pdebook";
import { describe, expect, test } from "vitest";
import { expectOrder, gap } from "../../support/numerics.js";

const line = (cells, options = {}) => grid({ x: [0, 1] }, { cells, ...options });
const ring = (cells) => line(cells, { periodic: true });

async function ran(mesh, text, time, until, options = {}) {
  const sim = simulate(mesh, pde(text), { time: characteristics(time), ...options });
  await sim.run({ until, progress: false });
  return sim;
}

describe("order", () => {
  test("in a sheared flow that presses on the walls, on oblong cells, with coefficients that change", async () => {
    const text = {
      equations: "2*u_t + div(u*w) = (1 + t)*u_xx/5 + u_yy/10 + g",
      definitions: {
        // The flow through the walls at y = 0 and 1, U w_y - U_y/10, is zero although neither part is.
        U: "exp(y)*(2 + sin(pi*x - t))",
        w: "[1 + y*cos(t), 0.1 + sin(pi*y)*cos(pi*x)]",
        g: "2*dt(U) + dot(grad(U), w) + U*div(w) + (1 + t)*pi^2*(U - 2*exp(y))/5 - U/10",
      },
      initial: { u: "U" },
    };
    const mesh = (cells) => grid({ x: [0, 2], y: [0, 1] }, { cells, periodic: "x" });
    const errorAt = async (n) => (await ran(mesh(n), text, { dt: 1 / n }, 0.5)).field("u").error("U");
    await expectOrder(2, errorAt, 16, { exactly: true });
  });

  const kellerSegel = (signal) => ({
    equations: ["u_t + div(u*grad(v)) = 0.2*laplace(u) + u*(1 - u) + g", signal],
    definitions: {
      U: "1 + sin(3*t) + cos(pi*x)/2",
      V: "(1 + t)*cos(pi*x)/4",
      g: "dt(U) + div(U*grad(V)) - 0.2*laplace(U) - U*(1 - U)",
      f: "V - laplace(V) - U",
    },
    initial: { u: "U", v: "V" },
  });
  test.each([
    ["parabolic", "v_t = laplace(v) - v + u + f + dt(V)", undefined],
    ["parabolic, by BDF", "v_t = laplace(v) - v + u + f + dt(V)", bdf()],
    ["elliptic", "0 = laplace(v) - v + u + f", undefined],
  ])("when the signal depends on the cells: %s", async (_, signal, others) => {
    const errorAt = async (n) => {
      const sim = await ran(line(n), kellerSegel(signal), { dt: 0.5 / n, others }, 0.5);
      return sim.field("abs(u - U) + abs(v - V)").max();
    };
    await expectOrder(2, errorAt, 24, { exactly: true });
  });

  test("with a flux that does not hold the field", async () => {
    // The total flux x (u - 1) - u_x vanishes at u = 1 + exp(x²/2), and the flux without u crosses the right wall.
    const text = { equations: "u_t + dx(x*u - x) = u_xx", initial: { u: "1 + exp(x^2/2)" } };
    const errorAt = async (n) =>
      (await ran(line(n), text, { dt: 0.5 / n }, 1)).field("u").error("1 + exp(x^2/2)");
    await expectOrder(2, errorAt, 16, { exactly: true });
  });

  test("when another field reads the carried one only on a wall", async () => {
    const text = {
      equations: ["u_t + dx(u*x*(1 - x)) = 0.1*u_xx + 1", "v_t = v_xx"],
      boundary: { left: "v = u" },
      initial: { u: 0, v: 0 },
    };
    const values = async (steps) => (await ran(line(8), text, { dt: 1 / steps }, 1)).field("v").values;
    const [coarse, middle, fine] = await Promise.all([40, 80, 160].map(values));
    expect(gap(coarse, middle) / gap(middle, fine)).toBeGreaterThan(3.6);
  });

  test("a tolerance controls the error in time", async () => {
    const text = kellerSegel("v_t = laplace(v) - v + u + f + dt(V)");
    const [fine, adaptive] = await Promise.all(
      [{ dt: 1e-3 }, { tolerance: 1e-6 }].map((time) => ran(line(16), text, time, 0.5)),
    );
    expect(adaptive.field("u").error(fine.field("u"), "max")).toBeLessThan(1e-4);
    expect(adaptive.stats.steps).toBeLessThan(200);
  });
});

test("a wave on a ring keeps its height, and has the phase that the weights give", async () => {
  const [cells, courant, steps] = [16, 0.4, 30];
  const k = (2 * Math.PI) / cells;
  const mass = (3 + Math.cos(k)) / 2 - courant ** 2 * (1 - Math.cos(k));
  const phase = 2 * steps * Math.atan((courant * Math.sin(k)) / mass);
  expect(phase / (steps * courant * k)).toBeCloseTo(1, 1);
  for (const equations of ["u_t + dx(2*u) = 0", "u_t + 2*u_x = 0"]) {
    const dt = courant / cells / 2;
    const sim = await ran(ring(cells), { equations, initial: { u: "sin(2*pi*x)" } }, { dt }, steps * dt);
    expect(sim.field("u").error(`sin(2*pi*x - ${phase})`, "max")).toBeLessThan(1e-12);
  }
});

test("each of two carried fields keeps its mass, whatever the solver", async () => {
  const text = {
    equations: [
      "a_t + div(a*grad(c)) = 0.1*laplace(a)",
      "b_t - div(b*grad(c)) = 0.2*laplace(b)",
      "c_t = laplace(c) + 3*a - b",
    ],
    initial: { a: "1 + x*y", b: "x < 0.5", c: "x^2" },
  };
  const mesh = grid({ x: [0, 1], y: [0, 1] }, { cells: [10, 6] });
  const sims = await Promise.all(
    ["auto", "bicgstab"].map((solver) => ran(mesh, text, { dt: 0.01, others: adi(), solver }, 0.3)),
  );
  for (const sim of sims) {
    expect(sim.field("a").integral()).toBeCloseTo(1.25, 13);
    expect(sim.field("b").integral()).toBeCloseTo(0.5, 13);
  }
  expect(gap(sims[0].field("a").values, sims[1].field("a").values)).toBeLessThan(1e-11);
});

test("a changed parameter takes effect", async () => {
  const text = { equations: "u_t + dx(c*u) = 0", parameters: { c: 1 }, initial: { u: "sin(2*pi*x)" } };
  const sim = await ran(ring(16), text, { dt: 0.01 }, 0.2);
  sim.set({ c: -1 });
  await sim.run({ until: 0.4 });
  expect(sim.field("u").error("sin(2*pi*x)", "max")).toBeLessThan(1e-12);
});

describe("instability", () => {
  const fast = { equations: "u_t + dx(u) = 0.01*u_xx", initial: { u: "1 + exp(-100*(x - 0.5)^2)" } };

  test("a step that crosses too many cells is an error, well before an overflow", async () => {
    const sim = simulate(ring(32), pde(fast), { time: characteristics({ dt: 1 / 32 }) });
    await expect(sim.run({ until: 100 })).rejects.toThrow(/unstable.*crosses 1 cells.*below 0\.018/);
    expect(sim.field("u").min()).toBeGreaterThan(0.95);
  });

  test("with allowUnstable, it ends as diverged", async () => {
    const sim = simulate(ring(32), pde(fast), { time: characteristics({ dt: 1 / 32 }), allowUnstable: true });
    expect((await sim.run({ until: 100 })).ending).toBe("diverged");
  });

  test("a reaction too stiff for the step is an error", async () => {
    const text = { equations: "u_t + dx(u) = -300*u", initial: { u: 1 } };
    await expect(ran(ring(8), text, { dt: 0.01 }, 0.05)).rejects.toThrow(/too long.*depend on u/);
  });

  test("the other fields' scheme is watched too", async () => {
    const text = { equations: ["u_t + dx(u) = 0", "v_t = v_xx"], initial: { u: 1, v: "x < 0.5" } };
    await expect(ran(ring(16), text, { dt: 0.003, others: forwardEuler() }, 0.2)).rejects.toThrow(/unstable/);
  });
});

describe("refusals", () => {
  test.each([
    ["u_t + dx(u^2) = u_xx", /a flux of u that is not proportional/],
    ["u_t + dx(x*u) = dx((1 + x)*u_x)", /diffusion of u other than/],
    ["u_t + dx(x*u) = (1 + x)*u_xx", /a derivative of u that is no divergence/],
    ["u_t + x*u_x = u_xx", /advection of u/],
    ["(1 + x)*u_t + dx(x*u) = u_xx", /a factor on dt\(u\)/],
    ["u_t + dx(x*u) = u_xx", /condition on left may let u through/, { left: "u = 1" }],
    ["u_t + dx(x*u) = u_xx", /condition on right may let u through/, { right: "dn(u) = 0" }],
    ["u_t + dx(x*u) = u_xx", /condition on right may let u through/, { right: "flux(u) = 1" }],
    ["u_t = u_xx", /found no field/],
  ])("%s: %s", async (equations, message, boundary = undefined) => {
    const run = ran(line(8), { equations, boundary, initial: { u: 1 } }, { dt: 0.01 }, 0.01);
    await expect(run).rejects.toThrow(message);
    await expect(run).rejects.toThrow(/crankNicolson\(\)/);
  });

  test("other meshes and space schemes", async () => {
    const text = { equations: "u_t + dx(u) = 0.1*u_xx", initial: { u: 1 } };
    for (const [mesh, space] of [
      [line(8), finiteDifference()],
      [line(8, { symmetry: "polar" })],
      [grid({ x: [0, 1], y: [0, 1], z: [0, 1] }, { cells: 4 })],
    ])
      await expect(ran(mesh, text, { dt: 0.01 }, 0.01, { space })).rejects.toThrow(/cells of finiteVolume/);
    await expect(ran(line(8), text, { dt: 0.01, fields: "n" }, 0.01)).rejects.toThrow(/carried field/);
  });

  test("bad options", () => {
    expect(() => characteristics({ others: "adi" })).toThrow(/a time scheme/);
    expect(() => characteristics({ dt: 0.1, others: bdf({ dt: 0.1 }) })).toThrow(/first order/);
    expect(() => characteristics({ fields: [] })).toThrow(/name of a field/);
    expect(() => characteristics({ solver: "cg" })).toThrow(/not symmetric/);
    expect(() => characteristics({ dt: "gerschgorin" })).toThrow(/Give dt a number/);
    expect(() => characteristics({ others: rk4({ dt: 0.1 }) })).toThrow(/both or to neither/);
    expect(characteristics({ dt: 0.1, others: backwardEuler() }).description).toMatch(/backward Euler/);
  });
});
