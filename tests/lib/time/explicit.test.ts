import {
  adamsBashforthMoulton,
  adaptiveRk,
  finiteDifference,
  finiteVolume,
  forwardEuler,
  grid,
  pde,
  rk2,
  rk4,
  rungeKutta,
  simulate,
  sspRk3,
} from "pdebook";
import { describe, expect, it } from "vitest";
import { completeTableau, orderOf } from "#lib/time/tableau";
import { PAIRS } from "#lib/time/tableaux";
import { expectOrder, heat } from "../../support/numerics";

const POINT = grid({ x: [0, 1] }, { cells: 2, periodic: true });
const THREE_EIGHTHS = { a: [[1 / 3], [-1 / 3, 1], [1, -1, 1]], b: [1 / 8, 3 / 8, 3 / 8, 1 / 8] };
const METHODS = [
  ["forwardEuler", forwardEuler, 1],
  ["rk2", rk2, 2],
  ["rk2 midpoint", (options) => rk2({ ...options, variant: "midpoint" }), 2],
  ["sspRk3", sspRk3, 3],
  ["rk4", rk4, 4],
  ...[2, 3, 4, 5].map((order) => [
    `Adams ${order}`,
    (options) => adamsBashforthMoulton({ ...options, order }),
    order,
  ]),
  ["a tableau", (options) => rungeKutta(THREE_EIGHTHS, options), 4],
  ...Object.entries({
    heunEuler: 2,
    fehlberg23: 3,
    bogackiShampine: 3,
    ssp43: 3,
    fehlberg45: 5,
    dormandPrince: 5,
  }).map(([pair, order]) => [pair, (options) => adaptiveRk({ ...options, pair }), order]),
];
// Nonlinear and time-dependent, with solution exp(sin t).
const ODE = pde({ equations: "dt(u) = cos(t)*u + 1 - u*exp(-sin(t))*u*exp(-sin(t))", initial: { u: 1 } });

describe.each(METHODS)("%s", (_, scheme, order) => {
  const errorWith = async (options) => {
    const sim = simulate(POINT, ODE, { time: scheme(options) });
    const { monitors } = await sim.run({ until: 2, monitor: { error: "max(abs(u - exp(sin(t))))" } });
    return Math.max(...monitors.column("error"));
  };

  it("has its order at a fixed step", () =>
    expectOrder(order, (steps) => errorWith({ dt: 2 / steps }), 64, { exactly: true }));

  it("answers a tighter tolerance with a smaller error", async () => {
    const [loose, tight] = [await errorWith({ tolerance: 1e-5 }), await errorWith({ tolerance: 1e-8 })];
    expect(loose).toBeLessThan(order === 1 ? 1e-2 : 1e-3);
    expect(tight).toBeLessThan(loose / 20);
  });
});

describe("time-dependent boundary data", () => {
  it.each([
    [sspRk3, 3],
    [rk4, 4],
  ])("keeps the order when the step is refined with the grid", async (scheme, order) => {
    const model = pde({
      equations: "u_t + u_x = 0",
      definitions: { exact: "sin(6*(x - t))" },
      initial: { u: "exact" },
      boundary: { left: "u = exact" },
    });
    const errorAt = async (cells) => {
      const sim = simulate(grid({ x: [0, 1] }, { cells }), model, {
        space: finiteDifference({ order: 4 }),
        time: scheme({ dt: 1 / cells }),
      });
      await sim.run({ until: 0.75 });
      return sim.field("u").error("exact", "max");
    };
    await expectOrder(order, errorAt, 160);
  });

  it.each([finiteVolume(), finiteDifference()])(
    "keeps the order in time on a fixed grid: $description",
    async (space) => {
      const run = async (steps) => {
        const boundary = { left: "u = cos(40*t)", right: "dn(u) + u = sin(30*t)" };
        const sim = heat(
          { boundary },
          { space, time: rk4({ dt: 0.1 / steps }) },
          grid({ x: [0, 1] }, { cells: 6 }),
        );
        await sim.run({ until: 0.1 });
        return sim.field("u");
      };
      const reference = await run(3200);
      await expectOrder(4, async (steps) => (await run(steps)).error(reference, "max"), 100, {
        exactly: true,
      });
    },
  );
});

