import {
  convergence,
  crankNicolson,
  differenceScheme,
  finiteDifference,
  finiteVolume,
  forwardEuler,
  grid,
  pde,
  simulate,
  spectral,
  splitting,
} from "pdebook";
import { describe, expect, it, vi } from "vitest";
import { expectOrder, gap } from "../../support/numerics";

const definitions = { c: "a*dt/dx", r: "a*dt/dx^2" };
const bend = (n) => `(u[${n}, j+1] - 2*u[${n}, j] + u[${n}, j-1])`;
const line = (cells, periodic = false) => grid({ x: [0, 1] }, { cells, periodic });
const modelOf = (equations, initial, boundary = {}) =>
  pde({ equations, initial, boundary, parameters: { a: 1 } });
const own = (mesh, model, formula, dt, { start, ...options } = {}) =>
  simulate(mesh, model, {
    threads: 1,
    time: differenceScheme(formula, { dt, definitions, start }),
    ...options,
  });

const FTCS = `u[n+1, j] = u[n, j] + r*${bend("n")}`;
const CRANK = `u[n+1, j] = u[n, j] + r/2*(${bend("n")} + ${bend("n+1")})`;
const UPWIND = "u[n+1, j] = u[n, j] - c*(u[n, j] - u[n, j-1])";
const FRIEDRICHS = "u[n+1, j] = (u[n, j+1] + u[n, j-1])/2 - c/2*(u[n, j+1] - u[n, j-1])";
const WENDROFF = `u[n+1, j] = u[n, j] - c/2*(u[n, j+1] - u[n, j-1]) + c^2/2*${bend("n")}`;
const WARMING =
  "u[n+1, j] = u[n, j] - c/2*(3u[n, j] - 4u[n, j-1] + u[n, j-2]) + c^2/2*(u[n, j] - 2u[n, j-1] + u[n, j-2])";
const LEAPFROG = "u[n+1, j] = u[n-1, j] - c*(u[n, j+1] - u[n, j-1])";
const WAVE = `u[n+1, j] = 2*u[n, j] - u[n-1, j] + c^2*${bend("n")}`;

const HEAT = modelOf(
  "u_t = a*u_xx",
  { u: "cos(x)" },
  { left: "u = exp(-t)", right: "dn(u) = -exp(-t)*sin(1)" },
);
const ADVECTION = modelOf("u_t + a*u_x = 0", { u: "sin(2*pi*x)" });

const expectOrderOf = (
  order,
  model,
  formula,
  dtOf,
  exact,
  { until = 0.5, field = "u", periodic, ...options } = {},
) =>
  expectOrder(
    order,
    async (cells) => {
      const sim = own(line(cells, periodic), model, formula, dtOf(1 / cells), options);
      await sim.run({ until });
      return sim.field(field).error(exact, "max");
    },
    40,
    { exactly: true },
  );

