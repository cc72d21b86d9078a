// A map of the plane, drawn as the image of a square lattice.
import { range } from "../algebra/weights.js";
import { InputError } from "../common/errors.js";
import type { PlotOptions } from "./options.js";
import { type Panel, type Range, rangeOf } from "./panel.js";
import type { Section } from "./section.js";
import { checkVector, componentAlong, gapOf } from "./vectors.js";

const LINES_PER_SIDE = { usual: 24, most: 100 };
const POINTS_PER_LINE = 160;
const MARGIN = 0.02;

/** The panel that shows where a vector field, read as the new position of each point, takes the lines of a lattice. */
export function deformedPanel(section: Section, title: string, options: PlotOptions): Panel {
  const { field, axes } = section;
  checkVector(field, "Lattices");
  if (options.colorBy || options.cells)
    throw new InputError('kind: "lattice" moves the points, so it takes neither colorBy nor cells.');
  const parts = section.free.map((axis) => field.components[componentAlong(field, axis)]);
  const gap = gapOf(options, Math.max(...axes.map(({ from, to }) => to - from)), LINES_PER_SIDE);
  const evenly = (axis: number, count: number): number[] =>
    range(0, count).map((k) =>
      Math.min(axes[axis].from + (k * (axes[axis].to - axes[axis].from)) / count, axes[axis].to),
    );
  const image: number[][] = [[], []];
  axes.forEach(({ from, to }, axis) => {
    for (const fixed of evenly(axis, Math.max(1, Math.round((to - from) / gap)))) {
      parts.forEach((part, k) => {
        for (const free of evenly(1 - axis, POINTS_PER_LINE))
          image[k].push(axis === 0 ? section.at(part, fixed, free) : section.at(part, free, fixed));
        image[k].push(NaN);
      });
    }
  });
  const [xRange, yRange] = image.map((values): Range => {
    const [low, high] = rangeOf([values]);
    const margin = MARGIN * (high - low) || 1;
    return [low - margin, high + margin];
  });
  return {
    layers: [{ type: "outline", label: field.name, x: image[0], y: image[1] }],
    isMap: true,
    options: { title, xLabel: axes[0].name, yLabel: axes[1].name, xRange, yRange, ...options },
  };
}
