// Fifth-order WENO for values at cell centres, which is what fields, sources and initial data are here. Each face takes a
// Riemann flux between interpolated values, plus the terms that make a difference of fluxes exact to the fifth order.
import {
  abs,
  add,
  divide,
  type Expr,
  less,
  min,
  multiply,
  select,
  square,
  subtract,
  sum,
  weightedSum,
} from "../../equation/expression.js";

/** The cells that a face reads on each side. */
export const WENO_REACH = 3;

const IDEAL_WEIGHTS = [1, 10, 5];

/** The differences between neighbours in a list. */
const differences = (values: readonly Expr[]): Expr[] =>
  values.slice(1).map((value, k) => subtract(value, values[k]));

/** From five cells in a row, the value on the face after the middle one. The weights are those of WENO-Z. */
export function wenoValue(cells: readonly Expr[]): Expr {
  const steps = differences(cells);
  const bends = differences(steps);
  const pair = (k: number, a: number, b: number): Expr => weightedSum([a, b], (i) => steps[k + i]);
  const rises = [pair(0, -3 / 8, 7 / 8), pair(1, 1 / 8, 3 / 8), pair(2, 5 / 8, -1 / 8)];
  const roughness = [pair(0, -0.5, 1.5), pair(1, 0.5, 0.5), pair(2, 1.5, -0.5)].map((slope, k) =>
    add(square(slope), multiply(13 / 12, square(bends[k]))),
  );
  // The floor scales with the data, so the units of a field do not matter.
  const contrast = subtract(roughness[0], roughness[2]);
  const floor = add(multiply(1e-30, add(square(cells[2]), abs(contrast))), 1e-290);
  const weights = roughness.map((own, k) =>
    multiply(IDEAL_WEIGHTS[k], add(1, square(divide(contrast, add(own, floor))))),
  );
  return add(
    cells[2],
    divide(
      weightedSum(weights, (k) => rises[k]),
      sum(weights),
    ),
  );
}

/**
 * -h² F''/24 + 7 h⁴ F''''/5760 on a face, from the fluxes in the six cells around it. It fades out where the fourth
 * differences are not small beside the first and second, as next to a jump.
 */
export function wenoCorrection(fluxes: readonly Expr[]): Expr {
  const steps = differences(fluxes);
  const bends = differences(steps);
  const fourths = differences(differences(bends));
  const correction = add(
    multiply(-1 / 48, add(bends[1], bends[2])),
    multiply(5 / 1152 + 7 / 11520, add(fourths[0], fourths[1])),
  );
  const rough = add(abs(fourths[0]), abs(fourths[1]));
  const calm = bends.map((bend, k) => add(abs(bend), abs(add(steps[k], steps[k + 1])))).reduce(min);
  return select(
    less(rough, multiply(2, calm)),
    multiply(correction, min(subtract(2, divide(rough, calm)), 1)),
    0,
  );
}
