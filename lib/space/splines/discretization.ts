import { InputError } from "../../common/errors.js";
import { expandDerivatives } from "../../equation/differentiate.js";
import { type Expr, hasRole, isUniform, ONE } from "../../equation/expression.js";
import { balanceLaws } from "../../equation/problem.js";
import type { Scope } from "../../equation/scope.js";
import type { Span } from "../../equation/syntax.js";
import { memoized, nodesOf } from "../../equation/traverse.js";
import type { Domain } from "../../mesh/domain.js";
import type { Heap } from "../../runtime/heap.js";
import { type Launcher, MOST_THREADS } from "../../runtime/team.js";
import type { Discretization, Samples, Storage } from "../discretization.js";
import { jet, mapJets } from "../elements/jets.js";
import { copyOf, ElementSamples } from "../elements/samples.js";
import type { ElementSpace } from "../elements/space.js";
import { heldBy } from "../held.js";
import { Evaluator } from "../linked/evaluator.js";
import type { Vector } from "../system.js";
import { SplineEquations } from "./equations.js";
import { compileLoads } from "./loads.js";
import { Lowering } from "./lowering.js";
import { kinks, misfits } from "./misfit.js";
import type { SplineScheme } from "./scheme.js";
import { SplineSpace } from "./space.js";
import { checkSplineModel, checkPointwise, simplicesOf } from "./support.js";
import { SplineSystem } from "./system.js";

/** A given field that is differentiated may jump between cells by this part of its largest value. */
const MOST_JUMP = 0.01;

/** A model on splines. Values go in and out at the nodes, and are stored as Bernstein coefficients. */
export class SplineDiscretization implements Discretization {
  readonly points: ElementSpace;
  readonly system: SplineSystem;
  readonly expressions: readonly Expr[];
  readonly mostThreads: number;
  readonly equations: SplineEquations;
  readonly evaluator: Evaluator;
  private readonly space: SplineSpace;
  private readonly lowering: Lowering;
  private readonly numberOf = memoized((leaf) => this.measure([leaf]));

  constructor(
    scheme: SplineScheme,
    domain: Domain,
    private readonly scope: Scope,
    heap: Heap,
    launch: Launcher,
    isSteady: boolean,
  ) {
    const laws = balanceLaws(scope, isSteady);
    checkSplineModel(scope, laws, scheme);
    this.space = new SplineSpace(simplicesOf(domain, scheme), scheme);
    this.points = this.space.elements;
    this.mostThreads = domain.axes.length === 1 ? 1 : MOST_THREADS;
    this.evaluator = new Evaluator(heap, scope.fields, this.points.count, launch);
    this.lowering = new Lowering(this.space, laws);
    this.equations = new SplineEquations(scope, laws, this.space, this.lowering);
    this.expressions = this.equations.expressions;
    this.system = new SplineSystem(
      this.equations,
      this.evaluator,
      heldBy(laws, (exprs) => this.measure(exprs)),
    );
  }

  checkObservable(expr: Expr, span: Span): void {
    this.scope.refuseUnobservable(expr, span);
    checkPointwise(this.scope, expr, span);
  }

  /** The coefficients of a field. */
  coefficientsOf(vector: Vector, field: string): Float64Array {
    return this.evaluator.vectors.valuesOf(vector, this.scope.fields.indexOf(field));
  }

  /** A derivative of a spline is a polynomial in each cell too, so a snapshot keeps it as a given field. */
  sample(expr: Expr, vector: Vector, t: number): Samples {
    const { basis, cells } = this.space;
    const arrays = new Map<string, Float64Array>();
    const plain = mapJets(this.lowering.inJets(expr), ({ role, name, along }) => {
      if (role !== "field" && role !== "data") return undefined;
      const key = `${role} ${name} ${along}`;
      const stored = role === "field" ? this.coefficientsOf(vector, name) : this.evaluator.given(role, name);
      const slope = (values: Float64Array, axis: number): Float64Array =>
        basis.differentiate(values, this.points.layout.cellNodes, (cell, corner) =>
          cells.gradient(cell, corner, axis),
        );
      arrays.set(key, along.reduce(slope, stored));
      return jet("data", key);
    });
    const known = {
      values: (_: string, key: string): Float64Array => arrays.get(key) as Float64Array,
      number: (leaf: Expr): number =>
        leaf.kind === "constant" ? leaf.value : this.numberOf(leaf)(vector, t)[0],
    };
    return new ElementSamples(this.points, plain, copyOf(known, plain));
  }

  /** A formula is projected, which keeps its integral. */
  represent(_field: string, expr: Expr, vector: Vector, t: number): Float64Array | undefined {
    if (isUniform(expr) || hasRole(expr, "field")) return undefined;
    const [{ space, lowering, evaluator }, { cells: at }] = [this, this.space];
    const residual = lowering.at(at, lowering.inJets(expr));
    const loads = compileLoads(evaluator, [
      { rows: [{ at, residual, weight: at.weights, tests: [[[], ONE]] }], joins: [] },
    ]);
    const values = new Float64Array(this.points.count);
    evaluator.bind(vector, t);
    loads.prepare();
    loads.add(0, values, values);
    return this.points.toNodes(space.withLoads(values));
  }

  measure(exprs: readonly Expr[]): (vector: Vector, t: number) => Float64Array {
    const { lowering, evaluator, space } = this;
    const program = evaluator.program(
      exprs.map((expr) => [lowering.at(space.cells, lowering.inJets(expr)), 1]),
    );
    return (vector, t) => {
      evaluator.bind(vector, t);
      program.run();
      return Float64Array.from(program.results, ([value]) => value);
    };
  }

  doubts(vector: Vector, t: number): string[] {
    const found = misfits(this.equations, this.evaluator, vector, t);
    return found.length > 0
      ? found
      : kinks(this.equations, (expr) => this.sample(expr, vector, t) as ElementSamples);
  }

  get storage(): Storage {
    return this.evaluator.vectors;
  }

  writeField(vector: Vector, field: string, values: ArrayLike<number>): void {
    this.coefficientsOf(vector, field).set(this.points.fromNodes(Float64Array.from(values)));
  }

  writeData(name: string, given: ArrayLike<number>): void {
    const values = Float64Array.from(given);
    const isDifferentiated = nodesOf(this.expressions.map(expandDerivatives)).some(
      ({ kind, args: [operand] }) =>
        kind === "derivative" && hasRole(operand, "data") && operand.name === name,
    );
    const largest = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    if (isDifferentiated && ElementSamples.through(this.points, values).largestJump() > MOST_JUMP * largest)
      throw new InputError(
        `${name} jumps between cells, and splines cannot differentiate it there. Smooth it, or use elements.`,
      );
    this.evaluator.given("data", name).set(this.points.fromNodes(values));
    this.evaluator.heap.touch();
  }

  writeParameter(name: string, value: number): void {
    this.evaluator.given("parameter", name)[0] = value;
    this.evaluator.heap.touch();
  }
}
