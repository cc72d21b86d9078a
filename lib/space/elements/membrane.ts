// Interfaces between regions, on which text can speak of both sides.
import { InputError, listOf } from "../../common/errors.js";
import type { Condition } from "../../equation/conditions.js";
import { expandDerivatives } from "../../equation/differentiate.js";
import { derivative, type Expr, hasRole, negate, variable, ZERO } from "../../equation/expression.js";
import { regionOfTrace, trace } from "../../equation/places.js";
import type { Scope } from "../../equation/scope.js";
import { solveFor } from "../../equation/solve.js";
import { errorAt } from "../../equation/syntax.js";
import { localNodesOf, nodesOf, rewriter } from "../../equation/traverse.js";
import { facetsOf } from "../../mesh/topology.js";
import { checkPointwise } from "./balance.js";
import { type Batch, faceBatch, halvesOf } from "./batches.js";
import { across, jetOf, withJets } from "./jets.js";
import type { ElementSpace } from "./space.js";

/** The regions that some expressions take traces from. */
export function tracedRegions(exprs: readonly Expr[]): string[] {
  return [...new Set(localNodesOf(...exprs).flatMap((node) => regionOfTrace(node) ?? []))];
}

/** An expression as the other side has it, with its own outward normal and outflows. */
export function fromFarSide(expr: Expr): Expr {
  return rewriter((node) =>
    hasRole(node, "normal") || hasRole(node, "flux")
      ? negate(node)
      : node.kind === "nonlocal"
        ? node
        : undefined,
  )(across(expr));
}

/** The facets of an interface, turned so that the first of some regions is on their near side. */
export class Interface {
  readonly batch: Batch;
  private readonly sides = new Map<string, number>();

  constructor(
    private readonly scope: Scope,
    space: ElementSpace,
    private readonly name: string,
    facets: readonly number[],
    regions: readonly string[],
  ) {
    const { perCell } = facetsOf(space.mesh);
    const sideOf = (region: string, pair: readonly { slot: number }[]): number => {
      const [near, far] = pair.map(({ slot }) => space.indicator(region)[Math.floor(slot / perCell)]);
      return near === far ? -1 : far;
    };
    const pairs = facets
      .map((facet) => halvesOf(space, facet))
      .map((pair) => (regions.length > 0 && sideOf(regions[0], pair) === 1 ? pair.toReversed() : pair));
    for (const region of regions) {
      const [side, other] = new Set(pairs.map((pair) => sideOf(region, pair)));
      if (side < 0 || other !== undefined)
        throw new InputError(
          `The region ${region} does not lie on just one side of all of ${name}. Name a region that does.`,
        );
      this.sides.set(region, side);
    }
    this.batch = faceBatch(space, pairs, space.kind.quadrature);
  }

  /** An expression in the jets of both sides. Its `flux` leaves are outflows from the near side. */
  resolve(expr: Expr, refuse: (node: Expr, message: string) => Error): Expr {
    const { axes } = this.scope;
    const tracesOutside = rewriter((node, recur) => {
      const operand = node.kind === "derivative" ? recur(node.args[0]) : node;
      const region = regionOfTrace(operand);
      return node.kind === "derivative" && region
        ? trace(derivative(operand.args[0], node.along), region)
        : undefined;
    })(expandDerivatives(expr));
    const sideless = nodesOf(
      [tracesOutside],
      (node) => node.kind !== "nonlocal" && !regionOfTrace(node),
    ).find((node) => (["field", "flux", "normal"] as const).some((role) => hasRole(node, role)));
    if (sideless) {
      const [region] = this.sides.keys();
      throw refuse(
        sideless,
        `On ${this.name}, say from which of ${listOf(this.sides.keys(), "or")} this is seen, as in u.${region}, flux(u).${region} or dn(u).${region}.`,
      );
    }
    return rewriter((node, recur) => {
      const region = regionOfTrace(node);
      if (!region) return node.kind === "operation" ? undefined : jetOf(node) ? node : withJets(node, axes);
      if (tracedRegions(node.args).length > 0) throw refuse(node, "This is already seen from one side.");
      const inside = recur(withJets(node.args[0], axes));
      return this.sides.get(region) === 1 ? fromFarSide(inside) : inside;
    })(tracesOutside);
  }

  /** By field: the outflow from the near side that its law gives. */
  fluxesOf(laws: readonly Condition[]): Map<string, Expr> {
    const residuals = laws.map(({ field, kind, residual, span }) => {
      checkPointwise(this.scope, residual, span);
      const resolved = this.resolve(residual, (node, message) => this.scope.errorAt(node, span, message));
      const [region, other = region] = this.sides.keys();
      const stray = localNodesOf(resolved).some(
        (node) => hasRole(node, "flux") && laws.every((law) => law.field !== node.name),
      );
      if (kind === "flux" && !stray) return resolved;
      throw errorAt(
        span,
        `A membrane's law gives the flux through it, as in "flux(${field}).${region} = P*(${field}.${region} - ${field}.${other})".`,
      );
    });
    const zeros = laws.map(() => ZERO);
    const fluxes = solveFor(
      residuals,
      laws.map(({ field }) => variable("flux", field)),
      zeros,
      zeros,
    );
    if (fluxes) return new Map(laws.map(({ field }, k) => [field, fluxes[k]]));
    throw errorAt(
      laws[0].span,
      `This does not determine the flux through ${this.name}. It is the same on both sides without being told.`,
    );
  }
}
