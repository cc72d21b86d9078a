// Which equations are conservation laws that take a Riemann flux, and which of them belong together.
import { InputError, listOf } from "../../common/errors.js";
import {
  type BalanceLaw,
  cofactor,
  differentiates,
  isSpaceDerivative,
  type Term,
  withTerms,
} from "../../equation/balance.js";
import { expandDerivatives, partial } from "../../equation/differentiate.js";
import {
  add,
  dependsOnState,
  derivative,
  divide,
  type Expr,
  isUniform,
  multiply,
  negate,
  square,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import type { Scope } from "../../equation/scope.js";
import { circles } from "../../equation/speeds.js";
import { errorAt } from "../../equation/syntax.js";
import { contains, localNodesOf, substitute } from "../../equation/traverse.js";
import type { Axis } from "../../mesh/grid.js";
import { type FiniteVolumeScheme, riemannOption } from "./scheme.js";

/** Laws whose fluxes hold each other's fields, or one scalar law. */
export interface WaveSystem {
  /** As the model has them. */
  readonly laws: readonly BalanceLaw[];
  /** The fields that drive each other. The rest, such as a dye, only ride along. */
  readonly core: readonly string[];
  /** Whether nothing of a higher order smooths those. */
  readonly isInviscid: boolean;
}

const ownOf = ({ field }: BalanceLaw): Expr => variable("field", field);
const holdsAny = (expr: Expr, laws: readonly BalanceLaw[]): boolean =>
  laws.some((law) => contains(expr, ownOf(law)));

/** Whether a law has terms above the first order. */
export const isSmoothed = ({ terms }: BalanceLaw): boolean => terms.some(({ kind }) => kind === "diffusion");

/** Whether an expression reads the fields at one point only. */
const isPointwise = (expr: Expr): boolean =>
  localNodesOf(expr).every(
    (node) => !dependsOnState(node) || isUniform(node) || !["derivative", "nonlocal"].includes(node.kind),
  );

/** The flux that a term is the derivative of, if that is a function of the fields. `grad(p)` and `m_x` have one too. */
function fluxIn({ field, slot, expr }: Term): Expr | undefined {
  if (slot === "drift") return isPointwise(expr) ? expr : undefined;
  if (slot === "velocity") return isUniform(expr) ? multiply(expr, variable("field", field)) : undefined;
  const slope = slot === "source" && localNodesOf(expr).findLast(isSpaceDerivative);
  const factor = slope && dependsOnState(slope) && isPointwise(slope.args[0]) && cofactor(expr, slope);
  return factor && isUniform(factor) ? negate(multiply(factor, slope.args[0])) : undefined;
}

/** All such fluxes of a law along an axis. */
export function pointwiseFlux({ terms }: BalanceLaw, axis: number): Expr {
  return sum(terms.flatMap((term) => (term.axis === axis && fluxIn(term)) || []));
}

/** A law in which those are drift, and marked as waves. */
export function withWaves(law: BalanceLaw, axes: readonly Axis[]): BalanceLaw {
  const terms = law.terms.flatMap((term): Term[] => {
    const flux = fluxIn(term);
    if (!flux) return [term];
    const wave: Term = { ...term, slot: "drift", expr: flux, isWave: true };
    const { name, curvature, spacing } = axes[term.axis as number];
    if (!curvature || term.slot === "drift") return [wave];
    // A slope along a radius is a divergence less this. With the shell's own areas, a uniform pressure pushes nothing.
    const radius = variable("axis", name);
    const widening = divide(
      multiply(curvature, radius),
      add(square(radius), ((curvature - 1) * spacing ** 2) / 12),
    );
    return [wave, { ...term, slot: "source", expr: multiply(widening, flux) }];
  });
  return withTerms(law, terms, axes.length);
}

/** The terms of the first order that are no such flux. */
const productsOf = ({ terms }: BalanceLaw): Term[] =>
  terms.filter((term) => term.kind === "drift" && !fluxIn(term));

/** One candidate for a system, and what decides whether it is taken. */
class Group implements WaveSystem {
  readonly core: readonly string[];
  readonly isInviscid: boolean;
  private readonly drivers: readonly BalanceLaw[];

  /** @param circling Those of the laws that drive each other. */
  constructor(
    readonly laws: readonly BalanceLaw[],
    private readonly circling: readonly BalanceLaw[],
    private readonly scope: Scope,
  ) {
    this.drivers = circling.length > 0 ? circling : laws;
    this.core = this.drivers.map(({ field }) => field);
    this.isInviscid = !this.drivers.some(isSmoothed);
  }

  private fluxesOf(law: BalanceLaw): Expr[] {
    return this.scope.axes.map((_, axis) => pointwiseFlux(law, axis));
  }

  /** What multiplies the slopes of the core's fields in a law. */
  private coefficientsOf(law: BalanceLaw): Expr[] {
    const ofProduct = ({ slot, expr }: Term, own: Expr): Expr[] =>
      slot === "source"
        ? this.scope.axes.map((axis) => partial(expandDerivatives(expr), derivative(own, axis)))
        : slot === "velocity"
          ? [expr]
          : [];
    return this.drivers
      .map(ownOf)
      .flatMap((own) => [
        ...this.fluxesOf(law).map((flux) => partial(flux, own)),
        ...productsOf(law).flatMap((term) => ofProduct(term, own)),
      ]);
  }

  /** Whether the scheme takes this group when no option asks for a Riemann flux. */
  isTakenUnder({ limiter, drift }: FiniteVolumeScheme): boolean {
    const { drivers, isInviscid } = this;
    const coefficients = drivers.flatMap((law) => [law.mass, ...this.coefficientsOf(law)]);
    if (this.circling.length === 0) {
      // The usual drift is right for a scalar law, unless its flux can have an inflection.
      const bends = coefficients.some((speed) => holdsAny(partial(speed, ownOf(drivers[0])), drivers));
      return isInviscid && bends && !this.flaw() && !productsOf(drivers[0]).length;
    }
    const isDensity = (law: BalanceLaw): boolean =>
      isSmoothed(law) && this.fluxesOf(law).every((flux) => substitute(flux, [[ownOf(law), ZERO]]) === ZERO);
    if (drivers.every(isDensity)) return false;
    if (coefficients.some((coefficient) => holdsAny(coefficient, drivers))) return isInviscid || !this.flaw();
    return isInviscid && (limiter !== undefined || drift === "upwind") && !this.flaw();
  }

  /** The first law that is not in conservation form, and the term that spoils it, unless that is its rate. */
  flaw(): { law: BalanceLaw; term?: Term } | undefined {
    for (const law of this.laws) {
      if (holdsAny(law.mass, this.laws)) return { law };
      const term = productsOf(law).find(({ slot, expr }) =>
        slot === "velocity"
          ? holdsAny(expr, this.laws)
          : slot === "source" && this.laws.some((other) => differentiates(expr, ownOf(other))),
      );
      if (term) return { law, term };
    }
    return undefined;
  }
}

/** @param joinsAll Whether fields belong together even if the influence runs one way only. */
function groupsOf(all: readonly BalanceLaw[], scope: Scope, joinsAll: boolean): Group[] {
  const evolving = all.filter(({ mass, push }) => mass !== ZERO && !push);
  const carries = (law: BalanceLaw, other: BalanceLaw): boolean =>
    law.terms.some((term) => contains(fluxIn(term) ?? ZERO, ownOf(other)));
  const drives = (law: BalanceLaw, other: BalanceLaw): boolean =>
    carries(law, other) ||
    productsOf(law).some(({ slot, expr }) => slot === "source" && differentiates(expr, ownOf(other)));
  const rings = circles(evolving, drives).filter((ring) => ring.length > 1);
  const circling = rings.flat();
  const moving = evolving.filter(
    (law) => circling.includes(law) || evolving.some((other) => carries(law, other)),
  );
  const areLinked = (a: BalanceLaw, b: BalanceLaw): boolean =>
    carries(a, b) || carries(b, a) || rings.some((ring) => ring.includes(a) && ring.includes(b));
  return circles(moving, areLinked).flatMap((laws) => {
    const core = laws.filter((law) => circling.includes(law));
    return joinsAll || core.length > 0
      ? new Group(laws, core, scope)
      : laws.map((law) => new Group([law], [], scope));
  });
}

function refuse(scope: Scope, law: BalanceLaw, term: Term | undefined, message: string): never {
  const slope = term && localNodesOf(term.written).findLast(isSpaceDerivative);
  throw slope ? scope.errorAt(slope, law.span, message) : errorAt(law.span, message);
}

/** The systems of a model that take a Riemann flux. Those whose shocks would come out wrong are refused. */
export function waveSystems(
  laws: readonly BalanceLaw[],
  scope: Scope,
  scheme: FiniteVolumeScheme,
): WaveSystem[] {
  if (scheme.drift === "central") return [];
  const option = riemannOption(scheme);
  const groups = groupsOf(laws, scope, option !== undefined).filter(
    (group) => option || group.isTakenUnder(scheme),
  );
  for (const group of groups) {
    const { law, term } = group.flaw() ?? {};
    if (!law) continue;
    const cause = term ? "this term is no derivative of a flux" : `dt(${law.field}) has a field as a factor`;
    refuse(
      scope,
      law,
      term,
      `The waves of ${listOf(group.core)} need conservation form, or shocks have no definite speed, and ${cause}. Make the conserved quantities the fields, as in dt(m) + dx(m^2/h + g*h^2/2) = 0 with the definition u = m/h. For a smooth solution, finiteVolume({ drift: "central" }) takes the equations as they are.`,
    );
  }
  if (scheme.isWeno)
    for (const law of laws.filter(({ mass }) => mass !== ZERO)) {
      const term = productsOf(law).find(({ slot }) => slot !== "source");
      if (term)
        refuse(
          scope,
          law,
          term,
          "WENO reconstruction is for terms div(F) in which F is a function of the fields, without their derivatives or integrals. Write this one so, or use a limiter.",
        );
    }
  if (option && groups.length === 0)
    throw new InputError(
      `The ${option} option of finiteVolume() is for conservation laws that evolve, dt(u) + div(F(u)) = ..., and there is none here. Write the equations so, or leave the option out.`,
    );
  return groups;
}
