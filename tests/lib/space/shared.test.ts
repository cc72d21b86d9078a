// The contract that every space scheme must meet.
import {
  adamsBashforthMoulton,
  adaptiveRk,
  crankNicolson,
  forwardEuler,
  grid as wholeGrid,
  imex,
  pde,
  rk4,
  simulate,
  sspRk3,
} from "pdebook";
import { describe, expect, it } from "vitest";
import { expectOrder, gap, SPACE_SCHEMES } from "../../support/numerics";

const UNIT = [0, 1];
/** Every scheme runs always. Its other orders and options run with the full suite. */
const SCHEMES = SPACE_SCHEMES.filter(
  ({ name, isDriftVariant }) =>
    process.env.PDEBOOK_FULL ||
    !(
      isDriftVariant ||
      [
        "finiteDifference 4",
        "finiteDifference 6",
        "finiteElement 2",
        "meshfree 4",
        "finiteVolume masked",
      ].includes(name)
    ),
);

/** A scheme's own kind of grid. */
const gridFor =
  ({ mask }) =>
  (axes, options) =>
    wholeGrid(axes, { ...options, mask });

/** For a scheme: the error of a model whose definition `exact` solves it, against the number of cells. */
function errorsBy({ space, order, time: own, coarser = 1, mask }) {
  const grid = gridFor({ mask });
  // Time steps need only be well below the scheme's own error.
  const time =
    own ??
    adaptiveRk(
      order <= 2 ? { tolerance: 1e-7, pair: "bogackiShampine" } : { tolerance: order <= 4 ? 1e-11 : 1e-13 },
    );
  return (
      options,
      { axes = { x: UNIT }, periodic = false, until = 0.1, measure = (u) => u.error("exact") } = {},
    ) =>
    async (cells) => {
      const model = pde({ initial: { u: "exact" }, ...options });
      const sim = simulate(grid(axes, { cells: Math.ceil(cells / coarser), periodic }), model, {
        space,
        time,
        threads: 1,
      });
      await sim.run({ until });
      return measure(sim.field("u"));
    };
}

/** Nothing damps the fine modes that the start of an element run holds, so its error swings about its order. */
const undamped = ({ coarser }) => ({ doublings: coarser ? 2 : 1 });

/** An equation with the forcing that makes `exact` solve it. The forcing has no flux, being times 1 + 0 x. */
const forced = (right, exact) => ({
  equations: `dt(u) = ${right} + (dt(exact) - (${right.replace(/\bu\b/g, "exact")}))*one`,
  definitions: { exact, one: "x > -10" },
});

