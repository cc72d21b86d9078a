import {
  adaptiveRk,
  backwardEuler,
  bdf,
  crankNicolson,
  finiteElement,
  grid,
  imex,
  pde,
  rk4,
  simulate,
  solve,
  splitting,
  thetaMethod,
  triangulate,
} from "pdebook";
import { describe, expect, test } from "vitest";
import { gap } from "../../support/numerics.js";

const line = (cells = 20) => grid({ x: [0, 1] }, { cells });
const within = (lower, upper, options = {}) => ({
  space: finiteElement({ ...options, bounds: { u: [lower, upper] } }),
});
const fixed = (equations, more = {}) => pde({ equations, boundary: { all: "u = 0" }, ...more });

describe("steady problems", () => {
  // A string under a load of 8 lies on the floor from x = 1/4 to 3/4.
  const string = "4*max(abs(x - 0.5) - 0.25, 0)^2 - 0.25";

  test.each(["u_xx = 8", "-u_xx = -8", "8 - u_xx = 0", "u_t = u_xx - 8", "-3*u_t + u_xx = 8"])(
    "a floor carries the load of %s",
    async (equation) => {
      const solution = await solve(line(), fixed(equation), within(-0.25, Infinity));
      expect(solution.field("u").error(string, "max")).toBeLessThan(1e-14);
      expect(solution.field("u").min()).toBe(-0.25);
      expect(solution.field("multiplier(u)").at(0.5)).toBeCloseTo(8, 10);
      expect(solution.value("integral(multiplier(u))")).toBeCloseTo(4, 10);
      expect(solution.stats.boundIterations).toBeGreaterThan(0);
    },
  );

  test("a ceiling pushes down, at degree 2 too and in any units", async () => {
    const solution = await solve(
      line(),
      fixed("-1e20*u_xx = 8e-10"),
      within(-Infinity, 0.25e-30, { degree: 2 }),
    );
    expect(solution.field("-1e30*u").error(string)).toBeLessThan(1e-13);
    expect(solution.field("1e10*multiplier(u)").at(0.5)).toBeCloseTo(-8, 8);
  });

  test("bounds that are not reached change nothing", async () => {
    const [free, bounded] = await Promise.all(
      [{ space: finiteElement() }, within(0, 2)].map((options) => solve(line(), fixed("-u_xx = 8"), options)),
    );
    expect(gap(free.field("u").values, bounded.field("u").values)).toBeLessThan(1e-14);
    expect([free.stats.boundIterations, bounded.stats.boundIterations]).toEqual([undefined, 0]);
  });

  test("a membrane over a round obstacle converges at second order", async () => {
    const exact = "r2 < 0.25 ? 1 - r2 : 0.75 - log(4*r2)/4";
    const model = pde({
      equations: "laplace(u) = 0",
      definitions: { r2: "x^2 + y^2" },
      boundary: { all: "u = 0.75 - log(4*r2)/4" },
    });
    const errors = [];
    for (const cells of [16, 64]) {
      const mesh = triangulate(grid({ x: [-1, 1], y: [-1, 1] }, { cells }));
      const solution = await solve(mesh, model, within("1 - r2", Infinity));
      errors.push(solution.field("u").error(exact));
      expect(solution.field("u - (1 - r2)").min()).toBe(0);
      expect(solution.value("integral(multiplier(u))")).toBeCloseTo(Math.PI, 1);
    }
    expect(Math.log2(errors[0] / errors[1]) / 2).toBeGreaterThan(1.8);
  });

  // Each source is made for the string's shape, with a multiplier of 8 where it lies on the floor.
  test.each([
    ["nonlinear", "u_xx - 8 = 20*(u^3 - s^3)"],
    ["drifting", "u_xx - 8 = 5*(u_x - dx(s))"],
    ["nonlocal", "u_xx - 8 = 50*(integral(u) - integral(s))"],
    ["coupled", ["u_xx - 8 = w", "w = 30*(u - s)"]],
  ])("a %s problem converges at second order", async (_, equations) => {
    const errors = [];
    for (const cells of [20, 80]) {
      const solution = await solve(
        line(cells),
        fixed(equations, { definitions: { s: string } }),
        within(-0.25, 0),
      );
      errors.push(solution.field("u").error(string));
      expect(solution.field("multiplier(u)").at(0.5)).toBeCloseTo(8, 0);
    }
    expect(Math.log2(errors[0] / errors[1]) / 2).toBeGreaterThan(1.9);
  });

  test("with no diffusion, the time derivative says which way a bound pushes", async () => {
    const solution = await solve(line(4), pde({ equations: "u_t = 1 - u" }), within(2, 3));
    expect(solution.field("u").error(2, "max")).toBe(0);
    expect(solution.field("multiplier(u)").error(1, "max")).toBeLessThan(1e-12);
  });
});

