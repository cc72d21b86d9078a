// Saddle points of slow flow, by Uzawa's pressure correction with GMRES to choose the steps.
import type { Launcher } from "../runtime/team.js";
import { entryOf } from "./condensed.js";
import { gmres } from "./krylov.js";
import { type SolverChoice, SparseSolver } from "./solvers.js";
import { addScaled, multiplyVector, type Solve, type Sparse, SparseBuilder } from "./sparse.js";

const MOST_SWEEPS = 1000;
/** A sweep costs far more than keeping its direction, and a restart forgets the slow modes. */
const RESTART = 200;
/** The velocities must be more exact than the pressure that is found from them. */
const INNER_TOLERANCE = 1e-11;
/** From this many unknowns on, a 3D flow is too dear to factorise whole. */
const LEAST_SPLIT = 12000;

/** The entries of some rows in some columns, without zeros off the diagonal. */
function blockOf(matrix: Sparse, rows: Int32Array, columns: Int32Array): Sparse {
  const ranks = new Int32Array(matrix.rows).fill(-1);
  columns.forEach((column, rank) => (ranks[column] = rank));
  const builder = new SparseBuilder(columns.length);
  for (const row of rows) {
    for (let k = matrix.starts[row]; k < matrix.starts[row + 1]; k++) {
      const [column, value] = [matrix.columns[k], matrix.values[k]];
      if (ranks[column] >= 0 && (value !== 0 || column === row)) builder.add(ranks[column], value);
    }
    builder.endRow();
  }
  return builder.finish();
}

/** Whether a flow with no time derivative is solved for by pressure correction. */
export function correctsPressure({ solver }: SolverChoice, dimensions: number, unknowns: number): boolean {
  return (
    solver === "pressureCorrection" || (solver === "auto" && dimensions === 3 && unknowns >= LEAST_SPLIT)
  );
}

/** Solves for the velocity under a pressure, corrects the pressure by the divergence, and repeats. */
export class PressureCorrection {
  readonly method = "pressureCorrection";
  private readonly pressures: Int32Array;
  private readonly others: Int32Array;
  private readonly solver: SparseSolver;

  /** The arguments are those of a `SparseSolver`, and the field that is the pressure. */
  constructor(
    private readonly choice: SolverChoice,
    fields: Int32Array,
    weights: Float64Array,
    launch: Launcher,
    pressure: number,
  ) {
    const all = fields.map((_, unknown) => unknown);
    this.pressures = all.filter((unknown) => fields[unknown] === pressure);
    this.others = all.filter((unknown) => fields[unknown] !== pressure);
    this.solver = new SparseSolver(
      { ...choice, solver: "auto", tolerance: INNER_TOLERANCE },
      this.others.map((unknown) => fields[unknown]),
      Float64Array.from(this.others, (unknown) => weights[unknown]),
      launch,
    );
  }

  /** A solver for a matrix, which lasts until the next call. */
  factor(matrix: Sparse): Solve {
    const { pressures, others } = this;
    const solveMomentum = this.solver.factor(blockOf(matrix, others, others));
    const gradient = blockOf(matrix, others, pressures);
    const [divergence, own] = [others, pressures].map((columns) => blockOf(matrix, pressures, columns));
    // What a pressure does to the divergence at its own point, if each velocity answered by its diagonal alone.
    const steps = Float64Array.from(pressures, (row, rank) => {
      let response = entryOf(own, rank, rank);
      for (let k = divergence.starts[rank]; k < divergence.starts[rank + 1]; k++) {
        const via = others[divergence.columns[k]];
        response -= (divergence.values[k] * entryOf(matrix, via, row)) / entryOf(matrix, via, via);
      }
      return 1 / (response || 1);
    });
    const [velocity, force] = [0, 1].map(() => new Float64Array(others.length));
    const [pressure, outflow] = [0, 1].map(() => new Float64Array(pressures.length));
    const solvePressure = gmres({
      size: pressures.length,
      tolerance: this.choice.tolerance,
      mostIterations: MOST_SWEEPS,
      restart: RESTART,
      precondition: (residual) => steps.forEach((step, k) => (residual[k] *= step)),
      apply(trial, image) {
        multiplyVector(gradient, trial, force);
        solveMomentum(force);
        multiplyVector(divergence, force, outflow);
        multiplyVector(own, trial, image);
        addScaled(image, -1, outflow);
      },
    });
    return (vector) => {
      others.forEach((unknown, k) => (velocity[k] = vector[unknown]));
      solveMomentum(velocity);
      multiplyVector(divergence, velocity, outflow);
      pressures.forEach((unknown, k) => (pressure[k] = vector[unknown] - outflow[k]));
      solvePressure(pressure);
      multiplyVector(gradient, pressure, force);
      solveMomentum(force);
      others.forEach((unknown, k) => (vector[unknown] = velocity[k] - force[k]));
      pressures.forEach((unknown, k) => (vector[unknown] = pressure[k]));
    };
  }
}