describe.each(SCHEMES.filter((entry) => !entry.isDriftVariant))("$name, without drift", (entry) => {
  const { space, order, has } = entry;
  const [errorOf, grid] = [errorsBy(entry), gridFor(entry)];
  const cells = 32;

  it.each([
    ["values", { all: "u = exact" }],
    ["slopes", { all: "dn(u) = dn(exact)" }],
    ["Robin and a value", { left: "dn(u) + 3*u = dn(exact) + 3*exact", right: "2*u - exact = exact" }],
    ["fluxes", { all: "flux(u) = -0.5*dn(exact)" }],
    ["a slope along the axis", { all: "u_x = exact_x" }],
    ["radiation", { all: "dn(u) + u^4 = dn(exact) + exact^4" }],
  ])("has its order for diffusion with time-dependent %s", async (_, boundary) => {
    const definitions = { exact: "exp(-4.5*t)*sin(3*x + 0.4)" };
    await expectOrder(order, errorOf({ equations: "dt(u) = 0.5*laplace(u)", definitions, boundary }), cells);
  });

  it("has its order with the default wall", async () => {
    await expectOrder(
      order,
      errorOf({ equations: "u_t = u_xx", definitions: { exact: "exp(-pi^2*t)*cos(pi*x)" } }),
      cells,
    );
  });

  it.each([
    ["a variable diffusivity", "div((1 + x^2)*grad(u))"],
    ["a nonlinear diffusivity", "div(u^2*grad(u))"],
    ["a Laplacian of a power", "laplace(u^3)/3"],
    ["a coefficient outside the Laplacian", "(1 + x)*laplace(u) - u^2"],
  ])("has its order with %s", async (_, right) => {
    const boundary = { left: "u = exact", right: "dn(u) = dn(exact)" };
    await expectOrder(
      order,
      errorOf({ ...forced(right, "1 + 0.4*sin(3*x + 2*t + 1)"), boundary }, { until: 0.05 }),
      cells,
    );
  });

  it("has its order in 2D with a mixed derivative and unequal spacing", async () => {
    const model = {
      ...forced("div([[1, 0.3], [0.3, 0.5]]*grad(u))", "sin(2*x + y + t)"),
      boundary: { all: "u = exact" },
    };
    await expectOrder(order, errorOf(model, { axes: { x: UNIT, y: [0, 2] }, until: 0.02 }), 16);
  });

  if (has.includes("3D"))
    it("has its order in 3D with a periodic axis and two kinds of wall", async () => {
      const model = {
        equations: "dt(u) = laplace(u)",
        definitions: { exact: "exp(-6*t)*sin(2*x)*cos(y + 1)*sin(z + 0.5)" },
        boundary: { all: "u = exact", top: "dn(u) = dn(exact)", front: "dn(u) + u = dn(exact) + exact" },
      };
      await expectOrder(
        order,
        errorOf(model, { axes: { x: [0, Math.PI], y: UNIT, z: UNIT }, periodic: "x", until: 0.01 }),
        12,
      );
    });

  if (has.includes("transport"))
    it("passes a wave between two fields, and reflects it from walls for a long time", async () => {
      const model = {
        equations: ["dt(u) = dx(v)", "dt(v) = dx(u)"],
        definitions: { exact: "sin(pi*x)*cos(pi*t)" },
        initial: { u: "exact", v: 0 },
        boundary: { all: "u = 0" },
      };
      if (has.includes("reflection"))
        await expectOrder(order, errorOf(model, { until: 20.3 }), 32, undamped(entry));
      else await expect(errorOf(model)(32)).rejects.toThrow(/finiteVolume/);
    });

  if (has.includes("degenerateWalls"))
    it("needs no condition where the diffusivity vanishes", async () => {
      const model = {
        equations: "u_t = div(x*(1 - x)*grad(u))",
        definitions: { exact: "0.5 + (x - 0.5)*exp(-2*t)" },
      };
      expect(await errorOf(model, { until: 0.5, measure: (u) => u.error("exact", "max") })(50)).toBeLessThan(
        5e-3,
      );
    });

  it("takes a Robin condition whose slope has no weight as a value", async () => {
    const model = {
      equations: "u_t = u_xx",
      parameters: { b: 0 },
      definitions: { exact: "exp(-t)*sin(x + 1)" },
      boundary: { all: "2*u + b*dn(u) = 2*exact" },
    };
    await expectOrder(order, errorOf(model), Math.max(12, 2 * (entry.coarser ?? 1)), {
      doublings: entry.doublings,
    });
  });

  it("interpolates and integrates to its order, walls included", async () => {
    const model = {
      equations: "u_t = u_xx + u_yy",
      definitions: { exact: "exp(-5*t)*sin(2*x + 1)*cos(y)" },
      boundary: { all: "dn(u) = dn(exact)" },
    };
    const exact = (x, y) => Math.exp(-0.05) * Math.sin(2 * x + 1) * Math.cos(y);
    // Enough points that some meet the worst place in a cell on either mesh.
    const points = Array.from({ length: 62 }, (_, k) => k / 61).flatMap((x) =>
      [0, 0.41, 0.99, 1].map((y) => [x, y]),
    );
    const fieldOn = errorOf(model, { axes: { x: UNIT, y: UNIT }, until: 0.01, measure: (u) => u });
    const fields = {};
    const measuring = (measure) => async (count) => measure((fields[count] ??= await fieldOn(count)));
    const worst = (u) => Math.max(...points.map(([x, y]) => Math.abs(u.at(x, y) - exact(x, y))));
    await expectOrder(entry.wallOrder ?? order - 0.3, measuring(worst), 16);
    const integral = (Math.exp(-0.05) * (Math.cos(1) - Math.cos(3)) * Math.sin(1)) / 2;
    const missAt = measuring((u) => Math.abs(u.integral() - integral));
    // Splines take in the flux so exactly that only the error of the time steps is left.
    if (!((await missAt(16)) < 1e-11)) await expectOrder(order, missAt, 16);
  });

  it("holds a mean by a multiplier, from values that miss it", async () => {
    const model = pde({
      equations: ["u_t = u_xx + m", "mean(u) = 1"],
      fields: { m: "uniform" },
      initial: { u: "sin(pi*x)" },
      boundary: { all: "u = 0" },
    });
    const sim = simulate(grid({ x: UNIT }, { cells: 16 }), model, { space, time: imex({ dt: 0.02 }) });
    expect(sim.value("mean(u)")).toBeCloseTo(1, 11);
    await sim.run({ until: 0.5 });
    expect(sim.value("mean(u)")).toBeCloseTo(1, 11);
    expect(Math.abs(sim.value("m") - 12)).toBeLessThan(0.1);
  });

  it("does not step over a pulse that stands in an integral", async () => {
    const model = pde({ equations: "u_t = integral(2*x*exp(-(1000*(t - 5))^2))", initial: { u: 0 } });
    const sim = simulate(grid({ x: UNIT }, { cells: 8 }), model, { space });
    await sim.run({ until: 100 });
    expect(1000 * sim.value("mean(u)")).toBeCloseTo(Math.sqrt(Math.PI), 3);
  });

  it("couples two fields through a wall", async () => {
    const model = {
      equations: ["u_t = u_xx", "v_t = v_xx"],
      definitions: { exact: "exp(-t)*sin(x + 1)", other: "exp(-4*t)*cos(2*x)" },
      initial: { u: "exact", v: "other" },
      boundary: {
        all: ["dn(u) + u - v = dn(exact) + exact - other", "dn(v) + v - u = dn(other) + other - exact"],
      },
    };
    await expectOrder(order, errorOf(model), cells);
  });

  if (has.includes("sweeps"))
    it.each([
      [{ x: UNIT, y: UNIT }, [131, 120], true, []],
      [{ x: UNIT, y: UNIT }, [131, 120], false, ["u = x*y", "dn(v) + v = u"]],
      [{ x: UNIT, y: UNIT, z: UNIT }, [15, 16, 70], "x", ["dn(u) = 1", "v = 2"]],
    ])(
      "gives identical bits when it takes several steps to a sweep: %#",
      async (axes, counts, periodic, all) => {
        const model = pde({
          equations: ["u_t = laplace(u) - u*v + sin(x)", "v_t = 0.5*laplace(v) + 0.1*y*u_xy - v"],
          initial: { u: "random()", v: "random()" },
          boundary: periodic === true ? {} : { all },
        });
        const start = (threads) =>
          simulate(grid(axes, { cells: counts, periodic }), model, {
            space,
            time: forwardEuler({ dt: 1e-6 }),
            threads,
          });
        const [single, swept] = [start(1), start(3)];
        await single.run({ until: 27e-6, monitor: "1" });
        await swept.run({ until: 27e-6 });
        for (const name of ["u", "v"])
          expect(gap(swept.field(name).values, single.field(name).values)).toBe(0);
      },
    );
});

