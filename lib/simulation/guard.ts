import { formatNumber, RunError } from "../common/errors.js";
import { abs, less, multiply, select, subtract } from "../equation/expression.js";
import type { Operation, SemiDiscreteSystem, Vector } from "../space/system.js";
import type { Exposure, Progress } from "../time/stepper.js";
import type { BlowUpWatch } from "./blow-up.js";
import { DominantMode, type Mode } from "./dominant-mode.js";
import { copier, sharedByComponents } from "../time/vectors.js";

const QUICK_ROUNDS = 16;
const WILD_GROWTH = 100;
const THOROUGH_ROUNDS = 60;
/** Values below this are set to zero now and then, because some processors slow down greatly on subnormals. */
const NEGLIGIBLE = 1e-290;

/** The least that a field's rate and size have been since it was last cleared, and when. */
interface Baseline {
  rate: number;
  rateStep: number;
  size: number;
  sizeStep: number;
}

/** What went wrong with a field. */
export interface Fault {
  readonly field: number;
  readonly isFinite: boolean;
  /** Whether the steps were seen to add what the equations take away. */
  readonly isPumped?: boolean;
}

/**
 * Watches a scheme that does not control its error, and keeps a copy of the last state that passed. Growth alone
 * proves nothing, since solutions grow too; a run is unstable when its rate has grown and the step amplifies the
 * dominant mode enough to explain that.
 */
export class Guard {
  private readonly survey: Operation;
  private readonly copy: Operation;
  private readonly flush: Operation;
  private readonly backup: Vector;
  private modes?: DominantMode;
  private baselines: Baseline[] = [];
  private saved?: { progress: Progress; baselines: Baseline[] };
  private sizes: number[] = [];
  /** By field: its size when a fast growth last proved harmless. */
  private cleared: number[] = [];
  private trustedSizes: number[] = [];

  constructor(
    private readonly system: SemiDiscreteSystem,
    private readonly exposure: Exposure,
    private readonly blowUp: BlowUpWatch,
  ) {
    this.backup = system.createVector();
    this.survey = system.withRate((rate, { vector, scalar }) => {
      const swerve = subtract(rate, multiply(subtract(vector(0), vector(1)), scalar(1)));
      const products = [rate, subtract(vector(0), vector(1)), vector(0)];
      const maxima = [rate, vector(0), swerve].map((value) => ["max", abs(value)] as const);
      return {
        reduce: [...maxima, ...products.map((value) => ["sum", multiply(vector(0), value)] as const)],
      };
    });
    this.copy = copier(system);
    this.flush = system.pointwise(({ vector }) => ({
      assign: [[0, select(less(abs(vector(0)), NEGLIGIBLE), 0, vector(0))]],
    }));
  }

  /** Takes a state that came from outside as good. */
  trust(progress: Progress): void {
    this.baselines = [];
    this.cleared = [];
    this.inspect(progress, true);
    this.trustedSizes = this.sizes;
    this.save(progress);
  }

  /** Sets negligible values to zero. */
  flushUnderflow(vector: Vector): void {
    this.flush([vector], []);
  }

  /** Keeps a copy of a state. */
  save(progress: Progress): void {
    this.copy([progress.vector, this.backup], []);
    this.saved = {
      progress: { ...progress, memory: { ...progress.memory } },
      baselines: this.baselines.map((baseline) => ({ ...baseline })),
    };
  }

  /** Whether steps have been taken since the saved state. */
  isBehind({ steps }: Progress): boolean {
    return this.saved !== undefined && this.saved.progress.steps < steps;
  }

  /** Goes back to the saved state. */
  restore(progress: Progress): void {
    const saved = structuredClone(this.saved) as NonNullable<Guard["saved"]>;
    this.copy([this.backup, progress.vector], []);
    Object.assign(progress, saved.progress, { vector: progress.vector });
    this.baselines = saved.baselines;
  }

  private dominantMode(progress: Progress, rounds: number): Mode {
    const { explicitPart } = this.exposure;
    return (this.modes ??= new DominantMode(explicitPart ?? this.system, explicitPart && this.system)).find(
      progress.vector,
      progress.t,
      this.sizes,
      rounds,
    );
  }

  /** The logarithm of what one step multiplies a mode by, beyond the mode's own growth. */
  private excessGain({ re, im, damping = 0 }: Mode, dt: number): number {
    // Damping is only an estimate, so it excuses nothing once a field has grown out of all proportion.
    const isWild = this.trustedSizes.some(
      (size, field) =>
        size > 0 && this.sizes[field] > WILD_GROWTH * size && !this.system.constraints.includes(field),
    );
    return (
      Math.log(this.exposure.amplification(dt * re, dt * im)) -
      Math.max(0, dt * re) -
      (isWild ? 0 : Math.log1p(dt * damping))
    );
  }

