import {
  continuation,
  discontinuousGalerkin,
  eigenvalues,
  finiteDifference,
  finiteElement,
  finiteVolume,
  grid,
  pde,
  plot,
  simulate,
  solve,
  spectral,
} from "pdebook";
import { describe, expect, test } from "vitest";
import { hessenbergEigenvalues } from "#lib/algebra/hessenberg";
import { gap } from "../../support/numerics.js";

const TURN = [0, 2 * Math.PI];
const rod = grid({ x: [0, Math.PI] }, { cells: 32 });

describe("eigenvalues", () => {
  test("of a cycle are the roots of one", () => {
    const cycle = [0, 1, 2, 3, 4].map((i) => [0, 1, 2, 3, 4].map((j) => Number((j + 1) % 5 === i)));
    const angles = hessenbergEigenvalues(cycle).map(([re, im]) => Math.atan2(im, re) / (0.4 * Math.PI));
    expect(
      gap(
        angles.sort((a, b) => a - b),
        [-2, -1, 0, 1, 2],
      ),
    ).toBeLessThan(1e-12);
  });

  test("of a unit vector leave out its length", async () => {
    const magnet = pde({
      equations: "dt(m) = laplace(m) - cross(m, laplace(m))",
      fields: { m: "unit vector" },
      dimensions: 3,
      initial: { m: [0.6, 0.8, 0] },
      boundary: { all: "m = [0.6, 0.8, 0]" },
    });
    const spectrum = await eigenvalues(simulate(rod, magnet), { count: 4 });
    expect(gap(spectrum.column("re"), [-1, -1, -4, -4])).toBeLessThan(0.02);
    expect(gap(spectrum.column("im"), [1, -1, 4, -4])).toBeLessThan(0.02);
  });

  test.each([
    [finiteVolume(), 1e-2],
    [finiteDifference({ order: 4 }), 1e-3],
    [spectral(), 1e-8],
    [finiteElement({ degree: 2 }), 1e-4],
    [discontinuousGalerkin({ degree: 2 }), 1e-4],
  ])("of heat in a rod are -n², with sines", async (space, within) => {
    const model = pde({ equations: "u_t = u_xx", boundary: { left: "u = 1", right: "u = 3" } });
    const spectrum = await eigenvalues(await solve(rod, model, { space }), { count: 3 });
    expect(
      gap(
        spectrum.column("re").map((re, k) => re / (k + 1) ** 2),
        [-1, -1, -1],
      ),
    ).toBeLessThan(within);
    expect(spectrum.column("im")).toEqual([0, 0, 0]);
    const mode = spectrum.mode(0);
    expect(mode.error(`${mode.at(Math.PI / 2)}*sin(x)`, "max")).toBeLessThan(within);
    expect(mode.max()).toBeCloseTo(1, 12);
    expect(Math.abs(mode.at(0))).toBeLessThan(within);
  });

  test.each([1e-7, 1, 1e7])("come as often as they repeat, at any scale", async (D) => {
    const torus = grid({ x: TURN, y: TURN }, { cells: 12, periodic: true });
    const sim = simulate(
      torus,
      pde({ equations: "u_t = D*laplace(u)", parameters: { D }, initial: { u: 0 } }),
    );
    const spectrum = await eigenvalues(sim, { count: 6 });
    const unit = -D * ((12 / Math.PI) * Math.sin(Math.PI / 12)) ** 2;
    expect(
      gap(
        spectrum.column("re").map((re) => re / unit),
        [0, 1, 1, 1, 1, 2],
      ),
    ).toBeLessThan(1e-7);
    const [a, b] = [1, 2].map((row) => spectrum.mode(row).values);
    const dot = (p, q) => p.reduce((total, value, k) => total + value * q[k], 0);
    expect(dot(a, b) ** 2 / dot(a, a) / dot(b, b)).toBeLessThan(0.99);
  });

  test("of the Brusselator are Turing's and Hopf's", async () => {
    const model = pde({
      equations: ["u_t = 0.1*u_xx + 2 - 6.2*u + u^2*v", "v_t = v_xx + 5.2*u - u^2*v"],
      initial: { u: 2, v: 2.6 },
    });
    const exact = Array.from({ length: 20 }, (_, k) => {
      const [a, d] = [4.2 - 0.1 * k * k, -4 - k * k];
      const square = (a - d) ** 2 / 4 - 4 * 5.2;
      return [1, -1].map((sign) => [
        (a + d) / 2 + sign * Math.sqrt(Math.max(square, 0)),
        sign * Math.sqrt(Math.max(-square, 0)),
      ]);
    })
      .flat()
      .sort((p, q) => q[0] - p[0])
      .slice(0, 6);
    const spectrum = await eigenvalues(simulate(rod, model, { space: spectral() }));
    expect(exact.some(([, im]) => im !== 0)).toBe(true);
    expect(
      gap(
        spectrum.rows.slice(0, 6).flatMap(({ re, im }) => [re, im]),
        exact.flat(),
      ),
    ).toBeLessThan(1e-6);
  });

  test("feel a convolution and a constraint, and their modes travel", async () => {
    const model = pde({
      equations: ["u_t = 0.5*u_xx + u*(c - convolve(1/(2*pi) + sin(x), u))", "0 = c_xx - c + 2*u - 1"],
      initial: { u: 1 },
    });
    const sim = simulate(grid({ x: TURN }, { cells: 48, periodic: true }), model, {
      space: finiteDifference({ order: 6 }),
    });
    const spectrum = await eigenvalues(sim, { count: 3 });
    expect(
      gap(
        spectrum.rows.flatMap(({ re, im }) => [re, im]),
        [1, 0, 0.5, Math.PI, 0.5, -Math.PI],
      ),
    ).toBeLessThan(1e-6);
    const [re, im] = ["re", "im"].map((part) => spectrum.mode(1, "u", part));
    // The mode is exp(i x), so a quarter turn takes its real part to its imaginary one.
    expect(im.at(Math.PI)).toBeCloseTo(re.at(Math.PI / 2), 6);
    expect(spectrum.mode(1, "c").error(re, "max")).toBeLessThan(1e-6);
  });

  test.each([
    [finiteVolume(), 24],
    [finiteElement({ degree: 2 }), 6],
  ])("of creeping flow in a box are Stokes's", async (space, cells) => {
    const model = pde({
      equations: ["dt(v) = laplace(v) - grad(p)", "div(v) = 0"],
      fields: { v: "vector" },
      boundary: { all: "v = 0", top: "v = [1, 0]" },
    });
    const box = grid({ x: [0, 1], y: [0, 1] }, { cells });
    const spectrum = await eigenvalues(await solve(box, model, { space }), { count: 1 });
    // The least buckling load of a clamped square plate.
    expect(spectrum.column("re")[0] / -52.3447).toBeCloseTo(1, 1);
    expect(Math.abs(spectrum.mode(0).integral())).toBeLessThan(1e-3);
  });

  test("of a string are found near zero", async () => {
    const model = pde({ equations: "u_tt = u_xx", boundary: { all: "u = 0" }, initial: { u: 0, u_t: 0 } });
    const spectrum = await eigenvalues(simulate(rod, model, { space: spectral() }), { count: 4, near: 0 });
    expect(
      gap(
        spectrum.rows.flatMap(({ re, im }) => [re, im]),
        [0, 1, 0, -1, 0, 2, 0, -2],
      ),
    ).toBeLessThan(1e-7);
  });

  test("are no more than the unknowns, and need a time derivative", async () => {
    const tiny = simulate(
      grid({ x: [0, 2] }, { cells: 2 }),
      pde({ equations: "u_t = u_xx", initial: { u: 0 } }),
    );
    expect(gap((await eigenvalues(tiny)).column("re"), [0, -2])).toBeLessThan(1e-9);
    await expect(eigenvalues(await solve(rod, pde({ equations: "u_xx = u" })))).rejects.toThrow(
      /needs a time derivative/,
    );
    await expect(eigenvalues(rod)).rejects.toThrow(/a simulation, or the awaited result/);
  });
});

