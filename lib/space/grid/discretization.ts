import {
  along,
  atIndex,
  type Box,
  load,
  type Pass,
  type Phase,
  scalarAt,
  shift,
  sizeOf,
  withRange,
} from "../../compile/ir.js";
import { Machine, type Routine } from "../../compile/machine.js";
import { totalFlux } from "../../equation/balance.js";
import { boundaryConditions, type Condition, fourthOrderLaw } from "../../equation/conditions.js";
import { flowOf, refuseFlow } from "../../equation/flow.js";
import { balanceLaws } from "../../equation/problem.js";
import {
  add,
  type Expr,
  multiply,
  select,
  subtract,
  Trait,
  variable,
  withArgs,
} from "../../equation/expression.js";
import { isRandom } from "../../equation/expander.js";
import type { Scope } from "../../equation/scope.js";
import type { Span } from "../../equation/syntax.js";
import { rewriter } from "../../equation/traverse.js";
import type { Domain } from "../../mesh/domain.js";
import { joinedWalls, wallNames, wallsOf } from "../../mesh/grid.js";
import type { Heap } from "../../runtime/heap.js";
import type { Launcher } from "../../runtime/team.js";
import type { Discretization, Points, Samples, Storage } from "../discretization.js";
import { heldBy } from "../held.js";
import { SlabSamples } from "../slab-samples.js";
import type { Vector } from "../system.js";
import { TensorPoints } from "../tensor-points.js";
import { closeCentre, closeWall } from "./closing.js";
import { Ghosts } from "./ghosts.js";
import { GridPartition } from "./halos.js";
import { Layout } from "./layout.js";
import type { GridMethod } from "./method.js";
import { GridPoints, GridSamples } from "./points.js";
import { prerequisites } from "./schedule.js";
import { Staggered } from "./staggered.js";
import { Stencils } from "./stencils.js";
import {
  checkConditionCount,
  checkDerivatives,
  checkResolution,
  checkWaveWall,
  derivativeOrder,
} from "./support.js";
import { GridSystem } from "./system.js";
import { Wall } from "./wall.js";

const MOST_CACHED_SAMPLERS = 64;
/** A state, its successor and a copy to fall back on. */
const LEAST_VECTORS = 3;

/** Makes samples from the values at the points, followed by those on some walls. It holds no simulation's memory. */
const gridAssembler =
  (points: GridPoints, walls: readonly string[]) =>
  ([values, ...onWalls]: Float64Array[]): Samples =>
    new GridSamples(points, values, new Map(walls.map((key, k) => [key, onWalls[k]])));

/** A model on a grid under a stencil scheme. */
export class GridDiscretization implements Discretization {
  readonly points: Points;
  readonly system: GridSystem;
  readonly expressions: readonly Expr[];
  readonly mostThreads: number;
  private readonly layout: Layout;
  private readonly partition?: GridPartition;
  private readonly machine: Machine;
  private readonly stencils: Stencils;
  private readonly ghosts: Ghosts;
  private readonly samplers = new Map<Expr, { fill: Routine; margins: Map<string, Box> }>();
  private readonly dataPadders = new Map<string, Routine>();