describe("orders", () => {
  it.each([
    ["FTCS", 2, FTCS, (h) => 0.4 * h * h],
    ["BTCS, written a level back", 1, `(u[n, j] - u[n-1, j])/dt = ${bend("n")}/dx^2`, (h) => h],
    ["Crank-Nicolson", 2, CRANK, (h) => 0.7 * h],
    ["BDF2", 2, `3*u[n+1, j] - 4*u[n, j] + u[n-1, j] = 2*r*${bend("n+1")}`, (h) => 0.7 * h],
    [
      "DuFort-Frankel",
      2,
      "u[n+1, j] = u[n-1, j] + 2*r*(u[n, j+1] - u[n+1, j] - u[n-1, j] + u[n, j-1])",
      (h) => 2 * h * h,
    ],
  ])("%s has order %i between a moving value and a slope", (_, order, formula, dtOf) =>
    expectOrderOf(order, HEAT, formula, dtOf, "exp(-t)*cos(x)"),
  );

  it.each([
    ["upwind", 1, UPWIND, 0.8],
    ["Lax-Wendroff", 2, WENDROFF, 0.8],
    ["Beam-Warming", 2, WARMING, 1.6],
    ["leapfrog", 2, LEAPFROG, 0.8],
    ["Crank-Nicolson", 2, "u[n+1, j] = u[n, j] - c/4*(u[n, j+1] - u[n, j-1] + u[n+1, j+1] - u[n+1, j-1])", 2],
  ])("%s keeps order %i through five passages from inflow to outflow", (_, order, formula, courant) => {
    const model = modelOf(
      "u_t + dx(a*u) = 0",
      { u: "sin(2*pi*x)" },
      { left: "u = sin(-2*pi*t)", right: "dn(u) = 0" },
    );
    return expectOrderOf(order, model, formula, (h) => courant * h, "sin(2*pi*(x - t))", { until: 5.01 });
  });

  it("starts a wave from its rate, absorbs it, and keeps that rate", async () => {
    const model = modelOf(
      "u_tt = u_xx",
      { u: "sin(x)", u_t: "-cos(x)" },
      { left: "u = sin(-t)", right: "u_t + dn(u) = 0" },
    );
    await expectOrderOf(2, model, WAVE, (h) => 0.9 * h, "sin(x - t)", { until: 3 });
    await expectOrderOf(2, model, WAVE, (h) => 0.5 * h, "-cos(x - t)", { field: "u_t" });
  });

  it("solves a nonlinear formula with a source and a coefficient between points", () => {
    const model = pde({
      equations: "u_t = dx(D*u_x) - u^2 + f",
      parameters: { a: 1, D: (x) => 1 + x },
      definitions: { w: "exp(-t)*cos(x)", f: "w_t - dx((1 + x)*w_x) + w^2" },
      initial: { u: "cos(x)" },
      boundary: { all: "u = w" },
    });
    const formulas = [
      "F[n, j+1/2] = D[j+1/2]*(u[n, j+1] - u[n, j])/dx",
      "G[n, j] = (F[n, j+1/2] - F[n, j-1/2])/dx - u[n, j]^2",
      "u[n+1, j] = u[n, j] + dt*((G[n, j] + G[n+1, j])/2 + f[n+1/2, j])",
    ];
    return expectOrderOf(2, model, formulas, (h) => h, "w");
  });

  it("steps two fields, of which one reads the other's new value", () => {
    const model = modelOf(["u_t = v", "v_t = u_xx"], { u: "sin(2*pi*x)", v: 0 });
    const formulas = [`v[n+1, j] = v[n, j] + dt/dx^2*${bend("n")}`, "u[n+1, j] = u[n, j] + dt*v[n+1, j]"];
    return expectOrderOf(1, model, formulas, (h) => h / 2, "sin(2*pi*x)*cos(2*pi*t)", {
      until: 0.25,
      periodic: true,
    });
  });

  it("works in a convergence study", async () => {
    const time = (dt) => differenceScheme(WENDROFF, { dt, definitions });
    const study = { cells: [32, 64], dt: (h) => 0.7 * h, time, until: 1 };
    const table = await convergence(line(8, true), ADVECTION, {
      ...study,
      exact: { u: "sin(2*pi*(x - t))" },
    });
    expect(table.orders("u").at(-1)).toBeCloseTo(2, 1);
    await expect(
      convergence(line(8, true), ADVECTION, { ...study, manufactured: { u: "sin(2*pi*x)" } }),
    ).rejects.toThrow(/forcing/);
  });
});

