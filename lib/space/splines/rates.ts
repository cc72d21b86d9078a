// The rate of a field, tested with each polynomial. What a fit leaves of the jumps in the flux, and what a wall's slope
// or flux lacks, count as sources on the facets. That keeps the mass, and makes diffusion stable at any step.
import { type BalanceLaw, totalFlux } from "../../equation/balance.js";
import { partial } from "../../equation/differentiate.js";
import {
  abs,
  add,
  divide,
  type Expr,
  multiply,
  negate,
  ONE,
  select,
  subtract,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { errorAt } from "../../equation/syntax.js";
import { contains, substitute } from "../../equation/traverse.js";
import { jet, jetsIn, mapJets, normalOf } from "../elements/jets.js";
import type { Closing } from "../meshfree/conditions.js";
import type { Rows } from "./equations.js";
import type { Lowering } from "./lowering.js";
import type { SplineSpace } from "./space.js";
import type { Stations } from "./stations.js";
import type { Wall } from "./walls.js";

/** A jump in a value drains at this times diffusivity × degree² / height, which is enough for the longest step. */
const PENALTY = 4;

/** Builds the rows of rates. All expressions are in jets. */
export class RateRows {
  private readonly normal: Expr[];

  /** @param residuals By field: its whole rate, or the residual of its constraint. */
  constructor(
    private readonly space: SplineSpace,
    private readonly lowering: Lowering,
    private readonly walls: readonly Wall[],
    private readonly laws: readonly BalanceLaw[],
    private readonly residuals: readonly Expr[],
  ) {
    this.normal = normalOf(space.mesh.axes.map(({ name }) => name));
  }

  /** The slope of an expression in a field's derivative of some order along the normal. */
  private across(expr: Expr, field: string, order: number): Expr {
    return sum(
      jetsIn(expr, "field").flatMap(({ name, along, leaf }) =>
        name === field && along.length === order
          ? along.map((axis) => this.normal[axis]).reduce(multiply, partial(expr, leaf))
          : [],
      ),
    );
  }

  /** The field whose slope a condition gives, if some equation holds its curvature. */
  private bentBy({ field, residual }: Closing): string | undefined {
    const condition = this.lowering.inJets(residual);
    return [field, ...this.laws.map((law) => law.field)].find(
      (name) =>
        this.across(condition, name, 1) !== ZERO &&
        this.residuals.some((rate) => this.across(rate, name, 2) !== ZERO),
    );
  }

  /** The conditions that a fit must keep, and where. A Robin condition is one of them where its slope has no weight. */
  firmConditions({ closings }: Wall, field: string): [residual: Expr, where: Expr][] {
    return closings.flatMap((closing): [Expr, Expr][] => {
      if (closing.field !== field || closing.kind === "flux") return [];
      const [condition, bent] = [this.lowering.inJets(closing.residual), this.bentBy(closing)];
      if (!bent) return [[condition, this.lowering.inJets(closing.where ?? ONE)]];
      if (this.across(condition, field, 0) === ZERO) return [];
      const value = mapJets(condition, ({ role, name, along }) =>
        role === "field" && name === bent && along.length > 0 ? ZERO : undefined,
      );
      return [[value, select(this.across(condition, bent, 1), 0, 1)]];
    });
  }

  /** Where a field takes those conditions. One that is only carried needs them just where it enters the cells. */
  firmStations({ at, shallow }: Wall, { field }: BalanceLaw): Stations {
    return this.residuals.some((rate) => this.across(rate, field, 2) !== ZERO) ? shallow : at;
  }

  private tested(at: Stations, residual: Expr): Rows[] {
    return residual === ZERO || at.size === 0
      ? []
      : [{ at, residual, weight: at.weights, tests: [[[], ONE]] }];
  }

  private penalty(at: Stations, rate: Expr, field: string): Expr {
    const scale = at.listed("penalty", (member) => PENALTY * at.basis.degree ** 2 * at.steepness(member));
    return multiply(scale, this.lowering.at(at, abs(this.across(rate, field, 2))));
  }

  /** The flow that leaves through a wall, less a share of what is prescribed. */
  private excess({ field, fluxes }: BalanceLaw, { residual, span }: Closing, share: number): Expr {
    const { lowering } = this;
    const flux = variable("flux", field);
    const slope = partial(residual, flux);
    if (contains(slope, flux))
      throw errorAt(span, `This scheme needs the condition solved for flux(${field}).`);
    const lack = divide(substitute(residual, [[flux, ZERO]]), slope);
    return lowering.inJets(add(lowering.outward(fluxes.map(totalFlux)), multiply(share, lack)));
  }

  private onWall(wall: Wall, law: BalanceLaw, rate: Expr, mass: Expr, share: number): Expr {
    const { lowering } = this;
    const { at, closings } = wall;
    const own = closings.find(({ field, kind }) => field === law.field && kind === "flux");
    if (
      own &&
      this.bentBy(own) !== law.field &&
      this.residuals.some((other) => this.across(other, law.field, 2) !== ZERO)
    )
      throw errorAt(
        own.span,
        `This flux holds no slope of ${law.field}. Under this scheme, give dn() of each field instead.`,
      );
    if (own) return lowering.at(at, divide(this.excess(law, own, share), mass));
    const slopes = closings.map((closing) => {
      const [condition, bent] = [lowering.inJets(closing.residual), this.bentBy(closing)];
      if (!bent) return ZERO;
      const weight = this.across(condition, bent, 1);
      return lowering.at(
        at,
        select(weight, divide(multiply(this.across(rate, bent, 2), condition), weight), 0),
      );
    });
    const values = this.firmConditions(wall, law.field).map(([condition, where]) => {
      const weight = this.across(condition, law.field, 0);
      const miss = weight === ZERO ? ZERO : select(multiply(where, weight), divide(condition, weight), 0);
      return multiply(this.penalty(at, rate, law.field), lowering.at(this.firmStations(wall, law), miss));
    });
    return negate(sum([...slopes, ...values]));
  }

  private onFaces({ field, fluxes, source }: BalanceLaw, rate: Expr, mass: Expr): Rows[] {
    const { lowering, space } = this;
    const both = (expr: Expr): Expr => sum(space.faces.map((at) => lowering.at(at, expr)));
    const flow = both(
      lowering.inJets(lowering.outward(fluxes.map(({ diffusive, drift }) => add(diffusive, drift)))),
    );
    const kink = both(lowering.outward(this.normal.map((_, axis) => jet("field", field, [axis]))));
    const bending = this.across(lowering.inJets(source), field, 2);
    const penalty = sum(space.faces.map((at) => this.penalty(at, rate, field)));
    const values = space.faces.map((at) => lowering.at(at, jet("field", field)));
    return space.faces.flatMap((at, side) => {
      const gain = divide(subtract(flow, multiply(lowering.at(at, bending), kink)), lowering.at(at, mass));
      return this.tested(
        at,
        multiply(0.5, subtract(gain, multiply(penalty, subtract(values[side], values[1 - side])))),
      );
    });
  }

  /**
   * @param law The terms that make up `rate`, which has been divided by `mass`.
   * @param share How much of a prescribed flux goes with them.
   */
  of(law: BalanceLaw, rate: Expr, mass: Expr, share: number): Rows[] {
    const { cells } = this.space;
    return [
      ...this.tested(cells, this.lowering.at(cells, rate)),
      ...this.onFaces(law, rate, mass),
      ...this.walls.flatMap((wall) => this.tested(wall.at, this.onWall(wall, law, rate, mass, share))),
    ];
  }
}
