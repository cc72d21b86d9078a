// A flow on a staggered grid: each velocity is kept on the low face of a cell along its own axis, and the pressure at the centre.
import { along, atIndex, load, shift } from "../../compile/ir.js";
import { type BalanceLaw, balanceLaw, totalFlux, withTerms } from "../../equation/balance.js";
import type { Condition } from "../../equation/conditions.js";
import { expandDerivatives, partial } from "../../equation/differentiate.js";
import {
  add,
  derivative,
  divide,
  type Expr,
  hasRole,
  lift,
  multiply,
  select,
  subtract,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import { type Flow, type FlowWall, flowWall, refusePressure } from "../../equation/flow.js";
import { solveFor } from "../../equation/solve.js";
import { errorAt } from "../../equation/syntax.js";
import { localNodesOf, rewriter, substitute } from "../../equation/traverse.js";
import type { Closure } from "./closure.js";
import type { Place, Stencils } from "./stencils.js";
import type { Wall } from "./wall.js";

/** Stands for the part of the pressure that open walls prescribe. What is stored is the rest, which is zero on them. */
const OUTER = variable("unknown", "outer pressure");
const STORED = variable("unknown", "stored pressure");
const GHOST = variable("unknown", "ghost");

/** The walls, the equations and the pressure of a flow on a staggered grid. */
export class Staggered {
  private readonly readings = new Map<Wall, FlowWall>();
  private outer: Expr = ZERO;

  constructor(
    private readonly stencils: Stencils,
    readonly flow: Flow,
    private readonly laws: readonly BalanceLaw[],
  ) {}

  /** The axis along which a field is kept on faces, or -1. */
  axisOf(field: string): number {
    return this.flow.velocities.indexOf(field);
  }

  /** Where a field is kept, seen from the centre of its cell. */
  placeOf(field: string): Place {
    return this.axisOf(field) < 0 ? [] : along(this.axisOf(field), -1);
  }

  /** Whether a field is one of the flow's. */
  has(field: string): boolean {
    return field === this.flow.pressure || this.axisOf(field) >= 0;
  }

  /** The walls that the fluid passes freely. */
  get openWalls(): Wall[] {
    return [...this.readings].flatMap(([wall, { conditions }]) =>
      conditions.get(this.flow.velocities[wall.axis])?.kind === "value" ? [] : wall,
    );
  }

  private stored(field: string, offset: readonly number[] = []): Expr {
    return load(this.stencils.arrayOf(variable("field", field) as Expr & { kind: "variable" }), offset);
  }

  /** What a variable is at a point, if that is not simply what is stored. */
  sample(node: Expr, offset: readonly number[]): Expr | undefined {
    const outer = (): Expr => offset.reduce((value, steps, axis) => shift(value, axis, steps), this.outer);
    if (node === OUTER) return outer();
    if (node === STORED) return this.stored(this.flow.pressure, offset);
    return node === variable("field", this.flow.pressure)
      ? add(this.stored(this.flow.pressure, offset), outer())
      : undefined;
  }

  /** A condition as a formula in one velocity's value and slope, at its own place along the wall. */
  private residualOf({ field, residual, span }: Condition, wall: Wall, value: Expr, slope: Expr): Expr {
    const { axes } = this.stencils.scope;
    const { conditions } = this.readings.get(wall) as FlowWall;
    const own = variable("field", field);
    const law = this.laws.find((other) => other.field === field) as BalanceLaw;
    const crossing = conditions.get(this.flow.velocities[wall.axis]) as Condition;
    const across = variable("field", crossing.field);
    const [given] = (crossing.kind === "value" &&
      across !== own &&
      solveFor([crossing.residual], [across], [ZERO], [ZERO])) || [across];
    const written = substitute(residual, [
      [variable("flux", field), multiply(wall.sign, totalFlux(law.fluxes[wall.axis]))],
    ]);
    const place = axes.map((_, axis) => (axis === wall.axis ? wall.sign : (this.placeOf(field)[axis] ?? 0)));
    const known = rewriter((node) => {
      if (node === own) return value;
      if (node === derivative(own, axes[wall.axis])) return multiply(wall.sign, slope);
      if (node.kind === "operation") return undefined;
      if (hasRole(node, "flux") || localNodesOf(node).some((part) => hasRole(part, "field")))
        throw errorAt(
          span,
          `On a staggered grid, a condition on ${field} can hold only it and its slope across the wall. finiteElement({ degree: 2 }) can take this.`,
        );
      return this.stencils.sample(node, place);
    });
    const withNormals = substitute(written, [
      [across, given],
      ...axes.map((axis, k) => [variable("normal", axis), lift(k === wall.axis ? wall.sign : 0)] as const),
    ]);
    return known(expandDerivatives(withNormals));
  }

  private solved(condition: Condition, wall: Wall, value: Expr, slope: Expr, guess: Expr): Expr {
    const [solution] =
      solveFor([this.residualOf(condition, wall, value, slope)], [GHOST], [guess], [guess]) ?? [];
    if (solution) return solution;
    throw errorAt(condition.span, `This does not determine ${condition.field} on ${wall.name}.`);
  }

  /** The velocity across a wall that prescribes it. */
  private prescribedFlow(wall: Wall): Expr {
    const condition = this.readings.get(wall)?.conditions.get(this.flow.velocities[wall.axis]) as Condition;
    return this.solved(condition, wall, GHOST, ZERO, ZERO);
  }

  /** The velocity across an open wall, which is what keeps the cell beside it free of divergence. */
  private freeFlow(wall: Wall): Expr {
    const { stencils, flow } = this;
    const { shape } = stencils.layout.points;
    const own = flow.velocities[wall.axis];
    const faces = flow.velocities.map((field, axis) => {
      const next = this.stored(field, along(axis, 1));
      if (axis === wall.axis) return [next, wall.sign < 0 ? next : GHOST];
      const end = [...this.readings.keys()].find((other) => other.axis === axis && other.sign > 0);
      // Closures may read no ghost.
      return [
        next,
        select(
          atIndex(axis, shape[axis] - 1),
          end ? this.prescribedFlow(end) : this.stored(field, along(axis, 1 - shape[axis])),
          next,
        ),
      ];
    }) as [Expr, Expr][];
    const continuity = this.laws.find(({ field }) => field === flow.pressure) as BalanceLaw;
    const residual = substitute(this.central(continuity), [
      ...faces,
      ...(wall.sign < 0 ? [[this.stored(own), GHOST] as const] : []),
    ]);
    return divide(subtract(0, substitute(residual, [[GHOST, ZERO]])), partial(residual, GHOST));
  }

  private acrossClosure(wall: Wall, value: Expr): Closure {
    const field = this.flow.velocities[wall.axis];
    const isLow = wall.sign < 0;
    const [first, second] = [1, 2].map((steps) =>
      this.stored(field, along(wall.axis, isLow ? steps : 1 - steps)),
    );
    const beyond = add(multiply(3, subtract(value, first)), second);
    const slope = divide(subtract(beyond, first), 2 * this.stencils.spacing(wall.axis));
    return {
      value,
      slope,
      isValue: true,
      ghost: (layer) => (!isLow && layer === 1 ? value : beyond),
      ...(isLow && { imposed: value }),
    };
  }

  private alongClosure(wall: Wall, condition: Condition): Closure {
    const inside = this.stored(condition.field);
    const valueOf = (ghost: Expr): Expr => multiply(0.5, add(ghost, inside));
    const slopeOf = (ghost: Expr): Expr => divide(subtract(ghost, inside), this.stencils.spacing(wall.axis));
    const ghost = this.solved(condition, wall, valueOf(GHOST), slopeOf(GHOST), inside);
    const next = (expr: Expr): Expr => multiply(0.5, add(expr, shift(expr, this.axisOf(condition.field), 1)));
    return {
      value: next(valueOf(ghost)),
      slope: next(slopeOf(ghost)),
      isValue: condition.kind === "value",
      ghost: () => ghost,
    };
  }

  /** Gives the walls the closures of the flow's fields. */
  close(walls: readonly Wall[], conditions: ReadonlyMap<string, ReadonlyMap<string, Condition>>): void {
    const { stencils, flow } = this;
    for (const wall of walls)
      this.readings.set(wall, flowWall(stencils.scope, flow, conditions.get(wall.name) ?? new Map()));
    const open = this.openWalls;
    for (const [wall, { conditions: own, pressure, stated }] of this.readings) {
      const crossing = own.get(flow.velocities[wall.axis]) as Condition;
      if (open.includes(wall)) this.checkOpen(wall, crossing, open);
      else if (stated) throw refusePressure(stated, wall.name);
      // The pressure on the wall is 3/2 of the last cell's less 1/2 of the next.
      const share = multiply(2 / 3, stencils.sample(pressure, wall.place));
      if (open.includes(wall)) this.outer = select(atIndex(wall.axis, wall.index), share, this.outer);
      for (const field of flow.velocities)
        wall.closures.set(
          field,
          field === crossing.field
            ? this.acrossClosure(wall, open.includes(wall) ? this.freeFlow(wall) : this.prescribedFlow(wall))
            : this.alongClosure(wall, own.get(field) as Condition),
        );
    }
    for (const wall of walls) {
      wall.closures.set(flow.pressure, wall.closerFor(variable("field", flow.pressure)).extrapolated());
    }
  }

  private checkOpen(wall: Wall, crossing: Condition, open: readonly Wall[]): void {
    const slope = variable("unknown", "slope");
    const residual = this.residualOf(crossing, wall, GHOST, slope);
    if (substitute(residual, [[slope, ZERO]]) !== ZERO)
      throw errorAt(
        crossing.span,
        `On a staggered grid, the flow across ${wall.name} is either given, or free with "${this.flow.pressure} = ..." there. finiteElement({ degree: 2 }) can take this.`,
      );
    const beside = open.find(({ axis }) => axis !== wall.axis);
    if (beside)
      throw errorAt(
        crossing.span,
        `On a staggered grid, ${wall.name} and ${beside.name} cannot both be open, as they meet. finiteElement({ degree: 2 }) can take this.`,
      );
  }

  /** The laws with the force of the pressure beyond open walls as a term of the velocities' own. */
  withOuterPressure(): BalanceLaw[] {
    const { scope } = this.stencils;
    return this.laws.map((law) => {
      if (!law.push || this.outer === ZERO) return law;
      const force = multiply(law.push.factor, derivative(OUTER, scope.axes[law.push.axis]));
      const terms = balanceLaw(scope, law, force).terms.map((term) => ({
        ...term,
        kind: "diffusion" as const,
      }));
      return withTerms(law, [...law.terms, ...terms], scope.axes.length);
    });
  }

  /** A law's right side by central differences, where its field is kept. */
  private central({ field, fluxes, velocity, source }: BalanceLaw): Expr {
    const { stencils } = this;
    const own = variable("field", field);
    const home = this.placeOf(field);
    const at = (expr: Expr, place: Place): Expr => stencils.sample(stencils.prepare(expr), place);
    const { axes } = stencils.scope;
    const outflow = sum(axes.map((axis, k) => derivative(add(fluxes[k].diffusive, fluxes[k].drift), axis)));
    // Taken on the faces around the point, advection keeps momentum and energy in a flow with no divergence.
    const carried = axes.flatMap((axis, k) =>
      [-1, 1].map((side) => at(multiply(velocity[k], derivative(own, axis)), along(k, side, home))),
    );
    return subtract(at(subtract(source, outflow), home), multiply(0.5, sum(carried)));
  }

  /** The right side of a velocity's law, or the residual of the pressure's. */
  rightSide(law: BalanceLaw): Expr {
    const { pressure } = this.flow;
    if (law.field === pressure)
      return this.openWalls.reduce((inside, { axis, index, sign }) => {
        const onWall = subtract(
          multiply(1.5, this.stored(pressure)),
          multiply(0.5, this.stored(pressure, along(axis, -sign))),
        );
        return select(atIndex(axis, index), onWall, inside);
      }, this.central(law));
    return this.central({ ...law, source: substitute(law.source, [[variable("field", pressure), STORED]]) });
  }
}
