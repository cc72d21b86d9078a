// What splines do beyond the shared suite.
import {
  backwardEuler,
  ball,
  bdf,
  box,
  crankNicolson,
  difference,
  disk,
  forwardEuler,
  grid,
  optimalControl,
  pde,
  polygon,
  rectangle,
  simulate,
  solve,
  splineCollocation,
  torus,
  triangulate,
  union,
} from "pdebook";
import { afterEach, describe, expect, it, vi } from "vitest";
import { expectOrder, seeded } from "../../support/numerics";

const UNIT = [0, 1];
const slow = process.env.PDEBOOK_FULL ? it : Object.assign(() => {}, { each: () => () => {} });
const line = (cells) => grid({ x: UNIT }, { cells });
const square = (cells, range = UNIT) => grid({ x: range, y: range }, { cells });
const round = (size) => triangulate(disk([0, 0], 1), { size });
const ring = (size) => triangulate(difference(disk([0, 0], 1), disk([0, 0], 0.4)), { size });

/** A steady solution, by default with the exact values on its walls. */
async function solved(mesh, options, equations, exact, boundary = { all: "u = exact" }) {
  const model = pde({ equations, definitions: { exact }, boundary });
  return (await solve(mesh, model, { space: splineCollocation(options), threads: 1 })).field("u");
}
const errorOf = async (...given) => (await solved(...given)).error("exact");

const start = (mesh, model, time, degree = 5) =>
  simulate(mesh, pde({ initial: { u: "exact" }, ...model }), {
    space: splineCollocation({ degree }),
    time,
    threads: 1,
  });

afterEach(() => vi.restoreAllMocks());

describe("a steady problem", () => {
  it("reaches ten digits at degree 8, with no warning", async () => {
    const warn = vi.spyOn(console, "warn");
    const options = { degree: 8, smoothness: 2 };
    const u = await solved(square(8), options, "laplace(u) = -2*pi^2*exact", "sin(pi*x)*sin(pi*y)");
    expect(u.error("exact")).toBeLessThan(1e-10);
    expect(u.jump()).toBeLessThan(1e-10);
    expect(warn).not.toHaveBeenCalled();
  });

  slow.each([3, 4, 5, 6])("has at least the order degree - 1 at degree %i", (degree) =>
    expectOrder(
      degree - 1,
      (cells) => errorOf(square(cells), { degree }, "laplace(u) = -5*exact", "sin(2*x + y)"),
      8,
    ),
  );

  it("finds any polynomial of its degree, under any elliptic operator", async () => {
    const random = seeded(8);
    const draw = () => `(${(2 * random() - 1).toFixed(3)})`;
    for (const degree of [2, 4, 7]) {
      const exact = `(1 + ${draw()}*x + ${draw()}*y)^${degree} + ${draw()}*x*y`;
      const operator = `(2 + ${draw()}*x)*u_xx + ${draw()}*u_xy + (2 + ${draw()}*y)*u_yy + ${draw()}*u_x - u`;
      const equation = `${operator} = ${operator.replaceAll("u", "exact")}`;
      const boundary = { all: "u = exact", top: "dn(u) + u = dn(exact) + exact" };
      const mesh = triangulate({ x: [0, 0.2 + 0.6 * random(), 1], y: [0, 0.2 + 0.6 * random(), 1] });
      expect(await errorOf(mesh, { degree }, equation, exact, boundary)).toBeLessThan(1e-11);
    }
  });

  it("keeps its order under coefficients that jump along the edges", () => {
    const operator = "2*u_xx + 2*sign(x)*sign(y)*u_xy + 2*u_yy";
    const exact = "(x*exp(1 - abs(x)) - x)*(y*exp(1 - abs(y)) - y)";
    const equation = `${operator} = ${operator.replaceAll("u", "exact")}`;
    return expectOrder(5, (cells) => errorOf(square(cells, [-1, 1]), { degree: 6 }, equation, exact), 2);
  });

  slow("finds the lower branch of Bratu's problem", async () => {
    const u = await solved(square(4), { degree: 7 }, "laplace(u) + 6*exp(u) = 0", "0");
    expect(u.at(0.5, 0.5)).toBeCloseTo(0.797109, 5);
  });

  slow("does not depend on the unit of length", async () => {
    const inUnit = async (L) =>
      (await errorOf(square(3, [0, L]), { degree: 6 }, "laplace(u) = 0", `sin(x/${L})*exp(y/${L})`)) / L;
    expect((await inUnit(1e-6)) / (await inUnit(1e6))).toBeCloseTo(1, 3);
  });

  slow("converges at a re-entrant corner as the mesh is graded", async () => {
    const ell = difference(rectangle([-1, 1], [-1, 1]), rectangle([0, 1], [-1, 0]));
    const exact = "hypot(x, y)^(2/3)*cos(2/3*atan2(-x - y, y - x))";
    const errorAt = (least) =>
      errorOf(triangulate(ell, { size: `${least} + 0.5*hypot(x, y)` }), {}, "laplace(u) = 0", exact);
    vi.spyOn(console, "warn").mockImplementation(() => {});
    expect(await errorAt(1e-4)).toBeLessThan(0.1 * (await errorAt(1e-2)));
  });

  it("warns at obtuse corners, unless the solution is smooth there", async () => {
    const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
    const corners = [0, 1, 2, 3, 4, 5].map((k) => [Math.cos((k * Math.PI) / 3), Math.sin((k * Math.PI) / 3)]);
    const hexagon = triangulate(polygon(corners), { size: 0.5 });
    await solved(hexagon, {}, "laplace(u) = -5*exact", "sin(2*x + y)");
    await solved(hexagon, {}, "laplace(u) = 0", "x");
    expect(warn).not.toHaveBeenCalled();
    await solved(hexagon, {}, "laplace(u) = -1", "0");
    expect(warn.mock.calls.join()).toMatch(/have kinks/);
  });

  it.each([
    ["a layer that the mesh misses", "u_x = 0.01*u_xx", "x"],
    ["a resonance, which has no solution", "u_xx + pi^2*u = 1", "0"],
  ])("warns of %s", async (_, equation, onWalls) => {
    const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
    await solved(line(4), {}, equation, onWalls);
    expect(warn.mock.calls.join()).toMatch(/miss the equation of u by \d+%/);
  });
});

