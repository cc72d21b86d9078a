import { Arena, type Workspace } from "../runtime/workspace.js";
import { factorBanded } from "./banded.js";
import { type Fill, type Fronts, frontsOf } from "./fronts.js";
import { blockRows, IncompleteLu } from "./incomplete.js";
import {
  biCgStab,
  conjugateGradients,
  type Iterate,
  type Iteration,
  type Operator,
  restartedGmres,
} from "./krylov.js";
import { Multifrontal } from "./multifrontal.js";
import { type Cycle, multigrid } from "./multigrid.js";
import { type Band, bandOf, exceedsReach, type Graph, graphOf } from "./ordering.js";
import { grainOf, PRODUCTS } from "./products.js";
import { areEqual, type Solve, SolverFailure, type Sparse } from "./sparse.js";
import { StoredMatrix } from "./stored.js";
import { Vectors } from "./vectors.js";

export type PreconditionerName = "ilu" | "multigrid" | "jacobi" | "none";
const KRYLOV_METHODS = { cg: conjugateGradients, bicgstab: biCgStab, gmres: restartedGmres };
export type KrylovName = keyof typeof KRYLOV_METHODS;

/** If more than this part of the entries join blocks of rows, the unknowns are renumbered to keep neighbours close. */
const MOST_SCATTERED = 0.1;

function isScattered({ rows, starts, columns }: Graph): boolean {
  const block = blockRows(rows);
  let count = 0;
  for (let from = 0; from < rows; from += block) {
    for (let k = starts[from], end = starts[Math.min(from + block, rows)]; k < end; k++)
      if (columns[k] < from || columns[k] >= from + block) count++;
  }
  return count > MOST_SCATTERED * columns.length;
}

/**
 * The ways to solve with matrices of one pattern, and what they have learnt of it. Each gives a solver for
 * `stored`, which lasts until the next is asked for.
 */
export class Methods {
  readonly stored: StoredMatrix;
  /** Whether the unknowns are in the order of the band. */
  readonly isBanded: boolean;
  private readonly pattern: Graph;
  /** What lasts as long as the pattern, the values, and the solver. */
  private readonly arenas: Record<"pattern" | "values" | "solver", Arena>;
  private levels?: Band;
  private fronts?: Fronts | null;
  private multifrontal?: Multifrontal;

  /** @param widestBand The reach up to which `banded` will be used. */
  constructor(
    space: Workspace,
    pattern: Sparse,
    fields: Int32Array,
    weights: Float64Array,
    widestBand: number,
  ) {
    this.pattern = { rows: pattern.rows, starts: pattern.starts, columns: pattern.columns };
    this.arenas = { pattern: new Arena(space), values: new Arena(space), solver: new Arena(space) };
    this.isBanded = widestBand > 0 && !exceedsReach(pattern, widestBand) && this.band.reach <= widestBand;
    const order = this.isBanded || isScattered(pattern) ? this.band.order : undefined;
    this.stored = new StoredMatrix(this.arenas.pattern, pattern, fields, weights, order);
  }

  private get band(): Band {
    return (this.levels ??= bandOf(graphOf(this.pattern)));
  }

  /** Whether a matrix has this pattern. */
  suits({ starts, columns }: Sparse): boolean {
    return areEqual(starts, this.pattern.starts) && areEqual(columns, this.pattern.columns);
  }

  /** Gives back all its memory. */
  free(): void {
    this.multifrontal?.free();
    for (const arena of Object.values(this.arenas)) arena.free();
  }

  /** Takes new values. */
  load(values: Float64Array): void {
    this.arenas.solver.free();
    this.arenas.values.free();
    this.stored.load(values, this.arenas.values);
  }

  /** Whether the unknowns have been ordered for a sparse factorisation. */
  get isOrdered(): boolean {
    return this.fronts !== undefined;
  }

  /** What a sparse factor takes. Until the unknowns are ordered, that is judged from what cuts the graph in two. */
  get fill(): Fill {
    if (this.isOrdered) return this.fronts ?? { entries: Infinity, products: Infinity };
    const [{ rows }, { width }] = [this.pattern, this.band];
    return {
      entries: 3 * rows * Math.log2(width + 1) + 8 * width ** 2,
      products: 5 * width * (rows + width ** 2),
    };
  }

  banded(): Solve {
    return factorBanded(this.arenas.solver, this.stored.matrix, this.stored.scales, this.band.reach);
  }

  /** Orders the unknowns for a sparse factorisation, unless that has been done. */
  order(): void {
    if (!this.isOrdered) this.fronts = frontsOf(graphOf(this.stored.matrix)) ?? null;
  }

  /** Sparse Cholesky if `isSymmetric`, and else LU. */
  direct(isSymmetric: boolean): Solve {
    this.arenas.solver.free();
    this.order();
    if (!this.fronts) throw new SolverFailure("the factors are too large to store");
    this.multifrontal ??= new Multifrontal(this.arenas.pattern, this.stored, this.fronts);
    return this.multifrontal.factor(isSymmetric);
  }

  private preconditioner(name: PreconditionerName, vectors: Vectors): Cycle {
    const { matrix, fields, diagonal } = this.stored;
    const arena = this.arenas.solver;
    if (name === "multigrid") return multigrid(arena, matrix, fields);
    if (name === "ilu")
      return { apply: new IncompleteLu(arena, matrix).solve, cost: 2 * matrix.values.length };
    if (name === "none") return { apply: (x, y) => vectors.copy(y, x), cost: matrix.rows };
    const inverses = arena.reals(diagonal.map((own) => 1 / (own || 1)));
    return { apply: (x, y) => vectors.multiply(y, x, inverses), cost: matrix.rows };
  }

  /** A Krylov method, and about how many entries each of its steps visits. */
  iterative(
    name: KrylovName,
    preconditioner: PreconditionerName,
    limits: Pick<Iteration, "tolerance" | "mostSteps" | "isAffordable">,
  ): { iterate: Iterate; stepCost: number } {
    const { matrix, scales } = this.stored;
    const arena = this.arenas.solver;
    arena.free();
    const vectors = new Vectors(arena, matrix.rows, scales);
    const { multiply } = arena.space.link(PRODUCTS);
    const apply: Operator = (x, y) => void multiply.split(matrix.rows, grainOf(matrix), matrix, x, y);
    const { apply: precondition, cost } = this.preconditioner(preconditioner, vectors);
    const stepCost = cost + matrix.values.length + 4 * matrix.rows;
    return {
      iterate: KRYLOV_METHODS[name]({ vectors, apply, precondition, isChecked: true, ...limits }),
      stepCost,
    };
  }
}
