import { describe, expect, it } from "vitest";
import { DISPLAY } from "#lib/common/display";
import { uniformDraws } from "#lib/common/random";
import {
  adi,
  bdf,
  forwardEuler,
  grid,
  pde,
  plot,
  rk4,
  simulate,
  solve,
  splineCollocation,
  sweep,
  tabulate,
} from "#lib/index";
import { catchWarnings, fading, rod } from "./support";

const warnings = catchWarnings();
const square = grid({ x: [0, 1], y: [0, 1] }, { cells: 6 });
const growing = pde({ equations: "u_t = u_xx + a*u^2", parameters: { a: 1, b: 1 }, initial: { u: "1/b" } });

describe("the table", () => {
  it("has the exact answer for each case of a grid, the last parameter fastest", async () => {
    const runs = await sweep(rod, fading, {
      parameters: { D: [0.5, 1], k: Float64Array.of(0, 1, 2) },
      until: 1,
      tolerance: 1e-9,
      measure: { mean: "mean(u)", wave: "2*mean(u*cos(x))" },
      threads: 2,
    });
    expect(runs.columns).toEqual(["D", "k", "mean", "wave", "t", "ending", "reason"]);
    expect(runs.rows.map(({ D, k }) => `${D} ${k}`).join()).toBe("0.5 0,0.5 1,0.5 2,1 0,1 1,1 2");
    const eigenvalue = (Math.sin(Math.PI / 16) / (Math.PI / 16)) ** 2;
    for (const [row, { D, k, mean, wave, ...rest }] of runs.rows.entries()) {
      expect(mean).toBeCloseTo(Math.exp(-k), 7);
      expect(wave).toBeCloseTo(Math.exp(-k - D * eigenvalue), 7);
      expect(rest).toEqual({ t: 1, ending: "until", reason: "" });
      expect(runs.field("u + D", { D, k }).mean()).toBeCloseTo(mean + D, 13);
      expect(runs.field("u", row).t).toBe(1);
    }
    expect(runs.filter(({ k }) => k === 2).field("u", 1).values).toEqual(runs.field("u", 5).values);
    expect(() => runs.field("u", { D: 1 })).toThrow("3 cases have { D: 1 }");
    expect(() => runs.field("u", { D: 3, k: 0 })).toThrow("No case has");
    expect(() => runs.field("u", 6)).toThrow("from 0 to 5");
    expect(warnings).toEqual([]);
  });

  it("equals single runs to the bit, for any thread count and order", async () => {
    const model = pde({
      equations: "u_t = laplace(u) + a*w*u*(1 - u)",
      parameters: { a: 1, w: (x, y) => 1 + x * y },
      initial: { u: "random()" },
    });
    const cases = [...uniformDraws("cases", 4)].map((draw, seed) => ({ a: 30 * draw, seed }));
    const options = { until: 0.1, time: bdf({ tolerance: 1e-3 }), measure: "integral(w*u)" };
    const forth = await sweep(square, model, { ...options, parameters: cases, threads: 1 });
    const back = await sweep(square, model, {
      ...options,
      parameters: tabulate(cases.toReversed()),
      threads: 2,
    });
    expect(back.rows.toReversed()).toEqual(forth.rows);
    for (const [row, { a, seed }] of cases.entries()) {
      const sim = simulate(square, model.with({ parameters: { a } }), { time: options.time, seed });
      await sim.run({ until: 0.1 });
      expect(forth.rows[row]["integral(w*u)"]).toBe(sim.value("integral(w*u)"));
      expect(back.field("w*u", { seed }).values).toEqual(sim.field("w*u").values);
    }
  });

  it("runs every seed with every case, and warns if nothing is random", async () => {
    const options = { parameters: [{ k: 1 }, { D: 2 }], seed: [5, 6], until: 0.01, threads: 1 };
    const runs = await sweep(rod, fading.with({ initial: { u: "random()" } }), options);
    expect(runs.rows.map(({ k, D, seed }) => [k, D, seed].join())).toEqual([
      "1,1,5",
      "1,1,6",
      "0,2,5",
      "0,2,6",
    ]);
    expect([new Set(runs.column("mean(u)")).size, warnings]).toEqual([4, []]);
    await sweep(rod, fading, { seed: [1, 2], until: 0.01, threads: 1 });
    expect(warnings).toEqual([expect.stringContaining("no random()")]);
  });

  it("solves steady problems, and gives a reason where there is no solution", async () => {
    const bratu = pde({ equations: "u_xx + L*exp(u) = 0", parameters: { L: 1 }, boundary: { all: "u = 0" } });
    const line = grid({ x: [0, 1] }, { cells: 16 });
    const runs = await sweep(line, bratu, { parameters: { L: [5, 1] }, measure: "max(u)", threads: 1 });
    expect(runs.rows).toEqual([
      { L: 5, "max(u)": NaN, ending: "failed", reason: expect.stringContaining("could not be solved") },
      { L: 1, "max(u)": (await solve(line, bratu)).value("max(u)"), ending: "steady", reason: "" },
    ]);
    expect(() => runs.field("u", 0)).toThrow(/L = 5 has no fields.*could not be solved/);
  });

  it("keeps the doubts that solve would warn of", async () => {
    const model = pde({ equations: "-u_xx = cos(k*x)", parameters: { k: 0 }, boundary: { all: "u = 0" } });
    const [line, space] = [grid({ x: [0, 1] }, { cells: 2 }), splineCollocation({ degree: 3 })];
    const runs = await sweep(line, model, { parameters: { k: [0, 40] }, space, threads: 1 });
    await solve(line, model.with({ parameters: { k: 40 } }), { space });
    expect(warnings).toEqual([
      expect.stringContaining("1 of 2 cases are in doubt"),
      `solve(): ${runs.rows[1].reason}`,
    ]);
    expect([runs.rows[0].reason, runs.column("mean(u)").every(Number.isFinite)]).toEqual(["", true]);
  });

  it("ends each case by its own stop rule", async () => {
    const options = { parameters: { k: [0, 1, 2] }, until: 1, stopWhen: "mean(u) < 0.5", keepFields: false };
    const runs = await sweep(rod, fading, { ...options, time: rk4({ dt: 0.01 }), threads: 1 });
    expect(runs.column("ending")).toEqual(["until", "stopWhen", "stopWhen"]);
    expect(runs.column("t").map((t) => t.toFixed(6))).toEqual(["1.000000", "0.700000", "0.350000"]);
    expect(() => runs.field("u", 0)).toThrow("keepFields");
  });

  it("has no number for a case that cannot start, is unstable or blows up, and warns once", async () => {
    const parameters = [{ b: 0 }, { a: 2 }, { a: 0.5 }];
    const runs = await sweep(rod, growing, { parameters, until: 1, threads: 1 });
    expect(runs.column("ending")).toEqual(["failed", "blowUp", "until"]);
    expect(runs.column("mean(u)")).toEqual([NaN, NaN, expect.closeTo(2, 4)]);
    expect(runs.rows[1].t).toBeCloseTo(0.5, 3);
    expect(runs.column("reason").join("|")).toMatch(/^initial.u is Infinity.*\|u blows up at t = 0.*\|$/);
    expect(warnings).toEqual([expect.stringContaining("2 of 3 cases")]);

    const options = { until: 20, time: forwardEuler({ dt: 0.05 }), threads: 1 };
    const stepped = await sweep(rod, fading, { ...options, parameters: { D: [9, 1] } });
    expect([stepped.column("ending"), stepped.rows[0].reason]).toEqual([
      ["failed", "until"],
      expect.stringContaining("unstable"),
    ]);
    await expect(sweep(rod, fading, { ...options, parameters: { D: [9, 10] } })).rejects.toThrow(
      /Every case of the sweep failed. At D = 9: .*unstable/,
    );
  });
});

