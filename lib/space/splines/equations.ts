// An equation with no time derivative is met by least squares. One with a time derivative gives a rate at the
// collocation points, and the field is the spline that fits the result of each step.
import { type BalanceLaw, type Term, withTerms } from "../../equation/balance.js";
import { partial } from "../../equation/differentiate.js";
import {
  divide,
  type Expr,
  less,
  lift,
  multiply,
  negate,
  ONE,
  select,
  square,
  subtract,
  sum,
  ZERO,
} from "../../equation/expression.js";
import type { Scope } from "../../equation/scope.js";
import { weighedTerms } from "../../equation/terms.js";
import { isAnchored } from "../anchors.js";
import { balanceSlack } from "../balance-slack.js";
import { expandedRate } from "../collocation/walls.js";
import { jet, jetsIn, mapJets } from "../elements/jets.js";
import { shareOf } from "../elements/system.js";
import { frozen } from "../linked/links.js";
import { convexResidual, type MongeAmpere, mongeAmpereOf, sweepResidual } from "./convex.js";
import { cornerWeightsOf } from "./corners.js";
import { type Lowering, Reduction } from "./lowering.js";
import { RateRows } from "./rates.js";
import { type Joins, smoothnessRows } from "./smoothness.js";
import type { SplineSpace } from "./space.js";
import type { Stations } from "./stations.js";
import { type Wall, wallsOf } from "./walls.js";

/** What joins and wall values count for in a fit, beside the values. Each degree costs the masses' matrix two bits. */
const firmnessAt = (degree: number): number => Math.min(1e6, 1e13 / 4 ** degree);

/** Adds to each coefficient's equation the sum over some stations of weight × residual × test of its polynomial. */
export interface Rows {
  readonly at: Stations;
  readonly residual: Expr;
  readonly weight: Expr;
  /** The factor on each derivative of the polynomial. */
  readonly tests: readonly (readonly [along: readonly number[], factor: Expr])[];
  /** Whether the tests are minus the residual's slopes in the field, so that the rows lower the sum of its squares. */
  readonly isSquare?: boolean;
}

/** Rows and joins that add up to one vector. */
export interface Load {
  readonly rows: readonly Rows[];
  readonly joins: readonly Joins[];
}

/** A field's equation, as M u' = rate, with `fit` added to each step whatever its length. M is zero for a constraint. */
export interface FieldEquation {
  readonly field: number;
  readonly hasMass: boolean;
  readonly rate: Load;
  readonly fit: Load;
  /** Whether its own operator does not feel a constant. */
  readonly ignoresLevel?: boolean;
  /** If nothing else does either: the uniform source that is taken out of the equation. */
  readonly imbalance?: Expr;
}

/** Tests that stay as they were at the last Jacobian make that exact, so Newton's method converges from further away. */
const asLinearized = (expr: Expr): Expr =>
  mapJets(expr, ({ role, name, along }) => (role === "field" ? jet("previous", name, along) : undefined));

/** Nothing to add. */
export const NO_LOAD: Load = { rows: [], joins: [] };

/** A model's equations on splines. */
export class SplineEquations {
  readonly expressions: readonly Expr[];
  readonly slack: number;
  /** Whether every equation is a constraint. Tests then read the previous state. */
  readonly isSteady: boolean;
  /** By field. */
  readonly convex: readonly (MongeAmpere | undefined)[];
  readonly walls: readonly Wall[];
  private readonly rateRows: RateRows;
  /** By field, in jets: the rate, or the residual of a constraint. */
  readonly residuals: readonly Expr[];
  private readonly constraints = new Map<number, FieldEquation>();
  private readonly fits = new Map<number, Load>();
  private knownFirmJoins?: Joins[];

