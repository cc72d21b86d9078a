import { type BalanceLaw, type Term, withTerms } from "../../equation/balance.js";
import { partial } from "../../equation/differentiate.js";
import { abs, type Expr, lift, multiply, ONE, select, sum, Trait, ZERO } from "../../equation/expression.js";
import { withFrozenCoefficients } from "../../equation/frozen.js";
import { lagger, type Lags } from "../../equation/levels.js";
import { type Selection, selector, weighedTerms } from "../../equation/terms.js";
import { nodesOf, substitute } from "../../equation/traverse.js";
import { isAnchored } from "../anchors.js";
import { balanceSlack } from "../balance-slack.js";
import { eventFinder } from "../grid/events.js";
import type {
  Entry,
  Held,
  ImplicitForm,
  Operation,
  SemiDiscreteSystem,
  SpectrumBounds,
  Update,
  Vector,
} from "../system.js";
import type { Collocation } from "./collocation.js";
import { rateWithDrift } from "./drift.js";
import { CollocationLinearization } from "./linearization.js";
import type { WallRow } from "./rows.js";
import { expandedRate } from "./walls.js";

/** The semi-discrete system of a collocation scheme. At a wall with no mirror, the condition replaces the equation. */
export class CollocationSystem implements SemiDiscreteSystem {
  readonly fields: readonly string[];
  readonly constraints: readonly number[];
  readonly terms: readonly Term[];
  readonly dimensions: number;
  readonly dependsOnTime: boolean;
  readonly isLimited = false;
  readonly hasImplicitWalls: boolean;
  readonly nextEvent: SemiDiscreteSystem["nextEvent"];
  private readonly rates: Expr[];
  /** The rates as they are stepped with, dealiased if that is asked for. */
  private readonly stepped: readonly Expr[];
  private bounds?: Operation;

  constructor(
    private readonly collocation: Collocation,
    private readonly laws: readonly BalanceLaw[],
    private readonly rows: readonly WallRow[],
    readonly held?: Held,
  ) {
    this.fields = laws.map((law) => law.field);
    this.constraints = laws.flatMap(({ mass }, field) => (mass === ZERO ? [field] : []));
    this.terms = laws.flatMap(({ mass, terms }) => (mass === ZERO ? [] : terms));
    this.dimensions = collocation.scope.axes.length;
    this.hasImplicitWalls = rows.length > 0;
    this.rates = laws.map((law, field) =>
      law.mass === ZERO ? ZERO : this.exceptAtWalls(field, this.rateOf(law), () => ZERO),
    );
    const written = [
      ...laws.map((law) => expandedRate(law, collocation.scope)),
      ...rows.map(({ residual }) => residual),
    ];
    this.dependsOnTime = written.some(({ traits }) => traits & Trait.time);
    // Lowering turns an integral into a plain number, so what stands in it is looked at apart.
    const reduced = nodesOf(written).flatMap((node) => (node.kind === "nonlocal" ? node.args : []));
    this.nextEvent = eventFinder([...written, ...reduced].map(collocation.lower), collocation.machine);
    this.stepped = this.dealiased(this.rates);
  }

  private dealiased(rates: readonly Expr[]): readonly Expr[] {
    const { collocation, laws } = this;
    return rates.map((rate, field) =>
      collocation.method.dealiases && laws[field].mass !== ZERO && rate !== ZERO
        ? collocation.truncated(rate, field)
        : rate,
    );
  }

  private rateOf(law: BalanceLaw): Expr {
    const { collocation } = this;
    return collocation.method.localDrift
      ? rateWithDrift(collocation, law, this.fields.indexOf(law.field))
      : collocation.lower(expandedRate(law, collocation.scope));
  }

  private residualOf(row: WallRow): Expr {
    const { collocation } = this;
    if (row.depth > 0) return collocation.lowerFrom(row, row.residual);
    const slopes = (collocation.method.localDrift ? this.fields : []).map((_, field): [Expr, Expr] => [
      collocation.derivativeOf(field, row.axis, 1),
      collocation.derivativeOf(field, row.axis, 1, "ends"),
    ]);
    return substitute(collocation.lower(row.residual), slopes);
  }

