import type { BalanceLaw, Term } from "../../equation/balance.js";
import { type Expr, ONE, Trait, variable, ZERO } from "../../equation/expression.js";
import { lagger, type Lags } from "../../equation/levels.js";
import type { Scope } from "../../equation/scope.js";
import { type Selection, selector } from "../../equation/terms.js";
import { nodesOf } from "../../equation/traverse.js";
import type { Axis } from "../../mesh/grid.js";
import { valuesOfUpdates } from "../flat-vectors.js";
import { eventsOf } from "./events.js";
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
import { type Evaluator, loadOf } from "./evaluator.js";
import { Jacobian } from "./jacobian.js";
import { LinkedLinearization } from "./linearization.js";

/** A field's equation at every point, as mass * dt(field) = rate. The mass is 0 or 1. */
export interface Row {
  readonly rate: Expr;
  readonly mass: Expr;
}

/** A slow flow follows the other fields by iterations on old factors, of which each further digit takes one. */
const SLOW_FLOW_TOLERANCE = 1e-8;

/** The row of a field that stays as it is. */
export const AT_REST: Row = { rate: ZERO, mass: ONE };

/** Which equations are wanted: the rates alone, the constraints alone, or both. */
export type Form = "rates" | "constraints" | "whole";

/** What a scheme says of a model, in linked expressions. */
export interface LinkedEquations {
  readonly scope: Scope;
  readonly laws: readonly BalanceLaw[];
  readonly axes: readonly Axis[];
  /** The equations and conditions as written. */
  readonly expressions: readonly Expr[];
  /** The size of each point's share of the domain. */
  readonly volumes: Float64Array;
  readonly slack: number;
  readonly isLimited: boolean;
  readonly hasImplicitWalls: boolean;
  readonly flow?: FlowFields;
  readonly remesh?: SemiDiscreteSystem["remesh"];
  /** 1 at the points where a field's own equation holds, if conditions take its place at some. */
  insideOf?(field: number): Float64Array;
  rows(form: Form, weigh: (term: Term) => number, lag: (reaction: Term, law: BalanceLaw) => Expr): Row[];
  /** Whether nothing fixes a constant that is added to a field. */
  isFloating(field: number): boolean;
  /** Whether short steps keep signs, at the evaluator's state. */
  keepsSigns(): boolean;
  constrain?(vector: Vector, t: number): void;
}

/** The semi-discrete system of a scheme that is written in linked expressions. */
export class LinkedSystem implements SemiDiscreteSystem {
  readonly fields: readonly string[];
  readonly constraints: readonly number[];
  readonly terms: readonly Term[];
  readonly dependsOnTime: boolean;
  readonly isLimited: boolean;
  readonly nextEvent: SemiDiscreteSystem["nextEvent"];
  readonly dimensions: number;
  readonly hasImplicitWalls: boolean;
  readonly flow?: FlowFields;
  readonly remesh?: SemiDiscreteSystem["remesh"];
  readonly constraintTolerance?: number;
  readonly isUnstructured = true;
  private readonly forms = new Map<Form, Row[]>();
  private bounds?: Jacobian;

  constructor(
    private readonly equations: LinkedEquations,
    private readonly evaluator: Evaluator,
    readonly held?: Held,
    private readonly weigh: (term: Term) => number = () => 1,
    private readonly lags: Lags = false,
  ) {
    const { laws, expressions } = equations;
    this.fields = laws.map(({ field }) => field);
    this.constraints = laws.flatMap(({ mass }, field) => (mass === ZERO ? [field] : []));
    this.terms = laws.flatMap(({ mass, terms }) => (mass === ZERO ? [] : terms.filter(weigh)));
    this.dimensions = equations.axes.length;
    this.isLimited = equations.isLimited;
    this.hasImplicitWalls = equations.hasImplicitWalls;
    this.flow = equations.flow;
    if (this.flow?.isProjected === false && this.constraints.length < laws.length)
      this.constraintTolerance = SLOW_FLOW_TOLERANCE;
    this.remesh = equations.remesh;
    this.dependsOnTime = expressions.some(({ traits }) => traits & Trait.time);
    this.nextEvent = eventsOf(evaluator, expressions);
  }