describe("exact answers", () => {
  it("takes a free string exactly at c = 1, from a given start", async () => {
    const model = modelOf("u_tt = u_xx", { u: "cos(pi*x)", u_t: 0 });
    const sim = own(line(20), model, WAVE, 0.05, {
      start: `u[n+1, j] = u[n, j] + dt*u_t[n, j] + c^2/2*${bend("n")}`,
    });
    await sim.run({ until: 1.3 });
    expect(sim.field("u").error("cos(pi*x)*cos(pi*t)", "max")).toBeLessThan(1e-13);
  });

  it.each([
    ["explicit, on nodes", "n", forwardEuler, 1e-3, finiteDifference()],
    ["implicit, on cells", "n+1", crankNicolson, 0.03, finiteVolume()],
  ])(
    "repeats a built-in scheme in 2D, with its short last step: %s",
    async (_, level, builtIn, dt, space) => {
      const mesh = grid({ x: [0, 1], y: [0, 2] }, { cells: [8, 12] });
      const model = modelOf(
        "u_t = laplace(u) + x*y",
        { u: "sin(x + y)" },
        { left: "u = sin(y + t)", top: "dn(u) = -u^2" },
      );
      const laplace = (n) =>
        `(u[${n}, i+1, j] - 2u[${n}, i, j] + u[${n}, i-1, j])/dx^2 + (u[${n}, i, j+1] - 2u[${n}, i, j] + u[${n}, i, j-1])/dy^2`;
      const formula = `u[n+1, i, j] = u[n, i, j] + dt*((${laplace("n")} + ${laplace(level)})/2 + x*y)`;
      const sims = [
        own(mesh, model, formula, dt, { space }),
        simulate(mesh, model, { space, time: builtIn({ dt }) }),
      ];
      for (const sim of sims) await sim.run({ until: 0.1005 });
      // The built-in explicit scheme moves a wall node by its derivative, which differs by the order of dt.
      expect(gap(...sims.map((sim) => sim.field("u").values))).toBeLessThan(
        level === "n" ? 0.1005 * dt : 1e-9,
      );
    },
  );

  it("moves a shock at its speed by Richtmyer's two steps", async () => {
    const model = modelOf(
      "u_t + dx(u^2/2) = 0",
      { u: "x < 0.2 ? 2 : 0.5" },
      { left: "u = 2", right: "dn(u) = 0" },
    );
    const formulas = [
      "f(s) = s^2/2",
      "u[n+1/2, j+1/2] = (u[n, j] + u[n, j+1])/2 - c/2*(f(u[n, j+1]) - f(u[n, j]))",
      "u[n+1][j] = u[n][j] - c*(f(u[n+1/2, j+1/2]) - f(u[n+1/2, j-1/2]))",
    ];
    const sim = own(line(200), model, formulas, 0.002);
    const before = sim.value("integral(u)");
    await sim.run({ until: 0.4 });
    expect(sim.value("integral(u)") - before).toBeCloseTo(0.4 * (2 - 0.125), 10);
    expect([0.68, 0.72].map((x) => sim.field("u").at(x) > 1.25)).toEqual([true, false]);
  });

  it.each([FRIEDRICHS, LEAPFROG, "u[n+1, j] = u[n, j] - 0.8*(u[n, j] - u[n, j-1])"])(
    "takes whole steps only, however often it is looked at: %s",
    async (formula) => {
      const [watched, left] = [0, 1].map(() => own(line(25, true), ADVECTION, formula, 0.032));
      await watched.run({ until: 0.64, every: 0.01 });
      await left.step(20);
      expect(gap(watched.field("u").values, left.field("u").values)).toBe(0);
    },
  );

  it("starts afresh after a change", async () => {
    const sim = own(line(100, true), ADVECTION, LEAPFROG, 0.004);
    await sim.run({ until: 0.25 });
    sim.set({ a: -2, u: "cos(2*pi*x)" });
    await sim.run({ until: 0.5 });
    expect(sim.field("u").error("-cos(2*pi*x)", "max")).toBeLessThan(2e-3);
  });
});

describe("an unstable formula", () => {
  const model = modelOf("u_t = u_xx", { u: "cos(10*pi*x)" });

  it("grows by its amplification factor, and then overflows with a message", async () => {
    const sim = own(line(10, true), model, FTCS, 0.0075);
    await sim.step(100);
    expect(sim.field("u").max() / 2 ** 100).toBeCloseTo(1, 10);
    await expect(sim.run({ until: 100 })).rejects.toThrow(
      /u became infinite or NaN.*unstable at dt = 0.0075/,
    );
    expect(sim.field("u").values.every(Number.isFinite)).toBe(true);
  });

  it("ends quietly if that is allowed, also when it is implicit", async () => {
    const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
    const formula = `u[n+1, j] = u[n, j] + r*(0.9*${bend("n")} + 0.1*${bend("n+1")})`;
    const recording = await own(line(10, true), model, formula, 0.05, { allowUnstable: true }).run({
      until: 100,
    });
    warn.mockRestore();
    expect(recording.ending).toBe("diverged");
  });
});

