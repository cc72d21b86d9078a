import type { SolverChoice } from "../algebra/solvers.js";
import type { Sparse } from "../algebra/sparse.js";
import type { ReductionKind } from "../compile/ir.js";
import type { Term } from "../equation/balance.js";
import type { DifferenceText } from "../equation/difference-text.js";
import type { Expr } from "../equation/expression.js";
import type { Lags, Levels } from "../equation/levels.js";
import type { Selection } from "../equation/terms.js";
import type { Carrier } from "./elements/lagrangian/carrier.js";

/** The address in shared memory of one value for every unknown. */
export type Vector = number;

/** One unknown, as a time scheme sees it while it describes an update. */
export interface Entry {
  /** The position of the unknown's field in `fields`. */
  readonly field: number;
  /** The unknown's value in the operation's vector number `slot`. */
  vector(slot: number): Expr;
  /** The operation's scalar number `index`. */
  scalar(index: number): Expr;
}

/** What to do at one unknown. A vector that is assigned may be read only through the same slot. */
export interface Update {
  readonly assign?: readonly (readonly [slot: number, value: Expr])[];
  /** Reductions over each field. */
  readonly reduce?: readonly (readonly [kind: ReductionKind, value: Expr])[];
}

/** A compiled update. It returns its reductions, field after field, in an array that the next call overwrites. */
export type Operation = (vectors: readonly Vector[], scalars: readonly number[]) => Float64Array;

/** Bounds on the Jacobian of the right-hand side. */
export interface SpectrumBounds {
  /** No eigenvalue has a real part below this. */
  readonly lowest: number;
  /** No eigenvalue has a real part above this. */
  readonly highest: number;
  /** The fastest rate at which any unknown drains itself, which limits a step that keeps signs. */
  readonly drain: number;
}

/** What bounds add to a nonlinear solve, whose corrections then stay within them. */
export interface Confinement {
  /** Moves the first guess into the bounds of its time. */
  begin(guess: Vector, stage: { t: number; gamma: number }): void;
  /** Removes the round-off by which the solution misses its bounds, and records the multipliers. */
  end(solution: Vector): void;
}

/** The bounds on a system's fields. Newton's method keeps them, and `constrain` refuses a state outside them. */
export interface Bounded {
  /** The positions of the fields that have some. */
  readonly fields: readonly number[];
  /** The names of those among them that have a time derivative. */
  readonly evolving: readonly string[];
  /** The linear systems that have been solved with a bound in play. */
  iterations: number;
  /** Where a field's multipliers are kept. */
  multipliersOf(field: number): Float64Array;
}

/** M and J, written out on demand over the fields that are solved for. */
export interface Matrices {
  readonly active: readonly number[];
  /** Whether unknowns are numbered point by point, rather than field by field. */
  readonly isInterleaved: boolean;
  mass(): Sparse;
  jacobian(): Sparse;
}

/** The Jacobian J of an implicit form, and solutions with it. */
export interface Linearization {
  /** Whether J is the same at every state. */
  readonly isLinear: boolean;
  /** Whether it is also the same at every time. */
  readonly isConstant: boolean;
  /** The linear solver in use, and whether it is exact up to round-off. */
  readonly method: string;
  readonly isDirect: boolean;
  /** By field: whether its equation fixes it only up to a constant. Solutions then have mean zero. */
  readonly isFloating: readonly boolean[];
  /** By field: the uniform source that the last solution had to remove from a pure Neumann problem. */
  readonly imbalances: readonly number[];
  /** The part of the sources' mean size up to which an imbalance is put down to quadrature. */
  readonly slack: number;
  /** Whether `factor` and `applyMass` heed `isTransposed`, and M - gamma J is the whole slope of the residual. */
  readonly canTranspose?: boolean;
  /** Evaluates J at the state in the first vector. */
  update(vectors: readonly Vector[], t: number): void;
  /** Multiplies a vector by M in place, if that is a true matrix. It is taken where J was. */
  applyMass?(vector: Vector): void;
  /** The matrices where J was last evaluated. */
  matrices?(): Matrices;
  /** If there is one, a solve needs the state that x corrects. */
  readonly confinement?: Confinement;
  /** Returns what solves (M - gamma J) x = b in place, until the next call. Either may throw a `SolverFailure`. */
  factor(gamma: number): (vector: Vector, state?: Vector) => void;
}

