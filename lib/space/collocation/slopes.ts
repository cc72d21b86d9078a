import { addScaled } from "../../algebra/sparse.js";
import { load } from "../../compile/ir.js";
import { partial } from "../../equation/differentiate.js";
import { type Expr, isUniform, Trait, ZERO } from "../../equation/expression.js";
import { nodesOf } from "../../equation/traverse.js";
import type { Operation } from "../system.js";
import type { Collocation } from "./collocation.js";
import type { Coupling } from "./jacobian.js";
import type { Reduction } from "./reductions.js";
import { differentiateTransposed } from "./transposed.js";

/** The slope of row number `row` with respect to reduction number `column`, at every point. */
interface Link {
  readonly row: number;
  readonly column: number;
  readonly values: Float64Array;
}

/** The derivatives of some rates, and of the reductions that they read, with respect to all that changes. */
export class Slopes {
  /** Rows are fields. */
  readonly couplings: Coupling[] = [];
  readonly links: Link[] = [];
  /** The values of the other expressions. */
  readonly others: Float64Array[];
  readonly evaluate: Operation;
  /** Whether they are exact and free of the state. */
  readonly isLinear: boolean;
  /** Whether they are also free of time. */
  readonly isConstant: boolean;
  /** Whether nothing is left out of them. */
  isExact = true;
  /** Inner ones first. */
  private readonly reductions: { weights: Float64Array; couplings: Coupling[]; links: Link[] }[] = [];
  private readonly numbers = new Map<Expr, number>();
  private readonly stores: { target: Expr; value: Expr }[] = [];

  /** @param others Expressions to evaluate along with the slopes. */
  constructor(
    private readonly collocation: Collocation,
    rates: readonly Expr[],
    others: readonly Expr[],
  ) {
    rates.forEach((rate, row) => this.differentiate(rate, row, this));
    this.others = others.map((value) => this.store(value));
    this.evaluate = collocation.compile(this.stores);
    const values = this.stores.map(({ value }) => value);
    this.isLinear = this.isExact && !values.some((value) => this.readsState(value));
    this.isConstant = this.isLinear && values.every(({ traits }) => !(traits & (Trait.state | Trait.time)));
  }

  private readsState(expr: Expr): boolean {
    const { leaves, reductions } = this.collocation;
    return nodesOf([expr]).some(
      (node) => (leaves.get(node)?.field ?? -1) >= 0 || this.readsStateThrough(reductions.get(node)),
    );
  }

  private readsStateThrough(reduction: Reduction | undefined): boolean {
    return reduction !== undefined && this.readsState(reduction.operand);
  }

  private store(value: Expr): Float64Array {
    const address = this.collocation.heap.allocate(this.collocation.blockSize);
    this.stores.push({ target: load({ address, strides: [1], traits: Trait.state }), value });
    return this.collocation.valuesOf(address);
  }

  /** Extremes are left out: Newton's method converges without them, if more slowly. */
  private numberOf(node: Expr): number | undefined {
    const reduction = this.collocation.reductions.get(node);
    if (!reduction || this.numbers.has(node) || !this.readsStateThrough(reduction))
      return this.numbers.get(node);
    const weights = reduction.weights();
    if (!weights) return void (this.isExact = false);
    const own = { weights, couplings: [] as Coupling[], links: [] };
    this.differentiate(reduction.operand, 0, own);
    // A value at a place interpolates each field, and not their product with a coefficient.
    if (reduction.isPointValue && own.couplings.some((coupling) => !coupling.isUniform)) this.isExact = false;
    this.numbers.set(node, this.reductions.push(own) - 1);
    return this.numbers.get(node);
  }

  private differentiate(expr: Expr, row: number, into: Pick<Slopes, "couplings" | "links">): void {
    for (const node of nodesOf([expr])) {
      const [leaf, column] = [this.collocation.leaves.get(node), this.numberOf(node)];
      const slope = (leaf && leaf.field >= 0) || column !== undefined ? partial(expr, node) : ZERO;
      if (slope === ZERO) continue;
      const values = this.store(slope);
      if (leaf) into.couplings.push({ ...leaf, row, values, isUniform: isUniform(slope) });
      else into.links.push({ row, column: column as number, values });
    }
  }

  /** How many reductions depend on the state. */
  get reductionCount(): number {
    return this.reductions.length;
  }

  /** How those change with a change of the unknowns, which are numbered point by point. */
  changesOf(x: Float64Array): number[] {
    const stride = this.collocation.parities.length;
    const changes: number[] = [];
    for (const { weights, couplings, links } of this.reductions) {
      let total = 0;
      for (const coupling of couplings) {
        const work = weights.map((_, point) => x[point * stride + coupling.field]);
        this.collocation.differentiate(work, coupling);
        weights.forEach(
          (weight, point) => (total += weight && weight * coupling.values[point] * work[point]),
        );
      }
      for (const { column, values } of links)
        weights.forEach((weight, point) => (total += weight && weight * values[point] * changes[column]));
      changes.push(total);
    }
    return changes;
  }

  /** The vectors whose products with x are `changesOf(x)`. */
  gradients(): Float64Array[] {
    const { points, parities } = this.collocation;
    const gradients: Float64Array[] = [];
    for (const { weights, couplings, links } of this.reductions) {
      const gradient = new Float64Array(points.count * parities.length);
      const weighed = (values: Float64Array): Float64Array =>
        weights.map((weight, point) => weight && weight * values[point]);
      for (const coupling of couplings) {
        const work = weighed(coupling.values);
        differentiateTransposed(this.collocation, work, coupling);
        work.forEach((value, point) => (gradient[point * parities.length + coupling.field] += value));
      }
      for (const { column, values } of links)
        addScaled(
          gradient,
          weighed(values).reduce((a, b) => a + b),
          gradients[column],
        );
      gradients.push(gradient);
    }
    return gradients;
  }
}
