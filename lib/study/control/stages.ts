// The time scheme of a control problem is Alexander's two-stage method. It is of second order and L-stable, and its last
// stage is the new state, so constraints and jumps of the control at walls need no care, forwards or backwards.
import type { SolverChoice } from "../../algebra/solvers.js";
import { add, multiply, variable } from "../../equation/expression.js";
import type { State } from "../../simulation/state.js";
import type { ImplicitForm, Operation, Vector } from "../../space/system.js";
import { Newton, TIGHT } from "../../time/newton.js";
import type { Schedule } from "./schedule.js";

/** Each stage solves M (Y - base) = DIAGONAL dt F(Y). */
export const DIAGONAL = 1 - Math.SQRT1_2;
/** The second stage's base lies this far along the way from the old state to the first stage. */
export const REACH = (1 - DIAGONAL) / DIAGONAL;

/** A step, with the times of its two stages and their weights in an integral over time. */
export interface Step {
  readonly interval: number;
  readonly gamma: number;
  readonly times: readonly [number, number];
  readonly weights: readonly [number, number];
}

/** The model's fields at one stage. */
export type Snapshot = readonly Float64Array[];

/** Cuts each interval into equal steps. */
export function stepsOf({ times, lengths }: Schedule, count: number): Step[] {
  return lengths.flatMap((length, interval) =>
    Array.from({ length: count }, (_, k): Step => {
      const dt = length / count;
      const start = times[interval] + k * dt;
      return {
        interval,
        gamma: DIAGONAL * dt,
        times: [start + DIAGONAL * dt, k === count - 1 ? times[interval + 1] : start + dt],
        weights: [(1 - DIAGONAL) * dt, DIAGONAL * dt],
      };
    }),
  );
}

/** The stage equations of one model, and the ways in and out of its vectors. */
export class Stages {
  readonly form: ImplicitForm;
  readonly newton: Newton;
  private readonly mixture: Operation;

  /** @param fields Those that a snapshot holds. */
  constructor(
    readonly state: State,
    private readonly fields: readonly string[],
    choice: SolverChoice,
  ) {
    const { system } = state.discretization;
    this.form = system.implicitForm();
    const advice = "Take more steps.";
    this.newton = new Newton(system, this.form, choice, { tolerance: TIGHT, isPatient: true, advice });
    this.mixture = system.pointwise(({ vector, scalar }) => ({
      assign: [[0, add(multiply(scalar(1), vector(1)), multiply(scalar(2), vector(2)))]],
    }));
  }

  /** Some new vectors of zeros. */
  create(count: number): Vector[] {
    return Array.from({ length: count }, () => this.state.discretization.system.createVector());
  }

  /** Writes a x + b y to a third vector. */
  combine(target: Vector, a: number, x: Vector, b = 0, y = x): void {
    this.mixture([target, x, y], [0, a, b]);
  }

  set(parameters: Iterable<readonly [string, number]>): void {
    for (const [name, value] of parameters) this.state.discretization.writeParameter(name, value);
  }

  read(vector: Vector, t: number): Snapshot {
    const { discretization } = this.state;
    return this.fields.map((name) => {
      const field = variable("field", name);
      return (
        discretization.represent?.(name, field, vector, t) ?? discretization.sample(field, vector, t).values
      );
    });
  }

  write(vector: Vector, snapshot: Snapshot): void {
    this.fields.forEach((name, k) => this.state.discretization.writeField(vector, name, snapshot[k]));
  }
}
