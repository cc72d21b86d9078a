// The schemes of the textbooks, on a ring with cells of width h.
import { differenceScheme, grid, pde } from "pdebook";

export const [h, a, D] = [0.05, 2, 0.5];
export const ring = grid({ x: [0, 1] }, { cells: 20, periodic: true });
export const rod = grid({ x: [0, 1] }, { cells: 20 });
export const heat = pde({ equations: "u_t = D*laplace(u)", parameters: { D } });
export const advection = pde({ equations: "u_t + a*u_x = 0", parameters: { a } });
export const wave = pde({ equations: "u_tt = a^2*laplace(u)", parameters: { a } });

const bend = "(u[n, j+1] - 2*u[n, j] + u[n, j-1])";
const FORMULAS = {
  ftcs: `u[n, j] + r*${bend}`,
  btcs: "u[n, j] + r*(u[n+1, j+1] - 2*u[n+1, j] + u[n+1, j-1])",
  richardson: `u[n-1, j] + 2*r*${bend}`,
  duFortFrankel: "u[n-1, j] + 2*r*(u[n, j+1] - u[n+1, j] - u[n-1, j] + u[n, j-1])",
  upwind: "u[n, j] - c*(u[n, j] - u[n, j-1])",
  downwind: "u[n, j] - c*(u[n, j+1] - u[n, j])",
  centred: "u[n, j] - c/2*(u[n, j+1] - u[n, j-1])",
  laxFriedrichs: "(u[n, j+1] + u[n, j-1])/2 - c/2*(u[n, j+1] - u[n, j-1])",
  laxWendroff: `u[n, j] - c/2*(u[n, j+1] - u[n, j-1]) + c^2/2*${bend}`,
  beamWarming:
    "u[n, j] - c/2*(3*u[n, j] - 4*u[n, j-1] + u[n, j-2]) + c^2/2*(u[n, j] - 2*u[n, j-1] + u[n, j-2])",
  leapfrog: "u[n-1, j] - c*(u[n, j+1] - u[n, j-1])",
  string: `2*u[n, j] - u[n-1, j] + c^2*${bend}`,
};

/** The options for a scheme by name. */
export function own(name, dt = 1e-3) {
  const definitions = /\br\b/.test(FORMULAS[name]) ? { r: "D*dt/dx^2" } : { c: "a*dt/dx" };
  return { time: differenceScheme(`u[n+1, j] = ${FORMULAS[name]}`, { dt, definitions }) };
}
