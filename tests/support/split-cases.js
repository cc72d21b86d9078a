// Simulations that are run in one process and over several ranks. The script of each rank imports this.
import * as lib from "pdebook";

const { grid, pde, rk4, forwardEuler, finiteDifference, finiteVolume } = lib;
const square = (cells, options) => grid({ x: [0, 1], y: [0, 2] }, { cells, ...options });
const cube = (options) => grid({ x: [0, 1], y: [0, 1], z: [0, 2] }, { cells: [7, 6, 19], ...options });
const dt = 1e-3;
const HOLES = "0.7 - sin(2*pi*x)*cos(3*pi*y)";

/** It has drift, a mixed derivative, noise, a varying coefficient and a mean. */
const mixed = (changes) =>
  pde({
    equations: [
      "dt(u) = div(D*grad(u)) - 0.05*div(u*grad(v)) + 0.003*u_xy + exp(-x*y - y^2)*sin(x + 2*y)*(1 - u)",
      "dt(v) = 0.01*laplace(v) + u - max(v) + 0.1*noise",
    ],
    definitions: { noise: "random()" },
    parameters: { D: (x, y) => 0.01 + 0.002 * Math.sin(2 * Math.PI * (x + y)) },
    initial: { u: "1 + 0.2*random()", v: "cos(2*pi*x)*sin(pi*y)" },
    ...changes,
  });
const walled = () =>
  mixed({ boundary: { bottom: "u = 1 + t*x", top: "dn(v) = -v^3", left: "dn(u) + u = y" } });
const plain = () => pde({ equations: "dt(u) = 1e-3*laplace(u) + u - u^3", initial: { u: "random()" } });
const porous = () => mixed({ boundary: { wall: "flux(u) = 0.1*u" } });

/** Each gives the arguments of `simulate`. */
export const SPLIT_CASES = {
  walls: () => [square([9, 17]), walled(), { time: rk4({ dt }) }],
  periodic: () => [square([9, 18], { periodic: true }), mixed(), { time: lib.sspRk3({ dt }), threads: 2 }],
  "error control": () => [square([9, 17], { periodic: "x" }), mixed(), {}],
  rkc: () => [cube({ periodic: "z" }), mixed(), { time: lib.rkc({ dt: 0.02 }) }],
  "nodes of order 4": () => [
    square([10, 35]),
    plain().with({ boundary: { bottom: "u = t*x", top: "dn(u) = -u^3" } }),
    { space: finiteDifference({ order: 4 }), time: rk4({ dt }) },
  ],
  "several steps in a sweep": () => [square([300, 110], { periodic: true }), plain(), { time: forwardEuler({ dt }), threads: 2 }], // prettier-ignore
  mask: () => [square([21, 23], { mask: HOLES }), porous(), { time: rk4({ dt }) }],
  "periodic mask": () => [cube({ mask: HOLES + "*cos(pi*z)", periodic: true }), porous(), { time: lib.adaptiveRk(), threads: 2 }], // prettier-ignore
  ...(process.env.PDEBOOK_FULL && {
    "sweeps between walls": () => [square([300, 110]), plain(), { time: forwardEuler({ dt }) }],
    "periodic nodes of order 6": () => [square([12, 49], { periodic: "y" }), mixed(), { space: finiteDifference({ order: 6 }), time: lib.adamsBashforthMoulton({ dt }) }], // prettier-ignore
    "one-sided nodes": () => [square([9, 16]), plain(), { space: finiteDifference({ walls: "oneSided" }), time: lib.rk2({ dt }) }], // prettier-ignore
    cylinder: () => [square([9, 17], { symmetry: "polar" }), plain(), { time: lib.splitting([{ terms: "reaction" }, { time: lib.rkc({ dt }) }], { dt }) }], // prettier-ignore
    "fourth derivative": () => [square([9, 17]), plain().with({ equations: "dt(u) = -1e-4*laplace(laplace(u)) - u^3" }), { time: rk4({ dt }) }], // prettier-ignore
    shocks: () => [square([9, 25]), pde({ equations: ["dt(u) + dy(m) = 0", "dt(m) + dy(m^2/u + u^2/2) = 0"], initial: { u: "y + x/9 < 1 ? 2 : 1", m: 0 } }), { space: finiteVolume({ reconstruction: "weno5" }), time: lib.sspRk3({ dt: 0.01 }) }], // prettier-ignore
    "own scheme": () => [square([9, 17], { periodic: "y" }), plain(), { time: lib.differenceScheme("u[n+1, i, j] = (u[n-1, i, j] + u[n, i+1, j-1] + u[n, i, j+2])/3", { dt, start: "u[n+1, i, j] = u[n, i, j-1]" }) }], // prettier-ignore
    "single precision": () => [square([21, 23], { mask: HOLES, periodic: "y" }), porous(), { space: finiteVolume({ precision: "single" }), time: rk4({ dt }) }], // prettier-ignore
    "a rank without cells": () => [square([9, 16], { mask: "1.2 - y" }), porous(), { time: rk4({ dt }) }],
  }),
};

/** Steps a simulation, and returns what must be the same to the bit, and what only to round-off. */
export async function observe(sim) {
  await sim.step(16);
  const { monitors } = await sim.run({ until: sim.t + 8 * sim.stats.dt, monitor: ["min(u)", "mean(u)"] });
  const [u, point] = [sim.field("u"), [0.5, 0.97, 1.01].slice(0, sim.mesh.axes.length)];
  const corner = point.map(() => 0.01);
  const close = [u.at(...point), u.at(...corner), u.integral(), u.mean(), u.error("y"), u.error("y", "L1")];
  for (const wall of sim.mesh.boundaries) close.push(u.integral(wall), sim.value(`integral(u, ${wall})`));
  close.push(sim.value(`at(u, ${point})`), sim.value(`at(u, ${corner})`), ...monitors.column("mean(u)"));
  const exact = [sim.t, u.min(), u.max(), u.error("y", "max"), ...monitors.column("min(u)")];
  const slope = sim.field("grad(u)").component("y");
  sim.set({ u: u.values.map((value) => 2 * value) });
  exact.push(sim.field("u").error(u, "max"), ...u.values, ...slope.values);
  if (!sim.mesh.mask) exact.push(sim.value("integral(u^2)"));
  return { exact, close, memory: sim.memory };
}
