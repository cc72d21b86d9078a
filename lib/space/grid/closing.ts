import { type BalanceLaw, differentiates, isSpaceDerivative, totalFlux } from "../../equation/balance.js";
import { type Condition, fourthOrderLaw } from "../../equation/conditions.js";
import { expandDerivatives, partial } from "../../equation/differentiate.js";
import {
  abs,
  add,
  apply,
  dependsOnState,
  derivative,
  type Expr,
  isUniform,
  less,
  lift,
  max,
  multiply,
  select,
  subtract,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { solveFor } from "../../equation/solve.js";
import { errorAt } from "../../equation/syntax.js";
import { contains, localNodesOf, substitute } from "../../equation/traverse.js";
import { Closer, type Closure } from "./closure.js";
import { fourthOrderClosure } from "./fourth-order.js";
import { lentResidual } from "./lent.js";
import { isClosedByOthers } from "./support.js";
import { ACROSS, slopeOf, valueOf, type Wall } from "./wall.js";

/** The cell Péclet number up to which high-order walls keep their order. */
const MOST_PECLET = 4;

/** A condition on its way to a closure. Its residual is in the wall values and slopes of the fields. */
interface Pending extends Condition {
  readonly law: BalanceLaw;
  readonly closer: Closer;
}

/** Solves the conditions on one wall for the closures of all fields. */
class WallSolver {
  constructor(
    private readonly wall: Wall,
    private readonly laws: readonly BalanceLaw[],
  ) {}

  private outflow(law: BalanceLaw): Expr {
    return multiply(this.wall.sign, totalFlux(law.fluxes[this.wall.axis]));
  }

  /** Replaces each flux(u) by its formula. */
  private withFluxes(expr: Expr, except?: string): Expr {
    const laws = this.laws.filter(
      (law) => law.field !== except && contains(expr, variable("flux", law.field)),
    );
    return substitute(
      expr,
      laws.map((law) => [variable("flux", law.field), this.wall.symbolic(this.outflow(law))]),
    );
  }

  /** A field that nothing carries through the wall follows the inside; one that flows in keeps a zero slope. */
  private unconditioned(law: BalanceLaw, closer: Closer): Closure {
    const speed = multiply(this.wall.sign, law.velocity[this.wall.axis]);
    if (speed === ZERO)
      return differentiates(law.source, variable("field", law.field))
        ? closer.fromSlope(ZERO, 2)
        : closer.extrapolated();
    const needsGhosts = localNodesOf(speed).some((node) => node.kind === "derivative");
    if (needsGhosts) return closer.fromSlope(ZERO);
    return Closer.either(
      less(0, this.wall.stencils.sample(speed)),
      closer.extrapolated(true, Math.min(3, this.wall.stencils.layout.points.order)),
      closer.fromSlope(ZERO),
    );
  }

  /** Whether the flux vanishes with the field's own slope, whatever its coefficient does on the wall. */
  private onlyDiffuses(law: BalanceLaw): boolean {
    const slope = derivative(variable("field", law.field), this.wall.stencils.scope.axes[this.wall.axis]);
    const isTempered = this.wall.stencils.layout.points.order > 2 && law.velocity[this.wall.axis] !== ZERO;
    return (
      this.outflow(law) !== ZERO &&
      !isTempered &&
      substitute(expandDerivatives(this.outflow(law)), [[slope, ZERO]]) === ZERO
    );
  }

  /** No flux by diffusion alone. Where the diffusivity vanishes that says nothing about the slope. */
  private sealed(law: BalanceLaw, closer: Closer): Closure {
    if (this.wall.stencils.layout.points.order === 2) return { ...closer.fromSlope(ZERO), flux: ZERO };
    const conductance = partial(this.wall.symbolic(this.outflow(law)), slopeOf(law.field));
    const isDegenerate = dependsOnState(conductance) ? ZERO : apply("equal", conductance, 0);
    return Closer.either(isDegenerate, closer.extrapolated(false, 3), closer.fromSlope(ZERO));
  }

  /** Whether a condition holds a field at one value all along the wall. */
  private isLevel(law: BalanceLaw, condition?: Condition): boolean {
    if (condition?.kind !== "value" || law.fluxes[this.wall.axis].diffusive === ZERO) return false;
    return (
      !condition.lender &&
      isUniform(
        substitute(condition.residual, [[variable("field", law.field), variable("parameter", "level")]]),
      )
    );
  }

  close(conditions: ReadonlyMap<string, Condition>, isOneSided: boolean): void {
    let pending: Pending[] = [];
    const oneSided: Pending[] = [];
    for (const law of this.laws)
      if (this.isLevel(law, conditions.get(law.field))) this.wall.level.add(law.field);
    for (const { field } of this.laws) {
      const driver = fourthOrderLaw(this.laws, field);
      if (driver) this.wall.closures.set(field, fourthOrderClosure(this.wall, field, driver, conditions));
    }
    for (const law of this.laws.filter(({ field }) => !fourthOrderLaw(this.laws, field))) {
      const { field, span } = law;
      const closer = this.wall.closerFor(variable("field", field));
      const noFlux: Condition = { field, kind: "flux", residual: variable("flux", field), span };
      const condition = conditions.get(field) ?? noFlux;
      const residual = this.wall.symbolic(condition.residual);
      const lender = this.laws.find((other) => other.field === condition.lender);
      if (lender)
        pending.push({
          ...condition,
          residual: lentResidual(this.wall, condition, lender, this.withFluxes(residual)),
          law,
          closer,
        });
      else if (condition === noFlux && isClosedByOthers(law, this.laws, conditions, this.wall))
        this.wall.closures.set(field, this.unconditioned(law, closer));
      else if (isOneSided && contains(this.withFluxes(residual), slopeOf(field))) {
        // A flux by diffusion alone vanishes with the slope, even where the diffusivity does too.
        const isSealed = residual === noFlux.residual && this.onlyDiffuses(law);
        oneSided.push({ ...condition, residual: isSealed ? slopeOf(field) : residual, law, closer });
        this.wall.closures.set(field, closer.extrapolated(false, 1));
      } else if (residual === noFlux.residual && this.onlyDiffuses(law))
        this.wall.closures.set(field, this.sealed(law, closer));
      else if (condition.kind !== "flux" || this.outflow(law) !== ZERO)
        pending.push({ ...condition, residual, law, closer });
      else if (this.withFluxes(residual) === ZERO)
        this.wall.closures.set(field, this.unconditioned(law, closer));
      else
        throw errorAt(
          condition.span,
          `flux(${field}) is the flow of the div and laplace terms in the equation for ${field}, and it has none across ${this.wall.name}.`,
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
      pending = pending.filter(({ field }) => !this.wall.closures.has(field));
    }
    for (const item of stated)
      this.wall.closures.set(item.field, { ...this.wall.closureOf(item.field), ...this.prescribed(item) });
    if (this.wall.stencils.layout.points.centring === "nodes") for (const item of stated) this.temper(item);
    if (oneSided.length > 0) this.imposeOneSided(oneSided);
  }

  /** Solves conditions for the wall nodes, with each slope as the difference to the next node. */
  private imposeOneSided(group: readonly Pending[]): void {
    const perSpacing = 1 / this.wall.stencils.spacing(this.wall.axis);
    const slopes = group.map(
      ({ field, closer }) =>
        [slopeOf(field), multiply(subtract(valueOf(field), closer.inside(1)), perSpacing)] as const,
    );
    const others = [...this.wall.closures].filter(([name]) => group.every(({ field }) => field !== name));
    const values = this.solve(
      group[0],
      group.map(({ residual }) => this.wall.withKnown(substitute(this.withFluxes(residual), slopes), others)),
      group.map(({ field }) => valueOf(field)),
      group.map(({ closer }) => closer.inside(1)),
    );
    group.forEach(({ field }, k) =>
      this.wall.closures.set(field, { ...this.wall.closureOf(field), imposed: values[k] }),
    );
  }

  /**
   * Where drift outweighs diffusion, ghosts on a polynomial above the third degree breed growing modes, and so does
   * holding a slope where the flow leaves: it could only shape a layer thinner than a cell.
   */
  private temper({ field, kind, law, closer }: Pending): void {
    const { order } = this.wall.stencils.layout.points;
    const carried =
      order > 2
        ? partial(expandDerivatives(law.fluxes[this.wall.axis].drift), variable("field", field))
        : ZERO;
    const speed = multiply(this.wall.sign, this.wall.symbolic(add(law.velocity[this.wall.axis], carried)));
    const conductance = partial(this.wall.symbolic(this.outflow(law)), slopeOf(field));
    if (speed === ZERO || contains(add(speed, conductance), ACROSS) || (order === 2 && conductance !== ZERO))
      return;
    const isSwift = this.wall.withKnown(
      less(
        multiply(MOST_PECLET, abs(conductance)),
        multiply(abs(speed), this.wall.stencils.spacing(this.wall.axis)),
      ),
    );
    const leaves = kind === "slope" || carried === ZERO ? this.wall.withKnown(less(0, speed)) : 0;
    const closure = this.wall.closureOf(field);
    const free = closer.extrapolated(false, Math.min(order, 3));
    const tempered = closure.isExtrapolated
      ? free
      : Closer.either(lift(leaves), free, closer.fromSlope(closure.slope, Math.min(order, 3)));
    this.wall.closures.set(field, {
      ...closure,
      ghost: (layer) => select(isSwift, tempered.ghost(layer), closure.ghost(layer)),
    });
  }

  /** Whether a flux is best handed straight to the cell, since solving it for a slope could divide by zero. */
  private bypassesGhosts({ kind, law }: Pending): boolean {
    if (
      kind !== "flux" ||
      this.wall.stencils.layout.points.order > 2 ||
      law.fluxes[this.wall.axis].unbalanced !== ZERO
    )
      return false;
    const outflow = this.wall.symbolic(this.outflow(law));
    const conductance = partial(outflow, slopeOf(law.field));
    return (
      contains(outflow, ACROSS) ||
      contains(this.wall.withKnown(outflow, [...this.wall.closures]), valueOf(law.field)) ||
      conductance === ZERO ||
      dependsOnState(conductance)
    );
  }

  /** Closes at least one of some conditions that depend on each other. */
  private closeTogether(group: readonly Pending[]): void {
    const onNodes = this.wall.stencils.layout.points.centring === "nodes";
    const residuals = group.map((item) => this.wall.withKnown(this.withFluxes(item.residual)));
    const mirrors = group.map(({ field, closer }) => [field, closer.fromSlope(ZERO)] as const);
    if (
      group.every(({ kind }, k) => kind !== "value" && this.wall.withKnown(residuals[k], mirrors) === ZERO)
    ) {
      return mirrors.forEach(([field, closure]) => this.wall.closures.set(field, closure));
    }
    const direct = group.find((item) => (onNodes && item.kind === "value") || this.bypassesGhosts(item));
    if (direct) {
      // Ghosts of the sixth degree give the second difference complex eigenvalues, which only diffusion damps.
      const degree = Math.min(
        this.wall.stencils.layout.points.order,
        this.outflow(direct.law) === ZERO ? 5 : 6,
      );
      return void this.wall.closures.set(direct.field, direct.closer.extrapolated(true, degree));
    }

    const unknowns = group.map(({ field }) => variable("unknown", field));
    const closuresFor = (values: readonly Expr[]): (readonly [string, Closure])[] =>
      group.map(({ field, kind, closer }, k) => [
        field,
        kind === "value" ? closer.fromValue(values[k]) : closer.fromSlope(values[k]),
      ]);
    const scales = group.map(({ kind, closer }) =>
      multiply(closer.inside(0), kind === "value" ? 1 : 1 / this.wall.stencils.spacing(this.wall.axis)),
    );
    const guesses = group.map(({ kind, closer }) => (kind === "value" ? closer.inside(0) : ZERO));
    const solution = this.solve(
      group[0],
      residuals.map((residual) => this.wall.withKnown(residual, closuresFor(unknowns))),
      unknowns,
      guesses,
      scales,
      // A saturating uptake has a pole just below zero, which a full step from a positive value would jump over.
      (k, before, after) => {
        const { kind, closer } = group[k];
        const zero =
          kind === "value" || onNodes
            ? ZERO
            : multiply(closer.inside(0), -2 / this.wall.stencils.spacing(this.wall.axis));
        return onNodes
          ? after
          : select(less(zero, before), max(after, add(zero, multiply(0.1, subtract(before, zero)))), after);
      },
    );
    for (const [field, closure] of closuresFor(solution)) this.wall.closures.set(field, closure);
  }

  private solve(
    { field, span, kind }: Pending,
    residuals: Expr[],
    unknowns: Expr[],
    guesses: Expr[],
    scales = guesses,
    restrain?: (index: number, before: Expr, after: Expr) => Expr,
  ): Expr[] {
    const others =
      this.wall.stencils.layout.points.order > 2 && kind === "flux"
        ? " finiteVolume() and finiteDifference({ order: 2 }) can."
        : "";
    if (residuals.some((residual) => contains(residual, ACROSS))) {
      throw errorAt(
        span,
        `The condition for ${field} on ${this.wall.name} needs a second derivative, or one along the wall, which this scheme cannot impose.${others}`,
      );
    }
    const solution = solveFor(residuals, unknowns, guesses, scales, restrain);
    if (solution) return solution;
    const cause =
      kind === "flux"
        ? `nothing diffuses there, so this scheme cannot hold flux(${field}).${others}`
        : "the condition does not determine it.";
    throw errorAt(span, `${field} needs another condition on ${this.wall.name}: ${cause}`);
  }

  /** In a*u + b*dn(u) = g, a node must take its value outright wherever b is zero. */
  private pinnedWhereFlat({ field, residual, closer }: Pending): Partial<Closure> {
    const weight = partial(residual, slopeOf(field));
    const others = [...this.wall.closures].filter(([name]) => name !== field);
    const flat = this.wall.withKnown(substitute(residual, [[slopeOf(field), ZERO]]), others);
    const mayVanish = weight.kind !== "constant" && !dependsOnState(weight);
    const [imposed] =
      (mayVanish && solveFor([flat], [valueOf(field)], [closer.inside(0)], [closer.inside(0)])) || [];
    if (!imposed) return {};
    const imposedWhere = apply("equal", weight, 0);
    return {
      ...Closer.either(imposedWhere, closer.extrapolated(), this.wall.closureOf(field)),
      imposed,
      imposedWhere,
    };
  }

  /** A field that is only carried by a given flow takes no value where it leaves. Nothing for any other field. */
  private whereNotLeaving({ field, mass, fluxes, velocity, source }: BalanceLaw): Expr | undefined {
    const { axis, sign } = this.wall;
    const flux = expandDerivatives(totalFlux(fluxes[axis]));
    const speed = add(velocity[axis], partial(flux, variable("field", field)));
    const isAlone =
      !localNodesOf(source, flux).some((node) => isSpaceDerivative(node) && dependsOnState(node)) &&
      !dependsOnState(substitute(flux, [[variable("field", field), ZERO]]));
    if (mass === ZERO || speed === ZERO || dependsOnState(speed) || !isAlone) return undefined;
    return apply("lessOrEqual", multiply(sign, this.wall.symbolic(speed)), 0);
  }

  /** The flux or the node value that a condition gives, once every closure is known. */
  private prescribed(item: Pending): Partial<Closure> {
    const { field, kind, law, closer } = item;
    const { centring, order } = this.wall.stencils.layout.points;
    if (kind === "value" && centring === "nodes") {
      const others = [...this.wall.closures].filter(([name]) => name !== field);
      const [imposed] = this.solve(
        item,
        [this.wall.withKnown(item.residual, others)],
        [valueOf(field)],
        [closer.inside(0)],
      );
      return { imposed, isValue: true, imposedWhere: this.whereNotLeaving(law) };
    }
    if (kind === "slope" && centring === "nodes") return this.pinnedWhereFlat(item);
    if (kind !== "flux" || order > 2) return {};
    const [flux] = this.solve(
      item,
      [this.wall.withKnown(this.withFluxes(item.residual, field))],
      [variable("flux", field)],
      [ZERO],
    );
    return {
      flux: subtract(flux, multiply(this.wall.sign, this.wall.sample(law.fluxes[this.wall.axis].unbalanced))),
    };
  }
}

/** The centre of a disk or ball, across which every field is even. */
export function closeCentre(wall: Wall, laws: readonly BalanceLaw[]): Wall {
  const onNodes = Number(wall.stencils.layout.points.centring === "nodes");
  for (const { field } of laws) {
    const closer = wall.closerFor(variable("field", field));
    wall.closures.set(field, {
      ...closer.fromSlope(ZERO),
      ghost: (layer) => closer.inside(layer - 1 + onNodes),
      flux: ZERO,
    });
  }
  return wall;
}

/** Gives a wall the closure of every field. */
export function closeWall(
  wall: Wall,
  laws: readonly BalanceLaw[],
  conditions: ReadonlyMap<string, Condition>,
  isOneSided = false,
): Wall {
  new WallSolver(wall, laws).close(conditions, isOneSided);
  return wall;
}
