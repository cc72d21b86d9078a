// Expressions over several sets of points. A link takes values on one set to another, so a whole scheme is one
// expression, which can be compiled and differentiated.
import { dependsOnState, type Expr, extension, Trait, ZERO } from "../../equation/expression.js";
import { nodesOf } from "../../equation/traverse.js";

/** The points that one value is taken from, with their weights. */
export type Row = readonly (readonly [point: number, weight: number])[];

let nextKey = 0;

/** A sparse linear map between two sets of points, or a reduction of a set to one number. */
export class Link {
  readonly starts: Int32Array;
  readonly points: Int32Array;
  readonly weights: Float64Array;
  private readonly isCopy: boolean;
  private readonly key = `link ${nextKey++}`;

  /** @param width The size of the set that it reads. */
  constructor(
    readonly width: number,
    rows: readonly Row[],
    readonly reduction?: "sum" | "max" | "min",
  ) {
    const entries = rows.flat();
    this.starts = new Int32Array(rows.length + 1);
    rows.forEach((row, k) => (this.starts[k + 1] = this.starts[k] + row.length));
    this.points = Int32Array.from(entries, ([point]) => point);
    this.weights = Float64Array.from(entries, ([, weight]) => weight);
    this.isCopy = rows.every((row) => row.length === 1 && row[0][1] === 1);
  }

  /** The size of the set that it writes. */
  get count(): number {
    return this.starts.length - 1;
  }

  /** The map of an expression. */
  of(operand: Expr): Expr {
    if (!this.reduction && (operand === ZERO || this.points.length === 0)) return ZERO;
    return extension(this.key, this, Trait.space, [operand]);
  }

  apply(from: Float64Array, to: Float64Array): void {
    const { starts, points, weights, count, reduction } = this;
    if (reduction === "max" || reduction === "min") to[0] = from.reduce((a, b) => Math[reduction](a, b));
    else if (this.isCopy) for (let row = 0; row < count; row++) to[row] = from[points[row]];
    else {
      for (let row = 0, k = 0; row < count; row++) {
        let total = 0;
        for (const end = starts[row + 1]; k < end; k++) total += weights[k] * from[points[k]];
        to[row] = total;
      }
    }
  }
}

/** The link that a node applies, if it applies one. */
export function linkOf(node: Expr): Link | undefined {
  return node.kind === "extension" && node.payload instanceof Link ? node.payload : undefined;
}

/** One given number for each point of a set. */
export function numbers(values: ArrayLike<number>): Expr {
  return extension(`numbers ${nextKey++}`, Float64Array.from(values), Trait.space);
}

/** The numbers that a node stands for, if it is such a list. */
export function numbersOf(node: Expr): Float64Array | undefined {
  return node.kind === "extension" && node.payload instanceof Float64Array ? node.payload : undefined;
}

/** A value that Jacobians take as given, because its slopes are small or singular. */
export function frozen(value: Expr): Expr {
  return dependsOnState(value) ? extension("frozen", {}, 0, [value]) : value;
}

/** Whether a node is such a value. */
export function isFrozen(node: Expr): boolean {
  return node.kind === "extension" && node.key === "frozen";
}

/** What an expression reads at its own point. */
export function leavesOf(expr: Expr): Expr[] {
  return nodesOf([expr], ({ kind }) => kind === "operation").filter(
    ({ kind }) => kind !== "operation" && kind !== "constant",
  );
}
