import { type Expr, multiply, negate, subtract, sum } from "./expression.js";

/** A scalar, or a list of tensors of one shape. */
export type Tensor = Expr | readonly Tensor[];
export type Vector = readonly Expr[];
export type Matrix = readonly Vector[];

/** Operands of the wrong shape. The caller knows where in the text they stand. */
export class ShapeError extends Error {}

/** Whether a tensor is a scalar. */
export function isScalar(tensor: Tensor): tensor is Expr {
  return !Array.isArray(tensor);
}

/** The length along each index. */
export function shapeOf(tensor: Tensor): number[] {
  return isScalar(tensor) ? [] : [tensor.length, ...shapeOf(tensor[0])];
}

/** A tensor's shape in words. */
export function describeShape(tensor: Tensor): string {
  const shape = shapeOf(tensor);
  if (shape.length < 2) return shape.length === 0 ? "a scalar" : `a vector of ${shape[0]}`;
  return `a ${shape.join(" by ")} ${shape.length === 2 ? "matrix" : "tensor"}`;
}

/** All components, row by row. */
export function componentsOf(tensor: Tensor): Expr[] {
  return isScalar(tensor) ? [tensor] : tensor.flatMap(componentsOf);
}

/** A tensor as a scalar. In one dimension a vector is as good as its only component. */
export function asScalar(tensor: Tensor): Expr {
  const components = componentsOf(tensor);
  if (components.length === 1) return components[0];
  throw new ShapeError(
    `A scalar is needed here, not ${describeShape(tensor)}. Use norm(v), dot(a, b) or v.x.`,
  );
}

/** A tensor as a vector, of the given length if there is one. */
export function asVector(tensor: Tensor, length?: number): Vector {
  const vector = isScalar(tensor) ? [tensor] : tensor;
  if (vector.every(isScalar) && vector.length === (length ?? vector.length)) return vector;
  throw new ShapeError(
    `A vector${length ? ` of ${length}` : ""} is needed here, not ${describeShape(tensor)}.`,
  );
}

/** A tensor as a vector or matrix of a given shape. */
export function asShaped(tensor: Tensor, shape: readonly number[]): Tensor {
  if (shape.length === 1) return asVector(tensor, shape[0]);
  if (shapeOf(tensor).join() === shape.join()) return tensor;
  throw new ShapeError(`A ${shape.join(" by ")} matrix is needed here, not ${describeShape(tensor)}.`);
}

/** A tensor as a square matrix. */
export function asSquare(tensor: Tensor): Matrix {
  const shape = shapeOf(tensor);
  if (shape.length === 2 && shape[0] === shape[1]) return tensor as Matrix;
  throw new ShapeError(`A square matrix is needed here, not ${describeShape(tensor)}.`);
}

/** Applies a function to every component. */
export function mapTensor(tensor: Tensor, change: (component: Expr) => Tensor): Tensor {
  return isScalar(tensor) ? change(tensor) : tensor.map((part) => mapTensor(part, change));
}

/** Combines two tensors of one shape, component by component. */
export function zipTensors(a: Tensor, b: Tensor, combine: (a: Expr, b: Expr) => Expr): Tensor {
  const others = componentsOf(b);
  const single = others.length === 1 && componentsOf(a).length === 1;
  if (!single && shapeOf(a).join() !== shapeOf(b).join()) {
    throw new ShapeError(
      `This joins ${describeShape(a)} with ${describeShape(b)}; they must have one shape.`,
    );
  }
  let index = 0;
  return mapTensor(a, (component) => combine(component, others[index++]));
}

/** Contracts the last index of `a` with the first of `b`. */
export function dot(a: Tensor, b: Tensor): Tensor {
  if (!isScalar(a) && !isScalar(a[0])) return a.map((row) => dot(row, b));
  const rows = isScalar(b) ? [b] : b;
  const weights = asVector(a, rows.length);
  const contract = (parts: readonly Tensor[]): Tensor => {
    const [first] = parts;
    if (isScalar(first)) return sum(parts.map((part, i) => multiply(weights[i], part as Expr)));
    return first.map((_, j) => contract(parts.map((part) => (part as readonly Tensor[])[j])));
  };
  return contract(rows);
}

/** Every component of `a` times `b`. */
export function outer(a: Tensor, b: Tensor): Tensor {
  return mapTensor(a, (left) => mapTensor(b, (right) => multiply(left, right)));
}

/** What `*` means: scaling, or the product of a matrix with a vector or matrix. */
export function product(a: Tensor, b: Tensor): Tensor {
  if (isScalar(a) || isScalar(b)) return outer(a, b);
  if (shapeOf(a).length === 1 && shapeOf(b).length === 1 && a.length + b.length > 2) {
    throw new ShapeError("Two vectors have several products. Write dot(a, b), cross(a, b) or outer(a, b).");
  }
  return dot(a, b);
}

/** The cross product's pattern over any product of components: a scalar in 2D, a vector in 3D. */
export function crossPattern(size: number, term: (i: number, j: number) => Expr): Tensor {
  const minor = (i: number, j: number): Expr => subtract(term(i, j), term(j, i));
  if (size === 2) return minor(0, 1);
  if (size === 3) return [minor(1, 2), minor(2, 0), minor(0, 1)];
  throw new ShapeError("This needs vectors of 2 or 3 components.");
}

/** Swaps rows and columns. */
export function transpose(tensor: Tensor): Matrix {
  if (shapeOf(tensor).length !== 2)
    throw new ShapeError(`A matrix is needed here, not ${describeShape(tensor)}.`);
  const rows = tensor as Matrix;
  return rows[0].map((_, j) => rows.map((row) => row[j]));
}

/** The determinant, by cofactors. */
export function determinant(matrix: Matrix): Expr {
  if (matrix.length > 4) throw new ShapeError("det() takes matrices of at most 4 by 4.");
  if (matrix.length === 1) return matrix[0][0];
  return sum(
    matrix[0].map((entry, j) => {
      const minor = determinant(matrix.slice(1).map((row) => row.filter((_, k) => k !== j)));
      return multiply(j % 2 === 0 ? entry : negate(entry), minor);
    }),
  );
}
