import { anchorLevel, type Border, withBorders } from "../../algebra/bordered.js";
import { CondensingSolver } from "../../algebra/condensed.js";
import { diagonalMatrix, withoutBorders } from "../../algebra/explicit-matrices.js";
import { correctsPressure, PressureCorrection } from "../../algebra/pressure-correction.js";
import { DIRECT_METHODS, type SolverChoice, SparseSolver } from "../../algebra/solvers.js";
import { diagonalPositions, dot, type Solve, SolverFailure } from "../../algebra/sparse.js";
import { Trait } from "../../equation/expression.js";
import { Workspace } from "../../runtime/workspace.js";
import type { Launcher } from "../../runtime/team.js";
import type { Linearization, Matrices, Vector } from "../system.js";
import { ChannelSolver } from "./channel.js";
import type { Assembled, GridJacobian } from "./jacobian.js";
import { LineSolver } from "./lines.js";
import { SeparableSolver } from "./separable.js";
import type { Stencils } from "./stencils.js";
import type { Wall } from "./wall.js";

/** What the linearization needs to know of the unknowns that it solves for. */
export interface Unknowns {
  readonly active: readonly number[];
  /** By rank: whether the field is a constraint. */
  readonly isAlgebraic: readonly boolean[];
  /** By rank: whether its equation fixes it only up to a constant. */
  readonly isFloating: readonly boolean[];
  /** By rank: whether its own stencils do so, though other equations or integrals may fix the constant. */
  readonly isLoose: readonly boolean[];
  /** By rank: whether it is a velocity that only the pressure moves. */
  readonly isProjected: readonly boolean[];
  readonly slack: number;
  /** Writes the mass of every unknown at a time into a vector, and returns it. */
  masses(t: number): Vector;
}

type Solver = SparseSolver | CondensingSolver | PressureCorrection;

/** Solves with the Jacobian of a stencil scheme, by transforms where that is possible and else as a sparse matrix. */
export class GridLinearization implements Linearization {
  readonly isLinear: boolean;
  readonly isConstant: boolean;
  readonly isFloating: boolean[];
  readonly imbalances: number[];
  private readonly lines?: LineSolver;
  private readonly separable?: SeparableSolver;
  private readonly channel?: ChannelSolver;
  private isTransformed = false;
  private sparse?: { solver: Solver; values?: Float64Array; diagonal?: Int32Array };
  private assembled?: Assembled & { masses: Float64Array };
  private time = 0;
  private readonly compact: Float64Array;

  constructor(
    private readonly jacobian: GridJacobian,
    private readonly stencils: Stencils,
    walls: readonly Wall[],
    private readonly unknowns: Unknowns,
    private readonly choice: SolverChoice,
  ) {
    const { points } = stencils.layout;
    const space = new Workspace(stencils.machine.launch);
    this.isLinear = jacobian.isLinear && choice.iteration === "newton";
    this.isConstant = this.isLinear && (jacobian.traits & (Trait.time | Trait.state)) === 0;
    this.isFloating = stencils.scope.fields.map(
      (_, field) => unknowns.isFloating[unknowns.active.indexOf(field)] ?? false,
    );
    this.imbalances = stencils.scope.fields.map(() => 0);
    this.compact = new Float64Array(points.count * unknowns.active.length);
    const { isPacked } = stencils.layout;
    if (!isPacked && choice.solver === "auto" && !unknowns.isLoose.includes(true))
      this.lines = LineSolver.for(space, jacobian, stencils.layout, unknowns.active);
    const holdsFlow = unknowns.active.some((field) => stencils.staggered?.has(stencils.scope.fields[field]));
    const mayTransform =
      !holdsFlow &&
      !isPacked &&
      (choice.solver === "transform" || (choice.solver === "auto" && points.axes.length > 1));
    if (mayTransform)
      this.separable = SeparableSolver.for(
        space,
        jacobian,
        points,
        walls,
        unknowns.active,
        stencils.scope.fields,
      );
    const isChannel = points.axes.length === 2 && points.axes[0].periodic && jacobian.reductions.length === 0;
    if (mayTransform && isChannel && this.isConstant && !unknowns.isLoose.includes(true))
      this.channel = new ChannelSolver(space, stencils.layout, unknowns.active);
  }

  get slack(): number {
    return this.unknowns.slack;
  }

  get method(): string {
    if (this.isTransformed) return "transform";
    return this.sparse?.solver.method ?? (this.lines ? "banded" : "transform");
  }

  get isDirect(): boolean {
    return DIRECT_METHODS.includes(this.method);
  }

  update(vectors: readonly Vector[], t: number): void {
    const { machine } = this.stencils;
    machine.vectors.set(vectors);
    machine.scalars[0] = this.time = t;
    this.jacobian.evaluate();
    this.assembled = undefined;
  }

  /** Copies the active fields between a vector and the solver's numbering. */
  private transfer(vector: Vector, compact: Float64Array, toVector: boolean): Float64Array {
    const { active } = this.unknowns;
    active.forEach((field, rank) =>
      this.stencils.layout.interleave(vector, field, compact, rank, active.length, toVector),
    );
    return compact;
  }

