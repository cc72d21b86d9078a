import { diagonalMatrix, matrixOfMap } from "../../algebra/explicit-matrices.js";
import { withoutIdentityRows } from "../../algebra/identity-rows.js";
import { gmres } from "../../algebra/krylov.js";
import { type SolverChoice, SparseSolver } from "../../algebra/solvers.js";
import { addScaled, dot, type Solve } from "../../algebra/sparse.js";
import { range } from "../../algebra/weights.js";
import { InputError } from "../../common/errors.js";
import type { Expr } from "../../equation/expression.js";
import type { Linearization, Matrices, Vector } from "../system.js";
import type { Collocation } from "./collocation.js";
import { applyPencil, assemblePencil, type Pencil, truncateRows } from "./jacobian.js";
import { modalSolver } from "./modal.js";
import { Slopes } from "./slopes.js";
import { withUpdate } from "./update.js";

/** Up to these many unknowns the dense matrix is factorised, with a Chebyshev axis and otherwise. */
const MOST_DENSE = { polynomial: 700, other: 130 };
const MOST_ITERATIONS = 1000;

function interleave(values: Float64Array, all: Float64Array, field: number, stride: number): void {
  for (let point = 0, at = field; point < values.length; point++, at += stride) all[at] = values[point];
}

function extract(values: Float64Array, all: Float64Array, field: number, stride: number): void {
  for (let point = 0, at = field; point < values.length; point++, at += stride) values[point] = all[at];
}

/** The equations to linearise, by field. */
export interface Equations {
  readonly rates: readonly Expr[];
  /** 1 where the field's own equation holds, and 0 at its walls. */
  readonly interiors: readonly Expr[];
  readonly isAlgebraic: readonly boolean[];
  readonly isOnlyWalls: boolean;
  /** Whether other equations or integrals fix the level of the field. */
  readonly isAnchored: readonly boolean[];
  readonly slack: number;
}

/** Solves with a collocation Jacobian: mode by mode, as a dense matrix, or by preconditioned GMRES. */
export class CollocationLinearization implements Linearization {
  readonly isLinear: boolean;
  readonly isConstant: boolean;
  readonly isFloating: boolean[];
  readonly imbalances: number[];
  readonly slack: number;
  readonly method: "transform" | "lu" | "gmres";
  readonly isDirect: boolean;
  private readonly slopes: Slopes;
  /** By field: whether its own derivatives and walls leave its level open. */
  private readonly isLoose: boolean[];
  private readonly isModal: boolean;
  private readonly isDense: boolean;
  private sparse?: SparseSolver;

  constructor(
    private readonly collocation: Collocation,
    private readonly choice: SolverChoice,
    private readonly equations: Equations,
  ) {
    if (choice.solver !== "auto")
      throw new InputError(
        `${collocation.method.name} chooses its own linear solver. Leave out the solver option.`,
      );
    const { points } = collocation;
    const { dealiases, localDrift } = collocation.method;
    const { rates, interiors, isAlgebraic, isOnlyWalls, isAnchored } = equations;
    this.slack = equations.slack;
    const { couplings } = (this.slopes = new Slopes(collocation, rates, interiors));
    this.isLinear = this.slopes.isLinear && choice.iteration === "newton";
    this.isConstant = this.isLinear && this.slopes.isConstant;
    this.isLoose = isAlgebraic.map((algebraic, field) => {
      const own = couplings.filter((coupling) => coupling.row === field && coupling.field === field);
      return (
        algebraic &&
        own.length > 0 &&
        own.every(({ orders }) => orders.some(Boolean)) &&
        !collocation.parities[field].includes(-1)
      );
    });
    this.isFloating = this.isLoose.map((isLoose, field) => isLoose && !isAnchored[field]);
    this.imbalances = rates.map(() => 0);
    const hasWaves = points.bases.every(({ waves }) => waves);
    const isDiagonal = hasWaves && couplings.every((coupling) => coupling.isUniform);
    const isSketched = couplings.every(({ orders, variant }) => variant === "ends" || !orders.some(Boolean));
    const size = points.count * rates.length;
    this.isDense =
      !isDiagonal &&
      !dealiases &&
      (hasWaves || localDrift
        ? size <= MOST_DENSE.other
        : size <= MOST_DENSE.polynomial || points.axes.length === 1 || isOnlyWalls);
    this.isModal = localDrift ? isDiagonal : hasWaves && !this.isDense;
    const isExact = this.isDense || (isSketched && !this.isModal);
    this.isDirect = isDiagonal || (isExact && !this.isLoose.includes(true));
    this.method = !this.isDirect ? "gmres" : isDiagonal ? "transform" : "lu";
  }

  update(vectors: readonly Vector[], t: number): void {
    this.slopes.evaluate(vectors, [t]);
  }

  /** Values by unknown, from values by field and point. */
  private interleaved(value: (field: number, point: number) => number): Float64Array {
    const fields = this.imbalances.length;
    return new Float64Array(this.collocation.points.count * fields).map((_, k) =>
      value(k % fields, Math.floor(k / fields)),
    );
  }

