import {
  adi,
  animate,
  backwardEuler,
  bdf,
  crankNicolson,
  exponential,
  finiteElement,
  finiteVolume,
  grid,
  imex,
  network,
  pde,
  plot,
  rk4,
  rkc,
  simulate,
  solve,
  splitting,
  sspRk3,
} from "pdebook";
import { describe, expect, it } from "vitest";

const star = (cells, turned = false) =>
  network({ edges: [["o", "a"], turned ? ["b", "o"] : ["o", "b"], ["o", "c"]] }, { cells });
const tangle = (turned = false) => {
  const edges = [["a", "b", 1], ["b", "c", 0.4], ["b", "c", 0.7], ["c", "c", 1.3], ["c", "d", 0.5]]; // prettier-ignore
  const way = ([from, to, length], k) =>
    turned && k % 2 === 0 ? { from: to, to: from, length } : { from, to, length };
  return network({ edges: edges.map(way) }, { size: 0.06 });
};
const EDGES = ["e1", "e2", "e3", "e4", "e5"];
const line = (cells, options = {}) => grid({ x: [0, 1] }, { cells, ...options });
const waves = finiteVolume({ waves: true });

async function run(mesh, model, until, options = {}) {
  const sim = simulate(mesh, model.with ? model : pde(model), options);
  await sim.run({ until, progress: false });
  return sim;
}
const expectNear = (found, wanted, within) =>
  expect(Math.max(...found.map((value, k) => Math.abs(value - wanted[k])))).toBeLessThan(within);
async function orderOf(errorAt, cells) {
  return Math.log2((await errorAt(cells)) / (await errorAt(2 * cells)));
}

describe("network()", () => {
  it("takes lengths from positions, and cells from a size", () => {
    const graph = network(
      {
        nodes: { a: [0, 0], b: [3, 4] },
        edges: { road: ["a", "b"], path: { from: "b", to: "a", length: 7, cells: 3 } },
      },
      { size: 0.5 },
    );
    expect(graph.edges.map(({ length, cells }) => [length, cells])).toEqual([[5, 10], [7, 3]]); // prettier-ignore
    expect(String(graph)).toBe("network of 2 edges and 2 nodes, 12 long, in 13 cells");
  });

  it.each([
    [{ edges: [] }, /needs edges/],
    [{ edges: [["a", "b", "c"]] }, /two nodes/],
    [{ edges: { a: ["a", "b"] } }, /both an edge and a node/],
    [{ edges: { x: ["a", "b"] } }, /meaning of its own/],
    [{ edges: [{ from: "a", to: "b", length: -1 }] }, /positive/],
    [{ nodes: { a: [0, 0] }, edges: [["a", "b"]] }, /not in nodes/],
    [{ nodes: { a: [0, 0] }, edges: [["a", "a"]] }, /Give it a length/],
  ])("refuses %j", (graph, message) => expect(() => network(graph)).toThrow(message));
});

