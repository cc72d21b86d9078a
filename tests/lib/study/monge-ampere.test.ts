import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { disk, finiteElement, grid, mongeAmpere, pde, solve, splineCollocation, triangulate } from "pdebook";
import { seeded } from "../../support/numerics";

const square = (cells, options = {}) => grid({ x: [0, 1], y: [0, 1] }, { cells, ...options });
const cube = (cells) => grid({ x: [0, 1], y: [0, 1], z: [0, 1] }, { cells });
const centred = (cells) => grid({ x: [-1, 1], y: [-1, 1] }, { cells });
const on = (degree, options = {}) => ({ space: splineCollocation({ degree }), threads: 1, ...options });

const dirichlet = (density, wall, more = {}) =>
  pde({ equations: `det(hessian(u)) = ${density}`, boundary: { all: `u = ${wall}` }, ...more });
const solvedBy = (U, more = {}) => dirichlet("det(hessian(U))", "U", { definitions: { U }, ...more });
const errorOf = (solution, exact = "U") => solution.value(`max(abs(u - (${exact})))`);
const SMOOTH = "exp(x + y/2) + x^2 + cosh(y)";
const METHODS = [
  ["solve", solve],
  ["mongeAmpere", mongeAmpere],
];

let warnings;
beforeEach(() => {
  warnings = [];
  vi.spyOn(console, "warn").mockImplementation((text) => warnings.push(text));
});
afterEach(() => vi.restoreAllMocks());

describe.each(METHODS)("%s", (_, method) => {
  it("converges at least as the fourth power for degree 5", async () => {
    const errorAt = async (cells) => errorOf(await method(square(cells), solvedBy(SMOOTH), on(5)));
    const [coarse, fine] = [await errorAt(2), await errorAt(4)];
    expect(Math.log2(coarse / fine)).toBeGreaterThan(4);
    expect(fine).toBeLessThan(1e-6);
  });

  it("takes the convex one of two solutions, even from the concave one", async () => {
    const model = dirichlet("4", "0", { initial: { u: "1 - x^2 - y^2" } });
    const solution = await method(triangulate(disk([0, 0], 1), { size: 1 }), model, on(3));
    expect(errorOf(solution, "x^2 + y^2 - 1")).toBeLessThan(1e-10);
  });

  it("finds a sphere from its Gauss curvature", async () => {
    const model = dirichlet("(1 + dot(grad(u), grad(u)))^2/9", "-sqrt(9 - x^2 - y^2)");
    expect(errorOf(await method(square(2), model, on(6)), "-sqrt(9 - x^2 - y^2)")).toBeLessThan(1e-7);
  });

  it("solves in 3D", async () => {
    const model = solvedBy("x^2 + y^2 + 2*z^2 + x*z + (x + y)^3/10");
    expect(errorOf(await method(cube(1), model, on(3)))).toBeLessThan(1e-9);
  });

  it("transports one density to another", async () => {
    // Both are products, so each axis has its own map: from x + x²/2 = 3X/2, and from y = (Y + Y²/2)/(3/2).
    const model = pde({
      equations: "(1 + u_y)*det(hessian(u)) = 1 + x",
      boundary: { all: "dn(u) = dot([x, y], normal)" },
    });
    const map = await method(square(3), model, on(7));
    expect(map.field("u_x").error("(2*x + x^2)/3", "max")).toBeLessThan(1e-5);
    expect(map.field("u_y").error("sqrt(1 + 3*y) - 1", "max")).toBeLessThan(1e-5);
    expect(map.field("u").mean()).toBeCloseTo(0, 10);
  });

  it("transports a square to a disk", async () => {
    const model = pde({
      equations: "det(hessian(u)) = pi/4",
      boundary: { all: "norm(grad(u)) = 1" },
      initial: { u: "(x^2 + y^2)/2" },
    });
    const map = await method(centred(4), model, on(5));
    // The image is evenly filled if it has the moments of the disk.
    expect(map.value("mean(u_x^2 + u_y^2)")).toBeCloseTo(1 / 2, 2);
    expect(map.value("mean(u_x^4)")).toBeCloseTo(1 / 8, 2);
    expect(map.field("norm(grad(u))").at(1, 0.3)).toBeCloseTo(1, 2);
  });

  it("takes a shifted Hessian, on a torus", async () => {
    const model = pde({
      equations: "det(hessian(u) + A) = det(hessian(U) + A)",
      definitions: { A: "[[1, 0.2], [0.2, 2]]", U: "sin(2*pi*x)*cos(2*pi*y)/100" },
    });
    expect(errorOf(await method(square(3, { periodic: true }), model, on(7)))).toBeLessThan(1e-5);
  });

  it.each([
    ["a negative density", dirichlet("x - 0.3", "x^2 + y^2"), /falls to -0\.2\d+\. It must not be negative/],
    ["a saddle", dirichlet("-1", "x*y"), /no convex solution/],
    [
      "unequal masses",
      pde({ equations: "det(hessian(u)) = 1.01", boundary: { all: "dn(u) = dot([x, y], normal)" } }),
      /integral 1.01, but .* size 1\. Multiply it by 0.9901/,
    ],
    [
      "a transport that only a concave function gives",
      pde({ equations: "det(hessian(u)) = 1", boundary: { all: "dn(u) = -dot([x, y], normal)" } }),
      /not convex/,
    ],
    ["a model with no conditions", pde({ equations: "det(hessian(u)) = 1" }), /no room to curve/],
    ["concave walls", dirichlet("4", "-x^2 - y^2"), /must curve upwards/],
  ])("refuses %s", async (_, model, message) => {
    await expect(method(square(1), model, on(3))).rejects.toThrow(message);
  });
});

