// Finite volumes on the cells that a mask keeps.
import {
  backwardEuler,
  bdf,
  convergence,
  finiteDifference,
  finiteVolume,
  forwardEuler,
  grid,
  imex,
  packedBed,
  plot,
  voxelize,
  pde,
  rk4,
  simulate,
  solve,
} from "pdebook";
import { describe, expect, it } from "vitest";
import { seeded } from "../../support/numerics";

const SPAN = [-1.2, 1.2];
const round = (cells, mask = "1 - hypot(x, y)") => grid({ x: SPAN, y: SPAN }, { cells, mask });

async function after(mesh, model, options, until) {
  const sim = simulate(mesh, model, { threads: 1, ...options });
  await sim.run({ until, progress: false });
  return sim;
}

const taxis = pde({
  equations: [
    "dt(n) = div((1 + c^2)*grad(n)) - 3*div(n*grad(c)) - dot([1, -2], grad(n))",
    "dt(c) = laplace(c) + 0.3*c_xy - c + n",
  ],
  initial: { n: "2 + sin(2*pi*x)*cos(2*pi*y)", c: "cos(2*pi*(x + y))" },
});

describe("a mask that keeps every cell", () => {
  it.each([5, 8, 20])("gives the plain periodic grid's answer on %i cells", async (cells) => {
    const [plain, masked] = await Promise.all(
      [undefined, "1"].map((mask) =>
        after(
          grid({ x: [0, 1], y: [0, 1] }, { cells: [cells, 7], periodic: true, mask }),
          taxis,
          { time: rk4({ dt: 2e-4 }), space: finiteVolume({ drift: "central" }) },
          0.004,
        ),
      ),
    );
    expect(masked.field("n").error(plain.field("n").values, "max")).toBeLessThan(1e-12);
  });

  it("gives the plain grid's answer between walls of every kind", async () => {
    const model = pde({
      equations: "-div((1 + x)*grad(u)) + u^3 = y",
      boundary: { left: "u = y*z", right: "dn(u) + 2*u = 1", top: "flux(u) = u - x", front: "dn(u) = 1" },
    });
    const [plain, masked] = await Promise.all(
      [undefined, "1"].map((mask) =>
        solve(grid({ x: [0, 1], y: [0, 1], z: [0, 1] }, { cells: [9, 4, 3], mask }), model, { threads: 1 }),
      ),
    );
    expect(masked.field("u").error(plain.field("u").values, "max")).toBeLessThan(1e-10);
    for (const text of ["integral(flux(u), left)", "integral(u, top)", "at(u, 0.4, 0.5, 0.5)"])
      expect(masked.value(text)).toBeCloseTo(plain.value(text), 9);
  });
});

describe("a masked disk", () => {
  const heat = pde({
    equations: "dt(u) = laplace(u)",
    definitions: { U: "besselj(0, 3.8317059702*hypot(x, y))*exp(-3.8317059702^2*t)" },
    initial: { u: "U" },
  });

  it("lets a Bessel mode decay at its rate, and keeps its mass", async () => {
    const errors = [];
    for (const cells of [24, 96]) {
      const mass = simulate(round(cells), heat).value("integral(u)");
      const sim = await after(round(cells), heat, { time: imex({ dt: 1e-3 }) }, 0.05);
      expect(sim.value("integral(u)")).toBeCloseTo(mass, 12);
      errors.push(sim.field("u").error("U"));
    }
    expect(errors[0] / errors[1]).toBeGreaterThan(4);
  });

  it.each([
    ["a level set", "1 - hypot(x, y)"],
    ["a test", "x^2 + y^2 < 1"],
  ])("reacts over its true wall, not the staircase, given as %s", async (_, mask) => {
    const steady = await solve(
      round(96, mask),
      pde({ equations: "-laplace(u) = 4", boundary: { wall: "flux(u) = 2*u" } }),
      { threads: 1 },
    );
    expect(steady.field("1").integral("wall") / (2 * Math.PI)).toBeCloseTo(1, 2);
    expect(steady.field("u").error("2 - x^2 - y^2", "max")).toBeLessThan(0.03);
    expect(steady.value("integral(flux(u), wall)")).toBeCloseTo(steady.value("integral(4)"), 9);
  });

  it("takes a value on its wall, or finds the solution of mean zero", async () => {
    const held = await solve(round(96), pde({ equations: "laplace(u) = 0", boundary: { wall: "u = x*y" } }), {
      threads: 1,
    });
    expect(held.field("u").error("x*y", "max")).toBeLessThan(1e-10);
    const study = await convergence(round(24), pde({ equations: "-laplace(u) = 8*x" }), {
      exact: { u: "x*(3 - x^2 - y^2)" },
      cells: [24, 192],
      threads: 1,
    });
    expect(study.orders()[0]).toBeGreaterThan(0.9);
  });

  it("finds the same stability limit in single precision", async () => {
    const run = (precision) =>
      after(round(20), heat, { time: forwardEuler({ dt: 0.0042 }), space: finiteVolume({ precision }) }, 5);
    for (const precision of ["double", "single"])
      await expect(run(precision)).rejects.toThrow(/estimated at 0.003[67]/);
  });

  it("lets a condition on a membrane's displacement govern it", async () => {
    const lifted = pde({
      equations: "u_tt = laplace(u)",
      initial: { u: 0, u_t: 0 },
      boundary: { wall: "dn(u) = 1" },
    });
    const sim = await after(round(32), lifted, { time: rk4({ dt: 0.02 }) }, 1);
    expect(sim.value("integral(u_t)") / (2 * Math.PI)).toBeCloseTo(1, 1);
  });

  it("knows where it ends", () => {
    const u = simulate(round(24), heat.with({ initial: { u: "x + 2*y" } })).field("u");
    expect(u.at(0.31, -0.22)).toBeCloseTo(-0.13, 12);
    expect(() => u.at(1.1, 1.1)).toThrow(/outside the mask/);
    expect(u.values.length / 24 ** 2).toBe(round(24).occupancy.kept);
  });
});

