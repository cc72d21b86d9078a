import { scalarAt } from "../../compile/ir.js";
import type { BalanceLaw, Term } from "../../equation/balance.js";
import { partial } from "../../equation/differentiate.js";
import { type Expr, hasRole, ONE, TIME, Trait, ZERO } from "../../equation/expression.js";
import { lagger, type Lags } from "../../equation/levels.js";
import type { Scope } from "../../equation/scope.js";
import { type Selection, selector } from "../../equation/terms.js";
import { nodesOf, rewriter } from "../../equation/traverse.js";
import { isAnchored } from "../anchors.js";
import { balanceSlack } from "../balance-slack.js";
import { valuesOfUpdates } from "../flat-vectors.js";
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
import { type Evaluator, loadOf, type Program } from "./evaluator.js";
import { Jacobian } from "./jacobian.js";
import { NetworkLinearization } from "./linearization.js";
import type { Volumes } from "./volumes.js";

/** What a system shares with its parts. */
interface Basis {
  readonly scope: Scope;
  readonly volumes: Volumes;
  readonly evaluator: Evaluator;
  readonly laws: readonly BalanceLaw[];
  /** The equations and conditions. */
  readonly expressions: readonly Expr[];
}

/** The semi-discrete system of finite volumes on a network. */
export class NetworkSystem implements SemiDiscreteSystem {
  readonly fields: readonly string[];
  readonly constraints: readonly number[];
  readonly terms: readonly Term[];
  readonly dependsOnTime: boolean;
  readonly isLimited: boolean;
  readonly nextEvent: SemiDiscreteSystem["nextEvent"];
  readonly dimensions = 1;
  readonly hasImplicitWalls = false;
  readonly isUnstructured = true;
  private knownRates?: Expr[];
  private readonly programs = new Map<string, Program>();
  private bounds?: { jacobian: Jacobian; upwind: Program };

  constructor(
    private readonly basis: Basis,
    readonly held?: Held,
    private readonly weigh: (term: Term) => number = () => 1,
    private readonly lags: Lags = false,
  ) {
    const { laws, volumes, evaluator, expressions } = basis;
    const { machine } = evaluator.vectors;
    this.fields = laws.map(({ field }) => field);
    this.constraints = laws.flatMap(({ mass }, field) => (mass === ZERO ? [field] : []));
    this.terms = volumes.flows.flatMap(({ law }) => (law.mass === ZERO ? [] : law.terms.filter(weigh)));
    this.isLimited = volumes.isLimited;
    this.dependsOnTime = expressions.some(({ traits }) => traits & Trait.time);
    const withLoads = rewriter((node) => {
      if (node === TIME) return machine.scalar(0);
      return hasRole(node, "parameter")
        ? scalarAt(evaluator.given("parameter", node.name).byteOffset, 0)
        : undefined;
    });
    this.nextEvent = eventFinder(expressions.map(withLoads), machine);
  }

  private get rates(): Expr[] {
    return (this.knownRates ??= this.basis.volumes.rates(
      this.weigh,
      lagger(this.lags, this.basis.scope, this.terms),
    ));
  }

  /** The fields that have a time derivative. */
  private get evolving(): number[] {
    return this.fields.flatMap((_, field) => (this.constraints.includes(field) ? [] : field));
  }

  createVector(): Vector {
    const { heap, count } = this.basis.evaluator;
    return heap.allocate(this.fields.length * count);
  }

  pointwise(describe: (entry: Entry) => Update): Operation {
    const { vectors } = this.basis.evaluator;
    return vectors.operation(this.fields.map((_, field) => describe(vectors.entryOf(field))));
  }

  /** An update that sees the rates of some fields, and zero for the others. */
  private withRatesOf(active: readonly number[], describe: (rate: Expr, entry: Entry) => Update): Operation {
    const { evaluator } = this.basis;
    const program =
      this.programs.get(active.join()) ??
      evaluator.program(active.map((field) => [this.rates[field], evaluator.count]));
    this.programs.set(active.join(), program);
    const rates = this.fields.map((_, field) =>
      active.includes(field) ? loadOf(program.results[active.indexOf(field)]) : ZERO,
    );
    const updates = rates.map((rate, field) => describe(rate, evaluator.vectors.entryOf(field)));
    const readsRates = nodesOf(valuesOfUpdates(updates)).some(
      (node) => node !== ZERO && rates.includes(node),
    );
    const operation = evaluator.vectors.operation(updates);
    return (vectors, scalars) => {
      evaluator.bind(vectors[0], scalars[0], this.lags ? vectors[1] : undefined);
      if (readsRates) program.run();
      return operation(vectors, scalars);
    };
  }

