import { formatNumber, RunError } from "../common/errors.js";
import { abs } from "../equation/expression.js";
import type { SemiDiscreteSystem } from "../space/system.js";
import type { Floors } from "./floors.js";
import { StepFailure } from "./newton.js";
import {
  type EstimatingMethod,
  type Horizon,
  type Progress,
  Report,
  REPORT_SIZE,
  stableInterval,
  type StepControl,
  type Stepper,
} from "./stepper.js";
import { Stillness } from "./stillness.js";
import { sharedByComponents, UNDERFLOW } from "./vectors.js";

const SAFETY = 0.9;
const STEPS_PER_LIMIT = 32;
const MOST_GROWTH = 5;
const MOST_SHRINKAGE = 0.1;
/** Steps below this part of the time so far may be closing in on the moment at which a field runs out. */
const STUCK = 1e-7;

/** An error control with its tolerance filled in. */
export type ErrorControl = StepControl & { kind: "error"; tolerance: number };

/**
 * Compiles a look at a state that came from outside, which returns the fields that have no negative value. It makes
 * the first step a small part of the fastest field's time scale.
 */
export function surveyor(system: SemiDiscreteSystem): (progress: Progress, span: number) => boolean[] {
  const survey = system.withRate((rate, { vector }) => ({ reduce: [["max", abs(rate)], ["max", abs(vector(0))], ["min", vector(0)]] })); // prettier-ignore
  return ({ vector, t, memory }, span) => {
    const found = survey([vector], [t]);
    const scales = system.fields.map((field, k) => {
      if (Number.isFinite(found[3 * k])) return found[3 * k + 1] / found[3 * k] || Infinity;
      throw new RunError(
        `dt(${field}) is not finite at t = ${formatNumber(t)}. Look in its equation and boundary conditions for a division by zero, or a log or root of a negative value.`,
      );
    });
    const first = Math.min(0.01 * Math.min(...scales), 1e-4 * span);
    memory.proposal ??= Number.isFinite(first) ? first : 1e-6;
    memory.timeScale ??= memory.proposal;
    return system.fields.map((_, k) => found[3 * k + 2] >= 0);
  };
}

/** Whether a step is too short to be worth trying. `clock` is the time scale of the run. */
export function hasCollapsed(size: number, t: number, clock: number): boolean {
  return size < 1e-14 * Math.abs(t) || size < 1e-40 * clock;
}

/** The error for a step that shrank to nothing, from the worst field's size before and after the last try. */
export function collapse(name: string, t: number, before: number, after: number): RunError {
  const cause = Number.isFinite(after)
    ? `|${name}| has reached ${formatNumber(before)}. Look for a rate that becomes infinite there, and end the run before it with stopWhen. If ${name} is dying out, give the time scheme an absoluteTolerance.`
    : `Every step makes ${name} non-finite, from |${name}| = ${formatNumber(before)}. Look for a blow-up, a division by zero, a log or root of a negative value, or a nonlinear boundary condition that is too steep for the grid.`;
  return new RunError(`The step shrank to nothing at t = ${formatNumber(t, 8)}. ${cause}`);
}

/**
 * The largest error of a step as a multiple of what is allowed, and its field.
 * @param found A field's error, and its size before and after the step.
 */
export function worstError(
  { tolerance, absoluteTolerance }: ErrorControl,
  fields: readonly string[],
  found: (field: number) => readonly number[],
  isTinyStep: boolean,
): { ratio: number; field: number } {
  let worst = { ratio: 0, field: 0 };
  const all = fields.map((_, field) => found(field));
  const scales = sharedByComponents(
    fields,
    all.map(([, before, after]) => Math.max(before, after)),
  );
  for (const [field, [error, before, after]] of all.entries()) {
    const ratio = error / (tolerance * scales[field] + absoluteTolerance + UNDERFLOW);
    if (!Number.isFinite(ratio + after)) return { ratio: Infinity, field };
    // A field that rises from zero like a high power of t has the same relative error at any step size.
    if (ratio > worst.ratio && !(before === 0 && isTinyStep)) worst = { ratio, field };
  }
  return worst;
}

/**
 * Error-controlled steps. Each field's largest error is held to the tolerance times that field's largest value,
 * so the control does not depend on units.
 */
export class AdaptiveStepper implements Stepper {
  private spare: number;
  private readonly survey;
  /** The fields that have had no negative value, or nothing until the state has been looked at. */
  private nonNegative?: boolean[];
  /** The largest size that each field has had. */
  private peaks: number[] = [];
  private readonly stillness: Stillness;

  constructor(
    private readonly system: SemiDiscreteSystem,
    private readonly method: EstimatingMethod,
    private readonly control: ErrorControl,
    private readonly floors?: Floors,
  ) {
    this.spare = system.createVector();
    this.survey = surveyor(system);
    this.stillness = new Stillness(system);
  }

  reset(): void {
    this.method.reset();
    this.nonNegative = undefined;
    this.peaks = [];
  }

  /** A field's error, and its size before and after a step. One that is being used up is not followed to nothing. */
  private sizesOf(report: Float64Array, field: number): number[] {
    const at = field * REPORT_SIZE;
    const before = report[at + Report.sizeBefore];
    const peak = (this.peaks[field] = Math.max(this.peaks[field] ?? 0, before));
    const least = this.floors?.holds(field) ? this.control.tolerance * peak : 0;
    return [
      report[at + Report.error],
      Math.max(before, least, this.stillness.leastOf(field)),
      report[at + Report.sizeAfter],
    ];
  }

