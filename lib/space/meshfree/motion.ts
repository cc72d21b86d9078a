// Points that move: their displacements are fields too, and every other rate gains what a mover sees.
import { formatNumber, RunError } from "../../common/errors.js";
import { type BalanceLaw, type Term, withTerms } from "../../equation/balance.js";
import {
  abs,
  derivative,
  divide,
  type Expr,
  multiply,
  negate,
  ONE,
  square,
  sum,
  variable,
  ZERO,
} from "../../equation/expression.js";
import type { Scope } from "../../equation/scope.js";
import { fieldOf } from "../../equation/statements.js";
import { errorAt, type Syntax } from "../../equation/syntax.js";
import { componentsOf, describeShape, shapeOf } from "../../equation/tensor.js";
import { unitVectorsOf } from "../../equation/unit-length.js";
import type { Evaluator, Program } from "../linked/evaluator.js";
import type { Vector } from "../system.js";
import { displacementAlong, type Lowering } from "./lowering.js";
import type { Operators } from "./operators.js";

/** The part of the top speed that may cross a wall, as it does by the error of a velocity such as curl(psi). */
const LEAKAGE = 0.02;

/** The velocity of the points along each axis of the mesh. */
export function velocityOf(scope: Scope, move: Syntax): Expr[] {
  const { axes, directions } = scope;
  const tensor = scope.tensor(move);
  const parts = componentsOf(tensor);
  if (shapeOf(tensor).length > 1 || parts.length !== directions.length)
    throw errorAt(
      move.span,
      `This is ${describeShape(tensor)}, and points move with a vector of ${directions.length}.`,
    );
  return axes.map((axis) => parts[directions.indexOf(axis)]);
}

/**
 * The part of a unit vector's slope that lies along the vector, for one component. It is zero but for the error in space,
 * and would change the length, which normalising after each step mends only to first order in time.
 */
function lengthening(field: string, components: readonly string[], axis: string): Expr {
  const parts = components.map(fieldOf);
  const along = sum(parts.map((part) => multiply(part, derivative(part, axis))));
  return divide(multiply(fieldOf(field), along), sum(parts.map(square)));
}

/** The laws as moving points see them, and after them those of the displacements. */
export function movingLaws(
  scope: Scope,
  laws: readonly BalanceLaw[],
  velocity: readonly Expr[],
  { span }: Syntax,
  { cloud, isFree }: Operators,
): BalanceLaw[] {
  const speeds = velocity.map((speed) => multiply(isFree, speed));
  const drift = (field: string, slot: Term["slot"], expr: Expr, axis: number): Term => ({ field, kind: "drift", slot, axis, expr, written: expr }); // prettier-ignore
  const seen = laws.map((law) => {
    const unitVector = unitVectorsOf(scope).find((components) => components.includes(law.field));
    const gained = speeds.flatMap((speed, k) => {
      const carried = negate(multiply(law.mass, speed));
      const excess = unitVector ? [lengthening(law.field, unitVector, scope.axes[k])] : [];
      return [
        drift(law.field, "velocity", carried, k),
        ...excess.map((slope) => drift(law.field, "source", multiply(carried, slope), k)),
      ];
    });
    return law.mass === ZERO ? law : withTerms(law, [...law.terms, ...gained], speeds.length);
  });
  const displacements = cloud.axes.map(({ name }, k) => {
    const head = { field: displacementAlong(name), mass: ONE, written: velocity[k], span };
    return withTerms(head, [drift(head.field, "source", speeds[k], k)], speeds.length);
  });
  return [...seen, ...displacements];
}

/** Keeps the links in step with the displacements of a state, and takes the points home again. */
export class Motion {
  private readonly first: number;
  private readonly speeds: Program;
  private readonly homeValues: Program;

  /** @param reach In spacings: the displacement from which on points go home. */
  constructor(
    private readonly operators: Operators,
    private readonly evaluator: Evaluator,
    lowering: Lowering,
    velocity: readonly Expr[],
    private readonly reach: number,
  ) {
    const [{ fields, count }, { cloud, rim }] = [evaluator, operators];
    this.first = fields.length - velocity.length;
    evaluator.onBind = (vector) => operators.place(this.displacements(vector));
    const across = sum(cloud.axes.map(({ name }, k) => multiply(variable("normal", name), velocity[k])));
    this.speeds = evaluator.program([
      [lowering.inside(sum(velocity.map(abs))), count],
      [lowering.onRim(across), rim.points.length],
    ]);
    this.homeValues = evaluator.program(
      fields.slice(0, this.first).map((name) => [lowering.atHome(fieldOf(name)), count]),
    );
  }

  private displacements(vector: Vector): Float64Array[] {
    return this.operators.cloud.axes.map((_, k) => this.evaluator.vectors.valuesOf(vector, this.first + k));
  }

  /** Refuses a flow through a wall, which would carry points out or leave a gap. */
  checkWalls(vector: Vector, t: number): void {
    this.evaluator.bind(vector, t);
    this.speeds.run();
    const [speeds, across] = this.speeds.results;
    const allowed = LEAKAGE * speeds.reduce((a, b) => Math.max(a, b));
    const leak = across.findIndex((speed) => Math.abs(speed) > allowed);
    if (leak >= 0)
      throw new RunError(
        `The flow crosses ${this.operators.rim.walls[leak]}${t ? ` at t = ${formatNumber(t)}` : ""}, and points cannot follow it through a wall. Leave the option move out.`,
      );
  }

  readonly remesh = (vector: Vector, t: number): boolean => {
    this.checkWalls(vector, t);
    if (!(this.operators.drift > this.reach)) return false;
    this.homeValues.run();
    this.homeValues.results.forEach((values, field) =>
      this.evaluator.vectors.valuesOf(vector, field).set(values),
    );
    for (const moves of this.displacements(vector)) moves.fill(0);
    return true;
  };
}
