// A scheme on an endless grid: its response to one point, and from that its action on every wave.
import { type ComplexMatrix, type ComplexNumber, pencilEigenvalues } from "../../algebra/pencil.js";
import { range } from "../../algebra/weights.js";
import { InputError } from "../../common/errors.js";
import type { Model } from "../../equation/model.js";
import { type Axis, Grid } from "../../mesh/grid.js";
import { Simulation } from "../../simulation/simulation.js";
import { peakOf, Probe } from "./probe.js";
import { altered, type Subject } from "./subject.js";

/** The response to a disturbance at one point. */
export interface Response {
  /** By level, responding field and disturbed field: values on the lattice, with that point in its middle. */
  readonly kernels: readonly (readonly (readonly Float64Array[])[])[];
  /** Whether it dies out within the lattice. If not, only the waves that fit the lattice can be read from it. */
  readonly isLocal: boolean;
}

/** The axes of a subject whose scheme is the same at every point, or else an `InputError` that says why not. */
export function evenAxes({ mesh, simulation }: Subject): readonly Axis[] {
  if (!(mesh instanceof Grid) || mesh.mask || mesh.axes[0].curvature)
    throw new InputError("Fourier modes need a plain grid, with no mask or symmetry.");
  if (simulation.space.method === "spectral" && !mesh.axes.every(({ periodic }) => periodic))
    throw new InputError(
      "Fourier modes need a periodic grid under spectral(), which is another scheme between walls.",
    );
  return mesh.axes;
}

/** The roots g of det(g^n - A0 g^(n-1) - ...) = 0, for matrices that stand side by side in some rows. */
function rootsOf(rows: ComplexMatrix): ComplexNumber[] {
  const size = rows[0].length;
  if (size === 1 || !rows.every((row) => row.every(([re, im]) => Number.isFinite(re + im))))
    return size === 1 ? rows[0] : [[Infinity, 0]];
  const unit = (at: number): ComplexNumber[] => rows[0].map((_, k) => [Number(k === at), 0]);
  const matrix = [...rows, ...range(0, size - rows.length - 1).map(unit)];
  if (size > 2) return pencilEigenvalues(matrix, range(0, size - 1).map(unit));
  const [[a, b], [c, d]] = matrix;
  const [p, q] = [(a[0] - d[0]) / 2, (a[1] - d[1]) / 2];
  const [x, y] = [p * p - q * q + b[0] * c[0] - b[1] * c[1], 2 * p * q + b[0] * c[1] + b[1] * c[0]];
  const [length, angle] = [Math.sqrt(Math.hypot(x, y)), Math.atan2(y, x) / 2];
  return [length, -length].map((far) => [d[0] + p + far * Math.cos(angle), d[1] + q + far * Math.sin(angle)]);
}

/** Every choice of one entry from each list, the first list fastest. */
export function combinations(lists: readonly (readonly number[])[]): number[][] {
  return lists.reduce<number[][]>(
    (all, list) => list.flatMap((entry) => all.map((start) => [...start, entry])),
    [[]],
  );
}

/** A subject on a periodic grid with given spacings. */
export class Lattice {
  readonly probe: Probe;
  /** For each point of the lattice, its steps from the middle along each axis. */
  readonly offsets: readonly (readonly number[])[];
  /** For each point of the lattice, its place among the scheme's values. */
  private readonly places: Int32Array;

  /** Throws an `InputError` unless the scheme has one value in each cell, and treats all alike. */
  constructor(
    subject: Subject,
    readonly axes: readonly Axis[],
    /** The cells along each axis: an even number. */
    readonly cells: number,
    model: Model = subject.model,
  ) {
    const mesh = new Grid(
      axes.map((axis) => ({ ...axis, to: axis.from + cells * axis.spacing, cells, periodic: true })),
    );
    const endless = altered(model, { text: { ...model.text, boundary: new Map() } });
    const { space, time } = subject.options;
    const simulation = new Simulation(mesh, endless, { space, time, threads: 1 });
    const { points } = simulation.idleState().discretization;
    this.offsets = combinations(axes.map(() => range(-cells / 2, cells / 2 - 1)));
    if (points.count !== this.offsets.length)
      throw new InputError("Fourier modes need a scheme with one value in each cell.");
    this.places = new Int32Array(points.count);
    points.forEach((point, index) => {
      this.places[
        this.indexOf(axes.map(({ from, spacing }, k) => Math.floor((point[k] - from) / spacing + 0.25)))
      ] = index;
    });
    const probe = (this.probe = new Probe(subject, simulation));
    const [here, there] = [
      [0, 0, 0],
      [3, 2, 2],
    ].map((at) =>
      // prettier-ignore
      this.respond((input) => probe.echoes(0.25 / probe.pace, input), at).kernels.flat(2),
    );
    if (
      here.some((kernel, n) => !(peakOf(kernel.map((value, k) => value - there[n][k])) < 1e3 * probe.noise))
    )
      throw new InputError("Fourier modes need a scheme that is the same at every point.");
  }

