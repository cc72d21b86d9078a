import { RunError } from "../common/errors.js";
import type { SemiDiscreteSystem } from "../space/system.js";
import { AdaptiveStepper, type ErrorControl } from "./adaptive-steps.js";
import { HIGHEST_ORDER } from "./bdf-formula.js";
import { BdfStepper } from "./bdf-steps.js";
import { isConstrained, withConstraintsSolved } from "./constraints.js";
import { withDefaultTolerance } from "./control.js";
import { landingOnEvents } from "./events.js";
import { Floors } from "./floors.js";
import { readSolver } from "./newton.js";
import { RungeKuttaStages } from "./stages.js";
import type { Horizon, Progress, Stepper, TimeScheme } from "./stepper.js";
import { completeTableau } from "./tableau.js";
import { PAIRS } from "./tableaux.js";

/** BDF starts with short steps at first order, so it is judged only after this many tries, and then as often. */
const TRIES_PER_VERDICT = 50;
const FIRST_WAIT = 20;

/** Roughly how many explicit steps one implicit step costs. A count rather than a clock keeps runs repeatable. */
function costOfImplicitStep(system: SemiDiscreteSystem): number {
  return isConstrained(system) ? 4 : (system.implicitCost ?? (system.dimensions === 1 ? 20 : 150));
}

/** Steps explicitly while that is cheaper, and by BDF while the problem is stiff. */
class SwitchingStepper implements Stepper {
  private readonly solved: ReturnType<typeof withConstraintsSolved>;
  private readonly explicit: AdaptiveStepper;
  private readonly floors: Floors;
  private implicit?: BdfStepper;
  private readonly cost: number;

  constructor(
    private readonly system: SemiDiscreteSystem,
    private readonly control: ErrorControl,
  ) {
    this.solved = withConstraintsSolved(system);
    const floors = (this.floors = new Floors(this.solved));
    const stages = new RungeKuttaStages(floors.system, completeTableau(PAIRS.ssp43), true);
    this.explicit = new AdaptiveStepper(floors.system, stages, control, floors);
    this.cost = costOfImplicitStep(system);
  }

  reset(keepsParameters?: boolean): void {
    if (!keepsParameters) for (const cache of [this.solved, this.floors]) cache.reset();
    this.explicit.reset();
    this.implicit?.reset(keepsParameters);
  }

  private mark({ memory, t, steps, rejected }: Progress): void {
    Object.assign(memory, { markTime: t, markSteps: steps, markRejected: rejected });
  }

  private switchTo(isImplicit: boolean, progress: Progress): void {
    const { memory } = progress;
    memory.isImplicit = Number(isImplicit);
    if (isImplicit) memory.explicitDt = memory.proposal = progress.dt;
    else memory.proposal = Math.min(memory.proposal, memory.explicitDt);
    this.reset(true);
    this.mark(progress);
  }

  /** Whether explicit steps are held back by stability, and enough of them lie ahead for a change to pay. */
  private looksStiff({ memory, steps, rejected, dt, t }: Progress, { span, until }: Horizon): boolean {
    const taken = steps - memory.markSteps;
    if (taken < (memory.wait ?? FIRST_WAIT) || this.floors.areInUse) return false;
    const isLong = (span < Infinity ? span : until - t) > 4 * TRIES_PER_VERDICT * this.cost * dt;
    const isLimited = dt >= 0.9 * Math.min(memory.stableLimit ?? Infinity, memory.signLimit ?? Infinity);
    // At a like tolerance, BDF of high order takes steps a few times longer than accuracy allows the pair.
    if (isLong && isLimited && 3 * memory.errorRatio ** (-1 / 3) > this.cost) return true;
    return (
      isLong &&
      taken > 2 * TRIES_PER_VERDICT * this.cost &&
      (isLimited || rejected > memory.markRejected || isConstrained(this.system))
    );
  }

  /** Says whether BDF took a step. Where a root reaches zero it cannot, as the Jacobian is infinite there. */
  private stepImplicitly(progress: Progress, horizon: Horizon): boolean {
    this.implicit ??= new BdfStepper(this.system, this.control, readSolver({}), HIGHEST_ORDER);
    try {
      return this.implicit.step(progress, horizon, true);
    } catch (error) {
      if (error instanceof RunError && this.floors.mayBeNeeded) return false;
      throw error;
    }
  }

  step(progress: Progress, horizon: Horizon): void {
    const { memory } = progress;
    if (memory.markSteps === undefined) this.mark(progress);
    if (memory.isImplicit) {
      const tries = progress.steps - memory.markSteps + progress.rejected - memory.markRejected;
      const pays =
        tries < TRIES_PER_VERDICT ||
        Math.max((progress.t - memory.markTime) / tries, progress.dt / 2) > this.cost * memory.explicitDt;
      if (pays && tries >= TRIES_PER_VERDICT) {
        this.mark(progress);
        memory.wait = FIRST_WAIT;
      }
      if (pays && this.stepImplicitly(progress, horizon)) {
        memory.implicitSteps = (memory.implicitSteps ?? 0) + 1;
        return;
      }
      memory.wait = Math.max(2 * (memory.wait ?? 0), TRIES_PER_VERDICT * this.cost);
      this.switchTo(false, progress);
    }
    this.explicit.step(progress, horizon);
    if (this.looksStiff(progress, horizon)) this.switchTo(true, progress);
  }
}

/** Builds the stepper of the default scheme. */
export function automaticStepper({ control }: TimeScheme, system: SemiDiscreteSystem): Stepper {
  const full = withDefaultTolerance(control as ErrorControl);
  const stepper = system.bounded
    ? new BdfStepper(system, { ...full, cautious: false }, readSolver({}), HIGHEST_ORDER)
    : new SwitchingStepper(system, full);
  return landingOnEvents(system, stepper);
}

/** The scheme for a user who picks none: error-controlled, fit for stiff problems, and it keeps densities' signs. */
export function defaultTimeScheme(hasBounds = false): TimeScheme {
  return {
    kind: "time",
    method: "automatic",
    description: hasBounds ? "BDF" : "SSP Runge-Kutta pair of orders 3 and 2, or BDF while stiff",
    control: { kind: "error", absoluteTolerance: 0, maxDt: Infinity, cautious: true },
  };
}
