import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import {
  compactDifference,
  discontinuousGalerkin,
  disk,
  finiteDifference,
  finiteElement,
  finiteVolume,
  grid,
  meshfree,
  network,
  optimalControl,
  pde,
  simulate,
  spectral,
  triangulate,
} from "pdebook";

const rod = grid({ x: [0, 1] }, { cells: 12 });
const square = grid({ x: [0, 1], y: [0, 1] }, { cells: 6 });

const ring = grid({ x: [0, 2 * Math.PI] }, { cells: 12, periodic: true });

let warnings;
beforeEach(() => {
  warnings = [];
  vi.spyOn(console, "warn").mockImplementation((text) => warnings.push(text));
});
afterEach(() => vi.restoreAllMocks());

/** The adjoint's slope along one direction, over that from differences of the objective. */
async function slopeRatio(mesh, model, objective, more = {}) {
  const names = [...model.text.parameters.keys()];
  const direction = (j) => [1, -0.4 + j, 0.7];
  const at = (shift) =>
    optimalControl(mesh, model, {
      controls: Object.fromEntries(
        names.map((name, j) => [name, { guess: [0.6, 0.9, 0.4].map((u, k) => u + shift * direction(j)[k]) }]),
      ),
      objective,
      until: 0.2,
      intervals: [0.05, 0.12],
      steps: 2,
      iterations: 0,
      ...more,
    });
  const { rows } = (await at(0)).gradient;
  const terms = names.flatMap((name, j) =>
    rows.map((row, k) => row[name] * (row.to - row.from) * direction(j)[k]),
  );
  return terms.reduce((a, b) => a + b) / (((await at(1e-4)).objective - (await at(-1e-4)).objective) / 2e-4);
}

const walls = pde({
  equations: ["T_t = dx((1 + T^2)*T_x) - dx(b*T^2/2) + heat - c*T", "0 = c_xx - c + T*mean(T)"],
  parameters: { a: 0, b: 0 },
  definitions: { heat: "exp(a)*x*cos(t)" },
  initial: { T: "0.5 + x^2" },
  boundary: { left: ["T = a^2", "dn(c) + c = b"], right: ["dn(T) = b - T^4", "c = sin(a)"] },
});
const mixed = { running: "integral(T^2*c) + at(T, 0.37)^2 + a^2*b", final: "mean(T_x^2)*at(c, 0.5) + b" };
const chemotaxis = pde({
  equations: ["n_t = laplace(n) - u*dot(v, grad(n)) - div(n*grad(c))", "0 = laplace(c) - c + n"],
  parameters: { u: 0 },
  definitions: { v: "5*[-sin(pi*x)*cos(pi*y), cos(pi*x)*sin(pi*y)]" },
  initial: { n: "20*exp(-4*(x - 0.3)^2 - 7*(y - 0.6)^2)" },
});
const spread = { running: "integral((n - mean(n))^2)", final: "integral(x*(n - mean(n))^2)" };

