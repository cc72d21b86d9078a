import { Experience, type Lessons } from "../algebra/experience.js";
import { PRECONDITIONER_NAMES, type SolverChoice, SOLVER_NAMES } from "../algebra/solvers.js";
import { SolverFailure } from "../algebra/sparse.js";
import { carryOver } from "../common/carryover.js";
import { formatNumber, InputError, RunError } from "../common/errors.js";
import { oneOf } from "../common/options.js";
import { abs, add, multiply, subtract } from "../equation/expression.js";
import type { ImplicitForm, Linearization, Operation, SemiDiscreteSystem, Vector } from "../space/system.js";
import { copier, sharedByComponents, UNDERFLOW } from "./vectors.js";

/** How linear systems are solved. */
export interface SolverOptions {
  /**
   * The linear solver. `"auto"` (default) takes fast transforms where they apply, a banded solver in 1D, and
   * otherwise the cheaper of a preconditioned iteration and a sparse factorisation. `"pressureCorrection"` solves a flow
   * with no `dt(v)` for velocity and pressure in turn, as `"auto"` does for a large one in 3D.
   */
  solver?:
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
  /** The preconditioner of `"cg"`, `"gmres"` and `"bicgstab"`. Default: `"ilu"`. */
  preconditioner?: "ilu" | "multigrid" | "jacobi" | "none";
  /**
   * How nonlinear equations are solved: by `"newton"` (default), or by `"picard"`, which takes coefficients from the
   * last iterate. That converges more slowly, but often from further away.
   */
  iteration?: "newton" | "picard";
}

/** The names in `SolverOptions`. */
export const SOLVER_OPTIONS = ["solver", "preconditioner", "iteration"];

/** Checks the solver options. */
export function readSolver({
  solver = "auto",
  preconditioner,
  iteration = "newton",
}: SolverOptions): SolverChoice {
  oneOf("solver", solver, SOLVER_NAMES);
  if (preconditioner !== undefined && !["cg", "gmres", "bicgstab"].includes(solver))
    throw new InputError('A preconditioner needs solver: "cg", "gmres" or "bicgstab".');
  return {
    solver,
    preconditioner: oneOf("preconditioner", preconditioner ?? "ilu", PRECONDITIONER_NAMES),
    iteration: oneOf("iteration", iteration, ["newton", "picard"]),
    tolerance: 1e-8,
  };
}

/** An iteration that failed. A shorter step may cure it. */
export class StepFailure extends RunError {}

/** The equation M (u - base) = gamma F(t, u). */
export interface Stage {
  readonly base: Vector;
  readonly gamma: number;
  readonly t: number;
  /** The state that lagged terms read. */
  readonly lagged?: Vector;
  /** A part of a residual that is allowed to remain. */
  readonly excused?: { readonly residual: Vector; readonly share: number };
}

/** How hard Newton's method tries. */
export interface Effort {
  /** The error that may remain, relative to each field's largest value. */
  readonly tolerance: number;
  /** Whether to search on where a shorter step would be the quicker way out. */
  readonly isPatient: boolean;
  /** What to tell the user to try after a failure. */
  readonly advice: string;
}

/** What Newton's method takes from one solve to the next. */
interface Memory {
  readonly stage?: Pick<Stage, "gamma" | "t">;
  readonly isUntried: boolean;
  readonly lessons?: Lessons;
}

/** What to try when a step of a given size has no solution. */
export const FIXED_STEP_ADVICE = "Use a smaller dt, or a tolerance instead.";
/** The tolerance where the equations are to be solved outright. */
export const TIGHT = 1e-11;
const ROUND_OFF = 1e-14;
/** Corrections that stop shrinking below this are the round-off of an ill-conditioned matrix. */
const NOISE = 1e-8;
/** An old Jacobian is kept while it shrinks corrections at least this fast. */
const GOOD_RATE = 0.2;

/** What writes gamma F - M (u - base), with the arguments of `ImplicitForm.residual`. */
export function residualOf(form: ImplicitForm): Operation {
  return (
    form.residual ??
    form.withRate((rate, mass, { vector, scalar }) => ({
      assign: [[3, subtract(multiply(scalar(1), rate), multiply(mass, subtract(vector(0), vector(2))))]],
    }))
  );
}

/**
 * Newton's method with a line search. It keeps its factorisation for as long as that works, and judges progress by
 * the size of the next correction, which unlike a residual does not depend on the equations' units.
 */