  constructor(
    readonly scope: Scope,
    readonly laws: readonly BalanceLaw[],
    readonly space: SplineSpace,
    readonly lowering: Lowering,
  ) {
    const { sweep, degree } = space.scheme;
    this.isSteady = laws.every(({ mass }) => mass === ZERO);
    this.walls = wallsOf(space, scope, laws);
    this.expressions = [
      ...laws.map(({ written }) => written),
      ...this.walls.flatMap(({ closings }) => closings.map(({ residual }) => residual)),
    ];
    const plain = laws.map((law) => lowering.inJets(expandedRate(law, scope)));
    this.convex = laws.map(({ field, mass }, k) =>
      mass === ZERO ? mongeAmpereOf(plain[k], field, scope.axes.length) : undefined,
    );
    const start = sweep?.start && lowering.inJets(scope.scalar(sweep.start));
    this.residuals = this.convex.map((own, k) =>
      own ? (sweep ? sweepResidual(own, sweep, start) : convexResidual(own)) : plain[k],
    );
    this.slack = balanceSlack(
      laws,
      space.mesh.axes.map((axis) => ({ ...axis, cells: axis.cells * degree })),
    );
    this.rateRows = new RateRows(space, lowering, this.walls, laws, this.residuals);
  }

  /** The weight that brings a residual to the units of its field, squared, and its slopes in that. */
  private squares(at: Stations, field: string, given: Expr, weight: Expr): Rows {
    const { degree, dimension } = at.basis;
    const corners = Array.from({ length: dimension + 1 }, (_, corner) => corner);
    const fineness = (axis: number): Expr =>
      at.listed(
        `fineness ${axis}`,
        (member) =>
          degree * Math.max(...corners.map((corner) => Math.abs(at.gradient(member, corner, axis)))),
      );
    const tests = jetsIn(given, "field").flatMap(({ name, along, leaf }) => {
      const slope = name === field ? partial(given, leaf) : ZERO;
      return slope === ZERO
        ? []
        : [[along, negate(this.lowering.at(at, this.isSteady ? asLinearized(slope) : slope))] as const];
    });
    const size = sum(tests.map(([along, slope]) => square(along.map(fineness).reduce(multiply, slope))));
    const scaled = select(less(0, size), divide(weight, size), 0);
    return { at, tests, residual: this.lowering.at(at, given), weight: scaled, isSquare: true };
  }

  /** Weights that add up, in each member, to twice its number of coefficients times that of its cell. */
  private shares(at: Stations, name: string, ofCell: (cell: number) => number): Expr {
    const { weights } = at.rule;
    const scale = (2 * at.reach(0)) / weights.reduce((a, b) => a + b);
    return at.listed(name, (member) => scale * ofCell(at.cellOf(member)), weights);
  }

  /** Whether some expressions in jets hold a derivative of a field. */
  isDifferentiated(field: string, by: readonly Expr[]): boolean {
    return by.some((expr) =>
      jetsIn(expr, "field").some(({ name, along }) => name === field && along.length > 0),
    );
  }

  /** A field that only reacts may jump, unless it is the speed of one that is smooth. */
  private isJoined(field: string): boolean {
    const { laws, residuals } = this;
    return [field, ...laws.flatMap((law, k) => (residuals[k] === jet("field", field) ? law.field : []))].some(
      (name) => this.isDifferentiated(name, residuals),
    );
  }

  /** The joins and the wall conditions that a fit keeps. */
  fitOf(field: number): Load {
    const { space, lowering } = this;
    const name = this.laws[field].field;
    const firm = (cell: number): number => firmnessAt(space.scheme.degree) * space.massOf(cell);
    const fit = this.fits.get(field) ?? {
      rows: this.walls.flatMap((wall) => {
        const at = this.rateRows.firmStations(wall, this.laws[field]);
        const weight = (where: Expr): Expr =>
          multiply(this.shares(wall.at, "firm", firm), lowering.at(at, where));
        return this.rateRows
          .firmConditions(wall, name)
          .map(([residual, where]) => this.squares(at, name, residual, weight(where)));
      }),
      joins: this.isJoined(name) ? (this.knownFirmJoins ??= smoothnessRows(space, firm)) : [],
    };
    this.fits.set(field, fit);
    return fit;
  }

