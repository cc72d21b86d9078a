// Bernstein polynomials on a simplex. An index lists the power of each barycentric coordinate.
import { invertDense } from "../../algebra/dense.js";
import { range } from "../../algebra/weights.js";
import { type CellShape, cornerWeights } from "../../mesh/cells.js";
import { Basis } from "../elements/basis.js";
import { INSET } from "../elements/layout.js";

/** The powers of the barycentric coordinates. */
export type Index = readonly number[];

const total = (list: readonly number[]): number => list.reduce((a, b) => a + b, 0);
const FACTORIALS = range(0, 40).map((n) => range(0, n).reduce((product, k) => product * (k || 1), 1));

/** All indices of a degree, in layers that rise from the first facet. */
export function indicesOf(corners: number, degree: number): Index[] {
  if (corners === 1) return [[degree]];
  return range(0, degree).flatMap((last) =>
    indicesOf(corners - 1, degree - last).map((rest) => [...rest, last]),
  );
}

/** The sum of two indices. */
export const raised = (index: Index, by: Index): Index => index.map((power, k) => power + by[k]);

/** What finds an index in a list. */
export function finderOf(indices: readonly Index[]): (index: Index) => number {
  const keyOf = (index: Index): number => index.reduce((key, power) => 64 * key + power, 0);
  const positions = new Map(indices.map((index, position) => [keyOf(index), position]));
  return (index) => positions.get(keyOf(index)) as number;
}

const multinomial = (index: Index): number =>
  index.reduce((product, power) => product / FACTORIALS[power], FACTORIALS[total(index)]);

/** One polynomial, at some barycentric coordinates. */
export function bernstein(index: Index, place: readonly number[]): number {
  return index.reduce((product, power, k) => product * place[k] ** power, multinomial(index));
}

/** Isaac's recursive nodes. They crowd towards the sides as Chebyshev's do, which keeps interpolation stable. */
function nodeOf(index: Index): number[] {
  const degree = total(index);
  if (index.length === 1 || degree === 0) return index.map(() => 1 / index.length);
  const weights = index.map((power) => Math.cos((Math.PI * power) / (2 * degree)) ** 2);
  const onFacets = index.map((_, k) => nodeOf(index.toSpliced(k, 1)).toSpliced(k, 0, 0));
  return index.map((_, j) => total(onFacets.map((node, k) => weights[k] * node[j])) / total(weights));
}

/** One small matrix that acts on each cell's numbers. */
export class CellMatrix {
  private knownInverse?: Float64Array;

  /** @param entries Row by row. Each row adds up to one. */
  constructor(
    readonly entries: Float64Array,
    readonly size: number,
  ) {}

  private multiply(matrix: Float64Array, x: Float64Array, y: Float64Array): void {
    const { size } = this;
    for (let i = 0, at = 0; i < size; i++) {
      let sum = 0;
      for (let j = 0; j < size; j++) sum += matrix[at++] * x[j];
      y[i] = sum;
    }
  }

  /** Working on the differences from one value keeps a constant exact. */
  private each(
    values: Float64Array,
    nodes: Int32Array,
    act: (x: Float64Array, y: Float64Array) => void,
  ): Float64Array {
    const { size } = this;
    const [result, x, y] = [values.length, size, size].map((length) => new Float64Array(length));
    for (let start = 0; start < nodes.length; start += size) {
      const level = values[nodes[start]];
      for (let i = 0; i < size; i++) x[i] = values[nodes[start + i]] - level;
      act(x, y);
      for (let i = 0; i < size; i++) result[nodes[start + i]] = level + y[i];
    }
    return result;
  }

  times(values: Float64Array, nodes: Int32Array): Float64Array {
    return this.each(values, nodes, (x, y) => this.multiply(this.entries, x, y));
  }

