import { Transforms } from "../../algebra/transforms.js";
import { polynomialWeights, range } from "../../algebra/weights.js";
import { type ArrayRef, axesOf, type Box, load, type Store } from "../../compile/ir.js";
import { interpreter } from "../../equation/evaluate.js";
import { type Expr, hasRole, isUniform, multiply, Trait, withArgs } from "../../equation/expression.js";
import { axesNamedIn, isPartial } from "../../equation/partial-nonlocal.js";
import { localNodesOf, nodesOf } from "../../equation/traverse.js";
import { Workspace } from "../../runtime/workspace.js";
import { type ArrayMap, type Formula, placesIn, stridesOf } from "./arrays.js";
import { convolver } from "./convolution.js";
import { integratorBetween } from "./limits.js";
import type { Stencils } from "./stencils.js";

/** Operations that cost less than keeping their result. */
const CHEAP = ["add", "subtract", "multiply", "negate", "abs", "min", "max"];

const has = (mask: number, axis: number): boolean => (mask & (1 << axis)) !== 0;

/**
 * The arrays that hold nonlocal terms. Each has only the axes that it varies along. A loop gathers what the term acts
 * on; then ordinary code applies the operator, which is linear, and pads the result for stencils.
 */
export class Intermediates {
  private readonly known = new Map<string, { value: Expr; kept: unknown }>();
  private readonly extents = new Map<number, { size: number; origin: number }>();
  private transforms?: Transforms;

  constructor(private readonly stencils: Stencils) {}

  /** A nonlocal term at the current point. */
  valueOf(node: Expr & { kind: "nonlocal" }): Expr {
    const { stencils } = this;
    const { points } = stencils.layout;
    const { axes } = stencils.scope;
    const [operand, ...rest] = node.args;
    const value = stencils.sample(stencils.prepare(operand));
    return this.once(node.name, [value, ...rest], () => {
      const named = axesNamedIn(rest[0], axes).map((name) => axes.indexOf(name));
      const mask = named.reduce((bits, axis) => bits | (1 << axis), axesOf(value));
      const weighed = (): Expr => named.map((axis) => stencils.weight(axis)).reduce(multiply, value);
      if (node.name === "convolve") {
        this.transforms ??= new Transforms(new Workspace(stencils.machine.launch));
        const map = convolver(this.transforms, points, this.shapeOf(mask), named, this.formula(rest[0]));
        return this.finish(this.gather(weighed(), mask, mask), mask, map);
      }
      const [[axis], limits] = [named, rest.slice(1)];
      const left = limits.every(isUniform) ? mask & ~(1 << axis) : mask;
      if (limits.length > 0) {
        const formulas = limits.map((limit) => this.formula(limit));
        const map = integratorBetween(points, [this.shapeOf(mask), this.shapeOf(left)], axis, formulas);
        return this.finish(this.gather(value, mask, mask), left, map);
      }
      const { from, to } = points.axes[axis];
      const scale = node.name === "meanAlong" ? 1 / (to - from) : 1;
      if (!has(axesOf(value), axis)) return multiply(scale * (to - from), value);
      const sums = this.gather(weighed(), mask, left);
      return multiply(scale, left === 0 ? load(sums) : this.finish(sums, left));
    });
  }

  /** A costly function of nonlocal terms that have fewer axes than the grid, at the current point; else nothing. */
  reducedValueOf(node: Expr & { kind: "operation" }): Expr | undefined {
    if (CHEAP.includes(node.name) || isUniform(node)) return undefined;
    const isMadeOfThem = localNodesOf(node).every(
      (part) => part.kind === "operation" || isUniform(part) || isPartial(part),
    );
    if (!isMadeOfThem) return undefined;
    const value = withArgs(
      node,
      node.args.map((argument) => this.stencils.sample(argument)),
    );
    const mask = axesOf(value);
    if (mask === 2 ** this.stencils.scope.axes.length - 1 || !has(mask, 0)) return undefined;
    return this.once("value", [value], () => this.finish(this.gather(value, mask, mask), mask));
  }

  /** A fresh array of the same form as one of these, or as a reduction's. */
  twinOf(array: ArrayRef): ArrayRef {
    const { size, origin } = this.extents.get(array.address) ?? { size: 1, origin: 0 };
    return { ...array, address: this.stencils.layout.heap.allocate(size) + 8 * origin };
  }

  private once(name: string, parts: readonly Expr[], build: () => Expr): Expr {
    const key = `${name} ${parts.map(({ id }) => id)}`;
    // Holding the parts keeps their ids from being given out afresh.
    const entry = this.known.get(key) ?? { value: build(), kept: parts };
    this.known.set(key, entry);
    return entry.value;
  }

