// Text or functions of position, as options of meshes.
import { refuse } from "../common/options.js";
import { interpreter } from "../equation/evaluate.js";
import {
  abs,
  add,
  apply,
  type Expr,
  hasRole,
  isOperation,
  subtract,
  sum,
  variable,
} from "../equation/expression.js";
import { parseExpression } from "../equation/parse.js";
import { Scope } from "../equation/scope.js";
import { rewriter, substitute } from "../equation/traverse.js";
import type { Axis } from "./grid.js";
import { SHORTEST } from "./mesh-data.js";

/** Text in the coordinates, such as `"x > 0"`, or a function of them. */
export type Where = string | ((...coordinates: number[]) => boolean | number);

/** Makes `a == b` hold within a small distance of where it does, because coordinates are rounded. */
function withSlack(expr: Expr, names: readonly string[], slacks: readonly number[]): Expr {
  return rewriter((node, recur) => {
    if (!isOperation(node, "equal")) return undefined;
    const gap = subtract(recur(node.args[0]), recur(node.args[1]));
    const changes = slacks.map((slack, k) => {
      const axis = variable("axis", names[k]);
      return abs(subtract(substitute(gap, [[axis, add(axis, slack)]]), gap));
    });
    return apply("lessOrEqual", abs(gap), sum(changes));
  })(expr);
}

/** Text that may depend only on the coordinates. */
export function expressionOf(label: string, given: string, names: readonly string[]): Expr {
  const [scope, syntax] = [Scope.bare(names), parseExpression(given, label)];
  const expr = scope.scalar(syntax);
  const isForeign = (node: Expr): boolean =>
    !["constant", "operation"].includes(node.kind) && !hasRole(node, "axis");
  scope.refuseAny(expr, syntax.span, isForeign, `This may depend only on ${names.join(", ")}.`);
  return expr;
}

/** Text or a function as a function of a point. */
export function formulaOf(
  label: string,
  given: unknown,
  names: readonly string[],
  slacks: readonly number[] = [],
): (point: readonly number[]) => number {
  if (typeof given === "function")
    return (point) => {
      const value: unknown = given(...point);
      const isValid = typeof value === "number" || typeof value === "boolean";
      return isValid ? Number(value) : refuse(`The result of ${label}`, "a number, or true or false", value);
    };
  if (typeof given !== "string") refuse(label, `text in ${names.join(", ")}, or a function`, given);
  const expr = expressionOf(label, given, names);
  let current: readonly number[] = [];
  const evaluate = interpreter(withSlack(expr, names, slacks), (leaf) => {
    const axis = names.findIndex((name) => leaf === variable("axis", name));
    return () => current[axis];
  });
  return (point) => {
    current = point;
    return evaluate();
  };
}

/** A test of points, which holds where the text or function is true or positive. */
export function conditionOf(
  label: string,
  given: unknown,
  axes: readonly Axis[],
): (point: readonly number[]) => boolean {
  const [names, slacks] = [axes.map(({ name }) => name), axes.map(({ from, to }) => SHORTEST * (to - from))];
  const formula = formulaOf(label, given, names, slacks);
  return (point) => formula(point) > 0;
}