describe("a mask from an image", () => {
  const heat = pde({ equations: "dt(u) = laplace(u)", initial: { u: "random()" } });
  const bed = packedBed({ cells: [21, 24, 64], porosity: 0.4, radius: 3, voxel: 0.5 });
  const mesh = grid(bed.box, { mask: bed });

  it("keeps one cell for each positive voxel, in order, and draws itself", async () => {
    const sim = simulate(mesh, heat.with({ parameters: { phi: bed.redistance() }, initial: { u: "phi" } }));
    expect([...sim.field("u").values]).toEqual([...bed.redistance().values].filter((value) => value > 0));
    expect(mesh.occupancy.kept).toBe(bed.fraction);
    expect(String(plot(mesh))).toMatch(/keeps 40%/);
    expect(() => grid({ x: [0, 1] }, { mask: bed })).toThrow(/image in 3D/);
  });

  it("gives a ball its area, also to a monitor that is the first to ask", async () => {
    const ball = voxelize(grid({ x: SPAN, y: SPAN, z: SPAN }, { cells: 24 }), "1 - hypot(x, y, z)").threshold(
      0,
    );
    const sim = simulate(grid(ball.box, { mask: ball }), heat, { time: forwardEuler({ dt: 1e-3 }) });
    const { monitors } = await sim.run({ until: 1e-3, monitor: { area: "integral(1, wall)" } });
    expect(monitors.column("area")[1] / (4 * Math.PI)).toBeCloseTo(1, 1);
  });

  it("takes the steps of a plain loop, also several to a sweep and on two threads", async () => {
    const wide = packedBed({ cells: [35, 24, 64], porosity: 0.6, radius: 4 });
    const [one, two] = [1, 2].map((threads) =>
      simulate(grid(wide.box, { mask: wide }), heat, { time: forwardEuler({ dt: 0.125 }), threads }),
    );
    const [start, shape, strides] = [[...one.field("u").values].reverse(), wide.cells, [1, 35, 35 * 24]];
    let u = Float64Array.from(wide.values, (sign) => (sign > 0 ? start.pop() : NaN));
    for (let step = 0; step < 17; step++)
      u = u.map((own, k, old) => {
        let change = 0;
        for (let axis = 0; axis < 3; axis++) {
          const i = Math.floor(k / strides[axis]) % shape[axis];
          if (i > 0) change += old[k - strides[axis]] - own || 0;
          if (i + 1 < shape[axis]) change += old[k + strides[axis]] - own || 0;
        }
        return own + 0.125 * change;
      });
    for (const sim of [one, two]) await sim.step(17);
    expect(one.field("u").error(u.filter(Number.isFinite), "max")).toBeLessThan(1e-14);
    expect(two.field("u").error(one.field("u"), "max")).toBe(0);
  });

  it("refuses a steady problem in closed pores, and solves it without them", async () => {
    const through = pde({ equations: "laplace(u) = 0", boundary: { front: "u = 1", back: "u = 0" } });
    await expect(solve(mesh, through)).rejects.toThrow(/separate pieces.*connected: true/);
    const steady = await solve(grid(bed.box, { mask: bed, connected: true }), through, { threads: 1 });
    const [inflow, outflow] = ["front", "back"].map((wall) => steady.value(`integral(flux(u), ${wall})`));
    expect(-inflow / outflow).toBeCloseTo(1, 6);
    expect(outflow).toBeLessThan((0.4 * 10.5 * 12) / 32);
    expect(outflow).toBeGreaterThan(0.01);
  });

  it("takes memory only for the blocks that it stores", () => {
    const sparse = grid({ x: SPAN, y: SPAN, z: SPAN }, { cells: 64, mask: "0.8 - hypot(x, y, z)" });
    const whole = grid({ x: SPAN, y: SPAN, z: SPAN }, { cells: 64 });
    expect(simulate(sparse, heat).memory / simulate(whole, heat).memory).toBeLessThan(
      1.25 * sparse.occupancy.stored,
    );
  });
});

