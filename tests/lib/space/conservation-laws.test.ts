import { backwardEuler, finiteVolume, grid, imex, pde, rk4, simulate, sspRk3 } from "pdebook";
import { describe, expect, it } from "vitest";
import { gap } from "../../support/numerics";
import { damBreak, gasRiemann, scalarRiemann } from "../../support/riemann";

const FULL = Boolean(process.env.PDEBOOK_FULL);
const SPAN = [-0.5, 0.5];
const WENO = finiteVolume({ reconstruction: "weno5" });
const HLL = finiteVolume({ flux: "hll", limiter: "vanLeer" });
const RUSANOV = finiteVolume({ flux: "rusanov", limiter: "minmod" });
const line = (cells, options = {}) => grid({ x: SPAN }, { cells, ...options });
const square = (cells, options = {}) => grid({ x: SPAN, y: SPAN }, { cells, ...options });

async function ran(mesh, model, until, space, dt, threads = 1) {
  const sim = simulate(mesh, model, { space, time: dt && sspRk3({ dt }), threads });
  await sim.run({ until });
  return sim;
}

/** The L1 distance from a solution in x/t. */
function missOf(sim, name, exact) {
  const { values } = sim.field(name);
  const at = (i) => exact(((i + 0.5) / values.length - 0.5) / sim.t);
  return values.reduce((total, value, i) => total + Math.abs(value - at(i)), 0) / values.length;
}

const scalar = (flux, left, right) =>
  pde({
    equations: `dt(u) + dx(${flux}) = 0`,
    initial: { u: `x < 0 ? ${left} : ${right}` },
    boundary: { all: "dn(u) = 0" },
  });

const water = (h, changes = {}) =>
  pde({
    equations: ["dt(h) + dx(m) = 0", "dt(m) + dx(m^2/h + h^2/2) = 0"],
    initial: { h, m: "0" },
    ...changes,
  });

const basin = (h, changes = {}) =>
  pde({
    equations: ["dt(h) + div(m) = 0", "dt(m) + div(outer(m, m)/h) + grad(h^2/2) = 0"],
    fields: { m: "vector" },
    initial: { h, m: "0" },
    ...changes,
  });

const rings = (h) => water(h, { equations: ["dt(h) + div(m) = 0", "dt(m) + div(m^2/h) + d(h^2/2, r) = 0"] });

function gas(left, right, boundary) {
  const side = (of) => `x < 0 ? ${of(left)} : ${of(right)}`;
  return pde({
    equations: ["dt(rho) + dx(m) = 0", "dt(m) + dx(m*u + p) = 0", "dt(E) + dx((E + p)*u) = 0"],
    definitions: { u: "m/rho", p: "0.4*(E - m*u/2)" },
    initial: {
      rho: side(([rho]) => rho),
      m: side(([rho, u]) => rho * u),
      E: side(([rho, u, p]) => p / 0.4 + (rho * u * u) / 2),
    },
    boundary,
  });
}
const SOD = [[1, 0, 1], [0.125, 0, 0.1]]; // prettier-ignore

describe("scalar laws", () => {
  it.each([undefined, HLL, WENO])(
    "Burgers has its shock and its transonic fan: $description",
    async (space) => {
      for (const [left, right] of [
        [1, -0.4],
        [-1, 1],
      ]) {
        // prettier-ignore
        const sim = await ran(line(100), scalar("u^2/2", left, right), 0.4, space, 0.004);
        // Less than a cell's worth of the jump. A standing expansion shock would miss by 0.4.
        expect(
          missOf(
            sim,
            "u",
            scalarRiemann((u) => (u * u) / 2, left, right),
          ),
        ).toBeLessThan(0.01);
        expect(sim.field("abs(u)").max()).toBeLessThan(space === WENO ? 1.001 : 1 + 1e-14);
      }
    },
  );

  const BENT = [
    ["u^2/(u^2 + 0.5*(1 - u)^2)", (u) => u ** 2 / (u ** 2 + 0.5 * (1 - u) ** 2), 1, 0, 0.25, 2.1],
    ["u < 0.5 ? u*(1 - u)/4 : u^2/2 - u/2 + 3/16", (u) => (u < 0.5 ? (u * (1 - u)) / 4 : (u * u - u) / 2 + 3 / 16), 1, 0, 0.8, 0.5],
    ["u^3", (u) => u ** 3, 1, -1, 0.15, 3],
  ]; // prettier-ignore
  it.each(BENT)(
    "the flux %s converges to the entropy solution",
    async (text, flux, left, right, until, speed) => {
      for (const space of FULL ? [undefined, WENO, finiteVolume({ limiter: "superbee" })] : [undefined]) {
        const misses = [];
        for (const cells of [100, 800]) {
          const sim = await ran(line(cells), scalar(text, left, right), until, space, 0.4 / cells / speed);
          misses.push(missOf(sim, "u", scalarRiemann(flux, left, right)));
        }
        expect(misses[1]).toBeLessThan(misses[0] / 4);
      }
    },
  );
});

