// What flows carry through the faces inside edges.
import { partial } from "../../equation/differentiate.js";
import {
  add,
  apply,
  divide,
  type Expr,
  less,
  max,
  multiply,
  negate,
  ONE,
  select,
  subtract,
  sum,
  ZERO,
} from "../../equation/expression.js";
import { contains } from "../../equation/traverse.js";
import type { FiniteVolumeScheme } from "../finite-volume/scheme.js";
import { limitedSlope, positiveSlope } from "../finite-volume/slopes.js";
import type { Fade } from "./fade.js";
import type { Flow, Wave } from "./flows.js";
import { frozen } from "../linked/links.js";
import type { Lower, Lowering } from "./lowering.js";
import { fluxJacobian, minmod, quotient, speedsOf, steadySlopes, upwindFluxes } from "./speeds.js";

const half = (value: Expr): Expr => multiply(0.5, value);

/** `share` of one value, and the rest of another. At the extremes it is exactly one of them. */
function blend(share: Expr, value: Expr, other: Expr): Expr {
  return share === ONE
    ? value
    : select(less(share, 1), add(other, multiply(share, subtract(value, other))), value);
}

/** Slopes in the cells, and the fluxes between the values that they give. */
export class Faces {
  constructor(
    private readonly scheme: FiniteVolumeScheme,
    private readonly lowering: Lowering,
  ) {}

  /** Whether it has slopes that switch with the data. */
  get isLimited(): boolean {
    return this.scheme.drift === "positive";
  }

  /** The change across an end cell towards its node: that from the next cell, as far as `bound` agrees. */
  private endChange(own: Expr, bound: Expr): Expr {
    const { endCell, innerCell } = this.lowering.layout;
    const change = subtract(endCell(own), innerCell(own));
    return this.scheme.drift === "central" ? change : this.isLimited ? minmod(change, bound) : ZERO;
  }

  /** For each field of a wave. The bound is the steady slope, so linear steady states are kept and fronts stay flat. */
  waveChanges({ flows }: Wave): Expr[] {
    const { layout, endCells } = this.lowering;
    const outwards = multiply(layout.normal, layout.ends.width);
    return steadySlopes(flows).map((slope, k) =>
      this.endChange(flows[k].own, multiply(outwards, endCells(slope))),
    );
  }

  /** For a field that has a value at the nodes. */
  nodalChange(own: Expr): Expr {
    const { layout, ends } = this.lowering;
    return this.endChange(own, multiply(2, subtract(ends(own), layout.endCell(own))));
  }

  /** A field's values on the left and on the right of each face. */
  private sidesOf(own: Expr, endChange: Expr, isDensity: boolean): Expr[] {
    const { layout } = this.lowering;
    const { limiter } = this.scheme;
    if (!this.isLimited) return [layout.left(own), layout.right(own)];
    const slope = limiter || !isDensity ? limitedSlope(limiter ?? "mc") : positiveSlope;
    const atEnds = layout.intoCells(multiply(layout.normal, endChange));
    const [before, after] = [layout.before(own), layout.after(own)];
    const forward = select(layout.isInside, slope(before, own, after), atEnds);
    const isSymmetric = limiter === undefined || (typeof limiter === "string" && limiter !== "koren");
    const backward = isSymmetric
      ? negate(forward)
      : select(layout.isInside, slope(after, own, before), negate(atEnds));
    return [layout.left(add(own, half(forward))), layout.right(add(own, half(backward)))];
  }

  /** The lowerings to the two sides of the faces, from each field's values there. */
  private sides(flows: readonly Flow[], values: readonly (readonly Expr[])[]): Lower[] {
    return [0, 1].map((side) =>
      this.lowering.facesWith(new Map(flows.map(({ own }, k) => [own, values[k][side]]))),
    );
  }

  /** The upwind flux between limited values, with a share of its dissipation. */
  private upwind(
    flows: readonly Flow[],
    endChanges: readonly Expr[],
    damping: Expr,
    isDensity: boolean,
  ): Expr[] {
    const [left, right] = this.sides(
      flows,
      flows.map(({ own }, k) => this.sidesOf(own, endChanges[k], isDensity)),
    );
    const means = flows.map(({ carried }) => half(add(left(carried), right(carried))));
    if (this.scheme.drift === "central") return means;
    return upwindFluxes(flows, left, right).map((flux, k) => blend(damping, flux, means[k]));
  }

  /**
   * The mean flux, less the upwind part of what the source does not balance. That vanishes in a steady state, and in
   * the diffusion limit it turns the mean's wide stencil into the compact one.
   */
  private balanced({ flows, isTwoWay }: Wave, damping: Expr): Expr[] {
    const { layout, faces } = this.lowering;
    const [left, right] = this.sides(
      flows,
      flows.map(({ own }) => [layout.left(own), layout.right(own)]),
    );
    const misses = flows.map(({ carried, source }) =>
      subtract(subtract(right(carried), left(carried)), multiply(layout.faces.width, faces(source))),
    );
    const { low, high, top } = speedsOf(flows);
    const directions = fluxJacobian(flows).map((row, i) =>
      row.map((entry, j) => {
        if (!isTwoWay) return i === j ? apply("sign", add(low, high)) : ZERO;
        return multiply(quotient(entry, top), divide(flows[i].mass, flows[j].mass));
      }),
    );
    return flows.map(({ carried }, k) => {
      const upwinded = sum(
        directions[k].map((direction, j) => multiply(frozen(faces(direction)), misses[j])),
      );
      return half(subtract(add(left(carried), right(carried)), multiply(damping, upwinded)));
    });
  }

  /** The fluxes of a wave. */
  ofWave(wave: Wave, endChanges: readonly Expr[], fade: Fade): Expr[] {
    const { left, right, mean } = this.lowering.layout;
    const most = (share: Expr): Expr => max(left(share), right(share));
    const fluxes = this.upwind(wave.flows, endChanges, most(fade.upwindDamping), false);
    if (fade.upwind === ONE) return fluxes;
    return this.balanced(wave, mean(fade.balancedDamping)).map((flux, k) =>
      blend(most(fade.upwind), fluxes[k], flux),
    );
  }

  /** The carried flux of a field by itself. */
  carried(flow: Flow, endChange: Expr): Expr {
    return this.upwind([flow], [endChange], ONE, !contains(partial(flow.carried, flow.own), flow.own))[0];
  }

  /** The value that a velocity brings to each face. */
  advected({ own, velocity, mass }: Flow, endChange: Expr): Expr {
    const { faces } = this.lowering;
    if (this.scheme.drift === "central") return faces(own);
    const [left, right] = this.sidesOf(own, endChange, !contains(velocity, own));
    return select(less(0, faces(multiply(velocity, mass))), left, right);
  }
}