describe("the gradient agrees with differences", () => {
  const schemes = [
    finiteVolume(),
    finiteDifference({ order: 4 }),
    finiteElement({ degree: 2 }),
    discontinuousGalerkin({ degree: 1 }),
    meshfree(),
    spectral(),
    compactDifference({ drift: "upwind" }),
  ];
  it.each(schemes)("for two controls in walls, fluxes and definitions: $description", async (space) => {
    expect(await slopeRatio(rod, walls, mixed, { space })).toBeCloseTo(1, 6);
  });

  it.runIf(process.env.PDEBOOK_FULL).each([finiteVolume(), finiteElement(), spectral()])(
    "for stirred chemotaxis: $description",
    async (space) => {
      expect(await slopeRatio(square, chemotaxis, spread, { space })).toBeCloseTo(1, 6);
    },
  );

  it.each([finiteVolume(), finiteElement(), spectral()])(
    "for a potential with no level: $description",
    async (space) => {
      const model = pde({
        equations: ["n_t = n_xx - u*dx(n*c_x)", "0 = c_xx + n - mean(n)"],
        parameters: { u: 0 },
        initial: { n: "10 + 5*cos(pi*x) + x" },
      });
      expect(await slopeRatio(rod, model, { final: "integral(n*c) + at(c, 0.2)" }, { space })).toBeCloseTo(
        1,
        6,
      );
    },
  );

  it("for dealiased waves, a kink and a random coefficient", async () => {
    const model = pde({
      equations: "n_t + u*n*n_x = -0.1*n_xxx - rough*max(n, 0.3)",
      parameters: { u: 0 },
      definitions: { rough: "random()" },
      initial: { n: "0.2 + sin(x)" },
    });
    const space = spectral({ dealias: true });
    expect(await slopeRatio(ring, model, { final: "integral(rough*n^2)" }, { space })).toBeCloseTo(1, 6);
  });

  it("for sines coupled to cosines, by GMRES", async () => {
    const model = pde({
      equations: ["n_t = 0.1*n_xx - dx(n*m)", "m_t = m_xx - u*n_x"],
      parameters: { u: 0 },
      initial: { n: "1 + cos(pi*x)", m: 0 },
      boundary: { all: ["m = 0", "dn(n) = 0"] },
    });
    const mesh = grid({ x: [0, 1] }, { cells: 72 });
    expect(await slopeRatio(mesh, model, { final: "integral(x*n^2)" }, { space: spectral() })).toBeCloseTo(
      1,
      6,
    );
  });

  it("for a clamped beam on Chebyshev points", async () => {
    const model = pde({
      equations: "n_t = -0.01*n_xxxx - n^2",
      parameters: { u: 0 },
      initial: { n: 1 },
      boundary: { all: ["n = 1", "dn(n) = u"] },
    });
    expect(await slopeRatio(rod, model, { final: "integral(x*n^2)" }, { space: spectral() })).toBeCloseTo(
      1,
      6,
    );
  });

  it("for a wave with a controlled mass, on triangles", async () => {
    const model = pde({
      equations: "(1 + m^2)*w_tt = laplace(w) - sin(w)",
      parameters: { m: 0 },
      initial: { w: "1 - x^2 - y^2", w_t: "x" },
      boundary: { all: "w = m*x*t" },
    });
    const mesh = triangulate(disk([0, 0], 1), { size: 0.5 });
    expect(await slopeRatio(mesh, model, { final: "integral(w^2 + w_t^2)" })).toBeCloseTo(1, 6);
  });

  it("for a flux through the wall of a masked grid", async () => {
    const mesh = grid({ x: [-1, 1], y: [-1, 1] }, { cells: 8, mask: "0.8 - x^2 - y^2" });
    const model = pde({
      equations: "n_t = laplace(n) + n*(1 - n)",
      parameters: { u: 0 },
      initial: { n: "1 + x" },
      boundary: { all: "flux(n) = u*n" },
    });
    expect(await slopeRatio(mesh, model, { running: "integral(n^2)" })).toBeCloseTo(1, 6);
  });

  it("for a complex field on a ring, tied to a uniform one", async () => {
    const model = pde({
      equations: ["i*psi_t = -psi_xx + s*cos(x)*psi + abs(psi)^2*psi", "s_t = u - s*integral(re(psi))"],
      fields: { psi: "complex", s: "uniform" },
      parameters: { u: 0 },
      initial: { psi: "1 + 0.5*cos(x)", s: 1 },
    });
    expect(await slopeRatio(ring, model, { final: "integral(im(psi)*cos(x)) + s^2" })).toBeCloseTo(1, 6);
  });

  it("on a network", async () => {
    const star = network(
      { edges: ["a", "b", "c"].map((to) => ({ from: "hub", to, length: 1 })) },
      { cells: 5 },
    );
    const model = pde({
      equations: "n_t = n_xx - n^2",
      parameters: { u: 0 },
      initial: { n: "1 + x" },
      boundary: { a: "n = u" },
    });
    expect(await slopeRatio(star, model, { final: "integral(n^2)" })).toBeCloseTo(1, 6);
  });
});

