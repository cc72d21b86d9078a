import { kernelNode } from "../../compile/ir.js";
import type { Machine } from "../../compile/machine.js";
import { interpreter } from "../../equation/evaluate.js";
import {
  apply,
  divide,
  type Expr,
  isOperation,
  multiply,
  subtract,
  Trait,
} from "../../equation/expression.js";
import { LOGICAL } from "../../equation/operations.js";
import { nodesOf } from "../../equation/traverse.js";

const PROBES = 8;

/**
 * Finds the times at which something happens to the data. However narrow a pulse is, some part of its formula
 * changes sign at it: the t - 5 of a bell, or the two sides of a comparison.
 */
export function eventFinder(
  exprs: readonly Expr[],
  machine: Machine,
): (from: number, to: number) => number | undefined {
  const clock = machine.scalar(0);
  const signals = nodesOf(exprs).flatMap((node) => {
    if (node.traits !== Trait.time || node.kind !== "operation") return [];
    const [a, b] = node.args;
    if (isOperation(node, "mod") || isOperation(node, "floor"))
      return [apply("sin", multiply(Math.PI, divide(a, b ?? 1)))];
    if (LOGICAL.has(node.name)) return ["less", "lessOrEqual"].includes(node.name) ? [subtract(a, b)] : [];
    return ["add", "subtract", "sin", "cos"].includes(node.name) ? [node] : [];
  });
  let now = 0;
  const signs = [...new Set(signals)].map((signal) => {
    const evaluate = interpreter(signal, (leaf) => {
      const meaning = kernelNode(leaf);
      const cell = leaf !== clock && meaning?.type === "load" && machine.heap.view(meaning.array.address, 1);
      return cell ? () => cell[0] : () => now;
    });
    return (t: number): boolean => ((now = t), evaluate() > 0);
  });
  return (from, to) => {
    let found: number | undefined;
    const start = from + Math.max(1e-13 * Math.abs(from), 1e-12 * (to - from));
    for (const signAt of signs) {
      const [sign, end] = [signAt(start), found ?? to];
      let high = Array.from({ length: PROBES }, (_, k) => start + ((k + 1) * (end - start)) / PROBES).find(
        (t) => t > start && signAt(t) !== sign,
      );
      if (high === undefined) continue;
      for (
        let low = start, middle = (low + high) / 2;
        low < middle && middle < high;
        middle = (low + high) / 2
      ) {
        if (signAt(middle) === sign) low = middle;
        else high = middle;
      }
      found = high;
    }
    return found;
  };
}
