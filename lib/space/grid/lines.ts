import { linesAlong } from "../../algebra/lines.js";
import { Tridiagonals } from "../../algebra/tridiagonal.js";
import type { Box } from "../../compile/ir.js";
import { Arena, type Workspace } from "../../runtime/workspace.js";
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
  arena: Arena,
  jacobian: GridJacobian,
  { points }: Layout,
  field: number,
  pieces: readonly Piece[],
): Block | undefined {
  const reads = pieces.flatMap(({ partials }) => partials);
  const axis = Math.max(0, ...reads.map(({ offset }) => offset.findIndex(Boolean)));
  const isNear = (read: { field: number; offset: readonly number[] }): boolean =>
    read.field === field && read.offset.every((steps, k) => Math.abs(steps) <= Number(k === axis));
  const { shape } = points;
  const { periodic } = points.axes[axis];
  if (!reads.every(isNear) || shape[axis] < 3) return undefined;
  const matrix = new Tridiagonals(arena, linesAlong(shape, axis), periodic);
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
    arena: Arena,
    private readonly layout: Layout,
    private readonly blocks: readonly Block[],
  ) {
    this.work = arena.reals(layout.points.count);
  }

  /** A solver for a Jacobian, if its pattern allows one. */
  static for(
    space: Workspace,
    jacobian: GridJacobian,
    layout: Layout,
    active: readonly number[],
  ): LineSolver | undefined {
    const arena = new Arena(space);
    const blocks = active.map((field, rank) => blockOf(arena, jacobian, layout, field, jacobian.rates[rank]));
    if (blocks.every((block) => block !== undefined)) return new LineSolver(arena, layout, blocks);
    arena.free();
    return undefined;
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
