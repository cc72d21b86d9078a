import { RunError } from "../common/errors.js";
import type { Adapted } from "../space/elements/lagrangian/carrier.js";
import type { SemiDiscreteSystem, Vector } from "../space/system.js";

/** A time scheme: plain data that names a method and its settings. */
export interface TimeScheme {
  readonly kind: "time";
  readonly method: string;
  /** The method in words. */
  readonly description: string;
  /** How it chooses its steps. */
  readonly control: StepControl;
}

/** How a scheme chooses its steps. A missing tolerance is the simulation's. */
export type StepControl =
  | { readonly kind: "fixed"; readonly dt: number }
  | { readonly kind: "gerschgorin"; readonly safety: number; readonly maxDt: number }
  | {
      readonly kind: "error";
      readonly tolerance?: number;
      readonly absoluteTolerance: number;
      readonly maxDt: number;
      readonly cautious?: boolean;
      /** Whether the whole spectrum limits the steps. */
      readonly isExplicit?: boolean;
    };

/** Where a simulation stands. It is plain data, so a copy of it and of its vector is a complete checkpoint. */
export interface Progress {
  vector: Vector;
  /** Where the mesh adapts, this takes the place of the vector. It is replaced, never changed. */
  adapted?: Adapted;
  t: number;
  steps: number;
  rejected: number;
  evaluations: number;
  /** The size of the last step, before any shortening to land on a time. */
  dt: number;
  /** What the step control remembers. */
  memory: Record<string, number>;
}

/** The progress of a run that has not started. */
export function freshProgress(vector: Vector): Progress {
  return { vector, t: 0, steps: 0, rejected: 0, evaluations: 0, dt: 0, memory: {} };
}

/** The steps in a leap. */
export const LEAP = 8;

/** What a step must respect. */
export interface Horizon {
  /** The time that it may not pass. */
  readonly until: number;
  /** The length of the whole run, if that is known. */
  readonly span: number;
  /** Whether a scheme that notices its own instability may go on. */
  readonly allowUnstable?: boolean;
}

/** Thrown by a stepper that no guard watches, in place of a step whose values are not finite. */
export class Overflow extends RunError {}

/** Advances a semi-discrete system. */
export interface Stepper {
  /** Takes one accepted step, or throws and leaves the state as it was. */
  step(progress: Progress, horizon: Horizon): void;
  /** Takes `LEAP` whole steps at once, faster than one by one, if they fit before the horizon. */
  leap?(progress: Progress, horizon: Horizon): boolean;
  /** Forgets what it has cached, because the state, and perhaps the parameters, were changed from outside. */
  reset(keepsParameters?: boolean): void;
  /** What a guard needs to watch it. A stepper that controls its error cannot go unstable unnoticed, and has none. */
  readonly exposure?: Exposure;
}

/** What shows whether a stepper is going unstable. */
export interface Exposure {
  /** The factor by which one step multiplies a mode with dt λ = re + i im. */
  amplification(re: number, im: number): number;
  /** For a scheme with implicit terms: the others, which `amplification` is about. */
  readonly explicitPart?: SemiDiscreteSystem;
  /** The state before the last step. */
  previous: Vector;
  /** The length of the last step. */
  dt: number;
}

/** How far along the negative real axis a method is stable. */
export function stableInterval(method: Pick<Exposure, "amplification">): number {
  let reach = 0;
  for (let stride = 1 / 16; stride > 1e-12; stride /= 2)
    while (reach < 1e4 && method.amplification(-reach - stride, 0) <= 1) reach += stride;
  return reach;
}

/** One step of a method, without a policy for its size. */
export interface OneStepMethod {
  readonly order: number;
  /**
   * Writes to `to` the state a step after `from`, and returns the evaluations of F that it took.
   * @param allowUnstable Whether a method that notices its own instability may go on.
   */
  advance(from: Vector, to: Vector, t: number, dt: number, allowUnstable?: boolean): number;
  /** Takes `LEAP` steps in place, leaving the state before the last in `spare`, and returns the evaluations. */
  readonly leap?: (state: Vector, spare: Vector, t: number, dt: number) => number;
  reset(keepsParameters?: boolean): void;
  amplification(re: number, im: number): number;
  readonly explicitPart?: SemiDiscreteSystem;
}

/** What an attempted step reports about each field, at `field * REPORT_SIZE`. */
export const Report = { error: 0, sizeBefore: 1, sizeAfter: 2, lowestAfter: 3 } as const;
export const REPORT_SIZE = 4;

/** A method that also estimates its own error. */
export interface EstimatingMethod {
  /** The error estimate scales with dt to this power. */
  readonly errorPower: number;
  /** How many forward Euler steps that keep signs one of its steps may span; 0 if it has no such property. */
  readonly signKeepingSpan: number;
  amplification(re: number, im: number): number;
  attempt(from: Vector, to: Vector, t: number, dt: number): { evaluations: number; report: Float64Array };
  reset(): void;
}