describe("continuation", () => {
  const cell = grid({ x: [0, 1] }, { cells: 4 });
  const cubic = pde({ equations: "u_t = u_xx + r + u - u^3", parameters: { r: 0 }, initial: { u: -1 } });
  // The folds are at r = ±2/√27 = ±0.3849.
  const values = [-0.6, -0.39, -0.38, 0, 0.38, 0.39, 0.6];

  test.each([{}, { duration: 400, settled: 1e-8, tolerance: 1e-9 }])(
    "jumps at the folds of a cubic",
    async (options) => {
      const loop = await continuation(cell, cubic, { parameter: "r", values, ...options });
      const heights = loop.column("mean(u)");
      expect(heights.map(Math.sign)).toEqual([-1, -1, -1, -1, -1, 1, 1, 1, 1, 1, 1, -1, -1]);
      expect(
        gap(
          heights.map((u) => u ** 3 - u),
          loop.column("r"),
        ),
      ).toBeLessThan(1e-6);
      expect(loop.column("direction").lastIndexOf("forth")).toBe(6);
      expect(loop.field("u", 3).error(-1, "max")).toBeLessThan(1e-6);
      if (options.duration) expect(Math.max(...loop.column("time"))).toBeLessThan(400);
      expect(String(plot(loop))).toBe("plot of r rising, r falling");
    },
  );

  test("leaves a gap where there is no steady state", async () => {
    const bratu = pde({ equations: "u_xx + k*exp(u) = 0", parameters: { k: 0 }, boundary: { all: "u = 0" } });
    const branch = await continuation(grid({ x: [0, 1] }), bratu, {
      parameter: "k",
      values: [1, 3.5, 3.6],
      measure: { top: "max(u)" },
    });
    const tops = branch.column("top");
    expect(tops.map(Number.isNaN)).toEqual([false, false, true, false, false]);
    expect(tops[4]).toBeCloseTo(0.14054, 3);
  });

  test("leaves an unstable state if it is perturbed, and stops on a condition", async () => {
    const pitchfork = pde({ equations: "u_t = r*u - u^3", parameters: { r: 0 }, initial: { u: 0 } });
    const options = {
      parameter: "r",
      values: [-1, 4],
      back: false,
      duration: 20,
      perturb: { u: "u + 1e-3" },
    };
    expect((await continuation(cell, pitchfork, options)).column("mean(u)")[1]).toBeCloseTo(2, 4);
    expect(
      (await continuation(cell, pitchfork, { ...options, stopWhen: "max(u) > 1" })).column("time")[1],
    ).toBeLessThan(2);
  });

  test.each([
    [{ parameter: "rr", values }, /Did you mean "r"/],
    [{ parameter: "r", values: [0, 1, 0.5] }, /rise or fall/],
    [{ parameter: "r", values, settled: 1e-3 }, /needs a duration/],
    [{ parameter: "r", values, measure: "u" }, /varies over the mesh/],
  ])("refuses %j", async (options, message) => {
    await expect(continuation(cell, cubic, options)).rejects.toThrow(message);
  });
});
