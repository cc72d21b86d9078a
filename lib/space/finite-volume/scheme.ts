import { InputError } from "../../common/errors.js";
import { checkOptions, flag, oneOf } from "../../common/options.js";
import { madeBy } from "../../common/recipe.js";
import { parseExpression } from "../../equation/parse.js";
import type { Syntax } from "../../equation/syntax.js";
import type { SpaceScheme } from "../discretization.js";
import { checkLimiter, LIMITERS } from "./slopes.js";

/** What {@link finiteVolume} takes. */
export interface FiniteVolumeOptions {
  /**
   * Which value a drift carries through a face.
   * - `"positive"` (default): upwind, from a second-order slope that is cut only where a face would go negative.
   * - `"upwind"`: the upwind cell's value; first order.
   * - `"central"`: the mean of the two cells; second order, but it oscillates when drift outweighs diffusion.
   */
  drift?: "positive" | "upwind" | "central";
  /**
   * Upwinds with a limited slope instead, which also prevents overshoots: `"minmod"`, `"mc"`, `"vanLeer"`,
   * `"vanAlbada"`, `"superbee"`, `"koren"`, or your own as text in `r`, such as `"max(0, min(1, r))"`.
   * `r` is the upwind difference over the downwind one, and the slope is the limiter times the downwind one.
   */
  limiter?: string;
  /**
   * `"single"` stores the fields of a masked grid as 32-bit numbers, which halves their memory. Arithmetic keeps 64
   * bits, and only explicit steps can run. Default: `"double"`.
   */
  precision?: "double" | "single";
  /**
   * On a 1D grid: upwinds coupled fields by the waves that they carry together, and fades that where stiff relaxation
   * makes them diffuse, as is always done on a network. Default: `false`.
   */
  waves?: boolean;
}

/** The settings of a finite-volume scheme. */
export interface FiniteVolumeScheme extends SpaceScheme {
  readonly method: "finiteVolume";
  readonly drift: NonNullable<FiniteVolumeOptions["drift"]>;
  /** The name of a built-in limiter, or the user's own. */
  readonly limiter?: string | Syntax;
  readonly isSingle?: boolean;
  readonly waves?: boolean;
}

/** The relative error that a scheme's way of storing values adds to a run. */
export function storageNoise(space: SpaceScheme | undefined): number {
  return (space as FiniteVolumeScheme | undefined)?.isSingle ? 1e-7 : 0;
}

/**
 * Cell-centred finite volumes, of second order and conservative to round-off. Drift inside `div(...)` is found
 * and upwinded so that densities stay positive.
 * @example finiteVolume({ limiter: "vanLeer" })
 */
export function finiteVolume(options: FiniteVolumeOptions = {}): SpaceScheme {
  checkOptions("finiteVolume()", options, ["drift", "limiter", "waves", "precision"]);
  const drift = oneOf("drift", options.drift ?? "positive", ["positive", "upwind", "central"] as const);
  const { limiter: text } = options;
  if (text !== undefined && options.drift !== undefined) {
    throw new InputError(
      "A limiter takes the place of the drift option. Give finiteVolume() only one of them.",
    );
  }
  const named = [...LIMITERS.keys()].find(
    (name) => name.toLowerCase() === String(text).toLowerCase().replace(/[-\s]/g, ""),
  );
  const limiter = text === undefined ? undefined : (named ?? checkLimiter(parseExpression(text, "limiter")));
  const words = {
    positive: "positive second-order upwind drift",
    upwind: "first-order upwind drift",
    central: "central drift",
  };
  const waves = flag("waves", options.waves ?? false);
  const isSingle = oneOf("precision", options.precision ?? "double", ["double", "single"]) === "single";
  const description = `finite volumes${waves ? " for waves" : ""}, ${limiter ? `upwind drift limited by ${text}` : words[drift]}${isSingle ? ", single precision" : ""}`;
  const scheme: FiniteVolumeScheme = {
    kind: "space",
    method: "finiteVolume",
    description,
    drift,
    limiter,
    waves,
    isSingle,
  };
  return madeBy("finiteVolume", [options], scheme);
}
