import { abs } from "../equation/expression.js";
import type { SemiDiscreteSystem, Vector } from "../space/system.js";

/** Velocities are not told apart below this part of the speed of free fall across the domain. */
const RESOLUTION = 1e-8;

/** A fluid whose pressure bears all the forces moves only by their round-off, which is no scale for its errors. */
export class Stillness {
  private readonly forces;
  private speed = 0;

  constructor(private readonly system: SemiDiscreteSystem) {
    const { flow } = system;
    this.forces =
      flow?.isProjected &&
      system.withRate((rate, { field }) =>
        flow.velocities.includes(field) ? { reduce: [["max", abs(rate)]] } : {},
      );
  }

  /** Measures the forces at a state, if it was a velocity that spoiled a step. */
  review(field: number, vector: Vector, t: number): void {
    const { flow } = this.system;
    if (!this.forces || !flow?.velocities.includes(field)) return;
    this.speed = RESOLUTION * Math.sqrt(Math.max(...this.forces([vector, vector], [t])) * flow.length) || 0;
  }

  /** The least size by which a field's errors are judged. */
  leastOf(field: number): number {
    return this.system.flow?.velocities.includes(field) ? this.speed : 0;
  }
}