describe("error control", () => {
  it("does not depend on the units of a field", async () => {
    const run = async (scale) => {
      const sim = heat({
        equations: ["u_t = u_xx", "v_t = -50*v*cos(40*t)"],
        initial: { u: "1e12*cos(pi*x)", v: scale },
      });
      await sim.run({ until: 0.1 });
      return [sim.stats.steps, sim.field("v").error(`${scale}*exp(-1.25*sin(40*t))`, "max") / scale];
    };
    const [[steps, error], [tinySteps, tinyError]] = [await run(1), await run(2 ** -60)];
    expect(tinySteps).toBe(steps);
    expect(Math.max(error, tinyError)).toBeLessThan(1e-5);
  });

  it("leaves no sawtooth on a field with a large offset", async () => {
    const sim = heat({ initial: { u: "300 + cos(pi*x)" } }, {}, grid({ x: [0, 1] }, { cells: 100 }));
    await sim.run({ until: 0.5 });
    expect(sim.field("u_xx").error("-pi^2*exp(-pi^2*t)*cos(pi*x)", "max")).toBeLessThan(1e-3);
  });

  it("starts a chain of fields from zero", async () => {
    const equations = ["a_t = 1", "b_t = a", "c_t = b", "d_t = c", "f_t = d"];
    const sim = simulate(POINT, pde({ equations, initial: { a: 0, b: 0, c: 0, d: 0, f: 0 } }));
    await sim.run({ until: 2 });
    expect(sim.field("f").max()).toBeCloseTo(32 / 120, 5);
  });

  it("notices a source that switches on a field at rest", async () => {
    const sim = simulate(POINT, pde({ equations: "u_t = 3 < t < 3.2 ? 5 : 0", initial: { u: 0 } }));
    await sim.run({ until: 10 });
    expect(sim.field("u").max()).toBeCloseTo(1, 4);
  });

  it("reuses the last stage of a pair, but not after a change of parameter", async () => {
    const sim = simulate(POINT, pde({ equations: "u_t = k", parameters: { k: 1 }, initial: { u: 1 } }), {
      time: adaptiveRk({ maxDt: 0.1 }),
    });
    await sim.run({ until: 1 });
    expect(sim.stats.evaluations).toBe(6 * sim.stats.steps + 1);
    sim.set({ k: -2 });
    await sim.run({ until: 2 });
    expect(sim.field("u").max()).toBeCloseTo(0, 13);
  });
});

describe("Gerschgorin steps", () => {
  const firstStep = async (changes, time, space) => {
    const sim = heat(changes, { time, space });
    await sim.step();
    return sim.t;
  };
  const options = { dt: "gerschgorin", safety: 1 };

  it("are 2/(a_max + a_min) for a two-stage method", async () => {
    expect(await firstStep({}, rk2(options))).toBeCloseTo(2 / 1600, 12);
    expect(await firstStep({ equations: "u_t = u_xx - 100*u" }, rk2(options))).toBeCloseTo(
      2 / (1700 + 100),
      12,
    );
  });

  it("use the method's own stability interval", async () => {
    expect((await firstStep({}, rk4(options))) * 1600).toBeCloseTo(2.785, 3);
  });

  it("see a stiff Robin wall", async () => {
    expect(
      await firstStep({ boundary: { left: "dn(u) + 1000*u = 0" } }, rk2(options), finiteDifference()),
    ).toBeCloseTo(2 / (1600 + 2 * 1000 * 20), 12);
  });

  it("find the speed of a wave that two fields carry, whatever their units", async () => {
    const dt = await firstStep(
      { equations: ["u_t = 1e-9*v", "v_t = 1e9*u_xx"], initial: { u: "cos(pi*x)", v: 0 } },
      rk4(options),
    );
    expect(dt * 40).toBeCloseTo(2.785, 3);
  });
});

describe("tableaux", () => {
  it("have their stated orders", () => {
    const orders = Object.values(PAIRS)
      .map(completeTableau)
      .map((full) => [orderOf(full, full.b), orderOf(full, full.embedded)].join());
    expect(orders).toEqual(["2,1", "3,2", "3,2", "3,2", "5,4", "5,4"]);
  });

  it.each([
    [() => rungeKutta({ a: [[1]], b: [1] }), /not explicit/],
    [() => rungeKutta({ a: [[], [1]], b: [0.5, 0.6] }), /sums to 1\.1/],
    [() => rungeKutta({ a: [[], [1], [1, 1], []], b: [0.5, 0.5] }), /2 rows/],
    [() => rk4({ dt: -1 }), /dt must be a positive number, not -1/],
    [() => rk4({ dt: 1, tolerance: 1e-3 }), /cannot use tolerance together with dt/],
    [() => rk4({ tol: 1e-3 }), /no option "tol". Did you mean "tolerance"/],
    [() => rk4(0.01), /must be an object such as \{ dt/],
    [() => adaptiveRk({ pair: "dormandprince" }), /Did you mean "dormandPrince"/],
  ])("and options are refused with the cause: %#", (make, message) => expect(make).toThrow(message));
});