describe("refusals", () => {
  it.each([
    ["u[j]^(n+1) = u[j]^n", /one pair of square brackets/, "u[j]^(n+1)"],
    ["u_j^{n+1} = u_j^n", /one pair of square brackets/, "u_j^{n+1}"],
    ["u(n+1, j) = u(n, j)", /square brackets/, "u(n+1, j)"],
    ["u[n+1, j] = u(n, j)", /square brackets/, "u(n, j)"],
    ["u[j] = u[j-1]", /time index/, "u[j]"],
    ["u[n+1, j] = u[j-1]", /time level and the place/, "u[j-1]"],
    ["u[n+1, j] = u[n, i]", /indices differ/, "u[n, i]"],
    ["u[n+1, j] = u[n, 0]", /An index is a letter/, "0"],
    ["u[n+1, j] = u[n, 2*j]", /plus or minus/, "2*j"],
    ["u[n+1, j] = u[n, j+1/2]", /only at whole steps/, "u[n, j+1/2]"],
    ["u[n+1, j] = u[n, j", /never closed/, "["],
    ["u[n+1, j] = u + 1", /Say when and where/, "u"],
    ["u[n+1, j] = U[n, j]", /no field "U"/, "U[n, j]"],
    ["u[n+1, j] = nu*u[n, j]", /Unknown name "nu"/, "nu"],
    ["u[n+1, j] = u[n, j] + j*dx", /is an index/, "j"],
    ["u[n+1, j] = u[n, j] - dt(u[n, j])", /is the step/, "dt(u[n, j])"],
    ["u[n+1, j] = c(u[n, j] - 1)", /For a product/, "c(u[n, j] - 1)"],
    ["u[n+1, j] = u_x[n, j]", /no field "u_x"/, "u_x[n, j]"],
    ["u[n+1, i, j] = u[n, i, j]", /takes 2 indices/, "u[n+1, i, j]"],
    ["v[n+1, j] = u[n, j]", /no field of the model/, "v[n+1, j]"],
    ["u[n+1, j] = mean(u[n, j])", /no integral/],
    ["u[n+1, j] = laplace(u[n, j])", /no derivative/],
    ["u[n+1, j] = u[n, j+3]", /3 points away/],
    [[UPWIND, UPWIND], /second formula for u/],
    [["p = q", "q = p", "u[n+1, j] = p*u[n, j]"], /circle/],
    [["a = 2", UPWIND], /already has a meaning/],
  ])("%s", (formula, cause, marked) => {
    let message = "";
    try {
      own(line(10, true), ADVECTION, formula, 0.01);
    } catch (error) {
      message = error.name === "InputError" ? error.message : error.stack;
    }
    expect(message).toMatch(cause);
    const [text, caret] = message.split("\n").slice(-2);
    expect(caret).toMatch(/^ +\^+$/);
    if (marked) expect(text.slice(caret.indexOf("^"), caret.length)).toBe(marked);
  });

  it("names what a formula cannot be used with", async () => {
    const ring = line(10, true);
    expect(() => differenceScheme(UPWIND)).toThrow(/needs its step/);
    expect(() => differenceScheme(UPWIND, { dt: 1, c: 0.5 })).toThrow(/no option "c"/);
    expect(() => own(ring, ADVECTION, UPWIND, 0.01, { space: spectral() })).toThrow(/plain grid/);
    expect(() => own(ring, ADVECTION, UPWIND, 0.01, { start: UPWIND })).toThrow(/needs no start/);
    expect(() => own(ring, ADVECTION, UPWIND, 0.01, { rejectWhen: "min(u) < 0" })).toThrow(/rejectWhen/);
    expect(() => own(ring, modelOf(["u_t = v", "v_t = u"], { u: 0, v: 0 }), UPWIND, 0.01)).toThrow(
      /no formula for v/,
    );
    expect(() => own(line(10), modelOf("u_t + dx(u^2) = 0", { u: 1 }), UPWIND, 0.01)).toThrow(
      /cannot hold that flux/,
    );
    const box = "u[n+1, j] + u[n+1, j+1] = u[n, j] + u[n, j+1] - 2*c*(u[n, j+1] - u[n, j])";
    expect(() => own(line(10), ADVECTION.with({ boundary: { left: "u = 0" } }), box, 0.01)).toThrow(
      /never read the value/,
    );
    const time = splitting(
      [{ time: differenceScheme(UPWIND, { dt: 0.01, definitions }) }, { terms: "reaction" }],
      { dt: 0.01 },
    );
    await expect(async () =>
      simulate(ring, ADVECTION.with({ equations: "u_t + a*u_x = u" }), { time }).step(),
    ).rejects.toThrow(/whole model/);
  });
});
