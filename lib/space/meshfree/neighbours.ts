// The points around a place. Distances are in lattice spacings, so that a stretched lattice looks even.
import type { Axis } from "../../mesh/grid.js";

/** The width of a bin. */
const BIN = 1.5;

/** Finds the points of a cloud near a place. Across a periodic axis, a point counts once for each of its images. */
export class Neighbours {
  /** What the last search found: how many, which, and their offsets from the place, three to a point. */
  count = 0;
  points = new Int32Array(64);
  offsets = new Float64Array(3 * 64);
  /** By axis, for all three. */
  private readonly lengths: number[];
  private readonly bins: number[];
  private readonly isPeriodic: boolean[];
  private readonly starts: Int32Array;
  /** The points bin by bin, and their places. */
  private readonly sorted: Int32Array;
  private readonly places: Float64Array;

  constructor(
    private readonly axes: readonly Axis[],
    coordinates: readonly Float64Array[],
  ) {
    const all = [0, 1, 2];
    this.lengths = all.map((k) => axes[k]?.cells ?? 1);
    this.isPeriodic = all.map((k) => axes[k]?.periodic ?? false);
    const bins = (this.bins = this.lengths.map((length) => Math.max(1, Math.floor(length / BIN))));
    const size = coordinates[0].length;
    const [binOf, places] = [new Int32Array(size), new Float64Array(3 * size)];
    const starts = (this.starts = new Int32Array(bins[0] * bins[1] * bins[2] + 2));
    for (let point = 0; point < size; point++) {
      for (let k = axes.length - 1; k >= 0; k--) {
        const place = (places[3 * point + k] = this.placeOf(k, coordinates[k][point]));
        binOf[point] = binOf[point] * bins[k] + Math.max(0, Math.min(bins[k] - 1, this.binAt(k, place)));
      }
      starts[binOf[point] + 2]++;
    }
    for (let bin = 1; bin < starts.length; bin++) starts[bin] += starts[bin - 1];
    [this.sorted, this.places] = [new Int32Array(size), new Float64Array(3 * size)];
    for (let point = 0; point < size; point++) {
      const at = starts[binOf[point] + 1]++;
      this.sorted[at] = point;
      for (let k = 0; k < 3; k++) this.places[3 * at + k] = places[3 * point + k];
    }
  }

  private placeOf(axis: number, x: number): number {
    const [{ from, spacing, periodic }, length] = [this.axes[axis], this.lengths[axis]];
    const exact = (x - from) / spacing;
    // Without their round-off, the offsets on a lattice are whole numbers.
    const place = Math.abs(exact - Math.round(exact)) < 1e-14 * length ? Math.round(exact) : exact;
    return periodic ? place - length * Math.floor(place / length) : place;
  }

  private binAt(axis: number, place: number): number {
    return Math.floor((place * this.bins[axis]) / this.lengths[axis]);
  }

  private binNear(axis: number, place: number): number {
    const bin = this.binAt(axis, place);
    return this.isPeriodic[axis] ? bin : Math.max(0, Math.min(this.bins[axis] - 1, bin));
  }

  private keep(point: number, dx: number, dy: number, dz: number): void {
    if (this.count === this.points.length) {
      const { points, offsets } = this;
      (this.points = new Int32Array(2 * points.length)).set(points);
      (this.offsets = new Float64Array(2 * offsets.length)).set(offsets);
    }
    const at = this.count++;
    this.points[at] = point;
    this.offsets[3 * at] = dx;
    this.offsets[3 * at + 1] = dy;
    this.offsets[3 * at + 2] = dz;
  }

  /** Finds the points closer to a place than `radius`. */
  search(place: readonly number[], radius: number): void {
    const { bins, lengths, starts, places, sorted } = this;
    const x = this.placeOf(0, place[0]);
    const y = place.length > 1 ? this.placeOf(1, place[1]) : 0;
    const z = place.length > 2 ? this.placeOf(2, place[2]) : 0;
    const [first, last] = [this.binNear(0, x - radius), this.binNear(0, x + radius)];
    this.count = 0;
    for (let k = this.binNear(2, z - radius), top = this.binNear(2, z + radius); k <= top; k++) {
      for (let j = this.binNear(1, y - radius), end = this.binNear(1, y + radius); j <= end; j++) {
        const lapsY = Math.floor(j / bins[1]), lapsZ = Math.floor(k / bins[2]); // prettier-ignore
        const row = ((k - lapsZ * bins[2]) * bins[1] + j - lapsY * bins[1]) * bins[0];
        for (let i = first; i <= last; i++) {
          const lapsX = Math.floor(i / bins[0]);
          const bin = row + i - lapsX * bins[0];
          for (let at = starts[bin]; at < starts[bin + 1]; at++) {
            const dx = places[3 * at] - x + lapsX * lengths[0];
            const dy = places[3 * at + 1] - y + lapsY * lengths[1];
            const dz = places[3 * at + 2] - z + lapsZ * lengths[2];
            if (dx * dx + dy * dy + dz * dz < radius * radius) this.keep(sorted[at], dx, dy, dz);
          }
        }
      }
    }
  }

  /** Drops what the last search found and a test refuses. */
  filter(test: (found: number) => boolean): void {
    const { count, points, offsets } = this;
    this.count = 0;
    for (let k = 0; k < count; k++)
      if (test(k)) this.keep(points[k], offsets[3 * k], offsets[3 * k + 1], offsets[3 * k + 2]);
  }
}
