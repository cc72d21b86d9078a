import { bdf, crankNicolson, finiteDifference, finiteVolume, grid, imex, pde, rk4, simulate } from "pdebook";
import { describe, expect, test } from "vitest";
import { expectOrder, gap, heat } from "../../support/numerics.js";

const FORMS = [
  [
    "a wave",
    { equations: "u_tt = u_xx", initial: { u: "sin(pi*x)", u_t: 0 }, boundary: { all: "u = 0" } },
    "u",
    "cos(pi*t)*sin(pi*x)",
  ],
  [
    "a constraint",
    { equations: ["dt(u) = -c", "0 = c_xx - c + (1 + pi^2)*u"], initial: { u: "cos(pi*x)" } },
    "c",
    "exp(-t)*cos(pi*x)",
  ],
  [
    "a time derivative under a space derivative",
    { equations: "u_t - u_xxt = u_xx", initial: { u: "sin(pi*x)" }, boundary: { all: "u = 0" } },
    "u",
    "exp(-pi^2*t/(1 + pi^2))*sin(pi*x)",
  ],
  [
    "fourth order",
    { equations: "u_t = -0.01*u_xxxx", initial: { u: "cos(pi*x)" } },
    "u",
    "exp(-0.01*pi^4*t)*cos(pi*x)",
  ],
  [
    "fourth order as a pair",
    { equations: ["u_t = 0.01*w_xx", "w = -u_xx"], initial: { u: "cos(pi*x)" } },
    "u",
    "exp(-0.01*pi^4*t)*cos(pi*x)",
  ],
  [
    "a complex field",
    {
      equations: "i*dt(psi) = -0.1*psi_xx",
      fields: { psi: "complex" },
      initial: { psi: "i*sin(pi*x)" },
      boundary: { all: "psi = 0" },
    },
    "re(psi)",
    "sin(0.1*pi^2*t)*sin(pi*x)",
  ],
  [
    "a tank behind a wall",
    {
      equations: ["u_t = u_xx", "m_t = at(u_x, 1)/tan(1)"],
      fields: { m: "uniform" },
      initial: { u: "cos(x)", m: "cos(1)" },
      boundary: { right: "u = m" },
    },
    "u",
    "exp(-t)*cos(x)",
  ],
];

describe.each([
  ["finiteVolume", finiteVolume()],
  ["finiteDifference", finiteDifference()],
])("%s", (_, space) => {
  test.each(FORMS)(
    "converges for %s, by the default scheme and implicitly",
    async (_, text, field, exact) => {
      for (const options of [{ tolerance: 1e-8 }, { time: crankNicolson({ dt: 1e-3 }) }]) {
        const errorAt = async (cells) => {
          const sim = simulate(grid({ x: [0, 1] }, { cells }), pde(text), { space, ...options });
          await sim.run({ until: 0.3 });
          return sim.field(field).error(exact, "max");
        };
        await expectOrder(2, errorAt, 16);
      }
    },
  );
});

test("time schemes agree on parabolic-elliptic chemotaxis, and conserve its mass", async () => {
  const model = pde({
    equations: ["dt(n) = laplace(n) - div(n*grad(c))", "0 = laplace(c) - c + n"],
    initial: { n: "1 + 20*exp(-10*(x^2 + y^2))" },
  });
  const results = [];
  for (const time of [rk4({ dt: 2e-4 }), undefined, imex({ dt: 1e-4 }), bdf({ tolerance: 1e-8 })]) {
    const sim = simulate(grid({ x: [0, 1], y: [0, 1] }, { cells: 12 }), model, { time });
    const mass = sim.value("integral(n)");
    expect(sim.value("integral(c)")).toBeCloseTo(mass, 10);
    await sim.run({ until: 0.02 });
    expect(sim.value("integral(n)")).toBeCloseTo(mass, 10);
    results.push(sim.field("n").values);
  }
  for (const values of results) expect(gap(values, results[0])).toBeLessThan(2e-4);
});

test("set() solves the constraints anew, or changes nothing", () => {
  const sim = heat({ equations: ["dt(u) = c", "c_xx = u - k"], parameters: { k: 0 } });
  sim.set({ u: "2*u" });
  expect(sim.field("c").at(0)).toBeCloseTo(-2 / Math.PI ** 2, 2);
  const before = sim.field("u + c").values;
  expect(() => sim.set({ k: 1, u: 0 })).toThrow(/allow no solution/);
  expect([sim.value("k"), sim.field("u + c").values]).toEqual([0, before]);
});

test("a sphere conserves what diffuses in it", async () => {
  const sim = heat({ initial: { u: "r^2" } }, {}, grid({ r: [0, 1] }, { cells: 50, symmetry: "spherical" }));
  const mass = sim.value("integral(u)");
  expect(mass).toBeCloseTo((4 * Math.PI) / 5, 2);
  await sim.run({ until: 2 });
  expect(sim.field("u").error(`${mass}*3/(4*pi)`, "max")).toBeLessThan(1e-6);
});

test("a second-order equation needs its initial rate", () => {
  expect(() => heat({ equations: "u_tt = u_xx" })).toThrow(/u_t has no initial value/);
});
