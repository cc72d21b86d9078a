import { addScaled } from "../../algebra/sparse.js";
import type { Transforms } from "../../algebra/transforms.js";
import { polynomialWeights, range } from "../../algebra/weights.js";
import type { Axis } from "../../mesh/grid.js";
import { type Basis, isKept, type Parity, type Row } from "../collocation/basis.js";

/** What a derivative multiplies a mode by, as real and imaginary parts. The shortest wave has no slope. */
function symbolOf(waveNumbers: Float64Array, mode: number, order: number): [number, number] {
  const size = waveNumbers[mode] ** order * (order & 2 ? -1 : 1);
  return order % 2 === 0 ? [size, 0] : [0, 2 * mode === waveNumbers.length ? 0 : size];
}

/** Fourier series on the nodes of a periodic axis, or cosine and sine series on the cell centres between walls. */
export function trigonometricBasis({ from, to, cells, periodic, spacing }: Axis): Basis {
  const period = periodic ? cells : 2 * cells;
  const waveNumbers = new Float64Array(period).map(
    (_, k) => (2 * Math.PI * (2 * k > period ? k - period : k)) / (period * spacing),
  );
  const inset = periodic ? 0 : 0.5;
  const fold = (j: number, weight: number, parity: Parity): Row[number] => {
    const place = ((j % period) + period) % period;
    return place < cells ? [place, weight] : [period - 1 - place, parity * weight];
  };
  const continuation = (parity: Parity): Parameters<Transforms["filter"]>[0] => ({
    period,
    source: (j) => fold(j, 1, parity)[0],
    sign: (j) => fold(j, 1, parity)[1],
  });
  return {
    coordinates: new Float64Array(cells).map((_, i) => from + ((to - from) * (i + inset)) / cells),
    quadrature(parity) {
      const weights = new Float64Array(cells).fill(spacing);
      if (periodic || parity === 1) return weights;
      // The midpoint rule is exact for cosines alone. Sines are integrated one by one; anything else gets the
      // Euler-Maclaurin corrections at the walls.
      if (parity === 0) {
        const nodes = range(0, Math.min(cells, 6) - 1).map((i) => i + 0.5);
        const [first, third] = [1, 3].map((order) => polynomialWeights(nodes, 0, order));
        nodes.forEach((_, i) =>
          [i, cells - 1 - i].forEach(
            (j) => (weights[j] += spacing * ((7 * third[i]) / 5760 - first[i] / 24)),
          ),
        );
        return weights;
      }
      const modes = range(1, cells).filter((k) => k % 2 === 1);
      return weights.map((_, i) =>
        modes.reduce(
          (total, k) =>
            total +
            ((k === cells ? 2 : 4) * spacing * Math.sin((Math.PI * k * (i + 0.5)) / cells)) / (Math.PI * k),
          0,
        ),
      );
    },
    waves: { period, symbol: (mode, { order }) => symbolOf(waveNumbers, mode, order) },
    radius: (order) => (Math.PI / spacing) ** order,
    differentiator: (transforms, { order, parity }) =>
      transforms.filter(continuation(parity), (mode) => symbolOf(waveNumbers, mode, order)),
    truncator: (transforms, parity) =>
      transforms.filter(continuation(parity), (mode) => [Number(isKept(mode, period)), 0]),
    interpolation(x, parity) {
      const weights = new Float64Array(cells);
      for (let j = 0; j < period; j++) {
        const distance = (x - from) / spacing - inset - j;
        const angle = Math.PI * (distance / period - Math.round(distance / period));
        const kernel =
          angle === 0
            ? 1
            : Math.sin(period * angle) / (period * (period % 2 ? Math.sin(angle) : Math.tan(angle)));
        const [column, weight] = fold(j, kernel, parity);
        weights[column] += weight;
      }
      return weights;
    },
    sketch(row, { order, parity }) {
      const offsets = range(-Math.ceil(order / 2), Math.ceil(order / 2));
      return polynomialWeights(offsets, 0, order).map((weight, k) =>
        fold(row + offsets[k], weight / spacing ** order, parity),
      );
    },
  };
}

