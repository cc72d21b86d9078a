import {
  backwardEuler,
  convergence,
  crankNicolson,
  finiteDifference,
  forwardEuler,
  grid,
  pde,
  plot,
  rk4,
} from "pdebook";
import { expect, it } from "vitest";

const line = grid({ x: [0, 1] });
const ring = grid({ x: [0, 2 * Math.PI] }, { cells: 16, periodic: true });
const heat = pde({ equations: "u_t = u_xx", initial: { u: "sin(x)" } });
const decay = pde({ equations: "u_t = -u", initial: { u: 1 } });
const u = "2 + sin(2*x + t + 0.3)";
const expectOrder = (study, order) => {
  for (const name of study.columns.filter((column) => column.endsWith("order")))
    expect(Math.abs(study.column(name).at(-1) - order), `${name}\n${study}`).toBeLessThan(0.2);
};

it("gives the errors of a scheme whose solution is known, in each norm and at the worst time", async () => {
  const options = {
    dt: [0.5, 0.25],
    time: (dt) => backwardEuler({ dt }),
    until: 4,
    exact: { u: "exp(-t)" },
    norm: ["L2", "L1", "max"],
  };
  const error = (dt, t) => (1 + dt) ** (-t / dt) - Math.exp(-t);
  const wide = grid({ x: [0, 4] }, { cells: 4 });
  const last = await convergence(wide, decay, options);
  for (const [norm, factor] of Object.entries({ L2: 2, L1: 4, max: 1 }))
    expect(last.errors("u", norm)[1]).toBeCloseTo(factor * error(0.25, 4), 12);
  expect(last.orders()[0]).toBeCloseTo(Math.log2(error(0.5, 4) / error(0.25, 4)), 9);
  expect((await convergence(wide, decay, { ...options, every: 1 })).errors("u", "max")[0]).toBeCloseTo(
    error(0.5, 1),
    12,
  );
});

it("refines space, time or both, against a finer run", async () => {
  expectOrder(await convergence(ring, heat, { cells: [12, 18], until: 0.5 }), 2);
  expectOrder(
    await convergence(ring, heat, { dt: [0.1, 0.05], time: (dt) => crankNicolson({ dt }), until: 0.5 }),
    2,
  );
  const both = await convergence(ring, heat, {
    cells: [16, 32],
    dt: (h) => (h * h) / 4,
    time: (dt) => forwardEuler({ dt }),
    until: 0.5,
  });
  expectOrder(both, 2);
  expect(both.columns).toEqual(["cells", "h", "dt", "u L2", "u L2 order"]);
  expect(JSON.stringify(await plot(both).toVegaLite())).toMatch(/"log".*slope 2|slope 2.*"log"/);
});

it.each([
  ["the default wall", { equations: "u_t = dx(u*u_x - x*u) - u^2" }],
  ["a value and a slope", { equations: "u_t = u_xx", boundary: { all: "u = 0", left: "dn(u) = 1" } }],
  [
    "Robin and nonlinear walls",
    { equations: "u_t = u_xx", boundary: { left: "dn(u) + 3*u = t < 9 ? 1 : 0", right: "dn(u) = -u^4" } },
  ],
  ["a flux", { equations: "(1 + x)*u_t = 2*u_xx - dx(u)", boundary: { all: "flux(u) = u" } }],
  ["u_tt", { equations: "u_tt = u_xx", boundary: { left: "u = 0" } }],
  ["the fourth order", { equations: "u_t = -0.01*u_xxxx", boundary: { left: "dn(u) = 0" } }],
  ["a constraint", { equations: ["u_t = u_xx - dx(u*c_x)", "0 = c_xx - c + u"] }, { u, c: "exp(x - t)" }],
  [
    "a uniform unknown",
    { equations: ["u_t = u_xx + m", "m_t = -at(u, 1)"], fields: { m: "uniform" } },
    { u, m: "cos(t)" },
  ],
  [
    "a complex field",
    { equations: "u_t = (1 + i)*u_xx", fields: { u: "complex" } },
    { u: "exp(i*(2*x + t))" },
  ],
])("manufactures a solution with %s", async (_, options, manufactured = { u }) => {
  const time = crankNicolson({ dt: 1e-3 });
  expectOrder(await convergence(line, pde(options), { cells: [16, 32], until: 0.1, time, manufactured }), 2);
});

it("manufactures the inflow of a carried field, and leaves its outflow free", async () => {
  const options = {
    cells: [32, 64],
    until: 0.5,
    time: rk4({ dt: 2e-3 }),
    space: finiteDifference(),
    manufactured: { u },
  };
  expectOrder(await convergence(line, pde({ equations: "u_t + u_x = 0" }), options), 2);
});

it("solves steady problems, on rectangles, on a disk and to the fourth order", async () => {
  const model = pde({ equations: "-laplace(u) + u^3 = 0", boundary: { right: "u = 0" } });
  const plate = grid({ x: [0, 2], y: [0, 1] }, { cells: [2, 1] });
  expectOrder(await convergence(plate, model, { cells: [16, 32], manufactured: { u: "cos(x + 2*y)" } }), 2);
  const disk = grid({ r: [0, 1] }, { symmetry: "polar" });
  expectOrder(await convergence(disk, model, { cells: [16, 32], manufactured: { u: "cos(2*r)" } }), 2);
  const space = finiteDifference({ order: 4 });
  expectOrder(
    await convergence(line, model, { cells: [64, 128], space, manufactured: { u: "cos(3*x + 1)" } }),
    4,
  );
});

it.each([
  [{ until: 1 }, /something to refine/],
  [{ cells: [8, 16] }, /needs until/],
  [{ cells: [16, 8], until: 1 }, /rising/],
  [{ dt: [0.1, 0.05], until: 1 }, /\(dt\) => rk4/],
  [{ cells: [8, 16], dt: [0.3, 0.2, 0.1], until: 1 }, /equally long/],
  [{ cells: [8, 16], until: 1, exact: { w: 0 } }, /must be "u"/],
  [{ cells: [8, 16], until: 1, exact: { u: 0 }, finer: 2 }, /only one/],
  [{ cells: [8, 16], until: 1, manufactured: { u: "u + x" } }, /Only coordinates/],
  [{ cells: [8, 16], until: "steady", manufactured: { u } }, /cannot depend on t/],
])("refuses %j", (options, message) => expect(convergence(ring, heat, options)).rejects.toThrow(message));
