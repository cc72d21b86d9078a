import { factorBatch } from "../../algebra/batched.js";
import { seriesOf } from "../../algebra/series.js";
import type { Sparse } from "../../algebra/sparse.js";
import { type AxisMap, Transforms } from "../../algebra/transforms.js";
import { Arena, type Workspace } from "../../runtime/workspace.js";
import type { Vector } from "../system.js";
import type { Layout } from "./layout.js";

/** What one field on one line across the channel reads of another, some points further along. */
interface Read {
  readonly line: number;
  readonly steps: number;
  readonly value: number;
}

const isClose = (a: number, b: number): boolean => Math.abs(a - b) <= 1e-13 * Math.abs(a);

/**
 * Solves on a 2D grid that is periodic along its first axis, where nothing varies or drifts along that: by transforms
 * along it, and elimination across. Fields may be coupled, and have any linear walls.
 */
export class ChannelSolver {
  private readonly factors: Arena;
  private prepared?: { work: Float64Array; parts: Float64Array[]; forward: AxisMap; inverse: AxisMap };
  private known?: { matrix: Sparse; reads: Read[][] | undefined };

  constructor(
    private readonly space: Workspace,
    private readonly layout: Layout,
    private readonly active: readonly number[],
  ) {
    this.factors = new Arena(space);
  }

  /** The stencil of each line and field, if all its points share it and it is its own mirror image. */
  private stencilsOf({ starts, columns, values }: Sparse): Read[][] | undefined {
    const [length, height] = this.layout.points.shape;
    const fields = this.active.length;
    const readsAt = (line: number, i: number): Read[] => {
      const row = (Math.floor(line / fields) * length + i) * fields + (line % fields);
      return Array.from(columns.subarray(starts[row], starts[row + 1]), (column, k) => {
        const point = Math.floor(column / fields);
        const steps = (point - i + length) % length;
        return {
          line: Math.floor(point / length) * fields + (column % fields),
          steps,
          value: values[starts[row] + k],
        };
      });
    };
    const stencils = Array.from({ length: height * fields }, (_, line) => readsAt(line, 0));
    const fits = stencils.every((stencil, own) => {
      const has = (line: number, steps: number, value: number): boolean =>
        stencil.some((read) => read.line === line && read.steps === steps && isClose(read.value, value));
      for (let i = 1; i < length; i++) {
        const reads = readsAt(own, i);
        if (
          reads.length !== stencil.length ||
          !reads.every(({ line, steps, value }) => has(line, steps, value))
        )
          return false;
      }
      return stencil.every(({ line, steps, value }) => has(line, (length - steps) % length, value));
    });
    return fits ? stencils : undefined;
  }

  private prepare(): NonNullable<ChannelSolver["prepared"]> {
    const { shape, count } = this.layout.points;
    const work = new Arena(this.space).reals(count * this.active.length);
    return {
      work,
      parts: this.active.map((_, rank) => work.subarray(rank * count, (rank + 1) * count)),
      ...new Transforms(this.space).series(seriesOf(shape[0], "periodic", false), shape[0]),
    };
  }

  /** A solver for M - gamma J that lasts until the next, if the matrix allows one. Both are numbered point by point. */
  factor(matrix: Sparse, masses: Float64Array, gamma: number): ((vector: Vector) => void) | undefined {
    const { layout, active } = this;
    const [length, height] = layout.points.shape;
    const fields = active.length;
    const massAt = (line: number, i: number): number =>
      masses[(Math.floor(line / fields) * length + i) * fields + (line % fields)];
    if (this.known?.matrix !== matrix) {
      const isEven = masses.every(
        (mass, k) => mass === massAt(Math.floor(k / fields / length) * fields + (k % fields), 0),
      );
      this.known = { matrix, reads: isEven ? this.stencilsOf(matrix) : undefined };
    }
    if (!this.known.reads) return undefined;
    const cosines = new Float64Array(length).map((_, k) => Math.cos((2 * Math.PI * k) / length));
    const batch = this.known.reads.map((stencil, own) => {
      const entries = new Map([[own, new Float64Array(length).fill(massAt(own, 0))]]);
      for (const { line, steps, value } of stencil) {
        const entry = entries.get(line) ?? new Float64Array(length);
        for (let mode = 0; mode < length; mode++)
          entry[mode] -= gamma * value * cosines[(mode * steps) % length];
        entries.set(line, entry);
      }
      return entries;
    });
    this.factors.free();
    const placeOf = (line: number): number => ((line % fields) * height + Math.floor(line / fields)) * length;
    const solve = factorBatch(this.factors, batch, length, placeOf);
    if (!solve) return undefined;
    const { work, parts, forward, inverse } = (this.prepared ??= this.prepare());
    const shape = [length, height * fields];
    return (vector) => {
      active.forEach((field, rank) => layout.interleave(vector, field, parts[rank], 0, 1, false));
      forward(work, shape, 0);
      solve(work);
      inverse(work, shape, 0);
      active.forEach((field, rank) => layout.interleave(vector, field, parts[rank], 0, 1, true));
    };
  }
}
