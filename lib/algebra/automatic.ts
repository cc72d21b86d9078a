// The choice between iterating and factorising. Costs are counts, in units of one entry of a sparse product, and
// never times, so that a run repeats.
import { WorkspaceFull } from "../runtime/workspace.js";
import type { Experience, Lessons } from "./experience.js";
import type { Methods } from "./methods.js";
import { type Solve, SolverFailure } from "./sparse.js";

/** Up to this many unknowns a factorisation is always cheap, and its exactness is worth having. */
const MOST_ALWAYS_DIRECT = 3000;
/** The most entries that factors may have, which leaves room for the fronts. */
const MOST_STORED = 3e8;
/** Incomplete LU alone needs too many steps where the diagonal outweighs the rest by less than this. */
const LEAST_DOMINANCE = 0.015;

/** Even an estimate of what a factorisation costs is not worth making for the two solves of a linear problem. */
const FIRST_SOLVES = 2;

/** An iteration is not given up before it has cost one part in this many of a factorisation. */
const PATIENCE = 8;

/** Ever sturdier iterations. `setUp` is in steps. The last is for what cannot be factorised. */
const LADDER = [
  { preconditioner: "ilu", mostSteps: 70, setUp: 2 },
  { preconditioner: "multigrid", mostSteps: 300, setUp: 5 },
  { preconditioner: "ilu", mostSteps: 5000, setUp: 2 },
] as const;
const LAST_RESORT = LADDER.length - 1;

/** Solves with a run of matrices by whichever method has been the cheaper, and by a sturdier one when that fails. */
export class Automatic {
  readonly lessons: Lessons;
  /** Whether the next matrix is one for which the choice has been made. */
  private isRepeat: boolean;

  constructor(
    private readonly methods: Methods,
    private readonly tolerance: number,
    experience: Experience,
  ) {
    ({ lessons: this.lessons, isRepeat: this.isRepeat } = experience.begin());
    if (this.lessons.isOrdered) methods.order();
  }

  private get isSymmetric(): boolean {
    return !this.lessons.isIndefinite && this.methods.stored.isSymmetric;
  }

  /** What is still to pay for an ordering, and what a factorisation and one solve with it cost. */
  private get direct(): { order: number; factor: number; solve: number } {
    const { fill, isOrdered, stored } = this.methods;
    const { rows, values } = stored.matrix;
    const sides = this.isSymmetric ? 1 : 2;
    if (sides * fill.entries > MOST_STORED) return { order: 0, factor: Infinity, solve: 0 };
    return {
      order: isOrdered ? 0 : Math.max(0, 100 * values.length + 1500 * rows - this.lessons.regret),
      factor: sides * (0.12 * fill.products + 8 * fill.entries) + 200 * rows,
      solve: 1.4 * fill.entries + 20 * rows,
    };
  }

  /** What a factorisation saves over `solves` solves. */
  private saving(solves: number): number {
    const { lessons, direct } = this;
    return lessons.setUpCost + solves * (lessons.solveCost - direct.solve) - direct.factor;
  }

  private factorise(): Solve {
    this.lessons.isOrdered = true;
    if (this.isSymmetric) {
      try {
        this.lessons.method = "cholesky";
        return this.methods.direct(true);
      } catch (error) {
        if (!(error instanceof SolverFailure)) throw error;
        this.lessons.isIndefinite = true;
      }
    }
    this.lessons.method = "lu";
    return this.methods.direct(false);
  }

  private iterate(): Solve {
    const { methods, tolerance } = this;
    if (this.lessons.rung === 0 && methods.stored.dominance < LEAST_DOMINANCE) this.lessons.rung++;
    const { preconditioner, mostSteps, setUp } = LADDER[this.lessons.rung];
    const name = this.lessons.rung === LAST_RESORT ? "gmres" : this.isSymmetric ? "cg" : "bicgstab";
    const isAffordable = (done: number, more: number): boolean => {
      if (this.lessons.rung === LAST_RESORT) return true;
      if (this.lessons.rung === 0 && done + more > mostSteps) return false;
      // An iteration may pick up after a slow start, which is worth waiting for where the other way is dear.
      const { order, factor } = this.direct;
      return Math.min(more, PATIENCE * done) * stepCost < order + factor;
    };
    const { iterate, stepCost } = methods.iterative(name, preconditioner, {
      tolerance,
      mostSteps,
      isAffordable,
    });
    this.lessons.method = preconditioner === "multigrid" ? preconditioner : name;
    return (vector) => {
      const steps = iterate(vector);
      Object.assign(this.lessons, { setUpCost: setUp * stepCost, solveCost: steps * stepCost });
    };
  }

  /** A solver for the values that have just been loaded. */
  factor(): Solve {
    const [{ lessons, isRepeat }, { stored }] = [this, this.methods];
    this.isRepeat = false;
    if (!isRepeat) {
      // The new matrix is expected to serve as many solves as the one before.
      [lessons.expected, lessons.solves] = [lessons.solves, 0];
      if (lessons.allSolves >= FIRST_SOLVES) lessons.regret += Math.max(0, this.saving(lessons.expected));
    }
    const paysToFactorise = (): boolean =>
      stored.matrix.rows <= MOST_ALWAYS_DIRECT ||
      (lessons.rung === LAST_RESORT
        ? this.direct.factor < Infinity
        : lessons.allSolves >= FIRST_SOLVES &&
          this.saving(Math.max(lessons.expected, lessons.solves)) > this.direct.order);
    if (!isRepeat) lessons.isDirect = paysToFactorise();
    let current = lessons.isDirect ? this.factorise() : undefined;
    const solve: Solve & { edition: number } = Object.assign(
      (vector: Float64Array): void => {
        for (;;) {
          if (!lessons.isDirect && paysToFactorise()) {
            [lessons.isDirect, current] = [true, undefined];
            solve.edition++;
          }
          try {
            stored.solve(vector, (current ??= lessons.isDirect ? this.factorise() : this.iterate()));
            lessons.solves++;
            lessons.allSolves++;
            return;
          } catch (error) {
            const isFailure = error instanceof SolverFailure || error instanceof WorkspaceFull;
            if (!isFailure || lessons.isDirect || lessons.rung === LAST_RESORT) throw error;
            current = undefined;
            lessons.rung++;
          }
        }
      },
      { edition: 0 },
    );
    return solve;
  }
}
