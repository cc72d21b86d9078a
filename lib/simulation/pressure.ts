import { abs, add, type Expr, multiply, subtract, variable, ZERO } from "../equation/expression.js";
import { nodesOf } from "../equation/traverse.js";
import type { Discretization } from "../space/discretization.js";
import type { FlowFields, SemiDiscreteSystem, Vector } from "../space/system.js";
import { ConstraintSolver } from "../time/constraints.js";
import { copier } from "../time/vectors.js";

/** Where walls move with time, their acceleration is a difference over this part of the flow's time scale. */
const INSTANT = 1e-6;

/** Returns what gives a copy of a state that has its pressure: the one under which the velocity's rate has no divergence. */
function pressureFinder(
  system: SemiDiscreteSystem,
  { pressure, velocities }: FlowFields,
): (vector: Vector, t: number) => Vector {
  const solver = new ConstraintSolver(system);
  const [state, rate, trial] = [0, 1, 2].map(() => system.createVector());
  const copy = copier(system);
  const evaluate = system.withRate((value, { vector, field }) =>
    velocities.includes(field)
      ? {
          assign: [[1, value]],
          reduce: [
            ["max", abs(value)],
            ["max", abs(vector(0))],
          ],
        }
      : {},
  );
  const advance = system.pointwise(({ vector, scalar, field }) => ({
    assign: [[2, add(vector(0), velocities.includes(field) ? multiply(scalar(1), vector(1)) : ZERO)]],
  }));
  const keep = system.pointwise(({ vector, scalar, field }) =>
    field === pressure ? { assign: [[0, multiply(scalar(1), subtract(vector(1), vector(2)))]] } : {},
  );
  return (vector, t) => {
    copy([vector, state], []);
    solver.solve(state, t);
    const found = evaluate([state, rate], [t]);
    const [fastest, size] = [0, 1].map((k) => Math.max(...found.filter((_, at) => at % 2 === k)));
    const scale = size > 0 && fastest > 0 ? size / fastest : 1;
    const step = system.dependsOnTime
      ? INSTANT * Math.min(Math.max(scale, 1e-3 * Math.abs(t)), Math.abs(t) || 1)
      : Math.max(scale, 1e-3 * Math.abs(t));
    advance([state, rate, trial], [t, step]);
    solver.solve(trial, t + step);
    // On points a projection leaves some divergence, whose own impulse is no part of the pressure.
    copy([state, rate], []);
    solver.solve(rate, t);
    keep([state, trial, rate], [t, 1 / step]);
    return state;
  };
}

/**
 * A discretisation that finds the pressure of an unsteady flow when it is asked for. Steps keep only an impulse in its
 * place, which costs them nothing.
 */
export function withPressureOnDemand(discretization: Discretization): Discretization {
  const { system } = discretization;
  const { flow } = system;
  if (!flow?.isProjected) return discretization;
  let find: ReturnType<typeof pressureFinder> | undefined;
  // Elements find a force on a wall from the whole equation beside it.
  const needy = [
    variable("field", system.fields[flow.pressure]),
    ...flow.velocities.map((field) => variable("flux", system.fields[field])),
  ];
  const stateFor = (exprs: readonly Expr[]): ((vector: Vector, t: number) => Vector) =>
    nodesOf(exprs).some((node) => needy.includes(node))
      ? (vector, t) => (find ??= pressureFinder(system, flow))(vector, t)
      : (vector) => vector;
  const replaced: Pick<Discretization, "sample" | "measure"> = {
    sample: (expr, vector, t) => discretization.sample(expr, stateFor([expr])(vector, t), t),
    measure(exprs) {
      const [measure, state] = [discretization.measure(exprs), stateFor(exprs)];
      return (vector, t) => measure(state(vector, t), t);
    },
  };
  return Object.assign(Object.create(discretization) as Discretization, replaced);
}
