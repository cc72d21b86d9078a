import type { SolverChoice } from "../algebra/solvers.js";
import type { SemiDiscreteSystem } from "../space/system.js";
import { ConstraintSolver } from "./constraints.js";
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
  return {
    reset: () => constraints.newton.reset(),
    step(progress) {
      constraints.solve(progress.vector, progress.t);
      progress.evaluations = constraints.newton.evaluations;
      progress.steps++;
    },
  };
}
