import type { SolverChoice } from "../../algebra/solvers.js";
import { type BalanceLaw, type Term, withTerms } from "../../equation/balance.js";
import { type Expr, hasRole, TIME, Trait, ZERO } from "../../equation/expression.js";
import { withFrozenCoefficients } from "../../equation/frozen.js";
import { lagger, type Lags } from "../../equation/levels.js";
import { type Selection, selector, weighedTerms } from "../../equation/terms.js";
import { nodesOf, rewriter } from "../../equation/traverse.js";
import { scalarAt } from "../../compile/ir.js";
import { isAnchored } from "../anchors.js";
import { balanceSlack } from "../balance-slack.js";
import { valuesOfUpdates } from "../flat-vectors.js";
import { flowFieldsOf, projecting } from "../flow.js";
import { eventFinder } from "../grid/events.js";
import type {
  Entry,
  FlowFields,
  Held,
  ImplicitForm,
  Operation,
  SemiDiscreteSystem,
  SpectrumBounds,
  Update,
  Vector,
} from "../system.js";
import type { Assembler } from "./assembler.js";
import type { ElementBounds } from "./bounds.js";
import { expressionsOf, type Form } from "./forms.js";
import { ElementImplicitForm } from "./implicit.js";
import { Carrier } from "./lagrangian/carrier.js";
import type { Pins } from "./pins.js";
import { MassSolver, Rates } from "./rates.js";

/** What a system of some of the terms has from the whole. */
interface Whole {
  readonly system: ElementSystem;
  /** By field: how much of a prescribed flux belongs to its terms. */
  readonly shares: readonly number[];
}

/** A prescribed flux goes with the diffusion that it closes, or failing that with the drift. */
export function shareOf({ terms }: BalanceLaw, weigh: (term: Term) => number): number {
  const flows = terms.filter(({ slot }) => slot !== "source" && slot !== "velocity");
  const diffusive = flows.filter(({ kind }) => kind === "diffusion");
  const carriers = diffusive.length > 0 ? diffusive : flows;
  return carriers.reduce((total, term) => total + weigh(term), 0) / (carriers.length || 1);
}

/** The semi-discrete system of a Galerkin method. */
export class ElementSystem implements SemiDiscreteSystem {
  readonly fields: readonly string[];
  readonly constraints: readonly number[];
  readonly terms: readonly Term[];
  readonly dimensions: number;
  readonly dependsOnTime: boolean;
  readonly nextEvent: SemiDiscreteSystem["nextEvent"];
  readonly isLimited = false;
  readonly hasImplicitWalls = false;
  readonly isUnstructured = true;
  readonly implicitCost: number;
  readonly flow?: FlowFields;
  /** Every expression that the equations and conditions have become. */
  readonly expressions: readonly Expr[];
  private readonly form: Form;
  private knownMass?: MassSolver;
  private knownRates?: Rates;

  constructor(
    private readonly assembler: Assembler,
    private readonly pins: Pins,
    readonly bounded: ElementBounds | undefined,
    private readonly laws: readonly BalanceLaw[],
    readonly held?: Held,
    private readonly whole?: Whole,
  ) {
    const { machine } = assembler.vectors;
    const { isContinuous, isLumped } = assembler.space.kind;
    this.fields = laws.map((law) => law.field);
    this.constraints = laws.flatMap(({ mass }, field) => (mass === ZERO ? [field] : []));
    this.terms = laws.flatMap(({ mass, terms }) => (mass === ZERO ? [] : terms));
    this.dimensions = assembler.scope.axes.length;
    this.implicitCost = isContinuous && !isLumped ? 3 : 12;
    this.flow = flowFieldsOf(laws, assembler.space.axes);
    this.form = this.formOf(laws);
    this.expressions = [...[this.form, pins.form].flatMap(expressionsOf), ...(bounded?.expressions ?? [])];
    this.dependsOnTime = this.expressions.some(({ traits }) => traits & Trait.time);
    const withLoads = rewriter((node) =>
      node === TIME
        ? machine.scalar(0)
        : hasRole(node, "parameter")
          ? scalarAt(assembler.parameter(node.name).byteOffset, 0)
          : undefined,
    );
    this.nextEvent = eventFinder(this.expressions.map(withLoads), machine);
  }

  private formOf(laws: readonly BalanceLaw[], hasPressure = false): Form {
    const shares = laws.map(({ push, terms }, field) =>
      push && terms.length === 0 ? 0 : (this.whole?.shares[field] ?? 1),
    );
    return this.assembler.weak.formOf(laws, shares, hasPressure);
  }

