import type { Expr } from "./expression.js";
import { OPERATIONS } from "./operations.js";
import { nodesOf } from "./traverse.js";

/**
 * A plain interpreter, for one-off values and as the reference for compiled kernels. `reader` supplies a
 * way to read each node that is neither a constant nor an operation.
 */
export function interpreter(expr: Expr, reader: (leaf: Expr) => () => number): () => number {
  const nodes = nodesOf([expr], (node) => node.kind === "operation");
  const slots = new Map(nodes.map((node, slot) => [node, slot]));
  const values = new Float64Array(nodes.length);
  const steps = nodes.map((node): (() => number) => {
    if (node.kind === "constant") return () => node.value;
    if (node.kind !== "operation") return reader(node);
    const evaluate = OPERATIONS[node.name] as (a: number, b: number, c: number) => number;
    const [a, b = a, c = a] = node.args.map((argument) => slots.get(argument) as number);
    return () => evaluate(values[a], values[b], values[c]);
  });
  return () => {
    for (let slot = 0; slot < steps.length; slot++) values[slot] = steps[slot]();
    return values[steps.length - 1];
  };
}
