import { bdf, finiteElement, grid, lyapunov, pde, rk4, spectral } from "pdebook";
import { expect, it, vi } from "vitest";

const POINT = grid({ x: [0, 1] }, { cells: 2, periodic: true });
const ROD = grid({ x: [0, Math.PI] }, { cells: 12 });

it("finds the spectrum of the Lorenz system", async () => {
  const lorenz = pde({
    equations: ["a_t = 10*(b - a)", "b_t = a*(28 - c) - b", "c_t = a*b - 8/3*c"],
    fields: { a: "uniform", b: "uniform", c: "uniform" },
    initial: { a: 1, b: 1, c: 20 },
  });
  const options = { until: 300, transient: 20, interval: 0.5, count: 3, time: rk4({ dt: 0.01 }) };
  const { exponent, error, exponents, errors } = await lyapunov(POINT, lorenz, options);
  expect(error).toBeLessThan(0.05);
  expect(Math.abs(exponent - 0.906)).toBeLessThan(3 * error);
  expect(Math.abs(exponents[1])).toBeLessThan(3 * errors[1]);
  expect(exponents[0] + exponents[1] + exponents[2]).toBeCloseTo(-41 / 3, 2);
});

it.each([
  ["the default scheme", { space: spectral() }],
  ["elements and BDF", { space: finiteElement({ degree: 2 }), time: bdf({ tolerance: 1e-8 }) }],
])("finds decay rates through a constraint, under %s", async (_, schemes) => {
  // The mode sin(kx) grows at -k² + 1/(1 + k²).
  const model = pde({
    equations: ["u_t = u_xx + c", "0 = c_xx - c + u"],
    initial: { u: "sin(x)" },
    boundary: { all: ["u = 0", "c = 0"] },
  });
  const found = await lyapunov(ROD, model, {
    ...schemes,
    until: 6,
    transient: 3,
    interval: 0.25,
    count: 2,
    fields: "u",
  });
  expect(found.exponent).toBeCloseTo(-0.5, 3);
  expect(found.exponents[1]).toBeCloseTo(-3.8, 2);
  expect(found.column("exponent").at(-1)).toBeCloseTo(found.exponent, 12);
});

it("warns when the twins part too far, and refuses what it cannot do", async () => {
  const model = pde({ equations: "u_t = u - u^3", fields: { u: "uniform" }, initial: { u: 0 } });
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  expect(String(await lyapunov(POINT, model, { until: 300, interval: 20 }))).toMatch(/parted too far/);
  warn.mockRestore();
  await expect(lyapunov(POINT, model, { until: 1, count: 2 })).rejects.toThrow(/count must be at most/);
  await expect(lyapunov(POINT, model, { until: 1, interval: 0.5 })).rejects.toThrow(/interval/);
  await expect(lyapunov(POINT, model, { until: 1, fields: "v" })).rejects.toThrow(/fields/);
});
