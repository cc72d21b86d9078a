import {
  backwardEuler,
  bdf,
  convergence,
  crankNicolson,
  exponential,
  finiteDifference,
  finiteElement,
  finiteVolume,
  forwardEuler,
  grid,
  imex,
  pde,
  rk2,
  rk4,
  simulate,
  solve,
  spectral,
  splitting,
} from "pdebook";
import { describe, expect, test } from "vitest";
import { expectOrder, gap } from "../../support/numerics.js";

const TURN = [0, 2 * Math.PI];
const SCHEMES = [
  ["finiteVolume", finiteVolume(), 2],
  ["finiteDifference 2", finiteDifference(), 2],
  ["finiteDifference 4", finiteDifference({ order: 4 }), 4],
];
const holding = (mesh, u, options = {}, parameters = {}) =>
  simulate(mesh, pde({ equations: "u_t = 0", initial: { u }, parameters }), options);

describe.each(SCHEMES)("%s", (_, space, order) => {
  test.each([
    ["integral(u, a)", "exp(b)*(exp(2) - 1)"],
    ["mean(u, b)", "exp(a)*(exp(1) - 1)"],
    ["d(integral(u, a), b)", "exp(b)*(exp(2) - 1)"],
    ["integral(u, a, 0, a)", "exp(b)*(exp(a) - 1)"],
    ["integral(u, b, b, k)", "exp(a)*(exp(k) - exp(b))"],
    ["integral(u_a, a, k, 5)", "exp(b)*(exp(2) - exp(k))"],
  ])("%s has its order", async (text, exact) => {
    const errorAt = (cells) =>
      holding(grid({ a: [0, 2], b: [0, 1] }, { cells }), "exp(a + b)", { space }, { k: 0.75 })
        .field(text)
        .error(exact, "max");
    await expectOrder(order, errorAt, 64);
  });

  test("a convolution between walls sees zero beyond them", async () => {
    const errorAt = (cells) =>
      holding(grid({ x: [0, 1] }, { cells }), "exp(x)", { space })
        .field("convolve(exp(2*x), u)")
        .error("exp(2*x)*(1 - exp(-1))", "max");
    await expectOrder(order, errorAt, 13);
  });

  test("a population with births from every age grows at Lotka's rate", async () => {
    const model = pde({
      equations: "n_t + d(n, age) = -0.5*n",
      boundary: { left: "n = b*integral(n, age, 0.5, 2)" },
      parameters: { b: 1 / (Math.exp(-0.5) - Math.exp(-2)) },
    });
    const errorAt = async (cells) => {
      const mesh = grid({ age: [0, 2] }, { cells });
      const sim = simulate(mesh, model.with({ initial: { n: "exp(-age)" } }), { space, tolerance: 1e-9 });
      await sim.run({ until: 1 });
      return sim.field("n").error("exp(0.5*t - age)", "L1");
    };
    await expectOrder(order, errorAt, 20);
  });
});

