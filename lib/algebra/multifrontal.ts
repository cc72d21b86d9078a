import { Arena } from "../runtime/workspace.js";
import { ELIMINATION, PANEL } from "./front-elimination.js";
import { factorLength, STORAGE } from "./front-storage.js";
import type { Fronts } from "./fronts.js";
import { inverseOf } from "./ordering.js";
import { type Solve, SolverFailure, type Sparse } from "./sparse.js";
import type { StoredMatrix } from "./stored.js";

/** Fewer multiplications than this are not worth handing to another thread. */
const PRODUCTS_PER_BLOCK = 200000;
/** How much more room is tried when pivots that were put off have made the fronts outgrow theirs. */
const GROWTH = 1.4;

type Lists<Name extends string> = Record<Name, Int32Array>;
type Plan = Lists<"order" | "firsts" | "borderStarts" | "borders" | "lastChild" | "sibling">;
/** What became of each front. The first `summed` of its unknowns could give pivots, and the first `pivots` did. */
type Table = Lists<
  "sizes" | "summed" | "pivots" | "labelsAt" | "lowerAt" | "upperAt" | "updateAt" | "rows" | "columns"
>;

/** The size of the largest front, and the lengths of all labels, all factors and the stack of updates. */
type Room = Record<"size" | "labels" | "factors" | "stack", number>;

const strideOf = (size: number): number => ((size + 4) & ~3) + 2;

/** The matrix's entries, by the front that they go into. */
function entriesByFront(
  arena: Arena,
  { rows, starts, columns }: Sparse,
  { order, firsts }: Fronts,
): Lists<string> {
  const positions = inverseOf(order);
  const count = firsts.length - 1;
  const frontOf = new Int32Array(rows);
  for (let front = 0; front < count; front++) frontOf.fill(front, firsts[front], firsts[front + 1]);
  const entryStarts = arena.ints(count + 1);
  const [entryRows, entryColumns, sources] = [0, 1, 2].map(() => arena.ints(columns.length));
  for (let row = 0; row < rows; row++)
    for (let k = starts[row]; k < starts[row + 1]; k++)
      entryStarts[frontOf[Math.min(positions[row], positions[columns[k]])] + 1]++;
  for (let front = 0; front < count; front++) entryStarts[front + 1] += entryStarts[front];
  const next = entryStarts.slice();
  for (let row = 0; row < rows; row++) {
    for (let k = starts[row]; k < starts[row + 1]; k++) {
      const at = next[frontOf[Math.min(positions[row], positions[columns[k]])]]++;
      entryRows[at] = positions[row];
      entryColumns[at] = positions[columns[k]];
      sources[at] = k;
    }
  }
  return { entryStarts, entryRows, entryColumns, sources };
}

/**
 * Sparse Cholesky and LU of matrices with one pattern, as a tree of dense fronts (Duff and Reid). LU pivots within a
 * front, and leaves a column that has no good pivot there to the parent.
 */
export class Multifrontal {
  private readonly plan: Plan;
  private readonly store: Arena;
  private prepared?: { isSymmetric: boolean; room: Room; factor(): Solve | Room };

  /** @param arena Keeps what depends only on the pattern. */
  constructor(
    arena: Arena,
    private readonly stored: StoredMatrix,
    fronts: Fronts,
  ) {
    this.store = new Arena(arena.space);
    this.plan = {
      order: arena.ints(fronts.order),
      firsts: arena.ints(fronts.firsts),
      borderStarts: arena.ints(fronts.borders.starts),
      borders: arena.ints(fronts.borders.columns),
      lastChild: arena.ints(fronts.lastChild),
      sibling: arena.ints(fronts.sibling),
      ...entriesByFront(arena, stored.matrix, fronts),
    };
  }

  /** Frees the factors. */
  free(): void {
    this.store.free();
    this.prepared = undefined;
  }

  /** Factorises the stored values, by Cholesky's method if they are symmetric. The solver works in the workspace. */
  factor(isSymmetric: boolean): Solve {
    if (this.prepared?.isSymmetric !== isSymmetric) this.prepare(isSymmetric, this.walk(isSymmetric));
    for (;;) {
      const { factor, room } = this.prepared as NonNullable<typeof this.prepared>;
      const outcome = factor();
      if (typeof outcome === "function") return outcome;
      const grown = (part: keyof Room): number =>
        Math.ceil(outcome[part] > room[part] ? GROWTH * outcome[part] : room[part]);
      this.prepare(isSymmetric, {
        size: grown("size"),
        labels: grown("labels"),
        factors: grown("factors"),
        stack: grown("stack"),
      });
    }
  }

