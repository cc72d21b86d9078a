import { anchorLevel, type Border, withBorders } from "../../algebra/bordered.js";
import { diagonalMatrix, withoutBorders } from "../../algebra/explicit-matrices.js";
import { correctsPressure, PressureCorrection } from "../../algebra/pressure-correction.js";
import { DIRECT_METHODS, type SolverChoice, SparseSolver } from "../../algebra/solvers.js";
import { diagonalPositions, SolverFailure, type Sparse } from "../../algebra/sparse.js";
import { InputError } from "../../common/errors.js";
import { ZERO } from "../../equation/expression.js";
import type { Linearization, Matrices, Vector } from "../system.js";
import type { Evaluator, Program } from "./evaluator.js";
import { Jacobian } from "./jacobian.js";
import type { LinkedEquations, Row } from "./system.js";

/** A field that is solved for. */
export interface Unknown extends Row {
  readonly field: number;
}

/** Blocks of rows as one square matrix, and the dense columns that lie beyond it. */
function stacked(
  blocks: readonly Sparse[],
  size: number,
  extra: number,
): { matrix: Sparse; beyond: Float64Array[] } {
  const most = blocks.reduce((total, { values }) => total + values.length, 0);
  const [starts, columns, values] = [new Int32Array(size + 1), new Int32Array(most), new Float64Array(most)];
  const beyond = Array.from({ length: extra }, () => new Float64Array(size));
  let [row, count] = [0, 0];
  for (const block of blocks) {
    for (let own = 0; own < block.rows; own++) {
      for (let at = block.starts[own]; at < block.starts[own + 1]; at++) {
        const column = block.columns[at];
        if (column >= size) beyond[column - size][row] = block.values[at];
        else {
          columns[count] = column;
          values[count++] = block.values[at];
        }
      }
      starts[++row] = count;
    }
  }
  return {
    matrix: { rows: size, starts, columns: columns.subarray(0, count), values: values.subarray(0, count) },
    beyond,
  };
}

/** Solves with M - gamma J of linked expressions. */
export class LinkedLinearization implements Linearization {
  readonly isLinear: boolean;
  readonly isConstant: boolean;
  readonly isFloating: boolean[];
  readonly imbalances: number[];
  readonly slack: number;
  private readonly jacobian: Jacobian;
  private readonly masses: Program;
  private readonly solver: SparseSolver | PressureCorrection;
  private readonly compact: Float64Array;
  private current?: { matrix: Sparse; borders: Border[]; masses: Float64Array[] };

  constructor(
    private readonly evaluator: Evaluator,
    private readonly equations: LinkedEquations,
    private readonly unknowns: readonly Unknown[],
    choice: SolverChoice,
  ) {
    const [{ fields, count, launch }, { axes, flow, volumes }] = [evaluator, equations];
    if (choice.iteration === "picard" || choice.solver === "transform")
      throw new InputError(
        `"${choice.solver === "transform" ? choice.solver : choice.iteration}" is not for this scheme. Leave the option out.`,
      );
    this.jacobian = new Jacobian(
      evaluator,
      unknowns.map(({ rate }) => rate),
      unknowns.map(({ field }) => fields[field]),
    );
    this.masses = evaluator.program(unknowns.map(({ mass }) => [mass, count]));
    this.isConstant = this.jacobian.isLinear && !this.jacobian.dependsOnTime && !evaluator.onBind;
    // Beyond one dimension, it is cheaper to iterate on old factors than to find new ones for each change.
    this.isLinear = axes.length > 1 || evaluator.onBind ? this.isConstant : this.jacobian.isLinear;
    this.isFloating = fields.map(
      (_, k) => unknowns.some(({ field }) => field === k) && equations.isFloating(k),
    );
    this.imbalances = fields.map(() => 0);
    this.slack = equations.slack;
    this.compact = new Float64Array(unknowns.length * count);
    const ranks = Int32Array.from(this.compact, (_, k) => Math.floor(k / count));
    const weights = this.compact.map((_, k) => volumes[k % count]);
    const pressure = unknowns.findIndex(({ field }) => field === flow?.pressure);
    // A graph fills little, and only a direct solver keeps mass to round-off. Iterations fail on a saddle point.
    const isDirect = choice.solver === "auto" && (axes.length === 1 || flow);
    this.solver =
      flow && !flow.isProjected && correctsPressure(choice, axes.length, ranks.length)
        ? new PressureCorrection(choice, ranks, weights, launch, pressure)
        : new SparseSolver(isDirect ? { ...choice, solver: "lu" } : choice, ranks, weights, launch);
  }

