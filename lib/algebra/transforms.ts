// Transforms of all the lines of an array along an axis. Four real lines go at once, as two complex ones.
import { Kernels, unrolled } from "../compile/kernel-language.js";
import { Arena, type LinkedSet, type Workspace } from "../runtime/workspace.js";
import { BLOCK_TEXTS, type BlockLine, BLOCKS, factorBlocks } from "./block-lines.js";
import { FFT_TEXTS, type FftPlan, PLAN, planFft } from "./fft.js";
import { blocksOf, LINE_START, LINES, type Lines, linesAlong } from "./lines.js";
import type { Continuation, Series } from "./series.js";

/** Changes an array of a shape in place, line by line along an axis. */
export type AxisMap = (values: Float64Array, shape: readonly number[], axis: number) => void;

const FOUR_LINES = "a: real[], b: real[], c: real[], d: real[]";

/** A kernel that does `body` for each batch of lines a, b, c, d, with scratch space z. */
const batched = (
  parameters: string,
  body: string,
): string => `(from, to, l: lines, values: real[], z: pair[], room, ${parameters}) {
  z += from / l.grain * room;
  for (line in from..to by 4) {
    ${unrolled(4, (k) => `let ${"abcd"[k]} = values + lineStart(l, line + ${k});`)}
    ${body}
  }
}`;
const LOAD = "let re = pair(a[at], b[at]), im = pair(c[at], d[at]);";
// Where lines repeat, the first is stored last.
const STORE = "d[at] = high(im); c[at] = low(im); b[at] = high(re); a[at] = low(re);";

const KERNELS = new Kernels(
  {
    ...FFT_TEXTS,
    ...BLOCK_TEXTS,
    lineStart: LINE_START,
    gather: `(period, stride, e: continuation, ${FOUR_LINES}, z: pair[]) {
      for (j in 0..period) {
        let at = e.sources[j] * stride, sign = pair(e.signs[j]);
        ${LOAD}
        z[2 * j] = re * sign;
        z[2 * j + 1] = im * sign;
      }
    }`,
    scatter: `(l: lines, e: continuation, places: int[], ${FOUR_LINES}, z: pair[]) {
      for (j in 0..l.length) {
        let at = j * l.stride, sign = pair(e.signs[e.places[j]]);
        let re = z[2 * places[j]] * sign, im = z[2 * places[j] + 1] * sign;
        ${STORE}
      }
    }`,
    analyse: batched(
      "p: plan, e: continuation, waves: int[], phases: real[]",
      `gather(p.size, l.stride, e, a, b, c, d, z);
      fft(p, z);
      for (k in 0..l.length) {
        let at = k * l.stride, own = z + 2 * waves[k], mirror = z + 2 * (waves[k] == 0 ? 0 : p.size - waves[k]);
        let cos = pair(phases[2 * k]), sin = pair(phases[2 * k + 1]);
        let re = (own[0] + mirror[0]) * cos - (own[1] - mirror[1]) * sin;
        let im = (own[1] + mirror[1]) * cos + (own[0] - mirror[0]) * sin;
        ${STORE}
      }`,
    ),
    synthesise: batched(
      "p: plan, e: continuation, waves: int[], phases: real[]",
      `clear(z, 2 * p.size);
      for (k in 0..l.length) {
        let at = k * l.stride, own = z + 2 * waves[k], mirror = z + 2 * (waves[k] == 0 ? 0 : p.size - waves[k]);
        let cos = pair(phases[2 * k]), sin = pair(phases[2 * k + 1]);
        ${LOAD}
        own[0] += re * cos - im * sin;
        own[1] += im * cos + re * sin;
        mirror[0] += re * cos + im * sin;
        mirror[1] += im * cos - re * sin;
      }
      fft(p, z);
      scatter(l, e, e.places, a, b, c, d, z);`,
    ),
    // A second transform, read backwards, inverts the first.
    filter: batched(
      "p: plan, e: continuation, backwards: int[], symbol: real[]",
      `gather(p.size, l.stride, e, a, b, c, d, z);
      fft(p, z);
      multiply(p.size, z, symbol, 1, 1);
      fft(p, z);
      scatter(l, e, backwards, a, b, c, d, z);`,
    ),
    applyMatrix: batched(
      "matrix: real[]",
      `for (j in 0..l.length) {
        let at = j * l.stride;
        ${LOAD}
        z[2 * j] = re;
        z[2 * j + 1] = im;
      }
      for (i in 0..l.length) {
        let at = i * l.stride, row = matrix + i * l.length, re = pair(0), im = pair(0);
        for (j in 0..l.length) {
          re += z[2 * j] * row[j];
          im += z[2 * j + 1] * row[j];
        }
        ${STORE}
      }`,
    ),
    applyBlocks: batched("f: blocks", "solveBlocks(l.length, l.stride, f, a, b, c, d, z);"),
    // The imaginary parts lie `apart` from the real ones.
    complexFft: `(from, to, l: lines, values: real[], z: pair[], room, p: plan, e: continuation, apart) {
      z += from / l.grain * room;
      for (line in from..to by 2) {
        let a = values + lineStart(l, line), b = values + lineStart(l, line + 1);
        gather(p.size, l.stride, e, a, b, a + apart, b + apart, z);
        fft(p, z);
        scatter(l, e, e.places, a, b, a + apart, b + apart, z);
      }
    }`,
  },
  { ...PLAN, ...LINES, ...BLOCKS, continuation: "sources: int[], signs: real[], places: int[]" },
);

type KernelName = keyof LinkedSet<typeof KERNELS>;
type Prepared = [plan: FftPlan, tables: Record<"sources" | "places", Int32Array>];