  private shapeOf(mask: number, margin = 0): number[] {
    return this.stencils.layout.points.shape.map((count, axis) => (has(mask, axis) ? count + 2 * margin : 1));
  }

  private allocate(mask: number, margin: number): ArrayRef {
    const shape = this.shapeOf(mask, margin);
    const strides = stridesOf(shape).map((stride, axis) => (has(mask, axis) ? stride : 0));
    const [size, origin] = [shape.reduce((a, b) => a * b), margin * strides.reduce((a, b) => a + b)];
    const address = this.stencils.layout.heap.allocate(size) + 8 * origin;
    this.extents.set(address, { size, origin });
    return { address, strides, traits: Trait.state };
  }

  /** An array along the axes `kept` that takes a value, summed along the other axes of `mask`. */
  private gather(value: Expr, mask: number, kept: number): ArrayRef {
    const array = this.allocate(kept, 0);
    const box: Box = this.shapeOf(mask).map((count) => [0, count]);
    const store: Store = { target: load(array), value, ...(kept !== mask && { reduce: "sum" }) };
    this.stencils.producers.set(array.address, { box, stores: [store] });
    return array;
  }

  /** The load of a padded array that takes a map of a gathered one. */
  private finish(source: ArrayRef, mask: number, map: ArrayMap = (values) => values): Expr {
    const { heap, ghosts } = this.stencils.layout;
    const array = this.allocate(mask, ghosts);
    const [gathered, { size, origin }] = [source, array].map(
      ({ address }) => this.extents.get(address) as { size: number; origin: number },
    );
    const by: Store["by"] = (from, to) => {
      const [input, output] = [
        heap.view(from.address, gathered.size),
        heap.view(to.address - 8 * origin, size),
      ];
      const places = placesIn(this.shapeOf(mask), array.strides, origin);
      const pad = this.padder(mask, array.strides);
      return () => {
        const values = map(input);
        for (let k = 0; k < places.length; k++) output[places[k]] = values[k];
        pad(output);
      };
    };
    const store = { target: load(array), value: load(source), by };
    this.stencils.producers.set(array.address, { box: [[0, 1]], stores: [store] });
    return store.target;
  }

  /** What fills an array's padding: round a periodic axis, and past a wall by a polynomial of the scheme's order. */
  private padder(mask: number, strides: readonly number[]): (values: Float64Array) => void {
    const { points, ghosts } = this.stencils.layout;
    const [padded, shape] = [this.shapeOf(mask, ghosts), this.shapeOf(mask)];
    const layers = points.axes.flatMap(({ periodic }, axis) => {
      if (!has(mask, axis)) return [];
      const [count, stride] = [shape[axis], strides[axis]];
      const lines = shape.map((length, k) => (k < axis ? padded[k] : k === axis ? 1 : length));
      const starts = placesIn(lines, strides, ghosts * strides.slice(axis).reduce((a, b) => a + b));
      return [...range(-ghosts, -1), ...range(count, count + ghosts - 1)].map((at) => {
        const near = range(0, Math.min(points.order, count - 1)).map((i) => (at < 0 ? i : count - 1 - i));
        const sources = periodic ? [((at % count) + count) % count] : near;
        const weights = periodic ? [1] : polynomialWeights(near, at);
        return { starts, target: at * stride, sources: sources.map((i) => i * stride), weights };
      });
    });
    return (values) => {
      for (const { starts, target, sources, weights } of layers) {
        for (const start of starts) {
          let total = 0;
          for (let k = 0; k < sources.length; k++) total += weights[k] * values[start + sources[k]];
          values[start + target] = total;
        }
      }
    };
  }

  private formula(expr: Expr): Formula {
    const { stencils } = this;
    const cellOf = (name: string): Float64Array =>
      stencils.layout.heap.view(stencils.parameterAddress(name), 1);
    const cells = nodesOf([expr]).flatMap((node) => (hasRole(node, "parameter") ? [cellOf(node.name)] : []));
    let here: readonly number[] = [];
    const evaluate = interpreter(expr, (leaf) => {
      const { name, role } = leaf as Expr & { kind: "variable" };
      const [axis, cell] = [stencils.scope.axes.indexOf(name), role === "parameter" && cellOf(name)];
      return cell ? () => cell[0] : () => here[axis];
    });
    let seen: number[] | undefined;
    return {
      at: (point) => ((here = point), evaluate()),
      hasChanged: () => {
        if (seen?.every((value, k) => value === cells[k][0])) return false;
        seen = cells.map((cell) => cell[0]);
        return true;
      },
      forget: () => (seen = undefined),
    };
  }
}
