// The Monge-Ampère equation, in a form that only its convex solution meets and whose slope at zero is the Laplacian.
import { partial } from "../../equation/differentiate.js";
import { interpreter } from "../../equation/evaluate.js";
import {
  add,
  apply,
  divide,
  type Expr,
  less,
  max,
  min,
  multiply,
  select,
  square,
  subtract,
  sum,
  ZERO,
} from "../../equation/expression.js";
import type { Syntax } from "../../equation/syntax.js";
import { substitute } from "../../equation/traverse.js";
import { jet, jetsIn, mapJets } from "../elements/jets.js";

/** The step laplace(new) = (laplace(old)^power + a (f - det(hessian(old))))^(1/power), and the Laplacian to start from. */
export interface Sweep {
  readonly a: number;
  readonly power: number;
  readonly start?: Syntax;
}

/**
 * The given fields that hold the old iterate, and 1 once there is one. No text can name them. Unlike parameters they are
 * read afresh each time, so they can change without a new factorisation.
 */
export const [OLD_ITERATE, HAS_ITERATE] = ["the old iterate", "has an iterate"];

/** Keeps roots, and their slopes, finite where the Hessian and the density vanish together. */
const TINY = 1e-200;
const NEARLY_ONE = 1 - 1e-15;

type Matrix = readonly (readonly Expr[])[];

/** The equation det(matrix) = density, in jets. The matrix is the field's Hessian, plus any terms of lower order. */
export interface MongeAmpere {
  readonly field: string;
  readonly matrix: Matrix;
  readonly density: Expr;
}

const minorOf = (m: Matrix, i: number, j: number, k: number, l: number): Expr =>
  subtract(multiply(m[i][k], m[j][l]), multiply(m[i][l], m[j][k]));

/** The sum of the diagonal. */
export const traceOf = (m: Matrix): Expr => sum(m.map((row, k) => row[k]));

/** Of two or three rows. */
export function determinantOf(m: Matrix): Expr {
  if (m.length === 2) return minorOf(m, 0, 1, 0, 1);
  return sum(m[0].map((entry, k) => multiply(entry, minorOf(m, 1, 2, (k + 1) % 3, (k + 2) % 3))));
}

/** The sum of the products of two eigenvalues. */
export function pairsOf(m: Matrix): Expr {
  return sum(m.flatMap((_, j) => m.slice(0, j).map((_, i) => minorOf(m, i, j, i, j))));
}

/** Whether pairs of expressions agree at some arbitrary values of their leaves, for those of them that are finite. */
function agree(pairs: readonly (readonly [Expr, Expr])[]): boolean {
  const gaps = [1, 2, 3, 4, 5, 6].map((trial) => {
    const values = new Map<Expr, number>();
    const valueOf = (expr: Expr): number =>
      interpreter(expr, (leaf) => {
        if (!values.has(leaf))
          values.set(leaf, (0.1 + (((values.size + 1) * trial * Math.SQRT2) % 1)) / trial);
        return () => values.get(leaf) as number;
      })();
    return Math.max(...pairs.map(([a, b]) => Math.abs(valueOf(a) - valueOf(b)) / (1 + Math.abs(valueOf(b)))));
  });
  return !gaps.some((gap) => gap > 1e-10) && !gaps.every(Number.isNaN);
}

/** Recognises a residual, however it is spelled, as factor × (det(hessian + shift) - density), with those of lower order. */
export function mongeAmpereOf(residual: Expr, field: string, dimension: number): MongeAmpere | undefined {
  if (dimension === 1) return undefined;
  const axes = Array.from({ length: dimension }, (_, axis) => axis);
  const hessian = axes.map((i) => axes.map((j) => jet("field", field, [i, j].sort())));
  const curvatures = [...new Set(hessian.flat())];
  const slopeWithout = (...left: number[]): Expr =>
    axes.reduce((slope, k) => (left.includes(k) ? slope : partial(slope, hessian[k][k])), residual);
  const factor = slopeWithout();
  if (factor === ZERO || jetsIn(factor, "field").some(({ leaf }) => curvatures.includes(leaf)))
    return undefined;
  const whenFlat = (expr: Expr): Expr =>
    divide(
      substitute(
        expr,
        curvatures.map((leaf) => [leaf, ZERO]),
      ),
      factor,
    );
  const shift = axes.map((i) =>
    axes.map((j) =>
      i === j
        ? whenFlat(slopeWithout(i))
        : multiply(-0.5, whenFlat(partial(slopeWithout(i, j), hessian[i][j]))),
    ),
  );
  const matrix = axes.map((i) => axes.map((j) => add(hessian[i][j], shift[i][j])));
  const determinant = determinantOf(matrix);
  if (!agree(curvatures.map((leaf) => [divide(partial(residual, leaf), factor), partial(determinant, leaf)])))
    return undefined;
  return { field, matrix, density: subtract(determinantOf(shift), whenFlat(residual)) };
}

/** The largest root of m³ - 3 p m = 2 w, by Cardano's formula if it is the only one, and else by Viète's. */
function largestRoot(p: Expr, w: Expr): Expr {
  const radius = apply("sqrt", max(p, TINY));
  const cube = multiply(radius, square(radius));
  const part = apply("cbrt", add(w, apply("sqrt", max(subtract(square(w), square(cube)), 0))));
  const angle = apply("acos", max(min(divide(w, cube), NEARLY_ONE), -NEARLY_ONE));
  return select(
    less(cube, w),
    add(part, divide(p, part)),
    multiply(multiply(2, radius), apply("cos", divide(angle, 3))),
  );
}

/** The trace of the one convex matrix that has the density as its determinant, and differs from this by a multiple of the identity. */
export function convexTrace({ matrix, density }: MongeAmpere): Expr {
  const { length } = matrix;
  const mean = divide(traceOf(matrix), length);
  const deviator = matrix.map((row, i) => row.map((entry, j) => (i === j ? subtract(entry, mean) : entry)));
  const [spread, positive] = [divide(sum(deviator.flat().map(square)), 2), max(density, TINY)];
  if (length === 2) return multiply(2, apply("sqrt", add(spread, positive)));
  return multiply(3, largestRoot(divide(spread, 3), divide(subtract(positive, determinantOf(deviator)), 2)));
}

/** The residual for Newton's method. Its slope is elliptic at every state, convex or not. */
export function convexResidual(equation: MongeAmpere): Expr {
  return subtract(traceOf(equation.matrix), convexTrace(equation));
}

/** The residual of one step of a fixed-point iteration, which is a Poisson problem. */
export function sweepResidual({ field, matrix, density }: MongeAmpere, sweep: Sweep, start?: Expr): Expr {
  const [{ a, power }, { length }] = [sweep, matrix];
  const raised = add(
    apply("pow", traceOf(matrix), power),
    multiply(a, subtract(density, determinantOf(matrix))),
  );
  const rootOf = (value: Expr, order: number): Expr =>
    order === 1 ? value : apply(order === 2 ? "sqrt" : "cbrt", max(value, 0));
  const wanted = select(
    jet("data", HAS_ITERATE),
    rootOf(raised, power),
    start ?? multiply(length, rootOf(density, length)),
  );
  return subtract(
    traceOf(matrix),
    mapJets(wanted, ({ role, name, along }) =>
      role === "field" && name === field ? jet("data", OLD_ITERATE, along) : undefined,
    ),
  );
}