/** Makes transforms that share a workspace, and last as long as it does. They copy an array that is not in it. */
export class Transforms {
  private readonly arena: Arena;
  private readonly rings = new Map<number, Prepared>();
  private readonly plans = new Map<number, FftPlan>();
  private readonly buffers: Record<"values" | "scratch", { arena: Arena; array: Float64Array }>;

  constructor(private readonly space: Workspace) {
    this.arena = new Arena(space);
    const [values, scratch] = [0, 1].map(() => ({ arena: new Arena(space), array: new Float64Array() }));
    this.buffers = { values, scratch };
  }

  private buffer(name: "values" | "scratch", length: number): Float64Array {
    const buffer = this.buffers[name];
    if (buffer.array.length < length) {
      buffer.arena.free();
      buffer.array = buffer.arena.reals(length);
    }
    return buffer.array.length === length ? buffer.array : buffer.array.subarray(0, length);
  }

  /** A continuation as tables, with the place in it of each of the line's values, and the plan for its period. */
  private prepare({ period, source, sign }: Continuation): Prepared {
    const { arena, plans } = this;
    const tables = { sources: arena.ints(period), signs: arena.reals(period), places: arena.ints(period) };
    for (let j = period - 1; j >= 0; j--) {
      tables.places[(tables.sources[j] = source(j))] = j;
      tables.signs[j] = sign(j);
    }
    const plan = plans.get(period) ?? planFft(arena, this.space.link(KERNELS).passes, period);
    plans.set(period, plan);
    return [plan, tables];
  }

  /** @param entries How many complex entries of scratch space a batch needs. */
  private run(
    kernel: KernelName,
    lines: Lines,
    values: Float64Array,
    entries: number,
    args: (number | object)[],
  ): void {
    const scratch = this.buffer("scratch", 4 * entries * blocksOf(lines));
    const inside = this.space.holds(values) ? values : this.buffer("values", values.length);
    if (inside !== values) inside.set(values);
    const { split } = this.space.link(KERNELS)[kernel];
    split(lines.count, lines.grain, lines, inside, scratch, 2 * entries, ...args);
    if (inside !== values) values.set(inside);
  }

  private map(kernel: KernelName, entries: number, ...args: object[]): AxisMap {
    return (values, shape, axis) => this.run(kernel, linesAlong(shape, axis), values, entries, args);
  }

  /** To the coefficients of a series from lines of `size` values, and back. */
  series(series: Series, size: number): { forward: AxisMap; inverse: AxisMap } {
    const [plan, tables] = this.prepare(series);
    const [waves, forward, inverse] = [
      this.arena.ints(size),
      this.arena.reals(2 * size),
      this.arena.reals(2 * size),
    ];
    for (let mode = 0; mode < size; mode++) {
      const [re, im] = series.phase(mode);
      waves[mode] = series.wave(mode);
      // The sum of the squares of the mode over a period.
      const norm = plan.size * ((2 * waves[mode]) % plan.size === 0 ? re * re : (re * re + im * im) / 2);
      forward.set([re / 2, im / 2], 2 * mode);
      if (norm > 0) inverse.set([re / 2 / norm, im / 2 / norm], 2 * mode);
    }
    return {
      forward: this.map("analyse", 2 * plan.padded, plan, tables, waves, forward),
      inverse: this.map("synthesise", 2 * plan.padded, plan, tables, waves, inverse),
    };
  }

  /** Multiplies each Fourier mode of the continued lines by a number. Opposite modes must get conjugate ones. */
  filter(continuation: Continuation, symbol: (mode: number) => readonly [re: number, im: number]): AxisMap {
    const [plan, tables] = this.prepare(continuation);
    const { size } = plan;
    const factors = this.arena.reals(2 * size);
    for (let mode = 0; mode < size; mode++)
      factors.set(
        symbol(mode).map((part) => part / size),
        2 * mode,
      );
    const backwards = this.arena.ints(tables.places.map((place) => (size - place) % size));
    return this.map("filter", 2 * plan.padded, plan, tables, backwards, factors);
  }

  /** Multiplies each line by a square matrix. */
  matrix(rows: readonly Float64Array[]): AxisMap {
    const entries = this.arena.reals(rows.length ** 2);
    rows.forEach((row, i) => entries.set(row, i * rows.length));
    return this.map("applyMatrix", rows.length, entries);
  }

  /** Replaces each line by a multiple of the first (0) or second (1) unknowns of a block-tridiagonal system. */
  blocks(line: BlockLine, part: number, scale: number): AxisMap {
    return this.map("applyBlocks", 2 * line.length, { ...factorBlocks(this.arena, line), part, scale });
  }

  /** The Fourier transform of a complex array along some axes, by default all. Swapping the parts inverts it, but for a factor. */
  fourier(
    shape: readonly number[],
    along: readonly number[] = [...shape.keys()],
  ): (re: Float64Array, im: Float64Array) => void {
    const axes = along.map((axis) => {
      const period = shape[axis];
      const ring = this.rings.get(period) ?? this.prepare({ period, source: (j) => j, sign: () => 1 });
      this.rings.set(period, ring);
      return ring;
    });
    return (re, im) => {
      const both = this.buffer("values", 2 * re.length);
      both.set(re);
      both.set(im, re.length);
      axes.forEach(([plan, tables], k) =>
        this.run("complexFft", linesAlong(shape, along[k]), both, 2 * plan.padded, [plan, tables, re.length]),
      );
      re.set(both.subarray(0, re.length));
      im.set(both.subarray(re.length));
    };
  }
}