const DRIFTING = SCHEMES.filter(({ coarser = 1 }) => process.env.PDEBOOK_FULL || coarser < 4);

describe.each(DRIFTING)("$name, with drift", (entry) => {
  const { space, order, driftOrder, has, isDriftVariant, coarser = 1 } = entry;
  // Of the drift options, only a wider stencil changes a flux that does not carry the field.
  const hasOwnStencils = !isDriftVariant || space.drift === "wide";
  const [errorOf, grid] = [errorsBy(entry), gridFor(entry)];

  if (!entry.mask)
    it("has its order with a squared slope", async () => {
      const model = {
        ...forced("laplace(u) + dot(grad(u), grad(u))", "1 + 0.4*sin(3*x + 2*t + 1)"),
        boundary: { left: "u = exact", right: "dn(u) = dn(exact)" },
      };
      await expectOrder(driftOrder, errorOf(model, { until: 0.05 }), 32);
    });

  it.each([
    ["divergence form", "-div((1 + 0.5*sin(2*pi*x))*u)"],
    ["advective form", "(0.3 + sin(2*pi*x))*dx(u)"],
    ["Burgers' form", "-dx(u^2/2)"],
  ])("has its order for periodic drift in %s", async (_, drift) => {
    const model = forced(`0.05*laplace(u) + ${drift}`, "2 + sin(2*pi*(x - t))");
    await expectOrder(driftOrder, errorOf(model, { periodic: true }), 64);
  });

  it.each([
    ["values", { all: "u = exact" }],
    ["the total flux", { left: "flux(u) = 0.3*exact_x - 2*exact", right: "flux(u) = 2*exact - 0.3*exact_x" }],
    ["Danckwerts' ends", { left: "flux(u) = 0.3*exact_x - 2*exact", right: "dn(u) = dn(exact)" }],
  ])("has its order for drift between walls with %s", async (_, boundary) => {
    const definitions = { exact: "2 + exp(-2.7*t)*sin(3*(x - 2*t))" };
    await expectOrder(
      driftOrder,
      errorOf({ equations: "dt(u) + div(2*u) = 0.3*laplace(u)", definitions, boundary }),
      48,
    );
  });

  if (has.includes("transport"))
    it.each([
      ["right", "dt(u) + dx(u) = 0", "x - t", { left: "u = exact" }],
      ["left", "dt(u) - dx(u) = 0", "x + t", { right: "u = exact" }],
    ])(
      "carries a wave to the %s, in at one wall and out at the other",
      async (_, equations, phase, boundary) => {
        const model = { equations, definitions: { exact: `2 + sin(2*(${phase}))` }, boundary };
        await expectOrder(
          driftOrder === Infinity ? driftOrder : Math.min(driftOrder, 4),
          errorOf(model, { until: 3, measure: (u) => u.error("exact", "L1") }),
          48,
          { doublings: entry.doublings },
        );
      },
    );

  if (hasOwnStencils && has.includes("highDerivatives"))
    it("has its order for third and fourth derivatives on a periodic axis", async () => {
      const model = {
        equations: "u_t = -u_xxx - 0.1*u_xxxx",
        definitions: { exact: "exp(-0.1*t)*sin(x + t)" },
      };
      await expectOrder(order, errorOf(model, { axes: { x: [0, 2 * Math.PI] }, periodic: true }), 16);
    });

  if (has.includes("thinLayers"))
    it.each([
      ["a value", "u = 1", 1e-2],
      ["a slope", "dn(u) = 0", 1e-4],
      ["a slope, and no diffusion", "dn(u) = 0", 0],
      ["no condition", [], 0],
    ])("stays bounded when drift sweeps towards a wall with %s", async (_, right, D) => {
      const equations = D ? "u_t + u_x = D*u_xx" : "u_t + u_x = 0";
      const model = pde({
        equations,
        parameters: { D },
        initial: { u: "1 + exp(-50*(x - 0.5)^2)" },
        boundary: { left: "u = 1", right },
      });
      const sim = simulate(grid({ x: UNIT }, { cells: 40 }), model, {
        space,
        time: coarser > 1 ? crankNicolson({ dt: 0.05 }) : rk4({ dt: 0.005 }),
      });
      await sim.run({ until: 60 });
      expect(sim.field("u").error(1, "max")).toBeLessThan(0.02);
    });

  if (hasOwnStencils)
    it.each([
      ["fixed ends", { all: "u = exact" }],
      ["driven and absorbing ends", { left: "dn(u) = dn(exact)", right: "dn(u) + v = 0" }],
    ])("lets the conditions on a string's displacement govern it: %s", async (_, boundary) => {
      const model = {
        equations: ["u_t = v", "v_t = u_xx"],
        definitions: { exact: "sin(3*(x - t))" },
        initial: { u: "exact", v: "-3*cos(3*x)" },
        boundary,
      };
      await expectOrder(entry.wallOrder ?? order, errorOf(model, { until: 2 }), 40, undamped(entry));
    });

  it("settles chemotaxis in a fixed attractant into its Boltzmann profile", async () => {
    const model = {
      equations: "dt(u) = laplace(u) - div(u*grad(2*x))",
      definitions: { exact: "2*exp(2*x)/(exp(2) - 1)" },
      initial: { u: 1 },
    };
    await expectOrder(driftOrder, errorOf(model, { until: 3 }), 16);
  });

  const chemotaxis = (equation) =>
    pde({
      equations: [equation, "dt(c) = laplace(c) - c + n"],
      parameters: { chi: 3, D: 0.5 },
      initial: { n: "2 + cos(pi*x)*cos(pi*y/2) + 0.5*cos(2*pi*x)", c: "1 + x^2*y" },
    });
  const runChemotaxis = async (equation, options = {}, steps = 20) => {
    const mesh = grid({ x: UNIT, y: [0, 2] }, { cells: [17, 23].map((cells) => Math.ceil(cells / coarser)) });
    const sim = simulate(mesh, chemotaxis(equation), { space, time: forwardEuler({ dt: 1e-4 }), ...options });
    const before = sim.value("integral(n)");
    await sim.step(steps);
    return { sim, before };
  };
  const STANDARD = "dt(n) = D*laplace(n) - chi*div(n*grad(c))";

  if (hasOwnStencils)
    it("takes the same path under a multistep scheme", async () => {
      const after = async (time) => (await runChemotaxis(STANDARD, { time })).sim.field("n");
      const [adams, classical] = [
        await after(adamsBashforthMoulton({ order: 4, dt: 1e-6 })),
        await after(rk4({ dt: 1e-6 })),
      ];
      expect(adams.error(classical.values, "max")).toBeLessThan(1e-8);
    });

  if (has.includes("conservation")) {
    it("conserves mass to round-off", async () => {
      const { sim, before } = await runChemotaxis(STANDARD, { time: sspRk3({ dt: 1e-4 }) }, 200);
      expect(Math.abs(sim.field("n").integral() / before - 1)).toBeLessThan(1e-14);
    });

    it("conserves mass across a periodic seam, even if the coefficient is not periodic", async () => {
      const model = pde({
        equations: "dt(u) + dx((1 + x)*u) = dx((1 + x)*u_x)/100",
        initial: { u: "1 + x" },
      });
      const sim = simulate(grid({ x: UNIT }, { cells: Math.ceil(30 / coarser), periodic: true }), model, {
        space,
        time: rk4({ dt: 1e-3 }),
      });
      const before = sim.value("integral(u)");
      await sim.step(500);
      expect(sim.value("integral(u)")).toBeCloseTo(before, 13);
    });

    it("takes in exactly the flux that is prescribed", async () => {
      const model = chemotaxis(STANDARD).with({ boundary: { left: "flux(n) = -3", top: "flux(n) = 0.5" } });
      const sim = simulate(grid({ x: UNIT, y: [0, 2] }, { cells: 12 / coarser }), model, {
        space,
        time: forwardEuler({ dt: 1e-4 }),
      });
      const before = sim.value("integral(n)");
      await sim.run({ until: 0.02 });
      expect(sim.value("integral(n)") - before).toBeCloseTo(0.02 * (3 * 2 - 0.5), 12);
    });
  }

  if (!isDriftVariant)
    it("gives one result for every spelling", async () => {
      const { sim: standard } = await runChemotaxis(STANDARD);
      for (const equation of [
        "dt(n) = div(D*grad(n) - chi*n*grad(c))",
        "n_t + div(n*grad(chi*c)) - D*(n_xx + n_yy) = 0",
        "dx(D*n_x - chi*n*c_x) + dy(D*dy(n)) - chi*d(n*d(c, y), y) = dt(n)",
        "2*dt(n)/D = 2*div(grad(n) - (chi/D)*grad(c)*n)",
      ]) {
        const { sim } = await runChemotaxis(equation);
        expect(gap(standard.field("n").values, sim.field("n").values), equation).toBeLessThan(1e-12);
      }
    });

  if (!isDriftVariant && has.includes("threads"))
    it("gives identical bits on any number of threads", async () => {
      const results = [];
      for (const threads of [1, 2, 3]) {
        const { sim } = await runChemotaxis(`${STANDARD} + mean(n) - n`, {
          threads,
          time: adaptiveRk({ pair: "heunEuler" }),
        });
        expect(sim.stats.threads).toBe(threads);
        results.push([sim.t, ...sim.field("n").values]);
      }
      expect(results[1]).toEqual(results[0]);
      expect(results[2]).toEqual(results[0]);
    });
});
