// Nodes at which waves that run one way are passed on: what arrives on one edge leaves in equal parts along the others.
import { add, type Expr, less, multiply, select, subtract, ZERO } from "../../equation/expression.js";
import { mirrored } from "../../equation/mirror.js";
import { type Closure, fluxOf, othersIn, type Setting } from "./balance.js";
import type { Wave } from "./flows.js";
import { frozen } from "./links.js";
import { byRule, solveTraces, TRACE } from "./rules.js";
import { speedsOf } from "./speeds.js";

/**
 * The closure of all one-way waves. A stated condition acts only where its field enters an edge.
 * @param inside Their fields at the ends, as seen from the edges.
 */
export function scatteringClosure(
  { lowering, rules: stated, mirror }: Setting,
  waves: readonly Wave[],
  inside: ReadonlyMap<Expr, Expr>,
): Closure {
  const { layout } = lowering;
  const here = lowering.endsWith(inside);
  const members = waves.flatMap(({ flows }) => {
    const { low, high } = speedsOf(flows);
    const enters = frozen(less(multiply(layout.normal, here(add(low, high))), 0));
    return flows.map((flow) => ({ flow, enters, ...stated.take(({ field }) => field === flow.law.field) }));
  });
  const arriving = new Map(inside);
  for (const { flow, enters } of members)
    arriving.set(fluxOf(flow), select(enters, 0, multiply(layout.normal, here(flow.carried))));
  const arrived = lowering.endsWith(arriving);
  const passedOn = (node: Expr): Expr => layout.others(arrived(node), arrived(mirrored(node, mirror)));

  const known = new Map(members.map(({ flow: { own }, enters }) => [own, select(enters, passedOn(own), here(own))]));
  for (const { flow, enters, rules } of members.filter(({ rules }) => rules.length > 0)) {
    const values = new Map([...arriving, ...known]).set(flow.own, TRACE);
    values.set(fluxOf(flow), multiply(layout.normal, lowering.endsWith(values)(flow.carried)));
    const usual = known.get(flow.own) as Expr;
    const residual = byRule(
      rules,
      ({ condition }) =>
        lowering.endsWith(new Map([...values, ...othersIn(condition.residual, lowering, arriving, mirror)]))(condition.residual),
      subtract(TRACE, usual),
    );
    const start = here(flow.own);
    known.set(flow.own, select(enters, solveTraces(layout, residual, start, ZERO), start));
  }
  const there = lowering.endsWith(new Map(known));
  const outflows = members.map(({ flow, rules }) => {
    // Passing on fluxes rather than values keeps mass where the speeds differ from edge to edge.
    const usual = subtract(arrived(fluxOf(flow)), passedOn(fluxOf(flow)));
    const total = byRule(rules, () => multiply(layout.normal, there(flow.carried)), usual);
    known.set(fluxOf(flow), total);
    return [flow, { total, carried: total }] as const;
  });
  return { known, outflows: new Map(outflows) };
}
