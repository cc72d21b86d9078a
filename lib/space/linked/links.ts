// Expressions over several sets of points. A link takes values on one set to another, so a whole scheme is one
// expression, which can be compiled and differentiated.
import { multiplyVector, type Sparse } from "../../algebra/sparse.js";
import { dependsOnState, type Expr, extension, Trait, ZERO } from "../../equation/expression.js";
import { nodesOf } from "../../equation/traverse.js";

/** The points that one value is taken from, with their weights. */
export type Row = readonly (readonly [point: number, weight: number])[];

let nextKey = 0;

/** The matrix with some rows. */
export function matrixOf(rows: readonly Row[]): Sparse {
  const [entries, starts] = [rows.flat(), new Int32Array(rows.length + 1)];
  rows.forEach((row, k) => (starts[k + 1] = starts[k] + row.length));
  return {
    rows: rows.length,
    starts,
    columns: Int32Array.from(entries, ([point]) => point),
    values: Float64Array.from(entries, ([, weight]) => weight),
  };
}

/** Rows that are found when they are first needed, and again when the points have moved. */
export interface LazyRows {
  readonly count: number;
  /** It returns the same object for as long as the rows are the same. */
  current(): Sparse;
}

/** A sparse linear map between two sets of points, or a reduction of a set to one number. */
export class Link {
  /** The size of the set that it writes. */
  readonly count: number;
  /** Its weights. The columns of a row may come in any order, and more than once. */
  readonly current: () => Sparse;
  private readonly isCopy: boolean = false;
  private readonly isEmpty: boolean = false;
  private readonly key = `link ${nextKey++}`;

  /** @param width The size of the set that it reads. */
  constructor(
    readonly width: number,
    rows: readonly Row[] | LazyRows,
    readonly reduction?: "sum" | "max" | "min",
  ) {
    if ("current" in rows) [this.count, this.current] = [rows.count, rows.current];
    else {
      const matrix = matrixOf(rows);
      [this.count, this.current] = [rows.length, () => matrix];
      this.isCopy = rows.every((row) => row.length === 1 && row[0][1] === 1);
      this.isEmpty = matrix.columns.length === 0;
    }
  }

  /** The map of an expression. */
  of(operand: Expr): Expr {
    if (!this.reduction && (operand === ZERO || this.isEmpty)) return ZERO;
    return extension(this.key, this, Trait.space, [operand]);
  }

  apply(from: Float64Array, to: Float64Array): void {
    const [{ count, reduction }, matrix] = [this, this.current()];
    if (reduction === "max" || reduction === "min") to[0] = from.reduce((a, b) => Math[reduction](a, b));
    else if (this.isCopy) for (let row = 0; row < count; row++) to[row] = from[matrix.columns[row]];
    else multiplyVector(matrix, from, to);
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
