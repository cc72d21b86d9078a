// A balance law in the shape that a weak form needs: nothing is differentiated more than once.
import {
  type BalanceLaw,
  balanceLaw,
  cofactor,
  isSpaceDerivative,
  termsOf,
  totalFlux,
} from "../../equation/balance.js";
import { canJump, expandDerivatives, partial } from "../../equation/differentiate.js";
import {
  add,
  derivative,
  divide,
  type Expr,
  hasRole,
  multiply,
  negate,
  nonlocal,
  subtract,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { holdsDirac, readPointSource } from "../../equation/point-source.js";
import { withRates } from "../../equation/rates.js";
import type { Scope } from "../../equation/scope.js";
import type { Span } from "../../equation/syntax.js";
import { localNodesOf, nodesOf, rewriter } from "../../equation/traverse.js";
import type { PointLoad } from "./forms.js";
import { gradientOf, inner, jet, jetsIn, withJets } from "./jets.js";

/** mass u_t + div(flux) = transport + reaction + loads, in jets. Lists run by axis. */
export interface Balance {
  readonly field: string;
  readonly span: Span;
  readonly mass: Expr;
  readonly flux: readonly Expr[];
  /** The part of the flux that holds no slope of the field itself. */
  readonly drift: readonly Expr[];
  /** What `flux(u)` means in a condition. It leaves out fluxes that only arise from integrating a source by parts. */
  readonly counted: readonly Expr[];
  /** The sources that hold slopes. */
  readonly transport: Expr;
  readonly reaction: Expr;
  readonly loads: readonly PointLoad[];
  /** div(flux) - transport - reaction, with its second derivatives. */
  strong(): Expr;
}

const TOO_HIGH =
  "Elements take derivatives up to the second. Name an inner one as an unknown of its own, as in w = laplace(u), or use finiteVolume() or finiteDifference().";

const isKnownByNodes = (node: Expr): boolean =>
  ["field", "data", "previous"].some((role) => hasRole(node, role as "field"));

/** How often an expression differentiates what is known only by its nodes. */
function orderOf(expr: Expr): number {
  const depth = (node: Expr): number =>
    isSpaceDerivative(node) ? 1 + depth(node.args[0]) : isKnownByNodes(node) ? 0 : -Infinity;
  return Math.max(0, ...localNodesOf(expandDerivatives(expr)).map(depth));
}

/** Refuses an expression that cannot be taken cell by cell. */
export function checkPointwise(scope: Scope, expr: Expr, span: Span, tooHigh = TOO_HIGH): void {
  for (const part of [
    expr,
    ...nodesOf([expr]).flatMap((node) => (node.kind === "nonlocal" ? node.args[0] : [])),
  ]) {
    const derivatives = localNodesOf(part).filter(isSpaceDerivative);
    const jumping = derivatives.find(canJump);
    if (jumping)
      throw scope.errorAt(
        jumping,
        span,
        "Elements cannot differentiate something that jumps. finiteVolume() can.",
      );
    const high = derivatives.find((node) => orderOf(node) > 1);
    if (high) throw scope.errorAt(high, span, tooHigh);
    const delta = localNodesOf(part).find(holdsDirac);
    if (delta)
      throw scope.errorAt(delta, span, "dirac() can stand only as a factor of a source in an equation.");
  }
}

/** Writes a × d(G) as d(a G) - d(a) G, where G already holds a slope. */
function byParts(scope: Scope, term: Expr, span: Span): { axis: number; flux: Expr; rest: Expr } | undefined {
  const outer = nodesOf([term], (node) => node.kind === "operation").find(
    (node) => isSpaceDerivative(node) && (orderOf(node) > 1 || canJump(node)),
  );
  if (outer?.kind !== "derivative") return undefined;
  const weight = cofactor(term, outer);
  if (!weight || orderOf(weight) > 0) {
    const message =
      "Elements need a second derivative to be a factor of its term, beside no other derivative. Write the term as div(...), or use finiteDifference() or splineCollocation().";
    throw scope.errorAt(outer, span, message);
  }
  if (canJump(weight)) {
    const message =
      "Elements cannot take a factor that jumps outside a second derivative. If the flux is continuous, write div(k*grad(u)); if the slope is, divide the equation by the factor, or use splineCollocation().";
    throw scope.errorAt(outer, span, message);
  }
  const slope = expandDerivatives(derivative(weight, outer.along));
  const [flux, rest] = [weight, slope].map((factor) => negate(multiply(factor, outer.args[0])));
  return { axis: scope.axes.indexOf(outer.along), flux, rest };
}

/** A multiplier's law with the time derivatives in its integrals left in, since the weak form can give those. */
export function withIntegratedRates(law: BalanceLaw, scope: Scope): BalanceLaw {
  const { held } = law;
  if (!held) return law;
  const right = rewriter((node) => {
    const isIntegral =
      node.kind === "nonlocal" && node.args.length === 1 && ["integral", "mean"].includes(node.name);
    if (isIntegral)
      return withRates(node, (name) => (scope.isUniformField(name) ? held.formulaFor(name) : undefined));
    return node.kind === "operation" ? undefined : withRates(node, held.formulaFor);
  })(held.rate);
  return balanceLaw(scope, law, right);
}

/** Sorts a law for a weak form, or refuses it. */
export function balanceOf(law: BalanceLaw, scope: Scope): Balance {
  const { field, span } = law;
  const { axes, curvature } = scope;
  const own = variable("field", field);
  const radius = variable("axis", axes[0]);
  const fluxes = law.fluxes.map(({ diffusive, drift }) => add(diffusive, drift));
  const sources = law.velocity.map((speed, axis) => negate(multiply(speed, derivative(own, axes[axis]))));
  const loads: PointLoad[] = [];
  const terms = law.terms.filter(({ slot }) => slot === "source");
  for (const term of terms.flatMap(({ expr }) =>
    termsOf(expr, (node) => isSpaceDerivative(node) || holdsDirac(node)),
  )) {
    if (holdsDirac(term)) {
      const { strength, place } = readPointSource(term, scope, span);
      checkPointwise(scope, strength, span);
      loads.push({ field, place, strength: nonlocal("at", strength, ...place) });
      continue;
    }
    const parts = byParts(scope, term, span);
    sources.push(parts?.rest ?? term);
    if (!parts) continue;
    fluxes[parts.axis] = add(fluxes[parts.axis], parts.flux);
    // Along a radius, a divergence has a term more than a derivative.
    if (curvature && parts.axis === 0) sources.push(multiply(divide(curvature, radius), parts.flux));
  }
  for (const expr of [law.mass, ...fluxes, ...sources]) checkPointwise(scope, expr, span);
  const jets = (expr: Expr): Expr => withJets(expr, axes);
  const slides = (term: Expr): boolean =>
    jetsIn(term, "field", "previous").some(({ along }) => along.length > 0);
  const all = sources.map(jets);
  return {
    field,
    span,
    loads,
    mass: jets(law.mass),
    flux: fluxes.map(jets),
    drift: law.fluxes.map(({ drift }) => jets(drift)),
    counted: law.fluxes.map((flux) => jets(totalFlux(flux))),
    transport: sum(all.filter(slides)),
    reaction: sum(all.filter((term) => !slides(term))),
    strong: () => {
      const divergence = sum(
        fluxes.map((flux, k) => derivative(flux, axes[k], true, k === 0 ? curvature : 0)),
      );
      return subtract(jets(divergence), sum(all));
    },
  };
}

/** The velocity, by axis, with which one field's slope or value moves another, or itself. */
export function velocityOf({ drift, transport }: Balance, field: string, axes: readonly string[]): Expr[] {
  return gradientOf("field", field, axes).map((slope, axis) =>
    subtract(partial(drift[axis], jet("field", field)), partial(transport, slope)),
  );
}

/** The part of a cell's integrand that holds slopes. */
export function slidingIntegrand({ field, flux, transport }: Balance, axes: readonly string[]): Expr {
  return add(inner(flux, gradientOf("test", field, axes)), multiply(transport, jet("test", field)));
}

/** The rest: reactions, less the rate of change. */
export function localIntegrand({ field, mass, reaction }: Balance): Expr {
  return multiply(
    subtract(reaction, mass === ZERO ? ZERO : multiply(mass, jet("rate", field))),
    jet("test", field),
  );
}
