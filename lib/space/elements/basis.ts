import { invertDense } from "../../algebra/dense.js";
import { range } from "../../algebra/weights.js";
import { type CellShape, cornerWeights, REFERENCE_CELLS } from "../../mesh/cells.js";
import { cellRule, type Rule } from "./quadrature.js";

/** Makes zeros and ones exact, so that terms which vanish are seen to. */
const snapped = (value: number): number =>
  Math.abs(value - Math.round(value)) < 1e-13 ? Math.round(value) + 0 : value;

/** The Lagrange polynomials of a degree on evenly spaced nodes of a unit cell. The corners come first. */
export class Basis {
  readonly size: number;
  readonly dimension: number;
  nodes: readonly (readonly number[])[];
  /** The exponents of the monomials, which are also the nodes' places in their lattice. */
  readonly powers: readonly (readonly number[])[];
  private knownCoefficients?: Float64Array;
  private readonly relabellings = new Map<number, Int32Array>();

  constructor(
    readonly shape: CellShape,
    readonly degree: number,
  ) {
    const { dimension, corners } = REFERENCE_CELLS[shape];
    const lattice = range(1, dimension)
      .reduce((lists: number[][]) => range(0, degree).flatMap((i) => lists.map((list) => [...list, i])), [[]])
      .filter((place) => shape === "quadrilateral" || place.reduce((a, b) => a + b) <= degree);
    this.powers = [
      ...corners.map((corner) => corner.map((x) => x * degree)),
      ...lattice.filter((place) => place.some((i) => i % degree !== 0)),
    ];
    this.dimension = dimension;
    this.size = this.powers.length;
    this.nodes = this.powers.map((place) => place.map((i) => i / degree));
  }

  /** By monomial, then by polynomial. */
  private get coefficients(): Float64Array {
    if (this.knownCoefficients) return this.knownCoefficients;
    const values = Float64Array.from(
      this.nodes.flatMap((node) => this.powers.map((_, m) => this.monomial(m, node, []))),
    );
    invertDense(values, this.size);
    // Written in powers of the coordinates, these polynomials have coefficients in whole quarters.
    return (this.knownCoefficients = values.map((value) => Math.round(4 * value) / 4));
  }

  /** The values at the nodes of what has some coefficients, all over a mesh. Here they are the same. */
  toNodes(coefficients: Float64Array, _cellNodes: Int32Array): Float64Array {
    return coefficients;
  }

  /** The reverse of `toNodes`. */
  fromNodes(values: Float64Array, _cellNodes: Int32Array): Float64Array {
    return values;
  }

  private monomial(index: number, point: readonly number[], along: readonly number[]): number {
    let product = 1;
    for (let axis = 0; axis < this.dimension; axis++) {
      let power = this.powers[index][axis];
      for (const direction of along) if (direction === axis) product *= power--;
      for (; power > 0; power--) product *= point[axis];
    }
    return product;
  }

  /** The value of each polynomial at a point, or its derivative along some axes of the unit cell. */
  at(point: readonly number[], along: readonly number[] = []): number[] {
    const { size, coefficients } = this;
    const values = new Array<number>(size).fill(0);
    for (let m = 0; m < size; m++) {
      const monomial = this.monomial(m, point, along);
      for (let i = 0; i < size; i++) values[i] += monomial * coefficients[m * size + i];
    }
    return values.map(snapped);
  }

  /** For a cell whose corners are taken in another order: the old number of each node. */
  relabelled(corners: readonly number[]): Int32Array {
    const key = corners.reduce((digits, corner) => 4 * digits + corner, 0);
    let order = this.relabellings.get(key);
    if (!order) {
      const weights = this.nodes.map((node) => cornerWeights(this.shape, node));
      order = Int32Array.from(weights, (own) =>
        weights.findIndex((old) => corners.every((corner, k) => Math.abs(old[corner] - own[k]) < 1e-9)),
      );
      this.relabellings.set(key, order);
    }
    return order;
  }

  /**
   * The nodes as a rule, weighed like the diagonal of the mass matrix (Hinton, Rock and Zienkiewicz). Unlike its row
   * sums these are always positive, and up to the second degree they equal them on intervals and quadrilaterals.
   */
  get nodalRule(): Rule {
    const { points, weights } = cellRule(this.shape, 2 * this.degree);
    const tables = points.map((point) => this.at(point));
    const squares = this.nodes.map((_, i) =>
      weights.reduce((total, weight, q) => total + weight * tables[q][i] ** 2, 0),
    );
    const scale = weights.reduce((a, b) => a + b) / squares.reduce((a, b) => a + b);
    return { points: this.nodes, weights: squares.map((square) => scale * square) };
  }
}
