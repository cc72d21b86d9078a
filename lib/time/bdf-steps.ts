import type { SolverChoice } from "../algebra/solvers.js";
import type { SemiDiscreteSystem, Vector } from "../space/system.js";
import { collapse, type ErrorControl, hasCollapsed, surveyor, worstError } from "./adaptive-steps.js";
import { BdfFormula, Finding, FINDING_SIZE } from "./bdf-formula.js";
import { StepFailure } from "./newton.js";
import type { Horizon, Progress, Stepper } from "./stepper.js";
import { Stillness } from "./stillness.js";

/** The errors of steps add up, and the formulas return no better result than they estimate, so steps aim low. */
const AIM = 0.1;
/** A correction is about as small as the tolerance already, so an iterative solver need not find many digits of it. */
const LINEAR_TOLERANCE = 1e-5;
/** A density that dips below zero by less than this part of its size has met round-off, and is set to zero there. */
const NEGLIGIBLE_DIP = 1e-12;
const MOST_FITS = 1000;

/** Error-controlled steps of the backward differentiation formulas, which choose their order too. */
export class BdfStepper implements Stepper {
  private readonly formula: BdfFormula;
  private readonly survey: ReturnType<typeof surveyor>;
  private spare: Vector;
  private order = 1;
  /** Steps since the order changed. */
  private settled = 0;
  /** Steps in a row that were all fit. */
  private fits = 0;
  private nonNegative: boolean[] = [];
  /** The largest size that each field has had. */
  private peaks: number[] = [];
  private readonly stillness: Stillness;

  constructor(
    private readonly system: SemiDiscreteSystem,
    private readonly control: ErrorControl,
    solver: SolverChoice,
    private readonly highestOrder: number,
  ) {
    const effort = {
      tolerance: Math.max(0.01 * control.tolerance, 1e-14),
      isPatient: false,
      advice: "Shorter steps did not help. Look for a blow-up, or a constraint that has no solution.",
    };
    this.formula = new BdfFormula(
      system,
      { ...solver, tolerance: LINEAR_TOLERANCE },
      effort,
      highestOrder + 1,
    );
    this.survey = surveyor(system);
    this.stillness = new Stillness(system);
    this.spare = system.createVector();
  }

  reset(keepsParameters = false): void {
    this.formula.forget();
    this.peaks = [];
    if (!keepsParameters) this.formula.newton.reset();
  }

  /** The largest error of one kind as a multiple of what is allowed, and its field. */
  private judge(found: Float64Array, kind: number, isTinyStep: boolean): { ratio: number; field: number } {
    const about = (field: number): number[] => {
      const [error, before, after] = [kind, Finding.before, Finding.after].map(
        (at) => found[field * FINDING_SIZE + at],
      );
      const peak = (this.peaks[field] = Math.max(this.peaks[field] ?? 0, before));
      // A field that lies wholly on a bound of zero has no size left to measure its error by.
      return [
        error,
        after === 0 && this.system.bounded ? peak : Math.max(before, this.stillness.leastOf(field)),
        after,
      ];
    };
    return worstError(this.control, this.system.fields, about, isTinyStep);
  }

  /** How much longer the next step could be at each of the orders around the current one. */
  private growths(found: Float64Array, isTinyStep: boolean): number[] {
    return [Finding.lower, Finding.own, Finding.higher].map(
      (kind) => (AIM / this.judge(found, kind, isTinyStep).ratio) ** (1 / (this.order + kind)),
    );
  }

  private changeOrder(by: number): void {
    this.order += by;
    this.settled = 0;
  }

  /** Whether a density has dipped below zero by more than round-off. If by less, the dip is levelled. */
  private lostSign(found: Float64Array): boolean {
    const dips = this.nonNegative.map((was, field) =>
      was ? -found[field * FINDING_SIZE + Finding.lowest] / found[field * FINDING_SIZE + Finding.after] : 0,
    );
    if (dips.some((dip) => dip > NEGLIGIBLE_DIP)) return true;
    if (dips.some((dip) => dip > 0))
      this.formula.raise(
        this.spare,
        this.nonNegative.map((was) => (was ? 0 : -Infinity)),
      );
    return false;
  }

