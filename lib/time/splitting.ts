import { carryOver } from "../common/carryover.js";
import { InputError } from "../common/errors.js";
import { asList, checkOptions, oneOf, refuse } from "../common/options.js";
import { madeBy } from "../common/recipe.js";
import type { Term } from "../equation/balance.js";
import { readSelection, type Selection } from "../equation/terms.js";
import type { SemiDiscreteSystem } from "../space/system.js";
import { defaultTimeScheme } from "./automatic.js";
import { controlled, readControl, refuseGerschgorin, type StepOptions } from "./control.js";
import {
  freshProgress,
  type OneStepMethod,
  type Progress,
  type Stepper,
  type TimeScheme,
} from "./stepper.js";
import { copier } from "./vectors.js";

/** One part of a {@link splitting}. A term belongs to the first part that names it. */
export interface SplittingPart {
  /** Its terms, by kind (`"diffusion"`, `"drift"`, `"reaction"`) or by a piece of their text. Default: `"all"` that are left. */
  terms?: string | readonly string[];
  /** Takes terms only from the equations of these fields. A vector stands for all its components. */
  fields?: string | readonly string[];
  /** Takes only the terms that act along one of these axes. Reactions and mixed terms such as `u_xy` act along none. */
  axes?: string | readonly string[];
  /** Its scheme. One with a `dt` shorter than the part's turn takes several steps. Default: as in `simulate`. */
  time?: TimeScheme;
}

/** What {@link splitting} takes. */
export interface SplittingOptions extends StepOptions {
  /** `"strang"` (default; second order) goes through the parts and back in half steps; `"lie"` (first order) once. */
  method?: "strang" | "lie";
}

interface SplittingScheme extends TimeScheme {
  readonly isSymmetric: boolean;
  readonly parts: readonly {
    terms: Selection;
    axes: Selection;
    fields?: readonly string[];
    time: TimeScheme;
  }[];
}

type StepperFactory = (scheme: TimeScheme, system: SemiDiscreteSystem) => Stepper;

/** The stored fields that a name stands for: itself, or the parts of a vector, a tensor or a complex field. */
function storedFields(name: string, { fields }: SemiDiscreteSystem): string[] {
  const parts = fields.filter(
    (field) => field.startsWith(`${name}.`) || field === `re(${name})` || field === `im(${name})`,
  );
  return parts.length > 0 ? parts : [oneOf("A part's field", name, fields)];
}

function partition({ parts }: SplittingScheme, system: SemiDiscreteSystem): SemiDiscreteSystem[] {
  const tests = parts.map(({ terms, axes, fields }) => {
    const stored = fields?.flatMap((name) => storedFields(name, system));
    const [selects, isAlong] = [system.selects(terms), system.selects(axes)];
    return (term: Term): boolean => selects(term) && isAlong(term) && (stored?.includes(term.field) ?? true);
  });
  const ownerOf = (term: Term): number => tests.findIndex((test) => test(term));
  const orphan = system.terms.find((term) => ownerOf(term) < 0);
  if (orphan)
    throw new InputError(
      `No part of the splitting takes the ${orphan.kind} of ${orphan.field}. Add a part with terms: "${orphan.kind}".`,
    );
  return parts.map((_, k) => system.part((term) => Number(ownerOf(term) === k)));
}