export class Newton {
  /** Evaluations of F so far. */
  evaluations = 0;
  readonly linearization: Linearization;
  private readonly residual: Operation;
  private readonly measure: Operation;
  private readonly move: Operation;
  private readonly copy: Operation;
  private readonly trial: Vector;
  private corrections: [Vector, Vector];
  private isUntried = true;
  private readonly experience = new Experience();
  /** The state at which the Jacobian was taken, unless that makes no difference. */
  private point?: Vector;
  private factored?: { gamma: number; t: number; solve: ReturnType<Linearization["factor"]> };

  constructor(
    private readonly system: SemiDiscreteSystem,
    form: ImplicitForm,
    private readonly choice: SolverChoice,
    private readonly effort: Effort,
  ) {
    this.linearization = form.linearize({ ...choice, experience: this.experience });
    this.residual = residualOf(form);
    this.measure = system.pointwise(({ vector }) => ({
      reduce: [vector(1), vector(0), add(vector(0), vector(1))].map((value) => ["max", abs(value)]),
    }));
    this.move = system.pointwise(({ vector, scalar }) => ({
      assign: [[2, add(vector(0), multiply(scalar(1), vector(1)))]],
    }));
    this.copy = copier(system);
    this.trial = system.createVector();
    this.corrections = [system.createVector(), system.createVector()];
    carryOver("Newton", {
      keep: () => {
        const { factored, point, isUntried, experience } = this;
        const stage = factored && { gamma: factored.gamma, t: factored.t };
        return {
          data: { stage, isUntried, lessons: experience.lessons },
          vectors: stage && point ? [point] : [],
        };
      },
      resume: (memory: Memory, [point]) => this.resume(memory, point),
    });
  }

  /** Finds the factors again that were in use when a checkpoint was taken. */
  private resume({ stage, isUntried, lessons }: Memory, point = this.trial): void {
    this.isUntried = isUntried;
    if (!stage) return this.experience.inherit(lessons, false);
    try {
      this.experience.repeat(lessons, () => this.refactor(point, { ...stage, base: point }));
    } catch (error) {
      if (!(error instanceof SolverFailure)) throw error;
    }
  }

  /** Whether it has solved since it was last reset. */
  get isWarm(): boolean {
    return this.factored !== undefined;
  }

  /** Forgets the factorisation, because parameters have changed. */
  reset(): void {
    this.factored = undefined;
    this.isUntried = true;
  }

  /** Solves for `u`, which holds the first guess. Throws a `StepFailure`. */
  solve(u: Vector, stage: Stage): void {
    try {
      this.linearization.confinement?.begin(u, stage);
      this.iterate(u, stage);
      this.linearization.confinement?.end(u);
    } catch (error) {
      if (!(error instanceof SolverFailure)) throw error;
      this.reset();
      const other =
        this.choice.solver === "auto"
          ? ""
          : ` The solver "${this.choice.solver}" may not suit it; try "auto".`;
      const when = stage.t === 0 ? "" : ` at t = ${formatNumber(stage.t)}`;
      throw new StepFailure(
        `The equations could not be solved${when}: ${error.message}.${other} ${this.effort.advice}`,
      );
    }
  }

  private refactor(u: Vector, { base, gamma, t, lagged = u }: Stage): void {
    // Frozen coefficients read what only an evaluation of F prepares.
    if (this.choice.iteration === "picard") this.residual([u, lagged, base, this.trial], [t, gamma]);
    if (!this.factored || !this.linearization.isConstant) this.linearization.update([u, lagged], t);
    this.factored = { gamma, t, solve: this.linearization.factor(gamma) };
    if (!this.linearization.isConstant) this.copy([u, (this.point ??= this.system.createVector())], []);
  }

  /** Writes what the equation lacks at `u`. */
  evaluate(u: Vector, into: Vector, { base, gamma, t, lagged = u, excused }: Stage): void {
    this.evaluations++;
    this.residual([u, lagged, base, into], [t, gamma]);
    if (excused) this.move([into, excused.residual, into], [0, -excused.share]);
  }

  /** Writes Newton's correction at `u`, and returns by field its size and the field's before and after it. */
  private correct(u: Vector, correction: Vector, stage: Stage): number[][] {
    this.evaluate(u, correction, stage);
    const isFinite = this.linearization.isDirect || this.measure([u, correction], []).every(Number.isFinite);
    if (isFinite) this.factored?.solve(correction, u);
    const found = this.measure([u, correction], []);
    // A pressure settles with its velocity, and may be nothing but round-off.
    const pressure = 3 * (this.system.flow?.pressure ?? -1);
    if (pressure >= 0) found[pressure] *= 0;
    return this.system.fields.map((_, field) =>
      isFinite ? [found[3 * field], found[3 * field + 1], found[3 * field + 2]] : [NaN, NaN, NaN],
    );
  }

