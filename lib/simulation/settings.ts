// The options of a simulation, and their defaults.
import { InputError } from "../common/errors.js";
import { checkOptions, finiteNumber, flag, optional, refuse, wholeNumber } from "../common/options.js";
import { checkModel, type Model } from "../equation/model.js";
import { type AnyMesh, checkMesh } from "../mesh/domain.js";
import { Grid } from "../mesh/grid.js";
import { Network } from "../mesh/network.js";
import { PointCloud } from "../mesh/point-cloud.js";
import { MOST_THREADS } from "../runtime/team.js";
import type { SpaceScheme } from "../space/discretization.js";
import { finiteElement } from "../space/elements/scheme.js";
import { finiteDifference } from "../space/finite-difference/scheme.js";
import { finiteVolume, storageNoise } from "../space/finite-volume/scheme.js";
import { meshfree } from "../space/meshfree/scheme.js";
import { defaultTimeScheme } from "../time/automatic.js";
import { schemeUnder } from "../time/characteristics.js";
import { checkTolerance, describeControl } from "../time/control.js";
import type { TimeScheme } from "../time/stepper.js";

/** What {@link simulate} takes besides the mesh and the model. */
export interface SimulateOptions {
  /** The space scheme. Default: `finiteVolume()` on a grid or a network, and `finiteElement()` on any other mesh, of degree 2 if a field is a vector. */
  space?: SpaceScheme;
  /** The time scheme. Default: an error-controlled one that copes with stiffness and keeps densities positive. */
  time?: TimeScheme;
  /** The error allowed in one step, relative to each field's largest value. Default: 1e-6. */
  tolerance?: number;
  /** How many threads step the grid; the result does not depend on it. Default: as many as pay. A 1D grid, `compactDifference` or `spectral` uses one. */
  threads?: number;
  /** The seed of `random()`. Default: 0. */
  seed?: number;
  /** Lets an unstable run go on, so that the instability can be watched. It then ends just before overflow. */
  allowUnstable?: boolean;
  /**
   * A condition that no step may end in, such as `"min(u) < 0"`. A step that does is taken back and redone at half
   * the length, as often as needed; fixed steps then return to their schedule.
   */
  rejectWhen?: string;
  /** Under `mpirun`: whether a grid is split over the ranks. With `false`, each runs the whole of it by itself. Default: `true`. */
  split?: boolean;
}

/** Those options, checked, with their defaults. */
export interface Settings extends Required<
  Pick<SimulateOptions, "space" | "time" | "seed" | "allowUnstable">
> {
  readonly threads?: number;
}

function checkScheme<T extends SpaceScheme | TimeScheme>(kind: T["kind"], scheme: T, example: string): T {
  if (scheme?.kind === kind) return scheme;
  if (typeof scheme === "function")
    throw new InputError(`The ${kind} scheme must be called, as in ${kind}: ${example}.`);
  return refuse(kind, `a ${kind} scheme such as ${example}`, scheme?.description ?? scheme);
}

/**
 * A given space scheme, checked, or the default for a mesh and a model.
 * @internal
 */
export function spaceSchemeFor(mesh: AnyMesh, model: Model, given?: SpaceScheme): SpaceScheme {
  return checkScheme(
    "space",
    given ??
      (mesh instanceof PointCloud
        ? meshfree()
        : mesh instanceof Grid || mesh instanceof Network
          ? finiteVolume()
          : finiteElement({ degree: [...model.text.kinds.values()].includes("vector") ? 2 : 1 })),
    "finiteVolume()",
  );
}

function withTolerance(time: TimeScheme, tolerance: number | undefined): TimeScheme {
  if (tolerance === undefined) return time;
  if (time.control.kind === "error" && time.control.tolerance === undefined)
    return { ...time, control: { ...time.control, tolerance } };
  throw new InputError(
    `The time scheme has its own step control (${describeControl(time.control)}), so tolerance would have no effect. Give only one of them.`,
  );
}

function checkPrecision(space: SpaceScheme, { control }: TimeScheme): void {
  if (control.kind === "error" && (control.tolerance ?? 1) < storageNoise(space))
    throw new InputError(
      "Single precision cannot meet a tolerance below 1e-7. Raise that, or leave precision out.",
    );
}

/** Checks a number of threads that may be left out. */
export function readThreads(threads: unknown): number | undefined {
  return optional((what, value) => wholeNumber(what, value, 1, MOST_THREADS), "threads", threads);
}

/** Checks the arguments of `simulate`, or of another function that takes them. */
export function readSettings(
  mesh: AnyMesh,
  model: Model,
  options: SimulateOptions,
  caller = "simulate()",
): Settings {
  if (!(mesh instanceof Network)) checkMesh(`The first argument of ${caller}`, mesh);
  checkModel(`The second argument of ${caller}`, model);
  checkOptions("simulate()", options, [
    "space",
    "time",
    "tolerance",
    "threads",
    "seed",
    "allowUnstable",
    "rejectWhen",
    "split",
  ]);
  flag("split", options.split ?? true);
  const isOnNodes = mesh instanceof Grid && !mesh.mask && options.time?.method === "difference";
  const space = spaceSchemeFor(mesh, model, options.space ?? (isOnNodes ? finiteDifference() : undefined));
  const given = checkScheme(
    "time",
    options.time ?? defaultTimeScheme("bounds" in space),
    "rk4({ dt: 0.01 })",
  );
  const time = schemeUnder(
    withTolerance(given, optional(checkTolerance, "tolerance", options.tolerance)),
    space,
  );
  checkPrecision(space, time);
  if (time.method === "difference" && options.rejectWhen !== undefined)
    throw new InputError("rejectWhen cannot halve the steps of a difference formula. Use stopWhen in run().");
  return {
    space,
    time,
    allowUnstable: flag("allowUnstable", options.allowUnstable ?? false),
    threads: readThreads(options.threads),
    seed: finiteNumber("seed", options.seed ?? 0),
  };
}