  /** At high degree the inverse alone loses digits, which one correction wins back. */
  solve(values: Float64Array, nodes: Int32Array): Float64Array {
    const { size, entries } = this;
    if (!this.knownInverse) invertDense((this.knownInverse = entries.slice()), size);
    const [inverse, work] = [this.knownInverse, new Float64Array(size)];
    return this.each(values, nodes, (x, y) => {
      this.multiply(inverse, x, y);
      this.multiply(entries, y, work);
      for (let i = 0; i < size; i++) x[i] -= work[i];
      this.multiply(inverse, x, work);
      for (let i = 0; i < size; i++) y[i] += work[i];
    });
  }
}

/** The Bernstein polynomials of a degree. Values are given and shown at nodes, one for each polynomial. */
export class BernsteinBasis extends Basis {
  readonly indices: readonly Index[];
  readonly find: (index: Index) => number;
  private readonly factors: number[];
  private knownValues?: CellMatrix;
  private knownMass?: CellMatrix;

  constructor(shape: CellShape, degree: number) {
    super(shape, degree);
    this.indices = this.powers.map((place) => [degree - total(place), ...place]);
    this.find = finderOf(this.indices);
    this.factors = this.indices.map(multinomial);
    this.nodes = this.indices.map((index) => nodeOf(index).slice(1));
  }

  /** The nodes where a mesh has them, just inside the cell. */
  get innerNodes(): number[][] {
    return this.nodes.map((node) => node.map((x) => x + INSET * (1 / (this.dimension + 1) - x)));
  }

  /** It takes one derivative at most. */
  override at(point: readonly number[], [axis]: readonly number[] = []): number[] {
    const powers = cornerWeights(this.shape, point).map((x) => {
      const list = [1];
      for (let k = 0; k < this.degree; k++) list.push(list[k] * x);
      return list;
    });
    const product = (index: Index, lowered: number): number => {
      let value = lowered < 0 ? 1 : index[lowered];
      for (let k = 0; value !== 0 && k < index.length; k++)
        value *= powers[k][index[k] - Number(k === lowered)];
      return value;
    };
    return this.indices.map(
      (index, i) =>
        this.factors[i] *
        (axis === undefined ? product(index, -1) : product(index, axis + 1) - product(index, 0)),
    );
  }

  private get values(): CellMatrix {
    return (this.knownValues ??= new CellMatrix(
      Float64Array.from(this.innerNodes.flatMap((node) => this.at(node))),
      this.size,
    ));
  }

  /** The integrals of products of two polynomials, over that of one. */
  get mass(): CellMatrix {
    const { indices, factors, size } = this;
    if (this.knownMass) return this.knownMass;
    const share = size / indicesOf(this.dimension + 1, 2 * this.degree).length;
    const entries = indices.flatMap((a, i) =>
      indices.map((b, j) => (share * (factors[i] * factors[j])) / multinomial(raised(a, b))),
    );
    return (this.knownMass = new CellMatrix(Float64Array.from(entries), size));
  }

  override toNodes(coefficients: Float64Array, cellNodes: Int32Array): Float64Array {
    return this.values.times(coefficients, cellNodes);
  }

  override fromNodes(values: Float64Array, cellNodes: Int32Array): Float64Array {
    return this.values.solve(values, cellNodes);
  }

  /** The coefficients of a derivative, at the same degree. `slopeOf` gives that of a barycentric coordinate in a cell. */
  differentiate(
    values: Float64Array,
    cellNodes: Int32Array,
    slopeOf: (cell: number, corner: number) => number,
  ): Float64Array {
    const { indices, size } = this;
    const result = new Float64Array(values.length);
    indices.forEach((index, own) =>
      index.forEach((power, from) => {
        for (let to = 0; power > 0 && to < index.length; to++) {
          const other = this.find(index.map((each, k) => each - Number(k === from) + Number(k === to)));
          for (let cell = 0, start = 0; start < cellNodes.length; cell++, start += size) {
            const node = cellNodes[start + own];
            result[node] += power * slopeOf(cell, to) * (values[cellNodes[start + other]] - values[node]);
          }
        }
      }),
    );
    return result;
  }
}