describe("diffusion on a network", () => {
  const modes = "(e1 ? 2 : -1)*sin(pi*x/2)*exp(-pi^2*t/4) + cos(pi*x)*exp(-pi^2*t)";
  const heat = pde({ equations: "u_t = u_xx", initial: { u: modes } });

  it("follows the eigenmodes of a star to second order", async () => {
    expect(
      await orderOf(async (n) => (await run(star(n), heat, 0.1)).field("u").error(modes, "max"), 10),
    ).toBeCloseTo(2, 1);
  });

  const mode = "(e1 ? 2 : -1)*sin(pi*x/2)";
  it.each([
    [
      "Schrödinger's equation",
      { equations: "i*u_t = -u_xx", fields: { u: "complex" } },
      "re(u)",
      "cos(pi^2*t/4)",
    ],
    ["a fourth derivative", { equations: ["u_t = w_xx", "w = -u_xx"] }, "u", "exp(-pi^4*t/16)"],
    [
      "cross-diffusion",
      { equations: ["u_t = u_xx + v_xx/2", "v_t = v_xx + u_xx/2"], initial: { u: mode, v: "u" } },
      "u",
      "exp(-3*pi^2*t/8)",
    ],
  ])("does so with %s", async (_, model, shown, size) => {
    const errorAt = async (n) =>
      (await run(star(n), { initial: { u: mode }, ...model }, 0.1, { time: crankNicolson({ dt: 1e-3 }) }))
        .field(shown)
        .error(`${size}*${mode}`, "max");
    expect(await orderOf(errorAt, 10)).toBeCloseTo(2, 1);
  });

  it("keeps an exchange between two fields exact", async () => {
    const boundary = { o: ["flux(u) = 2*(u - v)", "flux(v) = -flux(u)"] };
    const sim = await run(
      star(6),
      { equations: ["u_t = u_xx", "v_t = v_xx"], initial: { u: 1, v: 0 }, boundary },
      0.5,
    );
    expect(sim.value("integral(u + v)")).toBeCloseTo(3, 12);
    expect(sim.value("integral(v)")).toBeGreaterThan(0.5);
  });

  const carried = pde({
    equations: "u_t = u_xx - dx(w*u) - u^2",
    definitions: { w: "e1 ? -2 : 1" },
    initial: { u: "1 + cos(pi*x)" },
    boundary: { a: "u = 0" },
  });
  let reference;
  it.each([
    ["rk4", rk4({ dt: 1e-3 }), 1e-6],
    ["rkc", rkc({ dt: 2e-3 }), 1e-3],
    ["backwardEuler", backwardEuler({ dt: 5e-4 }), 1e-2],
    ["lagged reactions", backwardEuler({ dt: 5e-4, reactions: "lagged" }), 1e-2],
    ["crankNicolson", crankNicolson({ dt: 2e-3 }), 1e-3],
    ["imex", imex({ dt: 2e-3 }), 1e-3],
    [
      "splitting",
      splitting([{ terms: "reaction", time: rk4({ dt: 2e-3 }) }, { time: bdf({ tolerance: 1e-6 }) }], {
        dt: 0.01,
      }),
      1e-3,
    ],
  ])("steps with %s", async (_, time, within) => {
    reference ??= (await run(star(10), carried, 0.1, { tolerance: 1e-8 })).field("u");
    expect((await run(star(10), carried, 0.1, { time })).field("u").error(reference, "max")).toBeLessThan(
      within,
    );
  });

  it("integrates exponentially", async () => {
    const [exact, stepped] = [exponential({ dt: 0.1 }), rk4({ dt: 2e-4 })].map((time) =>
      run(star(8), heat, 0.1, { time }),
    );
    expect((await exact).field("u").error((await stepped).field("u"), "max")).toBeLessThan(1e-7);
  });

  it("obeys Kirchhoff's laws, with parallel edges and a loop", async () => {
    const wires = pde({
      equations: "0 = k*u_xx",
      definitions: { k: "e2 ? 2 : 1" },
      boundary: { a: "u = 1", d: "u = 0" },
    });
    const solution = await solve(tangle(), wires);
    const current = 1 / (1 + 1 / (2 / 0.4 + 1 / 0.7) + 0.5);
    const u = solution.field("u");
    expectNear(
      [
        solution.value("integral(flux(u), d)"),
        u.at("b"),
        u.at("e4", 0.6),
        u.within("e1").at(0.25),
        u.mean("e5"),
        solution.value("mean(u, c)"),
      ],
      [current, 1 - current, current / 2, 1 - current / 4, current / 4, current / 2],
      1e-13,
    );
  });

  it.each([
    ["a value", "u = 2", [2, 2]],
    ["a sink", "flux(u) = 3*u", [1 / 6, 1 / 6]],
    ["a slope", "dn(u) = -3*u", [1 / 6, 1 / 6]],
    ["a nonlinear sink", "flux(u) = 4*u^2", [1 / 4, 1 / 4]],
    ["a membrane", "flux(u) = 2*(u - others(u))", [1 / 2, 1 / 4]],
  ])("takes %s at a junction", async (_, junctions, wanted) => {
    const model = pde({ equations: "0 = u_xx", boundary: { all: "u = 0", a: "u = 1", junctions } });
    const u = (await solve(star(4), model)).field("u");
    expectNear([u.at("e1", 0), u.at("e2", 0)], wanted, 1e-10);
  });

  it("solves for a floating field, and holds a mean", async () => {
    const u = (await solve(star(40), pde({ equations: "-u_xx = pi^2*cos(pi*x)" }))).field("u");
    expect(u.error("cos(pi*x)", "max")).toBeLessThan(1e-3);
    const held = {
      equations: ["u_t = u_xx + e1 - m", "mean(u) = 2"],
      fields: { m: "uniform" },
      initial: { u: 2 },
    };
    const sim = await run(star(6), held, 0.3);
    expectNear([sim.value("mean(u)"), sim.value("m")], [2, 1 / 3], 1e-10);
  });

  it("exchanges mass with a tank at a node", async () => {
    const tank = {
      equations: ["u_t = u_xx", "m_t = integral(flux(u), o)"],
      fields: { m: "uniform" },
      initial: { u: 0, m: 4 },
      boundary: { o: "u = m" },
    };
    const sim = await run(star(6), tank, 20);
    expectNear([sim.value("m"), sim.field("u").min()], [1, 1], 1e-5);
    expect(sim.value("m + integral(u)")).toBeCloseTo(4, 11);
  });

  it("finds the equilibrium of a drift to second order", async () => {
    const model = { equations: "u_t = dx(u_x - w*u)", definitions: { w: "e1 ? 2 : -1" }, initial: { u: 1 } };
    const scale = 3 / (Math.expm1(2) / 2 - 2 * Math.expm1(-1));
    const errorAt = async (n) => (await run(star(n), model, 30)).field("u").error(`${scale}*exp(w*x)`, "L1");
    expect(await orderOf(errorAt, 16)).toBeGreaterThan(1.8);
  });

  it.each([
    ["chemotaxis", ["u_t = dx(0.1*u_x - 2*u*c_x)", "0 = c_xx - c + u"]],
    ["a porous medium", ["u_t = laplace(u^2)", "c_t = u"]],
    ["taxis with no diffusion", ["u_t + dx(u*c_x) = 0", "c_t = c_xx - u"]],
    ["cross-diffusion", ["u_t = dx(u_x + 0.3*u*c_x)", "c_t = dx(c_x + 0.3*c*u_x)"]],
  ])("keeps mass and signs in %s, whichever way the edges run", async (_, equations) => {
    const model = { equations, initial: { u: "e2 + 2*e5", c: 1 } };
    const [one, other] = await Promise.all([false, true].map((turned) => run(tangle(turned), model, 0.2)));
    const masses = (sim) => EDGES.map((edge) => sim.value(`integral(u, ${edge})`));
    expectNear(masses(one), masses(other), 1e-9);
    expect(masses(one)[0]).toBeGreaterThan(1e-3);
    expect(one.value("integral(u)")).toBeCloseTo(1.4, 11);
    expect(one.field("u").min()).toBeGreaterThanOrEqual(0);
  });

  it("mixes streams by their flows", async () => {
    const river = network({ edges: [["a", "o"], ["b", "o"], ["o", "c"]] }, { cells: 8 }); // prettier-ignore
    for (const term of ["dx(v*u)", "v*u_x"]) {
      const boundary = { a: "u = 1", b: "u = 4", c: "dn(u) = 0" };
      const model = {
        equations: `u_t + ${term} = 0`,
        definitions: { v: "e1 + 2*e2 + 3*e3" },
        initial: { u: 0 },
        boundary,
      };
      expect((await run(river, model, 5)).field("u").at("c")).toBeCloseTo(3, 5);
    }
  });
});

