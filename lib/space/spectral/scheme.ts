import { checkOptions, flag, oneOf } from "../../common/options.js";
import { madeBy } from "../../common/recipe.js";
import type { SpaceScheme } from "../discretization.js";

/** What {@link spectral} takes. */
export interface SpectralOptions {
  /**
   * The basis between walls. `"auto"` (default) takes cosines and sines where the model and its conditions are
   * mirror symmetric at both walls, and Chebyshev polynomials elsewhere. `"chebyshev"` always takes those, which is
   * better if the initial data do not meet the symmetry.
   */
  basis?: "auto" | "chebyshev";
  /**
   * Keeps only the lower two thirds of the waves along each axis, in the initial values too, so that products of two
   * fields have no aliasing error. Not for Chebyshev axes. Default: false.
   */
  dealias?: boolean;
}

/** The settings of a spectral scheme. */
export interface SpectralScheme extends SpaceScheme, Required<SpectralOptions> {}

/**
 * Spectral collocation: Fourier series on periodic axes, and cosine, sine or Chebyshev series between walls. For
 * smooth solutions the error falls faster than any power of the cell count. It keeps no signs.
 * @example spectral()
 */
export function spectral(options: SpectralOptions = {}): SpaceScheme {
  checkOptions("spectral()", options, ["basis", "dealias"]);
  const dealias = flag("dealias", options.dealias ?? false);
  const basis = oneOf("basis", options.basis ?? "auto", ["auto", "chebyshev"] as const);
  const scheme: SpectralScheme = {
    kind: "space",
    method: "spectral",
    description: `spectral collocation${basis === "auto" ? "" : ", Chebyshev between walls"}${dealias ? ", dealiased" : ""}`,
    basis,
    dealias,
  };
  return madeBy("spectral", [options], scheme);
}