  constructor(
    general: GridMethod,
    { axes, slab }: Domain,
    private readonly scope: Scope,
    heap: Heap,
    launch: Launcher,
    isSteady: boolean,
  ) {
    const points = new GridPoints(axes, general.centring, general.order);
    this.points = slab ? points.within(slab) : points;
    checkResolution(points);
    const given = balanceLaws(scope, isSteady);
    const method = general.fitted?.(given, scope, axes) ?? general;
    const laws = method.laws ?? given;
    const fourth = scope.fields.map((field) => fourthOrderLaw(laws, field));
    for (const law of laws) checkDerivatives(scope, points, law.written, law.span, fourth.includes(law));
    const highest = Math.max(4, ...laws.map((law) => derivativeOrder(law.written)));
    const reach = Math.max(method.order / 2 + Math.floor((highest - 1) / 2), method.reach ?? 0);
    this.layout = new Layout(heap, points, reach, slab);
    const rows = this.layout.layers[1] - this.layout.layers[0];
    this.mostThreads = axes.length === 1 ? 1 : rows;
    heap.ensureRoom(LEAST_VECTORS * laws.length * this.layout.blockSize);
    this.partition = slab && new GridPartition(this.layout, slab);
    this.machine = new Machine(heap, launch, rows, this.partition);
    const stencils = (this.stencils = new Stencils(scope, this.layout, this.machine));

    const conditions = boundaryConditions(
      scope,
      laws,
      axes.flatMap(wallsOf),
      joinedWalls(axes),
      method.order === 2,
    );
    checkConditionCount(laws, axes, conditions.values());
    const walls = axes.flatMap((axis, k) =>
      (axis.periodic ? [] : wallNames(k)).map(
        (name, side) => new Wall(stencils, name, k, side === 0 ? -1 : 1),
      ),
    );
    const flow = flowOf(laws);
    if (scope.curvature > 0) refuseFlow(laws, "A grid with polar symmetry");
    const staggered = (stencils.staggered = flow && new Staggered(stencils, flow, laws));
    staggered?.close(walls, conditions);
    const others = laws.filter(({ field }) => !staggered?.has(field));
    for (const wall of walls) {
      const stated = conditions.get(wall.name);
      const close = (all: ReadonlyMap<string, Condition>): void => {
        checkWaveWall(others, points, wall.axis, wall.name, all);
        closeWall(wall, others, all, method.hasOneSidedWalls);
      };
      if (!stated) closeCentre(wall, laws);
      else if (method.closeWall) method.closeWall(wall, stated, close);
      else close(stated);
    }
    stencils.outflowOf = (name, field) => {
      const wall = walls.find((other) => other.name === name) as Wall;
      const flows = laws[scope.fields.indexOf(field)].fluxes[wall.axis];
      const { flux } = wall.closureOf(field);
      return add(flux ?? 0, multiply(wall.sign, wall.sample(flux ? flows.unbalanced : totalFlux(flows))));
    };
    this.ghosts = new Ghosts(stencils, walls);
    const held = heldBy(laws, (exprs) => this.measure(exprs));
    this.system = new GridSystem(
      { method, stencils, walls, ghosts: this.ghosts },
      staggered?.withOuterPressure() ?? laws,
      held,
    );
    this.expressions = [
      ...laws.map((law) => law.written),
      ...[...conditions.values()].flatMap((byField) =>
        [...byField.values()].flatMap(({ residual, second }) => [residual, second?.residual ?? residual]),
      ),
    ];
  }

  checkObservable(expr: Expr, span: Span): void {
    this.scope.refuseUnobservable(expr, span);
    checkDerivatives(this.scope, this.layout.points, expr, span);
  }

  private before(passes: readonly Pass[]): Phase[] {
    return prerequisites(passes, [], this.ghosts, this.stencils.producers);
  }

  private run(routine: Routine, vector: Vector, t: number): void {
    this.machine.vectors[0] = vector;
    this.machine.scalars[0] = t;
    routine();
  }

  private get scratch(): number {
    return this.layout.heap.named("samples", this.layout.blockSize);
  }

  /**
   * Ghosts of second order match a field's value or slope, but not its curvature. For showing, higher
   * derivatives across a wall are therefore continued from inside to the points next to it.
   */
  private withWallCurvature(prepared: Expr): Expr {
    const [{ stencils }, { points }] = [this, this.layout];
    return rewriter((node) => {
      if (points.order > 2 || (node.kind === "nonlocal" && node.name === "at")) return node;
      if (node.kind === "nonlocal")
        return withArgs(node, node.args.with(0, this.withWallCurvature(stencils.prepare(node.args[0]))));
      if (node.kind !== "derivative") return undefined;
      if (derivativeOrder(node) < 2) return node;
      return points.axes.reduce((value, { name, periodic }, axis) => {
        const count = points.shape[axis];
        if (periodic || count < 4 || derivativeOrder(node, name) === 0) return value;
        const continued = (inward: number): Expr =>
          subtract(multiply(2, shift(value, axis, inward)), shift(value, axis, 2 * inward));
        return select(atIndex(axis, 0), continued(1), select(atIndex(axis, count - 1), continued(-1), value));
      }, stencils.sample(node));
    })(prepared);
  }

