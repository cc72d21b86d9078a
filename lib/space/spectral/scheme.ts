import { checkOptions, oneOf } from "../../common/options.js";
import type { SpaceScheme } from "../discretization.js";

/** What {@link spectral} takes. */
export interface SpectralOptions {
  /**
   * The basis between walls. `"auto"` (default) takes cosines and sines where the model and its conditions are
   * mirror symmetric at both walls, and Chebyshev polynomials elsewhere. `"chebyshev"` always takes those, which is
   * better if the initial data do not meet the symmetry.
   */
  basis?: "auto" | "chebyshev";
}

/** The settings of a spectral scheme. */
export interface SpectralScheme extends SpaceScheme, Required<SpectralOptions> {}

/**
 * Spectral collocation: Fourier series on periodic axes, and cosine, sine or Chebyshev series between walls. For
 * smooth solutions the error falls faster than any power of the cell count. It keeps no signs.
 * @example spectral()
 */
export function spectral(options: SpectralOptions = {}): SpaceScheme {
  checkOptions("spectral()", options, ["basis"]);
  const basis = oneOf("basis", options.basis ?? "auto", ["auto", "chebyshev"] as const);
  const scheme: SpectralScheme = {
    kind: "space",
    method: "spectral",
    description: `spectral collocation${basis === "auto" ? "" : ", Chebyshev between walls"}`,
    basis,
  };
  return scheme;
}
