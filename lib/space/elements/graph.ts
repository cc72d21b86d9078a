/** For each node, the nodes that it is coupled to, in rising order. */
export interface Graph {
  readonly starts: Int32Array;
  readonly columns: Int32Array;
}

/** Groups of `size` nodes in turn. Each group in `rows` is coupled to the one in the same place of `columns`. */
export interface Coupling {
  readonly rows: Int32Array;
  readonly columns: Int32Array;
}

/** The graph in which each node touches only itself. */
export function diagonalGraph(count: number): Graph {
  const starts = new Int32Array(count + 1).map((_, node) => node);
  return { starts, columns: starts.subarray(0, count) };
}

const concatenated = (lists: readonly Int32Array[]): Int32Array => {
  if (lists.length === 1) return lists[0];
  const whole = new Int32Array(lists.reduce((total, { length }) => total + length, 0));
  lists.reduce((at, list) => (whole.set(list, at), at + list.length), 0);
  return whole;
};

/** The graph of some couplings. */
export function graphOf(count: number, size: number, couplings: readonly Coupling[]): Graph {
  const rows = concatenated(couplings.map((coupling) => coupling.rows));
  const partners = concatenated(couplings.map((coupling) => coupling.columns));
  const ends = new Int32Array(count + 2);
  for (let at = 0; at < rows.length; at++) ends[rows[at] + 2]++;
  for (let node = 2; node < ends.length; node++) ends[node] += ends[node - 1];
  const groups = new Int32Array(rows.length);
  for (let at = 0; at < rows.length; at++) groups[ends[rows[at] + 1]++] = at - (at % size);

  const starts = new Int32Array(count + 1);
  const columns = new Int32Array(rows.length * size);
  const seenBy = new Int32Array(count).fill(-1);
  let filled = 0;
  for (let node = 0; node < count; node++) {
    for (let k = ends[node]; k < ends[node + 1]; k++) {
      for (let j = groups[k]; j < groups[k] + size; j++) {
        const column = partners[j];
        if (seenBy[column] === node) continue;
        seenBy[column] = node;
        let at = filled++;
        for (; at > starts[node] && columns[at - 1] > column; at--) columns[at] = columns[at - 1];
        columns[at] = column;
      }
    }
    starts[node + 1] = filled;
  }
  return { starts, columns: columns.slice(0, filled) };
}

/** The pattern of a matrix of blocks, one per pair of fields, in which the unknowns run field after field. */
export function blockGraph(blocks: readonly (readonly (Graph | undefined)[])[], count: number): Graph {
  if (blocks.length === 1 && blocks[0][0]) return blocks[0][0];
  const starts = new Int32Array(blocks.length * count + 1);
  const columns = new Int32Array(
    blocks.flat().reduce((total, graph) => total + (graph?.columns.length ?? 0), 0),
  );
  let filled = 0;
  blocks.forEach((row, field) => {
    const present = row.flatMap((graph, other) => (graph ? [{ graph, offset: other * count }] : []));
    for (let node = 0; node < count; node++) {
      for (const { graph, offset } of present)
        for (let k = graph.starts[node]; k < graph.starts[node + 1]; k++)
          columns[filled++] = offset + graph.columns[k];
      starts[field * count + node + 1] = filled;
    }
  });
  return { starts, columns };
}

/** Where an entry of a pattern is. */
export function positionIn({ starts, columns }: Graph, row: number, column: number): number {
  let low = starts[row];
  for (let high = starts[row + 1] - 1; low < high;) {
    const middle = (low + high) >>> 1;
    if (columns[middle] < column) low = middle + 1;
    else high = middle;
  }
  return low;
}
