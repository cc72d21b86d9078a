import * as pdebook from "pdebook";
import { describe, expect, it } from "vitest";
import { a, advection, D, h, heat, own, ring, rod, wave } from "./schemes";

const { adi, bdf, crankNicolson, differenceScheme, finiteDifference, finiteElement, finiteVolume } = pdebook;
const { forwardEuler, grid, pde, plot, rk2, rk4, simulate, spectral, sspRk3, stability, thetaMethod } =
  pdebook;
const { abs, asin, atan, atan2, cos, hypot, PI, sin, sqrt } = Math;
const [r, c, dt] = [h ** 2 / D, h / a, 1e-4];
const central = (time) => ({ space: finiteDifference(), time });
const upwind = (step = dt) => ({
  space: finiteVolume({ drift: "upwind" }),
  time: forwardEuler({ dt: step }),
});
const euler = central(forwardEuler({ dt }));
const model = (equations, more = {}) => pde({ equations, ...more });
const torus = grid({ x: [0, 1], y: [0, 1] }, { cells: [20, 10], periodic: true });
const cold = heat.with({ boundary: { all: "u = 0" } });

const QUICK = [
  ["FTCS", rod, cold, own("ftcs"), r / 2],
  ["forward Euler", ring, heat, euler, r / 2],
  ["RK4 on the real axis", ring, heat, central(rk4({ dt })), (2.785293563 * r) / 4],
  ["RK4 on the imaginary axis", ring, advection, central(rk4({ dt })), sqrt(8) * c],
  ["Crank-Nicolson", rod, cold, central(crankNicolson({ dt })), Infinity],
  ["upwind", ring, advection, upwind(), c],
  ["centred advection", ring, advection, own("centred"), 0],
  ["Lax-Wendroff", ring, advection, own("laxWendroff"), c],
  ["leapfrog", ring, advection, own("leapfrog"), c],
  ["heat in 2D", torus, heat, euler, 1 / (2 * D * (400 + 100))],
];
const plane =
  "u[n+1, i, j] = 2*u[n, i, j] - u[n-1, i, j] + (a*dt/dx)^2*(u[n, i+1, j] - 2*u[n, i, j] + u[n, i-1, j]) + (a*dt/dy)^2*(u[n, i, j+1] - 2*u[n, i, j] + u[n, i, j-1])";
// prettier-ignore
const SLOW = [
  ["BTCS", rod, cold, own("btcs"), Infinity],
  ["Richardson", ring, heat, own("richardson"), 0],
  ["DuFort-Frankel", ring, heat, own("duFortFrankel"), Infinity],
  ["theta = 1/4", ring, heat, central(thetaMethod({ theta: 0.25, dt })), r],
  ["BDF2", ring, heat, central(bdf({ dt })), Infinity],
  ["fourth-order differences", ring, heat, { ...euler, space: finiteDifference({ order: 4 }) }, (3 * r) / 8],
  ["Fourier series", ring, heat, { ...euler, space: spectral() }, (2 * r) / PI ** 2],
  ["linear elements", rod, cold, { ...euler, space: finiteElement() }, r / 6],
  ["linear DG", ring, advection, { space: pdebook.discontinuousGalerkin({ degree: 1 }), time: rk2({ dt }) }, c / 3],
  ["downwind", ring, advection, own("downwind"), 0],
  ["Lax-Friedrichs", ring, advection, own("laxFriedrichs"), c],
  ["Beam-Warming", ring, advection, own("beamWarming"), 2 * c],
  ["RK2 on the imaginary axis", ring, advection, central(rk2({ dt })), 0],
  ["RK3 on the imaginary axis", ring, advection, central(sspRk3({ dt })), sqrt(3) * c],
  ["a string", ring, wave, own("string"), c],
  ["a membrane", torus, wave, { time: differenceScheme(plane, { dt }) }, 1 / (a * sqrt(500))],
  ["weak diffusion beside drift", ring, model("u_t + 2*u_x = 0.001*u_xx"), euler, (2 * 0.001) / 4],
  ["upwind in 2D", torus, model("u_t + u_x - 2*u_y = 0"), upwind(), 1 / (20 + 2 * 10)],
  ["ADI", grid({ x: [0, 1], y: [0, 1] }, { cells: 8 }), cold, central(adi({ dt })), Infinity],
  ["heat in 3D", grid({ x: [0, 1], y: [0, 1], z: [0, 1] }, { cells: 20 }), heat, euler, r / 6],
  ["the fourth order", ring, model("u_t = -u_xxxx"), euler, h ** 4 / 8],
  ["Schrödinger", ring, model("p_t = i*p_xx", { fields: { p: "complex" } }), central(rk4({ dt })), h ** 2 / sqrt(2)],
  ["Fisher", ring, model("u_t = u_xx + 1000*u*(1 - u)"), { ...euler, state: { u: 1 } }, 2 / (1600 + 1000)],
  ["shallow water", ring, model(["h_t + m_x = 0", "m_t + dx(m^2/h + h^2/2) = 0"]), { ...upwind(), state: { h: 4, m: 4 } }, h / 3],
];

it.each(process.env.PDEBOOK_FULL ? [...QUICK, ...SLOW] : QUICK)(
  "finds the limit of %s",
  async (_, mesh, equations, options, limit) => {
    const { largestStep, stable, dt } = await stability(mesh, equations, options);
    if (limit === 0 || limit === Infinity) expect(largestStep).toBe(limit);
    else expect(abs(largestStep / limit - 1)).toBeLessThan(1e-5);
    expect(stable).toBe(dt <= limit);
  },
);