describe("a mistake that is common to all cases", () => {
  // If they were run, each would be a row, and the error a RunError.
  const many = { parameters: { k: Array.from({ length: 100 }, (_, k) => k) }, until: 1 };
  it.each([
    [{ parameters: { K: [1] } }, 'Did you mean "k"?'],
    [{ parameters: { k: [] } }, "parameters.k must be a list of one or more numbers"],
    [{ parameters: { k: [1, "2"] } }, "Each value of parameters.k must be a finite number"],
    [{ parameters: [1, 2] }, "a grid such as"],
    [{ parameters: [] }, "has no case"],
    [{ parameters: [{ k: 1 }, { k: NaN }] }, "k in case 2"],
    [{ parameters: { seed: [1, 2] } }, "Seeds go beside parameters"],
    [{ parameters: [{ seed: 1 }], seed: [2] }, "Leave one of them out"],
    [{ parameters: undefined }, "needs something to go through"],
    [{ seed: new Float64Array(20_000) }, "the limit is a million"],
    [{ until: undefined }, "needs until"],
    [{ until: "stedy" }, "positive number"],
    [{ until: "steady", tolerance: 1e-3 }, "no use for tolerance"],
    [{ solver: "cg" }, "for steady problems"],
    [{ every: 1 }, 'sweep() has no option "every"'],
    [{ measure: "u" }, "one number is needed"],
    [{ measure: "max(w)" }, '"w"'],
    [{ measure: { k: "max(u)" } }, 'two columns "k"'],
    [{ stopWhen: "max(u)" }, "needs a comparison"],
    [{ time: rk4 }, "must be called"],
    [{ threads: 0 }, "threads must be"],
    [{ checkpoint: "no/such/folder.sweep" }, "no such file or folder"],
  ])("is refused at once: %#", async (change, message) => {
    await expect(sweep(rod, fading, { ...many, ...change })).rejects.toMatchObject({
      name: "InputError",
      message: expect.stringContaining(message),
    });
  });

  it("is found in the model, in the workers, and in the size", async () => {
    await expect(sweep(rod, fading.with({ initial: { v: 1 } }), many)).rejects.toThrow(/^initial.v/);
    await expect(sweep(rod, fading, { ...many, time: adi({ dt: 1 }) })).rejects.toThrow(
      /^adi\(\) alternates/,
    );
    const large = sweep(grid({ x: [0, 1] }, { cells: 30_000 }), fading, {
      ...many,
      seed: new Float64Array(200),
    });
    await expect(large).rejects.toThrow("keepFields: false");
  });
});

