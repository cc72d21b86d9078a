// Holds the tables of docs/schemes.md: a "yes" must find an exact answer, a "poorly" must miss it, and a "no" must be refused.
import { readFileSync } from "node:fs";
import * as pdebook from "pdebook";
import { describe, expect, it } from "vitest";

const { bdf, disk, grid, network, pde, pointCloud, simulate, solve, triangulate } = pdebook;
const UNIT = [0, 1];
const line = (options) => grid({ x: UNIT }, { cells: 40, ...options });
const ring = () => grid({ x: [0, 2 * Math.PI] }, { cells: 48, periodic: true });
const square = (options) => grid({ x: UNIT, y: UNIT }, { cells: 12, ...options });
const cube = (cells) => grid({ x: UNIT, y: UNIT, z: UNIT }, { cells });

const relative = (u) => u.error("exact") / u.error(0);

/** A steady problem, by default with the exact values on its walls. It gives the error relative to the solution. */
const steady =
  (mesh, equations, exact, { measured = "u", ...more } = {}) =>
  async (space) => {
    const model = pde({ equations, definitions: { exact }, boundary: { all: "u = exact" }, ...more });
    return relative((await solve(mesh(), model, { space, threads: 1 })).field(measured));
  };

const evolving =
  (mesh, equations, exact, { measured = "u", miss = relative, ...more } = {}) =>
  async (space) => {
    const model = pde({ equations, definitions: { exact }, initial: { u: "exact" }, ...more });
    const sim = simulate(mesh(), model, { space, time: bdf({ tolerance: 1e-5 }), threads: 1 });
    await sim.run({ until: 0.3 });
    return miss(sim.field(measured));
  };

const poisson = (mesh) => steady(mesh, "laplace(u) = -4*exact", "sin(2*x)");

const PROBES = {
  "Grid in 1D": poisson(line),
  "Grid in 2D": poisson(square),
  "Grid in 3D": poisson(() => cube(6)),
  "Periodic axes": steady(ring, "u - u_xx = 2*sin(x)", "sin(x)", { boundary: {} }),
  "Polar or spherical symmetry": steady(() => line({ symmetry: "polar" }), "laplace(u) = 4", "x^2"),
  "Masked grid": poisson(() => square({ mask: "x + y < 1.5" })),
  Triangles: poisson(() => triangulate(disk([0, 0], 1), { size: 0.15 })),
  Tetrahedra: poisson(() => triangulate(cube(3))),
  "Point cloud": poisson(() => pointCloud(disk([0, 0], 1), { spacing: 0.1 })),
  Network: poisson(() => network({ edges: { only: ["a", "b"] } }, { cells: 40 })),

  "Nonlinear diffusion and reactions": steady(line, "div(u*grad(u)) = 2*u^2", "exp(x)", {
    initial: { u: 1 },
  }),
  "Drift with diffusion": steady(line, "div(3*u) = u_xx", "exp(3*x)"),
  "Transport without diffusion": evolving(line, "u_t + u_x = 0", "sin(3*(x - t))", {
    boundary: { left: "u = exact" },
  }),
  "Nonlinear conservation laws, while smooth": evolving(line, "u_t + dx(u^2/2) = 0", "(1 + x)/(1 + t)", {
    boundary: { left: "u = exact", right: "dn(u) = 0" },
  }),
  "Shocks, without ripples": evolving(line, "u_t + dx(u^2/2) = 0", "x < 0.2 + 1.5*t ? 2 : 1", {
    boundary: { left: "u = 2", right: "dn(u) = 0" },
    miss: (u) => Math.max(u.error("exact", "L1"), u.max() - 2, 1 - u.min()),
  }),
  "Mixed derivatives": steady(square, "u_xx + u_xy + u_yy = -7*exact", "sin(2*x + y)"),
  "A diffusivity that jumps": steady(line, "div((x < 0.5 ? 1 : 3)*grad(u)) = 0", "min(3*x, 1 + x)"),
  "A factor that jumps, outside a derivative": steady(
    line,
    "(x < 0.5 ? 1 : 3)*u_xx = -(x < 0.5 ? 4 : 12)*exact",
    "sin(2*x)",
  ),
  "`det(hessian(u))`, with no first guess": steady(
    square,
    "det(hessian(u)) = (1 + x^2 + y^2)*exact^2",
    "exp((x^2 + y^2)/2)",
  ),
  "Third and fourth derivatives, periodic": evolving(ring, "u_t + u_xxx + u_xxxx = 0", "exp(-t)*sin(x + t)"),
  "Fourth derivatives, between walls": steady(line, "u_xxxx = 24", "x^2*(1 - x)^2", {
    boundary: { all: ["u = 0", "dn(u) = 0"] },
  }),
  "Second time derivatives": evolving(line, "u_tt = u_xx", "cos(pi*x)*cos(pi*t)", {
    initial: { u: "exact", u_t: 0 },
  }),
  Constraints: evolving(ring, ["u_t = -c", "0 = c_xx - c + 2*u"], "exp(-t)*sin(x)"),
  "Complex fields": evolving(ring, "i*u_t = -u_xx", "cos(x)*cos(t)", {
    fields: { u: "complex" },
    measured: "re(u)",
  }),
  "Integrals over the domain": steady(line, "u_xx = 6*integral(u)", "x^2"),
  "Integrals over a wall": steady(line, "u_xx = 2*integral(u, right)", "x^2"),
  "Integrals along an axis": steady(square, "laplace(u) = 6*integral(u, x)", "x^2"),
  Convolutions: evolving(ring, "u_t = -convolve(cos(x), u)", "exp(-pi*t)*sin(x)"),
  "Values at a point": steady(line, "u_xx = 8*at(u, 0.5)", "x^2"),
  "Point sources": steady(line, "-u_xx = dirac(x - 0.5)", "min(x, 1 - x)/2"),
  "Incompressible flow": steady(square, ["laplace(v) = grad(p)", "div(v) = 0"], "y*(1 - y)", {
    fields: { v: "vector" },
    boundary: { all: "v = [exact, 0]" },
    measured: "v.x",
  }),
};

