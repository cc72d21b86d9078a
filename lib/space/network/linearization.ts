import { anchorLevel, type Border, withBorders } from "../../algebra/bordered.js";
import { type SolverChoice, SparseSolver } from "../../algebra/solvers.js";
import { diagonalPositions, SolverFailure, type Sparse } from "../../algebra/sparse.js";
import { InputError } from "../../common/errors.js";
import type { Expr } from "../../equation/expression.js";
import type { Linearization, Vector } from "../system.js";
import type { Evaluator } from "./evaluator.js";
import { Jacobian } from "./jacobian.js";

/** A field that is solved for. */
export interface Unknown {
  readonly field: number;
  readonly rate: Expr;
  readonly isAlgebraic: boolean;
  /** Whether nothing fixes a constant that is added to it. */
  readonly isFloating: boolean;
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

/** Solves with M - gamma J of finite volumes on a network. */
export class NetworkLinearization implements Linearization {
  readonly isLinear: boolean;
  readonly isConstant: boolean;
  readonly isFloating: boolean[];
  readonly imbalances: number[];
  private readonly jacobian: Jacobian;
  private readonly solver: SparseSolver;
  private readonly compact: Float64Array;
  private current?: { matrix: Sparse; borders: Border[] };

  /** @param widths Those of the cells. */
  constructor(
    private readonly evaluator: Evaluator,
    private readonly unknowns: readonly Unknown[],
    private readonly widths: Float64Array,
    readonly slack: number,
    choice: SolverChoice,
  ) {
    const { fields, count } = evaluator;
    if (choice.iteration === "picard" || choice.solver === "transform")
      throw new InputError(
        `"${choice.solver === "transform" ? choice.solver : choice.iteration}" is not for this scheme. Leave the option out.`,
      );
    this.jacobian = new Jacobian(
      evaluator,
      unknowns.map(({ rate }) => rate),
      unknowns.map(({ field }) => fields[field]),
    );
    this.isLinear = this.jacobian.isLinear;
    this.isConstant = this.isLinear && !this.jacobian.dependsOnTime;
    this.isFloating = fields.map((_, k) =>
      unknowns.some(({ field, isFloating }) => field === k && isFloating),
    );
    this.imbalances = fields.map(() => 0);
    this.compact = new Float64Array(unknowns.length * count);
    // A graph fills little, and only a direct solver keeps mass to round-off.
    this.solver = new SparseSolver(
      choice.solver === "auto" ? { ...choice, solver: "lu" } : choice,
      Int32Array.from(this.compact, (_, k) => Math.floor(k / count)),
      this.compact.map((_, k) => widths[k % count]),
    );
  }

  get method(): string {
    return this.solver.method;
  }

  get isDirect(): boolean {
    return ["banded", "lu", "cholesky"].includes(this.method);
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
    this.current = { matrix, borders };
  }

  factor(gamma: number): (vector: Vector) => void {
    const { compact, unknowns, evaluator } = this;
    const { count, vectors } = evaluator;
    const { matrix, borders: reductions } = this.current as NonNullable<NetworkLinearization["current"]>;
    const values = matrix.values.map((value) => -gamma * value);
    if (!values.every(Number.isFinite)) throw new SolverFailure("the slope of a term is not finite");
    const diagonal = diagonalPositions(matrix);
    diagonal.forEach((at, row) => (values[at] += Number(!unknowns[Math.floor(row / count)].isAlgebraic)));
    const borders = reductions.map((border): Border => ({
      ...border,
      column: border.column.map((entry) => -gamma * entry),
    }));
    const onField = (rank: number, list: ArrayLike<number>): Float64Array => {
      const vector = new Float64Array(compact.length);
      vector.set(list, rank * count);
      return vector;
    };
    const sources = unknowns.map(({ isAlgebraic, isFloating }, rank) => {
      if (!isFloating && !(isAlgebraic && reductions.length > 0)) return -1;
      const mean = {
        column: onField(
          rank,
          this.widths.map(() => 1),
        ),
        row: onField(rank, this.widths),
      };
      return anchorLevel({ ...matrix, values }, rank * count, borders, isFloating ? mean : undefined);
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
