import { Kernels } from "../compile/kernel-language.js";
import { Arena, type LinkedSet } from "../runtime/workspace.js";
import { inverseOf } from "./ordering.js";
import { grainOf, SPARSE } from "./products.js";
import { SolverFailure, type Sparse, SparseBuilder } from "./sparse.js";
import { Vectors } from "./vectors.js";

/** Walls that prescribe values help only their neighbours, so no row's dominance counts for more than this. */
const MOST_DOMINANCE = 0.1;

const KERNELS = new Kernels(
  {
    // Returns how many rows hold only their diagonal: infinity if one is all zeros, and NaN if one is not finite.
    weigh: `(from, to, a: sparse, factors: real[], scales: real[], diagonal: real[], isPinned: int[]): real {
      let count = 0.0;
      for (row in from..to) {
        let own = 0.0, others = 0.0;
        for (k in a.starts[row]..a.starts[row + 1]) {
          count += 0 * a.values[k];
          if (a.columns[k] == row) own = a.values[k];
          else others = max(others, abs(a.values[k]));
        }
        let weight = abs(factors[row]), factor = own < 0 ? -weight : weight;
        for (k in a.starts[row]..a.starts[row + 1]) a.values[k] *= factor;
        factors[row] = factor;
        diagonal[row] = factor * own;
        scales[row] = 1 / (weight * max(others, abs(own)));
        isPinned[row] = others == 0;
        if (others == 0) count += own == 0 ? 1.0 / 0 : 1;
      }
      return count;
    }`,
    countPinned: `(from, to, a: sparse, isPinned: int[]): int {
      let count = 0;
      for (k in a.starts[from]..a.starts[to]) count += isPinned[a.columns[k]];
      return count;
    }`,
    // Moves the entries in the columns of pinned unknowns, but for their own, into a list.
    detach: `(rows, a: sparse, isPinned: int[], p: pins): int {
      let count = 0, pinned = 0;
      for (row in 0..rows) {
        if (isPinned[row]) { p.unknowns[pinned] = row; pinned++; continue; }
        for (k in a.starts[row]..a.starts[row + 1]) {
          if (!isPinned[a.columns[k]]) continue;
          p.rows[count] = row;
          p.columns[count] = a.columns[k];
          p.entries[count] = a.values[k];
          a.values[k] = 0;
          count++;
        }
      }
      return count;
    }`,
    takePinned: `(p: pins, pinned, moved, diagonal: real[], x: real[]) {
      for (k in 0..pinned) x[p.unknowns[k]] /= diagonal[p.unknowns[k]];
      for (k in 0..moved) x[p.rows[k]] -= p.entries[k] * x[p.columns[k]];
      for (k in 0..pinned) {
        p.values[k] = x[p.unknowns[k]];
        x[p.unknowns[k]] = 0;
      }
    }`,
    putPinned: `(p: pins, pinned, x: real[]) {
      for (k in 0..pinned) x[p.unknowns[k]] = p.values[k];
    }`,
    findAsymmetry: `(from, to, a: sparse, diagonal: real[]): int {
      for (row in from..to) {
        if (diagonal[row] == 0) return 1;
        for (k in a.starts[row]..a.starts[row + 1]) {
          let column = a.columns[k], at = a.starts[column], span = a.starts[column + 1] - at;
          while (span > 1) {
            let half = span >> 1;
            at += half * (a.columns[at + half] <= row);
            span -= half;
          }
          let gap = abs(a.values[k] - (a.columns[at] == row ? a.values[at] : 0));
          if (gap > 1e-12 * abs(a.values[k]) && gap > 1e-14 * min(diagonal[row], diagonal[column])) return 1;
        }
      }
      return 0;
    }`,
    dominance: `(from, to, a: sparse, diagonal: real[], fields: int[]): real {
      let total = 0.0;
      for (row in from..to) {
        let excess = 0.0;
        for (k in a.starts[row]..a.starts[row + 1]) if (fields[a.columns[k]] == fields[row]) excess += a.values[k];
        total += min(abs(excess) / diagonal[row], ${MOST_DOMINANCE});
      }
      return total;
    }`,
  },
  { ...SPARSE, pins: "unknowns: int[], values: real[], rows: int[], columns: int[], entries: real[]" },
);

/** A pattern with its unknowns in another order. Its values say where each entry came from. */
function reordered({ rows, starts, columns }: Sparse, order: Int32Array): Sparse {
  const positions = inverseOf(order);
  const builder = new SparseBuilder(rows);
  for (let row = 0; row < rows; row++) {
    for (let k = starts[order[row]]; k < starts[order[row] + 1]; k++) builder.add(positions[columns[k]], k);
    builder.endRow();
  }
  return builder.finish();
}

