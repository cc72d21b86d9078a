import { isDeepStrictEqual } from "node:util";
import { abs, subtract } from "../equation/expression.js";
import type { Operation, SemiDiscreteSystem, Vector } from "../space/system.js";
import type { Progress } from "../time/stepper.js";
import { copier } from "../time/vectors.js";

/** One calm step may only straddle a turning point, so a calm must last this many, and this part of the run so far. */
const CALM_STEPS = 3;
const CALM_SHARE = 0.05;

/** When a run counts as steady. */
export interface Steadiness {
  /** The rate of change that no unknown may exceed. */
  readonly rate: number;
  /** The time at which the run began. */
  readonly since: number;
}

/** Tells when a run has come to rest. It compares states, since only they show what bounds and pressures leave of a rate. */
export class SteadyWatch {
  private readonly earlier: Vector;
  private readonly copy: Operation;
  private readonly compare: Operation;
  private readonly watched: number[];
  private mark: Pick<Progress, "t" | "adapted"> = { t: NaN };
  private calm?: { t: number; rate: number; steps: number };
  /** The run and step that it saw last. */
  private seen = "";

  constructor(system: SemiDiscreteSystem) {
    this.earlier = system.createVector();
    this.copy = copier(system);
    this.compare = system.pointwise(({ vector }) => ({
      reduce: [["max", abs(subtract(vector(0), vector(1)))], ["max", abs(vector(0))]], // prettier-ignore
    }));
    const all = system.fields.map((_, field) => field);
    const evolving = all.filter((field) => !system.constraints.includes(field));
    this.watched = evolving.length > 0 ? evolving : all;
  }

  /** Starts afresh, unless this is where it left off. */
  resume(progress: Progress, { since }: Steadiness): void {
    if (this.seen === `${since} ${progress.steps}`) return;
    this.calm = undefined;
    this.remember(progress);
  }

  private remember({ vector, t, adapted }: Progress): void {
    if (!adapted) this.copy([vector, this.earlier], []);
    this.mark = { t, adapted };
  }

  /** The largest change since the mark, and the largest value. A mesh that changes is not at rest. */
  private changeOf({ vector, adapted }: Progress): number[] {
    if (!adapted) {
      const found = this.compare([vector, this.earlier], []);
      return [0, 1].map((k) => Math.max(...this.watched.map((field) => found[2 * field + k])));
    }
    const before = this.mark.adapted;
    if (!before || !isDeepStrictEqual(before.mesh, adapted.mesh)) return [Infinity, 0];
    return [
      adapted.values.reduce((most, value, k) => Math.max(most, Math.abs(value - before.values[k])), 0),
      adapted.values.reduce((most, value) => Math.max(most, Math.abs(value)), 0),
    ];
  }

  /** Looks at the state after a step, and leaves its rate of change in the progress. */
  isSteady(progress: Progress, goal: Steadiness): boolean {
    const { t, memory, steps } = progress;
    this.seen = `${goal.since} ${steps}`;
    const [change, size] = this.changeOf(progress);
    const [elapsed, roundOff] = [t - this.mark.t, 4 * Number.EPSILON * size];
    // Over so short a time, round-off would hide the rate or feign one.
    if (roundOff > goal.rate * elapsed && change <= 2 * roundOff) return false;
    const rate = (memory.rateOfChange = change / elapsed);
    this.remember(progress);
    if (!(rate <= goal.rate)) {
      this.calm = undefined;
      return false;
    }
    // A rate that is small but grows is that of a state being left.
    if (!this.calm || rate > this.calm.rate) this.calm = { t, rate, steps: 0 };
    return ++this.calm.steps >= CALM_STEPS && t - this.calm.t >= CALM_SHARE * (this.calm.t - goal.since);
  }
}
