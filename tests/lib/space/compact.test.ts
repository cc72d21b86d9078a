import { backwardEuler, compactDifference, crankNicolson, grid, pde, rk4, simulate, solve } from "pdebook";
import { describe, expect, it } from "vitest";
import { expectOrder, gap } from "../../support/numerics";

const [central, upwind] = [compactDifference(), compactDifference({ drift: "upwind" })];
const line = (cells, options = {}) => grid({ x: [0, 1] }, { cells, ...options });
const square = (cells) => grid({ x: [0, 1], y: [0, 1] }, { cells });
const steadyError =
  (mesh, text, space = central) =>
  async (cells) =>
    (await solve(mesh(cells), pde(text), { space })).field("u").error("exact", "max");

describe("the formulas", () => {
  it("give a wave Chu and Fan's modified wave numbers, on a ring and far from walls", () => {
    const angle = (2 * Math.PI) / 3;
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    const below = 24 + 20 * cos + Math.cos(2 * angle);
    const [first, second] = [
      (9 * sin * (4 + cos)) / below,
      (81 - 48 * cos - 33 * Math.cos(2 * angle)) / (2 * below),
    ];
    for (const periodic of [true, false]) {
      const mesh = grid({ x: [0, 5], y: [0, 120] }, { cells: [5, 120], periodic });
      const model = pde({ equations: "u_t = 0", initial: { u: "sin(2*pi*y/3 + x)" } });
      const sim = simulate(mesh, model, { space: central });
      expect(sim.field("u_y").at(1, 60)).toBeCloseTo(first * Math.cos(1), 11);
      expect(sim.field("u_yy").at(1, 60)).toBeCloseTo(-second * Math.sin(1), 11);
    }
  });

  it.each([1, -1])("damp a wave that moves at %d by the upwind formula's error term", async (speed) => {
    const model = pde({ equations: `u_t + ${speed}*u_x = 0`, initial: { u: "sin(2*pi*x)" } });
    const sim = simulate(line(40, { periodic: true }), model, { space: upwind, time: rk4({ dt: 5e-4 }) });
    await sim.run({ until: 1 });
    const decay = -Math.log(2 * sim.value("integral(u^2)")) / 2;
    // The formula misses by 0.0007009 h^5 times the sixth derivative, and its slopes weigh 15/8 in all.
    expect(decay / ((0.0007009 / (15 / 8)) * 40 ** -5 * (2 * Math.PI) ** 6)).toBeCloseTo(1, 1);
  });
});

describe("steady problems and constraints", () => {
  const exact = "exp(x)*sin(2*y + 1)";

  it("have sixth order in 2D with drift, a nonlinear term and three kinds of wall", async () => {
    const model = {
      equations: "laplace(u) - 2*u_x - u^3 = -3*exact - 2*exact_x - exact^3",
      definitions: { exact },
      boundary: { all: "u = exact", top: "dn(u) = dn(exact)", left: "dn(u) + u^3 = dn(exact) + exact^3" },
    };
    await expectOrder(6, steadyError(square, model), 16);
  });

  it("find a pure Neumann problem's solution of mean zero", async () => {
    const model = { equations: "laplace(u) = -2*pi^2*exact", definitions: { exact: "cos(pi*x)*cos(pi*y)" } };
    await expectOrder(6, steadyError(square, model), 16);
  });

  it("have sixth order in a ball", async () => {
    const ball = (cells) => grid({ r: [0, 1] }, { cells, symmetry: "spherical" });
    const model = {
      equations: "laplace(u) = (4*r^2 - 6)*exact",
      definitions: { exact: "exp(-r^2)" },
      boundary: { right: "u = exact" },
    };
    await expectOrder(6, steadyError(ball, model), 24);
  });

  it.each(["left", "right"])("integrate a first-order equation from the %s", async (wall) => {
    const model = {
      equations: "u_x = u",
      definitions: { exact: "exp(x)" },
      boundary: { [wall]: "u = exact" },
    };
    await expectOrder(4, steadyError(line, model, upwind), 80);
  });

  it("take a value and a slope on a stream function, and nothing on the vorticity", async () => {
    const text = {
      equations: ["w_t + dot(curl(u), grad(w)) = laplace(w)", "laplace(u) = -w"],
      definitions: { exact: "exp(-13*t)*sin(2*x + 1)*cos(3*y)" },
      initial: { w: "13*exact" },
      boundary: { all: ["u = exact", "dn(u) = dn(exact)"] },
    };
    const errorAt = async (cells) => {
      const sim = simulate(square(cells), pde(text), { space: central, time: rk4({ dt: 0.1 / cells ** 2 }) });
      await sim.run({ until: 0.01 });
      return sim.field("u").error("exact");
    };
    await expectOrder(5, errorAt, 10);
  });
});

describe.each([
  ["central", central],
  ["upwind", upwind],
])("%s closures let no noise grow", (_, space) => {
  it.each(["u = 0", "dn(u) = 0"])("at any Péclet number, with %s where the flow leaves", async (right) => {
    const model = pde({
      equations: "u_t + u_x = D*u_xx",
      parameters: { D: 1 },
      boundary: { left: "u = 0", right },
      initial: { u: 0 },
    });
    const sim = simulate(line(24), model, { space, time: crankNicolson({ dt: 0.05 }) });
    for (const peclet of [3.9, 12, 100, 1e4]) {
      sim.set({ D: 1 / 24 / peclet, u: "random() - 0.5" });
      await sim.run({ until: sim.t + 60 });
      expect(sim.field("abs(u)").max(), `at ${peclet}`).toBeLessThan(2);
    }
  });
});

it.each(["u = 0", "dn(u) + 20*u = 0"])("lets no noise grow on a string with %s", async (all) => {
  const model = pde({
    equations: "u_tt = u_xx",
    initial: { u: "random() - 0.5", u_t: 0 },
    boundary: { all },
  });
  const sim = simulate(line(20), model, { space: central, time: crankNicolson({ dt: 0.02 }) });
  await sim.run({ until: 20 });
  expect(sim.field("abs(u)").max()).toBeLessThan(3);
});

it("takes the same implicit step by transforms and by iteration", async () => {
  const [direct, iterated] = ["1", "(x > -1)"].map((one) => {
    const model = pde({ equations: `u_t + u_x = 0.01*${one}*u_xx`, initial: { u: "random()" } });
    return simulate(line(150, { periodic: true }), model, {
      space: upwind,
      time: backwardEuler({ dt: 0.01 }),
    });
  });
  await Promise.all([direct.step(3), iterated.step(3)]);
  expect(gap(direct.field("u").values, iterated.field("u").values)).toBeLessThan(1e-10);
});

it.each([
  [4, { equations: "u_t = u_xx" }, /at least 5 cells along x/],
  [16, { equations: "u_t = -u_xxxx" }, /no walls for a fourth-order/],
  [16, { equations: "u_t = u_xxx" }, /first or second order/],
  [16, { equations: "u_t = div((x < 0.5 ? 1 : 2)*grad(u))" }, /compactDifference.*jumps/],
])("refuses what it cannot do: %#", (cells, text, message) => {
  expect(() => simulate(line(cells), pde({ ...text, initial: { u: 0 } }), { space: central })).toThrow(
    message,
  );
});
