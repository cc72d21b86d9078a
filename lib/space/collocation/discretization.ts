import { isSpaceDerivative, isTimeDerivative, isWallQuantity } from "../../equation/balance.js";
import { boundaryConditions } from "../../equation/conditions.js";
import { canJump } from "../../equation/differentiate.js";
import type { Expr } from "../../equation/expression.js";
import { balanceLaws } from "../../equation/problem.js";
import { refuseFlow } from "../../equation/flow.js";
import { boundaryOf, isDirac } from "../../equation/places.js";
import type { Scope } from "../../equation/scope.js";
import type { Span } from "../../equation/syntax.js";
import { type Axis, joinedWalls, wallNames, wallsOf } from "../../mesh/grid.js";
import type { Heap } from "../../runtime/heap.js";
import type { Discretization, Samples, Storage } from "../discretization.js";
import { checkConditionCount } from "../grid/support.js";
import { heldBy } from "../held.js";
import type { Vector } from "../system.js";
import type { Parity } from "./basis.js";
import { Collocation } from "./collocation.js";
import type { CollocationMethod } from "./method.js";
import { CollocationPoints } from "./points.js";
import { wallRows } from "./rows.js";
import { CollocationSystem } from "./system.js";
import type { Ends } from "./walls.js";

/** A model on a grid under a collocation scheme. */
export class CollocationDiscretization implements Discretization {
  readonly points: CollocationPoints;
  readonly system: CollocationSystem;
  readonly expressions: readonly Expr[];
  readonly mostThreads = 1;
  private readonly collocation: Collocation;

  constructor(
    private readonly method: CollocationMethod,
    axes: readonly Axis[],
    private readonly scope: Scope,
    heap: Heap,
    isSteady: boolean,
  ) {
    const laws = balanceLaws(scope, isSteady);
    refuseFlow(laws, method.name);
    laws.forEach((law) => this.checkSmooth(law.written, law.span));
    for (const equation of [...scope.model.boundary.values()].flat())
      for (const residual of scope.residuals(equation)) this.checkPlaces(residual, equation.span);
    const conditions = boundaryConditions(
      scope,
      laws,
      axes.flatMap(wallsOf),
      joinedWalls(axes),
      method.localDrift !== undefined,
    );
    checkConditionCount(laws, axes, conditions.values());
    const endsOf = (axis: number): Ends => wallNames(axis).map((name) => conditions.get(name));
    const parities = axes.map(({ periodic }, axis) =>
      periodic ? laws.map((): Parity => 1) : method.mirrors?.(laws, scope, axis, endsOf(axis)),
    );
    const rows = axes.flatMap((axis, k) =>
      parities[k] ? [] : wallRows(method, laws, scope, axis, endsOf(k)),
    );
    const depthOf = (axis: number): number =>
      Math.max(0, ...rows.map((row) => (row.axis === axis ? row.depth : 0)));
    this.points = new CollocationPoints(
      axes,
      axes.map((axis, k) => method.basis(axis, parities[k] ? 0 : 1 + depthOf(k))),
    );
    this.collocation = new Collocation(
      scope,
      this.points,
      laws.map((_, field) => parities.map((byField) => byField?.[field] ?? 1)),
      heap,
      method,
    );
    this.system = new CollocationSystem(
      this.collocation,
      laws,
      rows,
      heldBy(laws, (exprs) => this.measure(exprs)),
    );
    this.expressions = [...laws.map(({ written }) => written), ...rows.map(({ residual }) => residual)];
  }

  private checkSmooth(expr: Expr, span: Span): void {
    const message = `${this.method.name} cannot differentiate something that jumps. finiteVolume() and finiteDifference({ order: 2 }) can.`;
    this.scope.refuseAny(expr, span, (node) => isSpaceDerivative(node) && canJump(node), message);
    this.checkPlaces(expr, span);
  }

  private checkPlaces(expr: Expr, span: Span): void {
    const isPlaced = (node: Expr): boolean => isDirac(node) || boundaryOf(node) !== undefined;
    this.scope.refuseAny(
      expr,
      span,
      isPlaced,
      `${this.method.name} has no point sources and no integrals over a wall. finiteVolume(), finiteDifference() and elements have; meshfree() and splineCollocation() have the integrals.`,
    );
  }

  checkObservable(expr: Expr, span: Span): void {
    this.scope.refuseAny(
      expr,
      span,
      (node) => isWallQuantity(node) || isTimeDerivative(node),
      "dn(), flux() and time derivatives cannot be evaluated here. Write them out, and use .at() on a wall.",
    );
    this.checkSmooth(expr, span);
  }

  sample(expr: Expr, vector: Vector, t: number): Samples {
    this.collocation.machine.vectors[0] = vector;
    this.collocation.machine.scalars[0] = t;
    return this.collocation.snapshot(expr);
  }

  measure(exprs: readonly Expr[]): (vector: Vector, t: number) => Float64Array {
    return (vector, t) => Float64Array.from(exprs, (expr) => this.sample(expr, vector, t).values[0]);
  }

  get storage(): Storage {
    return this.collocation;
  }

  writeField(vector: Vector, field: string, values: ArrayLike<number>): void {
    this.collocation.valuesOf(vector, this.scope.fields.indexOf(field)).set(values);
  }

  writeData(name: string, values: ArrayLike<number>): void {
    const { heap, blockSize } = this.collocation;
    this.collocation.valuesOf(heap.named(`data ${name}`, blockSize)).set(values);
    heap.touch();
  }

  writeParameter(name: string, value: number): void {
    const { heap } = this.collocation;
    heap.view(heap.named(`parameter ${name}`, 1), 1)[0] = value;
    heap.touch();
  }
}
