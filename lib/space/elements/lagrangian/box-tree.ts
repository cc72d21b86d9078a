const BOXES_PER_LEAF = 4;

/** Finds the boxes in a plane that meet another, however much their sizes differ. */
export class BoxTree {
  /** What the last search found. */
  readonly found: Int32Array;
  private readonly order: Int32Array;
  /** By node, in the order of a walk from the root: its box, and the part of `order` that it holds. */
  private readonly bounds: Float64Array;
  private readonly spans: Int32Array;
  /** By node: the first that is not below it. */
  private readonly skips: Int32Array;
  private nodes = 0;

  /** @param boxes The low and high x, and then y, of each box in turn. */
  constructor(private readonly boxes: Float64Array) {
    const count = boxes.length / 4;
    this.found = new Int32Array(count);
    this.order = new Int32Array(count).map((_, box) => box);
    this.bounds = new Float64Array(8 * count);
    this.spans = new Int32Array(4 * count);
    this.skips = new Int32Array(2 * count);
    if (count > 0) this.grow(0, count);
  }

  private grow(from: number, to: number): void {
    const { boxes, order, bounds } = this;
    const node = this.nodes++;
    let left = Infinity, right = -Infinity, bottom = Infinity, top = -Infinity; // prettier-ignore
    for (let k = from; k < to; k++) {
      const at = 4 * order[k];
      if (boxes[at] < left) left = boxes[at];
      if (boxes[at + 1] > right) right = boxes[at + 1];
      if (boxes[at + 2] < bottom) bottom = boxes[at + 2];
      if (boxes[at + 3] > top) top = boxes[at + 3];
    }
    bounds[4 * node] = left;
    bounds[4 * node + 1] = right;
    bounds[4 * node + 2] = bottom;
    bounds[4 * node + 3] = top;
    if (to - from > BOXES_PER_LEAF) {
      const side = right - left >= top - bottom ? 0 : 2;
      const middle = bounds[4 * node + side] + bounds[4 * node + side + 1];
      let split = from;
      for (let k = from; k < to; k++) {
        const box = order[k];
        if (!(boxes[4 * box + side] + boxes[4 * box + side + 1] < middle)) continue;
        order[k] = order[split];
        order[split++] = box;
      }
      if (split === from || split === to) split = (from + to) >> 1;
      this.grow(from, split);
      this.grow(split, to);
    } else {
      this.spans[2 * node] = from;
      this.spans[2 * node + 1] = to;
    }
    this.skips[node] = this.nodes;
  }

  /** Lists in `found` the boxes that meet one, and returns how many they are. */
  search(left: number, right: number, bottom: number, top: number): number {
    const { boxes, order, bounds, spans, skips, found, nodes } = this;
    let count = 0;
    for (let node = 0; node < nodes;) {
      const at = 4 * node;
      if (!(
        bounds[at] <= right &&
        bounds[at + 1] >= left &&
        bounds[at + 2] <= top &&
        bounds[at + 3] >= bottom
      )) {
        node = skips[node];
        continue;
      }
      for (let k = spans[2 * node], end = spans[2 * node + 1]; k < end; k++) {
        const box = 4 * order[k];
        if (
          boxes[box] <= right &&
          boxes[box + 1] >= left &&
          boxes[box + 2] <= top &&
          boxes[box + 3] >= bottom
        )
          found[count++] = order[k];
      }
      node++;
    }
    return count;
  }
}

/** The tree of the boxes around groups of `size` points. */
export function treeAround(groups: Int32Array, size: number, xs: Float64Array, ys: Float64Array): BoxTree {
  const boxes = new Float64Array((4 * groups.length) / size);
  for (let at = 0, box = 0; at < groups.length; at += size, box += 4) {
    const a = groups[at], b = groups[at + (size >> 1)], c = groups[at + size - 1]; // prettier-ignore
    boxes[box] = Math.min(xs[a], xs[b], xs[c]);
    boxes[box + 1] = Math.max(xs[a], xs[b], xs[c]);
    boxes[box + 2] = Math.min(ys[a], ys[b], ys[c]);
    boxes[box + 3] = Math.max(ys[a], ys[b], ys[c]);
  }
  return new BoxTree(boxes);
}