  withRate(describe: (rate: Expr, entry: Entry) => Update): Operation {
    return this.withRatesOf(this.evolving, describe);
  }

  repeated(): undefined {
    return undefined;
  }

  /** Values at nodes are no unknowns, so there is nothing to set. */
  constrain(): void {}

  selects(selection: Selection): (term: Term) => boolean {
    return selector(selection, this.basis.scope, this.terms);
  }

  part(weigh: (term: Term) => number, lags: Lags = false): SemiDiscreteSystem {
    return new NetworkSystem(
      this.basis,
      undefined,
      (term) => this.weigh(term) * weigh(term),
      lags || this.lags,
    );
  }

  spectrum(vector: Vector, t: number): SpectrumBounds {
    const { evaluator, volumes } = this.basis;
    const { evolving } = this;
    const { count } = evaluator;
    this.bounds ??= {
      jacobian: new Jacobian(
        evaluator,
        evolving.map((field) => this.rates[field]),
        evolving.map((field) => this.fields[field]),
      ),
      upwind: evaluator.program([[volumes.leastUpwind, count]]),
    };
    evaluator.bind(vector, t, vector);
    let [lowest, highest, drain] = [Infinity, -Infinity, 0];
    this.bounds.jacobian.evaluate().fields.forEach(({ starts, columns, values }, rank) => {
      for (let cell = 0; cell < count; cell++) {
        let [centre, radius] = [0, 0];
        for (let at = starts[cell]; at < starts[cell + 1]; at++) {
          if (columns[at] === rank * count + cell) centre = values[at];
          else radius += Math.abs(values[at]);
        }
        lowest = Math.min(lowest, centre - radius);
        highest = Math.max(highest, centre + radius);
        drain = Math.max(drain, -centre);
      }
    });
    // Once upwinding fades, no step is short enough to keep the sign of each field.
    this.bounds.upwind.run();
    return {
      lowest,
      highest,
      drain: this.bounds.upwind.results[0].some((share) => share < 1) ? Infinity : drain,
    };
  }

  private isFloating(field: number): boolean {
    const { laws, volumes, scope } = this.basis;
    const { own, law, carried } = volumes.flows[field];
    // Nodes feel the level of what is carried through them, and of a wave's flux.
    return (
      law.mass === ZERO &&
      partial(carried, own) === ZERO &&
      volumes.waves.every(({ flows }) => flows[1]?.own !== own) &&
      !isAnchored(laws[field], laws, scope.axes) &&
      volumes.rules.conditions.every(({ residual }) => {
        const level = rewriter((node) => (node.kind === "extension" ? node.args[0] : undefined))(residual);
        return partial(level, own) === ZERO;
      })
    );
  }

  implicitForm(onlyConstraints = false): ImplicitForm {
    const { evaluator, volumes, laws } = this.basis;
    // A field that has no term here, and that no term reads, needs no place in the matrix.
    const read = new Set(onlyConstraints ? [] : nodesOf(this.rates));
    const active = volumes.flows.flatMap(({ law, own }, field) =>
      law.mass === ZERO || read.has(own) || (!onlyConstraints && this.rates[field] !== ZERO) ? field : [],
    );
    const widths = Float64Array.from(volumes.layout.cells.list, ({ width }) => width);
    return {
      withRate: (describe) =>
        this.withRatesOf(active, (rate, entry) =>
          describe(rate, this.constraints.includes(entry.field) ? ZERO : ONE, entry),
        ),
      linearize: (choice) => {
        const unknowns = active.map((field) => ({
          field,
          rate: this.rates[field],
          isAlgebraic: this.constraints.includes(field),
          isFloating: this.isFloating(field),
        }));
        return new NetworkLinearization(
          evaluator,
          unknowns,
          widths,
          balanceSlack(laws, [volumes.layout.axis]),
          choice,
        );
      },
    };
  }
}
