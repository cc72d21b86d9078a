// Upwinding adds a diffusion of speed × width / 2. Where relaxation makes a wave diffuse with speed² / rate, and that is
// less, the upwinding must fade to no more than it, or the limit of stiff relaxation is lost.
import { differentiator, partial } from "../../equation/differentiate.js";
import {
  abs,
  add,
  divide,
  type Expr,
  less,
  max,
  min,
  multiply,
  negate,
  ONE,
  select,
  subtract,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import type { Mirror } from "../../equation/mirror.js";
import type { Flow, Wave } from "./flows.js";
import { frozen } from "./links.js";
import type { Lowering } from "./lowering.js";
import { fluxJacobian, quotient, speedsOf } from "./speeds.js";

/** Two shares in each cell, which are 1 where nothing relaxes fast. */
export interface Fade {
  /** Of the upwind flux's dissipation. */
  readonly damping: Expr;
  /** Of limited slopes. Their kinks would be as stiff as the waves, so they stay only where drift outweighs diffusion. */
  readonly limiting: Expr;
}

export const NO_FADE: Fade = { damping: ONE, limiting: ONE };

/** How fast a field's source pulls it back. */
export function relaxationRate({ source, own, mass }: Flow): Expr {
  return negate(divide(partial(source, own), mass));
}

/** The fades of some waves. */
export function fadesOf(waves: readonly Wave[], mirror: Mirror, { cells, layout }: Lowering): Fade[] {
  const leading = waves.flatMap(({ flows, isTwoWay }) => (isTwoWay ? [] : flows[0]));
  const densities = new Set(leading.map(({ own }) => own));
  const response = differentiator((node) => (densities.has(node) ? ONE : ZERO));

  /** The speed that is left in equilibrium, as a part of the waves' speed, times the rate. */
  const biasOf = ({ flows, isTwoWay }: Wave, rate: Expr): Expr => {
    const [first, second] = flows;
    if (isTwoWay) {
      const [[a, b]] = fluxJacobian(flows);
      const push = divide(partial(second.source, first.own), second.mass);
      return quotient(abs(add(multiply(a, rate), multiply(b, push))), speedsOf(flows).top);
    }
    const image = variable("field", mirror.get(first.law.field)?.field ?? "");
    const other = leading.find(({ own }) => own === image) ?? first;
    return divide(abs(subtract(response(first.source), response(other.source))), multiply(2, first.mass));
  };

  return waves.map((wave) => {
    const rate = divide(sum(wave.flows.map(relaxationRate)), wave.isTwoWay ? 1 : wave.flows.length);
    if (rate === ZERO) return NO_FADE;
    const crossing = divide(multiply(2, cells(speedsOf(wave.flows).top)), layout.cells.width);
    const [pull, bias] = [cells(rate), cells(biasOf(wave, rate))];
    const ifStiff = (share: Expr): Expr => frozen(select(less(crossing, pull), min(share, 1), 1));
    return {
      damping: ifStiff(divide(max(crossing, bias), pull)),
      limiting: ifStiff(max(divide(crossing, pull), subtract(quotient(bias, crossing), 1))),
    };
  });
}