describe("a curved wall", () => {
  it.each(["u = 0", "dn(u) + u = -2"])("takes %s on the true circle", async (all) =>
    expect(
      await errorOf(round(0.5), { degree: 3 }, "laplace(u) = -4", "1 - x^2 - y^2", { all }),
    ).toBeLessThan(1e-12),
  );

  slow("is no corner around a hole", async () => {
    const boundary = { wall: "u = 0", hole: "u = 1" };
    const exact = "log(hypot(x, y))/log(0.4)";
    expect(await errorOf(ring(0.4), { degree: 8 }, "laplace(u) = 0", exact, boundary)).toBeLessThan(1e-7);
  });

  slow("follows a mapped wall as parabolas", async () => {
    const ellipse = round(0.2).map(["2*x", "y"]);
    const error = await errorOf(ellipse, {}, "laplace(u) = -2.5", "1 - x^2/4 - y^2", { all: "u = 0" });
    expect(error).toBeLessThan(2e-5);
  });

  slow.each([
    [ball([0, 0, 0], 1), "6", "x^2 + y^2 + z^2 - 1"],
    [torus([0, 0, 0], 1, 0.4), "20*(x^2 + y^2 + z^2) - 5.92", "(x^2 + y^2 + z^2 + 0.84)^2 - 4*(x^2 + y^2)"],
  ])("is the true surface of a solid: %#", async (solid, source, exact) => {
    const mesh = triangulate(solid, { size: 1 });
    const error = await errorOf(mesh, { degree: 4 }, `laplace(u) = ${source}`, exact, { all: "u = 0" });
    expect(error).toBeLessThan(1e-12);
  });

  slow("holds a value in time", async () => {
    const model = { equations: "u_t = laplace(u) + 4", initial: { u: 0 }, boundary: { all: "u = 0" } };
    const sim = start(round(0.5), model, backwardEuler({ dt: 1 }));
    await sim.run({ until: 15 });
    expect(sim.field("u").error("1 - x^2 - y^2")).toBeLessThan(1e-10);
  });

  slow.each([[round], [ring]])("feeds no energy to a rough wave: %#", async (meshOf) => {
    const model = { equations: "u_tt = laplace(u)", initial: { u: 0, u_t: "x + 0.3*y > 0.5" } };
    const sim = start(meshOf(0.5), { ...model, boundary: { all: "u = 0" } }, crankNicolson({ dt: 0.02 }));
    const energy = "integral(u_t^2 + dot(grad(u), grad(u)))";
    const before = sim.value(energy);
    await sim.run({ until: 12, progress: false });
    // The fit damps the roughest modes, and the straight cells miss some of the energy, which comes and goes.
    expect(sim.value(energy) / before).toBeLessThan(1.1);
  });
});