/** A system as M u' = F(t, u), where M is 0 for constraints and for unknowns that a wall prescribes, and else 1. */
export interface ImplicitForm {
  withRate(describe: (rate: Expr, mass: Expr, entry: Entry) => Update): Operation;
  /**
   * For a scheme whose M is a true matrix: writes gamma F - M (u - base), in rows scaled as its linearization has them.
   * The vectors are u, the lagged state, the base and the result; the scalars are t and gamma.
   */
  readonly residual?: Operation;
  linearize(choice: SolverChoice): Linearization;
}

/** A box of equal cells, along one axis. */
export interface CellRow {
  readonly cells: number;
  readonly spacing: number;
  /** Whether its ends are joined. If not, nothing flows through them. */
  readonly periodic: boolean;
}

/** A field u and the terms of u_t + div(u w) = Σ kappa u_xx + source, at one time. The first axis runs fastest. */
export interface TransportTerms {
  readonly values: Float64Array;
  readonly source: Float64Array;
  /** By axis: w across the low face of each cell, and zero on a wall. */
  readonly velocity: readonly Float64Array[];
  /** By axis. */
  readonly diffusivity: Float64Array;
}

/** Some fields of a system as densities that a flow carries through a box of cells. */
export interface Transport {
  readonly axes: readonly CellRow[];
  /** Whether the terms of these fields, or the equations of the others, depend on these fields. */
  readonly feedsBack: boolean;
  /** Fills in the terms of each field at a state. */
  sample(vector: Vector, t: number, into: readonly TransportTerms[]): void;
  /** Overwrites the fields in a vector. */
  write(vector: Vector, values: readonly Float64Array[]): void;
}

/** The fields of a system that only react, and the update that steps them. */
export interface Resting {
  readonly fields: readonly string[];
  readonly step: Operation;
}

/** Constraints such as mean(u) = 1, which multipliers hold. The system's own equations keep their time derivatives. */
export interface Held {
  /** The multipliers' fields. */
  readonly multipliers: readonly number[];
  /** The constraints as written. */
  readonly texts: readonly string[];
  /** Their residuals at a state, in an array that the next call overwrites. */
  misses(vector: Vector, t: number): Float64Array;
}

/** An incompressible flow, by the positions of its fields. Rates leave the pressure out; implicit forms have it. */
export interface FlowFields {
  readonly pressure: number;
  readonly velocities: readonly number[];
  /** Whether the velocities evolve. The constraints' form then also projects them, and leaves an impulse as the pressure. */
  readonly isProjected: boolean;
  /** The width of the domain. */
  readonly length: number;
  /** The net flow through the walls per unit volume, from a scheme whose own imbalance is no measure of that. */
  readonly outflow?: (vector: Vector, t: number) => number;
}

/** One step of some difference formulas: either an update, or equations to solve. */
export interface DifferenceStep {
  /** Readies the old levels, of which the first is the newest and at the time `t`. */
  prepare(olds: readonly Vector[], t: number, dt: number): void;
  /** Writes vector 0 from the newest old level in vector 1, at the new time in scalar 0. Returns each field's size. */
  readonly explicit?: Operation;
  /** The equations of the new level, which have no mass. The newest old level is the lagged state. */
  readonly form?: ImplicitForm;
}

/** Difference formulas that take the place of a system's equations. */
export interface Differences {
  /** How many time levels they span. */
  readonly levels: number;
  /** The fields without a formula, each of which is the time derivative of another. */
  readonly rates: readonly (readonly [rate: number, of: number])[];
  /** Whether they change nothing as dt goes to zero, so that a shorter step means what it should. */
  scalesWithStep(t: number, dt: number): boolean;
  /** Compiles a step of one size, or with none of any size. */
  step(dt?: number): DifferenceStep;
}

/**
 * The seam between space and time: u' = F(t, u). A time scheme sees nothing else. It describes its vector
 * updates as expressions, so that they are compiled into the same loop as F.
 */
