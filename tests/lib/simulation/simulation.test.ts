import { execFileSync } from "node:child_process";
import { finiteDifference, finiteVolume, forwardEuler, grid, pde, rk4, simulate, tabulate } from "pdebook";
import { describe, expect, it } from "vitest";
import { gap, heat } from "../../support/numerics";

const SQUARE = grid({ x: [0, 1], y: [0, 2] }, { cells: [20, 30] });
const FIXED = { time: forwardEuler({ dt: 1e-3 }) };

describe("run", () => {
  it("lands on until, and records at the start, at every interval and at the end", async () => {
    const sim = heat({}, { time: rk4({ dt: 7e-4 }) });
    const recording = await sim.run({ until: 0.35, every: 0.1, record: { u: "u", energy: "integral(u^2)" } });
    expect(sim.t).toBe(0.35);
    expect(recording.times).toEqual([0, 0.1, 0.2, 0.3, 0.35]);
    for (const frame of recording.frames("u"))
      expect(frame.error("exp(-pi^2*t)*cos(pi*x)")).toBeLessThan(1e-3);
    expect(recording.history.column("energy")[1]).toBeCloseTo(0.5 * Math.exp(-0.2 * Math.PI ** 2), 3);
    expect(() => recording.field("u", 0.15)).toThrow(/nearest time is 0\.[12]/);
    expect(() => recording.frames("energy")).toThrow(/history\.column/);
  });

  it("gives the same bits however a run is cut up", async () => {
    const [whole, recorded, stepped] = [heat({}, FIXED), heat({}, FIXED), heat({}, FIXED)];
    await whole.run({ until: 1.5 });
    await recorded.run({ until: 1.5, every: 0.03 });
    for (const count of [1, 499, 1000]) await stepped.step(count);
    expect([whole, recorded, stepped].map((sim) => sim.stats.steps)).toEqual([1500, 1500, 1500]);
    expect(recorded.field("u").values).toEqual(whole.field("u").values);
    expect(stepped.field("u").values).toEqual(whole.field("u").values);
  });

  it("monitors every step, and stops at the first at which the condition holds", async () => {
    const sim = heat({ equations: "u_t = 1", initial: { u: "x" } }, FIXED);
    const { monitors, ending } = await sim.run({
      stopWhen: "mean(u) > 0.5105 and t > 0",
      monitor: { mean: "mean(u)" },
    });
    expect([ending, sim.stats.steps, monitors.length]).toEqual(["stopWhen", 11, 12]);
    expect(monitors.column("mean").at(-1)).toBeCloseTo(0.511, 12);
  });

  it("lets two simulations run at once", async () => {
    const [a, b] = [heat({}, { threads: 2 }, SQUARE), heat({}, {}, SQUARE)];
    await Promise.all([a.run({ until: 0.1 }), b.run({ until: 0.1 })]);
    expect(a.field("u").values).toEqual(b.field("u").values);
  });

  it("refuses to be read while it runs", async () => {
    const sim = heat();
    const running = sim.run({ until: 0.1 });
    expect(() => sim.field("u")).toThrow(/Put await before/);
    await expect(sim.step()).rejects.toThrow(/still running/);
    await running;
    expect(sim.t).toBe(0.1);
  });

  it.each([
    [{}, /needs an end/],
    [{ until: -1 }, /already at t = 0/],
    [{ until: 1, evrey: 2 }, /Did you mean "every"/],
    [{ until: 1, every: 1e-9 }, /limit is 4 GiB/],
    [{ until: 1, every: [2] }, /has the time 2/],
    [{ until: 1, record: "w" }, /Unknown name "w"/],
    [{ until: 1, monitor: "u" }, /Reduce it with max/],
    [{ until: 1, stopWhen: "u > 1" }, /Reduce it with max/],
    [{ until: 1, stopWhen: "max(u)" }, /needs a comparison/],
  ])("refuses %j before the first step", async (options, message) => {
    const sim = heat();
    await expect(sim.run(options)).rejects.toThrow(message);
    expect(sim.t).toBe(0);
  });

  it("lets a script end by itself", () => {
    const script = `import { grid, pde, simulate } from "pdebook";
      const sim = simulate(grid({ x: [0, 1], y: [0, 1] }), pde({ equations: "u_t = 2", initial: { u: 0 } }), { threads: 2 });
      await sim.run({ until: 1 });
      console.log(sim.field("u").mean().toFixed(6));`;
    expect(
      execFileSync(process.execPath, ["--input-type=module", "-e", script], { timeout: 60_000 }).toString(),
    ).toBe("2.000000\n");
  });
});

