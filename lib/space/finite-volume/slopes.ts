import { didYouMean, listOf } from "../../common/errors.js";
import { interpreter } from "../../equation/evaluate.js";
import {
  abs,
  add,
  divide,
  type Expr,
  less,
  max,
  min,
  multiply,
  negate,
  select,
  square,
  subtract,
  variable,
} from "../../equation/expression.js";
import { Scope } from "../../equation/scope.js";
import { errorAt, type Syntax } from "../../equation/syntax.js";
import { substitute } from "../../equation/traverse.js";

/** The change across a cell, from its value and those of its upwind and downwind neighbours. */
export type Slope = (upwind: Expr, centre: Expr, downwind: Expr) => Expr;

/** A slope from the upwind and downwind differences. */
type Limiter = (behind: Expr, ahead: Expr) => Expr;

/** The argument nearest to zero, or zero if their signs differ. */
function minmod(...slopes: Expr[]): Expr {
  return add(max(slopes.reduce(min), 0), min(slopes.reduce(max), 0));
}

const twice = (value: Expr): Expr => multiply(2, value);
const ifMonotone = (a: Expr, b: Expr, slope: Expr): Expr => select(less(0, multiply(a, b)), slope, 0);

/** The usual limiters, written without the ratio so that flat data divides nothing by zero. */
export const LIMITERS: ReadonlyMap<string, Limiter> = new Map(
  Object.entries<Limiter>({
    minmod,
    mc: (a, b) => minmod(twice(a), multiply(0.5, add(a, b)), twice(b)),
    vanLeer: (a, b) => ifMonotone(a, b, multiply(twice(a), divide(b, add(a, b)))),
    vanAlbada: (a, b) =>
      ifMonotone(a, b, multiply(add(a, b), divide(multiply(a, b), add(square(a), square(b))))),
    superbee: (a, b) => {
      const [first, second] = [minmod(twice(a), b), minmod(a, twice(b))];
      return select(less(abs(first), abs(second)), second, first);
    },
    koren: (a, b) => minmod(twice(a), multiply(1 / 3, add(a, twice(b))), twice(b)),
  }),
);

const RATIO = variable("unknown", "r");
const formulaOf = (syntax: Syntax): Expr => Scope.bare().scalar(syntax, new Map([["r", RATIO]]));
/** Ratios are cut off here, so that a limiter's own arithmetic cannot overflow. */
const LARGEST_RATIO = 1e30;

/** Returns the user's limiter if it is a finite function of r alone. */
export function checkLimiter(syntax: Syntax): Syntax {
  if (syntax.kind === "name" && syntax.name !== "r") {
    const hint = didYouMean(syntax.name, LIMITERS.keys());
    throw errorAt(
      syntax.span,
      `There is no limiter "${syntax.name}".${hint} Use ${listOf(LIMITERS.keys(), "or")}, or a formula in r.`,
    );
  }
  let ratio = 0;
  const evaluate = interpreter(formulaOf(syntax), (leaf) => {
    if (leaf !== RATIO) throw errorAt(syntax.span, "A limiter is a pointwise formula in r alone.");
    return () => ratio;
  });
  for (ratio of [-LARGEST_RATIO, -2, -1, -0.5, 0, 0.5, 1, 2, LARGEST_RATIO]) {
    if (!Number.isFinite(evaluate()))
      throw errorAt(
        syntax.span,
        `The limiter is ${evaluate()} at r = ${ratio}. It must be finite for every r.`,
      );
  }
  return syntax;
}

/** The slope of a named limiter, or of the user's. */
export function limitedSlope(limiter: string | Syntax): Slope {
  const ownLimiter: Limiter = (behind, ahead) => {
    const ratio = min(max(divide(behind, ahead), -LARGEST_RATIO), LARGEST_RATIO);
    return select(ahead, multiply(substitute(formulaOf(limiter as Syntax), [[RATIO, ratio]]), ahead), 0);
  };
  const limit = typeof limiter === "string" ? (LIMITERS.get(limiter) as Limiter) : ownLimiter;
  return (upwind, centre, downwind) => limit(subtract(centre, upwind), subtract(downwind, centre));
}

/**
 * The central slope, cut so that neither face of a cell goes below zero. The cut widens where the data are
 * negative already, so a field of either sign keeps second order.
 */
export const positiveSlope: Slope = (upwind, centre, downwind) => {
  const deepest = min(min(upwind, downwind), min(centre, 0));
  const bound = twice(subtract(centre, twice(deepest)));
  return min(max(multiply(0.5, subtract(downwind, upwind)), negate(bound)), bound);
};

/**
 * The central slope, cut so that a face keeps half of the lesser neighbour. A density that diffuses by drift needs
 * that, as an empty face would stop it from spreading into a steep tail.
 */
export const spreadingSlope: Slope = (upwind, centre, downwind) => {
  const bound = max(subtract(twice(centre), min(upwind, downwind)), 0);
  return min(max(multiply(0.5, subtract(downwind, upwind)), negate(bound)), bound);
};
