import { InputError, listOf } from "../../common/errors.js";
import {
  type ArrayRef,
  kernelNode,
  load,
  type Pass,
  type Phase,
  scalarAt,
  valuesOf,
} from "../../compile/ir.js";
import { boundaryConditions } from "../../equation/conditions.js";
import { type Expr, isUniform, multiply, add, Trait, variable } from "../../equation/expression.js";
import { refuseFlow } from "../../equation/flow.js";
import { balanceLaws } from "../../equation/problem.js";
import type { Scope } from "../../equation/scope.js";
import type { Span } from "../../equation/syntax.js";
import { contains, nodesOf } from "../../equation/traverse.js";
import type { Domain } from "../../mesh/domain.js";
import { joinedWalls, wallsOf } from "../../mesh/grid.js";
import type { MaskData } from "../../mesh/mask.js";
import { MASK_WALL } from "../../mesh/mask-source.js";
import type { Heap } from "../../runtime/heap.js";
import type { Launcher } from "../../runtime/team.js";
import type { Discretization, Samples, Storage } from "../discretization.js";
import type { FiniteVolumeScheme } from "../finite-volume/scheme.js";
import { waveSystems } from "../finite-volume/systems.js";
import { Ghosts } from "../grid/ghosts.js";
import { prerequisites } from "../grid/schedule.js";
import { checkConditionCount, checkWaveWall, derivativeOrder } from "../grid/support.js";
import { GridSystem } from "../grid/system.js";
import { heldBy } from "../held.js";
import { SlabSamples } from "../slab-samples.js";
import type { Vector } from "../system.js";
import { MaskedPartition } from "./halos.js";
import { MaskedLayout } from "./layout.js";
import { MaskedMachine } from "./machine.js";
import { MaskedVolumes } from "./method.js";
import { checkPieces } from "./pieces.js";
import { MaskedPoints, MaskedSamples } from "./points.js";
import { MaskedStencils } from "./stencils.js";
import { type FaceClosure, FaceWall } from "./walls.js";

const MOST_CACHED_SAMPLERS = 64;

/** Makes samples from all the values. It holds no simulation's memory. */
const maskedAssembler =
  (points: MaskedPoints) =>
  ([values]: Float64Array[]): Samples =>
    new MaskedSamples(points, values);

/** The only ghosts of a masked grid are the copies at the ends of a periodic first axis. */
class WrappingGhosts extends Ghosts {
  constructor(
    private readonly own: MaskedStencils,
    private readonly machine: MaskedMachine,
  ) {
    super(own, []);
  }

  override stateLoad(node: Expr): ReturnType<Ghosts["stateLoad"]> {
    const meaning = kernelNode(node);
    return meaning?.type === "load" && meaning.array.rows === undefined ? super.stateLoad(node) : undefined;
  }

  override neededBy(passes: readonly Pass[]): Phase[] {
    const reads = nodesOf(valuesOf(passes)).flatMap((node) => this.stateLoad(node) ?? []);
    const fields = new Set(reads.filter(({ offset }) => offset[0] !== 0).map(({ field }) => field));
    const wrapping = this.machine.wrapping([...fields].map((field) => this.own.layout.field(0, field)));
    return wrapping.length > 0 ? [wrapping] : [];
  }
}

/** A model on the cells that a mask keeps, under finite volumes. */
export class MaskedDiscretization implements Discretization {
  readonly points: MaskedPoints;
  readonly system: GridSystem;
  readonly expressions: readonly Expr[];
  readonly mostThreads: number;
  private readonly layout: MaskedLayout;
  private readonly partition?: MaskedPartition;
  private readonly machine: MaskedMachine;
  private readonly stencils: MaskedStencils;
  private readonly ghosts: Ghosts;
  private readonly samplers = new Map<Expr, (vector: Vector, t: number) => void>();