describe("waves on a network", () => {
  // A pulse runs down e1 to a junction of three edges: -1/3 of it comes back, and 2/3 goes on along each other edge.
  const scattered = "e1 ? -pulse(x)/3 : 2*pulse(e2 ? 1 - x : x)/3";
  const definitions = { "pulse(s)": "exp(-100*(s - 0.5)^2)" };

  it("scatters a pressure pulse to second order", async () => {
    const sound = {
      equations: ["p_t + q_x = 0", "q_t + p_x = 0"],
      definitions,
      initial: { p: "e1*pulse(x)", q: "-p" },
      mirror: { q: "-q" },
    };
    const errorAt = async (n) =>
      (await run(star(n, true), sound, 1, { time: sspRk3({ dt: 0.4 / n }) }))
        .field("p")
        .error(scattered, "L1");
    expect(await orderOf(errorAt, 100)).toBeGreaterThan(1.9);
  });

  it("scatters a pulse on strings", async () => {
    const strings = {
      equations: "u_tt = u_xx",
      definitions,
      initial: { u: "e1*pulse(x)", u_t: "e1*dx(pulse(x))" },
      boundary: { all: "u = 0" },
    };
    const errorAt = async (n) =>
      (await run(star(n, true), strings, 1, { time: rk4({ dt: 0.4 / n }) }))
        .field("u")
        .error(scattered, "L1");
    expect(await orderOf(errorAt, 100)).toBeCloseTo(2, 0);
  });

  it("reflects by the impedances", async () => {
    const pipes = network({ edges: [["a", "o"], ["o", "b"]] }, { cells: 100 }); // prettier-ignore
    const model = {
      equations: ["p_t/Z + q_x = 0", "Z*q_t + p_x = 0"],
      definitions: { ...definitions, Z: "e1 ? 1 : 3" },
      initial: { p: "e1*pulse(x)", q: "p" },
      mirror: { q: "-q" },
    };
    const p = (await run(pipes, model, 1, { time: sspRk3({ dt: 4e-3 }) })).field("p");
    expectNear(
      [p.integral("e1"), p.integral("e2")],
      [0.5, 1.5].map((part) => (part * Math.sqrt(Math.PI)) / 10),
      1e-5,
    );
  });

  it.each([
    ["in equal parts", {}, [0, 0.5, 0.5]],
    ["by a stated rule", { o: ["r = 0.2*l + 0.8*others(r)", "l = 0.2*r + 0.8*others(l)"] }, [0.2, 0.4, 0.4]],
  ])("passes a beam on %s", async (_, boundary, shares) => {
    const beams = {
      equations: ["r_t + r_x = 0", "l_t - l_x = 0"],
      definitions,
      initial: { r: 0, l: "e1*pulse(x)" },
      mirror: { r: "l" },
      boundary,
    };
    const sim = await run(star(100, true), beams, 1, { time: sspRk3({ dt: 4e-3 }) });
    const found = ["integral(r, e1)", "integral(l, e2)", "integral(r, e3)"].map((text) =>
      sim.value(`${text}/integral(r + l)`),
    );
    expectNear(found, shares, 1e-6);
  });

  it("breaks a dam at the exact speed, on a ring", async () => {
    const water = {
      equations: ["h_t + q_x = 0", "q_t + dx(q^2/h + h^2/2) = 0"],
      initial: { h: "x < 0.5 ? 2 : 1", q: 0 },
    };
    const h = (
      await run(line(200, { periodic: true }), water, 0.15, { space: waves, time: sspRk3({ dt: 1e-3 }) })
    ).field("h");
    // The middle state solves 2 (sqrt 2 - sqrt h) = (h - 1) sqrt((h + 1) / (2 h)).
    expectNear(
      [h.at(0.55), h.crossings(1.227)[0]],
      [1.45384, 0.5 + 0.15 * Math.sqrt((1.45384 * 2.45384) / 2)],
      3e-3,
    );
    expect(h.min()).toBeGreaterThan(1 - 1e-3);
  });
});