  private leastSquares(field: number): FieldEquation {
    const { space, lowering, laws, walls } = this;
    const [{ field: name }, { inside }, { weights }] = [laws[field], space, space.scheme];
    const ofCell = cornerWeightsOf(space.cells, walls);
    const shares = (at: Stations): Expr => this.shares(at, "shares", (cell) => ofCell[cell]);
    const own = this.squares(inside, name, this.residuals[field], shares(inside));
    const conditions = walls.flatMap(({ at, curved, closings }) =>
      closings
        .filter((closing) => closing.field === name)
        .map(({ residual, where = ONE }) =>
          this.squares(
            curved,
            name,
            lowering.inJets(residual),
            multiply(multiply(weights.boundary, shares(at)), lowering.at(curved, lowering.inJets(where))),
          ),
        ),
    );
    const joins = smoothnessRows(
      space,
      (cell, order) => ofCell[cell] * (order === 0 ? weights.continuity : weights.smoothness),
    );
    const equation = (rows: Rows[]): FieldEquation => ({
      field,
      hasMass: false,
      rate: { rows, joins },
      fit: NO_LOAD,
    });
    if ([own, ...conditions].some(({ tests }) => tests.some(([along]) => along.length === 0)))
      return equation([own, ...conditions]);
    // No row tests with a constant. That equation is left for the mean of the residual, or failing that of the field.
    const total = (expr: Expr): Expr => new Reduction(inside).of(expr);
    const miss = divide(total(multiply(frozen(own.weight), own.residual)), frozen(total(own.weight)));
    const level = (residual: Expr): Rows => ({
      at: inside,
      residual,
      weight: inside.weights,
      tests: [[[], ONE]],
    });
    if (isAnchored(laws[field], laws, this.scope.axes))
      return { ...equation([own, ...conditions, level(miss)]), ignoresLevel: true };
    const { cells } = space;
    const integral = new Reduction(cells).of(multiply(cells.weights, lowering.at(cells, jet("field", name))));
    const rows = [{ ...own, residual: subtract(own.residual, miss) }, ...conditions, level(negate(integral))];
    return { ...equation(rows), ignoresLevel: true, imbalance: miss };
  }

  /** A constraint that does not differentiate its own field is a formula for that, and is fitted as a rate is. */
  constraintOf(field: number): FieldEquation {
    if (this.constraints.has(field)) return this.constraints.get(field) as FieldEquation;
    const [law, residual] = [this.laws[field], this.residuals[field]];
    const formula = (): FieldEquation => {
      const [{ rows, joins }, mass] = [this.fitOf(field), negate(partial(residual, jet("field", law.field)))];
      const own = this.rateRows.of(law, divide(residual, mass), mass, 1);
      return { field, hasMass: false, rate: { rows: [...own, ...rows], joins }, fit: NO_LOAD };
    };
    const equation = this.isDifferentiated(law.field, [residual]) ? this.leastSquares(field) : formula();
    this.constraints.set(field, equation);
    return equation;
  }

  /** The rows of a constraint's residual as if it were a rate, by which its size can be told. */
  plainRowsOf(field: number): Load {
    return { rows: this.rateRows.of(this.laws[field], this.residuals[field], lift(1), 1), joins: [] };
  }

  /** The equation of a field that evolves, with its terms weighed. */
  evolutionOf(
    field: number,
    weigh: (term: Term) => number,
    lag: (reaction: Term, law: BalanceLaw) => Expr,
  ): FieldEquation {
    const { scope, lowering } = this;
    const law = this.laws[field];
    const part = withTerms(law, weighedTerms(law, weigh, lag), scope.axes.length);
    const rows = this.rateRows.of(
      part,
      lowering.inJets(expandedRate(part, scope)),
      lowering.inJets(law.mass),
      shareOf(law, weigh),
    );
    return { field, hasMass: true, rate: { rows, joins: [] }, fit: this.fitOf(field) };
  }
}
