import { Displayable } from "../common/display.js";
import { listOf } from "../common/errors.js";
import { checkOptions } from "../common/options.js";
import type { Model } from "../equation/model.js";
import type { AnyMesh } from "../mesh/domain.js";
import { readSolver, SOLVER_OPTIONS, type SolverOptions } from "../time/newton.js";
import { steadyScheme } from "../time/steady.js";
import type { SolutionExportOptions } from "./exports/options.js";
import type { Field } from "./field.js";
import type { SimulateOptions } from "./settings.js";
import { Simulation, type Stats } from "./simulation.js";

/** What {@link solve} takes besides the mesh and the model. */
export interface SolveOptions extends Pick<SimulateOptions, "space" | "threads" | "seed">, SolverOptions {}

/** The solution of a steady problem. */
export class Solution extends Displayable {
  /** @internal */
  constructor(
    /** @internal */
    readonly solved: Simulation,
  ) {
    super();
  }

  /** The names of the unknowns. */
  get fields(): string[] {
    return this.solved.fields;
  }

  /** The work that it took. */
  get stats(): Pick<Stats, "evaluations" | "boundIterations" | "threads"> {
    const { evaluations, boundIterations, threads } = this.solved.stats;
    return { evaluations, threads, ...(boundIterations !== undefined && { boundIterations }) };
  }

  /**
   * A field, or any expression in the fields.
   * @example solution.field("norm(grad(u))").max()
   */
  field(expression: string): Field {
    return this.solved.field(expression);
  }

  /**
   * A parameter, a uniform unknown, or an expression that has one value for the whole mesh.
   * @example solution.value("integral(u)")
   */
  value(expression: string): number {
    return this.solved.value(expression);
  }

  /**
   * Writes the fields for other programs, to a `.vtu`, `.vti`, `.npy` or `.csv` file.
   * @example await solution.save("plate.vtu", { fields: ["u", "grad(u)"] })
   */
  async save(path: string, options: SolutionExportOptions = {}): Promise<void> {
    await (await import("./exports/save.js")).saveSolution(this, path, options);
  }

  /** The mesh and the scheme. */
  override toString(): string {
    const { mesh, space } = this.solved;
    return `steady solution for ${listOf(this.fields)} on a ${mesh}\nspace: ${space.description}`;
  }
}

/**
 * Solves a steady problem by Newton's method. Time derivatives count as zero, and `initial` is the first guess
 * (default: zero, and one if that fails). A field that is fixed only up to a constant comes out with mean zero.
 * @example
 * const solution = await solve(mesh, pde({ equations: "-laplace(u) = 1", boundary: { all: "u = 0" } }));
 * plot(solution.field("u"));
 */
export async function solve(mesh: AnyMesh, model: Model, options: SolveOptions = {}): Promise<Solution> {
  checkOptions("solve()", options, ["space", "threads", "seed", ...SOLVER_OPTIONS]);
  const { space, threads, seed } = options;
  const simulation = new Simulation(
    mesh,
    model,
    { space, threads, seed, time: steadyScheme(readSolver(options)) },
    "solve()",
  );
  await simulation.step();
  for (const doubt of simulation.doubts) console.warn(`solve(): ${doubt}`);
  return new Solution(simulation);
}
