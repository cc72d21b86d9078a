import { InputError } from "../../common/errors.js";
import { overCommonDenominator, polynomialWeights, range } from "../../algebra/weights.js";
import {
  along,
  type ArrayRef,
  axesOf,
  type Box,
  index,
  load,
  type Pass,
  type ReductionKind,
  scalarAt,
  shift,
} from "../../compile/ir.js";
import type { Machine } from "../../compile/machine.js";
import { isSpaceDerivative, termsOf } from "../../equation/balance.js";
import { expandDerivatives, linearParts, normalizeDerivatives } from "../../equation/differentiate.js";
import {
  add,
  apply,
  divide,
  type Expr,
  hasRole,
  isOperation,
  multiply,
  ONE,
  subtract,
  sum,
  Trait,
  variable,
  weightedSum,
} from "../../equation/expression.js";
import { isPartial } from "../../equation/partial-nonlocal.js";
import { boundaryOf, isDirac } from "../../equation/places.js";
import type { Scope } from "../../equation/scope.js";
import { localNodesOf, rewriter } from "../../equation/traverse.js";
import { Intermediates } from "./intermediates.js";
import type { Layout } from "./layout.js";
import type { Staggered } from "./staggered.js";
import { overWall, spreadDirac } from "./places.js";

/** A place relative to the current point, in half cells along each axis. */
export type Place = readonly number[];

/** Turns expressions in fields and their derivatives into loads from the grid, by central differences. */
export class Stencils {
  /** What flows out of a field through a wall, at the points beside it. It is known once the walls are closed. */
  outflowOf?: (wall: string, field: string) => Expr;
  /** The flow whose velocities are kept on faces, if there is one. */
  staggered?: Staggered;
  /** The passes that fill intermediate arrays and reductions, by the address that they fill. */
  readonly producers = new Map<number, Pass>();
  readonly intermediates = new Intermediates(this);
  private readonly samplers = new Map<string, (expr: Expr) => Expr>();
  private readonly reductions = new Map<Expr, Expr>();

  constructor(
    readonly scope: Scope,
    readonly layout: Layout,
    readonly machine: Machine,
  ) {}

  /** The array of an unknown in the state at which rates are taken, or of a given field. */
  arrayOf(node: Expr & { kind: "variable" }): ArrayRef {
    if (node.role === "field") return this.layout.field(0, this.scope.fields.indexOf(node.name));
    if (node.role === "previous") return this.layout.field(1, this.scope.fields.indexOf(node.name));
    return this.layout.block(this.dataAddress(node.name), 0);
  }

  /** Where a given field is kept. */
  dataAddress(name: string): number {
    return this.layout.heap.named(`data ${name}`, this.layout.blockSize);
  }

  /** Where a parameter is kept. */
  parameterAddress(name: string): number {
    return this.layout.heap.named(`parameter ${name}`, 1);
  }

  /** An expression with its derivatives in the form that `sample` expects. */
  prepare(expr: Expr): Expr {
    return this.layout.points.order === 2 ? normalizeDerivatives(expr) : expandDerivatives(expr);
  }

  /** A prepared expression at a place. Places between points are for second-order schemes only. */
  sample(expr: Expr, place: Place = []): Expr {
    const full = this.scope.axes.map((_, axis) => place[axis] ?? 0);
    const sampler = this.samplers.get(full.join()) ?? rewriter((node) => this.sampleNode(node, full));
    this.samplers.set(full.join(), sampler);
    return sampler(expr);
  }

  /** Like `sample` at the current point, but the second derivatives of a Laplacian share their arithmetic. */
  sampleSum(expr: Expr): Expr {
    const laplacians = new Map<string, { coefficient: Expr; field: Expr; axes: number[] }>();
    const others: Expr[] = [];
    const hasDerivative = (term: Expr): boolean => localNodesOf(term).some(isSpaceDerivative);
    const parts = termsOf(expr, isSpaceDerivative).flatMap((term) =>
      hasDerivative(term) ? linearParts(term) : [[ONE, term]],
    );
    for (const [coefficient, part] of parts) {
      const { operand, orders } = this.unwrap(part);
      const axis = orders.indexOf(2);
      if (axis < 0 || !hasRole(operand, "field") || orders.some((order, k) => order && k !== axis)) {
        others.push(this.sample(multiply(coefficient, part)));
        continue;
      }
      const key = `${coefficient.id} ${operand.id} ${this.spacing(axis)}`;
      const group = laplacians.get(key) ?? { coefficient, field: operand, axes: [] };
      laplacians.set(key, { ...group, axes: [...group.axes, axis] });
    }
    const reach = this.layout.points.order / 2;
    const { numerators, denominator } = overCommonDenominator(polynomialWeights(range(-reach, reach), 0, 2));
    const combined = [...laplacians.values()].map(({ coefficient, field, axes }) => {
      const ring = (k: number): Expr =>
        sum(axes.flatMap((axis) => [-k, k].map((steps) => this.sample(field, along(axis, 2 * steps)))));
      const rings = weightedSum(numerators.slice(reach + 1), (k) => ring(k + 1));
      const total = add(rings, multiply(axes.length * numerators[reach], this.sample(field)));
      return multiply(divide(this.sample(coefficient), denominator * this.spacing(axes[0]) ** 2), total);
    });
    return [...combined, ...others].reduce(add, sum([]));
  }

