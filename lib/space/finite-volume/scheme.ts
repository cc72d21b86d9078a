import { InputError } from "../../common/errors.js";
import { asList, checkOptions, flag, oneOf } from "../../common/options.js";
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
   * The flux between the two states at a face, for conservation laws `dt(u) + div(F(u)) = ...`. `"rusanov"` damps by
   * the fastest wave; `"hll"` uses the fastest in each direction, and smears less. Default: `"hll"` for systems,
   * `"rusanov"` for scalar laws.
   */
  flux?: "rusanov" | "hll";
  /**
   * How conservation laws find those states: `"linear"` (default), from a limited slope, or `"weno5"`, which is of
   * fifth order on smooth solutions and nearly free of overshoots.
   */
  reconstruction?: "linear" | "weno5";
  /**
   * The wave speeds of conservation laws as text, such as `["u - c", "u + c"]`, or one bound on their size. In 2D and
   * 3D, `normal` is the direction across the face. Default: bounds from the Jacobian of the flux.
   */
  speeds?: string | readonly string[];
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
  readonly flux?: FiniteVolumeOptions["flux"];
  readonly isWeno?: boolean;
  readonly speeds?: readonly Syntax[];
}

/** The name of an option in use that only conservation laws can follow, if there is one. */
export function riemannOption({ flux, isWeno, speeds }: Partial<FiniteVolumeScheme>): string | undefined {
  return isWeno ? "reconstruction" : flux ? "flux" : speeds && "speeds";
}

function readRiemann(options: FiniteVolumeOptions): Pick<FiniteVolumeScheme, "flux" | "isWeno" | "speeds"> {
  const { flux, reconstruction = "linear", speeds, drift, limiter, waves } = options;
  const read = {
    flux: flux === undefined ? undefined : oneOf("flux", flux, ["rusanov", "hll"] as const),
    isWeno: oneOf("reconstruction", reconstruction, ["linear", "weno5"]) === "weno5",
    speeds: speeds === undefined ? undefined : asList(speeds).map((text) => parseExpression(text, "speeds")),
  };
  if (read.speeds?.length === 0)
    throw new InputError('speeds needs at least one formula, such as "abs(u) + c".');
  if (/^weno/i.test(String(limiter)))
    throw new InputError('WENO is no limiter here. Write finiteVolume({ reconstruction: "weno5" }).');
  if (read.isWeno && (limiter ?? drift) !== undefined)
    throw new InputError("WENO takes the place of a limiter and of the drift option. Give only one of them.");
  const option = riemannOption(read);
  if (option && (drift === "central" || waves))
    throw new InputError(
      `The ${option} option does not go with ${waves ? "waves: true" : 'drift: "central"'}. Leave one of them out.`,
    );
  return read;
}

/** The relative error that a scheme's way of storing values adds to a run. */
export function storageNoise(space: SpaceScheme | undefined): number {
  return (space as FiniteVolumeScheme | undefined)?.isSingle ? 1e-7 : 0;
}

/**
 * Cell-centred finite volumes, of second order and conservative to round-off. Drift inside `div(...)` is found
 * and upwinded so that densities stay positive. Nonlinear conservation laws and systems of them take a Riemann flux.
 * @example finiteVolume({ limiter: "vanLeer" })
 */
export function finiteVolume(options: FiniteVolumeOptions = {}): SpaceScheme {
  checkOptions("finiteVolume()", options, [
    "drift",
    "limiter",
    "flux",
    "reconstruction",
    "speeds",
    "waves",
    "precision",
  ]);
  const riemann = readRiemann(options);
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
  const slopes = riemann.isWeno ? "WENO5" : limiter ? `upwind drift limited by ${text}` : words[drift];
  const flux = riemann.flux ? `, ${riemann.flux === "hll" ? "HLL" : "Rusanov"} flux` : "";
  const description = `finite volumes${waves ? " for waves" : ""}, ${slopes}${flux}${isSingle ? ", single precision" : ""}`;
  const scheme: FiniteVolumeScheme = {
    kind: "space",
    method: "finiteVolume",
    description,
    drift,
    limiter,
    waves,
    isSingle,
    ...riemann,
  };
  return madeBy("finiteVolume", [options], scheme);
}
