import {
  adaptiveRk,
  backwardEuler,
  bdf,
  compactDifference,
  convergence,
  crankNicolson,
  finiteDifference,
  finiteElement,
  forwardEuler,
  grid,
  imex,
  pde,
  rk4,
  simulate,
  spectral,
} from "pdebook";
import { afterEach, describe, expect, it, vi } from "vitest";

const LINE = grid({ x: [0, 1] }, { cells: 8 });
const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
afterEach(() => warn.mockClear());

const start = (equations, options = {}, initial = { u: 1 }) =>
  simulate(LINE, pde({ equations, initial }), options);

describe("a blow-up ends the run at its time", () => {
  it.each([
    ["u^2", 1],
    ["u^5", 1 / 4],
    ["u^1.25", 4],
    ["exp(u)", Math.exp(-1)],
    ["-u^2 - 4", (Math.PI / 2 + Math.atan(1 / 2)) / 2],
  ])("of u_t = %s", async (rate, time) => {
    const sim = start(`u_t = ${rate}`);
    const recording = await sim.run({ until: 10, every: 0.1 });
    expect(recording.ending).toBe("blowUp");
    expect(sim.t / time).toBeCloseTo(1, 4);
    expect(recording.times.at(-1)).toBe(sim.t);
    expect(sim.field("u").values.every(Number.isFinite)).toBe(true);
  });

  it.each([
    ["adaptiveRk", { time: adaptiveRk() }, 1e-5],
    ["bdf", { time: bdf() }, 1e-4],
    ["adaptive crankNicolson", { time: crankNicolson({ tolerance: 1e-5 }) }, 1e-3],
    // Euler's steps lag by about dt log(1/dt).
    ["forwardEuler", { time: forwardEuler({ dt: 1e-4 }) }, 1e-3],
    ["backwardEuler", { time: backwardEuler({ dt: 1e-3 }) }, 1e-2],
    ["rk4", { time: rk4({ dt: 1e-3 }) }, 2e-3],
    ["imex", { time: imex({ dt: 1e-3 }) }, 1e-2],
    ["finiteDifference", { space: finiteDifference(), time: rk4({ dt: 1e-3 }) }, 2e-3],
    ["finiteElement", { space: finiteElement() }, 1e-4],
    ["spectral", { space: spectral() }, 1e-4],
    ["compactDifference", { space: compactDifference() }, 1e-4],
  ])("under %s", async (_, options, error) => {
    const sim = start("u_t = 0.1*u_xx + u^2", options);
    expect((await sim.run({ until: 2 })).ending).toBe("blowUp");
    expect(Math.abs(sim.t - 1)).toBeLessThan(error);
  });

  it("even if fixed steps pass it with finite values", async () => {
    const sim = start("u_t = u^2", { time: rk4({ dt: 0.01 }) });
    const recording = await sim.run({ until: 1.01, monitor: "max(u)" });
    expect(recording.ending).toBe("blowUp");
    expect(sim.t).toBeCloseTo(0.99, 12);
    expect(recording.monitors.column("t").at(-1)).toBe(sim.t);
  });

  it("and says so, with the field, however it is stepped", async () => {
    const sim = start(["a_t = sqrt(u)", "u_t = u^2"], {}, { a: 1, u: 2 });
    expect(String(await sim.run({ until: 1 }))).toMatch(/to 0\.(5000|4999).*ended by a blow-up/);
    expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringMatching(/^u blows up.*t = 0\.(5000|4999)/));
    expect((await sim.run({ until: 1 })).ending).toBe("blowUp");
    await expect(sim.step(1000)).rejects.toThrow(/u blows up/);
    const model = pde({ equations: "u_t = u^2", initial: { u: 1 } });
    await expect(convergence(LINE, model, { cells: [4, 8], until: 2, exact: { u: 0 } })).rejects.toThrow(
      /blows up at t = 1/,
    );
  });

  // The second moment of a mass M in the plane falls at the rate 4 M (M/8π - 1), so it cannot last beyond that.
  it("of Keller-Segel, alike for fixed and controlled steps, and only above the critical mass", async () => {
    const run = async (M, time) => {
      const model = pde({
        equations: ["n_t = laplace(n) - div(n*grad(c))", "0 = laplace(c) + n - mean(n)"],
        parameters: { M },
        initial: { n: "M*50/pi*exp(-50*(x^2 + y^2))" },
      });
      const mesh = grid({ x: [-0.5, 0.5], y: [-0.5, 0.5] }, { cells: 32, periodic: true });
      const sim = simulate(mesh, model, { space: compactDifference({ drift: "upwind" }), time });
      return [(await sim.run({ until: 0.006 })).ending, sim.t];
    };
    const [controlled, fixed] = [
      await run(16 * Math.PI, adaptiveRk({ tolerance: 1e-4 })),
      await run(16 * Math.PI, rk4({ dt: 1e-5 })),
    ];
    expect([controlled[0], fixed[0]]).toEqual(["blowUp", "blowUp"]);
    expect(controlled[1]).toBeLessThan(1 / 200);
    expect(Math.abs(fixed[1] - controlled[1])).toBeLessThan(2e-4);
    expect(await run(7 * Math.PI, adaptiveRk({ tolerance: 1e-4 }))).toEqual(["until", 0.006]);
  });
});

