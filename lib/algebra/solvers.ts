import { bandwidthOf, factorBanded } from "./banded.js";
import { factorCholesky } from "./cholesky.js";
import { biCgStab, conjugateGradients, gmres } from "./krylov.js";
import { factorLu } from "./lu.js";
import { multigrid } from "./multigrid.js";
import { bandOrder, dissectionOrder } from "./ordering.js";
import { incompleteLu, jacobi } from "./preconditioners.js";
import {
  isSymmetric,
  multiplyVector,
  type Solve,
  SolverFailure,
  type Sparse,
  SparseBuilder,
} from "./sparse.js";

/** The linear solvers that can be named. */
export type SolverName =
  "auto" | "transform" | "banded" | "cholesky" | "lu" | "cg" | "gmres" | "bicgstab" | "multigrid";
export const SOLVER_NAMES: readonly SolverName[] = [
  "auto",
  "transform",
  "banded",
  "cholesky",
  "lu",
  "cg",
  "gmres",
  "bicgstab",
  "multigrid",
];
export type PreconditionerName = "ilu" | "multigrid" | "jacobi" | "none";
export const PRECONDITIONER_NAMES: readonly PreconditionerName[] = ["ilu", "multigrid", "jacobi", "none"];

/** Which solver to use. */
export interface SolverChoice {
  readonly solver: SolverName;
  readonly preconditioner: PreconditionerName;
  /** Which matrix a nonlinear iteration solves with. */
  readonly iteration: "newton" | "picard";
  /** The residual at which an iteration ends, as a part of the right-hand side. */
  readonly tolerance: number;
}

const WIDEST_BAND = 40;
const MOST_BAND_ENTRIES = 2 ** 28;
const MOST_ALWAYS_DIRECT = 3000;
const MOST_DIRECT = 600000;

/** Incomplete LU alone needs too many iterations where the diagonal outweighs the rest by less than this. */
const LEAST_DOMINANCE = 2e-3;

/** By what part the diagonal outweighs the rest of its row, in the mean. */
function dominance({ rows, starts, columns, values }: Sparse): number {
  let total = 0;
  for (let row = 0; row < rows; row++) {
    let [own, others] = [0, 0];
    for (let k = starts[row]; k < starts[row + 1]; k++) {
      if (columns[k] === row) own = Math.abs(values[k]);
      else others += Math.abs(values[k]);
    }
    // Walls that prescribe values help only their neighbours.
    total += Math.min(Math.abs(1 - others / own), 10 * LEAST_DOMINANCE);
  }
  return total / rows;
}

/** A matrix scaled and split for a solver, and the way to take a right-hand side along. */
interface Prepared {
  readonly matrix: Sparse;
  wrap(solve: Solve): Solve;
}

/** Scales each row to size one, so that pivots and residuals can be compared whatever the units. */
function equilibrated(matrix: Sparse): Prepared {
  const { rows, starts } = matrix;
  const values = matrix.values.slice();
  const scales = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    let largest = 0;
    for (let k = starts[row]; k < starts[row + 1]; k++) largest = Math.max(largest, Math.abs(values[k]));
    if (!(largest > 0 && largest < Infinity))
      throw new SolverFailure(largest === 0 ? "the matrix is singular" : "the Jacobian is not finite");
    scales[row] = 1 / largest;
    for (let k = starts[row]; k < starts[row + 1]; k++) values[k] *= scales[row];
  }
  const wrap =
    (solve: Solve): Solve =>
    (vector) => {
      for (let row = 0; row < rows; row++) vector[row] *= scales[row];
      solve(vector);
    };
  return { matrix: { ...matrix, values }, wrap };
}

