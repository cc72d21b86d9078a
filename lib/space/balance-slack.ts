import type { BalanceLaw } from "../equation/balance.js";
import { canJump } from "../equation/differentiate.js";
import { hasRole } from "../equation/expression.js";
import { nodesOf } from "../equation/traverse.js";
import type { Axis } from "../mesh/grid.js";

/**
 * By what part of their mean size the data of a pure Neumann problem may miss their balance through quadrature alone:
 * of first order in the cell size if they can jump, and else of second.
 */
export function balanceSlack(laws: readonly BalanceLaw[], axes: readonly Axis[]): number {
  const cells = Math.min(...axes.map((axis) => axis.cells));
  const isRough = laws.some(
    ({ written }) => canJump(written) || nodesOf([written]).some((node) => hasRole(node, "data")),
  );
  return Math.min(0.1, isRough ? 4 / cells : 25 / cells ** 2);
}
