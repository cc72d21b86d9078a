// Simulations on every kind of mesh and scheme, for checkpoints. Those with `isFixture` are stored in tests/fixtures too.
import * as lib from "pdebook";

const { grid, pde, rk4, imex, bdf, crankNicolson, finiteElement, finiteVolume, meshfree } = lib;
const line = (options) => grid({ x: [0, 1] }, { cells: 16, ...options });
const square = (cells = 8, options = {}) => grid({ x: [0, 1], y: [0, 1] }, { cells, ...options });
const plate = () => lib.difference(lib.rectangle([0, 1], [0, 1]), lib.disk([0.5, 0.5], 0.2));
const dt = 1e-3;

const reacting = (changes) =>
  pde({
    equations: [
      "dt(u) = div(D*grad(u)) + k*u*(1 - u) - u*v + 0.1*sin(9*t)",
      "dt(v) = 0.01*laplace(v) + f(u) - v",
    ],
    parameters: { k: 2, D: 0.02 },
    definitions: { "f(s)": "s/(1 + s)" },
    initial: { u: "0.5 + 0.3*cos(pi*x)", v: "0.2 + 0.1*x^2" },
    ...changes,
  });
const signalling = () =>
  pde({
    equations: ["dt(u) = 0.02*laplace(u) - 0.1*div(u*grad(c))", "0 = div((1 + u)*grad(c)) - c + u"],
    initial: { u: "1 + 0.1*random()" },
  });
const carried = () =>
  pde({
    equations: "dt(u) + dot(w, grad(u)) = 0.001*laplace(u)",
    definitions: { w: "curl(sin(pi*x)*sin(pi*y))" },
    initial: { u: "tanh(4*(x - 0.5))" },
  });
const channel = (boundary) =>
  pde({
    equations: ["dt(u) + dot(u, grad(u)) = -grad(p) + 0.02*laplace(u)", "div(u) = 0"],
    fields: { u: "vector" },
    initial: { u: 0 },
    boundary,
  });
const lid = () => channel({ top: "u = [10*t*x*(1 - x), 0]" });

const TIME_SCHEMES = {
  forwardEuler: lib.forwardEuler({ dt }),
  "Gerschgorin steps": lib.forwardEuler({ dt: "gerschgorin", maxDt: dt }),
  "own tableau": lib.rungeKutta({ a: [[], [0.5]], b: [0, 1] }, { dt }),
  adamsBashforthMoulton: lib.adamsBashforthMoulton({ dt, order: 4 }),
  rkc: lib.rkc({ dt }),
  backwardEuler: lib.backwardEuler({ dt }),
  crankNicolson: crankNicolson({ dt }),
  bdf: bdf({ dt }),
  imex: imex({ dt }),
  exponential: lib.exponential({ dt }),
  adi: lib.adi({ dt }),
  splitting: lib.splitting([{ terms: "reaction", time: rk4({ dt }) }, { time: crankNicolson({ dt }) }], {
    dt,
  }),
  "splitting of adaptive parts": lib.splitting([{ terms: "reaction" }, { time: bdf() }], { dt }),
};

const SPACE_SCHEMES = {
  finiteDifference: lib.finiteDifference({ order: 4 }),
  compactDifference: lib.compactDifference(),
  spectral: lib.spectral(),
  finiteElement: finiteElement({ degree: 2 }),
  discontinuousGalerkin: lib.discontinuousGalerkin(),
  meshfree: meshfree(),
  splineCollocation: lib.splineCollocation({ degree: 3 }),
};

const entry = (name, mesh, model, options, more) => ({ name, mesh, model, options, ...more });
const fixture = { isFixture: true };

