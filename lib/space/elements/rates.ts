import { Experience } from "../../algebra/experience.js";
import { carryOver } from "../../common/carryover.js";
import { SparseSolver } from "../../algebra/solvers.js";
import { multiplyVector, type Solve, SolverFailure, type Sparse } from "../../algebra/sparse.js";
import { RunError } from "../../common/errors.js";
import { negate, Trait, ZERO } from "../../equation/expression.js";
import type { SpectrumBounds, Vector } from "../system.js";
import type { Assembler } from "./assembler.js";
import { compileMatrix, type Form, mapForm, type MatrixForm } from "./forms.js";
import { type Graph, positionIn } from "./graph.js";
import { mapJets } from "./jets.js";
import { addToDiagonal, assembled, blockSolver, patternOf } from "./matrices.js";
import type { Pins } from "./pins.js";
import { Reach } from "./space.js";

/** Mass must be kept to round-off, so an iteration with the mass matrix goes that far. */
const EXACT = { solver: "auto", preconditioner: "jacobi", iteration: "newton", tolerance: 1e-14 } as const;
const POWER_ROUNDS = { cold: 40, warm: 4 };
/** The power iteration approaches the largest eigenvalue from below. */
const POWER_MARGIN = 1.2;

/** Whether a matrix changes from one evaluation to the next. */
export function varies({ coefficients }: MatrixForm): boolean {
  return coefficients.some(({ traits }) => traits & (Trait.state | Trait.time));
}

/** A form with no change in time. */
export function atRest(form: Form): Form {
  return mapForm(form, (expr) => mapJets(expr, ({ role }) => (role === "rate" ? ZERO : undefined)));
}

/** The matrix M of a form R - M u'. */
export function compileMass(form: Form, assembler: Assembler, fields: readonly string[]): MatrixForm {
  return compileMatrix(mapForm(form, negate).integrals, assembler, fields, "rate");
}

/** Solves with the mass matrix of the fields that evolve. Its pinned rows are those of the identity. */
export class MassSolver {
  readonly isDiagonal: boolean;
  readonly varies: boolean;
  private readonly mass: MatrixForm;
  private readonly isLocal: boolean;
  private pattern?: Graph;
  private sparse?: SparseSolver;
  private readonly experience = new Experience();
  private factored?: { version: number; solve: Solve };

  /** @param evolving The positions of the fields that have a time derivative. */
  constructor(
    private readonly assembler: Assembler,
    private readonly pins: Pins,
    form: Form,
    readonly evolving: readonly number[],
  ) {
    this.mass = compileMass(
      form,
      assembler,
      evolving.map((field) => assembler.scope.fields[field]),
    );
    this.varies = varies(this.mass) || pins.move;
    this.isDiagonal = this.mass.couplings.every(({ reach }) => reach === Reach.node);
    this.isLocal = this.isDiagonal || !assembler.space.kind.isContinuous;
    carryOver("mass", {
      keep: () => {
        const isCurrent = this.factored?.version === assembler.heap.version && !this.varies;
        return { data: { lessons: this.experience.lessons, isCurrent } };
      },
      resume: ({ lessons, isCurrent }) => this.experience.inherit(lessons, isCurrent),
    });
  }

  /** What solves with the matrix at the assembler's state. */
  get solve(): Solve {
    const { heap, space, launch } = this.assembler;
    if (this.factored?.version === heap.version && !this.varies) return this.factored.solve;
    const pinned = this.pins.among(this.evolving);
    const matrix = assembled(
      this.mass,
      (this.pattern ??= patternOf([this.mass], this.evolving.length, space)),
      pinned,
    );
    addToDiagonal(matrix, pinned, 1);
    const factor = (): Solve => {
      if (this.isLocal) return blockSolver(matrix);
      const fields = new Int32Array(matrix.rows).map((_, k) => Math.floor(k / space.count));
      return (this.sparse ??= new SparseSolver(
        { ...EXACT, experience: this.experience },
        fields,
        new Float64Array(matrix.rows).fill(1),
        launch,
      )).factor(matrix);
    };
    let solver: Solve | undefined;
    const solve: Solve = (vector) => {
      // A run that overflows is explained by the guard, which must see it.
      if (!vector.every(Number.isFinite) || (!solver && !matrix.values.every(Number.isFinite)))
        return void vector.fill(NaN);
      try {
        (solver ??= factor())(vector);
      } catch (error) {
        if (!(error instanceof SolverFailure)) throw error;
        throw new RunError(
          "The factor of a time derivative is zero in part of the mesh, so no rate can be found there. Use bdf() or backwardEuler().",
        );
      }
    };
    this.factored = { version: heap.version, solve };
    return solve;
  }
}

/** The time derivatives of the nodal values, for explicit schemes. */
export class Rates {
  private readonly addResidual: (vector: Float64Array) => void;
  private readonly names: string[];
  private readonly compact: Float64Array;
  private jacobian?: { form: MatrixForm; pattern: Graph };
  private mode?: { version: number; vector: Float64Array; radius: number };