  /** What is wrong with a state, if anything. */
  inspect(progress: Progress, allowUnstable: boolean): Fault | undefined {
    const { steps, dt } = progress;
    const found = this.survey([progress.vector, this.exposure.previous], [progress.t, 1 / this.exposure.dt]);
    const [rates, sizes, swerves, swellings, gains, squares] = [0, 1, 2, 3, 4, 5].map((k) =>
      this.system.fields.map((_, field) => found[6 * field + k]),
    );
    this.sizes = sharedByComponents(this.system.fields, sizes);
    const overflowed = this.sizes.findIndex((size) => !Number.isFinite(size));
    if (overflowed >= 0) return { field: overflowed, isFinite: false };
    // Steps can pass the moment of a blow-up with finite values, which mean nothing. Neither round-off counts, nor a
    // velocity, whose rate a pressure may bear.
    const outrun = this.sizes.findIndex(
      (size, field) =>
        !this.system.flow?.velocities.includes(field) &&
        size > 1e-12 * Math.max(...this.sizes) &&
        rates[field] * dt > 1.5 * size &&
        swellings[field] > 0 &&
        size > 2 * (this.cleared[field] ?? 0),
    );
    if (!allowUnstable && outrun >= 0) {
      if (this.blowUp.isDoomed(progress)) return { field: outrun, isFinite: true };
      this.cleared = this.sizes;
    }

    const { explicitPart } = this.exposure;
    if (explicitPart?.terms.length === 0) return undefined;
    // Implicit terms overshoot without harm, and damp what the explicit ones feed, so only a clear excess counts.
    const isExplicit = !explicitPart;
    let mode: Mode | undefined;
    const byAgitation = rates
      .flatMap((_, field) => (this.system.constraints.includes(field) ? [] : field))
      .sort((a, b) => rates[b] / this.sizes[b] - rates[a] / this.sizes[a] || 0);
    for (const field of byAgitation) {
      const [rate, size] = [rates[field], this.sizes[field]];
      // The velocity of a fluid whose pressure bears all the forces is only round-off.
      if (
        this.system.flow?.velocities.includes(field) &&
        size < 1e-9 * dt * Math.max(...this.system.flow.velocities.map((other) => rates[other]))
      )
        continue;
      const baseline = (this.baselines[field] ??= { rate, rateStep: steps, size, sizeStep: steps });
      const quickened = rate > 2 * baseline.rate && rate * dt > 1e-9 * size;
      const swollen = size > 2 * baseline.size;
      // How much the rate changes in a step. If that is little, no mode that the step mistreats is in sight.
      const turning = ((swerves[field] / rate) * dt) / this.exposure.dt;
      // The equations shrink the field, yet the steps make it grow, and fast enough to have doubled it.
      const isPumped =
        isExplicit &&
        !this.system.constraints.includes(field) &&
        !this.system.flow?.velocities.includes(field) &&
        swollen &&
        swellings[field] <= 0 &&
        (gains[field] / squares[field]) * (steps - baseline.sizeStep) > 0.5;
      if (!allowUnstable && isPumped) return { field, isFinite: true, isPumped };
      if (!allowUnstable && ((quickened && turning > 0.2) || (swollen && turning > 0.01))) {
        mode ??= this.dominantMode(progress, QUICK_ROUNDS);
        const [gain, reach] = [this.excessGain(mode, dt), dt * Math.hypot(mode.re, mode.im)];
        const pastLimit = quickened && reach > 1.5 && gain * (steps - baseline.rateStep) > 0.3;
        // Some methods amplify waves at any step size. That shows slowly, so the solution itself must have grown.
        const feedsWaves =
          isExplicit &&
          swollen &&
          turning > 0.25 * reach &&
          !this.system.isLimited &&
          mode.im > 0 &&
          gain * (steps - baseline.sizeStep) > 0.5;
        if (pastLimit || feedsWaves) return { field, isFinite: true };
      }
      if (quickened || rate < baseline.rate) Object.assign(baseline, { rate, rateStep: steps });
      if (swollen || size < baseline.size) Object.assign(baseline, { size, sizeStep: steps });
    }
    return undefined;
  }

  /** The error for a fault that arose at time `t`, one step of size `dt` after the good state in `progress`. */
  explain(fault: Fault, t: number, dt: number, progress: Progress): RunError {
    this.inspect(progress, true);
    const mode = { ...this.dominantMode(progress, THOROUGH_ROUNDS), damping: 0 };
    const name = this.system.fields[fault.field];
    const what = fault.isFinite
      ? `The run went unstable at t = ${formatNumber(t)}: ${name} is growing from step to step.`
      : `${name} became infinite or NaN at t = ${formatNumber(t)}.`;
    const kept = `The simulation keeps its last good state, at t = ${formatNumber(progress.t)}.`;
    const isPastLimit = this.excessGain(mode, dt) > 0;
    if (!isPastLimit && !fault.isPumped) {
      const advice =
        "Look for a blow-up, a division by zero, or a log or root of a negative value; a smaller step size dt may help if the solution is steep.";
      return new RunError(
        `${what} The step dt = ${formatNumber(dt)} is within the stability limit. ${advice} ${kept}`,
      );
    }
    let limit = 0;
    for (let stride = dt / 2; stride > 1e-12 * dt; stride /= 2)
      if (this.excessGain(mode, limit + stride) <= 1e-13) limit += stride;
    const cause =
      !isPastLimit || (mode.im > 0 && limit * Math.hypot(mode.re, mode.im) < 0.3)
        ? `This time scheme amplifies waves at almost any step size (dt = ${formatNumber(dt)}). Use sspRk3 or rk4, or an upwind drift.`
        : `The step size dt = ${formatNumber(dt)} is above the stability limit, estimated at ${formatNumber(limit, 3)}. Use a smaller dt, or a tolerance instead.`;
    return new RunError(
      `${what} ${cause} ${kept} To watch the instability grow, pass allowUnstable: true to simulate().`,
    );
  }
}
