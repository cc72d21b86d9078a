// Reads vectors for arrows and rods.
import { formatNumber, InputError } from "../common/errors.js";
import { refuse } from "../common/options.js";
import type { Field } from "../simulation/field.js";
import type { PlotOptions } from "./options.js";
import type { Range } from "./panel.js";
import { centresOf, valueAt } from "./volume.js";

/** Refuses a field that is no vector. */
export function checkVector(field: Field, what: string): void {
  if (field.components.length < field.mesh.axes.length)
    throw new InputError(
      `${what} need a vector, such as sim.field("grad(${field.name})") or sim.field("curl(${field.name})").`,
    );
}

/** The distance between arrows or streamlines, in a picture of a given size with a `usual` and a `most` number a side. */
export function gapOf(
  { spacing }: PlotOptions,
  size: number,
  { usual, most }: { usual: number; most: number },
): number {
  if (spacing !== undefined && spacing < size / most)
    refuse("spacing", `at least ${formatNumber(size / most, 2)} here`, spacing);
  return spacing ?? size / usual;
}

/** Places about `gap` apart in an interval. */
export function placesIn(range: Range, gap: number): number[] {
  return [...centresOf(range, Math.max(1, Math.round((range[1] - range[0]) / gap)))];
}

/** The position of a vector's component along the mesh's axis at a position. A mesh over x and z has no second one. */
export function componentAlong({ directions, mesh }: Field, axis: number): number {
  return directions.includes(mesh.axes[axis].name) ? directions.indexOf(mesh.axes[axis].name) : axis;
}

/** The components at a point; NaN outside the domain. A director may change its sign from one point of a grid to the next. */
export function vectorAt({ components }: Field, point: readonly number[], isDirector: boolean): number[] {
  const vector = components.map((samples) => valueAt(samples, point));
  const [{ points }] = components;
  if (
    !isDirector ||
    points.isScattered ||
    components.some((samples) => samples.probe || samples.points !== points)
  )
    return vector;
  const index = points.coordinates.reduceRight((total, line, axis) => {
    const away = line.map((x) => Math.abs(x - point[axis]));
    return total * line.length + away.indexOf(away.reduce((a, b) => Math.min(a, b)));
  }, 0);
  const nearest = components.map(({ values }) => values[index]);
  // Opposite signs cancel when they are interpolated.
  return Math.abs(Math.hypot(...vector) / Math.hypot(...nearest) - 1) > 0.1 ? nearest : vector;
}

/** The caption of a colour bar for one component. A director's has no sign. */
export function partLabel({ name }: Field, axis: string, isDirector: boolean): string {
  const label = name.length <= 4 ? `${name}.${axis}` : `${axis} part`;
  return isDirector ? `|${label}|` : label;
}

/** The scalar that `colorBy` gives, if it is set. */
export function colorFieldOf(field: Field, { colorBy }: PlotOptions): Field | undefined {
  if (typeof colorBy === "string")
    throw new InputError(
      `colorBy can be text only in a plot of a simulation or a recording. Here, give sim.field("${colorBy}").`,
    );
  const covers = field.mesh.axes.every(({ from, to }, k) => {
    const [other, slack] = [colorBy?.mesh.axes[k], (to - from) / 100];
    return other && other.from <= from + slack && other.to >= to - slack;
  });
  if (colorBy && !(covers && colorBy.mesh.axes.length === field.mesh.axes.length))
    throw new InputError(`The mesh of colorBy must cover that of ${field.name}, with as many axes.`);
  return colorBy;
}