export const SAVED_CASES = [
  ...Object.entries(TIME_SCHEMES).map(([name, time]) =>
    entry(
      name,
      square,
      reacting,
      { time },
      { isFixture: ["adamsBashforthMoulton", "bdf", "splitting"].includes(name) },
    ),
  ),
  ...Object.entries(SPACE_SCHEMES).map(([name, space]) =>
    entry(name, line, reacting, { space, time: crankNicolson({ dt }) }, fixture),
  ),
  entry("field parameter", () => square(8, { periodic: "y" }), () => reacting({ parameters: { k: 2, D: (x) => 0.02 + x / 99 }, initial: { u: (x, y) => x * y, v: 0 } }), { time: rk4({ dt }) }, fixture), // prettier-ignore
  entry("constraint", square, signalling, { time: rk4({ dt }), seed: 7 }, fixture),
  entry("iterative solver", () => square(64), signalling, { time: imex({ dt }) }),
  entry("iterative Newton", () => square(48), reacting, { time: bdf({ dt }) }),
  entry("sphere", () => line({ symmetry: "spherical" }), reacting, { time: rk4({ dt }) }),
  entry("mask", () => square(12, { mask: "hypot(x - 0.5, y - 0.5) - 0.3" }), () => reacting({ boundary: { wall: "flux(u) = u" } }), { time: rk4({ dt }) }, fixture), // prettier-ignore
  entry("single precision", () => square(12, { mask: (x, y) => x + y < 1.4, periodic: "x" }), reacting, { space: finiteVolume({ precision: "single" }), time: rk4({ dt }) }), // prettier-ignore
  entry("triangles", () => lib.triangulate(plate(), { size: 0.25 }), () => reacting({ boundary: { hole: "u = 0.5" } }), { time: imex({ dt }) }, fixture), // prettier-ignore
  entry("tetrahedra", () => lib.triangulate(lib.box([0, 1], [0, 1], [0, 1]), { size: 0.5 }), reacting, { time: bdf({ dt }) }), // prettier-ignore
  entry("bounds", square, reacting, { space: finiteElement({ bounds: { u: [0.2, 0.8], v: [0.2, 1] } }), time: lib.backwardEuler({ dt }) }), // prettier-ignore
  entry("cloud", () => lib.pointCloud(plate(), { spacing: 0.12 }), reacting, { time: rk4({ dt }) }, fixture),
  entry("moving points", () => square(12), carried, {
    space: meshfree({ move: "w" }),
    time: rk4({ dt: 0.01 }),
  }),
  entry("network", () => lib.network({ edges: [["a", "b"], ["b", "c"], ["b", "d"]] }, { cells: 6 }), reacting, { time: imex({ dt }) }, fixture), // prettier-ignore
  entry("characteristics", square, () => carried().with({ equations: "dt(u) + div(w*u) = 0.001*laplace(u)" }), { time: lib.characteristics({ dt: 0.01 }) }), // prettier-ignore
  entry("adapting mesh", () => lib.triangulate(square(4)), carried, { space: finiteElement(), time: lib.characteristics({ dt: 0.01, adapt: { tolerance: 0.05 } }) }, fixture), // prettier-ignore
  entry("open channel", square, () => channel({ left: "u = [10*t*y*(1 - y), 0]", right: "p = 0" }), { time: imex({ dt }) }, fixture), // prettier-ignore
  entry("explicit flow", square, lid, { time: rk4({ dt }) }),
  entry("flow on elements", () => square(4), lid, { space: finiteElement({ degree: 2 }), time: bdf({ dt }) }),
  entry("flow on points", square, lid, { space: meshfree(), time: imex({ dt }) }),
  entry("complex", () => line({ periodic: true }), () => pde({ equations: "dt(u) = 0.01*i*u_xx + i*abs(u)^2*u", fields: { u: "complex" }, initial: { u: "1 + cos(2*pi*x)/2" } }), { space: lib.spectral(), time: lib.exponential({ dt }) }), // prettier-ignore
  entry("multiplier", line, () => pde({ equations: ["dt(u) = 0.01*u_xx - u^3 + m", "mean(u) = 1"], fields: { m: "uniform" }, initial: { u: "1 + cos(pi*x)/2" } }), { time: rk4({ dt }) }), // prettier-ignore
  entry("own scheme", line, () => pde({ equations: "u_tt = u_xx", initial: { u: "sin(pi*x)", u_t: 0 }, boundary: { all: "u = 0" } }), { time: lib.differenceScheme("u[n+1, j] = 2*u[n, j] - u[n-1, j] + (dt/dx)^2*(u[n, j+1] - 2*u[n, j] + u[n, j-1])", { dt: 0.01 }) }, fixture), // prettier-ignore
];

/** A case, some steps on. */
export async function started({ mesh, model, options }) {
  const sim = lib.simulate(mesh(), model(), options);
  await sim.step(11);
  return sim;
}

/** All that a user can see of where a simulation stands. */
export function standing(sim) {
  const valuesOf = (name) => sim.field(name).components.map(({ values }) => values);
  return { t: sim.t, steps: sim.stats.steps, values: sim.fields.flatMap(valuesOf) };
}
