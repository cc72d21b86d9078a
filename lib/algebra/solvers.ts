import { InputError } from "../common/errors.js";
import { launchAlone, type Launcher } from "../runtime/team.js";
import { Workspace, WorkspaceFull } from "../runtime/workspace.js";
import { Automatic } from "./automatic.js";
import { Experience } from "./experience.js";
import { type KrylovName, Methods, type PreconditionerName } from "./methods.js";
import { type Solve, SolverFailure, type Sparse } from "./sparse.js";

/** The linear solvers that can be named. */
export type SolverName =
  | "auto"
  | "transform"
  | "banded"
  | "cholesky"
  | "lu"
  | "cg"
  | "gmres"
  | "bicgstab"
  | "multigrid"
  | "pressureCorrection";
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
  "pressureCorrection",
];
/** The methods that are exact up to round-off. */
export const DIRECT_METHODS: readonly string[] = ["transform", "banded", "lu", "cholesky"];
export const PRECONDITIONER_NAMES: readonly PreconditionerName[] = ["ilu", "multigrid", "jacobi", "none"];

/** Which solver to use. */
export interface SolverChoice {
  readonly solver: SolverName;
  readonly preconditioner: PreconditionerName;
  /** Which matrix a nonlinear iteration solves with. */
  readonly iteration: "newton" | "picard";
  /** The residual at which an iteration ends, as a part of the right-hand side. */
  readonly tolerance: number;
  /** Asks a linearization for the transposes of its matrices. Only one that `canTranspose` heeds it. */
  readonly isTransposed?: boolean;
  /** Where `"auto"` keeps what it learns, if its owner wants to know. */
  readonly experience?: Experience;
}

/** Up to this reach a band is chosen, unless the matrix is so long that the band would crowd the memory. */
const bandLimit = (rows: number): number => Math.min(Math.max(2 ** 23 / rows, 8), 40);
const MOST_STEPS = 10000;

/** Does some work, for which too little memory is one more way to fail. */
function withinMemory<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof WorkspaceFull ? new SolverFailure(error.message) : error;
  }
}

/** Factorises matrices of one pattern, again and again, in a memory of its own. */
export class SparseSolver {
  private readonly space: Workspace;
  private methods?: Methods;
  private automatic?: Automatic;
  private named = "";
  private latest?: Solve;

  /**
   * @param fields The field of each unknown.
   * @param weights What to multiply each row by to make diffusion symmetric, such as the volume of its cell.
   * @param launch Shares the work out. The results do not depend on it.
   */
  constructor(
    private readonly choice: SolverChoice,
    private fields: Int32Array,
    private weights: Float64Array,
    launch: Launcher = launchAlone,
  ) {
    if (choice.solver === "pressureCorrection")
      throw new InputError(
        '"pressureCorrection" is for a flow with no dt(v), under finiteVolume(), finiteDifference() or meshfree(). Leave the option out.',
      );
    this.space = new Workspace(launch);
  }

  /** The method that it last used. Left to choose, it may change from one solve to the next. */
  get method(): string {
    return this.automatic?.lessons.method ?? this.named;
  }

  /** The most memory that it has had in use. */
  get bytes(): number {
    return this.space.size;
  }

  /** Describes other unknowns, for the next matrix of a new pattern. */
  resize(fields: Int32Array, weights: Float64Array): void {
    [this.fields, this.weights] = [fields, weights];
  }

  private methodsFor(matrix: Sparse): Methods {
    if (this.methods?.suits(matrix)) return this.methods;
    const { solver } = this.choice;
    this.methods?.free();
    this.methods = this.automatic = undefined;
    const widestBand = solver === "banded" ? Infinity : solver === "auto" ? bandLimit(matrix.rows) : 0;
    return (this.methods = new Methods(this.space, matrix, this.fields, this.weights, widestBand));
  }

  private build(methods: Methods): Solve {
    const { solver, preconditioner, tolerance, experience = new Experience() } = this.choice;
    const { stored } = methods;
    if (solver === "auto" && !methods.isBanded)
      return (this.automatic ??= new Automatic(methods, tolerance, experience)).factor();
    if ((solver === "cholesky" || solver === "cg") && !stored.isSymmetric)
      throw new SolverFailure(`the matrix is not ${stored.diagonal.includes(0) ? "definite" : "symmetric"}`);
    this.named = methods.isBanded ? "banded" : solver;
    const iterative = (name: KrylovName, by: PreconditionerName): Solve =>
      methods.iterative(name, by, { tolerance, mostSteps: MOST_STEPS }).iterate;
    let solve: Solve;
    if (methods.isBanded) solve = methods.banded();
    else if (solver === "lu" || solver === "cholesky") solve = methods.direct(solver === "cholesky");
    else if (solver === "multigrid") solve = iterative(stored.isSymmetric ? "cg" : "bicgstab", solver);
    else solve = iterative(solver === "cg" || solver === "gmres" ? solver : "bicgstab", preconditioner);
    return (vector) => stored.solve(vector, solve);
  }

  /** A solver for a matrix, which lasts until the next call. Either may throw a `SolverFailure`. */
  factor(matrix: Sparse): Solve {
    this.latest = undefined;
    const inner = withinMemory(() => {
      const methods = this.methodsFor(matrix);
      methods.load(matrix.values);
      return this.build(methods);
    });
    const solve: Solve = (vector) => {
      if (this.latest !== solve)
        throw new Error("These factors have been overwritten by those of a later matrix.");
      withinMemory(() => inner(vector));
      solve.edition = inner.edition;
    };
    solve.edition = inner.edition;
    return (this.latest = solve);
  }
}
