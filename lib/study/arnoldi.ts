// Arnoldi's method with shift and inversion. One Krylov space sees a repeated eigenvalue only once, so what has converged
// is locked, and the search starts afresh beside it until that finds nothing better.
import { setImmediate as pause } from "node:timers/promises";
import { eigenvectorOf, hessenbergEigenvalues } from "../algebra/hessenberg.js";
import type { ComplexNumber } from "../algebra/pencil.js";
import { SolverFailure } from "../algebra/sparse.js";
import { Interrupted } from "../common/errors.js";
import { currentHost } from "../common/host.js";
import { uniformDraws } from "../common/random.js";
import type { Vector } from "../space/system.js";
import type { Resolvent } from "./resolvent.js";

const MOST_DIMENSIONS = 300;
const FIRST_DIMENSIONS = 24;
const MOST_PILOTS = 8;
/** Residuals as a part of their eigenvalue: of one that has converged, and of one that means nothing yet. */
const [CONVERGED, VAGUE] = [1e-9, 0.3];
/** A part of the largest eigenvalue of the operator that is round-off. */
const NOISE = 1e-12;
/** No model is likely to have this eigenvalue. */
const FIRST_SHIFT = 0.7390851;

/** An eigenvalue, and the real and imaginary parts of its mode as weights of the basis. */
export interface Mode {
  readonly value: ComplexNumber;
  readonly weights: readonly Float64Array[];
}

/** An estimate. Of two conjugates, only the one with the positive imaginary part is kept. */
interface Ritz extends Mode {
  /** The eigenvalue of the operator. */
  readonly image: ComplexNumber;
  readonly residual: number;
}

const copiesOf = ({ value }: Pick<Mode, "value">): number => (value[1] === 0 ? 1 : 2);

/** Finds the rightmost eigenvalues, or those nearest to a number. */
export class Arnoldi {
  /** Orthonormal vectors that span the modes found so far. */
  readonly basis: Vector[] = [];
  private readonly found: Ritz[] = [];
  private readonly krylov: Vector[] = [];
  private readonly spare: Vector;

  constructor(
    private readonly operator: Resolvent,
    private readonly count: number,
    private readonly near?: number,
  ) {
    this.spare = operator.create();
  }

  /** Lower is better. */
  private rank([re, im]: ComplexNumber): number {
    return this.near === undefined ? -re : Math.hypot(re - this.near, im);
  }

  /** The best of some estimates that make up `count` eigenvalues. */
  private best<T extends Pick<Mode, "value">>(all: readonly T[], count = this.count): T[] {
    let taken = 0;
    return all
      .toSorted((a, b) => this.rank(a.value) - this.rank(b.value))
      .filter((mode) => (taken += copiesOf(mode)) - copiesOf(mode) < count);
  }

  /** The best estimates from the columns of a Hessenberg matrix. */
  private estimates(columns: readonly number[][], count: number): Ritz[] {
    const matrix = columns.map((_, i) => columns.map((column) => column[i] ?? 0));
    const rest = columns[columns.length - 1][columns.length];
    const images = hessenbergEigenvalues(matrix);
    const largest = Math.max(
      ...[...images, ...this.found.map(({ image }) => image)].map((z) => Math.hypot(...z)),
    );
    const candidates = images.flatMap(([re, given]) => {
      const size = Math.hypot(re, given);
      const im = Math.abs(given) < 1e-7 * size ? 0 : given;
      // Constraints and walls have the eigenvalue zero here, which stands for an infinite one.
      if (im < 0 || size < 100 * NOISE * largest) return [];
      const value: ComplexNumber = [this.operator.shift - re / size ** 2, im / size ** 2];
      return [{ value, image: [re, im] as const, size }];
    });
    const chosen: Ritz[] = [];
    for (const { value, image, size } of this.best(candidates, Infinity)) {
      if (chosen.reduce((total, mode) => total + copiesOf(mode), 0) >= count) break;
      const weights = eigenvectorOf(matrix, image, uniformDraws(`start ${chosen.length}`, matrix.length));
      const miss = rest * Math.hypot(...weights.map((part) => part[part.length - 1]));
      const residual = Math.max(0, miss - NOISE * largest) / size;
      if (residual < VAGUE) chosen.push({ value, image, weights, residual });
    }
    return chosen;
  }

