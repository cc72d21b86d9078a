import { InputError } from "../../common/errors.js";
import type { CollocationMethod } from "../collocation/method.js";
import { chebyshevBasis, trigonometricBasis } from "./bases.js";
import { mirrorParities } from "./mirrors.js";
import type { SpectralScheme } from "./scheme.js";

const LEAST_CELLS = 4;
/** Its derivatives are dense matrices, whose round-off grows with the fourth power of this. */
const MOST_CHEBYSHEV_CELLS = 512;

/** Collocation with trigonometric series where the walls allow them, and else with Chebyshev polynomials. */
export function spectralMethod({ basis, dealias }: SpectralScheme): CollocationMethod {
  return {
    name: "spectral()",
    dealiases: dealias,
    mirrors: basis === "auto" ? mirrorParities : undefined,
    basis(axis, wallRows) {
      const { name, cells } = axis;
      if (cells < LEAST_CELLS)
        throw new InputError(`spectral() needs at least ${LEAST_CELLS} cells along ${name}, not ${cells}.`);
      if (wallRows === 0) return trigonometricBasis(axis);
      if (dealias)
        throw new InputError(
          `spectral() can dealias only Fourier, cosine and sine series, and ${name} needs Chebyshev polynomials. Leave out dealias, and take more cells.`,
        );
      if (cells > MOST_CHEBYSHEV_CELLS)
        throw new InputError(
          `spectral() takes at most ${MOST_CHEBYSHEV_CELLS} cells along ${name}, where it needs Chebyshev polynomials. A smooth solution rarely needs over 64.`,
        );
      return chebyshevBasis(axis, wallRows > 1);
    },
  };
}
