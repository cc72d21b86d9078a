// The balance of a density over cells whose corners move with the flow. The density is bilinear between cell centres,
// so each corner shares out the square between its four centres, and no mass is lost wherever it moves.
import { RefiningSolver } from "../algebra/refinement.js";
import type { SolverChoice } from "../algebra/solvers.js";
import { multiplyVector, type Sparse, SparseBuilder } from "../algebra/sparse.js";
import type { CellRow, TransportTerms } from "../space/system.js";

/** A line is a plane that is one closed cell thick. */
const THIN: CellRow = { cells: 1, spacing: 1, periodic: false };

/** These three are 2 × 2 matrices by rows: what the two cells at a corner get, from the values of those two. */
const DIFFERENCE = Float64Array.of(-1, 1, 1, -1);
const AT_REST = Float64Array.of(3 / 8, 1 / 8, 1 / 8, 3 / 8);

/** The integrals from each centre to a corner that has moved by `shift` cells. */
function share(shift: number, into: Float64Array): void {
  const ofLow = (shift * (1 - shift)) / 2;
  const ofHigh = (shift * (1 + shift)) / 2;
  into[0] = AT_REST[0] + ofLow;
  into[1] = AT_REST[1] + ofHigh;
  into[2] = AT_REST[2] - ofLow;
  into[3] = AT_REST[3] - ofHigh;
}

/** For each corner along an axis, its two cells. One beyond a wall is a ghost that copies its neighbour. */
function cornersOf({ cells, periodic }: CellRow): { cell: number; isGhost: boolean }[][] {
  return Array.from({ length: periodic ? cells : cells + 1 }, (_, corner) =>
    [corner - 1, corner].map((i) => {
      const cell = periodic ? (i + cells) % cells : Math.min(Math.max(i, 0), cells - 1);
      return { cell, isGhost: !periodic && cell !== i };
    }),
  );
}

/** Steps one density on a line or in a plane. */
export class TracedCells {
  /** The farthest that a corner moved along an axis in the last step, in cells. */
  courant = 0;
  private readonly x: CellRow;
  private readonly y: CellRow;
  private readonly matrix: Sparse;
  /** For each corner, where its 16 weights go in the matrix; -1 for those of a ghost. */
  private readonly positions: Int32Array;
  /** For each corner, the two faces across x that meet there, then the two across y; -1 on a wall. */
  private readonly faces: Int32Array;
  private readonly right: Float64Array;
  private readonly solver: RefiningSolver;
  private readonly alongX = new Float64Array(4);
  private readonly alongY = new Float64Array(4);

  constructor(axes: readonly CellRow[], choice: SolverChoice) {
    const [x, y = THIN] = axes;
    [this.x, this.y] = [x, y];
    const [xCorners, yCorners] = [cornersOf(x), cornersOf(y)];
    const count = x.cells * y.cells;
    const builder = new SparseBuilder(count);
    const around = (corners: typeof xCorners, i: number): number[] =>
      [...corners[i], ...corners[(i + 1) % corners.length]].map(({ cell }) => cell);
    for (let row = 0; row < count; row++) {
      const near = around(xCorners, row % x.cells);
      for (const j of around(yCorners, Math.floor(row / x.cells)))
        for (const i of near) builder.add(i + j * x.cells, 0);
      builder.endRow();
    }
    const { starts, columns } = (this.matrix = builder.finish());
    this.positions = new Int32Array(16 * xCorners.length * yCorners.length);
    this.faces = new Int32Array(4 * xCorners.length * yCorners.length);
    let [weight, face] = [0, 0];
    for (const ys of yCorners) {
      for (const xs of xCorners) {
        for (let k = 0; k < 16; k++) {
          const [toX, toY] = [xs[(k >> 1) & 1], ys[k >> 3]];
          const column = xs[k & 1].cell + ys[(k >> 2) & 1].cell * x.cells;
          this.positions[weight++] =
            toX.isGhost || toY.isGhost ? -1 : columns.indexOf(column, starts[toX.cell + toY.cell * x.cells]);
        }
        const [onX, onY] = [xs, ys].map((pair) => pair.some(({ isGhost }) => isGhost));
        for (const { cell } of ys) this.faces[face++] = onX ? -1 : xs[1].cell + cell * x.cells;
        for (const { cell } of xs) this.faces[face++] = onY ? -1 : cell + ys[1].cell * x.cells;
      }
    }
    this.right = new Float64Array(count);
    this.solver = new RefiningSolver(choice, count);
  }

  /** Forgets what earlier steps left behind. */
  reset(): void {
    this.solver.reset();
  }

  /**
   * The mass in the cells at rest plus that in the traced cells, with half a step of diffusion over both.
   * @param direction 1 traces forward, to the time of `here`; -1 backward.
   */
  private assemble(here: TransportTerms, there: TransportTerms, dt: number, direction: 1 | -1): void {
    const { positions, faces, alongX, alongY } = this;
    const { values } = this.matrix;
    const [hx, hy] = [this.x.spacing, this.y.spacing];
    const [wx, wy] = here.velocity;
    const [otherX, otherY] = there.velocity;
    const rx = (-direction * dt * here.diffusivity[0]) / (2 * hx * hx);
    const ry = (-direction * dt * (here.diffusivity.at(1) ?? 0)) / (2 * hy * hy);
    values.fill(0);
    for (let face = 0, weight = 0; face < faces.length; face += 4) {
      let moveX = 0;
      let moveY = 0;
      let shearX = 0;
      let shearY = 0;
      if (faces[face] >= 0) {
        const low = faces[face];
        const high = faces[face + 1];
        moveX = (dt * (wx[low] + wx[high] + otherX[low] + otherX[high])) / 4;
        shearX = (wx[high] - wx[low]) / hy;
      }
      if (faces[face + 2] >= 0) {
        const low = faces[face + 2];
        const high = faces[face + 3];
        moveY = (dt * (wy[low] + wy[high] + otherY[low] + otherY[high])) / 4;
        shearY = (wy[high] - wy[low]) / hx;
      }
      this.courant = Math.max(this.courant, Math.abs(moveX) / hx, Math.abs(moveY) / hy);
      // Shear bends a path the same way whether it is followed forward or back.
      share((direction * moveX + (dt / 2) * shearX * moveY) / hx, alongX);
      share((direction * moveY + (dt / 2) * shearY * moveX) / hy, alongY);
      for (let b = 0; b < 4; b++) {
        const across = ry * DIFFERENCE[b];
        const ofRest = AT_REST[b] + across;
        const ofMoved = alongY[b] + across;
        const ofDifference = rx * (AT_REST[b] + alongY[b]);
        for (let a = 0; a < 4; a++) {
          const position = positions[weight++];
          if (position >= 0)
            values[position] += AT_REST[a] * ofRest + alongX[a] * ofMoved + DIFFERENCE[a] * ofDifference;
        }
      }
    }
  }

  /** Finds the density a step after `start`. Of `end`, the values are only a guess. It may throw a `SolverFailure`. */
  advance(start: TransportTerms, end: TransportTerms, dt: number, result: Float64Array): void {
    const { matrix, right } = this;
    this.courant = 0;
    this.assemble(start, end, dt, -1);
    multiplyVector(matrix, start.values, right);
    for (let i = 0; i < right.length; i++) right[i] += dt * (start.source[i] + end.source[i]);
    this.assemble(end, start, dt, 1);
    result.set(end.values);
    this.solver.solve(matrix, right, result);
  }
}
