// The objective joins the model as the rate of one more field. The scheme's symbolic Jacobian then holds its slopes too,
// and one transposed solve for each stage takes them back through the run.
import { SolverFailure } from "../../algebra/sparse.js";
import { formatNumber, RunError } from "../../common/errors.js";
import { lift, multiply, ONE, subtract } from "../../equation/expression.js";
import type { Model } from "../../equation/model.js";
import type { State } from "../../simulation/state.js";
import type { Operation, Vector } from "../../space/system.js";
import { readSolver } from "../../time/newton.js";
import type { Schedule } from "./schedule.js";
import { REACH, type Snapshot, Stages, type Step } from "./stages.js";

const [COST, RUNNING, FINAL] = ["objectiveSoFar", "weightOfRunningPart", "weightOfFinalPart"];
/** The part of a control's size over which the equations are differenced. */
const NUDGE = 1e-5;

/** A model that also adds up an objective. */
export function withObjective(model: Model, running: string, final: string): Model {
  return model.with({
    equations: [
      ...model.text.equations.map(({ span }) => span.text),
      `dt(${COST}) = ${RUNNING}*(${running}) + (${FINAL} > 0 ? ${FINAL}*(${final}) : 0)`,
    ],
    fields: { [COST]: "uniform" },
    parameters: { [RUNNING]: 0, [FINAL]: 0 },
    initial: { [COST]: 0 },
  });
}

/** Takes the slope of the objective with respect to the state back in time, and gathers that for the controls. */
export class Adjoint {
  private readonly stages: Stages;
  /** The states and bases of a step; the slopes for its end and its second base; and two residuals. */
  private readonly vectors: Vector[];
  private readonly seed: Operation;
  private readonly weigh: Operation;
  private readonly difference: Operation;
  private readonly clear: Operation;

  /**
   * @param state Of a model from `withObjective`.
   * @param fields Those of the model without it.
   */
  constructor(
    state: State,
    fields: readonly string[],
    private readonly schedule: Schedule,
  ) {
    const { system } = state.discretization;
    this.stages = new Stages(state, fields, { ...readSolver({}), tolerance: 1e-12, isTransposed: true });
    this.vectors = this.stages.create(9);
    const cost = system.fields.indexOf(COST);
    const count = system.pointwise(() => ({ reduce: [["sum", ONE]] }))([], [])[cost];
    this.seed = system.pointwise(({ field, vector, scalar }) => ({
      assign: [[0, field === cost ? lift(1 / count) : multiply(scalar(1), vector(1))]],
    }));
    this.weigh = this.stages.form.withRate((_, mass, { vector }) => ({
      assign: [[2, multiply(mass, vector(2))]],
    }));
    this.difference = system.pointwise(({ vector }) => ({
      reduce: [["sum", multiply(vector(0), subtract(vector(1), vector(2)))]],
    }));
    this.clear = system.pointwise(() => ({ assign: [[0, lift(0)]] }));
  }

  /** Whether the scheme can transpose this model. */
  get isPossible(): boolean {
    return this.stages.newton.linearization.canTranspose ?? false;
  }

  /** Takes a step back, and adds its share to the gradient. The last step of the run comes first. */
  retreat(
    values: Float64Array,
    step: Step,
    snapshots: readonly [old: Snapshot, first: Snapshot, last: Snapshot],
    isLast: boolean,
    gradient: Float64Array,
  ): void {
    const { stages, schedule } = this;
    const [old, first, last, base, slope, late, early] = this.vectors;
    const { interval, gamma, times, weights } = step;
    [old, first, last].forEach((vector, k) => stages.write(vector, snapshots[k]));
    stages.combine(base, 1 - REACH, old, REACH, first);
    if (isLast) this.clear([slope], []);
    stages.set(schedule.on(values, interval));
    for (const [stage, at, from, multiplier] of [
      [1, last, base, late],
      [0, first, old, early],
    ]) {
      const t = times[stage];
      stages.set([
        [RUNNING, weights[stage] / gamma],
        [FINAL, isLast && stage === 1 ? 1 / gamma : 0],
      ]);
      this.seed([multiplier, stage === 1 ? slope : late], [0, stage === 1 ? 1 : REACH]);
      this.solve(multiplier, at, t, gamma);
      for (let control = 0; control < schedule.controls.length; control++)
        schedule.of(gradient, control)[interval] += this.response(
          values,
          control,
          interval,
          multiplier,
          (into) => stages.newton.evaluate(at, into, { base: from, gamma, t }),
        );
      const { linearization } = stages.newton;
      if (linearization.applyMass) linearization.applyMass(multiplier);
      else this.weigh([at, at, multiplier], [t]);
    }
    stages.combine(slope, 1, early, 1 - REACH, late);
  }

  private solve(multiplier: Vector, at: Vector, t: number, gamma: number): void {
    const { linearization } = this.stages.newton;
    try {
      linearization.update([at, at], t);
      linearization.factor(gamma)(multiplier);
    } catch (error) {
      if (!(error instanceof SolverFailure)) throw error;
      throw new RunError(
        `The adjoint could not be solved at t = ${formatNumber(t)}: ${error.message}. Check that the model and the objective have finite slopes there.`,
      );
    }
  }

  /** The multiplier times the slope of a stage's residual in one control. No solve enters, so a difference is sharp. */
  private response(
    values: Float64Array,
    control: number,
    interval: number,
    multiplier: Vector,
    residual: (into: Vector) => void,
  ): number {
    const { name, min, max } = this.schedule.controls[control];
    const own = this.schedule.of(values, control);
    const [value, unit] = [own[interval], Math.min(1, max - min)];
    const largest = own.reduce((most, other) => Math.max(most, Math.abs(other)), 0);
    const nudge = NUDGE * (largest > 0 ? Math.max(largest, 1e-3 * unit) : unit);
    const ends = [Math.min(max, value + nudge), Math.max(min, value - nudge)];
    const residuals = this.vectors.slice(-2);
    ends.forEach((end, k) => {
      this.stages.set([[name, end]]);
      residual(residuals[k]);
    });
    this.stages.set([[name, value]]);
    return this.difference([multiplier, ...residuals], []).reduce((a, b) => a + b) / (ends[0] - ends[1]);
  }
}
