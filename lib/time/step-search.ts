// Chooses the length and the mesh of a step along characteristics by its indicators (Hu, Lee, Xu and Zhang 2014).
import type { SolverChoice } from "../algebra/solvers.js";
import { SolverFailure } from "../algebra/sparse.js";
import { formatNumber, InputError, RunError } from "../common/errors.js";
import type { Attempt, Carrier } from "../space/elements/lagrangian/carrier.js";
import { LostPath } from "../space/elements/lagrangian/paths.js";
import { coarsened, type Fineness, refined } from "../space/elements/lagrangian/remesh.js";
import { largest, type Linear, Simplices, total } from "../space/elements/lagrangian/simplices.js";
import type { Trial } from "../space/elements/lagrangian/trial.js";
import type { TimeScheme } from "./stepper.js";

/** The method is of first order, so the usual default would take a million steps. */
export const LAGRANGE_TOLERANCE = 1e-3;
/** The shortest step, as a part of the run. */
const LEAST_STEP = 1e-12;
/** A shorter step may add as much to the error as one of this length, or data with a jump would take steps without end. */
const BRIEF_STEP = 1e-6;
/** The error of a foot as a part of the way that the flow goes: with fixed steps, and at most. */
const FIXED_SLACK = 1e-5;
const MOST_SLACK = 1e-3;

/** What `characteristics` asks of elements. */
export interface LagrangeScheme extends TimeScheme {
  readonly solver: SolverChoice;
  readonly indicator?: "characteristic" | "standard";
  readonly firstDt?: number;
  readonly adapt?: Fineness;
}

/** Whether an error is one that a shorter step may cure. */
const isFailure = (error: unknown): error is Error =>
  error instanceof SolverFailure || error instanceof LostPath;

/** One step while its length and its mesh are sought. */
export class Search {
  /** The field's largest size so far. */
  size: number;
  rejected = 0;
  solves = 0;
  trial!: Trial;
  inTime = 0;
  inSpace = NaN;
  loss = NaN;
  isUnresolved = false;
  private attempt: Attempt;
  private readonly volume: number;

  /** @param span The time over which errors add up. */
  constructor(
    private readonly scheme: LagrangeScheme,
    private readonly carrier: Carrier,
    private readonly old: Linear,
    private readonly t: number,
    public dt: number,
    private readonly span: number,
    size: number,
  ) {
    this.size = Math.max(size, largest(old.values));
    this.volume = total(old.on.sizes);
    if (this.size === 0) this.gauge();
    this.attempt = this.attemptOf(dt);
  }

  /**
   * A field that is still zero has no size for a tolerance to refer to. Long steps give it one, on the low side:
   * a single step could take a brief source for a lasting one.
   */
  private gauge(): void {
    const sizeAfter = (dt: number): number =>
      largest(
        this.carrier.attempt(this.old, this.t, dt, (distance) => MOST_SLACK * distance)(this.old.on, false)
          .values,
      );
    try {
      this.size = Math.min(sizeAfter(this.span) / 4, sizeAfter(0.4 * this.span));
    } catch (error) {
      if (!isFailure(error)) throw error;
    }
  }

  /** The square of the L2 error that a tolerance allows, for each unit of time. */
  private budget(tolerance: number): number {
    const { control } = this.scheme;
    const always = control.kind === "error" ? control.absoluteTolerance : 0;
    return ((tolerance * this.size + always) ** 2 * this.volume) / this.span;
  }

  /** What the time indicator may be. */
  get allowed(): number {
    const { control } = this.scheme;
    return control.kind === "error" ? this.budget(control.tolerance ?? LAGRANGE_TOLERANCE) / 2 : Infinity;
  }

  /** The indicators do not see errors in the feet, so those get a share of the tolerance beforehand. */
  private attemptOf(dt: number): Attempt {
    const { on, values } = this.old;
    return this.carrier.attempt(this.old, this.t, dt, (distance) => {
      if (this.allowed === Infinity) return FIXED_SLACK * distance;
      const steepness = total(
        on.sizes.map(
          (size, cell) =>
            size * (on.slope(values, cell, on.slopesX) ** 2 + on.slope(values, cell, on.slopesY) ** 2),
        ),
      );
      const share = (dt / 4) * Math.sqrt(this.allowed / this.span / steepness);
      return Math.min(MOST_SLACK * distance, share || Infinity);
    });
  }

  private solveOn(on: Simplices, isJudged: boolean): void {
    this.solves++;
    this.trial = this.attempt(on, isJudged);
  }

  private failure(cause: string): RunError {
    return new RunError(
      `characteristics() cannot step ${this.carrier.problem.field} on from t = ${formatNumber(this.t, 8)} with dt = ${formatNumber(this.dt, 3)}: ${cause}. The simulation keeps its state from before the step.`,
    );
  }

  /** Solves on a mesh, and halves the step until the time indicator passes. */
  private settleOn(on: Simplices): void {
    const { scheme, span } = this;
    for (;;) {
      let cause =
        "no step meets the tolerance. The solution may blow up; if it is still zero or nearly so, give an absoluteTolerance";
      try {
        this.solveOn(on, scheme.adapt !== undefined);
        const { trial } = this;
        const before = trial.projection();
        const energy = trial.energyOfChange(scheme.indicator === "standard" ? trial.unmoved() : before);
        this.inTime = energy + trial.changeOfData(before, span);
        this.size ||= largest(trial.values);
        if (this.inTime <= this.allowed * Math.max(1, (BRIEF_STEP * span) / this.dt))
          return void (this.size = Math.max(this.size, largest(trial.values)));
      } catch (error) {
        if (!isFailure(error)) throw error;
        cause = `${error.message}. ${scheme.control.kind === "fixed" ? "Check the model, or use a smaller dt" : "Check the model; its solution may blow up"}`;
      }
      if (scheme.control.kind === "fixed" || this.dt < LEAST_STEP * span) throw this.failure(cause);
      this.rejected++;
      this.attempt = this.attemptOf((this.dt /= 2));
    }
  }

  /** Refines until the space indicator passes, with the step checked on each mesh, and then coarsens and solves again. */
  run(): void {
    const { adapt } = this.scheme;
    let on: Simplices | undefined = this.old.on;
    if (!adapt) return this.settleOn(on);
    while (on) {
      this.settleOn(on);
      const errors = this.trial.inSpace(adapt.isCapped, this.span);
      this.inSpace = total(errors);
      if (!(this.inSpace < Infinity))
        throw adapt.isCapped
          ? this.failure("its indicator overflows")
          : new InputError(
              "adapt.capped: false divides by the diffusivity, which is zero here. Leave it out.",
            );
      on = refined(on, errors, this.budget(adapt.tolerance), adapt);
    }
    this.isUnresolved = this.inSpace > this.budget(adapt.tolerance);
    const { trial, dt } = this;
    const { mesh, loss } = coarsened(trial, trial.diffusivities, dt, dt * this.budget(adapt.coarsening));
    this.loss = 0;
    if (mesh === trial.on.mesh) return;
    try {
      this.solveOn(new Simplices(mesh), false);
      this.loss = loss;
    } catch (error) {
      // The solution on the fine mesh stands.
      if (!isFailure(error)) throw error;
    }
  }
}
