import { formatNumber, RunError } from "../../common/errors.js";
import type { Expr } from "../../equation/expression.js";
import type { Syntax } from "../../equation/syntax.js";
import type { State } from "../../simulation/state.js";
import type { Vector } from "../../space/system.js";
import { readSolver } from "../../time/newton.js";
import type { Schedule } from "./schedule.js";
import { REACH, type Snapshot, Stages, type Step } from "./stages.js";

/** The parts of an objective, and what no run may meet. */
export interface Aims {
  readonly running: Syntax;
  readonly final: Syntax;
  readonly rejectWhen?: Syntax;
}

/** Runs a model under given controls, and adds up the objective. The present values are those of its `State`. */
export class Forward {
  /** The fields at t = 0. */
  readonly start: Snapshot;
  private readonly stages: Stages;
  private readonly spare: Vector[];
  private readonly measure: (vector: Vector, t: number) => Float64Array;
  private interval = -1;

  constructor(
    private readonly state: State,
    private readonly schedule: Schedule,
    private readonly aims: Aims,
  ) {
    const { scope, discretization, progress } = state;
    this.stages = new Stages(state, scope.fields, readSolver({}));
    this.spare = this.stages.create(2);
    this.start = this.stages.read(progress.vector, 0);
    this.measure = discretization.measure(
      [aims.running, aims.final, aims.rejectWhen].flatMap((part): Expr[] =>
        part ? [scope.scalar(part)] : [],
      ),
    );
  }

  /** Goes on from some fields. */
  resume(snapshot: Snapshot): void {
    this.stages.write(this.state.progress.vector, snapshot);
    this.stages.newton.reset();
    this.interval = -1;
  }

  /** Gives the controls their values on an interval. */
  steer(values: Float64Array, interval: number): void {
    if (interval === this.interval) return;
    const { stages, state } = this;
    const settings = this.schedule.on(values, (this.interval = interval));
    stages.set(settings);
    state.parameters = new Map([...state.parameters, ...settings]);
    if (stages.newton.linearization.isConstant) stages.newton.reset();
  }

  /** Takes a step, and returns what it adds to the objective. It throws a `RunError` if the run cannot go on. */
  advance(values: Float64Array, { interval, gamma, times, weights }: Step, isLast: boolean): number {
    const { stages, state } = this;
    const [{ vector }, [first, base]] = [state.progress, this.spare];
    this.steer(values, interval);
    stages.combine(first, 1, vector);
    stages.newton.solve(first, { base: vector, gamma, t: times[0] });
    stages.combine(base, 1 - REACH, vector, REACH, first);
    stages.combine(vector, 1, first);
    stages.newton.solve(vector, { base, gamma, t: times[1] });
    state.progress.t = times[1];
    const [early] = this.measure(first, times[0]);
    const [late, final, isRejected] = this.measure(vector, times[1]);
    const cost = weights[0] * early + weights[1] * late + (isLast ? final : 0);
    if (!isRejected && Number.isFinite(cost)) return cost;
    const fault = isRejected ? `"${this.aims.rejectWhen?.span.text}" holds` : "The objective is not finite";
    throw new RunError(`${fault} at t = ${formatNumber(times[1])}.`);
  }

  /** The fields at both stages of the step just taken. */
  snapshots({ times }: Step): [Snapshot, Snapshot] {
    return [
      this.stages.read(this.spare[0], times[0]),
      this.stages.read(this.state.progress.vector, times[1]),
    ];
  }
}
