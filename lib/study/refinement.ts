// Which meshes and steps a convergence study runs.
import { InputError } from "../common/errors.js";
import { positiveNumber, refuse, wholeNumber } from "../common/options.js";
import { Grid, withCells } from "../mesh/grid.js";
import type { Mesh } from "../mesh/mesh.js";
import type { PointCloud } from "../mesh/point-cloud.js";

/** What is refined. */
export interface RefinementOptions {
  /** Cells along the first axis on each level, rising. Other axes keep the mesh's proportions. Default: the mesh itself. */
  cells?: readonly number[];
  /** In place of `cells`, and for any mesh: how often its cells are halved. The mesh itself is the first level. */
  refinements?: number;
  /** The step on each level: a list, or where the mesh is refined a function of the first axis's cell width, such as `(h) => h*h`. */
  dt?: readonly number[] | ((h: number) => number);
}

/** One run of a study. */
export interface Level {
  readonly mesh: Grid | Mesh | PointCloud;
  readonly dt?: number;
}

/** The same domain with another number of cells along its first axis. */
export function resized(mesh: Grid | Mesh | PointCloud, cells: number): Grid | Mesh | PointCloud {
  const { axes } = mesh;
  if (!(mesh instanceof Grid)) {
    const times = Math.log2(cells / axes[0].cells);
    if (Number.isInteger(times)) return times === 0 ? mesh : mesh.refine(times);
    throw new InputError(
      "This mesh can only be refined by halving its cells, so finer must be 2, 4, 8 and so on.",
    );
  }
  const counts = axes.map((axis) => (axis.cells * cells) / axes[0].cells);
  if (!counts.every(Number.isInteger)) {
    throw new InputError(
      `${cells} cells along ${axes[0].name} cannot keep the mesh's proportions of ${axes.map((axis) => axis.cells).join(" × ")}. Choose cells that divide evenly.`,
    );
  }
  return withCells(mesh, counts);
}

function readSteps(dt: unknown): number[] {
  if (!Array.isArray(dt) || dt.length < 2)
    refuse("dt", "a list of at least two steps, or with cells a function such as (h) => h*h", dt);
  const steps = dt.map((step) => positiveNumber("Each of dt", step));
  return steps.every((step, k) => k === 0 || step < steps[k - 1])
    ? steps
    : refuse("dt", "a falling list", dt);
}

/** The levels from coarse to fine, and a function that gives one more, finer than the last by a factor. */
export function readLevels(
  mesh: Grid | Mesh | PointCloud,
  options: RefinementOptions,
): { levels: Level[]; beyond: (factor: number) => Level } {
  const { dt, refinements } = options;
  if (options.cells !== undefined && (refinements !== undefined || !(mesh instanceof Grid)))
    throw new InputError(
      "cells is for a grid, and stands in place of refinements. Give only refinements, such as 3.",
    );
  const cells =
    refinements === undefined
      ? options.cells
      : Array.from(
          { length: wholeNumber("refinements", refinements, 1, 20) + 1 },
          (_, k) => mesh.axes[0].cells * 2 ** k,
        );
  if (cells === undefined && dt === undefined)
    throw new InputError(
      "convergence() needs something to refine: cells: [16, 32, 64] or refinements: 3, dt: [0.1, 0.05, 0.025], or both.",
    );
  if (cells === undefined) {
    const steps = readSteps(dt);
    return {
      levels: steps.map((step) => ({ mesh, dt: step })),
      beyond: (factor) => ({ mesh, dt: steps[steps.length - 1] / factor }),
    };
  }
  const isRising =
    Array.isArray(cells) &&
    cells.every((count, k) => wholeNumber("Each of cells", count, 1) > (cells[k - 1] ?? 0));
  if (!isRising || cells.length < 2)
    refuse("cells", "a rising list of at least two numbers, such as [16, 32, 64]", cells);
  const steps = dt === undefined || typeof dt === "function" ? undefined : readSteps(dt);
  if (steps && steps.length !== cells.length)
    throw new InputError(
      `cells has ${cells.length} levels but dt has ${steps.length}. They must be equally long.`,
    );
  const level = (count: number, step: number | undefined): Level => {
    const sized = resized(mesh, count);
    return {
      mesh: sized,
      dt: typeof dt === "function" ? positiveNumber("What dt gives", dt(sized.axes[0].spacing)) : step,
    };
  };
  const last = cells.length - 1;
  // Listed steps go on by the power of h that the last two of them follow.
  const power = steps ? Math.log(steps[last - 1] / steps[last]) / Math.log(cells[last] / cells[last - 1]) : 0;
  return {
    levels: cells.map((count, k) => level(count, steps?.[k])),
    beyond: (factor) => level(factor * cells[last], steps && steps[last] / factor ** power),
  };
}
