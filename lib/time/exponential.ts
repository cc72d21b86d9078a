import { Experience } from "../algebra/experience.js";
import type { SolverChoice } from "../algebra/solvers.js";
import { SolverFailure } from "../algebra/sparse.js";
import { InputError } from "../common/errors.js";
import { oneOf } from "../common/options.js";
import { madeBy } from "../common/recipe.js";
import { add, multiply } from "../equation/expression.js";
import { readSelection, type Selection } from "../equation/terms.js";
import type { SemiDiscreteSystem, Vector } from "../space/system.js";
import { withConstraintsSolved } from "./constraints.js";
import { controlled, type ImplicitOptions, readImplicit } from "./control.js";
import { StepFailure } from "./newton.js";
import { PhiFunctions } from "./phi-functions.js";
import type { OneStepMethod, Stepper, TimeScheme } from "./stepper.js";
import { amplificationOf, completeTableau } from "./tableau.js";
import { CLASSICAL, EULER, HEUN } from "./tableaux.js";
import { copier } from "./vectors.js";

/** What {@link exponential} takes. */
export interface ExponentialOptions extends Omit<ImplicitOptions, "iteration"> {
  /** 1 (exponential Euler), 2 (Cox and Matthews) or 4 (Krogstad; default). */
  order?: number;
  /** The terms to integrate exactly, by kind or by a piece of their text. They must be linear, with coefficients that are constant in time. Default: `"diffusion"`. */
  linear?: string | readonly string[];
}

interface ExponentialScheme extends TimeScheme {
  readonly solver: SolverChoice;
  readonly order: 1 | 2 | 4;
  readonly linear: Selection;
}

/**
 * For each stage: its time, and what its rate adds to each later stage and to the result, as weights of φ1, φ2 and φ3.
 * Rates after the first count by their difference from it. With no linear terms, each method becomes its `limit`.
 */
// prettier-ignore
const METHODS = {
  1: { limit: EULER, stages: [{ time: 0, adds: [[1]] }] },
  2: { limit: HEUN, stages: [{ time: 0, adds: [[1], [1]] }, { time: 1, adds: [[0, 1]] }] },
  4: { limit: CLASSICAL, stages: [
    { time: 0, adds: [[0.5], [0.5], [1], [1]] },
    { time: 0.5, adds: [[0, 1], [], [0, 2, -4]] },
    { time: 0.5, adds: [[0, 2], [0, 2, -4]] },
    { time: 1, adds: [[0, -1, 4]] },
  ] },
};

function exponentialMethod(
  { order, linear, solver }: ExponentialScheme,
  system: SemiDiscreteSystem,
): OneStepMethod {
  const isLinear = system.selects(linear);
  if (system.flow?.isProjected)
    throw new InputError("exponential() cannot keep a flow incompressible. Use imex() or bdf().");
  const explicitPart = system.part((term) => Number(!isLinear(term)));
  const [whole, exact] = [system.part(() => 1), system.part((term) => Number(isLinear(term)))].map(
    withConstraintsSolved,
  );
  const form = exact.implicitForm();
  const experience = new Experience();
  const linearization = form.linearize({ ...solver, tolerance: 1e-12, experience });
  if (!linearization.isConstant)
    throw new InputError(
      "exponential() needs linear terms, constraints and boundary conditions whose coefficients do not change. Name such terms in linear, or use imex() or bdf().",
    );
  const phi = new PhiFunctions(system, form, linearization, experience);
  const { limit, stages } = METHODS[order];
  const [rate, offset, ...inner] = [0, ...stages].map(() => system.createVector());
  const copy = copier(system);
  const setRate = whole.withRate((value, { vector, scalar }) => ({
    assign: [[2, add(value, multiply(scalar(1), vector(1)))]],
  }));
  const takeLinear = exact.withRate((value, { vector }) => ({
    assign: [[1, add(vector(1), multiply(-1, value))]],
  }));
  const advance: OneStepMethod["advance"] = (from, to, t, dt) => {
    const states: Vector[] = [from, ...inner, to];
    for (const state of states.slice(1)) copy([from, state], []);
    stages.forEach(({ time, adds }, stage) => {
      // Freezing the linear terms at the start leaves whatever their walls' data do in time among the other terms.
      setRate([states[stage], stage ? offset : from, rate], [t + time * dt, stage ? -1 : 0]);
      if (stage === 0) copy([rate, offset], []);
      if (stages.length > 1) takeLinear([states[stage], stage ? rate : offset], [t]);
      const uses = adds.map((weights, k) => ({
        target: states[stage + k + 1],
        isHalf: stages[stage + k + 1]?.time === 0.5,
        weights: weights.map((weight) => weight * dt),
      }));
      phi.apply(
        rate,
        t,
        dt,
        uses.filter(({ weights }) => weights.length > 0),
      );
    });
    whole.constrain(to, t + dt);
    return stages.length;
  };
  return {
    order,
    explicitPart,
    amplification: amplificationOf(completeTableau(limit)),
    reset: (keepsParameters) => [phi, whole, exact].forEach((cache) => keepsParameters || cache.reset()),
    advance(...step) {
      try {
        return advance(...step);
      } catch (error) {
        throw error instanceof SolverFailure
          ? new StepFailure(`The linear terms could not be integrated: ${error.message}. Use a smaller dt.`)
          : error;
      }
    },
  };
}

/** Builds the stepper of an exponential integrator. */
export function exponentialStepper(scheme: ExponentialScheme, system: SemiDiscreteSystem): Stepper {
  return controlled(system, scheme.control, () => exponentialMethod(scheme, system));
}

/**
 * Exponential time differencing: the linear terms are integrated exactly, and the others limit the step.
 * @example exponential({ dt: 0.25, linear: "diffusion" })
 */
export function exponential(options: ExponentialOptions = {}): TimeScheme {
  const common = readImplicit("exponential()", options, ["order", "linear"]);
  const order = oneOf("order", options.order ?? 4, [1, 2, 4] as const);
  const scheme: ExponentialScheme = {
    ...common,
    method: "exponential",
    description: `exponential Runge-Kutta of order ${order}`,
    order,
    linear: readSelection("linear", options.linear ?? "diffusion"),
  };
  return madeBy("exponential", [options], scheme);
}
