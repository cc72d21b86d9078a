import { type AxisMap, Transforms } from "../../algebra/transforms.js";
import { type ArrayRef, kernelNode, load, scalarAt, type Store } from "../../compile/ir.js";
import { Machine } from "../../compile/machine.js";
import { expandDerivatives } from "../../equation/differentiate.js";
import { interpreter } from "../../equation/evaluate.js";
import { derivative, type Expr, lift, Trait, variable } from "../../equation/expression.js";
import type { Scope } from "../../equation/scope.js";
import { nodesOf, rewriter } from "../../equation/traverse.js";
import type { Heap } from "../../runtime/heap.js";
import { launchAlone } from "../../runtime/team.js";
import { Workspace } from "../../runtime/workspace.js";
import type { Samples } from "../discretization.js";
import type { Entry, Operation, Update, Vector } from "../system.js";
import type { Derivative, Parity, Variant } from "./basis.js";
import type { CollocationMethod } from "./method.js";
import type { CollocationPoints } from "./points.js";
import { type Reduction, reductionOf } from "./reductions.js";
import { parityUnder } from "./walls.js";

/** A derivative of a field, known or unknown. */
export interface Leaf {
  /** The position of the unknown, or -1 for a given or lagged field. */
  readonly field: number;
  readonly orders: readonly number[];
  /** Those of the field itself, by axis. */
  readonly parities: readonly Parity[];
  /** Which first derivative it is, if the basis has several. */
  readonly variant?: Variant;
  /** Where the values are, once prepared. */
  readonly array: ArrayRef;
  /** A wall whose values stand at the points next to it too. */
  readonly wall?: WallSide;
}

/** The low (0) or high (1) end of an axis. */
export interface WallSide {
  readonly axis: number;
  readonly side: number;
}

/** Evaluates expressions at the collocation points: derivatives by transforms, and the rest in compiled loops. */
export class Collocation {
  readonly machine: Machine;
  readonly blockSize: number;
  readonly leaves = new Map<Expr, Leaf>();
  readonly reductions = new Map<Expr, Reduction>();
  /** What fills the derivatives and reductions, by the load that reads them. */
  private readonly fillers = new Map<Expr, () => void>();
  private readonly differentiators = new Map<string, AxisMap>();
  readonly transforms = new Transforms(new Workspace());
  private readonly variants = new Map<string, Expr>();
  private readonly samplers = new Map<Expr, Operation>();
  /** Turns an expanded expression into loads. */
  readonly lower: (expr: Expr) => Expr;

  /** @param parities By field and axis. */
  constructor(
    readonly scope: Scope,
    readonly points: CollocationPoints,
    readonly parities: readonly (readonly Parity[])[],
    readonly heap: Heap,
    readonly method: CollocationMethod,
  ) {
    this.machine = new Machine(heap, launchAlone, points.count);
    this.blockSize = 8 * Math.ceil(points.count / 8) + 8;
    this.lower = rewriter((node) => this.lowerNode(node));
  }

  /** A field's values in a vector. */
  valuesOf(vector: Vector, field = 0): Float64Array {
    return this.heap.view(vector + 8 * field * this.blockSize, this.points.count);
  }

  get count(): number {
    return this.points.count;
  }

  readField(vector: Vector, field: number): Float64Array {
    return this.valuesOf(vector, field).slice();
  }

  writeField(vector: Vector, field: number, values: ArrayLike<number>): void {
    this.valuesOf(vector, field).set(values);
  }

  /** The load of values that never change, filled on first use. */
  table(name: string, value: (point: number) => number): Expr {
    const address = this.heap.named(name, this.blockSize);
    this.valuesOf(address).forEach((_, point, values) => (values[point] = value(point)));
    return load({ address, strides: [1], traits: 0 });
  }

  private fieldArray(slot: number, field: number): ArrayRef {
    return { slot, address: 8 * field * this.blockSize, strides: [1], traits: Trait.state };
  }

  private view({ slot, address }: ArrayRef): Float64Array {
    return this.valuesOf(address + (slot === undefined ? 0 : this.machine.vectors[slot]));
  }

  /** A field's unknown at the current point. */
  entryOf(field: number): Entry {
    return {
      field,
      vector: (slot) => load(this.fieldArray(slot, field)),
      scalar: (index) => this.machine.scalar(index),
    };
  }

