// The conditions that a model states at nodes, and their solution for the values there.
import { InputError } from "../../common/errors.js";
import type { BalanceLaw } from "../../equation/balance.js";
import { boundaryConditions, type Condition } from "../../equation/conditions.js";
import { jumpsWith, partial } from "../../equation/differentiate.js";
import {
  abs,
  add,
  apply,
  divide,
  type Expr,
  max,
  multiply,
  select,
  subtract,
  variable,
} from "../../equation/expression.js";
import { isOthers } from "../../equation/places.js";
import type { Scope } from "../../equation/scope.js";
import { errorAt } from "../../equation/syntax.js";
import { contains, substitute } from "../../equation/traverse.js";
import { joinedWalls } from "../../mesh/grid.js";
import { JUNCTIONS } from "../../mesh/network.js";
import type { Layout } from "./layout.js";
import { quotient } from "./speeds.js";

/** The value at an end that is being solved for, and its mean over the other ends at the node. */
export const TRACE = variable("unknown", "trace");
export const OTHER_TRACES = variable("unknown", "other traces");
const NEWTON_STEPS = 16;

/** A condition, and where it holds. */
export interface Rule {
  readonly condition: Condition;
  /** 1 at those ends. */
  readonly mask: Expr;
  readonly atJunction: boolean;
}

/** The stated conditions by node. It refuses those that no field has taken. */
export class Rules {
  private readonly byNode = new Map<string, ReadonlyMap<string, Condition>>();
  private readonly taken = new Set<Condition["span"]>();

  constructor(
    private readonly scope: Scope,
    laws: readonly BalanceLaw[],
    private readonly layout: Layout,
  ) {
    const stated = scope.model.boundary;
    const names = [...layout.nodes.keys()];
    const [ends, junctions] = [false, true].map((wanted) =>
      names.filter((node) => this.isJunction(node) === wanted),
    );
    if (names.length > 0 && stated.has("all") && ends.length === 0)
      throw new InputError(
        `boundary.all is for free ends, and this network has none. Name a node, or use "${JUNCTIONS}".`,
      );
    const known = junctions.length > 0 ? [...names, JUNCTIONS] : names;
    for (const [group, nodes] of [
      ["all", ends],
      [JUNCTIONS, junctions],
    ] as const) {
      // prettier-ignore
      if (group === JUNCTIONS && nodes.length === 0) continue;
      const boundary = group === "all" ? stated : new Map([...stated, ["all", stated.get(group) ?? []]]);
      const view = Object.assign(Object.create(scope) as Scope, { model: { ...scope.model, boundary } });
      const conditions = boundaryConditions(view, laws, known, joinedWalls([layout.axis]));
      for (const node of nodes) this.byNode.set(node, conditions.get(node) as Map<string, Condition>);
    }
    for (const [node, conditions] of this.byNode)
      for (const { residual, span } of this.isJunction(node) ? [] : conditions.values())
        scope.refuseAny(residual, span, isOthers, `others() needs a junction, and ${node} is a free end.`);
  }

  private isJunction(node: string): boolean {
    return (this.layout.nodes.get(node) as number[]).length > 1;
  }

  get conditions(): Condition[] {
    return [...new Set([...this.byNode.values()].flatMap((conditions) => [...conditions.values()]))];
  }

  /** The conditions that pass a test, of which a node may have one. `free` lists the nodes that have none. */
  take(test: (condition: Condition) => boolean): { rules: Rule[]; free: string[] } {
    const groups = new Map<Expr, { condition: Condition; nodes: Set<string> }>();
    const free: string[] = [];
    for (const [node, conditions] of this.byNode) {
      const [condition, second] = [...conditions.values()].filter(test);
      if (second)
        throw errorAt(
          second.span,
          `${node} already has the condition "${condition.span.text}", and takes only one for these fields. Remove one.`,
        );
      if (!condition) free.push(node);
      else {
        const group = groups.get(condition.residual) ?? { condition, nodes: new Set() };
        groups.set(condition.residual, group);
        group.nodes.add(node);
        this.taken.add(condition.span);
      }
    }
    const rules = [...groups.values()].map(({ condition, nodes }) => ({
      condition,
      mask: this.layout.ends.each(({ node }) => Number(nodes.has(node))),
      atJunction: [...nodes].some((node) => this.isJunction(node)),
    }));
    return { rules, free };
  }

  refuseUntaken(): void {
    const stray = this.conditions.find(({ span }) => !this.taken.has(span));
    if (stray)
      throw this.scope.errorAt(
        variable("field", stray.field),
        stray.span,
        `Nothing carries ${stray.field} to or from a node in a way that this condition could act on. Remove it.`,
      );
  }
}

/** By end: what a rule gives where one holds, and `otherwise` elsewhere. */
export function byRule(rules: readonly Rule[], value: (rule: Rule) => Expr, otherwise: Expr): Expr {
  return rules.reduce((rest, rule) => select(rule.mask, value(rule), rest), otherwise);
}

/**
 * Solves for `TRACE` by Newton's method. Where the residual does not depend on it, it stays at its start, and where
 * the iteration fails it is NaN.
 * @param isShared Where the ends of a node have one value, at which their residuals add up to zero.
 */
export function solveTraces(layout: Layout, residual: Expr, start: Expr, isShared: Expr): Expr {
  const { atNode, degree } = layout;
  const slopes = [TRACE, OTHER_TRACES].map((unknown) => partial(residual, unknown));
  const varies = (expr: Expr): boolean => contains(expr, TRACE) || contains(expr, OTHER_TRACES);
  const excessAt = (trace: Expr): Expr => {
    const [value, own, other] = [residual, ...slopes].map((expr) => withTraces(layout, expr, trace));
    // An end feels the others only through the sum of all changes at its node, which is found first.
    const coupling = divide(other, max(subtract(degree, 1), 1));
    const [alone, felt] = [value, coupling].map((part) => quotient(part, subtract(own, coupling)));
    const apart = subtract(alone, multiply(felt, quotient(atNode(alone), add(1, atNode(felt)))));
    return select(isShared, quotient(atNode(value), atNode(own)), apart);
  };
  if (!slopes.some(varies) && !jumpsWith(residual, varies)) return subtract(start, excessAt(start));
  let [trace, excess] = [start, start];
  for (let step = 0; step < NEWTON_STEPS; step++) trace = subtract(trace, (excess = excessAt(trace)));
  return select(apply("lessOrEqual", abs(excess), multiply(1e-7, add(abs(trace), abs(start)))), trace, NaN);
}

/** An expression with a value for `TRACE`. */
export function withTraces(layout: Layout, expr: Expr, trace: Expr): Expr {
  return substitute(expr, [[TRACE, trace], [OTHER_TRACES, layout.others(trace)]]); // prettier-ignore
}