describe("pictures", () => {
  const found = (spec, key) =>
    typeof spec === "object" && spec !== null
      ? Object.entries(spec).flatMap(([name, part]) => (name === key ? [part] : found(part, key)))
      : [];

  it("are labelled small multiples on one colour scale, with a gap for a case that has no values", async () => {
    const parameters = { a: [0, 4], b: [1, 10, 10.0001] };
    const runs = await sweep(square, growing, { parameters, until: 0.5, threads: 1 });
    const spec = await plot(runs).toVegaLite();
    const [{ concat, columns }] = spec.hconcat;
    expect([spec.title.text, columns]).toEqual(["u at t = 0.5", 3]);
    expect(concat.map(({ title }) => title.text).slice(1, 4)).toEqual([
      "a = 0, b = 10",
      "a = 0, b = 10.0001",
      "a = 4, b = 1, t = 0.25",
    ]);
    expect(concat.map((tile) => found(tile, "url").length > 0)).toEqual([
      true,
      true,
      true,
      false,
      true,
      true,
    ]);
    const colors = found(spec, "color").filter((color) => color.scale);
    for (const { scale } of colors) expect(scale.domain).toEqual([expect.closeTo(0.1, 5), 1]);
    expect([colors.length, colors.filter(({ legend }) => legend).length]).toEqual([6, 1]);
    expect((await runs[DISPLAY]())["text/html"]).toMatch(/<table>.*blows up.*<img/);
    expect(plot(runs.filter(({ a }) => a === 0)).panels[0].sheet.caption).toBe("u at t = 0.5, a = 0");
    expect(() => plot(runs, { field: ["u", "2*u"] })).toThrow("one expression");
    expect(() => plot(runs.filter(() => false))).toThrow("no case passed");
  });

  it("draw a measure as one rising curve for each value of the other parameters", async () => {
    const runs = await sweep(rod, fading, { parameters: { k: [2, 0, 1], D: [1, 2] }, until: 1, threads: 1 });
    const [{ layers, options }] = plot(runs, { y: "mean(u)" }).panels;
    const y = [0, 1, 2].map((k) => expect.closeTo(Math.exp(-k), 4));
    expect(layers).toMatchObject([1, 2].map((D) => ({ label: `D = ${D}`, x: [0, 1, 2], y })));
    expect(options.xLabel).toBe("k");
    expect(new Set(plot(runs).panels.map((panel) => String(panel.options.yRange))).size).toBe(1);
    expect(plot(runs, { overlay: true }).panels[0].layers[1].label).toBe("k = 2, D = 2");
  });
});