describe("values", () => {
  test("Gaussians convolve to a Gaussian, and follow a parameter", () => {
    const sim = holding(
      grid({ x: [-8, 8], y: [-9, 9] }, { cells: [62, 70], periodic: ["x"] }),
      "exp(-x^2 - y^2)",
      {},
      { s: 1 },
    );
    const miss = () =>
      sim.field("convolve(exp(-(x^2 + y^2)/s), u)").error("pi*s/(1 + s)*exp(-(x^2 + y^2)/(1 + s))", "max");
    expect(miss()).toBeLessThan(1e-12);
    sim.set({ s: 0.6 });
    expect(miss()).toBeLessThan(1e-12);
    expect(
      sim.field("convolve(exp(-(y - 1)^2), u)").error("sqrt(pi/2)*exp(-x^2 - (y - 1)^2/2)", "max"),
    ).toBeLessThan(1e-12);
  });

  test("each axis of three can be summed, and sums nest", () => {
    const mesh = grid({ x: [0, 1], y: [0, 2], phi: TURN }, { cells: [5, 6, 7], periodic: ["phi"] });
    const sim = holding(mesh, "x + 2*y + x*y*cos(phi)");
    const exact = {
      "integral(u, x)": "0.5 + 2*y + y*cos(phi)/2",
      "mean(u, y)": "x + 2 + x*cos(phi)",
      "integral(u*cos(phi), phi)": "pi*x*y",
      "mean(mean(u, x), y)": "2.5 + cos(phi)/2",
      "convolve(sin(phi), mean(u, y))": "pi*x*sin(phi)",
      "integral(u*cos(phi), phi)/mean(u, phi)": "pi*x*y/(x + 2*y)",
      "integral(u, phi, phi - 3*pi, phi + pi)": "4*pi*(x + 2*y)",
    };
    for (const [text, value] of Object.entries(exact))
      expect(sim.field(text).error(value, "max"), text).toBeLessThan(1e-12);
    expect(sim.value("integral(integral(integral(u, y), phi), x)")).toBeCloseTo(10 * Math.PI, 12);
  });

  test("a complex field is convolved part by part", () => {
    const model = pde({ equations: "z_t = z", fields: { z: "complex" }, initial: { z: "exp(i*x)" } });
    const sim = simulate(grid({ x: TURN }, { cells: 12, periodic: true }), model);
    expect(sim.field("abs(convolve(sin(x), z) + i*pi*z)").max()).toBeLessThan(1e-13);
  });

  test.each([spectral(), finiteElement()])("other schemes refuse with a caret", (space) => {
    const model = pde({ equations: "u_t = laplace(u) + mean(u, y)", initial: { u: 1 } });
    const square = grid({ x: [0, 1], y: [0, 1] }, { cells: 4 });
    expect(() => simulate(square, model, { space })).toThrow(
      /finiteVolume\(\) and finiteDifference\(\) can[^]*\n {23}\^{10}$/,
    );
    expect(() => holding(square, 1, { space }).field("convolve(x, u)")).toThrow(
      /cannot integrate along one axis or convolve/,
    );
  });

  test("a kernel must be finite", () => {
    expect(() => holding(grid({ x: [0, 1] }), 1).field("convolve(log(abs(x)), u)")).toThrow(
      /-Infinity at the offset x = 0/,
    );
  });
});

describe("implicit schemes", () => {
  const ring = grid({ x: TURN }, { cells: 16, periodic: true });
  // The nonlocal term is as stiff as can be, so a Jacobian without it would fail.
  const stiff = pde({ equations: "u_t = -1e4*convolve(cos(x), u)/pi - u", initial: { u: "1 + cos(x)" } });

  test("take exact steps on a stiff convolution", async () => {
    const stepped = async (time) => {
      const sim = simulate(ring, stiff, { time });
      await sim.run({ until: 1 });
      return sim;
    };
    expect(
      (await stepped(backwardEuler({ dt: 0.5 }))).field("u").error("1/1.5^2 + cos(x)/5001.5^2", "max"),
    ).toBeLessThan(1e-10);
    expect(
      (await stepped(exponential({ dt: 0.5, linear: "all" }))).field("u").error("exp(-1)", "max"),
    ).toBeLessThan(1e-8);
    for (const time of [bdf(), undefined]) {
      const sim = await stepped(time);
      expect(sim.field("u").error("exp(-1)", "max")).toBeLessThan(1e-4);
    }
  });

  test.each([
    [
      "-u_xx + 30*convolve(exp(-x^2), u^2) = 0",
      { left: "u = 1", right: "dn(u) = integral(u, x, 0.25, 0.5)" },
    ],
    ["-u_xx + convolve(exp(-x^2), u) = 0", {}],
  ])("solve %s", async (equations, boundary) => {
    // Forcing by the scheme's own integrals would hide their error, which the tests above measure; this is the solver's.
    const study = await convergence(grid({ x: [0, 1] }), pde({ equations, boundary }), {
      cells: [16, 32],
      manufactured: { u: "1 + sin(x)" },
    });
    expect(study.errors()[1]).toBeLessThan(1e-3);
    expect(study.orders()[0]).toBeGreaterThan(1.9);
  });

  test("solve a Volterra equation", async () => {
    const model = pde({ equations: "u = 1 + 3*integral(u, x, 0, x)" });
    const errorAt = async (cells) =>
      (await solve(grid({ x: [0, 1] }, { cells }), model)).field("u").error("exp(3*x)");
    await expectOrder(2, errorAt, 20);
  });

  test("keep a floating field at mean zero", async () => {
    const model = pde({ equations: "-u_xx + convolve(sin(x), u_x)/pi = cos(x)" });
    const solution = await solve(ring, model, { space: finiteDifference({ order: 6 }) });
    expect(solution.field("u").error("cos(x)/2", "max")).toBeLessThan(1e-4);
  });
});

