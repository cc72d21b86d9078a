import type { Graph } from "./ordering.js";

/**
 * A graph during elimination. An eliminated vertex lives on as a clique, which lists the vertices that it joined,
 * and vertices with the same neighbours are merged into one.
 */
class Elimination {
  /** Every list. A vertex lists first its cliques and then its other neighbours. */
  private lists: Int32Array;
  private used: number;
  private readonly start: Int32Array;
  private readonly length: Int32Array;
  private readonly cliques: Int32Array;
  /** How many vertices each stands for; 0 once it is merged or eliminated. */
  private readonly weight: Int32Array;
  /** A bound on the weight of a vertex's neighbours. The weight of a clique, or 0 once another has swallowed it. */
  private readonly degree: Int32Array;
  /** The weight of a clique outside the newest one. */
  private readonly outside: Int32Array;
  private readonly mark: Int32Array;
  private marks = 0;
  /** The vertices of each degree, as doubly linked lists. */
  private readonly first: Int32Array;
  private readonly next: Int32Array;
  private readonly previous: Int32Array;
  private least = 0;
  /** The vertices of each hash of their lists, linked by `next`. */
  private readonly hashed: Int32Array;
  /** The merged vertices, as rings. */
  private readonly twin: Int32Array;
  readonly order: Int32Array;
  private count = 0;

  constructor({ rows, starts, columns }: Graph) {
    const filled = (value: number): Int32Array => new Int32Array(rows).fill(value);
    [this.length, this.cliques, this.degree, this.outside, this.mark, this.order] = [0, 0, 0, 0, 0, 0].map(
      filled,
    );
    [this.first, this.next, this.previous, this.hashed] = [-1, -1, -1, -1].map(filled);
    this.weight = filled(1);
    this.twin = this.weight.map((_, vertex) => vertex);
    this.start = starts.slice();
    this.used = starts[rows];
    this.lists = new Int32Array(2 * this.used + rows);
    let end = rows;
    for (let vertex = rows - 1; vertex >= 0; vertex--) {
      for (let k = starts[vertex]; k < starts[vertex + 1]; k++)
        if (columns[k] !== vertex) this.lists[starts[vertex] + this.length[vertex]++] = columns[k];
      // A vertex with very many neighbours would slow every step, and comes last anyway.
      if (this.length[vertex] > 16 + 10 * Math.sqrt(rows)) this.weight[(this.order[--end] = vertex)] = 0;
      else this.insert(vertex, this.length[vertex]);
    }
    while (this.count < end) {
      while (this.first[this.least] < 0) this.least++;
      this.eliminate(this.first[this.least]);
    }
  }

  private insert(vertex: number, degree: number): void {
    const after = (this.next[vertex] = this.first[degree]);
    if (after >= 0) this.previous[after] = vertex;
    this.previous[vertex] = -1;
    this.degree[(this.first[degree] = vertex)] = degree;
    if (degree < this.least) this.least = degree;
  }

  private remove(vertex: number): void {
    const before = this.previous[vertex];
    const after = this.next[vertex];
    if (after >= 0) this.previous[after] = before;
    if (before >= 0) this.next[before] = after;
    else this.first[this.degree[vertex]] = after;
  }

  private place(vertex: number): void {
    for (let member = vertex; this.weight[vertex] > 0; this.weight[vertex]--, member = this.twin[member])
      this.order[this.count++] = member;
  }

  /** Adds the live vertices in a stretch of the lists to the newest clique. */
  private gather(from: number, to: number): void {
    const { lists, weight, mark, marks } = this;
    for (let k = from; k < to; k++) {
      const vertex = lists[k];
      if (weight[vertex] === 0 || mark[vertex] === marks) continue;
      mark[vertex] = marks;
      this.remove((lists[this.used++] = vertex));
    }
  }