  /** A derivative along an axis from the values `at` some offsets. */
  difference(axis: number, order: number, offsets: readonly number[], at: (offset: number) => Expr): Expr {
    const { numerators, denominator } = overCommonDenominator(polynomialWeights(offsets, 0, order));
    return multiply(
      weightedSum(numerators, (k) => at(offsets[k])),
      1 / (denominator * this.spacing(axis) ** order),
    );
  }

  /** Has `value` computed once for every point of a box, and returns the load that reads it back. */
  stage(value: Expr, box: Box): Expr {
    const array = this.layout.block(this.layout.heap.allocate(this.layout.blockSize), Trait.state);
    this.producers.set(array.address, { box, stores: [{ target: load(array), value }] });
    return load(array);
  }

  /** The width of a cell. */
  spacing(axis: number): number {
    return this.layout.points.axes[axis].spacing;
  }

  private unwrap(node: Expr): { operand: Expr; orders: number[] } {
    const orders = this.scope.axes.map(() => 0);
    let operand = node;
    for (; operand.kind === "derivative"; operand = operand.args[0])
      orders[this.scope.axes.indexOf(operand.along)]++;
    return { operand, orders };
  }

  protected sampleNode(node: Expr, place: Place): Expr | undefined {
    if (node.kind === "derivative") return this.sampleDerivative(node, place);
    if (node.kind === "nonlocal" && isPartial(node) && this.machine.partition)
      throw new InputError(
        "A convolution or an integral along an axis cannot be split over ranks. Run the whole grid on each, with split: false.",
      );
    if (node.kind === "nonlocal")
      return isPartial(node) ? this.moved(this.intermediates.valueOf(node), place) : this.reduce(node);
    if (isDirac(node)) return spreadDirac(this, node.args[0], place);
    if (node.kind === "operation") {
      const kept = this.scope.axes.length > 1 && this.intermediates.reducedValueOf(node);
      return kept && place.every((halves, axis) => halves === 0 || !(axesOf(kept) & (1 << axis)))
        ? kept
        : undefined;
    }
    if (node.kind !== "variable") return node;
    if (node.role === "potential") return this.sample(variable("field", node.name), place);
    if (node.role === "time") return this.machine.scalar(0);
    if (node.role === "parameter") return scalarAt(this.parameterAddress(node.name), 0);
    if (node.role === "axis") return this.coordinate(this.scope.axes.indexOf(node.name), place);
    const isKept = ["field", "data", "previous"].includes(node.role);
    if (!isKept && !this.staggered?.sample(node, [])) return node;
    const home = (node.role !== "data" && this.staggered?.placeOf(node.name)) || [];
    const offset = place.map((halves, axis) => (halves - (home[axis] ?? 0)) / 2);
    const between = offset.findIndex((steps) => steps % 1 !== 0);
    if (between < 0) return this.staggered?.sample(node, offset) ?? load(this.arrayOf(node), offset);
    return multiply(
      0.5,
      add(this.sample(node, along(between, -1, place)), this.sample(node, along(between, 1, place))),
    );
  }

  /** A value at the current point as it is at a place: between points, the mean of its neighbours. */
  private moved(value: Expr, place: Place): Expr {
    const between = place.findIndex((halves, axis) => halves % 2 !== 0 && axesOf(value) & (1 << axis));
    if (between < 0) return place.reduce((result, halves, axis) => shift(result, axis, halves / 2), value);
    const [behind, ahead] = [-1, 1].map((side) => this.moved(value, along(between, side, place)));
    return multiply(0.5, add(behind, ahead));
  }

  private coordinate(axis: number, place: Place): Expr {
    const { from, to, cells, periodic } = this.layout.points.axes[axis];
    const position = index(axis, place[axis] / 2 + this.layout.points.inset);
    // The two ends of a periodic axis are one place, or what leaves by one would not enter by the other.
    const wrapped = periodic ? apply("mod", position, cells) : position;
    return add(from, divide(multiply(to - from, wrapped), cells));
  }