describe("stiff relaxation", () => {
  const cattaneo = (rho) =>
    pde({
      equations: ["rho_t + q_x/eps = 0", "q_t + rho_x/(3*eps) = -q/eps^2"],
      parameters: { eps: 1 },
      initial: { rho, q: 0 },
      mirror: { q: "-q" },
    });
  // Gauss's speeds, whose mean square is 1/3.
  const speeds = [-1, -1, 1, 1].map((sign, k) => sign * (0.5 + (k % 3 ? -1 : 1) / Math.sqrt(12)));
  const kinetic = (rho) =>
    pde({
      equations: speeds.map((v, k) => `f${k}_t + ${v}*f${k}_x/eps = (rho/2 - f${k})/eps^2`),
      parameters: { eps: 1 },
      definitions: { rho: "0.1*5*(f0 + f1 + f2 + f3)" },
      initial: Object.fromEntries(speeds.map((_, k) => [`f${k}`, `(${rho})/2`])),
      mirror: { f0: "f3", f1: "f2" },
    });
  const MODELS = [["moments", cattaneo], ["speeds", kinetic]]; // prettier-ignore

  it.each(MODELS)(
    "takes %s to the compact diffusion scheme, at a cost that stays bounded",
    async (_, make) => {
      const limit = (
        await run(tangle(), { equations: "rho_t = rho_xx/3", initial: { rho: "e2" } }, 0.2)
      ).field("rho");
      for (const eps of [1e-4, 1e-6]) {
        const sim = await run(tangle(), make("e2").with({ parameters: { eps } }), 0.2, { tolerance: 1e-5 });
        expect(sim.field("rho").error(limit, "max")).toBeLessThan(1e-4 + eps);
        expect(sim.value("integral(rho)")).toBeCloseTo(0.4, 9);
        expect(sim.stats.steps).toBeLessThan(400);
      }
    },
  );

  it.each([1, 0.05, 0.01])(
    "keeps the density's sign and mass at eps = %d, whichever way the edges run",
    async (eps) => {
      const model = kinetic("e2").with({ parameters: { eps } });
      const [one, other] = [false, true].map((turned) =>
        simulate(tangle(turned), model, { time: sspRk3({ dt: Math.min(0.01 * eps, eps ** 2) }) }),
      );
      const { monitors } = await one.run({ until: 0.1 * eps, monitor: { least: "min(rho)" } });
      await other.run({ until: 0.1 * eps });
      expect(Math.min(...monitors.column("least"))).toBeGreaterThan(-1e-15);
      expectNear(
        ...[one, other].map((sim) => EDGES.map((edge) => sim.value(`integral(rho, ${edge})`))),
        1e-13,
      );
      expect(one.value("integral(rho)")).toBeCloseTo(0.4, 13);
    },
  );

  it.each([1, 0.02, 1e-6])("keeps a steady flow exactly at eps = %d", async (eps) => {
    const model = cattaneo("e1 ? 1 + 2*x : 1 - x").with({
      parameters: { eps },
      initial: { q: "eps*(e1 ? -2 : 1)/3" },
      boundary: { all: "rho = 0", a: "rho = 3" },
    });
    const sim = await run(star(8), model, 1, { time: backwardEuler({ dt: 0.25 }) });
    expect(sim.field("rho").error("e1 ? 1 + 2*x : 1 - x", "max")).toBeLessThan(1e-12);
  });

  it.each([0.5, 1e-3, 1e-6])("damps a mode on a line to second order at eps = %d", async (eps) => {
    const root = 1 - (4 * (Math.PI * eps) ** 2) / 3;
    // An overdamped mode starts on its slow branch; one that oscillates starts from rest.
    const [rate, turn] = [
      (2 * Math.PI ** 2) / 3 / (1 + Math.sqrt(Math.abs(root))),
      Math.sqrt(Math.abs(root)) / (2 * eps ** 2),
    ];
    const size =
      root > 0
        ? Math.exp(-0.3 * rate)
        : Math.exp(-0.15 / eps ** 2) * (Math.cos(0.3 * turn) + Math.sin(0.3 * turn) / (2 * eps ** 2 * turn));
    const model = cattaneo("cos(pi*x)").with({
      parameters: { eps },
      initial: { q: root > 0 ? `${rate}*eps*sin(pi*x)/pi` : 0 },
    });
    const errorAt = async (n) =>
      (await run(line(n), model, 0.3, { space: waves, time: bdf({ tolerance: 1e-8 }) }))
        .field("rho")
        .error(`${size}*cos(pi*x)`, "L1");
    expect(await orderOf(errorAt, 20)).toBeGreaterThan(1.8);
  });

  it("takes a resting speed and slow growth to the limit", async () => {
    const model = {
      equations: [-1, 0, 1].map(
        (v, k) => `f${k}_t + ${v}*f${k}_x/eps = (rho/3 - f${k})/eps^2 + f${k}*(1 - rho)`,
      ),
      parameters: { eps: 1e-6 },
      definitions: { rho: "f0 + f1 + f2" },
      initial: { f0: "e1/3", f1: "f0", f2: "f0" },
      mirror: { f0: "f2" },
    };
    const limit = { equations: "rho_t = 2*rho_xx/3 + rho*(1 - rho)", initial: { rho: "e1" } };
    const [found, wanted] = await Promise.all(
      [model, limit].map((each) => run(star(10), each, 0.2, { time: backwardEuler({ dt: 0.02 }) })),
    );
    expect(found.field("rho").error(wanted.field("rho"), "max")).toBeLessThan(1e-5);
  });

  it("relaxes to a shock of Burgers' equation", async () => {
    const model = {
      equations: ["u_t + v_x = 0", "v_t + 2.25*u_x = (u^2/2 - v)/1e-6"],
      initial: { u: "x < 0.25", v: "u^2/2" },
      boundary: { left: "u = 1", right: "v = 0" },
    };
    const u = (
      await run(line(100), model, 0.5, { space: waves, time: imex({ dt: 2e-3, implicit: "reaction" }) })
    ).field("u");
    expect(u.crossings(0.5)[0]).toBeCloseTo(0.5, 2);
    expectNear([u.min(), u.max()], [0, 1], 0.02);
  });
});