describe("steps", () => {
  const sinking = pde({ equations: "u_t = u_xx - 2", initial: { u: "0.2 + 0.1*cos(pi*x)" } });

  test.each([
    ["the default", undefined],
    ["backward Euler", backwardEuler({ dt: 0.02 })],
    ["Crank-Nicolson", crankNicolson({ dt: 0.005 })],
    ["step doubling", backwardEuler({ tolerance: 1e-3 })],
    ["BDF2", bdf({ dt: 0.02 })],
    ["IMEX", imex({ dt: 0.02 })],
  ])("%s lands on a rising floor, and follows it", async (_, time) => {
    const sim = simulate(line(10), sinking, { ...within("t/3", Infinity), time });
    const monitor = {
      gap: "min(u - t/3)",
      slack: "max(abs(multiplier(u)*(u - t/3)))",
      push: "mean(multiplier(u))",
    };
    const { monitors } = await sim.run({ until: 0.4, monitor });
    // The clock is counted and not summed, so it can differ in its last bit from the time of the solve.
    expect(Math.abs(Math.min(...monitors.column("gap")))).toBeLessThan(1e-16);
    expect(Math.max(...monitors.column("slack"))).toBeLessThan(1e-15);
    expect(monitors.column("push").at(-1)).toBeCloseTo(2 + 1 / 3, 6);
    expect(sim.stats.boundIterations).toBeGreaterThan(0);
  });

  test("the default follows a moving edge of contact", async () => {
    // A travelling wave of oxygen that is consumed at a fixed rate.
    const model = pde({
      equations: "u_t = u_xx - 1",
      definitions: { z: "max(0.25 + t - x, 0)", wave: "exp(z) - 1 - z" },
      initial: { u: "wave" },
      boundary: { left: "u = wave" },
    });
    const errors = [];
    for (const cells of [10, 40]) {
      const sim = simulate(line(cells), model, within(0, Infinity));
      await sim.run({ until: 0.5 });
      errors.push(sim.field("u").error("wave"));
    }
    expect(Math.log2(errors[0] / errors[1]) / 2).toBeGreaterThan(1.8);
  });

  test("the default goes on when a field is used up, and when it returns", async () => {
    const model = pde({ equations: "u_t = u_xx + 2*(t - 1)", initial: { u: "0.2 + 0.1*cos(pi*x)" } });
    const sim = simulate(line(6), model, within(0, Infinity));
    await sim.run({ until: 0.9 });
    expect(sim.field("u").max()).toBe(0);
    await sim.run({ until: 2 });
    expect(sim.field("u").error(1, "max")).toBeLessThan(1e-5);
  });

  test("the multiplier is the source that balances the mass", async () => {
    const model = pde({ equations: "u_t = dx((0.01 + u^2)*u_x)", initial: { u: "abs(x - 0.5) < 0.2" } });
    const sim = simulate(line(), model, { ...within(0, 1), time: backwardEuler({ dt: 1e-3 }) });
    const before = sim.value("integral(u)");
    await sim.step();
    expect(sim.field("multiplier(u)").max()).toBeGreaterThan(1);
    expect(sim.value("integral(u)") - before).toBeCloseTo(1e-3 * sim.value("integral(multiplier(u))"), 12);
  });

  test("a field with no implicit term is held too", async () => {
    const model = pde({ equations: ["u_t = -w", "w_t = w_xx"], initial: { u: 0.1, w: 1 } });
    const sim = simulate(line(4), model, { ...within(0, 1), time: imex({ dt: 0.07 }) });
    await sim.step(3);
    expect(sim.field("u").error(0, "max")).toBe(0);
  });

  test("a constraint keeps its bounds under explicit steps, and follows a parameter", async () => {
    const model = fixed(["w_t = u", "u_xx = 8"], { initial: { w: 0 }, parameters: { depth: 0.25 } });
    const sim = simulate(line(), model, { ...within("-depth", 0), time: rk4({ dt: 0.5 }) });
    await sim.step(2);
    expect(sim.field("w").at(0.5)).toBeCloseTo(-0.25, 12);
    sim.set({ depth: 0.1 });
    expect(sim.field("u").min()).toBe(-0.1);
  });

  const midpoint = { explicit: { a: [[0, 0], [0.5, 0]], b: [0, 1] }, implicit: { a: [[0, 0], [0, 0.5]], b: [0, 1] } }; // prettier-ignore
  test.each([
    rk4({ dt: 1e-4 }),
    adaptiveRk(),
    thetaMethod({ dt: 1e-4, theta: 0 }),
    imex({ dt: 0.01, pair: midpoint }),
    splitting([{ terms: "reaction" }, {}], { dt: 0.01 }),
  ])("$description is refused", async (time) => {
    await expect(simulate(line(), sinking, { ...within(0, 1), time }).step()).rejects.toThrow(
      /cannot keep the bounds on u.*backwardEuler/,
    );
  });
});

