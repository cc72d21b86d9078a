import { anchorLevel, type Border, withBorders } from "../../algebra/bordered.js";
import { type SolverChoice, SparseSolver } from "../../algebra/solvers.js";
import { SolverFailure } from "../../algebra/sparse.js";
import { oriented } from "../../algebra/transposed.js";
import { InputError } from "../../common/errors.js";
import type { Evaluator } from "../linked/evaluator.js";
import type { Linearization, Vector } from "../system.js";
import type { FieldEquation, SplineEquations } from "./equations.js";
import { type Assembled, SplineJacobian } from "./jacobian.js";

/** What a linearization and its residual tell each other. */
export interface Shared {
  /** By field, as the last residual had them. */
  readonly imbalances: number[];
  /** In a steady problem: a copy of the state of the last Jacobian. */
  linearizedAt?: Vector;
}

/** Solves the equations of a step on splines. */
export class SplineLinearization implements Linearization {
  readonly isLinear: boolean;
  readonly isConstant: boolean;
  readonly canTranspose: boolean;
  readonly isFloating: boolean[];
  readonly slack: number;
  readonly imbalances: readonly number[];
  readonly method: "cholesky" | "lu";
  /** Normal equations lose digits, which corrections on the same factors win back. */
  readonly isDirect = false;
  private readonly jacobian: SplineJacobian;
  private readonly solver: SparseSolver;
  private readonly compact: Float64Array;
  private current?: Assembled;

  constructor(
    private readonly equations: SplineEquations,
    private readonly evaluator: Evaluator,
    private readonly unknowns: readonly FieldEquation[],
    private readonly choice: SolverChoice,
    private readonly shared: Shared,
  ) {
    const { fields, count, launch } = evaluator;
    const refused =
      choice.iteration === "picard"
        ? choice.iteration
        : !["auto", "lu", "cholesky"].includes(choice.solver) && choice.solver;
    if (refused) throw new InputError(`"${refused}" is not for splines. Leave the option out.`);
    const jacobian = (this.jacobian = new SplineJacobian(equations.space, evaluator, unknowns));
    this.isLinear = this.isConstant = jacobian.isConstant;
    this.canTranspose = jacobian.isWhole;
    // A convex field keeps its first guess, which a curved target needs, and its gauge judges the balance.
    this.isFloating = fields.map(
      (_, k) => !equations.convex[k] && unknowns.some(({ field, imbalance }) => field === k && imbalance),
    );
    this.imbalances = shared.imbalances;
    this.slack = equations.slack;
    this.compact = new Float64Array(unknowns.length * count);
    this.method =
      choice.solver === "cholesky" || (choice.solver === "auto" && jacobian.isSymmetric) ? "cholesky" : "lu";
    const ranks = Int32Array.from(this.compact, (_, k) => Math.floor(k / count));
    this.solver = new SparseSolver(
      { ...choice, solver: this.method },
      ranks,
      this.compact.map(() => 1),
      launch,
    );
  }

  update([state, previous]: readonly Vector[], t: number): void {
    const { heap, fields, count } = this.evaluator;
    const size = fields.length * count;
    if (this.equations.isSteady)
      heap.view((this.shared.linearizedAt ??= heap.allocate(size)), size).set(heap.view(state, size));
    this.evaluator.bind(state, t, this.shared.linearizedAt ?? previous);
    this.current = this.jacobian.assemble();
  }

  applyMass(vector: Vector): void {
    for (const { field, hasMass } of this.unknowns) {
      const values = this.evaluator.vectors.valuesOf(vector, field);
      if (hasMass) values.set(this.equations.space.loadsOf(values));
      else values.fill(0);
    }
  }

  factor(gamma: number): (vector: Vector) => void {
    const { compact, unknowns } = this;
    const { count, vectors } = this.evaluator;
    const {
      parts: [fixed, scaled],
      borders: reductions,
    } = this.current as Assembled;
    const mix = (a: Float64Array, b: Float64Array): Float64Array => {
      const sum = new Float64Array(a.length);
      let check = 0;
      for (let k = 0; k < sum.length; k++) check += 0 * (sum[k] = a[k] + gamma * b[k]);
      if (check !== 0) throw new SolverFailure("the slope of a term is not finite");
      return sum;
    };
    const matrix = { ...this.jacobian.pattern, values: mix(fixed.values, scaled.values) };
    const borders = reductions.map((border, k): Border => ({
      ...border,
      column: mix(fixed.columns[k], scaled.columns[k]),
    }));
    unknowns.forEach(
      ({ ignoresLevel }, rank) => ignoresLevel && anchorLevel(matrix, rank * count + (count >> 1), borders),
    );
    const [inner, outer] = oriented(this.choice, matrix, borders);
    const plain = unknowns.length > 0 ? this.solver.factor(inner) : (): void => {};
    const solve = outer.length > 0 ? withBorders(plain, outer) : plain;
    return (vector) => {
      unknowns.forEach(({ field }, rank) => compact.set(vectors.valuesOf(vector, field), rank * count));
      solve(compact);
      unknowns.forEach(({ field }, rank) =>
        vectors.valuesOf(vector, field).set(compact.subarray(rank * count, (rank + 1) * count)),
      );
    };
  }
}
