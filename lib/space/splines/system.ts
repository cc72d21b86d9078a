import { addScaled, dot } from "../../algebra/sparse.js";
import { uniformDraws } from "../../common/random.js";
import type { Term } from "../../equation/balance.js";
import { type Expr, lift, Trait, ZERO } from "../../equation/expression.js";
import { lagger, type Lags } from "../../equation/levels.js";
import { type Selection, selector } from "../../equation/terms.js";
import { nodesOf } from "../../equation/traverse.js";
import { valuesOfUpdates } from "../flat-vectors.js";
import { eventsOf } from "../linked/events.js";
import type { Evaluator } from "../linked/evaluator.js";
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
import { ConvexGauge } from "./convex-gauge.js";
import { type FieldEquation, type Load, NO_LOAD, type SplineEquations } from "./equations.js";
import { type Shared, SplineLinearization } from "./linearization.js";
import { compileLoads, type Loads } from "./loads.js";

/** The rounds of the power method from a random start and from its last result, and the margin on what it finds. */
const [FIRST_ROUNDS, LATER_ROUNDS, MARGIN] = [30, 3, 1.1];

const isEmpty = ({ rows, joins }: Load): boolean => rows.length + joins.length === 0;

/** The semi-discrete system of splines. Its vectors hold Bernstein coefficients, and its constraints include the fit. */
export class SplineSystem implements SemiDiscreteSystem {
  readonly fields: readonly string[];
  readonly constraints: readonly number[];
  readonly terms: readonly Term[];
  readonly dimensions: number;
  readonly dependsOnTime: boolean;
  readonly hasImplicitWalls: boolean;
  readonly isFitted: boolean;
  readonly nextEvent: SemiDiscreteSystem["nextEvent"];
  readonly isLimited = false;
  readonly isUnstructured = true;
  private readonly evolving: readonly FieldEquation[];
  private knownGauges?: ConvexGauge[];
  private findRadius?: (vector: Vector, t: number) => number;

  constructor(
    private readonly equations: SplineEquations,
    private readonly evaluator: Evaluator,
    readonly held?: Held,
    private readonly weigh: (term: Term) => number = () => 1,
    private readonly lags: Lags = false,
  ) {
    const { laws, expressions, scope } = equations;
    this.fields = laws.map(({ field }) => field);
    this.constraints = laws.flatMap(({ mass }, field) => (mass === ZERO ? [field] : []));
    this.terms = laws.flatMap(({ mass, terms }) => (mass === ZERO ? [] : terms.filter(weigh)));
    this.dimensions = scope.axes.length;
    const lag = lagger(lags, scope, this.terms);
    this.evolving = laws.flatMap(({ mass }, field) =>
      mass === ZERO ? [] : equations.evolutionOf(field, weigh, lag),
    );
    this.isFitted = this.hasImplicitWalls = this.evolving.some(({ fit }) => !isEmpty(fit));
    this.dependsOnTime = expressions.some(({ traits }) => traits & Trait.time);
    this.nextEvent = eventsOf(evaluator, expressions);
  }

  createVector(): Vector {
    return this.evaluator.heap.allocate(this.fields.length * this.evaluator.count);
  }

  pointwise(describe: (entry: Entry) => Update): Operation {
    const { vectors } = this.evaluator;
    return vectors.operation(this.fields.map((_, field) => describe(vectors.entryOf(field))));
  }

  /** An update that reads the rates of some fields. That of a constraint is its residual, averaged around each coefficient. */
  private withRates(
    rates: ReadonlyMap<number, () => Load>,
    describe: (rate: Expr, entry: Entry) => Update,
  ): Operation {
    const [{ evaluator }, { space }] = [this, this.equations];
    const { vectors } = evaluator;
    const stored = this.createVector();
    const updates = this.fields.map((_, field) =>
      describe(rates.has(field) ? vectors.fixed(stored, field) : ZERO, vectors.entryOf(field)),
    );
    const read = new Set(nodesOf(valuesOfUpdates(updates)));
    const needed = [...rates].filter(([field]) => read.has(vectors.fixed(stored, field)));
    const operation = vectors.operation(updates);
    let loads: Loads | undefined;
    return (given, scalars) => {
      evaluator.bind(given[0], scalars[0], this.lags ? given[1] : undefined);
      (loads ??= compileLoads(
        evaluator,
        needed.map(([, make]) => make()),
      )).prepare();
      for (const [k, [field]] of needed.entries()) {
        const rate = vectors.valuesOf(stored, field).fill(0);
        loads.add(k, vectors.valuesOf(given[0], field), rate);
        rate.set(this.constraints.includes(field) ? space.scale(rate, -1) : space.withLoads(rate));
      }
      return operation(given, scalars);
    };
  }

  private get rates(): Map<number, () => Load> {
    return new Map(
      this.evolving.flatMap(({ field, rate }) => (isEmpty(rate) ? [] : [[field, (): Load => rate] as const])),
    );
  }

  withRate(describe: (rate: Expr, entry: Entry) => Update): Operation {
    return this.withRates(this.rates, describe);
  }

  repeated(): undefined {
    return undefined;
  }

  constrain(): void {}

  /** A fixed-point iteration judges its own steps. */
  private get gauges(): ConvexGauge[] {
    const { convex, space } = this.equations;
    return (this.knownGauges ??= convex.flatMap((own) =>
      own && !space.scheme.sweep ? new ConvexGauge(own, this.equations, this.evaluator) : [],
    ));
  }

  get advice(): string | undefined {
    return this.gauges[0]?.advice;
  }