describe("drift down a potential", () => {
  const swarm = pde({
    equations: "f_t = div(f*grad(xi))",
    definitions: { xi: "0.3*log(f) + x^4/4 + convolve(-exp(-x^2), f)" },
    initial: { f: "exp(-(x - 1)^2)" },
  });

  test.each([
    ["the default", finiteVolume(), undefined],
    ["backward Euler", finiteVolume(), backwardEuler({ dt: 0.5 })],
    ["nodes", finiteDifference({ drift: "upwind" }), bdf()],
  ])("keeps mass and sign, and ends with a level potential: %s", async (_, space, time) => {
    const sim = simulate(grid({ x: [-2, 2] }, { cells: 24 }), swarm, { space, time });
    const { monitors } = await sim.run({ until: 120, monitor: { mass: "integral(f)", least: "min(f)" } });
    const masses = monitors.column("mass");
    expect(Math.max(...masses) - Math.min(...masses)).toBeLessThan(1e-9);
    expect(Math.min(...monitors.column("least"))).toBeGreaterThan(0);
    expect(sim.value("max(xi) - min(xi)")).toBeLessThan(1e-6);
  });

  test("leaves Boltzmann's density at rest, however coarse the grid", async () => {
    const model = pde({ equations: "f_t = dx(f*dx(3*cos(x) + log(f)))", initial: { f: "exp(-3*cos(x))" } });
    const sim = simulate(grid({ x: TURN }, { cells: 9, periodic: true }), model, {
      time: forwardEuler({ dt: 0.01 }),
    });
    await sim.step(100);
    expect(sim.field("f").error("exp(-3*cos(x))", "max")).toBeLessThan(1e-13);
  });

  test.each([rk4({ dt: 2e-3 }), imex({ dt: 2e-3 })])(
    "is of second order, and a tilt drives it round a ring",
    async (time) => {
      const model = pde({ equations: "f_t = dx(f*dx(x + 0.5*log(f)))", initial: { f: "2 + cos(x)" } });
      const errorAt = async (cells) => {
        const sim = simulate(grid({ x: TURN }, { cells, periodic: true }), model, { time });
        await sim.run({ until: 0.5 });
        return sim.field("f").error("2 + exp(-t/2)*cos(x + t)");
      };
      await expectOrder(2, errorAt, 16);
    },
  );
});

describe("splitting by axis", () => {
  const flock = pde({
    equations: "f_t + dx(cos(phi)*f) + dy(sin(phi)*f) = d(f*d(0.1*log(f) - cos(phi)*C/M, phi), phi)",
    definitions: {
      "near(g)": "convolve(x^2 + y^2 < 0.1, integral(g, phi))",
      C: "near(f*cos(phi))",
      M: "near(f)",
    },
    initial: { f: "2 + cos(2*pi*x + phi)*sin(2*pi*y) + cos(phi)" },
  });
  const mesh = grid({ x: [0, 1], y: [0, 1], phi: TURN }, { cells: [7, 6, 10], periodic: true });
  const strang = (dt) => splitting([{ axes: ["x", "y"], time: rk2({ dt }) }, { time: rk2({ dt }) }], { dt });
  const run = async (time, threads = 1) => {
    const sim = simulate(mesh, flock, { time, threads });
    await sim.run({ until: 0.2 });
    return sim.field("f").values;
  };

  test("is of second order, with the same bits on any team", async () => {
    const [reference, coarse, fine] = [
      await run(rk4({ dt: 2e-3 })),
      await run(strang(0.02)),
      await run(strang(0.01)),
    ];
    expect(Math.log2(gap(coarse, reference) / gap(fine, reference))).toBeGreaterThan(1.9);
    expect(await run(strang(0.02), 3)).toEqual(coarse);
    expect(gap(await run(crankNicolson({ dt: 0.01 })), reference)).toBeLessThan(1e-3);
  });

  test("takes each axis in its turn", async () => {
    // At a Courant number of one, an upwind step is an exact shift, but only along one axis at a time.
    const time = forwardEuler({ dt: 0.25 });
    const model = pde({ equations: "u_t + u_x + u_y = 0", initial: { u: "x < 0.25 and y < 0.25" } });
    const options = {
      space: finiteVolume({ drift: "upwind" }),
      time: splitting(
        [
          { axes: "y", time },
          { axes: "x", time },
        ],
        { dt: 0.25, method: "lie" },
      ),
    };
    const square = grid({ x: [0, 1], y: [0, 1] }, { cells: 4, periodic: true });
    const sim = simulate(square, model, options);
    await sim.step();
    expect(sim.field("u").error("0.25 < x < 0.5 and 0.25 < y < 0.5", "max")).toBe(0);
    await expect(simulate(square, model, { time: splitting([{ axes: "z" }, {}]) }).step()).rejects.toThrow(
      /part's axis must be/,
    );
  });
});
