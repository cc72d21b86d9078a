// Power series in the derivatives along some axes, with small matrices as coefficients, cut off at an order.
import { invertDense, multiplyDense } from "../../algebra/dense.js";
import { range } from "../../algebra/weights.js";
import { InputError } from "../../common/errors.js";
import { combinations } from "./waves.js";

const MOST_ROUNDS = 3000;

/** A matrix for each of the `powers`. */
export type Series = readonly Float64Array[];

/** The sum of some numbers. */
export const totalOf = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);

const tooLong = (): InputError =>
  new InputError(
    "A step of this length changes a uniform state too much for a series to describe it. Use a smaller dt.",
  );

/** The arithmetic of such series. */
export class SeriesAlgebra {
  /** How often each term differentiates along each axis, lowest order first. */
  readonly powers: readonly (readonly number[])[];
  readonly one: Series;
  private readonly products: (readonly [left: number, right: number, result: number])[];

  constructor(
    axes: number,
    private readonly order: number,
    readonly size: number,
  ) {
    this.powers = combinations(range(1, axes).map(() => range(0, order)))
      .filter((power) => totalOf(power) <= order)
      .sort((a, b) => totalOf(a) - totalOf(b));
    const places = new Map(this.powers.map((power, k) => [power.join(), k]));
    this.products = this.powers.flatMap((left, i) =>
      this.powers.flatMap((right, j) => {
        const result = places.get(left.map((times, axis) => times + right[axis]).join());
        return result === undefined ? [] : [[i, j, result] as const];
      }),
    );
    this.one = this.from((term, row, column) => Number(term === 0 && row === column));
  }

  /** A series from its entries. */
  from(entry: (term: number, row: number, column: number) => number): Series {
    const { size } = this;
    return this.powers.map((_, term) =>
      new Float64Array(size * size).map((_, k) => entry(term, Math.floor(k / size), k % size)),
    );
  }

  /** One series plus a multiple of another. */
  plus(a: Series, share: number, b: Series): Series {
    return a.map((matrix, term) => matrix.map((entry, k) => entry + share * b[term][k]));
  }

  times(a: Series, b: Series): Series {
    const result = this.from(() => 0);
    for (const [i, j, term] of this.products)
      multiplyDense(a[i], b[j], this.size).forEach((entry, k) => (result[term][k] += entry));
    return result;
  }

  inverse(a: Series): Series {
    const lead = a[0].slice();
    if (!invertDense(lead, this.size)) throw tooLong();
    let found = this.from((term, row, column) => (term === 0 ? lead[row * this.size + column] : 0));
    for (let known = 1; known <= this.order; known *= 2)
      found = this.plus(found, 1, this.times(found, this.plus(this.one, -1, this.times(a, found))));
    return found;
  }

  private isSmall(change: Series, whole: Series, part: number): boolean {
    return change.every((matrix, term) =>
      matrix.every((entry, k) => Math.abs(entry) <= part * (1 + Math.abs(whole[term][k]))),
    );
  }

  /** The logarithm, as 2 atanh((G - 1)/(G + 1)). */
  logarithm(factor: Series): Series {
    const ratio = this.times(this.plus(factor, -1, this.one), this.inverse(this.plus(factor, 1, this.one)));
    const square = this.times(ratio, ratio);
    let total = this.from(() => 0);
    for (let n = 1, power = ratio; n < MOST_ROUNDS; n += 2, power = this.times(power, square)) {
      total = this.plus(total, 2 / n, power);
      if (n > this.order && this.isSmall(power, total, 1e-18)) return total;
    }
    throw tooLong();
  }

  /** The factor G near 1 with G = A0 + A1/G + A2/G² + ...: the mode of a recurrence that follows the equations. */
  principal(levels: readonly Series[]): Series {
    if (levels.length === 1) return levels[0];
    const damping = this.inverse(
      this.from((term, row, column) =>
        term > 0
          ? 0
          : Number(row === column) +
            totalOf(levels.map((level, age) => age * level[0][row * this.size + column])),
      ),
    );
    for (let round = 0, factor = this.one, settled = 0; round < MOST_ROUNDS; round++) {
      const back = this.inverse(factor);
      const image = levels.reduceRight((older, level) => this.plus(level, 1, this.times(older, back)));
      const change = this.times(damping, this.plus(image, -1, factor));
      factor = this.plus(factor, 1, change);
      if (this.isSmall(change, factor, 1e-11) && ++settled > 2 * this.order) return factor;
    }
    throw tooLong();
  }
}
