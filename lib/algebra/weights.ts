/** The weights that give a derivative at `x` of the polynomial through values at `nodes`. Order 0 interpolates. */
export function polynomialWeights(nodes: readonly number[], x: number, order = 0): number[] {
  let factorial = 1;
  for (let k = 2; k <= order; k++) factorial *= k;
  return nodes.map((node, j) => {
    // The Taylor coefficients about x of the Lagrange numerator. With whole nodes they stay whole, so exact.
    const taylor = [1, ...new Array<number>(order).fill(0)];
    let denominator = 1;
    nodes.forEach((other, m) => {
      if (m === j) return;
      for (let k = order; k >= 0; k--) taylor[k] = taylor[k] * (x - other) + (k > 0 ? taylor[k - 1] : 0);
      denominator *= node - other;
    });
    return (factorial * taylor[order]) / denominator + 0;
  });
}

/** The whole numbers from `first` to `last`. */
export function range(first: number, last: number): number[] {
  return Array.from({ length: Math.max(0, last - first + 1) }, (_, k) => first + k);
}

/** Rational weights as whole numbers over one denominator, so that a stencil sums to exactly zero. */
export function overCommonDenominator(weights: readonly number[]): {
  numerators: number[];
  denominator: number;
} {
  for (let denominator = 1; denominator <= 1e5; denominator++) {
    const numerators = weights.map((weight) => Math.round(weight * denominator) + 0);
    if (weights.every((weight, k) => Math.abs(weight * denominator - numerators[k]) < 1e-9))
      return { numerators, denominator };
  }
  return { numerators: [...weights], denominator: 1 };
}