  private iterate(u: Vector, stage: Stage): void {
    const { linearization, trial, effort } = this;
    const drift = Math.abs(stage.gamma / (this.factored?.gamma ?? 0) - 1);
    let isFresh = linearization.isConstant && drift < 1e-12;
    const mustRefactor =
      !(drift < 0.15) || stage.lagged !== undefined || (linearization.isLinear && effort.isPatient);
    const restart = (): number[][] => {
      this.refactor(u, stage);
      isFresh = true;
      return this.correct(u, this.corrections[0], stage);
    };
    let sizes = !isFresh && mustRefactor ? restart() : this.correct(u, this.corrections[0], stage);
    const floors = sizes.map(([, before]) => 1e-6 * before + UNDERFLOW);
    const finish = (from: Vector, correction: Vector): void => {
      if (from === u) this.copy([u, trial], []);
      this.move([trial, correction, u], [0, 1]);
    };

    // An old Jacobian may understate an error, so its corrections must be far smaller.
    const negligible = effort.isPatient ? Math.max(ROUND_OFF, 1e-3 * effort.tolerance) : ROUND_OFF;
    for (let iteration = 0, leaps = 0; iteration < (effort.isPatient ? 200 : 8); iteration++) {
      const [correction, next] = this.corrections;
      const scales = sharedByComponents(
        this.system.fields,
        sizes.map(([, before, after], field) => Math.max(before, after, floors[field])),
      );
      const normOf = (found: number[][], least = 0): number =>
        Math.max(...found.map(([size], field) => size / Math.max(scales[field], least)));
      const norm = normOf(sizes);
      if (!Number.isFinite(norm))
        throw new SolverFailure(
          "a term is not finite. Look for a division by zero, or a log or root of a negative value",
        );
      const isExact = isFresh && linearization.isLinear && linearization.isDirect;
      if (isExact && this.isUntried && linearization.method !== "transform") {
        // Round-off can hide a zero pivot. It shows in a solution that solving again would change.
        this.move([u, correction, trial], [0, 1]);
        if (normOf(this.correct(trial, next, stage), 1e-6 * Math.max(...scales)) > 1e-3)
          throw new SolverFailure("the matrix is singular");
        this.isUntried = false;
      }
      if (isExact || norm <= (isFresh ? effort.tolerance : negligible)) return finish(u, correction);

      const attempt = (share: number): number[][] => {
        this.move([u, correction, trial], [0, share]);
        return this.correct(trial, next, stage);
      };
      let [share, found] = [1, attempt(1)];
      const rate = normOf(found) / norm;
      // One field's quick progress must not hide another's crawl, so each is judged by its own rate.
      const remains = found.map(
        ([size], field) =>
          size / scales[field] / (1 - Math.min(size / sizes[field][0] || 0, isFresh ? 0.5 : 0.999)),
      );
      // A linear problem's corrections shrink by the same factor each time, so the one in hand can be counted.
      const gain = isFresh && linearization.isLinear ? Math.min(1, 100 * rate) : 1;
      if (
        gain * Math.max(...remains) <= effort.tolerance ||
        (effort.isPatient && normOf(found) <= negligible)
      )
        return finish(trial, next);
      if (!(rate < 0.75) && isFresh && (this.choice.iteration === "newton" || !(rate < Infinity))) {
        // A field that is zero but for round-off has no scale of its own.
        if (normOf(sizes, 1e-6 * Math.max(...scales)) < NOISE) return finish(u, correction);
        if (!effort.isPatient) break;
        // A step into values that are not finite cannot be taken whole, so the search goes on for longer.
        const least = Number.isFinite(rate) ? 1e-4 : 1e-12;
        while (share > least && !(normOf(found) < (1 - share / 4) * norm)) found = attempt((share /= 2));
        if (share <= least) {
          // At the kink of a limiter no short step helps, but a whole one often does.
          if (++leaps > 3 || !Number.isFinite(rate)) break;
          found = attempt((share = 1));
        }
      }
      if (isFresh || rate < 0.75) this.copy([trial, u], []);
      if (share === 1 && rate < GOOD_RATE) {
        [sizes, this.corrections] = [found, [next, correction]];
        isFresh &&= linearization.isLinear;
      } else sizes = restart();
    }
    throw new SolverFailure(
      `${this.choice.iteration === "picard" ? "Picard" : "Newton"}'s iteration does not converge`,
    );
  }
}
