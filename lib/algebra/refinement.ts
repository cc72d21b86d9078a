import { carryOver } from "../common/carryover.js";
import { Experience } from "./experience.js";
import { DIRECT_METHODS, type SolverChoice, SparseSolver } from "./solvers.js";
import { addScaled, type Solve, SolverFailure, type Sparse } from "./sparse.js";

/** Residuals, as a part of the largest sum that makes one: what to aim for, and what will do if they stall. */
const GOAL = 1e-14;
const ACCEPTABLE = 1e-10;
/** Old factors get this many corrections before new ones are cheaper. */
const MOST_STALE_ROUNDS = 5;

/** Solves, to round-off, a run of systems whose matrix changes little: old factors correct the residual of the new. */
export class RefiningSolver {
  private readonly solver: SparseSolver;
  private readonly residual: Float64Array;
  private correct?: Solve;
  /** The matrix that `correct` solves with. */
  private factored?: Sparse;

  constructor(choice: SolverChoice, size: number) {
    const experience = new Experience();
    carryOver("refinement", {
      keep: () => ({ data: { matrix: this.correct && this.factored, lessons: experience.lessons } }),
      resume: ({ matrix, lessons }) =>
        matrix ? experience.repeat(lessons, () => this.factor(matrix)) : experience.inherit(lessons, false),
    });
    this.solver = new SparseSolver(
      { ...choice, experience },
      new Int32Array(size),
      new Float64Array(size).fill(1),
    );
    this.residual = new Float64Array(size);
  }

  /** Forgets the factors. */
  reset(): void {
    this.correct = undefined;
  }

  private factor({ rows, starts, columns, values }: Sparse): Solve {
    this.reset();
    this.factored = { rows, starts: starts.slice(), columns: columns.slice(), values: values.slice() };
    return (this.correct = this.solver.factor(this.factored));
  }

  /** Finds the residual, and returns its relative size. */
  private measure({ rows, starts, columns, values }: Sparse, right: Float64Array, x: Float64Array): number {
    let [largest, scale] = [0, 1e-290];
    for (let row = 0; row < rows; row++) {
      let total = right[row];
      let size = Math.abs(total);
      for (let k = starts[row]; k < starts[row + 1]; k++) {
        const product = values[k] * x[columns[k]];
        total -= product;
        size += Math.abs(product);
      }
      this.residual[row] = total;
      largest = Math.max(largest, Math.abs(total));
      scale = Math.max(scale, size);
    }
    return largest / scale;
  }

  /** Improves the guess x until A x = right. Data that are not finite give NaN. It may throw a `SolverFailure`. */
  solve(matrix: Sparse, right: Float64Array, x: Float64Array): void {
    if (!DIRECT_METHODS.includes(this.solver.method)) this.reset();
    let isFresh = false;
    for (let round = 0, previous = Infinity; ; round++) {
      const size = this.measure(matrix, right, x);
      if (Number.isNaN(size)) return void x.fill(NaN);
      // The first correction is always made, or a slow change would never start.
      if (round > 0 && size <= GOAL) return;
      const stalls = size > 0.1 * previous;
      if (isFresh && stalls) {
        if (size <= ACCEPTABLE) return;
        throw new SolverFailure("the matrix is nearly singular");
      }
      previous = size;
      if (!this.correct || (!isFresh && (stalls || round >= MOST_STALE_ROUNDS))) {
        this.correct = this.factor(matrix);
        isFresh = true;
      }
      this.correct(this.residual);
      addScaled(x, 1, this.residual);
    }
  }
}