  /** An exact or approximate solver. A loose field's rows get a multiple of its mean, or of one value. */
  private preconditioner(pencil: Pencil, stiffnesses: readonly number[]): Solve {
    const { collocation, isDense } = this;
    if (this.isModal) return modalSolver(collocation, pencil, stiffnesses);
    const { shape, count } = collocation.points;
    const middle = shape.reduceRight((point, size) => point * size + (size >> 1), 0);
    const extra = this.interleaved((field, point) => (point === middle ? count * stiffnesses[field] : 0));
    const isBanded =
      !this.equations.isOnlyWalls &&
      (isDense || (shape.length === 1 && !collocation.points.axes[0].periodic));
    const choice = { ...this.choice, solver: isBanded ? "banded" : "lu" } as const;
    const sparse = (this.sparse ??= new SparseSolver(choice, new Int32Array(), new Float64Array()));
    const matrix = assemblePencil(collocation, pencil, isDense, (unknown) => extra[unknown]);
    return withoutIdentityRows(matrix, (rest) => sparse.factor(rest));
  }

  /** The local part of M - gamma J, and the column of each reduction in it. */
  private pencilFor(gamma: number): { pencil: Pencil; columns: Float64Array[] } {
    const { couplings, others: interiors, reductionCount, links } = this.slopes;
    const { isAlgebraic } = this.equations;
    const masses = this.interleaved((field, point) => (isAlgebraic[field] ? 0 : interiors[field][point]));
    const columns = range(0, reductionCount - 1).map(() => new Float64Array(masses.length));
    for (const { row, column, values } of links)
      values.forEach((value, point) => (columns[column][point * isAlgebraic.length + row] = -gamma * value));
    for (const column of columns) truncateRows(this.collocation, masses, column);
    return { pencil: { couplings, gamma, masses }, columns };
  }

  matrices(): Matrices {
    const { pencil, columns } = this.pencilFor(-1);
    const { masses } = pencil;
    return {
      active: this.imbalances.map((_, field) => field),
      isInterleaved: true,
      mass: () => diagonalMatrix(masses),
      jacobian: () =>
        matrixOfMap(masses.length, (x, y) => {
          applyPencil(this.collocation, pencil, x, y);
          y.forEach((value, k) => (y[k] = value - masses[k] * x[k]));
          [...this.slopes.changesOf(x)].forEach((change, k) => addScaled(y, change, columns[k]));
        }),
    };
  }

  factor(gamma: number): (vector: Vector) => void {
    const { collocation, slopes, isLoose, isFloating } = this;
    const { couplings, others: interiors } = slopes;
    const { points } = collocation;
    const { pencil, columns } = this.pencilFor(gamma);
    // The mean of a loose field is made a uniform source, of about the strength of its gravest mode.
    const stiffnesses = isLoose.map((floats, field) =>
      couplings
        .filter((coupling) => floats && coupling.row === field && coupling.field === field)
        .reduce(
          (total, { values, orders }) =>
            total +
            gamma *
              Math.abs(values[values.length >> 1]) *
              orders.reduce(
                (product, order, axis) =>
                  product * (3 / (points.axes[axis].to - points.axes[axis].from)) ** order,
                1,
              ),
          0,
        ),
    );
    const means = isLoose.flatMap((floats, own) => {
      const on = (value: (point: number) => number): Float64Array =>
        this.interleaved((field, point) => (field === own ? value(point) : 0));
      return floats
        ? [
            {
              own,
              weights: on((point) => points.weightAt(point) / points.volume),
              source: on((point) => interiors[own][point]),
              ones: on(() => 1),
            },
          ]
        : [];
    });
    const precondition = this.preconditioner(pencil, stiffnesses);
    const apply = (x: Float64Array, y: Float64Array): void => {
      applyPencil(collocation, pencil, x, y);
      for (const { own, weights, source } of means) addScaled(y, stiffnesses[own] * dot(weights, x), source);
      precondition(y);
    };
    const compact = this.interleaved(() => 0);
    const iterate = gmres({
      size: compact.length,
      apply,
      precondition: () => {},
      tolerance: this.choice.tolerance,
      mostIterations: MOST_ITERATIONS,
    });
    // Where something else fixes the level, that source is taken back.
    const anchored = means.filter(({ own }) => !isFloating[own]);
    const solve = withUpdate(
      (x) => {
        precondition(x);
        if (!this.isDirect) iterate(x);
      },
      [...columns, ...anchored.map(({ own, source }) => source.map((value) => -stiffnesses[own] * value))],
      (x) => [...slopes.changesOf(x), ...anchored.map(({ weights }) => dot(weights, x))],
    );
    return (vector) => {
      const fields = isFloating.map((_, field) => collocation.valuesOf(vector, field));
      fields.forEach((values, field) => interleave(values, compact, field, fields.length));
      solve(compact);
      for (const { own, weights, ones } of means.filter((mean) => isFloating[mean.own])) {
        const mean = dot(weights, compact);
        this.imbalances[own] = (stiffnesses[own] * mean) / gamma;
        addScaled(compact, -mean, ones);
      }
      fields.forEach((values, field) => extract(values, compact, field, fields.length));
    };
  }
}