const rows = readFileSync("docs/schemes.md", "utf8")
  .split("\n")
  .filter((row) => row.startsWith("|"))
  .map((row) =>
    row
      .split("|")
      .slice(1, -1)
      .map((cell) => cell.trim()),
  );
const calls = new Map(rows.filter(([, call]) => call.startsWith("`")).map(([key, call]) => [key, call]));
const columns = rows.find(([corner]) => corner === "Mesh").slice(1);
const claims = rows.filter(([, first]) => ["yes", "poorly", "no"].includes(first));

it("has a probe for every row, and a column for every scheme", () => {
  expect(claims.map(([name]) => name)).toEqual(Object.keys(PROBES));
  expect(columns).toEqual([...calls.keys()]);
  expect(rows.find(([corner]) => corner === "Term").slice(1)).toEqual(columns);
});

describe.each(columns)("%s", (column) => {
  const [, name, degree] = /^`(\w+)\((?:\{ degree: (\d+) \})?\)`$/.exec(calls.get(column));
  const space = pdebook[name](degree ? { degree: Number(degree) } : {});
  const claimed = (answer) =>
    claims.filter((row) => row[1 + columns.indexOf(column)] === answer).map(([row]) => row);

  it.each(claimed("no"))("refuses: %s", (row) =>
    expect(PROBES[row](space)).rejects.toMatchObject({ name: "InputError" }),
  );

  if (!process.env.PDEBOOK_FULL) return;

  it.each(claimed("yes"))("solves: %s", async (row) => expect(await PROBES[row](space)).toBeLessThan(0.03));

  it.each(claimed("poorly"))("misses: %s", async (row) => {
    const miss = await PROBES[row](space).catch((error) => (error.name === "RunError" ? Infinity : 0));
    expect(miss).toBeGreaterThan(0.03);
  });
});