  verifyData(vector: Vector, t: number): void {
    for (const gauge of this.gauges) gauge.checkDensity(vector, t);
  }

  verify(vector: Vector, t: number): void {
    for (const gauge of this.gauges) gauge.verify(vector, t);
  }

  selects(selection: Selection): (term: Term) => boolean {
    return selector(selection, this.equations.scope, this.terms);
  }

  part(weigh: (term: Term) => number, lags: Lags = false): SemiDiscreteSystem {
    return new SplineSystem(
      this.equations,
      this.evaluator,
      undefined,
      (term) => this.weigh(term) * weigh(term),
      lags || this.lags,
    );
  }

  private get fits(): FieldEquation[] {
    return this.evolving.flatMap((own) => (isEmpty(own.fit) ? [] : { ...own, rate: NO_LOAD }));
  }

  /** The power method, on differences of the rates and the fit that follows them. */
  private radiusFinder(): (vector: Vector, t: number) => number {
    const { evaluator, equations } = this;
    const choice = { solver: "auto", preconditioner: "none", iteration: "newton", tolerance: 0 } as const;
    const fit = new SplineLinearization(equations, evaluator, this.fits, choice, { imbalances: [] });
    const rateInto = this.withRate((rate) => ({ assign: [[2, rate]] }));
    const [nudged, base, change] = [0, 1, 2].map(() => this.createVector());
    const view = (vector: Vector): Float64Array =>
      evaluator.heap.view(vector, this.fields.length * evaluator.count);
    const normOf = (vector: Vector): number => Math.sqrt(dot(view(vector), view(vector)));
    let solve: ((vector: Vector) => void) | undefined;
    return (vector, t) => {
      const isCold = !solve || !(normOf(change) > 0 && normOf(change) < Infinity);
      if (isCold) {
        fit.update([vector, vector], t);
        solve = fit.factor(1);
        view(change).fill(0);
        for (const { field } of this.evolving)
          evaluator.vectors
            .valuesOf(change, field)
            .set(uniformDraws(`mode ${field}`, evaluator.count).map((x) => x - 0.5));
      }
      rateInto([vector, vector, base], [t]);
      const step = 1e-6 * (normOf(vector) || 1);
      let radii = [0, 0];
      for (let round = 0; round < (isCold ? FIRST_ROUNDS : LATER_ROUNDS) && normOf(change) > 0; round++) {
        view(nudged).set(view(vector));
        addScaled(view(nudged), step / normOf(change), view(change));
        rateInto([nudged, vector, change], [t]);
        addScaled(view(change), -1, view(base));
        fit.applyMass(change);
        solve?.(change);
        radii = [radii[1], normOf(change) / step];
      }
      // A wave passes between two fields of different units, so one round alone says little.
      return MARGIN * Math.sqrt(radii[0] * radii[1]) || 0;
    };
  }

  spectrum(vector: Vector, t: number): SpectrumBounds {
    let radius: number | undefined;
    const find = (): number => (radius ??= (this.findRadius ??= this.radiusFinder())(vector, t));
    return {
      drain: Infinity,
      get lowest() {
        return -find();
      },
      get highest() {
        return find();
      },
    };
  }

  /** Writes gamma × rate + fit - M (u - base). A field that is not among the unknowns only goes back to its base. */
  private residualOf(unknowns: readonly FieldEquation[], shared: Shared): Operation {
    const [{ evaluator }, { space }] = [this, this.equations];
    const { vectors } = evaluator;
    let loads: Loads | undefined;
    return ([state, previous, base, into], [t, gamma]) => {
      evaluator.bind(state, t, this.lags ? previous : (shared.linearizedAt ?? state));
      loads ??= compileLoads(
        evaluator,
        unknowns.flatMap(({ rate, fit }) => [rate, fit]),
        unknowns.map(({ imbalance = ZERO }) => [imbalance, 1]),
      );
      const misses = loads.prepare();
      for (let field = 0; field < this.fields.length; field++) {
        const [own, result] = [vectors.valuesOf(state, field), vectors.valuesOf(into, field)];
        const rank = unknowns.findIndex((unknown) => unknown.field === field);
        const lack = vectors.valuesOf(base, field).slice();
        addScaled(lack, -1, own);
        if (rank < 0) {
          result.set(lack);
          continue;
        }
        loads.add(2 * rank, own, result.fill(0));
        for (let k = 0; k < result.length; k++) result[k] *= gamma;
        loads.add(2 * rank + 1, own, result);
        if (unknowns[rank].hasMass) addScaled(result, 1, space.loadsOf(lack));
        shared.imbalances[field] = misses[rank][0];
      }
      return new Float64Array(0);
    };
  }

  implicitForm(onlyConstraints = false): ImplicitForm {
    const { equations, evaluator, constraints } = this;
    const unknowns = [
      ...(onlyConstraints ? this.fits : this.evolving),
      ...constraints.map((field) => equations.constraintOf(field)),
    ];
    const shared = { imbalances: this.fields.map(() => 0) };
    const rates = new Map([
      ...(onlyConstraints ? [] : this.rates),
      ...constraints.map((field) => [field, (): Load => equations.plainRowsOf(field)] as const),
    ]);
    return {
      residual: this.residualOf(unknowns, shared),
      withRate: (describe) =>
        this.withRates(rates, (rate, entry) =>
          describe(rate, lift(Number(!constraints.includes(entry.field))), entry),
        ),
      linearize: (choice) => new SplineLinearization(equations, evaluator, unknowns, choice, shared),
    };
  }
}