  constructor(
    scheme: FiniteVolumeScheme,
    { axes, slab }: Domain,
    mask: MaskData,
    private readonly scope: Scope,
    heap: Heap,
    launch: Launcher,
    isSteady: boolean,
  ) {
    if (scheme.method !== "finiteVolume")
      throw new InputError(
        `A masked grid takes only finiteVolume(), not ${scheme.description}. For elements, triangulate() the shape.`,
      );
    if (scheme.waves) throw new InputError("A masked grid cannot upwind waves. Leave one of the two out.");
    const laws = balanceLaws(scope, isSteady);
    refuseFlow(laws, "A masked grid");
    const system = waveSystems(laws, scope, scheme).find(
      ({ laws, isInviscid }) => laws.length > 1 && isInviscid,
    );
    if (system)
      throw new InputError(
        `${listOf(system.core)} carry waves together, which a masked grid cannot upwind. Use a grid without a mask, or for a smooth solution finiteVolume({ drift: "central" }).`,
      );
    for (const { written, span } of laws) this.checkOrder(written, span);
    this.points = new MaskedPoints(axes, mask, slab);
    const layout = (this.layout = new MaskedLayout(heap, this.points, scheme.isSingle ?? false));
    heap.ensureRoom(3 * layout.vectorSize(laws.length));
    this.partition = slab && new MaskedPartition(layout, slab);
    this.machine = new MaskedMachine(layout, launch, this.partition);
    this.mostThreads = layout.rowCount;
    const stencils = (this.stencils = new MaskedStencils(scope, layout, this.machine));
    const conditions = boundaryConditions(scope, laws, scope.places.boundaries, joinedWalls(axes));
    axes.forEach((one, axis) =>
      [-1, 1].forEach((sign, side) => {
        stencils.walls.push(
          new FaceWall(stencils, MASK_WALL, axis, sign, () => load(this.slants(axis, sign))),
        );
        if (!one.periodic) stencils.walls.push(new FaceWall(stencils, wallsOf(one, axis)[side], axis, sign));
      }),
    );
    checkConditionCount(laws, axes, conditions.values());
    const isWhole = this.points.total === this.points.lattice.count;
    for (const wall of stencils.walls) {
      const hasFaces = wall.name !== MASK_WALL || !isWhole;
      const stated = (hasFaces && conditions.get(wall.name)) || new Map();
      if (hasFaces) checkWaveWall(laws, this.points.lattice, wall.axis, wall.name, stated);
      wall.close(laws, stated);
    }
    const method = new MaskedVolumes(stencils, scheme);
    stencils.outflowThrough = (wall, field) => {
      const law = laws[scope.fields.indexOf(field)];
      return add(
        method.outflow(law, wall),
        multiply(wall.sign, wall.sample(law.fluxes[wall.axis].unbalanced)),
      );
    };
    const holding = (field: string): string[] =>
      stencils.walls.flatMap(({ name, closures }) => {
        const { isValue, outflow, slope } = closures.get(field) as FaceClosure;
        const readsOwn = contains(outflow ?? slope, stencils.sample(variable("field", field)));
        return conditions.get(name)?.has(field) && (isValue || readsOwn) ? name : [];
      });
    const holdsLevel = (field: string): boolean => holding(field).length > 0;
    for (const law of laws) checkPieces(law, laws, this.points, holding(law.field));
    this.ghosts = new WrappingGhosts(stencils, this.machine);
    this.system = new GridSystem(
      { method, stencils, walls: [], ghosts: this.ghosts, holdsLevel },
      laws,
      heldBy(laws, (exprs) => this.measure(exprs)),
    );
    this.expressions = [
      ...laws.map(({ written }) => written),
      ...[...conditions.values()].flatMap((byField) => [...byField.values()].map(({ residual }) => residual)),
    ];
  }

  private slants(axis: number, sign: number): ArrayRef {
    const direction = 2 * axis + Number(sign > 0);
    return this.layout.constant(`slants ${direction}`, "single", Float32Array, (values) => {
      const { faces, slants } = this.points.wall;
      for (let k = 0; k < faces.length; k++)
        if (faces[k] % 6 === direction) values[(faces[k] - direction) / 6] = slants[k];
    });
  }

  private checkOrder(expr: Expr, span: Span): void {
    this.scope.refuseAny(
      expr,
      span,
      (node) => node.kind === "derivative" && !isUniform(node) && derivativeOrder(node) > 2,
      "A masked grid takes derivatives up to the second. Name an inner one as an unknown of its own, as in w = laplace(u).",
    );
  }

  checkObservable(expr: Expr, span: Span): void {
    this.scope.refuseUnobservable(expr, span);
    this.checkOrder(expr, span);
    // Only this thread can find the wall's slants, so it must do that before a worker needs them.
    this.stencils.sample(this.stencils.prepare(expr));
  }

  private compile(pass: Pass, repeated: boolean): (vector: Vector, t: number) => void {
    const { machine } = this;
    const routine = machine.compile(
      [...prerequisites([pass], [], this.ghosts, this.stencils.producers), [pass]],
      repeated,
    );
    return (vector, t) => {
      machine.vectors[0] = vector;
      machine.scalars[0] = t;
      routine();
    };
  }

  sample(expr: Expr, vector: Vector, t: number): Samples {
    const { layout, stencils, samplers } = this;
    const scratch = layout.heap.named("samples", layout.blockSize);
    const stores = (): Pass["stores"] => [
      { target: load(layout.block(scratch, Trait.state)), value: stencils.sample(stencils.prepare(expr)) },
    ];
    if (samplers.size >= MOST_CACHED_SAMPLERS) samplers.clear();
    const fill = samplers.get(expr) ?? this.compile({ box: layout.box, stores: stores() }, false);
    samplers.set(expr, fill);
    fill(vector, t);
    const [{ points }, values] = [this, layout.read(scratch)];
    if (!points.slab) return new MaskedSamples(points, values);
    const first = points.slab.points[points.slab.rank];
    return new SlabSamples(points, [{ values, first }], maskedAssembler(points.whole));
  }

  measure(exprs: readonly Expr[]): (vector: Vector, t: number) => Float64Array {
    const {
      stencils,
      layout: { heap },
    } = this;
    const results = heap.view(heap.allocate(exprs.length), exprs.length);
    const stores = exprs.map((expr, k) => ({
      target: scalarAt(results.byteOffset + 8 * k, Trait.state),
      value: stencils.sample(stencils.prepare(expr)),
    }));
    const run = this.compile({ box: [[0, 1]], stores }, true);
    return (vector, t) => (run(vector, t), results);
  }

  get storage(): Storage {
    return this.layout;
  }

  writeField(vector: Vector, field: string, values: ArrayLike<number>): void {
    this.layout.writeField(vector, this.scope.fields.indexOf(field), values);
  }

  writeData(name: string, values: ArrayLike<number>): void {
    const { layout, machine } = this;
    const address = this.stencils.dataAddress(name);
    layout.write(address, values);
    machine.compile([machine.wrapping([layout.block(address, 0)])], false)();
    this.partition?.spread(layout.block(address, 0));
    layout.heap.touch();
  }

  writeParameter(name: string, value: number): void {
    this.layout.heap.view(this.stencils.parameterAddress(name), 1)[0] = value;
    this.layout.heap.touch();
  }
}