/** Clenshaw and Curtis's weight of Gauss-Lobatto point number `j` on [-1, 1]. */
function clenshawCurtis(j: number, cells: number): number {
  const series = range(1, Math.floor(cells / 2)).reduce(
    (total, k) =>
      total - ((2 * k === cells ? 1 : 2) * Math.cos((2 * k * Math.PI * j) / cells)) / (4 * k * k - 1),
    1,
  );
  return ((j % cells ? 2 : 1) * series) / cells;
}

/**
 * Polynomials on the Gauss-Lobatto points, which include the walls and crowd towards them.
 * @param hasSecondRows Whether conditions replace equations at two points by each wall. The rest must then be
 * Gauss-Lobatto points on their own, or a beam would have growing modes; so the second points are extra ones.
 */
export function chebyshevBasis({ from, to, cells }: Axis, hasSecondRows = false): Basis {
  const half = (to - from) / 2;
  const inner = hasSecondRows ? cells - 2 : cells;
  const places = hasSecondRows ? [0, 0.5, ...range(1, inner - 1), inner - 0.5, inner] : range(0, cells);
  const angles = places.map((place) => (Math.PI * place) / inner);
  const positionAt = (angle: number): number => from + 2 * half * Math.sin(angle / 2) ** 2;
  const coordinates = Float64Array.from(angles, (angle, j) => (j === cells ? to : positionAt(angle)));
  // Differences of neighbouring points would cancel, so they come from a product of sines.
  const gap = (i: number, j: number): number =>
    2 *
    half *
    Math.sin((angles[i] + angles[j]) / 2) *
    Math.sin((Math.PI * (places[i] - places[j])) / inner / 2);
  // The barycentric weights.
  const signs = coordinates.map((_, j) =>
    hasSecondRows
      ? coordinates.reduce((product, _, k) => (k === j ? product : (product * half) / (2 * gap(j, k))), 1)
      : (j % 2 ? -1 : 1) / (j % cells ? 1 : 2),
  );
  const interpolation = (x: number): Float64Array => {
    const terms = coordinates.includes(x)
      ? coordinates.map((node) => Number(node === x))
      : signs.map((sign, j) => sign / (x - coordinates[j]));
    const total = terms.reduce((a, b) => a + b);
    return terms.map((term) => term / total);
  };
  const quadrature = new Float64Array(cells + 1);
  for (let j = 0; j <= cells; j++)
    addScaled(quadrature, half * clenshawCurtis(j, cells), interpolation(positionAt((Math.PI * j) / cells)));
  const matrices = [range(0, cells).map((i) => coordinates.map((_, j) => Number(i === j)))];
  const matrixOf = (order: number): Float64Array<ArrayBuffer>[] =>
    (matrices[order] ??= matrixOf(order - 1).map((lower, i) => {
      const row = lower.map((entry, j) =>
        i === j ? 0 : (order * ((signs[j] / signs[i]) * lower[i] - entry)) / gap(i, j),
      );
      row[i] = -row.reduce((a, b) => a + b);
      return row;
    }));
  return {
    coordinates,
    quadrature: () => quadrature,
    radius: (order) => ((0.25 * cells ** 2 + 1) / half) ** order,
    differentiator: (transforms, { order }) => transforms.matrix(matrixOf(order)),
    interpolation,
    sketch(row, { order }) {
      const reach = Math.ceil(order / 2);
      const first = Math.max(0, Math.min(row - reach, cells - 2 * reach));
      const columns = range(first, first + 2 * reach);
      return polynomialWeights(
        columns.map((j) => gap(j, row)),
        0,
        order,
      ).map((weight, k) => [columns[k], weight]);
    },
  };
}