describe("bad input", () => {
  const heat = (more = {}) => pde({ equations: "u_t = u_xx", initial: { u: 0.5 }, ...more });

  test.each([
    [[0, 1], /names the fields/],
    [{ u: 0 }, /bounds.u must be a pair/],
    [{ u: [0, NaN] }, /bounds.u must be a pair/],
    [{ u: [1, 0] }, /leaves no room/],
    [{ u: [Infinity, Infinity] }, /leaves no room/],
    [{ u: ["x", "1 - x"] }, /leaves no room at x = 0.55/],
    [{ u: ["log(x - 2)", 1] }, /runs from NaN/],
    [{ U: [0, 1] }, /bounds.U is not for any unknown/],
    [{ u: [0, "2*u"] }, /only coordinates, t and parameters/],
    [{ u: [0, "top"] }, /Unknown name "top"/],
    [{ u: [0, 0.4] }, /u is 0.5 at x = 0, 0.1 above its upper bound of 0.4/],
  ])("the bounds %j", (bounds, message) => {
    expect(() => simulate(line(), heat(), { space: finiteElement({ bounds }) })).toThrow(message);
  });

  test("a wall value outside the bounds, at any time", async () => {
    await expect(solve(line(), fixed("u_xx = 0"), within(1, 2))).rejects.toThrow(
      /wall value of u is 0 at x = 0/,
    );
    const sim = simulate(line(), heat({ boundary: { right: "u = 0.5 - t" } }), {
      ...within(0, 1),
      time: bdf({ dt: 0.2 }),
    });
    await expect(sim.run({ until: 1 })).rejects.toThrow(/wall value of u is -0.1 at x = 1, t = 0.6/);
    expect(sim.t).toBeCloseTo(0.4, 12);
  });

  test("round-off in given values is forgiven, and more is taken back", async () => {
    const model = heat({ initial: { u: "-sin(pi*(x + 1))" }, boundary: { all: "u = -sin(pi*(x + 1))" } });
    const sim = simulate(line(), model, { ...within(0, 1), time: backwardEuler({ dt: 0.01 }) });
    await sim.step();
    expect(() => sim.set({ u: "u - 0.5" })).toThrow(/below its lower bound/);
    expect(sim.field("u").min()).toBe(0);
  });

  test("fields and solvers that bounds do not suit", async () => {
    const wave = pde({ equations: "u_tt = u_xx", initial: { u: 0, u_t: 0 } });
    expect(() => simulate(line(), wave, within(0, 1))).toThrow(/second time derivative/);
    const exchange = pde({ equations: ["u_t = -1", "w_t + u_t = w_xx"], initial: { u: 1, w: 0 } });
    expect(() => simulate(line(), exchange, within(0, 1))).toThrow(/stands in another equation/);
    await expect(solve(line(), pde({ equations: "u_xx = 1" }), within(0, 1))).rejects.toThrow(
      /up to a constant/,
    );
    await expect(solve(line(), fixed("u_xx = 1"), { ...within(0, 1), solver: "cg" })).rejects.toThrow(
      /direct solver/,
    );
  });

  test("multiplier() needs bounds, and stands in no equation or condition", () => {
    expect(() => simulate(line(), heat()).field("multiplier(u)")).toThrow(/field with bounds/);
    for (const more of [
      { equations: "u_t = multiplier(u)" },
      { boundary: { left: "dn(u) = multiplier(u)" } },
    ])
      expect(() => simulate(line(), heat(more), within(0, 1))).toThrow(/cannot stand in an equation/);
  });
});