describe("solve", () => {
  it("finds random convex quadratics, however stretched, from random guesses", async () => {
    const random = seeded(3);
    for (const names of ["xy", "xy", "xyz", "xyz", "xyz"].map((text) => [...text])) {
      const form = () => names.map((name) => `(${2 * random() - 1})*${name}`).join(" + ");
      const U = names.map((_, k) => `${10 ** k}*(${form()})^2`).join(" + ");
      const model = solvedBy(U, { initial: { u: `(${form()})*(${form()})*100` } });
      expect(errorOf(await solve(names.length === 2 ? square(1) : cube(1), model, on(2)))).toBeLessThan(1e-8);
    }
  });

  it.each([
    "u_xx*u_yy - u_xy^2 = 4",
    "4*exp(x) - exp(x)*det(grad(grad(u))) = 0",
    "u_t = det(hessian(u)) - 4",
  ])("knows the spelling %s", async (equations) => {
    const model = pde({ equations, boundary: { all: "u = x^2 + y^2" }, initial: { u: "-x^2 - y^2" } });
    expect(errorOf(await solve(square(1), model, on(2)), "x^2 + y^2")).toBeLessThan(1e-10);
  });

  it("leaves an equation that only looks alike as it is", async () => {
    const model = pde({
      equations: "u_xx*u_yy - 2*u_xy^2 = 2",
      boundary: { all: "u = x^2 + x*y + y^2" },
      initial: { u: "x^2 + y^2" },
    });
    expect(errorOf(await solve(square(1), model, on(3)), "x^2 + x*y + y^2")).toBeLessThan(1e-10);
  });

  it.each([1e-8, 1e8])("does not mind a scale of %s", async (scale) => {
    const solution = await solve(cube(1), solvedBy(`${scale}*(x^2 + 3*y^2 + 9*z^2 + y*z)`), on(2));
    expect(errorOf(solution) / scale).toBeLessThan(1e-10);
  });

  it("takes a density of zero", async () => {
    for (const U of ["(x + y)^2", "x + 2*y"])
      expect(errorOf(await solve(square(1), dirichlet("0", U), on(3)), U)).toBeLessThan(1e-10);
  });

  it("couples to other fields", async () => {
    const model = pde({
      equations: ["det(hessian(u)) = w", "laplace(w) = 0"],
      boundary: { all: ["u = x^3 + x^2 + y^2", "w = 12*x + 4"] },
      initial: { w: 1 },
    });
    expect(errorOf(await solve(square(1), model, on(3)), "x^3 + x^2 + y^2")).toBeLessThan(1e-10);
  });

  it("refuses a least-squares fit that is far from any solution", async () => {
    await expect(solve(square(2), dirichlet("1", "0"), on(4))).rejects.toThrow(/misses its equation by \d/);
  });
});