  /** An expression, replaced at a field's wall points. At a corner, a prescribed value wins. */
  private exceptAtWalls(field: number, inside: Expr, atWall: (row: WallRow) => Expr): Expr {
    const { points } = this.collocation;
    const rows = this.rows
      .filter((row) => row.field === field)
      .sort((a, b) => Number(a.isValue) - Number(b.isValue));
    return rows.reduce((otherwise, row) => {
      const { axis, side, depth, where = ONE } = row;
      const isThere = this.collocation.table(`wall ${axis} ${side} ${depth}`, (point) =>
        Number(points.indexAlong(point, axis) === (side ? points.shape[axis] - 1 - depth : depth)),
      );
      return select(isThere, select(this.collocation.lower(where), atWall(row), otherwise), otherwise);
    }, inside);
  }

  createVector(): Vector {
    return this.collocation.heap.allocate(this.fields.length * this.collocation.blockSize);
  }

  pointwise(describe: (entry: Entry) => Update): Operation {
    return this.collocation.operation(
      this.fields.map((_, field) => describe(this.collocation.entryOf(field))),
    );
  }

  withRate(describe: (rate: Expr, entry: Entry) => Update): Operation {
    return this.pointwise((entry) => describe(this.stepped[entry.field], entry));
  }

  repeated(): undefined {
    return undefined;
  }

  constrain(vector: Vector): void {
    const { collocation } = this;
    this.laws.forEach(({ mass }, field) => {
      if (collocation.method.dealiases && mass !== ZERO)
        collocation.truncate(collocation.valuesOf(vector, field), field);
    });
  }

  spectrum(vector: Vector, t: number): SpectrumBounds {
    const { leaves, points } = this.collocation;
    this.bounds ??= this.pointwise((entry) => {
      const rate = this.rates[entry.field];
      const sizes = nodesOf([rate]).flatMap((node) => {
        const { field = -1, orders = [] } = leaves.get(node) ?? {};
        return field < 0
          ? []
          : multiply(
              abs(partial(rate, node)),
              orders.reduce((product, order, axis) => product * points.bases[axis].radius(order), 1),
            );
      });
      return { reduce: [["max", sum(sizes)], ["max", partial(rate, entry.vector(0))]] }; // prettier-ignore
    });
    const found = this.bounds([vector], [t]);
    const [size, growth] = [0, 1].map((k) =>
      Math.max(...this.fields.map((_, field) => found[2 * field + k])),
    );
    // Every point feeds every other with either sign, so no step is short enough to keep signs.
    return { lowest: -size, highest: Math.max(growth, 0), drain: Infinity };
  }

  selects(selection: Selection): (term: Term) => boolean {
    return selector(selection, this.collocation.scope, this.terms);
  }

  part(weigh: (term: Term) => number, lags: Lags = false): SemiDiscreteSystem {
    const lag = lagger(lags, this.collocation.scope, this.terms);
    const laws = this.laws.map((law) =>
      law.mass === ZERO ? law : withTerms(law, weighedTerms(law, weigh, lag), this.dimensions),
    );
    return new CollocationSystem(this.collocation, laws, this.rows);
  }

  implicitForm(onlyConstraints = false): ImplicitForm {
    const { collocation, laws } = this;
    const isSolved = ({ mass, terms }: BalanceLaw): boolean =>
      mass === ZERO || (!onlyConstraints && terms.length > 0);
    const ratesOf = (given: readonly BalanceLaw[]): Expr[] =>
      given.map((law, field) =>
        this.exceptAtWalls(field, isSolved(law) ? this.rateOf(law) : ZERO, (row) => this.residualOf(row)),
      );
    const rates = ratesOf(laws);
    const stepped = this.dealiased(rates);
    const interiors = laws.map((_, field) => this.exceptAtWalls(field, lift(1), () => ZERO));
    return {
      withRate: (describe) =>
        this.pointwise((entry) =>
          describe(
            stepped[entry.field],
            laws[entry.field].mass === ZERO ? ZERO : interiors[entry.field],
            entry,
          ),
        ),
      linearize: (choice) =>
        new CollocationLinearization(collocation, choice, {
          rates: choice.iteration === "picard" ? ratesOf(laws.map(withFrozenCoefficients)) : rates,
          interiors,
          isAlgebraic: laws.map(({ mass }) => mass === ZERO),
          isOnlyWalls: !laws.some(isSolved),
          isAnchored: laws.map((law) => isAnchored(law, laws, collocation.scope.axes)),
          slack: balanceSlack(laws, collocation.points.axes),
        }),
    };
  }
}
