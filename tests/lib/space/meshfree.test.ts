// What the shared suite, which runs on grids, leaves out: uneven clouds, flows on points, and points that move.
import {
  ball,
  bdf,
  convergence,
  difference,
  disk,
  eigenvalues,
  finiteDifference,
  finiteElement,
  finiteVolume,
  grid,
  meshfree,
  pde,
  pointCloud,
  polygon,
  rectangle,
  rk4,
  simulate,
  solve,
  triangulate,
} from "pdebook";
import { describe, expect, test } from "vitest";
import { expectOrder, gap } from "../../support/numerics";

const UNIT = [0, 1];
const [fields, threads] = [{ v: "vector" }, 1];
const RING = difference(disk([0, 0], 1), disk([0.1, 0], 0.35));
const uneven = (shape, steps, seed = 0) => pointCloud(shape, { spacing: 1 / steps, jitter: 0.2, seed });
const square = (cells) => grid({ x: UNIT, y: UNIT }, { cells });

async function after(mesh, model, options, until) {
  const sim = simulate(mesh, pde(model), { threads, ...options });
  await sim.run({ until, progress: false });
  return sim;
}

describe("on uneven clouds", () => {
  test.each([2, 3, 4])("order %i holds with a varying coefficient and curved walls", async (order) => {
    const model = pde({
      equations: "div((2 + x)*grad(u)) = div((2 + x)*grad(U))",
      definitions: { U: "sin(2*x + 1)*exp(y)" },
      boundary: { wall: "dn(u) + u = dn(U) + U", hole: "u = U" },
    });
    const errorAt = async (steps) =>
      (await solve(uneven(RING, steps), model, { space: meshfree({ order }), threads }))
        .field("u")
        .error("U", "max");
    await expectOrder(order, errorAt, 10);
  });

  test("a pure Neumann problem has mean zero, and one out of balance is refused", async () => {
    const model = pde({
      equations: "laplace(u) = laplace(U) + f",
      parameters: { f: 0 },
      definitions: { U: "sin(2*x)*exp(y)" },
      boundary: { all: "dn(u) = dn(U)" },
    });
    const cloud = (steps) => pointCloud(disk([0, 0], 1), { spacing: 1 / steps });
    await expectOrder(
      2,
      async (steps) => (await solve(cloud(steps), model, { threads })).field("u").error("U", "max"),
      10,
    );
    await expect(solve(cloud(10), model.with({ parameters: { f: 1 } }), { threads })).rejects.toThrow(
      /must balance/,
    );
  });

  test("tractions converge on an elastic plate with a hole", async () => {
    const model = pde({
      equations: "div(S(v)) = div(S(V))",
      fields,
      definitions: {
        "S(a)": "grad(a) + transpose(grad(a)) + 2*div(a)*identity",
        V: "[sin(x + y), x*exp(y/2)]",
      },
      boundary: { all: "S(v)*normal = S(V)*normal", left: "v = V" },
    });
    const plate = difference(rectangle([-1, 1], [-1, 1]), disk([0, 0], 0.4));
    await expectOrder(
      2,
      async (steps) =>
        (await solve(pointCloud(plate, { spacing: 1 / steps }), model, { threads })).value(
          "max(norm(v - V))",
        ),
      5,
    );
  });

  const noise = { equations: "u_t = laplace(u)", initial: { u: "random()" } };
  const wedge = (degrees, seed) => {
    const angle = (degrees * Math.PI) / 180;
    const corner = (turn) => [Math.cos, Math.sin].map((f) => Math.sqrt(1.6 / Math.sin(angle)) * f(turn));
    return uneven(polygon([[0, 0], corner(seed), corner(seed + angle)]), 15, seed);
  };

  test.each([20, 30, 40, 65])("noise keeps decaying in a sealed corner of %i degrees", async (degrees) => {
    for (const seed of [1, 2]) {
      const sim = await after(wedge(degrees, seed), noise, { time: rk4({ dt: 5e-4 }) }, 0.05);
      const before = sim.value("max(u) - min(u)");
      await sim.run({ until: 0.15 });
      expect(sim.value("max(u) - min(u)")).toBeLessThan(Math.min(before, 0.5));
    }
  });

  test("a higher order refuses a slope in a sharp corner, and takes a value", async () => {
    const space = meshfree({ order: 4 });
    await expect(after(wedge(30, 1), noise, { space }, 0.1)).rejects.toThrow(/corner at x = .* too sharp/);
    const sim = await after(wedge(30, 1), { ...noise, boundary: { all: "u = 0" } }, { space }, 0.3);
    expect(sim.value("max(abs(u))")).toBeLessThan(1e-3);
  });

  test("heat does not cross a slit that is thinner than a neighbourhood", async () => {
    const slit = difference(rectangle([-1, 1], [0, 3]), rectangle([-0.06, 0.06], [-1, 2.5]));
    const sim = await after(
      pointCloud(slit, { spacing: 0.1 }),
      { equations: "u_t = laplace(u)", initial: { u: "x < 0" } },
      {},
      0.02,
    );
    expect(Math.abs(sim.field("u").at(0.1, 0.5))).toBeLessThan(1e-6);
  });

  test("fields interpolate, integrate over walls, and know where the domain ends", () => {
    const u = simulate(
      uneven(RING, 12),
      pde({ equations: "u_t = laplace(u)", initial: { u: "x^2" }, boundary: { all: "u = x^2" } }),
    ).field("u");
    expect(u.at(0.61, 0.23)).toBeCloseTo(0.61 ** 2, 10);
    expect(u.integral("wall")).toBeCloseTo(Math.PI, 2);
    expect(() => u.at(0.1, 0)).toThrow(/outside the mesh/);
  });

  test("convergence() refines a cloud", async () => {
    const study = await convergence(
      pointCloud(disk([0, 0], 1), { spacing: 0.2 }),
      pde({ equations: "laplace(u) = u^3", boundary: { all: "dn(u) + u = 0" } }),
      {
        manufactured: { u: "cos(x + 2*y)" },
        refinements: 2,
        threads,
      },
    );
    expect(study.orders().at(-1)).toBeGreaterThan(1.8);
  });

  test("a ball's slowest mode decays at π²", async () => {
    const sim = simulate(
      pointCloud(ball([0, 0, 0], 1), { spacing: 0.2 }),
      pde({ equations: "u_t = laplace(u)", initial: { u: 0 }, boundary: { all: "u = 0" } }),
    );
    const [slowest] = (await eigenvalues(sim, { count: 1 })).column("re");
    expect(Math.abs(slowest / Math.PI ** 2 + 1)).toBeLessThan(0.05);
  });
});

