import { partial } from "../../equation/differentiate.js";
import {
  abs,
  add,
  apply,
  divide,
  type Expr,
  less,
  lift,
  max,
  min,
  multiply,
  negate,
  select,
  square,
  subtract,
  sum,
  ZERO,
} from "../../equation/expression.js";
import { type Balance, velocityOf } from "./balance.js";
import { gradientOf, inner, jet } from "./jets.js";
import type { ElementSpace } from "./space.js";

/** coth(Pe) - 1/Pe, with which linear elements are exact at the nodes of a uniform line. */
function upwindShare(peclet: Expr): Expr {
  const bounded = min(peclet, 1e12);
  return select(
    less(bounded, 1e-3),
    divide(bounded, 3),
    subtract(divide(1, apply("tanh", bounded)), divide(1, bounded)),
  );
}

/**
 * The streamline term of Brooks and Hughes: the residual of some terms, tested along the flow of the whole equation.
 * It vanishes for the exact solution, so it costs no order.
 */
export function streamlineIntegrand(part: Balance, whole: Balance, { mesh, kind }: ElementSpace): Expr {
  const { field } = whole;
  const axes = mesh.axes.map(({ name }) => name);
  const velocity = velocityOf(whole, field, axes);
  if (velocity.every((speed) => speed === ZERO)) return ZERO;
  const crossings = axes.map((_, a) =>
    inner(
      velocity,
      axes.map((_, k) => jet("metric", "", [a, k])),
    ),
  );
  // Twice the speed over the cell's length along the flow, and for each node that lies along it.
  const rate = multiply(
    kind.degree,
    mesh.shape === "quadrilateral"
      ? multiply(2, crossings.map(abs).reduce(max))
      : add(sum(crossings.map(abs)), abs(sum(crossings))),
  );
  const slopes = gradientOf("field", field, axes);
  const diffusion = negate(
    inner(
      velocity,
      slopes.map((slope) => partial(inner(whole.flux, velocity), slope)),
    ),
  );
  const share =
    diffusion === ZERO
      ? lift(1)
      : upwindShare(divide(square(inner(velocity, velocity)), multiply(rate, abs(diffusion))));
  const delay = select(less(0, rate), divide(share, rate), 0);
  const residual = add(multiply(part.mass, jet("rate", field)), part.strong());
  return negate(multiply(multiply(delay, residual), inner(velocity, gradientOf("test", field, axes))));
}