  private get mass(): MassSolver {
    const evolving = this.fields.flatMap((_, field) => (this.constraints.includes(field) ? [] : field));
    return (
      this.whole?.system.mass ??
      (this.knownMass ??= new MassSolver(this.assembler, this.pins, this.form, evolving))
    );
  }

  private get rates(): Rates {
    return (this.knownRates ??= new Rates(this.assembler, this.pins, this.mass, this.form));
  }

  createVector(): Vector {
    return this.assembler.heap.allocate(this.fields.length * this.assembler.space.count);
  }

  pointwise(describe: (entry: Entry) => Update): Operation {
    const { vectors } = this.assembler;
    return vectors.operation(this.fields.map((_, field) => describe(vectors.entryOf(field))));
  }

  withRate(describe: (rate: Expr, entry: Entry) => Update): Operation {
    const { assembler, pins } = this;
    const { vectors } = assembler;
    const rates = this.fields.map((_, field) =>
      this.constraints.includes(field) ? ZERO : vectors.fixed(assembler.rates, field),
    );
    const updates = rates.map((rate, field) => describe(rate, vectors.entryOf(field)));
    const readsRates = nodesOf(valuesOfUpdates(updates)).some(
      (node) => node !== ZERO && rates.includes(node),
    );
    const operation = vectors.operation(updates);
    return (given, scalars) => {
      // Setting a wall node to its data at each stage would cut a Runge-Kutta scheme to second order.
      if (this.whole || !pins.areSmooth) pins.impose(given[0], scalars[0]);
      assembler.bind(given[0], scalars[0], given[1]);
      if (readsRates) this.rates.evaluate();
      return operation(given, scalars);
    };
  }

  repeated(): undefined {
    return undefined;
  }

  constrain(vector: Vector, t: number): void {
    this.pins.impose(vector, t);
    this.bounded?.admit(vector, t);
  }

  spectrum(vector: Vector, t: number): SpectrumBounds {
    return this.rates.spectrum(vector, t);
  }

  selects(selection: Selection): (term: Term) => boolean {
    return selector(selection, this.assembler.scope, this.terms);
  }

  part(weigh: (term: Term) => number, lags: Lags = false): SemiDiscreteSystem {
    const lag = lagger(lags, this.assembler.scope, this.terms);
    const laws = this.laws.map((law) =>
      law.mass === ZERO ? law : withTerms(law, weighedTerms(law, weigh, lag), this.dimensions),
    );
    const shares = this.laws.map((law, field) =>
      law.mass === ZERO ? 1 : shareOf(law, weigh) * (this.whole?.shares[field] ?? 1),
    );
    return new ElementSystem(this.assembler, this.pins, this.bounded, laws, undefined, {
      system: this.whole?.system ?? this,
      shares,
    });
  }

  carrier(solver: SolverChoice): Carrier {
    return new Carrier(this.assembler, this.laws, solver);
  }

  implicitForm(onlyConstraints = false, keepsIdle = false): ImplicitForm {
    const { assembler, bounded: bounds } = this;
    const laws = onlyConstraints ? projecting(this.laws) : this.laws;
    const isAlgebraic = laws.map(({ mass }) => mass === ZERO);
    const isPinned = (name: string): boolean =>
      assembler.weak.walls.some(({ wall }) => wall.values.has(name));
    const active = laws.flatMap(({ field: name, terms, push }, field) =>
      keepsIdle ||
      isAlgebraic[field] ||
      push ||
      (!onlyConstraints && (terms.length > 0 || isPinned(name) || bounds?.fields.includes(field)))
        ? field
        : [],
    );
    const unknowns = {
      active,
      bounds: active.some((field) => bounds?.fields.includes(field)) ? bounds : undefined,
      ignoresLevel: active.map((field) => isAlgebraic[field] && assembler.weak.ignoresLevel(field)),
      isAnchored: active.map(
        (field) => !laws[field].flow && isAnchored(laws[field], laws, assembler.scope.axes),
      ),
      slack: balanceSlack(laws, assembler.space.axes),
    };
    const formOf = (isFrozen: boolean): Form =>
      isFrozen || this.flow
        ? this.formOf(isFrozen ? laws.map(withFrozenCoefficients) : laws, true)
        : this.form;
    return new ElementImplicitForm(assembler, this.pins, formOf, unknowns, isAlgebraic);
  }
}
