import { Scope } from "../equation/scope.js";
import type { Image } from "../image/image.js";
import { Grid } from "../mesh/grid.js";
import { Field } from "../simulation/field.js";
import { valuesAt } from "../simulation/spatial-data.js";
import { GridPoints, GridSamples } from "../space/grid/points.js";

/** By the number of axes: more cells along one than a figure can show. */
const MOST_CELLS: Record<number, number> = { 2: 2048, 3: 256 };

/** An image as a field on the grid of its voxels, or on a coarser one if it is large. */
export function fieldOfImage(image: Image): Field {
  const axes = image.axes.map((axis) => {
    const cells = Math.min(axis.cells, MOST_CELLS[image.axes.length]);
    return { ...axis, cells, spacing: (axis.to - axis.from) / cells };
  });
  const points = new GridPoints(axes, "cells", 2);
  const samples = new GridSamples(points, valuesAt(image.name, image, points), new Map());
  const scope = Scope.bare(axes.map(({ name }) => name));
  return new Field(image.name, new Grid(axes), [samples], {
    scope,
    t: 0,
    isSteady: true,
    parameters: new Map(),
  });
}
