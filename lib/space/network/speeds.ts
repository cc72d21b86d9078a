// How fast fields travel, and the flux between two states.
import { partial } from "../../equation/differentiate.js";
import {
  add,
  divide,
  type Expr,
  less,
  max,
  min,
  multiply,
  negate,
  select,
  subtract,
  ZERO,
} from "../../equation/expression.js";
import { speedBounds, type Speeds } from "../../equation/speeds.js";
import type { Flow } from "./flows.js";
import { frozen } from "../linked/links.js";
import type { Lower } from "./lowering.js";

/** The Jacobian of the carried fluxes of one or two fields, over their masses. */
export function fluxJacobian(flows: readonly Flow[]): Expr[][] {
  return flows.map(({ carried, mass }) => flows.map(({ own }) => divide(partial(carried, own), mass)));
}

/** Its eigenvalues: the lowest, the highest, and the largest in size. */
export function speedsOf(flows: readonly Flow[]): Speeds {
  return speedBounds(fluxJacobian(flows));
}

/** The slopes with which the fluxes of one or two fields would balance their sources; zero where there are none. */
export function steadySlopes(flows: readonly Flow[]): Expr[] {
  const [[a, b], [c, d] = []] = fluxJacobian(flows);
  const [p, q] = flows.map(({ source, mass }) => divide(source, mass));
  if (flows.length === 1) return [quotient(p, a)];
  const determinant = subtract(multiply(a, d), multiply(b, c));
  return [subtract(multiply(d, p), multiply(b, q)), subtract(multiply(a, q), multiply(c, p))].map((part) =>
    quotient(part, determinant),
  );
}

/** A ratio, or `otherwise` where its denominator is zero. */
export function quotient(above: Expr, below: Expr, otherwise: Expr | number = 0): Expr {
  return above === ZERO && otherwise === 0 ? ZERO : select(below, divide(above, below), otherwise);
}

/** The argument nearer to zero, or zero if their signs differ. */
export function minmod(a: Expr, b: Expr): Expr {
  return add(max(min(a, b), 0), min(max(a, b), 0));
}

/**
 * The flux of Harten, Lax and van Leer from one state towards another, for each field. It is the upwind flux if all
 * waves run one way, and for linear systems.
 * @param direction The sign of x on that way.
 */
export function upwindFluxes(
  flows: readonly Flow[],
  from: Lower,
  to: Lower,
  direction: Expr | number = 1,
): Expr[] {
  const { low, high } = speedsOf(flows);
  const speeds = [from(low), from(high), to(low), to(high)].map((speed) => multiply(direction, speed));
  const distinct = [...new Set(speeds)];
  const [ahead, back] = [max(distinct.reduce(max), 0), max(negate(distinct.reduce(min)), 0)];
  const share = frozen(distinct.length === 1 ? less(0, speeds[0]) : quotient(ahead, add(ahead, back), 0.5));
  const damping = distinct.length === 1 ? ZERO : frozen(quotient(multiply(ahead, back), add(ahead, back)));
  return flows.map(({ carried, own, mass }) => {
    const mixed = add(multiply(share, from(carried)), multiply(subtract(1, share), to(carried)));
    const jump = multiply(multiply(0.5, add(from(mass), to(mass))), subtract(to(own), from(own)));
    return subtract(multiply(direction, mixed), multiply(damping, jump));
  });
}
