import type { AxisMap } from "../../algebra/transforms.js";
import { linesAlong } from "../../algebra/lines.js";
import { polynomialWeights, range } from "../../algebra/weights.js";
import { InputError } from "../../common/errors.js";
import type { Axis } from "../../mesh/grid.js";
import type { Basis, Derivative, Row, Waves } from "../collocation/basis.js";
import type { CollocationMethod } from "../collocation/method.js";
import { GridPoints } from "../grid/points.js";
import { closureDegrees, type Complex, relationOf, symbolsOf, times, wallSlope } from "./formulas.js";
import type { CompactScheme } from "./scheme.js";

const ORDER = 6;
const LEAST_CELLS = 5;
/** The largest eigenvalues of the first and second derivative, at unit spacing. */
const RADII = [2.2, 9.6];

/** Higher derivatives are repeated second ones, and at most one first. */
const factorsOf = (order: number): number[] => [...range(1, order >> 1).fill(2), ...(order % 2 ? [1] : [])];

function wavesOf({ cells, spacing }: Axis): Waves {
  return {
    period: cells,
    symbol(mode, { order, variant }) {
      const angle = (2 * Math.PI * (2 * mode > cells ? mode - cells : mode)) / cells;
      const symbols = symbolsOf(relationOf(variant), angle);
      const [re, im] = factorsOf(order).reduce<Complex>(
        (product, factor) => times(product, symbols[factor - 1]),
        [spacing ** -order, 0],
      );
      return [re, 2 * mode === cells ? 0 : im];
    },
  };
}

/** Sets the ends of each line to the slopes there, given the weights for the first end. */
function endSlopes(weights: readonly number[]): AxisMap {
  return (values, shape, axis) => {
    const { count, length, stride } = linesAlong(shape, axis);
    for (let line = 0; line < count; line++) {
      const first = (line % stride) + Math.floor(line / stride) * stride * length;
      const last = first + (length - 1) * stride;
      let [low, high] = [0, 0];
      for (let k = 1; k < weights.length; k++) {
        low += weights[k] * (values[first + k * stride] - values[first]);
        high -= weights[k] * (values[last - k * stride] - values[last]);
      }
      [values[first], values[last]] = [low, high];
    }
  };
}

/** The nodes of an axis, with the derivatives of the combined compact formulas. */
function compactBasis(axis: Axis): Basis {
  const { cells, spacing, periodic } = axis;
  const nodes = new GridPoints([{ ...axis, curvature: 0 }], "nodes", ORDER);
  const waves = periodic ? wavesOf(axis) : undefined;
  const slope = wallSlope(cells).map((weight) => weight / spacing);
  const stencil = (row: number, first: number, last: number, order: number): Row =>
    polynomialWeights(range(first, last), row, order).map((weight, k) => [
      (first + k + order * nodes.count) % nodes.count,
      weight / spacing ** order,
    ]);
  const sketch = (row: number, { order, variant }: Derivative): Row => {
    if (variant === "ends") return slope.map((weight, k) => (row === 0 ? [k, weight] : [cells - k, -weight]));
    const isUpwind = variant === "up" || variant === "down";
    const width = isUpwind ? 1 : 2 * Math.ceil(order / 2);
    const centred = row - (isUpwind ? Number(variant === "up") : width >> 1);
    const first = periodic ? centred : Math.max(0, Math.min(centred, cells - width));
    return stencil(row, first, first + width, order);
  };
  return {
    coordinates: nodes.coordinates[0],
    quadrature: () => nodes.weights[0],
    waves,
    sketch,
    radius: (order) =>
      factorsOf(order).reduce((product, factor) => product * RADII[factor - 1], spacing ** -order),
    interpolation(x) {
      const weights = new Float64Array(nodes.count);
      for (const [i, weight] of nodes.interpolation(0, x)) weights[i] += weight;
      return weights;
    },
    differentiator(transforms, derivative) {
      const { order, variant } = derivative;
      // On a ring the system is circulant, so a Fourier transform solves it.
      if (waves)
        return transforms.filter({ period: cells, source: (j) => j, sign: () => 1 }, (mode) =>
          waves.symbol(mode, derivative),
        );
      if (variant === "ends") return endSlopes(slope);
      const steps = factorsOf(order).map((factor) => {
        const [low, high] = [1, -1].map((inward) =>
          closureDegrees(cells, factor, variant).map((degree, k) =>
            polynomialWeights(
              range(0, degree).map((j) => inward * j),
              0,
              k + 1,
            ),
          ),
        );
        return transforms.blocks(
          { ...relationOf(variant), length: nodes.count, low, high },
          factor - 1,
          spacing ** -factor,
        );
      });
      return (...lines) => steps.forEach((step) => step(...lines));
    },
  };
}

/** Collocation at the nodes of a grid, by combined compact differences. */
export function compactMethod({ drift }: CompactScheme): CollocationMethod {
  return {
    name: "compactDifference()",
    dealiases: false,
    localDrift: drift,
    basis(axis, wallRows) {
      if (axis.cells < LEAST_CELLS)
        throw new InputError(
          `compactDifference() needs at least ${LEAST_CELLS} cells along ${axis.name}, not ${axis.cells}.`,
        );
      if (wallRows > 1)
        throw new InputError(
          "compactDifference() has no walls for a fourth-order equation. Name laplace(u) as a field of its own, or use finiteVolume() or spectral().",
        );
      return compactBasis(axis);
    },
  };
}