describe("a network's refusals", () => {
  const sound = ["u_t + q_x = 0", "q_t + u_x = 0"];
  it.each([
    [{ equations: sound }, /mirror: \{ q: "-q" \}/],
    [{ equations: sound, mirror: { p: "-p" } }, /no unknown/],
    [{ equations: sound, mirror: { q: "-q" }, boundary: { a: ["u = 0", "q = 0"] } }, /only one/],
    [{ equations: sound, mirror: { q: "-q" }, boundary: { o: "q = 0" } }, /no one sign/],
    [{ equations: ["u_t + (1 + x)*q_x = 0", "q_t + u_x = 0"] }, /no rule at a node/],
    [{ equations: ["u_t + q_x = 0", "q_t + u_x = q_xx"] }, /no rule at a node/],
    [{ equations: ["u_t + q_x = 0", "q_t + dx(u + w) = 0", "w_t + q_x = 0"] }, /at most two/],
    [{ equations: ["u_t = u_xx", "q_t = u"], boundary: { a: "q = 1" } }, /Nothing carries q/],
    [{ equations: sound, fields: { q: "vector" } }, /one component/],
    [{ equations: ["r_t + r_x = l - r", "l_t - l_x = r - l"] }, /mirror: \{ r: "l" \}/],
    [{ equations: "u_t = -u_xxxx" }, /up to the second/],
    [{ equations: "u_t = u_xx + dirac(x - 0.5)" }, /Put a node there/],
    [{ equations: "u_t = others(u)" }, /only in a condition/],
    [{ equations: "u_t = u_xx", boundary: { a: "u = others(u)" } }, /free end/],
    [{ equations: "u_t = u_xx", boundary: { left: "u = 0" } }, /no boundary "left"/],
  ])("%j", (model, message) => expect(() => simulate(star(4), pde(model))).toThrow(message));

  it("names the schemes and places that it takes", async () => {
    const heat = pde({ equations: "u_t = u_xx", initial: { u: 1 } });
    expect(() => simulate(star(4), heat, { space: finiteElement() })).toThrow(/only finiteVolume/);
    expect(() => simulate(grid({ x: [0, 1], y: [0, 1] }), heat, { space: waves })).toThrow(
      /one straight axis/,
    );
    await expect(run(star(4), heat, 1, { time: adi({ dt: 1 }) })).rejects.toThrow(/grid/);
    const u = simulate(star(4), heat).field("u");
    expect(() => u.at(0.5)).toThrow(/name the place/);
    expect(() => u.at("e1", 2)).toThrow(/outside/);
    expect(() => simulate(tangle(), heat.with({ initial: { u } }))).toThrow(/edges are not those/);
  });
});

it("draws a network, its fields and a film of them", async () => {
  const sim = simulate(tangle(), pde({ equations: "u_t = u_xx", initial: { u: "2 + 3*e4" } }));
  const map = JSON.stringify(await plot(sim.field("u")).toVegaLite());
  expect(map).toContain('"domain":[2,5]');
  expect(JSON.stringify(await plot(tangle()).toVegaLite())).toContain('"text":"e4"');
  expect(String(plot(sim.field("u"), { kind: "line" }))).toBe("plot of u at t = 0");
  expect(String(animate(await sim.run({ until: 0.01, every: 0.005 })))).toBe("animation of u in 3 frames");
});
