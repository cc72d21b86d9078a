// Nodes at which a density has one value and its fluxes balance, unless a condition says otherwise.
import { partial } from "../../equation/differentiate.js";
import {
  abs,
  add,
  apply,
  divide,
  type Expr,
  hasRole,
  less,
  max,
  multiply,
  negate,
  ONE,
  select,
  subtract,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { type Mirror, mirrored } from "../../equation/mirror.js";
import { isOthers } from "../../equation/places.js";
import { errorAt } from "../../equation/syntax.js";
import { contains, localNodesOf, substitute } from "../../equation/traverse.js";
import type { Flow, Nodal } from "./flows.js";
import { frozen } from "../linked/links.js";
import type { Lowering, Values } from "./lowering.js";
import { byRule, OTHER_TRACES, type Rule, type Rules, solveTraces, TRACE, withTraces } from "./rules.js";
import { quotient, upwindFluxes } from "./speeds.js";

/** What happens to a field at the ends of the edges. */
export interface Closure {
  /** The fields and fluxes there, as text sees them. */
  readonly known: Values;
  /** By flow: what leaves each edge, and how much of that is carried. */
  readonly outflows: ReadonlyMap<Flow, { readonly total: Expr; readonly carried: Expr }>;
  /** The value that a velocity takes through each end. */
  readonly advected?: Expr;
}

/** The node for the outward flux of a flow. */
export const fluxOf = ({ law }: Flow): Expr => variable("flux", law.field);
const OUTFLOW = variable("unknown", "outflow");
const hasOthers = ({ condition }: Rule): boolean => localNodesOf(condition.residual).some(isOthers);

/** The means over the other ends that a residual asks for. */
export function othersIn(residual: Expr, lowering: Lowering, values: Values, mirror: Mirror): [Expr, Expr][] {
  const lower = lowering.endsWith(values);
  return localNodesOf(residual)
    .filter(isOthers)
    .map((node) => [
      node,
      lowering.layout.others(lower(node.args[0]), lower(mirrored(node.args[0], mirror))),
    ]);
}

/** Solves the rules for one density. `values` and `flux` are linear in `TRACE`. */
export function balanced(
  { lowering, mirror }: Setting,
  rules: readonly Rule[],
  [own, flow]: readonly [Expr, Flow],
  values: Values,
  flux: Expr,
  inside: Expr,
): { trace: Expr; missOf(isSpread: boolean): Expr } {
  const { layout } = lowering;
  const { degree, atNode } = layout;
  const isShared = byRule(rules.filter(hasOthers), () => ZERO, ONE);
  const residualOf = (rule: Rule): Expr => {
    const { residual, span } = rule.condition;
    // The ends' residuals are added up, so each stands for the node with its own flux and slope times their number.
    const scale = hasOthers(rule) ? ONE : degree;
    if (rule.atJunction && !hasOthers(rule) && contains(partial(residual, fluxOf(flow)), fluxOf(flow)))
      throw errorAt(span, "At a junction a condition must be linear in the flux. Solve it for the flux.");
    const means = othersIn(residual, lowering, new Map(), mirror).map(([node, mean]): [Expr, Expr] => {
      if (node.args[0] === own) return [node, OTHER_TRACES];
      if (![...values.keys(), fluxOf(flow)].some((part) => contains(node, part))) return [node, mean];
      throw errorAt(
        span,
        `Here others() can hold ${rule.condition.field} only by itself, as in others(${rule.condition.field}).`,
      );
    });
    const plain = lowering.endsWith(new Map([...values, [fluxOf(flow), OUTFLOW]]));
    const fluxes = localNodesOf(residual).filter((node) => hasRole(node, "flux"));
    const all = new Map([
      ...values,
      ...means,
      ...fluxes.map((node) => [node, multiply(scale, plain(node))] as const),
    ]);
    return lowering.endsWith(all, all, scale)(residual);
  };
  const open = byRule(rules, residualOf, multiply(degree, OUTFLOW));
  const [residual, leverage] = [open, partial(open, OUTFLOW)].map((expr) =>
    substitute(expr, [[OUTFLOW, flux]]),
  );
  const start = select(isShared, divide(atNode(inside), degree), inside);
  const trace = solveTraces(layout, residual, start, isShared);
  // Where nothing flows from a node into an edge, no value there can meet a condition on the flux, so that is set.
  const missOf = (isSpread: boolean): Expr => {
    const [left, slope, lever] = [residual, partial(residual, TRACE), leverage].map((expr) =>
      withTraces(layout, expr, trace),
    );
    const miss = quotient(isSpread ? select(isShared, divide(atNode(left), degree), left) : left, lever);
    return select(frozen(select(isShared, atNode(slope), slope)), 0, miss);
  };
  return { trace, missOf };
}

/** What the closures share. */
export interface Setting {
  readonly lowering: Lowering;
  readonly rules: Rules;
  readonly mirror: Mirror;
}

/** The closure of a field that diffuses, or is carried by itself. */
export function nodalClosure(setting: Setting, { own, flow, isPassive }: Nodal): Closure {
  const { lowering } = setting;
  const { layout } = lowering;
  const { normal, degree, atNode } = layout;
  const { rules } = setting.rules.take(({ kind, field }) =>
    kind === "flux" ? field === flow.law.field : !isPassive && variable("field", field) === own,
  );
  const inside = layout.endCell(own);
  const drop = subtract(inside, TRACE);
  const at = (value: Expr): Values => new Map([[own, value]]);

  // The fluxes are made linear about a guess, so that they balance exactly however good that is.
  const closeAbout = (guess: Expr): Closure & { trace: Expr } => {
    const between = lowering.endsWith(at(multiply(0.5, add(inside, guess))), at(TRACE));
    const linear = (flux: Expr): [value: Expr, conductance: Expr] => {
      const outward = multiply(normal, between(flux));
      const [value, slope] = [outward, partial(outward, TRACE)].map((expr) =>
        substitute(expr, [[TRACE, guess]]),
      );
      return [add(value, multiply(slope, subtract(TRACE, guess))), negate(slope)];
    };
    const [[central, conductance], [unbalanced, more]] = [linear(flow.central), linear(flow.unbalanced)];
    const [here, there] = [inside, guess].map((value) => lowering.endsWith(at(value)));
    const speed = multiply(normal, there(partial(flow.carried, own)));
    const entering = max(negate(speed), 0);
    const carried = add(
      upwindFluxes([flow], here, there, normal)[0],
      multiply(entering, subtract(guess, TRACE)),
    );
    // Upwinding diffuses, so the true diffusion gives way, as in the flux of Scharfetter and Gummel.
    const yielded = multiply(
      conductance,
      quotient(abs(speed), add(multiply(2, abs(conductance)), abs(speed))),
    );
    const real = add(subtract(central, multiply(yielded, drop)), carried);
    // A velocity takes the node's value out of an edge as far as diffusion reaches. The rest mixes at a junction.
    const velocity = multiply(normal, between(flow.velocity));
    const [leaving, diffusion] = [max(velocity, 0), abs(add(conductance, more))];
    const unmixed = velocity === ZERO ? ZERO : quotient(leaving, add(leaving, diffusion));
    const mixing = multiply(multiply(less(1, degree), multiply(leaving, unmixed)), drop);

    const found = balanced(
      setting,
      rules,
      [own, flow],
      at(TRACE),
      add(add(real, unbalanced), mixing),
      inside,
    );
    const solved = (expr: Expr): Expr => substitute(expr, [[TRACE, found.trace]]);
    const total = subtract(solved(real), found.missOf(isPassive));
    const isFelt = apply("or", add(diffusion, entering), less(velocity, 0));
    const known = new Map([[fluxOf(flow), add(total, solved(unbalanced))]]);
    if (!isPassive)
      known.set(
        own,
        flow.central === ZERO && flow.unbalanced === ZERO ? select(isFelt, found.trace, inside) : found.trace,
      );
    // Time schemes that take drift apart get a share of the flux that conserves by itself.
    const alone = subtract(solved(carried), divide(atNode(solved(carried)), degree));
    return {
      trace: found.trace,
      known,
      outflows: new Map([[flow, { total, carried: alone }]]),
      advected: solved(add(TRACE, multiply(unmixed, drop))),
    };
  };
  const first = closeAbout(divide(atNode(inside), degree));
  const slopesOf = (expr: Expr): Expr[] =>
    localNodesOf(expr).filter((node) => node === own || (node.kind === "derivative" && contains(node, own)));
  const isLinear = [flow.central, flow.unbalanced, flow.carried, multiply(flow.velocity, own)].every((flux) =>
    slopesOf(flux).every(
      (leaf) => (leaf === own || leaf.args[0] === own) && !contains(partial(flux, leaf), own),
    ),
  );
  return isLinear ? first : closeAbout(first.trace);
}
