import { setImmediate as pause } from "node:timers/promises";
import { Interrupted, RunError } from "../../common/errors.js";
import { currentHost } from "../../common/host.js";
import { ProgressMeter } from "../../simulation/progress.js";
import type { Adjoint } from "./adjoint.js";
import type { Forward } from "./forward.js";
import type { Trial } from "./search.js";
import type { Snapshot, Step } from "./stages.js";

const PAUSE_EVERY_MS = 20;

/** Runs forwards for the objective and backwards for its gradient, within a budget of memory. */
export class Sweeps {
  readonly meter = new ProgressMeter();
  /** How many steps' stages fit the budget. */
  private readonly capacity: number;
  private readonly signal = currentHost()?.signal;
  private pauseAt = 0;

  constructor(
    private readonly forward: Forward,
    private readonly adjoint: Adjoint,
    private readonly steps: readonly Step[],
    memory: number,
  ) {
    const bytes = forward.start.reduce((total, { byteLength }) => total + byteLength, 0);
    this.capacity = Math.max(1, Math.floor(memory / (2 * bytes)));
  }

  /** Lets the progress show and an interrupt in. */
  private async breathe({ times }: Step): Promise<void> {
    if (performance.now() > this.pauseAt) {
      this.meter.update(times[1]);
      await pause();
      this.pauseAt = performance.now() + PAUSE_EVERY_MS;
    }
    if (this.signal?.aborted) throw new Interrupted("The search for a control was stopped.");
  }

  /** Takes some steps from given fields, and returns their share of the objective. */
  async run(
    values: Float64Array,
    steps: readonly Step[],
    start: Snapshot,
    afterStep?: (step: Step) => void,
  ): Promise<number> {
    const end = this.steps[this.steps.length - 1].times[1];
    let total = 0;
    this.forward.resume(start);
    for (const step of steps) {
      await this.breathe(step);
      total += this.forward.advance(values, step, step.times[1] === end);
      afterStep?.(step);
    }
    return total;
  }

  /** The objective, with the start and every stage after it. */
  private async taped(
    values: Float64Array,
    steps: readonly Step[],
    start: Snapshot,
  ): Promise<[number, Snapshot[]]> {
    const tape = [start];
    return [await this.run(values, steps, start, (step) => tape.push(...this.forward.snapshots(step))), tape];
  }

  private async rewind(
    values: Float64Array,
    steps: readonly Step[],
    tape: readonly Snapshot[],
    gradient: Float64Array,
  ): Promise<void> {
    for (let k = steps.length - 1; k >= 0; k--) {
      await this.breathe(steps[k]);
      const isLast = steps[k] === this.steps.at(-1);
      this.adjoint.retreat(
        values,
        steps[k],
        [tape[2 * k], tape[2 * k + 1], tape[2 * k + 2]],
        isLast,
        gradient,
      );
    }
  }

  /** Goes back over steps whose stages are not stored. If they do not fit, a checkpoint cuts them in half. */
  private async recompute(
    values: Float64Array,
    steps: readonly Step[],
    start: Snapshot,
    gradient: Float64Array,
  ): Promise<void> {
    if (steps.length <= this.capacity)
      return this.rewind(values, steps, (await this.taped(values, steps, start))[1], gradient);
    const early = steps.slice(0, steps.length >> 1);
    await this.run(values, early, start);
    const [, checkpoint] = this.forward.snapshots(early[early.length - 1]);
    await this.recompute(values, steps.slice(early.length), checkpoint, gradient);
    await this.recompute(values, early, start, gradient);
  }

  /** The objective under some controls, and the way to its gradient. It throws a `RunError` if the run fails. */
  async evaluate(values: Float64Array): Promise<Trial> {
    const [{ steps }, { start }] = [this, this.forward];
    const [objective, tape] =
      steps.length <= this.capacity
        ? await this.taped(values, steps, start)
        : [await this.run(values, steps, start), []];
    const gradient = async (): Promise<Float64Array> => {
      const slopes = new Float64Array(values.length);
      if (tape.length > 0) await this.rewind(values, steps, tape.splice(0), slopes);
      else await this.recompute(values, steps, start, slopes);
      if (slopes.every(Number.isFinite)) return slopes;
      throw new RunError(
        "The gradient is not finite. Look for a root, a log or a division that meets zero, in the model or the objective.",
      );
    };
    return { objective, gradient };
  }
}
