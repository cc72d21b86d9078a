// Which equation takes the place of each field's own on a wall.
import { type BalanceLaw, totalFlux } from "../../equation/balance.js";
import type { Condition } from "../../equation/conditions.js";
import { expandDerivatives, partial } from "../../equation/differentiate.js";
import {
  abs,
  add,
  dependsOnState,
  derivative,
  type Expr,
  less,
  multiply,
  subtract,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { flowOf, flowWall, refusePressure } from "../../equation/flow.js";
import { orderIn } from "../../equation/problem.js";
import type { Scope } from "../../equation/scope.js";
import { fieldOf } from "../../equation/statements.js";
import { errorAt } from "../../equation/syntax.js";
import { contains, substitute } from "../../equation/traverse.js";
import { expandedRate } from "../collocation/walls.js";

/** A condition, and where on its wall it holds if not everywhere. */
export interface Closing extends Condition {
  readonly where?: Expr;
}

const OTHER_SCHEMES = "finiteVolume() and elements can.";

/** One wall's conditions. */
export class WallConditions {
  private readonly normal: Expr[];
  private readonly rates: Map<BalanceLaw, Expr>;

  /**
   * @param across The axes along which its normal has a component anywhere.
   * @param uneven For points that lie on no lattice: their velocity, which is empty if they stay.
   */
  constructor(
    private readonly scope: Scope,
    private readonly laws: readonly BalanceLaw[],
    private readonly name: string,
    private readonly across: readonly string[],
    private readonly stated: ReadonlyMap<string, Condition>,
    private readonly uneven?: { readonly velocity: readonly Expr[] },
  ) {
    this.normal = scope.axes.map((axis) => (across.includes(axis) ? variable("normal", axis) : ZERO));
    this.rates = new Map(laws.map((law) => [law, expandedRate(law, scope)]));
  }

  /** The order of a law in a field's derivatives across the wall. */
  private orderOf(law: BalanceLaw, { field }: BalanceLaw): number {
    return Math.max(...this.across.map((axis) => orderIn(this.rates.get(law) as Expr, fieldOf(field), axis)));
  }

  private outward(components: (axis: string, k: number) => Expr): Expr {
    return sum(this.scope.axes.map((axis, k) => multiply(this.normal[k], components(axis, k))));
  }

  private flat({ field, span }: BalanceLaw): Condition {
    return { field, kind: "slope", span, residual: this.outward((axis) => derivative(fieldOf(field), axis)) };
  }

  /** Whether a field diffuses, or drives one that does not by its curvature. */
  private takesCondition(law: BalanceLaw): boolean {
    const drives = (other: BalanceLaw): boolean =>
      this.orderOf(other, other) < 2 && this.orderOf(other, law) >= 2;
    return this.orderOf(law, law) >= 2 || this.laws.some(drives);
  }

  private sealed(law: BalanceLaw): Condition {
    const [{ field, fluxes, span }, { axes }] = [law, this.scope];
    const flows = fluxes.map((flux) => expandDerivatives(totalFlux(flux)));
    const slopes = axes.map((axis) => derivative(fieldOf(field), axis));
    const [first, ...others] = flows.map((flow, k) => partial(flow, slopes[k]));
    // A diffusivity may vanish with the field, and a flux of zero then says nothing.
    const followsSlope =
      dependsOnState(first) &&
      others.every((other) => other === first) &&
      flows.every((flow, k) => substitute(flow, [[slopes[k], ZERO]]) === ZERO);
    const hasFlux = this.orderOf(law, law) === 2 && this.outward((_, k) => flows[k]) !== ZERO;
    return hasFlux && !followsSlope
      ? { field, kind: "flux", residual: variable("flux", field), span }
      : this.flat(law);
  }

  private ofSecondOrder(law: BalanceLaw): Closing {
    const stated = this.stated.get(law.field);
    if (!stated) return this.sealed(law);
    const loose = this.laws.find(
      (other) =>
        !this.takesCondition(other) &&
        other.mass !== ZERO &&
        !this.stated.has(other.field) &&
        this.orderOf(other, law) > 0 &&
        contains(stated.residual, fieldOf(other.field)),
    );
    // A condition that absorbs a wave is stable only as one on the wave's rate.
    return loose ? { ...stated, field: loose.field } : stated;
  }

  /** A field that moves without diffusing takes its condition only where the flow enters. */
  private ofFirstOrder(law: BalanceLaw): Closing[] {
    const { field, mass, fluxes, span } = law;
    const stated = this.stated.get(field);
    // On a line, a steady equation can be integrated from either end.
    if (mass === ZERO && this.scope.axes.length === 1) return stated ? [stated] : [];
    const rate = this.rates.get(law) as Expr;
    const speeds = this.scope.axes.map((axis) => partial(rate, derivative(fieldOf(field), axis)));
    const inward = this.outward((_, k) => speeds[k]);
    if (
      stated
        ? stated.kind === "flux"
        : contains(
            this.outward((_, k) => fluxes[k].drift),
            fieldOf(field),
          )
    )
      throw errorAt(
        stated?.span ?? span,
        `This scheme cannot hold ${field} back at a wall with no diffusion. Give ${field} a value where the flow enters, and "dn(${field}) = 0" elsewhere; or use finiteVolume().`,
      );
    const { velocity } = this.uneven ?? {};
    if (velocity && speeds.some((speed, k) => add(speed, expandDerivatives(velocity[k] ?? ZERO)) !== ZERO))
      throw errorAt(
        span,
        `With no diffusion, ${field} would grow ripples at the walls of an uneven cloud. Let the points carry it, as in meshfree({ move: "v" }); add diffusion; or use discontinuousGalerkin().`,
      );
    // The round-off of a flow along the wall is no inflow. On an uneven cloud, even that flow needs a condition.
    const size = sum(speeds.map(abs));
    const where = velocity ? less(0, size) : less(multiply(1e-10, size), inward);
    return [{ ...(stated ?? this.flat(law)), where }];
  }

  private check(law: BalanceLaw): void {
    const { laws } = this;
    if (
      laws.some(
        (other) => this.orderOf(law, other) > (other === law || this.orderOf(other, other) < 2 ? 2 : 3),
      )
    )
      throw errorAt(
        law.span,
        `Across ${this.name}, this scheme takes equations of the first or second order. Make the axis periodic, or name laplace(u) as a field of its own.`,
      );
    const driving = (own: BalanceLaw): BalanceLaw[] =>
      laws.filter(
        (other) =>
          other !== own && !other.flow && !this.takesCondition(other) && this.orderOf(own, other) > 0,
      );
    if (!law.flow && !this.takesCondition(law) && driving(law).some((other) => driving(other).includes(law)))
      throw errorAt(
        law.span,
        `This scheme cannot reflect a wave that several fields carry from a wall. ${OTHER_SCHEMES}`,
      );
  }

  /** The conditions of a flow's velocities, and that of its pressure where the wall is open. */
  private ofFlow(): Closing[] {
    const flow = flowOf(this.laws);
    if (!flow) return [];
    const { conditions, pressure, stated } = flowWall(this.scope, flow, this.stated);
    const excess = subtract(fieldOf(flow.pressure), pressure);
    const own = flow.velocities.map((field, axis): Condition => {
      const condition = conditions.get(field) as Condition;
      const { push } = this.laws.find((law) => law.field === field) as BalanceLaw;
      if (condition.kind !== "flux" || contains(condition.residual, fieldOf(flow.pressure))) return condition;
      // As under elements, a prescribed flux also bears the excess over the pressure outside.
      const borne = subtract(
        variable("flux", field),
        multiply(multiply(push?.factor ?? 0, excess), this.normal[axis]),
      );
      return { ...condition, residual: substitute(condition.residual, [[variable("flux", field), borne]]) };
    });
    const isCrossing = (residual: Expr): boolean =>
      flow.velocities.some((field, k) => this.normal[k] !== ZERO && contains(residual, fieldOf(field)));
    const isOpen = !own.some(({ kind, residual }) => kind === "value" && isCrossing(residual));
    if (stated && !isOpen) throw refusePressure(stated, this.name);
    if (!isOpen || own.some(({ residual }) => contains(residual, fieldOf(flow.pressure)))) return own;
    return [...own, { field: flow.pressure, kind: "value", residual: excess, span: own[0].span }];
  }

  /** The conditions that take the place of equations. */
  closings(): Closing[] {
    const others = this.laws.flatMap((law): Closing[] => {
      this.check(law);
      const stated = this.stated.get(law.field);
      if (law.flow || law.push) return [];
      if (this.takesCondition(law)) return [this.ofSecondOrder(law)];
      if (this.orderOf(law, law) === 1) return this.ofFirstOrder(law);
      if (!stated || stated.kind === "value") return stated ? [stated] : [];
      throw errorAt(
        stated.span,
        `${law.field} does not diffuse, so this scheme has no place for this condition. Remove it.`,
      );
    });
    return [...others, ...this.ofFlow()];
  }
}
