import { dispersion, pde, plot } from "pdebook";
import { expect, it } from "vitest";

const { PI, sqrt } = Math;
const waveNumbers = [0.3, 1, 2.5, 40];
const zero = { u: 0, v: 0 };

it.each([
  ["advection and diffusion", { equations: "u_t + 3*u_x = u_xx" }, { u: 5 }, (k) => [-k * k, 3 * k]],
  ["a dispersive wave", { equations: "u_t + 6*u*u_x + u_xxx = 0" }, { u: 1 }, (k) => [0, 6 * k - k ** 3]],
  [
    "the fourth order",
    { equations: "u_t = laplace(u^3 - u - laplace(u))" },
    { u: 0 },
    (k) => [k * k - k ** 4, 0],
  ],
  ["u_tt", { equations: "u_tt + 0.2*u_t = u_xx + sin(u)" }, { u: "pi" }, (k) => [-0.1, sqrt(k * k + 0.99)]],
  ["u_xxt", { equations: "u_t + u_x = u_xxt" }, { u: 0 }, (k) => [0, k / (1 + k * k)]],
  ["a wave in two fields", { equations: ["u_t = v_x", "v_t = 4*u_x"] }, zero, (k) => [0, 2 * k]],
  [
    "a constraint",
    { equations: ["u_t = u_xx - div(u*grad(v))", "0 = v_xx - v + u"] },
    { u: 4, v: "u" },
    (k) => [-k * k + (4 * k * k) / (1 + k * k), 0],
  ],
  [
    "a mean",
    { equations: ["u_t = u_xx - dx(u*v_x)", "-v_xx = u - mean(u)"] },
    { u: 4, v: 0 },
    (k) => [4 - k * k, 0],
  ],
  [
    "a hidden constraint",
    { equations: ["u_t = laplace(u) - p_x", "v_t = 2*laplace(v) - p_y", "u_x + v_y = 0"] },
    { ...zero, p: 0 },
    (k) => [-2 * k * k, 0],
  ],
  [
    "a cycle of three",
    { equations: ["u_t = u_xx - v", "v_t = v_xx - w", "w_t = w_xx - u"] },
    { ...zero, w: 0 },
    (k) => [0.5 - k * k, sqrt(0.75)],
  ],
  [
    "a complex field",
    { equations: "i*u_t = -u_xx + (1 - abs(u)^2)*u", fields: { u: "complex" } },
    { u: 1 },
    (k) => (k * k < 2 ? [k * sqrt(2 - k * k), 0] : [0, k * sqrt(k * k - 2)]),
  ],
  [
    "rates far apart",
    { equations: ["u_t = 1e-3*(v - 2*u)", "1e-9*v_t = v_xx + u - v"] },
    zero,
    (k) => [1e-3 * (1 / (1 + k * k) - 2), 0],
  ],
])("gives the exact relation for %s", (_, options, state, exact) => {
  for (const { k, growth, frequency } of dispersion(pde(options), { state, k: { waveNumbers } }).rows) {
    const [re, im] = exact(k);
    expect(Math.hypot(growth - re, frequency - im)).toBeLessThanOrEqual(1e-10 * Math.hypot(re, im));
  }
});

it("finds the growing modes of a chemotaxis model", () => {
  const model = pde({
    equations: [
      "u_t = 0.1*u_xx - dx(9.2*u*v_x/(1 + 0.7*v)^2) + 625*u*(1 - u)",
      "v_t = v_xx + 625*(u^2/(1 + beta*u^2) - v)",
    ],
    parameters: { beta: 1.4 },
  });
  const modes = Array.from({ length: 16 }, (_, n) => n);
  const found = dispersion(model, {
    state: { u: 1, v: "1/(1 + beta)" },
    waveNumbers: modes.map((n) => 2 * PI * n),
  });
  expect(modes.filter((n) => found.column("growth")[n] > 0)).toEqual([5, 6, 7, 8, 9, 10]);
  expect(found.fastest.k).toBe(14 * PI);
  expect(found.fastest.growth).toBeCloseTo(64.0, 1);
});

it("finds the fastest mode between the samples of a range, and draws itself", async () => {
  const found = dispersion(pde({ equations: "u_t = -u_xx - u_xxxx" }), { state: { u: 0 }, k: [0, 3] });
  expect(found.columns).toEqual(["k", "growth", "frequency"]);
  expect(found.fastest.k).toBeCloseTo(Math.SQRT1_2, 6);
  expect(found.fastest.growth).toBeCloseTo(0.25, 12);
  expect(String(plot(found))).toMatch(/Dispersion/);
  expect((await found[Symbol.for("Jupyter.display")]())["text/html"]).toMatch(/<table.*<img/);
});

it("follows a direction, and tells a flat disturbance from a long wave", () => {
  const at = (equations, options) =>
    dispersion(pde({ equations }), { state: { u: 1 }, ...options }).column("growth");
  expect(at("u_t = u_xx + 3*u_yy", { waveNumbers: [1], direction: { x: 1, y: 1 } })[0]).toBeCloseTo(-2, 12);
  expect(at("u_t = u*(1 - mean(u))", { waveNumbers: [0, 1] })).toEqual([-1, 0]);
});

it.each([
  ["u_t = u_xx + u*(1 - u)", { state: { u: 2 } }, /not steady.* is -2\./],
  ["u_t = u_xx + u*(1 - u)", { state: {} }, /no value for u/],
  ["u_t = u_xx", { state: { u: "u" } }, /depends on itself/],
  ["u_t = x*u_xx", {}, /same everywhere/],
  ["u_t = u_xx - integral(u)", {}, /only nonlocal/],
  ["u_t = u_xx + 1/u", {}, /not finite/],
  ["u_xx = u", {}, /no growth rate/],
  ["u_t = u_xx", { k: [1, 2, 3] }, /waveNumbers/],
])("refuses %s with %j", (equations, options, message) => {
  expect(() => dispersion(pde({ equations }), { state: { u: 0 }, k: [0, 1], ...options })).toThrow(message);
});
