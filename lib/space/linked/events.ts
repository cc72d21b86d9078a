import { scalarAt } from "../../compile/ir.js";
import { type Expr, hasRole, TIME } from "../../equation/expression.js";
import { rewriter } from "../../equation/traverse.js";
import { eventFinder } from "../grid/events.js";
import type { SemiDiscreteSystem } from "../system.js";
import type { Evaluator } from "./evaluator.js";

/** What finds the times at which some expressions switch, with the parameters that an evaluator holds. */
export function eventsOf(
  evaluator: Evaluator,
  expressions: readonly Expr[],
): SemiDiscreteSystem["nextEvent"] {
  const { machine } = evaluator.vectors;
  const withLoads = rewriter((node) => {
    if (node === TIME) return machine.scalar(0);
    return hasRole(node, "parameter")
      ? scalarAt(evaluator.given("parameter", node.name).byteOffset, 0)
      : undefined;
  });
  return eventFinder(expressions.map(withLoads), machine);
}