  /** A vector that is `value(point)` on one field and zero on the others. */
  private onField(rank: number, value: (point: number) => number): Float64Array {
    const stride = this.unknowns.active.length;
    return this.compact.map((_, k) => (k % stride === rank ? value(Math.floor(k / stride)) : 0));
  }

  private assemble(): Assembled & { masses: Float64Array } {
    return (this.assembled ??= {
      ...this.jacobian.assemble(),
      masses: this.transfer(this.unknowns.masses(this.time), this.compact.slice(), false),
    });
  }

  matrices(): Matrices {
    const { matrix, masses, borders } = this.assemble();
    return {
      active: this.unknowns.active,
      isInterleaved: true,
      mass: () => diagonalMatrix(masses),
      jacobian: () => withoutBorders(matrix, borders),
    };
  }

  private createSparse(): Solver {
    const [{ choice }, { active, isProjected, isAlgebraic }] = [this, this.unknowns];
    const { layout, machine, scope, staggered } = this.stencils;
    const described = (unknowns: Int32Array): [Int32Array, Float64Array, Launcher] => [
      unknowns.map((k) => k % active.length),
      new Float64Array(unknowns).map((k) => layout.points.weightAt(Math.floor(k / active.length))),
      machine.launch,
    ];
    const solverFor = (unknowns: Int32Array): SparseSolver =>
      new SparseSolver(choice, ...described(unknowns));
    if (isProjected.includes(true))
      return new CondensingSolver((k) => isProjected[k % active.length], solverFor);
    const all = new Int32Array(this.compact.length).map((_, k) => k);
    const rankOf = (name?: string): number => active.findIndex((field) => scope.fields[field] === name);
    return isAlgebraic[rankOf(staggered?.flow.velocities[0])] &&
      correctsPressure(choice, scope.axes.length, all.length)
      ? new PressureCorrection(choice, ...described(all), rankOf(staggered?.flow.pressure))
      : solverFor(all);
  }

  private factorSparse(gamma: number): Solve {
    const { active, isFloating } = this.unknowns;
    const { points } = this.stencils.layout;
    this.sparse ??= { solver: this.createSparse() };
    const { matrix, masses, borders: integrals } = this.assemble();
    const values = (this.sparse.values ??= new Float64Array(matrix.values.length));
    for (let k = 0; k < values.length; k++) values[k] = -gamma * matrix.values[k];
    const diagonal = (this.sparse.diagonal ??= diagonalPositions(matrix));
    for (let row = 0; row < matrix.rows; row++) values[diagonal[row]] += masses[row];
    const borders: Border[] = integrals.map((border) => ({
      ...border,
      column: border.column.map((value) => -gamma * value),
    }));
    const sources = isFloating.map((floats, rank) => {
      if (!this.unknowns.isLoose[rank]) return -1;
      const mean = {
        column: this.onField(rank, () => 1),
        row: this.onField(rank, (point) => points.weightAt(point)),
      };
      return anchorLevel({ ...matrix, values }, rank, borders, floats ? mean : undefined);
    });
    const solve = this.sparse.solver.factor({ ...matrix, values });
    if (borders.length === 0) return solve;
    const solveBordered = withBorders(solve, borders);
    return (vector) => {
      const extras = solveBordered(vector);
      sources.forEach(
        (border, rank) => (this.imbalances[active[rank]] = border < 0 ? 0 : extras[border] / gamma),
      );
    };
  }

  private factorSeparable(separable: SeparableSolver, gamma: number): Solve {
    const { active, isAlgebraic, isFloating } = this.unknowns;
    const { points } = this.stencils.layout;
    const solve = separable.factor(
      isAlgebraic.map((algebraic) => Number(!algebraic)),
      gamma,
      isFloating,
    );
    const means = isFloating.map(
      (floats, rank) => floats && this.onField(rank, (point) => points.weightAt(point) / points.volume),
    );
    return (vector) => {
      means.forEach(
        (weights, rank) => weights && (this.imbalances[active[rank]] = dot(weights, vector) / gamma),
      );
      solve(vector);
    };
  }

  factor(gamma: number): (vector: Vector) => void {
    this.isTransformed = false;
    if (this.lines?.factor(this.unknowns.masses(this.time), gamma)) return this.lines.solve;
    const separable = this.separable?.applies && this.separable;
    const byModes = !separable && this.channel?.factor(this.assemble().matrix, this.assemble().masses, gamma);
    this.isTransformed = Boolean(separable || byModes);
    if (byModes) return byModes;
    if (!separable && this.choice.solver === "transform") {
      throw new SolverFailure(
        "transforms need constant coefficients, no drift, and a value or a slope on each wall",
      );
    }
    const solve = separable ? this.factorSeparable(separable, gamma) : this.factorSparse(gamma);
    return (vector) => {
      solve(this.transfer(vector, this.compact, false));
      this.transfer(vector, this.compact, true);
    };
  }
}
