import type { SolverChoice } from "../algebra/solvers.js";
import { abs, add } from "../equation/expression.js";
import type { SemiDiscreteSystem, Vector } from "../space/system.js";
import { ConstraintSolver } from "./constraints.js";
import { approach } from "./homotopy.js";
import { StepFailure } from "./newton.js";
import type { Stepper, TimeScheme } from "./stepper.js";

interface SteadyScheme extends TimeScheme {
  readonly solver: SolverChoice;
}

/** The stand-in for a time scheme in a steady problem, where every equation is a constraint. */
export function steadyScheme(solver: SolverChoice): SteadyScheme {
  return {
    kind: "time",
    method: "steady",
    description: "Newton's method",
    control: { kind: "fixed", dt: 0 },
    solver,
  };
}

/** Its one step solves the problem, and leaves the time alone. */
export function steadyStepper({ solver }: SteadyScheme, system: SemiDiscreteSystem): Stepper {
  const constraints = new ConstraintSolver(system, solver);
  const sizes = system.pointwise(({ vector }) => ({ reduce: [["max", abs(vector(0))]] }));
  const shift = system.pointwise(({ vector, scalar, field }) => ({
    assign: [[0, add(vector(0), scalar(1 + field))]],
  }));
  const failureOf = (vector: Vector, t: number): StepFailure | undefined => {
    try {
      constraints.solve(vector, t);
      return undefined;
    } catch (error) {
      if (error instanceof StepFailure && !constraints.newton.linearization.isLinear) return error;
      throw error;
    }
  };
  const solve = (vector: Vector, t: number): void => {
    const failure = failureOf(vector, t);
    if (!failure) return;
    const arrives = (): boolean =>
      !system.bounded && approach(system, solver, vector, t) && !failureOf(vector, t);
    // Terms such as u^4 or log(u) have no useful slope at zero, so fields that start there are tried from one too.
    const isZero = [...sizes([vector], [])].map((size) => Number(size === 0));
    const tryFromOne = (): boolean => {
      shift([vector], [t, ...isZero]);
      return !failureOf(vector, t) || arrives();
    };
    if (!arrives() && !(isZero.includes(1) && tryFromOne())) throw failure;
  };
  return {
    reset: () => constraints.newton.reset(),
    step(progress) {
      solve(progress.vector, progress.t);
      progress.evaluations = constraints.newton.evaluations;
      progress.steps++;
    },
  };
}
