import { listOf } from "../../common/errors.js";
import { checkOptions, oneOf, optional, positiveNumber, wholeNumber } from "../../common/options.js";
import { madeBy } from "../../common/recipe.js";
import type { SpaceScheme } from "../discretization.js";
import { type FieldBounds, readBounds } from "./bounds.js";
import type { ElementKind } from "./space.js";

const MOST_QUADRATURE = 15;

/** What {@link finiteElement} takes. */
export interface FiniteElementOptions {
  /** The degree of the polynomials: 1 (default) or 2. Errors fall with the cell size to one power more. */
  degree?: number;
  /**
   * `"lumped"` takes time derivatives and reactions at the nodes. Explicit steps then need no solve, and diffusion keeps
   * signs at degree 1 on a mesh with no obtuse angle, but the order is 2 on triangles and tetrahedra. Default: `"consistent"`.
   */
  mass?: "consistent" | "lumped";
  /** `"streamline"` damps the wiggles that arise where drift outweighs diffusion (SUPG). Default: `"central"`. */
  drift?: "central" | "streamline";
  /** The polynomial degree up to which the integrals over a cell are exact. Default: twice `degree`. */
  quadrature?: number;
  /**
   * The least and greatest nodal values of some fields: numbers, `±Infinity`, or text in the coordinates, `t` and
   * parameters. Each solve then is a quadratic programme, and the field `multiplier(u)` is the source that holds `u` at a bound.
   * @example finiteElement({ bounds: { u: [0, 1], w: ["0.2 - x^2", Infinity] } })
   */
  bounds?: Readonly<Record<string, readonly (number | string)[]>>;
}

/** What {@link discontinuousGalerkin} takes. */
export interface DiscontinuousGalerkinOptions extends Pick<FiniteElementOptions, "quadrature"> {
  /** The degree of the polynomials: 1 (default), 2 or 3. Errors fall with the cell size to one power more. */
  degree?: number;
  /**
   * A jump costs `penalty × diffusivity × degree² / height of the cell`, and twice that on a wall. Too little makes
   * diffusion unstable. Default: 4 in 1D, 6 in 2D, 8 in 3D.
   */
  penalty?: number;
}

/** The settings of a Galerkin scheme. */
export interface ElementScheme extends SpaceScheme, ElementKind {
  readonly isStabilised: boolean;
  readonly penalty?: number;
  readonly bounds?: readonly FieldBounds[];
}

function readQuadrature(given: unknown, degree: number): number {
  return wholeNumber("quadrature", given ?? 2 * degree, 2 * degree, MOST_QUADRATURE);
}

/**
 * Continuous finite elements. The weak form is derived from the equations. A plain grid is taken as intervals,
 * quadrilaterals or tetrahedra.
 * @example finiteElement({ degree: 2 })
 */
export function finiteElement(options: FiniteElementOptions = {}): SpaceScheme {
  checkOptions("finiteElement()", options, ["degree", "mass", "drift", "quadrature", "bounds"]);
  const degree = oneOf("degree", options.degree ?? 1, [1, 2]);
  const isLumped = oneOf("mass", options.mass ?? "consistent", ["consistent", "lumped"]) === "lumped";
  const isStabilised = oneOf("drift", options.drift ?? "central", ["central", "streamline"]) === "streamline";
  const bounds = readBounds(options.bounds);
  const limits = bounds.length > 0 ? `, bounds on ${listOf(bounds.map(({ field }) => field))}` : "";
  const scheme: ElementScheme = {
    kind: "space",
    method: "elements",
    description: `finite elements of degree ${degree}${isLumped ? ", lumped mass" : ""}${isStabilised ? ", streamline stabilisation" : ""}${limits}`,
    degree,
    isContinuous: true,
    isLumped,
    isStabilised,
    ...(bounds.length > 0 && { bounds }),
    quadrature: readQuadrature(options.quadrature, degree),
  };
  return madeBy("finiteElement", [options], scheme);
}

/**
 * Discontinuous Galerkin elements, with interior penalties for diffusion and upwind fluxes for drift. Fields can jump at
 * an interface, by a law such as `"flux(u).inner = P*(u.inner - u.outer)"`.
 * @example discontinuousGalerkin({ degree: 2 })
 */
export function discontinuousGalerkin(options: DiscontinuousGalerkinOptions = {}): SpaceScheme {
  checkOptions("discontinuousGalerkin()", options, ["degree", "penalty", "quadrature"]);
  const degree = oneOf("degree", options.degree ?? 1, [1, 2, 3]);
  const scheme: ElementScheme = {
    kind: "space",
    method: "elements",
    description: `interior-penalty discontinuous Galerkin of degree ${degree}`,
    degree,
    isContinuous: false,
    isLumped: false,
    isStabilised: false,
    penalty: optional(positiveNumber, "penalty", options.penalty),
    quadrature: readQuadrature(options.quadrature, degree),
  };
  return madeBy("discontinuousGalerkin", [options], scheme);
}
