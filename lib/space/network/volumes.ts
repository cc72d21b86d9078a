import type { BalanceLaw, Term } from "../../equation/balance.js";
import { normalizeDerivatives } from "../../equation/differentiate.js";
import {
  add,
  divide,
  type Expr,
  min,
  multiply,
  ONE,
  subtract,
  sum,
  ZERO,
} from "../../equation/expression.js";
import { checkMirror, type Mirror } from "../../equation/mirror.js";
import type { Scope } from "../../equation/scope.js";
import { errorAt } from "../../equation/syntax.js";
import { weighedTerms } from "../../equation/terms.js";
import { localNodesOf } from "../../equation/traverse.js";
import type { FiniteVolumeScheme } from "../finite-volume/scheme.js";
import { type Closure, fluxOf, nodalClosure, type Setting } from "./balance.js";
import { withoutRoundOff } from "./conserved.js";
import { Faces } from "./faces.js";
import { fadesOf } from "./fade.js";
import { type Flow, type Nodal, sortFlows, type Wave } from "./flows.js";
import type { Layout } from "./layout.js";
import { Lowering } from "./lowering.js";
import { Rules } from "./rules.js";
import { refuseUnpaired } from "./unpaired.js";
import { oneWayClosure, twoWayClosure } from "./waves.js";

/** Finite volumes on the edges of a network: turns a model's laws into expressions over the cells. */
export class Volumes {
  readonly flows: readonly Flow[];
  readonly waves: readonly Wave[];
  readonly rules: Rules;
  readonly lowering: Lowering;
  readonly isLimited: boolean;
  /** In the cells: the least share of upwinding that any wave keeps. */
  readonly leastUpwind: Expr;
  private readonly mirror: Mirror;
  private readonly known = new Map<Expr, Expr>();
  private readonly outflows = new Map<Flow, { total: Expr; carried: Expr }>();
  private readonly carried = new Map<Flow, Expr>();
  /** By flow: the value that its velocity takes through the faces, and through the ends. */
  private readonly advected = new Map<Flow, Expr[]>();

  constructor(
    scheme: FiniteVolumeScheme,
    scope: Scope,
    laws: readonly BalanceLaw[],
    readonly layout: Layout,
  ) {
    const mirror = (this.mirror = scope.model.mirror ?? new Map());
    checkMirror(mirror, scope.fields);
    const { flows, waves, nodals } = sortFlows(laws, mirror);
    refuseUnpaired(nodals, mirror);
    [this.flows, this.waves] = [flows, waves];
    this.rules = new Rules(scope, laws, layout);
    const moving = new Set([...nodals.map(({ flow }) => flow), ...waves.flatMap((wave) => wave.flows)]);
    for (const flow of flows) if (!moving.has(flow)) this.known.set(fluxOf(flow), ZERO);
    const closures = new Map(
      this.ordered(nodals).map((nodal) => [nodal.flow, this.keep(nodalClosure(this.setting(), nodal))]),
    );

    const setting = this.setting();
    const faces = new Faces(scheme, setting.lowering);
    for (const [flow, { advected = ZERO }] of closures) {
      const change = faces.nodalChange(flow.own);
      if (flow.carried !== ZERO) this.carried.set(flow, faces.carried(flow, change));
      if (flow.velocity !== ZERO) this.advected.set(flow, [faces.advected(flow, change), advected]);
    }
    const fades = fadesOf(waves, mirror, setting.lowering);
    const arrivals = waves.map((wave, k) => ({ ...wave, fade: fades[k], changes: faces.waveChanges(wave) }));
    for (const wave of arrivals) {
      faces.ofWave(wave, wave.changes, wave.fade).forEach((flux, k) => this.carried.set(wave.flows[k], flux));
      if (wave.isTwoWay) this.keep(twoWayClosure(setting, wave));
    }
    this.keep(
      oneWayClosure(
        setting,
        arrivals.filter(({ isTwoWay }) => !isTwoWay),
      ),
    );
    this.rules.refuseUntaken();
    this.lowering = this.setting().lowering;
    this.isLimited = faces.isLimited && this.carried.size + this.advected.size > 0;
    this.leastUpwind = fades.reduce((least, { upwind }) => min(least, upwind), ONE);
  }

  private setting(): Setting {
    return {
      lowering: new Lowering(this.layout, new Map(this.known)),
      rules: this.rules,
      mirror: this.mirror,
    };
  }

  private keep(closure: Closure): Closure {
    for (const [node, value] of closure.known) this.known.set(node, value);
    for (const [flow, outflow] of closure.outflows) this.outflows.set(flow, outflow);
    return closure;
  }

