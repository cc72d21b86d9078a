// Fields in a 3D box: isosurfaces, walls, slices, arrows and rods.
import { formatNumber, InputError } from "../common/errors.js";
import { oneOf, refuse } from "../common/options.js";
import type { Field } from "../simulation/field.js";
import type { Samples } from "../space/discretization.js";
import type { Box, Vector } from "./camera.js";
import type { PlotOptions } from "./options.js";
import { type ColorBar, type Panel, type Range, rangeOf, type SpaceLayer, type SpaceShape } from "./panel.js";
import { checkVector, colorFieldOf, gapOf, partLabel, placesIn, vectorAt } from "./vectors.js";
import { valueAt } from "./volume.js";

const GLYPHS_PER_SIDE = { usual: 9, most: 40 };
const OPACITY = { sheet: 0.2, outline: 0.06 };

/** The kinds that are drawn in a box whatever the field. */
export const SPACE_KINDS: readonly unknown[] = ["isosurface", "surface", "slices"];

type Part = SpaceShape & Pick<SpaceLayer, "bar" | "opacity">;

function boxOf({ mesh }: Field, { xRange, yRange, zRange }: PlotOptions): Box {
  return [xRange, yRange, zRange].map((given, axis): Range => {
    const { from, to } = mesh.axes[axis];
    if (given && (given[0] >= to || given[1] <= from))
      refuse(
        `${"xyz"[axis]}Range`,
        `at least partly between ${formatNumber(from)} and ${formatNumber(to)}`,
        given,
      );
    return [Math.max(given?.[0] ?? from, from), Math.min(given?.[1] ?? to, to)];
  });
}

function scalarOf({ name, samples }: Field): { samples: Samples; bar: ColorBar } {
  const range = rangeOf([samples.values]);
  if (range[0] > range[1]) throw new InputError(`${name} has no finite value to draw.`);
  return { samples, bar: { label: name, range, values: samples.values } };
}

function surfacesOf(field: Field, options: PlotOptions): Part {
  const own = scalarOf(field);
  const levels = options.kind === "surface" ? [] : (options.levels ?? 1);
  const count = typeof levels === "number" ? levels : levels.length;
  if (options.solid && count !== 1) throw new InputError('solid needs kind: "isosurface" with one level.');
  const other = colorFieldOf(field, options);
  const color = other ? scalarOf(other) : count === 0 ? own : undefined;
  return {
    shape: "surfaces",
    samples: own.samples,
    span: own.bar.range,
    levels,
    isBelow: options.solid === "below",
    color: color?.samples,
    bar: color?.bar ?? (count > 1 ? own.bar : undefined),
    opacity: options.opacity ?? (count > 1 ? OPACITY.sheet : 1),
  };
}

function planesOf(field: Field, box: Box, { slice = {}, opacity = 1 }: PlotOptions): Part {
  const names = field.mesh.axes.map(({ name }) => name);
  const given = Object.entries(slice).map(([name, at]) => {
    const axis = names.indexOf(oneOf("An axis of slice", name, names));
    if (at < box[axis][0] || at > box[axis][1])
      refuse(`slice.${name}`, `from ${formatNumber(box[axis][0])} to ${formatNumber(box[axis][1])}`, at);
    return [axis, at] as const;
  });
  const cuts = given.length > 0 ? given : box.map(([low, high], axis) => [axis, (low + high) / 2] as const);
  return { shape: "planes", cuts, opacity, ...scalarOf(field) };
}

function glyphsOf(field: Field, box: Box, options: PlotOptions): Part[] {
  const isHeadless = options.kind === "directors";
  checkVector(field, isHeadless ? "Directors" : "Arrows");
  const color = colorFieldOf(field, options);
  const sides = box.map(([low, high]) => high - low);
  // A film gets about as many as a cube.
  const usual = Math.min(
    14,
    (GLYPHS_PER_SIDE.usual * Math.max(...sides)) / Math.cbrt(sides[0] * sides[1] * sides[2]),
  );
  const gap = gapOf(options, Math.max(...sides), { ...GLYPHS_PER_SIDE, usual });
  const [xs, ys, zs] = box.map((range) => placesIn(range, gap));
  const glyphs = zs
    .flatMap((z) => ys.flatMap((y) => xs.map((x): Vector => [x, y, z])))
    .flatMap((place) => {
      const [u, v, w] = vectorAt(field, place, isHeadless);
      if (!Number.isFinite(u + v + w)) return [];
      const value = color ? valueAt(color.samples, place) : isHeadless ? Math.abs(w) : Math.hypot(u, v, w);
      return [{ place, vector: [u, v, w] as const, value }];
    });
  if (glyphs.length === 0)
    throw new InputError(`${field.name} has no finite value at the places drawn. Try a smaller spacing.`);
  const longest = rangeOf([glyphs.map(({ vector }) => Math.hypot(...vector))])[1];
  const values = glyphs.map(({ value }) => value);
  const size = field.name.length <= 6 ? `|${field.name}|` : "length";
  const label = color?.name ?? (isHeadless ? partLabel(field, field.mesh.axes[2].name, true) : size);
  const bar: ColorBar = { label, values, range: color ? rangeOf([values]) : [0, longest] };
  const parts: Part[] = [{ shape: "glyphs", glyphs, gap, longest, isHeadless, bar, opacity: 1 }];
  const [samples] = field.components;
  const whole = field.mesh.axes.reduce((product, { from, to }) => product * (to - from), 1);
  if (!samples.probe || samples.points.volume > 0.99 * whole) return parts;
  const opacity = options.opacity ?? OPACITY.outline;
  return [...parts, { shape: "surfaces", samples, span: [0, 0], levels: [], opacity }];
}

/** A field over three axes, seen from outside. */
export function spacePanel(field: Field, options: PlotOptions): Panel {
  const { kind } = options;
  if (field.mesh.axes.length !== 3)
    throw new InputError(
      `kind: "${kind}" needs a field over three axes. In a plane, use "heatmap" or "contour".`,
    );
  if (kind !== "slices" && Object.keys(options.slice ?? {}).length > 0)
    throw new InputError(`kind: "${kind}" takes no slice. Cut the box with xRange, yRange or zRange.`);
  const box = boxOf(field, options);
  const parts =
    kind === "slices"
      ? [planesOf(field, box, options)]
      : SPACE_KINDS.includes(kind)
        ? [surfacesOf(field, options)]
        : glyphsOf(field, box, options);
  const names = field.mesh.axes.map(({ name }) => name);
  return {
    layers: parts.map((part, k) => ({
      type: "space",
      label: k === 0 ? field.name : "",
      box,
      names,
      ...part,
    })),
    options: { title: field.caption, ...options },
  };
}
