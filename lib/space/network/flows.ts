// Sorts a model's laws by how their fields move, which decides what happens to them at a node.
import {
  type BalanceLaw,
  cofactor,
  differentiates,
  isSpaceDerivative,
  type Term,
} from "../../equation/balance.js";
import { partial } from "../../equation/differentiate.js";
import {
  type Expr,
  hasRole,
  isUniform,
  lift,
  multiply,
  negate,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import type { Mirror } from "../../equation/mirror.js";
import { orderIn } from "../../equation/problem.js";
import { errorAt } from "../../equation/syntax.js";
import { contains, localNodesOf, nodesOf } from "../../equation/traverse.js";
import { leavesOf } from "../linked/links.js";

/** A law as mass u_t + dx(carried + central) + velocity u_x = source. */
export interface Flow {
  /** Its terms of slot "drift" are what is carried, and those of slot "diffusive" what is central. */
  readonly law: BalanceLaw;
  readonly own: Expr;
  /** That of the law, or 1 if it has none. */
  readonly mass: Expr;
  /** The flux that is upwinded. */
  readonly carried: Expr;
  readonly central: Expr;
  /** The flux of terms such as D(x)*u_xx, which stand in the source but count at nodes. */
  readonly unbalanced: Expr;
  readonly velocity: Expr;
  readonly source: Expr;
}

/** One or two fields that travel as waves, with no diffusion. */
export interface Wave {
  readonly flows: readonly Flow[];
  /** Whether it runs both ways, with a density first and then its flux. If not, its mirror image is another wave. */
  readonly isTwoWay: boolean;
}

/** A field that has one value at a node, and the flow whose balance gives that. */
export interface Nodal {
  readonly own: Expr;
  readonly flow: Flow;
  /** Whether the flux does not depend on the field at all. */
  readonly isPassive: boolean;
}

const fieldOf = ({ field }: BalanceLaw): Expr => variable("field", field);
const total = (terms: readonly Term[], slot: Term["slot"]): Expr =>
  sum(terms.filter((term) => term.slot === slot).map(({ expr }) => expr));
const isEvenOnEdges = (expr: Expr): boolean =>
  leavesOf(expr).every((leaf) => isUniform(leaf) || hasRole(leaf, "region"));

/** A source term as a coefficient times the derivative of something, if it has that form. */
function asDerivative({ slot, expr }: Term): { coefficient: Expr; operand: Expr } | undefined {
  const nodes = slot === "source" ? nodesOf([expr], ({ kind }) => kind === "operation") : [];
  const found = nodes.filter((node) => isSpaceDerivative(node) && cofactor(expr, node));
  const node = found.find(({ args }) => localNodesOf(args[0]).some(isSpaceDerivative)) ?? found[0];
  return node && { coefficient: cofactor(expr, node) as Expr, operand: node.args[0] };
}

/** A coefficient may differ from edge to edge and still stand inside a flux. */
function withSecondDerivatives(law: BalanceLaw): Term[] {
  return law.terms.flatMap((term): Term[] => {
    if (term.slot === "unbalanced") return [];
    const found = term.kind === "diffusion" && asDerivative(term);
    if (!found) return [term];
    const flux = { ...term, expr: negate(multiply(found.coefficient, found.operand)) };
    if (!isEvenOnEdges(found.coefficient)) return [term, { ...flux, slot: "unbalanced" }];
    return [{ ...flux, slot: differentiates(flux.expr, fieldOf(law)) ? "diffusive" : "drift" }];
  });
}

function flowOf(law: BalanceLaw, terms: readonly Term[]): Flow {
  const [carried, central, unbalanced, velocity, source] = (
    ["drift", "diffusive", "unbalanced", "velocity", "source"] as const
  ).map((slot) => total(terms, slot));
  const mass = law.mass === ZERO ? lift(1) : law.mass;
  return { law: { ...law, terms }, own: fieldOf(law), mass, carried, central, unbalanced, velocity, source };
}

/** The flow of a field that may be part of a wave: first derivatives of such fields are all taken as fluxes. */
function asWave({ law, own }: Flow, candidates: readonly Expr[]): Flow {
  const terms = law.terms.map((term): Term => {
    if (term.slot === "velocity" && isEvenOnEdges(term.expr))
      return { ...term, slot: "drift", expr: multiply(term.expr, own) };
    const found = term.kind === "drift" && asDerivative(term);
    return found &&
      isEvenOnEdges(found.coefficient) &&
      candidates.some((field) => contains(found.operand, field))
      ? { ...term, slot: "drift", expr: negate(multiply(found.coefficient, found.operand)) }
      : term;
  });
  return flowOf(law, terms);
}

/** The groups of fields whose fluxes depend on one another. */
function coupledGroups(flows: readonly Flow[]): Flow[][] {
  const reads = new Map(
    flows.map((flow) => {
      const leaves = new Set(leavesOf(flow.carried));
      return [flow, flows.filter(({ own }) => leaves.has(own) && partial(flow.carried, own) !== ZERO)];
    }),
  );
  const reached = flows.map((flow) => {
    const found = new Set(reads.get(flow));
    for (const next of found) for (const further of reads.get(next) ?? []) found.add(further);
    return found;
  });
  const groups = flows.map((flow, k) =>
    flows.filter((other, j) => reached[k].has(other) && reached[j].has(flow)),
  );
  return groups.filter((group, k) => group[0] === flows[k]);
}

function wavesOf(still: readonly Flow[], mirror: Mirror): Wave[] {
  const candidates = still.map(({ own }) => own);
  const groups = coupledGroups(still.map((flow) => asWave(flow, candidates)));
  return groups.flatMap((flows): Wave[] => {
    const names = flows.map(({ law }) => law.field);
    const refuse = (message: string): Error => errorAt(flows[0].law.span, message);
    if (flows.length > 2)
      throw refuse(
        `The fluxes of ${names.join(", ")} all depend on one another, and this scheme couples at most two. Write the system in its characteristic variables, each with its own speed.`,
      );
    const images = names.map((name) => mirror.get(name) ?? { field: name, sign: 1 });
    if (images.every(({ field }) => !names.includes(field))) return [{ flows, isTwoWay: false }];
    const odd = images.filter(({ sign }) => sign < 0).length;
    if (flows.length === 1 && odd === 0) return [];
    if (flows.length === 1 || odd === 2 || images.some(({ field }, k) => field !== names[k]))
      throw refuse(
        `This scheme cannot mirror ${names.join(" and ")} so. It takes a density with a flux that changes sign, as in { q: "-q" }, or waves that turn into others, as in { right: "left" }.`,
      );
    // If the model does not say which is the flux, it is the one that relaxes.
    const isReversed =
      odd > 0
        ? images[0].sign < 0
        : !contains(flows[1].source, flows[1].own) && contains(flows[0].source, flows[0].own);
    return [{ flows: isReversed ? flows.toReversed() : flows, isTwoWay: true }];
  });
}

/** Refuses the terms for which no rule at a node is known. */
function checkFlows(
  flows: readonly Flow[],
  waves: readonly Wave[],
  nodals: readonly Nodal[],
  mirror: Mirror,
): void {
  const waveOf = (own: Expr): Wave | undefined =>
    waves.find((wave) => wave.flows.some((flow) => flow.own === own));
  const nodalOf = (own: Expr): Nodal | undefined => nodals.find((nodal) => nodal.own === own);
  const isSmooth = (own: Expr): boolean => {
    const nodal = nodalOf(own);
    return nodal !== undefined && differentiates(sum([nodal.flow.central, nodal.flow.unbalanced]), own);
  };
  const varied = flows.map(
    ({ law }) => new Set(localNodesOf(...localNodesOf(law.written).filter(isSpaceDerivative))),
  );
  flows.forEach(({ law, own, carried, central, unbalanced, velocity, source }, k) => {
    const flux = sum([carried, central, unbalanced]);
    const refuse = (message: string): never => {
      throw errorAt(law.span, message);
    };
    const conserve = "Write it as the derivative of a flux, as in dx(c*u), or give the field some diffusion.";
    const image = mirror.get(law.field);
    if (nodalOf(own) && image && (image.field !== law.field || image.sign < 0))
      refuse(
        `mirror can only turn round fields that travel as waves, with no diffusion, and ${law.field} is none.`,
      );
    if (waveOf(own) && velocity !== ZERO)
      refuse(`The speed of ${law.field} varies along an edge. ${conserve}`);
    flows.forEach(({ own: other, law: { field } }, j) => {
      if (!varied[k].has(other)) return;
      const [inFlux, inSource] = [orderIn(flux, other), orderIn(source, other)];
      if (inFlux > 1 || inSource > 2)
        refuse(
          "This scheme takes derivatives up to the second. Name the second as an unknown, as in w = u_xx.",
        );
      if (isSmooth(other)) return;
      const feedsBack = varied[j].has(own) && (inSource > 0 || !waveOf(own));
      if (
        inSource > 1 ||
        (inFlux > 0 && nodalOf(other)?.isPassive) ||
        (feedsBack && (j !== k || inSource > 0))
      )
        refuse(
          `This scheme has no rule at a node for the derivative of ${field} in this equation. ${conserve}`,
        );
    });
  });
}

/** The flows of some laws, in their order, and what each does at a node. A field in neither list does not move. */
export function sortFlows(
  laws: readonly BalanceLaw[],
  mirror: Mirror,
): { flows: Flow[]; waves: Wave[]; nodals: Nodal[] } {
  const written = laws.map((law) => flowOf(law, withSecondDerivatives(law)));
  const diffuses = ({ central, unbalanced, own }: Flow): boolean =>
    differentiates(sum([central, unbalanced]), own);
  const waves = wavesOf(
    written.filter((flow) => !diffuses(flow)),
    mirror,
  );
  const inWaves = waves.flatMap((wave) => wave.flows);
  const flows = written.map(({ law, own }) => {
    const isCentral = ({ slot, expr }: Term): boolean => slot === "drift" && !contains(expr, own);
    return (
      inWaves.find((flow) => flow.own === own) ??
      flowOf(
        law,
        law.terms.map((term) => (isCentral(term) ? { ...term, slot: "diffusive" } : term)),
      )
    );
  });
  const rest = flows.filter((flow) => !inWaves.includes(flow));
  const moves = (flow: Flow): boolean => diffuses(flow) || flow.carried !== ZERO || flow.velocity !== ZERO;
  const nodals = rest.filter(moves).map((flow): Nodal => ({ own: flow.own, flow, isPassive: false }));
  const isFree = (own: Expr): boolean => nodals.every((nodal) => nodal.own !== own);
  // In u_tt = u_xx, the flux of the rate is what joins the values of u.
  const borrowing = rest.filter((flow) => !moves(flow) && sum([flow.central, flow.unbalanced]) !== ZERO);
  for (const flow of borrowing) {
    const joined = rest.find(
      ({ own }) => isFree(own) && differentiates(sum([flow.central, flow.unbalanced]), own),
    );
    if (joined) nodals.push({ own: joined.own, flow, isPassive: false });
  }
  for (const flow of borrowing) {
    if (nodals.some((nodal) => nodal.flow === flow)) continue;
    if (!isFree(flow.own))
      throw errorAt(flow.law.span, "This scheme has no rule at a node for the flux in this equation.");
    nodals.push({ own: flow.own, flow, isPassive: true });
  }
  checkFlows(flows, waves, nodals, mirror);
  return { flows, waves, nodals };
}
