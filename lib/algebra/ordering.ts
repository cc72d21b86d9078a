// Orderings of the unknowns, from the graph of a matrix. Each lists the old index at every new position.
import { type Sparse, SparseBuilder, transposed } from "./sparse.js";

const SMALLEST_PART = 24;

/** Breadth-first search within parts of a graph. */
class Searcher {
  private readonly graph: Sparse;
  /** Which part each vertex belongs to. A search stays within one. */
  readonly part: Int32Array;
  readonly depth: Int32Array;
  private readonly visit: Int32Array;
  private visits = 0;

  constructor(matrix: Sparse) {
    const builder = new SparseBuilder(matrix.rows);
    const halves = [matrix, transposed(matrix)];
    for (let row = 0; row < matrix.rows; row++) {
      for (const { starts, columns } of halves)
        for (let k = starts[row]; k < starts[row + 1]; k++) builder.add(columns[k], 0);
      builder.endRow();
    }
    this.graph = builder.finish();
    [this.part, this.depth, this.visit] = [0, 1, 2].map(() => new Int32Array(matrix.rows));
  }

  private from(root: number): number[] {
    const { graph, part, depth, visit } = this;
    const found = [root];
    visit[root] = ++this.visits;
    depth[root] = 0;
    for (let next = 0; next < found.length; next++) {
      const vertex = found[next];
      for (let k = graph.starts[vertex]; k < graph.starts[vertex + 1]; k++) {
        const other = graph.columns[k];
        if (visit[other] === this.visits || part[other] !== part[root]) continue;
        visit[other] = this.visits;
        depth[other] = depth[vertex] + 1;
        found.push(other);
      }
    }
    return found;
  }

  /** The connected piece around a vertex, level by level from one of its far ends. */
  sweep(vertex: number): number[] {
    return this.from(this.from(vertex).at(-1) as number);
  }
}

/** Keeps entries near the diagonal (Cuthill and McKee). Rings and separate lines come out with narrow bands too. */
export function bandOrder(matrix: Sparse): Int32Array {
  const searcher = new Searcher(matrix);
  const order = new Int32Array(matrix.rows);
  for (let vertex = 0, count = 0; vertex < matrix.rows; vertex++) {
    if (searcher.part[vertex] !== 0) continue;
    for (const found of searcher.sweep(vertex)) searcher.part[(order[count++] = found)] = 1;
  }
  return order;
}

/** Reduces fill by nested dissection: a middle level of each piece separates it, and is numbered after both halves. */
export function dissectionOrder(matrix: Sparse): Int32Array {
  const searcher = new Searcher(matrix);
  const { part, depth } = searcher;
  const order = new Int32Array(matrix.rows);
  let [free, parts] = [matrix.rows, 0];
  const dissect = (vertices: Iterable<number>, label: number): void => {
    for (const vertex of vertices) {
      if (part[vertex] !== label) continue;
      const piece = searcher.sweep(vertex);
      const middle = depth[piece[piece.length >> 1]];
      const inner = ++parts;
      for (const member of piece) {
        part[member] = piece.length <= SMALLEST_PART || depth[member] === middle ? -1 : inner;
        if (part[member] < 0) order[--free] = member;
      }
      dissect(piece, inner);
    }
  };
  dissect(order.keys(), 0);
  return order;
}

/** The position of each old index. */
export function inverseOf(order: Int32Array): Int32Array {
  const positions = new Int32Array(order.length);
  order.forEach((old, position) => (positions[old] = position));
  return positions;
}
