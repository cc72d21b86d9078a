import type { SolverChoice } from "../algebra/solvers.js";
import { formatNumber, RunError } from "../common/errors.js";
import { abs, lift, ZERO } from "../equation/expression.js";
import type { FlowFields, Operation, SemiDiscreteSystem, Vector } from "../space/system.js";
import { Forecast } from "./forecast.js";
import { holder } from "./holding.js";
import { Newton, readSolver, TIGHT } from "./newton.js";
import { copier } from "./vectors.js";

/** Solves the equations that have no time derivative, with the other fields given. */
export class ConstraintSolver {
  readonly newton: Newton;
  private readonly totals: Operation;
  private readonly copy: Operation;
  private readonly center: Operation;
  private readonly spare: Vector;
  private readonly forecast?: Forecast;
  private sizes?: Operation;

  constructor(
    private readonly system: SemiDiscreteSystem,
    choice: SolverChoice = readSolver({}),
  ) {
    const form = system.implicitForm(true);
    const advice =
      system.advice ??
      "Check that the equations and boundary conditions fix one solution, and give a closer first guess in initial.";
    this.newton = new Newton(system, form, choice, {
      tolerance: system.constraintTolerance ?? TIGHT,
      isPatient: true,
      advice,
    });
    this.totals = form.withRate((rate) => ({ reduce: [["sum", abs(rate)], ["sum", lift(1)]] })); // prettier-ignore
    this.copy = copier(system);
    this.center = system.pointwise(({ vector, field }) => ({
      assign: this.newton.linearization.isFloating[field] ? [[1, ZERO]] : [[1, vector(0)]],
    }));
    this.spare = system.createVector();
    // Earlier solutions belong to the points as they lay then.
    if (system.constraintTolerance && !system.remesh && !this.newton.linearization.isLinear)
      this.forecast = new Forecast(system);
  }

  /** Solves in place. The vector is left as it was if that fails. */
  solve(vector: Vector, t: number): void {
    const { newton, spare } = this;
    const { isFloating } = newton.linearization;
    // Corrections keep the mean of a field that floats, so from zero it comes out with mean zero. Once it has that,
    // an iteration on old factors does better to start from it.
    (newton.isWarm && this.system.constraintTolerance ? this.copy : this.center)([vector, spare], []);
    if (newton.isWarm) this.forecast?.guess(spare, t);
    else this.forecast?.reset();
    const totals = isFloating.some((floats, field) => floats && field !== this.system.flow?.pressure)
      ? [...this.totals([spare], [t])]
      : [];
    try {
      newton.solve(spare, { base: vector, gamma: 1, t });
    } catch (error) {
      // If the whole source is out of balance, the solution is round-off, which looks like a singular matrix.
      if (newton.linearization.isLinear) this.checkBalance(vector, totals);
      this.system.verifyData?.(vector, t);
      throw error;
    }
    this.checkBalance(vector, totals);
    if (this.system.flow) this.checkThroughflow(spare, t, this.system.flow);
    this.forecast?.keep(spare, t);
    this.system.verify?.(spare, t);
    this.copy([spare, vector], []);
  }

  /** Refuses sources that a field with no level cannot balance. */
  private checkBalance(vector: Vector, totals: readonly number[]): void {
    const { isFloating, imbalances, slack } = this.newton.linearization;
    this.system.fields.forEach((name, field) => {
      if (field === this.system.flow?.pressure) return;
      const meanSize = totals[2 * field] / totals[2 * field + 1];
      if (!isFloating[field] || !(Math.abs(imbalances[field]) > slack * meanSize)) return;
      // Data that are uniform but for round-off leave a source of round-off, all of it out of balance.
      if (this.isRoundOff(vector, meanSize)) return;
      throw new RunError(
        `The data allow no solution for ${name}: no wall fixes its value, so its sources must balance the flow through the walls, and they miss by ${formatNumber(Math.abs(imbalances[field]), 3)} per unit volume. Subtract the mean of the source, refine the grid if they should balance, or prescribe ${name} on a wall.`,
      );
    });
  }

  private sizesOf(vector: Vector): Float64Array {
    this.sizes ??= this.system.pointwise((entry) => ({ reduce: [["max", abs(entry.vector(0))]] }));
    return this.sizes([vector], []);
  }

  /** Refuses walls that let more fluid in than out, beyond what quadrature can explain. */
  private checkThroughflow(vector: Vector, t: number, flow: FlowFields): void {
    const { pressure, velocities, length } = flow;
    const { imbalances, slack } = this.newton.linearization;
    const sizes = this.sizesOf(vector);
    const speed = Math.max(...velocities.map((field) => sizes[field]));
    const miss = Math.abs(flow.outflow?.(vector, t) ?? imbalances[pressure]) * length;
    if (!(miss > 0.1 * slack * speed) || miss < 1e-11 * Math.max(...sizes)) return;
    throw new RunError(
      `The walls let different amounts of fluid in and out${t ? ` at t = ${formatNumber(t)}` : ""}, which an incompressible flow cannot follow. Balance them, or leave one open with "${this.system.fields[pressure]} = 0".`,
    );
  }

  private isRoundOff(vector: Vector, size: number): boolean {
    return size < 1e-11 * Math.max(...this.sizesOf(vector));
  }
}

/** Whether some of a system's unknowns must be solved for at every instant. */
export function isConstrained(system: SemiDiscreteSystem): boolean {
  return system.constraints.length > 0 || system.hasImplicitWalls;
}

/** A system for explicit schemes: its constraints are solved before each rate is taken, and by `constrain`. */
export function withConstraintsSolved(system: SemiDiscreteSystem): SemiDiscreteSystem & { reset(): void } {
  const solver = isConstrained(system) ? new ConstraintSolver(system) : undefined;
  const solve = (vector: Vector, t: number): void => {
    system.constrain(vector, t);
    solver?.solve(vector, t);
    // A wall value may follow what was solved for, as the vorticity does the stream function.
    if (solver) system.constrain(vector, t);
  };
  const constrain = system.held ? holder(system, system.held, solve) : solve;
  const withRate: SemiDiscreteSystem["withRate"] = (describe) => {
    const operation = system.withRate(describe);
    if (!solver) return operation;
    return (vectors, scalars) => {
      solver.solve(vectors[0], scalars[0]);
      return operation(vectors, scalars);
    };
  };
  return Object.assign(Object.create(system) as SemiDiscreteSystem, {
    constrain,
    withRate,
    reset: () => solver?.newton.reset(),
  });
}
