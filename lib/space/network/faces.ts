// What flows carry through the faces inside edges.
import { partial } from "../../equation/differentiate.js";
import { add, type Expr, less, multiply, negate, ONE, select, subtract, ZERO } from "../../equation/expression.js";
import { contains } from "../../equation/traverse.js";
import type { FiniteVolumeScheme } from "../finite-volume/scheme.js";
import { limitedSlope, positiveSlope, type Slope } from "../finite-volume/slopes.js";
import type { Fade } from "./fade.js";
import type { Flow } from "./flows.js";
import type { Lowering, Values } from "./lowering.js";
import { minmod, steadySlopes, upwindFluxes } from "./speeds.js";

const half = (value: Expr): Expr => multiply(0.5, value);

/** `share` of one value, and the rest of another. */
function blend(share: Expr, value: Expr, other: Expr): Expr {
  return add(multiply(share, value), multiply(subtract(1, share), other));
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
  private endChange(own: Expr, bound: Expr, limiting: Expr): Expr {
    const { endCell, innerCell } = this.lowering.layout;
    const change = subtract(endCell(own), innerCell(own));
    if (this.scheme.drift === "central") return change;
    return blend(endCell(limiting), this.isLimited ? minmod(change, bound) : ZERO, change);
  }

  /** For each field of a wave. The bound is the steady slope, which keeps linear steady states and makes no new extreme. */
  waveChanges(flows: readonly Flow[], { limiting }: Fade): Expr[] {
    const { layout, endCells } = this.lowering;
    const outwards = multiply(layout.normal, layout.ends.width);
    return steadySlopes(flows).map((slope, k) =>
      this.endChange(flows[k].own, multiply(outwards, endCells(slope)), limiting),
    );
  }

  /** For a field that has a value at the nodes. */
  nodalChange(own: Expr): Expr {
    const { layout, ends } = this.lowering;
    return this.endChange(own, multiply(2, subtract(ends(own), layout.endCell(own))), ONE);
  }

  /** A field's values on the left and on the right of each face. */
  private sidesOf(own: Expr, endChange: Expr, limiting: Expr, isDensity: boolean): [Expr, Expr] {
    const { layout } = this.lowering;
    const { limiter } = this.scheme;
    const limited: Slope = limiter || !isDensity ? limitedSlope(limiter ?? "mc") : positiveSlope;
    const towards = (behind: Expr, ahead: Expr, sign: number): Expr => {
      const inside = blend(limiting, this.isLimited ? limited(behind, own, ahead) : ZERO, half(subtract(ahead, behind)));
      return select(layout.isInside, inside, multiply(sign, layout.intoCells(multiply(layout.normal, endChange))));
    };
    const [before, after] = [layout.before(own), layout.after(own)];
    const forward = towards(before, after, 1);
    const isSymmetric = limiter === undefined || (typeof limiter === "string" && limiter !== "koren");
    const backward = isSymmetric ? negate(forward) : towards(after, before, -1);
    return [layout.left(add(own, half(forward))), layout.right(add(own, half(backward)))];
  }

  /** The carried fluxes of a wave, or of one field. */
  fluxes(flows: readonly Flow[], endChanges: readonly Expr[], fade: Fade, isWave: boolean): Expr[] {
    const { lowering } = this;
    const { layout } = lowering;
    const contexts = (sidesOf: (flow: Flow, k: number) => readonly Expr[]): ((expr: Expr) => Expr)[] => {
      const sides = flows.map(sidesOf);
      return [0, 1].map((side) => lowering.facesWith(new Map(flows.map(({ own }, k) => [own, sides[k][side]])) as Values));
    };
    const [leftCell, rightCell] = contexts(({ own }) => [layout.left(own), layout.right(own)]);
    const central = flows.map(({ carried }) => half(add(leftCell(carried), rightCell(carried))));
    if (this.scheme.drift === "central") return central;
    const [left, right] = contexts(({ own, carried }, k) =>
      this.sidesOf(own, endChanges[k], fade.limiting, !isWave && !contains(partial(carried, own), own)),
    );
    const [damping, limiting] = [fade.damping, fade.limiting].map(layout.mean);
    return upwindFluxes(flows, left, right).map((upwind, k) => {
      if (damping === ONE) return upwind;
      const mean = half(add(left(flows[k].carried), right(flows[k].carried)));
      // Taken apart, the mean would leave round-off where the upwind flux is exactly zero.
      const faded = add(blend(limiting, mean, central[k]), multiply(damping, subtract(upwind, mean)));
      return select(less(damping, 1), faded, upwind);
    });
  }

  /** The value that a velocity brings to each face. */
  advected({ own, velocity, mass }: Flow, endChange: Expr): Expr {
    const { faces } = this.lowering;
    if (this.scheme.drift === "central") return faces(own);
    const [left, right] = this.sidesOf(own, endChange, ONE, !contains(velocity, own));
    return select(less(0, faces(multiply(velocity, mass))), left, right);
  }
}
