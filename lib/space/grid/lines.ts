import { Tridiagonals } from "../../algebra/tridiagonal.js";
import type { Box } from "../../compile/ir.js";
import type { Vector } from "../system.js";
import type { GridJacobian, Piece } from "./jacobian.js";
import type { Layout } from "./layout.js";

/** Some derivatives, the points that they are at, and the diagonal that they belong on. */
interface Entries {
  readonly values: Float64Array;
  readonly points: Int32Array;
  readonly diagonal: Float64Array;
}

/** One field whose equation reads only itself, at its two neighbours along one axis. */
interface Block {
  readonly field: number;
  readonly matrix: Tridiagonals;
  readonly entries: readonly Entries[];
  /** The ghosts' derivatives, each with the diagonal that holds the weight of that ghost. */
  readonly folds: readonly (Entries & { outward: Float64Array })[];
}

function pointsOf(box: Box, shape: readonly number[]): Int32Array {
  let [points, stride] = [[0], 1];
  box.forEach(([from, to], axis) => {
    points = Array.from({ length: to - from }, (_, i) =>
      points.map((point) => point + (from + i) * stride),
    ).flat();
    stride *= shape[axis];
  });
  return Int32Array.from(points);
}

function blockOf(
  jacobian: GridJacobian,
  { points }: Layout,
  field: number,
  pieces: readonly Piece[],
): Block | undefined {
  const reads = pieces.flatMap(({ partials }) => partials);
  const axis = Math.max(0, ...reads.map(({ offset }) => offset.findIndex(Boolean)));
  const isNear = (read: { field: number; offset: readonly number[] }): boolean =>
    read.field === field && read.offset.every((steps, k) => Math.abs(steps) <= Number(k === axis));
  const { shape, count } = points;
  const { periodic } = points.axes[axis];
  if (!reads.every(isNear) || shape[axis] < 3) return undefined;
  const matrix = new Tridiagonals(
    count,
    shape[axis],
    shape.slice(0, axis).reduce((a, b) => a * b, 1),
    periodic,
  );
  const diagonals = [matrix.lower, matrix.diagonal, matrix.upper];
  const entriesOf = ({ box, partials }: Piece): Entries[] => {
    const at = pointsOf(box, shape);
    return partials.map(({ values, offset }) => ({
      values,
      points: at,
      diagonal: diagonals[offset[axis] + 1],
    }));
  };
  const folds: Block["folds"][number][] = [];
  for (const piece of periodic ? [] : jacobian.ghostPieces) {
    const ghost = jacobian.ghostOf(piece);
    if (!isNear(ghost)) continue;
    const side = ghost.offset[axis];
    if (side === 0 || !piece.partials.every((read) => isNear(read) && read.offset[axis] !== side))
      return undefined;
    folds.push(...entriesOf(piece).map((entries) => ({ ...entries, outward: diagonals[side + 1] })));
  }
  return { field, matrix, entries: pieces.flatMap(entriesOf), folds };
}

/** Solves by tridiagonal sweeps, straight from the stencils: 1D diffusion, and the half steps of ADI. */
export class LineSolver {
  private readonly work: Float64Array;

  private constructor(
    private readonly layout: Layout,
    private readonly blocks: readonly Block[],
  ) {
    this.work = new Float64Array(layout.points.count);
  }

  /** A solver for a Jacobian, if its pattern allows one. */
  static for(jacobian: GridJacobian, layout: Layout, active: readonly number[]): LineSolver | undefined {
    const blocks = active.map((field, rank) => blockOf(jacobian, layout, field, jacobian.rates[rank]));
    return blocks.every((block) => block !== undefined) ? new LineSolver(layout, blocks) : undefined;
  }

  /** Factorises M - gamma J, and says whether that was safe. */
  factor(masses: Vector, gamma: number): boolean {
    return this.blocks.every(({ field, matrix, entries, folds }) => {
      matrix.lower.fill(0);
      matrix.upper.fill(0);
      this.layout.interleave(masses, field, matrix.diagonal, 0, 1, false);
      for (const { values, points, diagonal } of entries) {
        const step = Number(values.length > 1);
        for (let k = 0; k < points.length; k++) diagonal[points[k]] -= gamma * values[k * step];
      }
      for (const { values, points, diagonal, outward } of folds) {
        const step = Number(values.length > 1);
        for (let k = 0; k < points.length; k++) diagonal[points[k]] += outward[points[k]] * values[k * step];
      }
      return matrix.factor();
    });
  }

  /** Solves in place. */
  readonly solve = (vector: Vector): void => {
    for (const { field, matrix } of this.blocks) {
      this.layout.interleave(vector, field, this.work, 0, 1, false);
      matrix.solve(this.work);
      this.layout.interleave(vector, field, this.work, 0, 1, true);
    }
  };
}
