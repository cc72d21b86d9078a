import { InputError } from "../../common/errors.js";
import {
  type BalanceLaw,
  isSpaceDerivative,
  isTimeDerivative,
  isWallQuantity,
} from "../../equation/balance.js";
import { boundaryConditions } from "../../equation/conditions.js";
import { canJump } from "../../equation/differentiate.js";
import { type Expr, ZERO } from "../../equation/expression.js";
import { balanceLaws } from "../../equation/problem.js";
import type { Scope } from "../../equation/scope.js";
import { errorAt, type Span } from "../../equation/syntax.js";
import { type Axis, joinedWalls, wallNames, wallsOf } from "../../mesh/grid.js";
import type { Heap } from "../../runtime/heap.js";
import type { Discretization, Samples } from "../discretization.js";
import type { Vector } from "../system.js";
import { chebyshevBasis, type Parity, trigonometricBasis } from "./bases.js";
import { Collocation } from "./collocation.js";
import { SpectralPoints } from "./points.js";
import type { SpectralScheme } from "./scheme.js";
import { SpectralSystem } from "./system.js";
import { type Ends, mirrorParities, wallRows } from "./walls.js";

const LEAST_CELLS = 4;
/** Its derivatives are dense matrices, whose round-off grows with the fourth power of this. */
const MOST_CHEBYSHEV_CELLS = 512;

/** A model on a grid under spectral collocation. */
export class SpectralDiscretization implements Discretization {
  readonly points: SpectralPoints;
  readonly system: SpectralSystem;
  readonly expressions: readonly Expr[];
  readonly mostThreads = 1;
  private readonly collocation: Collocation;

  constructor(
    scheme: SpectralScheme,
    axes: readonly Axis[],
    private readonly scope: Scope,
    heap: Heap,
    isSteady: boolean,
  ) {
    if (scope.curvature > 0)
      throw new InputError(
        "spectral() has no basis for polar or spherical symmetry. finiteVolume() and finiteDifference() have.",
      );
    const laws = balanceLaws(scope, isSteady);
    laws.forEach((law) => this.checkLaw(law));
    const conditions = boundaryConditions(scope, laws, axes.flatMap(wallsOf), joinedWalls(axes));
    const endsOf = (axis: number): Ends => wallNames(axis).flatMap((name) => conditions.get(name) ?? []);
    const parities = axes.map(({ periodic }, axis) =>
      periodic
        ? laws.map((): Parity => 1)
        : scheme.basis === "auto"
          ? mirrorParities(laws, scope.axes, axis, endsOf(axis))
          : undefined,
    );
    axes.forEach(({ name, cells }, axis) => {
      if (cells < LEAST_CELLS)
        throw new InputError(`spectral() needs at least ${LEAST_CELLS} cells along ${name}, not ${cells}.`);
      if (!parities[axis] && cells > MOST_CHEBYSHEV_CELLS)
        throw new InputError(
          `spectral() takes at most ${MOST_CHEBYSHEV_CELLS} cells along ${name}, where it needs Chebyshev polynomials. A smooth solution rarely needs over 64.`,
        );
    });
    const rows = axes.flatMap((_, axis) =>
      parities[axis] ? [] : wallRows(laws, scope.axes, axis, endsOf(axis)),
    );
    this.points = new SpectralPoints(
      axes,
      axes.map((axis, k) => (parities[k] ? trigonometricBasis : chebyshevBasis)(axis)),
    );
    this.collocation = new Collocation(
      scope,
      this.points,
      laws.map((_, field) => parities.map((byField) => byField?.[field] ?? 1)),
      heap,
    );
    this.system = new SpectralSystem(this.collocation, laws, rows);
    this.expressions = [...laws.map(({ written }) => written), ...rows.map(({ residual }) => residual)];
  }

  private checkSmooth(expr: Expr, span: Span): void {
    const message =
      "spectral() cannot differentiate something that jumps. finiteVolume() and finiteDifference({ order: 2 }) can.";
    this.scope.refuseAny(expr, span, (node) => isSpaceDerivative(node) && canJump(node), message);
  }

  private checkLaw({ field, mass, written, span }: BalanceLaw): void {
    this.checkSmooth(written, span);
    if (mass === ZERO && this.scope.isUniformField(field))
      throw errorAt(
        span,
        `spectral() cannot solve a constraint for the uniform ${field}. finiteVolume() and finiteDifference() can.`,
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