  /** What differentiates lines along an axis. */
  differentiator(axis: number, along: Derivative): AxisMap {
    const key = `${axis} ${along.order} ${along.parity} ${along.variant}`;
    const change =
      this.differentiators.get(key) ?? this.points.bases[axis].differentiator(this.transforms, along);
    this.differentiators.set(key, change);
    return change;
  }

  /** Differentiates values in place. */
  differentiate(values: Float64Array, { orders, parities, variant, wall }: Leaf): void {
    orders.forEach((order, axis) => {
      if (order > 0)
        this.differentiator(axis, { order, parity: parities[axis], variant })(
          values,
          this.points.shape,
          axis,
        );
    });
    if (!wall) return;
    const { points } = this;
    const next = wall.side ? points.shape[wall.axis] - 2 : 1;
    const outward = points.shape.slice(0, wall.axis).reduce((a, b) => a * b, wall.side ? 1 : -1);
    for (let point = 0; point < points.count; point++)
      if (points.indexAlong(point, wall.axis) === next) values[point] = values[point + outward];
  }

  /** Removes the short waves from values of a field's parities, in place. */
  truncate(values: Float64Array, field: number): void {
    this.points.bases.forEach((basis, axis) => {
      const parity = this.parities[field][axis];
      const key = `${axis} truncated ${parity}`;
      const change = this.differentiators.get(key) ?? basis.truncator?.(this.transforms, parity);
      if (!change) return;
      this.differentiators.set(key, change);
      change(values, this.points.shape, axis);
    });
  }

  /** A field's lowered rate without its short waves. */
  truncated(rate: Expr, field: number): Expr {
    const array = { address: this.heap.allocate(this.blockSize), strides: [1], traits: Trait.state };
    const fill = this.compile([{ target: load(array), value: rate }]);
    this.fillers.set(load(array), () => {
      fill([], []);
      this.truncate(this.view(array), field);
    });
    return load(array);
  }

  /** Like `lower`, for the points next to a wall: there it gives the values on the wall. */
  lowerFrom(wall: WallSide, expr: Expr): Expr {
    const { name, from, to } = this.points.axes[wall.axis];
    return rewriter((node) => {
      if (node === variable("axis", name)) return lift(wall.side ? to : from);
      if (node.kind === "operation") return undefined;
      return this.leaves.has(this.lower(node)) ? this.lowerLeaf(node, wall) : this.lower(node);
    })(expr);
  }

  /** The load of a derivative of an unknown along one axis. */
  derivativeOf(field: number, axis: number, order: number, variant?: Variant): Expr {
    let node = variable("field", this.scope.fields[field]);
    for (let k = 0; k < order; k++) node = derivative(node, this.scope.axes[axis]);
    if (!variant) return this.lower(node);
    const key = `${field} ${axis} ${variant}`;
    if (!this.variants.has(key)) this.variants.set(key, this.lowerLeaf(node, undefined, variant));
    return this.variants.get(key) as Expr;
  }

  private lowerLeaf(node: Expr, wall?: WallSide, variant?: Variant): Expr {
    const { scope, heap } = this;
    const orders = scope.axes.map(() => 0);
    let operand = node;
    for (; operand.kind === "derivative"; operand = operand.args[0])
      orders[scope.axes.indexOf(operand.along)]++;
    const { role, name } = operand as Expr & { kind: "variable" };
    const field = scope.fields.indexOf(name);
    const source: ArrayRef =
      role === "data"
        ? { address: heap.named(`data ${name}`, this.blockSize), strides: [1], traits: 0 }
        : this.fieldArray(Number(role === "previous"), field);
    const array =
      operand === node && !wall
        ? source
        : { address: heap.allocate(this.blockSize), strides: [1], traits: Trait.state };
    const leaf = {
      field: role === "field" ? field : -1,
      orders,
      parities: this.parities[field] ?? orders.map((): Parity => 1),
      array,
      variant,
      wall,
    };
    this.leaves.set(load(array), leaf);
    if (array !== source) {
      this.fillers.set(load(array), () => {
        const values = this.view(array);
        values.set(this.view(source));
        this.differentiate(values, leaf);
      });
    }
    return load(array);
  }

