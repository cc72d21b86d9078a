import { along, type Box, withRange } from "../../compile/ir.js";
import { type BalanceLaw, differentiates, totalFlux } from "../../equation/balance.js";
import type { Condition } from "../../equation/conditions.js";
import { expandDerivatives, partial } from "../../equation/differentiate.js";
import {
  abs,
  add,
  dependsOnState,
  type Expr,
  hasRole,
  less,
  lift,
  multiply,
  select,
  subtract,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { solveFor } from "../../equation/solve.js";
import { errorAt } from "../../equation/syntax.js";
import { contains, localNodesOf, rewriter, substitute } from "../../equation/traverse.js";
import { Closer, type Closure } from "./closure.js";
import type { Place, Stencils } from "./stencils.js";

const valueOf = (field: string): Expr => variable("unknown", `value ${field}`);
const slopeOf = (field: string): Expr => variable("unknown", `slope ${field}`);
/** The cell Péclet number up to which high-order walls keep their order. */
const MOST_PECLET = 4;
const ACROSS = variable("unknown", "a derivative that needs ghosts");

/** A condition on its way to a closure. Its residual is in the wall values and slopes of the fields. */
interface Pending extends Condition {
  readonly law: BalanceLaw;
  readonly closer: Closer;
}

/** One wall of a grid, with every field's condition solved for its value, slope and ghosts there. */
export class Wall {
  /** The index of the points next to the wall. */
  readonly index: number;
  /** The wall itself, seen from those points. */
  readonly place: Place;
  private readonly closures = new Map<string, Closure>();

  /** @param sign The direction of the outward normal along the axis. */
  constructor(
    private readonly stencils: Stencils,
    private readonly laws: readonly BalanceLaw[],
    readonly name: string,
    readonly axis: number,
    readonly sign: -1 | 1,
    conditions: ReadonlyMap<string, Condition>,
  ) {
    const { points } = stencils.layout;
    this.index = sign < 0 ? 0 : points.shape[axis] - 1;
    this.place = along(axis, points.centring === "cells" ? sign : 0);
    this.close(conditions);
  }

  /** The points next to the wall. */
  get box(): Box {
    return withRange(this.stencils.layout.box, this.axis, this.index, this.index + 1);
  }

  closureOf(field: string): Closure {
    return this.closures.get(field) as Closure;
  }

  /** A builder of closures for an unknown or a given field. */
  closerFor(node: Expr): Closer {
    const inside = (steps: number): Expr =>
      this.stencils.sample(node, along(this.axis, -2 * this.sign * steps));
    return new Closer(this.stencils.layout.points, this.axis, inside);
  }

  /**
   * An expression on the wall, with derivatives along the wall taken through ghosts.
   * @param override Can take over any node.
   */
  sample(expr: Expr, override: (node: Expr) => Expr | undefined = () => undefined): Expr {
    return rewriter((node) => {
      const taken = override(node);
      if (taken || node.kind === "operation") return taken;
      return this.withKnown(this.symbolic(node, (across) => this.stencils.sample(across, this.place)));
    })(expr);
  }

  /** An expression on the wall in terms of the fields' values and slopes. `across` gets any other derivative. */
  private symbolic(expr: Expr, across: (node: Expr) => Expr = () => ACROSS): Expr {
    const { scope, layout } = this.stencils;
    const normal = scope.axes[this.axis];
    const { from, to } = layout.points.axes[this.axis];
    return rewriter((node, recur) => {
      if (node.kind === "operation" || hasRole(node, "flux")) return undefined;
      if (hasRole(node, "field")) return valueOf(node.name);
      if (hasRole(node, "normal")) return lift(node.name === normal ? this.sign : 0);
      if (node === variable("axis", normal)) return lift(this.sign < 0 ? from : to);
      if (node.kind !== "derivative" || !dependsOnState(node))
        return this.stencils.sample(this.stencils.prepare(node), this.place);
      const expanded = expandDerivatives(node);
      if (expanded !== node) return recur(expanded);
      const [operand] = node.args;
      return node.along === normal && hasRole(operand, "field")
        ? multiply(this.sign, slopeOf(operand.name))
        : across(node);
    })(expr);
  }

  private withKnown(expr: Expr, closures: Iterable<readonly [string, Closure]> = this.closures): Expr {
    return substitute(
      expr,
      [...closures].flatMap(([field, { value, slope }]) => [
        [valueOf(field), value] as const,
        [slopeOf(field), slope] as const,
      ]),
    );
  }

  private outflow(law: BalanceLaw): Expr {
    return multiply(this.sign, totalFlux(law.fluxes[this.axis]));
  }

  /** Replaces each flux(u) by its formula. */
  private withFluxes(expr: Expr, except?: string): Expr {
    const laws = this.laws.filter(
      (law) => law.field !== except && contains(expr, variable("flux", law.field)),
    );
    return substitute(
      expr,
      laws.map((law) => [variable("flux", law.field), this.symbolic(this.outflow(law))]),
    );
  }

  /** A field that nothing carries through the wall follows the inside; one that flows in keeps a zero slope. */
  private unconditioned(law: BalanceLaw, closer: Closer): Closure {
    const speed = multiply(this.sign, law.velocity[this.axis]);
    if (speed === ZERO)
      return differentiates(law.source, variable("field", law.field))
        ? closer.fromSlope(ZERO)
        : closer.extrapolated();
    const needsGhosts = localNodesOf(speed).some((node) => node.kind === "derivative");
    if (needsGhosts) return closer.fromSlope(ZERO);
    return Closer.either(
      less(0, this.stencils.sample(speed)),
      closer.extrapolated(true, Math.min(3, this.stencils.layout.points.order)),
      closer.fromSlope(ZERO),
    );
  }

  private close(conditions: ReadonlyMap<string, Condition>): void {
    let pending: Pending[] = [];
    for (const law of this.laws) {
      const { field, span } = law;
      const closer = this.closerFor(variable("field", field));
      const noFlux: Condition = { field, kind: "flux", residual: variable("flux", field), span };
      const condition = conditions.get(field) ?? noFlux;
      const residual = this.symbolic(condition.residual);
      if (condition.kind !== "flux" || this.outflow(law) !== ZERO)
        pending.push({ ...condition, residual, law, closer });
      else if (this.withFluxes(residual) === ZERO) this.closures.set(field, this.unconditioned(law, closer));
      else
        throw errorAt(
          condition.span,
          `flux(${field}) is the flow of the div and laplace terms in the equation for ${field}, and it has none across ${this.name}.`,
        );
    }
    const stated = pending;
    while (pending.length > 0) {
      const isAlone = (item: Pending): boolean => {
        const residual = this.withFluxes(item.residual);
        return pending.every(
          (other) =>
            other === item ||
            !(contains(residual, valueOf(other.field)) || contains(residual, slopeOf(other.field))),
        );
      };
      const alone = pending.find(isAlone);
      this.closeTogether(alone ? [alone] : pending);
      pending = pending.filter(({ field }) => !this.closures.has(field));
    }
    for (const item of stated)
      this.closures.set(item.field, { ...this.closureOf(item.field), ...this.prescribed(item) });
    if (this.stencils.layout.points.centring === "nodes") for (const item of stated) this.temper(item);
  }

  /**
   * Where drift outweighs diffusion, ghosts on a polynomial above the third degree breed growing modes, and so does
   * holding a slope where the flow leaves: it could only shape a layer thinner than a cell.
   */
  private temper({ field, kind, law, closer }: Pending): void {
    const { order } = this.stencils.layout.points;
    const carried =
      order > 2 ? partial(expandDerivatives(law.fluxes[this.axis].drift), variable("field", field)) : ZERO;
    const speed = multiply(this.sign, this.symbolic(add(law.velocity[this.axis], carried)));
    const conductance = partial(this.symbolic(this.outflow(law)), slopeOf(field));
    if (speed === ZERO || contains(add(speed, conductance), ACROSS) || (order === 2 && conductance !== ZERO))
      return;
    const isSwift = this.withKnown(
      less(multiply(MOST_PECLET, abs(conductance)), multiply(abs(speed), this.stencils.spacing(this.axis))),
    );
    const leaves = kind === "slope" || carried === ZERO ? this.withKnown(less(0, speed)) : 0;
    const closure = this.closureOf(field);
    const free = closer.extrapolated(false, Math.min(order, 3));
    const tempered = closure.isExtrapolated
      ? free
      : Closer.either(lift(leaves), free, closer.fromSlope(closure.slope, Math.min(order, 3)));
    this.closures.set(field, {
      ...closure,
      ghost: (layer) => select(isSwift, tempered.ghost(layer), closure.ghost(layer)),
    });
  }

  /** Whether a flux is best handed straight to the cell, since solving it for a slope could divide by zero. */
  private bypassesGhosts({ kind, law }: Pending): boolean {
    if (kind !== "flux" || this.stencils.layout.points.order > 2 || law.fluxes[this.axis].unbalanced !== ZERO)
      return false;
    const outflow = this.symbolic(this.outflow(law));
    const conductance = partial(outflow, slopeOf(law.field));
    return (
      contains(outflow, ACROSS) ||
      contains(this.withKnown(outflow, [...this.closures]), valueOf(law.field)) ||
      conductance === ZERO ||
      dependsOnState(conductance)
    );
  }

  /** Closes at least one of some conditions that depend on each other. */
  private closeTogether(group: readonly Pending[]): void {
    const onNodes = this.stencils.layout.points.centring === "nodes";
    const residuals = group.map((item) => this.withKnown(this.withFluxes(item.residual)));
    const mirrors = group.map(({ field, closer }) => [field, closer.fromSlope(ZERO)] as const);
    if (group.every(({ kind }, k) => kind !== "value" && this.withKnown(residuals[k], mirrors) === ZERO)) {
      return mirrors.forEach(([field, closure]) => this.closures.set(field, closure));
    }
    const direct = group.find((item) => (onNodes && item.kind === "value") || this.bypassesGhosts(item));
    if (direct) return void this.closures.set(direct.field, direct.closer.extrapolated(true));

    const unknowns = group.map(({ field }) => variable("unknown", field));
    const closuresFor = (values: readonly Expr[]): (readonly [string, Closure])[] =>
      group.map(({ field, kind, closer }, k) => [
        field,
        kind === "value" ? closer.fromValue(values[k]) : closer.fromSlope(values[k]),
      ]);
    const scales = group.map(({ kind, closer }) =>
      multiply(closer.inside(0), kind === "value" ? 1 : 1 / this.stencils.spacing(this.axis)),
    );
    const guesses = group.map(({ kind, closer }) => (kind === "value" ? closer.inside(0) : ZERO));
    const solution = this.solve(
      group[0],
      residuals.map((residual) => this.withKnown(residual, closuresFor(unknowns))),
      unknowns,
      guesses,
      scales,
    );
    for (const [field, closure] of closuresFor(solution)) this.closures.set(field, closure);
  }

  private solve(
    { field, span, kind }: Pending,
    residuals: Expr[],
    unknowns: Expr[],
    guesses: Expr[],
    scales = guesses,
  ): Expr[] {
    const others =
      this.stencils.layout.points.order > 2 && kind === "flux"
        ? " finiteVolume() and finiteDifference({ order: 2 }) can."
        : "";
    if (residuals.some((residual) => contains(residual, ACROSS))) {
      throw errorAt(
        span,
        `The condition for ${field} on ${this.name} needs a second derivative, or one along the wall, which this scheme cannot impose.${others}`,
      );
    }
    const solution = solveFor(residuals, unknowns, guesses, scales);
    if (solution) return solution;
    const cause =
      kind === "flux"
        ? `nothing diffuses there, so this scheme cannot hold flux(${field}).${others}`
        : "the condition does not determine it.";
    throw errorAt(span, `${field} needs another condition on ${this.name}: ${cause}`);
  }

  /** The flux or the node value that a condition gives, once every closure is known. */
  private prescribed(item: Pending): Partial<Closure> {
    const { field, kind, law, closer } = item;
    const { centring, order } = this.stencils.layout.points;
    if (kind === "value" && centring === "nodes") {
      const others = [...this.closures].filter(([name]) => name !== field);
      const [imposed] = this.solve(
        item,
        [this.withKnown(item.residual, others)],
        [valueOf(field)],
        [closer.inside(0)],
      );
      return { imposed, isValue: true };
    }
    if (kind !== "flux" || order > 2) return {};
    const [flux] = this.solve(
      item,
      [this.withKnown(this.withFluxes(item.residual, field))],
      [variable("flux", field)],
      [ZERO],
    );
    return { flux: subtract(flux, multiply(this.sign, this.sample(law.fluxes[this.axis].unbalanced))) };
  }
}
