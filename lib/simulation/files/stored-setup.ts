// All that a simulation is made from, as a file holds it.
import { InputError, quote } from "../../common/errors.js";
import { copyArguments, type Recipe, recipeOf } from "../../common/recipe.js";
import type { Model } from "../../equation/model.js";
import type { AnyMesh } from "../../mesh/domain.js";
import type { SpaceScheme } from "../../space/discretization.js";
import * as spaceSchemes from "../../space/schemes.js";
import * as timeSchemes from "../../time/schemes.js";
import type { TimeScheme } from "../../time/stepper.js";
import type { SimulateOptions } from "../settings.js";
import { type StoredMesh, storeMesh } from "./stored-mesh.js";
import { type StoredModel, storeModel } from "./stored-model.js";

const MAKERS = new Map(Object.entries({ ...spaceSchemes, ...timeSchemes })) as ReadonlyMap<
  string,
  (...given: unknown[]) => unknown
>;

/** The arguments of `simulate`. */
export interface Setup {
  readonly mesh: AnyMesh;
  readonly model: Model;
  readonly options: SimulateOptions;
}

/** The same, as plain data. */
export interface StoredSetup {
  /** Tells a simulation, and those that are loaded from it, from all others. */
  readonly id: string;
  readonly mesh: StoredMesh;
  readonly model: StoredModel;
  readonly options: Omit<SimulateOptions, "space" | "time" | "threads" | "split"> & {
    space?: Recipe;
    time?: Recipe;
  };
}

function storeScheme(scheme: SpaceScheme | TimeScheme | undefined): Recipe | undefined {
  const recipe = scheme && recipeOf(scheme);
  // A scheme that is still whole within a recipe had none of its own.
  let isWhole = true;
  copyArguments(recipe, (part) => void (isWhole &&= !("kind" in part && "description" in part)));
  if (!scheme || (recipe && isWhole)) return recipe;
  throw new InputError(
    `The ${scheme.kind} scheme cannot be saved, as it is a changed copy. Give simulate() what a function such as rk4() returns.`,
  );
}

function restoreScheme(recipe: Recipe): unknown {
  const make = MAKERS.get(recipe.scheme);
  if (!make) throw new InputError(`there is no scheme ${quote(recipe.scheme)}. A newer pdebook may have it.`);
  const inner = (part: object): unknown =>
    "scheme" in part && "arguments" in part ? restoreScheme(part as Recipe) : undefined;
  return make(...(copyArguments(recipe.arguments, inner) as unknown[]));
}

/** What a file holds of a setup. */
export function storeSetup({ mesh, model, options }: Setup, id: string): StoredSetup {
  const { space, time, tolerance, seed, allowUnstable, rejectWhen } = options;
  return {
    id,
    mesh: storeMesh(mesh),
    model: storeModel(model),
    options: {
      space: storeScheme(space),
      time: storeScheme(time),
      tolerance,
      seed,
      allowUnstable,
      rejectWhen,
    },
  };
}

/** The options that were stored. */
export function restoreOptions({ options }: StoredSetup): SimulateOptions & { space: SpaceScheme } {
  const [space, time] = [options.space, options.time].map((recipe) => recipe && restoreScheme(recipe));
  return { ...options, space: space as SpaceScheme, time: time as TimeScheme };
}