/** Weighs the rows, and moves unknowns that have a row to themselves to the right, which makes diffusion symmetric. */
function symmetrized({ rows, starts, columns, values }: Sparse, weights: Float64Array): Prepared {
  const pinned = new Float64Array(rows).map((_, row) => {
    let own = 0;
    for (let k = starts[row]; k < starts[row + 1]; k++) {
      if (columns[k] === row) own = values[k];
      else if (values[k] !== 0) return 0;
    }
    return own;
  });
  const builder = new SparseBuilder(rows);
  const moved: [row: number, k: number][] = [];
  for (let row = 0; row < rows; row++) {
    for (let k = starts[row]; k < starts[row + 1]; k++) {
      if (columns[k] === row || (values[k] !== 0 && !pinned[columns[k]]))
        builder.add(columns[k], weights[row] * values[k]);
      else if (values[k] !== 0) moved.push([row, k]);
    }
    builder.endRow();
  }
  const matrix = builder.finish();
  if (!isSymmetric(matrix)) throw new SolverFailure("the matrix is not symmetric");
  const wrap =
    (solve: Solve): Solve =>
    (vector) => {
      for (const [row, k] of moved) vector[row] -= (values[k] * vector[columns[k]]) / pinned[columns[k]];
      for (let row = 0; row < rows; row++) vector[row] *= weights[row];
      solve(vector);
    };
  return { matrix, wrap };
}

/** Factorises matrices of one pattern, again and again. Left to choose, it moves to sturdier methods as others fail. */
export class SparseSolver {
  private band?: { order: Int32Array; reach: number };
  private dissection?: Int32Array;
  private rung = 0;
  /** The method that it last used. */
  method = "";

  /**
   * @param fields The field of each unknown.
   * @param weights The volume of each unknown's cell.
   */
  constructor(
    private readonly choice: SolverChoice,
    private readonly fields: Int32Array,
    private readonly weights: Float64Array,
  ) {}

  private bandOf(matrix: Sparse): { order: Int32Array; reach: number } {
    const order = this.band?.order ?? bandOrder(matrix);
    return (this.band ??= { order, reach: bandwidthOf(matrix, order) });
  }

  private build(
    given: Sparse,
    name: SolverName,
    preconditioner: PreconditionerName,
    mostIterations: number,
  ): Solve {
    this.method = name;
    const { matrix, wrap } =
      name === "cholesky" || name === "cg" ? symmetrized(given, this.weights) : equilibrated(given);
    if (name === "banded") {
      const { order, reach } = this.bandOf(matrix);
      if (3 * reach * matrix.rows > MOST_BAND_ENTRIES)
        throw new SolverFailure("the band is too wide to store");
      return wrap(factorBanded(matrix, order, reach));
    }
    if (name === "lu" || name === "cholesky")
      return wrap(
        (name === "lu" ? factorLu : factorCholesky)(matrix, (this.dissection ??= dissectionOrder(given))),
      );
    const preconditioners = {
      ilu: incompleteLu,
      jacobi,
      multigrid: () => multigrid(matrix, this.fields),
      none: () => () => {},
    };
    const method = name === "cg" ? conjugateGradients : name === "gmres" ? gmres : biCgStab;
    const precondition = preconditioners[name === "multigrid" ? name : preconditioner](matrix);
    return wrap(
      method({
        size: matrix.rows,
        apply: (x, y) => multiplyVector(matrix, x, y),
        precondition,
        tolerance: this.choice.tolerance,
        mostIterations,
      }),
    );
  }

  /** A solver for a matrix. Either may throw a `SolverFailure`. */
  factor(matrix: Sparse): Solve {
    const { solver, preconditioner } = this.choice;
    if (solver !== "auto") return this.build(matrix, solver, preconditioner, 5000);
    if (this.bandOf(matrix).reach <= WIDEST_BAND) return this.build(matrix, "banded", "none", 0);
    const iterative =
      matrix.rows > MOST_ALWAYS_DIRECT
        ? ([
            ["bicgstab", 25],
            ["multigrid", 100],
          ] as const)
        : [];
    const ladder = [
      ...iterative,
      matrix.rows <= MOST_DIRECT ? (["lu", 0] as const) : (["gmres", 5000] as const),
    ];
    if (iterative.length > 0 && dominance(matrix) < LEAST_DOMINANCE) this.rung ||= 1;
    const spare = new Float64Array(matrix.rows);
    let solve: Solve | undefined;
    return (vector) => {
      for (spare.set(vector); ; this.rung++, solve = undefined, vector.set(spare)) {
        try {
          return (solve ??= this.build(matrix, ladder[this.rung][0], "ilu", ladder[this.rung][1]))(vector);
        } catch (error) {
          if (!(error instanceof SolverFailure) || this.rung === ladder.length - 1) throw error;
        }
      }
    };
  }
}
