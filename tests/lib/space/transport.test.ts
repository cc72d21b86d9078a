import { finiteDifference, finiteVolume, forwardEuler, grid, pde, rk4, simulate, sspRk3 } from "pdebook";
import { describe, expect, it } from "vitest";
import { expectOrder, gap, heat, seeded } from "../../support/numerics";

const UNIT = [0, 1];
const LIMITERS = ["minmod", "mc", "vanLeer", "vanAlbada", "superbee", "koren"];

async function carrySquareWave(space, speed = 1) {
  const model = pde({
    equations: "dt(u) + div(v*u) = 0",
    parameters: { v: speed },
    initial: { u: "1 + (0.25 < x < 0.5)" },
  });
  const sim = simulate(grid({ x: UNIT }, { cells: 100, periodic: true }), model, {
    space,
    time: sspRk3({ dt: 0.004 }),
  });
  await sim.run({ until: 1 });
  return sim.field("u");
}

describe("limiters", () => {
  it.each(LIMITERS)("%s adds no overshoot, and smears less than first order", async (limiter) => {
    const smeared = await carrySquareWave(finiteVolume({ drift: "upwind" }));
    for (const speed of [1, -1]) {
      const u = await carrySquareWave(finiteVolume({ limiter }), speed);
      expect(u.min()).toBeGreaterThan(1 - 1e-13);
      expect(u.max()).toBeLessThan(2 + 1e-13);
      expect(u.error("1 + (0.25 < x < 0.5)", "L1")).toBeLessThan(
        0.5 * smeared.error("1 + (0.25 < x < 0.5)", "L1"),
      );
    }
  });

  it.each([
    ["minmod", "max(0, min(1, r))"],
    ["vanLeer", "(r + abs(r))/(1 + abs(r))"],
    ["superbee", "max(0, min(2*r, 1), min(r, 2))"],
    ["koren", "max(0, min(2*r, (2 + r)/3, 2))"],
  ])("%s equals its formula as text", async (name, text) => {
    const [builtIn, own] = [
      await carrySquareWave(finiteVolume({ limiter: name })),
      await carrySquareWave(finiteVolume({ limiter: text })),
    ];
    expect(gap(builtIn.values, own.values)).toBeLessThan(1e-11);
  });

  it("refuses a misspelt name, a stray variable and a formula that is not finite", () => {
    expect(() => finiteVolume({ limiter: "minmood" })).toThrow(/Did you mean "minmod"/);
    expect(() => finiteVolume({ limiter: "max(0, theta)" })).toThrow(/Unknown name "theta"/);
    expect(() => finiteVolume({ limiter: "1/r" })).toThrow(/Infinity at r = 0/);
  });
});

describe("positivity", () => {
  const spaces = [
    finiteVolume(),
    finiteVolume({ limiter: "mc" }),
    finiteVolume({ drift: "upwind" }),
    finiteDifference({ drift: "upwind" }),
  ];

  it.each(spaces)("holds for rough data in random flows: $description", async (space) => {
    const random = seeded(7);
    for (const all of ["flux(u) = 0", "u = 0", "flux(u) = 2*u", "dn(u) = 0"]) {
      const model = pde({
        equations: "dt(u) = 1e-3*laplace(u) - div(u*[a*sin(7*y) + x, b*cos(5*x) - y])",
        parameters: { a: 4 * random() - 2, b: 4 * random() - 2 },
        initial: { u: "random() < 0.3 ? 1000*random()^4 : 0" },
        boundary: { all },
      });
      const sim = simulate(grid({ x: UNIT, y: UNIT }, { cells: 20 }), model, {
        space,
        time: sspRk3({ dt: 1e-3 }),
        seed: random(),
      });
      const { monitors } = await sim.run({ until: 0.3, monitor: "min(u)" });
      expect(Math.min(...monitors.column("min(u)")), all).toBeGreaterThanOrEqual(0);
    }
  });

  it("holds with no options at all while cells aggregate, where central fluxes fail", async () => {
    const model = pde({
      equations: ["dt(n) = 0.01*laplace(n) - div(n*grad(c))", "dt(c) = laplace(c) - c + n"],
      initial: { n: "norm([x - 0.4, y - 0.5]) < 0.3 ? 50 : 0", c: 0 },
    });
    const lowest = async (options) => {
      const sim = simulate(grid({ x: UNIT, y: UNIT }, { cells: 24 }), model, options);
      return Math.min(
        ...(await sim.run({ until: 0.15, monitor: "min(n)", stopWhen: "min(n) < -1" })).monitors.column(
          "min(n)",
        ),
      );
    };
    expect(await lowest({})).toBeGreaterThanOrEqual(0);
    expect(await lowest({ space: finiteVolume({ drift: "central" }) })).toBeLessThan(-1);
  });
});

