import type { SolverChoice } from "../algebra/solvers.js";
import { abs, add } from "../equation/expression.js";
import type { SemiDiscreteSystem, Vector } from "../space/system.js";
import { ConstraintSolver } from "./constraints.js";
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
  /** Terms such as u^4 or log(u) have no useful slope at zero, so fields that start there are tried from one too. */
  const solve = (vector: Vector, t: number): void => {
    try {
      constraints.solve(vector, t);
    } catch (error) {
      const isZero = [...sizes([vector], [])].map((size) => Number(size === 0));
      if (!(error instanceof StepFailure) || constraints.newton.linearization.isLinear || !isZero.includes(1))
        throw error;
      shift([vector], [t, ...isZero]);
      constraints.solve(vector, t);
    }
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
