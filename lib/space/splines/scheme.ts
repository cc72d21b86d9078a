import { InputError } from "../../common/errors.js";
import { checkOptions, oneOf, positiveNumber, wholeNumber } from "../../common/options.js";
import { madeBy } from "../../common/recipe.js";
import type { SpaceScheme } from "../discretization.js";
import type { Sweep } from "./convex.js";

const MOST_DEGREE = 16;

/** What the squares of each kind of row count for, beside those of the equation. */
export interface SplineWeights {
  /** The boundary conditions. Default: 100. */
  boundary?: number;
  /** The joins of derivatives between cells. Default: 1. */
  smoothness?: number;
  /** The joins of values between cells. Default: 1. */
  continuity?: number;
}

/** What {@link splineCollocation} takes. */
export interface SplineOptions {
  /** The degree of the polynomials, from 2 to 16. Default: 5. Errors fall with the cell size to a power between one less and one more. */
  degree?: number;
  /** How many derivatives are joined between cells: at least 1 (default), and less than `degree`. */
  smoothness?: number;
  /**
   * The weights in the least squares of an equation with no time derivative.
   * @example splineCollocation({ weights: { boundary: 1, smoothness: 1e5 } })
   */
  weights?: SplineWeights;
  /**
   * Where the equations are collocated: at `"gauss"` points (default), or in a steady problem at the evenly spaced
   * `"domain"` points of three degrees more. In 3D those are fewer, but some lie on the walls.
   */
  points?: "gauss" | "domain";
}

/** The settings of a spline scheme. */
export interface SplineScheme extends SpaceScheme {
  readonly degree: number;
  readonly smoothness: number;
  readonly weights: Required<SplineWeights>;
  readonly points: "gauss" | "domain";
  /** Makes each solve of a Monge-Ampère equation one step of a fixed-point iteration. */
  readonly sweep?: Sweep;
}

/**
 * Bernstein-Bézier splines of any degree on intervals, triangles or tetrahedra. The equations, the boundary conditions
 * and the joins between cells are met by least squares. It needs no weak form, so it takes operators that are no
 * divergence, and `det(hessian(u))`. A plain grid is cut into such cells.
 * @example splineCollocation({ degree: 8, smoothness: 2 })
 */
export function splineCollocation(options: SplineOptions = {}): SpaceScheme {
  checkOptions("splineCollocation()", options, ["degree", "smoothness", "weights", "points"]);
  const degree = wholeNumber("degree", options.degree ?? 5, 2, MOST_DEGREE);
  if (options.smoothness === 0)
    throw new InputError(
      "Collocation cannot see a kink between cells, so smoothness must be at least 1. finiteElement() needs none.",
    );
  const smoothness = wholeNumber("smoothness", options.smoothness ?? 1, 1, degree - 1);
  const { weights = {} } = options;
  checkOptions("weights", weights, ["boundary", "smoothness", "continuity"]);
  const scheme: SplineScheme = {
    kind: "space",
    method: "splineCollocation",
    description: `spline collocation of degree ${degree} and smoothness ${smoothness}`,
    degree,
    smoothness,
    weights: {
      boundary: positiveNumber("weights.boundary", weights.boundary ?? 100),
      smoothness: positiveNumber("weights.smoothness", weights.smoothness ?? 1),
      continuity: positiveNumber("weights.continuity", weights.continuity ?? 1),
    },
    points: oneOf("points", options.points ?? "gauss", ["gauss", "domain"]),
  };
  return madeBy("splineCollocation", [options], scheme);
}
