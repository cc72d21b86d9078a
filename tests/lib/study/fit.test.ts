import { finiteElement, fit, grid, pde, rk4, simulate, spectral } from "pdebook";
import { describe, expect, it, vi } from "vitest";
import { seeded } from "../../support/numerics";

const ROD = grid({ x: [0, 1] }, { cells: 12 });
const t = [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7];
const decay = ({ a, k }) => t.map((s) => a * Math.exp(-k * s));

describe("fit of a function", () => {
  const random = seeded(5);
  const y = t.map((s) => 2 + 3 * s + 0.1 * (random() - 0.5));
  const line = ({ a, b }) => t.map((s) => a + b * s);
  const mean = (values) => values.reduce((a, b) => a + b) / values.length;
  const spread = 8 * mean(t.map((s) => (s - mean(t)) ** 2));
  const slope = (8 * mean(t.map((s, i) => (s - mean(t)) * y[i]))) / spread;

  it("gives the line and the errors of linear regression", async () => {
    const found = await fit(line, { parameters: { a: 0, b: 0 }, data: { t, y } });
    const squares = 8 * mean(t.map((s, i) => (y[i] - mean(y) - slope * (s - mean(t))) ** 2));
    expect(found.converged).toBe(true);
    expect(found.parameters.b).toBeCloseTo(slope, 5);
    expect(found.errors.b).toBeCloseTo(Math.sqrt(squares / 6 / spread), 8);
    expect(found.residual).toBeCloseTo(Math.sqrt(squares / 8), 8);
    const data = { t, y, s: t.map(() => 0.5) };
    const weighed = await fit(line, { parameters: { a: 1, b: 1 }, data, uncertainty: "s" });
    expect(weighed.errors.b).toBeCloseTo(0.5 / Math.sqrt(spread), 8);
  });

  it("stays within bounds, and says which hold", async () => {
    const checked = (values) => (expect(values.b).toBeLessThanOrEqual(2), line(values));
    const found = await fit(checked, { parameters: { a: 0, b: { guess: 1, max: 2 } }, data: { t, y } });
    expect(found.parameters.b).toBe(2);
    expect(found.parameters.a).toBeCloseTo(mean(y) - 2 * mean(t), 5);
    expect(String(found)).toMatch(/Converged[^]*A bound holds b/);
  });

  it("does not depend on units, and follows a curved valley", async () => {
    const data = { t, y: decay({ a: 2e-9, k: 3 }) };
    const found = await fit(({ a, k }) => decay({ a, k: k / 1e12 }), {
      parameters: { a: 1e-8, k: 1e11 },
      data,
    });
    expect(found.parameters.k / 3e12).toBeCloseTo(1, 8);
    const valley = await fit(({ a, b }) => [10 * (b - a * a), a], {
      parameters: { a: -1.2, b: 1 },
      data: { y: [0, 1] },
    });
    expect(valley.parameters.b).toBeCloseTo(1, 8);
  });

  it("says when it has not converged", async () => {
    const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
    const options = { parameters: { a: 9, k: 9 }, data: { t, y: decay({ a: 1, k: 1 }) } };
    expect((await fit(decay, { ...options, iterations: 1 })).converged).toBe(false);
    expect((await fit(() => t, options)).converged).toBe(false);
    expect(warn).toHaveBeenCalledTimes(2);
    warn.mockRestore();
  });
});

