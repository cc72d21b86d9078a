// The three-point formulas, in units of the spacing.
import type { BlockRelation } from "../../algebra/block-lines.js";
import { polynomialWeights, range } from "../../algebra/weights.js";
import type { Variant } from "../collocation/basis.js";

/** The weights of f', f'' and f at the points before, at and after one, in Σ (a f' + b f'') = Σ c f. */
type Formula = Readonly<Record<"a" | "b" | "c", readonly number[]>>;

/** Chu and Fan's formulas, of sixth order. */
const SLOPE: Formula = { a: [7 / 16, 1, 7 / 16], b: [1 / 16, 0, -1 / 16], c: [-15 / 16, 0, 15 / 16] };
const CURVATURE: Formula = { a: [-9 / 8, 0, 9 / 8], b: [-1 / 8, 1, -1 / 8], c: [3, -6, 3] };

/**
 * The formulas of fifth order that use no slope downstream form a family with one parameter, the weight of the
 * value there. This is Chiu and Sheu's, which makes the error in the speed of waves least.
 */
const AHEAD = -0.06096119;
const UPWIND_SLOPE: Formula = {
  a: [7 / 8, 1, 0],
  b: [AHEAD / 12 + 25 / 192, (5 * AHEAD) / 6 - 19 / 96, AHEAD / 12 + 1 / 192],
  c: [AHEAD - 15 / 8, 15 / 8 - 2 * AHEAD, AHEAD],
};

function mirrored({ a, b, c }: Formula): Formula {
  const negated = (weights: readonly number[]): number[] => weights.map((weight) => -weight).reverse();
  return { a: a.toReversed(), b: negated(b), c: negated(c) };
}

/** The pair of formulas that gives a variant of the first derivative, or the second derivative. */
export function relationOf(variant?: Variant): BlockRelation {
  const rows = [
    variant === "up" ? UPWIND_SLOPE : variant === "down" ? mirrored(UPWIND_SLOPE) : SLOPE,
    CURVATURE,
  ];
  const [lower, diagonal, upper] = [0, 1, 2].map((k) => rows.flatMap(({ a, b }) => [a[k], b[k]]));
  return { lower, diagonal, upper, differences: rows.flatMap(({ c }) => [c[0], c[2]]) };
}

/**
 * The degrees of the one-sided polynomials that give f' and f'' on a wall. Higher ones would give the second
 * derivative complex eigenvalues, which make waves grow, and let the variants grow under drift alone.
 */
export function closureDegrees(cells: number, order: number, variant?: Variant): number[] {
  if (variant === "cautious") return [3, 3];
  if (variant) return cells < 8 ? [4, 4] : [5, 5];
  return [order === 2 ? 5 : 6, 6].map((degree) => Math.min(degree, cells));
}

/**
 * The closure of the second derivative leaks: on f = x^6 it acts like a false slope on the wall, of this multiple of the
 * sixth difference. Conditions count that in, which keeps the sixth order.
 */
const LEAK = -0.627945783001506;

/** The weights, from the low wall inwards, of the slope that a condition on that wall speaks of. */
export function wallSlope(cells: number): number[] {
  const nodes = range(0, Math.min(cells, 6));
  const sixth = cells < 6 ? [] : polynomialWeights(nodes, 0, 6);
  return polynomialWeights(nodes, 0, 1).map((weight, k) => weight + LEAK * (sixth[k] ?? 0));
}

/** What f' and f'' are, as real and imaginary parts, for the wave f = exp(i angle j) at j = 0. */
export function symbolsOf({ lower, diagonal, upper, differences }: BlockRelation, angle: number): Complex[] {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const [p, q, r, s] = diagonal.map((own, k): Complex => [
    own + (lower[k] + upper[k]) * cos,
    (upper[k] - lower[k]) * sin,
  ]);
  const [first, second] = [0, 2].map((k): Complex => {
    const [before, after] = differences.slice(k);
    return [-2 * (before + after) * Math.sin(angle / 2) ** 2, (after - before) * sin];
  });
  const [re, im] = determinant(p, q, r, s);
  const inverse: Complex = [re / (re * re + im * im), -im / (re * re + im * im)];
  return [determinant(first, q, second, s), determinant(p, first, r, second)].map((top) =>
    times(top, inverse),
  );
}

/** A real and an imaginary part. */
export type Complex = [re: number, im: number];

/** The complex product. */
export function times([a, b]: Complex, [c, d]: Complex): Complex {
  return [a * c - b * d, a * d + b * c];
}

function determinant(p: Complex, q: Complex, r: Complex, s: Complex): Complex {
  const [main, cross] = [times(p, s), times(q, r)];
  return [main[0] - cross[0], main[1] - cross[1]];
}