  private indexOf(position: readonly number[]): number {
    return position.reduceRight((index, at) => index * this.cells + ((at + this.cells) % this.cells), 0);
  }

  /** The response of a linear map, which gives one image for each level. */
  respond(map: (input: Float64Array) => readonly Float64Array[], at?: readonly number[]): Response {
    const { probe, offsets, cells } = this;
    const places = at
      ? Int32Array.from(
          offsets,
          (offset) => this.places[this.indexOf(offset.map((steps, k) => steps + cells / 2 + at[k]))],
        )
      : this.places;
    const middle = places[this.indexOf(this.axes.map(() => cells / 2))];
    const images = probe.fields.map((_, field) =>
      map(
        new Float64Array(probe.size).fill(1, field * probe.count + middle, field * probe.count + middle + 1),
      ),
    );
    const kernels = images[0].map((_, level) =>
      probe.fields.map((_, field) =>
        images.map((image) =>
          Float64Array.from(places, (place) => image[level][field * probe.count + place]),
        ),
      ),
    );
    const all = kernels.flat(2);
    const faint = 0.1 * probe.noise * Math.max(...all.map(peakOf));
    const isLocal = offsets.every(
      (offset, k) =>
        Math.max(...offset.map(Math.abs)) < cells / 2 - 1 ||
        all.every((kernel) => Math.abs(kernel[k]) <= faint),
    );
    // What is left far away is round-off, which sums and moments would gather.
    for (const kernel of isLocal ? all : [])
      kernel.forEach((value, k) => Math.abs(value) <= faint && (kernel[k] = 0));
    return { kernels, isLocal };
  }

  /** The response of a step. */
  stepResponse(dt: number): Response {
    return this.respond((input) => this.probe.echoes(dt, input));
  }

  /** A kernel's factor for each combination of angles, summed one axis at a time. */
  private transform(kernel: Float64Array, angles: readonly (readonly number[])[]): Float64Array[] {
    const { cells } = this;
    let [re, im]: Float64Array[] = [kernel, new Float64Array(kernel.length)];
    for (const list of angles) {
      const lines = re.length / cells;
      const [x, y] = [0, 1].map(() => new Float64Array(lines * list.length));
      for (let i = 0; i < cells; i++) {
        const used = range(0, lines - 1).filter(
          (line) => re[line * cells + i] !== 0 || im[line * cells + i] !== 0,
        );
        for (let n = 0; used.length > 0 && n < list.length; n++) {
          const [cos, sin] = [Math.cos(list[n] * (cells / 2 - i)), Math.sin(list[n] * (cells / 2 - i))];
          for (const line of used) {
            x[n * lines + line] += re[line * cells + i] * cos - im[line * cells + i] * sin;
            y[n * lines + line] += re[line * cells + i] * sin + im[line * cells + i] * cos;
          }
        }
      }
      [re, im] = [x, y];
    }
    return [re, im];
  }

  /** For each combination of the angles k h along the axes: the factors by which its modes are multiplied. */
  factors({ kernels }: Response, angles: readonly (readonly number[])[]): ComplexNumber[][] {
    // A field that nothing reads, such as the rate beside three levels of u, only adds roots of zero.
    const all = [...this.probe.fields.keys()];
    const read = all.filter((field) =>
      kernels.some((level) => level.some((row) => row[field].some(Boolean))),
    );
    const fields = read.length > 0 ? read : all;
    const rows = fields.map((field) =>
      kernels.flatMap((level) => fields.map((other) => this.transform(level[field][other], angles))),
    );
    return Array.from(rows[0][0][0], (_, wave) =>
      rootsOf(rows.map((row) => row.map(([re, im]): ComplexNumber => [re[wave], im[wave]]))),
    );
  }

  /** The angles of the waves that fit some cells. The first axis needs only half, as the others are their mirror images. */
  sweep(cells = this.cells): number[][] {
    return this.axes.map((_, axis) =>
      range(axis === 0 ? 0 : 1 - cells / 2, cells / 2).map((n) => (2 * Math.PI * n) / cells),
    );
  }
}