  /** Each field after those whose values at nodes it needs. In a circle, the first sees the others continued from inside. */
  private ordered(nodals: readonly Nodal[]): Nodal[] {
    const [seen, order] = [new Set<Nodal>(), [] as Nodal[]];
    const reads = new Map(
      nodals.map((nodal) => {
        const { central, carried, unbalanced, velocity, law } = nodal.flow;
        const stated = this.rules.conditions
          .filter(({ field }) => field === law.field)
          .map(({ residual }) => residual);
        return [nodal, new Set(localNodesOf(central, carried, unbalanced, velocity, ...stated))];
      }),
    );
    const needsFlux = (nodal: Nodal, other: Nodal): boolean | undefined =>
      reads.get(nodal)?.has(fluxOf(other.flow));
    const visit = (nodal: Nodal): void => {
      if (seen.has(nodal)) return;
      seen.add(nodal);
      for (const other of nodals)
        if (needsFlux(nodal, other) || (reads.get(nodal)?.has(other.own) && !needsFlux(other, nodal)))
          visit(other);
      order.push(nodal);
    };
    nodals.forEach(visit);
    return order;
  }

  /** An expression of the model in the cells, and at the ends. */
  observed(expr: Expr): [cells: Expr, ends: Expr] {
    const plain = normalizeDerivatives(expr);
    return [this.lowering.cells(plain), this.lowering.ends(plain)];
  }

  /** The divergence of a flow's flux and the work of its velocity, with the terms weighed. */
  private transport(flow: Flow, weigh: (term: Term) => number): Expr {
    const { layout, lowering } = this;
    const { terms, span } = flow.law;
    const weightsOf = (...slots: Term["slot"][]): number[] =>
      terms.filter(({ slot }) => slots.includes(slot)).map(weigh);
    const [drift, velocity] = [weightsOf("drift"), weightsOf("velocity")].map((weights) => {
      if (weights.every((weight) => weight === weights[0])) return weights[0];
      throw errorAt(
        span,
        'The terms that carry this field are upwinded together, so a time scheme cannot part them. Choose "drift".',
      );
    });
    const others = weightsOf("diffusive", "unbalanced");
    const rest =
      others.length > 0 ? others.reduce((a, b) => a + b) / others.length : (drift ?? velocity ?? 0);
    const { total, carried } = this.outflows.get(flow) ?? { total: ZERO, carried: ZERO };
    const central = sum(
      terms.filter(({ slot }) => slot === "diffusive").map((term) => multiply(weigh(term), term.expr)),
    );
    const divergence = layout.divergence(
      add(lowering.faces(central), multiply(drift ?? 0, this.carried.get(flow) ?? ZERO)),
      add(multiply(rest, total), multiply((drift ?? rest) - rest, carried)),
    );
    const [atFaces, atEnds] = this.advected.get(flow) ?? [];
    if (!atFaces) return divergence;
    // In this form u*u_x conserves, and so moves shocks as dx(u^2/2) does.
    const [along, out] = [
      lowering.faces(flow.velocity),
      multiply(layout.normal, lowering.ends(flow.velocity)),
    ];
    const moved = layout.divergence(multiply(along, atFaces), multiply(out, atEnds));
    return add(
      divergence,
      multiply(velocity, subtract(moved, multiply(flow.own, layout.divergence(along, out)))),
    );
  }

  /** The rate of each field in the cells, or for a constraint its residual, which keeps all its terms. */
  rates(weigh: (term: Term) => number, lag: (reaction: Term, law: BalanceLaw) => Expr): Expr[] {
    const { cells } = this.lowering;
    const weighing = ({ law }: Flow): ((term: Term) => number) => (law.mass === ZERO ? () => 1 : weigh);
    const sourcesOf = (flow: Flow): Expr[] =>
      weighedTerms(flow.law, weighing(flow), flow.law.mass === ZERO ? ({ expr }) => expr : lag).flatMap(
        ({ slot, expr }) => (slot === "source" ? expr : []),
      );
    // A speed of zero leaves a field at rest, which still takes part in the collisions.
    const beams = this.waves.flatMap(({ flows, isTwoWay }) => (isTwoWay ? [] : flows));
    const met = new Set(localNodesOf(...beams.map(({ source }) => source)));
    const colliding = this.flows.filter(
      (flow) => beams.includes(flow) || (met.has(flow.own) && !this.outflows.has(flow)),
    );
    const collisions = withoutRoundOff(
      colliding.map(({ own }) => own),
      colliding.map(sourcesOf),
      cells,
    );
    return this.flows.map((flow) => {
      const source = collisions[colliding.indexOf(flow)] ?? cells(sum(sourcesOf(flow)));
      return divide(subtract(source, this.transport(flow, weighing(flow))), cells(flow.mass));
    });
  }
}
