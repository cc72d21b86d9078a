// Which meshes and steps a convergence study runs.
import { InputError } from "../common/errors.js";
import { positiveNumber, refuse, wholeNumber } from "../common/options.js";
import { type Grid, grid } from "../mesh/grid.js";

/** What is refined. */
export interface RefinementOptions {
  /** Cells along the first axis on each level, rising. Other axes keep the mesh's proportions. Default: the mesh itself. */
  cells?: readonly number[];
  /** The step on each level: a list, or with `cells` a function of the first axis's cell width, such as `(h) => h*h`. */
  dt?: readonly number[] | ((h: number) => number);
}

/** One run of a study. */
export interface Level {
  readonly mesh: Grid;
  readonly dt?: number;
}

/** The same domain with another number of cells along its first axis. */
function resized({ axes }: Grid, cells: number): Grid {
  const counts = axes.map((axis) => (axis.cells * cells) / axes[0].cells);
  if (!counts.every(Number.isInteger)) {
    throw new InputError(
      `${cells} cells along ${axes[0].name} cannot keep the mesh's proportions of ${axes.map((axis) => axis.cells).join(" × ")}. Choose cells that divide evenly.`,
    );
  }
  return grid(Object.fromEntries(axes.map(({ name, from, to }) => [name, [from, to]])), {
    cells: counts,
    periodic: axes.filter((axis) => axis.periodic).map((axis) => axis.name),
    symmetry: ([undefined, "polar", "spherical"] as const)[axes[0].curvature],
  });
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
  mesh: Grid,
  { cells, dt }: RefinementOptions,
): { levels: Level[]; beyond: (factor: number) => Level } {
  if (cells === undefined && dt === undefined)
    throw new InputError(
      "convergence() needs something to refine: cells: [16, 32, 64], dt: [0.1, 0.05, 0.025], or both.",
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