  private begin(progress: Progress, span: number): void {
    const signs = this.survey(progress, span);
    const keepsSigns =
      this.control.cautious === true && this.system.spectrum(progress.vector, progress.t).drain < Infinity;
    this.nonNegative = signs.map(
      (sign, field) => keepsSigns && sign && !this.system.constraints.includes(field),
    );
    this.formula.remember(progress.vector, progress.t);
    this.changeOrder(1 - this.order);
  }

  private accept(progress: Progress, t: number, dt: number): true {
    [progress.vector, this.spare] = [this.spare, progress.vector];
    Object.assign(progress, { t, steps: progress.steps + 1, dt });
    return true;
  }

  /** Takes a step, unless `mayGiveUp` and every try costs a density its sign. Returns whether it did. */
  step(progress: Progress, { until, span }: Horizon, mayGiveUp = false): boolean {
    const { formula } = this;
    const { memory, vector, t } = progress;
    if (formula.known === 0) this.begin(progress, span);
    const clock = Math.max(Math.abs(t), memory.timeScale);
    let [size, dips] = [Math.min(memory.proposal, this.control.maxDt), 0];
    for (let failures = 0; ; failures++, progress.rejected++) {
      // A sliver of a step before a target would spoil the next formulas, so the way there is shared out evenly.
      const count = Math.ceil((until - t) / (1.001 * size));
      const end = count <= 1 ? until : t + (count < 20 ? (until - t) / count : size);
      const [dt, spent] = [end - t, formula.newton.evaluations];
      try {
        formula.solve(this.spare, end, this.order);
      } catch (error) {
        size = dt / 4;
        if (!(error instanceof StepFailure) || hasCollapsed(size, t, clock)) throw error;
        if (failures > 0 && this.order > 1) this.changeOrder(-1);
        continue;
      } finally {
        progress.evaluations += formula.newton.evaluations - spent;
      }
      const found = formula.errors(this.spare, end, this.order);
      const { ratio, field } = this.judge(found, Finding.own, dt < 1e-9 * clock);
      const [lower, own, higher] = this.growths(found, dt < 1e-9 * clock);
      // Far from t = 0, the first step's crude estimate could ask for less than the clock can count.
      const isLeast = formula.known === 1 && dt < 1e-11 * Math.abs(t) && ratio < Infinity;
      // No shorter step would lessen what a fit changes, as after a jump of a wall's value. It dies down by itself.
      const isFit = this.system.isFitted && dt < 1e-9 * clock && ratio > 1 && ratio < Infinity;
      if (isFit && this.fits++ < MOST_FITS) {
        formula.forget();
        formula.remember(this.spare, end);
        this.changeOrder(1 - this.order);
        memory.proposal = dt;
        return this.accept(progress, end, dt);
      }
      if ((ratio > 1 && !isLeast) || this.lostSign(found)) {
        if (ratio <= 1 && ++dips > 3 && mayGiveUp) return false;
        this.stillness.review(field, vector, t);
        size = dt * Math.max(0.1, Math.min(own, 0.5));
        if (hasCollapsed(size, t, clock))
          throw collapse(
            this.system.fields[field],
            t,
            found[field * FINDING_SIZE + Finding.before],
            found[field * FINDING_SIZE + Finding.after],
          );
        if (this.order > 1 && (failures > 0 || lower > own)) this.changeOrder(-1);
        continue;
      }

      let growth = own;
      const mayRise = ++this.settled > this.order && this.order < this.highestOrder;
      if (this.order > 1 && lower > 1.1 * own) [growth] = [lower, this.changeOrder(-1)];
      else if (mayRise && higher > 1.1 * own) [growth] = [higher, this.changeOrder(1)];
      // Small gains are not worth a new factorisation, and high orders are stable only if steps change gently.
      const most = failures > 0 ? 1 : this.order <= 2 ? 3 : 1.6;
      memory.proposal = Math.min(
        1e300,
        dt * (growth > 0.9 && growth < 1.2 ? 1 : Math.max(0.5, Math.min(growth, most))),
      );
      if (count < 20 && growth > 1)
        memory.proposal = Math.max(memory.proposal, Math.min(size, dt * growth, 100 * dt));
      if (isLeast) memory.proposal = dt;
      formula.remember(this.spare, end);
      this.fits = 0;
      return this.accept(progress, end, dt);
    }
  }
}
