import { InputError } from "../common/errors.js";
import { checkOptions, refuse } from "../common/options.js";

const MOST_STAGES = 40;
const HIGHEST_ORDER = 8;

/** The Butcher tableau of an explicit Runge-Kutta method. */
export interface Tableau {
  /** One row per stage, the first empty or zero. Zeros from the diagonal on may be left out. */
  a: readonly (readonly number[])[];
  /** The weights of the stages. */
  b: readonly number[];
  /** The times of the stages, as parts of the step. Default: the row sums of `a`. */
  c?: readonly number[];
  /** The weights of a second result of another order, from which the error is estimated. */
  embedded?: readonly number[];
}

/** A tableau with square `a` and known `c`. */
export type FullTableau = Tableau & { c: readonly number[] };

const total = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);
const dot = (a: readonly number[], b: readonly number[]): number => total(a.map((value, k) => value * b[k]));

/** Checks a tableau and fills in what may be left out. */
export function completeTableau(tableau: Tableau, mayHaveDiagonal = false): FullTableau {
  checkOptions("A tableau", tableau, ["a", "b", "c", "embedded"]);
  const numbers = (what: string, list: unknown, length?: number): number[] =>
    Array.isArray(list) && list.every(Number.isFinite) && list.length === (length ?? list.length)
      ? [...list]
      : refuse(`The tableau's ${what}`, `a list of ${length ?? "finite"} numbers`, list);
  const b = numbers("b", tableau.b);
  if (b.length < 1 || b.length > MOST_STAGES) refuse("The tableau's b", `1 to ${MOST_STAGES} weights`, b);
  const given =
    Array.isArray(tableau.a) && tableau.a.length === b.length - 1 ? [[], ...tableau.a] : tableau.a;
  if (!Array.isArray(given) || given.length !== b.length)
    refuse("The tableau's a", `a list of ${b.length} rows, one per weight in b`, tableau.a);
  const a = given.map((row, i) => {
    const entries = numbers(`row ${i + 1} of a`, row);
    if (mayHaveDiagonal && entries.slice(i + 1).some((entry) => entry !== 0))
      throw new InputError(
        `Row ${i + 1} of the implicit tableau's a is not zero above the diagonal. Stages are solved one at a time.`,
      );
    if (!mayHaveDiagonal && entries.slice(i).some((entry) => entry !== 0)) {
      throw new InputError(
        `Row ${i + 1} of the tableau's a is not zero from the diagonal on, so the method is not explicit.`,
      );
    }
    return b.map((_, j) => entries[j] ?? 0);
  });
  const embedded = tableau.embedded && numbers("embedded", tableau.embedded, b.length);
  for (const [name, weights] of Object.entries({ b, embedded })) {
    if (!weights || Math.abs(total(weights) - 1) < 1e-9) continue;
    throw new InputError(
      `The tableau's ${name} sums to ${total(weights)}, not 1, so it would solve another equation. Check the weights.`,
    );
  }
  if (embedded?.every((weight, k) => weight === b[k]))
    throw new InputError("The tableau's embedded weights equal b, so they estimate no error.");
  return { a, b, c: tableau.c ? numbers("c", tableau.c, b.length) : a.map(total), embedded };
}

/** The order of the result with some weights. */
export function orderOf({ a }: FullTableau, weights: readonly number[]): number {
  return orderByTrees([a], [weights]);
}

/** The order of two tableaux that each take a part of the right-hand side. */
export function orderOfPair(first: FullTableau, second: FullTableau): number {
  return orderByTrees([first.a, second.a], [first.b, second.b]);
}

/** Butcher's conditions on rooted trees, with each edge taking any of the matrices. */
function orderByTrees(matrices: readonly Tableau["a"][], weights: readonly (readonly number[])[]): number {
  type Tree = { size: number; density: number; stages: number[] };
  const trees: Tree[] = [];
  for (let size = 1; size <= HIGHEST_ORDER; size++) {
    const grown: Tree[] = [];
    const attach = (left: number, first: number, density: number, stages: number[]): void => {
      if (left === 0) return void grown.push({ size, density: density * size, stages });
      trees.forEach((child, k) => {
        if (k < first || child.size > left) return;
        attach(
          left - child.size,
          k,
          density * child.density,
          stages.map((value, i) => value * child.stages[i]),
        );
      });
    };
    attach(
      size - 1,
      0,
      1,
      weights[0].map(() => 1),
    );
    if (grown.some((tree) => weights.some((b) => Math.abs(dot(b, tree.stages) - 1 / tree.density) > 1e-10)))
      return size - 1;
    for (const a of matrices)
      trees.push(...grown.map((tree) => ({ ...tree, stages: a.map((row) => dot(row, tree.stages)) })));
  }
  return HIGHEST_ORDER;
}

/** The modulus of the stability function, as a function of dt λ. */
export function amplificationOf({ a, b }: FullTableau): (re: number, im: number) => number {
  const coefficients = [1];
  for (
    let stages = b.map(() => 1);
    coefficients.length <= b.length;
    stages = a.map((row) => dot(row, stages))
  ) {
    coefficients.push(dot(b, stages));
  }
  return (re, im) =>
    Math.hypot(
      ...coefficients.reduceRight(([x, y], next) => [x * re - y * im + next, x * im + y * re], [0, 0]),
    );
}
