// The method of characteristics on the cells of a grid.
import { SolverFailure } from "../algebra/sparse.js";
import { carryOver } from "../common/carryover.js";
import { formatNumber, InputError, listOf, RunError } from "../common/errors.js";
import { oneOf } from "../common/options.js";
import { add, multiply, variable } from "../equation/expression.js";
import { contains } from "../equation/traverse.js";
import type { Operation, SemiDiscreteSystem, Transport, TransportTerms, Vector } from "../space/system.js";
import { withConstraintsSolved } from "./constraints.js";
import { controlled } from "./control.js";
import { StepFailure } from "./newton.js";
import { RippleWatch, STABLE_COURANT } from "./ripples.js";
import { type LagrangeScheme } from "./step-search.js";
import {
  freshProgress,
  type OneStepMethod,
  type Progress,
  type Stepper,
  type TimeScheme,
} from "./stepper.js";
import { TracedCells } from "./traced-cells.js";
import { copier } from "./vectors.js";

/** Passes over a step that may go by before one must change the result less than the one before it did. */
const MOST_PASSES = 6;
/** A change this small, as a part of the fields, may be the noise of the solvers. */
const NOISE = 1e-9;

/** The settings of `characteristics`. */
export interface CharacteristicsScheme extends LagrangeScheme {
  /** The options given that only elements can use, and those that only cells can. */
  readonly onlyFor: Readonly<Record<"elements" | "cells", readonly string[]>>;
  readonly fields?: readonly string[];
  readonly others: TimeScheme;
}

type StepperFactory = (scheme: TimeScheme, system: SemiDiscreteSystem) => Stepper;

function carriedFields({ fields }: CharacteristicsScheme, system: SemiDiscreteSystem): number[] {
  fields?.forEach((field) => oneOf("A carried field", field, system.fields));
  const drifts = (name: string): boolean =>
    system.terms.some(
      ({ field, slot, expr }) =>
        field === name &&
        (slot === "velocity" || (slot === "drift" && contains(expr, variable("field", name)))),
    );
  const carried = system.fields.flatMap((name, field) =>
    (fields?.includes(name) ?? drifts(name)) ? [field] : [],
  );
  if (carried.length > 0) return carried;
  throw new InputError(
    "characteristics() found no field with a term such as div(u*w). Name one in its option fields, or use crankNicolson().",
  );
}

function transportOf(system: SemiDiscreteSystem, carried: readonly number[]): Transport {
  if (system.transport && system.dimensions <= 2) return system.transport(carried);
  throw new InputError(
    "characteristics() traces the cells of finiteVolume() on a 1D or 2D grid without symmetry or mask, or a whole model under finiteElement(). Use one of those, or crankNicolson().",
  );
}

/** The scheme for the other fields, with the step control that it left open. */
function schemeForOthers({ others, control }: CharacteristicsScheme): TimeScheme {
  if (others.control.kind !== "error" || others.control.tolerance !== undefined) return others;
  if (control.kind === "fixed" && others.method === "bdf") return others;
  return {
    ...others,
    control: control.kind === "error" ? { ...others.control, tolerance: control.tolerance } : control,
  };
}

/** A step: first the other fields, which give the flow at its end, and then the carried ones. */
class CharacteristicsMethod implements OneStepMethod {
  readonly order: number = 2;
  readonly explicitPart: SemiDiscreteSystem;
  readonly amplification: OneStepMethod["amplification"];
  private readonly names: readonly string[];
  private readonly transport: Transport;
  private readonly whole: ReturnType<typeof withConstraintsSolved>;
  private readonly others?: Stepper;
  private readonly inner: Progress;
  private readonly copy: Operation;
  /** Sets vector 2 to vector 0, but with the carried fields halfway to vector 1. */
  private readonly halfway: Operation;
  /** Copies the other fields. */
  private readonly copyOthers: Operation;
  private readonly cells: readonly TracedCells[];
  private readonly watches: readonly RippleWatch[];
  private readonly start: readonly TransportTerms[];
  private readonly end: readonly TransportTerms[];
  private readonly results: readonly Float64Array[];

  constructor(scheme: CharacteristicsScheme, system: SemiDiscreteSystem, create: StepperFactory) {
    const carried = carriedFields(scheme, system);
    const { axes } = (this.transport = transportOf(system, carried));
    this.names = carried.map((field) => system.fields[field]);
    this.whole = withConstraintsSolved(system);
    const rest = system.part((term) => Number(!this.names.includes(term.field)));
    if (rest.terms.length > 0) this.others = create(schemeForOthers(scheme), rest);
    // The guard can watch the other fields only if they take one step for each of ours.
    const { control } = schemeForOthers(scheme);
    const keepsPace =
      control.kind === "fixed" && scheme.control.kind === "fixed" && control.dt >= scheme.control.dt;
    const exposure = keepsPace ? this.others?.exposure : undefined;
    this.explicitPart = exposure ? (exposure.explicitPart ?? rest) : system.part(() => 0);
    this.amplification = exposure?.amplification ?? ((): number => 1);
    const inner = (this.inner = freshProgress(system.createVector()));
    carryOver("characteristics", {
      keep: () => ({ data: { memory: inner.memory, steps: inner.steps, dt: inner.dt } }),
      resume: ({ memory, steps, dt }) => Object.assign(inner, { memory, steps, dt }),
    });

    this.copy = copier(system);
    this.halfway = system.pointwise(({ vector, field }) => ({
      assign: [[2, carried.includes(field) ? multiply(0.5, add(vector(0), vector(1))) : vector(0)]],
    }));
    this.copyOthers = system.pointwise(({ vector, field }) =>
      carried.includes(field) ? {} : { assign: [[1, vector(0)]] },
    );
    const perCell = (): Float64Array => new Float64Array(axes.reduce((count, { cells }) => count * cells, 1));
    const terms = (): TransportTerms => ({
      values: perCell(),
      source: perCell(),
      velocity: axes.map(perCell),
      diffusivity: new Float64Array(axes.length),
    });
    [this.start, this.end, this.results] = [carried.map(terms), carried.map(terms), carried.map(perCell)];
    this.cells = carried.map(() => new TracedCells(axes, scheme.solver));
    // Error control takes an unstable step back by itself.
    this.watches = scheme.control.kind === "fixed" ? carried.map(() => new RippleWatch(axes)) : [];
  }

