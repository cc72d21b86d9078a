import { InputError } from "../../common/errors.js";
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
import type { Discretization, Samples } from "../discretization.js";
import { checkConditionCount } from "../grid/support.js";
import { heldBy } from "../held.js";
import type { Vector } from "../system.js";
import { chebyshevBasis, type Parity, trigonometricBasis } from "./bases.js";
import { Collocation } from "./collocation.js";
import { SpectralPoints } from "./points.js";
import { wallRows } from "./rows.js";
import type { SpectralScheme } from "./scheme.js";
import { SpectralSystem } from "./system.js";
import { type Ends, mirrorParities } from "./walls.js";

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
    const laws = balanceLaws(scope, isSteady);
    refuseFlow(laws, "spectral()");
    laws.forEach((law) => this.checkSmooth(law.written, law.span));
    for (const equation of [...scope.model.boundary.values()].flat())
      for (const residual of scope.residuals(equation)) this.checkPlaces(residual, equation.span);
    const conditions = boundaryConditions(scope, laws, axes.flatMap(wallsOf), joinedWalls(axes));
    checkConditionCount(laws, axes, conditions.values());
    const endsOf = (axis: number): Ends => wallNames(axis).map((name) => conditions.get(name));
    const parities = axes.map(({ periodic }, axis) =>
      periodic
        ? laws.map((): Parity => 1)
        : scheme.basis === "auto"
          ? mirrorParities(laws, scope, axis, endsOf(axis))
          : undefined,
    );
    axes.forEach(({ name, cells }, axis) => {
      if (cells < LEAST_CELLS)
        throw new InputError(`spectral() needs at least ${LEAST_CELLS} cells along ${name}, not ${cells}.`);
      if (!parities[axis] && scheme.dealias)
        throw new InputError(
          `spectral() can dealias only Fourier, cosine and sine series, and ${name} needs Chebyshev polynomials. Leave out dealias, and take more cells.`,
        );
      if (!parities[axis] && cells > MOST_CHEBYSHEV_CELLS)
        throw new InputError(
          `spectral() takes at most ${MOST_CHEBYSHEV_CELLS} cells along ${name}, where it needs Chebyshev polynomials. A smooth solution rarely needs over 64.`,
        );
    });
    const rows = axes.flatMap((axis, k) => (parities[k] ? [] : wallRows(laws, scope, axis, endsOf(k))));
    this.points = new SpectralPoints(
      axes,
      axes.map((axis, k) =>
        parities[k]
          ? trigonometricBasis(axis)
          : chebyshevBasis(
              axis,
              rows.some((row) => row.axis === k && row.depth > 0),
            ),
      ),
    );
    this.collocation = new Collocation(
      scope,
      this.points,
      laws.map((_, field) => parities.map((byField) => byField?.[field] ?? 1)),
      heap,
      scheme.dealias,
    );
    this.system = new SpectralSystem(
      this.collocation,
      laws,
      rows,
      heldBy(laws, (exprs) => this.measure(exprs)),
    );
    this.expressions = [...laws.map(({ written }) => written), ...rows.map(({ residual }) => residual)];
  }

  private checkSmooth(expr: Expr, span: Span): void {
    const message =
      "spectral() cannot differentiate something that jumps. finiteVolume() and finiteDifference({ order: 2 }) can.";
    this.scope.refuseAny(expr, span, (node) => isSpaceDerivative(node) && canJump(node), message);
    this.checkPlaces(expr, span);
  }

  private checkPlaces(expr: Expr, span: Span): void {
    const isPlaced = (node: Expr): boolean => isDirac(node) || boundaryOf(node) !== undefined;
    this.scope.refuseAny(
      expr,
      span,
      isPlaced,
      "spectral() has no point sources and no integrals over a wall. The other schemes have.",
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
