import { type Expr, withArgs } from "./expression.js";

/** Every distinct node under the roots, each after its arguments. `enter` can keep the walk out of a node. */
export function nodesOf(roots: readonly Expr[], enter: (node: Expr) => boolean = () => true): Expr[] {
  const seen = new Set<Expr>();
  const visit = (node: Expr): void => {
    if (seen.has(node)) return;
    if (enter(node)) node.args.forEach(visit);
    seen.add(node);
  };
  roots.forEach(visit);
  return [...seen];
}

/** The nodes that make up an expression's value at one point: whole-domain reductions count as leaves. */
export function localNodesOf(...roots: Expr[]): Expr[] {
  return nodesOf(roots, (node) => node.kind !== "nonlocal");
}

/** Whether `part` occurs in an expression, outside whole-domain reductions. */
export function contains(expr: Expr, part: Expr): boolean {
  return localNodesOf(expr).includes(part);
}

/** A function of expressions that visits each distinct node once. */
export function memoized<T>(compute: (node: Expr, recur: (node: Expr) => T) => T): (node: Expr) => T {
  const results = new Map<Expr, T>();
  const recur = (node: Expr): T => {
    if (!results.has(node)) results.set(node, compute(node, recur));
    return results.get(node) as T;
  };
  return recur;
}

/** Rewrites from the root down: a node for which `rule` returns nothing is rebuilt from its rewritten arguments. */
export function rewriter(
  rule: (node: Expr, recur: (node: Expr) => Expr) => Expr | undefined,
): (node: Expr) => Expr {
  return memoized<Expr>((node, recur) => rule(node, recur) ?? withArgs(node, node.args.map(recur)));
}

/** Replaces whole subexpressions, outside whole-domain reductions. */
export function substitute(expr: Expr, replacements: Iterable<readonly [Expr, Expr]>): Expr {
  const table = new Map(replacements);
  return rewriter((node) => table.get(node) ?? (node.kind === "nonlocal" ? node : undefined))(expr);
}
