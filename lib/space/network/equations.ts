import type { BalanceLaw } from "../../equation/balance.js";
import { partial } from "../../equation/differentiate.js";
import { type Expr, ONE, ZERO } from "../../equation/expression.js";
import type { Scope } from "../../equation/scope.js";
import { rewriter } from "../../equation/traverse.js";
import { isAnchored } from "../anchors.js";
import { balanceSlack } from "../balance-slack.js";
import type { Evaluator, Program } from "../linked/evaluator.js";
import { AT_REST, type LinkedEquations } from "../linked/system.js";
import type { Volumes } from "./volumes.js";

const withoutLinks = (expr: Expr): Expr =>
  rewriter((node) => (node.kind === "extension" ? node.args[0] : undefined))(expr);

/** Finite volumes on a network, as a linked system reads them. Values at nodes are no unknowns. */
export function networkEquations(
  model: { scope: Scope; laws: readonly BalanceLaw[]; expressions: readonly Expr[] },
  volumes: Volumes,
  evaluator: Evaluator,
): LinkedEquations {
  const { scope, laws } = model;
  const axes = [volumes.layout.axis];
  let upwind: Program | undefined;
  return {
    ...model,
    axes,
    volumes: Float64Array.from(volumes.layout.cells.list, ({ width }) => width),
    slack: balanceSlack(laws, axes),
    isLimited: volumes.isLimited,
    hasImplicitWalls: false,
    rows: (form, weigh, lag) =>
      volumes.rates(weigh, lag).map((rate, field) => {
        const isAlgebraic = laws[field].mass === ZERO;
        return form === (isAlgebraic ? "rates" : "constraints")
          ? AT_REST
          : { rate, mass: isAlgebraic ? ZERO : ONE };
      }),
    isFloating(field) {
      const { own, law, carried } = volumes.flows[field];
      // Nodes feel the level of what is carried through them, and of a wave's flux.
      return (
        law.mass === ZERO &&
        partial(carried, own) === ZERO &&
        volumes.waves.every(({ flows }) => flows[1]?.own !== own) &&
        !isAnchored(laws[field], laws, scope.axes) &&
        volumes.rules.conditions.every(({ residual }) => partial(withoutLinks(residual), own) === ZERO)
      );
    },
    // Once upwinding fades, no step is short enough to keep the sign of each field.
    keepsSigns() {
      (upwind ??= evaluator.program([[volumes.leastUpwind, evaluator.count]])).run();
      return !upwind.results[0].some((share) => share < 1);
    },
  };
}