export interface SemiDiscreteSystem {
  readonly fields: readonly string[];
  /** The fields that have no time derivative. Their rate is zero here; `implicitForm` has their equations. */
  readonly constraints: readonly number[];
  /** What multipliers hold, if there are any; `heldBy` builds it. A part has none. */
  readonly held?: Held;
  readonly bounded?: Bounded;
  readonly flow?: FlowFields;
  /** The error that may remain in the constraints between steps, if solving them to round-off would be dear. */
  readonly constraintTolerance?: number;
  /** Whether wall values are constraints too, so that explicit schemes must solve for them. */
  readonly hasImplicitWalls: boolean;
  /** Whether those only draw a state nearer to what they ask, by the same part in a step of any length. */
  readonly isFitted?: boolean;
  /** The terms of the other fields' equations. */
  readonly terms: readonly Term[];
  readonly dimensions: number;
  /** Whether F depends on t other than through u. */
  readonly dependsOnTime: boolean;
  /** Whether F switches stencils with the data, so that its linearisation says little about its stability. */
  readonly isLimited: boolean;
  /** Whether the unknowns lie on no grid lines. */
  readonly isUnstructured?: boolean;
  /** Roughly how many explicit steps one implicit step costs, if that differs from a stencil scheme's. */
  readonly implicitCost?: number;
  /** Whether its vectors hold 32-bit numbers. */
  readonly isSingle?: boolean;
  /** A new vector of zeros. */
  createVector(): Vector;
  /** Compiles an update that does not need F. */
  pointwise(describe: (entry: Entry) => Update): Operation;
  /** Compiles an update that uses F, taken at vector 0 and at the time in scalar 0. It may not assign vector 0. */
  withRate(describe: (rate: Expr, entry: Entry) => Update): Operation;
  /**
   * Compiles `steps` repeats of an update from vector 0 to vector 1 and back, if the system can take them faster
   * together than one by one. The bits are the same.
   */
  repeated(describe: (rate: Expr, entry: Entry) => Expr, steps: number): Operation | undefined;
  /** Gives the unknowns that boundary conditions prescribe their values at a time. */
  constrain(vector: Vector, t: number): void;
  /** Refuses a solution of the constraints that does not stand for one of the model. */
  verify?(vector: Vector, t: number): void;
  /** After the constraints could not be solved: refuses data that are the cause. */
  verifyData?(vector: Vector, t: number): void;
  /** What to try then, if it knows better than the usual words. */
  readonly advice?: string;
  /** The first time in an interval at which the data may switch or peak. */
  nextEvent(from: number, to: number): number | undefined;
  /** The test for the terms that the user has chosen. */
  selects(selection: Selection): (term: Term) => boolean;
  /**
   * The system with each term weighed. It shares vectors and constraints with the whole.
   * @param lags The factors of reactions that are taken from vector 1.
   */
  part(weigh: (term: Term) => number, lags?: Lags): SemiDiscreteSystem;
  /**
   * The form that implicit schemes solve, or only the constraints' part of it.
   * @param keepsIdle Whether fields without terms are solved for too, so that J has their columns.
   */
  implicitForm(onlyConstraints?: boolean, keepsIdle?: boolean): ImplicitForm;
  /** Gerschgorin's bounds at a state. */
  spectrum(vector: Vector, t: number): SpectrumBounds;
  /** Where points move: puts them back and interpolates their values, if that is due. Returns whether it was. */
  readonly remesh?: (vector: Vector, t: number) => boolean;
  /** Some fields as carried densities, if the unknowns are cells of a box. It refuses what does not fit that form. */
  readonly transport?: (fields: readonly number[]) => Transport;
  /** Difference formulas on its points and with its walls, if those are a grid's. It refuses what does not fit. */
  differences?(text: DifferenceText): Differences;
  /** Steps along characteristics, if the unknowns are linear elements. It refuses a model that does not fit. */
  carrier?(solver: SolverChoice): Carrier;
  /**
   * The fields that do not move, and their Euler step into vector 0, which has the others' new values. Vectors 1
   * and 2 are the old and the half-way state; the scalars are the new time and the step.
   */
  readonly resting?: (levels: Levels) => Resting;
}