describe("fit of a model", () => {
  const model = pde({
    equations: "u_t = D*u_xx - k*u",
    parameters: { D: 1, k: 1, a: 1 },
    initial: { u: "a*(1 + cos(pi*x))" },
  });

  it("finds rates and a start under adaptive steps, from rows with gaps", async () => {
    const exact = (t, x) =>
      2 * Math.exp(-0.7 * t) * (1 + Math.exp(-0.3 * Math.PI ** 2 * t) * Math.cos(Math.PI * x));
    const data = [
      ...t.toReversed().flatMap((t) => [0.1, 0.8].map((x) => ({ t, x, u: t === 0.3 ? null : exact(t, x) }))),
      { t: 0.25, "mean(u)": 2 * Math.exp(-0.7 * 0.25) },
    ];
    const found = await fit(ROD, model, {
      parameters: { D: { guess: 1, min: 0 }, k: 0, a: 1 },
      data,
      space: spectral(),
    });
    expect(found.converged).toBe(true);
    for (const [name, value] of Object.entries({ D: 0.3, k: 0.7, a: 2 }))
      expect(found.parameters[name]).toBeCloseTo(value, 4);
    expect(found.curves.column("mean(u) fitted").at(-1)).toBeCloseTo(data.at(-1)["mean(u)"], 4);
    expect((await found[Symbol.for("Jupyter.display")]())["text/html"]).toMatch(/standard error.*<img/);
  });

  it("restarts a run exactly", async () => {
    const options = { time: rk4({ dt: 0.002 }), seed: 3 };
    const rough = model.with({ initial: { u: "a*random()" } });
    const truth = simulate(ROD, rough.with({ parameters: { D: 0.2, a: 3 } }), options);
    const { history } = await truth.run({ until: 0.2, every: 0.05, record: { peak: "max(u)" } });
    const found = await fit(ROD, rough, {
      ...options,
      parameters: { D: 1, a: 1 },
      data: history,
      measure: { peak: "max(u)" },
    });
    expect(found.parameters.D).toBeCloseTo(0.2, 8);
  });

  it("says which parameters cannot be told apart", async () => {
    const product = model.with({ equations: "u_t = -D*k^2*u" });
    const data = { t, "mean(u)": decay({ a: 2, k: 3 }) };
    const found = await fit(ROD, product, { parameters: { D: 1, k: 1, a: 1 }, data });
    expect(found.undetermined).toEqual(["D", "k"]);
    expect(found.parameters.a).toBeCloseTo(2, 4);
    expect(found.errors.a).toBeLessThan(1e-4);
    expect(String(found)).toMatch(/cannot tell D and k apart/);
  });

  it("rejects a trial that blows up", async () => {
    // The first step from k = 0.5 lands beyond 1/0.7.
    const data = { t, "mean(u)": t.map((s) => 1 / (1 - 1.3 * s)) };
    const found = await fit(ROD, model.with({ equations: "u_t = k*u^2", initial: { u: 1 } }), {
      parameters: { k: 0.5 },
      data,
    });
    expect(found.converged).toBe(true);
    expect(found.parameters.k).toBeCloseTo(1.3, 4);
  });

  it("solves a steady model if the data have no times", async () => {
    const steady = pde({
      equations: "-D*u_xx = 1",
      parameters: { D: 1, g: 0 },
      boundary: { left: "u = 0", right: "u = g" },
    });
    const x = [0.2, 0.45, 0.9];
    const data = { x, u: x.map((s) => (s * (1 - s)) / 0.5 + 3 * s) };
    const found = await fit(ROD, steady, {
      parameters: { D: 1, g: 0 },
      data,
      space: finiteElement({ degree: 2 }),
    });
    expect(found.parameters.D).toBeCloseTo(0.25, 7);
    expect(found.parameters.g).toBeCloseTo(3, 7);
  });

  it.each([
    [{ parameters: { d: 1 } }, /Did you mean "D"/],
    [{ parameters: {} }, /needs the parameters/],
    [{ parameters: { D: { guess: 1, min: 2 } } }, /from min to max/],
    [{ data: { t, u: t } }, /needs a column for x/],
    [{ data: { t: [1], x: [7], u: [1] } }, /7/],
    [{ data: { t: [1], "mean(u)": ["1,5"] } }, /Row 1 of the column "mean\(u\)"/],
    [{ data: { t: [-1], "mean(u)": [1] } }, /zero or more/],
    [{ data: { t } }, /no measured column/],
    [{ uncertainty: 0 }, /positive/],
  ])("refuses %j", (changes, message) =>
    expect(fit(ROD, model, { parameters: { D: 1 }, data: { t, "mean(u)": t }, ...changes })).rejects.toThrow(
      message,
    ),
  );
});
