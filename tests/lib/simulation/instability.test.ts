import { finiteDifference, finiteVolume, forwardEuler, grid, imex, pde, rk2, rk4, simulate } from "pdebook";
import { describe, expect, it } from "vitest";
import { heat } from "../../support/numerics";

const RING = grid({ x: [0, 1] }, { cells: 50, periodic: true });
const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable("the run should have stopped"),
    (error) => error,
  );

describe("an unstable run", () => {
  it.each([
    [forwardEuler, 2, 1.02],
    [forwardEuler, 2, 3],
    [forwardEuler, 2, 100],
    [rk2, 2, 1.1],
    [rk4, 2.785, 1.05],
  ])(
    "stops with the field, the time and the limit, and keeps a good state: %#",
    async (scheme, interval, excess) => {
      const limit = interval / 1600;
      const sim = heat(
        { initial: { u: "1 + x^2" }, boundary: { all: "u = 1 + x^2" } },
        { time: scheme({ dt: excess * limit }) },
      );
      const error = await failureOf(sim.run({ until: 5, every: 1 }));
      expect(error.message).toMatch(/unstable at t = .*: u is growing.*step size dt = /);
      expect(Number(/estimated at ([\d.e-]+\d)/.exec(error.message)[1]) / limit).toBeCloseTo(1, 1);
      expect(sim.field("u").error("1 + x^2", "max")).toBeLessThan(0.4);
      expect(sim.recording.ending).toBe("aborted");
      expect(sim.recording.times.at(-1)).toBe(sim.t);
    },
  );

  it("is caught even if it ends long before overflow", async () => {
    const sim = heat({ initial: { u: "x > 0.5" } }, { time: forwardEuler({ dt: 1.4e-3 }) });
    await expect(sim.step(30)).rejects.toThrow(/unstable/);
  });

  it("names the field that is unstable", async () => {
    const equations = ["a_t = 0.01*a_xx", "b_t = b_xx + a"];
    await expect(
      heat({ equations, initial: { a: "x", b: "x" } }, { time: forwardEuler({ dt: 2e-3 }) }).step(999),
    ).rejects.toThrow(/: b is growing/);
  });

  it("is not mistaken for its stop condition", async () => {
    const sim = heat({ initial: { u: "x" } }, { time: forwardEuler({ dt: 2e-3 }) });
    await expect(sim.run({ until: 1, stopWhen: "max(u) > 100" })).rejects.toThrow(/unstable/);
  });

  it("is caught past the Courant limit of upwinding", async () => {
    const model = pde({ equations: "u_t + u_x = 0", initial: { u: "x < 0.5" } });
    const sim = simulate(RING, model, {
      space: finiteVolume({ drift: "upwind" }),
      time: forwardEuler({ dt: 0.024 }),
    });
    await expect(sim.run({ until: 2 })).rejects.toThrow(/estimated at 0\.02\b|estimated at 0\.020/);
  });

  it("is caught when forward Euler feeds central waves", async () => {
    const model = pde({ equations: "u_t + u_x = 0", initial: { u: "exp(-100*(x - 0.5)^2)" } });
    const sim = simulate(RING, model, { space: finiteDifference(), time: forwardEuler({ dt: 0.01 }) });
    await expect(sim.run({ until: 3 })).rejects.toThrow(/amplifies waves/);
    expect(sim.field("abs(u)").max()).toBeLessThan(10);
  });

  it.each([
    [{ equations: "u_t + u_x = 0", initial: { u: "sin(2*pi*x)" } }, 0.008],
    [{ equations: ["u_t = v", "v_t = u_xx"], initial: { u: "exp(-100*(x - 0.5)^2)", v: 0 } }, 0.004],
  ])("is caught when forward Euler feeds waves under the default space scheme: %#", async (options, dt) => {
    const sim = simulate(RING, pde(options), { time: forwardEuler({ dt }) });
    await expect(sim.run({ until: 20 })).rejects.toThrow(/unstable/);
    expect(sim.field("abs(u)").max()).toBeLessThan(10);
  });

  it("blames the model when the step is not at fault", async () => {
    const sim = heat(
      { equations: "u_t = -1 + 0.001*sqrt(u)", initial: { u: 1 } },
      { time: forwardEuler({ dt: 0.01 }) },
    );
    await expect(sim.run({ until: 2, monitor: "max(u)" })).rejects.toThrow(
      /u became infinite or NaN at t = 1\.0.*root of a negative/,
    );
    expect(sim.recording.monitors.column("max(u)").every(Number.isFinite)).toBe(true);
    expect(sim.recording.monitors.column("t").at(-1)).toBe(sim.t);
  });

  it("can be watched on request, until just before it overflows", async () => {
    const sim = heat({ initial: { u: "x" } }, { time: forwardEuler({ dt: 2e-3 }), allowUnstable: true });
    expect((await sim.run({ until: 0.1 })).ending).toBe("until");
    expect(sim.field("u").max()).toBeGreaterThan(1e6);
    expect((await sim.run({ until: 100 })).ending).toBe("diverged");
    expect(sim.field("u").values.every(Number.isFinite)).toBe(true);
  });
});

describe("a sound run is left alone", () => {
  it.each([
    ["exponential growth", { equations: "u_t = u_xx + 30*u" }, forwardEuler({ dt: 1.2e-3 })],
    [
      "a constraint that follows a growing field",
      { equations: ["u_t = 3*u", "v = 2*u"] },
      forwardEuler({ dt: 0.01 }),
    ],
    ["rough data at the very limit", { initial: { u: "random()" } }, forwardEuler({ dt: 1.25e-3 })],
    [
      "a wall that switches on",
      { initial: { u: 0 }, boundary: { left: "u = t > 1" } },
      forwardEuler({ dt: 1.2e-3 }),
    ],
    [
      "a forced oscillation",
      { equations: ["u_t = v", "v_t = u_xx - u + t"], initial: { u: "cos(pi*x)", v: 0 } },
      rk4({ dt: 0.05 }),
    ],
    [
      "a steepening front",
      { equations: "u_t + dx(u^2/2) = 0", initial: { u: "sin(pi*x)" } },
      forwardEuler({ dt: 0.004 }),
    ],
  ])("%s", async (_, changes, time) => {
    const sim = heat(changes, { time });
    expect((await sim.run({ until: 3, every: 0.1 })).ending).toBe("until");
  });
});

it("does not take a pull between fields for a fault where implicit diffusion damps it", async () => {
  const oxygen = pde({
    equations: ["dt(n) + 10*div(n*grad(c)) = laplace(n)", "dt(c) = 5*laplace(c) - 20*n*(c >= 0.3)"],
    initial: { n: "y > 0.5 ? 1 : 0.5", c: 1 },
    boundary: { right: "c = 1" },
  });
  const peaks = [];
  for (const dt of [5e-4, 1e-4]) {
    const sim = simulate(grid({ y: [0, 1] }, { cells: 50 }), oxygen, { time: imex({ dt }) });
    await sim.run({ until: 0.3, progress: false });
    peaks.push(sim.value("max(n)"));
  }
  expect(peaks[0] / peaks[1]).toBeCloseTo(1, 1);
});