describe("systems", () => {
  it("breaks a dam with no options, and keeps the water", async () => {
    const sim = await ran(line(200), water("x < 0 ? 1 : 0.1"), 0.3);
    expect(missOf(sim, "h", damBreak(1, 0.1))).toBeLessThan(0.9 / 200);
    expect(sim.field("h").integral()).toBeCloseTo(0.55, 13);
    // Momentum grows by the difference of the pressures on the two walls.
    expect(sim.field("m").integral()).toBeCloseTo((0.3 * (1 - 0.01)) / 2, 10);
  });

  it("floods a dry bed", async () => {
    const sim = await ran(line(200), water("x < 0"), 0.2, undefined, 0.0008);
    expect(missOf(sim, "h", damBreak(1, 0))).toBeLessThan(1 / 200);
    expect(sim.field("h").min()).toBeGreaterThanOrEqual(0);
  });

  const STATED = finiteVolume({ speeds: ["u - sqrt(1.4*p/rho)", "u + sqrt(1.4*p/rho)"] });
  it.each([undefined, WENO, ...(FULL ? [RUSANOV, STATED] : [])])(
    "converges on Sod's tube: $description",
    async (space) => {
      const misses = [];
      for (const cells of [100, 400]) {
        const sim = await ran(line(cells), gas(...SOD), 0.2, space, 0.15 / cells);
        misses.push(missOf(sim, "rho", gasRiemann(...SOD)));
        expect(sim.field("E").integral()).toBeCloseTo(1.375, 12);
        expect(sim.field("rho").max()).toBeLessThan(1.0001);
        expect(sim.field("rho").min()).toBeGreaterThan(0.1249);
      }
      // A contact spreads over h^(2/3) at second order.
      expect(misses[1]).toBeLessThan(misses[0] / 4 ** (2 / 3));
    },
  );

  it.runIf(FULL).each([undefined, WENO])(
    "keeps the pressure positive in hard tubes: $description",
    async (space) => {
      for (const [left, right, until] of [
        [[1, -2, 0.4], [1, 2, 0.4], 0.15],
        [[1, 0, 1000], [1, 0, 0.01], 0.012],
      ]) {
        // prettier-ignore
        const sim = await ran(line(200), gas(left, right, { all: "dn(rho) = 0" }), until, space, until / 400);
        expect(sim.field("p").min()).toBeGreaterThan(0);
        expect(missOf(sim, "rho", gasRiemann(left, right))).toBeLessThan((4 * sim.field("rho").max()) / 200);
      }
    },
  );

  it("takes stated speeds, and derives the same", async () => {
    const depths = async (speeds) =>
      (await ran(line(50), water("x < 0 ? 1 : 0.5"), 0.2, finiteVolume({ speeds }), 0.005)).field("h").values;
    const derived = await depths();
    expect(gap(await depths(["m/h - sqrt(h)", "m/h + sqrt(h)"]), derived)).toBeLessThan(1e-12);
    expect(gap(await depths("2"), derived)).toBeGreaterThan(1e-3);
  });

  it("keeps a dye at one concentration through a bore", async () => {
    const model = water("", {
      equations: ["dt(h) + dx(m) = 0", "dt(m) + dx(m^2/h + h^2/2) = 0", "dt(q) + dx(q*m/h) = 0"],
      initial: { h: "1 + (x < 0)", m: "0", q: "0.5 + 0.5*(x < 0)" },
    });
    const sim = await ran(line(50), model, 0.6, undefined, 0.004);
    expect(sim.field("abs(q/h - 0.5)").max()).toBeLessThan(1e-12);
  });

  it("upwinds a linear system when asked, and reflects it by the field that is held", async () => {
    const model = pde({
      equations: ["dt(p) + v_x = 0", "dt(v) + p_x = 0"],
      initial: { p: "exp(-200*x^2)", v: "0" },
      boundary: { left: "v = 0", right: "p = 0" },
    });
    const sim = await ran(line(200), model, 0.75, WENO, 0.001);
    const exact = "(exp(-200*(x + 0.25)^2) - exp(-200*(x - 0.25)^2))/2";
    expect(sim.field("p").error(exact, "max")).toBeLessThan(2e-4);
  });

  it("has sources and viscosity beside the waves, under explicit and implicit steps", async () => {
    // h = 2 + sin(s) and m = h, with s = 2 pi (x - t).
    const model = water("", {
      equations: [
        "dt(h) + dx(m) = 0",
        "dt(m) + dx(m^2/h + h^2/2) = 0.05*laplace(m) + 2*pi*h*cos(s) + 0.2*pi^2*sin(s)",
      ],
      definitions: { s: "2*pi*(x - t)" },
      initial: { h: "2 + sin(s)", m: "2 + sin(s)" },
    });
    const errorOf = async (cells, time) => {
      const sim = simulate(line(cells, { periodic: true }), model, { time, threads: 1 });
      await sim.run({ until: 0.1 });
      return sim.field("m").error("2 + sin(s)", "L1");
    };
    const [coarse, fine] = [await errorOf(40), await errorOf(80)];
    expect(Math.log2(coarse / fine)).toBeGreaterThan(1.8);
    for (const time of FULL ? [imex({ dt: 2e-4 }), backwardEuler({ dt: 1e-4 })] : [])
      expect(await errorOf(40, time)).toBeLessThan(1.5 * coarse);
  });
});

