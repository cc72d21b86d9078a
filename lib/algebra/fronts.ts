// The symbolic part of a sparse factorisation: which unknowns are eliminated together, and what they touch.
import { minimumDegreeOrder } from "./minimum-degree.js";
import { dissectionOrder, type Graph, inverseOf } from "./ordering.js";

/** Fronts are merged if that adds no more than this many zeros, or leaves no more than this part of them zero. */
const FEW_ZEROS = 64;
const ZERO_SHARE = 0.12;
/** Past this many products for each entry of the graph, a second ordering is worth trying. */
const WORTH_DISSECTING = 500;
/** No workspace holds a factor with more entries. */
const MOST_ENTRIES = 2 ** 29;

/** What one triangular factor takes. */
export interface Fill {
  readonly entries: number;
  /** The multiplications that find it. */
  readonly products: number;
}

/** A tree of dense fronts, children first. Its unknowns are numbered in the order of their elimination. */
export interface Fronts extends Fill {
  readonly order: Int32Array;
  /** The first of each front's own unknowns, and the end of the last front's. */
  readonly firsts: Int32Array;
  /** The later unknowns that each front touches, in rising order. */
  readonly borders: Graph;
  /** Each front's last child, and the child before each; -1 for none. */
  readonly lastChild: Int32Array;
  readonly sibling: Int32Array;
}

/** The elimination tree of an order, and the entries below the diagonal in each column of the factor. */
interface Tree extends Fill {
  readonly order: Int32Array;
  readonly parents: Int32Array;
  readonly counts: Int32Array;
}

function treeOf({ rows, starts, columns }: Graph, order: Int32Array): Tree {
  const positions = inverseOf(order);
  const [parents, seenAt, counts] = [-1, -1, 0].map((value) => new Int32Array(rows).fill(value));
  let [entries, products] = [rows, 0];
  for (let step = 0; step < rows && entries < MOST_ENTRIES; step++) {
    for (let k = starts[order[step]]; k < starts[order[step] + 1]; k++) {
      for (let j = positions[columns[k]]; j < step && seenAt[j] !== step; j = parents[j]) {
        if (parents[j] < 0) parents[j] = step;
        seenAt[j] = step;
        products += ++counts[j];
        entries++;
      }
    }
  }
  return { order, parents, counts, entries, products: entries < MOST_ENTRIES ? products : Infinity };
}

/** The last column of the front that each column joins. A few stored zeros buy larger, faster fronts. */
function mergeColumns({ parents, counts }: Tree): Int32Array {
  const rows = parents.length;
  const [widths, zeros, tops] = [new Int32Array(rows).fill(1), new Float64Array(rows), new Int32Array(rows)];
  for (let j = 0; j < rows; j++) {
    const parent = parents[(tops[j] = j)];
    if (parent < 0) continue;
    const added = widths[j] * (widths[parent] + counts[parent] - counts[j]);
    const width = widths[j] + widths[parent];
    const total = zeros[j] + zeros[parent] + added;
    if (added > FEW_ZEROS && total > ZERO_SHARE * width * (width / 2 + counts[parent])) continue;
    widths[(tops[j] = parent)] = width;
    zeros[parent] = total;
  }
  for (let j = rows - 1; j >= 0; j--) tops[j] = tops[tops[j]];
  return tops;
}

/** Numbers the fronts so that each follows straight on its descendants, which lets their updates wait on a stack. */
function arrange(tree: Tree): Omit<Fronts, "borders" | keyof Fill> & { borderStarts: Int32Array } {
  const { parents, counts } = tree;
  const rows = parents.length;
  const tops = mergeColumns(tree);
  const [descendants, numbers, free] = [0, 1, 2].map(() => new Int32Array(rows));
  let count = 0;
  for (let j = 0; j < rows; j++) {
    if (tops[j] !== j) continue;
    if (parents[j] >= 0) descendants[tops[parents[j]]] += descendants[j] + 1;
    count++;
  }
  const [firsts, borderStarts] = [new Int32Array(count + 1), new Int32Array(count + 1)];
  const [lastChild, sibling, parentOf] = [0, 1, 2].map(() => new Int32Array(count).fill(-1));
  for (let j = rows - 1, end = count; j >= 0; j--) {
    if (tops[j] === j) {
      const size = descendants[j] + 1;
      const start = parents[j] < 0 ? (end -= size) : (free[tops[parents[j]]] -= size);
      free[j] = numbers[j] = start + size - 1;
      borderStarts[numbers[j] + 1] = counts[j];
      if (parents[j] >= 0) parentOf[numbers[j]] = numbers[tops[parents[j]]];
    }
    firsts[numbers[tops[j]] + 1]++;
  }
  for (let front = 0; front < count; front++) {
    firsts[front + 1] += firsts[front];
    borderStarts[front + 1] += borderStarts[front];
    if (parentOf[front] < 0) continue;
    sibling[front] = lastChild[parentOf[front]];
    lastChild[parentOf[front]] = front;
  }
  const [order, next] = [new Int32Array(rows), firsts.slice()];
  for (let j = 0; j < rows; j++) order[next[numbers[tops[j]]]++] = tree.order[j];
  return { order, firsts, borderStarts, lastChild, sibling };
}

/** Plans the factorisation of matrices with a graph, unless their factors are far too large to store. */
export function frontsOf(graph: Graph): Fronts | undefined {
  const { rows, starts, columns } = graph;
  let tree = treeOf(graph, minimumDegreeOrder(graph));
  if (tree.products > WORTH_DISSECTING * columns.length) {
    const dissected = treeOf(graph, dissectionOrder(graph));
    if (dissected.products < tree.products) tree = dissected;
  }
  if (tree.products === Infinity) return undefined;
  const { order, firsts, borderStarts, lastChild, sibling } = arrange(tree);
  const positions = inverseOf(order);
  const count = sibling.length;
  const [touched, seenIn] = [new Int32Array(borderStarts[count]), new Int32Array(rows).fill(-1)];
  for (let front = 0, end = 0; front < count; front++) {
    const after = firsts[front + 1];
    for (let own = firsts[front]; own < after; own++) {
      for (let k = starts[order[own]]; k < starts[order[own] + 1]; k++) {
        const other = positions[columns[k]];
        if (other >= after && seenIn[other] !== front) seenIn[(touched[end++] = other)] = front;
      }
    }
    for (let child = lastChild[front]; child >= 0; child = sibling[child]) {
      for (let k = borderStarts[child]; k < borderStarts[child + 1]; k++)
        if (touched[k] >= after && seenIn[touched[k]] !== front)
          seenIn[(touched[end++] = touched[k])] = front;
    }
    touched.subarray(borderStarts[front], end).sort();
  }
  const borders = { rows: count, starts: borderStarts, columns: touched };
  return { order, firsts, borders, lastChild, sibling, entries: tree.entries, products: tree.products };
}
