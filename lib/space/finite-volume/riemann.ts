// The fluxes of a system through the faces across one axis.
import { range } from "../../algebra/weights.js";
import { along } from "../../compile/ir.js";
import type { BalanceLaw } from "../../equation/balance.js";
import { partial } from "../../equation/differentiate.js";
import {
  abs,
  add,
  apply,
  dependsOnState,
  divide,
  type Expr,
  hasRole,
  isOperation,
  less,
  lift,
  max,
  min,
  multiply,
  negate,
  ONE,
  select,
  square,
  subtract,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { speedBounds, type Speeds } from "../../equation/speeds.js";
import { contains, rewriter, substitute } from "../../equation/traverse.js";
import type { Stencils } from "../grid/stencils.js";
import type { Wall } from "../grid/wall.js";
import type { FiniteVolumeScheme } from "./scheme.js";
import { limitedSlope } from "./slopes.js";
import { wenoCorrection, wenoValue } from "./weno.js";

/** A value for each field of a system. */
type State = readonly Expr[];
/** An expression in the fields, at one place and for a given state. */
type Reader = (expr: Expr, state: State) => Expr;

/** Smaller values have squares that underflow, which makes their speeds noise. */
const TRACE = 1e-100;

const both = (a: Expr, b: Expr): Expr => apply("and", a, b);

/** Rises from 0 where a value is `off` to 1 where it is `on`. It is 0 for NaN. */
function ramp(value: Expr, off: number, on: number): Expr {
  const part = multiply(subtract(value, off), 1 / (on - off));
  return select(less(0, part), min(part, 1), 0);
}

/** The state a part of the way from one to another. */
const blend = (from: State, to: State, part: Expr): State =>
  part === ONE ? to : from.map((value, k) => add(value, multiply(part, subtract(to[k], value))));

/** An expression in which 0/0 is 0, as the velocity m/h of a dry cell must be. */
const withEmptyCells = (expr: Expr): Expr =>
  rewriter((node, recur) => {
    if (node.kind === "nonlocal") return node;
    if (!isOperation(node, "divide") || !dependsOnState(node.args[1])) return undefined;
    const [above, below] = node.args.map(recur);
    return select(above, divide(above, below), 0);
  })(expr);

/** The part of a law's flux that waves carry. */
export function waveFlux({ terms }: BalanceLaw, axis: number): Expr {
  return sum(terms.flatMap((term) => (term.isWave && term.axis === axis ? term.expr : [])));
}

/** Bounds from the user's text: the extremes of a list, or one bound on the size. */
function statedSpeeds(
  { speeds = [] }: FiniteVolumeScheme,
  { scope }: Stencils,
  axis: number,
): Partial<Speeds> {
  if (speeds.length === 0) return {};
  const facing = rewriter((node) =>
    hasRole(node, "normal") ? lift(Number(node.name === scope.axes[axis])) : undefined,
  );
  const listed = speeds.map((syntax) => {
    const speed = facing(scope.scalar(syntax));
    const advice = "A wave speed is a formula in the fields, without derivatives.";
    scope.refuseAny(
      speed,
      syntax.span,
      (node) => node.kind === "derivative" || hasRole(node, "flux"),
      advice,
    );
    return speed;
  });
  const top = listed.map(abs).reduce(max);
  return listed.length === 1
    ? { low: negate(top), high: top, top }
    : { low: listed.reduce(min), high: listed.reduce(max), top };
}

/** Reconstructs a system's states on both sides of a face, and joins them by an approximate Riemann solver. */
export class RiemannFaces {
  private readonly fields: Expr[];
  /** What stands for the fields while everything else is sampled. */
  private readonly blanks: Expr[];
  private readonly fluxes: Expr[];
  private readonly speeds: Speeds;
  /** For a scalar law whose flux can have an inflection: its second derivative. */
  private readonly bend?: Expr;

  constructor(
    private readonly laws: readonly BalanceLaw[],
    private readonly axis: number,
    private readonly stencils: Stencils,
    private readonly scheme: FiniteVolumeScheme,
    private readonly isInviscid: boolean,
  ) {
    this.fields = laws.map(({ field }) => variable("field", field));
    this.blanks = laws.map(({ field }) => variable("unknown", `carried ${field}`));
    this.fluxes = laws.map((law) => waveFlux(law, axis));
    const jacobian = this.fluxes.map((flux, k) =>
      this.fields.map((own) => divide(partial(flux, own), laws[k].mass)),
    );
    this.speeds = { ...speedBounds(jacobian), ...statedSpeeds(scheme, stencils, axis) };
    const bend = laws.length === 1 ? partial(jacobian[0][0], this.fields[0]) : ZERO;
    if (contains(bend, this.fields[0])) this.bend = bend;
  }

  private reader(sample: (expr: Expr) => Expr): Reader {
    const { fields, blanks } = this;
    return (expr, state) =>
      substitute(
        sample(
          substitute(
            withEmptyCells(expr),
            fields.map((own, k) => [own, blanks[k]]),
          ),
        ),
        blanks.map((blank, k) => [blank, state[k]]),
      );
  }

  private inCell(expr: Expr, steps: number): Expr {
    return this.stencils.sample(withEmptyCells(expr), along(this.axis, 2 * steps));
  }

  private cell(steps: number): State {
    return this.fields.map((own) => this.inCell(own, steps));
  }

  /** The fastest speed in the current cell. */
  get topSpeed(): Expr {
    return this.inCell(this.speeds.top, 0);
  }

  /** The state that the cell some steps from the current one has on its face in a direction. */
  private reconstructed(steps: number, sign: number, read: Reader): State {
    const { limiter = "mc", drift, isWeno } = this.scheme;
    if (drift === "upwind") return this.cell(steps);
    return this.fields.map((own) => {
      const row = range(-2, 2).map((k) => this.inCell(own, steps + sign * k));
      const [behind, centre, ahead] = row.slice(1);
      const sloped = (name: typeof limiter): Expr =>
        add(centre, multiply(0.5, limitedSlope(name)(behind, centre, ahead)));
      const value = isWeno ? wenoValue(row) : sloped(limiter);
      if (!this.bend) return value;
      // Steeper slopes hold a shock together across an inflection, where it should give way to a fan.
      const bends = row.map((near) => read(this.bend as Expr, [near]));
      const inflects = less(multiply(bends.reduce(min), bends.reduce(max)), 0);
      const rises = range(0, 3).map((k) => abs(subtract(row[k + 1], row[k])));
      const isRough = less(multiply(1.5, rises.reduce(min)), rises.reduce(max));
      return select(both(inflects, isRough), sloped("minmod"), value);
    });
  }

  /**
   * From 0 to 1: how far a reconstructed state has speeds like those of the cells beside the face. One with a negative
   * pressure has not, nor one with much momentum and next to no depth. A hard switch would stall error control.
   */
  private trustIn(state: State, own: State, other: State, read: Reader): Expr {
    const { low, high, top, spreads } = this.speeds;
    if (spreads.length === 0) return ONE;
    const [least, most] = [min(read(low, own), read(low, other)), max(read(high, own), read(high, other))];
    const excess = max(subtract(least, read(low, state)), subtract(read(high, state), most));
    const noise = add(multiply(1e-12, square(read(top, own))), TRACE ** 2);
    const ratios = spreads.map((spread) =>
      divide(add(read(spread, state), noise), add(abs(read(spread, own)), noise)),
    );
    return [
      ramp(divide(excess, add(subtract(most, least), TRACE)), 0.75, 0.25),
      ...ratios.flatMap((ratio) => [ramp(ratio, 0, 0.6), ramp(ratio, 5, 2)]),
    ].reduce(min);
  }

  /** Whether a state has complex speeds, under which the equations have no solution. */
  private isIllPosed(state: State, read: Reader): Expr {
    const { top, spreads } = this.speeds;
    if (spreads.length === 0 || !this.isInviscid) return ZERO;
    const least = read(spreads.reduce(min), state);
    return both(
      less(least, multiply(-1e-6, square(read(top, state)))),
      less(TRACE, state.map(abs).reduce(max)),
    );
  }

  private between(left: State, right: State, read: Reader): Expr[] {
    const { low, high } = this.speeds;
    // A flux with an inflection has its fastest waves between the two sides.
    const inner = (this.bend ? [0.25, 0.5, 0.75] : []).map((part) => blend(left, right, lift(part)));
    const states = [left, right, ...inner];
    const ahead = max(states.map((state) => read(high, state)).reduce(max), 0);
    const back = max(negate(states.map((state) => read(low, state)).reduce(min)), 0);
    const width = add(ahead, back);
    const isHll = (this.scheme.flux ?? (this.laws.length > 1 ? "hll" : "rusanov")) === "hll";
    const [fromLeft, fromRight] = [ahead, back].map((speed) =>
      isHll ? select(width, divide(speed, width), 0.5) : lift(0.5),
    );
    const damping = isHll ? multiply(fromLeft, back) : multiply(0.5, max(ahead, back));
    return this.fluxes.map((flux, k) => {
      if (flux === ZERO) return ZERO;
      const jump = multiply(read(this.laws[k].mass, left), subtract(right[k], left[k]));
      return subtract(
        add(multiply(fromLeft, read(flux, left)), multiply(fromRight, read(flux, right))),
        multiply(damping, jump),
      );
    });
  }

  /** The fluxes through the low face of the current cell. */
  throughFace(): Expr[] {
    const read = this.reader((expr) => this.stencils.sample(expr, along(this.axis, -1)));
    const cells = [this.cell(-1), this.cell(0)];
    const sides = [this.reconstructed(-1, 1, read), this.reconstructed(0, -1, read)];
    const trust = sides.map((state, k) => this.trustIn(state, cells[k], cells[1 - k], read));
    const [left, right] = sides.map((state, k) => blend(cells[k], state, trust[k]));
    const isLost = this.isIllPosed(cells[1], read);
    return this.between(left, right, read).map((flux, k) => {
      const points = (): Expr[] => range(-3, 2).map((steps) => this.inCell(this.fluxes[k], steps));
      const correction = this.scheme.isWeno ? multiply(trust.reduce(min), wenoCorrection(points())) : ZERO;
      return flux === ZERO ? ZERO : select(isLost, NaN, add(flux, correction));
    });
  }

  /**
   * The fluxes along the axis through a wall.
   * @param parities If the wall reflects: the sign that each field has in its mirror image.
   */
  throughWall(wall: Wall, parities?: readonly number[]): Expr[] {
    const read = this.reader((expr) =>
      wall.sample(expr, (node) => (this.blanks.includes(node) ? node : undefined)),
    );
    const [cell, side] = [this.cell(0), this.reconstructed(0, wall.sign, read)];
    const inside = blend(cell, side, this.trustIn(side, cell, this.cell(-wall.sign), read));
    const closures = this.laws.map(({ field }) => wall.closureOf(field));
    const outside = closures.map(({ value, isExtrapolated }, k) =>
      parities ? multiply(parities[k], inside[k]) : isExtrapolated ? inside[k] : value,
    );
    const [left, right] = wall.sign < 0 ? [outside, inside] : [inside, outside];
    return this.between(left, right, read).map((flux, k) => (parities?.[k] === 1 ? ZERO : flux));
  }
}