  get method(): string {
    return this.solver.method;
  }

  get isDirect(): boolean {
    return DIRECT_METHODS.includes(this.method);
  }

  update([state, previous]: readonly Vector[], t: number): void {
    this.evaluator.bind(state, t, previous);
    const size = this.compact.length;
    const { fields, reductions } = this.jacobian.evaluate();
    const { matrix, beyond } = stacked(fields, size, reductions.length);
    const borders = reductions.map(({ columns, values }, k): Border => {
      const row = new Float64Array(size + reductions.length).fill(-1, size + k, size + k + 1);
      columns.forEach((column, at) => (row[column] = values[at]));
      return { column: beyond[k], row: row.subarray(0, size), corner: [...row.subarray(size)] };
    });
    this.masses.run();
    this.current = { matrix, borders, masses: this.masses.results.map((mass) => Float64Array.from(mass)) };
  }

  matrices(): Matrices {
    const { matrix, masses, borders } = this.current as NonNullable<LinkedLinearization["current"]>;
    return {
      active: this.unknowns.map(({ field }) => field),
      isInterleaved: false,
      mass: () => diagonalMatrix(masses.flatMap((mass) => [...mass])),
      jacobian: () => withoutBorders(matrix, borders),
    };
  }

  factor(gamma: number): (vector: Vector) => void {
    const { compact, unknowns, evaluator, equations } = this;
    const { count, vectors } = evaluator;
    const {
      matrix,
      masses,
      borders: reductions,
    } = this.current as NonNullable<LinkedLinearization["current"]>;
    const values = matrix.values.map((value) => -gamma * value);
    if (!values.every(Number.isFinite)) throw new SolverFailure("the slope of a term is not finite");
    const diagonal = diagonalPositions(matrix);
    diagonal.forEach((at, row) => (values[at] += masses[Math.floor(row / count)][row % count]));
    const borders = reductions.map((border): Border => ({
      ...border,
      column: border.column.map((entry) => -gamma * entry),
    }));
    const onField = (rank: number, list: ArrayLike<number>): Float64Array => {
      const vector = new Float64Array(compact.length);
      vector.set(list, rank * count);
      return vector;
    };
    const sources = unknowns.map(({ field }, rank) => {
      const isFloating = this.isFloating[field];
      if (!isFloating && !(equations.laws[field].mass === ZERO && reductions.length > 0)) return -1;
      const inside = equations.insideOf?.(field) ?? equations.volumes.map(() => 1);
      const mean = { column: onField(rank, inside), row: onField(rank, equations.volumes) };
      const anchor = Math.max(0, inside.indexOf(1, count >> 1), inside.indexOf(1));
      return anchorLevel(
        { ...matrix, values },
        rank * count + anchor,
        borders,
        isFloating ? mean : undefined,
      );
    });
    const plain = this.solver.factor({ ...matrix, values });
    const solve =
      borders.length > 0 ? withBorders(plain, borders) : (vector: Float64Array) => (plain(vector), vector);
    return (vector) => {
      unknowns.forEach(({ field }, rank) => compact.set(vectors.valuesOf(vector, field), rank * count));
      const extras = solve(compact);
      unknowns.forEach(({ field }, rank) => {
        vectors.valuesOf(vector, field).set(compact.subarray(rank * count, (rank + 1) * count));
        this.imbalances[field] = sources[rank] < 0 ? 0 : extras[sources[rank]] / gamma;
      });
    };
  }
}