describe("flow on points", () => {
  const stokes = pde({
    equations: ["div(S(v)) - grad(p) = div(S(V)) - grad(P)", "div(v) = 0"],
    fields,
    definitions: {
      "S(a)": "exp(x)*(grad(a) + transpose(grad(a)))",
      V: "curl(sin(2*x + 1)*cos(3*y))",
      P: "sin(2*x)*cos(y)",
    },
    boundary: { all: "v = V" },
  });

  test.each([
    ["an uneven cloud", (steps) => uneven(disk([0, 0], 0.5), steps), meshfree()],
    ["finite differences", square, finiteDifference()],
  ])("Stokes flow with a varying viscosity is of second order on %s", async (_, meshOf, space) => {
    const flows = {};
    for (const error of ["max(norm(v - V))", "sqrt(mean((p - P + mean(P))^2))"])
      await expectOrder(
        2,
        async (steps) =>
          (flows[steps] ??= await solve(meshOf(steps), stokes, { space, threads })).value(error),
        16,
      );
  });

  test.each([meshfree(), finiteVolume()])(
    "pressure correction finds what a factorisation does under $description",
    async (space) => {
      const [split, whole] = await Promise.all(
        ["pressureCorrection", "lu"].map((solver) => solve(square(12), stokes, { space, solver, threads })),
      );
      for (const name of ["v.x", "p"])
        expect(gap(split.field(name).values, whole.field(name).values)).toBeLessThan(1e-7);
    },
  );

  test.each(["p = 0", "flux(v) = 0", "(0.1*grad(v) - p*identity)*normal = 0"])(
    "Poiseuille's flow leaves exactly through %s",
    async (right) => {
      const model = pde({
        equations: ["dot(v, grad(v)) = -grad(p) + 0.1*laplace(v)", "div(v) = 0"],
        fields,
        boundary: { left: "v = [4*y*(1 - y), 0]", right },
      });
      expect(
        (await solve(uneven(rectangle([0, 2], UNIT), 8), model, { threads })).field("p").error("0.8*(2 - x)"),
      ).toBeLessThan(1e-9);
    },
  );

  test.each([rk4({ dt: 0.01 }), bdf()])(
    "vortices decay, with their pressure, under $description",
    async (time) => {
      const model = {
        equations: ["dt(v) + dot(v, grad(v)) = -grad(p) + 0.1*laplace(v)", "div(v) = 0"],
        fields,
        definitions: {
          V: "exp(-t/5)*[sin(x)*cos(y), -cos(x)*sin(y)]",
          P: "exp(-2*t/5)*(cos(2*x) + cos(2*y))/4",
        },
        initial: { v: "V" },
        boundary: { all: "v = V" },
      };
      const runs = {};
      for (const error of ["max(norm(v - V))", "sqrt(mean((p - P + mean(P))^2))"])
        await expectOrder(
          1.7,
          async (steps) =>
            (runs[steps] ??= await after(uneven(disk([0.5, 0.3], 1.5), steps), model, { time }, 0.2)).value(
              error,
            ),
          4,
        );
    },
  );

  test("walls that let fluid only in are refused", async () => {
    const model = pde({
      equations: ["laplace(v) = grad(p)", "div(v) = 0"],
      fields,
      boundary: { left: "v = [y*(1 - y), 0]" },
    });
    await expect(solve(pointCloud(square(10)), model, { threads })).rejects.toThrow(/different amounts/);
  });

  test("a polar fluid's flow agrees on a grid and on points, and converges", async () => {
    const model = pde({
      equations: ["dt(p) + dot(v, grad(p)) = h", "div(sigma) = grad(P)", "div(v) = 0"],
      fields: { p: "unit vector", v: "vector" },
      definitions: {
        u: "(grad(v) + transpose(grad(v)))/2",
        h: "laplace(p) - p*dot(p, laplace(p))",
        sigma: "2*u + outer(p, p)*(dot(p, u*p) - 1) + (outer(p, h) - outer(h, p))/2",
        start: "[cos(x*y), sin(x*y)]",
      },
      initial: { p: "start" },
      boundary: { all: "p = start" },
    });
    const flowOn = (mesh, space) => simulate(mesh, model, { space }).field("v.x");
    const gapAt = (cells) =>
      flowOn(pointCloud(square(cells), { jitter: 0.2 }), meshfree()).error(
        flowOn(square(cells), finiteDifference()),
      );
    await expectOrder(1.7, gapAt, 12);
  });
});

