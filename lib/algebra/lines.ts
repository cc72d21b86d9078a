// The lines of an array along one axis. The first axis is the fastest.

/** Each block needs scratch space of its own, so there are few. */
const MOST_BLOCKS = 16;
/** Fewer values than this are not worth handing to another thread. */
const VALUES_PER_BLOCK = 8192;

/** Lines of `length` values, which lie `stride` places apart. */
export interface Lines {
  readonly count: number;
  readonly length: number;
  readonly stride: number;
  /** How many of them make a block for the team: a multiple of eight. */
  readonly grain: number;
}

/** The record type by which kernels take lines. */
export const LINES = { lines: "count, length, stride, grain" };

/** A kernel for where a line starts. Lines past the last repeat it, which fills up a batch. */
export const LINE_START = `(l: lines, line): int {
  line = min(line, l.count - 1);
  return line % l.stride + line / l.stride * l.stride * l.length;
}`;

/** The lines along an axis. */
export function linesAlong(shape: readonly number[], axis: number): Lines {
  let [count, stride] = [1, 1];
  shape.forEach((size, k) => {
    if (k !== axis) count *= size;
    if (k < axis) stride *= size;
  });
  const length = shape[axis];
  return {
    count,
    length,
    stride,
    grain: 8 * Math.ceil(Math.max(count / MOST_BLOCKS, VALUES_PER_BLOCK / length) / 8),
  };
}

/** How many blocks the lines make. */
export function blocksOf({ count, grain }: Lines): number {
  return Math.ceil(count / grain);
}
