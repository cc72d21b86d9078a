// Steps of a scheme that is given by its difference formulas.
import { polynomialWeights } from "../algebra/weights.js";
import { carryOver } from "../common/carryover.js";
import { formatNumber, InputError, RunError } from "../common/errors.js";
import { errorAt } from "../equation/syntax.js";
import { abs, type Expr, multiply, subtract, weightedSum } from "../equation/expression.js";
import type { Differences, Entry, Operation, SemiDiscreteSystem, Vector } from "../space/system.js";
import type { DifferenceScheme } from "./difference-scheme.js";
import { Newton, StepFailure, TIGHT } from "./newton.js";
import { LANDING } from "./planned-steps.js";
import {
  freshProgress,
  type Horizon,
  Overflow,
  type Progress,
  type Stepper,
  type TimeScheme,
} from "./stepper.js";
import { crankNicolson } from "./theta.js";
import { copier } from "./vectors.js";

/** A solve that fails among values this large has overflowed. */
const HUGE = 1e100;

/** Writes the level after some others, the newest first, and returns the largest size of each field. */
type Advance = (olds: readonly Vector[], to: Vector, t: number, dt: number) => ArrayLike<number>;

/** A scheme's formulas, and those of its start, on a system. It refuses what does not fit. */
export function differencesOn(
  { text, start }: DifferenceScheme,
  system: SemiDiscreteSystem,
): { main: Differences; first?: Differences } {
  if (!system.differences)
    throw new InputError(
      "differenceScheme() is a whole scheme, in space and time, and needs a plain grid. Leave space out, or give finiteVolume() to have the points at the centres of cells.",
    );
  const [main, first] = [system.differences(text), start && system.differences(start)];
  if (start && main.levels === 2)
    throw errorAt(start.formulas[0].span, "A scheme of two levels needs no start. Leave it out.");
  if (start && first?.levels !== 2)
    throw errorAt(
      start.formulas[0].span,
      "A start can read only the levels n and n+1. The initial rate is u_t[n, j].",
    );
  return { main, first };
}

/**
 * Keeps its levels a whole step apart. A formula that holds for any dt takes a shorter step to land on a time; for any
 * other, the state at that time is interpolated between levels, and the levels go on unchanged.
 */
class DifferenceStepper implements Stepper {
  private readonly dt: number;
  private readonly main: Differences;
  private readonly whole: Advance;
  private shorter?: Advance;
  private readonly start: Advance;
  private readonly pool: Vector[] = [];
  private readonly copy: Operation;
  private readonly sizes: Operation;
  private readonly mixes: Operation[] = [];
  private readonly resets: (() => void)[] = [];
  /** The levels, newest first. That one is `count` steps after `anchor`. */
  private levels: Vector[] = [];
  private anchor = 0;
  private count = 0;
  /** Whether the state lies between the two newest levels. */
  private isBetween = false;
  private evaluations = 0;

  constructor(
    private readonly scheme: DifferenceScheme,
    private readonly system: SemiDiscreteSystem,
    create: (scheme: TimeScheme, system: SemiDiscreteSystem) => Stepper,
  ) {
    const { main, first } = differencesOn(scheme, system);
    [this.main, this.dt] = [main, scheme.control.dt];
    this.copy = copier(system);
    this.sizes = system.pointwise(({ vector }) => ({ reduce: [["max", abs(vector(0))]] }));
    this.whole = this.advancer(main, this.dt);
    this.start = first
      ? this.advancer(first, this.dt)
      : main.levels > 2
        ? this.modelStep(create)
        : this.whole;
    carryOver("levels", {
      keep: () => ({
        data: { anchor: this.anchor, count: this.count, isBetween: this.isBetween },
        vectors: this.levels,
      }),
      resume: ({ anchor, count, isBetween }, vectors) => {
        Object.assign(this, { anchor, count, isBetween, levels: [...vectors] });
        this.pool.push(...vectors);
      },
    });
  }

  /** One step of the model's own equations. */
  private modelStep(create: (scheme: TimeScheme, system: SemiDiscreteSystem) => Stepper): Advance {
    const stepper = create(crankNicolson({ dt: this.dt }), this.system);
    let vector = this.system.createVector();
    return ([old], to, t) => {
      const progress = { ...freshProgress(vector), t };
      this.copy([old, vector], []);
      stepper.reset();
      stepper.step(progress, { until: Infinity, span: Infinity });
      this.copy([(vector = progress.vector), to], []);
      this.evaluations += progress.evaluations;
      return this.sizes([to], []);
    };
  }

  private advancer(differences: Differences, fixed?: number): Advance {
    const { system, scheme } = this;
    const { prepare, explicit, form } = differences.step(fixed);
    const advice = "Check the formula's new level, or use a smaller dt.";
    const newton =
      form && new Newton(system, form, scheme.solver, { tolerance: TIGHT, isPatient: true, advice });
    if (newton) this.resets.push(() => newton.reset());
    const estimate = this.rateEstimate(differences);
    return (olds, to, t, dt) => {
      prepare(olds, t, dt);
      const before = newton?.evaluations ?? -1;
      if (newton) this.copy([olds[0], to], []);
      newton?.solve(to, { base: olds[0], lagged: olds[0], gamma: 1, t: t + dt });
      const sizes = explicit ? explicit([to, olds[0]], [t + dt]) : this.sizes([to], []);
      this.evaluations += (newton?.evaluations ?? 0) - before;
      system.constrain(to, t + dt);
      estimate?.([to, olds[0], olds[1] ?? olds[0]], [t + dt, 1 / dt]);
      return sizes;
    };
  }