describe("points that move", () => {
  const carried = {
    equations: "dt(c) + div(c*w) = dt(C) + div(C*w) + 0.1*laplace(c - C)",
    definitions: { w: "[1 + y/2 + sin(x)/2, 0.3*sin(y)]", C: "2 + sin(x - t)*cos(y + 1)" },
    initial: { c: "C" },
    boundary: { all: "c = C" },
  };
  const channel = (cells) =>
    grid({ x: [0, 2 * Math.PI], y: [0, Math.PI] }, { cells: [cells, cells / 2], periodic: "x" });

  test.each([0, 0.3, false])("keep second order in a compressing flow with remesh: %s", async (remesh) => {
    const space = meshfree({ move: "w", remesh });
    await expectOrder(
      2,
      async (cells) =>
        (await after(channel(cells), carried, { space, time: rk4({ dt: 1 / cells }) }, 0.25))
          .field("c")
          .error("C"),
      16,
    );
  });

  /** How much a field changes when the steps of RK4 are halved, in a vortex between walls. */
  const changeByHalving = (model, speed, name) => async (steps) => {
    const space = meshfree({ move: "w", remesh: false });
    const definitions = { w: `${speed}*curl(sin(pi*x)*sin(pi*y))` };
    const ends = [];
    for (const dt of [0.1 / steps, 0.05 / steps])
      ends.push(await after(square(10), { ...model, definitions }, { space, time: rk4({ dt }) }, 0.1));
    return gap(...ends.map((sim) => sim.field(name).values));
  };

  test("keep the order in time for a unit vector", async () => {
    const model = {
      equations: "dt(p) + dot(w, grad(p)) = 0.1*laplace(p)",
      fields: { p: "unit vector" },
      initial: { p: "[cos(4*x*y), sin(4*x*y)]" },
      boundary: { all: "p = [cos(4*x*y), sin(4*x*y)]" },
    };
    await expectOrder(4, changeByHalving(model, 0.1, "p.x"), 8);
  });

  test("have weights that do not jump as neighbours come and go", async () => {
    const model = {
      equations: "dt(c) + dot(w, grad(c)) = 0.1*laplace(c)",
      initial: { c: "x*y + sin(pi*x)*sin(2*pi*y)" },
      boundary: { all: "c = x*y" },
    };
    // A jump in the rates allows first order, and a kink second.
    await expectOrder(2, changeByHalving(model, 0.2, "c"), 8, { doublings: 2 });
  });

  test("carry a field exactly, in steps far above the Courant limit", async () => {
    const model = { equations: "c_t + 3*c_x = 0", initial: { c: "random()" } };
    const [ring, options] = [
      grid({ x: UNIT }, { cells: 20, periodic: true }),
      { space: meshfree({ move: "3" }), time: rk4({ dt: 0.25 }) },
    ];
    const [start, end] = await Promise.all([1e-12, 0.25].map((until) => after(ring, model, options, until)));
    const shifted = start.field("c").values.map((_, k, all) => all[(k + 5) % 20]);
    expect(gap(end.field("c").values, shifted)).toBeLessThan(1e-9);
  });

  test("take set() and given fields at their true places", async () => {
    const model = { equations: "c_t + c_x = f", parameters: { f: Math.cos }, initial: { c: 0 } };
    const ring = grid({ x: [0, 2 * Math.PI] }, { cells: 64, periodic: true });
    const sim = await after(
      ring,
      model,
      { space: meshfree({ move: "1", remesh: false }), time: rk4({ dt: 0.05 }) },
      1,
    );
    expect(sim.field("c").error("sin(x) - sin(x - 1)", "max")).toBeLessThan(1e-3);
    sim.set({ c: Math.sin });
    expect(sim.field("c").error("sin(x)", "max")).toBeLessThan(1e-3);
  });

  test("refuse a flow through a wall", async () => {
    const model = { equations: "c_t + c_x = 0.1*laplace(c)", initial: { c: "x" } };
    await expect(after(square(8), model, { space: meshfree({ move: "[1, 0]" }) }, 0.1)).rejects.toThrow(
      /crosses (left|right)/,
    );
  });
});