  private sampleDerivative(node: Expr & { kind: "derivative" }, place: Place): Expr {
    const axis = this.scope.axes.indexOf(node.along);
    const { order } = this.layout.points;
    let [operand, count] = [node.args[0], 1];
    if (order > 2) {
      for (; operand.kind === "derivative" && operand.along === node.along; operand = operand.args[0])
        count++;
      const reach = Math.floor((count - 1) / 2) + order / 2;
      return this.difference(axis, count, range(-reach, reach), (offset) =>
        this.sample(operand, along(axis, 2 * offset, place)),
      );
    }
    // Half steps give the narrowest stencil, unless the operand would have to be averaged to get there.
    const nested = localNodesOf(operand).some(
      (part) =>
        (part.kind === "derivative" && part.along === node.along) ||
        (hasRole(part, "field") && this.staggered?.axisOf(part.name) === axis),
    );
    const halves = place[axis] % 2 !== 0 || nested ? 1 : 2;
    const [behind, ahead] = [-halves, halves].map((step) => this.sample(operand, along(axis, step, place)));
    // One logarithm of a ratio is cheaper than two, and loses no digits.
    const areLogs = ahead !== behind && [ahead, behind].every((side) => isOperation(side, "log"));
    const change = areLogs ? apply("log", divide(ahead.args[0], behind.args[0])) : subtract(ahead, behind);
    return multiply(change, 1 / (halves * this.spacing(axis)));
  }

  /** The current point's weight in an integral along an axis. */
  weight(axis: number): Expr {
    const { heap, points } = this.layout;
    const address = heap.named(`weights ${axis}`, points.shape[axis]);
    heap.view(address, points.shape[axis]).set(points.weights[axis]);
    return load({ address, strides: along(axis, 1), traits: 0 });
  }

  /** The value of an expression at some coordinates. On slabs, each layer's share is taken by the rank that has it. */
  private valueAt(expr: Expr, coordinates: readonly number[]): Expr {
    const stencils = coordinates.map((x, axis) => this.layout.points.interpolation(axis, x));
    const parts = this.machine.partition
      ? stencils[stencils.length - 1].map((layer) => stencils.with(-1, [layer]))
      : [stencils];
    return sum(parts.map((part) => this.produce(...this.interpolated(expr, part), "sum")));
  }

  /** A weighted sum of an expression at some indices along each axis, and the one point at which to evaluate that. */
  private interpolated(expr: Expr, stencils: readonly [index: number, weight: number][][]): [Box, Expr] {
    const { points } = this.layout;
    const anchor = stencils.map(([[i]], axis) => Math.min(Math.max(i, 0), points.shape[axis] - 1));
    const combine = (place: Place): Expr => {
      const axis = place.length;
      if (axis === stencils.length) return this.sample(expr, place);
      const halves = (i: number): number =>
        Math.min(Math.max(2 * i, -1), 2 * points.shape[axis] - 1) - 2 * anchor[axis];
      return sum(stencils[axis].map(([i, weight]) => multiply(weight, combine([...place, halves(i)]))));
    };
    return [anchor.map((i) => [i, i + 1]), combine([])];
  }

  /** Has a value reduced over a box, and returns the load that reads the result. */
  protected produce(box: Box, value: Expr, reduce: ReductionKind): Expr {
    const address = this.layout.heap.allocate(1);
    const target = scalarAt(address, Trait.state);
    this.producers.set(address, { box, stores: [{ target, value, reduce }] });
    return target;
  }

  private reduced(node: Expr & { kind: "nonlocal" }): Expr {
    const { points, box } = this.layout;
    const [operand, wall] = [this.prepare(node.args[0]), boundaryOf(node)];
    if (wall) return this.produce(...overWall(this, operand, wall), "sum");
    if (node.name === "at")
      return this.valueAt(
        operand,
        node.args.slice(1).map((x) => (x.kind === "constant" ? x.value : NaN)),
      );
    const value = this.sample(operand);
    if (node.name === "min" || node.name === "max") return this.produce(box, value, node.name);
    if (node.name === "first")
      return this.produce(
        box.map(() => [0, 1]),
        value,
        "sum",
      );
    return this.produce(box, points.axes.map((_, axis) => this.weight(axis)).reduce(multiply, value), "sum");
  }

  private reduce(node: Expr & { kind: "nonlocal" }): Expr {
    const total = this.reductions.get(node) ?? this.reduced(node);
    this.reductions.set(node, total);
    return node.name === "mean" ? divide(total, this.layout.points.volume) : total;
  }
}