  private rowsOf(form: Form): Row[] {
    const { equations, forms } = this;
    if (!forms.has(form))
      forms.set(form, equations.rows(form, this.weigh, lagger(this.lags, equations.scope, this.terms)));
    return forms.get(form) as Row[];
  }

  createVector(): Vector {
    return this.evaluator.heap.allocate(this.fields.length * this.evaluator.count);
  }

  pointwise(describe: (entry: Entry) => Update): Operation {
    const { vectors } = this.evaluator;
    return vectors.operation(this.fields.map((_, field) => describe(vectors.entryOf(field))));
  }

  private withRows(form: Form, describe: (rate: Expr, mass: Expr, entry: Entry) => Update): Operation {
    const { evaluator } = this;
    const rows = this.rowsOf(form);
    const loaded = (expr: Expr): Expr =>
      expr.kind === "constant" ? expr : loadOf(evaluator.resultOf([expr, evaluator.count]));
    const updates = rows.map(({ rate, mass }, field) =>
      describe(loaded(rate), loaded(mass), evaluator.vectors.entryOf(field)),
    );
    const read = new Set(nodesOf(valuesOfUpdates(updates)));
    const needed = rows
      .flatMap(({ rate, mass }) => [rate, mass])
      .filter((expr) => expr.kind !== "constant" && read.has(loaded(expr)));
    const program = evaluator.program(needed.map((expr) => [expr, evaluator.count]));
    const operation = evaluator.vectors.operation(updates);
    return (vectors, scalars) => {
      evaluator.bind(vectors[0], scalars[0], this.lags ? vectors[1] : undefined);
      program.run();
      return operation(vectors, scalars);
    };
  }

  withRate(describe: (rate: Expr, entry: Entry) => Update): Operation {
    return this.withRows("rates", (rate, _, entry) => describe(rate, entry));
  }

  repeated(): undefined {
    return undefined;
  }

  constrain(vector: Vector, t: number): void {
    this.equations.constrain?.(vector, t);
  }

  selects(selection: Selection): (term: Term) => boolean {
    return selector(selection, this.equations.scope, this.terms);
  }

  part(weigh: (term: Term) => number, lags: Lags = false): SemiDiscreteSystem {
    const both = (term: Term): number => this.weigh(term) * weigh(term);
    return new LinkedSystem(this.equations, this.evaluator, undefined, both, lags || this.lags);
  }

  spectrum(vector: Vector, t: number): SpectrumBounds {
    const { evaluator } = this;
    const { count } = evaluator;
    const isEvolving = (_: unknown, field: number): boolean => !this.constraints.includes(field);
    this.bounds ??= new Jacobian(
      evaluator,
      this.rowsOf("rates")
        .map(({ rate }) => rate)
        .filter(isEvolving),
      this.fields.filter(isEvolving),
    );
    evaluator.bind(vector, t, vector);
    let [lowest, highest, drain] = [Infinity, -Infinity, 0];
    this.bounds.evaluate().fields.forEach(({ starts, columns, values }, rank) => {
      for (let point = 0; point < count; point++) {
        let [centre, radius] = [0, 0];
        for (let at = starts[point]; at < starts[point + 1]; at++) {
          if (columns[at] === rank * count + point) centre = values[at];
          else radius += Math.abs(values[at]);
        }
        lowest = Math.min(lowest, centre - radius);
        highest = Math.max(highest, centre + radius);
        drain = Math.max(drain, -centre);
      }
    });
    return { lowest, highest, drain: this.equations.keepsSigns() ? drain : Infinity };
  }

  implicitForm(onlyConstraints = false): ImplicitForm {
    const form = onlyConstraints ? "constraints" : "whole";
    return {
      withRate: (describe) => this.withRows(form, describe),
      linearize: (choice) => {
        const rows = this.rowsOf(form);
        // A field that has no term here, and that no term reads, needs no place in the matrix.
        const read = new Set(onlyConstraints ? [] : nodesOf(rows.map(({ rate }) => rate)));
        const unknowns = rows.flatMap((row, field) =>
          row.mass !== ONE || row.rate !== ZERO || read.has(variable("field", this.fields[field]))
            ? { ...row, field }
            : [],
        );
        return new LinkedLinearization(this.evaluator, this.equations, unknowns, choice);
      },
    };
  }
}
