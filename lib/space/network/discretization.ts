import { InputError } from "../../common/errors.js";
import type { Expr } from "../../equation/expression.js";
import { isDirac, isOthers, regionOfTrace } from "../../equation/places.js";
import { balanceLaws } from "../../equation/problem.js";
import type { Scope } from "../../equation/scope.js";
import type { Span } from "../../equation/syntax.js";
import { memoized, nodesOf } from "../../equation/traverse.js";
import type { Domain } from "../../mesh/domain.js";
import { wallNames } from "../../mesh/grid.js";
import type { Edge } from "../../mesh/network.js";
import type { Heap } from "../../runtime/heap.js";
import type { Discretization, Samples, Storage } from "../discretization.js";
import type { FiniteVolumeScheme } from "../finite-volume/scheme.js";
import { GridPoints } from "../grid/points.js";
import { heldBy } from "../held.js";
import type { Vector } from "../system.js";
import { Evaluator, type Program } from "../linked/evaluator.js";
import { Layout } from "./layout.js";
import { alongAxis, NetworkPoints, NetworkSamples } from "./samples.js";
import { LinkedSystem } from "../linked/system.js";
import { networkEquations } from "./equations.js";
import { Volumes } from "./volumes.js";

/** A grid over one axis is a network of one edge. */
function edgesOf({ axes, cells, network }: Domain): readonly Edge[] {
  if (network) return network.edges;
  const [{ from, to, curvature, cells: count }] = axes;
  if (cells || axes.length > 1 || curvature > 0 || count < 2)
    throw new InputError(
      "finiteVolume({ waves: true }) needs a network, or a grid over one straight axis with two cells or more.",
    );
  return [{ name: "", from: wallNames(0)[0], to: wallNames(0)[1], length: to - from, cells: count }];
}

/** A model under finite volumes on a network, or on a line. */
export class NetworkDiscretization implements Discretization {
  readonly points: NetworkPoints | GridPoints;
  readonly system: LinkedSystem;
  readonly expressions: readonly Expr[];
  readonly mostThreads = 1;
  private readonly volumes: Volumes;
  private readonly evaluator: Evaluator;
  private readonly samplerOf: (expr: Expr) => Program;

  constructor(
    scheme: FiniteVolumeScheme,
    domain: Domain,
    private readonly scope: Scope,
    heap: Heap,
    isSteady: boolean,
  ) {
    if (scheme.method !== "finiteVolume")
      throw new InputError(`A network takes only finiteVolume(), not ${scheme.description}.`);
    const vector = scope.unknowns.find((name) => scope.hasComponents(name));
    if (vector)
      throw new InputError(
        `Along an edge ${vector} has one component. Make it a scalar, with mirror: { ${vector}: "-${vector}" }.`,
      );
    const layout = new Layout(edgesOf(domain), domain.axes[0]);
    const laws = balanceLaws(scope, isSteady);
    for (const { written, span } of laws) this.checkTerms(written, span, false);
    const conditions = [...scope.model.boundary.values()]
      .flat()
      .flatMap((equation) =>
        scope
          .residuals(equation)
          .map((residual) => (this.checkTerms(residual, equation.span, true), residual)),
      );
    this.expressions = [...laws.map(({ written }) => written), ...conditions];
    this.points = domain.network ? new NetworkPoints(layout) : new GridPoints(domain.axes, "cells", 2);
    const volumes = (this.volumes = new Volumes(scheme, scope, laws, layout));
    const evaluator = (this.evaluator = new Evaluator(heap, scope.fields, this.points.count));
    this.samplerOf = memoized((expr) => {
      const [inCells, atEnds] = volumes.observed(expr);
      return evaluator.program([[inCells, evaluator.count], [atEnds, layout.ends.list.length]]); // prettier-ignore
    });
    const held = heldBy(laws, (exprs) => this.measure(exprs));
    const equations = networkEquations({ scope, laws, expressions: this.expressions }, volumes, evaluator);
    this.system = new LinkedSystem(equations, evaluator, held);
  }

  private checkTerms(expr: Expr, span: Span, isCondition: boolean): void {
    const refuse = (test: (node: Expr) => boolean, message: string): void =>
      this.scope.refuseAny(expr, span, test, message);
    refuse(
      isDirac,
      'This scheme has no point sources. Put a node there, with a condition such as "flux(u) = -1".',
    );
    refuse(
      (node) => node.kind === "nonlocal" && node.name === "at",
      "This scheme has no at() in text. For the value at a node or a wall, write mean(u, name).",
    );
    refuse(
      (node) => regionOfTrace(node) !== undefined,
      "At a junction a condition holds for each edge in turn. An edge's name is 1 on it, and others(u) is the mean over the rest.",
    );
    const inside = new Set(
      nodesOf(
        nodesOf([expr])
          .filter((node) => isOthers(node) || node.kind === "nonlocal")
          .flatMap(({ args }) => args),
      ),
    );
    refuse(
      (node) => isOthers(node) && (!isCondition || inside.has(node)),
      "others() can stand only in a condition at a junction, and in no other reduction.",
    );
    if (!isCondition) this.scope.refuseWallQuantities(expr, span);
  }

  checkObservable(expr: Expr, span: Span): void {
    this.checkTerms(expr, span, false);
    this.scope.refuseUnobservable(expr, span);
  }

  sample(expr: Expr, vector: Vector, t: number): Samples {
    const { points } = this;
    const program = this.samplerOf(expr);
    this.evaluator.bind(vector, t);
    program.run();
    const [values, ends] = program.results.map((list) => Float64Array.from(list));
    return points instanceof NetworkPoints
      ? new NetworkSamples(points, values, ends)
      : alongAxis(points, values, ends);
  }

  measure(exprs: readonly Expr[]): (vector: Vector, t: number) => Float64Array {
    const program = this.evaluator.program(exprs.map((expr) => [this.volumes.observed(expr)[0], 1]));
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
    this.evaluator.vectors.valuesOf(vector, this.scope.fields.indexOf(field)).set(values);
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