  /** Whether a step took a field below zero only by being too long; if so, sets the longest that would not. */
  private lostSign(progress: Progress, report: Float64Array, dt: number, nonNegative: boolean[]): boolean {
    const lost = nonNegative.map(
      (was, field) =>
        was && !this.floors?.holds(field) && report[field * REPORT_SIZE + Report.lowestAfter] < 0,
    );
    if (!lost.includes(true)) return false;
    const { drain } = this.system.spectrum(progress.vector, progress.t);
    // A reconstruction that switches within the step can drain twice as fast as its linearisation says.
    const longest = (this.method.signKeepingSpan * (this.system.isLimited ? 0.4 : 0.9)) / drain;
    if (longest > 0 && dt > 1.01 * longest) {
      progress.memory.signLimit = longest;
      return true;
    }
    if (this.floors?.lay(lost)) return true;
    lost.forEach((isLost, field) => (nonNegative[field] &&= !isLost));
    return false;
  }

  /** Error control alone would ride the stability limit, and leave a sawtooth as large as the tolerance. */
  private limitToStable({ vector, t, memory }: Progress): void {
    const limit = (SAFETY * stableInterval(this.method)) / -this.system.spectrum(vector, t).lowest;
    // A bound far below the steps that have been passing is that of a kink or a limiter, not of a mode.
    memory.stableLimit =
      limit > 0.2 * (memory.stableLimit ?? memory.proposal) || limit > 0.2 * memory.proposal
        ? limit
        : Infinity;
  }

  private collapse({ t }: Progress, field: number, report: Float64Array): RunError {
    const at = field * REPORT_SIZE;
    return collapse(
      this.system.fields[field],
      t,
      report[at + Report.sizeBefore],
      report[at + Report.sizeAfter],
    );
  }

  step(progress: Progress, { until, span }: Horizon): void {
    const { method, control } = this;
    const { memory, vector, t } = progress;
    const nonNegative = (this.nonNegative ??= this.survey(progress, span));

    const clock = Math.max(Math.abs(t), memory.timeScale);
    let size = memory.proposal;
    if (progress.dt === memory.stableLimit && progress.steps % STEPS_PER_LIMIT === 0)
      this.limitToStable(progress);
    for (let growth = MOST_GROWTH; ; growth = 1, progress.rejected++) {
      size = Math.min(size, control.maxDt, memory.signLimit ?? Infinity, memory.stableLimit ?? Infinity);
      const lands = t + 1.001 * size >= until;
      const dt = lands ? until - t : size;
      let attempt: ReturnType<EstimatingMethod["attempt"]>;
      try {
        attempt = method.attempt(vector, this.spare, t, dt);
      } catch (error) {
        size = dt / 4;
        if (!(error instanceof StepFailure) || hasCollapsed(size, t, clock)) throw error;
        continue;
      }
      const { evaluations, report } = attempt;
      progress.evaluations += evaluations;
      const isTiny = dt < 1e-9 * clock;
      const { ratio, field } = worstError(
        control,
        this.system.fields,
        (k) => this.sizesOf(report, k),
        isTiny,
      );
      const isStuck = ratio === Infinity || dt < STUCK * clock;
      if (
        this.floors &&
        ((isStuck && this.floors.lay(nonNegative)) || (ratio <= 1 && this.floors.giveWay(this.spare, t + dt)))
      ) {
        delete memory.signLimit;
        method.reset();
        continue;
      }
      if (ratio > 1) {
        this.stillness.review(field, vector, t);
        size = dt * Math.max(MOST_SHRINKAGE, SAFETY * ratio ** (-1 / method.errorPower));
        if (hasCollapsed(size, t, clock)) throw this.collapse(progress, field, report);
        // A sawtooth would keep a run whose rate of change is watched from ever being steady.
        const mustBeSmooth = control.cautious || (control.isExplicit && memory.rateOfChange !== undefined);
        if (mustBeSmooth && growth > 1 && progress.steps > 0) this.limitToStable(progress);
        continue;
      }
      if (control.cautious && this.lostSign(progress, report, dt, nonNegative)) continue;

      // The previous error enters too (PI control), which stops the size from hunting at the stability limit.
      const current = Math.max(ratio, 1e-6);
      const factor =
        SAFETY *
        current ** (-0.85 / method.errorPower) *
        (memory.lastRatio ?? 1) ** (0.2 / method.errorPower);
      memory.proposal = Math.min(
        1e300,
        Math.max(dt * Math.min(growth, factor), lands && factor > 1 ? size : 0),
      );
      memory.lastRatio = Math.max(ratio, 1e-4);
      memory.errorRatio = ratio;
      if (memory.signLimit) memory.signLimit *= 1.02;
      if (!lands && t + dt === t) throw this.collapse(progress, field, report);
      Object.assign(progress, {
        vector: this.spare,
        t: lands ? until : t + dt,
        steps: progress.steps + 1,
        dt: size,
      });
      this.spare = vector;
      return;
    }
  }
}
