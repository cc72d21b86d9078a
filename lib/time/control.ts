import type { SolverChoice } from "../algebra/solvers.js";
import { formatNumber, InputError } from "../common/errors.js";
import { checkOptions, finiteNumber, optional, positiveNumber, refuse } from "../common/options.js";
import type { SemiDiscreteSystem } from "../space/system.js";
import { AdaptiveStepper, type ErrorControl } from "./adaptive-steps.js";
import { withConstraintsSolved } from "./constraints.js";
import { withStepDoubling } from "./doubling.js";
import { landingOnEvents } from "./events.js";
import { readSolver, SOLVER_OPTIONS, type SolverOptions } from "./newton.js";
import { fixedStepper, gerschgorinStepper } from "./planned-steps.js";
import type { EstimatingMethod, OneStepMethod, StepControl, Stepper } from "./stepper.js";

/** The tolerance where none is given. */
export const DEFAULT_TOLERANCE = 1e-6;

/** How a time scheme chooses its steps: give `dt` or `tolerance`. With neither, it uses the simulation's tolerance. */
export interface StepOptions {
  /**
   * The size of every step. `"gerschgorin"` takes instead, at each step, the largest that Gerschgorin's bound on
   * the spectrum shows to be stable; that controls no error.
   */
  dt?: number | "gerschgorin";
  /** The error allowed in one step, relative to each field's largest value. Default: 1e-6. */
  tolerance?: number;
  /** An error that is always allowed, for fields that are zero up to round-off. Default: 0. */
  absoluteTolerance?: number;
  /** The longest step, when steps vary. */
  maxDt?: number;
  /** The part of the Gerschgorin step to take. Default: 0.9. */
  safety?: number;
}

/** Returns a tolerance if float64 can meet it. */
export function checkTolerance(what: string, value: unknown): number {
  return typeof value === "number" && value >= 1e-14 && value < 1
    ? value
    : refuse(what, "a number from 1e-14 up to 1", value);
}

/** Checks a scheme's step options. `others` are the further options that it has. */
export function readControl(
  owner: string,
  options: StepOptions,
  others: readonly string[] = [],
): StepControl {
  checkOptions(owner, options, ["dt", "tolerance", "absoluteTolerance", "maxDt", "safety", ...others]);
  const refuseAny = (names: (keyof StepOptions)[], reason: string): void => {
    const name = names.find((key) => options[key] !== undefined);
    if (name) throw new InputError(`${owner} cannot use ${name} ${reason}`);
  };
  const maxDt = optional(positiveNumber, "maxDt", options.maxDt) ?? Infinity;
  if (options.dt !== undefined)
    refuseAny(
      ["tolerance", "absoluteTolerance"],
      "together with dt. Give dt for fixed steps, or tolerance (and maxDt) for adaptive ones.",
    );
  if (options.dt === "gerschgorin")
    return { kind: "gerschgorin", safety: positiveNumber("safety", options.safety ?? 0.9), maxDt };
  refuseAny(["safety"], 'without dt: "gerschgorin".');
  if (options.dt === undefined) {
    const absoluteTolerance = finiteNumber("absoluteTolerance", options.absoluteTolerance ?? 0);
    if (absoluteTolerance < 0) refuse("absoluteTolerance", "zero or more", absoluteTolerance);
    return {
      kind: "error",
      tolerance: optional(checkTolerance, "tolerance", options.tolerance),
      absoluteTolerance,
      maxDt,
    };
  }
  refuseAny(["maxDt"], "with a fixed dt.");
  if (typeof options.dt === "string") refuse("dt", 'a positive number or "gerschgorin"', options.dt);
  return { kind: "fixed", dt: positiveNumber("dt", options.dt) };
}

/** Refuses Gerschgorin's steps for a scheme that has no stability limit to find. */
export function refuseGerschgorin(owner: string, control: StepControl): StepControl {
  if (control.kind !== "gerschgorin") return control;
  throw new InputError(
    `${owner} has no stability limit for dt: "gerschgorin" to find. Give dt a number, or give a tolerance.`,
  );
}

/** What an implicit scheme takes. */
export interface ImplicitOptions extends StepOptions, SolverOptions {}

/** Checks the options that all implicit schemes share. */
export function readImplicit(
  owner: string,
  options: ImplicitOptions,
  others: readonly string[] = [],
): { kind: "time"; control: StepControl; solver: SolverChoice } {
  const control = refuseGerschgorin(owner, readControl(owner, options, [...SOLVER_OPTIONS, ...others]));
  return { kind: "time", control, solver: readSolver(options) };
}

/** An error control whose tolerance is known. */
export function withDefaultTolerance(control: StepControl & { kind: "error" }): ErrorControl {
  return { ...control, tolerance: control.tolerance ?? DEFAULT_TOLERANCE };
}

/** A step control in words. */
export function describeControl(control: StepControl): string {
  if (control.kind === "fixed") return `dt = ${formatNumber(control.dt)}`;
  if (control.kind === "gerschgorin") return `steps from Gerschgorin's bound, safety ${control.safety}`;
  return `adaptive steps, tolerance ${formatNumber(control.tolerance ?? DEFAULT_TOLERANCE)}`;
}

/** A method whose steps end on the constraints that multipliers hold. */
function holding(system: SemiDiscreteSystem, method: OneStepMethod): OneStepMethod {
  if (!system.held) return method;
  const solved = withConstraintsSolved(system);
  return Object.assign(Object.create(method) as OneStepMethod, {
    reset(keepsParameters) {
      if (!keepsParameters) solved.reset();
      method.reset(keepsParameters);
    },
    advance(from, to, t, dt, allowUnstable) {
      const evaluations = method.advance(from, to, t, dt, allowUnstable);
      solved.constrain(to, t + dt);
      return evaluations;
    },
  } satisfies Partial<OneStepMethod>);
}

/** Puts a method under a step control. Without an `estimating` form, its error is found by step doubling. */
export function controlled(
  system: SemiDiscreteSystem,
  control: StepControl,
  build: () => OneStepMethod,
  estimating?: () => EstimatingMethod,
): Stepper {
  const plain = (): OneStepMethod => holding(system, build());
  if (control.kind === "fixed") return fixedStepper(system, plain(), control.dt);
  if (control.kind === "gerschgorin")
    return gerschgorinStepper(system, plain(), control.safety, control.maxDt);
  const method = estimating?.() ?? withStepDoubling(system, plain());
  return landingOnEvents(system, new AdaptiveStepper(system, method, withDefaultTolerance(control)), false);
}