test("what the scheme cannot do is refused with the way out", async () => {
  const start = (equations, mesh, options) => after(mesh, { equations, initial: { u: 0 } }, options, 0.001);
  const cloud = uneven(RING, 8);
  await expect(
    start("u_t = laplace(u)", pointCloud(rectangle([0, 4], [0, 0.2]), { spacing: 0.1 })),
  ).rejects.toThrow(/around x = .*y = .*smaller spacing/);
  await expect(start("u_t = div((1 + (x > 0))*grad(u))", cloud)).rejects.toThrow(/jumps/);
  await expect(start("u_t + u_x = 0", cloud)).rejects.toThrow(/Let the points carry it/);
  await expect(start("u_t = -laplace(laplace(u))", cloud)).rejects.toThrow(/field of its own/);
  await expect(start("u_t = laplace(u)", cloud, { space: finiteElement() })).rejects.toThrow(/only meshfree/);
  await expect(start("u_t = laplace(u)", triangulate(square(4)), { space: meshfree() })).rejects.toThrow(
    /pointCloud/,
  );
  await expect(start("u_t = laplace(u)", cloud, { space: meshfree({ move: "u" }) })).rejects.toThrow(
    /vector of 2/,
  );
  expect(() => meshfree({ remesh: 0 })).toThrow(/move/);
  expect(() => meshfree({ order: 6 })).toThrow(/order/);
});
