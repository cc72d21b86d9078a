import { launchAlone, type Launcher } from "../runtime/team.js";
import { type Border, withBorders } from "./bordered.js";
import { InteriorPoint } from "./interior-point.js";
import { SparseSolver } from "./solvers.js";
import { diagonalPositions, type Solve, SolverFailure, type Sparse } from "./sparse.js";

/** The bounds on origin + x. They may be infinite, or equal. */
export interface Box {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** What x is a change of, which sets the size of its round-off. */
  readonly origin: Float64Array;
}

/** A bound, or the sign of a force, that is missed by less than this part of the field's size is met. */
const ROUND_OFF = 1e-14;
/** Active sets are trusted for as long as each has at most this part of the faults of the one before the last. */
const GOOD_RATE = 0.5;
/** So few faults are worth some more active sets even if they do not fall. */
const FEW = { faults: 20, rounds: 8 };
/** How far one pass of the interior-point method brings its products down, and in how many steps at most. */
const PASS = { product: 1e-12, steps: 60 };
const MOST_PASSES = 6;

/**
 * Solves A x = b + forces for x in a box, where a force is positive only at a lower bound and negative only at an
 * upper. If A is symmetric and positive definite, that is the least x'Ax/2 - b'x in the box. There is one solution
 * whenever x'Ax is positive, symmetric or not.
 *
 * An answer always comes from an exact solve with a set of unknowns held at their bounds. The first set is that of
 * the last answer. Where mending its faults is slow, as it can be off M-matrices, an interior-point method finds
 * a better set.
 */
export class BoxSolver {
  /** The linear systems that it has solved with a bound in play. */
  iterations = 0;
  /** By unknown: 1 if it is held at its lower bound, -1 at its upper, and else 0. */
  readonly sides: Int8Array;
  /** Those of the last answer. */
  readonly forces: Float64Array;
  private readonly stiffness: Float64Array;
  private readonly fieldCount: number;
  private solver: SparseSolver;
  private problem?: {
    matrix: Sparse;
    borders: readonly Border[];
    diagonal: Int32Array;
    values: Float64Array;
  };
  private factored?: { sides: Int8Array; solve: (vector: Float64Array) => Float64Array };

  /** @param fields The field of each unknown, from 0. Those of one field have the same unit. */
  constructor(
    private readonly fields: Int32Array,
    private name: "cholesky" | "lu" | "banded" = "cholesky",
    private readonly launch: Launcher = launchAlone,
  ) {
    this.sides = new Int8Array(fields.length);
    [this.forces, this.stiffness] = [0, 1].map(() => new Float64Array(fields.length));
    this.fieldCount = 1 + fields.reduce((most, field) => Math.max(most, field), 0);
    this.solver = this.createSolver();
  }

  /** The factorisation in use. Cholesky's gives way to LU once it meets a matrix that does not suit it. */
  get method(): string {
    return this.name;
  }

  private createSolver(): SparseSolver {
    const choice = { solver: this.name, preconditioner: "none", iteration: "newton", tolerance: 0 } as const;
    return new SparseSolver(choice, this.fields, new Float64Array(this.fields.length).fill(1), this.launch);
  }

  /** Takes a new matrix, whose pattern holds the whole diagonal. */
  load(matrix: Sparse, borders: readonly Border[] = []): void {
    const { rows, starts, columns, values } = matrix;
    this.problem = { matrix, borders, diagonal: diagonalPositions(matrix), values: values.slice() };
    this.factored = undefined;
    for (let row = 0; row < rows; row++) {
      let largest = 0;
      for (let k = starts[row]; k < starts[row + 1]; k++)
        if (this.fields[columns[k]] === this.fields[row]) largest = Math.max(largest, Math.abs(values[k]));
      this.stiffness[row] = largest || 1;
    }
  }

  /** Factorises the matrix plus a diagonal, with some rows replaced by their stiffness alone. */
  private factor(
    isHeld: (row: number) => boolean,
    shifts?: Float64Array,
  ): (vector: Float64Array) => Float64Array {
    const { matrix, borders, diagonal, values } = this.problem as NonNullable<BoxSolver["problem"]>;
    this.factored = undefined;
    values.set(matrix.values);
    for (let row = 0; row < matrix.rows; row++) {
      if (isHeld(row))
        values.fill(0, matrix.starts[row], matrix.starts[row + 1])[diagonal[row]] = this.stiffness[row];
      else if (shifts) values[diagonal[row]] += shifts[row];
    }
    let plain: Solve;
    try {
      plain = this.solver.factor({ ...matrix, values });
    } catch (error) {
      if (!(error instanceof SolverFailure) || this.name !== "cholesky") throw error;
      this.name = "lu";
      plain = (this.solver = this.createSolver()).factor({ ...matrix, values });
    }
    if (borders.length === 0) return (vector) => (plain(vector), new Float64Array());
    return withBorders(
      plain,
      borders.map((border) => ({
        ...border,
        column: border.column.map((entry, row) => (isHeld(row) ? 0 : entry)),
      })),
    );
  }

