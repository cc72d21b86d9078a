import { formatNumber, InputError } from "../common/errors.js";
import { oneOf, refuse } from "../common/options.js";
import type { Field } from "../simulation/field.js";
import type { Samples } from "../space/discretization.js";
import { ElementSamples } from "../space/elements/samples.js";
import { centresOf, countsFor, valueAt } from "./volume.js";

const RESAMPLED = { line: 601, side: 161, mostSide: 360 };

/** A field with some coordinates fixed. */
export class Section {
  /** The positions of the axes that are not fixed. */
  readonly free: number[];

  constructor(
    readonly field: Field,
    private readonly slice: Readonly<Record<string, number>> = {},
  ) {
    const names = field.mesh.axes.map((axis) => axis.name);
    for (const name of Object.keys(slice)) oneOf("An axis of slice", name, names);
    for (const { name, from, to } of field.components[0].probe ? field.mesh.axes : [])
      if (slice[name] < from || slice[name] > to)
        refuse(`slice.${name}`, `from ${formatNumber(from)} to ${formatNumber(to)}`, slice[name]);
    this.free = names.flatMap((name, position) => (Object.hasOwn(slice, name) ? [] : [position]));
    if (this.free.length === 0)
      throw new InputError(
        "slice fixes every coordinate, so there is nothing to draw. For one value, use .at().",
      );
  }

  get axes(): Field["mesh"]["axes"] {
    return this.free.map((position) => this.field.mesh.axes[position]);
  }

  /** The field's own points along each free axis, or an even set where those are uneven. */
  get coordinates(): Float64Array[] {
    return this.free.map((position) => {
      const { points } = this.field.components[0];
      const { coordinates, isScattered, axes } = points.lattice ?? points;
      const { from, to, cells } = axes[position];
      // Several samples to a cell keep the edge of a coarse mask sharp.
      if (points.lattice && this.free.length === 2)
        return centresOf([from, to], cells * Math.ceil(RESAMPLED.side / cells));
      if (isScattered && this.free.length === 2) {
        const counts = countsFor(points, RESAMPLED.side, RESAMPLED.mostSide);
        return centresOf([axes[position].from, axes[position].to], counts[position]);
      }
      const own = isScattered
        ? Float64Array.of(axes[position].from, axes[position].to)
        : coordinates[position];
      const [first, length] = [own[0], own[own.length - 1] - own[0]];
      const even = (count: number): Float64Array =>
        new Float64Array(count).map((_, k) => first + (length * k) / (count - 1));
      const isEven = own.length < 3 || Math.abs(own[1] - even(own.length)[1]) < 1e-3 * (own[1] - first);
      return isEven && !isScattered ? own : even(this.free.length === 1 ? RESAMPLED.line : RESAMPLED.side);
    });
  }

  /** The fixed coordinates in words. */
  get where(): string {
    return Object.entries(this.slice)
      .map(([name, at]) => `, ${name} = ${formatNumber(at)}`)
      .join("");
  }

  /** The point of the mesh at a place in the section. */
  pointAt(...place: number[]): number[] {
    return this.field.mesh.axes.map(
      ({ name }, position) => place[this.free.indexOf(position)] ?? this.slice[name],
    );
  }

  at(samples: Samples, ...place: number[]): number {
    return valueAt(samples, this.pointAt(...place));
  }

  /** The field's elements, if it has some and is not sliced. */
  get cells(): ElementSamples | undefined {
    const [samples] = this.field.components;
    return samples instanceof ElementSamples && this.free.length === samples.points.axes.length
      ? samples
      : undefined;
  }

  valuesOf(samples: Samples): Float64Array {
    const { coordinates } = this;
    if (
      !samples.points.isScattered &&
      samples.points.coordinates.every((own, position) => own === coordinates[position])
    )
      return samples.values;
    const [xs, ys = [0]] = coordinates;
    return new Float64Array(xs.length * ys.length).map((_, k) =>
      this.at(samples, xs[k % xs.length], ys[Math.floor(k / xs.length)]),
    );
  }
}