  constructor(
    private readonly assembler: Assembler,
    private readonly pins: Pins,
    private readonly mass: MassSolver,
    private readonly form: Form,
  ) {
    this.names = mass.evolving.map((field) => assembler.scope.fields[field]);
    this.addResidual = assembler.compile(atRest(form), this.names);
    this.compact = new Float64Array(this.names.length * assembler.space.count);
  }

  /** Writes them to the assembler's `rates`, at its state. */
  evaluate(): void {
    const { assembler, pins, compact } = this;
    const { count } = assembler.space;
    const { evolving, solve } = this.mass;
    const rates = assembler.heap.view(assembler.rates, assembler.scope.fields.length * count).fill(0);
    const pinned = pins.among(evolving);
    this.addResidual(compact.fill(0));
    // A wall's value may follow other fields, whose rates the first round finds.
    const residual = pins.readState ? compact.slice() : undefined;
    for (const right of residual ? [compact, residual] : [compact]) {
      if (pinned.length > 0) pins.write("rates", rates);
      for (const at of pinned) right[at] = rates[evolving[Math.floor(at / count)] * count + (at % count)];
      solve(right);
      evolving.forEach((field, rank) =>
        rates.set(right.subarray(rank * count, (rank + 1) * count), field * count),
      );
    }
  }

  /** Gerschgorin's bounds if the masses are lumped, and else the spectral radius from a power iteration. */
  spectrum(vector: Vector, t: number): SpectrumBounds {
    const { assembler, mass } = this;
    const jacobian = (): Sparse => {
      const form =
        this.jacobian?.form ?? compileMatrix(atRest(this.form).integrals, assembler, this.names, "field");
      this.jacobian ??= { form, pattern: patternOf([form], this.names.length, assembler.space) };
      return assembled(form, this.jacobian.pattern, this.pins.among(mass.evolving));
    };
    assembler.bind(vector, t);
    if (mass.isDiagonal) return this.discs(jacobian());
    let radius: number | undefined;
    const find = (): number => (radius ??= this.radius(jacobian));
    // A mass matrix lets every node drain every other, so no step is short enough to keep signs.
    return {
      drain: Infinity,
      get lowest() {
        return -find();
      },
      get highest() {
        return find();
      },
    };
  }

  private discs(matrix: Sparse): SpectrumBounds {
    const { rows, starts, columns, values } = matrix;
    const { count } = this.assembler.space;
    const inverses = new Float64Array(rows).fill(1);
    this.mass.solve(inverses);
    let [lowest, highest, drain] = [Infinity, -Infinity, 0];
    for (let row = 0; row < rows; row++) {
      const own = values[positionIn(matrix, row, row)];
      let radius = -Math.abs(own);
      for (let k = starts[row]; k < starts[row + 1]; k++) {
        radius += Math.abs(values[k]);
        const isNeighbour = columns[k] !== row && Math.floor(columns[k] / count) === Math.floor(row / count);
        if (isNeighbour && values[k] < -1e-12 * Math.abs(own)) drain = Infinity;
      }
      lowest = Math.min(lowest, (own - radius) * inverses[row]);
      highest = Math.max(highest, (own + radius) * inverses[row]);
      drain = Math.max(drain, -own * inverses[row]);
    }
    return { lowest, highest, drain };
  }

  private radius(jacobian: () => Sparse): number {
    const { version } = this.assembler.heap;
    const isKnown = this.mode?.version === version;
    if (this.mode && isKnown && !this.mass.varies && !varies(this.jacobian?.form as MatrixForm))
      return this.mode.radius;
    const [matrix, { solve }] = [jacobian(), this.mass];
    const sizeOf = (values: Float64Array): number =>
      values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    // The old mode is stirred, since the fastest one may since have moved to where it is zero.
    let mode = this.compact.map(
      (_, k) => (isKnown ? (this.mode?.vector[k] ?? 0) : 0) + 1e-2 * Math.sin(k * k),
    );
    let image = mode.slice();
    const growths: number[] = [];
    for (let round = 0; round < POWER_ROUNDS[isKnown ? "warm" : "cold"]; round++) {
      multiplyVector(matrix, mode, image);
      solve(image);
      const size = sizeOf(image);
      growths.push(size / sizeOf(mode) || 0);
      if (!(size > 0 && size < Infinity)) break;
      [mode, image] = [image.map((value) => value / size), mode];
    }
    // A pair of complex eigenvalues makes the growth swing from one round to the next.
    const means = growths.map((growth, k) => Math.sqrt(growth * (growths[k - 1] ?? growth)));
    const radius = POWER_MARGIN * Math.max(...means.slice(-3));
    this.mode = { version, vector: mode, radius };
    return radius;
  }
}