describe("WENO5", () => {
  async function orderOf(meshOf, model, name, exact, cells) {
    const errors = [];
    for (const count of [cells, 2 * cells]) {
      const sim = simulate(meshOf(count, { periodic: true }), model, {
        space: WENO,
        time: rk4({ dt: 0.05 / count }),
        threads: 1,
      });
      await sim.run({ until: 0.05 });
      errors.push(sim.field(name).error(exact, "max"));
    }
    return Math.log2(errors[0] / errors[1]);
  }

  it.each([
    [1, line, "x", "u^2/2"],
    [2, square, "x + y", "[u^2/4, u^2/4]"],
  ])("is of fifth order for Burgers in %dD", async (_, meshOf, place, flux) => {
    // Each round follows the characteristic back more exactly, by a factor of 0.08.
    const definitions = { u0: "1" };
    for (let k = 1; k <= 10; k++) definitions[`u${k}`] = `1 + sin(2*pi*(${place} - t*u${k - 1}))/4`;
    const model = pde({ equations: `dt(u) + div(${flux}) = 0`, definitions, initial: { u: "u10" } });
    expect(await orderOf(meshOf, model, "u", "u10", 40)).toBeGreaterThan(4.7);
  });

  it.runIf(FULL)("is of fifth order for a gas in 2D", async () => {
    const model = pde({
      equations: [
        "dt(rho) + div(m) = 0",
        "dt(m) + div(outer(m, u)) + grad(p) = 0",
        "dt(E) + div((E + p)*u) = 0",
      ],
      fields: { m: "vector" },
      definitions: { u: "m/rho", p: "0.4*(E - dot(m, u)/2)", wave: "1 + 0.2*sin(2*pi*(x + y - t/2))" },
      initial: { rho: "wave", m: "wave*[1, -0.5]", E: "2.5 + 0.625*wave" },
    });
    expect(await orderOf(square, model, "rho", "wave", 20)).toBeGreaterThan(4.7);
  });
});