  /** By field: the largest size of something. */
  private largest(valueAt: (unknown: number) => number): Float64Array {
    const sizes = new Float64Array(this.fieldCount);
    this.fields.forEach((field, i) => (sizes[field] = Math.max(sizes[field], Math.abs(valueAt(i)))));
    return sizes;
  }

  /** Solves with the present set held, and finds the forces that hold it. Returns the borders' unknowns. */
  private solveHeld(right: Float64Array, x: Float64Array, { lower, upper }: Box): Float64Array {
    const { sides, forces, stiffness } = this;
    const { matrix, borders } = this.problem as NonNullable<BoxSolver["problem"]>;
    if (!this.factored?.sides.every((side, i) => !side === !sides[i]))
      this.factored = { solve: this.factor((row) => sides[row] !== 0), sides: sides.slice() };
    if (sides.some((side) => side !== 0)) this.iterations++;
    for (let i = 0; i < x.length; i++)
      x[i] = sides[i] ? stiffness[i] * (sides[i] > 0 ? lower : upper)[i] : right[i];
    const extras = this.factored.solve(x);
    for (let i = 0; i < x.length; i++) if (sides[i]) x[i] = (sides[i] > 0 ? lower : upper)[i];
    forces.fill(0);
    for (let i = 0; i < x.length; i++) {
      if (!sides[i]) continue;
      for (let k = matrix.starts[i]; k < matrix.starts[i + 1]; k++)
        forces[i] += matrix.values[k] * x[matrix.columns[k]];
      forces[i] += borders.reduce((total, { column }, j) => total + column[i] * extras[j], -right[i]);
    }
    return extras;
  }

  /** By unknown: how far it is outside the box, or would move if a force of the wrong sign let it go. */
  private faultsOf(x: Float64Array, { lower, upper, origin }: Box): Float64Array {
    const { sides, forces, stiffness, fields } = this;
    const sizes = this.largest((i) => Math.abs(origin[i]) + Math.abs(x[i]));
    return x.map((value, i) => {
      if (lower[i] === upper[i]) return 0;
      const fault = sides[i]
        ? (-sides[i] * forces[i]) / stiffness[i]
        : Math.max(lower[i] - value, value - upper[i]);
      return fault > ROUND_OFF * sizes[fields[i]] ? fault : 0;
    });
  }

  /** Replaces the held set by what an interior-point method finds from a faulty answer. */
  private search(x: Float64Array, faults: Float64Array, { lower, upper, origin }: Box): void {
    const { forces, stiffness, fields } = this;
    const [worst, sizes] = [(i: number) => faults[i], (i: number) => origin[i] + x[i]].map((of) =>
      this.largest(of),
    );
    // A field with no fault of its own may be moved by the others.
    const share = Math.max(...worst.map((fault, field) => fault / (sizes[field] + fault) || 0));
    const isFixed = (i: number): boolean => lower[i] === upper[i];
    const reach = x.map((_, i) => (isFixed(i) ? 0 : worst[fields[i]] || share * (sizes[fields[i]] || 1)));
    const method = new InteriorPoint({ x, forces, lower, upper, stiffness, reach });
    for (let step = 0; step < PASS.steps && method.product() > PASS.product; step++) {
      method.step((shifts) => this.factor(isFixed, shifts));
      this.iterations++;
    }
    method.guess(this.sides);
  }

  /** Overwrites b with x, and returns the borders' unknowns. Data that are not finite give NaN. It may throw a `SolverFailure`. */
  solve(vector: Float64Array, { lower: floor, upper: ceiling, origin }: Box): Float64Array {
    const { sides, forces } = this;
    const right = vector.slice();
    const [lower, upper] = [floor, ceiling].map((ends) => ends.map((end, i) => end - origin[i]));
    const box = { lower, upper, origin };
    if (!right.every(Number.isFinite)) return vector.fill(NaN);
    for (let i = 0; i < sides.length; i++) {
      if (lower[i] === upper[i]) sides[i] = 1;
      else if (!Number.isFinite((sides[i] > 0 ? lower : upper)[i])) sides[i] = 0;
    }
    let counts: number[] = [];
    for (let passes = 0; ;) {
      const extras = this.solveHeld(right, vector, box);
      const faults = this.faultsOf(vector, box);
      const count = faults.reduce((total, fault) => total + Math.sign(fault), 0);
      if (count === 0) {
        for (let i = 0; i < sides.length; i++) {
          vector[i] = Math.min(Math.max(vector[i], lower[i]), upper[i]);
          if (sides[i] * forces[i] < 0 && lower[i] < upper[i]) forces[i] = 0;
        }
        return extras;
      }
      const isSlow = count > GOOD_RATE * (counts.at(-2) ?? Infinity);
      counts.push(count);
      if (
        !isSlow ||
        (count <= FEW.faults && counts.filter((past) => past <= FEW.faults).length <= FEW.rounds)
      ) {
        faults.forEach((fault, i) => fault && (sides[i] = sides[i] ? 0 : vector[i] < lower[i] ? 1 : -1));
      } else if (++passes <= MOST_PASSES) {
        this.search(vector, faults, box);
        counts = [];
      } else {
        sides.fill(0);
        throw new SolverFailure(
          "no state within the bounds was found, as can happen where growth outweighs diffusion",
        );
      }
    }
  }
}