  /** Writes an expression into the scratch block; the first layer of padding takes its values on the walls. */
  private compileSampler(expr: Expr): { fill: Routine; margins: Map<string, Box> } {
    const [{ layout, stencils }, { points }] = [this, this.layout];
    const prepared = stencils.prepare(expr);
    const inside = this.withWallCurvature(prepared);
    const scratch = layout.block(this.scratch, Trait.state);
    let regions = [{ sides: points.shape.map(() => 0), box: layout.box }];
    points.shape.forEach((count, axis) => {
      // Ghosts match the solution's value and slope, but not its curvature.
      if (!points.hasMargin(axis) || derivativeOrder(prepared) > 1) return;
      regions = regions.flatMap(({ sides, box }) => [
        { sides, box },
        { sides: along(axis, -1, sides), box: withRange(box, axis, 0, 1) },
        { sides: along(axis, 1, sides), box: withRange(box, axis, count - 1, count) },
      ]);
    });
    const passes = regions.map(({ sides, box }): Pass => ({
      box,
      stores: [{ target: load(scratch, sides), value: stencils.sample(inside, sides) }],
    }));
    const margins = regions
      .slice(1)
      .map(({ sides, box }): [string, Box] => [
        GridSamples.wallKey(sides),
        box.map(([from, to], k) => [from + sides[k], to + sides[k]]),
      ]);
    return {
      fill: this.machine.compile([...this.before(passes), passes], false),
      margins: new Map(margins),
    };
  }

  sample(expr: Expr, vector: Vector, t: number): Samples {
    if (this.samplers.size >= MOST_CACHED_SAMPLERS) this.samplers.clear();
    const sampler = this.samplers.get(expr) ?? this.compileSampler(expr);
    this.samplers.set(expr, sampler);
    this.run(sampler.fill, vector, t);
    const [{ layout, points }, keys] = [this, [...sampler.margins.keys()]];
    const pieces = [layout.box, ...sampler.margins.values()].map((box) => ({
      values: layout.read(this.scratch, box),
      first: sizeOf(box.with(-1, [box[box.length - 1][0], layout.ownPart(box)[box.length - 1][0]])),
    }));
    const assemble = gridAssembler(layout.points, keys);
    return points.slab
      ? new SlabSamples(points, pieces, assemble)
      : assemble(pieces.map(({ values }) => values));
  }

  represent(field: string, expr: Expr, vector: Vector, t: number): Float64Array | undefined {
    const { layout, stencils } = this;
    const place = stencils.staggered?.placeOf(field);
    if (!place?.length) return undefined;
    const target = load(layout.block(this.scratch, Trait.state));
    const passes = [
      { box: layout.box, stores: [{ target, value: stencils.sample(stencils.prepare(expr), place) }] },
    ];
    this.run(this.machine.compile([...this.before(passes), passes], false), vector, t);
    return layout.read(this.scratch);
  }

  pointsOf(field: string): Points {
    const { axes, coordinates, weights } = this.layout.points;
    const axis = this.stencils.staggered?.axisOf(field) ?? -1;
    if (axis < 0) return this.points;
    return new TensorPoints(
      axes,
      coordinates.with(
        axis,
        coordinates[axis].map((_, i) => axes[axis].from + i * axes[axis].spacing),
      ),
      weights,
    );
  }

  measure(exprs: readonly Expr[]): (vector: Vector, t: number) => Float64Array {
    const { heap } = this.layout;
    const results = heap.view(heap.allocate(exprs.length), exprs.length);
    const stores = exprs.map((expr, k) => ({
      target: scalarAt(results.byteOffset + 8 * k, Trait.state),
      value: this.stencils.sample(this.withWallCurvature(this.stencils.prepare(expr))),
    }));
    const passes: Pass[] = [{ box: [[0, 1]], stores }];
    const routine = this.machine.compile([...this.before(passes), passes]);
    return (vector, t) => {
      this.run(routine, vector, t);
      return results;
    };
  }

  get storage(): Storage {
    return this.layout;
  }

  writeField(vector: Vector, field: string, values: ArrayLike<number>): void {
    this.layout.writeField(vector, this.scope.fields.indexOf(field), values);
  }

  writeData(name: string, values: ArrayLike<number>): void {
    this.layout.write(this.stencils.dataAddress(name), values);
    const degree = isRandom(variable("data", name)) ? 0 : this.layout.points.order;
    const pad = this.dataPadders.get(name) ?? this.machine.compile(this.ghosts.forData(name, degree), false);
    this.dataPadders.set(name, pad);
    pad();
    this.partition?.spread(this.layout.block(this.stencils.dataAddress(name), 0));
    this.layout.heap.touch();
  }

  writeParameter(name: string, value: number): void {
    this.layout.heap.view(this.stencils.parameterAddress(name), 1)[0] = value;
    this.layout.heap.touch();
  }
}
