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
import { type Mirror, mirrored } from "../../equation/mirror.js";
import type { Flow, Wave } from "./flows.js";
import { frozen } from "../linked/links.js";
import type { Lowering } from "./lowering.js";
import { fluxJacobian, quotient, speedsOf } from "./speeds.js";

/** How a wave is treated in each cell. */
export interface Fade {
  /** The share of the limited upwind flux. The rest is the balanced one, which has no kinks for stiffness to magnify. */
  readonly upwind: Expr;
  /** The share of its dissipation that the upwind flux keeps, and that which the balanced flux does. */
  readonly upwindDamping: Expr;
  readonly balancedDamping: Expr;
  /** The speed, and the rate of relaxation times the width, which is the speed at which a cell is one free path wide. */
  readonly speed: Expr;
  readonly friction: Expr;
}

const NO_FADE: Fade = { upwind: ONE, upwindDamping: ONE, balancedDamping: ONE, speed: ONE, friction: ZERO };

/** How fast a field's source pulls it back. */
function relaxationRate({ source, own, mass }: Flow): Expr {
  return negate(divide(partial(source, own), mass));
}

/** How fast a wave's net flow dies away. */
function frictionOf({ flows, isTwoWay }: Wave, mirror: Mirror): Expr {
  if (isTwoWay) return relaxationRate(flows[1]);
  const rates = flows.map((flow) => {
    const { field, sign } = mirror.get(flow.law.field) ?? { field: "", sign: 0 };
    const gain = multiply(sign, partial(flow.source, variable("field", field)));
    return add(relaxationRate(flow), divide(gain, flow.mass));
  });
  return divide(sum(rates), flows.length);
}

/** The fades of some waves. */
export function fadesOf(waves: readonly Wave[], mirror: Mirror, { cells, layout }: Lowering): Fade[] {
  const leading = new Map(
    waves.flatMap(({ flows: [first], isTwoWay }) => (isTwoWay ? [] : [[first.own, first] as const])),
  );
  const response = differentiator((node) => (leading.has(node) ? ONE : ZERO));

  /** The speed that is left in equilibrium, as a part of the waves' speed, times the rate. */
  const biasOf = ({ flows, isTwoWay }: Wave, rate: Expr): Expr => {
    const [first, second] = flows;
    if (isTwoWay) {
      const [[a, b]] = fluxJacobian(flows);
      const push = divide(partial(second.source, first.own), second.mass);
      return quotient(abs(add(multiply(a, rate), multiply(b, push))), speedsOf(flows).top);
    }
    const other = leading.get(mirrored(first.own, mirror)) ?? first;
    return divide(abs(subtract(response(first.source), response(other.source))), multiply(2, first.mass));
  };

  return waves.map((wave) => {
    const rate = frictionOf(wave, mirror);
    if (rate === ZERO) return NO_FADE;
    const { low, high, top } = speedsOf(wave.flows);
    const speed = frozen(cells(wave.isTwoWay || low === high ? top : abs(multiply(0.5, add(low, high)))));
    const [friction, bias] = [rate, biasOf(wave, rate)].map((part) =>
      frozen(multiply(cells(part), layout.cells.width)),
    );
    // Cells of up to two free paths take the upwind flux alone. Those of over four need it only for a strong drift.
    const twice = multiply(2, speed);
    const ifThick = (share: Expr): Expr => select(less(twice, friction), min(max(share, 0), 1), 1);
    const reach = divide(twice, friction);
    return {
      upwind: ifThick(subtract(max(multiply(2, reach), quotient(bias, twice)), 1)),
      upwindDamping: ifThick(max(multiply(2, reach), divide(bias, friction))),
      balancedDamping: ifThick(reach),
      speed,
      friction: max(friction, 0),
    };
  });
}