  /** The room that it takes if no pivot is put off. */
  private walk(isSymmetric: boolean): Room {
    const { firsts, borderStarts, lastChild, sibling } = this.plan;
    const room = { size: 0, labels: 0, factors: 0, stack: 0 };
    const updateAt: number[] = [];
    for (let front = 0, top = 0; front < sibling.length; front++) {
      const [own, border] = [
        firsts[front + 1] - firsts[front],
        borderStarts[front + 1] - borderStarts[front],
      ];
      for (let child = lastChild[front]; child >= 0; child = sibling[child]) top = updateAt[child];
      updateAt.push(top);
      top += isSymmetric ? (border * (border + 1)) / 2 : border * border;
      room.size = Math.max(room.size, own + border);
      room.labels += own + border;
      room.factors += (isSymmetric ? 1 : 2) * factorLength(own + border, own);
      room.stack = Math.max(room.stack, top);
    }
    return room;
  }

  private prepare(isSymmetric: boolean, room: Room): void {
    this.free();
    const { store, plan } = this;
    const { matrix, scales, diagonal } = this.stored;
    const { firsts, borderStarts, lastChild, sibling, order } = plan;
    const { assemble, keep, solve } = store.space.link(STORAGE);
    const { choleskyPanel, choleskyUpdate, luPanel, luUpdate } = store.space.link(ELIMINATION);
    const count = sibling.length;
    const [factors, stack] = [store.reals(room.factors), store.reals(room.stack)];
    const [sizes, summed, pivots, labelsAt, lowerAt, upperAt, updateAt] = [0, 1, 2, 3, 4, 5, 6].map(() =>
      store.ints(count),
    );
    const rows = store.ints(room.labels);
    const columns = isSymmetric ? rows : store.ints(room.labels);
    const table: Table = { sizes, summed, pivots, labelsAt, lowerAt, upperAt, updateAt, rows, columns };
    const places = {
      rows: store.ints(matrix.rows),
      columns: store.ints(matrix.rows),
      local: store.ints(room.size),
    };
    const entries = store.reals(strideOf(room.size) * (room.size + 3));
    const [strips, upperStrips, work] = [PANEL, PANEL, 1].map((width) =>
      store.reals(width * (room.size + PANEL)),
    );
    const [y, x] = [store.reals(matrix.rows), store.reals(matrix.rows)];
    const front = { size: 0, stride: 0, entries, labelsAt: 0, rows, columns };

    /** Eliminates as many of the first `candidates` unknowns as have a good pivot, and returns how many. */
    const eliminate = (candidates: number): number => {
      for (let first = 0; ; first += PANEL) {
        const end = isSymmetric
          ? choleskyPanel(front, first, candidates, strips, work, diagonal, order)
          : luPanel(front, first, candidates, strips, work);
        if (end < 0)
          throw new SolverFailure(isSymmetric ? "the matrix is not definite" : "the matrix is singular");
        const rest = (front.size - end + 3) >> 2;
        const grain = Math.ceil(PRODUCTS_PER_BLOCK / (16 * rest * (end - first) + 1));
        const update = isSymmetric ? choleskyUpdate : luUpdate;
        if (rest <= grain) update(0, rest, front, first, end, strips, upperStrips);
        else update.split(rest, grain, front, first, end, strips, upperStrips);
        if (end === candidates || end < first + PANEL) return end;
      }
    };

    const factor = (): Solve | Room => {
      for (let k = 0, labels = 0, used = 0, top = 0; k < count; k++) {
        summed[k] = firsts[k + 1] - firsts[k];
        for (let child = lastChild[k]; child >= 0; child = sibling[child]) {
          summed[k] += summed[child] - pivots[child];
          top = updateAt[child];
        }
        const size = (front.size = sizes[k] = summed[k] + borderStarts[k + 1] - borderStarts[k]);
        front.stride = strideOf(size);
        labels = (front.labelsAt = labelsAt[k] = labels) + size;
        if (size > room.size || labels > room.labels) return { ...room, size, labels };
        assemble(front, k, plan, table, places, matrix.values, scales, stack, isSymmetric);
        const rest = size - (pivots[k] = eliminate(summed[k]));
        const length = factorLength(size, pivots[k]);
        lowerAt[k] = used;
        used = (upperAt[k] = isSymmetric ? used : used + length) + length;
        top = (updateAt[k] = top) + (isSymmetric ? (rest * (rest + 1)) / 2 : rest * rest);
        if (used > room.factors || top > room.stack) return { ...room, factors: used, stack: top };
        keep(front, pivots[k], factors, lowerAt[k], upperAt[k], stack, updateAt[k], isSymmetric);
      }
      return (vector) =>
        solve(matrix.rows, count, order, table, factors, scales, isSymmetric, vector, y, x, work);
    };
    this.prepared = { isSymmetric, room, factor };
  }
}