describe("set", () => {
  it("reaches coefficients that were tabulated, and wall values", async () => {
    const changes = {
      equations: "u_t = exp(k*x)",
      parameters: { k: 0 },
      initial: { u: 0 },
      boundary: { left: "u = k" },
    };
    const sim = heat(changes, { ...FIXED, space: finiteDifference() });
    await sim.run({ until: 1 });
    sim.set({ k: 2 });
    expect(sim.field("u").at(0)).toBe(2);
    await sim.run({ until: 2 });
    expect(sim.field("u").at(1)).toBeCloseTo(1 + Math.exp(2), 10);
  });

  it("overwrites fields, with fresh noise each time", () => {
    const sim = heat({ initial: { u: 0 } });
    sim.set({ u: "u + random()" });
    const first = sim.field("u").values;
    sim.set({ u: "random()" });
    expect(gap(first, sim.field("u").values)).toBeGreaterThan(0.3);
  });

  it("changes nothing if any value is refused", () => {
    const sim = heat({ equations: "u_t = k*u_xx", parameters: { k: 1 }, initial: { u: 3 } });
    expect(() => sim.set({ k: 2, u: "log(x - 1)" })).toThrow(/set\.u is NaN at x = 0\.025/);
    expect(() => sim.set({ u: 1, kk: 2 })).toThrow(/Did you mean "k"/);
    expect(() => sim.set({ u: 1, k: NaN })).toThrow(/finite number/);
    expect([sim.value("k"), sim.value("max(u)")]).toEqual([1, 3]);
  });

  it("takes a field as a parameter", async () => {
    const byText = heat({ equations: "u_t = laplace(u) - div((1 + x)*u)" });
    const byField = heat({ equations: "u_t = laplace(u) - div(D*u)", parameters: { D: () => 7 } });
    byField.set({ D: byText.field("1 + x") });
    for (const sim of [byText, byField]) await sim.run({ until: 0.05 });
    expect(byField.field("u").error(byText.field("u"), "max")).toBeLessThan(1e-12);
  });
});

describe("initial values", () => {
  it("come from text, numbers, functions, arrays, fields and each other", () => {
    const source = heat(
      { initial: { u: "2*x" }, boundary: { all: "u = 2*x" } },
      {},
      grid({ x: [0, 1] }, { cells: 7 }),
    ).field("u");
    const initial = {
      a: "b + x",
      b: (x) => x,
      c: source,
      d: Array.from({ length: 20 }, (_, i) => (i + 0.5) / 10),
    };
    const sim = heat({ equations: Object.keys(initial).map((name) => `dt(${name}) = 0`), initial });
    for (const name of ["a", "2*b", "c", "d"])
      expect(sim.field(name).error("2*x", "max")).toBeLessThan(1e-14);
  });

  it("draw seeded, uniform and independent noise", () => {
    const draw = (seed) =>
      heat(
        { equations: ["u_t = 0", "v_t = 0"], initial: { u: "random()", v: "random()" } },
        { seed },
        grid({ x: [0, 1] }, { cells: 1e5 }),
      );
    const sim = draw(1);
    expect(draw(1).field("u").values.slice(0, 50)).toEqual(sim.field("u").values.slice(0, 50));
    expect(draw(2).field("u").values[0]).not.toBe(sim.field("u").values[0]);
    expect(sim.value("mean(u)")).toBeCloseTo(1 / 2, 2);
    expect(sim.value("mean(u^2)")).toBeCloseTo(1 / 3, 2);
    expect(sim.value("mean(u*v)")).toBeCloseTo(1 / 4, 2);
  });
});