/**
 * A matrix in a workspace, in the form that suits solvers. Rows are weighted and have no negative diagonal, and
 * unknowns that have a row to themselves are moved to the right-hand side. That makes diffusion symmetric.
 */
export class StoredMatrix {
  readonly matrix: Sparse;
  readonly diagonal: Float64Array;
  /** What brings each row to size one, so that pivots and residuals can be compared whatever the units. */
  readonly scales: Float64Array;
  readonly fields: Int32Array;
  private readonly factors: Float64Array;
  private readonly x: Float64Array;
  private readonly sources?: Int32Array;
  private readonly kernels: LinkedSet<typeof KERNELS>;
  private readonly vectors: Vectors;
  private pins?: { lists: object; pinned: number; moved: number };
  private symmetry?: boolean;

  /** @param order The given unknown at each place, if they are to be renumbered. */
  constructor(
    arena: Arena,
    pattern: Sparse,
    fields: Int32Array,
    weights: Float64Array,
    private readonly order?: Int32Array,
  ) {
    const { rows, starts, columns, values } = order ? reordered(pattern, order) : pattern;
    this.sources = order && new Int32Array(values);
    this.kernels = arena.space.link(KERNELS);
    this.matrix = {
      rows,
      starts: arena.ints(starts),
      columns: arena.ints(columns),
      values: arena.reals(columns.length),
    };
    [this.diagonal, this.scales, this.factors, this.x] = [0, 1, 2, 3].map(() => arena.reals(rows));
    this.fields = arena.ints(rows);
    for (let row = 0; row < rows; row++) {
      this.fields[row] = fields[order ? order[row] : row] ?? 0;
      this.factors[row] = weights[order ? order[row] : row] || 1;
    }
    this.vectors = new Vectors(arena, rows);
  }

  /** Takes new values. `arena` keeps what belongs to them. */
  load(values: Float64Array, arena: Arena): void {
    const { matrix, sources, kernels } = this;
    const [{ rows }, grain] = [matrix, grainOf(matrix)];
    if (sources) for (let k = 0; k < sources.length; k++) matrix.values[k] = values[sources[k]];
    else matrix.values.set(values);
    this.symmetry = this.pins = undefined;
    arena.briefly((scratch) => {
      const isPinned = scratch.ints(rows);
      const pinned = kernels.weigh.split(
        rows,
        grain,
        matrix,
        this.factors,
        this.scales,
        this.diagonal,
        isPinned,
      );
      if (!(pinned < Infinity))
        throw new SolverFailure(
          pinned === Infinity ? "the matrix is singular" : "the Jacobian is not finite",
        );
      if (pinned === 0) return;
      const room = kernels.countPinned.split(rows, grain, matrix, isPinned);
      const lists = {
        unknowns: arena.ints(pinned),
        values: arena.reals(pinned),
        rows: arena.ints(room),
        columns: arena.ints(room),
        entries: arena.reals(room),
      };
      this.pins = { lists, pinned, moved: kernels.detach(rows, matrix, isPinned, lists) };
    });
  }

  /** Whether it equals its transpose up to round-off, and has no zero on its diagonal. */
  get isSymmetric(): boolean {
    const { matrix, kernels, diagonal } = this;
    return (this.symmetry ??=
      kernels.findAsymmetry.split(matrix.rows, grainOf(matrix), matrix, diagonal) === 0);
  }

  /** What a row's entries within its field add up to, as a part of its diagonal, in the mean. Diffusion gives zero. */
  get dominance(): number {
    const { matrix, kernels, diagonal, fields } = this;
    return kernels.dominance.split(matrix.rows, grainOf(matrix), matrix, diagonal, fields) / matrix.rows;
  }

  /** Solves the given system in place, by a solver of the stored one. If that throws, the vector is as it was. */
  solve<T>(vector: Float64Array, solver: (x: Float64Array) => T): T {
    const { x, order, pins, kernels } = this;
    if (order) for (let i = 0; i < x.length; i++) x[i] = vector[order[i]];
    else x.set(vector);
    this.vectors.multiply(x, x, this.factors);
    if (pins) kernels.takePinned(pins.lists, pins.pinned, pins.moved, this.diagonal, x);
    const result = solver(x);
    if (pins) kernels.putPinned(pins.lists, pins.pinned, x);
    if (order) for (let i = 0; i < x.length; i++) vector[order[i]] = x[i];
    else vector.set(x);
    return result;
  }
}