describe("the search", () => {
  // The one mode y cos(pi x) obeys y' = -y + u, and the objective is the integral of y^2 + u^2.
  const mode = pde({
    equations: "T_t = T_xx/pi^2 + u*cos(pi*x)",
    parameters: { u: 0 },
    initial: { T: "cos(pi*x)" },
  });
  const regulator = {
    controls: { u: {} },
    objective: { running: "2*integral(T^2) + u^2" },
    until: 1,
    space: finiteElement({ degree: 2 }),
  };
  const root = Math.SQRT2;
  const scale = root * Math.cosh(root) + Math.sinh(root);
  const exact = (t) => -Math.sinh(root * (1 - t)) / scale;

  it("meets Riccati's solution at second order", async () => {
    const errors = [];
    for (const intervals of [8, 16]) {
      const best = await optimalControl(rod, mode, { ...regulator, intervals, steps: 1, tolerance: 1e-12 });
      expect(best.ending).toBe("converged");
      expect(best.history.length).toBeLessThan(12);
      errors.push([
        Math.abs(best.objective + exact(0)),
        Math.max(...best.controls.rows.map(({ t, u }) => Math.abs(u - exact(t)))),
      ]);
    }
    for (const k of [0, 1]) {
      expect(errors[1][k]).toBeLessThan(1e-3);
      expect(Math.log2(errors[0][k] / errors[1][k])).toBeGreaterThan(1.8);
    }
  });

  it("holds a bound only where the gradient presses on it, and hands back the run and its model", async () => {
    const controls = { u: { min: -0.2, max: 1 } };
    const best = await optimalControl(rod, mode, {
      ...regulator,
      controls,
      intervals: 10,
      steps: 2,
      monitor: "u",
    });
    const [values, slopes] = [best.controls.column("u"), best.gradient.column("u")];
    expect(best.converged).toBe(true);
    expect([values[0], values[9] > -0.2]).toEqual([-0.2, true]);
    values.forEach((u, k) => expect(u === -0.2 ? -slopes[k] : Math.abs(slopes[k])).toBeLessThan(1e-4));
    expect(best.recording.frames("T")).toHaveLength(11);
    expect(best.recording.monitors.column("u").at(-1)).toBe(values[9]);
    const sim = simulate(rod, best.model, { space: spectral() });
    await sim.run({ until: 1 });
    expect(sim.field("T").error(best.recording.field("T"), "max")).toBeLessThan(1e-4);
    expect([String(best), warnings]).toEqual([expect.stringMatching(/^Converged in/), []]);
  });

  it("finds the same gradient from checkpoints", async () => {
    const options = {
      controls: { a: { guess: (t) => 1 + t }, b: {} },
      objective: mixed,
      until: 0.2,
      intervals: 7,
    };
    const [stored, recomputed] = await Promise.all(
      [1e8, 800].map((memory) => optimalControl(rod, walls, { ...options, steps: 3, iterations: 0, memory })),
    );
    for (const name of ["a", "b"])
      stored.gradient
        .column(name)
        .forEach((slope, k) => expect(recomputed.gradient.column(name)[k]).toBeCloseTo(slope, 8));
  });

  const explosive = pde({ equations: "n_t = n_xx + u*n^2", parameters: { u: 0 }, initial: { n: 1 } });
  const target = {
    controls: { u: { min: 0, max: 20 } },
    objective: { final: "(mean(n) - 2)^2" },
    until: 1,
    intervals: 1,
  };

  it("takes back a trial that blows up", async () => {
    const best = await optimalControl(rod, explosive, { ...target, steps: 40 });
    expect([best.converged, best.rejected > 0]).toEqual([true, true]);
    expect(best.controls.column("u")[0]).toBeCloseTo(0.5, 3);
  });

  it("says why it stopped", async () => {
    const blocked = await optimalControl(rod, explosive, { ...target, steps: 4, rejectWhen: "max(n) > 1.5" });
    expect(blocked.ending).toBe("stalled");
    expect(String(blocked)).toContain('"max(n) > 1.5" holds');
    const cut = await optimalControl(rod, explosive, { ...target, steps: 4, iterations: 1 });
    expect([cut.ending, cut.converged, cut.history.length]).toEqual(["iterations", false, 2]);
    const coarse = { ...target, controls: { u: { guess: 0.8 } }, steps: 4, iterations: 0 };
    expect(String(await optimalControl(rod, explosive, coarse))).toContain("take more steps");
    expect(warnings.join()).toMatch(/no step lowers.*limit of 1 iteration.*take more steps/);
    await expect(
      optimalControl(rod, explosive, { ...target, controls: { u: { guess: 5 } } }),
    ).rejects.toThrow(/first guess fails/);
  });

  it("can be interrupted", async () => {
    const stop = new AbortController();
    globalThis[Symbol.for("pdebook.host")] = { signal: stop.signal, showProgress() {} };
    const running = optimalControl(rod, explosive, { ...target, steps: 1e5 });
    setImmediate(() => stop.abort());
    await expect(running).rejects.toThrow(/was stopped/);
    delete globalThis[Symbol.for("pdebook.host")];
  });

  it.each([
    [{ controls: { uu: {} } }, {}, /Did you mean "u"/],
    [{ controls: { u: { min: 1, max: 0 } } }, {}, /below its max/],
    [{ controls: { u: { max: 1, guess: 2 } } }, {}, /within its bounds/],
    [{ controls: { u: { guess: [1, 2] } } }, {}, /each of the 1 intervals/],
    [{ intervals: [0.5, 0.2] }, {}, /rising times/],
    [{ objective: {} }, {}, /running or a final/],
    [{ objective: { final: "n^2" } }, {}, /one number is needed/],
    [{ objective: { final: "max(n)" } }, {}, /max\(\) or min\(\)/],
    [{ objective: { final: "integral(n > 2)" } }, {}, /a comparison or a jump/],
    [{}, { equations: "n_t = n_xx + (t < u)" }, /a comparison or a jump/],
    [{}, { boundary: { left: "dn(n) = sign(n - 2)" } }, /a comparison or a jump/],
    [{ space: spectral(), objective: { final: "at(x*n, 0.3)" } }, {}, /at\(\) of a product/],
    [{}, { initial: { n: "1 + u" } }, /uses the control u/],
    [{}, { equations: "n_t = u*convolve(exp(-x^2), n)" }, /a convolution/],
    [{ space: finiteElement() }, { equations: "(1 + n^2)*n_t = n_xx + u" }, /factor of a time derivative/],
  ])("refuses %j %j", async (options, changes, message) => {
    await expect(optimalControl(rod, explosive.with(changes), { ...target, ...options })).rejects.toThrow(
      message,
    );
  });
});