  private eliminate(pivot: number): void {
    const { start, length, cliques, weight, degree, outside, mark, order } = this;
    if (this.used + order.length > this.lists.length) {
      const old = this.lists;
      (this.lists = new Int32Array(2 * old.length)).set(old);
    }
    const { lists, used: from } = this;
    const marks = ++this.marks;
    this.remove(pivot);
    this.place(pivot);
    for (let k = start[pivot]; k < start[pivot] + cliques[pivot]; k++) {
      if (degree[lists[k]] > 0) this.gather(start[lists[k]], start[lists[k]] + length[lists[k]]);
      degree[lists[k]] = 0;
    }
    this.gather(start[pivot] + cliques[pivot], start[pivot] + length[pivot]);
    const to = this.used;
    for (let at = from; at < to; at++) {
      const vertex = lists[at];
      for (let k = start[vertex]; k < start[vertex] + cliques[vertex]; k++) {
        const clique = lists[k];
        outside[clique] = (mark[clique] === marks ? outside[clique] : degree[clique]) - weight[vertex];
        mark[clique] = marks;
      }
    }
    let total = 0;
    for (let at = from; at < to; at++) total += this.prune(lists[at], pivot);
    for (let at = from; at < to; at++) if (weight[lists[at]] > 0) this.mergeTwins(this.previous[lists[at]]);
    this.used = start[pivot] = from;
    for (let at = from; at < to; at++) {
      const vertex = lists[at];
      if (weight[vertex] === 0) continue;
      this.insert(vertex, Math.min(degree[vertex] + total, order.length - this.count) - weight[vertex]);
      lists[this.used++] = vertex;
    }
    length[pivot] = this.used - from;
    degree[pivot] = total;
  }

  /** Puts the newest clique in a vertex's list for all that it covers. Returns the weight that the vertex has left. */
  private prune(vertex: number, pivot: number): number {
    const { lists, weight, degree, outside, mark, marks } = this;
    const start = this.start[vertex];
    let end = start;
    let beyond = 0;
    let hash = 0;
    for (let k = start; k < start + this.cliques[vertex]; k++) {
      const clique = lists[k];
      if (outside[clique] <= 0) degree[clique] = 0;
      else {
        beyond += outside[clique];
        hash += lists[end++] = clique;
      }
    }
    const middle = end;
    for (let k = start + this.cliques[vertex]; k < start + this.length[vertex]; k++) {
      if (weight[lists[k]] === 0 || mark[lists[k]] === marks) continue;
      beyond += weight[lists[k]];
      hash += lists[end++] = lists[k];
    }
    if (beyond === 0) return (this.place(vertex), 0);
    lists[end] = lists[middle];
    lists[middle] = pivot;
    this.cliques[vertex] = middle + 1 - start;
    this.length[vertex] = end + 1 - start;
    degree[vertex] = Math.min(degree[vertex], beyond);
    this.previous[vertex] = hash %= weight.length;
    this.next[vertex] = this.hashed[hash];
    this.hashed[hash] = vertex;
    return weight[vertex];
  }

  private mergeTwins(hash: number): void {
    const { lists, start, length, weight, mark, next, twin } = this;
    for (let vertex = this.hashed[hash]; vertex >= 0 && next[vertex] >= 0; vertex = next[vertex]) {
      if (weight[vertex] === 0) continue;
      const marks = ++this.marks;
      for (let k = 0; k < length[vertex]; k++) mark[lists[start[vertex] + k]] = marks;
      for (let other = next[vertex]; other >= 0; other = next[other]) {
        let isTwin = weight[other] > 0 && length[other] === length[vertex];
        for (let k = 0; isTwin && k < length[other]; k++) isTwin = mark[lists[start[other] + k]] === marks;
        if (!isTwin) continue;
        weight[vertex] += weight[other];
        weight[other] = 0;
        const kept = twin[vertex];
        twin[vertex] = twin[other];
        twin[other] = kept;
      }
    }
    this.hashed[hash] = -1;
  }
}

/** Reduces fill by always eliminating a vertex of about the least degree (Amestoy, Davis and Duff). */
export function minimumDegreeOrder(graph: Graph): Int32Array {
  return new Elimination(graph).order;
}
