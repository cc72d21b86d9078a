import { expandDerivatives } from "../../equation/differentiate.js";
import type { Expr } from "../../equation/expression.js";
import type { Collocation } from "./collocation.js";

/** A number that is made of an expression's values at all points. */
export interface Reduction {
  /** The expression, lowered. */
  readonly operand: Expr;
  readonly isPointValue: boolean;
  /** The weight of each point, unless it is an extreme. */
  weights(): Float64Array | undefined;
  /** Its value at the state and time that the machine holds. */
  evaluate(): number;
}

/** Prepares an integral, a mean, an extreme or a value at a place. */
export function reductionOf(
  collocation: Collocation,
  { name, args: [given, ...place] }: Expr & { kind: "nonlocal" },
): Reduction {
  const operand = expandDerivatives(given);
  const parities = collocation.paritiesOf(operand);
  const points = collocation.points.integrating(parities);
  const coordinates = place.map((x) => (x.kind === "constant" ? x.value : NaN));
  const share = name === "mean" ? 1 / collocation.points.volume : 1;
  return {
    operand: collocation.lower(operand),
    isPointValue: name === "at",
    weights() {
      if (name === "max" || name === "min") return undefined;
      if (name === "at") return points.weightsFor(parities, coordinates);
      return new Float64Array(points.count).map((_, point) =>
        name === "first" ? Number(point === 0) : share * points.weightAt(point),
      );
    },
    evaluate() {
      if (name === "at") return collocation.snapshot(operand).at(coordinates);
      const values = collocation.evaluate(operand);
      if (name === "max" || name === "min") return values.reduce((a, b) => Math[name](a, b));
      return name === "first" ? values[0] : share * points.integrate(values);
    },
  };
}