function splittingMethod(
  scheme: SplittingScheme,
  system: SemiDiscreteSystem,
  create: StepperFactory,
): OneStepMethod {
  const steppers = partition(scheme, system).flatMap((part, k) =>
    part.terms.length > 0 ? [create(scheme.parts[k].time, part)] : [],
  );
  let memories = steppers.map((): Progress["memory"] => ({}));
  const last = steppers.length - 1;
  const forth = steppers.map((_, part) => ({
    part,
    start: 0,
    end: scheme.isSymmetric && part < last ? 0.5 : 1,
  }));
  const back = forth.filter(({ end }) => end < 1).map(({ part }) => ({ part, start: 0.5, end: 1 }));
  const turns = [...forth, ...back.reverse()];
  const copy = copier(system);
  // Steppers trade vectors with the progress that they are given, so it must own its vector.
  const inner = freshProgress(system.createVector());
  carryOver("splitting", {
    keep: () => ({ data: { memories, steps: inner.steps, dt: inner.dt } }),
    resume: (data) => ({ memories, steps: inner.steps, dt: inner.dt } = data),
  });
  return {
    order: scheme.isSymmetric ? 2 : 1,
    amplification: () => 1,
    reset: (keepsParameters) => steppers.forEach((stepper) => stepper.reset(keepsParameters)),
    advance(from, to, t, dt, allowUnstable) {
      copy([from, inner.vector], []);
      inner.evaluations = 0;
      for (const { part, start, end } of turns) {
        const horizon = { until: t + end * dt, span: Infinity, allowUnstable };
        Object.assign(inner, { t: t + start * dt, memory: memories[part] });
        steppers[part].reset(true);
        while (inner.t < horizon.until) steppers[part].step(inner, horizon);
      }
      copy([inner.vector, to], []);
      return inner.evaluations;
    },
  };
}

/** Builds the stepper of a splitting; `create` builds those of its parts. */
export function splittingStepper(
  scheme: SplittingScheme,
  system: SemiDiscreteSystem,
  create: StepperFactory,
): Stepper {
  return controlled(system, scheme.control, () => splittingMethod(scheme, system, create));
}

/**
 * Operator splitting: the parts take turns, each with its own scheme.
 * @example splitting([{ terms: "reaction", time: rk4({ dt: 0.01 }) }, { time: crankNicolson({ dt: 0.1 }) }], { dt: 0.1 })
 */
export function splitting(parts: readonly SplittingPart[], options: SplittingOptions = {}): TimeScheme {
  if (!Array.isArray(parts) || parts.length < 2)
    refuse(
      "The first argument of splitting()",
      'a list of two or more parts such as { terms: "reaction" }',
      parts,
    );
  const control = refuseGerschgorin("splitting()", readControl("splitting()", options, ["method"]));
  const isSymmetric = oneOf("method", options.method ?? "strang", ["strang", "lie"]) === "strang";
  const read = parts.map((part: SplittingPart) => {
    checkOptions("A part", part, ["terms", "fields", "axes", "time"]);
    const { terms = "all", fields, axes, time = defaultTimeScheme() } = part;
    if (time?.kind !== "time") refuse("A part's time", "a time scheme such as rk4({ dt: 0.01 })", time);
    if (time.method === "bdf" && time.control.kind === "fixed")
      throw new InputError(
        "A part starts afresh at each turn, so bdf({ dt }) would have no past to use. Take crankNicolson({ dt }), or give bdf a tolerance.",
      );
    // Comparing a whole step with two halves cannot see an error that the parts make alike in both.
    if (control.kind === "error" && time.control.kind !== "error")
      throw new InputError(
        "A splitting with a tolerance needs parts with tolerances. Give the splitting a dt, or take dt from its parts.",
      );
    const inherited =
      control.kind === "error" && time.control.kind === "error"
        ? { ...time.control, tolerance: time.control.tolerance ?? control.tolerance }
        : time.control;
    return {
      terms: readSelection("terms", terms),
      axes: axes === undefined ? ["all"] : asList(axes).map((name) => ({ kind: "axis" as const, name })),
      fields: fields === undefined ? undefined : asList(fields),
      time: { ...time, control: inherited },
    };
  });
  const description = `${isSymmetric ? "Strang" : "Lie"} splitting of ${read.map(({ time }) => time.description).join("; ")}`;
  const scheme: SplittingScheme = {
    kind: "time",
    method: "splitting",
    description,
    control,
    isSymmetric,
    parts: read,
  };
  return madeBy("splitting", [parts, options], scheme);
}