describe("what is no blow-up", () => {
  it("an unstable step, in a model that would blow up later", async () => {
    const sim = start("u_t = u_xx + u^2", { time: forwardEuler({ dt: 0.01 }) }, { u: "1 + 0.1*x" });
    await expect(sim.run({ until: 2 })).rejects.toThrow(/unstable.*above the stability limit/);
  });

  it("a step that fails when the run is not half way there", async () => {
    const sim = start("u_t = u^2", { time: backwardEuler({ dt: 0.2 }) });
    await expect(sim.run({ until: 2 })).rejects.toThrow(/smaller dt/);
  });

  it.each([undefined, bdf()])("an infinite rate at a finite value: %#", async (time) => {
    const sim = start("u_t = 1/(2 - u)^3", { time });
    await expect(sim.run({ until: 1 })).rejects.toThrow(/t = 0\.2(5|49)/);
  });

  it("an exponential that overflows", async () => {
    await expect(start("u_t = u", { time: rk4({ dt: 0.5 }) }).run({ until: 1000 })).rejects.toThrow(
      /infinite/,
    );
  });

  it.each([
    ["a runaway that saturates", "u_t = u^2*(1 - u/1e6)", undefined, 1e6],
    ["growth that long steps outrun", "u_t = 2*u", forwardEuler({ dt: 1 }), 27],
  ])("%s", async (_, equation, time, last) => {
    const sim = start(equation, { time });
    expect((await sim.run({ until: 3 })).ending).toBe("until");
    expect(sim.value("max(u)") / last).toBeCloseTo(1, 4);
    expect(warn).not.toHaveBeenCalled();
  });
});

it("goes back to a blow-up that a solver has stumbled on only some steps later", async () => {
  const model = pde({
    equations: ["n_t = laplace(n) - div(n*grad(c))", "c_t = laplace(c) + n - c"],
    initial: { n: "1300*exp(-130*(x^2 + y^2))", c: "650*exp(-65*(x^2 + y^2))" },
    boundary: { all: ["dn(n) = 0", "dn(c) = 0"] },
  });
  const sim = simulate(grid({ x: [-0.5, 0.5], y: [-0.5, 0.5] }, { cells: 20 }), model, {
    space: compactDifference({ drift: "upwind" }),
    time: forwardEuler({ dt: 6.25e-8 }),
  });
  expect((await sim.run({ until: 1e-4, record: [] })).ending).toBe("blowUp");
  expect(sim.value("max(n)")).toBeLessThan(1e12);
});