describe("a ragged mask", () => {
  const pores = (periodic) =>
    grid(
      { x: [0, 1], y: [0, 1] },
      { cells: 45, periodic, mask: "sin(19*x + 3*y)*cos(23*y - 5*x) + 0.45*sin(61*x*y) + 0.2" },
    );
  const swarm = pde({
    equations: [
      "dt(n) = 0.01*laplace(n) - div(n*grad(c))",
      "dt(c) = div([[1, 0.3], [0.3, 1]]*grad(c)) - c + n",
    ],
    initial: { n: "50*random()^4", c: "x" },
  });

  it.each(process.env.PDEBOOK_FULL ? [false, true] : [true])(
    "keeps mass and sign, with periodic %s, under explicit and implicit steps alike",
    async (periodic) => {
      const start = simulate(pores(periodic), swarm).value("integral(n)");
      const [explicit, implicit] = [
        await after(pores(periodic), swarm, {}, 0.01),
        await after(pores(periodic), swarm, { time: bdf() }, 0.01),
      ];
      for (const sim of [explicit, implicit]) expect(sim.value("integral(n)") / start).toBeCloseTo(1, 9);
      expect(explicit.value("min(n)")).toBeGreaterThanOrEqual(0);
      expect(explicit.field("n").error(implicit.field("n"), "max") / explicit.value("max(n)")).toBeLessThan(
        1e-3,
      );
    },
  );

  it("gives the same bits on any number of threads, and nearly the same in single precision", async () => {
    const run = (options) =>
      after(pores("x"), swarm, { time: forwardEuler({ dt: 5e-5 }), ...options }, 0.005);
    const [one, two, single] = [
      await run({}),
      await run({ threads: 2 }),
      await run({ space: finiteVolume({ precision: "single" }) }),
    ];
    expect(two.field("n").values).toEqual(one.field("n").values);
    const gap = single.field("n").error(one.field("n"), "max") / one.value("max(n)");
    expect(gap).toBeGreaterThan(0);
    expect(gap).toBeLessThan(1e-5);
  });

  it.each([
    [0.15, false],
    [0.15, true],
    [0.7, false],
  ])("treats its packed axis like the other, with %f kept and periodic %s", async (part, periodic) => {
    const draw = seeded(7);
    const levels = Array.from({ length: 48 }, () => Array.from({ length: 48 }, () => part - draw()));
    const [plain, turned] = await Promise.all(
      [(x, y) => levels[x][y], (x, y) => levels[y][x]].map((level) => {
        const mask = (x, y) => level(Math.floor(x), Math.floor(y));
        const model = pde({
          equations: ["u_t = laplace(u)", "v_t = laplace(v) + 0.3*(dx(v_y) + dy(v_x)) - div(v*[1, 1])"],
          initial: { u: mask, v: mask },
        });
        return after(
          grid({ x: [0, 48], y: [0, 48] }, { cells: 48, periodic, mask }),
          model,
          { time: forwardEuler({ dt: 0.1 }) },
          0.5,
        );
      }),
    );
    for (const name of ["u", "v"]) {
      const other = turned.field(name);
      expect(plain.field(name).error((x, y) => other.at(y, x), "max")).toBeLessThan(1e-14);
    }
  });

  it("refuses what it cannot do", async () => {
    expect(() => round(8, "-1")).toThrow(/keeps no cell/);
    expect(() => round(8, "sqrt(x)")).toThrow(/mask is NaN/);
    expect(() => simulate(pores(), swarm, { space: finiteDifference() })).toThrow(/only finiteVolume/);
    expect(() => simulate(pores(), swarm.with({ boundary: { wall: "flux(n) = normal.x" } }))).toThrow(
      /no normal/,
    );
    const eikonal = pde({ equations: "u_t = u_x^2", initial: { u: "x" } });
    expect(() => simulate(pores(), eikonal)).toThrow(/upwinds only a velocity/);
    const fine = { space: finiteVolume({ precision: "single" }), tolerance: 1e-9 };
    expect(() => simulate(pores(), swarm, fine)).toThrow(/cannot meet a tolerance/);
    const single = { space: finiteVolume({ precision: "single" }), time: backwardEuler({ dt: 0.1 }) };
    await expect(after(pores(), swarm, single, 1)).rejects.toThrow(/double precision/);
  });
});