  /** Grows a Krylov space beside the basis, and yields its matrix now and then. The last may have used the space up. */
  private async *grow(): AsyncGenerator<{ columns: number[][]; isExhausted: boolean }> {
    const { operator, krylov, basis, spare } = this;
    operator.scatter(spare);
    operator.apply(spare, (krylov[0] ??= operator.create()));
    const shares = operator.orthonormalize(krylov[0], basis);
    if (!Number.isFinite(shares[basis.length])) throw new SolverFailure("the linearisation is not finite");
    if (shares[basis.length] <= NOISE * Math.hypot(...shares)) return;
    const columns: number[][] = [];
    for (let size = 1, due = FIRST_DIMENSIONS + this.count; size <= MOST_DIMENSIONS + this.count; size++) {
      await pause();
      if (currentHost()?.signal?.aborted) throw new Interrupted("The search for eigenvalues was stopped.");
      operator.apply(krylov[size - 1], (krylov[size] ??= operator.create()));
      const column = operator.orthonormalize(krylov[size], [...basis, ...krylov.slice(0, size)]);
      columns.push(column.slice(basis.length));
      const isExhausted = column[column.length - 1] <= NOISE * Math.hypot(...column);
      if (isExhausted || size >= due) yield { columns, isExhausted };
      if (isExhausted) return;
      if (size >= due) due = Math.ceil(1.3 * size);
    }
    throw new SolverFailure("the iteration does not converge");
  }

  /** Moves the shift to the right of the wanted eigenvalues, by about as much as they spread. */
  private async aim(): Promise<void> {
    const { operator, near } = this;
    operator.moveTo((near ?? 0) + FIRST_SHIFT * (near ? 1e-2 * Math.abs(near) : 1));
    for (let pilot = 0; pilot < MOST_PILOTS; pilot++) {
      const { value: first } = await this.grow().next();
      const values = first ? this.estimates(first.columns, this.count + 2).map(({ value }) => value) : [];
      if (values.length === 0) return;
      const from = near ?? values[0][0];
      const spread = Math.max(...values.map(([re, im]) => Math.hypot(re - from, im)));
      const gap =
        FIRST_SHIFT *
        (near === undefined ? 1 : 0.03) *
        (spread > 1e-6 * Math.abs(from) ? spread : Math.abs(from));
      const ratio = (operator.shift - from) / gap;
      if ((ratio > 0.3 && ratio < 3) || !(gap > NOISE * Math.abs(operator.shift))) return;
      operator.moveTo(Math.abs(from + gap) < 0.1 * gap ? from + 1.3 * gap : from + gap);
    }
  }

  /** Searches once, and says whether that added to the best. */
  private async search(): Promise<boolean> {
    const { operator, found, basis } = this;
    for await (const { columns, isExhausted } of this.grow()) {
      const fresh = this.estimates(columns, this.count);
      const best = this.best([...found, ...fresh]);
      const wanted = fresh.filter((mode) => best.includes(mode));
      // A search that adds nothing must at least have settled on what comes next.
      const isSettled =
        wanted.length > 0 ? wanted.every(({ residual }) => residual < CONVERGED) : fresh[0]?.residual < 1e-4;
      if (!isSettled && !isExhausted) continue;
      for (const mode of wanted) {
        for (const weights of mode.weights.slice(0, copiesOf(mode))) {
          const vector = operator.create();
          operator.assemble(vector, this.krylov, weights);
          operator.orthonormalize(vector, basis);
          basis.push(vector);
        }
      }
      found.push(...wanted);
      return wanted.length > 0;
    }
    return false;
  }

  /** The modes, best first. It may throw a `SolverFailure`. */
  async run(): Promise<Mode[]> {
    const { operator, basis, spare } = this;
    await this.aim();
    for (let round = 0; round <= this.count && (await this.search());) round++;
    const columns = basis.map((vector) => {
      operator.apply(vector, spare);
      return basis.map((other) => operator.dot(other, spare));
    });
    const matrix = basis.map((_, i) => columns.map((column) => column[i]));
    return this.best(this.found).flatMap(({ value, image }, k): Mode[] => {
      const start = uniformDraws(`mode ${k}`, basis.length).map((draw) => draw - 0.5);
      const [re, im] = eigenvectorOf(matrix, image, start);
      const conjugate: Mode = { value: [value[0], -value[1]], weights: [re, im.map((part) => -part)] };
      return [{ value, weights: [re, im] }, conjugate].slice(0, copiesOf({ value }));
    });
  }
}
