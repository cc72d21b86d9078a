// Orderings of the unknowns, from the graph of a matrix. Each lists the old index at every new position.
import type { Sparse } from "./sparse.js";

const SMALLEST_PART = 8;
/** Later than any search. */
const PLACED = 2 ** 30;

/** The pattern of a matrix. As a graph, it is symmetric. */
export type Graph = Omit<Sparse, "values">;

function isSymmetric({ rows, starts, columns }: Graph): boolean {
  const next = starts.slice();
  for (let row = 0; row < rows; row++) {
    for (let k = starts[row]; k < starts[row + 1]; k++) {
      const at = next[columns[k]]++;
      if (at >= starts[columns[k] + 1] || columns[at] !== row) return false;
    }
  }
  return true;
}

/** The graph that joins two unknowns if either's row reads the other. Neighbours may be in any order. */
export function graphOf(pattern: Graph): Graph {
  if (isSymmetric(pattern)) return pattern;
  const { rows, starts, columns } = pattern;
  const ends = new Int32Array(rows + 1);
  for (let k = 0; k < starts[rows]; k++) ends[columns[k] + 1]++;
  for (let row = 0; row < rows; row++) ends[row + 1] += ends[row] + starts[row + 1] - starts[row];
  const both = new Int32Array(2 * starts[rows]);
  for (let row = 0; row < rows; row++) {
    for (let k = starts[row]; k < starts[row + 1]; k++) {
      both[ends[row]++] = columns[k];
      both[ends[columns[k]]++] = row;
    }
  }
  const [kept, seenIn] = [new Int32Array(rows + 1), new Int32Array(rows).fill(-1)];
  for (let row = 0, k = 0, count = 0; row < rows; kept[++row] = count)
    for (; k < ends[row]; k++) if (seenIn[both[k]] !== row) seenIn[(both[count++] = both[k])] = row;
  return { rows, starts: kept, columns: both.subarray(0, kept[rows]) };
}

/** Breadth-first search among the vertices that have no place yet. */
class Searcher {
  /** The last search that reached each vertex, or `PLACED`. */
  private readonly visit: Int32Array;
  private readonly found: Int32Array;
  readonly depth: Int32Array;
  private visits = 0;

  constructor(private readonly graph: Graph) {
    [this.visit, this.found, this.depth] = [0, 1, 2].map(() => new Int32Array(graph.rows));
  }

  isPlaced(vertex: number): boolean {
    return this.visit[vertex] === PLACED;
  }

  place(vertex: number): void {
    this.visit[vertex] = PLACED;
  }

  private from(root: number): number {
    const { graph: { starts, columns }, depth, visit, found } = this; // prettier-ignore
    const search = (visit[root] = ++this.visits);
    let count = 1;
    found[0] = root;
    depth[root] = 0;
    for (let next = 0; next < count; next++) {
      const vertex = found[next];
      for (let k = starts[vertex]; k < starts[vertex + 1]; k++) {
        const other = columns[k];
        if (visit[other] >= search) continue;
        visit[other] = search;
        depth[other] = depth[vertex] + 1;
        found[count++] = other;
      }
    }
    return count;
  }

  /** The connected piece around a vertex, level by level from one of its far ends. */
  sweep(vertex: number): Int32Array {
    return this.found.slice(0, this.from(this.found[this.from(vertex) - 1]));
  }
}

/** An order that keeps entries near the diagonal. */
export interface Band {
  readonly order: Int32Array;
  /** How far from it they lie. */
  readonly reach: number;
  /** The most unknowns on one level, which is about what it takes to cut the graph in two. */
  readonly width: number;
}

/** Orders by levels (Cuthill and McKee). Rings and separate lines come out with narrow bands too. */
export function bandOf(graph: Graph): Band {
  const { rows, starts, columns } = graph;
  const searcher = new Searcher(graph);
  const order = new Int32Array(rows);
  let [reach, width] = [0, 1];
  for (let vertex = 0, count = 0; count < rows; vertex++) {
    if (searcher.isPlaced(vertex)) continue;
    const piece = searcher.sweep(vertex);
    for (let k = 0; k < piece.length; k++) {
      searcher.place((order[count++] = piece[k]));
      if (k >= width && searcher.depth[piece[k - width]] === searcher.depth[piece[k]]) width++;
    }
  }
  const positions = inverseOf(order);
  for (let row = 0; row < rows; row++)
    for (let k = starts[row]; k < starts[row + 1]; k++)
      reach = Math.max(reach, positions[columns[k]] - positions[row]);
  return { order, reach, width };
}

/** A quick proof that no order has a reach as short as this: too many unknowns lie within a few steps of one. */
export function exceedsReach({ rows, starts, columns }: Graph, reach: number): boolean {
  // A row at a wall may read nothing, so the longest of a few is taken.
  let root = rows >> 1;
  for (let row = root; row < Math.min(rows, (rows >> 1) + 16); row++)
    if (starts[row + 1] - starts[row] > starts[root + 1] - starts[root]) root = row;
  const [found, isFound] = [[root], new Uint8Array(rows)];
  isFound[root] = 1;
  for (let steps = 1, next = 0; steps <= 2 * reach && next < found.length; steps++) {
    for (const end = found.length; next < end; next++) {
      for (let k = starts[found[next]]; k < starts[found[next] + 1]; k++) {
        if (!isFound[columns[k]]) found.push(columns[k]);
        isFound[columns[k]] = 1;
      }
    }
    if (found.length > 2 * reach * steps + 1) return true;
  }
  return false;
}

/** Reduces fill by nested dissection: a middle level of each piece separates it, and is numbered after both halves. */
export function dissectionOrder(graph: Graph): Int32Array {
  const { rows, starts, columns } = graph;
  const searcher = new Searcher(graph);
  const { depth } = searcher;
  const order = new Int32Array(rows).map((_, vertex) => vertex);
  let free = rows;
  const leadsOn = (vertex: number): boolean => {
    for (let k = starts[vertex]; k < starts[vertex + 1]; k++)
      if (depth[columns[k]] > depth[vertex] && !searcher.isPlaced(columns[k])) return true;
    return false;
  };
  for (const waiting: Int32Array[] = [order.slice()]; waiting.length > 0;) {
    const vertices = waiting.pop() as Int32Array;
    let at = 0;
    while (at < vertices.length && searcher.isPlaced(vertices[at])) at++;
    if (at === vertices.length) continue;
    const piece = searcher.sweep(vertices[at]);
    const last = depth[piece[piece.length - 1]];
    const middle = Math.min(depth[piece[piece.length >> 1]], last - 1);
    const isWhole = piece.length <= SMALLEST_PART || last < 2;
    for (let k = 0; k < piece.length; k++)
      if (isWhole || (depth[piece[k]] === middle && leadsOn(piece[k])))
        searcher.place((order[--free] = piece[k]));
    waiting.push(vertices.subarray(at), piece);
  }
  return order;
}

/** The position of each old index. */
export function inverseOf(order: Int32Array): Int32Array {
  const positions = new Int32Array(order.length);
  for (let position = 0; position < order.length; position++) positions[order[position]] = position;
  return positions;
}