describe("transport", () => {
  it("moves a shock at the Rankine-Hugoniot speed", async () => {
    const model = pde({
      equations: "dt(u) + dx(u^2/2) = 0",
      initial: { u: "x < 0.2 ? 2 : 0" },
      boundary: { left: "u = 2", right: "dn(u) = 0" },
    });
    const sim = simulate(grid({ x: UNIT }), model, { space: finiteVolume({ limiter: "minmod" }) });
    await sim.run({ until: 0.5 });
    expect(sim.field("u").crossings(1)[0]).toBeCloseTo(0.7, 2);
  });

  it.each([finiteVolume(), finiteDifference({ drift: "upwind" })])(
    "gives u*u_x the same shock: $description",
    async (space) => {
      const sim = heat(
        { equations: "u_t + u*u_x = 0", initial: { u: "x < 0.2" }, boundary: { left: "u = 1" } },
        { space },
        grid({ x: UNIT }),
      );
      await sim.run({ until: 1 });
      expect(sim.field("u").crossings(0.5)[0]).toBeCloseTo(0.7, 2);
    },
  );

  it("finds the entropy solution of Buckley and Leverett by default", async () => {
    const changes = {
      equations: "u_t + dx(u^2/(u^2 + (1 - u)^2)) = 0",
      initial: { u: 0 },
      boundary: { left: "u = 1", right: "dn(u) = 0" },
    };
    const sim = heat(changes, {}, grid({ x: UNIT }, { cells: 400 }));
    await sim.run({ until: 0.5 });
    expect(sim.field("u").crossings(0.35)[0]).toBeCloseTo((1 + Math.SQRT2) / 4, 2);
  });

  it("does not overshoot before an unresolved outflow layer", async () => {
    const sim = heat({
      equations: "u_t + dx(2*u) = 1e-4*u_xx",
      initial: { u: 1 },
      boundary: { left: "u = 1", right: "u = 0" },
    });
    await sim.run({ until: 2 });
    expect(sim.field("u").max()).toBeLessThan(1.001);
  });

  it.each([
    finiteVolume(),
    finiteDifference({ drift: "upwind" }),
    finiteDifference({ order: 4, drift: "upwind" }),
  ])("moves a level set: $description", async (space) => {
    const sim = heat(
      { equations: "u_t + abs(u_x) = 0", initial: { u: "abs(x)" } },
      { space },
      grid({ x: [-1, 1] }, { cells: 200 }),
    );
    await sim.run({ until: 0.3 });
    expect(sim.field("u").error("max(abs(x) - t, 0)", "max")).toBeLessThan(0.03);
  });

  it("is exact across a jump in diffusivity, given as text or as data", async () => {
    for (const given of [
      { definitions: { k: "x < 0.5 ? 1 : 10" } },
      { parameters: { k: (x) => (x < 0.5 ? 1 : 10) } },
    ]) {
      const sim = heat({
        equations: "u_t = div(k*grad(u))",
        ...given,
        boundary: { left: "u = 0", right: "u = 1" },
      });
      await sim.run({ until: 2 });
      expect(sim.field("u").error("x < 0.5 ? 20*x/11 : (9 + 2*x)/11", "max")).toBeLessThan(1e-6);
    }
  });

  it("solves a saturating uptake at a wall", async () => {
    const sim = heat({ initial: { u: 1 }, boundary: { left: "u = 1", right: "flux(u) = 100*u/(0.01 + u)" } });
    await sim.run({ until: 2 });
    expect(sim.field("u").at(1)).toBeCloseTo(1.01e-4, 6);
  });

  it("takes dx(1*u) for a divergence, as it does dx(v*u)", async () => {
    const sim = heat({ equations: "u_t + dx(1*u) = 0.1*u_xx", initial: { u: 1 } });
    await sim.run({ until: 1 });
    expect(sim.field("u").integral()).toBeCloseTo(1, 13);
  });

  it("keeps second order for a field that changes sign", async () => {
    const errorAt = async (cells) => {
      const model = pde({ equations: "u_t + u_x = 0", initial: { u: "sin(2*pi*x)" } });
      const sim = simulate(grid({ x: UNIT }, { cells, periodic: true }), model, {
        time: rk4({ dt: 0.2 / cells }),
      });
      await sim.run({ until: 0.7 });
      return sim.field("u").error("sin(2*pi*(x - t))", "max");
    };
    await expectOrder(2, errorAt, 64, { exactly: true });
  });

  it("lets a porous medium drain through a wall where its diffusivity vanishes", async () => {
    const model = pde({
      equations: "dt(u) = div(u*grad(u))",
      initial: { u: 1 },
      boundary: { left: "u = 0", right: "u = 1" },
    });
    const sim = simulate(grid({ x: UNIT }, { cells: 20 }), model);
    await sim.run({ until: 4 });
    expect(sim.field("u").error("sqrt(x)", "max")).toBeLessThan(1e-5);
  });

  it("counts flux(u) before dividing by the coefficient of dt(u)", async () => {
    const sim = heat(
      { equations: "(2 + x)*dt(u) = div(3*grad(u))", initial: { u: 0 }, boundary: { left: "flux(u) = -5" } },
      { time: forwardEuler({ dt: 1e-4 }) },
    );
    await sim.run({ until: 0.1 });
    expect(sim.value("integral((2 + x)*u)")).toBeCloseTo(0.5, 12);
  });

  it("does not count an expanded coefficient's slope as flux", async () => {
    const run = async (equations) => {
      const sim = heat(
        { equations, definitions: { D: "1 + x" }, boundary: { right: "flux(u) = 1" } },
        {},
        grid({ x: UNIT }, { cells: 80 }),
      );
      await sim.run({ until: 0.1 });
      return sim.field("u");
    };
    expect((await run("u_t = D*u_xx + dx(D)*u_x")).error(await run("u_t = dx(D*u_x)"), "max")).toBeLessThan(
      1e-3,
    );
  });

  it("feels a jump in a given potential", async () => {
    const sim = heat(
      { equations: "dt(u) = laplace(u) - div(u*grad(x > 0.5 ? 0.1 : 0))", initial: { u: 1 } },
      { space: finiteVolume({ drift: "central" }) },
    );
    await sim.run({ until: 2 });
    expect(sim.field("u").at(0.9) / sim.field("u").at(0.1)).toBeCloseTo(Math.exp(0.1), 3);
  });

  it("applies a wall value that switches", async () => {
    for (const space of [finiteVolume(), finiteDifference()]) {
      const sim = heat(
        { initial: { u: 0 }, boundary: { left: "u = t > 0.1 ? 1 : 0" } },
        { space },
        grid({ x: [0, 3] }, { cells: 150 }),
      );
      await sim.run({ until: 0.2 });
      expect(sim.field("u").error("erfc(x/(2*sqrt(t - 0.1)))", "max")).toBeLessThan(1e-3);
    }
  });

  it.each([1, 2, 3, 5])("runs on a grid with %i cells along an axis", async (cells) => {
    for (const periodic of [false, "y"]) {
      const mesh = grid({ x: UNIT, y: UNIT }, { cells: [20, cells], periodic });
      const [flat, line] = [
        heat({}, { time: rk4({ dt: 1e-4 }) }, mesh),
        heat({}, { time: rk4({ dt: 1e-4 }) }),
      ];
      await flat.step(50);
      await line.step(50);
      expect(flat.field("u").at(0.3, 0.9)).toBeCloseTo(line.field("u").at(0.3), 13);
    }
  });
});