describe.each([finiteVolume(), finiteDifference()])("a field under $description", (space) => {
  const sim = heat(
    { definitions: { plane: "1 + 2*x + 3*y" }, initial: { u: "plane" }, boundary: { all: "u = plane" } },
    { space },
    SQUARE,
  );

  it("lists its values with x fastest, and interpolates into the corners", () => {
    const u = sim.field("u");
    const { x, y } = u.coordinates;
    expect(u.values[2 + 5 * x.length]).toBeCloseTo(1 + 2 * x[2] + 3 * y[5], 13);
    for (const point of [
      [0, 0],
      [1, 2],
      [0.01, 1.99],
      [0.4, 0],
    ])
      expect(u.at(...point)).toBeCloseTo(1 + 2 * point[0] + 3 * point[1], 12);
    expect(() => u.at(1.1, 0)).toThrow(/x = 1\.1 is outside the mesh/);
    expect(() => u.at(0.5)).toThrow(/at\(x, y\)/);
  });

  it("has norms, means and derivatives", () => {
    const u = sim.field("u");
    expect([u.integral(), u.mean(), sim.value("mean(u)")].map((value) => value.toFixed(11))).toEqual(
      [10, 5, 5].map((value) => value.toFixed(11)),
    );
    expect(["L2", "L1", "max"].map((norm) => u.error("plane - 3", norm).toFixed(11))).toEqual(
      [3 * Math.SQRT2, 6, 3].map((value) => value.toFixed(11)),
    );
    expect(sim.field("grad(u)").component("y").at(0, 2)).toBeCloseTo(3, 10);
    expect(() => sim.field("grad(u)").max()).toThrow(/is a vector/);
    expect(() => u.error("u + 1")).toThrow(/Only coordinates/);
  });

  it("gives cuts, crossings and peaks", () => {
    expect(sim.field("u").cut([0, 0], [0.6, 0.8]).crossings(2.8)[0]).toBeCloseTo(0.5, 12);
    const hills = sim.field("2*exp(-90*((x - 0.3)^2 + (y - 0.5)^2)) + exp(-90*((x - 1)^2 + (y - 1.5)^2))");
    const [high, low, ...others] = hills.peaks().rows;
    expect([high.x, high.y, low.x, low.y].map((x) => Math.round(10 * x))).toEqual([3, 5, 10, 15]);
    expect(others).toEqual([]);
    expect(hills.peaks({ prominence: 1.2 }).length).toBe(1);
    expect(sim.field("1").peaks().length).toBe(0);
  });
});

describe("tables", () => {
  it("keep text as text in HTML", () => {
    expect(tabulate([{ "<b>": "<script>$x$" }]).toHtml()).not.toMatch(/<b>|<script>|\$x\$/);
  });

  it("are the same from rows and from columns, and refuse ragged ones", () => {
    expect(tabulate({ a: [1, 2], b: ["p", "q"] }).rows).toEqual(
      tabulate([
        { a: 1, b: "p" },
        { a: 2, b: "q" },
      ]).rows,
    );
    expect(() => tabulate({ a: [1, 2], b: [1] })).toThrow(/"b" has 1 values but "a" has 2/);
  });
});

it.each([
  [() => simulate(pde({ equations: "u_t = 1" }), SQUARE), /first argument of simulate\(\) must be a mesh/],
  [() => heat({}, { space: finiteVolume }), /must be called/],
  [() => heat({}, { time: finiteVolume() }), /time must be a time scheme/],
  [() => heat({}, { thread: 2 }), /Did you mean "threads"/],
  [() => heat({}, { ...FIXED, tolerance: 1e-3 }), /would have no effect/],
  [() => heat({ initial: { u: [1, 2] } }), /has 2 values, but this scheme has 20/],
  [() => heat({}, {}, grid({ x: [0, 1], y: [0, 1], z: [0, 1] }, { cells: 600 })), /more than the limit/],
  [
    () => heat({ equations: ["u_t = 0", "v_t = 0"] }, {}, grid({ x: [0, 1], y: [0, 1] }, { cells: 11000 })),
    /ends at 4 GiB/,
  ],
  [() => grid({ x: [1, 0] }), /from < to/],
  [() => grid({ x: [0, 1] }, { cells: 2.5 }), /whole number/],
  [() => grid({ x: [0, 1] }, { periodic: "y" }), /periodic must be "x"/],
  [() => grid({ x: [0, 1], y: [0, 1] }, { cells: [4] }), /one for each of x and y/],
])("refuses a bad set-up: %#", (make, message) => expect(make).toThrow(message));
