import { InputError } from "../../common/errors.js";
import { isSpaceDerivative } from "../../equation/balance.js";
import { canJump } from "../../equation/differentiate.js";
import { type Expr, isUniform } from "../../equation/expression.js";
import { isDirac } from "../../equation/places.js";
import { balanceLaws } from "../../equation/problem.js";
import type { Scope } from "../../equation/scope.js";
import type { Span } from "../../equation/syntax.js";
import { memoized } from "../../equation/traverse.js";
import { cloudOfGrid } from "../../mesh/cloud-data.js";
import type { Domain } from "../../mesh/domain.js";
import type { Heap } from "../../runtime/heap.js";
import { type Launcher, MOST_THREADS } from "../../runtime/team.js";
import type { Discretization, Points, Samples, Storage } from "../discretization.js";
import type { GridPoints } from "../grid/points.js";
import { checkResolution } from "../grid/support.js";
import { heldBy } from "../held.js";
import { Evaluator, type Program } from "../linked/evaluator.js";
import { LinkedSystem } from "../linked/system.js";
import type { Vector } from "../system.js";
import { PointEquations } from "./equations.js";
import { Lowering } from "./lowering.js";
import { Motion, movingLaws, velocityOf } from "./motion.js";
import { Operators } from "./operators.js";
import { CloudPoints, gridPlaces, type Places } from "./samples.js";
import type { MeshfreeScheme } from "./scheme.js";

/** A model at the points of a cloud, or at the nodes of a grid. Snapshots are taken where the points started. */
export class PointDiscretization implements Discretization {
  readonly points: Points;
  readonly system: LinkedSystem;
  readonly expressions: readonly Expr[];
  readonly mostThreads = MOST_THREADS;
  private readonly operators: Operators;
  private readonly places: Places;
  private readonly evaluator: Evaluator;
  private readonly lowering: Lowering;
  private readonly samplerOf: (expr: Expr) => Program;

  constructor(
    scheme: MeshfreeScheme,
    { axes, cloud }: Domain,
    private readonly scope: Scope,
    heap: Heap,
    launch: Launcher,
    isSteady: boolean,
  ) {
    if (axes[0].curvature > 0)
      throw new InputError("This scheme needs straight axes. finiteVolume() takes a grid with symmetry.");
    const stated = balanceLaws(scope, isSteady);
    for (const { written, span } of stated) this.checkTerms(written, span);
    for (const equation of [...scope.model.boundary.values()].flat())
      for (const residual of scope.residuals(equation)) this.checkTerms(residual, equation.span);
    const move = isSteady ? undefined : scheme.move;
    const operators = (this.operators = new Operators(cloud ?? cloudOfGrid(axes), { ...scheme, move }));
    const places = (this.places = cloud
      ? new CloudPoints(cloud, operators.home)
      : gridPlaces(axes, scheme.order));
    this.points = places.points;
    if (!cloud) checkResolution(this.points as GridPoints);

    const velocity = move ? velocityOf(scope, move) : [];
    for (const speed of velocity) this.checkObservable(speed, (move as { span: Span }).span);
    const laws = move ? movingLaws(scope, stated, velocity, move, operators) : stated;
    const fields = laws.map(({ field }) => field);
    const evaluator = (this.evaluator = new Evaluator(heap, fields, operators.count, launch));
    const lowering = (this.lowering = new Lowering(operators, places, laws));
    const equations = new PointEquations(scope, laws, stated, operators, places, lowering, evaluator);
    if (move)
      equations.motion = new Motion(operators, evaluator, lowering, velocity, scheme.remesh as number);
    this.expressions = equations.expressions;
    this.samplerOf = memoized((expr) => {
      const values = lowering.inside(expr);
      return evaluator.program([[isUniform(expr) ? values : lowering.atHome(values), operators.count]]);
    });
    const held = heldBy(stated, (exprs) => this.measure(exprs));
    this.system = new LinkedSystem(equations, evaluator, held);
  }

  private checkTerms(expr: Expr, span: Span): void {
    const { scope } = this;
    const jumps = (node: Expr): boolean => isSpaceDerivative(node) && canJump(node);
    scope.refuseAny(
      expr,
      span,
      jumps,
      "This scheme cannot differentiate something that jumps. finiteVolume() and elements can.",
    );
    scope.refuseAny(
      expr,
      span,
      isDirac,
      "This scheme has no point sources. finiteVolume() and elements have.",
    );
  }

  checkObservable(expr: Expr, span: Span): void {
    this.scope.refuseUnobservable(expr, span);
    this.checkTerms(expr, span);
  }

  sample(expr: Expr, vector: Vector, t: number): Samples {
    const program = this.samplerOf(expr);
    this.evaluator.bind(vector, t);
    program.run();
    return this.places.samplesOf(Float64Array.from(program.results[0]));
  }

  measure(exprs: readonly Expr[]): (vector: Vector, t: number) => Float64Array {
    const program = this.evaluator.program(exprs.map((expr) => [this.lowering.inside(expr), 1]));
    return (vector, t) => {
      this.evaluator.bind(vector, t);
      program.run();
      return Float64Array.from(program.results, ([value]) => value);
    };
  }

  get storage(): Storage {
    return this.evaluator.vectors;
  }

  writeField(vector: Vector, field: string, values: ArrayLike<number>): void {
    const { evaluator, operators } = this;
    const stored = evaluator.vectors.valuesOf(vector, evaluator.fields.indexOf(field));
    evaluator.onBind?.(vector);
    if (operators.drift > 0) operators.outward.apply(Float64Array.from(values), stored);
    else stored.set(values);
  }

  writeData(name: string, values: ArrayLike<number>): void {
    this.evaluator.given("data", name).set(values);
    this.evaluator.heap.touch();
  }

  writeParameter(name: string, value: number): void {
    this.evaluator.given("parameter", name)[0] = value;
    this.evaluator.heap.touch();
  }
}