describe("mongeAmpere", () => {
  const model = solvedBy("x^2 + y^2/4");

  it("starts from d f^(1/d), or from what is given", async () => {
    const first = async (start) =>
      (await mongeAmpere(square(2), model, on(6, { start, stop: "never", iterations: 0 }))).value(
        "at(laplace(u), 0.4, 0.7)",
      );
    expect(await first(undefined)).toBeCloseTo(2, 1);
    expect(await first("5/2")).toBeCloseTo(2.5, 9);
  });

  // Between two walls with the other axis periodic, u_xx is uniform, and the iteration is one of numbers.
  it.each([
    [{}, (s) => Math.sqrt(s ** 2 + 4 * (3 - (s - 1)))],
    [{ a: 2 }, (s) => Math.sqrt(s ** 2 + 2 * (3 - (s - 1)))],
    [{ a: 0.3, power: 1 }, (s) => s + 0.3 * (3 - (s - 1))],
    [{ relaxation: 0.5 }, (s) => (s + Math.sqrt(s ** 2 + 4 * (3 - (s - 1)))) / 2],
  ])("takes the stated steps with %j", async (options, step) => {
    const strip = pde({ equations: "u_xx*(1 + u_yy) - u_xy^2 = 3", boundary: { all: "u = 0" } });
    const { history } = await mongeAmpere(
      square([1, 3], { periodic: "y" }),
      strip,
      on(2, { ...options, start: 2, stop: "never", iterations: 3, monitor: { s: "1 + mean(u_xx)" } }),
    );
    const expected = [2, step(2), step(step(2)), step(step(step(2)))];
    expect(history.column("iteration")).toEqual([0, 1, 2, 3]);
    expect(history.column("s")).toEqual(expected.map((s) => expect.closeTo(s, 9)));
    expect(history.column("residual")).toEqual(expected.map((s) => expect.closeTo(Math.abs(4 - s), 9)));
  });

  it("returns the last iterate before the residual rises", async () => {
    const options = on(4, { monitor: { error: "max(abs(u - U))" } });
    const stopped = await mongeAmpere(square(2), solvedBy(SMOOTH), { ...options, stop: "rising" });
    const { length } = stopped.history;
    const { history } = await mongeAmpere(square(2), solvedBy(SMOOTH), {
      ...options,
      stop: "never",
      iterations: length,
    });
    const residuals = history.column("residual");
    expect(residuals.findIndex((value, k) => value > residuals[k - 1])).toBe(length);
    expect(errorOf(stopped)).toBe(history.column("error")[length - 1]);
    expect([stopped.converged, warnings]).toEqual([false, []]);
  });

  it("refuses a solution in 3D that has two negative curvatures, or warns of it", async () => {
    const stretched = solvedBy("x^2 + 10*y^2 + 100*z^2");
    await expect(mongeAmpere(cube(1), stretched, on(3))).rejects.toThrow(/not convex.*solve\(\)/);
    const kept = await mongeAmpere(cube(1), stretched, on(3, { stop: "never", iterations: 5 }));
    expect(kept.converged).toBe(false);
    expect(warnings).toEqual([expect.stringMatching(/far from a convex solution/)]);
  });

  it("says when it has not settled, or diverges", async () => {
    await expect(mongeAmpere(square(1), model, on(3, { iterations: 2 }))).rejects.toThrow(
      /not settled in 2 steps/,
    );
    await expect(mongeAmpere(square(2), model, on(4, { power: 1, a: 50 }))).rejects.toThrow(
      /diverged at step/,
    );
  });

  it.each([
    [{ space: finiteElement() }, /space must be splineCollocation/],
    [{ power: 1 }, /give a too/],
    [{ power: 3, a: 1 }, /power/],
    [{ a: -1 }, /a must be/],
    [{ relaxation: 2 }, /at most 1/],
    [{ stop: "soon" }, /stop/],
    [{ start: "2*w" }, /w/],
    [{ monitor: { residual: "max(u)" } }, /already has a column/],
    [{ monitor: { peak: "u" } }, /one number is needed/],
    [{ iteration: 5 }, /iterations/],
  ])("refuses %j", async (options, message) => {
    await expect(mongeAmpere(square(1), model, options)).rejects.toThrow(message);
  });

  it("refuses other equations", async () => {
    const poisson = pde({ equations: "laplace(u) = 1", boundary: { all: "u = 0" } });
    await expect(mongeAmpere(square(1), poisson)).rejects.toThrow(/needs one equation of the form/);
  });
});