  reset(keepsParameters?: boolean): void {
    if (keepsParameters) return;
    this.inner.memory = {};
    for (const cache of [this.whole, this.others, ...this.cells, ...this.watches]) cache?.reset();
  }

  /** Steps the other fields into `to`, whose carried fields are a guess at the end of the step. */
  private advanceOthers(from: Vector, to: Vector, t: number, dt: number): void {
    const { others, inner, whole } = this;
    const { feedsBack } = this.transport;
    if (others) {
      this.halfway([from, to, inner.vector], []);
      if (feedsBack) whole.constrain(inner.vector, t);
      inner.t = t;
      others.reset(true);
      const horizon = { until: t + dt, span: Infinity };
      while (inner.t < horizon.until) others.step(inner, horizon);
      this.copyOthers([inner.vector, to], []);
    }
    if (feedsBack || !others) whole.constrain(to, t + dt);
  }

  /** Steps the carried fields into `to`, with the terms at the end of the step taken from what it holds. */
  private advanceCarried(to: Vector, t: number, dt: number): void {
    this.transport.sample(to, t + dt, this.end);
    this.cells.forEach((cells, k) => {
      try {
        cells.advance(this.start[k], this.end[k], dt, this.results[k]);
      } catch (error) {
        if (!(error instanceof SolverFailure)) throw error;
        throw new StepFailure(
          `The step from t = ${formatNumber(t)} could not be solved for ${this.names[k]}: ${error.message}. Use a smaller dt, or solver: "auto".`,
        );
      }
    });
    this.transport.write(to, this.results);
  }

  /** How far the last pass moved the carried fields from its guess; zero if that is only noise. */
  private correction(): number {
    const changes = this.results.map((result, k) => {
      const guess = this.end[k].values;
      let [change, size] = [0, 0];
      for (let i = 0; i < result.length; i++) {
        change = Math.max(change, Math.abs(result[i] - guess[i]));
        size = Math.max(size, Math.abs(result[i]));
      }
      return change <= NOISE * size ? 0 : change;
    });
    return Math.max(...changes);
  }

  /** Repeats a step with its result as the guess. Once gives second order, if that brings the two closer. */
  private correct(from: Vector, to: Vector, t: number, dt: number, allowUnstable: boolean): void {
    // After an overflow there is nothing to correct, and the guard reports it.
    for (let pass = 1, last = this.correction(); Number.isFinite(last); pass++) {
      if (pass === MOST_PASSES)
        throw new StepFailure(
          `The step dt = ${formatNumber(dt)} is too long at t = ${formatNumber(t)} for the terms that depend on ${listOf(this.names)}, which characteristics() takes explicitly. Use a smaller dt, a tolerance, or bdf().`,
        );
      this.advanceOthers(from, to, t, dt);
      this.advanceCarried(to, t, dt);
      const next = this.correction();
      if (next <= last || allowUnstable) return this.whole.constrain(to, t + dt);
      last = next;
    }
  }

  private checkStability(t: number, dt: number): void {
    this.watches.forEach((watch, k) => {
      const { courant } = this.cells[k];
      if (!watch.isUnstable(this.start[k].values, this.results[k], courant)) return;
      throw new RunError(
        `The run went unstable at t = ${formatNumber(t + dt)}: ${this.names[k]} is growing from step to step. The flow crosses ${formatNumber(courant, 3)} cells in a step; use dt below ${formatNumber((dt * STABLE_COURANT) / courant, 3)}, or a tolerance instead. The simulation keeps its state at t = ${formatNumber(t)}. To watch the instability grow, pass allowUnstable: true to simulate().`,
      );
    });
  }

  advance(from: Vector, to: Vector, t: number, dt: number, allowUnstable = false): number {
    this.inner.evaluations = 0;
    this.transport.sample(from, t, this.start);
    this.copy([from, to], []);
    this.advanceOthers(from, to, t, dt);
    this.advanceCarried(to, t, dt);
    if (this.transport.feedsBack) this.correct(from, to, t, dt, allowUnstable);
    if (!allowUnstable) this.checkStability(t, dt);
    return this.inner.evaluations + (this.transport.feedsBack ? 3 : 2);
  }
}

/** Builds the stepper of the method of characteristics; `create` builds that of the other fields. */
export function characteristicsStepper(
  scheme: CharacteristicsScheme,
  system: SemiDiscreteSystem,
  create: StepperFactory,
): Stepper {
  if (scheme.onlyFor.elements.length > 0)
    throw new InputError(
      `characteristics() can use ${listOf(scheme.onlyFor.elements)} only as the whole time scheme of space: finiteElement().`,
    );
  return controlled(system, scheme.control, () => new CharacteristicsMethod(scheme, system, create));
}