describe("walls", () => {
  it.each([undefined, WENO])("let waves out: $description", async (space) => {
    const model = water("1 + 0.1*exp(-200*x^2)", { boundary: { all: "dn(h) = 0" } });
    const sim = await ran(line(100), model, 1, space, 0.003);
    expect(sim.field("abs(h - 1) + abs(m)").max()).toBeLessThan(1e-3);
  });

  it("reflect as a mirror image would", async () => {
    const bump = "1 + (abs(x) < 0.2)";
    const whole = await ran(line(80, { periodic: true }), water(bump), 0.7, undefined, 0.002);
    for (const boundary of [undefined, { all: "m = 0" }]) {
      const half = await ran(
        grid({ x: [0, 0.5] }, { cells: 40 }),
        water(bump, { boundary }),
        0.7,
        undefined,
        0.002,
      );
      expect(gap(half.field("h").values, whole.field("h").values.slice(40))).toBeLessThan(1e-11);
    }
  });

  it.each([["m = 3^0.5"], [["h = 2", "m = 3^0.5"]], ["flux(h) = -3^0.5"]])(
    "let a bore in by %s",
    async (left) => {
      const model = water("1", { boundary: { left, right: "dn(h) = 0" } });
      const sim = await ran(line(200), model, 0.4, undefined, 0.0008);
      expect(sim.field("h").error("1 + (x + 0.5 < 3^0.5*t)", "L1")).toBeLessThan(2 / 200);
    },
  );
});

describe("two dimensions", () => {
  it("a round dam break agrees with its radial form, on any number of threads", async () => {
    const model = basin("1.5 - tanh(40*(sqrt(x^2 + y^2) - 0.2))/2", {
      boundary: { all: "dot(m, normal) = 0" },
    });
    const [one, three] = [
      await ran(square(64), model, 0.15, undefined, 0.002),
      await ran(square(64), model, 0.15, undefined, 0.002, 3),
    ];
    expect(three.field("h").values).toEqual(one.field("h").values);
    const disk = grid({ r: [0, 0.5] }, { cells: 200, symmetry: "polar" });
    const radial = (await ran(disk, rings("1.5 - tanh(40*(r - 0.2))/2"), 0.15, undefined, 0.0005)).field("h");
    const misses = Array.from({ length: 49 }, (_, k) =>
      Math.abs(one.field("h").at(0.006 * k, 0.008 * k) - radial.at(0.01 * k)),
    );
    expect(misses.reduce((a, b) => a + b) / 49).toBeLessThan(1 / 64);
  });

  it("a pool in a sphere stays at rest", async () => {
    const sim = await ran(
      grid({ r: [0, 1] }, { cells: 20, symmetry: "spherical" }),
      rings("2"),
      0.1,
      undefined,
      0.01,
    );
    expect(sim.field("norm(m)").max()).toBeLessThan(1e-13);
  });
});

describe("refusals", () => {
  const primitive = (second) =>
    pde({ equations: ["dt(h) + dx(h*u) = 0", second], initial: { h: "1", u: "0" } });
  const sound = pde({ equations: ["dt(p) + dx(v) = 0", "dt(v) + dx(p) = 0"], initial: { p: "x", v: "0" } });
  const one = (equations) => pde({ equations, initial: { u: "x" } });
  it.each([
    [() => simulate(line(8), primitive("dt(u) + u*u_x + h_x = 0")), /conservation form/],
    [() => simulate(line(8), primitive("dt(h*u) + dx(h*u^2 + h^2/2) = 0")), /conservation form/],
    [() => simulate(line(8), one("dt(u) + u*u_x = 0"), { space: WENO }), /div\(F\)/],
    [() => simulate(line(8), one("dt(u) = laplace(u)"), { space: HLL }), /there is none here/],
    [() => simulate(line(8), sound, { space: HLL }), /need a condition on left/],
    [() => simulate(line(8), water("1", { boundary: { all: "flux(m) = 0" } })), /holds the pressure/],
    [() => simulate(square(8, { mask: "x" }), basin("1")), /masked grid cannot/],
    [() => simulate(square(8, { mask: "x" }), basin("1"), { space: HLL }), /without a mask/],
    [() => simulate(line(8), water("1"), { space: finiteVolume({ speeds: "abs(w)" }) }), /"w"|\bw\b/],
    [() => finiteVolume({ flux: "roe" }), /rusanov/],
    [() => finiteVolume({ limiter: "weno5" }), /reconstruction/],
    [() => finiteVolume({ reconstruction: "weno5", limiter: "mc" }), /only one/],
    [() => finiteVolume({ flux: "hll", drift: "central" }), /does not go with/],
  ])("%#: %s", (call, message) => expect(call).toThrow(message));

  it("stops on a state with complex speeds", async () => {
    await expect(ran(line(8), gas([1, 0, 1], [1, 0, -1]), 0.1)).rejects.toThrow(/negative value/);
  });
});