describe("tetrahedra", () => {
  const exact = "sin(x + 2*y)*exp(z)";

  it("gain digits with the degree on a union of boxes", async () => {
    const mesh = triangulate(union(box([0, 2], UNIT, UNIT), box(UNIT, [0, 2], UNIT)), { size: 1 });
    const errorAt = (degree) => errorOf(mesh, { degree }, "laplace(u) = -4*exact", exact);
    expect(await errorAt(6)).toBeLessThan((await errorAt(4)) / 30);
  });

  slow("have their order, with three kinds of wall", () => {
    const boundary = { all: "u = exact", top: "dn(u) = dn(exact)", back: "dn(u) + u = 2*exact" };
    const cube = (cells) => grid({ x: UNIT, y: UNIT, z: UNIT }, { cells });
    return expectOrder(
      5,
      (cells) => errorOf(cube(cells), { degree: 6 }, "laplace(u) = -4*exact", exact, boundary),
      1,
    );
  });

  slow("step in time", async () => {
    const model = {
      equations: "u_t = laplace(u)",
      definitions: { exact: "exp(-3*t)*sin(x + y + z)" },
      boundary: { all: "u = exact", top: "dn(u) = dn(exact)" },
    };
    const sim = start(
      grid({ x: UNIT, y: UNIT, z: UNIT }, { cells: 1 }),
      model,
      crankNicolson({ dt: 0.005 }),
      7,
    );
    await sim.run({ until: 0.1 });
    expect(sim.field("u").error("exact")).toBeLessThan(2e-5);
  });
});

describe("a run", () => {
  const stirred = {
    equations: ["dt(n) = laplace(n) - w*dot(v, grad(n)) - div(n*grad(c))", "-laplace(c) + c = n"],
    definitions: { v: "[sin(pi*x)*cos(pi*y), -cos(pi*x)*sin(pi*y)]" },
    parameters: { w: 0 },
    initial: { n: "5 + 3*cos(pi*x) + cos(pi*y)*(1 + cos(pi*x))" },
  };

  it.each([
    ["a start that misses the walls", "u = 2", 0],
    ["a jump of a wall's value", "u = 1 + (t > 0.1)", 0.1],
  ])("takes %s under BDF", async (_, all, from) => {
    const model = { equations: "u_t = u_xx", initial: { u: 1 }, boundary: { all } };
    const sim = start(line(4), model, bdf({ tolerance: 1e-7 }));
    await sim.run({ until: from + 0.3 });
    expect(sim.field("u").error("2 - 4/pi*exp(-0.3*pi^2)*sin(pi*x)")).toBeLessThan(1e-6);
  });

  slow("keeps the mass", async () => {
    const sim = start(square(2), stirred, forwardEuler({ dt: 1e-4 }));
    const before = sim.value("integral(n)");
    await sim.step(100);
    expect(sim.value("integral(n)") / before).toBeCloseTo(1, 12);
  });

  slow("gives optimal control the slope that differences give", async () => {
    const under = (guess) =>
      optimalControl(square(2), pde(stirred), {
        space: splineCollocation({ degree: 4 }),
        controls: { w: { guess } },
        objective: { running: "integral((n - mean(n))^2*x)", final: "integral(n^2*y)" },
        until: 0.1,
        intervals: 1,
        steps: 4,
        iterations: 0,
      });
    const slope = ((await under(2.001)).objective - (await under(1.999)).objective) / 0.002;
    expect((0.1 * (await under(2)).gradient.column("w")[0]) / slope).toBeCloseTo(1, 6);
  });
});

it.each([
  [
    () =>
      optimalControl(
        line(2),
        pde({ equations: ["u_t = w*c", "c_xx = c^3 + u"], parameters: { w: 1 }, initial: { u: 1, c: -1 } }),
        {
          space: splineCollocation(),
          controls: { w: {} },
          objective: { final: "mean(u^2)" },
          until: 0.1,
        },
      ),
    /coefficients depend on the fields/,
  ],
  [() => splineCollocation({ degree: 1 }), /degree.*2/],
  [() => splineCollocation({ smoothness: 0 }), /at least 1/],
  [() => splineCollocation({ degree: 3, smoothness: 3 }), /smoothness/],
  [() => splineCollocation({ weights: { boundary: 0 } }), /weights.boundary/],
  [() => solved(square(200), { degree: 8 }, "laplace(u) = 0", "x"), /too many/],
  [() => solved(triangulate(square(2), { cells: "quadrilaterals" }), {}, "laplace(u) = 0", "x"), /triangles/],
  [
    () =>
      simulate(line(2), pde({ equations: "u_t = u_xx", initial: { u: 0 } }), {
        space: splineCollocation({ points: "domain" }),
      }),
    /steady/,
  ],
])("refuses bad input: %#", (call, message) => expect((async () => call())()).rejects.toThrow(message));
