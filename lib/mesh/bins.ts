// Finds the boxes near a point through a grid of bins. A crowded bin gets a finer grid when it is first asked.

/** By dimension: the boxes that crowd a bin, and the bins along each axis of the grid that then divides it. */
const CROWD = [8, 32, 160];
const DIVISIONS = [32, 6, 4];
const DEEPEST = 20;

export class Bins {
  private readonly starts: Int32Array;
  private readonly members: Int32Array;
  private readonly finer = new Map<number, Bins>();

  /**
   * @param boxes The low and high end of each box along each axis in turn.
   * @param listed The boxes to sort into bins.
   */
  constructor(
    private readonly boxes: Float64Array,
    private readonly listed: Int32Array,
    private readonly origin: readonly number[],
    private readonly widths: readonly number[],
    private readonly counts: readonly number[],
    private readonly depth = 0,
  ) {
    const dimension = counts.length;
    // The first and last bin of each box along three axes.
    const spans = new Int32Array(6 * listed.length);
    for (let k = 0; k < listed.length; k++)
      for (let end = 0; end < 2 * dimension; end++)
        spans[6 * k + end] = this.binAlong(end >> 1, boxes[2 * dimension * listed[k] + end]);
    const starts = new Int32Array(counts.reduce((a, b) => a * b) + 2);
    this.distribute(spans, starts);
    for (let bin = 2; bin < starts.length; bin++) starts[bin] += starts[bin - 1];
    this.members = new Int32Array(starts[starts.length - 1]);
    this.distribute(spans, starts, this.members);
    this.starts = starts;
  }

  private binAlong(axis: number, x: number): number {
    return Math.max(
      0,
      Math.min(this.counts[axis] - 1, Math.floor((x - this.origin[axis]) / this.widths[axis])),
    );
  }

  /** Counts the members of each bin, or lists them. */
  private distribute(spans: Int32Array, starts: Int32Array, members?: Int32Array): void {
    const [row, layer] = [this.counts[0], this.counts[0] * (this.counts[1] ?? 1)];
    for (let box = 0, at = 0; at < spans.length; box++, at += 6)
      for (let k = spans[at + 4]; k <= spans[at + 5]; k++)
        for (let j = spans[at + 2]; j <= spans[at + 3]; j++)
          for (let i = spans[at]; i <= spans[at + 1]; i++) {
            const bin = i + j * row + k * layer;
            if (members) members[starts[bin + 1]++] = this.listed[box];
            else starts[bin + 2]++;
          }
  }

  /** Calls `visit` with each box that may hold a point, until it returns true. */
  search(point: readonly number[], visit: (box: number) => boolean): void {
    const { counts, members, widths } = this;
    let bin = 0;
    for (let axis = counts.length - 1; axis >= 0; axis--)
      bin = bin * counts[axis] + this.binAlong(axis, point[axis]);
    const start = this.starts[bin], end = this.starts[bin + 1]; // prettier-ignore
    // Boxes that all overlap, as around a vertex of many cells, cannot be told apart by smaller bins.
    const canThin = this.depth === 0 || (end - start < this.listed.length && this.depth < DEEPEST);
    if (!(end - start > CROWD[counts.length - 1] && canThin)) {
      for (let k = start; k < end; k++) if (visit(members[k])) return;
      return;
    }
    let finer = this.finer.get(bin);
    if (!finer) {
      const parts = DIVISIONS[counts.length - 1];
      finer = new Bins(
        this.boxes,
        members.subarray(start, end),
        this.origin.map((x, axis) => x + widths[axis] * this.binAlong(axis, point[axis])),
        widths.map((width) => width / parts),
        counts.map(() => parts),
        this.depth + 1,
      );
      this.finer.set(bin, finer);
    }
    finer.search(point, visit);
  }
}
