import type { Expr } from "../../equation/expression.js";
import { balanceLaws } from "../../equation/problem.js";
import type { Scope } from "../../equation/scope.js";
import type { Span } from "../../equation/syntax.js";
import type { Domain } from "../../mesh/domain.js";
import { cellsOfGrid } from "../../mesh/grid-cells.js";
import type { Heap } from "../../runtime/heap.js";
import type { Launcher } from "../../runtime/team.js";
import type { Discretization, Samples, Storage } from "../discretization.js";
import { heldBy } from "../held.js";
import type { Vector } from "../system.js";
import { Assembler } from "./assembler.js";
import { checkPointwise, withIntegratedRates } from "./balance.js";
import { ElementBounds } from "./bounds.js";
import { Pins } from "./pins.js";
import { copyOf, ElementSamples } from "./samples.js";
import type { ElementScheme } from "./scheme.js";
import { ElementSpace } from "./space.js";
import { ElementSystem } from "./system.js";
import { WeakForm } from "./weak-form.js";

/** A model on a mesh under continuous or discontinuous Galerkin elements. */
export class ElementDiscretization implements Discretization {
  readonly points: ElementSpace;
  readonly system: ElementSystem;
  readonly expressions: readonly Expr[];
  readonly mostThreads: number;
  private readonly assembler: Assembler;

  constructor(
    scheme: ElementScheme,
    { axes, cells }: Domain,
    private readonly scope: Scope,
    heap: Heap,
    launch: Launcher,
    isSteady: boolean,
  ) {
    const laws = balanceLaws(scope, isSteady).map((law) => withIntegratedRates(law, scope));
    this.points = new ElementSpace(cells ?? cellsOfGrid(axes), scheme);
    this.mostThreads = axes.length === 1 ? 1 : this.points.cellCount;
    const weak = new WeakForm(scope, this.points, scheme, laws);
    this.assembler = new Assembler(scope, this.points, weak, heap, launch);
    const pins = new Pins(this.assembler);
    const bounds =
      scheme.bounds &&
      new ElementBounds(this.assembler, pins, laws, scheme.bounds, (expr, span) =>
        this.checkObservable(expr, span),
      );
    this.system = new ElementSystem(
      this.assembler,
      pins,
      bounds,
      laws,
      heldBy(laws, (exprs) => this.measure(exprs)),
    );
    this.expressions = [
      ...(bounds?.expressions ?? []),
      ...laws.map(({ written }) => written),
      ...weak.patches.flatMap(({ conditions }) => [...conditions.values()].map(({ residual }) => residual)),
    ];
  }

  checkObservable(expr: Expr, span: Span): void {
    const { scope } = this;
    scope.refuseUnobservable(expr, span);
    checkPointwise(
      scope,
      expr,
      span,
      "Elements have only first derivatives. To see a second, make it an unknown, with an equation such as w = laplace(u).",
    );
  }

  sample(expr: Expr, vector: Vector, t: number): Samples {
    this.assembler.bind(vector, t);
    const live = this.assembler.samplesOf(expr);
    return new ElementSamples(this.points, live.expr, copyOf(live.known, live.expr));
  }

  represent(_field: string, expr: Expr, vector: Vector, t: number): Float64Array | undefined {
    this.assembler.bind(vector, t);
    return this.points.kind.isContinuous ? undefined : this.assembler.samplesOf(expr).projected();
  }

  measure(exprs: readonly Expr[]): (vector: Vector, t: number) => Float64Array {
    return (vector, t) => {
      this.assembler.bind(vector, t);
      return Float64Array.from(exprs, (expr) => this.assembler.number(expr));
    };
  }

  get storage(): Storage {
    return this.assembler.vectors;
  }

  writeField(vector: Vector, field: string, values: ArrayLike<number>): void {
    this.assembler.vectors.valuesOf(vector, this.scope.fields.indexOf(field)).set(values);
  }

  writeData(name: string, values: ArrayLike<number>): void {
    this.assembler.values("data", name).set(values);
    this.assembler.heap.touch();
  }

  readParameter(name: string): number {
    return this.assembler.parameter(name)[0];
  }

  writeParameter(name: string, value: number): void {
    this.assembler.parameter(name)[0] = value;
    this.assembler.heap.touch();
  }
}
