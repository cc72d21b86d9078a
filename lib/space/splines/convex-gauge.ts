import { formatNumber, RunError } from "../../common/errors.js";
import {
  abs,
  dependsOnState,
  type Expr,
  max,
  multiply,
  negate,
  subtract,
} from "../../equation/expression.js";
import type { Evaluator, Program } from "../linked/evaluator.js";
import type { Vector } from "../system.js";
import type { MongeAmpere } from "./convex.js";
import type { SplineEquations } from "./equations.js";
import { Reduction } from "./lowering.js";

/** A density may fall below zero by this part of its largest value, as round-off. */
const ROUND_OFF = 1e-9;
/** The share of the minors that may be negative, as it is near a singular point. */
const MOST_CONCAVITY = 0.1;

/** Measures how well a spline solves a Monge-Ampère equation, at the collocation points. */
export class ConvexGauge {
  private readonly miss: Program;
  private readonly densities: Program;
  private readonly faults: Program;

  constructor(
    private readonly equation: MongeAmpere,
    private readonly equations: SplineEquations,
    private readonly evaluator: Evaluator,
  ) {
    const [{ density, minors }, { lowering }, { inside }] = [equation, equations, equations.space];
    const largest = (expr: Expr): Expr => new Reduction(inside, "max").of(lowering.at(inside, expr));
    const integral = (expr: Expr): Expr =>
      new Reduction(inside).of(multiply(inside.weights, lowering.at(inside, expr)));
    const compile = (exprs: Expr[]): Program => evaluator.program(exprs.map((expr) => [expr, 1]));
    this.miss = compile([largest(abs(subtract(minors[minors.length - 1], density)))]);
    this.densities = compile([largest(negate(density)), largest(density)]);
    this.faults = compile(
      minors.slice(0, -1).flatMap((minor) => [integral(max(negate(minor), 0)), integral(abs(minor))]),
    );
  }

  private read(program: Program, vector: Vector, t: number): number[] {
    this.evaluator.bind(vector, t);
    program.run();
    return program.results.map(([value]) => value);
  }

  /** The largest difference between the determinant and the density. */
  residual(vector: Vector, t: number): number {
    return this.read(this.miss, vector, t)[0];
  }

  /** Refuses a negative density. One that depends on the fields has no meaning until they are solved for. */
  checkDensity(vector: Vector, t: number, isSolved = false): void {
    const { field, density } = this.equation;
    if (!isSolved && dependsOnState(density)) return;
    const [deficit, top] = this.read(this.densities, vector, t);
    if (deficit > ROUND_OFF * Math.max(top, 0))
      throw new RunError(
        `det(hessian(${field})) has no convex solution, as its right side falls to ${formatNumber(-deficit, 3)}. It must not be negative.`,
      );
  }

  /** Refuses a function that is not convex, or that solves the equation only with a uniform source added. */
  verify(vector: Vector, t: number): void {
    const [{ field }, { equations, evaluator }] = [this.equation, this];
    this.checkDensity(vector, t, true);
    const shares = this.read(this.faults, vector, t);
    const imbalance =
      equations.space.scheme.sweep && equations.constraintOf(evaluator.fields.indexOf(field)).imbalance;
    const [source] = imbalance ? this.read(evaluator.program([[imbalance, 1]]), vector, t) : [0];
    if (source !== 0 && Math.abs(source) * equations.space.elements.volume > equations.slack * shares[1])
      throw new RunError(
        `The data allow no solution for ${field}: the integral of the right side must be the size of the region that grad(${field}) maps onto. Scale it to that.`,
      );
    if (
      shares.some(
        (share, k) =>
          k % 2 === 0 && share > MOST_CONCAVITY * shares[k + 1] + ROUND_OFF * shares[1] ** (1 + k / 2),
      )
    )
      throw new RunError(
        `The ${field} that was found is not convex. Check that a convex function can meet the boundary conditions, or try mongeAmpere() with another start.`,
      );
  }
}