  /** What keeps the rates that have no formula in step with their fields, to second order if there are three levels. */
  private rateEstimate({ rates, levels }: Differences): Operation | undefined {
    if (rates.length === 0) return undefined;
    const entries: Entry[] = [];
    this.system.pointwise((entry) => (entries.push(entry), {}));
    const rateOf = (field: number): Expr | undefined => {
      const of = rates.find(([rate]) => rate === field)?.[1];
      if (of === undefined) return undefined;
      const values = [rateOf(of) ?? entries[of].vector(0), entries[of].vector(1), entries[of].vector(2)];
      const slope = (weights: number[]): Expr =>
        multiply(
          entries[of].scalar(1),
          weightedSum(weights, (k) => values[k]),
        );
      if (levels > 2) return slope([1.5, -2, 0.5]);
      return this.main.levels > 2 ? subtract(slope([2, -2]), entries[field].vector(1)) : slope([1, -1]);
    };
    return this.system.pointwise(({ field }) => {
      const value = rateOf(field);
      return value ? { assign: [[0, value]] } : {};
    });
  }

  reset(): void {
    [this.levels, this.isBetween] = [[], false];
    for (const reset of this.resets) reset();
  }

  /** A vector that holds neither a level nor the state. */
  private spare({ vector }: Progress): Vector {
    const free = this.pool.find((other) => other !== vector && !this.levels.includes(other));
    return free ?? this.pool[this.pool.push(this.system.createVector()) - 1];
  }

  /** The time of the newest level. It is counted rather than summed, so it gathers no rounding. */
  private get newest(): number {
    return this.anchor + this.count * this.dt;
  }

  /** Adds a level, unless it overflows. */
  private extend(progress: Progress, advance: Advance, dt: number): void {
    const [to, t] = [this.spare(progress), this.newest];
    let sizes: ArrayLike<number>;
    try {
      sizes = advance(this.levels, to, t, dt);
    } catch (error) {
      sizes = this.sizes([this.levels[0]], []).map((size) => (size > HUGE ? Infinity : 0));
      if (!(error instanceof StepFailure) || !Array.from(sizes).includes(Infinity)) throw error;
    }
    for (let field = 0; field < sizes.length; field++) {
      if (Number.isFinite(sizes[field])) continue;
      const hasGrown = Math.max(...this.sizes([this.levels[0]], [])) > HUGE;
      const cause = hasGrown
        ? `The difference formula is unstable at dt = ${formatNumber(this.dt)}, or the solution blows up.`
        : `Look for a division by zero, or a log or root of a negative value; the formula may also be unstable at dt = ${formatNumber(this.dt)}.`;
      throw new Overflow(
        `${this.system.fields[field]} became infinite or NaN at t = ${formatNumber(t + dt)}. ${cause} The simulation keeps its last finite state, at t = ${formatNumber(progress.t)}. To end there without an error, pass allowUnstable: true to simulate().`,
      );
    }
    this.levels.unshift(to);
    this.levels.length = Math.min(this.levels.length, this.main.levels);
    this.count++;
  }

  /** The state at a time before the newest level. */
  private interpolated(progress: Progress, t: number): Vector {
    const { levels, system } = this;
    const ages = levels.map((_, age) => age);
    const mix = (this.mixes[levels.length] ??= system.pointwise(({ vector, scalar }) => ({
      assign: [[0, weightedSum(ages.map(scalar), (age) => vector(age + 1))]],
    })));
    const to = this.spare(progress);
    mix([to, ...levels], polynomialWeights(ages, (this.newest - t) / this.dt));
    system.constrain(to, t);
    return to;
  }

  step(progress: Progress, { until }: Horizon): void {
    const { dt, main } = this;
    if (!this.pool.includes(progress.vector)) this.pool.push(progress.vector);
    if (this.levels.length === 0) [this.levels, this.anchor, this.count] = [[progress.vector], progress.t, 0];
    if (!(this.newest + dt > this.newest))
      throw new RunError(
        `The step dt = ${formatNumber(dt)} is too small to move on from t = ${formatNumber(progress.t)}.`,
      );
    this.evaluations = 0;
    const passes = (t: number): boolean => t - until > LANDING * dt;
    if (!this.isBetween) {
      if (passes(this.newest + dt) && main.scalesWithStep(progress.t, dt)) {
        this.extend(progress, (this.shorter ??= this.advancer(main)), until - this.newest);
        [this.anchor, this.count] = [until, 0];
      } else this.extend(progress, this.levels.length < main.levels - 1 ? this.start : this.whole, dt);
    }
    this.isBetween = passes(this.newest);
    progress.vector = this.isBetween ? this.interpolated(progress, until) : this.levels[0];
    progress.t = this.newest - until > -LANDING * dt ? until : this.newest;
    progress.dt = dt;
    progress.steps++;
    progress.evaluations += this.evaluations;
  }
}

/** Builds the stepper of a scheme that is given by its formulas. */
export function differenceStepper(
  scheme: DifferenceScheme,
  system: SemiDiscreteSystem,
  create: (scheme: TimeScheme, system: SemiDiscreteSystem) => Stepper,
): Stepper {
  return new DifferenceStepper(scheme, system, create);
}
