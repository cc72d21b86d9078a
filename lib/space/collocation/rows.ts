// The equations that take the place of a field's own next to the walls of an axis that has no mirrors.
import { type BalanceLaw, totalFlux } from "../../equation/balance.js";
import {
  type Condition,
  conditionOnRate,
  conditionPair,
  fourthOrderLaw,
  rateLaw,
} from "../../equation/conditions.js";
import { partial } from "../../equation/differentiate.js";
import {
  derivative,
  divide,
  type Expr,
  less,
  lift,
  multiply,
  subtract,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { orderIn } from "../../equation/problem.js";
import type { Scope } from "../../equation/scope.js";
import { errorAt } from "../../equation/syntax.js";
import { contains, substitute } from "../../equation/traverse.js";
import { type Axis, wallNames } from "../../mesh/grid.js";
import type { CollocationMethod } from "./method.js";
import { atWall, type Ends, expandedRate, takesConditions } from "./walls.js";

const OTHER_SCHEMES = "finiteVolume() and finiteDifference() can.";
/** A speed below this on a wall is the round-off of a formula such as sin(pi*x). */
const STILL = 1e-14;
/** What a known slope adds to the curvature of the polynomial through seven nodes, at its end: 2 (1 + 1/2 + … + 1/6). */
const HERMITE = 4.9;

/** An equation on a wall, which takes the place of a field's own at some points. */
export interface WallRow {
  readonly field: number;
  readonly axis: number;
  readonly side: number;
  /** How many points in from the wall it stands. */
  readonly depth: number;
  readonly residual: Expr;
  readonly isValue: boolean;
  /** Where on the wall it holds, if not everywhere. */
  readonly where?: Expr;
}

/** One end of an axis. */
class End {
  private readonly name: string;
  private readonly sign: number;
  private readonly takes: boolean[];
  /** The two conditions of each field of the fourth order, and of its rates. */
  private readonly pairs = new Map<string, Condition[]>();

  /** @param stated Nothing at the centre of a disk or ball. */
  constructor(
    private readonly method: CollocationMethod,
    private readonly scope: Scope,
    private readonly laws: readonly BalanceLaw[],
    private readonly axis: number,
    private readonly side: number,
    private readonly extent: Axis,
    private readonly stated: Ends[number],
  ) {
    this.name = scope.axes[axis];
    this.sign = side ? 1 : -1;
    this.takes = takesConditions(laws, scope, axis);
  }

  private orderOf(law: BalanceLaw, { field }: BalanceLaw): number {
    return orderIn(expandedRate(law, this.scope), variable("field", field), this.name);
  }

  private written(residual: Expr): Expr {
    return atWall(residual, this.laws, this.scope.axes, this.axis, this.sign);
  }

  private flat({ field, span }: BalanceLaw, order = 1): Condition {
    let residual = variable("field", field);
    for (let k = 0; k < order; k++) residual = derivative(residual, this.name);
    return { field, kind: "slope", residual, span };
  }

  private row({ field, kind, residual }: Condition, depth = 0): WallRow {
    const { axis, side } = this;
    const position = this.scope.fields.indexOf(field);
    return {
      field: position,
      axis,
      side,
      depth,
      residual: this.written(residual),
      isValue: kind === "value",
    };
  }

  /** Gives a field of the fourth order its pair, and hands the time derivatives of that on to its rates. */
  private findPairs(law: BalanceLaw): void {
    const { laws, scope, stated, pairs } = this;
    const driver = fourthOrderLaw(laws, law.field);
    if (pairs.has(law.field) || !driver || this.orderOf(driver, law) !== 4) return;
    let pair = stated
      ? conditionPair(law.field, driver, stated, wallNames(this.axis)[this.side], this.name)
      : [this.flat(law), this.flat(law, 3)];
    pair = pair.map((each) => ({ ...each, field: law.field, residual: this.written(each.residual) }));
    pairs.set(law.field, pair);
    for (let rate = rateLaw(scope, laws, law.field); rate && !pairs.has(rate.field);) {
      const { field, span } = rate;
      const plain = pair.map((each) => (each.kind === "flux" ? { ...each, kind: "slope" as const } : each));
      pair = plain.flatMap((each) => conditionOnRate(scope, each, field) ?? []);
      if (pair.length < 2 && this.orderOf(rate, rate) >= 2)
        throw errorAt(
          span,
          `${this.method.name} cannot derive conditions for ${field} from these. ${OTHER_SCHEMES}`,
        );
      pairs.set(field, pair.length === 2 ? pair : []);
      rate = rateLaw(scope, laws, field);
    }
  }

  private check(law: BalanceLaw): void {
    const { method, laws, name, takes, pairs } = this;
    const stated = this.stated?.get(law.field);
    if (laws.some((other) => this.orderOf(law, other) > (pairs.has(other.field) ? 4 : 2)))
      throw errorAt(
        law.span,
        `Across the walls of ${name}, an equation can be of the ${method.localDrift ? "first or second order" : "first, second or fourth order, unless they mirror it"}. Make the axis periodic, or name laplace(u) as a field of its own.`,
      );
    if (stated?.second && !pairs.has(law.field))
      throw errorAt(stated.second.span, `${law.field} takes one condition across ${name}. Remove this one.`);
    const driving = (own: BalanceLaw): BalanceLaw[] =>
      laws.filter((other, k) => other !== own && !takes[k] && this.orderOf(own, other) > 0);
    if (!takes[laws.indexOf(law)] && driving(law).some((other) => driving(other).length > 0))
      throw errorAt(
        law.span,
        `${method.name} ${method.mirrors ? "can" : "cannot"} reflect a wave that several fields carry ${method.mirrors ? "only from mirror walls" : "from a wall"}. ${OTHER_SCHEMES}`,
      );
  }

  /** A field that moves without diffusing takes its condition only where the flow enters. */
  private inflowRows(law: BalanceLaw): WallRow[] {
    const { field, mass, fluxes, span } = law;
    const { scope, name } = this;
    const stated = this.stated?.get(field);
    // On a line, a steady equation can be integrated from either end.
    if (mass === ZERO && scope.axes.length === 1) return stated ? [this.row(stated)] : [];
    const slope = derivative(variable("field", field), name);
    const inward = substitute(multiply(this.sign, partial(expandedRate(law, scope), slope)), [
      [variable("axis", name), lift(this.side ? this.extent.to : this.extent.from)],
    ]);
    const isClosed = stated
      ? stated.kind === "flux"
      : contains(fluxes[this.axis].drift, variable("field", field));
    if (!isClosed) return [{ ...this.row(stated ?? this.flat(law)), where: less(0, inward) }];
    if (inward.kind === "constant" && inward.value > STILL)
      return [this.row(stated ?? { field, kind: "flux", residual: variable("flux", field), span })];
    if (inward.kind === "constant" && inward.value > -STILL && !stated) return [];
    throw errorAt(
      stated?.span ?? span,
      `${this.method.name} cannot hold ${field} back at a wall with no diffusion. Give ${field} a value where the flow enters, and "dn(${field}) = 0" where it leaves; or use finiteVolume().`,
    );
  }

  /**
   * A partner's wall value comes from the equation of the field that lends it a slope condition. As in Briley's formula
   * for the vorticity, the curvature in that equation knows of the slope.
   */
  private lentRow(stated: Condition, lender: string): WallRow {
    const law = this.laws.find(({ field }) => field === lender) as BalanceLaw;
    if (law.mass !== ZERO)
      throw errorAt(
        stated.span,
        `${this.method.name} takes two conditions on ${lender} only if that has no time derivative. ${OTHER_SCHEMES}`,
      );
    const [rate, condition] = [expandedRate(law, this.scope), this.written(stated.residual)];
    const slope = derivative(variable("field", lender), this.name);
    const weight = multiply(
      (this.sign * HERMITE) / this.extent.spacing,
      partial(rate, derivative(slope, this.name)),
    );
    const miss = divide(condition, partial(condition, slope));
    return { ...this.row(stated), residual: subtract(rate, multiply(weight, miss)), isValue: false };
  }

  private secondOrderRow(law: BalanceLaw): WallRow {
    const { laws, takes, stated: all } = this;
    const stated = all?.get(law.field);
    if (!stated) {
      const isSealed = all && totalFlux(law.fluxes[this.axis]) !== ZERO && this.orderOf(law, law) === 2;
      return this.row({ ...this.flat(law), ...(isSealed && { residual: variable("flux", law.field) }) });
    }
    const loose = laws.find(
      (other, k) =>
        !takes[k] &&
        !all?.has(other.field) &&
        this.orderOf(other, law) > 0 &&
        contains(stated.residual, variable("field", other.field)),
    );
    // A condition that absorbs a wave is stable only as one on the wave's rate.
    return this.row(loose ? { ...stated, field: loose.field } : stated);
  }

  rows(): WallRow[] {
    this.laws.forEach((law) => this.findPairs(law));
    return this.laws.flatMap((law, field) => {
      this.check(law);
      const [pair, stated] = [this.pairs.get(law.field), this.stated?.get(law.field)];
      if (pair) return pair.map((condition, depth) => this.row(condition, depth));
      if (stated?.lender) return [this.lentRow(stated, stated.lender)];
      if (this.takes[field]) return [this.secondOrderRow(law)];
      if (this.orderOf(law, law) === 1) return this.stated ? this.inflowRows(law) : [];
      if (!stated || stated.kind === "value") return stated ? [this.row(stated)] : [];
      throw errorAt(
        stated.span,
        `${law.field} does not diffuse, so ${this.method.name} has no place for this condition. Remove it.`,
      );
    });
  }
}

/** The equations at both ends of an axis. */
export function wallRows(
  method: CollocationMethod,
  laws: readonly BalanceLaw[],
  scope: Scope,
  extent: Axis,
  ends: Ends,
): WallRow[] {
  const axis = scope.axes.indexOf(extent.name);
  return ends.flatMap((stated, side) => new End(method, scope, laws, axis, side, extent, stated).rows());
}