describe("each wave", () => {
  const nu = 0.4;
  it.each([
    [
      "upwind",
      upwind(nu * c),
      (k) => [sqrt(1 - 2 * nu * (1 - nu) * (1 - cos(k))), atan2(nu * sin(k), 1 - nu + nu * cos(k))],
    ],
    [
      "Lax-Wendroff",
      own("laxWendroff", nu * c),
      (k) => [hypot(1 - nu ** 2 * (1 - cos(k)), nu * sin(k)), atan2(nu * sin(k), 1 - nu ** 2 * (1 - cos(k)))],
    ],
    ["leapfrog", own("leapfrog", nu * c), (k) => [1, asin(nu * sin(k))]],
    ["Crank-Nicolson", central(crankNicolson({ dt: nu * c })), (k) => [1, 2 * atan((nu * sin(k)) / 2)]],
  ])("has the amplification and phase of %s", async (_, options, expected) => {
    const { rows } = await stability(ring, advection, options);
    expect(rows).toHaveLength(65);
    for (const { angle, amplification, exact, phaseError } of rows.slice(1)) {
      const [size, turn] = expected(angle);
      expect(amplification).toBeCloseTo(size, 9);
      expect(exact).toBeCloseTo(1, 12);
      expect(phaseError).toBeCloseTo(turn / (nu * angle) - 1, 8);
    }
  });

  it("follows a direction, and draws every wave of a plane", async () => {
    const report = await stability(torus, heat, { ...euler, direction: { y: 1 } });
    expect(report.column("amplification").at(-1)).toBeCloseTo(1 - 4 * D * dt * 100, 12);
    expect(Math.min(...report.spectrum.map(({ re }) => re))).toBeCloseTo(-4 * D * dt * 500, 12);
    expect(String(plot(report))).toMatch(/every wave/);
  });
});

describe("beyond Fourier modes", () => {
  it("finds the mode of a wall that loses heat", async () => {
    const report = await stability(rod, heat.with({ boundary: { all: "dn(u) + 20*u = 0" } }), euler);
    expect(report.basis).toBe("walls");
    expect(report.largestStep / r).toBeCloseTo(1 / (1 + sqrt(2)), 5);
  });

  it("gives a limit that runs bear out", async () => {
    const uneven = model("u_t = dx((1 + x)*u_x)", { initial: { u: "random()" } });
    const { largestStep, basis } = await stability(rod, uneven, euler);
    const peak = async (share) => {
      const options = central(forwardEuler({ dt: share * largestStep }));
      const sim = simulate(rod, uneven, { ...options, allowUnstable: true });
      await sim.step(3000);
      return sim.value("max(abs(u))");
    };
    expect(basis).toBe("spectrum");
    expect(await peak(0.995)).toBeLessThan(1);
    expect(await peak(1.005)).toBeGreaterThan(1e3);
  });

  it("is not misled by the eigenvalues of upwinding, which allow a Courant number of 2", async () => {
    const channel = model("u_t + (1 + 0.01*x)*u_x = 0", { boundary: { left: "u = 0" } });
    const report = await stability(grid({ x: [0, 1] }, { cells: 50 }), channel, upwind(0.026));
    expect(report).toMatchObject({ stable: false, basis: "transient" });
    expect(abs(report.largestStep / 0.02 - 1)).toBeLessThan(0.1);
  });

  if (process.env.PDEBOOK_FULL)
    it("estimates the limit of an uneven string", async () => {
      const time = differenceScheme(
        "u[n+1, j] = 2*u[n, j] - u[n-1, j] + ((1 + x)*dt/dx)^2*(u[n, j+1] - 2*u[n, j] + u[n, j-1])",
        { dt: 1e-3 },
      );
      const report = await stability(grid({ x: [0, 1] }, { cells: 50 }), model("u_tt = (1 + x)^2*u_xx"), {
        time,
      });
      expect(report).toMatchObject({ stable: true, basis: "estimate" });
      expect(report.amplification).toBeCloseTo(1, 6);
      expect(abs(report.largestStep / 0.01 - 1)).toBeLessThan(0.05);
    });
});

it("allows for the growth of the equations, unless they are ill-posed", async () => {
  const growing = await stability(ring, model("u_t = u_xx + 100*u"), euler);
  expect(growing.largestStep).toBeCloseTo(2 / (1600 - 100), 8);
  const backward = await stability(ring, model("u_t = -u_xx"), euler);
  expect(backward).toMatchObject({ stable: false, largestStep: 0 });
  expect(String(backward)).toMatch(/ill-posed/);
});

it("has no largest step for a formula without dt", async () => {
  const time = differenceScheme("u[n+1, j] = u[n, j] + 0.6*(u[n, j+1] - 2*u[n, j] + u[n, j-1])", { dt });
  const report = await stability(ring, heat, { time });
  expect(report).toMatchObject({ stable: false, largestStep: NaN });
  expect(report.amplification).toBeCloseTo(1.4, 12);
});

it.each([
  [heat, {}, /needs the time scheme/],
  [model("u_t = u_xx + u^2"), euler, /needs a state/],
  [model("u_t = t*u_xx"), euler, /do not change in time/],
  [advection, { ...euler, space: finiteVolume({ limiter: "mc" }) }, /A limiter does that/],
  [heat, { ...euler, direction: { y: 1 } }, /Each axis in direction/],
  [heat, { ...euler, state: { v: 1 } }, /Each name in state/],
])("refuses what it cannot measure (%#)", async (equations, options, message) => {
  await expect(stability(ring, equations, options)).rejects.toThrow(message);
});