  private lowerReduction(node: Expr & { kind: "nonlocal" }): Expr {
    const cell = this.heap.view(this.heap.allocate(1), 1);
    const [result, reduction] = [scalarAt(cell.byteOffset, Trait.state), reductionOf(this, node)];
    this.reductions.set(result, reduction);
    this.fillers.set(result, () => (cell[0] = reduction.evaluate()));
    return result;
  }

  /** By axis: the parity of an expanded expression, or 0 for none. */
  paritiesOf(expr: Expr): number[] {
    const { axes, fields } = this.scope;
    return axes.map((name, axis) =>
      parityUnder(name, (field) => this.parities[fields.indexOf(field)][axis])(expr),
    );
  }

  private lowerNode(node: Expr): Expr | undefined {
    if (node.kind === "nonlocal") return this.lowerReduction(node);
    if (node.kind !== "variable")
      return node.kind === "derivative" ? this.lowerLeaf(node) : node.kind === "operation" ? undefined : node;
    if (node.role === "time") return this.machine.scalar(0);
    if (node.role === "parameter") return scalarAt(this.heap.named(`parameter ${node.name}`, 1), 0);
    if (node.role !== "axis") return this.lowerLeaf(node);
    const axis = this.scope.axes.indexOf(node.name);
    return this.table(
      `axis ${axis}`,
      (point) => this.points.coordinates[axis][this.points.indexAlong(point, axis)],
    );
  }

  /** Compiles stores, and before them whatever they read. */
  compile(stores: readonly Store[], results: Float64Array = new Float64Array()): Operation {
    const { machine } = this;
    // A reduction may prepare derivatives of its own, but never different ones in the same place.
    const fillers = nodesOf(stores.map(({ value }) => value)).flatMap((node) => this.fillers.get(node) ?? []);
    const routine = machine.compile([[{ box: [[0, this.points.count]], stores }]]);
    return (vectors, scalars) => {
      machine.vectors.set(vectors);
      machine.scalars.set(scalars);
      for (const fill of fillers) fill();
      routine();
      return results;
    };
  }

  /** Compiles one update per field into a single loop. */
  operation(updates: readonly Update[]): Operation {
    const count = updates.reduce((total, { reduce = [] }) => total + reduce.length, 0);
    const results = this.heap.view(this.heap.allocate(count), count);
    let next = 0;
    const stores = updates.flatMap(({ assign = [], reduce = [] }, field): Store[] => [
      ...assign.map(([slot, value]) => ({ target: this.entryOf(field).vector(slot), value })),
      ...reduce.map(([kind, value]) => ({
        target: scalarAt(results.byteOffset + 8 * next++, Trait.state),
        value,
        reduce: kind,
      })),
    ]);
    return this.compile(stores, results);
  }

  /** An expanded expression at the state and time that the machine holds, in an array that the next call overwrites. */
  evaluate(expr: Expr): Float64Array {
    const scratch = this.heap.named("samples", this.blockSize);
    const fill =
      this.samplers.get(expr) ??
      this.compile([
        { target: load({ address: scratch, strides: [1], traits: Trait.state }), value: this.lower(expr) },
      ]);
    this.samplers.set(expr, fill);
    fill([], []);
    return this.valuesOf(scratch);
  }

  /** A copy of an expression's values. Between the points, each field is interpolated. */
  snapshot(given: Expr): Samples {
    const { points, heap, scope } = this;
    const expr = expandDerivatives(given);
    const values = this.evaluate(expr).slice();
    let place: readonly number[] = [];
    const evaluate = interpreter(expr, (node) => {
      if (node.kind === "variable" && node.role === "axis") return () => place[scope.axes.indexOf(node.name)];
      const lowered = this.lower(node);
      const leaf = this.leaves.get(lowered);
      if (!leaf) return constantReader(heap, lowered);
      const own = this.view(leaf.array).slice();
      const parities = leaf.parities.map(
        (parity, axis) => (leaf.orders[axis] % 2 ? -parity : parity) as Parity,
      );
      return () => points.interpolate(own, parities, place);
    });
    const at = (point: readonly number[]): number => {
      place = point;
      points.checkInside(point);
      return evaluate();
    };
    return { points: points.integrating(this.paritiesOf(expr)), values, at };
  }
}

/** Reads the present value of a number in memory, for good. */
function constantReader(heap: Heap, lowered: Expr): () => number {
  const meaning = kernelNode(lowered);
  const value = meaning?.type === "load" ? heap.view(meaning.array.address, 1)[0] : NaN;
  return () => value;
}
