import { polynomialWeights, range } from "../../algebra/weights.js";
import { type BalanceLaw, totalFlux } from "../../equation/balance.js";
import { type Condition, conditionPair } from "../../equation/conditions.js";
import { expandDerivatives, partial } from "../../equation/differentiate.js";
import {
  dependsOnState,
  derivative,
  divide,
  type Expr,
  hasRole,
  lift,
  multiply,
  negate,
  variable,
  weightedSum,
  ZERO,
} from "../../equation/expression.js";
import { isAffine, solveFor } from "../../equation/solve.js";
import { errorAt } from "../../equation/syntax.js";
import { contains, rewriter, substitute } from "../../equation/traverse.js";
import type { Closure } from "./closure.js";
import { ACROSS, type Wall } from "./wall.js";

const GHOSTS = [1, 2].map((layer) => variable("unknown", `ghost ${layer}`));

/**
 * Solves a field's two conditions for two layers of ghosts, with central differences about the wall.
 * @param law The law that differentiates it four times.
 */
export function fourthOrderClosure(
  wall: Wall,
  field: string,
  law: BalanceLaw,
  stated: ReadonlyMap<string, Condition>,
): Closure {
  const { stencils, axis, sign } = wall;
  const { axes } = stencils.scope;
  const own = variable("field", field);
  const closer = wall.closerFor(own);
  const onNodes = stencils.layout.points.centring === "nodes";
  const conditions = conditionPair(field, law, stated, wall.name, axes[axis]);
  const normals = axes.map((name, k) => [variable("normal", name), lift(k === axis ? sign : 0)] as const);
  const outflow = [variable("flux", law.field), multiply(sign, totalFlux(law.fluxes[axis]))] as const;
  const residuals = conditions.map(({ residual }) =>
    expandDerivatives(substitute(residual, [...normals, outflow])),
  );

  /** The formula that a condition gives outright for the value or the slope, which can be differentiated along the wall. */
  const formulaFor = (quantity: Expr): Expr | undefined =>
    residuals
      .filter((residual) => isAffine([residual], [quantity]) && partial(residual, quantity) !== ZERO)
      .map((residual) =>
        negate(divide(substitute(residual, [[quantity, ZERO]]), partial(residual, quantity))),
      )
      .find((formula) => !dependsOnState(formula));
  const formulas = [formulaFor(own), formulaFor(derivative(own, axes[axis]))];

  /** A derivative along the axis at the wall. Places count inwards from it, in cells. */
  const across = (order: number, ghosts: readonly Expr[]): Expr => {
    const reach = order < 3 ? 1 : 2;
    const points = onNodes ? range(-reach, reach) : range(-2, 1);
    const weights = polynomialWeights(
      points.map((k) => k + Number(!onNodes) / 2),
      0,
      order,
    );
    return multiply(
      weightedSum(weights, (k) => (points[k] < 0 ? ghosts[-1 - points[k]] : closer.inside(points[k]))),
      (-sign / stencils.spacing(axis)) ** order,
    );
  };
  const discrete = (residual: Expr, ghosts: readonly Expr[]): Expr =>
    rewriter((node) => {
      if (node.kind === "operation" || !contains(node, own))
        return node.kind === "operation" ? undefined : wall.sampleKnown(node);
      const along: string[] = [];
      let operand: Expr = node;
      for (; operand.kind === "derivative"; operand = operand.args[0]) along.push(operand.along);
      const sideways = along.filter((name) => name !== axes[axis]);
      const formula = formulas[along.length - sideways.length];
      if (sideways.length === 0 && hasRole(operand, "field")) return across(along.length, ghosts);
      return formula
        ? wall.sampleKnown(
            expandDerivatives(sideways.reduce((inner, name) => derivative(inner, name), formula)),
          )
        : ACROSS;
    })(residual);

  const solve = (equations: Expr[], unknowns: Expr[], guesses: Expr[]): Expr[] => {
    const isPossible = !equations.some((equation) => contains(equation, ACROSS));
    const solution = isPossible && solveFor(equations, unknowns, guesses, guesses);
    if (solution) return solution;
    const cause = isPossible
      ? "do not determine it: they repeat or contradict each other"
      : "need a derivative along the wall, or another field's condition";
    throw errorAt(conditions[1].span, `The two conditions for ${field} on ${wall.name} ${cause}.`);
  };
  const pinned = onNodes ? conditions.findIndex(({ kind }) => kind === "value") : -1;
  const mirrors = [0, 1].map((k) => closer.inside(k + Number(onNodes)));
  let ghosts: Expr[];
  let imposed: Expr | undefined;
  if (conditions.every(({ kind }) => kind === "value")) solve([ZERO], GHOSTS.slice(1), mirrors.slice(1));
  if (pinned < 0)
    ghosts = solve(
      residuals.map((residual) => discrete(residual, GHOSTS)),
      GHOSTS,
      mirrors,
    );
  else {
    // No stencil reads the second ghost of a node that is prescribed, so it merely continues the curve.
    const continued = (first: Expr): Expr[] => [
      first,
      weightedSum([5, -10, 10, -5, 1], (k) => (k === 0 ? first : closer.inside(k - 1))),
    ];
    ghosts = continued(
      solve([discrete(residuals[1 - pinned], continued(GHOSTS[0]))], [GHOSTS[0]], [mirrors[0]])[0],
    );
    [imposed] = solve(
      [substitute(discrete(residuals[pinned], GHOSTS), [[closer.inside(0), GHOSTS[0]]])],
      [GHOSTS[0]],
      [closer.inside(0)],
    );
  }
  const byFlux = conditions.find(({ kind }) => kind === "flux");
  const [flux] =
    byFlux && law.field === field && law.fluxes[axis].unbalanced === ZERO
      ? solve([discrete(byFlux.residual, ghosts)], [outflow[0]], [ZERO])
      : [];
  return {
    value: across(0, ghosts),
    slope: multiply(sign, across(1, ghosts)),
    ghost: (layer) => ghosts[Math.min(layer, 2) - 1],
    imposed,
    flux,
    isHighOrder: true,
  };
}
