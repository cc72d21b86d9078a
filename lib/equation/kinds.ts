// The kinds of unknown other than a real scalar field, and how vectors and tensors are stored.
import { add, type Expr, multiply } from "./expression.js";
import { componentsOf, type Matrix, type Tensor } from "./tensor.js";

export const KINDS = ["vector", "unit vector", "tensor", "symmetric tensor", "uniform", "complex"] as const;
export type Kind = (typeof KINDS)[number];

/** The number of indices that a kind has. */
export function rankOf(kind: string | undefined): number {
  return kind?.endsWith("tensor") ? 2 : Number(kind?.endsWith("vector") ?? false);
}

/** The stored components of a vector or tensor, such as `x` or `xy`. A symmetric tensor keeps its upper triangle. */
export function componentNames(kind: Kind, directions: readonly string[]): string[] {
  if (rankOf(kind) === 1) return [...directions];
  return directions.flatMap((row, i) =>
    directions.slice(kind === "symmetric tensor" ? i : 0).map((column) => row + column),
  );
}

/** A vector or tensor from its stored components. */
export function assembled(kind: Kind, directions: readonly string[], parts: readonly Expr[]): Tensor {
  if (rankOf(kind) === 1) return parts;
  const names = componentNames(kind, directions);
  const partAt = (row: string, column: string): Expr | undefined => parts[names.indexOf(row + column)];
  return directions.map((row) =>
    directions.map((column) => (partAt(row, column) ?? partAt(column, row)) as Expr),
  );
}

/** What a kind stores of a vector or matrix. For a symmetric tensor that is the symmetric part. */
export function storedComponents(kind: Kind | undefined, tensor: Tensor): Expr[] {
  if (kind !== "symmetric tensor") return componentsOf(tensor);
  const matrix = tensor as Matrix;
  const mean = (a: Expr, b: Expr): Expr => (a === b ? a : multiply(0.5, add(a, b)));
  return matrix.flatMap((row, i) => row.flatMap((entry, j) => (j < i ? [] : mean(entry, matrix[j][i]))));
}
