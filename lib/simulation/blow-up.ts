import { RunError } from "../common/errors.js";
import { abs } from "../equation/expression.js";
import type { Operation, SemiDiscreteSystem, Vector } from "../space/system.js";
import { defaultTimeScheme } from "../time/automatic.js";
import { createStepper } from "../time/registry.js";
import { freshProgress, type Progress, type Stepper } from "../time/stepper.js";
import { copier } from "../time/vectors.js";

/** Steps below this part of the time so far have all but stopped. */
const STALLED = 1e-9;
/** A fixed step that fails this few steps before a blow-up has failed because of it. */
const STEPS_AHEAD = 20;
/** Nor may the blow-up lie further ahead than this part of the time so far, or the time told would be far off. */
const TIME_AHEAD = 0.25;
const TRIAL_TOLERANCE = 1e-2;
const MOST_TRIAL_STEPS = 2000;
/** A trial ends when this many of its steps show no field that would grow by `LEAST_GROWTH` in the time left. */
const STEPS_PER_LOOK = 25;
const LEAST_GROWTH = 0.02;

type Sizes = (vector: Vector) => number[];

/** The fields' sizes at each tenfold shrinking of the step. */
class Descent {
  private readonly marks: { dt: number; sizes: number[] }[] = [];

  constructor(private readonly sizesOf: Sizes) {}

  note({ dt, vector }: Progress): void {
    const { marks } = this;
    while (marks.length > 0 && dt > 3 * marks[marks.length - 1].dt) marks.pop();
    if (dt < (marks.at(-1)?.dt ?? Infinity) / 10)
      marks.push({ dt, sizes: marks.length ? this.sizesOf(vector) : [] });
  }

  /**
   * The field that has no bound, if the steps have stalled. Such a one gains as much with each tenfold shrinking as
   * with the one before, even if it grows like a logarithm; one with only an infinite rate gains ever less.
   */
  runaway({ dt, t }: Progress): number | undefined {
    if (this.marks.length < 6 || !(dt < STALLED * t)) return undefined;
    const [early, middle, late] = [-5, -3, -1].map((k) => this.marks[this.marks.length + k]);
    const growths = late.sizes.map((size, field) => {
      const before = (middle.sizes[field] - early.sizes[field]) / Math.log(early.dt / middle.dt);
      const after = (size - middle.sizes[field]) / Math.log(middle.dt / late.dt);
      return before > 0 && after > 0.7 * before && after > 1e-4 * size ? size / early.sizes[field] : 0;
    });
    const most = Math.max(...growths);
    return most > 0 ? growths.indexOf(most) : undefined;
  }
}

/** What error-controlled steps found ahead of a state. */
interface Trial {
  readonly runaway?: number;
  /** Whether they could hardly leave it. */
  readonly isStuck?: boolean;
}

/**
 * Tells a solution that becomes infinite from a run that fails. Under error control, steps shrink to nothing while a
 * field grows without bound. Where steps are not controlled, a trial with such steps decides: it has no instability.
 */
export class BlowUpWatch {
  private sizes?: Operation;
  private readonly sizesOf: Sizes = (vector) => {
    this.sizes ??= this.system.pointwise((entry) => ({ reduce: [["max", abs(entry.vector(0))]] }));
    return [...this.sizes([vector], [])];
  };
  private descent = new Descent(this.sizesOf);
  private trials?: { stepper: Stepper; copy: Operation; vector: Vector };

  constructor(private readonly system: SemiDiscreteSystem) {}

  /** Forgets the past, because the state was changed from outside. */
  reset(): void {
    this.descent = new Descent(this.sizesOf);
  }

  /** Follows the steps. It does work only when their size has changed greatly. */
  note(progress: Progress): void {
    this.descent.note(progress);
  }

  /**
   * Whether a blow-up is why no step could be taken from a good state. If so, `memory.runaway` is set to its field.
   * @param dt The step that failed, if it was not under error control.
   */
  explains(progress: Progress, dt?: number): boolean {
    const field = this.descent.runaway(progress) ?? (dt ? this.lookAhead(progress, dt).runaway : undefined);
    if (field !== undefined) progress.memory.runaway = field;
    return field !== undefined;
  }

  /** Whether a state that steps of a size have reached is about to blow up, or is past it. */
  isDoomed(progress: Progress): boolean {
    const { runaway, isStuck = false } = this.lookAhead(progress, progress.dt);
    return runaway !== undefined || isStuck;
  }

  private lookAhead({ vector, t, adapted }: Progress, dt: number): Trial {
    // The state on an adapted mesh is not one of this system's.
    if (adapted) return {};
    const { system, sizesOf } = this;
    const control = {
      kind: "error",
      tolerance: TRIAL_TOLERANCE,
      absoluteTolerance: 0,
      maxDt: Infinity,
    } as const;
    const trials = (this.trials ??= {
      stepper: createStepper({ ...defaultTimeScheme(), control }, system),
      copy: copier(system),
      vector: system.createVector(),
    });
    trials.copy([vector, trials.vector], []);
    trials.stepper.reset();
    const [trial, descent] = [{ ...freshProgress(trials.vector), t }, new Descent(sizesOf)];
    const span = Math.min(STEPS_AHEAD * dt, TIME_AHEAD * t);
    const horizon = { until: t + span, span };
    let seen = { t, sizes: sizesOf(vector) };
    try {
      while (trial.t < horizon.until && trial.steps < MOST_TRIAL_STEPS) {
        trials.stepper.step(trial, horizon);
        descent.note(trial);
        if (trial.steps % STEPS_PER_LOOK !== 0) continue;
        const sizes = sizesOf(trial.vector);
        const growth = Math.max(...sizes.map((size, field) => size / seen.sizes[field] - 1 || 0));
        if (growth * (horizon.until - trial.t) < LEAST_GROWTH * (trial.t - seen.t)) break;
        seen = { t: trial.t, sizes };
      }
      return {};
    } catch (error) {
      if (!(error instanceof RunError)) throw error;
      return { runaway: descent.runaway(trial), isStuck: trial.t - t < 1e-3 * dt };
    } finally {
      // The stepper may have swapped the vector for one of its own.
      trials.vector = trial.vector;
    }
  }
}
