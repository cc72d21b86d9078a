// Values on evenly spaced points of a box, read anywhere between them.
import type { Vector } from "./camera.js";

/** Values at `first + index * step` along three axes, the first index fastest. */
export class Lattice {
  constructor(
    readonly values: Float64Array,
    readonly shape: readonly number[],
    readonly first: readonly number[],
    readonly step: readonly number[],
  ) {}

  /** The same points with other values. */
  with(values: Float64Array): Lattice {
    return new Lattice(values, this.shape, this.first, this.step);
  }

  /** Trilinear, and carried on straight past the outermost points. */
  at(x: number, y: number, z: number): number {
    const { values, shape, first, step } = this;
    const u = (x - first[0]) / step[0], v = (y - first[1]) / step[1], w = (z - first[2]) / step[2]; // prettier-ignore
    const i = Math.min(Math.max(u | 0, 0), shape[0] - 2);
    const j = Math.min(Math.max(v | 0, 0), shape[1] - 2);
    const k = Math.min(Math.max(w | 0, 0), shape[2] - 2);
    const a = i + shape[0] * (j + shape[1] * k), b = a + shape[0], c = a + shape[0] * shape[1], d = c + shape[0]; // prettier-ignore
    const low = mix(mix(values[a], values[a + 1], u - i), mix(values[b], values[b + 1], u - i), v - j);
    const high = mix(mix(values[c], values[c + 1], u - i), mix(values[d], values[d + 1], u - i), v - j);
    return mix(low, high, w - k);
  }

  /** By central differences, so that it has no jump from one cell to the next. */
  gradient(x: number, y: number, z: number): Vector {
    const [a, b, c] = this.step;
    return [
      (this.at(x + a, y, z) - this.at(x - a, y, z)) / (2 * a),
      (this.at(x, y + b, z) - this.at(x, y - b, z)) / (2 * b),
      (this.at(x, y, z + c) - this.at(x, y, z - c)) / (2 * c),
    ];
  }

  /** Replaces each value by a function of it and its two neighbours, along one axis after another. */
  swept(combine: (before: number, own: number, after: number) => number): Lattice {
    let [values, stride] = [this.values, 1];
    for (const count of this.shape) {
      const next = new Float64Array(values.length);
      for (let start = 0; start < values.length; start += stride * count) {
        for (let i = 0; i < count; i++) {
          const [back, ahead] = [i > 0 ? stride : 0, i < count - 1 ? stride : 0];
          for (let at = start + i * stride, end = at + stride; at < end; at++)
            next[at] = combine(values[at - back], values[at], values[at + ahead]);
        }
      }
      [values, stride] = [next, stride * count];
    }
    return this.with(values);
  }
}

function mix(from: number, to: number, part: number): number {
  return from + part * (to - from);
}
