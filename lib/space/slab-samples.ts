import { formatNumber, InputError } from "../common/errors.js";
import { joinedWorld } from "../runtime/ranks.js";
import type { Points, Samples } from "./discretization.js";

const MOST_GATHERED_BYTES = 2 ** 32;
/** What has been gathered is kept for a while, since a picture asks for it many times. */
const KEPT = { count: 4, bytes: 2 ** 28 };

/** A rank's part of an array. */
export interface Piece {
  readonly values: Float64Array;
  /** The place of its first value in the whole. */
  readonly first: number;
}

/** Oldest first. Every rank must forget the same ones, so the garbage collector cannot decide. */
const gathered = new Map<SlabSamples, Samples>();

/** A piece as if it were the whole array, with zeros elsewhere. Only its elements can be read. */
function padded({ values, first }: Piece): Float64Array {
  return new Proxy(values, { get: (_, index) => values[Number(index) - first] ?? 0 });
}

/** One scalar over a rank's slab. */
export class SlabSamples implements Samples {
  readonly values: Float64Array;

  /**
   * @param pieces The values at the points, and then any that the scheme keeps besides.
   * @param assemble Makes samples of the whole grid from whole arrays.
   */
  constructor(
    readonly points: Points,
    private readonly pieces: readonly Piece[],
    private readonly assemble: (arrays: Float64Array[]) => Samples,
  ) {
    this.values = pieces[0].values;
  }

  /** The sum over the ranks of some numbers that are linear in the values. */
  total(what: string, details: unknown, measure: (whole: Samples) => number): number {
    const own = measure(this.assemble(this.pieces.map(padded)));
    return joinedWorld()
      .share(what, own, details)
      .reduce((a, b) => a + b);
  }

  at(point: readonly number[]): number {
    return gathered.get(this)?.at(point) ?? this.total("at()", point, (whole) => whole.at(point));
  }

  /** The samples of the whole grid, on every rank. */
  gather(name: string): Samples {
    const known = gathered.get(this);
    if (known) return known;
    const bytes = 8 * (this.points.slab?.points.at(-1) as number);
    if (bytes > MOST_GATHERED_BYTES)
      throw new InputError(
        `${name} takes ${formatNumber(bytes / 2 ** 30, 3)} GiB, and at most 4 GiB can be gathered. Use its at(), integral(), min() or max(), or save the simulation.`,
      );
    const arrays = this.pieces.map(({ values }) =>
      joinedWorld().concatenate(`the values of ${name}`, values),
    );
    for (const oldest of gathered.keys())
      if (gathered.size >= Math.max(KEPT.count, KEPT.bytes / bytes)) gathered.delete(oldest);
    const whole = this.assemble(arrays);
    gathered.set(this, whole);
    return whole;
  }
}
